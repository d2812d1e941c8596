// The part of store.h that takes in other outputs. What they have finished goes through a journal,
// as if this job had run it, so a merge is as safe from a kill as any job.
#include "archive/store_private.h"

#include <inttypes.h>

#include "archive/journal.h"
#include "base/clock.h"

static bool check_agreement(const Archive *archive, const Table *table, const Archive *other,
                            Error *error) {
    for (int i = 0; i < table->count; i++) {
        const Entry *entry = &table->entries[i], *twin = archive_find(other, entry->id);
        if (entry->status == STATUS_DONE && twin && twin->status == STATUS_DONE &&
            twin->digest != entry->digest)
            return error_set(error, ERROR_INPUT,
                             "run %016" PRIx64 " has different results in '%s' (commit %s) and "
                             "'%s' (commit %s), so they cannot be joined",
                             entry->id, other->path, twin->provenance.commit, archive->path,
                             entry->provenance.commit);
    }
    return true;
}

static bool check_others(const Store *store, const Archive *others, int count, Error *error) {
    for (int i = 0; i < count; i++) {
        if (!store_check_compatible(&others[i], store->study, error))
            return false;
        for (int j = -1; j < i; j++) {
            const Archive *earlier = j < 0 ? &store->archive : &others[j];
            if (!check_agreement(&others[i], &others[i].runs, earlier, error) ||
                !check_agreement(&others[i], &others[i].evaluations, earlier, error))
                return false;
        }
    }
    return true;
}

static bool save_union(Store *store, const Archive *others, int count, Error *error) {
    SavedPlan plan = {.old = &store->archive};
    Job job = {.launch = store->archive.job.launch, .started = clock_unix()};
    for (int i = 0; i < count; i++)
        job.launch += others[i].job.launch;
    saved_plan_begin(&plan, job);
    for (int i = -1; i < count; i++) {
        const Archive *archive = i < 0 ? &store->archive : &others[i];
        for (int j = 0; j < archive->experiment_count; j++)
            saved_plan_add_experiment(&plan, &archive->experiments[j]);
        saved_plan_keep(&plan, &archive->runs, false);
        saved_plan_keep(&plan, &archive->evaluations, false);
    }
    return store_save_plan(store, &plan, error);
}

// Launches are numbered on, so that those of different jobs stay apart.
static bool copy_table(const Store *store, Journal *journal, const Archive *other,
                       const Table *table, int launches_before, Error *error) {
    bool ok = true;
    for (int i = 0; ok && i < table->count; i++) {
        Entry entry = table->entries[i];
        const Entry *known = archive_find(&store->archive, entry.id);
        if (entry.status == STATUS_PENDING || (known && known->status == STATUS_DONE))
            continue;
        Results results = {0};
        entry.launch += launches_before;
        ok = (entry.status != STATUS_DONE ||
              archive_load(other, &entry, LOAD_ALL, &results, error)) &&
             journal_copy(journal, &entry, &results, error);
        results_free(&results);
    }
    return ok;
}

bool store_merge(Store *store, const Archive *others, int count, Error *error) {
    int launches = store->archive.job.launch;
    if (!check_others(store, others, count, error) || !save_union(store, others, count, error))
        return false;
    Journal *journal = journal_open(store->path.text, store->study, 0, launches, error);
    bool ok = journal != NULL;
    for (int i = 0; ok && i < count; i++) {
        ok = copy_table(store, journal, &others[i], &others[i].runs, launches, error) &&
             copy_table(store, journal, &others[i], &others[i].evaluations, launches, error);
        launches += others[i].job.launch;
    }
    Error ignored;
    return journal_close(journal, ok ? error : &ignored) && ok;
}
