// Sixteen random generators side by side (xoshiro128++), for kernels that need a number per lane.
// Plain data, seeded from a named stream; kernels draw from it through wide_rng.h.
#pragma once

#include "base/rng.h"
#include "simd/simd.h"

typedef struct {
    uint32_t word[4][LANES];
} LaneRng;

static inline void lane_rng_seed(LaneRng *lanes, Rng *source) {
    for (int i = 0; i < 4; i++)
        for (int lane = 0; lane < LANES; lane++)
            lanes->word[i][lane] = rng_u32(source);
}
