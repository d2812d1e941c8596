// The drover_policy_ functions, which include/drover/drover.h documents. A policy is a leader's
// settings and tensors, played as an evaluation plays them. Every policy can lead in a simulator,
// and one that RPO trained can also act on bare observations.
#include "api/private.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "studies/config.h"
#include "studies/evacuation/advice.h"
#include "studies/evacuation/leaders/learned.h"
#include "studies/policy_file.h"

static const char saved_heading[] = "saved Drover policy";

// The policy's controller, built for the room and crowd of the simulator that it led last.
typedef struct {
    const char *world_settings; // NULL until it is built
    EvalEpisode evaluation;
    Arena arena;
} BoundController;

struct DroverPolicy {
    uint64_t identity; // marks its memory in a world; a restored copy has the same
    Policy tensors;
    const char *given, *overrides;            // the settings that it was made from
    const EvacuationConfig *trained, *config; // the second has the overrides
    Buffer settings;                          // of `config`
    BoundController bound;
    FrozenPolicy frozen; // all zero unless it acts on observations
    Rng rng;
    bool has_unused_seed;   // drover_policy_seed was called, and drover_policy_act not since
    uint64_t compared_with; // the hash of the settings that note_overruled saw last
    Buffer notes, saved;
    Arena arena;
};

// A copy of `from` with the overrides, which may change only what needs no new training.
static const EvacuationConfig *override_config(const EvacuationConfig *trained,
                                               const EvacuationConfig *from, const char *overrides,
                                               Arena *arena, Error *error) {
    const Study *study = &evacuation_study;
    EvacuationConfig *config = arena_copy(arena, from, sizeof *from);
    if (!arena_check(arena, error) || !config_apply(study, config, overrides, arena, error))
        return NULL;
    for (const Param *param = study->params; param < study->params + study->param_count; param++) {
        if (!(param->flags & PARAM_EVALUATION) && !param_equal(param, config, trained)) {
            error_write(error, ERROR_INPUT, "'%s' cannot change without training again",
                        param->name);
            return NULL;
        }
    }
    bool ok = config_resolve(study, config, arena, error) &&
              study->check_evaluation(trained, config, error);
    return ok ? config : NULL;
}

// Builds the controller for a simulator's world, unless it is built for that world already.
static bool bind_to_world(DroverPolicy *policy, const char *world_settings, Error *error) {
    BoundController *bound = &policy->bound;
    if (bound->world_settings && strcmp(bound->world_settings, world_settings) == 0)
        return true;
    arena_free(&bound->arena);
    *bound = (BoundController){0};
    const EvacuationConfig *config =
        override_config(policy->trained, policy->config, world_settings, &bound->arena, error);
    if (!config || !eval_episode_create(&bound->evaluation, config, &bound->arena, error) ||
        !eval_episode_load(&bound->evaluation, &policy->tensors, error))
        return false;
    bound->world_settings = arena_copy_text(&bound->arena, world_settings);
    return arena_check(&bound->arena, error);
}

// Whether the caller set the parameter, in the settings or in the overrides.
static bool is_given(const DroverPolicy *policy, const Param *param) {
    return api_times_given(policy->given, param) + api_times_given(policy->overrides, param) > 0;
}

// Tells the caller of each given setting that does nothing here, and of defaults that do not suit
// the room.
static bool write_notes(DroverPolicy *policy, Error *error) {
    Buffer *notes = &policy->notes;
    EvacuationConfig config = *policy->config;
    for (int i = 0; i < evacuation_study.param_count; i++) {
        const Param *param = &evacuation_study.params[i];
        if (is_given(policy, param) && !param_applies(param, &config)) {
            api_note_no_effect(notes, param);
            buffer_append_text(notes, " on this policy; 'drover params evacuation' says what it is "
                                      "for\n");
        } else if (is_given(policy, param) && strcmp(param->name, "eval_episodes") == 0) {
            api_note_no_effect(notes, param);
            buffer_append_text(notes, " on a policy, whose caller plays the episodes\n");
        }
    }
    api_note_repeats(notes, &evacuation_study, policy->given);
    api_note_repeats(notes, &evacuation_study, policy->overrides);
    if (evacuation_learns(&config))
        config.leader = LEADER_RANDOM; // it is too late for advice on training
    else if (policy->tensors.tensors.size > 0)
        buffer_append_text(notes, "the tensors are not used, since the leader is scripted\n");
    room_advise(&config, notes);
    return buffer_check(notes, error);
}

