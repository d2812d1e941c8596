// The studies that Drover knows.
#pragma once

#include "studies/study.h"

int registry_count(void);
const Study *registry_study(int index);
// NULL, with the known names in the error, if there is no such study.
const Study *registry_find(const char *name, Error *error);
