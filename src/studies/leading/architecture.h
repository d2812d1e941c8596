// What follows for the trainer from a learned leader's architecture and the size of its crowd.
#pragma once

#include "base/rng.h"
#include "studies/leading/encodings.h"
#include "studies/training/agent.h"

AgentSpec architecture_agent(Architecture architecture, int pedestrians,
                             const TrainingConfig *training);
// Refuses another crowd than that of the training, unless the policy fits any.
MUST_CHECK bool architecture_check_crowd(Architecture architecture, const TrainingConfig *training,
                                         int64_t trained, int64_t pedestrians, Error *error);

// With `fewest_pedestrians` above 0, each training episode draws its N from there to `pedestrians`.
MUST_CHECK bool check_fewest_pedestrians(int64_t fewest, int64_t pedestrians, Error *error);
int draw_crowd_size(int64_t fewest, int64_t pedestrians, Rng *rng);
