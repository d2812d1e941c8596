// A lane is a thread of the observer's view. The recursion runs interaction → predict →
// interaction, one level lower each time, until level 1 meets the velocities of level 0.
//
// A set of threads is a 64-bit word. When A wonders what B sees, the answer is A's own set cut down
// by B's cone, so the sets only shrink on the way down, and B never sees what A does not (the
// paper's Figure 6).
#include "simd/vec2.h"
#include "simd/wide_maths.h"
#include "studies/mind/prediction.h"

// Slower approaches, as a share of the greatest speed, are rounding.
#define MIN_APPROACH 1e-6f
// Keeps logarithms finite.
#define TINY_SQUARE 1e-20f

// The threads from `first` on, relative to thread `self`.
WIDE_INLINE WideVec2 relative(const float *x, const float *y, int first, int self) {
    return wide_vec2_sub(wide_vec2_load(x, y, first), wide_vec2_set((Vec2f){x[self], y[self]}));
}

// This study rounds both products, so wide_vec2_dot would give other results.
WIDE_INLINE Wide dot(WideVec2 a, WideVec2 b) {
    return wide_add(wide_mul(a.x, b.x), wide_mul(a.y, b.y));
}

WIDE_INLINE Members only(int member) {
    return (Members)1 << member;
}

// A thread sees what lies at an offset r with |r| < r_v and r·gaze > |r|·cos α_v.
WIDE_INLINE WideMask in_cone(const View *view, int self, WideVec2 offset) {
    WideVec2 gaze = {wide_set(view->gaze_x[self]), wide_set(view->gaze_y[self])};
    Wide distance = wide_sqrt(dot(offset, offset));
    return mask_and(wide_less(distance, wide_set(view->genes.value[GENE_VIEW_RADIUS])),
                    wide_less(wide_scale(distance, view->view_cosine), dot(offset, gaze)));
}

// Finds whom a thread sees and who approaches it. For the relative position r and velocity v, and
// the angle θ between −r and v, Equation 4 counts an approach if θ < π/4, and puts it at
//     t = |r|·cos θ / |v| = −r·v / |v|².
static void find_approaches(Predictor *predictor, int self) {
    const View *view = &predictor->view;
    float least = MIN_APPROACH * view->max_speed;
    Members sees = 0, approaching = 0, others = (~(Members)0 >> (64 - view->count)) & ~only(self);
    for (int first = 0; first < view->count; first += LANES) {
        WideVec2 offset = relative(view->x, view->y, first, self);
        WideVec2 velocity = relative(view->velocity_x, view->velocity_y, first, self);
        Wide closing = wide_neg(dot(offset, velocity)), speed_square = dot(velocity, velocity);
        // θ < π/4 is the same as −r·v > |r|·|v|/√2.
        Wide needed = wide_sqrt(wide_scale(wide_mul(dot(offset, offset), speed_square), 0.5f));
        WideMask moves = wide_less(wide_set(least * least), speed_square);
        approaching |= (Members)mask_bits(mask_and(moves, wide_less(needed, closing))) << first;
        if (self == 0)
            sees = others;
        else
            sees |= (Members)mask_bits(in_cone(view, self, offset)) << first;
        wide_store(predictor->impact_time[self] + first,
                   wide_div(closing, wide_max(speed_square, wide_set(least * least))));
    }
    predictor->sees[self] = sees & others;
    predictor->approaching[self] = approaching & sees & others;
}

// At level 0 a velocity follows Equation 1 under the external force alone: v + f_e·τ, cut to v_max.
// τ is prediction_time.
static void predict_level0(Predictor *predictor) {
    const View *view = &predictor->view;
    Wide upper = wide_set(view->max_speed);
    for (int first = 0; first < view->count; first += LANES) {
        WideVec2 velocity = {
            wide_add(wide_load(view->velocity_x + first),
                     wide_scale(wide_load(view->external_x + first), view->prediction_time)),
            wide_add(wide_load(view->velocity_y + first),
                     wide_scale(wide_load(view->external_y + first), view->prediction_time))};
        Wide limit = wide_div(upper, wide_max(wide_sqrt(dot(velocity, velocity)), upper));
        wide_store(predictor->level0_x + first, wide_mul(velocity.x, limit));
        wide_store(predictor->level0_y + first, wide_mul(velocity.y, limit));
    }
}

// The thread whose approach comes first, at the time of probable impact t_pi (Equation 4).
static int first_to_impact(const Predictor *predictor, int self, Members threats) {
    const float *time = predictor->impact_time[self];
    int first = __builtin_ctzll(threats);
    for (threats &= threats - 1; threats; threats &= threats - 1) {
        int member = __builtin_ctzll(threats);
        first = time[member] < time[first] ? member : first;
    }
    return first;
}

// Equation 5 without w·γ, and divided by the distance d so that it can multiply an offset:
//     min(1, (d/D_0)^−p) / d = 2^(−(log₂ d² + p·max(0, log₂ d² − log₂ D_0²)) / 2)
WIDE_INLINE Wide repulsion(const Predictor *predictor, Wide distance_square) {
    Wide log_square = wide_log2(wide_max(distance_square, wide_set(TINY_SQUARE)));
    Wide beyond =
        wide_max(wide_sub(log_square, wide_set(predictor->log_diameter_square)), wide_zero());
    // The cap keeps the power of 2 within the range of a float.
    Wide fall =
        wide_min(wide_scale(beyond, predictor->view.genes.value[GENE_EXPONENT]), wide_set(80));
    return wide_exp2_in_range(wide_scale(wide_add(log_square, fall), -0.5f));
}

