// A run trains by RPO, unless it is given a policy, and then plays the evaluation episodes with the
// policy as it is stored. The study's tables are the user's rows followed by the trainer's.
#include "studies/environment/environment_study.h"

#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "base/hash.h"
#include "base/text.h"
#include "studies/training/checks.h"
#include "studies/training/frozen_policy.h"
#include "studies/training/train_loop.h"
#include "studies/user_names.h"

// What Study.definition points to.
typedef struct {
    Library library;
    const Study *study;
    const char *score_curve, *score_scalar; // of the first result, or NULL
} Definition;

typedef struct {
    const Definition *definition;
    union {
        int64_t whole;
        double real;
    } parameters[DROVER_MAX_PARAMETERS];
    int64_t max_steps, eval_episodes;
    TrainingConfig training;
    const char *start_from;
} Config;

// ---- Parameters and results ----

static bool is_continuous(const void *config) {
    ConfiguredEnvironment environment;
    Error unused;
    return !environment_study_configure(config, &environment, &unused) ||
           environment.table.action_choices == 0;
}

static bool anneals(const void *config) {
    return ((const Config *)config)->training.anneal_lr;
}

enum { DEFAULT_CURVE_POINTS = 100 };

// The table of the environment gives the default of the first.
static const Param common_params[] = {
    {PARAM_INT_IN(Config, max_steps, NULL, 1, 1e8), .flags = PARAM_EVALUATION, .unit = "steps",
     .help = "when an episode is cut off"},
    {TRAINING_PARAM(Config, num_hidden, "64")},
    {TRAINING_PARAM(Config, num_layers, "3")},
    {TRAINING_PARAM(Config, total_timesteps, "500000")},
    {TRAINING_PARAM(Config, learning_rate, "0.001")},
    {TRAINING_PARAM(Config, anneal_lr, "true")},
    {TRAINING_PARAM(Config, anneal_timesteps, "0"), .applies = anneals},
    {TRAINING_PARAM(Config, num_envs, "8")},
    {TRAINING_PARAM(Config, num_steps, "256")},
    {TRAINING_PARAM(Config, num_minibatches, "16")},
    {TRAINING_PARAM(Config, update_epochs, "5")},
    {TRAINING_PARAM(Config, gamma, "0.99")},
    {TRAINING_PARAM(Config, gae_lambda, "0.95")},
    {TRAINING_PARAM(Config, rpo_alpha, "0"), .applies = is_continuous},
    {TRAINING_PARAM(Config, clip_coef, "0.2")},
    {TRAINING_PARAM(Config, clip_vloss, "false")},
    {TRAINING_PARAM(Config, norm_adv, "true")},
    {TRAINING_PARAM(Config, ent_coef, "0")},
    {TRAINING_PARAM(Config, vf_coef, "0.5")},
    {TRAINING_PARAM(Config, max_grad_norm, "0.5")},
    {TRAINING_PARAM(Config, target_kl, "none")},
    {TRAINING_PARAM(Config, observation_clip, "10")},
    {TRAINING_PARAM(Config, reward_clip, "10")},
    {TRAINING_PARAM(Config, bootstrap_truncation, "true")},
    {TRAINING_PARAM(Config, share_normalisers, "true")},
    {TRAINING_PARAM(Config, curve_points, "100")},
    {TRAINING_PARAM(Config, keep_policies, "0")},
    {PARAM_INT_IN(Config, eval_episodes, "100", 0, 1e7), .flags = PARAM_EVALUATION_ONLY,
     .help = "episodes played after training"},
    {TRAINING_PARAM(Config, eval_action,
                    "mean") "; of discrete actions, `mean` takes the likeliest"},
    {TRAINING_PARAM(Config, eval_policy, "final")},
    {PARAM_START_FROM(Config)},
};

// The user's results follow these two columns. The scalars start with the mean of each column.
enum { EPISODE_LENGTH, EPISODE_REWARD, EPISODE_FIRST_RESULT };

