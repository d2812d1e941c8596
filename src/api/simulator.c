#include "api/private.h"

#include <stdlib.h>

#include "studies/config.h"
#include "studies/evacuation/observation.h"

_Static_assert(DROVER_FREE == (int)FREE && DROVER_FOLLOWER == (int)FOLLOWER &&
                   DROVER_EXITING == (int)EXITING && DROVER_ESCAPED == (int)ESCAPED,
               "the public statuses are the simulator's");

static void start_episode(DroverSimulator *simulator, World *world, uint64_t seed,
                          int32_t episode) {
    drill_start(&simulator->starter, seed, episode);
    simulator_copy(&world->simulator, &simulator->starter.simulator);
    world->memory = simulator->starter.memory;
    world->seed = seed;
    world->episode = episode;
}

// What may change after training, and still has an effect under a leader with no mind of its own.
static bool describe_world(DroverSimulator *simulator, EvacuationConfig config, Error *error) {
    Buffer text = {0};
    config.leader = LEADER_RANDOM;
    for (int i = 0; i < evacuation_study.param_count; i++) {
        const Param *param = &evacuation_study.params[i];
        if (param->flags & PARAM_EVALUATION && param_applies(param, &config)) {
            buffer_printf(&text, "%s=", param->name);
            param_format(param, &config, &text);
            buffer_append_text(&text, "\n");
        }
    }
    simulator->world_settings = arena_copy_text(&simulator->arena, buffer_text(&text));
    bool ok = buffer_check(&text, error) && arena_check(&simulator->arena, error);
    buffer_free(&text);
    return ok;
}

static bool build(DroverSimulator *simulator, const char *settings, int32_t worlds, Error *error) {
    if (worlds < 1)
        return error_set(error, ERROR_INPUT, "a simulator needs at least 1 world, not %d", worlds);
    Arena *arena = &simulator->arena;
    Room *room = &simulator->starter.room;
    const EvacuationConfig *config =
        config_from_settings(&evacuation_study, settings, arena, error);
    if (!config || !room_create(room, config, arena, error))
        return false;
    simulator->shape = (DroverShape){.worlds = worlds,
                                     .pedestrians = (int32_t)config->pedestrians,
                                     .leaders = evacuation_leader_count(config),
                                     .observation_size = leader_observation_size(config),
                                     .step_limit = evacuation_eval_limit(config)};
    simulator->outlook = outlook_create(room, arena);
    simulator->list = ARENA_ARRAY(arena, Pedestrian, config->pedestrians);
    simulator->worlds = ARENA_ARRAY(arena, World, worlds);
    if (!simulator_create(&simulator->starter.simulator, room, arena, error))
        return false;
    for (int i = 0; i < worlds; i++) {
        if (!simulator_create(&simulator->worlds[i].simulator, room, arena, error))
            return false;
        start_episode(simulator, &simulator->worlds[i], (uint64_t)i + 1, 0);
    }
    return describe_world(simulator, *config, error);
}

DroverSimulator *drover_simulator_create(const char *settings, int32_t worlds, DroverError *error) {
    Error cause;
    DroverSimulator *simulator = calloc(1, sizeof *simulator);
    bool ok = (simulator || error_out_of_memory(&cause)) && api_start(&cause) &&
              build(simulator, api_text(settings), worlds, &cause);
    if (api_finish(ok, &cause, error))
        return simulator;
    drover_simulator_free(simulator);
    return NULL;
}

void drover_simulator_free(DroverSimulator *simulator) {
    if (simulator)
        arena_free(&simulator->arena);
    free(simulator);
}

DroverShape drover_simulator_shape(const DroverSimulator *simulator) {
    return simulator->shape;
}

const char *drover_simulator_settings(const DroverSimulator *simulator) {
    return simulator->world_settings;
}

static bool check_start(const DroverShape *shape, int32_t world, int32_t episode, Error *error) {
    if (world < 0 || world >= shape->worlds)
        return error_set(error, ERROR_INPUT, "there is no world %d among %d", world, shape->worlds);
    return episode >= 0 || error_set(error, ERROR_INPUT, "episodes count from 0, not %d", episode);
}

bool drover_simulator_reset(DroverSimulator *simulator, int32_t world, uint64_t seed,
                            int32_t episode, DroverError *error) {
    Error cause;
    bool ok = check_start(&simulator->shape, world, episode, &cause);
    if (ok)
        start_episode(simulator, &simulator->worlds[world], seed, episode);
    return api_finish(ok, &cause, error);
}

static DroverOutcome step_world(DroverSimulator *simulator, World *world, const float *actions) {
    StepOutcome outcome = {0};
    if (world->simulator.now.step > 0 && simulator_is_over(&world->simulator))
        start_episode(simulator, world, world->seed,
                      world->episode < INT32_MAX ? world->episode + 1 : 0);
    else
        outcome = simulator_step(&world->simulator, actions);
    return (DroverOutcome){.reward = outcome.reward,
                           .step = world->simulator.now.step,
                           .escaped = world->simulator.now.counts[ESCAPED],
                           .terminated = outcome.terminated,
                           .truncated = outcome.truncated};
}

static bool check_actions(const float *actions, size_t each, size_t worlds, Error *error) {
    for (size_t i = 0; i < each * worlds; i++)
        if (!isfinite(actions[i]))
            return error_set(error, ERROR_INPUT, "an action in world %zu is NaN or infinite",
                             i / each);
    return true;
}

bool drover_simulator_step(DroverSimulator *simulator, const float *actions,
                           DroverOutcome *outcomes, DroverError *error) {
    Error cause;
    size_t each = ACTION_SIZE * (size_t)simulator->shape.leaders;
    size_t worlds = (size_t)simulator->shape.worlds;
    bool ok = check_actions(actions, each, worlds, &cause);
    for (size_t i = 0; ok && i < worlds; i++)
        outcomes[i] =
            step_world(simulator, &simulator->worlds[i], each > 0 ? actions + i * each : NULL);
    return api_finish(ok, &cause, error);
}

void drover_simulator_observe(DroverSimulator *simulator, float *observations) {
    for (int i = 0; i < simulator->shape.worlds; i++) {
        const Simulator *world = &simulator->worlds[i].simulator;
        outlook_survey(&simulator->outlook, world);
        for (int leader = 0; leader < world->leader_count; leader++) {
            leader_observe(world, &simulator->outlook, leader, observations);
            observations += simulator->shape.observation_size;
        }
    }
}

static DroverAgent agent_of(Point position, Point heading, int32_t status) {
    return (DroverAgent){position.x, position.y, heading.x, heading.y, status};
}

void drover_simulator_agents(DroverSimulator *simulator, DroverAgent *agents) {
    const Pedestrian *list = simulator->list;
    for (int i = 0; i < simulator->shape.worlds; i++) {
        const Simulator *world = &simulator->worlds[i].simulator;
        simulator_list(world, simulator->list);
        for (int id = 0; id < world->now.pedestrians; id++)
            *agents++ = agent_of(list[id].position, list[id].heading, (int32_t)list[id].status);
        for (int id = 0; id < world->leader_count; id++)
            *agents++ =
                agent_of(world->now.leaders[id], world->now.leader_headings[id], DROVER_LEADER);
    }
}
