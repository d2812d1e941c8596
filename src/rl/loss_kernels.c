// The loss of proximal policy optimisation (PPO; Schulman and others, 2017), with the perturbed
// mean of robust policy optimisation (RPO; Rahman and Xue, 2022). Over a minibatch of n samples,
//     L = (1/n)·Σ (L_policy + vf_coef·L_value) − ent_coef·entropy
// Each function computes a term together with its gradient by the network's outputs, where
// backpropagation starts. A Gaussian's entropy depends on log_std alone, and update.c adds it.
// "Old" values are those stored during the rollout, and ε is clip_coef.
#include "rl/loss.h"

#include <math.h>

#include "simd/wide_maths.h"
#include "simd/wide_rng.h"

// Sixteen rows, of which `valid` belong to the minibatch.
typedef struct {
    int row;
    WideMask valid;
    Wide *sums; // [LOSS_TERMS]
} LossLanes;

WIDE_INLINE Wide load_field(const LossBatch *batch, SampleField field, int row) {
    return wide_load(batch->samples.field[field] + row);
}

WIDE_INLINE size_t output_index(const Mlp *network, int output, LossLanes lanes) {
    return (size_t)output * network->stride + lanes.row;
}

// The floor keeps the gradients of very unlikely actions from becoming subnormal.
WIDE_INLINE Wide floored_exp(Wide logarithm) {
    return wide_exp(wide_max(wide_set(-40), logarithm));
}

WIDE_INLINE void add_term(LossLanes lanes, LossTerm term, Wide value) {
    lanes.sums[term] = wide_add_where(lanes.valid, lanes.sums[term], value);
}

// The clipped surrogate loss, with the normalised advantage A:
//     r = π(a) / π_old(a)
//     L_policy = max(−A·r,  −A·clip(r, 1 − ε, 1 + ε))
// Returns dL_policy / d log π, which is −A·r, or 0 where the clipped term is the larger. It also
// adds two diagnostics: (r − 1) − ln r, which estimates the KL divergence, and whether |r − 1| > ε.
WIDE_INLINE Wide surrogate(const LossBatch *batch, LossLanes lanes, Wide log_prob) {
    float clip = (float)batch->settings->clip_coef;
    Wide log_ratio = wide_sub(log_prob, load_field(batch, SAMPLE_LOG_PROB, lanes.row));
    Wide ratio = floored_exp(log_ratio);
    Wide change = wide_sub(ratio, wide_set(1));
    Wide negative_advantage =
        wide_sub(wide_set(batch->advantage_mean), load_field(batch, SAMPLE_ADVANTAGE, lanes.row));
    negative_advantage = wide_scale(negative_advantage, batch->advantage_scale);
    Wide unclipped = wide_mul(negative_advantage, ratio);
    Wide clipped = wide_mul(negative_advantage, wide_clamp(ratio, 1 - clip, 1 + clip));
    add_term(lanes, LOSS_POLICY, wide_max(clipped, unclipped));
    add_term(lanes, LOSS_KL, wide_sub(change, log_ratio));
    add_term(lanes, LOSS_CLIPPED,
             wide_keep(wide_less(wide_set(clip), wide_abs(change)), wide_set(1)));
    return wide_keep(mask_not(wide_less(unclipped, clipped)), unclipped);
}

// The log-probability of the stored action, about a mean that RPO has moved by the perturbation u:
//     z = (a − (μ + u)) / σ,    log π(a) = peak_log_prob − ½·Σ z²
// On each axis its derivatives are
//     d log π / dμ = z / σ,    d log π / d ln σ = z² − 1
WIDE_INLINE void gaussian_policy_loss(const LossBatch *batch, LossLanes lanes) {
    const Mlp *actor = &batch->model->actor;
    int size = batch->model->actions.size;
    Wide z[MAX_ACTION_SIZE], log_prob = wide_set(batch->gaussian.peak_log_prob);
    for (int axis = 0; axis < size; axis++) {
        Wide mean = wide_add(wide_load(actor->output + output_index(actor, axis, lanes)),
                             wide_load(batch->perturbation[axis] + lanes.row));
        Wide residual = wide_sub(wide_load(batch->samples.action[axis] + lanes.row), mean);
        z[axis] = wide_scale(residual, 1 / batch->gaussian.deviation[axis]);
        log_prob = wide_fnma(wide_scale(z[axis], 0.5f), z[axis], log_prob);
    }
    wide_store(batch->log_prob + lanes.row, log_prob);
    Wide gradient = surrogate(batch, lanes, log_prob);
    for (int axis = 0; axis < size; axis++) {
        float scale = 1 / (batch->gaussian.deviation[axis] * (float)batch->rows);
        wide_store(actor->output_gradient + output_index(actor, axis, lanes),
                   wide_scale(wide_mul(gradient, z[axis]), scale));
        add_term(lanes, LOSS_LOG_STD + axis,
                 wide_mul(gradient, wide_fma(z[axis], z[axis], wide_set(-1))));
    }
}

