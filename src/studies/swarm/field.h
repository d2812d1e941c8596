// Points of the plane, in metres, and scalar fields sampled on a square grid.
#pragma once

#include <math.h>

#include "base/macros.h"

typedef struct {
    double x, y;
} Point;

static inline Point point_sub(Point a, Point b) {
    return (Point){a.x - b.x, a.y - b.y};
}

// a + factor·b
static inline Point point_along(Point a, double factor, Point b) {
    return (Point){a.x + factor * b.x, a.y + factor * b.y};
}

static inline double point_dot(Point a, Point b) {
    return a.x * b.x + a.y * b.y;
}

static inline double point_length(Point a) {
    return sqrt(point_dot(a, a));
}

static inline double point_distance(Point a, Point b) {
    return point_length(point_sub(a, b));
}

typedef struct {
    Point origin; // of node 0, at the bottom left
    double cell;
    int rows, columns; // at least 2 each
    double *values;    // [rows][columns]
} Field;

static inline int field_node_count(const Field *field) {
    return field->rows * field->columns;
}

static inline Point field_node(const Field *field, int row, int column) {
    return point_along(field->origin, field->cell, (Point){column, row});
}

// Bilinear; outside the grid, the value at the nearest point of its edge.
double field_at(const Field *field, Point at);
// By central differences over one cell.
Point field_gradient(const Field *field, Point at);
// Along the straight line, by the midpoint rule with a sample or more in each cell's length.
double field_integral(const Field *field, Point from, Point to);
