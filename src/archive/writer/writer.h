// The right to change an output, which one process holds at a time: the master of a job. It takes
// the lock, saves a plan, lets workers fill their journals (archive/workdir/journal.h), and at the
// end has all ranks write the archive.
#pragma once

#include "archive/race_record.h"
#include "archive/reuse.h"
#include "archive/selection.h"
#include "comm/comm.h"
#include "plan/plan.h"

typedef struct ArchiveWriter ArchiveWriter;

// Takes the lock and reads what is there. `study` is NULL where the output must exist already.
// Refuses a second job, a foreign file, a newer format, and another study or revision.
ArchiveWriter *writer_open(const char *path, const Study *study, Error *error);

// Refuses an archive that cannot be copied in full, or whose runs this Drover would not repeat.
MUST_CHECK bool writer_check_compatible(const Archive *archive, const Study *study, Error *error);

// What the output held when it was last opened, planned or written. Each of those calls moves the
// entries and starts its `warnings` afresh. `job.launch` is what journal_open needs.
const Archive *writer_archive(const ArchiveWriter *writer);

typedef struct {
    int workers;       // for `status`
    bool retry_failed; // what failed in this plan becomes pending again
    int cores;         // for `status`; as in Job
} Launch;

// Adds the plan's runs and saves the plan. Afterwards entry i of `runs` is plan->runs[i]. A run
// that can reuse a training (archive/reuse.h) has RunEstimate.training_steps as its `saved_steps`.
MUST_CHECK bool writer_plan_runs(ArchiveWriter *writer, const Plan *plan, const Launch *launch,
                                 Error *error);

// A race, as far as it has gone.
typedef struct {
    const Plan *plan; // with the runs that it has asked for
    const RaceRecord *record;
    const IdMap *again; // the ids of the failed or dropped runs that are to be pending again
} RacePlan;

// Saves the plan of a race, which must be done again whenever that has changed. The race's runs
// come first, the winner's fresh seeds before the rest. Only the first call reads the output
// again, so writer_archive does not follow the race.
MUST_CHECK bool writer_plan_race(ArchiveWriter *writer, const RacePlan *race, const Launch *launch,
                                 Error *error);

// The entries of a table that meet every line of `where`, which may be NULL. What changes an
// archive picks no more than was asked for: a run in which a parameter has no effect meets no
// condition on it. Free the selection whatever the outcome.
MUST_CHECK bool writer_select(Selection *selection, const Archive *archive, const RunTable *table,
                              const char *where, Error *error);

typedef struct {
    const char *overrides; // a line for each --set (plan_read_variants)
    const char *where;     // which runs (writer_select)
} EvaluationRequest;

// Adds the evaluations of the done runs that are asked for, and saves that plan. Afterwards they
// are the first `*count` entries of `evaluations`. The warnings say what could not be evaluated,
// and it is an error if that is everything.
MUST_CHECK bool writer_plan_evaluations(ArchiveWriter *writer, const EvaluationRequest *request,
                                        const Launch *launch, int *count, Error *error);

// Adds the selected runs of other outputs with their evaluations, or nothing if they conflict.
// Call writer_write afterwards.
MUST_CHECK bool writer_merge(ArchiveWriter *writer, const Selection *others, int count,
                             Error *error);
// Has writer_write also copy what users added to these archives, which must stay open until then.
void writer_take_additions(ArchiveWriter *writer, const Archive *inputs, int count);

// Takes out the selected entries of writer_archive, and the evaluations of selected runs, with all
// that the work folder has of them. It writes the archive; a kill leaves all of them or none.
// Afterwards the selection can only be freed.
MUST_CHECK bool writer_remove(ArchiveWriter *writer, const Selection *selection, Error *error);

// The next two are collective. Rank 0 passes the writer and the others NULL; all get the same
// outcome and message. With a NULL `comm` one process does it all, and needs no MPI_Init.

// Writes and removes a small file through MPI-IO, so that a file system that refuses it is found
// before any training.
MUST_CHECK bool writer_try_write(ArchiveWriter *writer, Comm *comm, Error *error);

// Reads the journals, which every worker must have closed, and replaces the archive. On failure
// the old archive and the work folder are as they were. Ranks wait here without spinning.
MUST_CHECK bool writer_write(ArchiveWriter *writer, Comm *comm, Error *error);

// Gives up the lock, and removes the work folder if the archive has it all. Takes NULL.
void writer_close(ArchiveWriter *writer);
