// One step of the Collision-Free Speed model. For a person at x with waypoint g, let d_j lead to
// neighbour j and w_k to the nearest point of wall k. Neighbours behind a wall do not count.
//     N = −Σ_j A · exp((2r − |d_j|) / D) · d_j / |d_j|
//     W = −Σ_k B · exp((r − |w_k|) / E) · w_k / |w_k|
//     e = unit(unit(g − x) + N + W)
//     s = min |d_j| − 2r    over the j with e·d_j ≥ 0 and |e × d_j| ≤ 2r
//     x ← x + min(v₀, max(0, s / T)) · e · dt
// In the sums and the minimum, a lane is a neighbour or a wall. Elsewhere it is a person.
#include "simd/vec2.h"
#include "simd/wide_maths.h"
#include "studies/building/crowd/model.h"

#define LOG2_E 1.4426950408889634
enum { BISECTIONS = 7 };

// strength · exp((contact − distance) / range) = strength · 2^(offset − rate · distance)
typedef struct {
    float strength, offset, rate;
    float reach_square;
} Repulsion;

static Repulsion repulsion_of(double strength, double contact, double range, float reach) {
    double rate = LOG2_E / range;
    return (Repulsion){(float)strength, (float)(contact * rate), (float)rate, reach * reach};
}

// Adds the pushes from the sources at `offset`, whose squared distances are `square`. The strength
// is applied to the sum.
WIDE_INLINE WideVec2 add_pushes(WideVec2 sum, const Repulsion *repulsion, WideMask counts,
                                WideVec2 offset, Wide square) {
    Wide distance = wide_sqrt(square);
    Wide exponent = wide_fnma(distance, wide_set(repulsion->rate), wide_set(repulsion->offset));
    // The upper limit keeps the square of the sum finite.
    Wide push = wide_div(wide_exp2_in_range(wide_clamp(exponent, -100, 40)), distance);
    push = wide_keep(counts, push);
    return (WideVec2){wide_fnma(push, offset.x, sum.x), wide_fnma(push, offset.y, sum.y)};
}

// a × b
WIDE_INLINE Wide cross(WideVec2 a, WideVec2 b) {
    return wide_fnma(a.y, b.x, wide_mul(a.x, b.y));
}

WIDE_INLINE WideMask is_at_most(Wide a, float limit) {
    return mask_not(wide_less(wide_set(limit), a));
}

WIDE_INLINE float least_lane(Wide a) {
    float lanes[LANES];
    wide_store(lanes, a);
    UNROLL
    for (int half = LANES / 2; half > 0; half /= 2)
        for (int i = 0; i < half; i++)
            lanes[i] = MIN(lanes[i], lanes[i + half]);
    return lanes[0];
}

// ---- Walls

typedef struct {
    const WallBlock *blocks;
    int count;
} NearWalls;

WIDE_INLINE NearWalls walls_near(const CrowdModel *model, Vec2f position) {
    const int32_t *first = &model->first_block[cell_at(&model->cells, position)];
    return (NearWalls){model->blocks + first[0], first[1] - first[0]};
}

// The vectors w to the nearest points. `faces` tells on which walls' walkable side the person is.
WIDE_INLINE WideVec2 to_walls(const WallBlock *block, WideVec2 position, WideMask *faces) {
    WideVec2 start = wide_vec2_load(block->from_x, block->from_y, 0);
    WideVec2 along = wide_vec2_sub(wide_vec2_load(block->to_x, block->to_y, 0), start);
    WideVec2 from = wide_vec2_sub(start, position);
    Wide share = wide_mul(wide_vec2_dot(from, along), wide_load(block->inverse_square));
    *faces = wide_less(wide_zero(), cross(from, along));
    return wide_vec2_add_scaled(from, wide_clamp(wide_neg(share), 0, 1), along);
}

