// Deep Sets (Zaheer and others, 2017): a function of T tokens xₜ that does not depend on their
// order.
//     y = ρ(Σₜ φ(xₜ)),    φ(x) = φ₁(ReLU(φ₀(x)))
// φ₀, φ₁ and ρ are linear layers. Since φ₁ is linear, it is applied once, to the mean over the
// tokens. For one sample the steps and their shapes are
//     hidden = ReLU(φ₀(x))            [T][token_size] → [T][hidden]
//     mean   = Σₜ hiddenₜ / T         [hidden]
//     sum    = pool_factor · φ₁(mean) [hidden]
//     y      = ρ(sum)                 [outputs]
// With POOLING_MAX, the maximum of each hidden unit over the tokens takes the place of its mean.
#include "nn/deep_sets.h"

#include <math.h>
#include <string.h>

#include "nn/dense.h"
#include "nn/scratch_pool.h"

enum { BLOCK_ROWS = 3 * LANES };

typedef struct {
    float *hidden, *hidden_gradient; // of one row, [tokens][width]
    float *pooled, *pooled_gradient; // [BLOCK_ROWS][width]
    float *sum, *sum_gradient;       // likewise
    float *output;                   // [BLOCK_ROWS][rho.width]; then its gradient
} Scratch;

typedef struct {
    Encoder encoder;
    DeepSetsSpec spec;
    // T to pool by a sum, and 1 otherwise.
    float pool_factor;
    Dense phi0, phi1, rho;
    Scratch *scratch; // of each thread
} DeepSets;

static void repack(Encoder *encoder) {
    const DeepSets *sets = (const DeepSets *)encoder;
    dense_repack(&sets->phi1);
    dense_repack(&sets->rho);
}

static void scale(float *values, int count, float factor) {
    for (int i = 0; i < count; i++)
        values[i] *= factor;
}

// With a from_stride of 0, one row is copied to all.
static void copy_rows(float *to, size_t to_stride, const float *from, size_t from_stride, int rows,
                      int columns) {
    for (int row = 0; row < rows; row++)
        memcpy(to + row * to_stride, from + row * from_stride, columns * sizeof(float));
}

static void phi0_forward(const DeepSets *sets, const float *tokens, float *hidden) {
    dense_forward(&sets->phi0, tokens, sets->spec.token_size, sets->spec.tokens, hidden);
}

static void forward(Encoder *encoder, const EncoderRows *rows, float *output, int output_stride) {
    const DeepSets *sets = (const DeepSets *)encoder;
    const Scratch *scratch = &sets->scratch[rows->thread_index];
    int width = sets->phi0.width, tokens = sets->spec.tokens, size = rows->count * width;
    bool takes_max = sets->spec.pooling == POOLING_MAX;
    // φ₀ and the pooling over the tokens, one sample at a time.
    memset(scratch->pooled, 0, size * sizeof(float));
    for (int row = 0; row < rows->count; row++) {
        phi0_forward(sets, rows->input + (size_t)row * rows->input_stride, scratch->hidden);
        float *pooled = scratch->pooled + row * width;
        if (takes_max)
            sets->phi0.kernels->column_maxima(scratch->hidden, tokens, width, pooled);
        else
            sets->phi0.kernels->add_column_sums(scratch->hidden, width, tokens, width, pooled);
    }
    if (!takes_max)
        scale(scratch->pooled, size, 1 / (float)tokens);

    // φ₁ and ρ, for all the samples of the block at once.
    dense_forward(&sets->phi1, scratch->pooled, width, rows->count, scratch->sum);
    scale(scratch->sum, size, sets->pool_factor);
    dense_forward(&sets->rho, scratch->sum, width, rows->count, scratch->output);
    copy_rows(output, output_stride, scratch->output, sets->rho.width, rows->count,
              encoder->outputs);
}

