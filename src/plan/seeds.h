// The `seeds` of an experiment: a count, a range such as 11..20, or a list of seeds and ranges.
#pragma once

#include "plan/plan_types.h"
#include "plan/yaml/node.h"

// Without a node, the only seed is 1, or the seeds are 1 to 20 if the plan has a race.
MUST_CHECK bool seeds_read(Plan *plan, const Node *node, Error *error);
