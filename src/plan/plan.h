// An experiment file expanded to its runs: distinct configurations × seeds. The same text and
// overrides give the same plan on every machine, so one rank can read the file and send the text.
#pragma once

#include "plan/plan_types.h"

typedef struct {
    const char *path; // for messages, and its stem names an experiment that has no `name`
    const char *bytes;
    size_t size;
    const char *const *overrides;
    int override_count;
    // Both are usually NULL. With either, no user's code is loaded: the first finds a study by its
    // name alone, and the second stands in for whatever `study` says.
    const Study *(*find_study)(const char *name, Error *error);
    const Study *study;
    ParentReader *read_parents; // NULL refuses `start_from`
} PlanSource;

// Checks all of the experiment. Errors name the file and line. On failure nothing is left to free.
MUST_CHECK bool plan_parse(Plan *plan, const PlanSource *source, Error *error);
// Reads the file at the source's path, and parses it.
MUST_CHECK bool plan_load(Plan *plan, PlanSource source, Error *error);
void plan_free(Plan *plan);
// Like plan_parse, but the plan gets only its study, its path and its text.
MUST_CHECK bool plan_parse_study(Plan *plan, const PlanSource *source, Error *error);

// What the --set options of a further evaluation ask for. Starts as {0}.
typedef struct {
    const char **overrides; // for each combination of values, "key=value" lines sorted by key
    int count;
    const Param **params; // those that are set
    int param_count;
    const char *notes; // as in a Plan
} Variants;

// Reads "KEY=VALUE" lines as plan_parse reads its overrides, so lists and ranges are crossed.
// Refuses what is not flagged PARAM_EVALUATION. The variants live in the arena.
MUST_CHECK bool plan_read_variants(Variants *variants, const Study *study, const char *lines,
                                   Arena *arena, Error *error);

// The estimate for all runs on one core.
double plan_seconds(const Plan *plan);
// Appends "alpha=2 pedestrians=60": the varied parameters that have an effect in a configuration.
void plan_label(const Plan *plan, int config, Buffer *label);
// Appends the name in a form that is safe as a file name: no slash, no leading dot or dash, not
// empty and not too long.
void plan_file_name(const Plan *plan, Buffer *name);
// Appends the archive's path where the user gives none: the file name and ".h5".
void plan_default_output(const Plan *plan, Buffer *path);
