// One closed-loop episode under any controller, and the paper's measures of it.
#pragma once

#include "studies/flocking/control/controller.h"
#include "studies/flocking/sim/world.h"

// An episode as it was flown: a frame before each control step, and one after the last.
typedef struct {
    float *values; // [frames][the predator, then each agent's body and acceleration]
    int agents, frames;
} Trajectory;

// The number of values in a trajectory of `agents`.
size_t trajectory_size(const FlockingConfig *config, int agents);
// Over memory of that size.
Trajectory trajectory_in(float *values, const FlockingConfig *config, int agents);
void trajectory_write(const Trajectory *trajectory, int frame, const World *world,
                      const AgentVectors *acceleration);
// Into the episode's own world, which supplies the obstacles. `acceleration` may be NULL.
void trajectory_read(const Trajectory *trajectory, int frame, World *world,
                     AgentVectors *acceleration);

// A trial is a set of episodes. Episode i starts alike under every controller of a seed.
typedef enum {
    TRIAL_STANDARD,
    TRIAL_LARGER_FLOCK,
    TRIAL_MORE_OBSTACLES,
    TRIAL_COUNT,
    TRIAL_TEACHING = TRIAL_COUNT,
    TRIAL_VALIDATION,
} Trial;

// The columns of the episodes table. Collisions are counted as the paper's rates imply: as control
// steps in which there is at least one. A measure that the task lacks is NaN.
enum {
    MEASURE_DIAMETER,
    MEASURE_VELOCITY_CONVERGENCE,
    MEASURE_AGENT_COLLISIONS,
    MEASURE_OBSTACLE_COLLISIONS,
    MEASURE_PREDATOR_COLLISIONS,
    MEASURE_CLOSEST_APPROACH,
    MEASURE_TARGET_DISTANCE,
    MEASURE_COUNT,
};

typedef struct {
    double value[MEASURE_COUNT];
} Measures;

// The measures of Section 4:
//     diameter = max |p_i − p_j|,  velocity convergence = (1/n) Σ |v_i − mean v|
double flock_diameter(const World *world);
double flock_velocity_convergence(const World *world);

// An episode that can pause between any two control steps, and within an MPC's decision.
typedef struct {
    World world;
    Controller controller;
    Trajectory trajectory; // without values, nothing is recorded
    bool has_gusts;        // noise of teacher_noise on each acceleration, after that is recorded
    Rng gusts;
    int32_t step; // control steps so far
    Measures measures;
} Episode;

bool trial_is_held(const FlockingConfig *config, Trial trial);
int trial_agents(const FlockingConfig *config, Trial trial);

MUST_CHECK bool trial_start_world(World *world, const FlockingConfig *config, uint64_t seed,
                                  Trial trial, int episode, Error *error);

// Call once the world is at its start.
void episode_reset(Episode *episode);
// Flies until the budget is spent or the episode is over, which is when it returns true.
bool episode_advance(Episode *episode, double budget);
// The modelled cost of a whole episode.
double episode_seconds(const FlockingConfig *config, ControllerKind kind, Trial trial);
// Restores into an episode that has been started alike.
void episode_serialize(Episode *episode, Serializer *serializer);
// Has the controller act again on the recorded states, as far as the episode has come and the
// budget lasts. Returns the CPU seconds of one control step.
double episode_time_controller(Episode *episode, Controller *controller, double budget);
