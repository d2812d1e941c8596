// The `building` study: a run trains its leader, if that is learned, and then plays the evaluation
// episodes with the policy as it is stored.
#include "studies/study.h"

#include "base/clock.h"
#include "studies/building/episode.h"
#include "studies/building/render.h"
#include "studies/building/training.h"
#include "studies/leading/architecture.h"
#include "studies/stopwatch.h"
#include "studies/training/checks.h"

extern const Study building_study;

// ---- Results ----

enum { LOWER = RESULT_LOWER_IS_BETTER, HIGHER = RESULT_HIGHER_IS_BETTER };
// Further exits are in the pictures and the trajectories only.
enum { LISTED_EXITS = 16 };

enum {
    SCALAR_TIME,
    SCALAR_CAPPED_TIME,
    SCALAR_COMPLETED,
    SCALAR_STUCK,
    SCALAR_ESCAPED,
    SCALAR_FLOW,
    SCALAR_SPEED,
    SCALAR_EVALUATION_SECONDS,
    SCALAR_FIRST_EXIT, // each exit has its people, and then its flow
};

// clang-format off
#define EXIT_SCALARS(n) \
    {"exit_" #n "_people", "pedestrians", "who leave by exit " #n " in a completed episode", 0}, \
    {"exit_" #n "_flow", "1/s", "through exit " #n ", as `eval_flow_mean`", 0}

static const ResultColumn scalars[] = {
    {"eval_time_mean", "s", "until the last is out, over the completed evaluation episodes",
     RESULT_HEADLINE | LOWER},
    {"eval_capped_time_mean", "s",
     "the same over all episodes, where one that is stuck or cut off counts as `max_time`",
     RESULT_HEADLINE | LOWER},
    {"eval_completed", NULL, "share of the evaluation episodes in which everyone got out",
     RESULT_HEADLINE | HIGHER},
    {"eval_stuck", NULL, "share of them that jammed for good", RESULT_HEADLINE | LOWER},
    {"eval_escaped_mean", "pedestrians", "over all evaluation episodes", HIGHER},
    {"eval_flow_mean", "1/s",
     "people a second through all exits, from the first tenth to the last, in completed episodes",
     HIGHER},
    {"agent_steps_per_second", "1/s", "time steps of one person, per CPU second of evaluation",
     RESULT_TIMING | HIGHER},
    {"evaluation_seconds", "s", "CPU time spent on the evaluation episodes", RESULT_TIMING},
    EXIT_SCALARS(1), EXIT_SCALARS(2), EXIT_SCALARS(3), EXIT_SCALARS(4),
    EXIT_SCALARS(5), EXIT_SCALARS(6), EXIT_SCALARS(7), EXIT_SCALARS(8),
    EXIT_SCALARS(9), EXIT_SCALARS(10), EXIT_SCALARS(11), EXIT_SCALARS(12),
    EXIT_SCALARS(13), EXIT_SCALARS(14), EXIT_SCALARS(15), EXIT_SCALARS(16),
    {"final_episode_length", "steps", "mean over the last tenth of training", LOWER},
    {"final_episode_reward", NULL, "mean over the last tenth of training", HIGHER},
    {"final_escaped", "pedestrians", "mean over the last tenth of training", HIGHER},
    TRAINING_TIMING_SCALARS,
};
// clang-format on

static const char *const training_scalars[] = {TRAINING_SCALAR_NAMES, "final_escaped", NULL};

static const ResultColumn curves[] = {
    {"episode_length", "steps",
     "mean of the training episodes since the last point, those cut off or stuck included",
     RESULT_HEADLINE | LOWER},
    {"episode_reward", NULL, "mean raw reward of training episodes", HIGHER},
    {"escaped", "pedestrians", "how many got out in a training episode, on average", HIGHER},
    TRAINING_LOSS_CURVES,
};

enum {
    EPISODE_TIME,
    EPISODE_CAPPED_TIME,
    EPISODE_COMPLETED,
    EPISODE_STUCK,
    EPISODE_ESCAPED,
    EPISODE_FLOW,
    EPISODE_COLUMNS,
};

// The first scalars are the means of these, in this order.
static const ResultColumn episode_columns[EPISODE_COLUMNS] = {
    {"time", "s", "until the last got out; empty if not everyone did", LOWER},
    {"capped_time", "s", "the same, or else `max_time`", RESULT_DURATION | LOWER},
    {"completed", NULL, "1 if everyone got out", RESULT_COMPLETION | HIGHER},
    {"stuck", NULL, "1 if it jammed for good", LOWER},
    {"escaped", "pedestrians", "how many got out", HIGHER},
    {"flow", "1/s", "through all exits; empty unless it was completed", HIGHER},
};

// ---- Checks and estimates ----

static bool check(const void *config, Error *error) {
    TrainingTask task = building_task(config);
    Arena arena = {0};
    Building building;
    bool ok = training_check(&task, error) && building_create(&building, config, &arena, error);
    arena_free(&arena);
    return ok;
}

static bool check_training(const void *given, Error *error) {
    const BuildingConfig *config = given;
    TrainingTask task = building_task(config);
    return check_fewest_pedestrians(config->fewest_pedestrians, config->pedestrians, error) &&
           training_check_rollout(&task, error);
}

static bool check_evaluation(const void *trained, const void *given, Error *error) {
    const BuildingConfig *before = trained, *config = given;
    return !building_learns(config) ||
           architecture_check_crowd((Architecture)config->architecture, &config->training,
                                    before->pedestrians, config->pedestrians, error);
}

// The weights must have the same shapes as the parent's, and their inputs the same meaning.
static bool check_parent(const void *trained, const void *config, Error *error) {
    static const char *const inputs[] = {"architecture", "alpha", "pull_power", NULL};
    if (!building_learns(trained) || !building_learns(config))
        return error_set(error, ERROR_INPUT, "only 'leader: learned' has a policy to train on");
    return training_check_parent(&building_study, inputs, trained, config, error) &&
           check_evaluation(trained, config, error);
}

static void advise(const void *given, Buffer *notes) {
    const BuildingConfig *config = given;
    const int default_curve_points = 100;
    if (building_has_leader(config) && config->informed == 1)
        buffer_append_text(notes, "everybody knows the way, so the leader has nobody to lead; "
                                  "lower 'informed'\n");
    if (config->time_step > config->time_gap / 2)
        buffer_append_text(notes, "with a 'time_step' above half the 'time_gap', bodies can "
                                  "overlap\n");
    TrainingTask task = building_task(config);
    if (building_learns(config))
        training_advise(&task, default_curve_points, notes);
}

// Progress counts a simulated second of evaluation as a step, up to an episode's usual length.
static double episode_steps(const BuildingConfig *config) {
    return ceil(building_cost(config).episode_time);
}

static RunEstimate estimate(const void *given) {
    const BuildingConfig *config = given;
    TrainingTask task = building_task(config);
    BuildingCost cost = building_cost(config);
    double episodes = (double)config->eval_episodes;
    double each_second =
        cost.tick_seconds / config->time_step + cost.decision_seconds / config->decision_time;
    RunEstimate evaluation = {.steps = episodes * episode_steps(config),
                              .episodes = (int)config->eval_episodes,
                              .seconds = episodes * cost.episode_time * each_second,
                              .bytes = 1e7 + cost.bytes + 8 * EPISODE_COLUMNS * episodes};
    RunEstimate whole = training_estimate(&task, evaluation);
    // Threads share the steps of a large crowd, about a thousand people at a time.
    if (!building_learns(config))
        whole.parallelism = (Parallelism){(int)(config->pedestrians / 1000), 0.25};
    return whole;
}

// ---- A run ----

// Sums over the completed episodes. Checkpoints hold it as it is, so its layout must not change.
typedef struct {
    double people, flow, flows; // the last counts the episodes that had a flow
} ExitSums;

typedef struct {
    const BuildingConfig *config;
    uint64_t seed;
    ThreadPool *pool;
    Results *results;
    TrainLoop training;
    BuildingEpisode episode;
    double *exit_times; // scratch, [pedestrians]
    double training_steps, episode_steps;
    int slice_ticks;

    int32_t is_training, episodes_done;
    double evaluation_seconds, agent_steps;
    ExitSums exits[LISTED_EXITS];
} BuildingRun;

// A run that is given a policy, or whose leader is not learned, starts at its evaluation.
static bool create(const RunSetup *setup, Results *results, Arena *arena, void **state,
                   Error *error) {
    const double slice_seconds = 0.01;
    const BuildingConfig *config = setup->config;
    BuildingRun *run = ARENA_NEW(arena, BuildingRun);
    double *exit_times = ARENA_ARRAY(arena, double, config->pedestrians);
    *state = run;
    if (!arena_check(arena, error))
        return false;
    *run = (BuildingRun){.config = config,
                         .seed = setup->seed,
                         .pool = setup->thread_pool,
                         .results = results,
                         .exit_times = exit_times,
                         .training_steps = estimate(config).training_steps,
                         .episode_steps = episode_steps(config),
                         .slice_ticks =
                             1 + (int)(slice_seconds / building_cost(config).longest_tick_seconds),
                         .is_training = building_learns(config) && !setup->policy};
    if (!building_episode_create(&run->episode, config, thread_pool_size(run->pool), arena, error))
        return false;
    building_episode_start(&run->episode, run->seed, 0);
    if (run->is_training)
        return building_training_create(&run->training, &run->episode.building, setup, arena,
                                        error);
    return building_episode_load(&run->episode, setup->policy, error);
}

// After the last slice, the evaluation loads the policy from the results, so that it plays exactly
// what is stored.
static bool train(BuildingRun *run, Error *error) {
    if (!train_loop_advance(&run->training, run->results, error))
        return false;
    run->is_training = !train_loop_is_over(&run->training);
    return run->is_training || building_episode_load(&run->episode, &run->results->policy, error);
}

static int listed_exits(const BuildingRun *run) {
    return MIN(run->episode.building.plan.exit_count, LISTED_EXITS);
}

// An episode that is not completed has no time and no flow, so that no mean takes it for one.
static void record_episode(BuildingRun *run) {
    const Simulation *simulation = &run->episode.simulation;
    bool completed = simulation_is_empty(simulation);
    double time = simulation_time(simulation);
    double flow = building_exit_use(simulation, ALL_EXITS, run->exit_times).flow;
    const double row[EPISODE_COLUMNS] = {[EPISODE_TIME] = completed ? time : NAN,
                                         [EPISODE_CAPPED_TIME] =
                                             completed ? time : run->config->max_time,
                                         [EPISODE_COMPLETED] = completed,
                                         [EPISODE_STUCK] = simulation->state.is_stuck,
                                         [EPISODE_ESCAPED] = simulation->state.counts[ESCAPED],
                                         [EPISODE_FLOW] = completed ? flow : NAN};
    results_set_episode(run->results, run->episodes_done++, row);
    for (int exit = 0; completed && exit < listed_exits(run); exit++) {
        ExitUse use = building_exit_use(simulation, exit, run->exit_times);
        run->exits[exit].people += use.people;
        if (!isnan(use.flow)) {
            run->exits[exit].flow += use.flow;
            run->exits[exit].flows += 1;
        }
    }
}

static bool evaluate(BuildingRun *run, Error *error) {
    const Simulation *simulation = &run->episode.simulation;
    double start = clock_cpu();
    for (int i = 0; i < run->slice_ticks && run->episodes_done < run->config->eval_episodes; i++) {
        run->agent_steps += simulation->crowd.inside_count;
        if (!building_episode_tick(&run->episode, run->pool, error))
            return error_prefix(error, "in evaluation episode %d", run->episodes_done);
        if (!simulation_is_over(simulation))
            continue;
        record_episode(run);
        if (run->episodes_done < run->config->eval_episodes)
            building_episode_start(&run->episode, run->seed, run->episodes_done);
    }
    run->evaluation_seconds += clock_cpu() - start;
    return true;
}

static double ratio(double sum, double count) {
    return count > 0 ? sum / count : NAN;
}

static void set_scalars(const BuildingRun *run) {
    double *values = run->results->scalars;
    for (int column = 0; column < EPISODE_COLUMNS; column++)
        values[column] = results_episode_mean(run->results, column);
    values[SCALAR_SPEED] =
        run->agent_steps > 0 ? ratio(run->agent_steps, run->evaluation_seconds) : NAN;
    values[SCALAR_EVALUATION_SECONDS] = run->evaluation_seconds;
    double completed = round(values[SCALAR_COMPLETED] * run->episodes_done);
    for (int exit = 0; exit < listed_exits(run); exit++) {
        const ExitSums *sums = &run->exits[exit];
        values[SCALAR_FIRST_EXIT + 2 * exit] = ratio(sums->people, completed);
        values[SCALAR_FIRST_EXIT + 2 * exit + 1] = ratio(sums->flow, sums->flows);
    }
}

static bool advance(void *state, RunProgress *progress, Error *error) {
    BuildingRun *run = state;
    bool ok = run->is_training ? train(run, error) : evaluate(run, error);
    if (!ok)
        return false;
    if (run->is_training) {
        progress->steps = MIN(run->training.trainer->progress, run->training_steps);
        return true;
    }
    progress->steps = run->training_steps + run->episodes_done * run->episode_steps;
    progress->finished = run->episodes_done == run->config->eval_episodes;
    if (progress->finished) {
        // A run with nothing to do still counts one step, as its estimate does.
        progress->steps = MAX(progress->steps, 1);
        set_scalars(run);
    } else {
        progress->steps += MIN(simulation_time(&run->episode.simulation), run->episode_steps);
    }
    return true;
}

// Only the present phase is saved. The trained policy is among the results, which the caller has
// restored by now.
static void serialize(void *state, Serializer *serializer) {
    BuildingRun *run = state;
    bool trains = run->training.trainer != NULL;
    SERIALIZE_VALUE(serializer, "is_training", run->is_training);
    SERIALIZE_VALUE(serializer, "episodes_done", run->episodes_done);
    bool is_phase_valid = (trains || !run->is_training) && run->episodes_done >= 0 &&
                          run->episodes_done <= run->config->eval_episodes;
    if (!serializer_require(serializer, is_phase_valid, "phase"))
        return;
    if (run->is_training) {
        train_loop_serialize(&run->training, serializer);
        return;
    }
    SERIALIZE_VALUE(serializer, "evaluation_seconds", run->evaluation_seconds);
    SERIALIZE_VALUE(serializer, "agent_steps", run->agent_steps);
    SERIALIZE_VALUE(serializer, "exits", run->exits);
    building_episode_serialize(&run->episode, serializer);
    Error unused;
    if (trains && serializer_is_restoring(serializer))
        serializer_require(serializer,
                           building_episode_load(&run->episode, &run->results->policy, &unused),
                           "policy");
}

static bool current_policy(void *state, Policy *policy, Error *error) {
    return train_loop_store(&((BuildingRun *)state)->training, policy, error);
}

// ---- Benchmarks ----

// Times the first seconds of episodes, while the crowd is whole. Starting them is not timed.
static bool time_crowd(BuildingEpisode *episode, const RunSetup *setup, double seconds,
                       BenchmarkResult *result, Error *error) {
    *result = (BenchmarkResult){0};
    for (int index = 0; result->wall_seconds < seconds; index++) {
        BenchmarkResult lap;
        building_episode_start(episode, setup->seed, index);
        stopwatch_start(&lap);
        while (!simulation_is_over(&episode->simulation)) {
            result->steps += episode->simulation.crowd.inside_count;
            if (!building_episode_tick(episode, setup->thread_pool, error))
                return false;
        }
        stopwatch_stop(&lap);
        result->cpu_seconds += lap.cpu_seconds;
        result->wall_seconds += lap.wall_seconds;
    }
    return true;
}

static bool time_training(const Building *building, const RunSetup *setup, double seconds,
                          BenchmarkResult *result, Arena *arena, Error *error) {
    TrainLoop training;
    if (!building_training_create(&training, building, setup, arena, error))
        return false;
    stopwatch_start(result);
    do {
        if (!training.trainer->advance(training.trainer, error))
            return false;
    } while (stopwatch_has_time(result, seconds));
    stopwatch_stop(result);
    result->steps = training.trainer->progress;
    return true;
}

static bool measure(const RunSetup *setup, double seconds, BenchmarkResult *result, Error *error) {
    Arena arena = {0};
    BuildingEpisode episode;
    bool ok = building_episode_create(&episode, setup->config, thread_pool_size(setup->thread_pool),
                                      &arena, error);
    if (ok && building_learns(setup->config))
        ok = time_training(&episode.building, setup, seconds, result, &arena, error);
    else if (ok)
        ok = time_crowd(&episode, setup, seconds, result, error);
    arena_free(&arena);
    return ok;
}

// A square hall with one person to a square metre, and an exit in a corner.
#define HALL(count, side, time)                                                                    \
    "pedestrians=" #count "\nmax_time=" #time                                                      \
    "\nexits=[[0, 0, 2, 2]]\nfloor_plan=POLYGON ((0 0, " #side " 0, " #side " " #side ", 0 " #side \
    ", 0 0))"

static const StudyBenchmark benchmarks[] = {
    {"bodies-60", "agent-steps", HALL(60, 8, 5), measure},
    {"bodies-1000", "agent-steps", HALL(1000, 32, 2), measure},
    {"bodies-10000", "agent-steps", HALL(10000, 100, 0.5), measure},
    {"bodies-100000", "agent-steps", HALL(100000, 316, 0.1), measure},
    {"building-pointer", "steps", "informed=0\nleader=learned", measure},
};

const Study building_study = {
    .name = "building",
    .summary = "people with bodies leave a floor plan, alone or behind a leader",
    .revision = 1,
    .step_unit = "steps",
    .params = building_params,
    .param_count = BUILDING_PARAM_COUNT,
    .config_size = sizeof(BuildingConfig),
    .results = {.scalars = scalars,
                .scalar_count = COUNT_OF(scalars),
                .curves = curves,
                .curve_count = COUNT_OF(curves),
                .episodes = episode_columns,
                .episode_count = EPISODE_COLUMNS},
    .check = check,
    .estimate = estimate,
    .create = create,
    .advance = advance,
    .serialize = serialize,
    .check_training = check_training,
    .advise = advise,
    .training_scalars = training_scalars,
    .check_evaluation = check_evaluation,
    .check_parent = check_parent,
    .current_policy = current_policy,
    .replay = building_replay,
    .preview = building_preview,
    .views = building_views,
    .view_count = BUILDING_VIEW_COUNT,
    .benchmarks = benchmarks,
    .benchmark_count = COUNT_OF(benchmarks),
};
