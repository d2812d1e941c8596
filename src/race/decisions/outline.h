// What is fixed before a race starts: its stages, rungs, steps, budget and fresh seeds.
#pragma once

#include "race/decisions/state.h"

// Fills in race->outline and the schedule from the plan. Refuses what the race cannot do.
MUST_CHECK bool outline_race(Race *race, const Plan *plan, Error *error);
// Whether runs of this configuration can pause at each of so many stages.
bool has_stages(const PlanConfig *config, int stage_count);
// The seeds of the final rung that follows one with `seeds`, if the budget allows.
int next_final_seeds(int seeds, int max_seeds);
