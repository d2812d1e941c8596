// Works on one task at a time: advances its run, saves it, and says how it goes. It knows nothing
// of MPI, so the same code serves a worker rank, a master with no workers, and a child process.
#pragma once

#include <limits.h>

#include "archive/workdir/journal.h"
#include "farm/cores.h"
#include "farm/message.h"
#include "plan/plan.h"

// What the master tells every rank at the start.
typedef struct {
    char output[PATH_MAX], study[64];
    char parents[PATH_MAX]; // the archive that `start_from` names
    int launch;
    int metric;                                // the scalar that a race goes by; -1 without a race
    double checkpoint_seconds, report_seconds; // between two of each
    CpuMask node_cpus;                         // where a run with several threads may work
    // Of a user's study, which each worker loads for itself: the experiment's path, a zero byte and
    // its text. Otherwise empty. It is the only pointer here, and travels after the rest.
    Buffer experiment;
    uint64_t code_hash; // that the master has found
} WorkerConfig;

// How the worker talks to whoever gave it the task.
typedef struct {
    void (*deliver)(void *context, const WorkerMessage *message);
    // Between slices. It may change the number of threads, put the task aside by making that 0, or
    // ask for a stop (farm/signals.h).
    void (*listen)(void *context, int *threads);
    void *context;
} WorkerCallbacks;

typedef struct {
    const WorkerConfig *config;
    const Study *study;
    int rank;
    WorkerCallbacks callbacks;
    Journal *journal;
    CpuMask own_cpus; // to which the launcher has bound this rank
    Archive trained;  // opened on first use, for the policies to evaluate
    bool has_trained;
    Archive parents; // likewise, for the policies to start from
    Plan study_plan; // holds a user's study
} Worker;

// Call worker_close whatever the outcome.
MUST_CHECK bool worker_open(Worker *worker, const WorkerConfig *config, int rank,
                            WorkerCallbacks callbacks, Error *error);
// Returns the message that ends the task, and delivers those before it. Even after a request to
// stop it advances by one slice, so that every launch gains something.
WorkerMessage worker_work(Worker *worker, const Task *task);
// Records that the present task failed, and returns the message that says so.
WorkerMessage worker_fail(Worker *worker, const Task *task, const char *cause);
MUST_CHECK bool worker_close(Worker *worker, Error *error);
