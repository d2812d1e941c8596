// Fully connected layers: Dense for a hidden layer, and Head for an output layer. A batch has one
// row for each sample, padded to LANES: x is [rows][x_stride] and y is [rows][width]. dx and dy are
// the gradients of the loss by x and y, and have the same layout.
#pragma once

#include "nn/share.h"
#include "nn/weights.h"
#include "simd/matrix.h"

typedef struct {
    const char *name;
    int inputs, outputs;
    Activation activation;
    Initializer weight_init, bias_init;
    bool skips_input_gradient; // a first layer has no use for one
    bool has_no_bias;          // its caller then runs the products, and gives the sums their start
} DenseSpec;

typedef struct {
    Weights *weights;
    const MatrixKernels *kernels;
    int inputs, outputs;
    int input_width, width; // inputs and outputs, padded
    Activation activation;
    int weight, bias;  // offsets of [inputs][width] and [width]
    float *transposed; // [width][input_width], for the input gradient
} Dense;

Dense dense_declare(Weights *weights, const DenseSpec *spec);
// Refreshes `transposed`. Call it after the weights change and before dense_input_gradient.
void dense_repack(const Dense *dense);
void dense_repack_share(const Dense *dense, Share share);

void dense_forward(const Dense *dense, const float *x, int x_stride, int rows, float *y);
// Turns dy, the gradient of y, into that of the sum before the activation, which the next two take.
void dense_activation_gradient(const Dense *dense, const float *y, int rows, float *dy);
// Sets dx [rows][input_width], or adds to it.
void dense_input_gradient(const Dense *dense, const float *dy, int rows, float *dx,
                          bool accumulate);
// Adds to the layer's part of `gradients`, a buffer laid out like the weights.
void dense_weight_gradient(const Dense *dense, const float *x, int x_stride, const float *dy,
                           int rows, float *gradients);

// The products behind these passes, for a caller that narrows or extends them.
GemmArgs dense_forward_product(const Dense *dense, const float *x, int x_stride, int rows,
                               float *y);
GemmArgs dense_input_product(const Dense *dense, const float *dy, int rows, float *dx,
                             bool accumulate);
GemmArgs dense_weight_product(const Dense *dense, const float *x, int x_stride, const float *dy,
                              int rows, float *gradients);

// A last linear layer with only a few outputs. Its y is stored output by output, as
// [outputs][y_stride], so that a loss can be taken over many rows at once. x is
// [rows][input_width].
typedef struct {
    Weights *weights;
    const MatrixKernels *kernels;
    int input_width, outputs;
    int inputs;
    int weight, bias; // offsets of [outputs][input_width] and [outputs]
} Head;

// The spec's activation is not used.
Head head_declare(Weights *weights, const DenseSpec *spec);

void head_forward(const Head *head, const float *x, int rows, float *y, int y_stride);
// The product that sets dx [rows][input_width].
GemmArgs head_input_product(const Head *head, const float *dy, int y_stride, int rows, float *dx);
// Adds to the layer's part of `gradients`.
void head_weight_gradient(const Head *head, const float *x, const float *dy, int y_stride, int rows,
                          float *gradients);
