// One run of any study: its memory, results, progress and clocks.
#pragma once

#include "studies/study.h"

// The study keeps a pointer to `results`, so a Run does not move once it is created.
typedef struct {
    const Study *study;
    RunSetup setup;
    RunEstimate estimate;
    RunProgress progress;
    double cpu_seconds, wall_seconds; // spent in run_advance, over all interruptions
    Results results;
    bool reuses_training; // see run_reuse_training
    Results trained;      // what it reuses
    void *study_state;    // the study's own
    Arena arena;
} Run;

// On failure nothing is left to free.
MUST_CHECK bool run_create(Run *run, const Study *study, const RunSetup *setup, Error *error);
// Starts a run again at its evaluation, from the results of a finished run with the same seed and
// config_training_hash, which it takes over. The clocks start again too.
// On failure nothing is left to free.
MUST_CHECK bool run_reuse_training(Run *run, Results *trained, Error *error);
// Once such a run is finished, gives it the curves, policy and scalars of that training, so that
// its results are those of a run from the start. Does nothing to any other run. Afterwards the run
// can no longer be saved.
MUST_CHECK bool run_complete_results(Run *run, Error *error);
// One slice. After a failure the run can only be freed.
MUST_CHECK bool run_advance(Run *run, Error *error);
// Before a run is saved and put aside. It may finish instead.
MUST_CHECK bool run_pause(Run *run, Error *error);
MUST_CHECK bool run_finish(Run *run, Error *error);
// Appends everything that the run needs to go on.
MUST_CHECK bool run_save(Run *run, Buffer *bytes, Error *error);
// Into a run just created with the same setup. After a failure the run can only be freed.
MUST_CHECK bool run_restore(Run *run, const void *bytes, size_t size, Error *error);
void run_free(Run *run);
