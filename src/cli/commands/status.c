// drover status: shows how far a job is, and what has failed. It only reads the archive and its
// work folder, so it is safe while the job runs.
//
// The output has a line for each fact, and then the lists of runs:
//
//     job          stopped; run the same command to go on
//     runs         2 done, 0 failed, 0 running, 23 waiting, of 25
//     progress     11%
//     time left    about 18 s for one worker
//
//     Under way:
//     run               seed  configuration  progress  rank  state
//     f60d3667fab5ab8f     3  alpha=2             87%     0  saved
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/duration.h"
#include "cli/common/archive_args.h"
#include "cli/format/escape.h"
#include "cli/format/messages.h"
#include "cli/format/race_format.h"
#include "cli/format/table.h"
#include "farm/job_size.h"
#include "plan/plan.h"

enum { DEFAULT_ROWS = 20 };

static void add_duration(Buffer *output, double seconds) {
    char text[DURATION_TEXT_SIZE];
    duration_for_people(fmax(seconds, 0), text);
    buffer_append_text(output, text);
}

// Whether a run was begun and then neither ended nor stopped in good order, which shows a kill.
static bool was_cut_off(const RunTable *table) {
    for (int i = 0; i < table->count; i++)
        if (table->entries[i].status == STATUS_PENDING && table->entries[i].interrupted)
            return true;
    return false;
}

// The paths in a stored experiment mean nothing here, and an archive may not have files opened.
static bool may_name_files(const Study *study) {
    for (int i = 0; i < study->param_count; i++)
        if (study->params[i].flags & PARAM_FROM_FILE)
            return true;
    return false;
}

// Whether the latest experiment has no run left to do. An archive may still have pending runs then,
// from an earlier experiment. The stored text is planned again to tell them apart, and the answer
// is false if that fails.
static bool is_latest_complete(const Archive *archive) {
    const Experiment *latest = &archive->experiments[archive->experiment_count - 1];
    Arena arena = {0};

    // The stored overrides have a line each, so there are no more of them than characters.
    const char **overrides = ARENA_ARRAY(&arena, const char *, strlen(latest->overrides) + 1);

    // With the study given, planning loads no code that the archive names.
    PlanSource source = {.path = latest->name,
                         .bytes = latest->text,
                         .size = strlen(latest->text),
                         .overrides = overrides,
                         .study = archive->study};
    for (TextLine line = {.rest = latest->overrides}; overrides && text_next_line(&line);)
        overrides[source.override_count++] = arena_printf(&arena, "%.*s", line.length, line.start);
    Plan plan;
    Error ignored;
    bool is_complete = false;
    if (!arena.failed && !may_name_files(archive->study) && plan_parse(&plan, &source, &ignored)) {
        is_complete = !plan.race || (archive->race && archive->race->head.is_over);
        for (int i = 0; !plan.race && i < plan.run_count; i++) {
            const Entry *entry = archive_find(archive, plan.runs[i].id);
            if (entry && entry->status == STATUS_PENDING)
                is_complete = false;
        }
        plan_free(&plan);
    }
    arena_free(&arena);
    return is_complete;
}

// An unfinished race may since have given way to another experiment.
static bool is_racing(const Archive *archive) {
    return archive->race && !archive->race->head.is_over &&
           strcmp(archive->race->head.name,
                  archive->experiments[archive->experiment_count - 1].name) == 0;
}

// The line "job" says whether a job is running, and otherwise how it ended and what to do next.
static void add_job(const Archive *archive, Buffer *output) {
    const Job *job = &archive->job;
    int pending_runs = run_table_status_counts(&archive->runs).counts[STATUS_PENDING];
    int pending =
        pending_runs + run_table_status_counts(&archive->evaluations).counts[STATUS_PENDING];
    buffer_append_text(output, "job          ");
    if (job->alive) {
        buffer_append_text(output, "running as ");
        escape_plain(output, job->owner);
        if (job->workers > 0) {
            buffer_printf(output, ", with %d worker%s, for ", job->workers, plural(job->workers));
            add_duration(output, clock_unix() - job->started);
        }
    } else if (pending == 0 && is_racing(archive)) {
        buffer_append_text(output, "stopped; run the same command to go on");
    } else if (pending == 0 && archive->has_work_folder) {
        buffer_append_text(
            output, "ended before it had tidied up; run the same command to write the archive");
    } else if (pending == 0) {
        buffer_append_text(output, "finished");
    } else if (pending == pending_runs && is_latest_complete(archive)) {
        buffer_append_text(output, "finished; what is pending is left from an earlier experiment: "
                                   "run that one again, or take it out with 'drover remove'");
    } else {
        bool was_killed = was_cut_off(&archive->runs) || was_cut_off(&archive->evaluations);
        buffer_printf(output, "%s; run the same command to go on",
                      was_killed ? "killed" : "stopped");
    }
    buffer_append_text(output, "\n");
}

