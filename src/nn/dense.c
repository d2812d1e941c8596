// A fully connected layer with activation f, for a batch of rows:
//     forward     z = x·W + b,   y = f(z)      x [rows][inputs],  W [inputs][outputs]
//     backward    dz = dy ⊙ f′(z)              y and z [rows][outputs],  b [outputs]
//                 dx = dz·Wᵀ,   dW += xᵀ·dz,   db += the sum of the rows of dz
// ⊙ multiplies element by element. All three products use the one kernel of simd/matrix.c, which
// can read its left factor transposed but not its right one. The layer therefore keeps a copy of
// Wᵀ.
#include "nn/dense.h"

#include <stddef.h>

// Rows taken at a time, so that the activation finds them still in the first-level cache.
enum { ROW_BLOCK = 48 };

Dense dense_declare(Weights *weights, const DenseSpec *spec) {
    Dense dense = {.weights = weights,
                   .kernels = SIMD_SELECT(matrix_kernels),
                   .inputs = spec->inputs,
                   .outputs = spec->outputs,
                   .input_width = ROUND_UP(spec->inputs, LANES),
                   .width = ROUND_UP(spec->outputs, LANES),
                   .activation = spec->activation};
    // A policy stores the weight as [outputs][inputs], and the strides map that onto W.
    Tensor weight = {.name = "weight",
                     .rows = spec->outputs,
                     .columns = spec->inputs,
                     .row_stride = 1,
                     .column_stride = dense.width,
                     .size = (int)MIN((int64_t)spec->inputs * dense.width, INT32_MAX),
                     .start = spec->weight_init};
    dense.weight = weights_declare(weights, spec->name, weight);
    if (!spec->has_no_bias)
        dense.bias =
            weights_declare_vector(weights, spec->name, "bias", spec->outputs, spec->bias_init);
    if (!spec->skips_input_gradient)
        dense.transposed =
            ARENA_ARRAY(weights->arena, float, (size_t)dense.width *dense.input_width);
    return dense;
}

// A share transposes some of the rows of W, which become columns of Wᵀ.
void dense_repack_share(const Dense *dense, Share share) {
    if (!dense->transposed)
        return;
    ShareRange inputs = share_range(share, dense->inputs, LANES);
    const float *weight = dense->weights->values + dense->weight;
    dense->kernels->transpose(weight + (ptrdiff_t)inputs.first * dense->width, dense->width,
                              inputs.count, dense->width, dense->transposed + inputs.first,
                              dense->input_width);
}

void dense_repack(const Dense *dense) {
    dense_repack_share(dense, WHOLE_SHARE);
}

// y = f(x·W + b)
GemmArgs dense_forward_product(const Dense *dense, const float *x, int x_stride, int rows,
                               float *y) {
    return (GemmArgs){.rows = rows,
                      .depth = dense->inputs,
                      .columns = dense->width,
                      .a = x,
                      .a_row_stride = x_stride,
                      .a_depth_stride = 1,
                      .b = dense->weights->values + dense->weight,
                      .b_stride = dense->width,
                      .start = dense->weights->values + dense->bias,
                      .c = y,
                      .c_stride = dense->width,
                      .activation = dense->activation};
}

void dense_forward(const Dense *dense, const float *x, int x_stride, int rows, float *y) {
    for (ptrdiff_t row = 0; row < rows; row += ROW_BLOCK) {
        GemmArgs product =
            dense_forward_product(dense, x + row * x_stride, x_stride,
                                  (int)MIN(ROW_BLOCK, rows - row), y + row * dense->width);
        dense->kernels->multiply(&product);
    }
}

// dz = dy ⊙ f′(z), in place of dy. The functions below take this dz as their `dy`.
void dense_activation_gradient(const Dense *dense, const float *y, int rows, float *dy) {
    dense->kernels->activate_backward(dense->activation, y, dy, rows * dense->width);
}

// dx = dz·Wᵀ, which is [rows][outputs] times [outputs][inputs].
GemmArgs dense_input_product(const Dense *dense, const float *dy, int rows, float *dx,
                             bool accumulate) {
    return (GemmArgs){.rows = rows,
                      .depth = dense->outputs,
                      .columns = dense->input_width,
                      .a = dy,
                      .a_row_stride = dense->width,
                      .a_depth_stride = 1,
                      .b = dense->transposed,
                      .b_stride = dense->input_width,
                      .start = accumulate ? dx : NULL,
                      .start_stride = dense->input_width,
                      .c = dx,
                      .c_stride = dense->input_width};
}

