// The result of expanding an experiment file. seeds.c and expand.c fill it in, and plan.h is what
// the rest of the program calls.
#pragma once

#include "studies/study.h"

// A done run of the archive that `start_from` names.
typedef struct {
    const char *settings;
    uint64_t seed, id, digest;
} ParentRun;

// What `start_from` asks of its archive.
typedef struct {
    const char *archive;
    const char *where; // a line for each condition
    const char *run;   // the start of one run's id, or NULL
} ParentQuery;

// Appends a ParentRun for each done run with a policy that the query picks; their texts go into the
// arena. Archives lie in a higher layer, which therefore supplies this.
typedef bool ParentReader(const ParentQuery *query, const Study *study, Buffer *runs, Arena *arena,
                          Error *error);

// One configuration of those runs.
typedef struct {
    const void *config;
    const ParentRun *runs; // by seed
    int run_count;
} Parent;

typedef struct {
    const char *archive, *name;
    const Param *param; // `start_from`
    bool is_one_run;    // from which every seed starts
    Parent *list;
    int count;
    int left_out; // runs with a seed that another parent lacks
} PlanParents;

typedef struct {
    const void *config;   // the study's struct, resolved
    const char *settings; // its text form (studies/config.h)
    RunEstimate estimate;
    const void *given;    // the struct before it was resolved; only in a race, which draws near it
    const Parent *parent; // NULL if it starts afresh
} PlanConfig;

typedef struct {
    uint64_t id; // config_run_id
    uint64_t seed;
    int config; // index in Plan.configs
    Lineage parent;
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

// Owns all that it points to, apart from a built-in study.
typedef struct {
    const char *name; // UTF-8, never empty; any text, so not for use as a path
    const Study *study;
    const char *path;       // of the experiment, as it was given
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
    PlanParents *parents; // NULL without a `start_from`
    Arena arena;
} Plan;
