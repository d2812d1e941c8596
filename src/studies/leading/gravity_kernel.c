// The pseudo-gravitational encoding (Klepach et al. 2025, Equations 7 to 10). The exit and the free
// pedestrians attract a leader with the potential −|d|^−α, where d is the path vector to them. With
// F as its force, the observation has six numbers for any crowd:
//     (the leader's position,  followers · F(d_exit),  Σ over the free F(d_i)).
// With several leaders, a free pedestrian pulls only on the nearest.
#include "studies/leading/encodings.h"

#include "base/maths.h"
#include "simd/vec2.h"
#include "simd/wide_maths.h"

//     F(d) = α·d / (|d| + 1e-8)^(α + 2)
// The power is capped at 2^66, which keeps any crowd's sum finite, and its square in the normaliser
// too.
WIDE_INLINE WideVec2 pull(const PathVectors *offsets, int first, float alpha) {
    Wide distance = wide_add(wide_load(offsets->length + first), wide_set(1e-8f));
    Wide exponent = wide_clamp(wide_scale(wide_log2(distance), -(alpha + 1)), -100, 66);
    Wide strength = wide_scale(wide_exp2_in_range(exponent), alpha);
    return wide_vec2_scale(wide_vec2_load(offsets->x, offsets->y, first),
                           wide_div(strength, distance));
}

// The pull of the last pedestrians is a few hundredths of that of a full room, and is lost when it
// is normalised. A power p below 1 narrows that range and keeps the direction:
//     F ← F·|F|^(p − 1)
static void compress(float *force, double power) {
    double square = (double)force[0] * force[0] + (double)force[1] * force[1];
    if (square == 0)
        return;
    double factor = maths_exp(0.5 * (power - 1) * maths_log(square));
    force[0] = (float)(factor * force[0]);
    force[1] = (float)(factor * force[1]);
}

void SIMD_NAME(gravity_kernel)(const Encoding *encoding, const Surroundings *around,
                               float *observation) {
    float alpha = encoding->alpha;
    Wide me = wide_set((float)around->leader);
    WideVec2 sum = wide_vec2_zero();
    int followers = 0;
    for (int i = 0; i < around->count; i += LANES) {
        Wide status = wide_load(around->status + i);
        WideMask free = mask_and(wide_equal(status, wide_set(FREE)),
                                 wide_equal(wide_load(around->nearest_leader + i), me));
        followers += mask_count(mask_and(wide_equal(status, wide_set(FOLLOWER)),
                                         wide_equal(wide_load(around->followed + i), me)));
        WideVec2 force = pull(around->crowd, i, alpha);
        sum =
            (WideVec2){wide_add_where(free, sum.x, force.x), wide_add_where(free, sum.y, force.y)};
    }

    // One call gives the pulls of all exits, of which only the nearest counts.
    float exit_x[LANES], exit_y[LANES];
    wide_vec2_store(exit_x, exit_y, 0, pull(around->exits, 0, alpha));
    observation[0] = around->position.x;
    observation[1] = around->position.y;
    observation[2] = (float)followers * exit_x[around->nearest_exit];
    observation[3] = (float)followers * exit_y[around->nearest_exit];
    observation[4] = wide_sum(sum.x);
    observation[5] = wide_sum(sum.y);
    double power = encoding->pull_power;
    if (power != 1) {
        compress(observation + 2, power);
        compress(observation + 4, power);
    }
}
