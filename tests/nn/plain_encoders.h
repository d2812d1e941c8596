// The encoders as their definitions read, in double precision, for one row.
#pragma once

#include <stdio.h>

#include "nn/deep_sets.h"
#include "nn/set_attention.h"
#include "nn/transformer.h"
#include "support/check.h"

// [rows][columns]
typedef struct {
    int rows, columns;
    double *values;
} Matrix;

#define AT(matrix, row, column) (matrix).values[(row) * (matrix).columns + (column)]

typedef struct {
    const Weights *weights;
    Arena *arena;
    const Tensor *perturbed;    // may be NULL
    const double *perturbation; // added to that tensor
    uint64_t dropout_key;
    uint32_t row;
    char prefix[32]; // of the layers' names
} Plain;

static inline Matrix plain_matrix(const Plain *plain, int rows, int columns, const float *values) {
    Matrix matrix = {rows, columns, ARENA_ARRAY(plain->arena, double, rows *columns)};
    assert_that(matrix.values);
    for (int i = 0; values && i < rows * columns; i++)
        matrix.values[i] = values[i];
    return matrix;
}

static inline Matrix plain_tensor(const Plain *plain, const char *layer, const char *kind) {
    char name[64];
    snprintf(name, sizeof name, "%s%s.%s", plain->prefix, layer, kind);
    const Tensor *tensor = plain->weights->first;
    while (tensor && strcmp(tensor->name, name) != 0)
        tensor = tensor->next;
    assert_that(tensor);
    float *values = ARENA_ARRAY(plain->arena, float, tensor->size);
    assert_that(values);
    tensor_read(tensor, plain->weights->values, values);
    Matrix matrix = plain_matrix(plain, tensor->rows, tensor->columns, values);
    for (int i = 0; tensor == plain->perturbed && i < matrix.rows * matrix.columns; i++)
        matrix.values[i] += plain->perturbation[i];
    return matrix;
}

static inline Matrix plain_product(const Plain *plain, const char *layer, Matrix x, Matrix bias) {
    Matrix weight = plain_tensor(plain, layer, "weight");
    Matrix y = plain_matrix(plain, x.rows, weight.rows, NULL);
    assert_int_equal(weight.columns, x.columns);
    for (int t = 0; t < y.rows; t++) {
        for (int out = 0; out < y.columns; out++) {
            AT(y, t, out) = bias.values[out];
            for (int in = 0; in < x.columns; in++)
                AT(y, t, out) += AT(weight, out, in) * AT(x, t, in);
        }
    }
    return y;
}

static inline Matrix plain_linear(const Plain *plain, const char *layer, Matrix x) {
    return plain_product(plain, layer, x, plain_tensor(plain, layer, "bias"));
}

static inline Matrix plain_relu(Matrix x) {
    for (int i = 0; i < x.rows * x.columns; i++)
        x.values[i] = fmax(x.values[i], 0);
    return x;
}

static inline uint32_t plain_scramble(uint32_t x) {
    x = (x ^ x >> 16) * 0x85ebca6bu;
    x = (x ^ x >> 13) * 0xc2b2ae35u;
    return x ^ x >> 16;
}

static inline uint32_t plain_word(uint64_t key, uint32_t stream, uint32_t index) {
    uint32_t mixed = plain_scramble(stream ^ (uint32_t)key) + (uint32_t)(key >> 32);
    return plain_scramble(plain_scramble(mixed) ^ index) | 1;
}

static inline Matrix plain_dropout(const Plain *plain, double rate, int first_unit, Matrix x) {
    for (int t = 0; plain->dropout_key && t < x.rows; t++) {
        for (int f = 0; f < x.columns; f++) {
            uint32_t draw = plain_word(plain->dropout_key, plain->row, t) *
                            plain_word(plain->dropout_key, UINT32_MAX, first_unit + f);
            AT(x, t, f) *= ((draw ^ 0x80000000u) * 0x1p-32 > rate) / (1 - rate);
        }
    }
    return x;
}

static inline Matrix plain_sum(const Plain *plain, Matrix x, double factor) {
    Matrix sum = plain_matrix(plain, 1, x.columns, NULL);
    for (int i = 0; i < x.rows * x.columns; i++)
        sum.values[i % x.columns] += factor * x.values[i];
    return sum;
}

static inline Matrix plain_max(const Plain *plain, Matrix x) {
    Matrix max = plain_matrix(plain, 1, x.columns, NULL);
    for (int i = 0; i < x.rows * x.columns; i++)
        max.values[i % x.columns] =
            i < x.columns ? x.values[i] : fmax(max.values[i % x.columns], x.values[i]);
    return max;
}

// Of x + share · residual.
static inline Matrix plain_norm(const Plain *plain, const char *layer, Matrix x, Matrix residual,
                                double share) {
    Matrix scale = plain_tensor(plain, layer, "weight"), shift = plain_tensor(plain, layer, "bias");
    for (int t = 0; t < x.rows; t++) {
        double mean = 0, variance = 0;
        for (int f = 0; f < x.columns; f++) {
            AT(x, t, f) += share * AT(residual, t, f);
            mean += AT(x, t, f) / x.columns;
        }
        for (int f = 0; f < x.columns; f++)
            variance += pow(AT(x, t, f) - mean, 2) / x.columns;
        for (int f = 0; f < x.columns; f++)
            AT(x, t, f) =
                (AT(x, t, f) - mean) / sqrt(variance + 1e-5) * scale.values[f] + shift.values[f];
    }
    return x;
}

