#include "studies/evacuation/observe/observation.h"

int leader_observation_size(const EvacuationConfig *config) {
    return encoding_size((Architecture)config->architecture, (int)config->pedestrians);
}

void leader_observe(const Simulator *simulator, const LeaderPaths *paths, int leader,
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
                         .scale = config->scale_offsets ? (float)M_SQRT1_2 : 1,
                         .exit_status =
                             config->exit_token == EXIT_TOKEN_ESCAPED ? ESCAPED : EXITING};
    encode_surroundings(&encoding, &around, observation);
}
