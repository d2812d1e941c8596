// Nothing here changes a file in place. A new plan or archive is written under another name, synced
// and then renamed over the old one, so that a kill at any moment leaves one of the two whole.
#include "archive/writer/output.h"

#include <inttypes.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "archive/description.h"
#include "archive/hdf5/parallel_write.h"
#include "archive/index.h"
#include "base/clock.h"
#include "base/hash.h"

// A described study lies in its archive's memory, which the next reading frees.
static bool adopt_study(ArchiveWriter *writer, Error *error) {
    const Study *study = writer->archive.study;
    if (!study_is_users(study)) {
        writer->study = study;
        return true;
    }
    Buffer description = {0};
    if (description_write(study, &description, error))
        writer->study = description_read(buffer_text(&description), &writer->arena, error);
    buffer_free(&description);
    return writer->study != NULL;
}

bool output_reload(ArchiveWriter *writer, Error *error) {
    Archive archive;
    if (!archive_read(&archive, writer->path.text, writer->study, error))
        return false;

    // All of the file will be copied, so the first reading verifies it. The lock keeps other jobs
    // from changing it, so later readings take over what was found.
    bool ok;
    if (writer->archive.index)
        ok = archive_carry_over_damage(&archive, &writer->archive, error);
    else
        ok = archive_verify(&archive, error);
    if (!ok) {
        archive_close(&archive);
        return false;
    }
    archive_close(&writer->archive);
    writer->archive = archive;
    return writer->study || adopt_study(writer, error);
}

bool output_save_plan(ArchiveWriter *writer, SavedPlan *plan, Error *error) {
    int dropped = plan->dropped;
    writer->is_written = false;
    bool ok = saved_plan_write(plan, error);
    saved_plan_free(plan);
    if (!ok || !output_reload(writer, error))
        return false;

    // Damage that stays in the folder is named only once in a job, by writer_open.
    buffer_clear(&writer->archive.warnings);
    if (dropped > 0)
        buffer_printf(&writer->archive.warnings,
                      "left out %d run%s that an earlier plan had and never started\n", dropped,
                      plural(dropped));
    return true;
}

static bool rename_into_place(const ArchiveWriter *writer, const char *unfinished, Error *error) {
    // The new archive is as private, or as shared, as the old one, where the file system has modes.
    struct stat old;
    if (stat(writer->path.text, &old) == 0)
        (void)chmod(unfinished, old.st_mode & 0777);
    // A job that was suspended for long may have lost the output to another.
    return lock_check(writer->lock, error) && file_rename(unfinished, writer->path.text, error);
}

// The order of the steps is what makes this safe against a kill:
//  1. All ranks write a file under a new name, which ranks left over from a killed job do not know.
//  2. They sync it, read it back and check every digest.
//  3. Rank 0 renames it over the archive. Until then the old archive has not been touched.
//  4. Only writer_close removes the journals. Until then a result is in both places, and the index
//     counts it once.
bool output_replace_file(ArchiveWriter *writer, const Archive *archive, Comm *comm, Error *error) {
    OldFiles old_files = {.count = 1 + writer->input_count};
    hid_t *ids = calloc((size_t)old_files.count, sizeof *ids);
    if (ids) {
        ids[0] = archive->index->loader.file;
        for (int i = 0; i < writer->input_count; i++)
            ids[1 + i] = writer->inputs[i].index->loader.file;
    } else {
        error_write(error, ERROR_FAILURE, "out of memory");
    }
    old_files.ids = ids;

    Path unfinished = output_temporary_path(writer, "new");
    writer->is_written =
        comm_all_ok(comm, ids != NULL, error) &&
        parallel_write_archive(archive, old_files, unfinished.text, comm, error) &&
        comm_all_ok(comm, rename_into_place(writer, unfinished.text, error), error);
    if (!writer->is_written)
        unlink(unfinished.text);
    free(ids);
    return writer->is_written;
}

// These are the same collective calls as above, in the same order.
bool output_help_replace_file(Comm *comm, Error *error) {
    return comm_all_ok(comm, true, error) &&
           parallel_write_archive(NULL, (OldFiles){0}, NULL, comm, error) &&
           comm_all_ok(comm, true, error);
}

// Open MPI names a semaphore after the bare name of a file that it opens. Under a fixed name all
// jobs on a node would share it: another user's could not open it, and one that was killed while
// holding it would block the rest for good.
Path output_temporary_path(const ArchiveWriter *writer, const char *purpose) {
    double now = clock_unix();
    uint64_t tag = hash_number(hash_text(0, writer->path.text), (uint64_t)getpid());
    return work_path(writer->path.text, "archive.%s-%016" PRIx64, purpose,
                     hash_bytes(tag, &now, sizeof now));
}

// What killed jobs have left, with their semaphores if they ran on this node.
bool output_clear_temporary_files(const ArchiveWriter *writer, Error *error) {
    Buffer names = {0};
    bool ok = work_list(writer->path.text, "archive.", &names, error);
    for (const char *name = NULL; ok && (name = work_next_name(&names, name));) {
        char semaphore[NAME_MAX + 1];
        snprintf(semaphore, sizeof semaphore, "/OMPIO_%.200s", name);
        if (strchr(name, '-')) // an earlier release's fixed name may be in use by another job
            sem_unlink(semaphore);
        unlink(work_path(writer->path.text, "%s", name).text);
    }
    buffer_free(&names);
    return ok;
}
