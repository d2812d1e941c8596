// Distances in a room are geodesic: the length of the shortest path round the walls. These kernels
// find them for arrays of points, which are padded to LANES.
#pragma once

#include "simd/simd.h"
#include "studies/evacuation/sim/geometry.h"

typedef struct {
    void (*find_path_tree)(const Room *room, Vec2f origin, PathTree *tree);
    void (*find_path_vectors)(const Room *room, const PathTree *tree, const float *x,
                              const float *y, int count, const PathVectors *offsets);
    // The sum of each point's distance from its nearest exit.
    float (*sum_exit_distances)(const Room *room, const float *x, const float *y, int count);
    // Whether any path leads from the point to an exit. It is far cheaper than the distance.
    bool (*reaches_exit)(const Room *room, Vec2f point);
} GeodesicKernels;

SIMD_DECLARE(const GeodesicKernels, geodesic_kernels);

// The path vector to one point. It is zero where no path leads.
static inline Vec2f path_vector_to(const Room *room, const PathTree *tree, Vec2f to) {
    if (room->wall_count == 0)
        return vec2f_sub(to, tree->origin);
    float x[LANES] = {to.x}, y[LANES] = {to.y}, length[LANES];
    SIMD_SELECT(geodesic_kernels)
        ->find_path_vectors(room, tree, x, y, 1, &(PathVectors){x, y, length});
    return (Vec2f){x[0], y[0]};
}