static const ResultColumn common_episode_columns[] = {
    {"episode_length", "steps", "until it was done, or the limit", 0},
    {"episode_reward", NULL, "the sum of the rewards", RESULT_HIGHER_IS_BETTER},
};

static const ResultColumn common_means[] = {
    {"eval_length_mean", "steps", "over the evaluation episodes", 0},
    {"eval_reward_mean", NULL, "over the evaluation episodes",
     RESULT_HEADLINE | RESULT_HIGHER_IS_BETTER},
};

// The time of the evaluation comes first, straight after the means.
static const ResultColumn common_scalars[] = {
    {"evaluation_seconds", "s", "CPU time spent on the evaluation episodes", RESULT_TIMING},
    TRAINING_TIMING_SCALARS,
    {"final_episode_length", "steps", "mean over the last tenth of training", 0},
    {"final_episode_reward", NULL, "mean over the last tenth of training",
     RESULT_HEADLINE | RESULT_HIGHER_IS_BETTER},
};

static const ResultColumn common_curves[] = {
    {"episode_reward", NULL, "mean of the training episodes that ended since the last point",
     RESULT_HEADLINE | RESULT_HIGHER_IS_BETTER},
    {"episode_length", "steps", "mean of the same episodes", 0},
    TRAINING_LOSS_CURVES,
};

// ---- Configurations ----

bool environment_study_configure(const void *given, ConfiguredEnvironment *environment,
                                 Error *error) {
    const Config *config = given;
    const Library *library = &config->definition->library;
    *environment = (ConfiguredEnvironment){.result_count = library->result_count};
    for (int i = 0; i < library->parameter_count; i++)
        environment->parameters[i] = param_number(&config->definition->study->params[i], config);
    bool ok = library_configure(library, environment->parameters, &environment->table, error);
    environment->table.max_steps = (int)config->max_steps;
    return ok;
}

// The slowest step is taken to be ten times as slow as a usual one.
static TrainingTask task_of(const Config *config, const DroverEnvironment *table) {
    return (TrainingTask){
        .method = TRAINING_RPO,
        .config = &config->training,
        .agent = {&config->training, table->observation_size, environment_actions(table)},
        .agents = 1,
        .max_steps = config->max_steps,
        .step_seconds = table->step_seconds,
        .longest_step_seconds = 10 * table->step_seconds,
        .environment_bytes = 2e4 + (double)table->state_size + 8.0 * table->observation_size,
        .score_curve = config->definition->score_curve,
        .score_scalar = config->definition->score_scalar};
}

// For a configuration that has passed `check`.
static TrainingTask checked_task(const Config *config) {
    ConfiguredEnvironment environment;
    Error unused;
    if (!environment_study_configure(config, &environment, &unused))
        environment.table = *config->definition->library.table;
    return task_of(config, &environment.table);
}

static bool check(const void *config, Error *error) {
    ConfiguredEnvironment environment;
    if (!environment_study_configure(config, &environment, error))
        return false;
    TrainingTask task = task_of(config, &environment.table);
    return training_check(&task, error);
}

static bool check_training(const void *config, Error *error) {
    TrainingTask task = checked_task(config);
    return training_check_rollout(&task, error);
}

static bool check_evaluation(const void *trained, const void *config, Error *error) {
    AgentSpec before = checked_task(trained).agent, now = checked_task(config).agent;
    if (now.observation_size != before.observation_size)
        return error_set(error, ERROR_INPUT,
                         "this policy observes %d numbers, and these parameters would give it %d",
                         before.observation_size, now.observation_size);
    if (now.actions.size != before.actions.size || now.actions.choices != before.actions.choices)
        return error_set(
            error, ERROR_INPUT,
            "these parameters would give the policy other actions than it has learned");
    return true;
}

