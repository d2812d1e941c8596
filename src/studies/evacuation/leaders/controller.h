// A controller chooses the leaders' actions, by a script or by a learned policy. What it carries
// from step to step is kept apart from it, so that one controller can serve many episodes.
#pragma once

#include "studies/evacuation/sim/simulator.h"
#include "studies/leading/intercept_rule.h"
#include "studies/results.h"

// What a controller keeps of one leader from step to step.
typedef struct {
    int32_t goal; // of the sweep or the planner
    Vec2f heading;
    InterceptState intercept;
} LeaderState;

// It is zero but for `rng` when an episode starts. Checkpoints hold it as it is, so its layout must
// not change.
typedef struct {
    Rng rng;
    int32_t wait; // steps until the next decision
    LeaderState leaders[MAX_LEADERS];
} ControllerState;

typedef struct LeaderController LeaderController;

// The first field of each kind of controller.
struct LeaderController {
    // Writes [leaders][2].
    void (*act)(LeaderController *controller, const Simulator *simulator, ControllerState *memory,
                float *actions);
    // NULL unless it is learned.
    bool (*load)(LeaderController *controller, const Policy *policy, Error *error);
    // The next two are NULL unless it looks ahead. The first does a part of the work of the next
    // `act`, as eval_episode_look_ahead says, and the second saves how far that has got.
    bool (*look_ahead)(LeaderController *controller, const Simulator *simulator,
                       ControllerState *memory, int64_t *steps);
    void (*serialize)(LeaderController *controller, Serializer *serializer);
};

// Returns NULL on failure.
typedef LeaderController *ControllerFactory(const Room *room, Arena *arena, Error *error);

ControllerFactory learned_controller_create, sweep_controller_create, intercept_controller_create,
    planner_controller_create;

static inline void set_action(float *actions, int leader, Vec2f direction) {
    actions[ACTION_SIZE * leader] = direction.x;
    actions[ACTION_SIZE * leader + 1] = direction.y;
}

// For controllers that decide every `interval` steps. Call it once a step, and it returns
// whether a decision is due.
static inline bool count_down_to_decision(ControllerState *memory, int64_t interval) {
    if (memory->wait > 0) {
        memory->wait--;
        return false;
    }
    memory->wait = (int32_t)interval - 1;
    return true;
}

// Gives each leader the heading of its last decision.
static inline void repeat_actions(const Simulator *simulator, const ControllerState *memory,
                                  float *actions) {
    for (int leader = 0; leader < simulator->leader_count; leader++)
        set_action(actions, leader, memory->leaders[leader].heading);
}
