// A study for testing the layers above the studies: a random walk that takes microseconds, yields
// every kind of result, and misbehaves on request. Runner tests and `drover-toy` have it in their
// registry as "toy"; the product does not.
//
// Two environment variables act on runs without changing their ids or results:
//   TOY_HOLD=PATH   runs wait halfway for as long as this file exists
//   TOY_MENDED=1    `trouble` does not happen
#pragma once

#include "studies/study.h"

extern const Study toy_study;
