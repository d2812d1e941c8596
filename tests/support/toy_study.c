#include "support/toy_study.h"

#include <dlfcn.h>
#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/rng.h"

enum { TROUBLE_NONE, TROUBLE_NAN, TROUBLE_ABORT, TROUBLE_KILL };
enum { WALK_PLAIN, WALK_DRIFTING };
enum { SCALAR_SCORE, SCALAR_EVAL_MEAN, SCALAR_THREADS };
enum { MAX_WALKERS = 64 };

typedef struct {
    int64_t steps, walkers, episodes, trouble_seed, ballast;
    double gain, drift, noise, pause;
    int walk, trouble;
} Config;

typedef struct {
    const Config *config;
    RunSetup setup;
    Results *results;
    Rng rng;
    int64_t step;
    float position[MAX_WALKERS];
    char *ballast;
    int threads_logged;
} Toy;

static const char *const walks[] = {"plain", "drifting", NULL};
static const char *const troubles[] = {"none", "nan", "abort", "kill", NULL};

static void refuse_fork_after_mpi(void) {
    int (*mpi_initialized)(int *) = (int (*)(int *))dlsym(RTLD_DEFAULT, "MPI_Initialized");
    int has_started = 0;
    if (mpi_initialized && mpi_initialized(&has_started) == 0 && has_started)
        _exit(99);
}

__attribute__((constructor)) static void watch_forks(void) {
    if (getenv("TOY_NO_LATE_FORK") && pthread_atfork(refuse_fork_after_mpi, NULL, NULL) != 0)
        abort();
}

static bool is_drifting(const void *config) {
    return ((const Config *)config)->walk == WALK_DRIFTING;
}

static const Param params[] = {
    {PARAM_INT_IN(Config, steps, "8", 1, 1e6), .help = "Slices of the run, each a curve point."},
    {PARAM_REAL_IN(Config, gain, "1", -100, 100), .help = "Mean length of a step.", .unit = "m"},
    {PARAM_CHOICE_IN(Config, walk, "plain", walks), .help = "Kind of walk."},
    {PARAM_REAL_IN(Config, drift, "0.5", 0, 10), .help = "Added to each step.",
     .applies = is_drifting},
    {PARAM_INT_IN(Config, walkers, "2", 1, MAX_WALKERS), .help = "Size of the policy.",
     .flags = PARAM_EVALUATION},
    {PARAM_INT_IN(Config, episodes, "3", 0, 1e6), .help = "Evaluation episodes.",
     .flags = PARAM_EVALUATION},
    {PARAM_REAL_IN(Config, noise, "1", 0, 100), .help = "Spread of an episode's length.",
     .flags = PARAM_EVALUATION},
    {PARAM_REAL_IN(Config, pause, "0", 0, 10), .help = "Sleep in each slice.", .unit = "s"},
    {PARAM_INT_IN(Config, ballast, "0", 0, 1e9), .help = "Added to a checkpoint.", .unit = "bytes"},
    {PARAM_CHOICE_IN(Config, trouble, "none", troubles), .help = "What goes wrong halfway."},
    {PARAM_INT_IN(Config, trouble_seed, "0", 0, 1e9), .help = "The seed in trouble; 0 for all."},
};

static const ResultColumn scalars[] = {
    {"score", "m", "Where the first walker ends.", RESULT_HEADLINE | RESULT_HIGHER_IS_BETTER},
    {"eval_length_mean", "steps", "Mean episode length.", RESULT_HEADLINE | RESULT_LOWER_IS_BETTER},
    {"threads_seen", NULL, "Threads that finished the run.", RESULT_TIMING},
};
static const ResultColumn curves[] = {
    {"position", "m", "Of the first walker.", RESULT_HEADLINE},
    {"stride", "m", "The last walker's step.", 0},
};
static const ResultColumn episodes[] = {
    {"length", "steps", "Of the episode.", RESULT_DURATION | RESULT_LOWER_IS_BETTER},
    {"completed", NULL, "1 for an episode that finished.", RESULT_COMPLETION},
};

static RunEstimate estimate(const void *untyped) {
    const Config *config = untyped;
    const char *tasks = getenv("TOY_TASKS");
    return (RunEstimate){.parallelism = {tasks ? (int)strtol(tasks, NULL, 10) : 1, 0},
                         .steps = (double)config->steps,
                         .training_steps = (double)config->steps,
                         .curve_points = (int)config->steps,
                         .episodes = (int)config->episodes,
                         .seconds = (double)config->steps * (config->pause + 1e-6),
                         .bytes = 1e3 + (double)config->ballast};
}

static bool create(const RunSetup *setup, Results *results, Arena *arena, void **run,
                   Error *error) {
    const Config *config = setup->config;
    Toy *toy = ARENA_NEW(arena, Toy);
    char *ballast = ARENA_ARRAY(arena, char, (size_t)config->ballast + 1);
    if (!arena_check(arena, error))
        return false;
    *toy = (Toy){config, *setup, results, rng_stream(setup->seed, "walk", 0), .ballast = ballast};
    *run = toy;
    if (!setup->policy)
        return true;
    const float *stored = policy_find(setup->policy, "position", 1, (int)config->walkers, error);
    for (int i = 0; stored && i < config->walkers; i++)
        toy->position[i] = stored[i];
    toy->step = config->steps;
    return stored != NULL;
}

