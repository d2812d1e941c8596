// The parameters of the `swarm` study (Grebennikov, crowd paths by particle swarm optimisation).
#pragma once

#include "base/maths.h"
#include "studies/param.h"
#include "studies/swarm/pso.h"
#include "studies/swarm/slope.h"

typedef enum { SWARM_PSO, SWARM_EIKONAL_LOCAL, SWARM_EIKONAL_GLOBAL } SwarmMethod;

// The columns of `patches`.
enum { PATCH_X, PATCH_Y, PATCH_RADIUS, PATCH_DISCOMFORT, PATCH_SPEED_FACTOR, PATCH_COLUMNS };
// The columns of `hills`.
enum { HILL_X, HILL_Y, HILL_RADIUS, HILL_HEIGHT, HILL_COLUMNS };

typedef struct {
    int64_t agents, trials;
    double time_limit, time_step;

    double distance, start_depth, goal_radius, margin;
    double trap_radius, trap_angle, trap_thickness, trap_discomfort;
    ParamRows patches, hills, goal_path;
    double slope_x, slope_y, slope_effect, goal_speed;

    double speed, speed_spread, personal_space, crowd_discomfort, jam_density;
    double alpha, beta, gamma, cell_size;

    SwarmMethod method;
    double delta, sight;
    PsoTopology topology;
    int64_t particles, iterations;
    double inertia, own_pull, social_pull;
} SwarmConfig;

static inline bool swarm_has_slopes(const SwarmConfig *config) {
    return config->slope_x != 0 || config->slope_y != 0 || config->hills.count > 0;
}

static inline bool swarm_goal_moves(const SwarmConfig *config) {
    return config->goal_path.count > 0;
}

// No speed downhill exceeds that on level ground by more than this factor. A hill's steepest slope
// is 8/√27 of its height over its radius.
static inline double swarm_downhill_factor(const SwarmConfig *config) {
    double slope = vec2d_length((Vec2d){config->slope_x, config->slope_y});
    for (int i = 0; i < config->hills.count; i++) {
        const double *hill = config->hills.values + i * HILL_COLUMNS;
        slope += 8 / sqrt(27) * fabs(hill[HILL_HEIGHT]) / hill[HILL_RADIUS];
    }
    return 1 + MIN(config->slope_effect * slope, max_climb);
}

// On level ground.
static inline double swarm_top_speed(const SwarmConfig *config) {
    return config->speed * (1 + config->speed_spread);
}

// Of a trial in which someone never arrives.
static inline int swarm_step_limit(const SwarmConfig *config) {
    // A limit of 0.3 holds three steps of 0.1, though their quotient is just under 3.
    return (int)(config->time_limit / config->time_step + 1e-6);
}

// The radius of the local fields of an agent with this free speed.
static inline double swarm_sight(const SwarmConfig *config, double speed) {
    if (!isnan(config->sight))
        return config->sight;
    return (speed * config->time_step + config->delta) * swarm_downhill_factor(config);
}

// Nodes along each side of the grid that holds any agent's local fields.
static inline int swarm_window_nodes(const SwarmConfig *config) {
    return 2 * (int)ceil(swarm_sight(config, swarm_top_speed(config)) / config->cell_size) + 3;
}

// Half the width of the trap's mouth.
static inline double swarm_mouth(const SwarmConfig *config) {
    return config->trap_radius * maths_sin(MIN(config->trap_angle, 180) * MATHS_PI / 360);
}

// The grid of the whole map, without values. The trap is at the origin, and the goal starts
// on the x axis.
static inline Field swarm_map(const SwarmConfig *config) {
    double half = config->distance / 2, cell = config->cell_size;
    double start_side = swarm_mouth(config) * (config->distance + config->start_depth) / half;
    double trap_side = config->trap_radius + config->trap_thickness / 2;
    double side = MAX(start_side, trap_side), behind = half + config->start_depth, ahead = half;
    for (int i = 0; i < config->goal_path.count; i++) {
        const double *corner = config->goal_path.values + 2 * i;
        side = MAX(side, fabs(corner[1]));
        behind = MAX(behind, -corner[0]);
        ahead = MAX(ahead, corner[0]);
    }
    int up = (int)ceil((side + config->margin) / cell);
    int left = (int)ceil((behind + config->margin) / cell);
    int right = (int)ceil((ahead + config->margin) / cell);
    return (Field){.origin = {-left * cell, -up * cell},
                   .cell = cell,
                   .rows = 2 * up + 1,
                   .columns = left + right + 1};
}
