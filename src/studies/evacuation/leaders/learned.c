// The leader that RPO trains.
#include "studies/evacuation/leaders/learned.h"

#include "studies/evacuation/leaders/controller.h"
#include "studies/evacuation/observe/observation.h"
#include "studies/leading/architecture.h"

AgentSpec evacuation_agent(const EvacuationConfig *config) {
    return architecture_agent((Architecture)config->architecture, (int)config->pedestrians,
                              &config->training);
}

// Every leader acts on its own observation through the one stored policy.
typedef struct {
    LeaderController controller;
    FrozenPolicy frozen;
    LeaderPaths paths;
    float *observation;
} LearnedController;

static void act(LeaderController *controller, const Simulator *simulator, ControllerState *memory,
                float *actions) {
    LearnedController *self = (LearnedController *)controller;
    Rng *rng = simulator->config->training.eval_action == EVAL_SAMPLE ? &memory->rng : NULL;
    leader_paths_update(&self->paths, simulator);
    for (int leader = 0; leader < simulator->leader_count; leader++) {
        leader_observe(simulator, &self->paths, leader, self->observation);
        frozen_policy_act(&self->frozen, self->observation, rng, actions + ACTION_SIZE * leader);
    }
}

static bool load(LeaderController *controller, const Policy *policy, Error *error) {
    return frozen_policy_load(&((LearnedController *)controller)->frozen, policy, error);
}

LeaderController *learned_controller_create(const Room *room, Arena *arena, Error *error) {
    LearnedController *self = ARENA_NEW(arena, LearnedController);
    if (!arena_check(arena, error))
        return NULL;
    self->controller = (LeaderController){.act = act, .load = load};
    self->paths = leader_paths_create(room, arena);
    self->observation = ARENA_ARRAY(arena, float, leader_observation_size(room->config));
    AgentSpec agent = evacuation_agent(room->config);
    return frozen_policy_create(&self->frozen, &agent, arena, error) ? &self->controller : NULL;
}
