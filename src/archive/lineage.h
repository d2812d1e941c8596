// Training on from another archive's policies (plan/parents.h): finding the parents for a plan,
// and loading one for a worker.
#pragma once

#include "archive/archive.h"
#include "plan/plan_types.h"

ParentReader lineage_read_parents;
// Creates results with the policy of the key's parent, which must still have its digest. `parents`
// starts as {0}, is opened on first use, and is the caller's to close.
MUST_CHECK bool lineage_load_parent(Archive *parents, const char *path, const RunKey *key,
                                    Results *results, Error *error);