static bool check_parent(const void *trained, const void *config, Error *error) {
    const Study *study = ((const Config *)config)->definition->study;
    return training_check_parent(study, (const char *[]){NULL}, trained, config, error) &&
           check_evaluation(trained, config, error);
}

static void advise(const void *config, Buffer *notes) {
    TrainingTask task = checked_task(config);
    training_advise(&task, DEFAULT_CURVE_POINTS, notes);
    if (training_indivisible_seconds(&task) > 1)
        buffer_append_text(notes, "one step of all environments or one minibatch will take more "
                                  "than a second, and a job can only stop between steps\n");
}

// Evaluation episodes are counted at their limit.
static RunEstimate estimate(const void *given) {
    const Config *config = given;
    TrainingTask task = checked_task(config);
    double episodes = (double)config->eval_episodes, steps = episodes * (double)config->max_steps;
    int columns = config->definition->study->results.episode_count;
    RunEstimate evaluation = {.steps = steps,
                              .episodes = (int)config->eval_episodes,
                              .seconds =
                                  steps * (task.step_seconds + network_cost(&task.agent).seconds),
                              .bytes = 1e5 + task.environment_bytes + 8 * columns * episodes};
    return training_estimate(&task, evaluation);
}

// ---- Runs ----

typedef struct {
    const Config *config;
    uint64_t seed;
    Results *results;
    ConfiguredEnvironment environment;
    TrainingTask task;

    TrainLoop training;
    UserEpisode **training_episodes; // [num_envs]; NULL in a run that is given its policy

    FrozenPolicy policy;
    UserEpisode *episode;
    float *observation;
    int32_t is_training, episodes_done;
    Rng actions;
    double reward; // of the evaluation episode so far
    double evaluation_seconds;
} EnvironmentRun;

// This and the next three functions are the TrainingEnvironments.
static void reset_env(void *run, int env, Rng *rng) {
    user_episode_reset(((EnvironmentRun *)run)->training_episodes[env], rng);
}

static void observe_env(void *run, int env, int agent, float *observation) {
    (void)agent;
    user_episode_observe(((EnvironmentRun *)run)->training_episodes[env], observation);
}

static StepOutcome step_env(void *run, int env, const float *actions) {
    return user_episode_step(((EnvironmentRun *)run)->training_episodes[env], actions);
}

static void serialize_envs(void *state, Serializer *serializer) {
    EnvironmentRun *run = state;
    for (int env = 0; env < run->config->training.num_envs; env++)
        user_episode_serialize(run->training_episodes[env], serializer);
}

static bool check_envs(const EnvironmentRun *run, Error *error) {
    for (int env = 0; env < run->config->training.num_envs; env++)
        if (!user_episode_check(run->training_episodes[env], error))
            return error_prefix(error, "after %.0f training steps", run->training.trainer->steps);
    return true;
}

static bool start_training(EnvironmentRun *run, const RunSetup *setup, Arena *arena, Error *error) {
    int count = training_environment_count(&run->task);
    run->training_episodes = ARENA_ARRAY(arena, UserEpisode *, count);
    for (int env = 0; run->training_episodes && env < count; env++)
        run->training_episodes[env] = user_episode_create(&run->environment, arena);
    TrainingEnvironments environments = {.context = run,
                                         .reset = reset_env,
                                         .serialize = serialize_envs,
                                         .observe = observe_env,
                                         .step = step_env};
    run->is_training = true;
    return arena_check(arena, error) &&
           train_loop_create(&run->training, &run->task, &environments, setup, arena, error) &&
           check_envs(run, error);
}

// Episode i of a seed starts alike for every policy, on streams that training never uses.
static bool start_episode(EnvironmentRun *run, Error *error) {
    Rng world = rng_stream(run->seed, "evaluation world", (uint64_t)run->episodes_done);
    run->actions = rng_stream(run->seed, "evaluation actions", (uint64_t)run->episodes_done);
    run->reward = 0;
    user_episode_reset(run->episode, &world);
    return user_episode_check(run->episode, error);
}

