#include "studies/building/floor_plan/segments.h"

CellGrid cell_grid_over(Bounds bounds, float size, int max_cells) {
    Vec2f extent = vec2f_sub(bounds.high, bounds.low);
    size = MAX(size, sqrtf(extent.x * extent.y / (float)max_cells));
    return (CellGrid){.low = bounds.low,
                      .size = size,
                      .per_metre = 1 / size,
                      .columns = (int)(extent.x / size) + 1,
                      .rows = (int)(extent.y / size) + 1};
}

bool lists_from_entries(const Buffer *entries, int lists, int32_t **first, int32_t **members,
                        Arena *arena, Error *error) {
    const ListEntry *entry = BUFFER_ITEMS(entries, ListEntry);
    size_t count = BUFFER_COUNT(entries, ListEntry);
    if (entries->failed || count > INT32_MAX)
        return error_out_of_memory(error);
    int32_t *start = *first = ARENA_ARRAY(arena, int32_t, (size_t)lists + 2);
    *members = ARENA_ARRAY(arena, int32_t, count + 1);
    if (!arena_check(arena, error))
        return false;
    for (size_t i = 0; i < count; i++)
        start[entry[i].list + 2]++;
    for (int list = 0; list < lists; list++)
        start[list + 2] += start[list + 1];
    for (size_t i = 0; i < count; i++)
        (*members)[start[entry[i].list + 1]++] = entry[i].member;
    return true;
}

bool segment_grid_create(SegmentGrid *grid, const Segment *segments, int count, CellGrid cells,
                         float reach, Arena *arena, Error *error) {
    *grid = (SegmentGrid){.count = count, .segments = segments, .cells = cells};
    Buffer entries = {0};
    for (int i = 0; i < count; i++)
        for (CellWalk walk = cell_walk(&cells, segments[i], reach); cell_walk_next_row(&walk);)
            for (int cell = walk.first_cell; cell <= walk.last_cell; cell++)
                buffer_append(&entries, &(ListEntry){cell, i}, sizeof(ListEntry));
    bool ok = lists_from_entries(&entries, cell_count(&cells), &grid->first, &grid->members, arena,
                                 error);
    buffer_free(&entries);
    return ok;
}

static float cross(Vec2f a, Vec2f b) {
    return a.x * b.y - a.y * b.x;
}

// The share of the way from a to b at which the segment is met, or INFINITY. The side of the line
// on which a vertex lies is computed alike for both its segments, so no line slips between them.
static inline float meeting(Segment segment, Vec2f a, Vec2f b) {
    Vec2f line = vec2f_sub(b, a);
    Vec2f from = vec2f_sub(segment.from, a), to = vec2f_sub(segment.to, a);
    if (cross(line, from) * cross(line, to) > 0)
        return INFINITY;
    Vec2f along = vec2f_sub(segment.to, segment.from);
    float side_a = cross(from, along), side_b = cross(vec2f_sub(segment.from, b), along);
    if (side_a * side_b > 0)
        return INFINITY;
    if (side_a != side_b)
        return side_a / (side_a - side_b);

    // All four points are in line.
    float square = vec2f_dot(line, line);
    if (square == 0)
        return vec2f_dot(from, to) <= 0 ? 0 : INFINITY;
    float near = MIN(vec2f_dot(line, from), vec2f_dot(line, to));
    float far = MAX(vec2f_dot(line, from), vec2f_dot(line, to));
    return far < 0 || near > square ? INFINITY : MAX(near, 0) / square;
}

bool segment_grid_is_clear(const SegmentGrid *grid, Vec2f a, Vec2f b) {
    for (CellWalk walk = cell_walk(&grid->cells, (Segment){a, b}, 0); cell_walk_next_row(&walk);)
        for (int i = grid->first[walk.first_cell]; i < grid->first[walk.last_cell + 1]; i++)
            if (meeting(grid->segments[grid->members[i]], a, b) <= 1)
                return false;
    return true;
}

int segment_grid_cast(const SegmentGrid *grid, Vec2f a, Vec2f b, float *share) {
    int first_met = -1;
    float least = INFINITY;
    for (CellWalk walk = cell_walk(&grid->cells, (Segment){a, b}, 0); cell_walk_next_row(&walk);) {
        for (int i = grid->first[walk.first_cell]; i < grid->first[walk.last_cell + 1]; i++) {
            float met = meeting(grid->segments[grid->members[i]], a, b);
            first_met = met < least ? grid->members[i] : first_met;
            least = MIN(least, met);
        }
        // The rows still to come lie beyond what has been met.
        if ((walk.row - cell_row(&grid->cells, a.y + MIN(least, 1) * (b.y - a.y))) * walk.row_step >
            0)
            break;
    }
    *share = MIN(least, 1);
    return first_met;
}

Vec2f segment_nearest_point(Segment segment, Vec2f point) {
    Vec2f along = vec2f_sub(segment.to, segment.from);
    float ahead = vec2f_dot(vec2f_sub(point, segment.from), along);
    float square = vec2f_dot(along, along);
    if (ahead <= 0)
        return segment.from;
    return ahead >= square ? segment.to : vec2f_add_scaled(segment.from, ahead / square, along);
}

float segment_grid_distance(const SegmentGrid *grid, Vec2f point, float limit) {
    float square = limit * limit;
    Segment dot = {point, point};
    for (CellWalk walk = cell_walk(&grid->cells, dot, limit); cell_walk_next_row(&walk);)
        for (int i = grid->first[walk.first_cell]; i < grid->first[walk.last_cell + 1]; i++) {
            Vec2f nearest = segment_nearest_point(grid->segments[grid->members[i]], point);
            Vec2f offset = vec2f_sub(nearest, point);
            square = MIN(square, vec2f_dot(offset, offset));
        }
    return square < limit * limit ? sqrtf(square) : limit;
}
