// The trials of a controller in closed loop, and the run's scalars and episodes table.
#pragma once

#include "studies/flocking/episode.h"
#include "studies/study.h"

// A trial's scalars, in this order.
enum {
    SUMMARY_DIAMETER,
    SUMMARY_DIAMETER_SD,
    SUMMARY_VELOCITY_CONVERGENCE,
    SUMMARY_VELOCITY_CONVERGENCE_SD,
    SUMMARY_COLLISIONS, // a count and a rate for each of the three kinds
    SUMMARY_CLOSEST_APPROACH = SUMMARY_COLLISIONS + 6,
    SUMMARY_TARGET_DISTANCE,
    SUMMARY_COUNT,
};

enum {
    SCALAR_CONTROL_STEP_SECONDS = TRIAL_COUNT * SUMMARY_COUNT,
    SCALAR_NETWORK_PARAMETERS,
    SCALAR_TRAINING_SAMPLES,
    SCALAR_FINAL_TRAINING_LOSS,
    SCALAR_FINAL_VALIDATION_LOSS,
    SCALAR_VALIDATION_EXPLAINED,
    FLOCKING_SCALAR_COUNT,
};

enum { CURVE_TRAINING_LOSS, CURVE_VALIDATION_LOSS, FLOCKING_CURVE_COUNT };

extern const ResultColumn flocking_scalars[FLOCKING_SCALAR_COUNT];
extern const ResultColumn flocking_curves[FLOCKING_CURVE_COUNT];
extern const ResultColumn flocking_episode_columns[MEASURE_COUNT];

typedef struct Evaluation Evaluation;

// The number of episodes in all the trials that are held.
int evaluation_episode_count(const FlockingConfig *config);
// NULL when memory is short. The network, if there is one, need not be trained yet.
Evaluation *evaluation_create(const RunSetup *setup, const FlockingNetwork *network, Arena *arena);
// Flies an episode on each thread; after the last, fills in the results.
MUST_CHECK bool evaluation_advance(Evaluation *evaluation, Results *results, Error *error);
int evaluation_episodes_done(const Evaluation *evaluation);
void evaluation_state(Evaluation *evaluation, State *state);
