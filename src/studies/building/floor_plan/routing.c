// A shortest path bends only at corners that jut into the walkable area. So a node stands off each
// such corner, nodes that see each other are linked, and Dijkstra's algorithm gives each node's
// distance D(n) from the goal. From any point x, the path then starts at the visible node with the
// least |x − n| + D(n).
//
// Bodies have a width, but lines of sight do not. Two kinds of barrier make up for that: a seal
// closes each gap that is too narrow, and a whisker sticks out of each corner towards its node.
#include "studies/building/floor_plan/routing.h"

// A wall's push is below 0.7 of the pull of the goal this far beyond the radius, at the defaults.
#define BODY_MARGIN 0.04f
// How much further than the clearance a node stands from its corner, where there is room.
#define NODE_MARGIN 0.1f
// Added for each bend, so that somebody who stands on a node prefers the next one.
#define BEND_COST 1e-3f
enum { MAX_CANDIDATES = 50000000, EXIT_SAMPLES = 64, MAX_TABLE_NODES = 512, TABLE_BLOCK = 8 };

bool router_has_room(const Router *router, Vec2f point) {
    return segment_grid_distance(&router->plan->walls, point, router->clearance) >=
               router->clearance &&
           floor_plan_contains(router->plan, point);
}

// ---- Nodes and barriers

static bool can_aim_at(const Router *router, const Region *exit, Vec2f point) {
    return region_contains(exit, point) && router_has_room(router, point);
}

// People aim at the centroid of an exit. If no body can stand there, as when the exit is drawn
// across the outline, they aim at the nearest point of the exit where one can.
static bool add_exit_node(const Router *router, int index, Buffer *nodes, Error *error) {
    const FloorPlan *plan = router->plan;
    const Region *exit = &plan->exits[index];
    Vec2f centroid = region_centroid(exit), target = centroid;
    float best = can_aim_at(router, exit, centroid) ? 0 : INFINITY;
    bool meets_plan = false;
    Bounds box = bounds_overlap(exit->bounds, plan->walkable.bounds);
    Vec2f step = vec2f_scale(vec2f_sub(box.high, box.low), 1.0f / EXIT_SAMPLES);
    for (int row = 0; best > 0 && row < EXIT_SAMPLES; row++)
        for (int column = 0; column < EXIT_SAMPLES; column++) {
            Vec2f point = {box.low.x + ((float)column + 0.5f) * step.x,
                           box.low.y + ((float)row + 0.5f) * step.y};
            if (vec2f_distance(point, centroid) >= best || !region_contains(exit, point) ||
                !floor_plan_contains(plan, point))
                continue;
            meets_plan = true;
            if (router_has_room(router, point)) {
                best = vec2f_distance(point, centroid);
                target = point;
            }
        }

    if (best == INFINITY && !meets_plan)
        return error_set(error, ERROR_INPUT,
                         "exit %d at %s cannot be reached: it lies outside the walkable area, "
                         "which runs from %s to %s",
                         index + 1, floor_plan_describe(plan, centroid).text,
                         floor_plan_describe(plan, plan->walkable.bounds.low).text,
                         floor_plan_describe(plan, plan->walkable.bounds.high).text);
    if (best == INFINITY)
        return error_set(error, ERROR_INPUT,
                         "exit %d at %s cannot be reached: people's centres keep %.2f m from the "
                         "walls, and all of the exit is nearer. Draw it further into the room, or "
                         "widen the passage",
                         index + 1, floor_plan_describe(plan, centroid).text,
                         (double)router->clearance);
    buffer_append(nodes, &target, sizeof target);
    return true;
}

