// The best policy is chosen on the episodes of training, never on those of the evaluation. Training
// is cut into windows, each of which ends with the iteration that brings it to a hundred episodes.
// The best policy is the one that played the last iteration of the window with the highest mean
// reward. The episodes after the last whole window speak for the final policy.
#include "studies/training/kept_policies.h"

#include <math.h>
#include <string.h>

#include "studies/policy_weights.h"
#include "studies/training/policy_choice.h"

enum { WINDOW_EPISODES = 100 };
enum { BEST = 0 }; // the others are numbered from 1

bool kept_policies_create(KeptPolicies *kept, const TrainingConfig *config, Trainer *trainer,
                          Arena *arena, Error *error) {
    *kept = (KeptPolicies){.count = (int)config->keep_policies};
    if (kept->count == 0)
        return true;
    Policy first = {0};
    bool ok = trainer->store(trainer, &first, error);
    kept->floats = BUFFER_COUNT(&first.values, float);
    policy_free(&first);
    kept->values = ARENA_ARRAY(arena, float, (1 + kept->count) * kept->floats);
    kept->state.best_reward = -INFINITY;
    for (int i = 0; i <= kept->count; i++)
        kept->state.steps[i] = -1;
    return ok && arena_check(arena, error);
}

static bool keep(KeptPolicies *kept, int number, Trainer *trainer, Error *error) {
    Policy present = {0};
    bool ok = trainer->store(trainer, &present, error);
    if (ok) {
        memcpy(kept->values + number * kept->floats, present.values.data, present.values.size);
        kept->state.steps[number] = trainer->steps;
    }
    policy_free(&present);
    return ok;
}

bool kept_policies_compare(KeptPolicies *kept, Trainer *trainer, Error *error) {
    if (kept->count == 0)
        return true;
    kept->state.episodes += trainer->collected.episodes;
    kept->state.reward += trainer->collected.reward;
    if (kept->state.episodes < WINDOW_EPISODES)
        return true;
    double mean = kept->state.reward / kept->state.episodes;
    kept->state.episodes = kept->state.reward = 0;
    kept->state.last_reward = mean;
    // A tie goes to the policy that has trained for longer.
    if (mean < kept->state.best_reward)
        return true;
    kept->state.best_reward = mean;
    return keep(kept, BEST, trainer, error);
}

// Number i is kept after the first iteration that reaches i / (count + 1) of the planned steps.
bool kept_policies_update(KeptPolicies *kept, Trainer *trainer, double planned_steps,
                          Error *error) {
    for (int i = 1; i <= kept->count; i++)
        if (kept->state.steps[i] < 0 && trainer->steps * (kept->count + 1) >= planned_steps * i &&
            !keep(kept, i, trainer, error))
            return false;
    return true;
}

// The unfinished window is filled up with the mean of the one before it, so that a few lucky
// episodes count for little.
static bool present_is_best(const KeptPolicies *kept) {
    double missing = WINDOW_EPISODES - kept->state.episodes;
    double mean = (kept->state.reward + missing * kept->state.last_reward) / WINDOW_EPISODES;
    return kept->state.episodes > 0 && mean >= kept->state.best_reward;
}

bool kept_policies_store(const KeptPolicies *kept, Trainer *trainer, Policy *policy, Error *error) {
    if (!trainer->store(trainer, policy, error))
        return false;
    if (kept->count == 0)
        return true;

    // The present policy lends its tensors' names and shapes to those that were kept.
    bool ok = true;
    for (int i = 0; ok && i <= kept->count; i++) {
        bool is_kept = kept->state.steps[i] >= 0 && !(i == BEST && present_is_best(kept));
        float steps = (float)(is_kept ? kept->state.steps[i] : trainer->steps);
        Policy one = {0};
        ok = trainer->store(trainer, &one, error) &&
             policy_store_row(&one, "steps", &steps, 1, error);
        if (ok && is_kept)
            memcpy(one.values.data, kept->values + i * kept->floats, kept->floats * sizeof(float));
        ok = ok && policy_choice_add(policy, EVAL_POLICY_BEST + i, &one, error);
        policy_free(&one);
    }
    return ok;
}

void kept_policies_serialize(KeptPolicies *kept, Serializer *serializer) {
    if (kept->count == 0)
        return;
    SERIALIZE_VALUE(serializer, "kept.state", kept->state);
    SERIALIZE_ARRAY(serializer, "kept.values", kept->values, (1 + kept->count) * kept->floats);
}
