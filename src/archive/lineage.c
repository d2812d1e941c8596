#include "archive/lineage.h"

#include <inttypes.h>
#include <string.h>

#include "archive/selection.h"
#include "base/text.h"

// A policy may move to a changed version of a user's environment, so the code need not be the same.
static bool list_parents(const Archive *archive, const ParentQuery *query, const Study *study,
                         Selection *selection, Buffer *runs, Arena *arena, Error *error) {
    if (strcmp(archive->study->name, study->name) != 0 || archive->revision != study->revision)
        return error_set(error, ERROR_INPUT,
                         "'%s' holds revision %d of '%s', not revision %d of '%s'", archive->path,
                         archive->revision, archive->study->name, study->revision, study->name);
    if (!selection_create(selection, archive, &archive->runs, archive->runs.count, error))
        return false;
    selection->is_strict = true;
    if (!selection_narrow_all(selection, query->where, error))
        return error_prefix(error, "where");
    const Entry *named = query->run ? archive_find_text(archive, query->run, error) : NULL;
    if (query->run && !named)
        return false;
    for (int i = 0; i < selection->count; i++) {
        const Entry *entry = selection->entries[i];
        if (entry->status != STATUS_DONE || entry->location.tensors == 0 ||
            (named && entry != named))
            continue;
        ParentRun run = {.settings = arena_copy_text(arena, entry->key.settings),
                         .seed = entry->key.seed,
                         .id = entry->id,
                         .digest = entry->digest};
        buffer_append(runs, &run, sizeof run);
    }
    if (runs->size == 0 && !runs->failed)
        return error_set(error, ERROR_INPUT, "'%s' has no such run that is done and has a policy",
                         archive->path);
    return arena_check(arena, error);
}

bool lineage_read_parents(const ParentQuery *query, const Study *study, Buffer *runs, Arena *arena,
                          Error *error) {
    Archive archive;
    if (!archive_open(&archive, query->archive, error))
        return false;
    Selection selection = {0};
    bool ok = list_parents(&archive, query, study, &selection, runs, arena, error);
    selection_free(&selection);
    archive_close(&archive);
    return ok;
}

bool lineage_load_parent(Archive *parents, const char *path, const RunKey *key, Results *results,
                         Error *error) {
    if (!parents->index && !archive_open(parents, path, error))
        return false;
    const Entry *parent = archive_find(parents, key->parent.id);
    if (!parent || parent->status != STATUS_DONE || parent->digest != key->parent.digest)
        return error_set(error, ERROR_FAILURE,
                         "its parent, run %016" PRIx64 ", is no longer in '%s'", key->parent.id,
                         path);
    return archive_load(parents, parent, LOAD_ALL, results, error);
}
