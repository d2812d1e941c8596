#include "studies/evacuation/tactic.h"

#include "studies/evacuation/network.h"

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
        return actor_tactic_create(room, arena, error);
    case LEADER_SWEEP:
        return sweep_tactic_create(room, arena, error);
    default: // with no leader it has nobody to move
        return &random_tactic;
    }
}

double tactic_step_seconds(const EvacuationConfig *config) {
    double seconds = simulator_step_seconds(config);
    if (evacuation_learns(config))
        seconds += (double)config->leaders * 2 * network_cost(config).seconds;
    return seconds;
}
