// Polygons with holes, and their canonical form. That form is computed in whole ticks of 0.1 mm,
// without GEOS, so that it does not depend on GEOS's version.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "base/vec2.h"

#define TICKS_PER_METRE 1e4
// Vertices within this many ticks of each other are one, and thinner holes are rounding errors.
#define MERGE_TICKS 10.0

// The first point is not repeated at the end.
typedef struct {
    int count;
    Vec2d *points;
} Ring;

// The outline runs anticlockwise and the holes after it clockwise, so the inside is on the left.
typedef struct {
    int count;
    Ring *rings;
} Polygon;

typedef struct {
    int count;
    Polygon *polygons;
} Polygons;

typedef struct {
    Vec2d low, high;
} BoundingBox;

BoundingBox polygons_bounding_box(const Polygon *polygons, size_t count);
// Positive if the ring runs anticlockwise.
double ring_signed_area(const Ring *ring);
// From metres to whole ticks, or back.
void polygon_convert_units(Polygon *polygon, bool to_ticks);
// For qsort.
int polygon_compare(const void *first, const void *second);

// These two take ticks.
bool ring_is_sliver(const Ring *ring);
void polygon_normalise(Polygon *polygon);
