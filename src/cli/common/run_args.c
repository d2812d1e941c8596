// Chooses the one run that `drover replay` or `drover policy` works on, simulates it again, and
// names the output.
//
// Choosing takes care because --where also keeps the runs in which its parameter has no effect.
// That suits a summary, where a baseline belongs beside every value. But someone who asks for a
// replay with alpha=2 must not silently get a run that has no alpha.
#include "cli/common/run_args.h"

#include <stdio.h>
#include <string.h>

#include "archive/workdir/files.h"
#include "studies/config.h"

// Whether the other parameters that --where names are what takes this one's effect away, as
// `architecture=transformer` does for `alpha`. The user has then asked for such a run. To find out,
// the entry's values of those parameters are copied into a configuration in which this one has an
// effect.
static bool is_switched_off(const Selection *selection, NamedParam named, const Entry *entry,
                            const void *defaults, void *scratch) {
    const RunTable *table = named.of_training ? &selection->archive->runs : selection->table;

    // Start from a configuration in which the parameter has an effect, or else from the defaults.
    int affected = 0;
    while (affected < table->configuration_count &&
           !param_applies(named.param, table->configurations[affected].config))
        affected++;
    const void *start =
        affected < table->configuration_count ? table->configurations[affected].config : defaults;
    if (!param_applies(named.param, start))
        return false;

    // Copy in the entry's values of the named parameters, and see whether the effect is gone.
    memcpy(scratch, start, selection->archive->study->config_size);
    const void *config = named_config(selection, named, entry);
    for (size_t i = 0; i < BUFFER_COUNT(&selection->named, NamedParam); i++) {
        const Param *other = BUFFER_ITEMS(&selection->named, NamedParam)[i].param;
        if (param_applies(other, config))
            param_copy(other, scratch, config);
    }
    return !param_applies(named.param, scratch);
}

// Returns a parameter that --where asks for and that has no effect in the entry, or NULL.
static const Param *missed_param(const Selection *selection, const Entry *entry,
                                 const void *defaults, void *scratch) {
    for (size_t i = 0; i < BUFFER_COUNT(&selection->named, NamedParam); i++) {
        NamedParam named = BUFFER_ITEMS(&selection->named, NamedParam)[i];
        if (!param_applies(named.param, named_config(selection, named, entry)) &&
            !is_switched_off(selection, named, entry, defaults, scratch))
            return named.param;
    }
    return NULL;
}

// Without --run, the choice is the first done entry in which every condition means something.
static const Entry *choose_by_conditions(const Selection *selection, Error *error) {
    Arena arena = {0};
    const void *defaults = config_create(selection->archive->study, &arena, error);
    void *scratch = config_create(selection->archive->study, &arena, error);
    if (!defaults || !scratch) {
        arena_free(&arena);
        return NULL;
    }
    const Entry *chosen = NULL;
    const Param *missed = NULL;
    bool any_fits = false, are_several = false;
    for (int i = 0; i < selection->count; i++) {
        const Entry *entry = selection->entries[i];
        missed = missed_param(selection, entry, defaults, scratch);
        if (missed)
            continue;
        any_fits = true;
        if (!chosen && entry->status == STATUS_DONE)
            chosen = entry;
        if (chosen && entry->configuration != chosen->configuration)
            are_several = true;
    }
    arena_free(&arena);
    if (missed && !any_fits)
        error_write(error, ERROR_INPUT,
                    "no run has the value that --where gives for '%s': it has no effect in those "
                    "that are left",
                    missed->name);
    else if (!chosen)
        error_write(error, ERROR_INPUT, "none of these runs is done; see 'drover status'");
    else if (are_several && selection->named.size > 0)
        fputs("drover: note: several configurations meet --where; this is the first\n", stderr);
    return chosen;
}

const Entry *choose_run(const Arguments *arguments, const Selection *selection, Error *error) {
    const char *id = arguments_text(arguments, "run");
    if (!id)
        return choose_by_conditions(selection, error);
    const Entry *run = archive_find_text(selection->archive, id, error);
    if (!run)
        return NULL;

    // With --evaluations a run has several entries, and the first that is done is taken.
    const Entry *unfinished = NULL;
    for (int i = 0; i < selection->count; i++) {
        const Entry *entry = selection->entries[i];
        if (entry_run(selection->archive, entry) != run)
            continue;
        if (entry->status == STATUS_DONE)
            return entry;
        unfinished = entry;
    }
    if (unfinished)
        error_write(error, ERROR_INPUT, "run %s is not done: it is %s", id,
                    unfinished->status == STATUS_FAILED ? "one that failed"
                                                        : status_name(unfinished->status));
    else
        error_write(error, ERROR_INPUT, "--where or --evaluations leaves nothing of run %s", id);
    return NULL;
}

// An archive stores no trajectories. The scene is simulated again from the seed and the policy,
// which gives the same episode only at the same revision of the study.
bool draw_run(const Selection *selection, const Entry *entry, const StudyView *view, int episode,
              Scene *scene, Error *error) {
    const Archive *archive = selection->archive;
    const Study *study = archive->study;
    if (archive->revision != study->revision)
        return error_set(error, ERROR_INPUT,
                         "these runs are of revision %d of '%s', which this Drover, at revision "
                         "%d, cannot simulate again",
                         archive->revision, study->name, study->revision);
    Results results;
    if (!archive_load(archive, entry_run(archive, entry), LOAD_ALL, &results, error))
        return false;
    RunSetup setup = {.config = entry_config(selection->table, entry),
                      .seed = entry->key.seed,
                      .policy = &results.policy};
    bool ok;
    if (view)
        ok = view->draw(&setup, scene, error);
    else
        ok = study->replay(&setup, episode, scene, error);
    results_free(&results);
    return ok;
}

void append_archive_stem(const Arguments *arguments, Buffer *path) {
    const char *archive = arguments->operands[0], *dot = strrchr(archive, '.');
    if (dot && strcmp(dot, ".h5") == 0)
        buffer_append(path, archive, (size_t)(dot - archive));
    else
        buffer_append_text(path, archive);
}

bool choose_output_path(const Arguments *arguments, const Archive *archive, const char *suffix,
                        Buffer *path, Error *error) {
    const char *given = arguments_text(arguments, "output");
    if (given) {
        buffer_append_text(path, given);
    } else {
        append_archive_stem(arguments, path);
        buffer_append_text(path, suffix);
    }
    if (!buffer_check(path, error))
        return false;
    if (is_same_archive(archive->path, buffer_text(path)))
        return error_set(error, ERROR_INPUT, "'%.400s' is the archive; choose another output",
                         buffer_text(path));
    return true;
}

// The file is written in place, not renamed into place, so that it may be a device or a pipe.
bool write_output_file(const char *path, const Buffer *bytes, Error *error) {
    FILE *file = fopen(path, "wb");
    if (!file)
        return file_write_error(path, error);
    bool ok = fwrite(buffer_text(bytes), 1, bytes->size, file) == bytes->size;
    if (fclose(file) != 0 || !ok)
        return file_write_error(path, error);
    puts(path);
    return true;
}
