#include "cli/one_run.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "archive/files.h"

const Entry *one_run_choose(const Arguments *arguments, const Selection *selection, Error *error) {
    const char *id = arguments_text(arguments, "run");
    const Entry *run = id ? archive_find_text(selection->archive, id, error) : NULL;
    if (id && !run)
        return NULL;
    const Entry *unfinished = NULL;
    for (int i = 0; i < selection->count; i++) {
        const Entry *entry = selection->entries[i];
        if (run && entry_run(selection->archive, entry) != run)
            continue;
        if (entry->status == STATUS_DONE)
            return entry;
        unfinished = entry;
    }
    if (!run)
        error_write(error, ERROR_INPUT, "none of these runs is done; see 'drover status'");
    else if (unfinished)
        error_write(error, ERROR_INPUT, "run %s is not done: it is %s", id,
                    unfinished->status == STATUS_FAILED ? "one that failed" : "pending");
    else
        error_write(error, ERROR_INPUT, "--where or --evaluations leaves nothing of run %s", id);
    return NULL;
}

bool one_run_draw(const Selection *selection, const Entry *entry, const StudyView *view,
                  int episode, Scene *scene, Error *error) {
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
    bool ok =
        view ? view->draw(&setup, scene, error) : study->replay(&setup, episode, scene, error);
    results_free(&results);
    return ok;
}

void one_run_stem(const Arguments *arguments, Buffer *path) {
    const char *archive = arguments->operands[0], *dot = strrchr(archive, '.');
    buffer_append(path, archive,
                  dot && strcmp(dot, ".h5") == 0 ? (size_t)(dot - archive) : strlen(archive));
}

bool one_run_check_output(const Archive *archive, const char *path, Error *error) {
    struct stat input, output;
    if (stat(archive->path, &input) == 0 && stat(path, &output) == 0 &&
        input.st_dev == output.st_dev && input.st_ino == output.st_ino)
        return error_set(error, ERROR_INPUT, "'%.400s' is the archive; choose another output",
                         path);
    return true;
}

bool one_run_write(const char *path, const Buffer *bytes, Error *error) {
    FILE *file = fopen(path, "wb");
    if (!file)
        return file_write_error(path, error);
    bool ok = fwrite(buffer_text(bytes), 1, bytes->size, file) == bytes->size;
    if (fclose(file) != 0 || !ok)
        return file_write_error(path, error);
    puts(path);
    return true;
}
