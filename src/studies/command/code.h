// What counts as the code of a user's program: the words of its command, the contents of the files
// that those name, and any further files that the user lists. The hash does not depend on where the
// files lie, nor on which installation of an interpreter runs them.
#pragma once

#include <stdint.h>

#include "base/arena.h"

typedef struct CodeFile CodeFile;
struct CodeFile {
    const char *path; // absolute
    uint64_t hash;
    CodeFile *next;
};

// Starts as {0}.
typedef struct {
    uint64_t hash;
    CodeFile *files;
} Code;

// Relative paths start at `directory`. The files in `ignored`, which ends with NULL, count by name.
MUST_CHECK bool code_add_word(Code *code, const char *word, bool is_program, const char *directory,
                              const char *const *ignored, Arena *arena, Error *error);
// Adds the files that match a pattern with * and ?, of which there must be at least one.
MUST_CHECK bool code_add_files(Code *code, const char *pattern, const char *directory, Arena *arena,
                               Error *error);
// For messages: "its command, train.py, settings.ini". NULL when memory is short.
const char *code_describe(const Code *code, Arena *arena);
// Names, with ERROR_STOPPED, a file that no longer has the contents with which it was added.
MUST_CHECK bool code_check_unchanged(const Code *code, Error *error);
