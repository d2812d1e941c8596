// The layers are the permutation-equivariant ones of Deep Sets (Zaheer and others, 2017). With the
// members xᵢ as hᵢ⁰ and the context token as c⁰, layer l computes
//     hᵢˡ = ReLU(member·hᵢˡ⁻¹ + context·cˡ⁻¹ + bias)     [members][hidden]
//     cˡ  = max over i of hᵢˡ                            [hidden]
// so that from the second layer on, each member knows of the others. After the last layer, each
// head k takes a weighted mean of the members' own tokens:
//     aₖ = Σᵢ pᵢₖ·xᵢ,    pᵢₖ = softmax over i of scoreₖ·hᵢ     [token_size]
// The output is (c of the last layer, the context token, a of each head). The members of all the
// rows of a block are packed into one matrix, so each layer is one product.
#include "nn/set_attention.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/maths.h"
#include "nn/dense.h"
#include "nn/scratch_pool.h"

enum { BLOCK_ROWS = 3 * LANES, MAX_LAYERS = 8 };

// Costs are estimated for sets of this many members.
static const double usual_members = 8;

typedef struct {
    int first[BLOCK_ROWS + 1];        // each row's first member, and the end of the last row's
    float *members;                   // [members][token_size]
    float *hidden[MAX_LAYERS];        // h, [members][width]
    float *pooled[MAX_LAYERS];        // c, [BLOCK_ROWS][width]
    float *weights;                   // p, [heads][capacity]; then the gradient of the scores
    float *gradient, *gradient_below; // of h, [members][width]
    float *shift;                     // context·c + bias, [BLOCK_ROWS][width]; then its gradient
    float *pooled_gradient;           // [BLOCK_ROWS][width]
} Scratch;

typedef struct {
    Dense member, context;
} Layer;

typedef struct {
    Encoder encoder;
    SetAttentionSpec spec;
    int width, capacity; // of a row of h, and the most members in a block
    const MatrixKernels *kernels;
    Layer layers[MAX_LAYERS];
    Head score;
    Scratch *scratch; // of each thread
} SetAttention;

static void repack(Encoder *encoder) {
    const SetAttention *set = (const SetAttention *)encoder;
    for (const Layer *layer = set->layers; layer < set->layers + set->spec.layers; layer++) {
        dense_repack(&layer->member);
        dense_repack(&layer->context);
    }
}

static bool is_zero(const float *token, int size) {
    for (int i = 0; i < size; i++)
        if (token[i] != 0)
            return false;
    return true;
}

static void pack_members(const SetAttention *set, const EncoderRows *rows, Scratch *scratch) {
    ptrdiff_t size = set->spec.token_size;
    for (ptrdiff_t row = 0; row < rows->count; row++) {
        const float *members = rows->input + row * rows->input_stride + size;
        int count = 1;
        while (count < set->spec.tokens - 1 && !is_zero(members + count * size, (int)size))
            count++;
        memcpy(scratch->members + scratch->first[row] * size, members,
               sizeof(float) * count * size);
        scratch->first[row + 1] = scratch->first[row] + count;
    }
}

// A layer's two inputs, h and c of the layer below, with their strides.
typedef struct {
    const float *members, *context;
    int member_stride, context_stride;
} LayerInput;

static LayerInput layer_input(const SetAttention *set, const EncoderRows *rows, int layer) {
    const Scratch *scratch = &set->scratch[rows->thread_index];
    if (layer == 0)
        return (LayerInput){scratch->members, rows->input, set->spec.token_size,
                            rows->input_stride};
    return (LayerInput){scratch->hidden[layer - 1], scratch->pooled[layer - 1], set->width,
                        set->width};
}

static void layer_forward(const SetAttention *set, const EncoderRows *rows, int index) {
    const Scratch *scratch = &set->scratch[rows->thread_index];
    const Layer *layer = &set->layers[index];
    const int *first = scratch->first;
    LayerInput input = layer_input(set, rows, index);
    ptrdiff_t width = set->width;
    float *hidden = scratch->hidden[index];

    // The sums of a row's members all start from that row's context·c + bias.
    dense_forward(&layer->context, input.context, input.context_stride, rows->count,
                  scratch->shift);
    for (int row = 0; row < rows->count; row++)
        for (int i = first[row]; i < first[row + 1]; i++)
            memcpy(hidden + i * width, scratch->shift + row * width, sizeof(float) * width);
    GemmArgs product = dense_forward_product(&layer->member, input.members, input.member_stride,
                                             first[rows->count], hidden);
    product.start = hidden;
    product.start_stride = set->width;
    set->kernels->multiply(&product);
    for (int row = 0; row < rows->count; row++)
        set->kernels->column_maxima(hidden + first[row] * width, first[row + 1] - first[row],
                                    set->width, scratch->pooled[index] + row * width);
}

