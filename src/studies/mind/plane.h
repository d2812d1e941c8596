// Points and vectors of the plane.
#pragma once

#include <math.h>

typedef struct {
    double x, y;
} Vec;

static inline Vec vec_add(Vec a, Vec b) {
    return (Vec){a.x + b.x, a.y + b.y};
}

static inline Vec vec_sub(Vec a, Vec b) {
    return (Vec){a.x - b.x, a.y - b.y};
}

static inline Vec vec_scale(Vec a, double factor) {
    return (Vec){a.x * factor, a.y * factor};
}

static inline Vec vec_add_scaled(Vec a, Vec b, double factor) {
    return vec_add(a, vec_scale(b, factor));
}

static inline double vec_dot(Vec a, Vec b) {
    return a.x * b.x + a.y * b.y;
}

static inline double vec_length(Vec a) {
    return sqrt(vec_dot(a, a));
}

// A quarter turn anticlockwise.
static inline Vec vec_left(Vec a) {
    return (Vec){-a.y, a.x};
}

// A segment without thickness.
typedef struct {
    Vec start, direction; // the direction is a unit vector
    double length;
} Wall;

static inline Vec wall_end(const Wall *wall) {
    return vec_add_scaled(wall->start, wall->direction, wall->length);
}

// From the wall's nearest point to `point`.
static inline Vec wall_offset(const Wall *wall, Vec point) {
    Vec offset = vec_sub(point, wall->start);
    double along = vec_dot(offset, wall->direction);
    along = along < 0 ? 0 : along > wall->length ? wall->length : along;
    return vec_add_scaled(offset, wall->direction, -along);
}
