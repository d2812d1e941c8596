// The forecast for sixteen pedestrians at a time. A pedestrian's path is traced as a ray that walls
// reflect, and each straight part of it is a *leg*. Noise and neighbours are left out.
#include "studies/evacuation/observe/intercept_forecast.h"

#include "studies/evacuation/sim/geodesic_simd.h"

// A path is followed for this many straight legs; after them the pedestrian is taken to wait.
enum { LEGS = 3 };

typedef struct {
    WideVec2 start, heading;
    Wide before, length; // the path's length up to this leg, and this leg's
} Leg;

WIDE_INLINE WideVec2 leg_end(const Leg *leg) {
    return wide_vec2_add_scaled(leg->start, leg->length, leg->heading);
}

// How far a ray runs until this coordinate reaches an outer wall.
WIDE_INLINE Wide run_to_edge(Wide position, Wide heading, float half) {
    Wide ahead = wide_select(wide_less(heading, wide_zero()), wide_neg(position), position);
    return wide_div(wide_sub(wide_set(half), ahead), wide_max(wide_abs(heading), wide_set(1e-6f)));
}

// Sets the leg's length, which stops just short of the wall, and returns that wall's normal.
static WideVec2 run_to_wall(const Room *room, Leg *leg) {
    Wide across = run_to_edge(leg->start.x, leg->heading.x, room->half_width);
    Wide up = run_to_edge(leg->start.y, leg->heading.y, room->half_height);
    Wide length = wide_min(across, up);
    WideVec2 normal = wide_vec2_select(wide_less(across, up), wide_vec2_set((Vec2f){1, 0}),
                                       wide_vec2_set((Vec2f){0, 1}));

    // An inner wall ends the leg sooner if the ray meets its line between its ends.
    for (const Wall *wall = room->walls; wall < room->walls + room->wall_count; wall++) {
        WideVec2 side = wide_vec2_set(vec2f_left(wall->along));
        WideVec2 local = wide_to_wall_frame(wall, leg->start);
        Wide run = wide_div(local.y, wide_neg(wide_vec2_dot(leg->heading, side)));
        Wide along =
            wide_fma(run, wide_vec2_dot(leg->heading, wide_vec2_set(wall->along)), local.x);
        WideMask hits = mask_and(
            mask_and(wide_less(wide_zero(), run), wide_less(run, length)),
            mask_and(wide_less(wide_zero(), along), wide_less(along, wide_set(wall->length))));
        length = wide_select(hits, run, length);
        normal = wide_vec2_select(hits, side, normal);
    }
    length = wide_max(wide_sub(length, wide_set((float)room->config->speed / 2)), wide_zero());
    leg->length =
        wide_keep(wide_less(wide_zero(), wide_vec2_dot(leg->heading, leg->heading)), length);
    return normal;
}

// At a wall with the normal n, the heading h becomes h − 2 (h·n) n.
static void trace_legs(const Room *room, WideVec2 start, WideVec2 heading, Leg legs[LEGS]) {
    Wide before = wide_zero();
    for (Leg *leg = legs; leg < legs + LEGS; leg++) {
        *leg = (Leg){start, heading, before, wide_zero()};
        WideVec2 normal = run_to_wall(room, leg);
        start = leg_end(leg);
        heading =
            wide_vec2_add_scaled(heading, wide_scale(wide_vec2_dot(heading, normal), -2), normal);
        before = wide_add(before, leg->length);
    }
}

// Finds the closest approach to an exit in sight, within a room's length of walking. On a leg from
// s along h, it comes after (exit − s)·h, kept within the leg.
static void forecast_exits(InterceptForecast *forecast, const Room *room, const Leg legs[LEGS],
                           int first) {
    Wide horizon = wide_set(2 * MAX(room->half_width, room->half_height)), zero = wide_zero();
    Wide closest = horizon, closest_time = horizon;
    for (const Leg *leg = legs; leg < legs + LEGS; leg++) {
        Wide left = wide_min(leg->length, wide_sub(horizon, leg->before));
        for (int i = 0; i < room->exit_count; i++) {
            WideVec2 exit = wide_vec2_set(room_exit(room, i));
            Wide run = wide_vec2_dot(wide_vec2_sub(exit, leg->start), leg->heading);
            run = wide_max(wide_min(run, left), zero);
            WideVec2 passing = wide_vec2_add_scaled(leg->start, run, leg->heading);
            Wide miss = wide_vec2_length(wide_vec2_sub(passing, exit)),
                 time = wide_add(leg->before, run);
            WideMask nearer = wide_in_sight(
                room, walls_all(room), mask_and(wide_less(zero, left), wide_less(miss, closest)),
                exit, passing);
            closest = wide_select(nearer, miss, closest);
            closest_time = wide_select(nearer, time, closest_time);
        }
    }
    wide_store(forecast->closest + first, closest);
    wide_store(forecast->closest_time + first, closest_time);
}

