// New configurations for a random search, near the best ones so far.
#pragma once

#include "race/decisions/model.h"

// Enters up to `count` configurations that are new to the race. Every standing is up to date.
MUST_CHECK bool draw_configs(Race *race, Model *model, int count, Error *error);
