// drover merge: joins the archives of separate jobs. The inputs are opened for reading and narrowed
// by --where, and then the archive writer copies their runs into the output.
#include <stdio.h>

#include "archive/workdir/files.h"
#include "archive/writer/writer.h"
#include "cli/common/archive_args.h"
#include "cli/format/messages.h"

typedef struct {
    Archive *archives;
    Selection *selections; // the runs to take from each archive
    int count;
    Arena arena;
} Inputs;

// An archive that is named twice, as overlapping wildcards may do, is merged once.
static bool is_repeat(const Inputs *inputs, const char *path) {
    for (int i = 0; i < inputs->count; i++)
        if (is_same_archive(inputs->archives[i].path, path))
            return true;
    return false;
}

// A pending run is copied as pending, and the work that its checkpoint holds stays behind.
static void warn_of_unfinished(const Selection *runs) {
    const Archive *archive = runs->archive;
    int pending = selection_status_counts(runs).counts[STATUS_PENDING] +
                  run_table_status_counts(&archive->evaluations).counts[STATUS_PENDING];
    if (pending > 0)
        fprintf(stderr, "drover: warning: '%s' has %d pending%s; %s\n", archive->path, pending,
                archive->job.alive ? ", and its job is running" : "",
                "checkpoints are not copied, so merge again once it is complete");
}

// Opens the operands and selects their runs. The output may be among them. It is skipped, since
// what it holds is kept in any case.
static bool open_inputs(const Arguments *arguments, const char *output, Inputs *inputs,
                        Error *error) {
    const char *where = arguments_lines(arguments, "where", &inputs->arena, error);
    if (!where)
        return false;
    int chosen = 0;
    for (int i = 0; i < arguments->operand_count; i++) {
        const char *path = arguments->operands[i];
        if (*where && is_same_archive(path, output))
            return error_set(error, ERROR_INPUT,
                             "--where cannot take runs out of the output '%s'; choose another "
                             "output, or use 'drover remove'",
                             output);
        if (is_same_archive(path, output) || is_repeat(inputs, path))
            continue;
        Archive *archive = &inputs->archives[inputs->count];
        if (!open_archive(archive, path, error))
            return false;
        Selection *runs = &inputs->selections[inputs->count++];
        if (!writer_select(runs, archive, &archive->runs, where, error))
            return false;
        if (*where)
            fprintf(stderr, "drover: --where picks %d of the %d in '%s'\n", runs->count,
                    archive->runs.count, path);
        warn_of_unfinished(runs);
        chosen += runs->count;
    }
    if (*where && chosen == 0)
        return error_set(error, ERROR_INPUT, "--where leaves no run to merge");
    return true;
}

static void print_outcome(const Archive *archive) {
    StatusCounts runs = run_table_status_counts(&archive->runs);
    printf("%s: %d done, %d failed, %d pending", archive->path, runs.counts[STATUS_DONE],
           runs.counts[STATUS_FAILED], runs.counts[STATUS_PENDING]);
    if (runs.counts[STATUS_DROPPED] > 0)
        printf(", %d dropped", runs.counts[STATUS_DROPPED]);
    if (archive->evaluations.count > 0)
        printf("; further evaluations: %d", archive->evaluations.count);
    putchar('\n');
}

static void warn_of_other_races(const Inputs *inputs, const Archive *output) {
    for (int i = 0; i < inputs->count; i++) {
        const RaceRecord *race = inputs->archives[i].race;
        if (race && !(output->race && race_record_leads_to(race, output->race)))
            fprintf(stderr,
                    "drover: warning: the record of the race in '%s' is left out, since %s\n",
                    inputs->archives[i].path,
                    output->race ? "an archive holds one race" : "only some of its runs are taken");
    }
}

// Locks the output, adds the selected runs to it, and writes its HDF5 file.
static bool join(const Inputs *inputs, const char *output, Error *error) {
    // A new output takes its study from the first input.
    ArchiveWriter *writer =
        writer_open(output, inputs->count > 0 ? inputs->archives[0].study : NULL, error);
    if (!writer)
        return false;
    print_messages("warning", buffer_text(&writer_archive(writer)->warnings));
    writer_take_additions(writer, inputs->archives, inputs->count);
    bool ok = writer_merge(writer, inputs->selections, inputs->count, error) &&
              writer_write(writer, NULL, error);
    if (ok) {
        warn_of_other_races(inputs, writer_archive(writer));
        print_outcome(writer_archive(writer));
    }
    writer_close(writer);
    return ok;
}

static bool execute(const Arguments *arguments, Error *error) {
    const char *output = arguments_text(arguments, "output");
    if (!output)
        return error_set(error, ERROR_INPUT, "merge needs an output: -o OUT.h5");
    Inputs inputs = {0};
    inputs.archives = ARENA_ARRAY(&inputs.arena, Archive, arguments->operand_count);
    inputs.selections = ARENA_ARRAY(&inputs.arena, Selection, arguments->operand_count);
    bool ok = arena_check(&inputs.arena, error) && open_inputs(arguments, output, &inputs, error) &&
              join(&inputs, output, error);
    for (int i = 0; i < inputs.count; i++) {
        selection_free(&inputs.selections[i]);
        archive_close(&inputs.archives[i]);
    }
    arena_free(&inputs.arena);
    return ok;
}

static const Option options[] = {
    {"output", 'o', "OUT.h5", "the archive to create or to add to", false},
    {"where", 0, "CONDITION", "take only such runs: alpha=1,2 or 'seed<=5'; may repeat", true},
};

const Command merge_command = {
    .name = "merge",
    .operands = "ARCHIVE.h5...",
    .min_operands = 1,
    .max_operands = INT32_MAX,
    .summary = "Join the archives of separate jobs.",
    .details =
        "The inputs are only read, and may be running or killed jobs. They must share a study\n"
        "and its revision, and a run that is done in two of them must have the same results.\n"
        "'drover merge A.h5 -o A.h5' writes a killed job's finished runs into its HDF5 file.",
    .options = options,
    .option_count = COUNT_OF(options),
    .execute = execute,
};
