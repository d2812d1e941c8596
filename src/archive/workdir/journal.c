// Each worker appends to a file of its own, so workers need no lock and never wait for each other.
// A record is never changed once it is written.
//
// What a kill leaves depends on when it comes:
//   - after a start or a report, a pending run, which resumes from its last checkpoint;
//   - during an append, a torn record, which readers step over;
//   - after an outcome, a finished run, perhaps with checkpoints that nobody will read.
#include "archive/workdir/journal.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "archive/provenance.h"
#include "archive/reuse.h"
#include "archive/workdir/checkpoint.h"
#include "archive/workdir/files.h"
#include "archive/workdir/record.h"
#include "archive/workdir/record_codec.h"
#include "base/clock.h"
#include "base/unicode.h"

// A record survives a kill once it is written, but the loss of its node only once it is synced.
// That takes milliseconds, so a stream of tiny runs syncs no more often than this.
static const double sync_seconds = 1;
// Reports grow rarer as a run goes on, between these two intervals.
static const double briefest_report_seconds = 1, longest_report_seconds = 30;

struct Journal {
    Path archive, path;
    int file;
    const Study *study;
    Entry fresh;                      // what all entries of this worker start as
    Entry entry;                      // the current one
    Arena arena;                      // of `fresh`
    Buffer key;                       // the texts of `entry`
    Buffer record;                    // being written
    Checkpoint checkpoint;            // of the current entry, or of its evaluation at a stage
    double started, reported, synced; // by clock_wall
    ReuseCache reuse;
};

static void journal_free(Journal *journal) {
    arena_free(&journal->arena);
    buffer_free(&journal->key);
    buffer_free(&journal->record);
    reuse_cache_free(&journal->reuse);
    free(journal);
}

Journal *journal_open(const char *path, const Study *study, int rank, int launch, Error *error) {
    Journal *journal = calloc(1, sizeof *journal);
    if (!journal) {
        error_write(error, ERROR_FAILURE, "out of memory");
        return NULL;
    }
    journal->study = study;
    journal->synced = clock_wall();
    journal->fresh = entry_blank();
    journal->fresh.rank = rank;
    journal->fresh.launch = launch;
    journal->fresh.provenance = provenance_here(&journal->arena);
    if (arena_check(&journal->arena, error) && path_resolve(path, &journal->archive, error)) {
        // A relaunch appends after whatever a kill has left, and readers step over that.
        journal->path = work_path(journal->archive.text, "journal-%d", rank);
        journal->file = open(journal->path.text, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0666);
        if (journal->file < 0)
            file_describe_write_error(journal->path.text, error);
        else if (record_append_study(&journal->record, study, error) &&
                 file_append(journal->file, journal->path.text, &journal->record, error))
            return journal;
        else
            close(journal->file);
    }
    journal_free(journal);
    return NULL;
}

static bool sync_file(Journal *journal, Error *error) {
    journal->synced = clock_wall();
    if (fdatasync(journal->file) != 0)
        return file_write_error(journal->path.text, error);
    return true;
}

bool journal_close(Journal *journal, Error *error) {
    if (!journal)
        return true;
    bool ok = sync_file(journal, error);
    if (close(journal->file) != 0 && ok)
        ok = file_write_error(journal->path.text, error);
    journal_free(journal);
    return ok;
}

static RecordWriter begin_record(Journal *journal) {
    buffer_clear(&journal->record);
    return record_writer_begin(&journal->record);
}

// A record is passed to the system in one piece, at the end of the file.
static bool append_record(Journal *journal, RecordWriter *record, RecordKind kind, Error *error) {
    if (!record_writer_finish(record, kind, error) ||
        !file_append(journal->file, journal->path.text, &journal->record, error))
        return false;
    if (clock_wall() - journal->synced < sync_seconds)
        return true;
    return sync_file(journal, error);
}

