// Small questions about entries and tables, none of which touches a file.
#include "archive/tables.h"

#include <math.h>
#include <string.h>

#include "studies/config.h"

// These words are stored in the HDF5 file.
const char *status_name(Status status) {
    static const char *const names[STATUS_COUNT] = {"pending", "done", "failed", "dropped"};
    return names[status];
}

// An id is a hash of the key, so every job and every machine gives the same run the same id.
uint64_t run_key_id(const Study *study, const RunKey *key) {
    uint64_t run =
        config_child_id(config_run_id(study, key->settings, key->seed), key->parent.digest);
    return key->overrides ? evaluation_id(run, key->overrides) : run;
}

// The study's defaults come first, then the run's settings, and then an evaluation's overrides.
void *run_key_config(const Study *study, const RunKey *key, Arena *arena, Error *error) {
    void *config = config_create(study, arena, error);
    bool ok = config && config_apply(study, config, key->settings, arena, error) &&
              (!key->overrides || config_apply(study, config, key->overrides, arena, error)) &&
              config_resolve(study, config, arena, error);
    return ok ? config : NULL;
}

int archive_format(const Archive *archive) {
    bool has_raced =
        archive->race || run_table_status_counts(&archive->runs).counts[STATUS_DROPPED] > 0;
    return has_raced || study_is_users(archive->study) || run_table_has_parents(&archive->runs) ? 2
                                                                                                : 1;
}

// Times are NaN and texts are empty, which is also how the HDF5 file shows what is missing.
Entry entry_blank(void) {
    return (Entry){.run = -1,
                   .message = "",
                   .cpu_seconds = NAN,
                   .wall_seconds = NAN,
                   .started = NAN,
                   .ended = NAN,
                   .rank = -1,
                   .provenance = {"", "", "", "", "", "", ""}};
}

const void *entry_config(const RunTable *table, const Entry *entry) {
    return table->configurations[entry->configuration].config;
}

const Entry *entry_run(const Archive *archive, const Entry *entry) {
    return entry->run < 0 ? entry : &archive->runs.entries[entry->run];
}

bool experiment_equal(const Experiment *a, const Experiment *b) {
    return strcmp(a->name, b->name) == 0 && strcmp(a->text, b->text) == 0 &&
           strcmp(a->overrides, b->overrides) == 0;
}

StatusCounts run_table_status_counts(const RunTable *table) {
    StatusCounts statuses = {0};
    for (int i = 0; i < table->count; i++) {
        statuses.counts[table->entries[i].status]++;
        if (table->entries[i].status == STATUS_PENDING)
            statuses.saved_steps += table->entries[i].saved_steps;
    }
    return statuses;
}

bool run_table_varies(const RunTable *table, const Param *param) {
    const void *first = NULL;
    for (int i = 0; i < table->configuration_count; i++) {
        const void *config = table->configurations[i].config;
        if (!param_applies(param, config))
            continue;
        if (first && !param_equal(param, first, config))
            return true;
        first = config;
    }
    return false;
}

bool run_table_has_parents(const RunTable *table) {
    for (int i = 0; i < table->count; i++)
        if (table->entries[i].key.parent.digest != 0)
            return true;
    return false;
}
