#include "studies/building/floor_plan/floor_plan.h"

#include <stdio.h>

#include "studies/building/floor_plan/wkt.h"

static bool region_create(Region *region, const Polygon *polygon, const FloorPlan *plan,
                          Arena *arena, Error *error) {
    *region = (Region){.ring_count = polygon->count,
                       .bounds = {{INFINITY, INFINITY}, {-INFINITY, -INFINITY}}};
    size_t edges = 0;
    for (int r = 0; r < polygon->count; r++)
        edges += (size_t)polygon->rings[r].count;
    region->edges = ARENA_ARRAY(arena, Segment, edges);
    region->ring_first = ARENA_ARRAY(arena, int, (size_t)polygon->count + 1);
    if (!arena_check(arena, error))
        return false;

    double area = 0;
    Bounds *bounds = &region->bounds;
    for (int r = 0; r < polygon->count; r++) {
        const Ring *ring = &polygon->rings[r];
        for (int i = 0; i < ring->count; i++) {
            Vec2f from = floor_plan_from_user(plan, ring->points[i]);
            Vec2f to = floor_plan_from_user(plan, ring->points[(i + 1) % ring->count]);
            region->edges[region->edge_count++] = (Segment){from, to};
            area += vec2d_dot(vec2d_left(vec2f_to_double(from)), vec2f_to_double(to)) / 2;
            bounds->low = (Vec2f){MIN(bounds->low.x, from.x), MIN(bounds->low.y, from.y)};
            bounds->high = (Vec2f){MAX(bounds->high.x, from.x), MAX(bounds->high.y, from.y)};
        }
        region->ring_first[r + 1] = region->edge_count;
    }
    region->area = (float)area;
    return true;
}

static bool read_areas(const char *text, WktKind kind, const FloorPlan *plan, Region **regions,
                       int *count, Arena *scratch, Arena *arena, Error *error) {
    Polygons read;
    if (!wkt_read(text, kind, &read, scratch, error))
        return false;
    *count = read.count;
    *regions = ARENA_ARRAY(arena, Region, (size_t)read.count + 1);
    if (!arena_check(arena, error))
        return false;
    for (int i = 0; i < read.count; i++)
        if (!region_create(&(*regions)[i], &read.polygons[i], plan, arena, error))
            return false;
    return true;
}

// In whole metres, so that round coordinates stay round.
static Vec2d middle_of(const Ring *outline) {
    Vec2d low = outline->points[0], high = low;
    for (const Vec2d *point = outline->points; point < outline->points + outline->count; point++) {
        low = (Vec2d){MIN(low.x, point->x), MIN(low.y, point->y)};
        high = (Vec2d){MAX(high.x, point->x), MAX(high.y, point->y)};
    }
    return (Vec2d){floor((low.x + high.x) / 2), floor((low.y + high.y) / 2)};
}

static bool read_walls(FloorPlan *plan, const char *text, Arena *scratch, Arena *arena,
                       Error *error) {
    Polygons read;
    if (!wkt_read(text, WKT_PLAN, &read, scratch, error))
        return false;
    plan->origin = middle_of(&read.polygons->rings[0]);
    const Region *walkable = &plan->walkable;
    if (!region_create(&plan->walkable, read.polygons, plan, arena, error))
        return false;
    CellGrid cells = cell_grid_over(walkable->bounds, 0.5f, walkable->edge_count);
    return segment_grid_create(&plan->walls, walkable->edges, walkable->edge_count, cells, 0, arena,
                               error);
}

bool floor_plan_create(FloorPlan *plan, const char *floor_plan, const char *exits,
                       const char *start_areas, Arena *arena, Error *error) {
    *plan = (FloorPlan){0};
    Arena scratch = {0};
    bool ok = read_walls(plan, floor_plan, &scratch, arena, error) &&
              read_areas(exits, WKT_EXITS, plan, &plan->exits, &plan->exit_count, &scratch, arena,
                         error) &&
              read_areas(start_areas, WKT_START_AREAS, plan, &plan->start_areas,
                         &plan->start_area_count, &scratch, arena, error);
    arena_free(&scratch);
    return ok;
}

// Where the edge crosses the horizontal line through y, or NaN. An end on the line counts as below.
static float crossing(Segment edge, float y) {
    if ((edge.from.y > y) == (edge.to.y > y))
        return NAN;
    float share = (y - edge.from.y) / (edge.to.y - edge.from.y);
    return edge.from.x + share * (edge.to.x - edge.from.x);
}

// The even-odd rule: a ray to the right from a point inside crosses an odd number of edges.
bool region_contains(const Region *region, Vec2f point) {
    if (!bounds_contain(region->bounds, point))
        return false;
    bool inside = false;
    for (int i = 0; i < region->edge_count; i++)
        inside ^= crossing(region->edges[i], point.y) > point.x;
    return inside;
}

// The same rule along one row of the grid. A wall counts in the cell where the ray crosses it.
bool floor_plan_contains(const FloorPlan *plan, Vec2f point) {
    if (!bounds_contain(plan->walkable.bounds, point))
        return false;
    const SegmentGrid *walls = &plan->walls;
    const int32_t *first =
        walls->first + (size_t)cell_row(&walls->cells, point.y) * walls->cells.columns;
    bool inside = false;
    for (int column = cell_column(&walls->cells, point.x); column < walls->cells.columns; column++)
        for (int i = first[column]; i < first[column + 1]; i++) {
            float x = crossing(walls->segments[walls->members[i]], point.y);
            inside ^= x > point.x && cell_column(&walls->cells, x) == column;
        }
    return inside;
}

int floor_plan_exit_at(const FloorPlan *plan, Vec2f point) {
    for (int exit = 0; exit < plan->exit_count; exit++)
        if (region_contains(&plan->exits[exit], point))
            return exit;
    return -1;
}

Vec2f region_centroid(const Region *region) {
    Vec2d start = vec2f_to_double(region->edges[0].from), moment = {0};
    double total = 0;
    for (int i = 0; i < region->edge_count; i++) {
        Vec2d from = vec2d_sub(vec2f_to_double(region->edges[i].from), start);
        Vec2d to = vec2d_sub(vec2f_to_double(region->edges[i].to), start);
        double area = vec2d_dot(vec2d_left(from), to);
        moment = vec2d_add_scaled(moment, area / 3, vec2d_add(from, to));
        total += area;
    }
    return vec2d_to_float(total > 0 ? vec2d_add_scaled(start, 1 / total, moment) : start);
}

PlaceText floor_plan_describe(const FloorPlan *plan, Vec2f point) {
    Vec2d place = floor_plan_to_user(plan, point);
    PlaceText description;
    snprintf(description.text, sizeof description.text, "(%.12g, %.12g)",
             round(place.x * 100) / 100 + 0.0, round(place.y * 100) / 100 + 0.0);
    return description;
}
