// The scenario of the `swarm` study, and the speed, discomfort and cost (the paper's Equation 2)
// that one agent finds at a point of it.
#pragma once

#include "studies/swarm/params.h"

typedef struct {
    const SwarmConfig *config;
    Vec2d goal; // where it is now
    Vec2d tip;  // the direction from the origin to the upper end of the trap's arc
} Terrain;

// What an agent's fields depend on, besides the ground.
typedef struct {
    double free_speed;
    const Vec2d *others;
    int other_count;
} AgentContext;

typedef struct {
    double speed, discomfort; // f and g
    double cost;              // C = (αf + β + γg) / f, for each metre
} LocalCost;

Terrain terrain_of(const SwarmConfig *config);
LocalCost local_cost(const Terrain *terrain, const AgentContext *agent, Vec2d at);
// Fills in one row of the cost, and of the speed on the same grid unless that is NULL.
void cost_field_fill_row(const Terrain *terrain, const AgentContext *agent, int row, Field *cost,
                         Field *speed);
// The climb (see slope.h) that the ground's incline and its hills give.
Vec2d terrain_climb(const Terrain *terrain, Vec2d at);
void slopes_fill_row(const Terrain *terrain, int row, Slopes *slopes);
// Where the goal is at a time since the start of a trial.
Vec2d goal_position(const SwarmConfig *config, double time);
// What the straight way to the goal would cost over empty ground, with its incline but no hills.
double terrain_goal_estimate(const Terrain *terrain, double free_speed, Vec2d from);
// No way to the goal costs less than this.
double terrain_goal_bound(const Terrain *terrain, double free_speed, Vec2d from);
// A random start from which the straight way to the goal's first place leads into the trap.
Vec2d terrain_random_start(const Terrain *terrain, Rng *rng);
