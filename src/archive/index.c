// The same entry may be named by the plan, by several journals and by the HDF5 file, and after a
// kill they can disagree. The two rules that settle this are `outranks` for outcomes and `is_later`
// for reports of progress.
//
// The tables grow in Buffers, and the pointers in Archive are set again after each append. Texts
// and scalars lie in the arena, so they never move.
#include "archive/index.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "archive/description.h"
#include "base/hash.h"
#include "studies/registry.h"

bool index_create(Archive *archive, const char *path, Error *error) {
    *archive = (Archive){.index = calloc(1, sizeof(RunIndex))};
    if (!archive->index)
        return error_out_of_memory(error);
    archive->path = arena_copy_text(&archive->index->arena, path);
    if (archive->path)
        return true;
    index_free(archive);
    return error_out_of_memory(error);
}

bool index_describe_study(Archive *archive, const char *description, const char *source,
                          Error *error) {
    RunIndex *index = archive->index;
    Error difference;
    // Each journal repeats the description, and only the first is kept.
    Arena scratch = {0};
    const Study *stored =
        description_read(description, archive->study ? &scratch : &index->arena, error);
    bool ok = stored != NULL;
    if (!ok) {
        error_write_prefix(error, "'%s'", source);
    } else if (!archive->study) {
        bool is_given = index->given && description_check_same(stored, index->given, &difference);
        archive->study = is_given ? index->given : stored;
        archive->revision = stored->revision;
    } else if (stored->code_hash != archive->study->code_hash) {
        ok = error_set(error, ERROR_INPUT,
                       "'%s' was made by other code than the rest of this output; move one of them "
                       "away",
                       source);
    }
    arena_free(&scratch);
    return ok;
}

bool index_set_study(Archive *archive, StudyVersion version, const char *source, Error *error) {
    if (!archive->study) {
        archive->study = registry_find(version.study, error);
        archive->revision = version.revision;
        if (!archive->study)
            return error_prefix(error, "'%s' may need a newer Drover", source);
        return true;
    }
    if (strcmp(version.study, archive->study->name) == 0 && version.revision == archive->revision)
        return true;
    return error_set(error, ERROR_INPUT,
                     "'%s' holds revision %d of '%s', but the rest of this output holds revision "
                     "%d of '%s'; move one of them away",
                     source, version.revision, version.study, archive->revision,
                     archive->study->name);
}

bool index_add_experiment(Archive *archive, const Experiment *experiment, int place, Error *error) {
    for (int i = 0; i < archive->experiment_count; i++)
        if (experiment_equal(&archive->experiments[i], experiment))
            return true;
    RunIndex *index = archive->index;
    Experiment copy = {arena_copy_text(&index->arena, experiment->name),
                       arena_copy_text(&index->arena, experiment->text),
                       arena_copy_text(&index->arena, experiment->overrides)};
    buffer_extend(&index->experiments, sizeof copy);
    if (!arena_check(&index->arena, error) || !buffer_check(&index->experiments, error))
        return false;
    archive->experiments = BUFFER_ITEMS(&index->experiments, Experiment);
    for (int i = archive->experiment_count++; i > place; i--)
        archive->experiments[i] = archive->experiments[i - 1];
    archive->experiments[place] = copy;
    return true;
}

Entry *index_find(const Archive *archive, uint64_t id) {
    int at = id_map_find(&archive->index->runs.by_id, id);
    if (at >= 0)
        return &archive->runs.entries[at];
    at = id_map_find(&archive->index->evaluations.by_id, id);
    return at >= 0 ? &archive->evaluations.entries[at] : NULL;
}

