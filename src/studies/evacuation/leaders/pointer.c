// The controller that plays a pointer network. Its inputs are in pointer_features_kernel.c.
#include "studies/evacuation/leaders/pointer.h"

// Each leader runs the same network on candidates of its own.
void pointer_leader_act(PointerLeader *pointer, const PointerLayers *layers,
                        const Simulator *simulator, ControllerState *memory, float *actions) {
    if (count_down_to_decision(memory, simulator->config->decision_interval)) {
        intercept_forecast_update(&pointer->forecast, simulator);
        for (int leader = 0; leader < simulator->leader_count; leader++) {
            int count = SIMD_SELECT(pointer_features_kernel)(&pointer->forecast, simulator, leader,
                                                             pointer->blocks);
            memory->leaders[leader].heading =
                SIMD_SELECT(pointer_net_kernel)(layers, pointer->blocks, count);
        }
    }
    repeat_actions(simulator, memory, actions);
}

static void act(LeaderController *controller, const Simulator *simulator, ControllerState *memory,
                float *actions) {
    PointerLeader *pointer = (PointerLeader *)controller;
    pointer_leader_act(pointer, &pointer->weights.layers, simulator, memory, actions);
}

static bool load(LeaderController *controller, const Policy *policy, Error *error) {
    PointerLeader *pointer = (PointerLeader *)controller;
    return pointer_net_load(&pointer->weights, pointer->config, policy, error);
}

// The blocks have room for the whole crowd and the two candidates that lead to an exit.
PointerLeader *pointer_leader_create(const Room *room, Arena *arena, Error *error) {
    PointerLeader *pointer = ARENA_NEW(arena, PointerLeader);
    if (pointer) {
        pointer->controller = (LeaderController){.act = act, .load = load};
        pointer->config = &room->config->training;
        pointer->forecast = intercept_forecast_create(room, arena);
        pointer->blocks = ARENA_ARRAY(arena, CandidateBlock, room->config->pedestrians / LANES + 2);
    }
    return arena_check(arena, error) ? pointer : NULL;
}
