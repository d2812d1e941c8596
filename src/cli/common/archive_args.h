// What the commands that read an archive share.
#pragma once

#include "archive/selection.h"
#include "cli/command.h"
#include "cli/format/table.h"

// clang-format off
#define ARCHIVE_OPTIONS \
    {"where", 0, "CONDITION", "keep only such runs: alpha=1,2 or 'seed<=5'; may repeat", true}, \
    {"strict", 0, NULL, "--where leaves out the runs in which its parameter has no effect", false}, \
    {"experiment", 0, "EXP.yaml", "keep only the runs of this experiment file", false}, \
    {"set", 0, "KEY=VALUE", "for --experiment, as it was given to 'drover run'; may repeat", true}, \
    {"evaluations", 0, NULL, "what 'drover eval' added, in place of the runs", false}
// clang-format on

// archive_open, which also prints the archive's warnings.
MUST_CHECK bool open_archive(Archive *archive, const char *path, Error *error);

// Warns of the runs that a --where keeps although its parameter has no effect in them.
void warn_of_unaffected_runs(const Selection *selection);

// For each of the study's parameters, whether it varies in the table. NULL if memory is short.
const bool *find_varied_params(const Study *study, const RunTable *table, Arena *arena);
// Puts the cell "configuration", which tells an entry from the others in a list. It holds the
// parameters that vary between the runs, as in "alpha=2 pedestrians=60". For a further evaluation,
// `separator` and what the evaluation changed follow.
void put_run_label(TextTable *table, const Archive *archive, const bool *is_varied,
                   const Entry *entry, const char *separator);

typedef bool SelectionAction(const Arguments *arguments, const Selection *selection, Error *error);

// Opens the first operand, applies ARCHIVE_OPTIONS, and calls `use` with what they leave.
MUST_CHECK bool execute_on_selection(const Arguments *arguments, SelectionAction *use,
                                     Error *error);
// The same for a command that computes statistics, after selection_keep_reportable.
MUST_CHECK bool execute_on_reportable(const Arguments *arguments, SelectionAction *use,
                                      Error *error);
