// Collects the samples of a rollout and estimates their advantages. One step evaluates the model on
// the stored observations, draws the actions, steps the environments, and stores the scaled rewards
// and the next observations. An environment whose episode ends is reset at once.
#include "rl/rollout.h"

#include <math.h>
#include <stdatomic.h>
#include <string.h>

static float *stored_observation(const Rollout *rollout, int step, int slot) {
    return rollout->observations +
           ((size_t)step * rollout->slots + slot) * rollout->model->observation_stride;
}

static size_t observation_bytes(const Rollout *rollout, int rows) {
    return sizeof(float) * rows * rollout->model->observation_stride;
}

// Stores the normalised observation of each of the environment's agents.
static void observe_env(Rollout *rollout, int step, int env) {
    const Environment *environment = &rollout->environment;
    for (int agent = 0; agent < environment->agents; agent++) {
        int slot = env * environment->agents + agent;
        float *observation = stored_observation(rollout, step, slot);
        environment->observe(environment->context, env, agent, observation);
        if (!rollout->settings->raw_observations)
            rollout->normalise(&rollout->normalisers[slot],
                               (float)rollout->settings->observation_clip, observation);
    }
}

bool rollout_create(Rollout *rollout, const Environment *environment, const RpoSettings *settings,
                    ActorCritic *model, ThreadPool *thread_pool, uint64_t seed, Error *error) {
    Arena *arena = model->weights.arena;
    int slots = environment->num_envs * environment->agents;
    *rollout = (Rollout){.environment = *environment,
                         .settings = settings,
                         .model = model,
                         .thread_pool = thread_pool,
                         .slots = slots,
                         .rows = slots * settings->rollout_steps,
                         .normalise = SIMD_SELECT(normaliser_kernel),
                         .dropout = rng_stream(seed, "rollout dropout", 0)};
    rollout->normalisers = ARENA_ARRAY(arena, Normaliser, slots);
    rollout->trackers = ARENA_ARRAY(arena, EnvTracker, environment->num_envs);
    rollout->observations =
        arena_allocate(arena, 1, observation_bytes(rollout, rollout->rows + slots));
    rollout->samples = rollout_buffer_create(rollout->rows, model->actions.size, arena);
    rollout->actions = ARENA_ARRAY(arena, float, (size_t)slots * model->actions.size);
    rollout->episode_ends =
        ARENA_ARRAY(arena, EpisodeSums, (size_t)settings->rollout_steps * environment->num_envs);
    for (int slot = 0; rollout->normalisers && slot < slots; slot++)
        rollout->normalisers[slot] = normaliser_create(environment->observation_size, arena);
    if (!arena_check(arena, error))
        return false;
    for (int env = 0; env < environment->num_envs; env++) {
        rollout->trackers[env] = (EnvTracker){.actions = rng_stream(seed, "training actions", env),
                                              .scaler = reward_scaler_start()};
        environment->reset(environment->context, env);
        observe_env(rollout, 0, env);
    }
    return true;
}

void rollout_inherit_normalisers(Rollout *rollout, const float *mean, const float *deviation) {
    for (int slot = 0; slot < rollout->slots; slot++)
        normaliser_inherit(&rollout->normalisers[slot], mean, deviation,
                           rollout->environment.observation_size);
    for (int env = 0; env < rollout->environment.num_envs; env++)
        observe_env(rollout, 0, env);
}

// Some of the environments, which step together.
typedef struct {
    Rollout *rollout;
    ShareRange envs;
    ThreadPool *thread_pool; // NULL within a task
    int thread_index;
    int step;
    Rng dropout; // every group draws the same keys from a copy
} EnvGroup;

// Passes the observations of `count` slots at a step through the model. Each slot uses the model's
// row of the same number.
static void evaluate_slots(EnvGroup *group, int step, int first, int count) {
    Rollout *rollout = group->rollout;
    ActorCritic *model = rollout->model;
    memcpy(actor_critic_observation(model, first), stored_observation(rollout, step, first),
           observation_bytes(rollout, count));
    BatchRows rows = {first, count, actor_critic_dropout_key(model, &group->dropout)};
    actor_critic_forward(model, group->thread_pool, group->thread_index, rows, BOTH_NETWORKS);
}

