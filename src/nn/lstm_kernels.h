// What an LSTM does cell by cell in one step.
#pragma once

#include "simd/matrix.h"

typedef struct {
    Activation activation;
    int count;    // cells times sequences: a multiple of LANES, and the length of each array
    float *gates; // [4][count]: the sums, which the forward pass replaces by the gates
    const float *cell_before;
    float *cell, *squashed, *output;
} LstmCells;

typedef struct {
    const float *from_above, *from_later; // the two parts of the output's gradient
    float *cell;                          // comes in for `cell`, goes out for `cell_before`
    float *sums;                          // [4][count]
} LstmCellGradients;

typedef struct {
    void (*forward)(LstmCells cells);
    void (*backward)(LstmCells cells, LstmCellGradients gradients);
} LstmKernels;

SIMD_DECLARE(const LstmKernels, lstm_kernels);
