// The part of compare.py that needs Drover's own code. It answers each line of standard
// input with one line. The words of a request are separated by spaces:
//
//     load FILE [KEY=VALUE]...           loads an experiment with a race, as with --set, and prints
//                                        the work of a trial at each stage
//     measure SEED STAGE [KEY=VALUE]...  prints the metric of the run with these parameters
//     race                               runs the race, and prints its work and the winner's
//     settings
//
// Runs are those of the real studies, in this process. A paused run stays in memory until the next
// `load`. The study `hartmann` exists only here.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/id_map.h"
#include "base/maths.h"
#include "base/rng.h"
#include "plan/expand.h"
#include "plan/files.h"
#include "race/decisions/race.h"
#include "studies/config.h"
#include "studies/run.h"

// The synthetic study.

enum { HARTMANN_SIZE = 6, HARTMANN_POINTS = 9 };

typedef struct {
    double x[HARTMANN_SIZE];
} Hartmann;

#define COORDINATE(i)                                                                              \
    {                                                                                              \
        .name = "x" #i, .type = PARAM_REAL, .offset = offsetof(Hartmann, x[i]),                    \
        .default_text = "0.5", .max = 1                                                            \
    }
static const Param hartmann_params[] = {COORDINATE(0), COORDINATE(1), COORDINATE(2),
                                        COORDINATE(3), COORDINATE(4), COORDINATE(5)};
static const ResultColumn hartmann_scalars[] = {{"value", NULL, "", RESULT_HIGHER_IS_BETTER}};

// Hartmann's function of six variables (Dixon and Szegő, 1978), whose maximum is 3.322:
//     f(x) = Σ_i a_i exp(-Σ_j A_ij (x_j - P_ij)²)
// After a share t of the training, hill i has reached t^b_i of its height. The highest hill grows
// slowest, so early stages mislead. The noise has three normal parts: one of the seed, one of the
// run, and one of each evaluation.
static double hartmann_value(const Hartmann *config, PlanRun run, int stage, double t) {
    static const double a[] = {1, 1.2, 3, 3.2}, b[] = {0.3, 0.3, 0.6, 0.4};
    static const double A[][HARTMANN_SIZE] = {{10, 3, 17, 3.5, 1.7, 8},
                                              {0.05, 10, 17, 0.1, 8, 14},
                                              {3, 3.5, 1.7, 10, 17, 8},
                                              {17, 8, 0.05, 10, 0.1, 14}};
    static const double P[][HARTMANN_SIZE] = {{0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886},
                                              {0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991},
                                              {0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650},
                                              {0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381}};
    double value = 0;
    for (int i = 0; i < COUNT_OF(a); i++) {
        double exponent = 0;
        for (int j = 0; j < HARTMANN_SIZE; j++)
            exponent += A[i][j] * (config->x[j] - P[i][j]) * (config->x[j] - P[i][j]);
        value += a[i] * maths_pow(t, b[i]) * maths_exp(-exponent);
    }
    Rng of_seed = rng_stream(run.seed, "seed", 0), of_run = rng_stream(run.id, "run", 0),
        of_evaluation = rng_stream(run.id, "evaluation", (uint64_t)stage);
    return value + 0.1 * rng_normal(&of_seed) + 0.25 * t * rng_normal(&of_run) +
           0.15 * rng_normal(&of_evaluation);
}

static RunEstimate hartmann_estimate(const void *config) {
    (void)config;
    return (RunEstimate){.steps = 100, .training_steps = 98, .curve_points = HARTMANN_POINTS};
}

// It only tells the race that there are stages, since hartmann_value needs no run.
static bool hartmann_policy(void *run, Policy *policy, Error *error) {
    (void)run, (void)policy;
    return error_set(error, ERROR_FAILURE, "hartmann has no policy");
}

static const Study hartmann = {
    .name = "hartmann",
    .params = hartmann_params,
    .param_count = HARTMANN_SIZE,
    .config_size = sizeof(Hartmann),
    .results = {.scalars = hartmann_scalars, .scalar_count = 1},
    .estimate = hartmann_estimate,
    .current_policy = hartmann_policy,
};

// Measuring.

typedef struct {
    Plan plan;
    Race race;
    Buffer runs; // Run *
    IdMap run_index;
    Arena arena;
} Bench;

static void bench_free(Bench *bench) {
    for (size_t i = 0; i < BUFFER_COUNT(&bench->runs, Run *); i++)
        run_free(BUFFER_ITEMS(&bench->runs, Run *)[i]);
    buffer_free(&bench->runs);
    id_map_free(&bench->run_index);
    arena_free(&bench->arena);
    race_free(&bench->race);
    plan_free(&bench->plan);
    *bench = (Bench){0};
}

// The run as it was left, or a new one. NULL on failure.
static Run *find_run(Bench *bench, const PlanConfig *config, PlanRun key, Error *error) {
    int index = id_map_find(&bench->run_index, key.id);
    if (index >= 0)
        return BUFFER_ITEMS(&bench->runs, Run *)[index];
    Run *run = ARENA_NEW(&bench->arena, Run);
    RunSetup setup = {.config = config->config, .seed = key.seed};
    if (!arena_check(&bench->arena, error) || !run_create(run, bench->plan.study, &setup, error))
        return NULL;
    buffer_append(&bench->runs, (const void *)&run, sizeof(Run *));
    bool ok =
        buffer_check(&bench->runs, error) &&
        id_map_add(&bench->run_index, key.id, (int)BUFFER_COUNT(&bench->runs, Run *) - 1, error);
    return ok ? run : NULL;
}

