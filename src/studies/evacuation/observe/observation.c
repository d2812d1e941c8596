#include "studies/evacuation/observe/observation.h"

Observer observer_create(const Room *room, Arena *arena) {
    if (room->config->architecture == ARCHITECTURE_FLOCKS)
        return (Observer){.flocks.forecast = intercept_forecast_create(room, arena)};
    return (Observer){.paths = leader_paths_create(room, arena)};
}

int leader_observation_size(const EvacuationConfig *config) {
    if (config->architecture == ARCHITECTURE_FLOCKS)
        return FLOCKS_OBSERVATION_SIZE;
    return encoding_size((Architecture)config->architecture, evacuation_entries(config));
}

static void encode_crowd(const Simulator *simulator, const LeaderPaths *paths, int leader,
                         float *observation) {
    const EvacuationConfig *config = simulator->config;
    const Pedestrians *crowd = &simulator->crowd;
    const LeaderView *view = &paths->views[leader];
    Surroundings around = {.leader = leader,
                           .position = view->tree.origin,
                           .exits = &view->exits,
                           .nearest_exit = view->exit,
                           .count = crowd->count,
                           .crowd = &view->crowd,
                           .status = crowd->status,
                           .followed = crowd->target_index,
                           .nearest_leader = paths->nearest_leader,
                           .id = crowd->id,
                           .pedestrians = simulator->state.pedestrians,
                           .exit_taken = simulator->exit_taken};
    Encoding encoding = {.architecture = (Architecture)config->architecture,
                         .alpha = (float)config->alpha,
                         .pull_power = config->pull_power,
                         .entries = evacuation_entries(config),
                         .scale = config->scale_offsets ? (float)M_SQRT1_2 : 1,
                         .exit_status =
                             config->exit_token == EXIT_TOKEN_ESCAPED ? ESCAPED : EXITING};
    encode_surroundings(&encoding, &around, observation);
}

void leader_observe(Observer *observer, const Simulator *simulator, int leader,
                    float *observation) {
    if (simulator->config->architecture == ARCHITECTURE_FLOCKS) {
        if (leader == 0)
            SIMD_SELECT(flocks_kernels)->update(&observer->flocks, simulator);
        SIMD_SELECT(flocks_kernels)->observe(&observer->flocks, simulator, leader, observation);
    } else {
        if (leader == 0)
            leader_paths_update(&observer->paths, simulator);
        encode_crowd(simulator, &observer->paths, leader, observation);
    }
}
