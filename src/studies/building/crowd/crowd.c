// A step sorts the people so that neighbours lie together, and then, in tasks of a fixed size,
// chooses waypoints, moves people and looks who has reached an exit.
#include "studies/building/crowd/crowd.h"

#include <string.h>

// A route is chosen anew after this many metres, and in every step this near to its waypoint.
#define REROUTE_DISTANCE 0.2f
#define PROGRESS_DISTANCE 0.5f // that somebody in a jam does not get further
#define MIN_COLUMN_WIDTH 0.125f
enum { WALKERS_PER_TASK = 16 * LANES, FEW_PEOPLE = 2 * LANES };

typedef struct {
    Vec2f position;
    int32_t id, column, row;
} Sorted;

struct CrowdScratch {
    Sorted *unsorted, *sorted; // [capacity]
    Walker *walkers;           // [capacity], in the order of `sorted`
    int32_t *column_start;     // [capacity + 2]
    // [rows + 2]: where the next entry of each band goes, and the first that can still be in reach
    int32_t *band_end, *band_first;
    float row_height;
    Neighbours neighbours;
    KernelScratch *kernel; // [threads]
};

void crowd_create(Crowd *crowd, const CrowdModel *model, int capacity, int threads, Arena *arena) {
    size_t room = (size_t)capacity + 2;
    *crowd = (Crowd){.model = model,
                     .capacity = capacity,
                     .people = ARENA_ARRAY(arena, Person, room),
                     .inside = ARENA_ARRAY(arena, int32_t, room),
                     .left = ARENA_ARRAY(arena, int32_t, room),
                     .scratch = ARENA_NEW(arena, CrowdScratch)};
    KernelScratch *kernel = ARENA_ARRAY(arena, KernelScratch, MAX(threads, 1));
    if (arena->failed)
        return;
    for (int thread = 0; thread < MAX(threads, 1); thread++)
        kernel[thread] = (KernelScratch){ARENA_ARRAY(arena, uint16_t, room + (size_t)2 * LANES),
                                         ARENA_ARRAY(arena, uint16_t, model->max_blocks + 1)};

    Bounds bounds = model->router->plan->walkable.bounds;
    float row_height = MAX(model->neighbour_reach, 0.5f) + 1e-3f;
    size_t bands = (size_t)((bounds.high.y - bounds.low.y) / row_height) + 4;
    size_t entries = 3 * room + bands * LANES;
    *crowd->scratch = (CrowdScratch){
        .unsorted = ARENA_ARRAY(arena, Sorted, room),
        .sorted = ARENA_ARRAY(arena, Sorted, room),
        .walkers = ARENA_ARRAY(arena, Walker, room),
        .column_start = ARENA_ARRAY(arena, int32_t, room + 1),
        .band_end = ARENA_ARRAY(arena, int32_t, bands),
        .band_first = ARENA_ARRAY(arena, int32_t, bands),
        .row_height = row_height,
        .neighbours = {ARENA_ARRAY(arena, float, entries), ARENA_ARRAY(arena, float, entries)},
        .kernel = kernel,
    };
}

void crowd_clear(Crowd *crowd) {
    crowd->count = crowd->inside_count = crowd->left_count = 0;
    crowd->steps = crowd->last_exit_step = 0;
}

Person *crowd_add(Crowd *crowd, Vec2f position) {
    Person *person = &crowd->people[crowd->count];
    *person = (Person){.position = position,
                       .exit = -1,
                       .waypoint = position,
                       .desired_speed = (float)crowd->model->params.desired_speed,
                       .is_routed = true};
    crowd->inside[crowd->inside_count++] = crowd->count++;
    return person;
}

// ---- The neighbour search
//
// The plan is cut into rows as high as the reach. A row's band holds the people of that row and of
// the two beside it, from left to right. So a person's neighbours lie in one short run of one band.

static void pad_run(Neighbours *neighbours, int end) {
    for (int lane = 0; lane < LANES; lane++)
        neighbours->x[end + lane] = FAR_AWAY;
    for (int lane = 0; lane < LANES; lane++)
        neighbours->y[end + lane] = FAR_AWAY;
}

static void arrange_in_one_run(Crowd *crowd) {
    CrowdScratch *scratch = crowd->scratch;
    for (int i = 0; i < crowd->inside_count; i++) {
        Vec2f position = crowd->people[crowd->inside[i]].position;
        scratch->neighbours.x[i] = position.x;
        scratch->neighbours.y[i] = position.y;
        scratch->walkers[i] = (Walker){crowd->inside[i], 0};
    }
    pad_run(&scratch->neighbours, crowd->inside_count);
    scratch->neighbours.lookahead = FAR_AWAY / 2;
}