static bool is_held(const char *variable) {
    const char *path = getenv(variable);
    return path && access(path, F_OK) == 0;
}

static void log_threads(Toy *toy) {
    const char *path = getenv("TOY_LOG");
    int threads = thread_pool_active(toy->setup.thread_pool);
    if (!path || threads == toy->threads_logged)
        return;
    toy->threads_logged = threads;
    cpu_set_t cpus;
    FILE *log = fopen(path, "ae");
    if (!log || sched_getaffinity(0, sizeof cpus, &cpus) != 0)
        abort();
    fprintf(log, "%d %d %d %d\n", (int)toy->config->steps, (int)toy->setup.seed, threads,
            CPU_COUNT(&cpus));
    fclose(log);
}

static bool make_trouble(const Toy *toy, Error *error) {
    const Config *config = toy->config;
    bool is_spared = config->trouble_seed != 0 && (uint64_t)config->trouble_seed != toy->setup.seed;
    if (config->trouble == TROUBLE_NONE || is_spared || getenv("TOY_MENDED"))
        return true;
    if (config->trouble != TROUBLE_NAN)
        raise(config->trouble == TROUBLE_ABORT ? SIGABRT : SIGKILL);
    return error_set(error, ERROR_FAILURE, "the position became NaN at step %d", (int)toy->step);
}

static void log_step(const Toy *toy) {
    const char *path = getenv("TOY_STEP_LOG");
    FILE *log = path ? fopen(path, "ae") : NULL;
    if (!log)
        return;
    fprintf(log, "%.17g %.17g %d %d\n", toy->config->gain, toy->config->noise, (int)toy->setup.seed,
            (int)toy->step);
    fclose(log);
}

static void walk(Toy *toy) {
    const Config *config = toy->config;
    log_step(toy);
    double stride = 0;
    for (int i = 0; i < config->walkers; i++) {
        stride = config->gain + (is_drifting(config) ? config->drift : 0) + rng_normal(&toy->rng);
        toy->position[i] += (float)stride;
    }
    toy->step++;
    results_add_point(toy->results, (double)toy->step, (double[]){toy->position[0], stride});
}

static void evaluate(const Toy *toy) {
    for (int i = 0; i < toy->config->episodes; i++) {
        Rng rng = rng_stream(toy->setup.seed, "episode", (uint64_t)i);
        double length =
            ceil(fabs(100.0 - toy->position[0] + toy->config->noise * rng_normal(&rng)));
        results_set_episode(toy->results, i, (double[]){length, length < 100});
    }
    toy->results->scalars[SCALAR_EVAL_MEAN] = results_episode_mean(toy->results, 0);
    toy->results->scalars[SCALAR_THREADS] = thread_pool_active(toy->setup.thread_pool);
}

static bool current_policy(void *run, Policy *policy, Error *error) {
    const Toy *toy = run;
    int walkers = (int)toy->config->walkers;
    float *stored = policy_add(policy, "position", 1, walkers, error);
    for (int i = 0; stored && i < walkers; i++)
        stored[i] = toy->position[i];
    return stored != NULL;
}

static bool keep_policy(Toy *toy, Error *error) {
    toy->results->scalars[SCALAR_SCORE] = toy->position[0];
    return current_policy(toy, &toy->results->policy, error);
}

static bool advance(void *run, RunProgress *progress, Error *error) {
    Toy *toy = run;
    log_threads(toy);
    bool is_halfway = toy->step == toy->config->steps / 2;
    if ((is_halfway && is_held("TOY_HOLD")) ||
        (toy->setup.policy && is_held("TOY_HOLD_EVALUATION"))) {
        clock_sleep(0.01);
        return true;
    }
    if (is_halfway && !make_trouble(toy, error))
        return false;
    if (toy->config->pause > 0)
        clock_sleep(toy->config->pause);
    if (toy->step < toy->config->steps)
        walk(toy);
    *progress =
        (RunProgress){.steps = (double)toy->step, .finished = toy->step == toy->config->steps};
    if (!progress->finished)
        return true;
    evaluate(toy);
    return toy->setup.policy || keep_policy(toy, error);
}

static void serialize(void *run, Serializer *serializer) {
    Toy *toy = run;
    SERIALIZE_VALUE(serializer, "rng", toy->rng);
    SERIALIZE_VALUE(serializer, "step", toy->step);
    SERIALIZE_VALUE(serializer, "position", toy->position);
    SERIALIZE_ARRAY(serializer, "ballast", toy->ballast, toy->config->ballast);
}

static bool check_evaluation(const void *trained, const void *config, Error *error) {
    int before = (int)((const Config *)trained)->walkers;
    return ((const Config *)config)->walkers == before ||
           error_set(error, ERROR_INPUT, "the policy was trained for %d walkers", before);
}

const Study toy_study = {
    .name = "toy",
    .summary = "A random walk for tests.",
    .revision = 1,
    .step_unit = "steps",
    .params = params,
    .param_count = COUNT_OF(params),
    .config_size = sizeof(Config),
    .results = {scalars, curves, episodes, COUNT_OF(scalars), COUNT_OF(curves), COUNT_OF(episodes),
                NULL},
    .estimate = estimate,
    .create = create,
    .advance = advance,
    .serialize = serialize,
    .training_scalars = (const char *const[]){"score", NULL},
    .check_evaluation = check_evaluation,
    .current_policy = current_policy,
};
