// A study for testing the layers above the studies: a random walk that takes microseconds, yields
// every kind of result, and misbehaves on request. Runner tests and `drover-toy` have it in their
// registry as "toy"; the product does not.
//
// Environment variables act on runs without changing their ids or results:
//   TOY_HOLD=PATH   runs wait halfway for as long as this file exists
//   TOY_HOLD_EVALUATION=PATH  likewise, runs that are given a policy wait
//   TOY_MENDED=1    `trouble` does not happen
//   TOY_TASKS=N     runs claim to gain from up to N threads
//   TOY_LOG=PATH    gets a line "steps seed threads cpus" whenever a run's threads change
//   TOY_STEP_LOG=PATH  gets a line "gain noise seed step" for each step of training
//   TOY_NO_LATE_FORK=1  a process that forks after MPI_Init exits with status 99
#pragma once

#include "studies/study.h"

extern const Study toy_study;
