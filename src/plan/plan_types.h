// The result of expanding an experiment file. seeds.c and expand.c fill it in, and plan.h is what
// the rest of the program calls.
#pragma once

#include "studies/study.h"

typedef struct {
    const void *config;   // the study's struct, resolved
    const char *settings; // its text form (studies/config.h)
    RunEstimate estimate;
    const void *given; // the struct before it was resolved; only in a race, which draws near it
} PlanConfig;

typedef struct {
    uint64_t id; // config_run_id
    uint64_t seed;
    int config; // index in Plan.configs
} PlanRun;

enum { RACE_MAX_STAGES = 5 };

typedef struct Distribution Distribution;

// What the section `race` says, and what a race needs of `random`.
typedef struct {
    int metric; // index in the study's scalars
    bool higher_is_better;
    double budget; // in runs; 0 leaves it to the race
    int stages;    // 0 leaves it to the race
    int fresh_seeds;
    const Distribution *distributions;
    int distribution_count; // 0 unless it is a random search
    uint64_t random_seed;
} PlanRace;

// Owns all that it points to, apart from the study.
typedef struct {
    const char *name; // UTF-8, never empty; any text, so not for use as a path
    const Study *study;
    const char *text;       // the experiment in UTF-8, with "\n" line ends
    const char **overrides; // "KEY=VALUE", as given to --set
    int override_count;
    PlanConfig *configs; // by case, then by grid value, then by random sample
    int config_count;
    const Param **varied; // those that differ between configurations in which they have an effect
    int varied_count;
    const char *notes; // lines for the user: what is given in vain, and the study's advice
    uint64_t *seeds;   // in the file's order; each is below 2^53
    int seed_count;
    PlanRun *runs; // run c * seed_count + s is configuration c with seed s
    int run_count;
    // NULL without a `race`. A race asks for only some of the runs above, and may add others.
    PlanRace *race;
    Arena arena;
} Plan;