// Completes a policy whose tensors are in place. It is bound to its own world at once, so that a
// missing tensor is reported now and not at the first step.
static bool build(DroverPolicy *policy, const char *settings, const char *overrides, Error *error) {
    static atomic_uint_fast64_t built;
    Arena *arena = &policy->arena;
    // The count alone could match that of another leader, in a world saved by another process.
    policy->identity = hash_number(hash_text(hash_text(0, settings), api_text(overrides)), ++built);
    policy->given = arena_copy_text(arena, settings);
    policy->overrides = arena_copy_text(arena, api_text(overrides));

    // Read the settings of the training, and put the overrides on top of them.
    policy->trained = config_from_settings(&evacuation_study, settings, arena, error);
    if (!policy->trained)
        return false;
    if (evacuation_leader_count(policy->trained) == 0)
        return error_set(error, ERROR_INPUT, "with 'leader: none' there is no policy");
    policy->config =
        override_config(policy->trained, policy->trained, policy->overrides, arena, error);
    if (!policy->config || !bind_to_world(policy, "", error) ||
        !config_settings(&evacuation_study, policy->config, &policy->settings, error) ||
        !write_notes(policy, error))
        return false;
    policy->rng = eval_episode_action_stream(1, 0);
    // Only a network trained by RPO can act on observations alone.
    if (!evacuation_learns(policy->config) || evacuation_uses_pointer(policy->config))
        return true;
    AgentSpec agent = evacuation_agent(policy->config);
    return frozen_policy_create(&policy->frozen, &agent, arena, error) &&
           frozen_policy_load(&policy->frozen, &policy->tensors, error);
}

// The policy keeps a copy, so the caller may free its own arrays.
static bool copy_tensor(Policy *policy, const DroverTensor *tensor, Error *error) {
    if (!tensor->name || strlen(tensor->name) >= TENSOR_NAME_SIZE || !tensor->values ||
        tensor->rows < 1 || tensor->columns < 1)
        return error_set(error, ERROR_INPUT,
                         "a tensor needs values, rows, columns and a name under %d bytes",
                         TENSOR_NAME_SIZE);
    float *values = policy_add(policy, tensor->name, tensor->rows, tensor->columns, error);
    if (!values)
        return false;
    memcpy(values, tensor->values, sizeof(float) * (size_t)tensor->rows * (size_t)tensor->columns);
    return true;
}

// An empty policy, or NULL.
static DroverPolicy *allocate(Error *error) {
    if (!api_start(error))
        return NULL;
    DroverPolicy *policy = calloc(1, sizeof *policy);
    if (!policy)
        (void)error_out_of_memory(error);
    return policy;
}

// Returns the policy, or frees it and reports the cause.
static DroverPolicy *finish_creating(DroverPolicy *policy, bool ok, const Error *cause,
                                     DroverError *error) {
    if (api_finish(ok, cause, error))
        return policy;
    drover_policy_free(policy);
    return NULL;
}

DroverPolicy *drover_policy_create(const char *settings, const DroverTensor *tensors,
                                   int32_t tensor_count, const char *overrides,
                                   DroverError *error) {
    Error cause;
    DroverPolicy *policy = allocate(&cause);
    bool ok = policy != NULL;
    for (int i = 0; ok && i < tensor_count; i++)
        ok = copy_tensor(&policy->tensors, &tensors[i], &cause);
    ok = ok && build(policy, api_text(settings), overrides, &cause);
    return finish_creating(policy, ok, &cause, error);
}