// The time left is for the cores of the running job, as if they were on one node. If no job is
// running, it is for one core.
static bool add_time_left(const Job *job, const RunQueue *queue, Buffer *output, Error *error) {
    // Progress is the share of the estimated time that is behind. It is rounded down, and the small
    // term keeps a rounding error from turning 60% into 59%.
    buffer_printf(output, "progress     %.0f%%\ntime left    ",
                  floor(100 * (1 - queue->seconds_left / queue->all_seconds) + 1e-9));
    if (!queue->is_measured) {
        buffer_append_text(output, "not known yet\n");
        return true;
    }
    double seconds = queue->seconds_left;
    JobShape shape = {.nodes = 1, .cores = job->cores, .workers = job->workers};
    if (job->alive && !job_estimate(queue, shape, &seconds, error))
        return false;
    buffer_append_text(output, "about ");
    add_duration(output, seconds);
    buffer_append_text(output, job->alive ? "\n" : " for one worker\n");
    return true;
}

// Adds the counts of the runs or of the further evaluations, and the time left if any are pending.
static bool add_progress(const Archive *archive, const RunTable *table, const char *title,
                         Buffer *output, Error *error) {
    RunQueue queue;
    bool ok = run_queue_of_table(&queue, archive->study, table, table->count, error);
    int running = 0;
    for (int i = 0; i < table->count; i++)
        if (table->entries[i].running)
            running++;
    buffer_printf(output, "%-12s %d done, %d failed, ", title, queue.done, queue.failed);
    if (queue.dropped > 0)
        buffer_printf(output, "%d dropped, ", queue.dropped);
    buffer_printf(output, "%d running, %d waiting, of %d\n", running, queue.count - running,
                  table->count);

    // What is left of a race is the rest of its budget, whichever runs that goes to.
    if (ok && table == &archive->runs && is_racing(archive)) {
        const RaceRecord *race = archive->race;
        run_queue_free(&queue);
        ok = run_queue_of_race(&queue, race,
                               archive->study->estimate(race->table.configurations[0].config),
                               archive, error);
    }
    if (ok && queue.count > 0)
        ok = add_time_left(&archive->job, &queue, output, error);
    run_queue_free(&queue);
    return ok;
}

// Adds a line, whose text may be a user's, and empties the text.
static void add_fact(Buffer *output, const char *title, Buffer *text) {
    buffer_printf(output, "%-12s ", title);
    escape_plain(output, buffer_text(text));
    buffer_append_text(output, "\n");
    output->failed |= text->failed;
    buffer_free(text);
}

static void add_race(const Archive *archive, Buffer *output) {
    const RaceRecord *race = archive->race;
    int winner = race->head.winner;
    Buffer text = {0};
    race_describe_state(race, &text);
    add_fact(output, "race", &text);
    if (winner >= 0) {
        race_describe_entrant(archive, winner, &text);
        add_fact(output, "winner", &text);
        buffer_printf(&text, "%s: ", race->head.metric);
        race_describe_result(archive, &text);
        add_fact(output, "result", &text);
    } else if (race->head.is_over) {
        buffer_append_text(&text, "none: every configuration has failed");
        add_fact(output, "winner", &text);
    } else if (race_leader(race) >= 0) {
        race_describe_entrant(archive, race_leader(race), &text);
        add_fact(output, "leader", &text);
    }
}

typedef enum { LIST_UNDER_WAY, LIST_FAILED } ListKind;

