// A rollout runs the policy for a number of steps in every environment, and keeps what happens. A
// slot is one agent of one environment, and a sample's row is step · slots + slot.
#pragma once

#include "base/arena.h"
#include "rl/actor_critic.h"
#include "rl/normaliser.h"
#include "rl/settings.h"
#include "simd/simd.h"

// What is kept of each step of each agent, apart from its observation and its action.
typedef enum {
    SAMPLE_LOG_PROB,
    SAMPLE_VALUE,
    SAMPLE_ADVANTAGE,
    SAMPLE_RETURN,
    SAMPLE_LOSS_FIELDS, // a loss reads those above
    SAMPLE_REWARD = SAMPLE_LOSS_FIELDS,
    SAMPLE_DONE, // 1 if the episode ended with this step
    SAMPLE_FIELDS,
} SampleField;

// One array for each quantity.
typedef struct {
    float *action[MAX_ACTION_SIZE];
    float *field[SAMPLE_FIELDS];
} RolloutBuffer;

// Check the arena afterwards.
static inline RolloutBuffer rollout_buffer_create(int rows, int action_size, Arena *arena) {
    RolloutBuffer samples = {0};
    for (int axis = 0; axis < action_size; axis++)
        samples.action[axis] = ARENA_ARRAY(arena, float, ROUND_UP(rows, LANES));
    for (int i = 0; i < SAMPLE_FIELDS; i++)
        samples.field[i] = ARENA_ARRAY(arena, float, ROUND_UP(rows, LANES));
    return samples;
}

// Sums over finished episodes, with raw rewards.
typedef struct {
    double episodes, length, reward, score;
} EpisodeSums;

// What the learner keeps for each environment.
typedef struct {
    Rng actions;
    RewardScaler scaler;
    double length, reward; // of the episode so far
} EnvTracker;

typedef struct {
    Environment environment;
    const RpoSettings *settings;
    ActorCritic *model;
    ThreadPool *thread_pool;
    int slots, rows;
    int step; // of this rollout
    NormaliserKernel *normalise;
    Normaliser *normalisers; // [slots]
    EnvTracker *trackers;    // [environments]
    Rng dropout;
    float *observations; // [rows + slots][stride], normalised; the next step's are there already
    RolloutBuffer samples;
    float *actions;            // [slots][size of an action], as the environments get them
    EpisodeSums *episode_ends; // [steps][environments], set where an episode ends
    EpisodeSums finished;
} Rollout;

// Whether the environments are shared among threads, each of which steps its own for a whole slice.
// `flop` is the cost of one step of one environment.
static inline bool rollout_is_worth_sharing(double flop) {
    return flop > 1.5e5; // below it, cores lose more by writing to the same cache lines
}

// Resets every environment.
MUST_CHECK bool rollout_create(Rollout *rollout, const Environment *environment,
                               const RpoSettings *settings, ActorCritic *model,
                               ThreadPool *thread_pool, uint64_t seed, Error *error);
// Before the first step: normalises observations as an earlier training did.
void rollout_inherit_normalisers(Rollout *rollout, const float *mean, const float *deviation);
// Takes up to `steps` steps in every environment; after the rollout's last, estimates the
// advantages. Fails if an action is not finite.
MUST_CHECK bool rollout_collect(Rollout *rollout, int steps, Error *error);
// Forgets the samples and goes on from where the environments are.
void rollout_restart(Rollout *rollout);
// The fraction of the returns' variance that the critic accounts for.
double rollout_explained_variance(const Rollout *rollout);
void rollout_serialize(Rollout *rollout, Serializer *serializer);

// Generalised advantage estimation: fills in advantages and returns. `last_values` is [slots].
void rollout_estimate_advantages(const RolloutBuffer *samples, int steps, int slots,
                                 const float *last_values, const RpoSettings *settings);
