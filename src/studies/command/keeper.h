// The process that stays with one start of a run's program. It saves the program's reports and its
// log in the run's folder, stops it when asked, and tells the worker how it has ended.
#pragma once

#include "base/subprocess.h"
#include "studies/results.h"

typedef struct {
    const ResultLayout *layout; // only the names count
    const char *folder, *directory;
    const char *words; // of the command, each followed by a zero byte
    size_t words_size;
    double time_limit, grace_time;
    int threads;
} KeeperTask;

// From the worker.
typedef enum { KEEPER_STOP, KEEPER_KILL } KeeperOrder;

typedef enum {
    PROGRAM_RUNNING,
    PROGRAM_FINISHED,
    PROGRAM_FAILED,
    PROGRAM_INTERRUPTED, // it has to be started again
} ProgramState;

// To the worker.
typedef struct {
    ProgramState state;
    double step;        // of its last point
    double cpu_seconds; // of all its starts that have ended
    Error error;        // why it failed; of the kind ERROR_STOPPED if the run is not to blame
} KeeperNews;

// Afterwards, call subprocess_receive until the keeper has ended.
MUST_CHECK bool keeper_start(Subprocess *keeper, const KeeperTask *task, Error *error);
