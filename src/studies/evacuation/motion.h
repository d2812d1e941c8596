// The passes over the crowd that make up a step, in their order.
#pragma once

#include "studies/evacuation/simulator.h"

typedef struct {
    int new_exiting, new_followers;
} StatusChanges;

typedef struct {
    // `count` angles of noise, and more up to a multiple of LANES.
    void (*draw_turns)(const EvacuationConfig *config, LaneRng *rng, int count, float *turns);
    // Those who are exiting turn to their exit.
    void (*face_exits)(Simulator *simulator);
    // Fills near_walls with those that could block each one's move or view of a neighbour.
    void (*find_near_walls)(Simulator *simulator);
    // Fills sum_x and sum_y. With `by_cells` the crowd must have been sorted; the bits are the
    // same.
    void (*sum_headings)(Simulator *simulator, bool by_cells);
    // Bounces off the outer walls only, and keeps the positions before in old_x and old_y.
    void (*move)(Simulator *simulator);
    // Sets status, guide and the counts.
    StatusChanges (*classify)(Simulator *simulator);
} MotionKernels;

SIMD_DECLARE(const MotionKernels, motion_kernels);
