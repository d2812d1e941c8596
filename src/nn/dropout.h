// Inverted dropout over rows of activations.
#pragma once

#include "simd/lane_rng.h"

typedef struct {
    // Draws `mask`, 0 with probability `rate` and else 1 / (1 - rate), and sets y = x · mask.
    void (*forward)(LaneRng *rng, float rate, const float *x, int count, float *mask, float *y);
    // gradient *= mask
    void (*backward)(const float *mask, int count, float *gradient);
} DropoutKernels;

// `count` is a multiple of LANES.
SIMD_DECLARE(const DropoutKernels, dropout_kernels);
