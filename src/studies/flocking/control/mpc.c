// Model-predictive control (Section 2.1) plans `horizon` accelerations for each agent, applies the
// first, and plans again at the next control step. This file sets up the problem and runs the
// descent. The cost and its gradient are in mpc_kernels.c.
//
// The distributed controller is one problem for each agent. Since none depends on another's plan,
// they are solved side by side in the same arrays as the centralised one.
#include "studies/flocking/control/mpc.h"

#include <string.h>

#include "base/maths.h"

// The penalty's gradient is huge where a constraint is broken and zero where it is not, so no one
// step size suits it. Each agent's step is therefore kept within a radius, which shrinks
// geometrically between these shares of max_acceleration.
static const double first_radius = 0.5, last_radius = 0.005;

// Equation 8 says which terms each task has. In all but basic flocking the penalty takes the place
// of the separation term, unless keep_separation is set.
static MpcWeights weights_of(const FlockingConfig *config) {
    bool basic = config->task == TASK_BASIC;
    return (MpcWeights){
        .effort = (float)config->effort_weight,
        .separation = basic || config->keep_separation ? (float)config->separation_weight : 0,
        .target = config->task == TASK_OBSTACLES ? (float)config->target_weight : 0,
        .penalty = basic ? 0 : (float)config->penalty_weight,
        .alignment = (float)config->alignment_weight,
        .separation_radius = (float)config->separation_radius,
        .clearance = (float)(config->min_distance + config->safety_margin),
        .predator_clearance = (float)(config->predator_distance + config->safety_margin),
    };
}

Mpc *mpc_create(const FlockingConfig *config, bool distributed, Arena *arena) {
    Mpc *mpc = ARENA_NEW(arena, Mpc);
    if (!mpc)
        return NULL;
    mpc->horizon = (int)config->horizon;
    mpc->distributed = distributed;
    mpc->weights = weights_of(config);
    mpc->radius_decay = (float)maths_pow(last_radius / first_radius,
                                         1.0 / (double)MAX(config->mpc_iterations - 1, 1));
    mpc->plan = ARENA_ARRAY(arena, AgentVectors, mpc->horizon);
    mpc->gradient = ARENA_ARRAY(arena, AgentVectors, mpc->horizon);
    mpc->position = ARENA_ARRAY(arena, AgentVectors, mpc->horizon);
    mpc->position_gradient = ARENA_ARRAY(arena, AgentVectors, mpc->horizon);
    mpc->motion = ARENA_ARRAY(arena, MpcMotion, mpc->horizon * config->control_interval);
    return arena->failed ? NULL : mpc;
}

// Copies each agent's neighbours into its own lane, as [rank][agent], for the kernels to load.
static void gather_neighbours(Mpc *mpc, const World *world) {
    SIMD_SELECT(neighbour_kernels)->find(world, &mpc->neighbours);
    for (int rank = 0; rank < world->config->neighbours; rank++) {
        for (int i = 0; i < world->agents; i++) {
            int other = (int)mpc->neighbours.index[rank][i];
            vectors_set(&mpc->neighbour_position[rank], i, vectors_get(&world->position, other));
            vectors_set(&mpc->neighbour_velocity[rank], i, vectors_get(&world->velocity, other));
        }
    }
}

// The centralised controller expects the predator to chase a centroid that coasts. A single agent
// does not know the centroid, and expects the predator itself to coast.
static void predict_predator(Mpc *mpc, const World *world) {
    float dt = (float)world->config->time_step;
    Body predator = world->predator;
    Vec2f centroid = vectors_mean(&world->position, world->agents);
    Vec2f drift = vectors_mean(&world->velocity, world->agents);
    for (int k = 0; k < mpc->horizon; k++) {
        for (int step = 0; step < world->config->control_interval; step++) {
            if (mpc->distributed)
                predator.position = vec2f_add_scaled(predator.position, dt, predator.velocity);
            else
                predator_chase(&predator, centroid, world->config);
            centroid = vec2f_add_scaled(centroid, dt, drift);
        }
        mpc->predator[k] = predator.position;
    }
}

void mpc_pose(Mpc *mpc, const World *world) {
    mpc->world = world;
    if (mpc->iteration == 0)
        memset(mpc->plan, 0, (size_t)mpc->horizon * sizeof *mpc->plan);
    if (mpc->distributed)
        gather_neighbours(mpc, world);
    if (world->config->task == TASK_PREDATOR)
        predict_predator(mpc, world);
}

// The work is in blocks of LANES agents, for each control step of the horizon.
double mpc_iteration_seconds(const FlockingConfig *config, bool distributed, int agents,
                             int obstacles) {
    MpcWeights weights = weights_of(config);
    double pairs = distributed ? (double)config->neighbours : agents;
    double per_pair = weights.penalty > 0 ? 6.3e-9 : 3.5e-9;
    double per_block =
        25e-9 + 15e-9 * (double)config->control_interval + per_pair * pairs + 8e-9 * obstacles;
    if (config->task == TASK_PREDATOR)
        per_block += 20e-9;
    int blocks = DIVIDE_UP(agents, LANES);
    return per_block * (double)(config->horizon * blocks);
}

// Equations 3 and 4 ask for the accelerations a_1 … a_T that minimise
//     Σ_k [J(positions after control step k) + λ·|a_k|²],  with every |a| ≤ max_acceleration.
// They are found by projected gradient descent from zero, and only a_1 is used.
bool mpc_control(Mpc *mpc, const World *world, AgentVectors *acceleration, double *budget) {
    const FlockingConfig *config = world->config;
    const MpcKernels *kernels = SIMD_SELECT(mpc_kernels);
    double cost =
        mpc_iteration_seconds(config, mpc->distributed, world->agents, world->obstacle_count);
    mpc_pose(mpc, world);
    if (mpc->iteration == 0)
        mpc->radius = (float)(first_radius * config->max_acceleration);
    for (; mpc->iteration < config->mpc_iterations; mpc->iteration++) {
        if (*budget <= 0)
            return false;
        kernels->differentiate(mpc, NULL);
        kernels->descend(mpc, mpc->radius);
        mpc->radius *= mpc->radius_decay;
        *budget -= cost;
    }
    mpc->iteration = 0;
    *acceleration = mpc->plan[0];
    return true;
}

void mpc_serialize(Mpc *mpc, const FlockingConfig *config, Serializer *serializer) {
    SERIALIZE_VALUE(serializer, "mpc.iteration", mpc->iteration);
    serializer_require(serializer, mpc->iteration >= 0 && mpc->iteration < config->mpc_iterations,
                       "mpc.iteration");
    SERIALIZE_VALUE(serializer, "mpc.radius", mpc->radius);
    SERIALIZE_ARRAY(serializer, "mpc.plan", mpc->plan, mpc->horizon);
}
