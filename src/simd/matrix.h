// The matrix kernels under the networks. Matrices are row by row; `columns` is always a multiple of
// LANES. Each result is one chain of fused multiply-adds in order of depth, so neither the tiling
// nor a split by rows changes a bit.
#pragma once

#include "simd/simd.h"

typedef enum {
    ACTIVATION_NONE,
    ACTIVATION_TANH,
    ACTIVATION_RELU,
    ACTIVATION_SIGMOID,
} Activation;

// A product is fastest on a multiple of this many rows.
enum { GEMM_TILE_ROWS = 6 };

// c = activation(start + a · b), with a [rows][depth], b [depth][columns], c [rows][columns].
typedef struct {
    int rows, depth, columns;
    const float *a;
    int a_row_stride, a_depth_stride; // swap them to read a transposed
    const float *b;
    int b_stride;
    const float *start; // NULL for zero; a bias with start_stride 0; or c itself, to accumulate
    int start_stride;
    float *c;
    int c_stride;
    Activation activation;
    // For a backward pass. With this, laid out like c, the sums are not activated but multiplied
    // by the activation's derivative where it gave this output.
    const float *output;
    // With these, only the listed rows or depths take part; `rows` or `depth` counts the list.
    const int *row_list, *depth_list;
} GemmArgs;

typedef struct {
    void (*multiply)(const GemmArgs *product);
    // In place, over `count` values: a multiple of LANES.
    void (*activate)(Activation activation, float *values, int count);
    // gradient *= the activation's derivative, found from its `output`; `count` as above.
    void (*activate_backward)(Activation activation, const float *output, float *gradient,
                              int count);
    // dots[r] = start + matrix[r] · vector
    void (*row_dots)(const float *matrix, int stride, int rows, int columns, const float *vector,
                     float start, float *dots);
    // sums[c] += matrix[r][c], over r in order
    void (*add_column_sums)(const float *matrix, int stride, int rows, int columns, float *sums);
    // The same over the `rows` rows of a list.
    void (*add_listed_rows)(const float *matrix, int stride, const int *list, int rows, int columns,
                            float *sums);
    // maxima[c] = the greatest matrix[r][c], over at least one row
    void (*column_maxima)(const float *matrix, int rows, int columns, float *maxima);
    // Its backward pass: gradient[r][c] += maxima_gradient[c], in the first row r that has
    // maxima[c]
    void (*column_maxima_backward)(const float *matrix, int rows, int columns, const float *maxima,
                                   const float *maxima_gradient, float *gradient);
    // to[c][r] = from[r][c], for any number of rows
    void (*transpose)(const float *from, int from_stride, int rows, int columns, float *to,
                      int to_stride);
    // to[r] = from[index[r]], both with a stride of `columns`
    void (*gather_rows)(const float *from, const int *index, int rows, int columns, float *to);
} MatrixKernels;

SIMD_DECLARE(const MatrixKernels, matrix_kernels);