DroverPolicy *drover_policy_load(const char *path, const char *overrides, DroverError *error) {
    Error cause;
    Buffer settings = {0};
    DroverPolicy *policy = allocate(&cause);
    bool ok =
        policy &&
        policy_file_read(api_text(path), &evacuation_study, &settings, &policy->tensors, &cause) &&
        build(policy, buffer_text(&settings), overrides, &cause);
    buffer_free(&settings);
    return finish_creating(policy, ok, &cause, error);
}

void drover_policy_free(DroverPolicy *policy) {
    if (!policy)
        return;
    policy_free(&policy->tensors);
    buffer_free(&policy->settings);
    buffer_free(&policy->notes);
    buffer_free(&policy->saved);
    arena_free(&policy->bound.arena);
    arena_free(&policy->arena);
    free(policy);
}

const char *drover_policy_settings(const DroverPolicy *policy) {
    return buffer_text(&policy->settings);
}

const char *drover_policy_notes(const DroverPolicy *policy) {
    return buffer_text(&policy->notes);
}

// For notes that arise while leading, which would otherwise be repeated in every step.
static void note_once(DroverPolicy *policy, const char *line) {
    if (!strstr(buffer_text(&policy->notes), line))
        buffer_append_text(&policy->notes, line);
}

// Notes what the caller asked of the policy, and the simulator has otherwise. The settings of a
// learned policy record its training, so only its overrides count as asked for.
static void note_overruled(DroverPolicy *policy, const DroverSimulator *simulator) {
    const EvacuationConfig *world = simulator->reset_template.room.config;
    Buffer line = {0};
    for (int i = 0; i < evacuation_study.param_count; i++) {
        const Param *param = &evacuation_study.params[i];
        bool is_asked = evacuation_learns(policy->config)
                            ? api_times_given(policy->overrides, param) > 0
                            : is_given(policy, param);
        if (!is_asked || !api_is_for_simulator(param) || !param_applies(param, policy->config) ||
            param_equal(param, policy->config, world))
            continue;
        buffer_clear(&line);
        api_note_no_effect(&line, param);
        buffer_append_text(&line, " in a simulator that has its own value; create the simulator "
                                  "with the policy's settings\n");
        note_once(policy, buffer_text(&line));
    }
    policy->notes.failed |= line.failed;
    buffer_free(&line);
}

// A seed is no cause for a note if every world draws from that same stream anyway.
static void note_unused_seed(DroverPolicy *policy, const DroverSimulator *simulator) {
    for (int i = 0; i < simulator->shape.worlds; i++) {
        const Rng *stream = &simulator->worlds[i].memory.rng;
        if (memcmp(stream->key, policy->rng.key, sizeof stream->key) != 0)
            note_once(policy, "the policy's seed only serves actions on observations; in a "
                              "simulator it draws from each world's seed, so reset that instead\n");
    }
    policy->has_unused_seed = false;
}

// A controller reads its parameters from the simulator that it is shown, so each world is copied
// into one that has the policy's configuration.
static bool lead(DroverPolicy *policy, DroverSimulator *simulator, float *actions, Error *error) {
    if (simulator->shape.leaders == 0)
        return error_set(error, ERROR_INPUT, "with 'leader: none' there is nobody to move");
    if (!bind_to_world(policy, simulator->world_settings, error))
        return false;
    uint64_t settings_hash = hash_text(0, simulator->settings);
    if (policy->compared_with != settings_hash)
        note_overruled(policy, simulator);
    policy->compared_with = settings_hash;
    if (policy->has_unused_seed)
        note_unused_seed(policy, simulator);
    if (!buffer_check(&policy->notes, error))
        return false;
    EvalEpisode *evaluation = &policy->bound.evaluation;
    for (int i = 0; i < simulator->shape.worlds; i++) {
        World *world = &simulator->worlds[i];
        // A policy that takes over keeps the random stream, but not the other's goals.
        if (world->led_by != policy->identity)
            world->memory = (ControllerState){.rng = world->memory.rng};
        world->led_by = policy->identity;
        simulator_copy(&evaluation->simulator, &world->simulator);
        evaluation->controller->act(evaluation->controller, &evaluation->simulator, &world->memory,
                                    actions);
        actions += ACTION_SIZE * simulator->shape.leaders;
    }
    return true;
}

