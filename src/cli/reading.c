#include "cli/reading.h"

#include <stdio.h>
#include <string.h>

void reading_warn(const Buffer *lines) {
    for (const char *line = buffer_text(lines); *line;) {
        int length = (int)strcspn(line, "\n");
        fprintf(stderr, "drover: warning: %.*s\n", length, line);
        line += length + (line[length] != '\0');
    }
}

bool reading_open(Archive *archive, const char *path, Error *error) {
    if (!archive_open(archive, path, error))
        return false;
    reading_warn(&archive->warnings);
    return true;
}

static bool choose(const Arguments *arguments, const Archive *archive, Selection *selection,
                   Error *error) {
    bool of_evaluations = arguments_have(arguments, "evaluations");
    const Table *table = of_evaluations ? &archive->evaluations : &archive->runs;
    if (of_evaluations && table->count == 0)
        return error_set(error, ERROR_INPUT,
                         "'%s' has no further evaluations; 'drover eval' adds them", archive->path);
    if (!selection_create(selection, archive, table, table->count, error))
        return false;
    const char *condition;
    for (int i = 0; (condition = arguments_text_at(arguments, "where", i)); i++) {
        if (!selection_narrow(selection, condition, error))
            return error_prefix(error, "--where");
        if (selection->count == 0)
            return error_set(error, ERROR_INPUT, "--where '%.200s' leaves none of the %d in '%s'",
                             condition, table->count, archive->path);
    }
    return true;
}

bool reading_execute(const Arguments *arguments, SelectionUser *use, Error *error) {
    Archive archive;
    if (!reading_open(&archive, arguments->operands[0], error))
        return false;
    Selection selection = {0};
    bool ok = choose(arguments, &archive, &selection, error) && use(arguments, &selection, error);
    selection_free(&selection);
    archive_close(&archive);
    return ok;
}
