// Any of the five controllers behind one call. Each thread needs its own.
#pragma once

#include "studies/flocking/mpc.h"
#include "studies/flocking/pilot.h"

typedef struct {
    Mpc *mpc;
    Pilot *pilot; // with neither, Reynolds' rules
} Controller;

// Only the learned kinds use `network`. The caller checks the arena.
Controller controller_create(ControllerKind kind, const FlockingConfig *config,
                             const FlockingNetwork *network, Arena *arena);
// Forgets the last episode.
void controller_reset(Controller *controller);
void controller_act(Controller *controller, const World *world, Vectors *acceleration);
