// One step of one agent of the `swarm` study: it surveys its own local fields, then crosses them
// by particle swarm optimisation or down the solution of the eikonal equation.
#pragma once

#include "studies/swarm/ground.h"
#include "studies/swarm/marching.h"

// Plain data, saved as it is.
typedef struct {
    Point position;
    double free_speed;
    double path_length, path_cost; // so far; the cost is the paper's Φ
    int64_t arrival_step;          // counted from 1; 0 on the way
} Walker;

// Scratch memory, which holds nothing from one call to the next.
typedef struct {
    Ground ground;
    Field cost, speed, potential; // centred on the agent
    Field map_cost;
    Marcher marcher;
} Planner;

// The caller checks the arena.
Planner planner_create(const SwarmConfig *config, bool marches_map, Arena *arena);
// Fills `map`, on the grid of swarm_map, with the least cost from each node to the goal.
void planner_march_map(Planner *planner, double free_speed, Field *map);
// Moves the walker for one time step, and tells whether it has arrived. Its goal field is `map`,
// or the straight way over empty ground if that is NULL.
bool planner_step(Planner *planner, Walker *walker, const Outlook *outlook, const Field *map,
                  Rng *rng);
