// Line segments in a uniform grid, for lines of sight and distances to walls.
#pragma once

#include <stdint.h>

#include "base/arena.h"
#include "base/buffer.h"
#include "base/vec2.h"

typedef struct {
    Vec2f from, to;
} Segment;

typedef struct {
    Vec2f low, high;
} Bounds;

static inline bool bounds_contain(Bounds bounds, Vec2f point) {
    return point.x >= bounds.low.x && point.x <= bounds.high.x && point.y >= bounds.low.y &&
           point.y <= bounds.high.y;
}

// Its low corner is beyond its high one if the two do not meet.
static inline Bounds bounds_overlap(Bounds a, Bounds b) {
    return (Bounds){{MAX(a.low.x, b.low.x), MAX(a.low.y, b.low.y)},
                    {MIN(a.high.x, b.high.x), MIN(a.high.y, b.high.y)}};
}

// Square cells that cover a rectangle, numbered row by row.
typedef struct {
    Vec2f low;
    float size, per_metre;
    int columns, rows;
} CellGrid;

// The cells are at least `size` wide, and wider if there would be many more than `max_cells`.
CellGrid cell_grid_over(Bounds bounds, float size, int max_cells);

static inline int cell_count(const CellGrid *grid) {
    return grid->columns * grid->rows;
}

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

// The cells that come within `reach` of a segment, and a few more, row by row:
//     for (CellWalk walk = cell_walk(grid, segment, reach); cell_walk_next_row(&walk);)
//         for (int cell = walk.first_cell; cell <= walk.last_cell; cell++)
typedef struct {
    int first_cell, last_cell; // of this row
    const CellGrid *grid;
    Segment segment;
    float reach, slope; // dx/dy
    int row, end_row, row_step;
} CellWalk;

// The rows come in the order in which the segment passes them.
static inline CellWalk cell_walk(const CellGrid *grid, Segment segment, float reach) {
    Vec2f along = vec2f_sub(segment.to, segment.from);
    reach += 2e-3f; // for rounding
    int step = along.y < 0 ? -1 : 1;
    return (CellWalk){.grid = grid,
                      .segment = segment,
                      .reach = reach,
                      .slope = fabsf(along.y) > 1e-6f ? along.x / along.y : INFINITY,
                      .row = cell_row(grid, segment.from.y - (float)step * reach),
                      .end_row = cell_row(grid, segment.to.y + (float)step * reach) + step,
                      .row_step = step};
}

static inline bool cell_walk_next_row(CellWalk *walk) {
    if (walk->row == walk->end_row)
        return false;
    const CellGrid *grid = walk->grid;
    Vec2f from = walk->segment.from, to = walk->segment.to;
    float a = from.x, b = to.x;
    if (walk->slope != INFINITY) {
        float bottom = grid->low.y + (float)walk->row * grid->size;
        float low = MIN(from.y, to.y), high = MAX(from.y, to.y);
        a = from.x + walk->slope * (CLAMP(bottom - walk->reach, low, high) - from.y);
        b = from.x + walk->slope * (CLAMP(bottom + grid->size + walk->reach, low, high) - from.y);
    }
    walk->first_cell = walk->row * grid->columns + cell_column(grid, MIN(a, b) - walk->reach);
    walk->last_cell = walk->row * grid->columns + cell_column(grid, MAX(a, b) + walk->reach);
    walk->row += walk->row_step;
    return true;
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
// The first segment on the way from a to b, or −1. `share` is how much of the way lies before it.
int segment_grid_cast(const SegmentGrid *grid, Vec2f a, Vec2f b, float *share);
// The distance to the nearest segment, or `limit` if that is less.
float segment_grid_distance(const SegmentGrid *grid, Vec2f point, float limit);

Vec2f segment_nearest_point(Segment segment, Vec2f point);

// An entry of a table of lists, such as the segments in each cell.
typedef struct {
    int32_t list, member;
} ListEntry;

// Counting sort of a buffer of ListEntry: list i becomes members[first[i]] to
// members[first[i + 1] - 1], in the buffer's order.
MUST_CHECK bool lists_from_entries(const Buffer *entries, int lists, int32_t **first,
                                   int32_t **members, Arena *arena, Error *error);
