// Reynolds' rules as a baseline: cohesion, separation and alignment among the nearest neighbours,
// with steering towards the target and away from obstacles and the predator.
#pragma once

#include "studies/flocking/world.h"

void reynolds_control(const World *world, Vectors *acceleration);