static bool start_evaluation(EnvironmentRun *run, const Policy *policy, Error *error) {
    run->is_training = false;
    return frozen_policy_load(&run->policy, policy, error) && start_episode(run, error);
}

static bool create(const RunSetup *setup, Results *results, Arena *arena, void **state,
                   Error *error) {
    EnvironmentRun *run = ARENA_NEW(arena, EnvironmentRun);
    *state = run;
    if (!arena_check(arena, error) ||
        !environment_study_configure(setup->config, &run->environment, error))
        return false;
    run->config = setup->config;
    run->seed = setup->seed;
    run->results = results;
    run->task = task_of(run->config, &run->environment.table);
    run->episode = user_episode_create(&run->environment, arena);
    run->observation = ARENA_ARRAY(arena, float, run->task.agent.observation_size);
    if (!frozen_policy_create(&run->policy, &run->task.agent, arena, error))
        return false;
    if (setup->policy)
        return start_evaluation(run, setup->policy, error);
    return start_training(run, setup, arena, error);
}

static bool train(EnvironmentRun *run, Error *error) {
    if (!train_loop_advance(&run->training, run->results, error) || !check_envs(run, error))
        return false;
    return !train_loop_is_over(&run->training) ||
           start_evaluation(run, &run->results->policy, error);
}

// Takes one step. If the episode ends, it writes its row and starts the next.
static bool step_evaluation(EnvironmentRun *run, Error *error) {
    float action[MAX_ACTION_SIZE];
    user_episode_observe(run->episode, run->observation);
    bool samples = run->config->training.eval_action == EVAL_SAMPLE;
    frozen_policy_act(&run->policy, run->observation, samples ? &run->actions : NULL, action);
    for (int i = 0; i < run->task.agent.actions.size; i++)
        if (!isfinite(action[i]))
            return error_set(error, ERROR_FAILURE, "an action is NaN or infinite");
    StepOutcome outcome = user_episode_step(run->episode, action);
    if (!user_episode_check(run->episode, error))
        return false;
    run->reward += outcome.reward;
    if (!outcome.terminated && !outcome.truncated)
        return true;

    double row[EPISODE_FIRST_RESULT + DROVER_MAX_RESULTS] = {
        [EPISODE_LENGTH] = run->episode->steps, [EPISODE_REWARD] = run->reward};
    for (int i = 0; i < run->environment.result_count; i++)
        row[EPISODE_FIRST_RESULT + i] = run->episode->shown.results[i];
    results_set_episode(run->results, run->episodes_done++, row);
    return start_episode(run, error);
}

// A slice aims at 50 ms even if every step is slow.
static bool evaluate(EnvironmentRun *run, Error *error) {
    double start = clock_cpu();
    double each = run->task.longest_step_seconds + network_cost(&run->task.agent).seconds;
    int steps = (int)MIN(0.05 / each, 1e4) + 1;
    for (int i = 0; i < steps && run->episodes_done < run->config->eval_episodes; i++)
        if (!step_evaluation(run, error))
            return error_prefix(error, "in evaluation episode %d", run->episodes_done);
    run->evaluation_seconds += clock_cpu() - start;
    return true;
}

static bool advance(void *state, RunProgress *progress, Error *error) {
    EnvironmentRun *run = state;
    bool ok = run->is_training ? train(run, error) : evaluate(run, error);
    if (!ok)
        return false;
    if (run->is_training) {
        progress->steps = run->training.trainer->progress;
        return true;
    }
    progress->steps = training_budget(&run->task).steps +
                      run->episodes_done * (double)run->config->max_steps + run->episode->steps;
    progress->finished = run->episodes_done == run->config->eval_episodes;
    if (progress->finished) {
        int columns = run->results->layout->episode_count;
        for (int column = 0; column < columns; column++)
            run->results->scalars[column] = results_episode_mean(run->results, column);
        run->results->scalars[columns] = run->evaluation_seconds;
    }
    return true;
}

