// The life of a job's output, from writer_open to writer_close:
//   1. Take the lock, and read what earlier jobs have left.
//   2. Save the plan (plan_runs.c, plan_evaluations.c or merge.c).
//   3. Let the workers fill their journals.
//   4. Write a new HDF5 file from the old one and the journals (output.c).
//   5. Remove the work folder, unless it has unfinished work.
// Each step makes its result durable before the next one relies on it, so after a kill the same
// command starts again at step 1 and loses only the work since the last checkpoints.
#include "archive/writer/writer.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "archive/description.h"
#include "archive/hdf5/parallel_write.h"
#include "archive/index.h"
#include "archive/writer/output.h"
#include "base/text.h"

bool writer_check_compatible(const Archive *archive, const Study *study, Error *error) {
    if (strcmp(archive->study->name, study->name) != 0)
        return error_set(error, ERROR_INPUT,
                         "'%s' holds runs of the study '%s', not '%s'; an archive holds one study",
                         archive->path, archive->study->name, study->name);
    Error difference;
    if (archive->study != study && !description_check_same(archive->study, study, &difference))
        return error_set(error, ERROR_INPUT,
                         "'%s' cannot be joined with these runs, because %.700s; otherwise choose "
                         "another output",
                         archive->path, difference.message);
    if (archive->revision != study->revision)
        return error_set(error, ERROR_INPUT,
                         "'%s' holds revision %d of '%s', and this Drover has revision %d, whose "
                         "results differ; choose another output, or use the Drover that wrote it",
                         archive->path, archive->revision, study->name, study->revision);
    if (archive->index->has_newer_columns)
        return error_set(error, ERROR_INPUT,
                         "'%s' has results that this Drover does not know and would lose; use a "
                         "newer Drover",
                         archive->path);
    return true;
}

// Whether the output has only failures of an earlier version of the user's code. That is the usual
// state of things after a first mistake in it, and no reason to refuse the mended code.
static bool is_outdated_and_empty(const ArchiveWriter *writer) {
    const Archive *archive = &writer->archive;
    StatusCounts runs = run_table_status_counts(&archive->runs);
    return study_is_users(writer->study) && !study_lacks_code(writer->study) &&
           study_is_users(archive->study) && archive->study != writer->study &&
           strcmp(archive->study->name, writer->study->name) == 0 && archive->warnings.size == 0 &&
           runs.counts[STATUS_DONE] == 0 && runs.saved_steps <= 0;
}

// The plan goes last, so that a kill leaves an output that is still outdated and empty.
static bool start_afresh(ArchiveWriter *writer, Error *error) {
    const char *path = writer->path.text;
    work_remove(path, "checkpoint-");
    work_remove(path, "journal-");
    if (unlink(path) != 0 && errno != ENOENT)
        return file_write_error(path, error);
    work_remove(path, "plan");
    if (!output_reload(writer, error))
        return false;
    buffer_printf(&writer->archive.warnings,
                  "the study has changed and '%s' had no results yet, so it starts afresh\n", path);
    return true;
}

static bool open_locked(ArchiveWriter *writer, const char *path, Error *error) {
    if (!path_resolve(path, &writer->path, error))
        return false;
    path = writer->path.text;

    // These two checks come before the lock, which would create a work folder.
    if (!writer->study && access(path, F_OK) != 0 && access(work_folder(path).text, F_OK) != 0)
        return error_set(error, ERROR_INPUT, "there is no archive at '%s'", path);
    if (access(path, F_OK) == 0 && access(path, W_OK) != 0)
        return error_set(error, ERROR_FAILURE,
                         "cannot write '%s': it is read-only; make it writable or choose another "
                         "output",
                         path);

    // The output is read under the lock, so that no other job can change it afterwards.
    bool creates = writer->study != NULL;
    writer->lock = lock_take(path, error);
    if (!writer->lock)
        return false;
    if (!output_reload(writer, error)) {
        if (!creates || error->kind != ERROR_INPUT)
            return false;
        Error cause = *error;
        return error_set(
            error, cause.kind,
            "%.900s; an output that cannot be read is never overwritten, so move it away "
            "or choose another",
            cause.message);
    }
    if (is_outdated_and_empty(writer) && !start_afresh(writer, error))
        return false;
    return writer_check_compatible(&writer->archive, writer->study, error) &&
           output_clear_temporary_files(writer, error);
}

ArchiveWriter *writer_open(const char *path, const Study *study, Error *error) {
    ArchiveWriter *writer = calloc(1, sizeof *writer);
    if (!writer) {
        error_write(error, ERROR_FAILURE, "out of memory");
        return NULL;
    }
    writer->study = study;
    if (open_locked(writer, path, error))
        return writer;
    writer_close(writer);
    return NULL;
}

void writer_take_additions(ArchiveWriter *writer, const Archive *inputs, int count) {
    writer->inputs = inputs;
    writer->input_count = count;
}

const Archive *writer_archive(const ArchiveWriter *writer) {
    return &writer->archive;
}

bool writer_select(Selection *selection, const Archive *archive, const RunTable *table,
                   const char *where, Error *error) {
    if (!selection_create(selection, archive, table, table->count, error))
        return false;
    selection->is_strict = true;
    return selection_narrow_all(selection, where, error) || error_prefix(error, "--where");
}

// Only rank 0 has a writer, and chooses the name.
bool writer_try_write(ArchiveWriter *writer, Comm *comm, Error *error) {
    if (!writer)
        return parallel_write_trial(NULL, comm, error);
    return parallel_write_trial(output_temporary_path(writer, "trial").text, comm, error);
}

// Rank 0 first reads the journals, and the others wait to hear whether it could.
bool writer_write(ArchiveWriter *writer, Comm *comm, Error *error) {
    if (!writer)
        return comm_all_ok(comm, true, error) && output_help_replace_file(comm, error);
    bool is_ready = lock_check(writer->lock, error) && output_reload(writer, error);
    if (!comm_all_ok(comm, is_ready, error))
        return false;
    return output_replace_file(writer, &writer->archive, comm, error);
}

// Checkpoints, and the knowledge that a run was started, are only in the work folder.
static bool has_work_under_way(const RunTable *table) {
    for (int i = 0; i < table->count; i++)
        if (table->entries[i].status == STATUS_PENDING && table->entries[i].reported > 0)
            return true;
    return false;
}

void writer_close(ArchiveWriter *writer) {
    if (!writer)
        return;
    bool is_spent = writer->is_written && !writer->keeps_work &&
                    !has_work_under_way(&writer->archive.runs) &&
                    !has_work_under_way(&writer->archive.evaluations);
    archive_close(&writer->archive);
    // The archive has been read back and renamed, so a kill here leaves only what it has too. The
    // plan goes last, since it says which failures in the journals no longer count.
    if (is_spent) {
        work_remove(writer->path.text, "checkpoint-");
        work_remove(writer->path.text, "journal-");
        work_remove(writer->path.text, "plan");
    }
    lock_release(writer->lock);
    arena_free(&writer->arena);
    free(writer);
}
