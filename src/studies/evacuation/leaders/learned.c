// The leader that RPO trains.
#include "studies/evacuation/leaders/learned.h"

#include "base/maths.h"
#include "studies/evacuation/leaders/controller.h"
#include "studies/evacuation/observe/observation.h"
#include "studies/leading/architecture.h"

AgentSpec evacuation_agent(const EvacuationConfig *config) {
    AgentSpec agent = architecture_agent((Architecture)config->architecture,
                                         evacuation_entries(config), &config->training);
    if (config->architecture == ARCHITECTURE_FLOCKS) {
        agent.encoder = ENCODER_SET_ATTENTION;
        agent.observation_size = leader_observation_size(config);
        agent.token_size = FLOCK_TOKEN_SIZE;
    }
    if (config->directions > 0)
        agent.actions = (ActionSpace){.size = 1, .choices = (int)config->directions};
    return agent;
}

// Direction k of n is at the angle 2πk / n from the x axis. A choice that is NaN stays so.
Vec2f action_vector(const EvacuationConfig *config, const float *actions, int leader) {
    if (config->directions == 0)
        return (Vec2f){actions[ACTION_SIZE * leader], actions[ACTION_SIZE * leader + 1]};
    double angle = 2 * MATHS_PI * actions[leader] / (double)config->directions;
    return (Vec2f){(float)maths_cos(angle), (float)maths_sin(angle)};
}

Vec2f learned_action(const EvacuationConfig *config, FrozenPolicy *frozen, const float *observation,
                     Rng *rng) {
    float action[ACTION_SIZE];
    frozen_policy_act(frozen, observation, config->training.eval_action == EVAL_SAMPLE ? rng : NULL,
                      action);
    return action_vector(config, action, 0);
}

// Every leader acts on its own observation through the one stored policy.
typedef struct {
    LeaderController controller;
    FrozenPolicy frozen;
    Observer observer;
    float *observation;
} LearnedController;

static void act(LeaderController *controller, const Simulator *simulator, ControllerState *memory,
                float *actions) {
    LearnedController *self = (LearnedController *)controller;
    const EvacuationConfig *config = simulator->config;
    if (count_down_to_decision(memory, evacuation_eval_repeat(config))) {
        for (int leader = 0; leader < simulator->leader_count; leader++) {
            leader_observe(&self->observer, simulator, leader, self->observation);
            memory->leaders[leader].heading =
                learned_action(config, &self->frozen, self->observation, &memory->rng);
        }
    }
    repeat_actions(simulator, memory, actions);
}

static bool load(LeaderController *controller, const Policy *policy, Error *error) {
    return frozen_policy_load(&((LearnedController *)controller)->frozen, policy, error);
}

LeaderController *learned_controller_create(const Room *room, Arena *arena, Error *error) {
    LearnedController *self = ARENA_NEW(arena, LearnedController);
    if (!arena_check(arena, error))
        return NULL;
    self->controller = (LeaderController){.act = act, .load = load};
    self->observer = observer_create(room, arena);
    self->observation = ARENA_ARRAY(arena, float, leader_observation_size(room->config));
    AgentSpec agent = evacuation_agent(room->config);
    return frozen_policy_create(&self->frozen, &agent, arena, error) ? &self->controller : NULL;
}
