#include "studies/environment/probe.h"

#include <math.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>

// The child's argument. The path and the settings follow it, each with its zero byte.
typedef struct {
    ProbeBody *body;
    double time_limit;
} ProbeSetup;

typedef struct {
    enum { PROBE_STAGE, PROBE_NOTE, PROBE_END } kind;
    Error text; // at the end, of kind ERROR_NONE unless the body failed
} ProbeMessage;

// The timer's signal ends the child.
void probe_stage(Probe *probe, const char *stage) {
    double whole = floor(probe->time_limit);
    struct timeval limit = {(time_t)whole, (suseconds_t)(1e6 * (probe->time_limit - whole))};
    setitimer(ITIMER_REAL, &(struct itimerval){.it_value = limit}, NULL);
    if (stage == probe->stage)
        return;
    probe->stage = stage;
    ProbeMessage message = {.kind = PROBE_STAGE};
    snprintf(message.text.message, sizeof message.text.message, "%s", stage);
    subprocess_send(probe->parent, &message, sizeof message);
}

void probe_note(Probe *probe, const char *format, ...) {
    ProbeMessage message = {.kind = PROBE_NOTE};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message.text.message, sizeof message.text.message, format, arguments);
    va_end(arguments);
    subprocess_send(probe->parent, &message, sizeof message);
}

static void work_in_child(Subprocess *parent, const Buffer *argument) {
    ProbeSetup setup;
    memcpy(&setup, argument->data, sizeof setup);
    const char *path = argument->data + sizeof setup;
    Probe probe = {parent, path, path + strlen(path) + 1, setup.time_limit, NULL};
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    signal(SIGALRM, SIG_DFL);
    ProbeMessage end = {.kind = PROBE_END};
    if (setup.body(&probe, &end.text))
        end.text.kind = ERROR_NONE;
    fflush(stdout); // the user's code may have printed
    subprocess_send(parent, &end, sizeof end);
}

static bool explain_death(int status, const char *stage, double time_limit, Error *error) {
    if (WIFSIGNALED(status) && WTERMSIG(status) == SIGALRM)
        return error_set(error, ERROR_INPUT, "it hangs %.100s: that did not return within %g s",
                         stage, time_limit);
    Buffer cause = {0};
    subprocess_describe_end(status, &cause);
    error_write(error, ERROR_INPUT, "it %s %.100s, with %s",
                WIFSIGNALED(status) ? "crashes" : "ends the process", stage, buffer_text(&cause));
    buffer_free(&cause);
    return false;
}

bool probe_run(ProbeBody *body, const char *path, const char *settings, double time_limit,
               Buffer *notes, Error *error) {
    Buffer argument = {0};
    buffer_append(&argument, &(ProbeSetup){body, time_limit}, sizeof(ProbeSetup));
    buffer_append(&argument, path, strlen(path) + 1);
    buffer_append(&argument, settings, strlen(settings) + 1);
    fflush(stdout); // or the child would print again what is waiting there
    Subprocess child;
    bool ok = subprocess_start(&child, work_in_child, &argument, error);
    buffer_free(&argument);

    ProbeMessage message = {.kind = PROBE_STAGE}, stage = {.text.message = "as it starts"};
    while (ok && !child.has_ended) {
        bool has_message;
        ok = subprocess_receive(&child, -1, &message, sizeof message, &has_message, error);
        if (has_message && message.kind == PROBE_STAGE)
            stage = message;
        else if (has_message && message.kind == PROBE_NOTE && notes)
            buffer_printf(notes, "%s\n", message.text.message);
    }
    if (!ok)
        return false;
    if (message.kind != PROBE_END)
        return explain_death(child.status, stage.text.message, time_limit, error);
    if (message.text.kind != ERROR_NONE)
        *error = message.text;
    return message.text.kind == ERROR_NONE;
}
