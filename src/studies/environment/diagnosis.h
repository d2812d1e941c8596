// Trials that find the usual mistakes in a user's environment, for `drover check`.
#pragma once

#include "studies/environment/probe.h"

// A trial runs in a probe, whose settings are "key=value" lines of the environment's study. It
// fails with the mistake that it finds, and notes what may be one.
typedef struct {
    const char *subject;
    ProbeBody *body;
} Trial;

// The others rely on the first, so run them only if it passes.
enum { TRIAL_COUNT = 5 };
extern const Trial diagnosis_trials[TRIAL_COUNT];

// Only loads the library and applies the settings, for which it calls the user's `configure`.
ProbeBody diagnosis_try_settings;
