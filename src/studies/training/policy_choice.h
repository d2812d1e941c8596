// The choice among the policies that a run has stored (eval_policy). The final policy's tensors
// have plain names, and those of the others start with "best.", "kept.1.", "kept.2." and so on.
#pragma once

#include "studies/results.h"
#include "studies/training/params.h"

// Adds a copy of every tensor of `from` to `to`, named for this value of eval_policy.
MUST_CHECK bool policy_choice_add(Policy *to, int choice, const Policy *from, Error *error);
// Refuses an eval_policy that is not kept.
MUST_CHECK bool policy_choice_check(const TrainingConfig *config, Error *error);
// Copies the tensors of the policy that eval_policy names, under their plain names. With a NULL
// `config` it is the final one. Free `chosen` even after a failure.
MUST_CHECK bool policy_choice_copy(const TrainingConfig *config, const Policy *policy,
                                   Policy *chosen, Error *error);