// With the logits z, the probabilities p and the entropy H are
//     ln pᵢ = zᵢ − ln Σ exp z,    H = −Σ pᵢ·ln pᵢ
// For the stored action a, their derivatives are
//     d ln p_a / dzᵢ = [i = a] − pᵢ,    dH / dzᵢ = −pᵢ·(ln pᵢ + H)
// There is no mean to perturb, so this is plain PPO.
WIDE_INLINE void categorical_policy_loss(const LossBatch *batch, LossLanes lanes) {
    const Mlp *actor = &batch->model->actor;
    int choices = batch->model->actions.choices;
    Wide largest = wide_load(actor->output + lanes.row), total = wide_zero();
    for (int i = 1; i < choices; i++)
        largest = wide_max(largest, wide_load(actor->output + output_index(actor, i, lanes)));
    for (int i = 0; i < choices; i++) {
        Wide logit = wide_load(actor->output + output_index(actor, i, lanes));
        total = wide_add(total, floored_exp(wide_sub(logit, largest)));
    }
    Wide log_total = wide_fma(wide_log2(total), wide_set((float)M_LN2), largest);

    Wide action = wide_load(batch->samples.action[0] + lanes.row);
    Wide log_prob = wide_zero(), entropy = wide_zero();
    for (int i = 0; i < choices; i++) {
        Wide log_p = wide_sub(wide_load(actor->output + output_index(actor, i, lanes)), log_total);
        log_prob = wide_select(wide_equal(action, wide_set((float)i)), log_p, log_prob);
        entropy = wide_fnma(floored_exp(log_p), log_p, entropy);
    }
    wide_store(batch->log_prob + lanes.row, log_prob);
    add_term(lanes, LOSS_ENTROPY, entropy);

    Wide gradient = surrogate(batch, lanes, log_prob);
    for (int i = 0; i < choices; i++) {
        size_t at = output_index(actor, i, lanes);
        Wide log_p = wide_sub(wide_load(actor->output + at), log_total), p = floored_exp(log_p);
        Wide is_taken = wide_keep(wide_equal(action, wide_set((float)i)), wide_set(1));
        Wide of_entropy =
            wide_scale(wide_mul(p, wide_add(log_p, entropy)), (float)batch->settings->ent_coef);
        wide_store(actor->output_gradient + at,
                   wide_scale(wide_fma(gradient, wide_sub(is_taken, p), of_entropy),
                              1 / (float)batch->rows));
    }
}

// The squared error of the value V against the return R. With clip_value_loss it is
//     L_value = ½·max((V − R)²,  (clip(V, V_old − ε, V_old + ε) − R)²)
// and otherwise only the first term counts. dL_value / dV is V − R, or 0 where the clipped term is
// the larger.
WIDE_INLINE void value_loss(const LossBatch *batch, LossLanes lanes) {
    const Mlp *critic = &batch->model->critic;
    Wide value = wide_load(critic->output + lanes.row);
    Wide target = load_field(batch, SAMPLE_RETURN, lanes.row);
    Wide gradient = wide_sub(value, target), square = wide_mul(gradient, gradient);
    if (batch->settings->clip_value_loss) {
        Wide old = load_field(batch, SAMPLE_VALUE, lanes.row);
        Wide clip = wide_set((float)batch->settings->clip_coef);
        Wide clipped = wide_min(wide_add(old, clip), wide_max(wide_sub(old, clip), value));
        Wide clipped_residual = wide_sub(clipped, target),
             clipped_square = wide_mul(clipped_residual, clipped_residual);
        gradient = wide_keep(mask_not(wide_less(square, clipped_square)), gradient);
        square = wide_max(clipped_square, square);
    }
    add_term(lanes, LOSS_VALUE, wide_scale(square, 0.5f));
    wide_store(critic->output_gradient + lanes.row,
               wide_scale(gradient, (float)batch->settings->vf_coef / (float)batch->rows));
}

static void loss_and_gradient(const LossBatch *batch, int first, int count, Networks networks,
                              LossSums *result) {
    ActionSpace actions = batch->model->actions;
    int terms = LOSS_LOG_STD + actions.size;
    Wide sums[LOSS_TERMS];
    for (int term = 0; term < terms; term++)
        sums[term] = wide_zero();
    for (int i = 0; i < count; i += LANES) {
        LossLanes lanes = {first + i, mask_first(count - i), sums};
        if ((networks & ACTOR) && actions.choices > 0)
            categorical_policy_loss(batch, lanes);
        else if (networks & ACTOR)
            gaussian_policy_loss(batch, lanes);
        if (networks & CRITIC)
            value_loss(batch, lanes);
    }
    // Another thread may be writing the other network's terms of this block.
    for (int term = 0; term < terms; term++)
        if (networks & (term == LOSS_VALUE ? CRITIC : ACTOR))
            result->term[term] = wide_sum(sums[term]) / (float)batch->rows;
}

// Advantages are normalised within each minibatch, as A ← (A − mean) / (s + 1e-8), where s is their
// sample standard deviation.
static void measure_advantages(LossBatch *batch) {
    Wide sum = wide_zero(), squares = wide_zero();
    for (int i = 0; i < batch->rows; i += LANES)
        sum = wide_add_where(mask_first(batch->rows - i), sum,
                             load_field(batch, SAMPLE_ADVANTAGE, i));
    batch->advantage_mean = wide_sum(sum) / (float)batch->rows;
    for (int i = 0; i < batch->rows; i += LANES) {
        Wide offset =
            wide_sub(load_field(batch, SAMPLE_ADVANTAGE, i), wide_set(batch->advantage_mean));
        squares = wide_add_where(mask_first(batch->rows - i), squares, wide_mul(offset, offset));
    }
    batch->advantage_scale = 1 / (sqrtf(wide_sum(squares) / (float)(batch->rows - 1)) + 1e-8f);
}

// RPO's one change to PPO: u is uniform within ±rpo_alpha, for each sample and axis of each
// minibatch.
static void draw_perturbations(LossBatch *batch, LaneRng *rng) {
    for (int axis = 0; axis < batch->model->actions.size; axis++)
        for (int i = 0; i < batch->rows; i += LANES)
            wide_store(batch->perturbation[axis] + i,
                       wide_random_within(rng, (float)batch->settings->rpo_alpha));
}

const LossKernels SIMD_NAME(loss_kernels) = {loss_and_gradient, measure_advantages,
                                             draw_perturbations};
