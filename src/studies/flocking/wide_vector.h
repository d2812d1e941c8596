// Sixteen vectors of the plane, one per agent, for the study's kernels.
#pragma once

#include "simd/wide.h"
#include "studies/flocking/world.h"

typedef struct {
    Wide x, y;
} WideVector;

WIDE_INLINE WideVector wide_vector_set(Vector a) {
    return (WideVector){wide_set(a.x), wide_set(a.y)};
}

WIDE_INLINE WideVector wide_vector_zero(void) {
    return (WideVector){wide_zero(), wide_zero()};
}

WIDE_INLINE WideVector wide_vector_load(const Vectors *from, int first) {
    return (WideVector){wide_load(from->x + first), wide_load(from->y + first)};
}

WIDE_INLINE void wide_vector_store(Vectors *to, int first, WideVector a) {
    wide_store(to->x + first, a.x);
    wide_store(to->y + first, a.y);
}

WIDE_INLINE WideVector wide_vector_add(WideVector a, WideVector b) {
    return (WideVector){wide_add(a.x, b.x), wide_add(a.y, b.y)};
}

WIDE_INLINE WideVector wide_vector_sub(WideVector a, WideVector b) {
    return (WideVector){wide_sub(a.x, b.x), wide_sub(a.y, b.y)};
}

WIDE_INLINE WideVector wide_vector_scale(WideVector a, Wide factor) {
    return (WideVector){wide_mul(a.x, factor), wide_mul(a.y, factor)};
}

// a + factor·b
WIDE_INLINE WideVector wide_vector_add_scaled(WideVector a, Wide factor, WideVector b) {
    return (WideVector){wide_fma(factor, b.x, a.x), wide_fma(factor, b.y, a.y)};
}

WIDE_INLINE WideVector wide_vector_keep(WideMask mask, WideVector a) {
    return (WideVector){wide_keep(mask, a.x), wide_keep(mask, a.y)};
}

WIDE_INLINE Wide wide_vector_dot(WideVector a, WideVector b) {
    return wide_fma(a.x, b.x, wide_mul(a.y, b.y));
}
