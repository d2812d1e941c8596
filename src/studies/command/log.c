#include "studies/command/log.h"

#include <ctype.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "base/unicode.h"

// What a cut keeps of the start of the log, and of its end.
enum { KEPT_BYTES = 1 << 20 };

static bool write_error(const Log *log, Error *error) {
    return error_set_errno(error, ERROR_STOPPED, "cannot write '%.800s'", log->path);
}

bool log_open(Log *log, const char *folder, Error *error) {
    *log = (Log){.file = -1};
    if (asprintf(&log->path, "%s/log.txt", folder) < 0) {
        log->path = NULL;
        return error_out_of_memory(error);
    }
    log->file = open(log->path, O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    log->size = log->file < 0 ? -1 : lseek(log->file, 0, SEEK_END);
    return log->size >= 0 || write_error(log, error);
}

void log_add_output(Log *log, const char *bytes, size_t size) {
    buffer_append(&log->unwritten, bytes, size);
    size_t added = MIN(size, sizeof log->tail);
    size_t kept = MIN(log->tail_size, sizeof log->tail - added);
    memmove(log->tail, log->tail + log->tail_size - kept, kept);
    memcpy(log->tail + kept, bytes + size - added, added);
    log->tail_size = kept + added;
}

void log_add_note(Log *log, const char *note) {
    char when[32] = "";
    struct tm now;
    if (localtime_r(&(time_t){time(NULL)}, &now))
        strftime(when, sizeof when, "%F %T", &now);
    bool is_within_line = log->tail_size > 0 && log->tail[log->tail_size - 1] != '\n';
    if (is_within_line)
        log_add_output(log, "\n", 1);
    buffer_printf(&log->unwritten, "[drover %s] ", when);
    unicode_append_line(&log->unwritten, note, strlen(note));
    buffer_append_text(&log->unwritten, "\n");
}

static bool write_all(Log *log, const Buffer *bytes, Error *error) {
    if (!buffer_check(bytes, error))
        return false;
    for (size_t done = 0; done < bytes->size;) {
        ssize_t written = write(log->file, bytes->data + done, bytes->size - done);
        if (written < 0)
            return write_error(log, error);
        done += (size_t)written;
        log->size += written;
    }
    return true;
}

static bool cut_middle(Log *log, Error *error) {
    Buffer end = {0};
    buffer_append_text(&end, "\n[drover] The log grew too long, and a part is left out here.\n");
    size_t note_size = end.size;
    char *bytes = buffer_extend(&end, KEPT_BYTES);
    bool ok = buffer_check(&end, error);
    ssize_t size = ok ? pread(log->file, bytes, KEPT_BYTES, log->size - KEPT_BYTES) : 0;
    if (ok && (size < 0 || ftruncate(log->file, KEPT_BYTES) != 0))
        ok = write_error(log, error);
    end.size = note_size + (size_t)MAX(size, 0);
    log->size = KEPT_BYTES;
    ok = ok && write_all(log, &end, error);
    buffer_free(&end);
    return ok;
}

bool log_flush(Log *log, Error *error) {
    bool fits = log->size + (off_t)log->unwritten.size <= LOG_MAX_BYTES;
    bool ok = (fits || cut_middle(log, error)) && write_all(log, &log->unwritten, error);
    buffer_clear(&log->unwritten);
    return ok;
}

// A full tail begins within a line, which is dropped unless it is the only one. Each run of blanks
// becomes one space.
void log_last_words(const Log *log, Buffer *text) {
    const char *start = log->tail, *end = start + log->tail_size;
    while (end > start && isspace((unsigned char)end[-1]))
        end--;
    const char *line_end = memchr(start, '\n', (size_t)(end - start));
    if (line_end && log->tail_size == sizeof log->tail)
        start = line_end;
    char words[sizeof log->tail];
    size_t size = 0;
    for (const char *c = start; c < end; c++) {
        if (!isspace((unsigned char)*c))
            words[size++] = *c;
        else if (size > 0 && words[size - 1] != ' ')
            words[size++] = ' ';
    }
    unicode_append_line(text, words, size);
}
