// Reading the scores of a race, and adding configurations and trials to it.
#include "race/decisions/state.h"

#include <math.h>
#include <stdlib.h>

#include "base/hash.h"
#include "plan/expand.h"

double score_of(const Race *race, int config, int stage, int seed) {
    double score = *raw_score(race, config, stage, seed);
    return isnan(score) ? race->state->failure_score[stage] : score;
}

double mean_score(const Race *race, int config, Rung rung) {
    double mean = 0;
    for (int seed = 0; seed < rung.seeds; seed++)
        mean += score_of(race, config, rung.stage, seed) / rung.seeds;
    return mean;
}

int count_failures(const Race *race, int config, Rung rung) {
    int failures = 0;
    for (int seed = 0; seed < rung.seeds; seed++)
        failures += isnan(*raw_score(race, config, rung.stage, seed)) ? 1 : 0;
    return failures;
}

double mean_metric(const Race *race, int config, Rung rung) {
    double sum = 0;
    for (int seed = 0; seed < rung.seeds; seed++)
        if (!isnan(*raw_score(race, config, rung.stage, seed)))
            sum += metric_sign(race) * *raw_score(race, config, rung.stage, seed);
    int count = rung.seeds - count_failures(race, config, rung);
    return count > 0 ? sum / count : NAN;
}

Rung rung_reached(const Race *race, int config) {
    const int *seeds = race->state->standings[config].seeds;
    int stage = last_stage(race);
    while (stage > 0 && seeds[stage] == 0)
        stage--;
    return (Rung){stage, seeds[stage]};
}

static int compare_ranked(const void *first, const void *second) {
    const Ranked *a = first, *b = second;
    if (a->key != b->key)
        return a->key > b->key ? -1 : 1;
    return (a->index > b->index) - (a->index < b->index);
}

void sort_ranked(Ranked *items, int count) {
    qsort(items, (size_t)count, sizeof *items, compare_ranked);
}

uint64_t trial_key(uint64_t run_id, int stage) {
    return hash_number(run_id, (uint64_t)stage);
}

// The point of the curves that is nearest to the stage's share. Each stage has a point of its own.
static int point_of_stage(const Race *race, int config, int stage) {
    if (stage == last_stage(race))
        return 0;
    int points = race->plan.configs[config].estimate.curve_points;
    int nearest = (int)floor(race->outline.stage_share[stage] * points + 0.5);
    return CLAMP(nearest, stage + 1, points - (last_stage(race) - stage));
}

RaceTrial make_trial(const Race *race, int config, uint64_t seed, int stage) {
    return (RaceTrial){
        .run = expand_run(&race->plan, config, seed),
        .stage = stage,
        .point = point_of_stage(race, config, stage),
        .work = race->outline.stage_work[stage],
        .value = NAN,
    };
}

RaceTrial make_fresh_trial(const Race *race, int config, int fresh_seed) {
    RaceTrial trial =
        make_trial(race, config, race->outline.fresh_seeds[fresh_seed], last_stage(race));
    trial.is_fresh = true;
    trial.work = 1;
    return trial;
}

bool ask_for_trial(Race *race, RaceTrial trial, Error *error) {
    RaceState *state = race->state;
    trial.round = race->round_count + 1;
    buffer_append(&state->trials, &trial, sizeof trial);
    if (trial.stage == 0 || trial.is_fresh)
        buffer_append(&state->runs, &trial.run, sizeof trial.run);
    race->trials = BUFFER_ITEMS(&state->trials, RaceTrial);
    race->trial_count = (int)BUFFER_COUNT(&state->trials, RaceTrial);
    race->plan.runs = BUFFER_ITEMS(&state->runs, PlanRun);
    race->plan.run_count = (int)BUFFER_COUNT(&state->runs, PlanRun);
    state->spent += trial.work;
    return buffer_check(&state->trials, error) && buffer_check(&state->runs, error) &&
           id_map_add(&state->trial_index, trial_key(trial.run.id, trial.stage),
                      race->trial_count - 1, error);
}

// A run is evaluated at every stage that it passes, so no later round can want what it has left
// behind.
bool ask_for_rung(Race *race, int config, Rung rung, Error *error) {
    int *asked = race->state->standings[config].asked;
    for (int stage = 0; stage <= rung.stage; stage++)
        for (; asked[stage] < rung.seeds; asked[stage]++)
            if (!ask_for_trial(
                    race, make_trial(race, config, race->plan.seeds[asked[stage]], stage), error))
                return false;
    return true;
}

double work_to_rung(const Race *race, const Standing *standing, Rung rung) {
    double work = 0;
    for (int stage = 0; stage <= rung.stage; stage++)
        work += MAX(rung.seeds - standing->asked[stage], 0) * race->outline.stage_work[stage];
    return work;
}

void clear_fate(RaceEntrant *entrant) {
    entrant->fate = RACE_ALIVE;
    entrant->decided = entrant->pairs = 0;
    entrant->rival = -1;
    entrant->difference = entrant->standard_error = NAN;
}

bool enter_config(Race *race, const PlanConfig *config, Error *error) {
    RaceState *state = race->state;
    int index = race->plan.config_count++;
    race->plan.configs[index] = *config;
    race->entrants[index] = (RaceEntrant){.entered = race->round_count + 1, .mean = NAN};
    clear_fate(&race->entrants[index]);
    state->standings[index].scores = ARENA_ARRAY(
        &state->arena, double, (size_t)race->outline.stage_count *(size_t)race->plan.seed_count);
    return arena_check(&state->arena, error) &&
           id_map_add(&state->settings_seen, hash_text(0, config->settings), index, error) &&
           ask_for_rung(race, index, state->schedule.climb[0], error);
}
