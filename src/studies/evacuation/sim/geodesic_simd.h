// Lines of sight and shortest paths among the walls, for sixteen points at a time.
#pragma once

#include "simd/vec2.h"
#include "studies/evacuation/sim/geometry.h"

// The result's x runs along the wall from its start, and its y across it.
WIDE_INLINE WideVec2 wide_to_wall_frame(const Wall *wall, WideVec2 a) {
    WideVec2 offset = wide_vec2_sub(a, wide_vec2_set(wall->start));
    return (WideVec2){wide_vec2_dot(offset, wide_vec2_set(wall->along)),
                      wide_vec2_dot(offset, wide_vec2_set(vec2f_left(wall->along)))};
}

// Two segments miss each other if both ends of one lie on the same side of the other. The last test
// covers segments that lie on one line.
WIDE_INLINE WideMask wide_clear_of(const Wall *wall, WideVec2 from, WideVec2 to) {
    WideVec2 a = wide_to_wall_frame(wall, from), b = wide_to_wall_frame(wall, to);
    Wide zero = wide_zero(), length = wide_set(wall->length);
    // On which side of the line of sight each end of the wall lies.
    Wide start_side = wide_fnma(b.x, a.y, wide_mul(a.x, b.y));
    Wide end_side = wide_fnma(length, wide_sub(b.y, a.y), start_side);
    WideMask beside = mask_or(wide_less(zero, wide_mul(a.y, b.y)),
                              wide_less(zero, wide_mul(start_side, end_side)));
    WideMask beyond =
        mask_or(wide_less(wide_max(a.x, b.x), zero), wide_less(length, wide_min(a.x, b.x)));
    return mask_or(beside, beyond);
}

// Those of `lanes` in which none of these walls stands between the two points.
WIDE_INLINE WideMask wide_in_sight(const Room *room, uint64_t walls, WideMask lanes, WideVec2 from,
                                   WideVec2 to) {
    for (; walls && mask_bits(lanes); walls &= walls - 1)
        lanes = mask_and(lanes, wide_clear_of(&room->walls[__builtin_ctzll(walls)], from, to));
    return lanes;
}

// Shortest paths from the origin of a PathTree.
typedef struct {
    Wide length;
    WideVec2 offset;  // the path vector: its first direction times its length
    WideVec2 bend;    // where the last segment begins
    Wide before_bend; // the length up to there
} WidePath;

// The path to a point p is straight if the origin sees p. Otherwise its length is
//     min over the corners c that see p of d(origin, c) + |p − c|.
// Only `lanes` are led round the walls. Where no path leads, the offset is zero.
WIDE_INLINE WidePath wide_shortest_path(const Room *room, const PathTree *tree, WideMask lanes,
                                        WideVec2 to) {
    WideVec2 origin = wide_vec2_set(tree->origin), offset = wide_vec2_sub(to, origin);
    WidePath path = {wide_vec2_length(offset), offset, origin, wide_zero()};
    WideMask hidden =
        mask_and(lanes, mask_not(wide_in_sight(room, walls_all(room), lanes, origin, to)));
    if (!mask_bits(hidden))
        return path;
    path.length = wide_select(hidden, wide_set(UNREACHABLE), path.length);
    path.offset = wide_vec2_select(hidden, wide_vec2_zero(), offset);
    for (int i = 0; i < room->corner_count; i++) {
        WideVec2 corner = wide_vec2_set((Vec2f){room->corner_x[i], room->corner_y[i]});
        Wide before = wide_set(tree->length[i]);
        Wide length = wide_add(before, wide_vec2_length(wide_vec2_sub(to, corner)));
        WideMask shorter = mask_and(hidden, wide_less(length, path.length));
        shorter = wide_in_sight(room, walls_all(room), shorter, corner, to);
        WideVec2 first = wide_vec2_set((Vec2f){tree->first_x[i], tree->first_y[i]});
        path = (WidePath){wide_select(shorter, length, path.length),
                          wide_vec2_select(shorter, wide_vec2_scale(first, length), path.offset),
                          wide_vec2_select(shorter, corner, path.bend),
                          wide_select(shorter, before, path.before_bend)};
    }
    return path;
}

// The shortest path to the nearest exit.
typedef struct {
    Wide length;
    WideVec2 next; // the corner or exit to make for
} WideExitPath;

WIDE_INLINE WideExitPath wide_exit_path(const Room *room, WideMask lanes, WideVec2 from) {
    WideExitPath nearest = {wide_set(UNREACHABLE), from};
    for (int exit = 0; exit < room->exit_count; exit++) {
        WidePath path = wide_shortest_path(room, &room->from_exit[exit], lanes, from);
        WideMask nearer = wide_less(path.length, nearest.length);
        nearest = (WideExitPath){wide_select(nearer, path.length, nearest.length),
                                 wide_vec2_select(nearer, path.bend, nearest.next)};
    }
    return nearest;
}

// Networks are given lengths in half-widths of the room, of which there are `per_length` to a unit.
// No length counts for more than this many, not even where no path leads.
#define LONGEST 8.0f

WIDE_INLINE Wide length_feature(Wide length, float per_length) {
    return wide_min(wide_scale(length, per_length), wide_set(LONGEST));
}
