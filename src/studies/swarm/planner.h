// One step of one agent of the `swarm` study: it surveys its own local fields, then crosses them
// by particle swarm optimisation or down the solution of the eikonal equation.
#pragma once

#include "studies/swarm/cost_field.h"
#include "studies/swarm/fast_marching.h"

// Plain data, saved as it is.
typedef struct {
    Vec2d position;
    double free_speed;
    double path_length, path_cost; // so far; the cost is the paper's Φ
    int64_t arrival_step;          // counted from 1; 0 on the way
} Walker;

// Scratch memory, and how far the step or the map that is under way has come. None of it is saved:
// after a restore that work starts again.
typedef struct {
    Terrain terrain;
    Field cost, speed, potential; // centred on the agent
    Field map_cost;
    Slopes *slopes, *map_slopes; // on the grids of the two costs; NULL on level ground
    FastMarching marching;
    Pso pso;
    Rng pso_rng; // takes the place of the caller's stream when the step is complete
    int rows_filled;
    bool solving; // the fields are filled, and the swarm or the marching has started
} Planner;

// The caller checks the arena.
Planner planner_create(const SwarmConfig *config, bool marches_map, Arena *arena);

// The next two take their work from a *budget*: the seconds that it should take by the study's
// model of its own cost. They return false if that ran out first, and the next call, which must
// have the same arguments, goes on from there.

// Fills `map`, on the grid of swarm_map, with the least cost from each node to the goal.
bool planner_march_map(Planner *planner, double free_speed, Field *map, double *budget);
// Moves the walker for one time step, and tells whether it has arrived. Its goal field is `map`,
// or the straight way over empty ground if that is NULL.
bool planner_step(Planner *planner, Walker *walker, const AgentContext *context, const Field *map,
                  Rng *rng, bool *arrived, double *budget);

// The modelled cost of a whole map, and of a step with this many others nearby.
double planner_map_seconds(const SwarmConfig *config);
double planner_step_seconds(const SwarmConfig *config, double others);
