// Model-predictive control of the flock (Equations 3 to 8 of the paper). The centralised
// controller plans for all agents under one cost. Under the distributed one each agent has its own
// cost, and expects its neighbours to keep their velocities.
#pragma once

#include "base/serializer.h"
#include "studies/flocking/sim/neighbours.h"

// The weights and distances of the cost, in the kernels' precision. A term of weight 0 is left out.
typedef struct {
    float effort, separation, target, penalty, alignment;
    float separation_radius, clearance, predator_clearance;
} MpcWeights;

// What the backward pass needs of one time step.
typedef struct {
    AgentVectors velocity;
    float clip_factor[FLOCK_MAX_AGENTS]; // the factor by which the speed limit cut it
} MpcMotion;

typedef struct {
    AgentVectors violation_gradient;   // of half the sum of squared violations, at one control step
    float violation[FLOCK_MAX_AGENTS]; // each agent's part of that sum
    Neighbours neighbours;
    AgentVectors neighbour_position[FLOCK_MAX_NEIGHBOURS], neighbour_velocity[FLOCK_MAX_NEIGHBOURS];
    Vec2f predator[FLOCK_MAX_HORIZON]; // as predicted after each control step

    AgentVectors *plan, *gradient; // [horizon] accelerations, and the cost's gradient in them
    AgentVectors *position, *position_gradient; // [horizon], after each control step
    MpcMotion *motion;                          // [horizon][control_interval]

    const World *world;
    MpcWeights weights;
    float radius_decay;
    int horizon;
    bool distributed;

    int32_t iteration; // gradient steps taken towards the present plan; 0 between plans
    float radius;      // of the next one
} Mpc;

// NULL when memory is short.
Mpc *mpc_create(const FlockingConfig *config, bool distributed, Arena *arena);
// Takes in the world, which must outlive the calls that follow. Clears the plan unless it is
// half solved.
void mpc_pose(Mpc *mpc, const World *world);
// Improves the plan while the budget lasts. Once it is solved, gives its first accelerations and
// returns true. Until then, call again with the same world.
bool mpc_control(Mpc *mpc, const World *world, AgentVectors *acceleration, double *budget);
// The modelled cost of one gradient step.
double mpc_iteration_seconds(const FlockingConfig *config, bool distributed, int agents,
                             int obstacles);
void mpc_serialize(Mpc *mpc, const FlockingConfig *config, Serializer *serializer);

typedef struct {
    // Fills in `gradient` at `plan`. Unless `cost` is NULL, also gives the cost: for the
    // distributed controller, the sum of the agents' own.
    void (*differentiate)(Mpc *mpc, double *cost);
    // A gradient step that moves no agent's plan further than `radius`, projected on to the limit
    // of acceleration.
    void (*descend)(Mpc *mpc, float radius);
} MpcKernels;

SIMD_DECLARE(const MpcKernels, mpc_kernels);
