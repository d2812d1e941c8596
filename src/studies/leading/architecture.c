#include "studies/leading/architecture.h"

AgentSpec architecture_agent(Architecture architecture, int pedestrians,
                             const TrainingConfig *training) {
    AgentSpec agent = {.config = training,
                       .observation_size = encoding_size(architecture, pedestrians),
                       .actions.size = ACTION_SIZE,
                       .token_size = TOKEN_SIZE,
                       .extra_tokens = EXTRA_TOKENS};
    if (architecture == ARCHITECTURE_TRANSFORMER)
        agent.encoder = ENCODER_TRANSFORMER;
    else if (architecture == ARCHITECTURE_DEEP_SETS)
        agent.encoder = ENCODER_DEEP_SETS;
    return agent;
}

// A network that takes the whole crowd as one flat vector has weights for each pedestrian, so it
// fits no other N.
bool architecture_check_crowd(Architecture architecture, const TrainingConfig *training,
                              int64_t trained, int64_t pedestrians, Error *error) {
    AgentSpec agent = architecture_agent(architecture, (int)trained, training);
    bool fits_any = architecture == ARCHITECTURE_GRAVITY || architecture == ARCHITECTURE_POINTER ||
                    agent_pools_tokens(&agent);
    if (!fits_any && pedestrians != trained)
        return error_set(error, ERROR_INPUT,
                         "this policy has weights for each of %lld pedestrians and cannot lead "
                         "%lld; gravity, pointer and pooled tokens fit any crowd",
                         (long long)trained, (long long)pedestrians);
    return true;
}

bool check_fewest_pedestrians(int64_t fewest, int64_t pedestrians, Error *error) {
    if (fewest > pedestrians)
        return error_set(error, ERROR_INPUT,
                         "'fewest_pedestrians' (%lld) is more than 'pedestrians' (%lld)",
                         (long long)fewest, (long long)pedestrians);
    return true;
}

int draw_crowd_size(int64_t fewest, int64_t pedestrians, Rng *rng) {
    if (fewest == 0)
        return (int)pedestrians;
    return (int)(fewest + rng_below(rng, (uint32_t)(pedestrians - fewest + 1)));
}
