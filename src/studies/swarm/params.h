// The parameters of the `swarm` study (Grebennikov, crowd paths by particle swarm optimisation).
#pragma once

#include "studies/param.h"
#include "studies/swarm/pso.h"

enum { SWARM_PARAM_COUNT = 31 };

typedef enum { SWARM_PSO, SWARM_EIKONAL_LOCAL, SWARM_EIKONAL_GLOBAL } SwarmMethod;

// The columns of `patches`.
enum { PATCH_X, PATCH_Y, PATCH_RADIUS, PATCH_DISCOMFORT, PATCH_SPEED_FACTOR, PATCH_COLUMNS };

typedef struct {
    int64_t agents, trials;
    double time_limit, time_step;

    double distance, start_depth, goal_radius, margin;
    double trap_radius, trap_angle, trap_thickness, trap_discomfort;
    ParamRows patches;

    double speed, speed_spread, personal_space, crowd_discomfort, jam_density;
    double alpha, beta, gamma, cell_size;

    SwarmMethod method;
    double delta, sight;
    PsoTopology topology;
    int64_t particles, iterations;
    double inertia, own_pull, social_pull;
} SwarmConfig;

extern const Param swarm_params[SWARM_PARAM_COUNT];

MUST_CHECK bool swarm_check(const void *config, Error *error);
// Of a trial in which someone never arrives.
int swarm_step_limit(const SwarmConfig *config);
// The radius of the local fields of an agent with this free speed.
double swarm_sight(const SwarmConfig *config, double speed);
// Nodes along each side of the grid that holds any agent's local fields.
int swarm_window_nodes(const SwarmConfig *config);
// Half the width of the trap's mouth.
double swarm_mouth(const SwarmConfig *config);
// The grid of the whole map, without values. The trap is at the origin, the goal on the x axis.
Field swarm_map(const SwarmConfig *config);