// Only the present phase is saved. The trained policy is among the results, which the caller has
// restored by now.
static void serialize(void *state, Serializer *serializer) {
    EnvironmentRun *run = state;
    bool trains = run->training_episodes != NULL;
    SERIALIZE_VALUE(serializer, "is_training", run->is_training);
    if (run->is_training) {
        if (serializer_require(serializer, trains, "is_training"))
            train_loop_serialize(&run->training, serializer);
        return;
    }
    SERIALIZE_VALUE(serializer, "episodes_done", run->episodes_done);
    serializer_require(serializer,
                       run->episodes_done >= 0 && run->episodes_done <= run->config->eval_episodes,
                       "episodes_done");
    SERIALIZE_VALUE(serializer, "actions", run->actions);
    SERIALIZE_VALUE(serializer, "reward", run->reward);
    SERIALIZE_VALUE(serializer, "evaluation_seconds", run->evaluation_seconds);
    user_episode_serialize(run->episode, serializer);
    Error unused;
    if (trains && serializer_is_restoring(serializer))
        serializer_require(
            serializer, frozen_policy_load(&run->policy, &run->results->policy, &unused), "policy");
}

static bool current_policy(void *run, Policy *policy, Error *error) {
    return train_loop_store(&((EnvironmentRun *)run)->training, policy, error);
}

// ---- The study ----

static const char *number_text(double number, Arena *arena) {
    char text[NUMBER_TEXT_SIZE];
    text_from_number(number, text);
    return arena_copy_text(arena, text);
}

// The user's parameters belong to the world, so an evaluation may change them.
static bool declare_params(Study *study, const Library *library, Arena *arena, Error *error) {
    int own = library->parameter_count;
    study->param_count = own + COUNT_OF(common_params);
    Param *params = ARENA_ARRAY(arena, Param, study->param_count);
    if (!params)
        return error_out_of_memory(error);
    for (int i = 0; i < own; i++) {
        const DroverParameter *given = &library->table->parameters[i];
        for (int j = 0; j < COUNT_OF(common_params); j++)
            if (strcmp(given->name, common_params[j].name) == 0)
                return error_set(error, ERROR_INPUT,
                                 "the parameter '%s' needs another name, since Drover gives every "
                                 "environment that one",
                                 given->name);
        params[i] = (Param){.name = given->name,
                            .type = given->type == DROVER_INTEGER ? PARAM_INT : PARAM_REAL,
                            .offset = offsetof(Config, parameters) + i * sizeof(double),
                            .default_text = number_text(given->value, arena),
                            .min = given->min,
                            .max = given->max,
                            .help = given->help ? given->help : "",
                            .flags = PARAM_EVALUATION};
    }
    memcpy(params + own, common_params, sizeof common_params);
    params[own].default_text = number_text(library->table->max_steps, arena);
    study->params = params;
    return true;
}

// A table of results that is being put together.
typedef struct {
    ResultColumn columns[2 * DROVER_MAX_RESULTS];
    int count;
} ColumnList;

static void add_columns(ColumnList *list, const ResultColumn *columns, int count) {
    memcpy(list->columns + list->count, columns, sizeof *columns * (size_t)count);
    list->count += count;
}

static void add_result(ColumnList *list, const DroverResult *result, const char *name,
                       const char *help, unsigned flags) {
    if (result->better != DROVER_NO_DIRECTION)
        flags |= result->better == DROVER_HIGHER_IS_BETTER ? RESULT_HIGHER_IS_BETTER
                                                           : RESULT_LOWER_IS_BETTER;
    list->columns[list->count++] = (ResultColumn){name, NULL, help, flags};
}