// Which of the neighbours at `offset` no wall hides. A line of sight can only be cut first by a
// wall that faces the person, and such a wall runs anticlockwise round the person. So it hides
// those who are left of its start, right of its end, and beyond it.
WIDE_INLINE WideMask unhidden(NearWalls walls, const uint16_t *hiding, Vec2f position,
                              WideVec2 offset) {
    Wide exposure = wide_set(1);
    for (int b = 0; b < walls.count; b++)
        for (unsigned lanes = hiding[b]; lanes; lanes &= lanes - 1) {
            const WallBlock *block = &walls.blocks[b];
            int lane = __builtin_ctz(lanes);
            Vec2f from = vec2f_sub((Vec2f){block->from_x[lane], block->from_y[lane]}, position);
            Vec2f to = vec2f_sub((Vec2f){block->to_x[lane], block->to_y[lane]}, position);
            Wide past_start = cross(wide_vec2_set(from), offset);
            Wide past_end = cross(wide_vec2_set(to), offset);
            // (to − from) × (offset − from)
            Wide in_front =
                wide_add(wide_sub(past_end, past_start), wide_set(from.x * to.y - from.y * to.x));
            exposure =
                wide_min(exposure, wide_max(wide_max(wide_neg(past_start), past_end), in_front));
        }
    return wide_less(wide_zero(), exposure);
}

// In the model, walls only turn people. This is the longest stride along e that keeps the margin
// from every wall. A wall lies wholly beyond the line through its nearest point that is normal to
// w, so a stride t is safe if t · e·w / |w| ≤ |w| − margin.
static float safe_stride(const CrowdModel *model, Vec2f position, Vec2f direction) {
    NearWalls walls = walls_near(model, position);
    Wide least = wide_set(INFINITY), margin = wide_set(model->wall_margin);
    for (int b = 0; b < walls.count; b++) {
        WideMask faces;
        WideVec2 offset = to_walls(&walls.blocks[b], wide_vec2_set(position), &faces);
        Wide distance = wide_vec2_length(offset);
        Wide approach = wide_vec2_dot(offset, wide_vec2_set(direction));
        // Deep within the margin one must head well away, or rounding could add up to a crossing.
        approach = wide_add_where(wide_less(distance, wide_scale(margin, 0.5f)), approach,
                                  wide_scale(distance, 0.5f));
        Wide stride = wide_div(wide_mul(wide_sub(distance, margin), distance), approach);
        least = wide_select(wide_less(wide_zero(), approach), wide_min(stride, least), least);
    }
    float stride = least_lane(least);
    return MAX(stride, 0);
}

// A stride much longer than E would throw people from wall to wall. For such time steps, W is taken
// at the end of the stride (the backward Euler method) whenever that weakens it. If y is the part
// of e that leads away from the walls, this solves by bisection
//     e = unit(pull + W · exp(−y · stride / E)),    y = e·W / |W|
WIDE_INLINE WideVec2 relax_wall_push(WideVec2 pull, WideVec2 push, Wide stride, float rate) {
    WideVec2 away = wide_vec2_unit(push, wide_vec2_zero());
    Wide decay = wide_scale(stride, -rate), y = wide_zero();
    float interval = 1;
    for (int i = 0; i < BISECTIONS; i++) {
        interval /= 2;
        Wide trial = wide_add(y, wide_set(interval));
        WideVec2 sum = wide_vec2_add_scaled(pull, wide_exp2(wide_mul(decay, trial)), push);
        WideMask is_beyond =
            wide_less(wide_mul(trial, wide_vec2_length(sum)), wide_vec2_dot(sum, away));
        y = wide_select(is_beyond, trial, y);
    }
    return wide_vec2_scale(push, wide_exp2(wide_mul(decay, y)));
}

// ---- The step

// A lane for each walker.
typedef struct {
    float x[LANES], y[LANES], goal_x[LANES], goal_y[LANES];
    float direction_x[LANES], direction_y[LANES], desired_speed[LANES];
    float neighbours_x[LANES], neighbours_y[LANES], walls_x[LANES], walls_y[LANES]; // N/A and W/B
    float nearest_square[LANES]; // of the distance to the nearest person ahead
    int blocks[LANES];           // of neighbours; 0 if none of them is visible
    bool is_by_wall[LANES];      // within a stride of the margin
} Batch;