// Joins a corner to each wall in front of it that leaves no room for a body.
static void add_seals(const Router *router, Segment before, Segment after, Buffer *barriers) {
    const SegmentGrid *walls = &router->plan->walls;
    Vec2f corner = after.from;
    Vec2f normal_before = vec2f_unit(vec2f_left(vec2f_sub(before.to, before.from)));
    Vec2f normal_after = vec2f_unit(vec2f_left(vec2f_sub(after.to, after.from)));
    float width = 2 * router->clearance;
    Segment dot = {corner, corner};
    for (CellWalk walk = cell_walk(&walls->cells, dot, width); cell_walk_next_row(&walk);)
        for (int cell = walk.first_cell; cell <= walk.last_cell; cell++)
            for (int i = walls->first[cell]; i < walls->first[cell + 1]; i++) {
                Segment wall = walls->segments[walls->members[i]];
                Vec2f nearest = segment_nearest_point(wall, corner);
                Vec2f gap = vec2f_sub(nearest, corner), across = vec2f_unit(gap);
                // Where a gap is narrowest, the line across it leaves the corner between the
                // normals of its two walls.
                bool is_narrowest = vec2f_dot(across, vec2f_left(normal_before)) < 0.05f &&
                                    vec2f_dot(across, vec2f_left(normal_after)) > -0.05f &&
                                    vec2f_dot(across, vec2f_add(normal_before, normal_after)) > 0;
                if (!is_narrowest || vec2f_length(gap) >= width ||
                    cell_at(&walls->cells, nearest) != cell)
                    continue;
                // It reaches a little into both walls, so that rounding leaves no crack.
                Segment seal = {vec2f_add_scaled(corner, -2e-3f, across),
                                vec2f_add_scaled(nearest, 2e-3f, across)};
                buffer_append(barriers, &seal, sizeof seal);
            }
}

// The unit vector that halves the walkable angle at a corner, or zero if the corner does not jut.
static Vec2f corner_bisector(Segment before, Segment after) {
    Vec2f in = vec2f_unit(vec2f_sub(before.to, before.from));
    Vec2f out = vec2f_unit(vec2f_sub(after.to, after.from));
    if (vec2f_dot(vec2f_left(in), out) >= 0)
        return (Vec2f){0};
    return vec2f_unit(vec2f_add(vec2f_left(vec2f_add(in, out)), vec2f_sub(in, out)));
}

typedef struct {
    Vec2f position, bisector;
} Corner;

static void find_corners(const Router *router, Buffer *corners, Buffer *barriers) {
    const Region *walkable = &router->plan->walkable;
    for (int ring = 0; ring < walkable->ring_count; ring++) {
        int first = walkable->ring_first[ring], end = walkable->ring_first[ring + 1];
        for (int i = first; i < end; i++) {
            Segment before = walkable->edges[i > first ? i - 1 : end - 1];
            Corner corner = {before.to, corner_bisector(before, walkable->edges[i])};
            if (vec2f_length(corner.bisector) == 0)
                continue;
            buffer_append(corners, &corner, sizeof corner);
            add_seals(router, before, walkable->edges[i], barriers);
        }
    }
}

// `sealed` holds the walls and the seals.
static void add_corner_nodes(const Router *router, const Buffer *corners, const SegmentGrid *sealed,
                             Buffer *nodes, Buffer *whiskers) {
    float clearance = router->clearance, far = clearance + NODE_MARGIN;
    Vec2f previous = {INFINITY, INFINITY};
    for (size_t i = 0; i < BUFFER_COUNT(corners, Corner); i++) {
        Corner corner = BUFFER_ITEMS(corners, Corner)[i];
        Vec2f node = vec2f_add_scaled(corner.position, far, corner.bisector);
        if (segment_grid_distance(&router->plan->walls, node, clearance) < clearance)
            node = vec2f_add_scaled(corner.position, clearance, corner.bisector);
        Vec2f root = vec2f_add_scaled(corner.position, 1e-2f, corner.bisector);
        if (!segment_grid_is_clear(sealed, root, node) || !floor_plan_contains(router->plan, node))
            continue;
        // A finely drawn curve needs no node for each of its vertices.
        if (vec2f_distance(node, previous) < clearance / 2 &&
            segment_grid_is_clear(sealed, node, previous))
            continue;
        previous = node;
        buffer_append(nodes, &node, sizeof node);
        Segment whisker = {
            vec2f_add_scaled(corner.position, -2e-3f, corner.bisector),
            vec2f_add_scaled(corner.position, clearance - BODY_MARGIN, corner.bisector)};
        buffer_append(whiskers, &whisker, sizeof whisker);
    }
}

