// From a sweep to distinct, checked configurations and their runs.
#pragma once

#include "plan/plan_types.h"
#include "plan/sweep.h"

// The plan has its study and seeds. An error that no value accounts for is placed at `study`.
MUST_CHECK bool expand_sweep(Plan *plan, const Sweep *sweep, const TopLevel *top, Error *error);
// Resolves and checks the study's struct `given`, which it copies, as the sweep's combinations are.
// The error is ERROR_INPUT if the study refuses it.
MUST_CHECK bool expand_config(const Plan *plan, const void *given, PlanConfig *made, Arena *arena,
                              Error *error);
// The run of one of the plan's configurations with any seed.
PlanRun expand_run(const Plan *plan, int config, uint64_t seed);
