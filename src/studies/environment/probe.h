// Tries a user's code in a child process, so that a crash or a hang becomes an error that says
// where it happened.
#pragma once

#include "base/subprocess.h"

// The child's view of a trial.
typedef struct {
    Subprocess *parent;
    const char *path, *settings;
    double time_limit;
    const char *stage;
} Probe;

typedef bool ProbeBody(Probe *probe, Error *error);

// Fails as `body` does, or if it does not return. Its notes are appended to `notes`.
MUST_CHECK bool probe_run(ProbeBody *body, const char *path, const char *settings,
                          double time_limit, Buffer *notes, Error *error);

// Says where the child is about to go, such as "in `step`", and starts the time limit anew.
void probe_stage(Probe *probe, const char *stage);
// Sends one line.
void probe_note(Probe *probe, const char *format, ...) PRINTF_LIKE(2);
