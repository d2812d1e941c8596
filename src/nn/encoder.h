// A learned map from an observation to features, which actor and critic share. It works on one
// block of rows at a time, with scratch memory for each thread of a thread pool.
#pragma once

#include "nn/weights.h"

typedef struct {
    int thread_index;   // whose scratch memory to use
    int first, count;   // rows of the batch; count is at most block_rows
    const float *input; // row `first`
    int input_stride;
    uint64_t dropout_key; // with a row's number it fixes that row's masks; 0 drops nothing
} EncoderRows;

// Whether the outputs of an encoder depend on the number of tokens.
typedef enum {
    POOLING_FLATTEN, // there are outputs for each token
    POOLING_MEAN,    // no output's or weight's shape depends on the number of tokens
    POOLING_MAX,     // likewise, and a token counts the same however many others are like it
} Pooling;

// For estimates that are made before there is an encoder.
typedef struct {
    double outputs, flop;    // as in Encoder
    double weights, scratch; // floats; the scratch memory is one thread's, roughly
    int block_rows;          // as in Encoder
} EncoderCost;

typedef struct Encoder Encoder;

// The first field of each kind of encoder.
struct Encoder {
    int outputs;
    int block_rows; // a multiple of LANES
    double flop;    // of the matrix products of one row's forward pass
    // Called after the weights change. May be NULL.
    void (*repack)(Encoder *encoder);
    // `output` is row `first` of [rows][output_stride].
    void (*forward)(Encoder *encoder, const EncoderRows *rows, float *output, int output_stride);
    // For the rows that this thread last passed forward: adds to `gradients`, which is laid out
    // like the weights.
    void (*backward)(Encoder *encoder, const EncoderRows *rows, const float *output_gradient,
                     int output_stride, float *gradients);
};

// Declares an encoder's tensors, the first in `weights`, and takes memory from their arena. NULL
// when memory is short.
typedef Encoder *EncoderFactory(Weights *weights, const void *spec, int threads);
