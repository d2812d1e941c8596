#include "nn/transformer/model.h"

#include <math.h>
#include <stdio.h>

enum { NAME_SIZE = 48 };

// The kinds of attention are described in nn/transformer.h. The scale is 1 / √d.
static Heads heads_of(const TransformerSpec *spec) {
    if (spec->attention == ATTENTION_GROUPS)
        return (Heads){spec->d_model, spec->num_heads, 1, spec->d_model,
                       1 / sqrtf((float)spec->d_model)};
    int width = spec->d_model / (spec->attention == ATTENTION_SPLIT ? spec->num_heads : 1);
    return (Heads){spec->num_heads, width, width, 1, 1 / sqrtf((float)width)};
}

EncoderCost transformer_cost(const TransformerSpec *spec) {
    Heads heads = heads_of(spec);
    double size = spec->d_model, inner = (double)heads.count * heads.width;
    double hidden = spec->dim_feedforward, tokens = spec->tokens, blocks = spec->num_blocks;
    double embeds = spec->d_model != spec->token_size;
    double matrices = size * (embeds * spec->token_size + blocks * (4 * inner + 2 * hidden));
    double weights = matrices + embeds * size + blocks * (3 * inner + hidden + 6 * size);
    double features = blocks * (4 * inner + heads.count + 4 * size + hidden + 2) + 4 * inner +
                      3 * size + spec->token_size;
    double softmax = LANES * blocks * heads.count * tokens * tokens;
    return (EncoderCost){.outputs = size * (spec->pooling == POOLING_FLATTEN ? tokens : 1),
                         .flop = 2 * tokens * (matrices + blocks * 2 * inner * tokens),
                         .block_rows = LANES,
                         .weights = weights,
                         .scratch = LANES * (weights + features * tokens) +
                                    MIN(softmax, MAX_KEPT_WEIGHTS)};
}

// PyTorch's default: weights and biases are uniform within ±1 / √inputs.
static Linear declare_linear(Weights *weights, const char *name, int inputs, int outputs) {
    Initializer start = {INIT_UNIFORM, 1 / sqrt(inputs)};
    Tensor weight = {.name = "weight",
                     .rows = outputs,
                     .columns = inputs,
                     .row_stride = inputs,
                     .column_stride = 1,
                     .size = (int)MIN((int64_t)inputs * outputs, INT32_MAX),
                     .start = start};
    Linear linear = {inputs, outputs, .weight = weights_declare(weights, name, weight)};
    linear.bias = weights_declare_vector(weights, name, "bias", outputs, start);
    return linear;
}

static Norm declare_norm(Weights *weights, const char *name, int size) {
    Initializer one = {INIT_CONSTANT, 1};
    Norm norm = {size, .scale = weights_declare_vector(weights, name, "weight", size, one)};
    norm.shift = weights_declare_vector(weights, name, "bias", size, (Initializer){0});
    return norm;
}

static const char *layer_name(char name[NAME_SIZE], int block, const char *layer) {
    snprintf(name, NAME_SIZE, "block.%d.%s", block, layer);
    return name;
}

static Block declare_block(Weights *weights, const Transformer *model, int index) {
    int size = model->spec.d_model, inner = model->heads.count * model->heads.width;
    int hidden = model->spec.dim_feedforward;
    char name[NAME_SIZE];
    Block block;
    block.query = declare_linear(weights, layer_name(name, index, "query"), size, inner);
    block.key = declare_linear(weights, layer_name(name, index, "key"), size, inner);
    block.value = declare_linear(weights, layer_name(name, index, "value"), size, inner);
    block.merge = declare_linear(weights, layer_name(name, index, "merge"), inner, size);
    block.norm1 = declare_norm(weights, layer_name(name, index, "norm1"), size);
    block.expand = declare_linear(weights, layer_name(name, index, "expand"), size, hidden);
    block.contract = declare_linear(weights, layer_name(name, index, "contract"), hidden, size);
    block.norm2 = declare_norm(weights, layer_name(name, index, "norm2"), size);
    return block;
}

Encoder *transformer_create(Weights *weights, const void *transformer_spec, int threads) {
    const TransformerSpec *spec = transformer_spec;
    Transformer *model = ARENA_NEW(weights->arena, Transformer);
    Block *blocks = ARENA_ARRAY(weights->arena, Block, spec->num_blocks);
    if (!model || !blocks)
        return NULL;
    EncoderCost cost = transformer_cost(spec);
    *model = (Transformer){.encoder = {(int)cost.outputs, LANES, .flop = cost.flop},
                           .spec = *spec,
                           .weights = weights,
                           .heads = heads_of(spec),
                           .blocks = blocks};
    if (spec->d_model != spec->token_size)
        model->embed = declare_linear(weights, "embed", spec->token_size, spec->d_model);
    for (int i = 0; i < spec->num_blocks; i++)
        blocks[i] = declare_block(weights, model, i);
    model->size = weights->size;
    SIMD_SELECT(transformer_init)(model, threads);
    return weights->arena->failed ? NULL : &model->encoder;
}
