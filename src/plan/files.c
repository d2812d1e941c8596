#include "plan/files.h"

#include <stdio.h>
#include <string.h>

#include "base/unicode.h"
#include "plan/plan_limits.h"

static bool check_size(const char *path, size_t size, int max_mib, const char *what, Error *error) {
    if (size <= (size_t)max_mib << 20)
        return true;
    return error_set(error, ERROR_INPUT, "%s: larger than the limit of %d MiB for %s", path,
                     max_mib, what);
}

bool plan_check_size(const char *path, size_t size, Error *error) {
    return check_size(path, size, LIMIT_FILE_MIB, "an experiment", error);
}

// Stops soon after the limit, so that the caller can refuse an endless stream too.
static bool read_stream(FILE *stream, const char *path, int max_mib, Buffer *bytes, Error *error) {
    char block[16384];
    for (size_t total = 0; !feof(stream) && total <= (size_t)max_mib << 20;) {
        size_t size = fread(block, 1, sizeof block, stream);
        if (ferror(stream))
            return error_set_errno(error, ERROR_INPUT, "cannot read '%s'", path);
        buffer_append(bytes, block, size);
        total += size;
    }
    return buffer_check(bytes, error);
}

static bool read_file(const char *path, int max_mib, Buffer *bytes, Error *error) {
    FILE *stream = fopen(path, "rbe");
    if (!stream)
        return error_set_errno(error, ERROR_INPUT, "cannot read '%s'", path);
    bool ok = read_stream(stream, path, max_mib, bytes, error);
    fclose(stream);
    return ok;
}

bool plan_read_file(const char *path, Buffer *bytes, Error *error) {
    size_t start = bytes->size;
    bool ok = strcmp(path, "-") == 0 ? read_stream(stdin, path, LIMIT_FILE_MIB, bytes, error)
                                     : read_file(path, LIMIT_FILE_MIB, bytes, error);
    if (!ok)
        return false;
    // An archive is the likeliest wrong file, since the other commands take one.
    if (bytes->size - start >= 4 && memcmp(bytes->data + start, "\211HDF", 4) == 0)
        return error_set(error, ERROR_INPUT, "%s: an HDF5 file, not an experiment's YAML file",
                         path);
    return plan_check_size(path, bytes->size - start, error);
}

const char *node_path(const Node *node, const char *path, Arena *arena) {
    const char *slash = node->line > 0 && path[0] != '/' ? strrchr(node->origin, '/') : NULL;
    int folder_length = slash ? (int)(slash + 1 - node->origin) : 0;
    return arena_printf(arena, "%.*s%s", folder_length, node->origin, path);
}

bool node_read_named_file(const Node *node, Buffer *text, Error *error) {
    Arena scratch = {0};
    Buffer bytes = {0};
    const char *path = node_path(node, node->text, &scratch);
    bool ok =
        arena_check(&scratch, error) && read_file(path, LIMIT_NAMED_FILE_MIB, &bytes, error) &&
        check_size(path, bytes.size, LIMIT_NAMED_FILE_MIB, "a parameter's file", error) &&
        unicode_decode(path, buffer_text(&bytes), bytes.size, UNICODE_FOR_PARSING, text, error);
    buffer_free(&bytes);
    arena_free(&scratch);
    return ok;
}
