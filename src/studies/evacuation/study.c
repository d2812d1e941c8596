// The `evacuation` study: a run trains its leader, unless that is scripted or given, and then plays
// the evaluation episodes with the policy as it is stored.
#include "studies/study.h"

#include "base/clock.h"
#include "studies/evacuation/advice.h"
#include "studies/evacuation/leaders/cost_model.h"
#include "studies/evacuation/leaders/eval_episode.h"
#include "studies/evacuation/metrics.h"
#include "studies/evacuation/render.h"
#include "studies/evacuation/training.h"
#include "studies/leading/architecture.h"
#include "studies/stopwatch.h"
#include "studies/training/checks.h"

// The length of an evaluation episode is not known beforehand, so progress counts each as this
// share of its limit.
static const double usual_share_of_limit = 0.5;

static const char *const training_scalars[] = {TRAINING_SCALAR_NAMES, "final_escaped", NULL};

extern const Study evacuation_study;

typedef struct {
    const EvacuationConfig *config;
    uint64_t seed;
    Results *results;
    TrainLoop training;
    EvalEpisode evaluation;
    int32_t is_training, episodes_done;
    double evaluation_seconds;
    double training_steps; // as planned, whether or not this run trains
} EvacuationRun;

static bool check(const void *config, Error *error) {
    TrainingTask task = evacuation_task(config);
    return training_check(&task, error) && room_validate(config, error);
}

static bool check_training(const void *given, Error *error) {
    const EvacuationConfig *config = given;
    TrainingTask task = evacuation_task(config);
    return check_fewest_pedestrians(config->fewest_pedestrians, config->pedestrians, error) &&
           training_check_rollout(&task, error);
}

static bool check_evaluation(const void *trained, const void *given, Error *error) {
    const EvacuationConfig *before = trained, *config = given;
    if (!evacuation_learns(config) || evacuation_uses_flocks(config))
        return true;
    return architecture_check_crowd((Architecture)config->architecture, &config->training,
                                    evacuation_entries(before), evacuation_entries(config), error);
}

// The weights must have the same shapes as the parent's, and their inputs the same meaning.
static bool check_parent(const void *trained, const void *config, Error *error) {
    static const char *const inputs[] = {"architecture",  "alpha",      "pull_power",
                                         "scale_offsets", "exit_token", "observe_headings",
                                         "directions",    NULL};
    if (!evacuation_learns(trained) || !evacuation_learns(config))
        return error_set(error, ERROR_INPUT, "only 'leader: learned' has a policy to train on");
    return training_check_parent(&evacuation_study, inputs, trained, config, error) &&
           check_evaluation(trained, config, error);
}

static double episode_steps(const EvacuationConfig *config) {
    return ceil(usual_share_of_limit * evacuation_eval_limit(config));
}

// Steps count the training and a nominal length for each evaluation episode. Seconds come from the
// cost model, which knows how long each kind of leader takes.
static RunEstimate estimate(const void *given) {
    const EvacuationConfig *config = given;
    TrainingTask task = evacuation_task(config);
    double episodes = (double)config->eval_episodes;
    RunEstimate evaluation = {
        .steps = episodes * episode_steps(config),
        .episodes = (int)config->eval_episodes,
        .seconds = episodes * cost_episode_steps(config) * cost_step_seconds(config),
        .bytes = 1e5 + 2 * simulator_bytes(config) + 8 * EVACUATION_EPISODE_COLUMNS * episodes};
    return training_estimate(&task, evaluation);
}

// A run that is given a policy, or whose leader is scripted, starts at its evaluation.
static bool create(const RunSetup *setup, Results *results, Arena *arena, void **state,
                   Error *error) {
    EvacuationRun *run = ARENA_NEW(arena, EvacuationRun);
    *state = run;
    if (!arena_check(arena, error) ||
        !eval_episode_create(&run->evaluation, setup->config, arena, error))
        return false;
    run->config = setup->config;
    run->seed = setup->seed;
    run->results = results;
    run->training_steps = estimate(run->config).training_steps;
    run->is_training = evacuation_learns(run->config) && !setup->policy;
    eval_episode_start(&run->evaluation, run->seed, 0);
    if (run->is_training)
        return evacuation_training_create(&run->training, &run->evaluation.room, setup, arena,
                                          error);
    return eval_episode_load(&run->evaluation, setup->policy, error);
}

