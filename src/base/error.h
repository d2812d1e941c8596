// Errors travel up as `false` with a filled Error; only the top layer prints or exits.
#pragma once

#include <stdbool.h>

#include "base/macros.h"

// The values are the program's exit statuses.
typedef enum {
    ERROR_NONE = 0,
    ERROR_FAILURE = 1, // a run failed, or the system refused: memory, I/O, MPI
    ERROR_INPUT = 2,   // the user can mend it: a file, an option, a value
    ERROR_STOPPED = 75,
} ErrorKind;

typedef struct {
    ErrorKind kind;
    char message[1024];
} Error;

void error_write(Error *error, ErrorKind kind, const char *format, ...) PRINTF_LIKE(3);
void error_write_errno(Error *error, ErrorKind kind, const char *format, ...) PRINTF_LIKE(3);
void error_write_prefix(Error *error, const char *format, ...) PRINTF_LIKE(2);

static inline bool error_false(void) {
    return false;
}

// Each of these is false, so that a function can `return error_set(...)`. They are macros so that
// the static analyser sees that too.
#define error_set(...) (error_write(__VA_ARGS__), error_false())
// Appends ": " and the description of errno.
#define error_set_errno(...) (error_write_errno(__VA_ARGS__), error_false())
// Puts context and ": " before the message that is there.
#define error_prefix(...) (error_write_prefix(__VA_ARGS__), error_false())
#define error_out_of_memory(error) error_set(error, ERROR_FAILURE, "out of memory")
