#include "studies/building/crowd/model.h"

#include <stdlib.h>

#include "base/maths.h"

// Repulsions weaker than these are left out. The pull of the goal is 1.
#define NEGLIGIBLE_NEIGHBOUR 1e-5
#define NEGLIGIBLE_WALL 1e-6
// JuPedSim looks no further than this, whatever the parameters.
#define MAX_NEIGHBOUR_REACH 3.0
#define MAX_WALL_REACH 4.0
enum { MAX_CELLS = 1 << 18 };

// The gap g at which strength · exp(−g / range) has fallen to `negligible`.
static double fading_gap(double strength, double range, double negligible) {
    return strength > negligible ? range * maths_log(strength / negligible) : 0;
}

typedef struct {
    float distance;
    int32_t wall;
} NearWall;

static int compare_near_walls(const void *first, const void *second) {
    const NearWall *a = first, *b = second;
    if (a->distance != b->distance)
        return a->distance < b->distance ? -1 : 1;
    return a->wall - b->wall;
}

// The walls that come within `reach` of some point of the cell, the nearest first.
static int find_near_walls(const SegmentGrid *grid, int cell, float reach, NearWall *near) {
    const CellGrid *cells = &grid->cells;
    int row = cell / cells->columns, column = cell % cells->columns, count = 0;
    Vec2f middle =
        vec2f_add_scaled(cells->low, cells->size, (Vec2f){(float)column + 0.5f, (float)row + 0.5f});
    for (int i = grid->first[cell]; i < grid->first[cell + 1]; i++) {
        Vec2f nearest = segment_nearest_point(grid->segments[grid->members[i]], middle);
        float distance = vec2f_distance(nearest, middle);
        if (distance <= reach + 0.71f * cells->size)
            near[count++] = (NearWall){distance, grid->members[i]};
    }
    qsort(near, (size_t)count, sizeof *near, compare_near_walls);
    return count;
}

static void fill_blocks(WallBlock *blocks, const Segment *walls, const NearWall *near, int count) {
    const Segment far = {{FAR_AWAY, FAR_AWAY}, {FAR_AWAY + 1, FAR_AWAY}};
    for (int i = 0; i < ROUND_UP(count, LANES); i++) {
        Segment wall = i < count ? walls[near[i].wall] : far;
        Vec2f along = vec2f_sub(wall.to, wall.from);
        WallBlock *block = &blocks[i / LANES];
        int lane = i % LANES;
        block->from_x[lane] = wall.from.x;
        block->from_y[lane] = wall.from.y;
        block->to_x[lane] = wall.to.x;
        block->to_y[lane] = wall.to.y;
        block->inverse_square[lane] = 1 / vec2f_dot(along, along);
    }
}

static bool create_wall_blocks(CrowdModel *model, Arena *scratch, Arena *arena, Error *error) {
    const SegmentGrid *walls = &model->router->plan->walls;
    float reach = MAX(model->neighbour_reach, model->wall_reach);
    reach = MAX(reach, model->max_stride + model->wall_margin);
    int cells = cell_count(&model->cells);
    SegmentGrid grid;
    NearWall *near = ARENA_ARRAY(scratch, NearWall, walls->count);
    int32_t *first = model->first_block = ARENA_ARRAY(arena, int32_t, (size_t)cells + 1);
    if (!arena_check(arena, error) || !segment_grid_create(&grid, walls->segments, walls->count,
                                                           model->cells, reach, scratch, error))
        return false;

    for (int cell = 0; cell < cells; cell++) {
        int count = find_near_walls(&grid, cell, reach, near);
        first[cell + 1] = first[cell] + DIVIDE_UP(count, LANES);
        model->max_blocks = MAX(model->max_blocks, first[cell + 1] - first[cell]);
    }
    model->blocks = ARENA_ARRAY(arena, WallBlock, first[cells]);
    if (!arena_check(arena, error))
        return false;
    for (int cell = 0; cell < cells; cell++)
        fill_blocks(model->blocks + first[cell], walls->segments, near,
                    find_near_walls(&grid, cell, reach, near));
    return true;
}

static void mark_exits(CrowdModel *model) {
    const FloorPlan *plan = model->router->plan;
    const CellGrid *cells = &model->cells;
    float stride = model->max_stride;
    for (int exit = 0; exit < plan->exit_count; exit++) {
        Bounds box = plan->exits[exit].bounds;
        int left = cell_column(cells, box.low.x - stride);
        int right = cell_column(cells, box.high.x + stride);
        int top = cell_row(cells, box.high.y + stride);
        for (int row = cell_row(cells, box.low.y - stride); row <= top; row++)
            for (int column = left; column <= right; column++)
                model->is_near_exit[row * cells->columns + column] = true;
    }
}

bool crowd_model_create(CrowdModel *model, const CrowdParams *params, const Router *router,
                        Arena *arena, Error *error) {
    double max_speed = MAX(params->max_speed, params->desired_speed);
    // A neighbour matters while it repels, or is near enough to slow somebody down.
    double neighbour_gap =
        fading_gap(params->neighbour_strength, params->neighbour_range, NEGLIGIBLE_NEIGHBOUR);
    neighbour_gap = MAX(neighbour_gap, max_speed * params->time_gap);
    double wall_gap = fading_gap(params->wall_strength, params->wall_range, NEGLIGIBLE_WALL);
    *model = (CrowdModel){
        .params = *params,
        .router = router,
        .neighbour_reach = (float)MIN(2 * params->radius + neighbour_gap, MAX_NEIGHBOUR_REACH),
        .wall_reach = (float)MIN(params->radius + wall_gap, MAX_WALL_REACH),
        .max_stride = (float)(max_speed * params->time_step),
        .wall_margin = (float)(0.75 * params->radius),
        .cells = cell_grid_over(router->plan->walkable.bounds, 1, MAX_CELLS),
    };
    model->params.max_speed = max_speed;
    model->is_near_exit = ARENA_ARRAY(arena, bool, cell_count(&model->cells));

    Arena scratch = {0};
    bool ok = create_wall_blocks(model, &scratch, arena, error);
    arena_free(&scratch);
    if (ok)
        mark_exits(model);
    return ok;
}