// Appends a report on the current entry.
static bool append_progress(Journal *journal, Error *error) {
    journal->reported = clock_wall();
    journal->entry.reported = clock_unix();
    RecordWriter record = begin_record(journal);
    serialize_progress(&record.serializer, &journal->entry);
    return append_record(journal, &record, RECORD_PROGRESS, error);
}

// The start is recorded before any work, so that a run that takes its worker down leaves a trace.
bool journal_start(Journal *journal, const RunKey *key, Error *error) {
    // The caller's texts may not last, so both are copied into one buffer, each with its zero byte.
    buffer_clear(&journal->key);
    buffer_printf(&journal->key, "%s%c", key->settings, '\0');
    size_t settings_size = journal->key.size;
    buffer_append_text(&journal->key, key->overrides ? key->overrides : "");
    if (!buffer_check(&journal->key, error))
        return false;
    Entry *entry = &journal->entry;
    *entry = journal->fresh;
    entry->id = run_key_id(journal->study, key);
    entry->key = (RunKey){journal->key.data, key->seed,
                          key->overrides ? journal->key.data + settings_size : NULL, key->parent};
    entry->started = clock_unix();
    entry->interrupted = true;
    entry->saved_steps = -1; // not known until the checkpoints have been read
    journal->started = clock_wall();
    journal->checkpoint = (Checkpoint){.archive = journal->archive.text, .id = entry->id};
    return append_progress(journal, error);
}

static bool is_evaluating_stage(const Journal *journal) {
    return journal->checkpoint.id != journal->entry.id;
}

// Copies how far the run is into the current entry.
static void observe(Journal *journal, const Run *run) {
    if (is_evaluating_stage(journal))
        return;
    journal->entry.steps = run->progress.steps;
    journal->entry.cpu_seconds = run->cpu_seconds;
    journal->entry.wall_seconds = run->wall_seconds;
}

bool journal_create_run(Journal *journal, Run *run, const RunSetup *setup, Buffer *warnings,
                        Error *error) {
    const char *path = journal->archive.text;
    uint64_t id = journal->entry.id;
    if (!checkpoint_resume(&journal->checkpoint, run, journal->study, setup, warnings, error))
        return false;
    if (!reuse_training(&journal->reuse, path, id, run, warnings, error))
        return false;
    observe(journal, run);
    journal->entry.saved_steps = run->progress.steps;
    return true;
}

bool journal_report(Journal *journal, const Run *run, Error *error) {
    observe(journal, run);
    double now = clock_wall();

    // The interval is a tenth of the time that the run has taken so far.
    double interval =
        CLAMP((now - journal->started) / 10, briefest_report_seconds, longest_report_seconds);
    if (now - journal->reported < interval)
        return true;
    return append_progress(journal, error);
}

// The checkpoint is on the disk before the journal says so, so `status` never counts work as saved
// that is not.
static bool save_run(Journal *journal, Run *run, int stage_point, Error *error) {
    journal->checkpoint.stage_point = stage_point;
    if (!checkpoint_save(&journal->checkpoint, run, error))
        return false;
    observe(journal, run);
    journal->entry.saved_steps = journal->entry.steps;
    return append_progress(journal, error);
}

bool journal_checkpoint(Journal *journal, Run *run, Error *error) {
    return save_run(journal, run, 0, error);
}

bool journal_pause(Journal *journal, Run *run, Error *error) {
    journal->entry.interrupted = false;
    return journal_checkpoint(journal, run, error);
}

bool journal_copy(Journal *journal, const Entry *entry, Results *results, Error *error) {
    StudyVersion version = {journal->study->name, journal->study->revision};
    Entry saved = *entry;
    RecordWriter record = begin_record(journal);
    serialize_study_version(&record.serializer, &version, NULL);
    serialize_outcome(&record.serializer, &saved, journal->study, results, NULL);
    return append_record(journal, &record, RECORD_OUTCOME, error);
}

