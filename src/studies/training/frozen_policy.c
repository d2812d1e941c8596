// A stored policy is the model's weights, and the mean and standard deviation of each number of the
// observation. This file writes it, reads it and plays it.
#include "studies/training/frozen_policy.h"

#include <math.h>

#include "studies/policy_weights.h"
#include "studies/training/policy_choice.h"

static const char mean_name[] = "normaliser.mean", deviation_name[] = "normaliser.deviation";

// A pooled policy must fit any number of tokens, so those that are alike share one token of the
// normaliser.
static int stored_size(const AgentSpec *agent) {
    return agent_pools_tokens(agent) ? (agent->extra_tokens + 1) * agent->token_size
                                     : agent->observation_size;
}

// Merges the tokens that are alike into the first of them, by the law of total variance:
//     μ = mean of μ_i,   σ² = mean of (σ_i² + (μ_i − μ)²).
static void share_token(const AgentSpec *agent, float *mean, float *deviation) {
    int size = agent->token_size, end = agent->observation_size;
    int first = agent->extra_tokens * size, tokens = (end - first) / size;
    for (int i = first; i < first + size; i++) {
        double sum = 0, squares = 0;
        for (int at = i; at < end; at += size)
            sum += mean[at];
        for (int at = i; at < end; at += size) {
            double offset = mean[at] - sum / tokens;
            squares += (double)deviation[at] * deviation[at] + offset * offset;
        }
        mean[i] = (float)(sum / tokens);
        deviation[i] = (float)sqrt(squares / tokens);
    }
}

bool frozen_policy_store(const AgentSpec *agent, const Rpo *rpo, Policy *policy, Error *error) {
    Arena arena = {0};
    int size = agent->observation_size, stored = stored_size(agent);
    float *mean = ARENA_ARRAY(&arena, float, size), *deviation = ARENA_ARRAY(&arena, float, size);
    bool ok = arena_check(&arena, error);
    if (ok) {
        normaliser_pool(rpo->rollout.normalisers, rpo->rollout.slots, size, mean, deviation);
        if (stored < size)
            share_token(agent, mean, deviation);
        ok = policy_store_weights(policy, &rpo->model.weights, error) &&
             policy_store_row(policy, mean_name, mean, stored, error) &&
             policy_store_row(policy, deviation_name, deviation, stored, error);
    }
    arena_free(&arena);
    return ok;
}

static bool load(const AgentSpec *agent, const Policy *policy, ActorCritic *model, float *mean,
                 float *deviation, Error *error) {
    int stored = stored_size(agent);
    if (!policy_load_row(policy, mean_name, mean, stored, error) ||
        !policy_load_row(policy, deviation_name, deviation, stored, error) ||
        !policy_load_weights(policy, &model->weights, error))
        return false;
    // In a pooled policy, every further token repeats the last one that is stored.
    for (int i = stored; i < agent->observation_size; i++) {
        mean[i] = mean[i - agent->token_size];
        deviation[i] = deviation[i - agent->token_size];
    }
    actor_critic_repack(model);
    return true;
}

// A policy holds neither Adam's moments nor the scale of the rewards, so those are estimated anew.
bool frozen_policy_thaw(const AgentSpec *agent, const Policy *policy, Rpo *rpo, Error *error) {
    Arena arena = {0};
    float *mean = ARENA_ARRAY(&arena, float, agent->observation_size);
    float *deviation = ARENA_ARRAY(&arena, float, agent->observation_size);
    bool ok =
        arena_check(&arena, error) && load(agent, policy, &rpo->model, mean, deviation, error);
    if (ok)
        rollout_inherit_normalisers(&rpo->rollout, mean, deviation);
    arena_free(&arena);
    return ok;
}

bool frozen_policy_create(FrozenPolicy *frozen, const AgentSpec *agent, Arena *arena,
                          Error *error) {
    ActorCriticSpec spec;
    *frozen = (FrozenPolicy){.agent = *agent,
                             .mean = ARENA_ARRAY(arena, float, agent->observation_size),
                             .deviation = ARENA_ARRAY(arena, float, agent->observation_size)};
    return agent_networks(agent, &spec, arena, error) &&
           actor_critic_create(&frozen->model, &spec, 1, 1, arena, error);
}

bool frozen_policy_load(FrozenPolicy *frozen, const Policy *policy, Error *error) {
    Policy chosen = {0};
    bool ok = policy_choice_copy(frozen->agent.config, policy, &chosen, error) &&
              load(&frozen->agent, &chosen, &frozen->model, frozen->mean, frozen->deviation, error);
    policy_free(&chosen);
    frozen->gaussian = actor_critic_gaussian(&frozen->model);
    return ok;
}

// The network takes (observation − mean) / deviation, clipped to ±observation_clip as in training.
// For raw observations the mean is 0 and the deviation 1.
void frozen_policy_act(FrozenPolicy *frozen, const float *observation, Rng *rng, float *action) {
    ActorCritic *model = &frozen->model;
    float *input = actor_critic_observation(model, 0);
    float limit = agent_takes_raw_observations(&frozen->agent)
                      ? INFINITY
                      : (float)frozen->agent.config->observation_clip;
    for (int i = 0; i < frozen->agent.observation_size; i++) {
        float value = (observation[i] - frozen->mean[i]) / frozen->deviation[i];
        input[i] = CLAMP(value, -limit, limit);
    }
    BatchRows rows = {0, 1, rng ? actor_critic_dropout_key(model, rng) : 0};
    actor_critic_forward(model, NULL, 0, rows, ACTOR);
    if (rng)
        actor_critic_sample(model, &frozen->gaussian, 0, rng, action);
    else
        actor_critic_mode(model, 0, action);
    for (int axis = 0; axis < model->actions.size; axis++)
        action[axis] = action_clip(model->actions, action[axis]);
}
