#include "studies/environment/episode.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "base/maths.h"

// Each array that the user writes is followed by a guard of known bytes, and then by unused memory.
// A write a little past its end then harms nothing, and shows in the guard.
enum { GUARD_BYTES = 64, GUARD_VALUE = 0xa5, UNUSED_BYTES = 4096 };

static void *allocate_guarded(Arena *arena, size_t size) {
    char *bytes = arena_allocate(arena, 1, size + GUARD_BYTES + UNUSED_BYTES);
    if (bytes)
        memset(bytes + size, GUARD_VALUE, GUARD_BYTES);
    return bytes;
}

static bool guard_is_intact(const void *array, size_t size) {
    const unsigned char *guard = (const unsigned char *)array + size;
    unsigned char changes = 0;
    for (int i = 0; i < GUARD_BYTES; i++)
        changes |= guard[i] ^ GUARD_VALUE;
    return changes == 0;
}

static size_t observation_bytes(const ConfiguredEnvironment *environment) {
    return sizeof(double) * (size_t)environment->table.observation_size;
}

static size_t result_bytes(const ConfiguredEnvironment *environment) {
    return sizeof(double) * (size_t)environment->result_count;
}

static double draw_uniform(DroverEpisode *shown, double low, double high) {
    return rng_between(&((UserEpisode *)shown)->rng, low, high);
}

static double draw_normal(DroverEpisode *shown) {
    return rng_normal(&((UserEpisode *)shown)->rng);
}

UserEpisode *user_episode_create(const ConfiguredEnvironment *environment, Arena *arena) {
    UserEpisode *episode = ARENA_NEW(arena, UserEpisode);
    if (!episode)
        return NULL;
    DroverEpisode shown = {.state = allocate_guarded(arena, environment->table.state_size),
                           .observation = allocate_guarded(arena, observation_bytes(environment)),
                           .results = allocate_guarded(arena, result_bytes(environment)),
                           .parameters = environment->parameters,
                           .action = episode->action,
                           .uniform = draw_uniform,
                           .normal = draw_normal,
                           .sin = maths_sin,
                           .cos = maths_cos,
                           .tanh = maths_tanh,
                           .exp = maths_exp,
                           .log = maths_log,
                           .pow = maths_pow,
                           .atan2 = maths_atan2};
    memcpy(&episode->shown, &shown, sizeof shown);
    episode->environment = environment;
    return arena->failed ? NULL : episode;
}

// The networks work in float32, so a number beyond its range is as bad as an infinite one.
static bool is_usable(double value) {
    return fabs(value) <= FLT_MAX;
}

static const char *why_unusable(double value) {
    return isnan(value) ? "NaN" : isinf(value) ? "infinite" : "too large for a float";
}

// Results need to be finite only where they are read, at the end.
static bool check_writes(const UserEpisode *episode, bool has_ended, Error *error) {
    const DroverEpisode *shown = &episode->shown;
    const ConfiguredEnvironment *environment = episode->environment;
    const DroverEnvironment *table = &environment->table;
    if (!guard_is_intact(shown->state, table->state_size))
        return error_set(error, ERROR_FAILURE, "it writes past the %zu bytes of `state_size`",
                         table->state_size);
    if (!guard_is_intact(shown->observation, observation_bytes(environment)))
        return error_set(error, ERROR_FAILURE,
                         "it writes past the %d numbers of `observation_size`",
                         table->observation_size);
    if (!guard_is_intact(shown->results, result_bytes(environment)))
        return error_set(error, ERROR_FAILURE,
                         "it writes more results than the %d that it declares",
                         environment->result_count);
    for (int i = 0; i < table->observation_size; i++)
        if (!is_usable(shown->observation[i]))
            return error_set(error, ERROR_FAILURE, "observation[%d] is %s", i,
                             why_unusable(shown->observation[i]));
    if (!is_usable(shown->reward))
        return error_set(error, ERROR_FAILURE, "the reward is %s", why_unusable(shown->reward));
    for (int i = 0; has_ended && i < environment->result_count; i++)
        if (!is_usable(shown->results[i]))
            return error_set(error, ERROR_FAILURE, "the result '%s' is %s", table->results[i].name,
                             why_unusable(shown->results[i]));
    return true;
}

static bool has_fault(const UserEpisode *episode) {
    return episode->fault.kind != ERROR_NONE;
}

static void prepare_call(UserEpisode *episode) {
    episode->shown.reward = 0;
    episode->shown.done = false;
    episode->shown.steps = episode->steps;
}

void user_episode_reset(UserEpisode *episode, Rng *rng) {
    const ConfiguredEnvironment *environment = episode->environment;
    DroverEpisode *shown = &episode->shown;
    if (has_fault(episode))
        return;
    episode->rng = rng_stream(rng_u64(rng), "episode", 0);
    episode->steps = shown->choice = 0;
    memset(episode->action, 0, sizeof episode->action);
    memset(shown->state, 0, environment->table.state_size);
    memset(shown->observation, 0, observation_bytes(environment));
    memset(shown->results, 0, result_bytes(environment));
    prepare_call(episode);
    environment->table.reset(shown);
    if (!check_writes(episode, false, &episode->fault))
        error_write_prefix(&episode->fault, "in `reset`");
}

StepOutcome user_episode_step(UserEpisode *episode, const float *action) {
    const ConfiguredEnvironment *environment = episode->environment;
    DroverEpisode *shown = &episode->shown;
    if (has_fault(episode))
        return (StepOutcome){.terminated = true};
    for (int i = 0; i < environment->table.action_size; i++)
        episode->action[i] = action[i];
    shown->choice = environment->table.action_choices > 0 ? (int)action[0] : 0;
    prepare_call(episode);
    environment->table.step(shown);
    StepOutcome outcome = {.reward = shown->reward,
                           .score = environment->result_count > 0 ? shown->results[0] : 0,
                           .terminated = shown->done,
                           .truncated = ++episode->steps >= environment->table.max_steps};
    if (check_writes(episode, outcome.terminated || outcome.truncated, &episode->fault))
        return outcome;
    error_write_prefix(&episode->fault, "in step %d of an episode", episode->steps);
    return (StepOutcome){.terminated = true};
}

void user_episode_observe(const UserEpisode *episode, float *observation) {
    for (int i = 0; i < episode->environment->table.observation_size; i++)
        observation[i] = has_fault(episode) ? 0 : (float)episode->shown.observation[i];
}

bool user_episode_check(const UserEpisode *episode, Error *error) {
    if (has_fault(episode))
        *error = episode->fault;
    return !has_fault(episode);
}

void user_episode_serialize(UserEpisode *episode, Serializer *serializer) {
    const ConfiguredEnvironment *environment = episode->environment;
    const DroverEpisode *shown = &episode->shown;
    SERIALIZE_VALUE(serializer, "episode.rng", episode->rng);
    SERIALIZE_VALUE(serializer, "episode.steps", episode->steps);
    serialize_bytes(serializer, "episode.state", shown->state, environment->table.state_size);
    serialize_bytes(serializer, "episode.observation", shown->observation,
                    observation_bytes(environment));
    serialize_bytes(serializer, "episode.results", shown->results, result_bytes(environment));
    serializer_require(serializer,
                       episode->steps >= 0 && episode->steps < environment->table.max_steps,
                       "episode.steps");
}
