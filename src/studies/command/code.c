#include "studies/command/code.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/buffer.h"
#include "base/hash.h"

// Every run reads the files again, and a command may name a large set of data. So only the start of
// a file is hashed, together with its size.
enum { HASHED_BYTES = 64 << 20 };

// Programs that run other programs, without their version numbers.
static const char *const interpreters[] = {
    "python", "pypy", "uv",  "conda", "Rscript", "julia", "matlab", "octave", "java",    "node",
    "ruby",   "perl", "lua", "sh",    "bash",    "zsh",   "env",    "mpirun", "mpiexec",
};

static const char *base_name(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

// "python" for ".venv/bin/python3.11"; NULL if the word names no interpreter.
static const char *find_interpreter(const char *word) {
    const char *name = base_name(word);
    for (int i = 0; i < COUNT_OF(interpreters); i++) {
        size_t length = strlen(interpreters[i]);
        if (strncmp(name, interpreters[i], length) == 0 &&
            name[length + strspn(name + length, "0123456789.")] == '\0')
            return interpreters[i];
    }
    return NULL;
}

static bool is_file(const char *path) {
    struct stat facts;
    return stat(path, &facts) == 0 && S_ISREG(facts.st_mode);
}

static bool hash_file(const char *path, uint64_t *hash, Error *error) {
    FILE *file = fopen(path, "rbe");
    struct stat facts;
    bool ok = file && fstat(fileno(file), &facts) == 0;
    *hash = ok ? hash_number(0, (uint64_t)facts.st_size) : 0;
    char block[1 << 16];
    for (size_t total = 0; ok && !feof(file) && total < HASHED_BYTES; total += sizeof block) {
        *hash = hash_bytes(*hash, block, fread(block, 1, sizeof block, file));
        ok = !ferror(file);
    }
    if (!ok)
        error_write_errno(error, ERROR_INPUT, "cannot read '%.600s'", path);
    if (file)
        fclose(file);
    return ok;
}

// `path` must last. A file that is there already adds only its name.
static bool add_file(Code *code, const char *path, Arena *arena, Error *error) {
    code->hash = hash_text(code->hash, base_name(path));
    CodeFile **end = &code->files;
    for (; *end; end = &(*end)->next)
        if (strcmp((*end)->path, path) == 0)
            return true;
    CodeFile *file = ARENA_NEW(arena, CodeFile);
    if (!arena_check(arena, error) || !hash_file(path, &file->hash, error))
        return false;
    file->path = path;
    code->hash = hash_number(code->hash, file->hash);
    *end = file;
    return true;
}

// A word names a file as a whole, or after its first "=". A program's name without a slash is
// looked up on the PATH, and so names no file here.
bool code_add_word(Code *code, const char *word, bool is_program, const char *directory,
                   const char *const *ignored, Arena *arena, Error *error) {
    const char *interpreter = find_interpreter(word), *equals = strchr(word, '=');
    const char *names[] = {word, equals ? equals + 1 : NULL, NULL};
    bool may_be_file = !interpreter && (!is_program || strchr(word, '/'));
    for (const char *const *name = names; may_be_file && *name; name++) {
        const char *path = **name == '/' ? arena_copy_text(arena, *name)
                                         : arena_printf(arena, "%s/%s", directory, *name);
        if (!arena_check(arena, error))
            return false;
        bool is_ignored = false;
        for (const char *const *other = ignored; *other; other++)
            is_ignored |= strcmp(*other, *name) == 0;
        if (!is_ignored && is_file(path)) {
            code->hash = hash_bytes(code->hash, word, (size_t)(*name - word));
            return add_file(code, path, arena, error);
        }
    }
    code->hash = hash_text(code->hash, interpreter ? interpreter : word);
    return true;
}

static int compare_paths(const void *a, const void *b) {
    return strcmp(*(char *const *)a, *(char *const *)b);
}

// The order of glob's own sorting would depend on the locale.
static bool add_matches(Code *code, const glob_t *matches, int *count, Arena *arena, Error *error) {
    qsort((void *)matches->gl_pathv, matches->gl_pathc, sizeof(char *), compare_paths);
    for (size_t i = 0; i < matches->gl_pathc; i++) {
        if (!is_file(matches->gl_pathv[i]))
            continue;
        const char *path = arena_copy_text(arena, matches->gl_pathv[i]);
        if (!arena_check(arena, error) || !add_file(code, path, arena, error))
            return false;
        ++*count;
    }
    return true;
}

bool code_add_files(Code *code, const char *pattern, const char *directory, Arena *arena,
                    Error *error) {
    Buffer whole = {0};
    if (pattern[0] != '/') {
        for (const char *c = directory; *c; c++)
            buffer_printf(&whole, "%s%c", strchr("*?[\\", *c) ? "\\" : "", *c);
        buffer_append_text(&whole, "/");
    }
    buffer_append_text(&whole, pattern);
    glob_t matches = {0};
    int count = 0, status = glob(buffer_text(&whole), GLOB_NOSORT, NULL, &matches);
    whole.failed |= status == GLOB_NOSPACE;
    bool ok = buffer_check(&whole, error) &&
              (status != 0 || add_matches(code, &matches, &count, arena, error));
    if (ok && count == 0)
        ok = error_set(error, ERROR_INPUT, "no file matches '%.300s'%s", pattern,
                       status == 0 ? "; name the files in a folder, as in 'model/*.py'" : "");
    globfree(&matches);
    buffer_free(&whole);
    return ok;
}

const char *code_describe(const Code *code, Arena *arena) {
    const char *text = "its command";
    const CodeFile *file = code->files;
    for (; file && text && strlen(text) < 100; file = file->next)
        text = arena_printf(arena, "%s, %s", text, base_name(file->path));
    return file && text ? arena_printf(arena, "%s and more", text) : text;
}

bool code_check_unchanged(const Code *code, Error *error) {
    for (const CodeFile *file = code->files; file; file = file->next) {
        uint64_t hash;
        if (!hash_file(file->path, &hash, error)) {
            error->kind = ERROR_STOPPED;
            return false;
        }
        if (hash != file->hash)
            return error_set(error, ERROR_STOPPED,
                             "'%.600s' was changed while the job ran, so no further run can start; "
                             "undo the change, and run the same command to go on",
                             file->path);
    }
    return true;
}
