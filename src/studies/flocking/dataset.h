// The teacher's trajectories as samples. A *track* is one agent's samples through one trajectory.
#pragma once

#include "studies/flocking/teacher.h"

typedef struct {
    // [tracks][steps][the standardised observation, then the acceleration over max_acceleration]
    float *samples;
    int inputs, steps;
    int training_tracks, validation_tracks; // stored in this order
    double validation_power;                // the mean square of the held-out labels
} Dataset;

// The caller checks the arena.
Dataset dataset_create(const FlockingConfig *config, Arena *arena);
// From a teacher that has finished. Gives what standardises each input: (value − mean)·scale.
MUST_CHECK bool dataset_fill(Dataset *dataset, const Teacher *teacher, float *mean, float *scale,
                             Error *error);

// Samples are numbered track by track.
static inline float *dataset_sample(const Dataset *dataset, int64_t index) {
    return dataset->samples + index * (dataset->inputs + LABEL_SIZE);
}
