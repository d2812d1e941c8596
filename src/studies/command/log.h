// A run's log: the output of its program that is not a report, and Drover's notes on each start and
// end. When the file grows too large, its middle is cut out.
#pragma once

#include <sys/types.h>

#include "base/buffer.h"

enum { LOG_MAX_BYTES = 8 << 20, LOG_LAST_WORDS_BYTES = 300 };

typedef struct {
    char *path;
    int file;
    off_t size;
    Buffer unwritten;
    char tail[LOG_LAST_WORDS_BYTES]; // the end of the program's own output
    size_t tail_size;
} Log;

// Appends to the log in this folder. It stays open until the process ends.
MUST_CHECK bool log_open(Log *log, const char *folder, Error *error);
// Both keep the text in memory until log_flush.
void log_add_output(Log *log, const char *bytes, size_t size);
void log_add_note(Log *log, const char *note);
MUST_CHECK bool log_flush(Log *log, Error *error);
// Appends the program's last lines, as one line.
void log_last_words(const Log *log, Buffer *text);
