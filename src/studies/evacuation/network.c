#include "studies/evacuation/network.h"

#include "studies/evacuation/observation.h"

bool network_spec(const EvacuationConfig *config, AgentSpec *spec, Arena *arena, Error *error) {
    *spec = (AgentSpec){.observation_size = leader_observation_size(config),
                        .hidden = (int)config->num_hidden,
                        .hidden_layers = (int)config->num_layers - 1,
                        .dropout = (float)config->network_dropout};
    if (evacuation_uses_tokens(config))
        return error_set(error, ERROR_INPUT, "this build has no encoder for tokens");
    return arena_check(arena, error);
}

NetworkCost network_cost(const EvacuationConfig *config) {
    double hidden = (double)config->num_hidden, layers = (double)config->num_layers - 1;
    double weights = 2 * hidden * (leader_observation_size(config) + hidden * (layers - 1) + 2);
    return (NetworkCost){.flop = 2 * weights,
                         .seconds = 2 * weights / 60e9,
                         .weights = weights,
                         .activations = 4 * hidden * layers};
}
