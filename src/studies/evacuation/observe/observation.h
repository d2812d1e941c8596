// What a leader observes under each architecture, before it is normalised.
#pragma once

#include "studies/evacuation/observe/leader_paths.h"

int leader_observation_size(const EvacuationConfig *config);
// Call leader_paths_update first.
void leader_observe(const Simulator *simulator, const LeaderPaths *paths, int leader,
                    float *observation);
