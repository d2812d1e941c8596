// drover merge: joins the archives of separate jobs.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "archive/store.h"
#include "cli/reading.h"

typedef struct {
    Archive *archives;
    int count;
} Inputs;

static bool is_same_file(const char *a, const char *b) {
    struct stat first, second;
    return strcmp(a, b) == 0 || (stat(a, &first) == 0 && stat(b, &second) == 0 &&
                                 first.st_dev == second.st_dev && first.st_ino == second.st_ino);
}

static bool is_repeat(const Inputs *inputs, const char *path) {
    for (int i = 0; i < inputs->count; i++)
        if (is_same_file(inputs->archives[i].path, path))
            return true;
    return false;
}

static void warn_of_unfinished(const Archive *archive) {
    int pending = table_tally(&archive->runs).counts[STATUS_PENDING] +
                  table_tally(&archive->evaluations).counts[STATUS_PENDING];
    if (pending > 0)
        fprintf(stderr, "drover: warning: '%s' has %d pending%s; %s\n", archive->path, pending,
                archive->job.alive ? ", and its job is running" : "",
                "checkpoints are not copied, so merge again once it is complete");
}

// The output may be among the operands, and what it holds is kept in any case.
static bool open_inputs(const Arguments *arguments, const char *output, Inputs *inputs,
                        Error *error) {
    for (int i = 0; i < arguments->operand_count; i++) {
        const char *path = arguments->operands[i];
        if (is_same_file(path, output) || is_repeat(inputs, path))
            continue;
        if (!reading_open(&inputs->archives[inputs->count], path, error))
            return false;
        warn_of_unfinished(&inputs->archives[inputs->count++]);
    }
    return true;
}

static void print_outcome(const Archive *archive) {
    Tally runs = table_tally(&archive->runs);
    printf("%s: %d done, %d failed, %d pending", archive->path, runs.counts[STATUS_DONE],
           runs.counts[STATUS_FAILED], runs.counts[STATUS_PENDING]);
    if (archive->evaluations.count > 0)
        printf("; further evaluations: %d", archive->evaluations.count);
    putchar('\n');
}

static bool join(const Inputs *inputs, const char *output, Error *error) {
    Store *store = store_open(output, inputs->count > 0 ? inputs->archives[0].study : NULL, error);
    if (!store)
        return false;
    reading_warn(&store_archive(store)->warnings);
    bool ok = store_merge(store, inputs->archives, inputs->count, error) &&
              store_write(store, MPI_COMM_NULL, error);
    if (ok)
        print_outcome(store_archive(store));
    store_close(store);
    return ok;
}

static bool execute(const Arguments *arguments, Error *error) {
    const char *output = arguments_text(arguments, "output");
    if (!output)
        return error_set(error, ERROR_INPUT, "merge needs an output: -o OUT.h5");
    Inputs inputs = {.archives = calloc((size_t)arguments->operand_count, sizeof(Archive))};
    if (!inputs.archives)
        return error_out_of_memory(error);
    bool ok = open_inputs(arguments, output, &inputs, error) && join(&inputs, output, error);
    for (int i = 0; i < inputs.count; i++)
        archive_close(&inputs.archives[i]);
    free(inputs.archives);
    return ok;
}

static const Option options[] = {
    {"output", 'o', "OUT.h5", "the archive to create or to add to", false},
};

const Command merge_command = {
    .name = "merge",
    .operands = "ARCHIVE.h5...",
    .least_operands = 1,
    .most_operands = INT32_MAX,
    .summary = "Join the archives of separate jobs.",
    .details =
        "The inputs are only read, and may be running or killed jobs. They must share a study\n"
        "and its revision, and a run that is done in two of them must have the same results.\n"
        "'drover merge A.h5 -o A.h5' writes a killed job's finished runs into its HDF5 file.",
    .options = options,
    .option_count = COUNT_OF(options),
    .execute = execute,
};