// A pending run is under way if it has been started or has a checkpoint. Most runs of a race
// wait at a checkpoint, and the race's own tables stand for those.
static bool belongs(const Archive *archive, ListKind kind, const Entry *entry) {
    if (kind == LIST_FAILED)
        return entry->status == STATUS_FAILED;
    return entry->status == STATUS_PENDING &&
           (entry->interrupted ||
            (entry->saved_steps > 0 && !archive_trial_of(archive, entry->id)));
}

// A failed run shows its reason, and one that is under way shows how far it is.
static void put_entry(TextTable *table, const Archive *archive, const bool *is_varied,
                      const Entry *entry) {
    table_add_row(table);
    table_put_hash(table, "run", entry_run(archive, entry)->id);
    table_put_number(table, "seed", (double)entry->key.seed);
    put_run_label(table, archive, is_varied, entry, ", ");
    if (entry->status == STATUS_FAILED) {
        table_put_text(table, "why", entry->message);
        return;
    }
    table_printf(table, "progress", "%.0f%%",
                 floor(100 * entry_share_done(archive->study, &archive->runs, entry)));
    table_put_number(table, "rank", entry->rank);
    if (entry->running)
        table_put_text(table, "state", "running");
    else if (entry->interrupted)
        table_put_text(table, "state", "cut off");
    else
        table_put_text(table, "state", "saved");
}

// Lists the runs and further evaluations of one kind, up to `max_rows` of them.
static void add_list(const Archive *archive, ListKind kind, int max_rows, Buffer *output) {
    TextTable table = {0};
    const bool *is_varied = find_varied_params(archive->study, &archive->runs, &table.arena);
    const RunTable *tables[] = {&archive->runs, &archive->evaluations};
    int count = 0;
    for (int t = 0; is_varied && t < COUNT_OF(tables); t++) {
        for (int i = 0; i < tables[t]->count; i++) {
            const Entry *entry = &tables[t]->entries[i];
            if (!belongs(archive, kind, entry))
                continue;
            if (count < max_rows)
                put_entry(&table, archive, is_varied, entry);
            count++;
        }
    }
    if (count > 0)
        table_write_line(FORMAT_TABLE, true,
                         kind == LIST_FAILED ? "Failed (--retry-failed tries them again):"
                                             : "Under way:",
                         output);
    table_write(&table, FORMAT_TABLE, output);
    if (count > max_rows)
        buffer_printf(output, "and %d more; --all lists them\n", count - max_rows);
    table_free(&table);
}

static bool describe(const Archive *archive, int max_rows, Buffer *output, Error *error) {
    buffer_append_text(output, "name         ");
    escape_plain(output, archive->experiments[archive->experiment_count - 1].name);
    buffer_printf(output, "\nstudy        %s\n", archive->study->name);
    add_job(archive, output);
    if (!add_progress(archive, &archive->runs, "runs", output, error))
        return false;
    if (archive->evaluations.count > 0 &&
        !add_progress(archive, &archive->evaluations, "evaluations", output, error))
        return false;
    if (archive->race) {
        add_race(archive, output);
        race_write_table(archive, RACE_ROUNDS, FORMAT_TABLE, max_rows, "--all", output);
        race_write_table(archive, RACE_ENTRANTS, FORMAT_TABLE, max_rows, "--all", output);
    }
    add_list(archive, LIST_UNDER_WAY, max_rows, output);
    add_list(archive, LIST_FAILED, max_rows, output);
    return buffer_check(output, error);
}

static bool execute(const Arguments *arguments, Error *error) {
    Archive archive;
    if (!open_archive(&archive, arguments->operands[0], error))
        return false;
    Buffer output = {0};
    bool ok = describe(&archive, arguments_have(arguments, "all") ? INT32_MAX : DEFAULT_ROWS,
                       &output, error);
    if (ok)
        fputs(buffer_text(&output), stdout);
    buffer_free(&output);
    archive_close(&archive);
    return ok;
}

static const Option options[] = {
    {"all", 0, NULL, "list every run or configuration, not just 20 of each kind", false},
};

const Command status_command = {
    .name = "status",
    .operands = "ARCHIVE.h5",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Show progress, the time left and failures, also while a job runs.",
    .details = "It only reads, so it is safe at any time and on any node that sees the output.",
    .options = options,
    .option_count = COUNT_OF(options),
    .execute = execute,
};