// One slice of training. After the last, the evaluation loads the policy from the results, so that
// it plays exactly what is stored.
static bool train(EvacuationRun *run, Error *error) {
    if (!train_loop_advance(&run->training, run->results, error))
        return false;
    if (!train_loop_is_over(&run->training))
        return true;
    run->is_training = false;
    return eval_episode_load(&run->evaluation, &run->results->policy, error);
}

// One slice of evaluation. The planner's imagined steps count towards the slice as real ones do.
static bool evaluate(EvacuationRun *run, Error *error) {
    double start = clock_cpu();
    int64_t steps = cost_slice_steps(run->config);
    while (steps > 0 && run->episodes_done < run->config->eval_episodes) {
        if (!eval_episode_look_ahead(&run->evaluation, &steps))
            break;
        steps--;
        if (!eval_episode_step(&run->evaluation, error))
            return error_prefix(error, "in evaluation episode %d", run->episodes_done);
        if (!simulator_is_over(&run->evaluation.simulator))
            continue;
        // Write the row of the episode that has ended, and start the next.
        const Simulator *simulator = &run->evaluation.simulator;
        const double row[EVACUATION_EPISODE_COLUMNS] = {
            [EPISODE_LENGTH] = simulator->state.step,
            [EPISODE_REWARD] = run->evaluation.reward,
            [EPISODE_ESCAPED] = simulator->state.counts[ESCAPED],
            [EPISODE_COMPLETED] = simulator_is_empty(simulator)};
        results_set_episode(run->results, run->episodes_done++, row);
        eval_episode_start(&run->evaluation, run->seed, run->episodes_done);
    }
    run->evaluation_seconds += clock_cpu() - start;
    return true;
}

static bool advance(void *state, RunProgress *progress, Error *error) {
    EvacuationRun *run = state;
    bool ok = run->is_training ? train(run, error) : evaluate(run, error);
    if (!ok)
        return false;
    if (run->is_training) {
        progress->steps = MIN(run->training.trainer->progress, run->training_steps);
    } else {
        double each = episode_steps(run->config);
        progress->steps = run->training_steps + run->episodes_done * each +
                          MIN(run->evaluation.simulator.state.step, each);
    }

    // A run with nothing to do still counts one step, as its estimate does.
    progress->finished = !run->is_training && run->episodes_done == run->config->eval_episodes;
    if (progress->finished) {
        progress->steps = MAX(progress->steps, 1);
        double *scalars = run->results->scalars;
        scalars[SCALAR_EVAL_LENGTH] = results_episode_mean(run->results, EPISODE_LENGTH);
        scalars[SCALAR_EVAL_REWARD] = results_episode_mean(run->results, EPISODE_REWARD);
        scalars[SCALAR_EVAL_ESCAPED] = results_episode_mean(run->results, EPISODE_ESCAPED);
        scalars[SCALAR_EVAL_COMPLETED] = results_episode_mean(run->results, EPISODE_COMPLETED);
        scalars[SCALAR_EVALUATION_SECONDS] = run->evaluation_seconds;
    }
    return true;
}

// Only the present phase is saved. The trained policy is among the results, which the caller has
// restored by now.
static void serialize(void *state, Serializer *serializer) {
    EvacuationRun *run = state;
    bool trains = run->training.trainer != NULL;
    SERIALIZE_VALUE(serializer, "is_training", run->is_training);
    SERIALIZE_VALUE(serializer, "episodes_done", run->episodes_done);
    SERIALIZE_VALUE(serializer, "evaluation_seconds", run->evaluation_seconds);
    if (!serializer_require(serializer,
                            (trains || !run->is_training) && run->episodes_done >= 0 &&
                                run->episodes_done <= run->config->eval_episodes,
                            "phase"))
        return;
    if (run->is_training) {
        train_loop_serialize(&run->training, serializer);
        return;
    }
    eval_episode_serialize(&run->evaluation, serializer);
    Error unused;
    if (trains && serializer_is_restoring(serializer))
        serializer_require(serializer,
                           eval_episode_load(&run->evaluation, &run->results->policy, &unused),
                           "policy");
}

static bool current_policy(void *state, Policy *policy, Error *error) {
    return train_loop_store(&((EvacuationRun *)state)->training, policy, error);
}