// Returns the index of the key's configuration, or -1. All seeds of a configuration share it, so it
// is looked up by the id that seed 0 would have.
static int add_configuration(Archive *archive, RunTable *table, TableStorage *storage,
                             const RunKey *key, Error *error) {
    uint64_t id = run_key_id(archive->study,
                             &(RunKey){.settings = key->settings, .overrides = key->overrides});
    int at = id_map_find(&storage->by_settings, id);
    if (at >= 0)
        return at;
    Arena *arena = &archive->index->arena;
    Configuration added = {.settings = arena_copy_text(arena, key->settings)};
    added.overrides = key->overrides ? arena_copy_text(arena, key->overrides) : NULL;
    added.config = run_key_config(archive->study, key, arena, error);
    if (!added.config) {
        error_write_prefix(error, "'%s' has a run that may need a newer Drover", archive->path);
        return -1;
    }
    buffer_append(&storage->configurations, &added, sizeof added);
    table->configurations = BUFFER_ITEMS(&storage->configurations, Configuration);
    if (!arena_check(arena, error) || !buffer_check(&storage->configurations, error) ||
        !id_map_add(&storage->by_settings, id, table->configuration_count, error))
        return -1;
    return table->configuration_count++;
}

// `run` is the index of an evaluation's run, and -1 for a run.
static Entry *append_entry(Archive *archive, const RunKey *key, int run, Error *error) {
    RunIndex *index = archive->index;
    RunTable *table = key->overrides ? &archive->evaluations : &archive->runs;
    TableStorage *storage = key->overrides ? &index->evaluations : &index->runs;
    Entry entry = entry_blank();
    entry.id = run_key_id(archive->study, key);
    entry.run = run;
    entry.configuration = add_configuration(archive, table, storage, key, error);
    if (entry.configuration < 0)
        return NULL;
    const Configuration *configuration = &table->configurations[entry.configuration];
    entry.key = (RunKey){configuration->settings, key->seed, configuration->overrides, key->parent};
    int scalar_count = archive->study->results.scalar_count;
    entry.scalars = ARENA_ARRAY(&index->arena, double, scalar_count);
    for (int i = 0; entry.scalars && i < scalar_count; i++)
        entry.scalars[i] = NAN;
    buffer_append(&storage->entries, &entry, sizeof entry);
    table->entries = BUFFER_ITEMS(&storage->entries, Entry);
    if (!arena_check(&index->arena, error) || !buffer_check(&storage->entries, error) ||
        !id_map_add(&storage->by_id, entry.id, table->count, error))
        return NULL;
    return &table->entries[table->count++];
}

Entry *index_add(Archive *archive, const RunKey *key, Error *error) {
    Entry *entry = index_find(archive, run_key_id(archive->study, key));
    if (entry)
        return entry;
    if (!key->overrides)
        return append_entry(archive, key, -1, error);

    // An evaluation refers to its run, which is added first if need be.
    RunKey run_key = run_key_of_run(*key);
    const Entry *run = index_add(archive, &run_key, error);
    if (!run)
        return NULL;
    return append_entry(archive, key, (int)(run - archive->runs.entries), error);
}

// Points `*text` at the index's own copy. Thousands of runs share a host and a commit, so each
// distinct text is stored once.
static bool keep_text(RunIndex *index, const char **text, Error *error) {
    uint64_t id = hash_text(0, *text);
    int at = id_map_find(&index->by_text, id);
    if (at >= 0) {
        *text = BUFFER_ITEMS(&index->texts, const char *)[at];
        return true;
    }
    at = (int)BUFFER_COUNT(&index->texts, const char *);
    *text = arena_copy_text(&index->arena, *text);
    buffer_append(&index->texts, (const void *)text, sizeof *text);
    return arena_check(&index->arena, error) && buffer_check(&index->texts, error) &&
           id_map_add(&index->by_text, id, at, error);
}

// An outcome's texts lie in its reader's scratch memory, so the index needs copies.
static bool keep_texts(RunIndex *index, Entry *entry, Error *error) {
    Provenance *origin = &entry->provenance;
    const char **texts[] = {&entry->message, &origin->host,    &origin->cpu,    &origin->simd,
                            &origin->job,    &origin->version, &origin->commit, &origin->libraries};
    for (int i = 0; i < COUNT_OF(texts); i++)
        if (!keep_text(index, texts[i], error))
            return false;
    return true;
}

