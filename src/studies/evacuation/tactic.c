#include "studies/evacuation/tactic.h"

#include "studies/evacuation/network.h"
#include "studies/evacuation/pointer.h"

static void act_at_random(Tactic *tactic, const Simulator *simulator, TacticMemory *memory,
                          float *actions) {
    (void)tactic;
    for (int i = 0; i < ACTION_SIZE * simulator->leader_count; i++)
        actions[i] = (float)rng_between(&memory->rng, -1, 1);
}

Tactic *tactic_create(const Room *room, Arena *arena, Error *error) {
    static Tactic random_tactic = {.act = act_at_random};
    switch (room->config->leader) {
    case LEADER_LEARNED:
        return evacuation_points(room->config) ? (Tactic *)pointer_create(room, arena, error)
                                               : actor_tactic_create(room, arena, error);
    case LEADER_INTERCEPT:
        return intercept_tactic_create(room, arena, error);
    case LEADER_PLANNER:
        return planner_tactic_create(room, arena, error);
    case LEADER_SWEEP:
        return sweep_tactic_create(room, arena, error);
    default: // with no leader it has nobody to move
        return &random_tactic;
    }
}

double tactic_step_seconds(const EvacuationConfig *config) {
    double seconds = simulator_step_seconds(config), leaders = (double)config->leaders;
    if (config->leader == LEADER_PLANNER) {
        double options = (double)config->planner_headings + 1;
        double futures = options * (double)config->planner_futures * ceil(sqrt(options));
        double steps = MIN((double)config->planner_horizon, 300);
        return seconds * leaders * futures * steps / (double)config->planner_interval;
    }
    if (evacuation_points(config))
        return seconds * (1 + 2 * leaders / (double)config->decision_interval);
    return evacuation_learns(config) ? seconds + 2 * leaders * network_cost(config).seconds
                                     : seconds;
}
