// The motion of the crowd (the paper's Equations 1 to 4), for sixteen pedestrians at a time. Each
// pedestrian has a position x and a unit heading h. `first` is the slot of the first of the
// sixteen.
#include "studies/evacuation/sim/simulator.h"

#include <string.h>

#include "simd/wide_maths.h"
#include "simd/wide_rng.h"
#include "studies/evacuation/sim/geodesic_simd.h"

WIDE_INLINE WideMask has_status(const Pedestrians *crowd, int first, PedestrianStatus status) {
    return wide_equal(wide_load(crowd->status + first), wide_set((float)status));
}

WIDE_INLINE WideVec2 positions(const Pedestrians *crowd, int first) {
    return wide_vec2_load(crowd->x, crowd->y, first);
}

WIDE_INLINE WideVec2 headings(const Pedestrians *crowd, int first) {
    return wide_vec2_load(crowd->heading_x, crowd->heading_y, first);
}

WIDE_INLINE WideMask has_target(const Pedestrians *crowd, int first, int target_index) {
    return wide_equal(wide_load(crowd->target_index + first), wide_set((float)target_index));
}

// The offset of the exit that each has found. It means nothing for those who have found none.
WIDE_INLINE WideVec2 to_own_exit(const Simulator *simulator, int first) {
    const Room *room = simulator->room;
    WideVec2 exit = wide_vec2_set(room_exit(room, 0));
    for (int i = 1; i < room->exit_count; i++)
        exit = wide_vec2_select(has_target(&simulator->crowd, first, i),
                                wide_vec2_set(room_exit(room, i)), exit);
    return wide_vec2_sub(exit, positions(&simulator->crowd, first));
}

// The noise θ of Equation 1 is uniform within ±noise/2.
static void draw_turns(const EvacuationConfig *config, LaneRng *rng, int count, float *turns) {
    for (int i = 0; i < count; i += LANES)
        wide_store(turns + i, wide_random_within(rng, (float)config->noise / 2));
}

// Equation 4: h = (x_exit − x) / |x_exit − x|. This comes before the sums of headings, so that
// neighbours align with the new heading.
static void face_exits(Simulator *simulator) {
    Pedestrians *crowd = &simulator->crowd;
    for (int i = 0; i < crowd->count; i += LANES) {
        WideMask exiting = has_status(crowd, i, EXITING);
        if (!mask_bits(exiting))
            continue;
        WideVec2 old = headings(crowd, i), facing = wide_vec2_unit(to_own_exit(simulator, i), old);
        wide_vec2_store(crowd->heading_x, crowd->heading_y, i,
                        wide_vec2_select(exiting, facing, old));
    }
}

// A wall that is further away than a step and than the neighbour radius can neither stop a
// pedestrian nor hide a neighbour, so the later passes need not test it.
static void find_near_walls(Simulator *simulator) {
    const Room *room = simulator->room;
    const Pedestrians *crowd = &simulator->crowd;
    float reach = 1.01f * (float)MAX(simulator->config->neighbour_radius, simulator->config->speed);
    memset(simulator->near_walls, 0, sizeof(uint64_t) * (size_t)crowd->count);
    for (int i = 0; i < crowd->count; i += LANES) {
        for (int wall = 0; wall < room->wall_count; wall++) {
            WideVec2 local = wide_to_wall_frame(&room->walls[wall], positions(crowd, i));
            // Less the nearest point of the segment, this is the offset from the wall.
            local.x = wide_sub(local.x, wide_clamp(local.x, 0, room->walls[wall].length));
            WideMask near =
                mask_and(mask_first(crowd->count - i),
                         wide_less(wide_vec2_dot(local, local), wide_set(reach * reach)));
            for (unsigned bits = mask_bits(near); bits; bits &= bits - 1)
                simulator->near_walls[i + __builtin_ctz(bits)] |= UINT64_C(1) << wall;
        }
    }
}

// Adds the headings of those among `others` who are within the radius and in sight.
WIDE_INLINE WideVec2 add_headings(const Simulator *simulator, WideVec2 here, SlotRange others,
                                  bool with_walls, WideVec2 sum) {
    const Pedestrians *crowd = &simulator->crowd;
    float radius = (float)simulator->config->neighbour_radius;
    for (int j = others.first; j < others.end; j++) {
        WideVec2 other = wide_vec2_set((Vec2f){crowd->x[j], crowd->y[j]});
        WideVec2 offset = wide_vec2_sub(here, other);
        WideMask near = wide_less(wide_vec2_dot(offset, offset), wide_set(radius * radius));
        if (with_walls)
            near = wide_in_sight(simulator->room, simulator->near_walls[j], near, other, here);
        sum.x = wide_add_where(near, sum.x, wide_set(crowd->heading_x[j]));
        sum.y = wide_add_where(near, sum.y, wide_set(crowd->heading_y[j]));
    }
    return sum;
}