static bool index_barriers(SegmentGrid *grid, const Buffer *barriers, const FloorPlan *plan,
                           Arena *arena, Error *error) {
    if (!buffer_check(barriers, error))
        return false;
    const Segment *kept = arena_copy(arena, barriers->data, barriers->size);
    int count = (int)BUFFER_COUNT(barriers, Segment);
    return arena_check(arena, error) &&
           segment_grid_create(grid, kept, count,
                               cell_grid_over(plan->walkable.bounds, 0.5f, count), 0, arena, error);
}

static bool create_nodes(Router *router, Arena *scratch, Arena *arena, Error *error) {
    const FloorPlan *plan = router->plan;
    Buffer nodes = {0}, corners = {0}, barriers = {0};
    bool ok = true;
    for (int exit = 0; ok && exit < plan->exit_count; exit++)
        ok = add_exit_node(router, exit, &nodes, error);
    buffer_append(&barriers, plan->walls.segments, (size_t)plan->walls.count * sizeof(Segment));
    find_corners(router, &corners, &barriers);

    SegmentGrid sealed;
    ok = ok && buffer_check(&corners, error) &&
         index_barriers(&sealed, &barriers, plan, scratch, error);
    if (ok) {
        add_corner_nodes(router, &corners, &sealed, &nodes, &barriers);
        router->node_count = (int)BUFFER_COUNT(&nodes, Vec2f);
        buffer_extend(&nodes, sizeof(Vec2f)); // so that it is never empty
    }
    ok = ok && buffer_check(&nodes, error) &&
         index_barriers(&router->barriers, &barriers, plan, arena, error);
    if (ok)
        router->nodes = arena_copy(arena, nodes.data, nodes.size);
    buffer_free(&nodes);
    buffer_free(&corners);
    buffer_free(&barriers);
    return ok && arena_check(arena, error);
}

// ---- Which nodes may be visible from each cell

typedef struct {
    const Router *router;
    int node;
    float range;        // beyond the whole plan
    int32_t *marked_by; // [cells]: one more than the last node that was listed in each
    Buffer entries;
} Survey;

typedef struct {
    Vec2f direction, end;
    float length;
    int barrier; // that it ends on
} Ray;

static void list_node_along(Survey *survey, Segment line) {
    for (CellWalk walk = cell_walk(&survey->router->cells, line, 0); cell_walk_next_row(&walk);)
        for (int cell = walk.first_cell; cell <= walk.last_cell; cell++)
            if (survey->marked_by[cell] != survey->node + 1) {
                survey->marked_by[cell] = survey->node + 1;
                buffer_append(&survey->entries, &(ListEntry){cell, survey->node},
                              sizeof(ListEntry));
            }
}

static Ray cast_ray(Survey *survey, Vec2f direction) {
    const SegmentGrid *barriers = &survey->router->barriers;
    Vec2f from = survey->router->nodes[survey->node];
    Ray ray = {.direction = direction, .barrier = -1};
    // Most rays are short, and a short cast looks at fewer cells.
    float stretch = 4 * barriers->cells.size, share;
    while (ray.barrier < 0 && ray.length < survey->range) {
        Vec2f start = vec2f_add_scaled(from, ray.length, direction);
        Vec2f end = vec2f_add_scaled(from, ray.length + stretch, direction);
        ray.barrier = segment_grid_cast(barriers, start, end, &share);
        ray.length += share * stretch;
        stretch *= 2;
    }
    ray.end = vec2f_add_scaled(from, ray.length, direction);
    list_node_along(survey, (Segment){from, ray.end});
    return ray;
}