static bool evaluate_current_policy(Run *run, int metric, double *value, Error *error) {
    Policy policy = {0};
    RunSetup setup = run->setup;
    setup.policy = &policy;
    Run evaluation;
    bool ok = run->study->current_policy(run->study_state, &policy, error) &&
              run_create(&evaluation, run->study, &setup, error);
    if (ok) {
        ok = run_finish(&evaluation, error);
        *value = evaluation.results.scalars[metric];
        run_free(&evaluation);
    }
    policy_free(&policy);
    return ok;
}

// A run that fails has the value NaN.
static bool measure(Bench *bench, const PlanConfig *config, RaceTrial trial, double *value,
                    Error *error) {
    if (bench->plan.study == &hartmann) {
        *value = hartmann_value(config->config, trial.run, trial.stage,
                                bench->race.outline.stage_share[trial.stage]);
        return true;
    }
    Run *run = find_run(bench, config, trial.run, error);
    if (!run)
        return false;
    int metric = bench->plan.race->metric;
    bool ok = true;
    while (ok && !run->progress.finished &&
           (trial.point == 0 || run->results.points_done < trial.point))
        ok = run_advance(run, error);
    *value = run->results.scalars[metric];
    if (!ok || (trial.point > 0 && !evaluate_current_policy(run, metric, value, error)))
        *value = NAN;
    return true;
}

// The requests.

static bool load(Bench *bench, const char *const *words, int count, Error *error) {
    bench_free(bench);
    Buffer text = {0};
    bool ok = plan_read_file(words[0], &text, error);
    PlanSource source = {.path = words[0],
                         .bytes = buffer_text(&text),
                         .size = text.size,
                         .overrides = words + 1,
                         .override_count = count - 1,
                         .study =
                             strstr(buffer_text(&text), "study: hartmann\n") ? &hartmann : NULL};
    ok = ok && plan_parse(&bench->plan, &source, error);
    buffer_free(&text);
    if (ok && !bench->plan.race)
        return error_set(error, ERROR_INPUT, "%s has no race", words[0]);
    if (!ok || !race_create(&bench->race, &bench->plan, error))
        return false;
    for (int stage = 0; stage < bench->race.outline.stage_count; stage++)
        printf("%.17g ", bench->race.outline.stage_work[stage]);
    return true;
}

// The parameters that are not named are those of the experiment's first configuration.
static bool measure_request(Bench *bench, const char *const *words, int count, Error *error) {
    const Study *study = bench->plan.study;
    const RaceOutline *outline = &bench->race.outline;
    void *given = arena_copy(&bench->arena, bench->plan.configs[0].given, study->config_size);
    bool ok = arena_check(&bench->arena, error);
    for (int i = 2; ok && i < count; i++)
        ok = config_apply(study, given, words[i], &bench->arena, error);
    PlanConfig config;
    if (!ok || !expand_config(&bench->plan, given, &config, &bench->arena, error))
        return false;
    Plan alone = bench->plan;
    alone.configs = &config;
    long stage = strtol(words[1], NULL, 10);
    RaceTrial trial = {.run = expand_run(&alone, 0, strtoull(words[0], NULL, 10)),
                       .stage = (int)CLAMP(stage, 0, outline->stage_count - 1)};
    if (trial.stage < outline->stage_count - 1)
        trial.point = (int)lround(outline->stage_share[trial.stage] * config.estimate.curve_points);
    double value = NAN;
    if (!measure(bench, &config, trial, &value, error))
        return false;
    printf("%.17g", value);
    return true;
}

// It stops before the fresh seeds, since the benchmark judges every method on seeds of its own.
static bool race_request(Bench *bench, Error *error) {
    Race *race = &bench->race;
    Buffer wanted = {0};
    double work = 0;
    bool ok = true;
    while (ok && race->winner < 0 && !race->is_over) {
        buffer_clear(&wanted);
        ok = race_wanted(race, &wanted, error);
        for (size_t i = 0; ok && i < BUFFER_COUNT(&wanted, RaceTrial); i++) {
            RaceTrial trial = BUFFER_ITEMS(&wanted, RaceTrial)[i];
            double value = NAN;
            ok = measure(bench, &race->plan.configs[trial.run.config], trial, &value, error) &&
                 race_tell(race, trial.run.id, trial.stage, value, error);
            work += trial.work;
        }
    }
    buffer_free(&wanted);
    if (!ok || race->winner < 0)
        return ok && error_set(error, ERROR_FAILURE, "every configuration has failed");
    Buffer label = {0};
    plan_label(&race->plan, race->winner, &label);
    printf("%.17g %s", work, buffer_text(&label));
    ok = buffer_check(&label, error);
    buffer_free(&label);
    return ok;
}

static bool answer(Bench *bench, char *line, Error *error) {
    enum { MAX_WORDS = 64 };
    const char *words[MAX_WORDS];
    int count = 0;
    char *rest = NULL;
    for (char *word = strtok_r(line, " \n", &rest); word && count < MAX_WORDS;
         word = strtok_r(NULL, " \n", &rest))
        words[count++] = word;
    if (count >= 2 && strcmp(words[0], "load") == 0)
        return load(bench, words + 1, count - 1, error);
    if (bench->race.state && count >= 3 && strcmp(words[0], "measure") == 0)
        return measure_request(bench, words + 1, count - 1, error);
    if (bench->race.state && count == 1 && strcmp(words[0], "race") == 0)
        return race_request(bench, error);
    return error_set(error, ERROR_INPUT, "expected 'load', and then 'measure' or 'race'");
}

int main(void) {
    Bench bench = {0};
    Error error = {0};
    char line[4096];
    bool ok = true;
    while (ok && fgets(line, sizeof line, stdin))
        ok = answer(&bench, line, &error) && puts("") >= 0 && fflush(stdout) == 0;
    bench_free(&bench);
    if (!ok)
        fprintf(stderr, "race-benchmark: %s\n", error.message);
    return ok ? 0 : 1;
}
