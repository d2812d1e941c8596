// A control barrier filter that keeps agents min_distance from each other and from obstacles,
// whatever their controller asks for. It does nothing about the predator, which is the faster.
#pragma once

#include "studies/flocking/sim/world.h"

// Replaces each acceleration by the nearest safe one. An agent uses the positions and velocities of
// the others within safety_filter_range, and never their accelerations.
void safety_filter_apply(const World *world, AgentVectors *acceleration);
// Nothing further from an agent than this has any effect on it.
double safety_filter_range(const FlockingConfig *config);
// The barrier function: the least distance to which an agent would come to another, or to an
// obstacle, if all braked from now on, less min_distance. Once it is positive, the filter keeps it
// so. It is meant for states without a collision.
double safety_filter_barrier(const World *world);
// The modelled cost of one call of safety_filter_apply.
double safety_filter_seconds(int agents, int obstacles);