static bool declare_results(Study *study, Definition *definition, Arena *arena, Error *error) {
    ColumnList *scalars = ARENA_NEW(arena, ColumnList), *curves = ARENA_NEW(arena, ColumnList);
    ColumnList *episodes = ARENA_NEW(arena, ColumnList);
    if (!scalars || !curves || !episodes)
        return error_out_of_memory(error);
    const DroverResult *results = definition->library.table->results;
    add_columns(episodes, common_episode_columns, COUNT_OF(common_episode_columns));
    add_columns(scalars, common_means, COUNT_OF(common_means));
    for (int i = 0; i < definition->library.result_count; i++) {
        const DroverResult *result = &results[i];
        if (!user_name_check(NAME_EPISODE_COLUMN, result->name, error))
            return false;
        add_result(episodes, result, result->name, result->help ? result->help : "", 0);
        add_result(scalars, result, arena_printf(arena, "eval_%s_mean", result->name),
                   "over the evaluation episodes", RESULT_HEADLINE);
    }
    add_columns(scalars, common_scalars, COUNT_OF(common_scalars));
    add_columns(curves, common_curves, COUNT_OF(common_curves));
    if (definition->library.result_count > 0) {
        definition->score_curve = results->name;
        definition->score_scalar = arena_printf(arena, "final_%s", results->name);
        add_result(curves, results, definition->score_curve,
                   "mean of the training episodes that ended since the last point",
                   RESULT_HEADLINE);
        add_result(scalars, results, definition->score_scalar,
                   "mean over the last tenth of training", 0);
    }
    const char *training_scalars[] = {TRAINING_SCALAR_NAMES, definition->score_scalar, NULL};
    study->training_scalars =
        arena_copy(arena, (const void *)training_scalars, sizeof training_scalars);
    study->results = (ResultLayout){.scalars = scalars->columns,
                                    .scalar_count = scalars->count,
                                    .curves = curves->columns,
                                    .curve_count = curves->count,
                                    .episodes = episodes->columns,
                                    .episode_count = episodes->count};
    return true;
}

Study *environment_study_create(const Library *library, Arena *arena, Error *error) {
    Study *study = ARENA_NEW(arena, Study);
    Definition *definition = ARENA_NEW(arena, Definition);
    if (!arena_check(arena, error))
        return NULL;
    const DroverEnvironment *table = library->table;
    *definition = (Definition){.library = *library, .study = study};
    *study = (Study){.name = table->name,
                     .summary = table->help ? table->help : "an environment of your own",
                     .revision = 1,
                     .step_unit = "steps",
                     .config_size = sizeof(Config),
                     .definition = definition,
                     .check = check,
                     .estimate = estimate,
                     .create = create,
                     .advance = advance,
                     .serialize = serialize,
                     .check_training = check_training,
                     .advise = advise,
                     .check_evaluation = check_evaluation,
                     .check_parent = check_parent,
                     .current_policy = current_policy};
    if (!declare_params(study, library, arena, error) ||
        !declare_results(study, definition, arena, error) || !arena_check(arena, error))
        return NULL;
    // The last parameter is start_from, whose name users may not take.
    Study named = *study;
    named.param_count--;
    return user_names_check(&named, error) ? study : NULL;
}

static bool try_loading(Probe *probe, Error *error) {
    Library library;
    return library_open(probe->path, probe, &library, error);
}

const Study *environment_study_load(const char *path, Arena *arena, Error *error) {
    const double time_limit = 120; // a cluster's file system can be slow
    Buffer bytes = {0};
    Library library;
    Study *study = NULL;
    if (library_read(path, &bytes, error) &&
        probe_run(try_loading, path, "", time_limit, NULL, error) &&
        library_open(path, NULL, &library, error))
        study = environment_study_create(&library, arena, error);
    if (study) {
        study->code = arena_copy_text(arena, path);
        study->code_hash = hash_bytes(0, bytes.data, bytes.size);
    }
    buffer_free(&bytes);
    if (study && arena_check(arena, error))
        return study;
    error_write_prefix(error, "%.400s", path);
    return NULL;
}