// The outcome is appended, then synced, and only then are the checkpoints removed. In any other
// order, the loss of a node could take both the result and the work that led to it.
static bool end_run(Journal *journal, Status status, Results *results, Error *error) {
    journal->entry.status = status;
    journal->entry.ended = clock_unix();
    if (!journal_copy(journal, &journal->entry, results, error))
        return false;

    // A short run has no checkpoint to remove, and is spared the sync.
    if (!journal->checkpoint.exists && status == STATUS_DONE)
        return true;
    if (!sync_file(journal, error))
        return false;
    checkpoint_remove(journal->archive.text, journal->entry.id);
    return true;
}

bool journal_finish(Journal *journal, Run *run, Error *error) {
    if (!run_complete_results(run, error))
        return false;
    observe(journal, run);
    journal->entry.digest = results_digest(&run->results);
    return end_run(journal, STATUS_DONE, &run->results, error);
}

// A message may quote a path in any encoding, which Python would refuse to read.
bool journal_fail(Journal *journal, const char *message, Error *error) {
    Buffer line = {0};
    unicode_append_line(&line, message, strlen(message));
    journal->entry.message = buffer_text(&line);
    bool ok = buffer_check(&line, error) && end_run(journal, STATUS_FAILED, NULL, error);
    journal->entry.message = "";
    buffer_free(&line);
    return ok;
}

// A run can be past a stage whose value is not known, if another experiment has worked on it or a
// lost node has taken the value with it.
bool journal_rewind(Journal *journal, Run *run, int point, bool *is_there, Buffer *warnings,
                    Error *error) {
    int stage_point = journal->checkpoint.stage_point;
    bool has_point = run->results.points_done >= point;
    *is_there = has_point && stage_point > 0 && stage_point <= point;
    if (!has_point || *is_there)
        return true;
    buffer_printf(warnings, "it is past the stage that the race needs, and so begins again\n");
    RunSetup setup = run->setup;
    run_free(run);
    checkpoint_remove(journal->archive.text, journal->entry.id);
    return journal_create_run(journal, run, &setup, warnings, error);
}

bool journal_hold(Journal *journal, Run *run, int points_before, Error *error) {
    return save_run(journal, run, points_before + 1, error);
}

bool journal_create_evaluation(Journal *journal, Run *evaluation, const RunSetup *setup, int point,
                               Buffer *warnings, Error *error) {
    journal->checkpoint.id = stage_value_id(journal->entry.id, point, "");
    return checkpoint_resume(&journal->checkpoint, evaluation, journal->study, setup, warnings,
                             error);
}

bool journal_copy_stage_value(Journal *journal, StageValue value, Error *error) {
    RecordWriter record = begin_record(journal);
    serialize_stage_value(&record.serializer, &value, NULL);
    return append_record(journal, &record, RECORD_STAGE_VALUE, error);
}

// The value of a long run is synced, since the run will move on and could only give it again from
// its start.
bool journal_finish_stage(Journal *journal, StageValue value, Error *error) {
    value.run = journal->entry.id;
    if (!journal_copy_stage_value(journal, value, error) || !journal_leave(journal, error))
        return false;
    if (journal->entry.wall_seconds >= SECONDS_WORTH_A_SYNC && !sync_file(journal, error))
        return false;
    if (is_evaluating_stage(journal) && journal->checkpoint.exists)
        checkpoint_remove(journal->archive.text, journal->checkpoint.id);
    return true;
}

bool journal_leave(Journal *journal, Error *error) {
    journal->entry.interrupted = false;
    return append_progress(journal, error);
}

bool journal_drop(Journal *journal, const RunKey *key, const char *reason, double cpu_seconds,
                  double wall_seconds, Error *error) {
    Entry entry = entry_blank();
    entry.key = *key;
    entry.status = STATUS_DROPPED;
    entry.message = reason;
    entry.launch = journal->fresh.launch;
    entry.cpu_seconds = cpu_seconds;
    entry.wall_seconds = wall_seconds;
    return journal_copy(journal, &entry, NULL, error);
}
