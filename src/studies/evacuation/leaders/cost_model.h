// Rough estimates of how long episodes and steps take, by which runs are ordered and jobs and
// slices are sized. No result depends on them.
#pragma once

#include "studies/evacuation/params.h"

// The length of an evaluation episode, and the mean time of its steps, the simulator's included.
double cost_episode_steps(const EvacuationConfig *config);
double cost_step_seconds(const EvacuationConfig *config);
// The time of a step with the whole crowd in one spot, apart from an actor or a look-ahead.
double cost_longest_step_seconds(const EvacuationConfig *config);
// How many steps, real or imagined, surely fit into a slice; at least one.
int cost_slice_steps(const EvacuationConfig *config);
