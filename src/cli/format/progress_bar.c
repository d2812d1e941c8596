// Shows a job's progress. On a terminal one line is drawn over and over: a carriage return goes
// back to its start, and the code ESC [ K erases what is left of the old line. A log gets plain
// lines.
#include "cli/format/progress_bar.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/duration.h"

enum { DEFAULT_COLUMNS = 80, MIN_BAR_WIDTH = 8, MAX_BAR_WIDTH = 30 };

// The time between two lines of a log is this share of the time elapsed, within limits, so a long
// job does not flood its log.
static const double LOG_SHARE = 0.2, MIN_LOG_SECONDS = 10, MAX_LOG_SECONDS = 600;

// A terminal of the kind "dumb", as in some editors, cannot erase a line and is treated as a log.
static bool is_terminal(void) {
    const char *kind = getenv("TERM");
    return isatty(STDERR_FILENO) && !(kind && strcmp(kind, "dumb") == 0);
}

static int terminal_columns(void) {
    struct winsize size;
    bool is_known = ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0;
    return is_known ? size.ws_col : DEFAULT_COLUMNS;
}

// Appends a rate with three digits and an SI prefix, such as ", 1.25M steps/s".
static void append_rate(const Progress *progress, Buffer *text) {
    static const char *const prefixes[] = {"", "k", "M", "G"};
    double rate = progress->step_rate;
    int prefix = 0;
    while (rate >= 999.5 && prefix + 1 < COUNT_OF(prefixes)) {
        rate /= 1000;
        prefix++;
    }
    if (rate > 0)
        buffer_printf(text, ", %.3g%s %s/s", rate, prefixes[prefix], progress->step_unit);
}

static void append_counts(const Progress *progress, Buffer *text) {
    buffer_printf(text, "%d/%d done", progress->done, progress->total);
    if (progress->dropped > 0)
        buffer_printf(text, ", %d dropped", progress->dropped);
    if (progress->failed > 0)
        buffer_printf(text, ", %d failed", progress->failed);
}

// The text beside the bar: " 40%  4/10 done, 1.25M steps/s" and, once it is known, the time left.
static void describe(const Progress *progress, Buffer *text) {
    buffer_printf(text, "%3.0f%%  ", floor(100 * progress->share));
    if (progress->round > 0)
        buffer_printf(text, "round %d, ", progress->round);
    append_counts(progress, text);
    append_rate(progress, text);
    if (isnan(progress->seconds_left))
        return;
    char left[DURATION_TEXT_SIZE];
    duration_for_people(ceil(progress->seconds_left), left);
    buffer_printf(text, ", %s left", left);
}

// The bar takes the room that the text leaves. The last column stays empty, since some terminals
// wrap there.
static void draw_bar(const Progress *progress, const char *text) {
    int columns = terminal_columns() - 1;
    int width = CLAMP(columns - 60, MIN_BAR_WIDTH, MAX_BAR_WIDTH);
    char bar[MAX_BAR_WIDTH + 1] = "", line[256];
    for (int i = 0; i < width; i++)
        bar[i] = i + 1 <= progress->share * width ? '#' : '-';
    snprintf(line, sizeof line, "[%s] %s", bar, text);
    fprintf(stderr, "\r%.*s\033[K", columns, line);
}

void progress_bar_show(ProgressBar *bar, const Progress *progress) {
    double interval = CLAMP(LOG_SHARE * progress->elapsed, MIN_LOG_SECONDS, MAX_LOG_SECONDS);
    bool draws = is_terminal();
    if (!draws && progress->elapsed - bar->logged < interval)
        return;
    Buffer text = {0};
    describe(progress, &text);
    if (draws)
        draw_bar(progress, buffer_text(&text));
    else
        fprintf(stderr, "drover: %s\n", buffer_text(&text));
    *bar = (ProgressBar){draws, progress->elapsed};
    buffer_free(&text);
}

void progress_bar_erase(ProgressBar *bar) {
    if (bar->is_drawn)
        fputs("\r\033[K", stderr);
    bar->is_drawn = false;
}

void progress_bar_printf(ProgressBar *bar, const char *format, ...) {
    char line[4096];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    progress_bar_erase(bar);
    fprintf(stderr, "drover: %s\n", line);
}

void progress_bar_finish(ProgressBar *bar, const Progress *progress) {
    Buffer text = {0};
    char elapsed[DURATION_TEXT_SIZE];
    duration_for_people(progress->elapsed, elapsed);
    append_counts(progress, &text);
    buffer_printf(&text, " after %s", elapsed);
    append_rate(progress, &text);
    progress_bar_printf(bar, "%s", buffer_text(&text));
    buffer_free(&text);
}