static inline Matrix plain_attention(const Plain *plain, const TransformerSpec *spec, Matrix x) {
    Matrix q = plain_linear(plain, "query", x), k = plain_linear(plain, "key", x);
    Matrix v = plain_linear(plain, "value", x), y = plain_matrix(plain, x.rows, v.columns, NULL);
    double *scores = plain_matrix(plain, 1, x.rows, NULL).values;
    bool groups = spec->attention == ATTENTION_GROUPS;
    int heads = groups ? spec->d_model : spec->num_heads, width = v.columns / heads;
    assert_int_equal(v.columns,
                     spec->d_model * (spec->attention == ATTENTION_SPLIT ? 1 : spec->num_heads));
#define FEATURE(e) (groups ? (e)*heads + head : head * width + (e))
    for (int pair = 0; pair < heads * x.rows; pair++) {
        int head = pair % heads, i = pair / heads;
        double largest = -INFINITY, total = 0;
        for (int j = 0; j < x.rows; j++) {
            scores[j] = 0;
            for (int e = 0; e < width; e++)
                scores[j] += AT(q, i, FEATURE(e)) * AT(k, j, FEATURE(e));
            scores[j] /= sqrt(groups ? spec->d_model : width);
            largest = fmax(largest, scores[j]);
        }
        for (int j = 0; j < x.rows; j++)
            total += scores[j] = exp(scores[j] - largest);
        for (int j = 0; j < x.rows; j++)
            for (int e = 0; e < width; e++)
                AT(y, i, head * width + e) += scores[j] / total * AT(v, j, FEATURE(e));
    }
#undef FEATURE
    return plain_linear(plain, "merge", y);
}

static inline Matrix plain_block(const Plain *plain, const TransformerSpec *spec, int index,
                                 Matrix x) {
    int size = spec->d_model, unit = index * (2 * size + spec->dim_feedforward);
    Matrix y = plain_dropout(plain, spec->dropout, unit, plain_attention(plain, spec, x));
    x = plain_norm(plain, "norm1", y, x, spec->use_resid);
    y = plain_dropout(plain, spec->dropout, unit + 2 * size, plain_linear(plain, "expand", x));
    y = plain_linear(plain, "contract", plain_relu(y));
    y = plain_dropout(plain, spec->dropout, unit + size, y);
    return plain_norm(plain, "norm2", y, x, spec->use_resid);
}

typedef Matrix PlainEncoder(Plain plain, const void *spec, const float *row);

static inline Matrix plain_transformer(Plain plain, const void *transformer, const float *row) {
    const TransformerSpec *spec = transformer;
    Matrix x = plain_matrix(&plain, spec->tokens, spec->token_size, row);
    if (spec->d_model != spec->token_size)
        x = plain_linear(&plain, "embed", x);
    for (int block = 0; block < spec->num_blocks; block++) {
        snprintf(plain.prefix, sizeof plain.prefix, "block.%d.", block);
        x = plain_block(&plain, spec, block, x);
    }
    if (spec->pooling == POOLING_MAX)
        return plain_max(&plain, x);
    return spec->pooling == POOLING_MEAN ? plain_sum(&plain, x, 1.0 / spec->tokens) : x;
}

static inline Matrix plain_deep_sets(Plain plain, const void *deep_sets, const float *row) {
    const DeepSetsSpec *spec = deep_sets;
    Matrix x = plain_matrix(&plain, spec->tokens, spec->token_size, row);
    double share = spec->pooling == POOLING_MEAN ? 1.0 / spec->tokens : 1;
    x = plain_relu(plain_linear(&plain, "phi.0", x));
    x = plain_linear(&plain, "phi.1", spec->pooling == POOLING_MAX ? plain_max(&plain, x) : x);
    return plain_linear(&plain, "rho", plain_sum(&plain, x, share));
}

static inline Matrix plain_set_attention(Plain plain, const void *set_attention, const float *row) {
    const SetAttentionSpec *spec = set_attention;
    int size = spec->token_size, count = 0;
    for (int i = size; i < spec->tokens * size; i++)
        count = row[i] != 0 ? i / size : count;
    Matrix members = plain_matrix(&plain, count, size, row + size), hidden = members;
    Matrix context = plain_matrix(&plain, 1, size, row);
    for (int layer = 0; layer < spec->layers; layer++) {
        snprintf(plain.prefix, sizeof plain.prefix, "set.%d.", layer);
        hidden = plain_relu(
            plain_product(&plain, "member", hidden, plain_linear(&plain, "context", context)));
        context = plain_max(&plain, hidden);
    }
    plain.prefix[0] = 0;
    Matrix scores = plain_linear(&plain, "set.score", hidden);
    Matrix y = plain_matrix(&plain, 1, spec->hidden + (1 + spec->heads) * size, NULL);
    for (int i = 0; i < spec->hidden + size; i++)
        y.values[i] = i < spec->hidden ? context.values[i] : row[i - spec->hidden];
    for (int head = 0; head < spec->heads; head++) {
        double total = 0;
        for (int i = 0; i < count; i++)
            total += exp(AT(scores, i, head));
        for (int i = 0; i < count * size; i++)
            y.values[spec->hidden + (1 + head) * size + i % size] +=
                exp(AT(scores, i / size, head)) / total * members.values[i];
    }
    return y;
}