bool drover_policy_lead(DroverPolicy *policy, DroverSimulator *simulator, float *actions,
                        DroverError *error) {
    Error cause;
    return api_finish(lead(policy, simulator, actions, &cause), &cause, error);
}

int32_t drover_policy_observation_size(const DroverPolicy *policy) {
    return policy->frozen.agent.observation_size;
}

// The observations have the shape [count][observation_size], and the actions [count][2].
static bool act(DroverPolicy *policy, const float *observations, int32_t count, float *actions,
                Error *error) {
    size_t size = (size_t)policy->frozen.agent.observation_size;
    if (size == 0)
        return error_set(error, ERROR_INPUT,
                         "this policy needs the whole state: give it the simulator");
    if (count < 0)
        return error_set(error, ERROR_INPUT, "cannot act on %d observations", count);
    for (size_t i = 0; i < size * (size_t)count; i++)
        if (isnan(observations[i]))
            return error_set(error, ERROR_INPUT, "observation %zu has a NaN", i / size);
    policy->has_unused_seed = false;
    for (size_t i = 0; i < (size_t)count; i++)
        set_action(
            actions + i * ACTION_SIZE, 0,
            learned_action(policy->config, &policy->frozen, observations + i * size, &policy->rng));
    return true;
}

bool drover_policy_act(DroverPolicy *policy, const float *observations, int32_t count,
                       float *actions, DroverError *error) {
    Error cause;
    return api_finish(act(policy, observations, count, actions, &cause), &cause, error);
}

void drover_policy_seed(DroverPolicy *policy, uint64_t seed, int32_t episode) {
    policy->rng = eval_episode_action_stream(seed, episode);
    policy->has_unused_seed = true;
}

// Saves or restores what `build` makes a policy from.
static void origin_serialize(DroverPolicy *policy, Serializer *serializer) {
    api_text_serialize(serializer, "settings", &policy->given, &policy->arena);
    api_text_serialize(serializer, "overrides", &policy->overrides, &policy->arena);
    serialize_buffer(serializer, "tensors", &policy->tensors.tensors);
    serialize_buffer(serializer, "values", &policy->tensors.values);
}

// Saves or restores what must replace the values that `build` gives.
static void progress_serialize(DroverPolicy *policy, Serializer *serializer) {
    SERIALIZE_VALUE(serializer, "identity", policy->identity);
    SERIALIZE_VALUE(serializer, "rng", policy->rng);
    uint8_t has_unused_seed = policy->has_unused_seed; // not every byte is a valid bool
    SERIALIZE_VALUE(serializer, "has_unused_seed", has_unused_seed);
    policy->has_unused_seed = has_unused_seed != 0;
}

const void *drover_policy_save(DroverPolicy *policy, size_t *size, DroverError *error) {
    Serializer serializer = api_begin_saving(saved_heading, &evacuation_study, &policy->saved);
    origin_serialize(policy, &serializer);
    progress_serialize(policy, &serializer);
    return api_end_saving(&serializer, size, error);
}

static bool restore(DroverPolicy *policy, const void *bytes, size_t size, Error *error) {
    Serializer serializer;
    if (!api_begin_restoring(saved_heading, &evacuation_study, bytes, size, &serializer, error))
        return false;
    origin_serialize(policy, &serializer);
    if (!serializer.failed && (!arena_check(&policy->arena, error) ||
                               !build(policy, policy->given, policy->overrides, error)))
        return false;
    progress_serialize(policy, &serializer);
    return api_end_restoring(&serializer, error);
}

DroverPolicy *drover_policy_restore(const void *bytes, size_t size, DroverError *error) {
    Error cause;
    DroverPolicy *policy = allocate(&cause);
    bool ok = policy && restore(policy, bytes, size, &cause);
    return finish_creating(policy, ok, &cause, error);
}
