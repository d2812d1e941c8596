// Points and vectors of the plane, in single and in double precision. Results depend on the order
// of the operations here, none of which is fused. simd/vec2.h has sixteen vectors as one value.
#pragma once

#include <math.h>

typedef struct {
    float x, y;
} Vec2f;

typedef struct {
    double x, y;
} Vec2d;

static inline Vec2f vec2f_add(Vec2f a, Vec2f b) {
    return (Vec2f){a.x + b.x, a.y + b.y};
}

static inline Vec2f vec2f_sub(Vec2f a, Vec2f b) {
    return (Vec2f){a.x - b.x, a.y - b.y};
}

static inline Vec2f vec2f_scale(Vec2f a, float factor) {
    return (Vec2f){a.x * factor, a.y * factor};
}

// a + factor·b
static inline Vec2f vec2f_add_scaled(Vec2f a, float factor, Vec2f b) {
    return (Vec2f){a.x + factor * b.x, a.y + factor * b.y};
}

static inline float vec2f_dot(Vec2f a, Vec2f b) {
    return a.x * b.x + a.y * b.y;
}

static inline float vec2f_length(Vec2f a) {
    return sqrtf(vec2f_dot(a, a));
}

static inline float vec2f_distance(Vec2f a, Vec2f b) {
    return vec2f_length(vec2f_sub(a, b));
}

// A quarter turn anticlockwise.
static inline Vec2f vec2f_left(Vec2f a) {
    return (Vec2f){-a.y, a.x};
}

// Shortened to `limit` if it is longer.
static inline Vec2f vec2f_limit(Vec2f a, float limit) {
    float square = vec2f_dot(a, a);
    return square > limit * limit ? vec2f_scale(a, limit / sqrtf(square)) : a;
}

// Zero stays zero.
static inline Vec2f vec2f_unit(Vec2f a) {
    float length = vec2f_length(a);
    return length > 0 ? vec2f_scale(a, 1 / length) : a;
}

static inline Vec2d vec2d_add(Vec2d a, Vec2d b) {
    return (Vec2d){a.x + b.x, a.y + b.y};
}

static inline Vec2d vec2d_sub(Vec2d a, Vec2d b) {
    return (Vec2d){a.x - b.x, a.y - b.y};
}

static inline Vec2d vec2d_scale(Vec2d a, double factor) {
    return (Vec2d){a.x * factor, a.y * factor};
}

// a + factor·b
static inline Vec2d vec2d_add_scaled(Vec2d a, double factor, Vec2d b) {
    return (Vec2d){a.x + factor * b.x, a.y + factor * b.y};
}

static inline double vec2d_dot(Vec2d a, Vec2d b) {
    return a.x * b.x + a.y * b.y;
}

static inline double vec2d_length(Vec2d a) {
    return sqrt(vec2d_dot(a, a));
}

// A quarter turn anticlockwise.
static inline Vec2d vec2d_left(Vec2d a) {
    return (Vec2d){-a.y, a.x};
}

static inline double vec2d_distance(Vec2d a, Vec2d b) {
    return vec2d_length(vec2d_sub(a, b));
}

static inline Vec2f vec2d_to_float(Vec2d a) {
    return (Vec2f){(float)a.x, (float)a.y};
}

static inline Vec2d vec2f_to_double(Vec2f a) {
    return (Vec2d){a.x, a.y};
}
