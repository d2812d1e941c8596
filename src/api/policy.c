#include "api/private.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "studies/config.h"
#include "studies/evacuation/actor.h"
#include "studies/policy_file.h"

// The policy, set up for one world.
typedef struct {
    const char *world_settings; // NULL until it is
    Drill drill;
    Arena arena;
} Post;

struct DroverPolicy {
    uint64_t serial;
    Policy tensors;
    const EvacuationConfig *trained, *config; // the second has the overrides
    Buffer settings;                          // of `config`
    Post post;
    Actor actor; // all zero unless it acts on observations
    Rng rng;
    Arena arena;
};

static const EvacuationConfig *adapt(const EvacuationConfig *trained, const EvacuationConfig *from,
                                     const char *overrides, Arena *arena, Error *error) {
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

static bool take_post(DroverPolicy *policy, const char *world_settings, Error *error) {
    Post *post = &policy->post;
    if (post->world_settings && strcmp(post->world_settings, world_settings) == 0)
        return true;
    arena_free(&post->arena);
    *post = (Post){0};
    const EvacuationConfig *config =
        adapt(policy->trained, policy->config, world_settings, &post->arena, error);
    if (!config || !drill_create(&post->drill, config, &post->arena, error) ||
        !drill_load(&post->drill, &policy->tensors, error))
        return false;
    post->world_settings = arena_copy_text(&post->arena, world_settings);
    return arena_check(&post->arena, error);
}

static bool build(DroverPolicy *policy, const char *settings, const char *overrides, Error *error) {
    static atomic_uint_fast64_t built;
    Arena *arena = &policy->arena;
    policy->serial = ++built;
    policy->trained = config_from_settings(&evacuation_study, settings, arena, error);
    if (!policy->trained)
        return false;
    if (evacuation_leader_count(policy->trained) == 0)
        return error_set(error, ERROR_INPUT, "with 'leader: none' there is no policy");
    policy->config = adapt(policy->trained, policy->trained, api_text(overrides), arena, error);
    if (!policy->config || !take_post(policy, "", error) ||
        !config_settings(&evacuation_study, policy->config, &policy->settings, error))
        return false;
    drover_policy_seed(policy, 1, 0);
    return !evacuation_learns(policy->config) || evacuation_points(policy->config) ||
           (actor_create(&policy->actor, policy->config, arena, error) &&
            actor_load(&policy->actor, &policy->tensors, error));
}

static bool copy_tensor(Policy *policy, const DroverTensor *tensor, Error *error) {
    if (!tensor->name || strlen(tensor->name) >= TENSOR_NAME_SIZE || !tensor->values ||
        tensor->rows < 1 || tensor->columns < 1)
        return error_set(error, ERROR_INPUT,
                         "a tensor needs values, rows, columns and a name under %d bytes",
                         TENSOR_NAME_SIZE);
    float *values = policy_add(policy, tensor->name, tensor->rows, tensor->columns, error);
    if (values)
        memcpy(values, tensor->values,
               sizeof(float) * (size_t)tensor->rows * (size_t)tensor->columns);
    return values != NULL;
}

static DroverPolicy *hand_out(DroverPolicy *policy, bool ok, const Error *cause,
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
    DroverPolicy *policy = calloc(1, sizeof *policy);
    bool ok = (policy || error_out_of_memory(&cause)) && api_start(&cause);
    for (int i = 0; ok && i < tensor_count; i++)
        ok = copy_tensor(&policy->tensors, &tensors[i], &cause);
    ok = ok && build(policy, api_text(settings), overrides, &cause);
    return hand_out(policy, ok, &cause, error);
}

DroverPolicy *drover_policy_load(const char *path, const char *overrides, DroverError *error) {
    Error cause;
    Buffer settings = {0};
    DroverPolicy *policy = calloc(1, sizeof *policy);
    bool ok =
        (policy || error_out_of_memory(&cause)) && api_start(&cause) &&
        policy_file_read(api_text(path), &evacuation_study, &settings, &policy->tensors, &cause) &&
        build(policy, buffer_text(&settings), overrides, &cause);
    buffer_free(&settings);
    return hand_out(policy, ok, &cause, error);
}

void drover_policy_free(DroverPolicy *policy) {
    if (!policy)
        return;
    policy_free(&policy->tensors);
    buffer_free(&policy->settings);
    arena_free(&policy->post.arena);
    arena_free(&policy->arena);
    free(policy);
}

const char *drover_policy_settings(const DroverPolicy *policy) {
    return buffer_text(&policy->settings);
}

// A tactic reads its own parameters through the simulator that it is shown, so it gets a copy.
static bool lead(DroverPolicy *policy, DroverSimulator *simulator, float *actions, Error *error) {
    if (simulator->shape.leaders == 0)
        return error_set(error, ERROR_INPUT, "with 'leader: none' there is nobody to move");
    if (!take_post(policy, simulator->world_settings, error))
        return false;
    Drill *drill = &policy->post.drill;
    for (int i = 0; i < simulator->shape.worlds; i++) {
        World *world = &simulator->worlds[i];
        // What one tactic remembers would be nonsense to another that takes over.
        if (world->led_by != policy->serial)
            world->memory = (TacticMemory){.rng = world->memory.rng};
        world->led_by = policy->serial;
        simulator_copy(&drill->simulator, &world->simulator);
        drill->tactic->act(drill->tactic, &drill->simulator, &world->memory, actions);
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
    return policy->actor.observation_size;
}

static bool act(DroverPolicy *policy, const float *observations, int32_t count, float *actions,
                Error *error) {
    size_t size = (size_t)policy->actor.observation_size;
    if (size == 0)
        return error_set(error, ERROR_INPUT,
                         "this policy needs the whole state: give it the simulator");
    if (count < 0)
        return error_set(error, ERROR_INPUT, "cannot act on %d observations", count);
    for (size_t i = 0; i < size * (size_t)count; i++)
        if (isnan(observations[i]))
            return error_set(error, ERROR_INPUT, "observation %zu has a NaN", i / size);
    Rng *rng = policy->config->eval_action == EVAL_SAMPLE ? &policy->rng : NULL;
    for (size_t i = 0; i < (size_t)count; i++)
        actor_act(&policy->actor, observations + i * size, rng, actions + i * ACTION_SIZE);
    return true;
}

bool drover_policy_act(DroverPolicy *policy, const float *observations, int32_t count,
                       float *actions, DroverError *error) {
    Error cause;
    return api_finish(act(policy, observations, count, actions, &cause), &cause, error);
}

void drover_policy_seed(DroverPolicy *policy, uint64_t seed, int32_t episode) {
    policy->rng = drill_action_stream(seed, episode);
}
