// Line segments in a uniform grid, for lines of sight and distances to walls.
#pragma once

#include <stdint.h>

#include "base/arena.h"
#include "base/vec2.h"

typedef struct {
    Vec2f from, to;
} Segment;

typedef struct {
    Vec2f low, high;
} Bounds;

// Square cells that cover a rectangle, numbered row by row.
typedef struct {
    Vec2f low;
    float size, per_metre;
    int columns, rows;
} CellGrid;

CellGrid cell_grid_over(Bounds bounds, float size);

// Points beyond the grid belong to its border.
static inline int cell_column(const CellGrid *grid, float x) {
    float column = (x - grid->low.x) * grid->per_metre;
    return column > 0 ? (int)MIN(column, (float)(grid->columns - 1)) : 0;
}

static inline int cell_row(const CellGrid *grid, float y) {
    float row = (y - grid->low.y) * grid->per_metre;
    return row > 0 ? (int)MIN(row, (float)(grid->rows - 1)) : 0;
}

static inline int cell_at(const CellGrid *grid, Vec2f point) {
    return cell_row(grid, point.y) * grid->columns + cell_column(grid, point.x);
}

typedef struct {
    int count;
    const Segment *segments;
    CellGrid cells;
    int32_t *first;   // [cells + 1]: where each cell's list starts in `members`
    int32_t *members; // indices of segments
} SegmentGrid;

// Each cell lists the segments that come within `reach` of it. The grid keeps the pointer.
MUST_CHECK bool segment_grid_create(SegmentGrid *grid, const Segment *segments, int count,
                                    CellGrid cells, float reach, Arena *arena, Error *error);
// Whether the line from a to b meets no segment. Touching counts as meeting.
bool segment_grid_is_clear(const SegmentGrid *grid, Vec2f a, Vec2f b);
// The share of the way from a to b at which the first segment is met, or 1.
float segment_grid_cast(const SegmentGrid *grid, Vec2f a, Vec2f b);
// The distance to the nearest segment, or `limit` if that is less.
float segment_grid_distance(const SegmentGrid *grid, Vec2f point, float limit);

Vec2f segment_nearest_point(Segment segment, Vec2f point);
