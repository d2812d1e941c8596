// Shortest paths round the walls, for bodies of one radius. A path keeps clear of corners and uses
// no gap that is too narrow for a body. A Router never changes once it is made, so it is shared.
#pragma once

#include "studies/building/floor_plan/floor_plan.h"

// The shortest paths from everywhere to one goal, or to the nearest exit.
typedef struct {
    bool has_goal;
    Vec2f goal;
    float *distance; // [nodes]
    // [nodes]: the node at which the path from each ends, which is an exit or the last bend.
    int32_t *last;
    int32_t *heap, *heap_place, heap_size; // scratch
} PathField;

typedef struct {
    float distance; // along the path; INFINITY if there is none
    Vec2f waypoint; // the first bend, or the goal; the start itself if there is no path
    // Where one heads who walks the path backwards from the goal: its last bend, or the start.
    Vec2f waypoint_from_goal;
    int exit; // at which the path ends, or -1
} Route;

typedef struct {
    const FloorPlan *plan;
    float clearance;      // the least distance from walls at which a body can walk
    SegmentGrid barriers; // the walls, and lines that close narrow gaps and guard corners

    // The visibility graph. Node e is the point at which people aim in exit e; the others stand
    // off the corners of the walls.
    int node_count;
    Vec2f *nodes;
    int32_t *component; // [nodes]: equal for nodes with a path between them
    int32_t *first_link, *links;
    float *link_length;

    // For each cell, the nodes that may be visible from it.
    CellGrid cells;
    int32_t *first_candidate, *candidates;

    // Of a small graph, the distance from each node to each, in rows of `table_stride`; or NULL.
    float *table;
    int table_stride;

    PathField to_exits;
} Router;

// Refuses an exit in which no body can stand.
MUST_CHECK bool router_create(Router *router, const FloorPlan *plan, float radius, Arena *arena,
                              Error *error);

// Check the arena afterwards. A field is a function of its goal, so it need not be saved.
void path_field_create(PathField *field, const Router *router, Arena *arena);
void path_field_aim(PathField *field, const Router *router, Vec2f goal);
Route router_route(const Router *router, const PathField *field, Vec2f start);

static inline Route router_route_to_exit(const Router *router, Vec2f start) {
    return router_route(router, &router->to_exits, start);
}

// Whether a body can walk straight from a to b. One can see through a slit, but not walk through.
static inline bool router_is_straight(const Router *router, Vec2f a, Vec2f b) {
    return segment_grid_is_clear(&router->barriers, a, b);
}

// Whether the point is in the plan, and far enough from the walls for a body.
bool router_has_room(const Router *router, Vec2f point);
// The component of the nodes that can be reached from the point, or -1 if there are none.
int router_component(const Router *router, Vec2f point);
