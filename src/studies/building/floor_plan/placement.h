// Where a crowd starts: at random in the start areas, or in the whole plan if there are none.
// Nobody touches a wall or another person, starts in an exit, or starts where no exit can be
// reached.
#pragma once

#include "base/rng.h"
#include "studies/building/floor_plan/routing.h"

// It never changes once it is made, so it is shared.
typedef struct {
    const Router *router;
    float spacing; // the least distance between two people
    int area_count;
    const Region *areas;
    // A lattice of at least `capacity` places, for a crowd too dense to be drawn one by one.
    int capacity, site_count;
    Vec2f *sites;
} Placement;

// The memory that one thread needs to draw a crowd.
typedef struct {
    unsigned buckets;
    int32_t *head, *next;
} PlacementScratch;

// Refuses a start area without a way out, an exit that nobody can reach, and a crowd of `capacity`
// people that does not fit. After it has succeeded, drawing cannot fail.
MUST_CHECK bool placement_create(Placement *placement, const Router *router, float radius,
                                 int capacity, Arena *arena, Error *error);
// Check the arena afterwards.
void placement_scratch_create(PlacementScratch *scratch, const Placement *placement, Arena *arena);
// `count` is at most the capacity.
void placement_draw(const Placement *placement, int count, Rng *rng, PlacementScratch *scratch,
                    Vec2f *positions);
