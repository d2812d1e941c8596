// Both sides of reusing a training: the master's search, and then the worker's loading.
#include "archive/reuse.h"

#include <inttypes.h>

#include "archive/archive.h"
#include "archive/description.h"
#include "archive/workdir/files.h"
#include "archive/workdir/record.h"
#include "archive/workdir/record_codec.h"
#include "base/hash.h"
#include "studies/config.h"

// Runs have the same training id if they share the seed, the parent and every setting that training
// reads.
static uint64_t training_id(const Study *study, const char *settings, uint64_t seed,
                            Lineage parent) {
    return config_child_id(hash_number(config_training_hash(study, settings), seed), parent.digest);
}

bool reuse_find_trained(const Archive *archive, const Plan *plan, const Entry **trained,
                        Error *error) {
    const Study *study = plan->study;
    Error difference;
    bool can_reuse =
        study->training_scalars && archive->revision == study->revision &&
        (archive->study == study || description_check_same(archive->study, study, &difference));

    // Note the first done run of each training.
    IdMap done = {0};
    for (int i = 0; can_reuse && i < archive->runs.count; i++) {
        const Entry *entry = &archive->runs.entries[i];
        uint64_t id = training_id(study, entry->key.settings, entry->key.seed, entry->key.parent);
        if (entry->status != STATUS_DONE || id_map_find(&done, id) >= 0)
            continue;
        if (!id_map_add(&done, id, i, error)) {
            id_map_free(&done);
            return false;
        }
    }

    // Match each planned run that has training ahead of it with one of those.
    for (int i = 0; i < plan->run_count; i++) {
        const PlanRun *run = &plan->runs[i];
        const PlanConfig *config = &plan->configs[run->config];
        const Entry *known = archive_find(archive, run->id);
        int row = id_map_find(&done, training_id(study, config->settings, run->seed, run->parent));
        bool needs_training =
            config->estimate.training_steps > 0 && !(known && known->status == STATUS_DONE);
        trained[i] = needs_training && row >= 0 ? &archive->runs.entries[row] : NULL;
    }
    id_map_free(&done);
    return true;
}

// Keeps the RECORD_REUSE records of the saved plan, and passes over all others.
static bool read_reuse_records(ReuseCache *cache, RecordReader *reader, Error *error) {
    while (record_next(reader, error)) {
        if (reader->kind == RECORD_NONE)
            return true;
        if (reader->kind != RECORD_REUSE)
            continue;
        TrainingReuse reuse = {0};
        Serializer serializer = serializer_for_restoring(reader->body.data, reader->body.size);
        serialize_reuse(&serializer, &reuse);
        int at = (int)BUFFER_COUNT(&cache->reuses, TrainingReuse);
        buffer_append(&cache->reuses, &reuse, sizeof reuse);
        if (!serializer_finish(&serializer, error) || !buffer_check(&cache->reuses, error) ||
            !id_map_add(&cache->reuse_of, reuse.id, at, error))
            return false;
    }
    return false;
}

// Sets `*trained` to the done run that the saved plan names for this one, or to NULL.
static bool look_up(ReuseCache *cache, const char *path, uint64_t id, const Entry **trained,
                    Error *error) {
    *trained = NULL;
    if (!cache->has_read_plan) {
        cache->has_read_plan = true;
        Path plan = work_path(path, "plan");
        RecordReader reader;
        if (!record_reader_open(&reader, plan.text, error))
            return false;
        bool ok = read_reuse_records(cache, &reader, error);
        record_reader_close(&reader);
        if (!ok)
            return false;
    }
    int at = id_map_find(&cache->reuse_of, id);
    if (at < 0)
        return true;

    // Most jobs reuse nothing, so their workers never open the archive.
    if (!cache->archive.index && !archive_open(&cache->archive, path, error))
        return false;
    uint64_t trained_id = BUFFER_ITEMS(&cache->reuses, TrainingReuse)[at].trained_id;
    *trained = archive_find(&cache->archive, trained_id);
    if (!*trained)
        return error_set(error, ERROR_FAILURE, "run %016" PRIx64 " is not in the archive",
                         trained_id);
    return true;
}

bool reuse_training(ReuseCache *cache, const char *path, uint64_t id, Run *run, Buffer *warnings,
                    Error *error) {
    if (run->setup.policy || run->progress.steps >= run->estimate.training_steps)
        return true;
    const Entry *trained = NULL;
    Results results = {0};
    Error cause;
    bool is_readable = look_up(cache, path, id, &trained, &cause);
    if (is_readable && !trained)
        return true;
    // Training again gives the same results, so a failure here is only a loss of time.
    if (!is_readable || !archive_load(&cache->archive, trained, LOAD_ALL, &results, &cause)) {
        buffer_printf(warnings, "run %016" PRIx64 " cannot reuse a policy and is trained: %s\n", id,
                      cause.message);
        return true;
    }

    // The run's times include the training, so that they compare with those of other runs. The
    // curves have only its wall time, from which the CPU time is scaled.
    double seconds = results.points_done > 0 ? results.elapsed[results.points_done - 1] : 0;
    double cpu_per_wall =
        trained->wall_seconds > 0 ? trained->cpu_seconds / trained->wall_seconds : 1;
    if (!run_reuse_training(run, &results, error))
        return false;
    run->wall_seconds = seconds;
    run->cpu_seconds = seconds * cpu_per_wall;
    return true;
}

void reuse_cache_free(ReuseCache *cache) {
    buffer_free(&cache->reuses);
    id_map_free(&cache->reuse_of);
    archive_close(&cache->archive);
}