typedef struct {
    const CrowdModel *model;
    const Neighbours *neighbours;
    Repulsion of_neighbours, of_walls;
} Step;

// Sums N and W for one walker, and notes in `visible` whom it can see.
WIDE_INLINE void sum_pushes(const Step *step, int first, Batch *batch, int lane, uint16_t *visible,
                            uint16_t *hiding) {
    Vec2f position = {batch->x[lane], batch->y[lane]};
    WideVec2 here = wide_vec2_set(position);
    float reach_square = step->of_neighbours.reach_square;
    float guard = step->model->max_stride + step->model->wall_margin;

    NearWalls walls = walls_near(step->model, position);
    WideVec2 wall_push = wide_vec2_zero();
    unsigned may_hide = 0, too_near = 0;
    for (int b = 0; b < walls.count; b++) {
        WideMask faces;
        WideVec2 offset = to_walls(&walls.blocks[b], here, &faces);
        Wide square = wide_vec2_dot(offset, offset);
        hiding[b] = (uint16_t)mask_bits(mask_and(faces, is_at_most(square, reach_square)));
        may_hide |= hiding[b];
        too_near |= mask_bits(wide_less(square, wide_set(guard * guard)));
        WideMask pushes = mask_and(wide_less(square, wide_set(step->of_walls.reach_square)),
                                   wide_less(wide_zero(), square));
        if (mask_bits(pushes))
            wall_push = add_pushes(wall_push, &step->of_walls, pushes, offset, square);
    }

    const Neighbours *others = step->neighbours;
    WideVec2 push = wide_vec2_zero();
    float end = position.x + others->lookahead;
    int blocks = 0;
    for (int at = first, b = 0; others->x[at] <= end; at += LANES, b++) {
        WideVec2 offset = wide_vec2_sub(wide_vec2_load(others->x, others->y, at), here);
        Wide square = wide_vec2_dot(offset, offset);
        // The walker is in the run too, at distance zero.
        WideMask near = mask_and(is_at_most(square, reach_square), wide_less(wide_zero(), square));
        visible[b] = (uint16_t)mask_bits(near);
        if (!visible[b])
            continue;
        if (may_hide) {
            near = mask_and(near, unhidden(walls, hiding, position, offset));
            visible[b] = (uint16_t)mask_bits(near);
        }
        push = add_pushes(push, &step->of_neighbours, near, offset, square);
        blocks = b + 1;
    }

    Quarter sums = wide_four_sums((Wide[]){push.x, push.y, wall_push.x, wall_push.y});
    batch->neighbours_x[lane] = sums[0];
    batch->neighbours_y[lane] = sums[1];
    batch->walls_x[lane] = sums[2];
    batch->walls_y[lane] = sums[3];
    batch->blocks[lane] = blocks;
    batch->is_by_wall[lane] = too_near != 0;
}

WIDE_INLINE void choose_directions(const Step *step, Batch *batch) {
    const CrowdParams *params = &step->model->params;
    WideVec2 to_goal = wide_vec2_sub(wide_vec2_load(batch->goal_x, batch->goal_y, 0),
                                     wide_vec2_load(batch->x, batch->y, 0));
    WideVec2 pull = wide_vec2_add_scaled(
        wide_vec2_unit(to_goal, wide_vec2_zero()), wide_set(step->of_neighbours.strength),
        wide_vec2_load(batch->neighbours_x, batch->neighbours_y, 0));
    WideVec2 push = wide_vec2_scale(wide_vec2_load(batch->walls_x, batch->walls_y, 0),
                                    wide_set(step->of_walls.strength));
    if (step->model->max_stride > 2 * params->wall_range) {
        Wide stride = wide_scale(wide_load(batch->desired_speed), (float)params->time_step);
        push = relax_wall_push(pull, push, stride, step->of_walls.rate);
    }
    WideVec2 previous = wide_vec2_load(batch->direction_x, batch->direction_y, 0);
    wide_vec2_store(batch->direction_x, batch->direction_y, 0,
                    wide_vec2_unit(wide_vec2_add(pull, push), previous));
}

