// People with bodies on a floor plan: who is inside, where each is heading, and who has left.
#pragma once

#include "base/serializer.h"
#include "base/thread_pool.h"
#include "studies/building/crowd/model.h"

typedef struct CrowdScratch CrowdScratch;

typedef struct {
    const CrowdModel *model;
    int capacity;
    int32_t count; // added so far. A person's id is the index in `people`, and never changes.
    Person *people;
    int32_t inside_count, *inside; // the ids of those still inside, in ascending order
    int32_t left_count, *left;     // the ids of those who left in the last step
    int32_t steps, last_exit_step;
    CrowdScratch *scratch;
} Crowd;

// `threads` is the size of the largest pool that crowd_step will be given. Check the arena
// afterwards.
void crowd_create(Crowd *crowd, const CrowdModel *model, int capacity, int threads, Arena *arena);
// Takes everybody out, and sets the clock to zero.
void crowd_clear(Crowd *crowd);
// Adds a routed person at a point inside the plan. There must be room under the capacity.
Person *crowd_add(Crowd *crowd, Vec2f position);
// Moves everybody by one time step, and takes out those who are then in an exit. The pool may be
// NULL, and does not change the result.
void crowd_step(Crowd *crowd, ThreadPool *pool);
// Whether for this long nobody has left, and none of those who are routed has got half a metre
// further. It is false while nobody is routed.
bool crowd_is_jammed(const Crowd *crowd, double seconds);
void crowd_serialize(Crowd *crowd, Serializer *serializer);
