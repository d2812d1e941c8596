// What the commands that take an experiment file share: `run`, `plan` and `submit`.
#pragma once

#include "cli/command.h"
#include "plan/plan.h"

// clang-format off
#define EXPERIMENT_OPTIONS \
    {"output", 'o', "OUT.h5", "the archive (default: the experiment's name and .h5)", false}, \
    {"set", 0, "KEY=VALUE", "replace a parameter, the seeds or the name; may repeat", true}
// clang-format on

// The experiment at this path, with every --set. It has no bytes yet.
PlanSource experiment_source(const Arguments *arguments, const char *path);
// A plan with only a user's study, from the path of its library or of an experiment. Free it
// whatever the outcome.
MUST_CHECK bool experiment_load_study(Plan *plan, const char *given, Error *error);
// Loads the first operand with every --set, and prints the plan's notes.
MUST_CHECK bool experiment_load(Plan *plan, const Arguments *arguments, Error *error);
// Appends the value of --output or, without one, the plan's default.
MUST_CHECK bool experiment_archive_path(const Arguments *arguments, const Plan *plan, Buffer *path,
                                        Error *error);