// How far along the leg the pedestrian is caught by a leader who comes round the last bend of
// `path`. With d from that bend to the leg's start, and `reach` as the leader's head start plus its
// radius, that is the root u of |d + u·h| = reach + u:
//     u = (|d|² − reach²) / (2 (reach − d·h)).
WIDE_INLINE Wide catch_on_leg(const Leg *leg, const WidePath *path, float radius) {
    WideVec2 d = wide_vec2_sub(leg->start, path->bend);
    Wide reach = wide_add(wide_sub(leg->before, path->before_bend), wide_set(radius));
    Wide closing = wide_max(wide_sub(reach, wide_vec2_dot(d, leg->heading)), wide_set(1e-6f));
    Wide run = wide_div(wide_fnma(reach, reach, wide_vec2_dot(d, d)), wide_add(closing, closing));
    return wide_min(wide_max(run, wide_zero()), leg->length);
}

// A pedestrian is caught on the first leg whose end the leader can get within its radius of in
// time. One who is caught on none waits at the end of the last leg.
static void forecast_intercepts(const Room *room, const PathTree *tree, const Leg legs[LEGS],
                                WideMask lanes, const Intercepts *intercepts, int first) {
    float radius = (float)room->config->leader_radius;
    WideVec2 place = leg_end(&legs[LEGS - 1]);
    Wide time = wide_add(legs[LEGS - 1].before, legs[LEGS - 1].length);
    WideMask uncaught = lanes;
    for (const Leg *leg = legs; leg < legs + LEGS && mask_bits(uncaught); leg++) {
        WidePath path = wide_shortest_path(room, tree, uncaught, leg_end(leg));
        Wide allowed = wide_add(wide_add(leg->before, leg->length), wide_set(radius));
        WideMask caught = mask_and(uncaught, wide_less(path.length, allowed));
        Wide run = catch_on_leg(leg, &path, radius);
        place =
            wide_vec2_select(caught, wide_vec2_add_scaled(leg->start, run, leg->heading), place);
        time = wide_select(caught, wide_add(leg->before, run), time);
        uncaught = mask_and(uncaught, mask_not(caught));
    }

    // The time of the catch is the later of the pedestrian's arrival and the leader's.
    WidePath path = wide_shortest_path(room, tree, lanes, place);
    wide_store(intercepts->time + first, wide_max(time, wide_sub(path.length, wide_set(radius))));
    wide_vec2_store(intercepts->x, intercepts->y, first, place);
    wide_vec2_store(intercepts->direction_x, intercepts->direction_y, first,
                    wide_vec2_unit(path.offset, wide_vec2_zero()));
}

static void predict(InterceptForecast *forecast, const Simulator *simulator) {
    const Room *room = simulator->room;
    WideVec2 zero = wide_vec2_zero();
    for (int i = 0; i < forecast->count; i += LANES) {
        WideMask lanes = mask_first(forecast->count - i);
        // Lanes beyond the last pedestrian get a harmless ray from the centre.
        Leg legs[LEGS];
        trace_legs(room, wide_vec2_select(lanes, wide_vec2_load(forecast->x, forecast->y, i), zero),
                   wide_vec2_select(lanes,
                                    wide_vec2_load(forecast->heading_x, forecast->heading_y, i),
                                    wide_vec2_set((Vec2f){1, 0})),
                   legs);
        forecast_exits(forecast, room, legs, i);
        for (int leader = 0; leader < simulator->leader_count; leader++)
            forecast_intercepts(room, &forecast->paths.views[leader].tree, legs, lanes,
                                &forecast->intercepts[leader], i);
    }
}

// Followers walk parallel to their leader, so it is their own path that the leader must take to
// bring them out. This gives the path of the one who has furthest to go.
static FollowerSummary summarise_followers(const Simulator *simulator, int leader) {
    const Pedestrians *crowd = &simulator->crowd;
    FollowerSummary found = {0};
    for (int i = 0; i < crowd->count; i += LANES) {
        WideMask lanes =
            mask_and(wide_equal(wide_load(crowd->status + i), wide_set(FOLLOWER)),
                     wide_equal(wide_load(crowd->target_index + i), wide_set((float)leader)));
        if (!mask_bits(lanes))
            continue;
        WideVec2 here = wide_vec2_load(crowd->x, crowd->y, i);
        WideExitPath exit_path = wide_exit_path(simulator->room, lanes, here);
        float length[LANES], x[LANES], y[LANES];
        wide_store(length, exit_path.length);
        wide_vec2_store(x, y, 0,
                        wide_vec2_unit(wide_vec2_sub(exit_path.next, here), wide_vec2_zero()));
        found.count += mask_count(lanes);
        for (unsigned bits = mask_bits(lanes); bits; bits &= bits - 1) {
            int lane = __builtin_ctz(bits);
            if (length[lane] > found.distance)
                found = (FollowerSummary){found.count, length[lane], {x[lane], y[lane]}};
        }
    }
    return found;
}

const InterceptKernels SIMD_NAME(intercept_kernels) = {predict, summarise_followers};