// Draws an action for each agent. The sample keeps it as drawn, to match its log-probability, and
// the environment gets it clipped. Returns false if an action is not finite.
static bool choose_actions(EnvGroup *group, const GaussianParams *gaussian, int env) {
    Rollout *rollout = group->rollout;
    float **field = rollout->samples.field;
    ActionSpace space = rollout->model->actions;
    bool finite = true;
    for (int agent = 0; agent < rollout->environment.agents; agent++) {
        int slot = env * rollout->environment.agents + agent;
        int row = group->step * rollout->slots + slot;
        float action[MAX_ACTION_SIZE];
        field[SAMPLE_LOG_PROB][row] = actor_critic_sample(rollout->model, gaussian, slot,
                                                          &rollout->trackers[env].actions, action);
        field[SAMPLE_VALUE][row] = actor_critic_value(rollout->model, slot);
        for (int axis = 0; axis < space.size; axis++) {
            if (!isfinite(action[axis]))
                finite = false;
            rollout->samples.action[axis][row] = action[axis];
            rollout->actions[slot * space.size + axis] = action_clip(space, action[axis]);
        }
    }
    return finite;
}

// Scales and clips the environment's reward, which all its agents share, and stores it for each.
static void store_rewards(EnvGroup *group, int env, const StepOutcome *outcome) {
    Rollout *rollout = group->rollout;
    const RpoSettings *settings = rollout->settings;
    int agents = rollout->environment.agents, first = env * agents;
    double reward = reward_scaler_scale(&rollout->trackers[env].scaler, outcome->reward,
                                        settings->gamma, outcome->terminated);
    reward = CLAMP(reward, -settings->reward_clip, settings->reward_clip);
    // An episode that the time limit cut short would have gone on. With bootstrap_truncation, γ·V
    // of its last observation is added to its last reward, to stand for the rest.
    bool bootstrap = settings->bootstrap_truncation && outcome->truncated && !outcome->terminated;
    if (bootstrap)
        evaluate_slots(group, group->step + 1, first, agents);
    for (int slot = first; slot < first + agents; slot++) {
        int row = group->step * rollout->slots + slot;
        double future = bootstrap ? settings->gamma * actor_critic_value(rollout->model, slot) : 0;
        rollout->samples.field[SAMPLE_REWARD][row] = (float)(reward + future);
        rollout->samples.field[SAMPLE_DONE][row] = outcome->terminated || outcome->truncated;
    }
}

// Holds the actions for action_repeat steps, or until the episode ends. The outcome is the last
// step's, with the sum of the rewards.
static StepOutcome play_actions(Rollout *rollout, int env) {
    const Environment *environment = &rollout->environment;
    const float *actions =
        rollout->actions + (size_t)env * environment->agents * rollout->model->actions.size;
    StepOutcome outcome = environment->step(environment->context, env, actions);
    int steps = 1;
    for (; steps < rollout->settings->action_repeat && !outcome.terminated && !outcome.truncated;
         steps++) {
        double earlier = outcome.reward;
        outcome = environment->step(environment->context, env, actions);
        outcome.reward += earlier;
    }
    rollout->trackers[env].length += steps;
    rollout->trackers[env].reward += outcome.reward;
    return outcome;
}

static void step_env(EnvGroup *group, int env) {
    Rollout *rollout = group->rollout;
    const Environment *environment = &rollout->environment;
    EnvTracker *tracker = &rollout->trackers[env];
    StepOutcome outcome = play_actions(rollout, env);
    observe_env(rollout, group->step + 1, env);
    store_rewards(group, env, &outcome);
    if (!outcome.terminated && !outcome.truncated)
        return;

    // The episode has ended. The next one's first observation replaces its last.
    rollout->episode_ends[(size_t)group->step * environment->num_envs + env] =
        (EpisodeSums){1, tracker->length, tracker->reward, outcome.score};
    tracker->length = tracker->reward = 0;
    environment->reset(environment->context, env);
    observe_env(rollout, group->step + 1, env);
}

