// People with bodies on a floor plan, moved by the Collision-Free Speed model (Tordeux, Chraibi and
// Seyfried 2016). docs/building-validation.md has the equations.
#pragma once

#include "base/serializer.h"
#include "base/thread_pool.h"
#include "studies/building/floor_plan/routing.h"

// In metres and seconds.
typedef struct {
    double radius;
    double desired_speed; // that each person is given at first
    double max_speed;     // above which nobody's desired speed may be set; 0 means desired_speed
    double time_gap;
    double neighbour_strength, neighbour_range;
    double wall_strength, wall_range;
    double time_step;
} CrowdParams;

#define CROWD_JUPEDSIM_DEFAULTS                                                                    \
    ((CrowdParams){.radius = 0.2,                                                                  \
                   .desired_speed = 1.2,                                                           \
                   .time_gap = 1,                                                                  \
                   .neighbour_strength = 8,                                                        \
                   .neighbour_range = 0.1,                                                         \
                   .wall_strength = 5,                                                             \
                   .wall_range = 0.02,                                                             \
                   .time_step = 0.01})

typedef struct WallBlock WallBlock;
typedef struct CrowdScratch CrowdScratch;

// The model on one plan. It never changes once it is made, so crowds share it.
typedef struct {
    CrowdParams params;
    const Router *router;
    float neighbour_reach, wall_reach; // beyond which the repulsions are negligible
    // For each cell, the walls that can matter to somebody in it, the nearest first.
    CellGrid cells;
    int32_t *first_block; // [cells + 1]
    WallBlock *blocks;
} CrowdModel;

// The router must have been made for the same radius.
MUST_CHECK bool crowd_model_create(CrowdModel *model, const CrowdParams *params,
                                   const Router *router, Arena *arena, Error *error);

typedef struct {
    Vec2f position;
    Vec2f direction; // of the last step: a unit vector, or zero before the first
    float speed;     // in the last step
    int32_t exit;    // by which the person left, or -1 while inside
    int32_t left_at; // Crowd.steps after the step that took the person into the exit

    // The caller may change these four between steps.
    Vec2f waypoint; // where the person wants to go; the crowd sets it for those who are routed
    float desired_speed;
    bool is_routed; // takes the shortest path to the nearest exit
    bool stays;     // is not taken by an exit, like a leader

    // The crowd's own notes.
    bool has_route, is_bound_for_exit;
    Vec2f routed_from;
    Vec2f rest_position; // near which a routed person has been since the step `rest_since`
    int32_t rest_since;
} Person;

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
