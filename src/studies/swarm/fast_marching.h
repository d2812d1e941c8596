// Sethian's fast marching method, of first order, for the eikonal equation |∇φ| = C. On
// sloping ground C depends on the heading n, and the equation is min over n of (C(n) + n·∇φ) = 0.
#pragma once

#include "base/arena.h"
#include "studies/swarm/slope.h"

typedef struct {
    double value;
    int node;
} FrontEntry;

// Scratch memory for grids of up to a given number of nodes.
typedef struct {
    FrontEntry *front; // a binary heap of the nodes that have a value but are not yet final
    int *place;        // each node's index in the heap, or what else it is
    int front_size;
    const Slopes *slopes; // of the solution that is under way
} FastMarching;

// The caller checks the arena.
FastMarching fast_marching_create(int nodes, Arena *arena);
// `potential` comes with the boundary's values, which stay, and INFINITY at every other node.
// `cost` is positive, and on the same grid. So is `slopes`, which is NULL on level ground.
void fast_marching_start(FastMarching *marching, const Field *cost, const Slopes *slopes,
                         Field *potential);
// Makes up to `nodes` more values final, and returns how many it did. The solution is complete
// when the front is empty.
int fast_marching_advance(FastMarching *marching, const Field *cost, Field *potential, int nodes);
