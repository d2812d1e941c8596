// A policy that RPO has trained, played with its normaliser frozen. It needs nothing but
// observations.
#pragma once

#include "rl/rpo.h"
#include "studies/results.h"
#include "studies/training/agent.h"

// It must not move once it is created.
typedef struct {
    AgentSpec agent;
    ActorCritic model;
    GaussianParams gaussian;
    float *mean, *deviation;
} FrozenPolicy;

// Adds the learner's weights, and what all its normalisers have seen, to a policy.
MUST_CHECK bool frozen_policy_store(const AgentSpec *agent, const Rpo *rpo, Policy *policy,
                                    Error *error);
// The reverse, for a learner that has not yet taken a step.
MUST_CHECK bool frozen_policy_thaw(const AgentSpec *agent, const Policy *policy, Rpo *rpo,
                                   Error *error);

MUST_CHECK bool frozen_policy_create(FrozenPolicy *frozen, const AgentSpec *agent, Arena *arena,
                                     Error *error);
// Loads the policy that eval_policy names.
MUST_CHECK bool frozen_policy_load(FrozenPolicy *frozen, const Policy *policy, Error *error);
// Takes a raw observation and gives an action as an environment takes it: drawn from `rng` as in
// training or, with NULL, the most likely one.
void frozen_policy_act(FrozenPolicy *frozen, const float *observation, Rng *rng, float *action);
