// The generalised Vicsek model of the paper's Section 2: a crowd in a dark room, and leaders whom
// those nearby follow. docs/evacuation.md has all of its equations.
#pragma once

#include "rl/environment.h"
#include "simd/lane_rng.h"
#include "studies/evacuation/sim/cell_list.h"

// All of an episode but the crowd. Checkpoints hold it as it is, so its layout must not change.
typedef struct {
    int32_t pedestrians; // N, the escaped included
    int32_t step, step_limit;
    int32_t counts[STATUS_KINDS];
    Vec2f leaders[MAX_LEADERS], leader_headings[MAX_LEADERS];
    LaneRng noise;
} SimulatorState;

typedef struct {
    const EvacuationConfig *config;
    const Room *room;
    int leader_count;
    SimulatorState state;
    Pedestrians crowd;   // one who escapes stays in it until the next step
    uint8_t *exit_taken; // [pedestrians], by id: the exit of each who is no longer in the crowd

    // Scratch memory of a step, by slot.
    float *turn;          // the angle that each draws
    float *sum_x, *sum_y; // of the headings around each
    float *old_x, *old_y;
    uint64_t *near_walls;
    CellList cells;
} Simulator;

MUST_CHECK bool simulator_create(Simulator *simulator, const Room *room, Arena *arena,
                                 Error *error);
// Starts an episode with up to config->pedestrians; all of its randomness is drawn from `rng` now.
void simulator_reset(Simulator *simulator, int pedestrians, int step_limit, Rng *rng);
// Finds the statuses after the crowd or the leaders were placed by hand.
void simulator_classify(Simulator *simulator);
// `actions` is [leaders][2]. The outcome's score is the number who have escaped.
StepOutcome simulator_step(Simulator *simulator, const float *actions);

// The two halves of a step. Between them `turn` holds the noise, which a test may replace.
void simulator_prepare(Simulator *simulator);
StepOutcome simulator_advance(Simulator *simulator, const float *actions);

// Rough estimates of the time of a step in the middle of an episode, and of one simulator's memory.
double simulator_step_seconds(const EvacuationConfig *config);
double simulator_bytes(const EvacuationConfig *config);

// Both must have been created for the same room.
void simulator_copy(Simulator *to, const Simulator *from);
void simulator_serialize(Simulator *simulator, Serializer *serializer);

static inline bool simulator_is_empty(const Simulator *simulator) {
    return simulator->state.counts[ESCAPED] == simulator->state.pedestrians;
}

static inline bool simulator_is_over(const Simulator *simulator) {
    return simulator_is_empty(simulator) || simulator->state.step >= simulator->state.step_limit;
}

typedef struct {
    Vec2f position, heading;
    PedestrianStatus status;
} Pedestrian;

// Writes all N in order of id. The escaped stand on their exit from the step after they reach it.
void simulator_list(const Simulator *simulator, Pedestrian *pedestrians);

// The passes over the crowd that make up a step, in their order. They are in vicsek_kernels.c.

typedef struct {
    int new_exiting, new_followers;
    int former_followers; // who are free again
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
    // Sets status, target_index and the counts.
    StatusChanges (*classify)(Simulator *simulator);
} VicsekKernels;

SIMD_DECLARE(const VicsekKernels, vicsek_kernels);
