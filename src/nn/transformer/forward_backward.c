// The encoder's two passes. Forward, for each row:
//
//   [tokens][token_size] → embed, if the sizes differ → [tokens][d_model] → the blocks → pooling
//
// Pooling flattens the tokens or takes their mean or maximum. The rows are copied into the layout
// of activations.h at the start, and out of it at the end.
#include <string.h>

#include "nn/transformer/block.h"
#include "nn/transformer/linear.h"

// As many rows as a register has lanes.
typedef struct {
    Pass pass;
    int first, count; // among the call's rows
    NativeVec *tokens, *embedded;
    NativeBits *token_hashes;
    BlockActivations *blocks;
} RowGroup;

struct Scratch {
    RowGroup groups[VECS_PER_WIDE];
    BlockWork work;
    NativeVec *gradient;
    uint32_t *unit_hashes; // [blocks][block_units]
};

// Room for whole tiles. Twice an odd number keeps a column's features in different cache sets.
static ptrdiff_t stride_for(int columns) {
    return ROUND_UP(ROUND_UP(columns, ATTENTION_TILE), LINEAR_TILE) | 2;
}

// MurmurHash3's finaliser.
WIDE_INLINE NativeBits mix_bits(NativeBits x) {
    x = (x ^ x >> 16) * 0x85ebca6bu;
    x = (x ^ x >> 13) * 0xc2b2ae35u;
    return x ^ x >> 16;
}

WIDE_INLINE NativeBits counting_from(uint32_t first) {
    static const uint32_t steps[LANES] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return *(const UnalignedBits *)steps + first;
}

WIDE_INLINE NativeBits odd_hashes(uint64_t key, NativeBits stream, NativeBits index) {
    return mix_bits(mix_bits(mix_bits(stream ^ (uint32_t)key) + (uint32_t)(key >> 32)) ^ index) | 1;
}

static int unit_count(const TransformerSpec *spec) {
    return ROUND_UP(spec->num_blocks * block_units(spec), LANES);
}

static void draw_unit_hashes(const TransformerSpec *spec, uint64_t key, uint32_t *hashes) {
    const NativeBits no_row = ~(NativeBits){0};
    for (int i = 0; i < unit_count(spec); i += NATIVE_LANES)
        *(UnalignedBits *)(hashes + i) = odd_hashes(key, no_row, counting_from(i));
}

static void draw_token_hashes(RowGroup *group, const EncoderRows *rows) {
    const NativeBits zero = {0};
    uint32_t row = rows->first + group->first;
    uint64_t key = rows->dropout_key;
    for (uint32_t c = 0; c < (uint32_t)group->pass.columns; c++) {
        if (group->pass.is_single_row)
            group->token_hashes[c] = odd_hashes(key, zero + row, counting_from(c * NATIVE_LANES));
        else
            group->token_hashes[c] = odd_hashes(key, counting_from(row), zero + c);
    }
}

static void begin_pass(const Transformer *model, const EncoderRows *rows, bool is_single_row,
                       RowGroup *group) {
    Pass *pass = &group->pass;
    float rate = rows->dropout_key ? model->spec.dropout : 0;
    pass->is_single_row = is_single_row;
    pass->columns = is_single_row ? DIVIDE_UP(pass->tokens, NATIVE_LANES) : pass->tokens;
    pass->stride = stride_for(pass->columns);
    pass->weights = model->weights->values;
    pass->threshold = (int32_t)(INT32_MIN + (int64_t)(rate * 0x1p32));
    pass->gain = 1 / (1 - rate);
    group->count = CLAMP(rows->count - group->first, 0, NATIVE_LANES);
    draw_token_hashes(group, rows);
}

// Where a feature of one of a group's rows lies among the activations, for token 0; then it goes by
// `step`.
static ptrdiff_t place_of(const Pass *pass, int row, int feature, ptrdiff_t *step) {
    *step = pass->is_single_row ? 1 : NATIVE_LANES;
    return feature * pass->stride * NATIVE_LANES + row;
}

