// One closed-loop episode under any controller, and the paper's measures of it.
#pragma once

#include "studies/flocking/controller.h"
#include "studies/flocking/recording.h"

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

bool trial_is_held(const FlockingConfig *config, Trial trial);
MUST_CHECK bool episode_start(World *world, const FlockingConfig *config, uint64_t seed,
                              Trial trial, int episode, Error *error);
// `recording` may be NULL. Unless `gusts` is, it draws noise of teacher_noise on each acceleration,
// after that has been recorded.
void episode_fly(World *world, Controller *controller, const Recording *recording, Rng *gusts,
                 double measures[MEASURE_COUNT]);
// Has the controller act on each recorded state again; returns the CPU seconds of one control step.
double episode_time_controller(World *world, Controller *controller, const Recording *recording);
