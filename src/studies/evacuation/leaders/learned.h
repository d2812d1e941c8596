// What the trainer needs to know of a leader that RPO trains.
#pragma once

#include "studies/evacuation/params.h"
#include "studies/training/frozen_policy.h"

AgentSpec evacuation_agent(const EvacuationConfig *config);
// One leader's part of the learner's actions, as the vector that the simulator takes.
Vec2f action_vector(const EvacuationConfig *config, const float *actions, int leader);
// That vector for one observation. It draws from `rng` only if eval_action says so.
Vec2f learned_action(const EvacuationConfig *config, FrozenPolicy *frozen, const float *observation,
                     Rng *rng);
