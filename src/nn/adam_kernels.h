// The loops of adam.c. Counts are multiples of LANES.
#pragma once

#include "simd/simd.h"

typedef struct {
    float gradient_scale;
    float beta1, beta2;
    float rate;            // divided by the first moment's bias correction
    float root_correction; // 1 / √(1 − β₂^t)
    float epsilon;
} AdamStep;

typedef struct {
    float (*sum_of_squares)(const float *values, int count);
    void (*step)(AdamStep step, int count, float *values, float *gradients, float *mean,
                 float *square);
} AdamKernels;

SIMD_DECLARE(const AdamKernels, adam_kernels);