void dense_input_gradient(const Dense *dense, const float *dy, int rows, float *dx,
                          bool accumulate) {
    GemmArgs product = dense_input_product(dense, dy, rows, dx, accumulate);
    dense->kernels->multiply(&product);
}

// dW += xᵀ·dz, which is [inputs][rows] times [rows][outputs].
GemmArgs dense_weight_product(const Dense *dense, const float *x, int x_stride, const float *dy,
                              int rows, float *gradients) {
    return (GemmArgs){.rows = dense->inputs,
                      .depth = rows,
                      .columns = dense->width,
                      .a = x,
                      .a_row_stride = 1,
                      .a_depth_stride = x_stride,
                      .b = dy,
                      .b_stride = dense->width,
                      .start = gradients + dense->weight,
                      .start_stride = dense->width,
                      .c = gradients + dense->weight,
                      .c_stride = dense->width};
}

void dense_weight_gradient(const Dense *dense, const float *x, int x_stride, const float *dy,
                           int rows, float *gradients) {
    GemmArgs product = dense_weight_product(dense, x, x_stride, dy, rows, gradients);
    dense->kernels->multiply(&product);
    dense->kernels->add_column_sums(dy, dense->width, rows, dense->width, gradients + dense->bias);
}

// Adds in four chains, since a single one would wait for each addition.
static float sum_of(const float *values, int count) {
    float sum[4] = {0};
    int i = 0;
    for (; i + 4 <= count; i += 4)
        for (int chain = 0; chain < 4; chain++)
            sum[chain] += values[i + chain];
    for (; i < count; i++)
        sum[0] += values[i];
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

// The output layer has no activation. Padding its few outputs to LANES would waste most of each
// product, so it is stored the other way round:
//     y = W·xᵀ + b      x [rows][inputs],  W [outputs][inputs],  y [outputs][rows]
Head head_declare(Weights *weights, const DenseSpec *spec) {
    Head head = {.weights = weights,
                 .kernels = SIMD_SELECT(matrix_kernels),
                 .input_width = ROUND_UP(spec->inputs, LANES),
                 .inputs = spec->inputs,
                 .outputs = spec->outputs};
    Tensor weight = {.name = "weight",
                     .rows = spec->outputs,
                     .columns = spec->inputs,
                     .row_stride = head.input_width,
                     .column_stride = 1,
                     .size = spec->outputs * head.input_width,
                     .start = spec->weight_init};
    head.weight = weights_declare(weights, spec->name, weight);
    head.bias = weights_declare_vector(weights, spec->name, "bias", spec->outputs, spec->bias_init);
    return head;
}

void head_forward(const Head *head, const float *x, int rows, float *y, int y_stride) {
    const float *values = head->weights->values;
    for (ptrdiff_t out = 0; out < head->outputs; out++)
        head->kernels->row_dots(x, head->input_width, rows, head->input_width,
                                values + head->weight + out * head->input_width,
                                values[head->bias + out], y + out * y_stride);
}

// dx = dyᵀ·W, which is [rows][outputs] times [outputs][inputs].
GemmArgs head_input_product(const Head *head, const float *dy, int y_stride, int rows, float *dx) {
    return (GemmArgs){.rows = rows,
                      .depth = head->outputs,
                      .columns = head->input_width,
                      .a = dy,
                      .a_row_stride = 1,
                      .a_depth_stride = y_stride,
                      .b = head->weights->values + head->weight,
                      .b_stride = head->input_width,
                      .c = dx,
                      .c_stride = head->input_width};
}

// dW += dy·x, which is [outputs][rows] times [rows][inputs], and db += the sum of dy over the
// batch.
void head_weight_gradient(const Head *head, const float *x, const float *dy, int y_stride, int rows,
                          float *gradients) {
    float *weight = gradients + head->weight;
    head->kernels->multiply(&(GemmArgs){.rows = head->outputs,
                                        .depth = rows,
                                        .columns = head->input_width,
                                        .a = dy,
                                        .a_row_stride = y_stride,
                                        .a_depth_stride = 1,
                                        .b = x,
                                        .b_stride = head->input_width,
                                        .start = weight,
                                        .start_stride = head->input_width,
                                        .c = weight,
                                        .c_stride = head->input_width});
    for (ptrdiff_t out = 0; out < head->outputs; out++) {
        // The padding of x need not be zero (a sigmoid makes it ½), but that of the weights must.
        for (int in = head->inputs; in < head->input_width; in++)
            weight[out * head->input_width + in] = 0;
        gradients[head->bias + out] += sum_of(dy + out * y_stride, rows);
    }
}
