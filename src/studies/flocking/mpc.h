// Model-predictive control of the flock (Equations 3 to 8 of the paper). The centralised
// controller plans for all agents under one cost. Under the distributed one each agent has its own
// cost, and expects its neighbours to keep their velocities.
#pragma once

#include "studies/flocking/neighbours.h"

// The weights and distances of the cost, in the kernels' precision. A term of weight 0 is left out.
typedef struct {
    float effort, separation, target, penalty;
    float separation_radius, clearance, predator_clearance;
} MpcWeights;

// What the backward pass needs of one time step.
typedef struct {
    Vectors velocity;
    float shortening[FLOCK_MOST_AGENTS]; // the factor by which the speed limit cut it
} MpcMotion;

typedef struct {
    Vectors violation_slope; // of half the sum of squared violations, at one control step
    float violation[FLOCK_MOST_AGENTS]; // each agent's part of that sum
    Neighbours neighbours;
    Vectors neighbour_position[FLOCK_MOST_NEIGHBOURS], neighbour_velocity[FLOCK_MOST_NEIGHBOURS];
    Vector predator[FLOCK_MOST_HORIZON]; // as predicted after each control step

    Vectors *plan, *gradient;           // [horizon] accelerations, and the cost's slope in them
    Vectors *position, *position_slope; // [horizon], after each control step
    MpcMotion *motion;                  // [horizon][control_interval]

    const World *world;
    MpcWeights weights;
    float radius_decay;
    int horizon;
    bool distributed;
} Mpc;

// NULL when memory is short.
Mpc *mpc_create(const FlockingConfig *config, bool distributed, Arena *arena);
// Takes in the world, which must outlive the calls that follow, and clears the plan.
void mpc_pose(Mpc *mpc, const World *world);
// Poses the problem, solves it, and gives the plan's first accelerations.
void mpc_control(Mpc *mpc, const World *world, Vectors *acceleration);

typedef struct {
    // Fills in `gradient` at `plan`. Unless `cost` is NULL, also gives the cost: for the
    // distributed controller, the sum of the agents' own.
    void (*differentiate)(Mpc *mpc, double *cost);
    // A gradient step that moves no agent's plan further than `radius`, projected on to the limit
    // of acceleration.
    void (*descend)(Mpc *mpc, float radius);
} MpcKernels;

SIMD_DECLARE(const MpcKernels, mpc_kernels);
