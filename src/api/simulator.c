// The drover_simulator_ functions, which include/drover/drover.h documents. A simulator holds
// several worlds that play evaluation episodes side by side, so episode i of a seed is the one that
// `drover run` plays.
#include "api/private.h"

#include <stdlib.h>
#include <string.h>

#include "studies/config.h"
#include "studies/evacuation/advice.h"
#include "studies/evacuation/observe/observation.h"

static const char saved_heading[] = "saved Drover simulator";

_Static_assert(DROVER_FREE == (int)FREE && DROVER_FOLLOWER == (int)FOLLOWER &&
                   DROVER_EXITING == (int)EXITING && DROVER_ESCAPED == (int)ESCAPED,
               "the public statuses are the simulator's");

// Goes through an EvalEpisode, so that the random streams are exactly those of an evaluation.
static void start_episode(DroverSimulator *simulator, World *world, uint64_t seed,
                          int32_t episode) {
    eval_episode_start(&simulator->reset_template, seed, episode);
    simulator_copy(&world->simulator, &simulator->reset_template.simulator);
    world->memory = simulator->reset_template.memory;
    world->seed = seed;
    world->episode = episode;
}

// Lists what a policy must adopt to lead here: the parameters that may change after training,
// without those of any one kind of leader. The random leader has none of its own.
static bool write_world_settings(DroverSimulator *simulator, EvacuationConfig config,
                                 Error *error) {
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

// A run resets the observation's parameters where its leader has no use for them. A simulator's
// caller always can observe, so here they stay as they were given.
static const EvacuationConfig *read_settings(const char *settings, Arena *arena, Error *error) {
    EvacuationConfig *config = config_create(&evacuation_study, arena, error);
    if (!config || !config_apply(&evacuation_study, config, settings, arena, error))
        return NULL;
    EvacuationConfig given = *config;
    if (!config_resolve(&evacuation_study, config, arena, error))
        return NULL;
    if (config->leader != LEADER_NONE) {
        config->architecture = given.architecture;
        config->alpha = given.alpha;
        config->pull_power = given.pull_power;
        config->scale_offsets = given.scale_offsets;
        config->exit_token = given.exit_token;
        config->observed_pedestrians = given.observed_pedestrians;
        config->observe_headings = given.observe_headings;
    }
    return config;
}

static bool is_among(const Param *param, const char *const *names, int count) {
    for (int i = 0; i < count; i++)
        if (strcmp(param->name, names[i]) == 0)
            return true;
    return false;
}

// The parameters that may change after training describe the world, apart from those in `others`.
// The reward and the observation belong to the simulator too.
bool api_is_for_simulator(const Param *param) {
    const char *const others[] = {"decision_interval", "eval_action", "eval_action_repeat",
                                  "eval_episodes"};
    const char *const reward[] = {"step_charge",         "wall_charge",      "exit_bonus",
                                  "exit_time_bonus",     "follower_reward",  "follower_bonus",
                                  "follower_time_bonus", "distance_penalty", "bonus_decay",
                                  "follower_refund"};
    const char *const observation[] = {"architecture",    "alpha",      "pull_power",
                                       "scale_offsets",   "exit_token", "observed_pedestrians",
                                       "observe_headings"};
    if (is_among(param, others, COUNT_OF(others)))
        return false;
    return (param->flags & PARAM_EVALUATION) || is_among(param, reward, COUNT_OF(reward)) ||
           is_among(param, observation, COUNT_OF(observation));
}

// The rest of the sentence "'NAME' has no effect", or NULL if the parameter has one.
static const char *why_no_effect(const Param *param, EvacuationConfig config) {
    bool is_scripted = config.leader != LEADER_NONE && !evacuation_learns(&config);
    if (strcmp(param->name, "leader") == 0) {
        if (!is_scripted)
            return NULL;
        return " on a simulator, whose caller moves the leaders; create a scripted policy to do "
               "that";
    }
    if (!api_is_for_simulator(param))
        return " on a simulator: it belongs to a policy, its training or its evaluation";
    if (strcmp(param->name, "max_steps") == 0 && config.eval_max_steps > 0 &&
        config.eval_max_steps != config.max_steps && config.bonus_decay != BONUS_DECAY_MAX_STEPS)
        return ", since 'eval_max_steps' sets the limit";
    // Ask as if for a network that takes these observations.
    if (is_scripted)
        config.leader = LEADER_LEARNED;
    if (config.architecture == ARCHITECTURE_POINTER)
        config.architecture = ARCHITECTURE_TRANSFORMER;
    if (!param_applies(param, &config))
        return " with these settings; 'drover params evacuation' says what it is for";
    return NULL;
}

// Tells the caller of each given setting that does nothing here, and of defaults that do not suit
// the room.
static bool write_notes(DroverSimulator *simulator, EvacuationConfig config, Error *error) {
    Buffer *notes = &simulator->notes;
    for (int i = 0; i < evacuation_study.param_count; i++) {
        const Param *param = &evacuation_study.params[i];
        const char *reason = why_no_effect(param, config);
        if (reason && api_times_given(simulator->settings, param) > 0) {
            api_note_no_effect(notes, param);
            buffer_printf(notes, "%s\n", reason);
        }
    }
    if (config.leader != LEADER_NONE && config.leader_starts.count > config.leaders)
        buffer_printf(notes, "'leader_starts' has no effect beyond row %d, the number of leaders\n",
                      (int)config.leaders);
    api_note_repeats(notes, &evacuation_study, simulator->settings);
    // Advice on training or on a scripted leader would not concern a simulator.
    if (config.leader != LEADER_NONE)
        config.leader = LEADER_RANDOM;
    room_advise(&config, notes);
    return buffer_check(notes, error);
}

// World i starts at episode 0 of seed i + 1.
static bool build(DroverSimulator *simulator, const char *settings, int32_t worlds, Error *error) {
    if (worlds < 1)
        return error_set(error, ERROR_INPUT, "a simulator needs at least 1 world, not %d", worlds);
    Arena *arena = &simulator->arena;
    Room *room = &simulator->reset_template.room;
    simulator->settings = arena_copy_text(arena, settings);
    const EvacuationConfig *config = read_settings(settings, arena, error);
    if (!config || !room_create(room, config, arena, error))
        return false;
    simulator->shape = (DroverShape){.worlds = worlds,
                                     .pedestrians = (int32_t)config->pedestrians,
                                     .leaders = evacuation_leader_count(config),
                                     .observation_size = leader_observation_size(config),
                                     .step_limit = evacuation_eval_limit(config)};

    // The worlds share the room and the scratch memory, and each has a crowd of its own.
    simulator->observer = observer_create(room, arena);
    simulator->list = ARENA_ARRAY(arena, Pedestrian, config->pedestrians);
    simulator->worlds = ARENA_ARRAY(arena, World, worlds);
    if (!simulator_create(&simulator->reset_template.simulator, room, arena, error))
        return false;
    for (int i = 0; i < worlds; i++) {
        if (!simulator_create(&simulator->worlds[i].simulator, room, arena, error))
            return false;
        start_episode(simulator, &simulator->worlds[i], (uint64_t)i + 1, 0);
    }
    return write_world_settings(simulator, *config, error) &&
           write_notes(simulator, *config, error);
}

// An empty simulator, or NULL.
static DroverSimulator *allocate(Error *error) {
    if (!api_start(error))
        return NULL;
    DroverSimulator *simulator = calloc(1, sizeof *simulator);
    if (!simulator)
        (void)error_out_of_memory(error);
    return simulator;
}

DroverSimulator *drover_simulator_create(const char *settings, int32_t worlds, DroverError *error) {
    Error cause;
    DroverSimulator *simulator = allocate(&cause);
    bool ok = simulator && build(simulator, api_text(settings), worlds, &cause);
    if (api_finish(ok, &cause, error))
        return simulator;
    drover_simulator_free(simulator);
    return NULL;
}

void drover_simulator_free(DroverSimulator *simulator) {
    if (!simulator)
        return;
    buffer_free(&simulator->notes);
    buffer_free(&simulator->saved);
    arena_free(&simulator->arena);
    free(simulator);
}

DroverShape drover_simulator_shape(const DroverSimulator *simulator) {
    return simulator->shape;
}

const char *drover_simulator_settings(const DroverSimulator *simulator) {
    return simulator->world_settings;
}

const char *drover_simulator_notes(const DroverSimulator *simulator) {
    return buffer_text(&simulator->notes);
}

static bool check_start(const DroverShape *shape, int32_t world, int32_t episode, Error *error) {
    if (world < 0 || world >= shape->worlds)
        return error_set(error, ERROR_INPUT, "there is no world %d among %d", world, shape->worlds);
    if (episode < 0)
        return error_set(error, ERROR_INPUT, "episodes count from 0, not %d", episode);
    return true;
}

bool drover_simulator_reset(DroverSimulator *simulator, int32_t world, uint64_t seed,
                            int32_t episode, DroverError *error) {
    Error cause;
    bool ok = check_start(&simulator->shape, world, episode, &cause);
    if (ok)
        start_episode(simulator, &simulator->worlds[world], seed, episode);
    return api_finish(ok, &cause, error);
}

// A world whose episode is over ignores its actions, and starts the next episode of its seed.
static DroverOutcome step_world(DroverSimulator *simulator, World *world, const float *actions) {
    StepOutcome outcome = {0};
    if (world->simulator.state.step > 0 && simulator_is_over(&world->simulator))
        start_episode(simulator, world, world->seed,
                      world->episode < INT32_MAX ? world->episode + 1 : 0);
    else
        outcome = simulator_step(&world->simulator, actions);
    return (DroverOutcome){.reward = outcome.reward,
                           .step = world->simulator.state.step,
                           .escaped = world->simulator.state.counts[ESCAPED],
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

// All actions are checked first, so that a bad one moves no world.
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

// The observations have the shape [worlds][leaders][observation_size].
void drover_simulator_observe(DroverSimulator *simulator, float *observations) {
    for (int i = 0; i < simulator->shape.worlds; i++) {
        const Simulator *world = &simulator->worlds[i].simulator;
        for (int leader = 0; leader < world->leader_count; leader++) {
            leader_observe(&simulator->observer, world, leader, observations);
            observations += simulator->shape.observation_size;
        }
    }
}

static DroverAgent agent_of(Vec2f position, Vec2f heading, int32_t status) {
    return (DroverAgent){position.x, position.y, heading.x, heading.y, status};
}

// Each world gives its pedestrians in order of id, and then its leaders.
void drover_simulator_agents(DroverSimulator *simulator, DroverAgent *agents) {
    const Pedestrian *list = simulator->list;
    for (int i = 0; i < simulator->shape.worlds; i++) {
        const Simulator *world = &simulator->worlds[i].simulator;
        simulator_list(world, simulator->list);
        for (int id = 0; id < world->state.pedestrians; id++)
            *agents++ = agent_of(list[id].position, list[id].heading, (int32_t)list[id].status);
        for (int id = 0; id < world->leader_count; id++)
            *agents++ =
                agent_of(world->state.leaders[id], world->state.leader_headings[id], DROVER_LEADER);
    }
}

// A restored world must have the crowd and the limit that the settings give, since the caller sizes
// its arrays by them.
static void worlds_serialize(DroverSimulator *simulator, Serializer *serializer) {
    const DroverShape *shape = &simulator->shape;
    for (World *world = simulator->worlds; world < simulator->worlds + shape->worlds; world++) {
        SERIALIZE_VALUE(serializer, "seed", world->seed);
        SERIALIZE_VALUE(serializer, "episode", world->episode);
        SERIALIZE_VALUE(serializer, "led_by", world->led_by);
        SERIALIZE_VALUE(serializer, "memory", world->memory);
        simulator_serialize(&world->simulator, serializer);
        const SimulatorState *state = &world->simulator.state;
        serializer_require(serializer,
                           world->episode >= 0 && state->pedestrians == shape->pedestrians &&
                               state->step_limit == shape->step_limit,
                           "world");
    }
}

const void *drover_simulator_save(DroverSimulator *simulator, size_t *size, DroverError *error) {
    Serializer serializer = api_begin_saving(saved_heading, &evacuation_study, &simulator->saved);
    api_text_serialize(&serializer, "settings", &simulator->settings, &simulator->arena);
    SERIALIZE_VALUE(&serializer, "worlds", simulator->shape.worlds);
    worlds_serialize(simulator, &serializer);
    return api_end_saving(&serializer, size, error);
}

// Builds a simulator from the saved settings, and then restores its worlds.
static bool restore(DroverSimulator *simulator, const void *bytes, size_t size, Error *error) {
    Serializer serializer;
    const char *settings = NULL;
    int32_t worlds = 0;
    if (!api_begin_restoring(saved_heading, &evacuation_study, bytes, size, &serializer, error))
        return false;
    api_text_serialize(&serializer, "settings", &settings, &simulator->arena);
    SERIALIZE_VALUE(&serializer, "worlds", worlds);
    // Allocate no more worlds than the bytes can hold.
    if (serializer_require(
            &serializer, worlds > 0 && (size_t)worlds <= size / sizeof(SimulatorState), "worlds")) {
        if (!arena_check(&simulator->arena, error) || !build(simulator, settings, worlds, error))
            return false;
        worlds_serialize(simulator, &serializer);
    }
    return api_end_restoring(&serializer, error);
}

DroverSimulator *drover_simulator_restore(const void *bytes, size_t size, DroverError *error) {
    Error cause;
    DroverSimulator *simulator = allocate(&cause);
    bool ok = simulator && restore(simulator, bytes, size, &cause);
    if (api_finish(ok, &cause, error))
        return simulator;
    drover_simulator_free(simulator);
    return NULL;
}