// Steps a group of environments until step `end`. Returns false if an action is not finite.
static bool collect_steps(EnvGroup *group, int end) {
    const Rollout *rollout = group->rollout;
    GaussianParams gaussian = actor_critic_gaussian(rollout->model);
    int agents = rollout->environment.agents, first = group->envs.first;
    for (; group->step < end; group->step++) {
        evaluate_slots(group, group->step, first * agents, group->envs.count * agents);
        for (int env = first; env < first + group->envs.count; env++) {
            if (!choose_actions(group, &gaussian, env))
                return false;
            step_env(group, env);
        }
    }
    // The advantages need the value of the state after the last step.
    if (end == rollout->settings->rollout_steps)
        evaluate_slots(group, end, first * agents, group->envs.count * agents);
    return true;
}

// The steps of one call of rollout_collect, with a task for each group of environments.
typedef struct {
    Rollout *rollout;
    int groups, end;
    Rng dropout; // after the slice
    atomic_bool failed;
} Slice;

static void collect_group(void *context, int task, int thread_index) {
    Slice *slice = context;
    Rollout *rollout = slice->rollout;
    EnvGroup group = {
        .rollout = rollout,
        .envs = share_range((Share){task, slice->groups}, rollout->environment.num_envs, 1),
        .thread_pool = slice->groups == 1 ? rollout->thread_pool : NULL,
        .thread_index = thread_index,
        .step = rollout->step,
        .dropout = rollout->dropout};
    if (!collect_steps(&group, slice->end))
        slice->failed = true;
    if (task == 0)
        slice->dropout = group.dropout;
}

// The number of groups of environments that can step at the same time, each on its own thread.
static int group_count(const Rollout *rollout) {
    const ActorCritic *model = rollout->model;
    const Environment *environment = &rollout->environment;
    // The environments must step together if they draw from one stream of dropout masks. The
    // perceptrons' masks run on from row to row, and each bootstrap uses up a key that all share.
    bool are_linked =
        model->actor.dropout > 0 || (model->encoder && rollout->settings->bootstrap_truncation);
    if (are_linked ||
        !rollout_is_worth_sharing(environment->agents * model->flop + environment->step_flop))
        return 1;
    return MIN(thread_pool_active(rollout->thread_pool), environment->num_envs);
}

// Adds in order of step and environment, so that the sums do not depend on the threads.
static void sum_finished_episodes(Rollout *rollout, int end) {
    int envs = rollout->environment.num_envs, agents = rollout->environment.agents;
    for (int at = rollout->step * envs; at < end * envs; at++) {
        if (rollout->samples.field[SAMPLE_DONE][at * agents] == 0)
            continue;
        const EpisodeSums *episode = &rollout->episode_ends[at];
        rollout->finished.episodes += episode->episodes;
        rollout->finished.length += episode->length;
        rollout->finished.reward += episode->reward;
        rollout->finished.score += episode->score;
    }
}

// Generalised advantage estimation (GAE; Schulman and others, 2016), from the last step backwards:
//     δₜ = rₜ + γ·(1 − doneₜ)·Vₜ₊₁ − Vₜ
//     Aₜ = δₜ + γ·λ·(1 − doneₜ)·Aₜ₊₁
//     Rₜ = Aₜ + Vₜ
// A is the advantage, and the return R is the critic's target.
void rollout_estimate_advantages(const RolloutBuffer *samples, int steps, int slots,
                                 const float *last_values, const RpoSettings *settings) {
    float *const *field = samples->field;
    for (int slot = 0; slot < slots; slot++) {
        double next_value = last_values[slot], advantage = 0;
        for (int row = (steps - 1) * slots + slot; row >= 0; row -= slots) {
            double value = field[SAMPLE_VALUE][row];
            double discount = settings->gamma * (1 - field[SAMPLE_DONE][row]);
            double delta = field[SAMPLE_REWARD][row] + discount * next_value - value;
            advantage = delta + discount * settings->gae_lambda * advantage;
            field[SAMPLE_ADVANTAGE][row] = (float)advantage;
            field[SAMPLE_RETURN][row] = (float)(advantage + value);
            next_value = value;
        }
    }
}