// The sum behind the mean direction in Equation 1,
//     m_i = Σ h_j over all j with |x_j − x_i| < neighbour_radius,
// which includes i itself. Each branch below gets an inlined loop of its own, so that a room
// without walls pays nothing for them.
static void sum_headings(Simulator *simulator, bool by_cells) {
    const Pedestrians *crowd = &simulator->crowd;
    int run_count = by_cells ? 3 : 1;
    for (int i = 0; i < crowd->count; i += LANES) {
        SlotRange runs[3] = {{0, crowd->count}};
        if (by_cells)
            cell_list_neighbours(&simulator->cells, simulator->room, crowd,
                                 (SlotRange){i, MIN(i + LANES, crowd->count)}, runs);
        WideVec2 here = positions(crowd, i), sum = wide_vec2_zero();
        for (int run = 0; run < run_count; run++) {
            if (simulator->room->wall_count > 0)
                sum = add_headings(simulator, here, runs[run], true, sum);
            else
                sum = add_headings(simulator, here, runs[run], false, sum);
        }
        wide_vec2_store(simulator->sum_x, simulator->sum_y, i, sum);
    }
}

// Equation 1: v = R(θ) m / |m|, where R is a rotation. Where m is zero, the pedestrian's own
// heading takes its place.
WIDE_INLINE WideVec2 vicsek_headings(const Simulator *simulator, int first) {
    WideVec2 mean = wide_vec2_unit(wide_vec2_load(simulator->sum_x, simulator->sum_y, first),
                                   headings(&simulator->crowd, first));
    Wide sine, cosine;
    wide_sin_cos(wide_load(simulator->turn + first), &sine, &cosine);
    return (WideVec2){wide_fnma(mean.y, sine, wide_mul(mean.x, cosine)),
                      wide_fma(mean.x, sine, wide_mul(mean.y, cosine))};
}

// Equation 2, as a sum of vectors: w = q·e + (1 − q)·v, where q is `enslaving` and e is the
// leader's heading.
WIDE_INLINE WideVec2 blend_with_leader(const Simulator *simulator, int first, WideVec2 own) {
    const Vec2f *leaders = simulator->state.leader_headings;
    WideVec2 lead = wide_vec2_set(leaders[0]);
    for (int i = 1; i < simulator->leader_count; i++)
        lead = wide_vec2_select(has_target(&simulator->crowd, first, i), wide_vec2_set(leaders[i]),
                                lead);
    float q = (float)simulator->config->enslaving;
    return wide_vec2_add_scaled(wide_vec2_scale(own, wide_set(1 - q)), wide_set(q), lead);
}

// Reflects one coordinate in the outer wall that it has passed: x ← ±2·half − x and h ← −h.
WIDE_INLINE void mirror(Wide *position, Wide *heading, float half) {
    Wide edge = wide_clamp(*position, -half, half);
    WideMask outside = wide_less(wide_set(half), wide_abs(*position));
    *position = wide_select(outside, wide_sub(wide_add(edge, edge), *position), *position);
    *heading = wide_select(outside, wide_neg(*heading), *heading);
}

// A free pedestrian steps by speed·v. A follower steps by speed·w, which is shorter for q < 1
// unless unit_blend is set. One who is exiting walks straight on, and stops at the exit (Equation
// 3).
static void move(Simulator *simulator) {
    Pedestrians *crowd = &simulator->crowd;
    Wide speed = wide_set((float)simulator->config->speed);
    for (int i = 0; i < crowd->count; i += LANES) {
        WideVec2 old = headings(crowd, i), heading = vicsek_headings(simulator, i),
                 velocity = heading;
        // Everyone starts out as free. Followers and then the exiting replace that in their lanes.
        WideMask following = has_status(crowd, i, FOLLOWER);
        if (mask_bits(following)) {
            WideVec2 blend = blend_with_leader(simulator, i, heading);
            heading = wide_vec2_select(following, wide_vec2_unit(blend, old), heading);
            velocity = simulator->config->unit_blend ? heading
                                                     : wide_vec2_select(following, blend, velocity);
        }
        Wide distance = wide_keep(mask_first(crowd->count - i), speed);
        WideMask exiting = has_status(crowd, i, EXITING);
        if (mask_bits(exiting)) {
            heading = wide_vec2_select(exiting, old, heading);
            velocity = wide_vec2_select(exiting, old, velocity);
            Wide left = wide_vec2_length(to_own_exit(simulator, i));
            distance = wide_select(exiting, wide_min(left, speed), distance);
        }
        // Take the step, and reflect it in the outer walls.
        WideVec2 from = positions(crowd, i), to = wide_vec2_add_scaled(from, distance, velocity);
        mirror(&to.x, &heading.x, simulator->room->half_width);
        mirror(&to.y, &heading.y, simulator->room->half_height);
        wide_vec2_store(simulator->old_x, simulator->old_y, i, from);
        wide_vec2_store(crowd->x, crowd->y, i, to);
        wide_vec2_store(crowd->heading_x, crowd->heading_y, i, heading);
    }
}