// Halves the angle between two rays until neither a cell nor an opening for a body fits in it.
static void survey_wedge(Survey *survey, Ray a, Ray b) {
    float angle = vec2f_distance(a.direction, b.direction);
    float clearance = survey->router->clearance;
    if (angle * MAX(a.length, b.length) < 0.7f * survey->router->cells.size) {
        if (a.barrier == b.barrier || vec2f_distance(a.end, b.end) < clearance) {
            list_node_along(survey, (Segment){a.end, b.end});
            return;
        }
        if (angle * survey->range < 2 * clearance)
            return;
    }
    Ray middle = cast_ray(survey, vec2f_unit(vec2f_add(a.direction, b.direction)));
    survey_wedge(survey, a, middle);
    survey_wedge(survey, middle, b);
}

static bool list_candidates(Router *router, Arena *scratch, Arena *arena, Error *error) {
    Bounds bounds = router->plan->walkable.bounds;
    router->cells = cell_grid_over(bounds, 1, MAX(4096, router->node_count));
    Survey survey = {.router = router,
                     .range = vec2f_distance(bounds.low, bounds.high),
                     .marked_by = ARENA_ARRAY(scratch, int32_t, cell_count(&router->cells))};
    bool ok = arena_check(scratch, error);
    for (; ok && survey.node < router->node_count; survey.node++) {
        Ray first = cast_ray(&survey, (Vec2f){1, 0}), ray = first;
        for (int quarter = 0; quarter < 4; quarter++) {
            Ray next = quarter < 3 ? cast_ray(&survey, vec2f_left(ray.direction)) : first;
            survey_wedge(&survey, ray, next);
            ray = next;
        }
        if (BUFFER_COUNT(&survey.entries, ListEntry) > MAX_CANDIDATES)
            ok = error_set(error, ERROR_INPUT,
                           "too many of the plan's %d corners are in sight of each other, for "
                           "example from %s; leave out small obstacles, or draw a row as one",
                           router->node_count - router->plan->exit_count,
                           floor_plan_describe(router->plan, router->nodes[survey.node]).text);
    }
    ok = ok && lists_from_entries(&survey.entries, cell_count(&router->cells),
                                  &router->first_candidate, &router->candidates, arena, error);
    buffer_free(&survey.entries);
    return ok;
}

// ---- The visibility graph

// Whether the node is among the candidates of the cell, which are in ascending order.
static bool is_candidate(const Router *router, int cell, int node) {
    int low = router->first_candidate[cell], end = router->first_candidate[cell + 1], high = end;
    while (low < high) {
        int middle = (low + high) / 2;
        if (router->candidates[middle] < node)
            low = middle + 1;
        else
            high = middle;
    }
    return low < end && router->candidates[low] == node;
}

static bool link_nodes(Router *router, Arena *arena, Error *error) {
    const Vec2f *nodes = router->nodes;
    Buffer entries = {0};
    for (int a = 0; a < router->node_count; a++) {
        int cell = cell_at(&router->cells, nodes[a]);
        for (int i = router->first_candidate[cell]; i < router->first_candidate[cell + 1]; i++) {
            int b = router->candidates[i];
            bool is_done = b < a && is_candidate(router, cell_at(&router->cells, nodes[b]), a);
            if (b != a && !is_done && router_is_straight(router, nodes[a], nodes[b]))
                buffer_append(&entries, (ListEntry[]){{a, b}, {b, a}}, 2 * sizeof(ListEntry));
        }
    }
    bool ok = lists_from_entries(&entries, router->node_count, &router->first_link, &router->links,
                                 arena, error);
    router->link_length = ARENA_ARRAY(arena, float, BUFFER_COUNT(&entries, ListEntry) + 1);
    buffer_free(&entries);
    if (!ok || !arena_check(arena, error))
        return false;
    for (int a = 0; a < router->node_count; a++)
        for (int i = router->first_link[a]; i < router->first_link[a + 1]; i++)
            router->link_length[i] = vec2f_distance(nodes[a], nodes[router->links[i]]) + BEND_COST;
    return true;
}

