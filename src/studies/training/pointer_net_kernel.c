// The pointer's forward pass, with a candidate in each lane. For candidate i with the features f_i,
//     h_i = relu(embed·f_i + embed_bias)                    [POINTER_HIDDEN]
//     c   = max over i of h_i                               [POINTER_HIDDEN]
//     m_i = relu(mix·h_i + context·c + mix_bias)            [POINTER_HIDDEN]
//     o_i = head·m_i + head_bias                            [POINTER_OUTPUTS]
//     s_i = SHARPNESS·(o_i[0] + shortcut·f_i)               the score
// There is no backward pass, since an evolution strategy trains it.
#include "studies/training/pointer_net.h"

#include "simd/vec2.h"
#include "simd/wide_maths.h"

// Scores are scaled by this, so that weights of order 1 can choose firmly.
#define SHARPNESS 6.0f
// The score of a lane that holds no candidate.
#define NO_SCORE (-1e9f)

enum { ROWS_AT_ONCE = 3 };

// out [rows][LANES] = weights [rows][columns] · in [columns][LANES] + bias [rows], with a ReLU if
// `rectify` is set. `rows` is a multiple of ROWS_AT_ONCE.
WIDE_INLINE void apply_layer(const float *weights, const float *bias, int rows, int columns,
                             const float *in, bool rectify, float *out) {
    for (int row = 0; row < rows; row += ROWS_AT_ONCE) {
        Wide sum[ROWS_AT_ONCE];
        UNROLL
        for (int r = 0; r < ROWS_AT_ONCE; r++)
            sum[r] = wide_set(bias[row + r]);
        for (int column = 0; column < columns; column++) {
            Wide x = wide_load(in + column * LANES);
            UNROLL
            for (int r = 0; r < ROWS_AT_ONCE; r++)
                sum[r] = wide_fma(wide_set(weights[(row + r) * columns + column]), x, sum[r]);
        }
        UNROLL
        for (int r = 0; r < ROWS_AT_ONCE; r++)
            wide_store(out + (row + r) * LANES, rectify ? wide_max(sum[r], wide_zero()) : sum[r]);
    }
}

WIDE_INLINE float largest_lane(Wide values) {
    float lanes[LANES];
    wide_store(lanes, values);
    for (int width = LANES / 2; width > 0; width /= 2)
        for (int i = 0; i < width; i++)
            lanes[i] = MAX(lanes[i], lanes[i + width]);
    return lanes[0];
}

// Computes context·c + mix_bias once, since it is the same for all candidates.
static void pool_context(const PointerLayers *layers, const CandidateBlock *blocks, int count,
                         float bias[POINTER_HIDDEN]) {
    for (int row = 0; row < POINTER_HIDDEN; row++)
        bias[row] = layers->mix_bias[row];
    for (int unit = 0; unit < POINTER_HIDDEN; unit++) {
        Wide maximum = wide_zero();
        for (int i = 0; i < count; i += LANES)
            maximum = wide_max(maximum, wide_keep(mask_first(count - i),
                                                  wide_load(blocks[i / LANES].hidden[unit])));
        float pooled = largest_lane(maximum);
        for (int row = 0; row < POINTER_HIDDEN; row++)
            bias[row] += layers->context[row][unit] * pooled;
    }
}

// Returns the scores, which are also left in the block.
static Wide score_block(const PointerLayers *layers, const float *bias, WideMask lanes,
                        CandidateBlock *block) {
    float mixed[POINTER_HIDDEN * LANES];
    apply_layer((const float *)layers->mix, bias, POINTER_HIDDEN, POINTER_HIDDEN,
                (const float *)block->hidden, true, mixed);
    apply_layer((const float *)layers->head, layers->head_bias, POINTER_OUTPUTS, POINTER_HIDDEN,
                mixed, false, (float *)block->outputs);
    Wide score = wide_load(block->outputs[0]);
    for (int i = 0; i < POINTER_FEATURES; i++)
        score = wide_fma(wide_set(layers->shortcut[i]), wide_load(block->features[i]), score);
    score = wide_select(lanes, wide_scale(score, SHARPNESS), wide_set(NO_SCORE));
    wide_store(block->outputs[0], score);
    return score;
}

// A softmax in base 2 over the candidates' three directions u:
//     heading = Σ 2^(s_i − best)·(u_i[0] + (o_i[1]·u_i[1] + o_i[2]·u_i[2]) / 4).
// It is not normalised, since only its direction counts.
static Vec2f attend(const CandidateBlock *blocks, int count, float best) {
    WideVec2 sum = wide_vec2_zero();
    for (int i = 0; i < count; i += LANES) {
        const CandidateBlock *block = &blocks[i / LANES];
        WideVec2 direction = wide_vec2_load(block->direction_x[0], block->direction_y[0], 0);
        for (int k = 1; k < POINTER_DIRECTIONS; k++)
            direction = wide_vec2_add_scaled(
                direction, wide_scale(wide_load(block->outputs[k]), 0.25f),
                wide_vec2_load(block->direction_x[k], block->direction_y[k], 0));
        Wide below_best = wide_sub(wide_load(block->outputs[0]), wide_set(best));
        Wide weight = wide_exp2_in_range(wide_max(below_best, wide_set(-60)));
        sum = wide_vec2_select(mask_first(count - i), wide_vec2_add_scaled(sum, weight, direction),
                               sum);
    }
    return (Vec2f){wide_sum(sum.x), wide_sum(sum.y)};
}

Vec2f SIMD_NAME(pointer_net_kernel)(const PointerLayers *layers, CandidateBlock *blocks,
                                    int count) {
    for (CandidateBlock *block = blocks; block < blocks + DIVIDE_UP(count, LANES); block++)
        apply_layer((const float *)layers->embed, layers->embed_bias, POINTER_HIDDEN,
                    POINTER_FEATURES, (const float *)block->features, true, (float *)block->hidden);
    float bias[POINTER_HIDDEN];
    pool_context(layers, blocks, count, bias);
    Wide best = wide_set(NO_SCORE);
    for (int i = 0; i < count; i += LANES)
        best = wide_max(best, score_block(layers, bias, mask_first(count - i), &blocks[i / LANES]));
    return attend(blocks, count, largest_lane(best));
}