// Times whole iterations from the start of a training, when the room is at its fullest and slowest.
static bool time_training(const RunSetup *setup, double seconds, BenchmarkResult *result,
                          Arena *arena, Error *error) {
    Room room;
    TrainLoop training;
    if (!room_create(&room, setup->config, arena, error) ||
        !evacuation_training_create(&training, &room, setup, arena, error))
        return false;
    Trainer *trainer = training.trainer;
    stopwatch_start(result);
    do {
        if (!trainer->advance(trainer, error))
            return false;
    } while (trainer->progress > trainer->steps || stopwatch_has_time(result, seconds));
    stopwatch_stop(result);
    result->steps = trainer->steps;
    result->flop = trainer->steps * trainer->flop_per_step;
    return true;
}

// Times the simulator alone. The episodes are short, so that the density stays what it was, and
// starting them is not timed.
static bool time_crowd(const RunSetup *setup, double seconds, BenchmarkResult *result, Arena *arena,
                       Error *error) {
    EvalEpisode evaluation;
    if (!eval_episode_create(&evaluation, setup->config, arena, error))
        return false;
    *result = (BenchmarkResult){0};
    for (int episode = 0; result->wall_seconds < seconds; episode++) {
        BenchmarkResult lap;
        eval_episode_start(&evaluation, setup->seed, episode);
        stopwatch_start(&lap);
        while (!simulator_is_over(&evaluation.simulator)) {
            if (!eval_episode_step(&evaluation, error))
                return false;
            result->steps += evaluation.simulator.crowd.count;
        }
        stopwatch_stop(&lap);
        result->cpu_seconds += lap.cpu_seconds;
        result->wall_seconds += lap.wall_seconds;
    }
    return true;
}

static bool measure(const RunSetup *setup, double seconds, BenchmarkResult *result, Error *error) {
    Arena arena = {0};
    bool ok;
    if (evacuation_learns(setup->config))
        ok = time_training(setup, seconds, result, &arena, error);
    else
        ok = time_crowd(setup, seconds, result, &arena, error);
    arena_free(&arena);
    return ok;
}

// Every crowd has the paper's density of 15 pedestrians to a unit of area.
#define CROWD(count, side, half)                                                                   \
    "leader=random\nmax_steps=100\npedestrians=" #count "\nroom_width=" #side                      \
    "\nroom_height=" #side "\nexits=[[0, -" #half "]]"

static const StudyBenchmark benchmarks[] = {
    {"gravity", "steps", "", measure},
    {"feed_forward", "steps", "architecture=feed_forward", measure},
    {"transformer", "steps", "architecture=transformer", measure},
    {"deep_sets", "steps", "architecture=deep_sets", measure},
    {"crowd-60", "pedestrian-steps", CROWD(60, 2, 1), measure},
    {"crowd-1000", "pedestrian-steps", CROWD(1000, 8.164, 4.082), measure},
    {"crowd-100000", "pedestrian-steps", CROWD(100000, 81.64, 40.82), measure},
};

const Study evacuation_study = {
    .name = "evacuation",
    .summary = "a leader guides a crowd out of a dark room (Klepach et al.)",
    .revision = 1,
    .step_unit = "steps",
    .params = evacuation_params,
    .param_count = EVACUATION_PARAM_COUNT,
    .config_size = sizeof(EvacuationConfig),
    .results = {.scalars = evacuation_scalars,
                .scalar_count = EVACUATION_SCALARS,
                .curves = evacuation_curves,
                .curve_count = EVACUATION_CURVES,
                .episodes = evacuation_episode_columns,
                .episode_count = EVACUATION_EPISODE_COLUMNS,
                .recover_steps = evacuation_recover_steps},
    .check = check,
    .estimate = estimate,
    .create = create,
    .advance = advance,
    .serialize = serialize,
    .check_training = check_training,
    .advise = evacuation_advise,
    .training_scalars = training_scalars,
    .check_evaluation = check_evaluation,
    .check_parent = check_parent,
    .current_policy = current_policy,
    .replay = evacuation_replay,
    .views = evacuation_views,
    .view_count = EVACUATION_VIEW_COUNT,
    .benchmarks = benchmarks,
    .benchmark_count = COUNT_OF(benchmarks),
};
