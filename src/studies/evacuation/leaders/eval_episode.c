#include "studies/evacuation/leaders/eval_episode.h"

#include "studies/evacuation/leaders/pointer.h"

// The random leader draws each action uniformly from the square [−1, 1]².
static void act_at_random(LeaderController *controller, const Simulator *simulator,
                          ControllerState *memory, float *actions) {
    (void)controller;
    for (int i = 0; i < ACTION_SIZE * simulator->leader_count; i++)
        actions[i] = (float)rng_between(&memory->rng, -1, 1);
}

// The controller that the room's configuration names.
static LeaderController *create_controller(const Room *room, Arena *arena, Error *error) {
    static LeaderController random_controller = {.act = act_at_random};
    switch (room->config->leader) {
    case LEADER_LEARNED:
        if (evacuation_uses_pointer(room->config))
            return (LeaderController *)pointer_leader_create(room, arena, error);
        return learned_controller_create(room, arena, error);
    case LEADER_INTERCEPT:
        return intercept_controller_create(room, arena, error);
    case LEADER_PLANNER:
        return planner_controller_create(room, arena, error);
    case LEADER_SWEEP:
        return sweep_controller_create(room, arena, error);
    default: // with no leader it has nobody to move
        return &random_controller;
    }
}

bool eval_episode_create(EvalEpisode *evaluation, const EvacuationConfig *config, Arena *arena,
                         Error *error) {
    if (!room_create(&evaluation->room, config, arena, error) ||
        !simulator_create(&evaluation->simulator, &evaluation->room, arena, error))
        return false;
    evaluation->controller = create_controller(&evaluation->room, arena, error);
    return evaluation->controller != NULL;
}

bool eval_episode_load(EvalEpisode *evaluation, const Policy *policy, Error *error) {
    if (!evaluation->controller->load)
        return true;
    if (!policy)
        return error_set(error, ERROR_INPUT, "a learned leader needs its policy");
    return evaluation->controller->load(evaluation->controller, policy, error);
}

Rng eval_episode_action_stream(uint64_t seed, int episode) {
    return rng_stream(seed, "evaluation actions", (uint64_t)episode);
}

// The world and the leaders have separate streams, so that a leader's draws cannot change the
// crowd.
void eval_episode_start(EvalEpisode *evaluation, uint64_t seed, int episode) {
    const EvacuationConfig *config = evaluation->room.config;
    Rng world = rng_stream(seed, "evaluation world", (uint64_t)episode);
    simulator_reset(&evaluation->simulator, (int)config->pedestrians, evacuation_eval_limit(config),
                    &world);
    evaluation->memory = (ControllerState){.rng = eval_episode_action_stream(seed, episode)};
    evaluation->reward = 0;
}

bool eval_episode_look_ahead(EvalEpisode *evaluation, int64_t *steps) {
    LeaderController *controller = evaluation->controller;
    if (!controller->look_ahead)
        return true;
    return controller->look_ahead(controller, &evaluation->simulator, &evaluation->memory, steps);
}

bool eval_episode_step(EvalEpisode *evaluation, Error *error) {
    float actions[MAX_LEADERS * ACTION_SIZE];
    evaluation->controller->act(evaluation->controller, &evaluation->simulator, &evaluation->memory,
                                actions);
    for (int i = 0; i < ACTION_SIZE * evaluation->simulator.leader_count; i++)
        if (!isfinite(actions[i]))
            return error_set(error, ERROR_FAILURE, "an action is NaN or infinite");
    evaluation->reward += simulator_step(&evaluation->simulator, actions).reward;
    return true;
}

// The keys are those that released checkpoints have.
void eval_episode_serialize(EvalEpisode *evaluation, Serializer *serializer) {
    SERIALIZE_VALUE(serializer, "drill.memory", evaluation->memory);
    SERIALIZE_VALUE(serializer, "drill.reward", evaluation->reward);
    simulator_serialize(&evaluation->simulator, serializer);
    if (evaluation->controller->serialize)
        evaluation->controller->serialize(evaluation->controller, serializer);
}