// The search for the nearest of some places that is in sight and strictly within a radius. The
// places are offered one at a time.
typedef struct {
    Wide square, index;
    WideMask found;
} Nearest;

WIDE_INLINE Nearest nearest_within(double radius) {
    return (Nearest){wide_set((float)radius * (float)radius), wide_zero(), mask_from_bits(0)};
}

WIDE_INLINE void nearest_offer(Nearest *nearest, const Room *room, WideVec2 here, Vec2f place,
                               int index) {
    WideVec2 offset = wide_vec2_sub(here, wide_vec2_set(place));
    Wide square = wide_vec2_dot(offset, offset);
    WideMask nearer = wide_in_sight(room, walls_all(room), wide_less(square, nearest->square),
                                    wide_vec2_set(place), here);
    *nearest = (Nearest){wide_select(nearer, square, nearest->square),
                         wide_select(nearer, wide_set((float)index), nearest->index),
                         mask_or(nearest->found, nearer)};
}

// A status follows from position alone. The first that fits counts: escaped within escape_radius of
// an exit, exiting within exit_radius, follower within leader_radius of a leader, or else free.
WIDE_INLINE void classify_block(Simulator *simulator, int first) {
    const EvacuationConfig *config = simulator->config;
    const Room *room = simulator->room;
    Pedestrians *crowd = &simulator->crowd;
    WideVec2 here = positions(crowd, first);
    Nearest exit = nearest_within(config->exit_radius);
    Nearest leader = nearest_within(config->leader_radius);
    for (int i = 0; i < room->exit_count; i++)
        nearest_offer(&exit, room, here, room_exit(room, i), i);
    for (int i = 0; i < simulator->leader_count; i++)
        nearest_offer(&leader, room, here, simulator->state.leaders[i], i);

    // The padding after the crowd counts as escaped too.
    WideMask gone =
        mask_and(exit.found, wide_less(exit.square, nearest_within(config->escape_radius).square));
    gone = mask_or(gone, mask_not(mask_first(crowd->count - first)));
    Wide status = wide_keep(leader.found, wide_set(FOLLOWER));
    status = wide_select(exit.found, wide_set(EXITING), status);
    wide_store(crowd->status + first, wide_select(gone, wide_set(ESCAPED), status));
    wide_store(crowd->target_index + first, wide_select(exit.found, exit.index, leader.index));
}

// Also counts the changes of status that the reward pays for.
static StatusChanges classify(Simulator *simulator) {
    const Pedestrians *crowd = &simulator->crowd;
    StatusChanges changes = {0};
    int free = 0, followers = 0, exiting = 0;
    for (int i = 0; i < crowd->count; i += LANES) {
        WideMask was_free = has_status(crowd, i, FREE), followed = has_status(crowd, i, FOLLOWER);
        WideMask was_lost = mask_or(was_free, followed);
        classify_block(simulator, i);
        WideMask is_free = has_status(crowd, i, FREE), follows = has_status(crowd, i, FOLLOWER);
        changes.new_exiting += mask_count(mask_and(was_lost, mask_not(mask_or(is_free, follows))));
        changes.new_followers += mask_count(mask_and(was_free, follows));
        changes.former_followers += mask_count(mask_and(followed, is_free));
        free += mask_count(is_free);
        followers += mask_count(follows);
        exiting += mask_count(has_status(crowd, i, EXITING));
    }
    int32_t *counts = simulator->state.counts;
    counts[FREE] = free;
    counts[FOLLOWER] = followers;
    counts[EXITING] = exiting;
    counts[ESCAPED] = simulator->state.pedestrians - free - followers - exiting;
    return changes;
}

const VicsekKernels SIMD_NAME(vicsek_kernels) = {draw_turns,   face_exits, find_near_walls,
                                                 sum_headings, move,       classify};
