// Opens an output for reading. Three kinds of file each tell a part of the story: the saved plan
// lists the entries, the journals have what has happened since the HDF5 file was written, and the
// HDF5 file has all that came before. Their readers (workdir/reader.c and hdf5/reader.c) pass what
// they find to index.c, which decides what holds.
#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "archive/archive.h"
#include "archive/hdf5/reader.h"
#include "archive/index.h"
#include "archive/workdir/lock.h"
#include "archive/workdir/reader.h"
#include "base/hash.h"

// A job may end while it is being read. It renames its new archive and only then removes its
// journals, so a reader that takes the journals first cannot miss a finished run. Without a whole
// plan the file comes first, since only it then knows the order of the runs.
static bool read_all(Archive *archive, Error *error) {
    if (!work_read_plan(archive, error))
        return false;
    if (archive->index->has_whole_plan)
        return work_read_journals(archive, error) && hdf5_read_tables(archive, error);
    return hdf5_read_tables(archive, error) && work_read_journals(archive, error);
}

// An entry that was started and has not ended is running only if the job that started it is alive.
static void mark_running(RunTable *table, const Job *job) {
    for (int i = 0; i < table->count; i++) {
        Entry *entry = &table->entries[i];
        entry->running = job->alive && entry->interrupted && entry->launch == job->launch;
    }
}

// Settles what is known only once all files have been read. `study` stands in for that of an output
// that does not exist yet.
static bool finish_reading(Archive *archive, const Study *study, Error *error) {
    RunIndex *index = archive->index;
    if (!archive->study) {
        if (!study)
            return error_set(error, ERROR_INPUT, "there is no archive at '%s'%s", archive->path,
                             archive->has_work_folder ? ", and its work folder is damaged" : "");
        archive->study = study;
        archive->revision = study->revision;
    }

    // Only the lock tells a run that is under way from one whose job was killed.
    archive->job.owner = lock_owner(archive->path, &index->arena);
    archive->job.alive = archive->job.owner != NULL;
    mark_running(&archive->runs, &archive->job);
    mark_running(&archive->evaluations, &archive->job);

    index_complete_race(archive);

    // A digest covers every result, so it can be recomputed only if all of them are known here.
    index->loader.path = archive->path;
    index->loader.study = archive->study;
    index->loader.can_check_digests =
        archive->revision == archive->study->revision && !index->has_newer_columns;
    if (!index->loader.can_check_digests)
        buffer_printf(&archive->warnings,
                      "'%s' has results that this Drover does not know, so it cannot check their "
                      "digests\n",
                      archive->path);
    if (!buffer_check(&archive->warnings, error))
        return false;

    // Readers count on at least one experiment, which damage to the plan may have taken.
    if (archive->experiment_count == 0 && !study)
        return index_add_experiment(archive, &(Experiment){"unnamed", "", ""}, 0, error);
    return true;
}

bool archive_read(Archive *archive, const char *path, const Study *study, Error *error) {
    *archive = (Archive){0};
    Path resolved;
    if (!path_resolve(path, &resolved, error) || !index_create(archive, resolved.text, error))
        return false;
    archive->index->given = study;
    if (read_all(archive, error) && finish_reading(archive, study, error))
        return true;
    archive_close(archive);
    return false;
}

bool archive_open(Archive *archive, const char *path, Error *error) {
    if (!archive_read(archive, path, NULL, error))
        return false;
    // Verifying reads every array, so a reader does it only where a checksum has given cause.
    if (archive->index->is_suspect && !archive_verify(archive, error)) {
        archive_close(archive);
        return false;
    }
    return true;
}

void archive_close(Archive *archive) {
    index_free(archive);
}

const Entry *archive_find(const Archive *archive, uint64_t id) {
    return index_find(archive, id);
}

const StageValue *archive_find_stage_value(const Archive *archive, uint64_t run, int point,
                                           const char *metric) {
    return index_find_stage_value(archive, run, point, metric);
}

const Entry *archive_find_text(const Archive *archive, const char *id, Error *error) {
    const Entry *found = NULL;
    int matches = 0;
    for (int i = 0; *id && i < archive->runs.count; i++) {
        char text[HASH_TEXT_SIZE];
        hash_format(archive->runs.entries[i].id, text);
        if (strncasecmp(text, id, strlen(id)) == 0) {
            found = &archive->runs.entries[i];
            matches++;
        }
    }
    if (matches == 1)
        return found;
    if (matches > 1)
        error_write(error, ERROR_INPUT, "%d runs have an id that starts with '%s'; give more of it",
                    matches, id);
    else
        error_write(error, ERROR_INPUT, "'%s' has no run '%s'; 'drover export' lists the ids",
                    archive->path, id);
    return NULL;
}

bool archive_load(const Archive *archive, const Entry *entry, unsigned parts, Results *results,
                  Error *error) {
    char id[HASH_TEXT_SIZE];
    hash_format(entry->id, id);
    if (entry->status != STATUS_DONE)
        return error_set(error, ERROR_INPUT, "run %s has no results: its status is '%s'", id,
                         status_name(entry->status));
    ResultRef ref = result_ref(entry);
    return loader_load(&archive->index->loader, &ref, entry->scalars, parts, results, error);
}

// A result in a journal needs no verifying, since its record's checksum was checked on reading.
static bool is_in_file(const Entry *entry) {
    return entry && entry->status == STATUS_DONE && entry->location.journal < 0;
}

// The id is remembered, so that archive_carry_over_damage can do the same after another reading.
static void make_pending(Archive *archive, Entry *entry) {
    index_replace(entry, entry_blank());
    for (int i = 0; i < archive->study->results.scalar_count; i++)
        entry->scalars[i] = NAN;
    buffer_append(&archive->index->damaged, &entry->id, sizeof entry->id);
}

static bool verify_table(Archive *archive, RunTable *table, Error *error) {
    for (int i = 0; i < table->count; i++) {
        Entry *entry = &table->entries[i];
        if (!is_in_file(entry))
            continue;
        ResultRef ref = result_ref(entry);
        bool is_intact = false;
        if (!loader_verify(&archive->index->loader, &ref, entry->scalars, &is_intact, error))
            return false;
        if (!is_intact) {
            buffer_printf(&archive->warnings,
                          "'%s' is damaged: the results of %016" PRIx64 " do not match their "
                          "digest, so it counts as pending\n",
                          archive->path, entry->id);
            make_pending(archive, entry);
        }
    }
    return true;
}

bool archive_verify(Archive *archive, Error *error) {
    RunIndex *index = archive->index;
    if (!index->loader.can_check_digests)
        return true;
    return verify_table(archive, &archive->runs, error) &&
           verify_table(archive, &archive->evaluations, error) &&
           buffer_check(&index->damaged, error) && buffer_check(&archive->warnings, error);
}

bool archive_carry_over_damage(Archive *archive, const Archive *verified, Error *error) {
    const Buffer *ids = &verified->index->damaged;
    for (size_t i = 0; i < BUFFER_COUNT(ids, uint64_t); i++) {
        // If the entry has been run again since, its new result is in a journal and stands.
        Entry *entry = index_find(archive, BUFFER_ITEMS(ids, uint64_t)[i]);
        if (is_in_file(entry))
            make_pending(archive, entry);
    }
    return buffer_check(&archive->index->damaged, error);
}