// The squared distance to the nearest visible person in the walker's lane.
WIDE_INLINE float nearest_ahead(const Step *step, int first, const Batch *batch, int lane,
                                const uint16_t *visible) {
    if (batch->blocks[lane] == 0)
        return INFINITY;
    const Neighbours *others = step->neighbours;
    WideVec2 here = wide_vec2_set((Vec2f){batch->x[lane], batch->y[lane]});
    WideVec2 direction = wide_vec2_set((Vec2f){batch->direction_x[lane], batch->direction_y[lane]});
    Wide contact = wide_set((float)(2 * step->model->params.radius)), least = wide_set(INFINITY);
    for (int b = 0; b < batch->blocks[lane]; b++) {
        WideVec2 offset =
            wide_vec2_sub(wide_vec2_load(others->x, others->y, first + b * LANES), here);
        WideMask is_clear = mask_or(wide_less(wide_vec2_dot(direction, offset), wide_zero()),
                                    wide_less(contact, wide_abs(cross(direction, offset))));
        WideMask is_ahead = mask_and(mask_from_bits(visible[b]), mask_not(is_clear));
        least = wide_select(is_ahead, wide_min(wide_vec2_dot(offset, offset), least), least);
    }
    return least_lane(least);
}

MoveKernel SIMD_NAME(crowd_move);
void SIMD_NAME(crowd_move)(const CrowdModel *model, const Neighbours *neighbours,
                           const Walker *walkers, int count, Person *people,
                           KernelScratch scratch) {
    const CrowdParams *params = &model->params;
    Step step = {
        model, neighbours,
        repulsion_of(params->neighbour_strength, 2 * params->radius, params->neighbour_range,
                     model->neighbour_reach),
        repulsion_of(params->wall_strength, params->radius, params->wall_range, model->wall_reach)};
    Batch batch = {0};
    for (int i = 0; i < count; i++) {
        const Person *person = &people[walkers[i].id];
        batch.x[i] = person->position.x;
        batch.y[i] = person->position.y;
        batch.goal_x[i] = person->waypoint.x;
        batch.goal_y[i] = person->waypoint.y;
        batch.direction_x[i] = person->direction.x;
        batch.direction_y[i] = person->direction.y;
        batch.desired_speed[i] = MIN(person->desired_speed, (float)params->max_speed);
    }

    uint16_t *visible = scratch.visible;
    for (int i = 0; i < count; visible += batch.blocks[i++])
        sum_pushes(&step, walkers[i].first, &batch, i, visible, scratch.hiding);
    choose_directions(&step, &batch);
    visible = scratch.visible;
    for (int i = 0; i < count; visible += batch.blocks[i++])
        batch.nearest_square[i] = nearest_ahead(&step, walkers[i].first, &batch, i, visible);

    Wide spacing =
        wide_sub(wide_sqrt(wide_load(batch.nearest_square)), wide_set((float)(2 * params->radius)));
    Wide allowed = wide_scale(spacing, (float)(1 / params->time_gap));
    float speed[LANES], time_step = (float)params->time_step;
    wide_store(speed, wide_max(wide_min(allowed, wide_load(batch.desired_speed)), wide_zero()));
    for (int i = 0; i < count; i++) {
        Person *person = &people[walkers[i].id];
        person->direction = (Vec2f){batch.direction_x[i], batch.direction_y[i]};
        person->speed = speed[i];
        if (batch.is_by_wall[i]) {
            float safe_speed = safe_stride(model, person->position, person->direction) / time_step;
            person->speed = MIN(speed[i], safe_speed);
        }
        person->position =
            vec2f_add_scaled(person->position, person->speed * time_step, person->direction);
    }
}
