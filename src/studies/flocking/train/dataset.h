// The teacher's trajectories as samples. A *track* is one agent's samples through one trajectory.
#pragma once

#include "studies/flocking/rollouts.h"

enum { MAX_INPUTS = 6 * (FLOCK_MAX_NEIGHBOURS + 1) + 2 };

typedef struct {
    // [tracks][steps][the standardised observation, then the acceleration over max_acceleration]
    float *samples;
    int inputs, steps;
    int training_tracks, validation_tracks; // stored in this order
    double validation_power;                // the mean square of the held-out labels

    bool keeps_standardisation; // a parent's, which its weights rely on

    // Filling makes three passes over the samples, and each can pause. These count what is done.
    int64_t frames_observed, samples_summed, samples_standardised;
    World world; // of the trajectory being observed
    double sum[MAX_INPUTS], squares[MAX_INPUTS], label_squares;

    // An epoch's order: of the training samples for a DNN, of the training tracks for an LSTM.
    int32_t *order, order_count, shuffled;
    Rng shuffle_rng;
} Dataset;

// The caller checks the arena.
Dataset dataset_create(const FlockingConfig *config, Arena *arena);
// Works on the samples, from a teacher that has finished, while the budget lasts. On the way it
// finds what standardises each input, (value − mean)·scale, unless it keeps what it is given.
MUST_CHECK bool dataset_fill(Dataset *dataset, const Rollouts *teacher, float *mean, float *scale,
                             double *budget, Error *error);
bool dataset_is_full(const Dataset *dataset);
// Works on an epoch's order while the budget lasts, and returns true once it is complete. Set
// `shuffled` to 0 for a new epoch.
bool dataset_shuffle(Dataset *dataset, uint64_t seed, int epoch, double *budget);
// The modelled cost, for each sample, of filling the dataset.
double dataset_sample_seconds(const FlockingConfig *config);

// Samples are numbered track by track.
static inline float *dataset_sample(const Dataset *dataset, int64_t index) {
    return dataset->samples + index * (dataset->inputs + LABEL_SIZE);
}
