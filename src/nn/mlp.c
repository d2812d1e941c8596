#include "nn/mlp.h"

#include <stddef.h>
#include <stdio.h>
#include <string.h>

static MlpLayer declare_layer(Weights *weights, const MlpSpec *spec, const DenseSpec *dense) {
    MlpLayer layer = {.dense = dense_declare(weights, dense)};
    size_t size = (size_t)spec->batch * (size_t)layer.dense.width;
    layer.output = layer.passed = ARENA_ARRAY(weights->arena, float, size);
    layer.gradient = ARENA_ARRAY(weights->arena, float, size);
    if (spec->dropout > 0) {
        layer.mask = ARENA_ARRAY(weights->arena, float, size);
        layer.passed = ARENA_ARRAY(weights->arena, float, size);
    }
    return layer;
}

Mlp mlp_declare(Weights *weights, const MlpSpec *spec) {
    Mlp mlp = {.layers = ARENA_ARRAY(weights->arena, MlpLayer, spec->hidden_layers),
               .hidden_layers = spec->hidden_layers,
               .dropout = spec->dropout,
               .dropout_kernels = SIMD_SELECT(dropout_kernels),
               .stride = ROUND_UP(spec->batch, LANES)};
    char name[48];
    for (int i = 0; mlp.layers && i < spec->hidden_layers; i++) {
        snprintf(name, sizeof name, "%s.%d", spec->name, i);
        DenseSpec dense = {.name = name,
                           .inputs = i == 0 ? spec->inputs : spec->hidden,
                           .outputs = spec->hidden,
                           .activation = spec->activation,
                           .weight_start = spec->hidden_start,
                           .skips_input_gradient = i == 0 && !spec->needs_input_gradient};
        mlp.layers[i] = declare_layer(weights, spec, &dense);
    }
    snprintf(name, sizeof name, "%s.%d", spec->name, spec->hidden_layers);
    mlp.head = head_declare(weights, &(DenseSpec){.name = name,
                                                  .inputs = spec->hidden,
                                                  .outputs = spec->outputs,
                                                  .weight_start = spec->head_start});
    mlp.output = ARENA_ARRAY(weights->arena, float, (size_t)spec->outputs *mlp.stride);
    mlp.output_gradient = ARENA_ARRAY(weights->arena, float, (size_t)spec->outputs *mlp.stride);
    return mlp;
}

void mlp_refresh(const Mlp *mlp) {
    for (int i = 0; i < mlp->hidden_layers; i++)
        dense_refresh(&mlp->layers[i].dense);
}

// Where the rows start in any hidden layer's arrays.
static ptrdiff_t hidden_offset(const Mlp *mlp, MlpRows rows) {
    return (ptrdiff_t)rows.first * mlp->head.input_width;
}

static const float *layer_input(const Mlp *mlp, int layer, MlpRows rows, int *stride) {
    *stride = layer == 0 ? rows.x_stride : mlp->head.input_width;
    return (layer == 0 ? rows.x : mlp->layers[layer - 1].passed) + (ptrdiff_t)rows.first * *stride;
}

void mlp_forward(const Mlp *mlp, MlpRows rows, LaneRng *rng) {
    ptrdiff_t at = hidden_offset(mlp, rows);
    int stride = 0;
    for (int i = 0; i < mlp->hidden_layers; i++) {
        const MlpLayer *layer = &mlp->layers[i];
        const float *x = layer_input(mlp, i, rows, &stride);
        dense_forward(&layer->dense, x, stride, rows.count, layer->output + at);
        if (layer->mask && !rng)
            memcpy(layer->passed + at, layer->output + at,
                   sizeof(float) * rows.count * layer->dense.width);
        else if (layer->mask)
            mlp->dropout_kernels->forward(rng, mlp->dropout, layer->output + at,
                                          rows.count * layer->dense.width, layer->mask + at,
                                          layer->passed + at);
    }
    head_forward(&mlp->head, layer_input(mlp, mlp->hidden_layers, rows, &stride), rows.count,
                 mlp->output + rows.first, mlp->stride);
}

void mlp_backward(const Mlp *mlp, MlpRows rows) {
    ptrdiff_t at = hidden_offset(mlp, rows);
    head_input_gradient(&mlp->head, mlp->output_gradient + rows.first, mlp->stride, rows.count,
                        mlp->layers[mlp->hidden_layers - 1].gradient + at);
    for (int i = mlp->hidden_layers - 1; i >= 0; i--) {
        const MlpLayer *layer = &mlp->layers[i];
        float *gradient = layer->gradient + at;
        if (layer->mask)
            mlp->dropout_kernels->backward(layer->mask + at, rows.count * layer->dense.width,
                                           gradient);
        dense_activation_gradient(&layer->dense, layer->output + at, rows.count, gradient);
        if (i > 0)
            dense_input_gradient(&layer->dense, gradient, rows.count,
                                 mlp->layers[i - 1].gradient + at, false);
    }
}

void mlp_input_gradient(const Mlp *mlp, MlpRows rows, float *dx, bool accumulate) {
    const MlpLayer *layer = &mlp->layers[0];
    dense_input_gradient(&layer->dense, layer->gradient + hidden_offset(mlp, rows), rows.count,
                         dx + (ptrdiff_t)rows.first * layer->dense.input_width, accumulate);
}

void mlp_weight_gradient(const Mlp *mlp, int layer, MlpRows rows) {
    int stride = 0;
    const float *x = layer_input(mlp, layer, rows, &stride);
    float *gradients = mlp->head.weights->gradients;
    if (layer == mlp->hidden_layers)
        head_weight_gradient(&mlp->head, x, mlp->output_gradient + rows.first, mlp->stride,
                             rows.count, gradients);
    else
        dense_weight_gradient(&mlp->layers[layer].dense, x, stride,
                              mlp->layers[layer].gradient + hidden_offset(mlp, rows), rows.count,
                              gradients);
}