// The force on `self` from those it has seen, if all keep the given velocities until t_pi and are
// then at the offsets d_j. By Equations 5 and 6,
//     f_int = −w·γ·Σ_j min(1, (|d_j|/D_0)^−p)·d_j/|d_j|,  with w·γ = min(v_pi/t_pi, γ).
// A force of v_pi/t_pi stops an agent by t_pi only if nothing drives it on. The paper says that it
// modifies the formulas for that, but not how. With driving_correction we add f_g to w·γ, which
// leaves w·γ as the net force of a push straight back.
static Vec2f interaction_force(Predictor *predictor, int self, Members seen,
                               const float *velocity_x, const float *velocity_y) {
    const View *view = &predictor->view;
    int threat = first_to_impact(predictor, self, seen & predictor->approaching[self]);
    float time = predictor->impact_time[self][threat];
    Wide sum_x = wide_zero(), sum_y = wide_zero();
    for (int first = 0; first < view->count; first += LANES) {
        unsigned lanes = (unsigned)(seen >> first) & 0xffffu;
        if (!lanes)
            continue;
        WideMask mask = mask_from_bits(lanes);
        WideVec2 offset = relative(view->x, view->y, first, self);
        WideVec2 velocity = relative(velocity_x, velocity_y, first, self);
        offset.x = wide_keep(mask, wide_add(offset.x, wide_scale(velocity.x, time)));
        offset.y = wide_keep(mask, wide_add(offset.y, wide_scale(velocity.y, time)));
        Wide factor = repulsion(predictor, dot(offset, offset));
        sum_x = wide_sub(sum_x, wide_mul(offset.x, factor));
        sum_y = wide_sub(sum_y, wide_mul(offset.y, factor));
        predictor->work++;
    }
    float danger = MIN(view->speed[threat] / time, view->genes.value[GENE_STRENGTH]); // w·γ
    danger += view->driving_correction;
    return (Vec2f){danger * wide_sum(sum_x), danger * wide_sum(sum_y)};
}

static Vec2f interaction(Predictor *predictor, int self, int level, Members seen);

// The velocity that `self` would choose at this level: v + (f_e + f_int)·τ, cut to v_max. Answers
// are kept in a hash table for the rest of the decision.
static Vec2f predict(Predictor *predictor, int self, int level, Members seen) {
    uint64_t question = predictor->decisions << 16 | (uint64_t)level << 8 | (uint64_t)self;
    uint64_t hash = (seen ^ (question & 0xffff) * 0xc2b2ae3d27d4eb4fu) * 0x9e3779b97f4a7c15u;
    Prediction *memo = &predictor->memo[hash >> (64 - predictor->memo_bits)];
    if (memo->question == question && memo->seen == seen)
        return memo->velocity;
    const View *view = &predictor->view;
    Vec2f force = interaction(predictor, self, level, seen);
    float x = view->velocity_x[self] + (view->external_x[self] + force.x) * view->prediction_time;
    float y = view->velocity_y[self] + (view->external_y[self] + force.y) * view->prediction_time;
    float limit = view->max_speed / MAX(sqrtf(x * x + y * y), view->max_speed);
    *memo = (Prediction){seen, question, {x * limit, y * limit}};
    return memo->velocity;
}

// Those of `known` who see one of `known` approach. The others act at every level as at level 0.
static Members threatened(const Predictor *predictor, Members known) {
    Members found = 0;
    for (Members left = known; left; left &= left - 1) {
        int member = __builtin_ctzll(left);
        found |= (Members)((known & predictor->approaching[member]) != 0) << member;
    }
    return found;
}

// f_int at this level, from the velocities that everyone known would choose one level lower.
// Someone in `seen` must be approaching `self`.
static Vec2f interaction(Predictor *predictor, int self, int level, Members seen) {
    if (level == 1)
        return interaction_force(predictor, self, seen, predictor->level0_x, predictor->level0_y);
    float velocity_x[VIEW_SIZE], velocity_y[VIEW_SIZE];
    for (int first = 0; first < predictor->view.count; first += LANES) {
        wide_store(velocity_x + first, wide_load(predictor->level0_x + first));
        wide_store(velocity_y + first, wide_load(predictor->level0_y + first));
        predictor->work++;
    }
    Members known = seen | only(self);
    for (Members left = threatened(predictor, known); left; left &= left - 1) {
        int member = __builtin_ctzll(left);
        Vec2f velocity = predict(predictor, member, level - 1, known & predictor->sees[member]);
        velocity_x[member] = velocity.x;
        velocity_y[member] = velocity.y;
    }
    return interaction_force(predictor, self, seen, velocity_x, velocity_y);
}

static float log_square_of(float length) {
    float lanes[LANES];
    wide_store(lanes, wide_log2(wide_set(MAX(length * length, TINY_SQUARE))));
    return lanes[0];
}

Vec2d SIMD_NAME(mind_interaction_force)(Predictor *predictor) {
    int count = predictor->view.count, level = (int)predictor->view.genes.value[GENE_LEVEL];
    find_approaches(predictor, 0);
    if (!predictor->approaching[0])
        return (Vec2d){0, 0};
    if (level > 1)
        for (int member = 1; member < count; member++)
            find_approaches(predictor, member);
    predict_level0(predictor);
    predictor->log_diameter_square =
        log_square_of(predictor->view.genes.value[GENE_PERCEIVED_DIAMETER]);
    // A new number makes every entry of the table stale, so it need not be cleared.
    predictor->decisions++;
    predictor->memo_bits = MIN(7 + count / 4 + level / 2, MAX_MEMO_BITS);
    Vec2f force = interaction(predictor, 0, level, predictor->sees[0]);
    return (Vec2d){force.x, force.y};
}
