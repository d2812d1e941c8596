// What a command asks of one launch, and how it hears of the progress.
#pragma once

#include "archive/writer/writer.h"
#include "farm/schedule.h"
#include "plan/plan.h"

typedef struct {
    const char *output;
    const Plan *plan; // the runs to make; or NULL, to evaluate the output's done runs again
    EvaluationRequest evaluation; // for that
    const Plan *study_plan;       // for that too, if the study is a user's: any plan of it
    int max_workers;              // 0: all ranks
    int rank_cores;               // how many cores each rank brings to its node
    int max_cores;                // on a node
    int threads;                  // for each run; 0: the master lends cores
    double checkpoint_seconds;
    double deadline; // the wall time at which to stop; may be infinite
    bool retry_failed;
} FarmRequest;

// The entries that a launch is about: the first `count` of `table`. A race does not know
// its runs beforehand, and is about all of them.
typedef struct {
    const Archive *archive;
    const RunTable *table;
    int count;
} RunRange;

// How rank 0 keeps the user informed.
typedef struct {
    void (*begin)(void *context, const RunRange *range, const Progress *progress, int workers);
    void (*progress)(void *context, const Progress *progress); // several times a second
    void (*notice)(void *context, const char *line);
    // Once the archive is written.
    bool (*end)(void *context, const RunRange *range, const Progress *progress, Error *error);
    void *context;
} ProgressCallbacks;