// A result outranks all else, and any two results of a run are the same, so the first stays. A
// failure or a drop counts unless a later launch has taken the run up again or was told to retry
// it.
static bool outranks(const Entry *outcome, const Entry *known) {
    if (known->status == STATUS_DONE)
        return false;
    // A race can take up a run that it has dropped, but never drops one that has failed.
    if (outcome->status == STATUS_DROPPED && known->status == STATUS_FAILED &&
        outcome->launch == known->launch)
        return false;
    return outcome->status == STATUS_DONE ||
           outcome->launch >= MAX(known->first_launch, known->launch);
}

void index_replace(Entry *entry, Entry outcome) {
    outcome.id = entry->id;
    outcome.key = entry->key;
    outcome.configuration = entry->configuration;
    outcome.run = entry->run;
    outcome.first_launch = entry->first_launch;
    outcome.scalars = entry->scalars;
    *entry = outcome;
}

// An outcome names its run in full, so it adds the entry even where the plan is lost.
bool index_add_outcome(Archive *archive, const Entry *outcome, Error *error) {
    archive->job.launch = MAX(archive->job.launch, outcome->launch);
    Entry *entry = index_add(archive, &outcome->key, error);
    if (!entry)
        return false;
    if (!outranks(outcome, entry))
        return true;
    index_replace(entry, *outcome);
    if (entry->status == STATUS_DONE)
        for (int i = 0; i < archive->study->results.scalar_count; i++)
            entry->scalars[i] = outcome->scalars[i];
    return keep_texts(archive->index, entry, error);
}

// Launches are compared first, since the clocks of nodes differ. Within a launch, one rank's
// reports are read in the order in which it wrote them, and only those of different ranks are
// compared by time.
static bool is_later(const Entry *progress, const Entry *known) {
    if (progress->launch != known->launch)
        return progress->launch > known->launch;
    return known->status == STATUS_PENDING &&
           (progress->rank == known->rank || progress->reported >= known->reported);
}

void index_add_progress(Archive *archive, const Entry *progress) {
    archive->job.launch = MAX(archive->job.launch, progress->launch);

    // A report has only an id and never adds an entry. Removing runs depends on that.
    Entry *entry = index_find(archive, progress->id);
    if (!entry || entry->status != STATUS_PENDING || progress->launch < entry->first_launch)
        return;
    bool is_news = is_later(progress, entry);
    if (is_news) {
        entry->launch = progress->launch;
        entry->rank = progress->rank;
        entry->reported = progress->reported;
        entry->interrupted = progress->interrupted;
    }
    // The record of a start does not know yet how far the run is, and has -1 as its saved steps.
    if (progress->saved_steps >= 0 && (is_news || progress->saved_steps > entry->saved_steps)) {
        entry->steps = progress->steps;
        entry->saved_steps = progress->saved_steps;
        entry->cpu_seconds = progress->cpu_seconds;
        entry->wall_seconds = progress->wall_seconds;
    }
}

// Returns the index's own copy of the rows and of their texts, or NULL.
static void *keep_rows(RunIndex *index, const RowLayout *layout, const void *rows, int count,
                       Error *error) {
    char *copy = arena_allocate(&index->arena, (size_t)count, layout->row_size);
    if (!arena_check(&index->arena, error))
        return NULL;
    for (size_t at = 0; at < (size_t)count * layout->row_size; at += layout->row_size) {
        memcpy(copy + at, (const char *)rows + at, layout->row_size);
        for (const RecordField *field = layout->fields;
             field < layout->fields + layout->field_count; field++)
            if (field->type == FIELD_TEXT &&
                !keep_text(index, (const char **)(void *)(copy + at + field->offset), error))
                return NULL;
    }
    return copy;
}

static bool resolve_entrants(Archive *archive, Error *error) {
    RaceRecord *race = archive->race;
    Arena *arena = &archive->index->arena;
    RunTable *table = &race->table;
    table->configuration_count = race->counts[RACE_ENTRANTS];
    table->configurations = ARENA_ARRAY(arena, Configuration, table->configuration_count);
    if (!arena_check(arena, error))
        return false;
    for (int i = 0; i < table->configuration_count; i++) {
        RunKey key = {.settings = race_entrants(race)[i].settings};
        table->configurations[i] = (Configuration){
            .settings = key.settings, .config = run_key_config(archive->study, &key, arena, error)};
        if (!table->configurations[i].config)
            return error_prefix(error, "'%s' has a race that may need a newer Drover",
                                archive->path);
    }
    return true;
}