// Depth-first search. A component is named by its first node.
static void label_components(Router *router, int32_t *stack) {
    for (int node = 0; node < router->node_count; node++)
        router->component[node] = -1;
    for (int root = 0; root < router->node_count; root++) {
        if (router->component[root] >= 0)
            continue;
        router->component[root] = stack[0] = root;
        for (int size = 1; size > 0;) {
            int node = stack[--size];
            for (int i = router->first_link[node]; i < router->first_link[node + 1]; i++)
                if (router->component[router->links[i]] < 0) {
                    router->component[router->links[i]] = root;
                    stack[size++] = router->links[i];
                }
        }
    }
}

// ---- Dijkstra's algorithm, with a binary heap

void path_field_create(PathField *field, const Router *router, Arena *arena) {
    size_t count = (size_t)router->node_count + TABLE_BLOCK;
    *field = (PathField){.distance = ARENA_ARRAY(arena, float, count),
                         .last = ARENA_ARRAY(arena, int32_t, count),
                         .heap = ARENA_ARRAY(arena, int32_t, count),
                         .heap_place = ARENA_ARRAY(arena, int32_t, count)};
}

static void put_in_heap(PathField *field, int place, int node) {
    field->heap[place] = node;
    field->heap_place[node] = place;
}

static void shorten(PathField *field, int node, float distance, int last) {
    int place = field->distance[node] == INFINITY ? field->heap_size++ : field->heap_place[node];
    field->distance[node] = distance;
    field->last[node] = last;
    for (; place > 0 && field->distance[field->heap[(place - 1) / 2]] > distance;
         place = (place - 1) / 2)
        put_in_heap(field, place, field->heap[(place - 1) / 2]);
    put_in_heap(field, place, node);
}

static int take_nearest(PathField *field) {
    const float *distance = field->distance;
    int nearest = field->heap[0], node = field->heap[--field->heap_size], place = 0;
    for (int child = 1; child < field->heap_size; child = 2 * place + 1) {
        child += child + 1 < field->heap_size &&
                 distance[field->heap[child + 1]] < distance[field->heap[child]];
        if (distance[field->heap[child]] >= distance[node])
            break;
        put_in_heap(field, place, field->heap[child]);
        place = child;
    }
    put_in_heap(field, place, node);
    return nearest;
}

static void clear_field(PathField *field, const Router *router) {
    for (int node = 0; node < ROUND_UP(router->node_count, TABLE_BLOCK); node++)
        field->distance[node] = INFINITY;
    field->heap_size = 0;
}

static void spread(PathField *field, const Router *router) {
    while (field->heap_size > 0) {
        int node = take_nearest(field);
        float here = field->distance[node];
        for (int i = router->first_link[node]; i < router->first_link[node + 1]; i++)
            if (here + router->link_length[i] < field->distance[router->links[i]])
                shorten(field, router->links[i], here + router->link_length[i], field->last[node]);
    }
}

// A leader aims a field anew for each decision. On a small graph, the field of each node is worked
// out in advance, and that of a point is the minimum over the nodes that it sees.
static bool create_table(Router *router, Arena *arena, Error *error) {
    if (router->node_count > MAX_TABLE_NODES)
        return true;
    size_t stride = ROUND_UP((size_t)router->node_count, TABLE_BLOCK);
    router->table_stride = (int)stride;
    router->table = ARENA_ARRAY(arena, float, stride *stride + 1);
    if (!arena_check(arena, error))
        return false;
    for (int node = 0; node < router->node_count; node++) {
        PathField row = router->to_exits; // for its scratch memory
        row.distance = router->table + (size_t)node * stride;
        clear_field(&row, router);
        shorten(&row, node, 0, node);
        spread(&row, router);
    }
    return true;
}