// Fills activations from rows of [tokens][features]. The other lanes get zeros, and add no
// gradient.
static void read_rows(const RowGroup *group, const float *rows, ptrdiff_t row_stride, int features,
                      NativeVec *activations) {
    const Pass *pass = &group->pass;
    if (group->count < NATIVE_LANES)
        memset(activations, 0, features * pass->stride * sizeof(NativeVec));
    for (int row = 0; row < group->count; row++) {
        const float *from = rows + (group->first + row) * row_stride;
        for (int f = 0; f < features; f++) {
            ptrdiff_t step = 0;
            float *to = (float *)activations + place_of(pass, row, f, &step);
            for (ptrdiff_t t = 0; t < pass->tokens; t++)
                to[t * step] = from[t * features + f];
        }
    }
}

static float mean_of(const float *values, ptrdiff_t step, int count) {
    float sum = 0;
    for (int i = 0; i < count; i++)
        sum += values[i * step];
    return sum / (float)count;
}

// The first token with the greatest value.
static ptrdiff_t argmax_of(const float *values, ptrdiff_t step, int count) {
    ptrdiff_t best = 0;
    float greatest = values[0];
    for (ptrdiff_t i = 1; i < count; i++) {
        best = values[i * step] > greatest ? i : best;
        greatest = MAX(values[i * step], greatest);
    }
    return best;
}

static void pool(const TransformerSpec *spec, const RowGroup *group, float *rows,
                 ptrdiff_t row_stride) {
    const float *activations = (const float *)group->blocks[spec->num_blocks - 1].norm2.output;
    for (int row = 0; row < group->count; row++) {
        float *to = rows + (group->first + row) * row_stride;
        for (int f = 0; f < spec->d_model; f++) {
            ptrdiff_t step = 0;
            const float *from = activations + place_of(&group->pass, row, f, &step);
            if (spec->pooling == POOLING_MEAN)
                to[f] = mean_of(from, step, spec->tokens);
            else if (spec->pooling == POOLING_MAX)
                to[f] = from[step * argmax_of(from, step, spec->tokens)];
            else
                for (ptrdiff_t t = 0; t < spec->tokens; t++)
                    to[t * spec->d_model + f] = from[t * step];
        }
    }
}

// The gradient of a maximum goes to the token that attained it.
static void max_pool_backward(const TransformerSpec *spec, const RowGroup *group, const float *rows,
                              ptrdiff_t row_stride, NativeVec *activations) {
    const float *outputs = (const float *)group->blocks[spec->num_blocks - 1].norm2.output;
    memset(activations, 0, spec->d_model * group->pass.stride * sizeof(NativeVec));
    for (int row = 0; row < group->count; row++) {
        for (int f = 0; f < spec->d_model; f++) {
            ptrdiff_t step = 0, place = place_of(&group->pass, row, f, &step);
            place += step * argmax_of(outputs + place, step, spec->tokens);
            ((float *)activations)[place] = rows[(group->first + row) * row_stride + f];
        }
    }
}

static void pool_backward(const TransformerSpec *spec, const RowGroup *group, const float *rows,
                          ptrdiff_t row_stride, NativeVec *activations) {
    if (spec->pooling == POOLING_FLATTEN) {
        read_rows(group, rows, row_stride, spec->d_model, activations);
        return;
    }
    if (spec->pooling == POOLING_MAX) {
        max_pool_backward(spec, group, rows, row_stride, activations);
        return;
    }
    for (int f = 0; f < spec->d_model; f++) {
        NativeVec share = {0};
        for (int row = 0; row < group->count; row++)
            share[row] = rows[(group->first + row) * row_stride + f] / (float)spec->tokens;
        for (int t = 0; t < spec->tokens; t++)
            activations[f * group->pass.stride + t] = share;
    }
}

// Returns the number of groups that hold rows.
static int encode(const Transformer *model, const EncoderRows *rows, bool is_single_row) {
    Scratch *scratch = &model->scratch[rows->thread_index];
    int groups = DIVIDE_UP(rows->count, NATIVE_LANES);
    draw_unit_hashes(&model->spec, rows->dropout_key, scratch->unit_hashes);
    for (RowGroup *group = scratch->groups; group < scratch->groups + groups; group++) {
        begin_pass(model, rows, is_single_row, group);
        read_rows(group, rows->input, rows->input_stride, model->spec.token_size, group->tokens);
        if (group->embedded)
            linear_forward(&group->pass, &model->embed, group->tokens, group->embedded);
        for (int i = 0; i < model->spec.num_blocks; i++)
            block_forward(&group->pass, model, i, &group->blocks[i], &scratch->work);
    }
    return groups;
}

