// One floor of a building: its walls, exits and start areas. It never changes once it is made, so
// environments and threads share it. Points are in metres from `origin`, the middle of the plan,
// because single precision cannot resolve map coordinates.
#pragma once

#include "studies/building/floor_plan/segments.h"

// A polygon with holes. The edges of each ring follow one another, with the inside on their left.
typedef struct {
    int edge_count, ring_count;
    Segment *edges;
    int *ring_first; // [ring_count + 1]; ring 0 is the outline
    Bounds bounds;
    float area;
} Region;

typedef struct {
    Vec2d origin; // in the user's coordinates
    Region walkable;
    SegmentGrid walls; // the edges of `walkable`
    int exit_count, start_area_count;
    Region *exits, *start_areas;
} FloorPlan;

// Takes the texts of the three parameters, of which the last two may be empty.
MUST_CHECK bool floor_plan_create(FloorPlan *plan, const char *floor_plan, const char *exits,
                                  const char *start_areas, Arena *arena, Error *error);

bool region_contains(const Region *region, Vec2f point);
Vec2f region_centroid(const Region *region);
bool floor_plan_contains(const FloorPlan *plan, Vec2f point);
// The first exit that holds the point, or -1.
int floor_plan_exit_at(const FloorPlan *plan, Vec2f point);

static inline bool floor_plan_sees(const FloorPlan *plan, Vec2f a, Vec2f b) {
    return segment_grid_is_clear(&plan->walls, a, b);
}

static inline Vec2d floor_plan_to_user(const FloorPlan *plan, Vec2f point) {
    return vec2d_add(plan->origin, vec2f_to_double(point));
}

static inline Vec2f floor_plan_from_user(const FloorPlan *plan, Vec2d point) {
    return vec2d_to_float(vec2d_sub(point, plan->origin));
}

typedef struct {
    char text[64];
} PlaceText;

// "(12.5, 3)" in the user's coordinates, for a message.
PlaceText floor_plan_describe(const FloorPlan *plan, Vec2f point);