// Copies the positions to `unsorted`, and returns their bounds.
static Bounds collect_positions(Crowd *crowd) {
    Bounds box = {{INFINITY, INFINITY}, {-INFINITY, -INFINITY}};
    for (int i = 0; i < crowd->inside_count; i++) {
        Vec2f position = crowd->people[crowd->inside[i]].position;
        crowd->scratch->unsorted[i] = (Sorted){.position = position, .id = crowd->inside[i]};
        box.low = (Vec2f){MIN(box.low.x, position.x), MIN(box.low.y, position.y)};
        box.high = (Vec2f){MAX(box.high.x, position.x), MAX(box.high.y, position.y)};
    }
    return box;
}

// Gives each band room for three rows of people and the padding. Band b is that of row b − 1, and
// `band_first` holds the number of people in that row when this starts.
static void lay_out_bands(CrowdScratch *scratch, int rows) {
    int end = 0, below = 0;
    for (int band = 0; band < rows + 2; band++) {
        int here = scratch->band_first[band];
        int above = band <= rows ? scratch->band_first[band + 1] : 0;
        scratch->band_first[band] = scratch->band_end[band] = end;
        end += below + here + above;
        below = here;
        if (here > 0) { // nobody reads the band of an empty row
            pad_run(&scratch->neighbours, end);
            end += LANES;
        }
    }
}

static void arrange_in_bands(Crowd *crowd) {
    CrowdScratch *scratch = crowd->scratch;
    int count = crowd->inside_count;
    Bounds box = collect_positions(crowd);
    // There are no more columns than people, so a few people in a large plan cost little.
    float width = MAX((box.high.x - box.low.x) / (float)count, MIN_COLUMN_WIDTH);
    float per_width = 1 / width, per_height = 1 / scratch->row_height;
    int columns = (int)((box.high.x - box.low.x) * per_width) + 1;
    int rows = (int)((box.high.y - box.low.y) * per_height) + 1;

    // Counting sort by column.
    int32_t *start = scratch->column_start;
    memset(start, 0, ((size_t)columns + 1) * sizeof *start);
    memset(scratch->band_first, 0, ((size_t)rows + 2) * sizeof *scratch->band_first);
    for (Sorted *person = scratch->unsorted; person < scratch->unsorted + count; person++) {
        person->column = (int)((person->position.x - box.low.x) * per_width);
        person->row = (int)((person->position.y - box.low.y) * per_height);
        start[person->column + 1]++;
        scratch->band_first[person->row + 1]++;
    }
    for (int column = 1; column < columns; column++)
        start[column] += start[column - 1];
    for (int i = 0; i < count; i++)
        scratch->sorted[start[scratch->unsorted[i].column]++] = scratch->unsorted[i];

    lay_out_bands(scratch, rows);
    float *x = scratch->neighbours.x, *y = scratch->neighbours.y;
    float reach = crowd->model->neighbour_reach + 1e-3f;
    for (int i = 0; i < count; i++) {
        Sorted person = scratch->sorted[i];
        for (int band = person.row; band < person.row + 3; band++) {
            int at = scratch->band_end[band]++;
            x[at] = person.position.x;
            y[at] = person.position.y;
        }
        // This stops at the latest at the person's own entry.
        float left = box.low.x + (float)person.column * width - reach;
        int first = scratch->band_first[person.row + 1];
        while (x[first] < left)
            first++;
        scratch->band_first[person.row + 1] = first;
        scratch->walkers[i] = (Walker){person.id, first};
    }
    scratch->neighbours.lookahead = reach + width; // within a column, people are in any order
}

// ---- Waypoints and exits

static bool is_within(Vec2f a, Vec2f b, float distance) {
    Vec2f offset = vec2f_sub(a, b);
    return vec2f_dot(offset, offset) < distance * distance;
}

static void update_route(const Crowd *crowd, Person *person) {
    if (!person->is_routed) {
        person->was_routed = false;
        return;
    }
    Vec2f position = person->position;
    if (!person->was_routed || !is_within(position, person->rest_position, PROGRESS_DISTANCE)) {
        person->rest_position = position;
        person->rest_since = crowd->steps;
    }
    if (!person->was_routed || !person->has_route ||
        !is_within(position, person->routed_from, REROUTE_DISTANCE) ||
        is_within(position, person->waypoint, REROUTE_DISTANCE)) {
        Route route = router_route_to_exit(crowd->model->router, position);
        person->has_route = route.exit >= 0;
        // Somebody who has been pushed where no route starts keeps the last waypoint.
        if (person->has_route)
            person->waypoint = route.waypoint;
        person->routed_from = position;
    }
    person->was_routed = true;
}

