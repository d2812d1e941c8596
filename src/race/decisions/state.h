// What the files of this folder share: the private part of a Race, and its scores.
//
// A *score* is the metric with the sign that makes higher better. A *rung* is a stage together with
// a number of seeds, which are always the first of the plan's. A configuration climbs the rungs.
#pragma once

#include "base/id_map.h"
#include "race/decisions/race_types.h"

typedef struct {
    int stage, seeds;
} Rung;

enum { MAX_COMEBACKS = 2 };

// The race's steps, in order: the first, those that draw, the rest of the climb, and the final
// ones. A step in which there is something to measure is a round.
typedef struct {
    Rung climb[RACE_MAX_STAGES]; // it ends at the last stage
    int climb_length;
    int drawing_steps, final_steps, step_count;
    int max_draws;  // in one step
    double reserve; // the work that takes two configurations up the climb
} Schedule;

// The model's estimate of a score at the last stage, on a scale of its own.
typedef struct {
    double mean;
    double promise; // the mean plus one standard deviation
} Prediction;

typedef struct {
    double *scores; // [stage][seed], of complete rounds; NaN for a failure
    // How many seeds it has met at each stage, and has been asked to meet. No stage has more than
    // the one before.
    int seeds[RACE_MAX_STAGES], asked[RACE_MAX_STAGES];
    int climbed; // the index of the last rung of the climb that it was asked for
    Prediction prediction;
} Standing;

// What the model has learned of the problem as a whole; see model.c.
typedef struct {
    double *values;
    int count;
} Hyperparameters;

struct RaceState {
    Schedule schedule;
    int step;
    int comebacks;                         // times that the outranked have been brought back
    int final_seeds;                       // of the last rung so far
    double spent;                          // work that has been asked for
    Standing *standings;                   // [max_configs]
    double failure_score[RACE_MAX_STAGES]; // what a failure counts as
    Hyperparameters hyperparameters;

    Buffer runs, trials; // the arrays of the Race that grow
    int round_start;     // the first trial of this round
    int untold;          // of its trials
    IdMap trial_index;   // by trial_key
    Buffer told;         // double
    IdMap told_index;    // by trial_key
    IdMap settings_seen; // hashes
    Arena arena;
};

static inline int last_stage(const Race *race) {
    return race->outline.stage_count - 1;
}

// Turns a value of the metric into a score, and back.
static inline double metric_sign(const Race *race) {
    return race->plan.race->higher_is_better ? 1 : -1;
}

// NaN for a failure. `seed` is an index in the plan's seeds.
static inline double *raw_score(const Race *race, int config, int stage, int seed) {
    return &race->state->standings[config].scores[stage * race->plan.seed_count + seed];
}

// A failure counts as RaceState.failure_score.
double score_of(const Race *race, int config, int stage, int seed);
double mean_score(const Race *race, int config, Rung rung);
int count_failures(const Race *race, int config, Rung rung);
// The mean of the metric over the runs that did not fail; NaN if there are none.
double mean_metric(const Race *race, int config, Rung rung);
// The last stage at which it has been measured, with its seeds there.
Rung rung_reached(const Race *race, int config);

// Something to be sorted by a key, the highest first, and then by its index.
typedef struct {
    double key;
    int index;
} Ranked;

void sort_ranked(Ranked *items, int count);

uint64_t trial_key(uint64_t run_id, int stage);
// A trial that belongs to no round yet.
RaceTrial make_trial(const Race *race, int config, uint64_t seed, int stage);
RaceTrial make_fresh_trial(const Race *race, int config, int fresh_seed);
// Adds a trial to the round that is being opened.
MUST_CHECK bool ask_for_trial(Race *race, RaceTrial trial, Error *error);
// Adds the trials that a configuration lacks for a rung.
MUST_CHECK bool ask_for_rung(Race *race, int config, Rung rung, Error *error);
// The work of those trials.
double work_to_rung(const Race *race, const Standing *standing, Rung rung);
// Makes an entrant alive, with no evidence against it.
void clear_fate(RaceEntrant *entrant);
// Adds a configuration to the race, which has room for outline.max_configs.
MUST_CHECK bool enter_config(Race *race, const PlanConfig *config, Error *error);
