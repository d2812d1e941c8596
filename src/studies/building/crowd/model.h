// The Collision-Free Speed model (Tordeux, Chraibi and Seyfried 2016) as JuPedSim computes it: its
// parameters, its people and the kernel that moves them. docs/building-validation.md has more.
#pragma once

#include "simd/simd.h"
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

// Sixteen walls. Unused lanes hold a wall that is far away.
typedef struct {
    float from_x[LANES], from_y[LANES], to_x[LANES], to_y[LANES];
    float inverse_square[LANES]; // of the length
} WallBlock;

// The model on one plan. It never changes once it is made, so crowds share it.
typedef struct {
    CrowdParams params;
    const Router *router;
    float neighbour_reach, wall_reach; // beyond which the repulsions are negligible
    float max_stride;                  // the longest step that anybody takes
    float wall_margin;                 // no step takes a centre nearer to a wall than this
    // For each cell, the walls that can matter to somebody in it, the nearest first.
    CellGrid cells;
    int32_t *first_block; // [cells + 1]
    WallBlock *blocks;
    int max_blocks;     // of one cell
    bool *is_near_exit; // [cells]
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
    bool has_route;
    bool was_routed; // in the last step
    Vec2f routed_from;
    Vec2f rest_position; // near which a routed person has been since the step `rest_since`
    int32_t rest_since;
} Person;

// Somebody's place in the arrays of neighbours.
typedef struct {
    int32_t id;
    int32_t first; // the first entry that can be within reach
} Walker;

// The old positions, arranged so that all who are within reach of a walker lie in one run. It
// starts at the walker's `first`, and ends before any x that exceeds the walker's by more than
// `lookahead`. At least LANES entries at FAR_AWAY follow the last person of a run.
typedef struct {
    float *x, *y;
    float lookahead;
} Neighbours;

#define FAR_AWAY 1e6f

// The memory that one thread needs for LANES walkers. An entry has a bit for each lane of a block.
typedef struct {
    uint16_t *visible; // for each walker, an entry for each block of its run
    uint16_t *hiding;  // [max_blocks]
} KernelScratch;

// Moves up to LANES walkers by one time step.
typedef void MoveKernel(const CrowdModel *model, const Neighbours *neighbours,
                        const Walker *walkers, int count, Person *people, KernelScratch scratch);
SIMD_DECLARE(MoveKernel, crowd_move);
