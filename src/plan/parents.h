// The key `start_from`: the runs of another archive whose policies an experiment trains on from.
#pragma once

#include "plan/param_value.h"
#include "plan/plan_types.h"
#include "plan/top_level.h"

// Fills in plan->parents, if the experiment has the key.
MUST_CHECK bool parents_read(Plan *plan, const TopLevel *top, ParentReader *read, Error *error);
// Without `seeds`, the plan gets those of its parents. Otherwise each must have a parent.
MUST_CHECK bool parents_settle_seeds(Plan *plan, const TopLevel *top, Error *error);

// On how many of the given values, indexed by parameter, the parent agrees.
int parent_agreement(const Study *study, const Parent *parent, const ParamValue *const *given);
// Checks that a resolved configuration can train on from the parent, and sets its `start_from`.
// `*parent` becomes NULL if the configuration trains nothing.
MUST_CHECK bool parent_adopt(const Plan *plan, const Parent **parent, void *config, Arena *arena,
                             Error *error);
// NULL if the parent has no run for this seed.
const ParentRun *parent_run_for(const Plan *plan, const Parent *parent, uint64_t seed);