static int exit_reached(const CrowdModel *model, const Person *person) {
    if (person->stays || !model->is_near_exit[cell_at(&model->cells, person->position)])
        return -1;
    const Router *router = model->router;
    int holder = floor_plan_exit_at(router->plan, person->position);
    // A long stride can carry somebody across a narrow exit. It then passes the exit's node.
    float stride = person->speed * (float)model->params.time_step;
    Segment path = {vec2f_add_scaled(person->position, -stride, person->direction),
                    person->position};
    for (int exit = 0; holder < 0 && exit < router->plan->exit_count; exit++)
        if (is_within(person->position, router->nodes[exit], stride) &&
            region_contains(&router->plan->exits[exit],
                            segment_nearest_point(path, router->nodes[exit])))
            holder = exit;
    return holder;
}

static void move_walkers(void *context, int task, int thread) {
    Crowd *crowd = context;
    const CrowdScratch *scratch = crowd->scratch;
    MoveKernel *move = SIMD_SELECT(crowd_move);
    int end = MIN((task + 1) * WALKERS_PER_TASK, crowd->inside_count);
    for (int first = task * WALKERS_PER_TASK; first < end; first += LANES) {
        const Walker *walkers = scratch->walkers + first;
        int count = MIN(end - first, LANES);
        // In a large crowd, the next walkers' people are far apart and not in the cache.
        for (int i = first + LANES; i < MIN(first + 2 * LANES, end); i++) {
            const Person *person = &crowd->people[scratch->walkers[i].id];
            __builtin_prefetch(person);
            __builtin_prefetch(&person->rest_since);
        }
        for (int i = 0; i < count; i++)
            update_route(crowd, &crowd->people[walkers[i].id]);
        move(crowd->model, &scratch->neighbours, walkers, count, crowd->people,
             scratch->kernel[thread]);
        for (int i = 0; i < count; i++) {
            Person *person = &crowd->people[walkers[i].id];
            person->exit = exit_reached(crowd->model, person);
        }
    }
}

static void take_out_those_who_left(Crowd *crowd) {
    int kept = 0;
    crowd->left_count = 0;
    for (int i = 0; i < crowd->inside_count; i++) {
        int id = crowd->inside[i];
        if (crowd->people[id].exit < 0) {
            crowd->inside[kept++] = id;
        } else {
            crowd->people[id].left_at = crowd->last_exit_step = crowd->steps;
            crowd->left[crowd->left_count++] = id;
        }
    }
    crowd->inside_count = kept;
}

void crowd_step(Crowd *crowd, ThreadPool *pool) {
    if (crowd->inside_count <= FEW_PEOPLE)
        arrange_in_one_run(crowd);
    else
        arrange_in_bands(crowd);
    thread_pool_run(pool, DIVIDE_UP(crowd->inside_count, WALKERS_PER_TASK), move_walkers, crowd);
    crowd->steps++;
    take_out_those_who_left(crowd);
}

bool crowd_is_jammed(const Crowd *crowd, double seconds) {
    int32_t last_progress = crowd->last_exit_step;
    bool has_routed = false;
    for (int i = 0; i < crowd->inside_count; i++) {
        const Person *person = &crowd->people[crowd->inside[i]];
        if (person->was_routed && !person->stays) {
            has_routed = true;
            last_progress = MAX(last_progress, person->rest_since);
        }
    }
    return has_routed && (crowd->steps - last_progress) * crowd->model->params.time_step >= seconds;
}

void crowd_serialize(Crowd *crowd, Serializer *serializer) {
    SERIALIZE_VALUE(serializer, "crowd steps", crowd->steps);
    SERIALIZE_VALUE(serializer, "crowd count", crowd->count);
    if (!serializer_require(serializer, crowd->count >= 0 && crowd->count <= crowd->capacity,
                            "crowd count"))
        return;
    SERIALIZE_ARRAY(serializer, "people", crowd->people, crowd->count);
    if (!serializer_is_restoring(serializer))
        return;

    const FloorPlan *plan = crowd->model->router->plan;
    crowd->inside_count = crowd->left_count = crowd->last_exit_step = 0;
    for (int id = 0; id < crowd->count; id++) {
        const Person *person = &crowd->people[id];
        bool is_possible = person->exit >= -1 && person->exit < plan->exit_count &&
                           bounds_contain(plan->walkable.bounds, person->position);
        if (!serializer_require(serializer, is_possible, "people"))
            return;
        if (person->exit < 0)
            crowd->inside[crowd->inside_count++] = id;
        else if (person->left_at == crowd->steps)
            crowd->left[crowd->left_count++] = id;
        crowd->last_exit_step = MAX(crowd->last_exit_step, person->left_at);
    }
}