bool index_set_race(Archive *archive, const RaceRecord *race, Error *error) {
    if (archive->race)
        return true;
    if (!race_record_is_sound(race) || race_record_metric(race, archive->study) < 0)
        return error_set(error, ERROR_INPUT,
                         "the race in '%s' does not add up; it is damaged, or needs a newer Drover",
                         archive->path);
    RunIndex *index = archive->index;
    const RaceHead *head = keep_rows(index, &race_head_layout, &race->head, 1, error);
    RaceRecord *kept = archive->race = ARENA_NEW(&index->arena, RaceRecord);
    if (!head || !arena_check(&index->arena, error))
        return false;
    kept->head = *head;
    for (RaceTable table = 0; table < RACE_TABLE_COUNT; table++) {
        kept->counts[table] = race->counts[table];
        kept->rows[table] =
            keep_rows(index, &race_layouts[table], race->rows[table], race->counts[table], error);
        if (!kept->rows[table])
            return false;
    }
    for (int i = 0; i < kept->counts[RACE_TRIALS]; i++) {
        uint64_t run = race_trials(kept)[i].run;
        if (!archive_trial_of(archive, run) && !id_map_add(&kept->trial_of_run, run, i, error))
            return false;
    }
    return resolve_entrants(archive, error);
}

StageValue *index_find_stage_value(const Archive *archive, uint64_t run, int point,
                                   const char *metric) {
    int at = id_map_find(&archive->index->stage_value_by_id, stage_value_id(run, point, metric));
    return at >= 0 ? &archive->stage_values[at] : NULL;
}

bool index_add_stage_value(Archive *archive, const StageValue *value, Error *error) {
    RunIndex *index = archive->index;
    StageValue *known = index_find_stage_value(archive, value->run, value->point, value->metric);
    if (known) {
        known->was_asked |= value->was_asked;
        return true;
    }
    StageValue copy = *value;
    if (!keep_text(index, &copy.metric, error))
        return false;
    buffer_append(&index->stage_values, &copy, sizeof copy);
    archive->stage_values = BUFFER_ITEMS(&index->stage_values, StageValue);
    return buffer_check(&index->stage_values, error) &&
           id_map_add(&index->stage_value_by_id, stage_value_id(copy.run, copy.point, copy.metric),
                      archive->stage_value_count++, error);
}

void index_complete_race(Archive *archive) {
    const RaceRecord *race = archive->race;
    int metric = race ? race_record_metric(race, archive->study) : -1;
    for (int i = 0; race && i < race->counts[RACE_TRIALS]; i++) {
        TrialRow *trial = &race_trials(race)[i];
        const Entry *entry = index_find(archive, trial->run);
        StageValue *staged =
            index_find_stage_value(archive, trial->run, trial->point, race->head.metric);
        if (staged)
            staged->was_asked = true;
        bool has_ended = entry && (entry->status == STATUS_FAILED ||
                                   (entry->status == STATUS_DONE && trial->point == 0));
        if (trial->is_measured || !(staged || has_ended))
            continue;
        double value = staged ? staged->value : entry->scalars[metric];
        trial->is_measured = true;
        trial->value = isfinite(value) ? value : NAN;
    }
}

static void table_storage_free(TableStorage *storage) {
    buffer_free(&storage->entries);
    buffer_free(&storage->configurations);
    id_map_free(&storage->by_id);
    id_map_free(&storage->by_settings);
}

void index_free(Archive *archive) {
    RunIndex *index = archive->index;
    if (index) {
        table_storage_free(&index->runs);
        table_storage_free(&index->evaluations);
        buffer_free(&index->experiments);
        buffer_free(&index->stage_values);
        id_map_free(&index->stage_value_by_id);
        if (archive->race)
            id_map_free(&archive->race->trial_of_run);
        buffer_free(&index->texts);
        buffer_free(&index->damaged);
        id_map_free(&index->by_text);
        loader_close(&index->loader);
        arena_free(&index->arena);
        free(index);
    }
    buffer_free(&archive->warnings);
    *archive = (Archive){0};
}