bool rollout_collect(Rollout *rollout, int steps, Error *error) {
    int last = rollout->settings->rollout_steps;
    Slice slice = {rollout, group_count(rollout), .end = MIN(rollout->step + steps, last)};
    if (slice.groups == 1)
        collect_group(&slice, 0, 0);
    else
        thread_pool_run(rollout->thread_pool, slice.groups, collect_group, &slice);
    if (slice.failed)
        return error_set(error, ERROR_FAILURE, "an action is NaN or infinite");
    sum_finished_episodes(rollout, slice.end);
    rollout->step = slice.end;
    rollout->dropout = slice.dropout;
    if (rollout->step == last)
        rollout_estimate_advantages(&rollout->samples, last, rollout->slots,
                                    rollout->model->critic.output, rollout->settings);
    return true;
}

// Each environment normalises by its own statistics, so that threads can step them side by side.
// Left alone these drift apart: an environment that is stuck comes to see its state as the usual
// one, and the policy cannot tell it from one that does well.
static void share_normalisers(Rollout *rollout) {
    normaliser_share(rollout->normalisers, rollout->slots);
    // The scalers have all seen equally many rewards.
    int envs = rollout->environment.num_envs;
    Moments pooled = {0};
    for (int env = 0; env < envs; env++)
        pooled.mean += rollout->trackers[env].scaler.moments.mean / envs;
    for (int env = 0; env < envs; env++) {
        Moments own = rollout->trackers[env].scaler.moments;
        pooled.variance +=
            (own.variance + (own.mean - pooled.mean) * (own.mean - pooled.mean)) / envs;
    }
    for (int env = 0; env < envs; env++)
        rollout->trackers[env].scaler.moments = pooled;
}

// The observations after the last step become those of the first step of the next rollout.
void rollout_restart(Rollout *rollout) {
    memmove(rollout->observations, stored_observation(rollout, rollout->step, 0),
            observation_bytes(rollout, rollout->slots));
    rollout->step = 0;
    rollout->finished = (EpisodeSums){0};
    if (rollout->settings->share_normalisers)
        share_normalisers(rollout);
}

// The first value is subtracted from all, so that a large mean does not cancel the digits.
static double variance_of(const float *values, int count) {
    double sum = 0, squares = 0;
    for (int i = 0; i < count; i++) {
        double offset = (double)values[i] - values[0];
        sum += offset;
        squares += offset * offset;
    }
    return (squares - sum * sum / count) / count;
}

// 1 − Var(R − V) / Var(R), where R − V is the advantage.
double rollout_explained_variance(const Rollout *rollout) {
    double total = variance_of(rollout->samples.field[SAMPLE_RETURN], rollout->rows);
    double unexplained = variance_of(rollout->samples.field[SAMPLE_ADVANTAGE], rollout->rows);
    return total > 0 ? 1 - unexplained / total : NAN;
}

void rollout_serialize(Rollout *rollout, Serializer *serializer) {
    SERIALIZE_VALUE(serializer, "rollout.step", rollout->step);
    if (!serializer_require(serializer,
                            rollout->step >= 0 && rollout->step <= rollout->settings->rollout_steps,
                            "rollout.step"))
        return;
    // Only the steps taken so far are stored, with the observations for the next one.
    int rows = rollout->step * rollout->slots;
    serialize_bytes(serializer, "rollout.observations", rollout->observations,
                    observation_bytes(rollout, rows + rollout->slots));
    for (int axis = 0; axis < rollout->model->actions.size; axis++)
        SERIALIZE_ARRAY(serializer, "rollout.samples", rollout->samples.action[axis], rows);
    for (int i = 0; i < SAMPLE_FIELDS; i++)
        SERIALIZE_ARRAY(serializer, "rollout.samples", rollout->samples.field[i], rows);
    for (int slot = 0; slot < rollout->slots; slot++)
        normaliser_serialize(&rollout->normalisers[slot], serializer);
    SERIALIZE_ARRAY(serializer, "rollout.tracks", rollout->trackers, rollout->environment.num_envs);
    SERIALIZE_VALUE(serializer, "rollout.dropout", rollout->dropout);
    SERIALIZE_VALUE(serializer, "rollout.finished", rollout->finished);
}
