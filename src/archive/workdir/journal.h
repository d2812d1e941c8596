// What a worker saves, on its own and without MPI: an append-only journal of its runs, and their
// checkpoints. A journal may be used on both sides of a fork, by one process at a time.
//
//     journal_start; then, between slices, journal_report and now and then journal_checkpoint;
//     then one of journal_finish, journal_fail and journal_pause.
//
// Only journal_create_run fails through a fault of the run. Any other failure means that the output
// cannot be written, which should stop the job and leave the run pending.
#pragma once

#include "archive/archive.h"
#include "archive/race_record.h"
#include "studies/run.h"

typedef struct Journal Journal;

// `path` is the archive's and `launch` is Archive.job.launch; NULL on failure.
Journal *journal_open(const char *path, const Study *study, int rank, int launch, Error *error);
// Takes NULL.
MUST_CHECK bool journal_close(Journal *journal, Error *error);

// Notes that work on a run begins; the calls below concern that run. The key's texts are copied.
MUST_CHECK bool journal_start(Journal *journal, const RunKey *key, Error *error);

// run_create, then on from the newest good checkpoint, if any, or from the end of the training that
// the saved plan says it can reuse, if that is further. Appends to `warnings` a line for each of
// these that cannot be read.
MUST_CHECK bool journal_create_run(Journal *journal, Run *run, const RunSetup *setup,
                                   Buffer *warnings, Error *error);

// Tells `status` how far the run is. It writes only every few seconds, so call it after each slice.
MUST_CHECK bool journal_report(Journal *journal, const Run *run, Error *error);
// Saves the run, and keeps the checkpoint before this one.
MUST_CHECK bool journal_checkpoint(Journal *journal, Run *run, Error *error);
// Saves the run and notes that it was put aside in good order.
MUST_CHECK bool journal_pause(Journal *journal, Run *run, Error *error);

// These two also remove the run's checkpoints.
MUST_CHECK bool journal_finish(Journal *journal, Run *run, Error *error);
MUST_CHECK bool journal_fail(Journal *journal, const char *message, Error *error);

// A race takes a run only as far as a stage, and evaluates its policy there:
//
//     journal_start; journal_create_run and journal_rewind; ...; journal_hold;
//     journal_create_evaluation; ...; journal_finish_stage.

// Sets `*is_there` if the run's checkpoint stands at the slice that gave its curves this point. A
// run that has gone past it begins again, with a line in `warnings`. On failure the run is freed.
MUST_CHECK bool journal_rewind(Journal *journal, Run *run, int point, bool *is_there,
                               Buffer *warnings, Error *error);
// Saves a run that has reached its stage or its end, in a slice that began with this many points.
MUST_CHECK bool journal_hold(Journal *journal, Run *run, int points_before, Error *error);
// Creates or resumes the evaluation at a point. From here on, checkpoints are the evaluation's.
MUST_CHECK bool journal_create_evaluation(Journal *journal, Run *evaluation, const RunSetup *setup,
                                          int point, Buffer *warnings, Error *error);
// Records the metric at that point. The run stays pending.
MUST_CHECK bool journal_finish_stage(Journal *journal, StageValue value, Error *error);
// Notes that work on the run has ended in good order, with nothing to save and no outcome.
MUST_CHECK bool journal_leave(Journal *journal, Error *error);
// Appends a value that was measured elsewhere. Needs no journal_start.
MUST_CHECK bool journal_copy_stage_value(Journal *journal, StageValue value, Error *error);
// Records that a race has no more use for a pending run, which has worked for these times. Needs
// no journal_start.
MUST_CHECK bool journal_drop(Journal *journal, const RunKey *key, const char *reason,
                             double cpu_seconds, double wall_seconds, Error *error);

// Appends an entry that ended elsewhere, with its results if it is done. Needs no journal_start.
MUST_CHECK bool journal_copy(Journal *journal, const Entry *entry, Results *results, Error *error);
