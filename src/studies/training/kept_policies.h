// The policies that a training keeps from along the way (keep_policies). Each is stored with a
// further tensor, `steps`, which says how long it was trained.
#pragma once

#include "studies/training/trainer.h"

// It is all zero if nothing is kept.
typedef struct {
    int count;     // of those along the way
    size_t floats; // of one policy's values
    float *values; // [1 + count][floats], the best first
    // Checkpoints hold this as it is, so its layout must not change.
    struct {
        double steps[1 + MAX_KEPT_POLICIES]; // at which each was kept, or −1
        double best_reward, last_reward;     // the means of two windows
        double episodes, reward;             // sums since the last comparison with the best
    } state;
} KeptPolicies;

MUST_CHECK bool kept_policies_create(KeptPolicies *kept, const TrainingConfig *config,
                                     Trainer *trainer, Arena *arena, Error *error);
// Call when an iteration has collected its episodes, before it learns from them.
MUST_CHECK bool kept_policies_compare(KeptPolicies *kept, Trainer *trainer, Error *error);
// Call when an iteration has ended.
MUST_CHECK bool kept_policies_update(KeptPolicies *kept, Trainer *trainer, double planned_steps,
                                     Error *error);
// Stores the trainer's present policy in an empty Policy, and then those that were kept. The
// present one stands in for any that has not been kept yet.
MUST_CHECK bool kept_policies_store(const KeptPolicies *kept, Trainer *trainer, Policy *policy,
                                    Error *error);
void kept_policies_serialize(KeptPolicies *kept, Serializer *serializer);
