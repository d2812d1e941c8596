// drover policy: writes one run's policy as a file for the C library. The file holds the settings
// of the training run, also when the run was chosen through one of its further evaluations.
#include <stdio.h>

#include "base/hash.h"
#include "cli/common/run_args.h"
#include "studies/policy_file.h"

static bool write_policy(const Arguments *arguments, const Selection *selection, Error *error) {
    const Entry *entry = choose_run(arguments, selection, error);
    if (!entry)
        return false;
    const Archive *archive = selection->archive;
    const Entry *run = entry_run(archive, entry);
    char id[HASH_TEXT_SIZE], suffix[32];
    hash_format(run->id, id);
    if (study_is_users(archive->study) && run->location.tensors == 0)
        return error_set(error, ERROR_INPUT, "the study '%s' stores no policy",
                         archive->study->name);
    snprintf(suffix, sizeof suffix, "-%.8s.policy", id);

    Buffer path = {0}, bytes = {0};
    Results results;
    bool ok = choose_output_path(arguments, archive, suffix, &path, error) &&
              archive_load(archive, run, LOAD_ALL, &results, error);
    if (ok) {
        ok =
            policy_file_encode(archive->study, run->key.settings, &results.policy, &bytes, error) &&
            write_output_file(buffer_text(&path), &bytes, error);
        results_free(&results);
    }
    buffer_free(&path);
    buffer_free(&bytes);
    return ok;
}

static bool execute(const Arguments *arguments, Error *error) {
    return execute_on_selection(arguments, write_policy, error);
}

static const Option options[] = {
    {"output", 'o', "FILE", "where to write (default: ARCHIVE-ID.policy)", false},
    RUN_OPTIONS,
};

const Command policy_command = {
    .name = "policy",
    .operands = "ARCHIVE.h5",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Write one run's policy to a file for the C library.",
    .details =
        "The file holds the run's settings and tensors. drover_policy_load reads it without\n"
        "HDF5, and so does drover.load_policy in Python.",
    .options = options,
    .option_count = COUNT_OF(options),
    .execute = execute,
};