static void forward(Encoder *encoder, const EncoderRows *rows, float *output, int output_stride) {
    const Transformer *model = (const Transformer *)encoder;
    int groups = encode(model, rows, rows->count == 1);
    for (int i = 0; i < groups; i++)
        pool(&model->spec, &model->scratch[rows->thread_index].groups[i], output, output_stride);
}

static void group_backward(const Transformer *model, const Scratch *scratch,
                           const RowGroup *group) {
    for (int i = model->spec.num_blocks - 1; i >= 0; i--)
        block_backward(&group->pass, model, i, &group->blocks[i], &scratch->work,
                       scratch->gradient);
    if (group->embedded)
        linear_weight_gradient(&group->pass, &model->embed, group->tokens, scratch->gradient);
}

static void backward(Encoder *encoder, const EncoderRows *rows, const float *output_gradient,
                     int output_stride, float *gradients) {
    const Transformer *model = (const Transformer *)encoder;
    const Scratch *scratch = &model->scratch[rows->thread_index];
    if (rows->count == 1)
        encode(model, rows, false);
    // The last group first: it is the likeliest to be in the cache.
    for (int p = VECS_PER_WIDE - 1; p >= 0; p--) {
        const RowGroup *group = &scratch->groups[p];
        if (group->first >= rows->count) {
            memset(group->pass.gradients, 0, model->size * sizeof(NativeVec));
            continue;
        }
        pool_backward(&model->spec, group, output_gradient, output_stride, scratch->gradient);
        group_backward(model, scratch, group);
    }
    // The only place where lanes meet.
    for (int i = 0; i < model->size; i++) {
        Wide lanes;
        UNROLL
        for (int p = 0; p < VECS_PER_WIDE; p++)
            lanes.part[p] = scratch->groups[p].pass.gradients[i];
        gradients[i] += wide_sum(lanes);
    }
}

static RowGroup create_group(const Transformer *model, const Scratch *scratch, int first,
                             ScratchPool *pool) {
    const TransformerSpec *spec = &model->spec;
    Arena *arena = model->weights->arena;
    size_t stride = stride_for(spec->tokens);
    RowGroup group = {.first = first,
                      .tokens = SCRATCH_ARRAY(pool, NativeVec, stride * spec->token_size),
                      .token_hashes = SCRATCH_ARRAY(pool, NativeBits, stride),
                      .blocks = ARENA_ARRAY(arena, BlockActivations, spec->num_blocks)};
    group.pass = (Pass){.tokens = spec->tokens,
                        .gradients = SCRATCH_ARRAY(pool, NativeVec, model->size),
                        .token_hashes = group.token_hashes};
    if (model->embed.outputs > 0)
        group.embedded = SCRATCH_ARRAY(pool, NativeVec, stride * spec->d_model);
    const NativeVec *input = group.embedded ? group.embedded : group.tokens;
    for (ptrdiff_t i = 0; !arena->failed && i < spec->num_blocks; i++) {
        group.blocks[i] = block_activations_create(model, stride, pool);
        group.blocks[i].input = input;
        if (scratch->unit_hashes)
            group.blocks[i].unit_hashes = scratch->unit_hashes + i * block_units(spec);
        input = group.blocks[i].norm2.output;
    }
    return group;
}

static Scratch create_scratch(const Transformer *model, ScratchPool *pool) {
    size_t stride = stride_for(model->spec.tokens);
    Scratch scratch = {.work = block_work_create(model, stride, pool),
                       .gradient = SCRATCH_ARRAY(pool, NativeVec, stride * model->spec.d_model),
                       .unit_hashes = SCRATCH_ARRAY(pool, uint32_t, unit_count(&model->spec))};
    for (int p = 0; p < VECS_PER_WIDE; p++)
        scratch.groups[p] = create_group(model, &scratch, p * NATIVE_LANES, pool);
    return scratch;
}

void SIMD_NAME(transformer_init)(Transformer *model, int threads) {
    Arena *arena = model->weights->arena;
    model->encoder.forward = forward;
    model->encoder.backward = backward;
    model->scratch = ARENA_ARRAY(arena, Scratch, threads);
    ScratchPool pool = {0};
    create_scratch(model, &pool);
    scratch_pool_fill(&pool, threads, arena);
    for (int thread_index = 0; !arena->failed && thread_index < threads; thread_index++)
        model->scratch[thread_index] = create_scratch(model, &pool);
}
