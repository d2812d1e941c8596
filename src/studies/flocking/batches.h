// How each kind of network takes the dataset: the DNN as shuffled samples, the LSTM as windows that
// move along shuffled tracks. The loss is the mean squared error of the labels.
#pragma once

#include "studies/flocking/dataset.h"

typedef struct {
    double squares; // the sum of squared errors
    int64_t samples;
} Misfit;

typedef struct {
    // NULL when memory is short.
    void *(*create)(FlockingNetwork *network, const Dataset *dataset, Arena *arena);
    int (*per_epoch)(const void *batches);
    // Before an epoch's first batch, and again after a restore.
    void (*shuffle)(void *batches, Rng *rng);
    // Adds the gradient of half the batch's sum of squared errors to the network's gradients.
    Misfit (*learn)(void *batches, int batch);
    // Over all held-out tracks.
    Misfit (*validate)(void *batches);
    // What passes from one batch to the next. May be NULL.
    void (*state)(void *batches, State *state);
} BatchKind;

extern const BatchKind dnn_batches, lstm_batches;
