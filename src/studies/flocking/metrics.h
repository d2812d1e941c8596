// The trials of a controller in closed loop, and the run's scalars and episodes table.
#pragma once

#include "studies/flocking/rollouts.h"

enum { COLLISION_KINDS = 3 }; // with agents, obstacles and the predator

// A trial's scalars, in this order.
enum {
    SUMMARY_DIAMETER,
    SUMMARY_DIAMETER_SD,
    SUMMARY_VELOCITY_CONVERGENCE,
    SUMMARY_VELOCITY_CONVERGENCE_SD,
    SUMMARY_COLLISIONS, // a count and a rate for each kind
    SUMMARY_CLOSEST_APPROACH = SUMMARY_COLLISIONS + 2 * COLLISION_KINDS,
    SUMMARY_TARGET_DISTANCE,
    SUMMARY_COUNT,
};

// A trial's scalars that a parameter has to ask for. Otherwise they stay NaN, and out of the
// digest.
enum { OPTIONAL_BOUNDS, OPTIONAL_ARRIVED = OPTIONAL_BOUNDS + COLLISION_KINDS, OPTIONAL_COUNT };

enum {
    SCALAR_CONTROL_STEP_SECONDS = TRIAL_COUNT * SUMMARY_COUNT,
    SCALAR_NETWORK_PARAMETERS,
    SCALAR_TRAINING_SAMPLES,
    SCALAR_FINAL_TRAINING_LOSS,
    SCALAR_FINAL_VALIDATION_LOSS,
    SCALAR_VALIDATION_EXPLAINED,
    SCALAR_OPTIONAL, // [trials][OPTIONAL_COUNT]
    FLOCKING_SCALAR_COUNT = SCALAR_OPTIONAL + TRIAL_COUNT * OPTIONAL_COUNT,
};

enum { CURVE_TRAINING_LOSS, CURVE_VALIDATION_LOSS, FLOCKING_CURVE_COUNT };

extern const ResultColumn flocking_scalars[FLOCKING_SCALAR_COUNT];
extern const ResultColumn flocking_curves[FLOCKING_CURVE_COUNT];
extern const ResultColumn flocking_episode_columns[MEASURE_COUNT];
#define FLOCKING_RESULTS                                                                           \
    {                                                                                              \
        .scalars = flocking_scalars, .curves = flocking_curves,                                    \
        .episodes = flocking_episode_columns, .scalar_count = FLOCKING_SCALAR_COUNT,               \
        .curve_count = FLOCKING_CURVE_COUNT, .episode_count = MEASURE_COUNT                        \
    }

// An upper bound, at this confidence, on the expected share of control steps with a collision,
// where `rate` is the share that was seen in so many episodes.
double flocking_rate_bound(double rate, int episodes, double confidence);
// Fills in the episodes table and the scalars from an evaluation that is over.
MUST_CHECK bool flocking_report(Rollouts *evaluation, float *scratch_trajectory, Results *results,
                                Error *error);