// Takes the gradients of the layer's h and c, and leaves those of the layer below in their place.
static void layer_backward(const SetAttention *set, const EncoderRows *rows, int index,
                           float *gradients) {
    Scratch *scratch = &set->scratch[rows->thread_index];
    const Layer *layer = &set->layers[index];
    const int *first = scratch->first;
    LayerInput input = layer_input(set, rows, index);
    ptrdiff_t width = set->width;
    int members = first[rows->count];
    float *gradient = scratch->gradient;

    // Back through the maximum and the ReLU. A row's shift has the sum of its members' gradients.
    for (int row = 0; row < rows->count; row++)
        set->kernels->column_maxima_backward(
            scratch->hidden[index] + first[row] * width, first[row + 1] - first[row], set->width,
            scratch->pooled[index] + row * width, scratch->pooled_gradient + row * width,
            gradient + first[row] * width);
    dense_activation_gradient(&layer->member, scratch->hidden[index], members, gradient);
    memset(scratch->shift, 0, sizeof(float) * rows->count * width);
    for (int row = 0; row < rows->count; row++)
        set->kernels->add_column_sums(gradient + first[row] * width, set->width,
                                      first[row + 1] - first[row], set->width,
                                      scratch->shift + row * width);

    // Back through the two products.
    GemmArgs product = dense_weight_product(&layer->member, input.members, input.member_stride,
                                            gradient, members, gradients);
    set->kernels->multiply(&product);
    dense_weight_gradient(&layer->context, input.context, input.context_stride, scratch->shift,
                          rows->count, gradients);
    if (index == 0)
        return;
    dense_input_gradient(&layer->member, gradient, members, scratch->gradient_below, false);
    dense_input_gradient(&layer->context, scratch->shift, rows->count, scratch->pooled_gradient,
                         false);
    scratch->gradient = scratch->gradient_below;
    scratch->gradient_below = gradient;
}

// Turns the scores of one head and row into the weights p, and writes a = Σ pᵢ·xᵢ.
static void attend(const float *restrict members, int count, int size, float *restrict weights,
                   float *restrict mean) {
    float best = weights[0], total = 0;
    for (int i = 1; i < count; i++)
        best = MAX(best, weights[i]);
    for (int i = 0; i < count; i++) {
        weights[i] = (float)maths_exp(MAX(weights[i] - best, -40));
        total += weights[i];
    }
    memset(mean, 0, sizeof(float) * size);
    for (int i = 0; i < count; i++, members += size) {
        weights[i] /= total;
        for (int f = 0; f < size; f++)
            mean[f] += weights[i] * members[f];
    }
}

// With gᵢ = da·xᵢ, the gradient of score i is pᵢ·(gᵢ − Σⱼ pⱼ·gⱼ). It replaces pᵢ.
static void attend_backward(const float *members, int count, int size, const float *mean_gradient,
                            float *weights, float *dots) {
    float expected = 0;
    for (int i = 0; i < count; i++, members += size) {
        float dot = 0;
        for (int f = 0; f < size; f++)
            dot += mean_gradient[f] * members[f];
        dots[i] = dot;
        expected += weights[i] * dot;
    }
    for (int i = 0; i < count; i++)
        weights[i] *= dots[i] - expected;
}

static void forward(Encoder *encoder, const EncoderRows *rows, float *output, int output_stride) {
    const SetAttention *set = (const SetAttention *)encoder;
    Scratch *scratch = &set->scratch[rows->thread_index];
    const int *first = scratch->first;
    ptrdiff_t hidden = set->spec.hidden, size = set->spec.token_size, last = set->spec.layers - 1;
    pack_members(set, rows, scratch);
    for (int layer = 0; layer <= last; layer++)
        layer_forward(set, rows, layer);
    head_forward(&set->score, scratch->hidden[last], first[rows->count], scratch->weights,
                 set->capacity);
    for (ptrdiff_t row = 0; row < rows->count; row++, output += output_stride) {
        memcpy(output, scratch->pooled[last] + row * set->width, sizeof(float) * hidden);
        memcpy(output + hidden, rows->input + row * rows->input_stride, sizeof(float) * size);
        for (ptrdiff_t head = 0; head < set->spec.heads; head++)
            attend(scratch->members + first[row] * size, first[row + 1] - first[row], (int)size,
                   scratch->weights + head * set->capacity + first[row],
                   output + hidden + (1 + head) * size);
    }
}