// Written in blocks and without branches, so that the compiler vectorises it.
static void shorten_by_table(float *restrict distance, int32_t *restrict last,
                             const float *restrict row, int count, float offset, int32_t node) {
    for (int block = 0; block < count; block += TABLE_BLOCK)
        for (int i = 0; i < TABLE_BLOCK; i++) {
            float old = distance[block + i], through = offset + row[block + i];
            int32_t is_shorter = -(through < old);
            last[block + i] = (node & is_shorter) | (last[block + i] & ~is_shorter);
            distance[block + i] = MIN(through, old);
        }
}

void path_field_aim(PathField *field, const Router *router, Vec2f goal) {
    field->has_goal = true;
    field->goal = goal;
    clear_field(field, router);
    int cell = cell_at(&router->cells, goal);
    for (int i = router->first_candidate[cell]; i < router->first_candidate[cell + 1]; i++) {
        int node = router->candidates[i];
        float distance = vec2f_distance(goal, router->nodes[node]) + BEND_COST;
        if (!router_is_straight(router, goal, router->nodes[node]))
            continue;
        if (router->table)
            shorten_by_table(field->distance, field->last,
                             router->table + (size_t)node * router->table_stride,
                             router->table_stride, distance, node);
        else
            shorten(field, node, distance, node);
    }
    spread(field, router);
}

bool router_create(Router *router, const FloorPlan *plan, float radius, Arena *arena,
                   Error *error) {
    *router = (Router){.plan = plan, .clearance = radius + BODY_MARGIN};
    Arena scratch = {0};
    bool ok = create_nodes(router, &scratch, arena, error) &&
              list_candidates(router, &scratch, arena, error) && link_nodes(router, arena, error);
    arena_free(&scratch);
    if (!ok)
        return false;

    PathField *field = &router->to_exits;
    router->component = ARENA_ARRAY(arena, int32_t, (size_t)router->node_count + 1);
    path_field_create(field, router, arena);
    if (!arena_check(arena, error) || !create_table(router, arena, error))
        return false;
    label_components(router, field->heap);
    clear_field(field, router);
    for (int exit = 0; exit < plan->exit_count; exit++)
        shorten(field, exit, 0, exit);
    spread(field, router);
    return true;
}

// ---- Queries

// Lines of sight are the costly part, so the candidates are tried in the order of the length that
// they promise, some at a time, and the first that is visible wins.
Route router_route(const Router *router, const PathField *field, Vec2f start) {
    if (field->has_goal && router_is_straight(router, start, field->goal))
        return (Route){vec2f_distance(start, field->goal), field->goal, start, -1};

    enum { BATCH = 256 };
    Route route = {INFINITY, start, field->has_goal ? field->goal : start, -1};
    int cell = cell_at(&router->cells, start), end = router->first_candidate[cell + 1];
    for (int first = router->first_candidate[cell]; first < end; first += BATCH) {
        const int32_t *candidates = router->candidates + first;
        int count = MIN(end - first, BATCH);
        float length[BATCH];
        for (int i = 0; i < count; i++)
            length[i] = vec2f_distance(start, router->nodes[candidates[i]]) +
                        field->distance[candidates[i]];
        for (;;) {
            int best = -1;
            float least = route.distance;
            for (int i = 0; i < count; i++) {
                best = length[i] < least ? i : best;
                least = MIN(length[i], least);
            }
            if (best < 0)
                break;
            int node = candidates[best], last = field->last[node];
            if (router_is_straight(router, start, router->nodes[node])) {
                route = (Route){least, router->nodes[node], router->nodes[last],
                                field->has_goal ? -1 : last};
                break;
            }
            length[best] = INFINITY;
        }
    }
    return route;
}

int router_component(const Router *router, Vec2f point) {
    int cell = cell_at(&router->cells, point), component = -1;
    // Components are named by their first nodes, so the least is one with an exit if any is.
    for (int i = router->first_candidate[cell]; i < router->first_candidate[cell + 1]; i++) {
        int node = router->candidates[i];
        if ((component < 0 || router->component[node] < component) &&
            router_is_straight(router, point, router->nodes[node]))
            component = router->component[node];
    }
    return component;
}
