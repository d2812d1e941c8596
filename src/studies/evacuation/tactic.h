// A way of leading, scripted or learned, outside training.
#pragma once

#include "studies/evacuation/simulator.h"
#include "studies/results.h"

// What a leader keeps from step to step; each tactic has its own use for the fields.
typedef struct {
    int32_t goal, wait;
    Point heading;
} LeaderMind;

// Plain data, zero but for `rng` when an episode starts.
typedef struct {
    Rng rng;
    LeaderMind minds[MOST_LEADERS];
} TacticMemory;

typedef struct Tactic Tactic;

// The first field of each kind of tactic.
struct Tactic {
    // Writes [leaders][2].
    void (*act)(Tactic *tactic, const Simulator *simulator, TacticMemory *memory, float *actions);
    // NULL unless it is learned.
    bool (*load)(Tactic *tactic, const Policy *policy, Error *error);
};

// NULL on failure.
typedef Tactic *TacticFactory(const Room *room, Arena *arena, Error *error);

// The one that the room's configuration names.
TacticFactory tactic_create;
TacticFactory actor_tactic_create, sweep_tactic_create;

// A rough figure for one step of an episode, the world's included.
double tactic_step_seconds(const EvacuationConfig *config);

static inline void tactic_head(float *actions, int leader, Point way) {
    actions[ACTION_SIZE * leader] = way.x;
    actions[ACTION_SIZE * leader + 1] = way.y;
}