static void backward(Encoder *encoder, const EncoderRows *rows, const float *output_gradient,
                     int output_stride, float *gradients) {
    const SetAttention *set = (const SetAttention *)encoder;
    const Scratch *scratch = &set->scratch[rows->thread_index];
    const int *first = scratch->first;
    ptrdiff_t hidden = set->spec.hidden, size = set->spec.token_size, last = set->spec.layers - 1;
    int members = first[rows->count];

    // Back through the attention, to the last layer's h. Until then its gradient's memory is free.
    memset(scratch->pooled_gradient, 0, sizeof(float) * rows->count * set->width);
    for (ptrdiff_t row = 0; row < rows->count; row++, output_gradient += output_stride) {
        memcpy(scratch->pooled_gradient + row * set->width, output_gradient,
               sizeof(float) * hidden);
        for (ptrdiff_t head = 0; head < set->spec.heads; head++)
            attend_backward(scratch->members + first[row] * size, first[row + 1] - first[row],
                            (int)size, output_gradient + hidden + (1 + head) * size,
                            scratch->weights + head * set->capacity + first[row],
                            scratch->gradient);
    }
    head_weight_gradient(&set->score, scratch->hidden[last], scratch->weights, set->capacity,
                         members, gradients);
    GemmArgs product = head_input_product(&set->score, scratch->weights, set->capacity, members,
                                          scratch->gradient);
    set->kernels->multiply(&product);

    for (int layer = (int)last; layer >= 0; layer--)
        layer_backward(set, rows, layer, gradients);
}

// The weights start as random orthogonal matrices, and the biases at zero.
static Layer declare_layer(Weights *weights, const SetAttentionSpec *spec, int index) {
    char name[32];
    DenseSpec dense = {name, index == 0 ? spec->token_size : spec->hidden, spec->hidden,
                       .weight_init = {INIT_ORTHOGONAL, 0.5}, .skips_input_gradient = index == 0};
    snprintf(name, sizeof name, "set.%d.context", index);
    Layer layer = {.context = dense_declare(weights, &dense)};
    snprintf(name, sizeof name, "set.%d.member", index);
    dense.activation = ACTIVATION_RELU;
    dense.weight_init.scale = sqrt(2);
    dense.has_no_bias = true;
    layer.member = dense_declare(weights, &dense);
    return layer;
}

static Scratch create_scratch(const SetAttention *set, ScratchPool *pool) {
    size_t capacity = set->capacity, by_member = capacity * set->width,
           by_row = (size_t)BLOCK_ROWS * set->width;
    Scratch scratch = {.members = SCRATCH_ARRAY(pool, float, capacity * set->spec.token_size),
                       .weights = SCRATCH_ARRAY(pool, float, capacity * set->spec.heads),
                       .gradient = SCRATCH_ARRAY(pool, float, by_member),
                       .gradient_below = SCRATCH_ARRAY(pool, float, by_member),
                       .shift = SCRATCH_ARRAY(pool, float, by_row),
                       .pooled_gradient = SCRATCH_ARRAY(pool, float, by_row)};
    for (int layer = 0; layer < set->spec.layers; layer++) {
        scratch.hidden[layer] = SCRATCH_ARRAY(pool, float, by_member);
        scratch.pooled[layer] = SCRATCH_ARRAY(pool, float, by_row);
    }
    return scratch;
}

// A product costs two FLOP for each weight that it uses.
EncoderCost set_attention_cost(const SetAttentionSpec *spec) {
    double hidden = spec->hidden, layers = spec->layers, size = spec->token_size;
    double matrices = hidden * (size + (layers - 1) * hidden), scores = hidden * spec->heads;
    return (EncoderCost){.outputs = hidden + size * (1 + spec->heads),
                         .block_rows = BLOCK_ROWS,
                         .flop = 2 * (matrices + usual_members * (matrices + scores)),
                         .weights = 2 * matrices + layers * hidden + scores + spec->heads,
                         .scratch = BLOCK_ROWS * spec->tokens * (size + (layers + 2) * hidden)};
}

Encoder *set_attention_create(Weights *weights, const void *set_attention_spec, int threads) {
    const SetAttentionSpec *spec = set_attention_spec;
    SetAttention *set = ARENA_NEW(weights->arena, SetAttention);
    Scratch *scratch = ARENA_ARRAY(weights->arena, Scratch, threads);
    if (!set || !scratch)
        return NULL;
    EncoderCost cost = set_attention_cost(spec);
    *set = (SetAttention){
        .encoder = {(int)cost.outputs, BLOCK_ROWS, cost.flop, repack, forward, backward},
        .spec = *spec,
        .width = ROUND_UP(spec->hidden, LANES),
        .capacity = BLOCK_ROWS * (spec->tokens - 1),
        .kernels = SIMD_SELECT(matrix_kernels),
        .scratch = scratch};
    for (int layer = 0; layer < spec->layers; layer++)
        set->layers[layer] = declare_layer(weights, spec, layer);
    set->score = head_declare(weights, &(DenseSpec){"set.score", spec->hidden, spec->heads,
                                                    .weight_init = {INIT_ORTHOGONAL, 2}});
    // The first layout only measures one thread's memory.
    ScratchPool pool = {0};
    create_scratch(set, &pool);
    scratch_pool_fill(&pool, threads, weights->arena);
    for (int thread_index = 0; thread_index < threads; thread_index++)
        scratch[thread_index] = create_scratch(set, &pool);
    return weights->arena->failed ? NULL : &set->encoder;
}
