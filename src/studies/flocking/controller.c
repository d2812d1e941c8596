#include "studies/flocking/controller.h"

#include "studies/flocking/reynolds.h"

Controller controller_create(ControllerKind kind, const FlockingConfig *config,
                             const FlockingNetwork *network, Arena *arena) {
    Controller controller = {0};
    if (kind == CONTROLLER_CENTRALISED || kind == CONTROLLER_DISTRIBUTED)
        controller.mpc = mpc_create(config, kind == CONTROLLER_DISTRIBUTED, arena);
    else if (kind != CONTROLLER_REYNOLDS)
        controller.pilot = pilot_create(network, flocking_largest_flock(config), arena);
    return controller;
}

void controller_reset(Controller *controller) {
    if (controller->pilot)
        pilot_reset(controller->pilot);
}

void controller_act(Controller *controller, const World *world, Vectors *acceleration) {
    if (controller->mpc)
        mpc_control(controller->mpc, world, acceleration);
    else if (controller->pilot)
        pilot_control(controller->pilot, world, acceleration);
    else
        reynolds_control(world, acceleration);
}
