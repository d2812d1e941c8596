// Any of the five controllers behind one call. Each thread needs its own.
#pragma once

#include "studies/flocking/control/mpc.h"
#include "studies/flocking/control/network.h"

typedef struct NnController NnController;

typedef struct {
    Mpc *mpc;
    NnController *nn; // with neither, Reynolds' rules
    bool is_filtered; // by safety_filter.h
} Controller;

// The configured controller, with the safety filter if that is on. Only the learned kinds use
// `network`. The caller checks the arena.
Controller controller_create(const FlockingConfig *config, const FlockingNetwork *network,
                             Arena *arena);
// The centralised MPC, never filtered.
Controller controller_create_teacher(const FlockingConfig *config, Arena *arena);
// Forgets the last episode.
void controller_reset(Controller *controller);
// Takes its work from the budget. Only an MPC can return false: the budget ran out before it had
// decided, and the next call goes on with the same world.
bool controller_act(Controller *controller, const World *world, AgentVectors *acceleration,
                    double *budget);
// The modelled cost of one decision for a whole flock, without the filter.
double controller_seconds(ControllerKind kind, const FlockingConfig *config, int agents,
                          int obstacles);
// What passes from one call of controller_act to the next.
void controller_serialize(Controller *controller, const World *world, Serializer *serializer);