static void backward(Encoder *encoder, const EncoderRows *rows, const float *output_gradient,
                     int output_stride, float *gradients) {
    const DeepSets *sets = (const DeepSets *)encoder;
    const Scratch *scratch = &sets->scratch[rows->thread_index];
    int width = sets->phi0.width, tokens = sets->spec.tokens, count = rows->count;

    // Back through ρ.
    copy_rows(scratch->output, sets->rho.width, output_gradient, output_stride, count,
              encoder->outputs);
    dense_weight_gradient(&sets->rho, scratch->sum, width, scratch->output, count, gradients);
    dense_input_gradient(&sets->rho, scratch->output, count, scratch->sum_gradient, false);

    // Back through φ₁.
    scale(scratch->sum_gradient, count * width, sets->pool_factor);
    dense_weight_gradient(&sets->phi1, scratch->pooled, width, scratch->sum_gradient, count,
                          gradients);
    dense_input_gradient(&sets->phi1, scratch->sum_gradient, count, scratch->pooled_gradient,
                         false);

    // Back through the pooling and φ₀. A mean gives each token 1/T of its gradient, and a maximum
    // gives all to one. The hidden layer is computed again, which costs less than fetching it from
    // a distant cache.
    bool takes_max = sets->spec.pooling == POOLING_MAX;
    if (!takes_max)
        scale(scratch->pooled_gradient, count * width, 1 / (float)tokens);
    for (int row = 0; row < count; row++) {
        const float *input = rows->input + (size_t)row * rows->input_stride;
        phi0_forward(sets, input, scratch->hidden);
        const float *pooled_gradient = scratch->pooled_gradient + row * width;
        if (takes_max) {
            memset(scratch->hidden_gradient, 0, sizeof(float) * tokens * width);
            sets->phi0.kernels->column_maxima_backward(scratch->hidden, tokens, width,
                                                       scratch->pooled + row * width,
                                                       pooled_gradient, scratch->hidden_gradient);
        } else {
            copy_rows(scratch->hidden_gradient, width, pooled_gradient, 0, tokens, width);
        }
        dense_activation_gradient(&sets->phi0, scratch->hidden, tokens, scratch->hidden_gradient);
        dense_weight_gradient(&sets->phi0, input, sets->spec.token_size, scratch->hidden_gradient,
                              tokens, gradients);
    }
}

// Weights and biases start uniform within ±1/√inputs.
static Dense declare(Weights *weights, DenseSpec spec) {
    spec.weight_init = spec.bias_init = (Initializer){INIT_UNIFORM, 1 / sqrt(spec.inputs)};
    return dense_declare(weights, &spec);
}

static Scratch create_scratch(const DeepSets *sets, ScratchPool *pool) {
    size_t width = sets->phi0.width, row = width * sets->spec.tokens, block = width * BLOCK_ROWS;
    size_t outputs = (size_t)sets->rho.width * BLOCK_ROWS;
    return (Scratch){.hidden = SCRATCH_ARRAY(pool, float, row),
                     .hidden_gradient = SCRATCH_ARRAY(pool, float, row),
                     .pooled = SCRATCH_ARRAY(pool, float, block),
                     .pooled_gradient = SCRATCH_ARRAY(pool, float, block),
                     .sum = SCRATCH_ARRAY(pool, float, block),
                     .sum_gradient = SCRATCH_ARRAY(pool, float, block),
                     .output = SCRATCH_ARRAY(pool, float, outputs)};
}

// A product costs two FLOP for each weight that it uses. φ₀ is applied to every token, and φ₁ and ρ
// once for each sample.
EncoderCost deep_sets_cost(const DeepSetsSpec *spec) {
    double hidden = spec->hidden, inputs = (double)spec->tokens * spec->token_size;
    double outputs = spec->pooling == POOLING_FLATTEN ? inputs : hidden;
    int width = ROUND_UP(spec->hidden, LANES);
    return (EncoderCost){
        .outputs = outputs,
        .block_rows = BLOCK_ROWS,
        .flop = 2 * hidden * (inputs + hidden + outputs),
        .weights = hidden * (spec->token_size + hidden + 2) + (hidden + 1) * outputs,
        .scratch = width * (2.0 * spec->tokens + 4 * BLOCK_ROWS) + outputs * BLOCK_ROWS};
}

Encoder *deep_sets_create(Weights *weights, const void *deep_sets_spec, int threads) {
    const DeepSetsSpec *spec = deep_sets_spec;
    DeepSets *sets = ARENA_NEW(weights->arena, DeepSets);
    Scratch *scratch = ARENA_ARRAY(weights->arena, Scratch, threads);
    if (!sets || !scratch)
        return NULL;
    EncoderCost cost = deep_sets_cost(spec);
    *sets =
        (DeepSets){.encoder = {(int)cost.outputs, BLOCK_ROWS, cost.flop, repack, forward, backward},
                   .pool_factor = spec->pooling == POOLING_FLATTEN ? (float)spec->tokens : 1,
                   .spec = *spec,
                   .scratch = scratch};
    int hidden = spec->hidden;
    sets->phi0 = declare(weights, (DenseSpec){"phi.0", spec->token_size, hidden, ACTIVATION_RELU,
                                              .skips_input_gradient = true});
    sets->phi1 = declare(weights, (DenseSpec){"phi.1", hidden, .outputs = hidden});
    sets->rho = declare(weights, (DenseSpec){"rho", hidden, .outputs = sets->encoder.outputs});
    // The first layout only measures one thread's memory.
    ScratchPool pool = {0};
    create_scratch(sets, &pool);
    scratch_pool_fill(&pool, threads, weights->arena);
    for (int thread_index = 0; thread_index < threads; thread_index++)
        scratch[thread_index] = create_scratch(sets, &pool);
    return weights->arena->failed ? NULL : &sets->encoder;
}
