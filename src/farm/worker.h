// Works on one task at a time: advances its run, saves it, and says how it goes. It knows nothing
// of MPI, so the same code serves a worker rank, a master with no workers, and a child process.
#pragma once

#include "archive/journal.h"
#include "farm/message.h"

// The same on all ranks of a job.
typedef struct {
    const char *output;
    const Study *study;
    int launch, threads;
    double checkpoint_seconds, report_seconds; // between two of each
} WorkRules;

// The worker's line to whoever gave it the task.
typedef struct {
    void (*deliver)(void *context, const Report *report);
    void (*listen)(void *context); // between slices; it may ask for a stop (farm/stop.h)
    void *context;
} Contact;

typedef struct {
    WorkRules rules;
    Contact contact;
    Journal *journal;
    Team *team;      // made on first use, since threads do not survive a fork
    Archive trained; // opened on first use, for the policies to evaluate
    bool has_trained;
} Worker;

// Call worker_close whatever the outcome.
MUST_CHECK bool worker_open(Worker *worker, const WorkRules *rules, int rank, Contact contact,
                            Error *error);
// Returns the report that ends the task, and delivers those before it. Even after a request to stop
// it advances by one slice, so that every launch gains something.
Report worker_work(Worker *worker, const Task *task);
// Records that the present task failed, and returns the report that says so.
Report worker_fail(Worker *worker, const char *cause);
MUST_CHECK bool worker_close(Worker *worker, Error *error);
