#include "archive/store_private.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "archive/audit.h"
#include "archive/catalogue.h"
#include "archive/ranks.h"
#include "archive/rebuild.h"

bool store_check_compatible(const Archive *archive, const Study *study, Error *error) {
    if (strcmp(archive->study->name, study->name) != 0)
        return error_set(error, ERROR_INPUT,
                         "'%s' holds runs of the study '%s', not '%s'; an archive holds one study",
                         archive->path, archive->study->name, study->name);
    if (archive->revision != study->revision)
        return error_set(error, ERROR_INPUT,
                         "'%s' holds revision %d of '%s', and this Drover has revision %d, whose "
                         "results differ; choose another output, or use the Drover that wrote it",
                         archive->path, archive->revision, study->name, study->revision);
    if (archive->catalogue->has_newer_columns)
        return error_set(error, ERROR_INPUT,
                         "'%s' has results that this Drover does not know and would lose; use a "
                         "newer Drover",
                         archive->path);
    return true;
}

// The first reading audits the file, since all of it will be copied. On failure the store keeps
// what it had.
static bool read_again(Store *store, Error *error) {
    Archive archive;
    if (!archive_read(&archive, store->path.text, store->study, error))
        return false;
    if (store->archive.catalogue ? !audit_carry_over(&archive, &store->archive, error)
                                 : !audit_archive(&archive, error)) {
        archive_close(&archive);
        return false;
    }
    archive_close(&store->archive);
    store->archive = archive;
    store->study = store->study ? store->study : archive.study;
    return store_check_compatible(&store->archive, store->study, error);
}

static bool refuse_output(const char *path, Error *error) {
    if (error->kind == ERROR_INPUT && strstr(error->message, "is not a Drover archive"))
        return error_set(error, ERROR_INPUT,
                         "'%s' is not a Drover archive, and is never overwritten; remove it or "
                         "choose another output",
                         path);
    return false;
}

static bool open_locked(Store *store, const char *path, Error *error) {
    if (!path_resolve(path, &store->path, error))
        return false;
    path = store->path.text;
    if (!store->study && access(path, F_OK) != 0 && access(work_folder(path).text, F_OK) != 0)
        return error_set(error, ERROR_INPUT, "there is no archive at '%s'", path);
    if (access(path, F_OK) == 0 && access(path, W_OK) != 0)
        return error_set(error, ERROR_FAILURE,
                         "cannot write '%s': it is read-only; make it writable or choose another "
                         "output",
                         path);
    bool creates = store->study != NULL;
    store->lock = lock_take(path, error);
    return store->lock && (read_again(store, error) || (creates && refuse_output(path, error)));
}

Store *store_open(const char *path, const Study *study, Error *error) {
    Store *store = calloc(1, sizeof *store);
    if (!store) {
        error_write(error, ERROR_FAILURE, "out of memory");
        return NULL;
    }
    store->study = study;
    if (open_locked(store, path, error))
        return store;
    store_close(store);
    return NULL;
}

const Archive *store_archive(const Store *store) {
    return &store->archive;
}

// Damage that stays in the folder is named once in a job, by store_open.
bool store_save_plan(Store *store, SavedPlan *plan, Error *error) {
    int dropped = plan->dropped;
    store->is_written = false;
    bool ok = saved_plan_write(plan, error);
    saved_plan_free(plan);
    if (!ok || !read_again(store, error))
        return false;
    buffer_clear(&store->archive.warnings);
    if (dropped > 0)
        buffer_printf(&store->archive.warnings,
                      "left out %d run%s that an earlier plan had and never started\n", dropped,
                      dropped > 1 ? "s" : "");
    return true;
}

bool store_try_write(Store *store, MPI_Comm ranks, Error *error) {
    return rebuild_try(store ? work_path(store->path.text, "archive.trial").text : NULL, ranks,
                       error);
}

// The new archive is as private, or as shared, as the old one, where the file system has modes.
static bool replace_archive(const Store *store, const char *unfinished, Error *error) {
    struct stat old;
    if (stat(store->path.text, &old) == 0)
        (void)chmod(unfinished, old.st_mode & 0777);
    return lock_check(store->lock, error) && file_rename(unfinished, store->path.text, error);
}

bool store_write(Store *store, MPI_Comm ranks, Error *error) {
    if (!store)
        return ranks_agree(ranks, true, error) && rebuild_file(NULL, NULL, ranks, error) &&
               ranks_agree(ranks, true, error);
    if (!ranks_agree(ranks, lock_check(store->lock, error) && read_again(store, error), error))
        return false;
    // A new file, so that ranks left over from a killed job cannot write into it.
    Path unfinished = work_path(store->path.text, "archive.new");
    unlink(unfinished.text);
    store->is_written = rebuild_file(&store->archive, unfinished.text, ranks, error) &&
                        ranks_agree(ranks, replace_archive(store, unfinished.text, error), error);
    if (!store->is_written)
        unlink(unfinished.text);
    return store->is_written;
}

// Checkpoints, and the knowledge that a run was started, are only in the work folder.
static bool has_work_under_way(const Table *table) {
    for (int i = 0; i < table->count; i++)
        if (table->entries[i].status == STATUS_PENDING && table->entries[i].reported > 0)
            return true;
    return false;
}

void store_close(Store *store) {
    if (!store)
        return;
    bool is_spent = store->is_written && !has_work_under_way(&store->archive.runs) &&
                    !has_work_under_way(&store->archive.evaluations);
    archive_close(&store->archive);
    // The plan goes last, since it says which failures in the journals no longer count.
    static const char *const prefixes[] = {"archive.", "checkpoint-", "journal-", "plan"};
    for (int i = 0; is_spent && i < COUNT_OF(prefixes); i++)
        work_remove(store->path.text, prefixes[i]);
    lock_release(store->lock);
    free(store);
}
