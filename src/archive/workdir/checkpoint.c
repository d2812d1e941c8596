// A checkpoint is a file of one record, whose body is the run's id and then what run_save wrote.
// The id keeps a file that was copied or renamed from being restored into another run.
// A run that a race has paused also has its `stage_point` after the id.
#include "archive/workdir/checkpoint.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "archive/workdir/files.h"
#include "archive/workdir/record.h"

enum { CURRENT, PREVIOUS, UNFINISHED, NAME_COUNT };

static Path checkpoint_path(const char *archive, uint64_t id, int which) {
    static const char *const suffixes[NAME_COUNT] = {"", ".previous", ".new"};
    return work_path(archive, "checkpoint-%016" PRIx64 "%s", id, suffixes[which]);
}

// The order keeps a whole state on the disk at every moment. The new one is written and synced
// under a third name, the current one becomes the previous, and the new one becomes the current.
// After a kill between the two renames there is no current one, and the run resumes from the
// previous.
bool checkpoint_save(Checkpoint *checkpoint, Run *run, Error *error) {
    Path unfinished = checkpoint_path(checkpoint->archive, checkpoint->id, UNFINISHED);
    Path current = checkpoint_path(checkpoint->archive, checkpoint->id, CURRENT);
    Path previous = checkpoint_path(checkpoint->archive, checkpoint->id, PREVIOUS);
    bool is_at_stage = checkpoint->stage_point > 0;
    bool syncs = !is_at_stage || run->wall_seconds >= SECONDS_WORTH_A_SYNC;
    checkpoint->exists = true;
    Buffer bytes = {0};
    size_t start = record_begin(&bytes);
    buffer_append(&bytes, &checkpoint->id, sizeof checkpoint->id);
    if (is_at_stage)
        buffer_append(&bytes, &checkpoint->stage_point, sizeof checkpoint->stage_point);
    bool ok = run_save(run, &bytes, error);
    record_seal(&bytes, start, is_at_stage ? RECORD_STAGE_CHECKPOINT : RECORD_CHECKPOINT);
    if (ok)
        ok = syncs ? file_save(unfinished.text, &bytes, error)
                   : file_save_unsynced(unfinished.text, &bytes, error);
    buffer_free(&bytes);
    if (!ok)
        return false;

    if (rename(current.text, previous.text) != 0 && errno != ENOENT)
        return file_write_error(current.text, error);
    if (syncs)
        return file_rename(unfinished.text, current.text, error);
    return rename(unfinished.text, current.text) == 0 || file_write_error(current.text, error);
}

static bool restore(const RecordReader *reader, Checkpoint *checkpoint, Run *run, Error *error) {
    const Buffer *body = &reader->body;
    bool is_at_stage = reader->kind == RECORD_STAGE_CHECKPOINT;
    if (reader->kind != RECORD_CHECKPOINT && !is_at_stage)
        return error_set(error, ERROR_FAILURE, "%s",
                         reader->damaged > 0 ? "its checksum is wrong" : "it is cut short");
    size_t id_size = sizeof checkpoint->id;
    size_t head_size = id_size + (is_at_stage ? sizeof checkpoint->stage_point : 0);
    if (body->size < head_size || memcmp(body->data, &checkpoint->id, id_size) != 0)
        return error_set(error, ERROR_FAILURE, "it belongs to another run");
    if (!run_restore(run, body->data + head_size, body->size - head_size, error))
        return false;
    memcpy(&checkpoint->stage_point, body->data + id_size, head_size - id_size);
    return true;
}

// Returns false if there is a file that cannot be used. That may have left the run half restored,
// so the caller must create it again.
static bool try_file(const char *path, Checkpoint *checkpoint, Run *run, Buffer *warnings) {
    RecordReader reader;
    Error cause;
    bool was_read = record_reader_open(&reader, path, &cause) && record_next(&reader, &cause);
    bool is_absent = was_read && reader.file < 0;
    checkpoint->exists = was_read && !is_absent && restore(&reader, checkpoint, run, &cause);
    record_reader_close(&reader);
    if (is_absent || checkpoint->exists)
        return true;
    buffer_printf(warnings, "the checkpoint '%s' is %s (%s); the run goes on from before it\n",
                  path, was_read ? "damaged" : "unreadable", cause.message);

    // A file that could not be read is kept, since the cause may pass.
    if (was_read)
        unlink(path);
    return false;
}

bool checkpoint_resume(Checkpoint *checkpoint, Run *run, const Study *study, const RunSetup *setup,
                       Buffer *warnings, Error *error) {
    *checkpoint = (Checkpoint){.archive = checkpoint->archive, .id = checkpoint->id};
    if (!run_create(run, study, setup, error))
        return false;
    for (int which = CURRENT; which <= PREVIOUS && !checkpoint->exists; which++) {
        Path path = checkpoint_path(checkpoint->archive, checkpoint->id, which);
        if (try_file(path.text, checkpoint, run, warnings))
            continue;
        run_free(run);
        if (!run_create(run, study, setup, error))
            return false;
    }
    return true;
}

void checkpoint_remove(const char *archive, uint64_t id) {
    for (int which = 0; which < NAME_COUNT; which++)
        unlink(checkpoint_path(archive, id, which).text);
}

uint64_t checkpoint_id(const char *name) {
    return strtoull(name + strlen("checkpoint-"), NULL, 16);
}
