// Starts a user's program, and sees to it that no process of it outlives its run.
//
// A process that is killed cannot clear up. So two processes, the keeper and its child the guard,
// stand above the program, and whichever loses the other kills all that is below. Both are
// subreapers: an orphan becomes their child, even if it has left its session to be a daemon.
#pragma once

#include <sys/types.h>

#include "base/error.h"

// What the guard tells the keeper, in memory that they share.
typedef struct {
    bool has_ended;
    int status;      // of the program, as from waitpid
    int start_error; // the errno that kept it from starting, or 0
    bool was_told;   // to stop, before it ended
} ProgramEnd;

typedef struct {
    pid_t process;
    int output, errors; // the program's standard output and standard error, to read from
    volatile ProgramEnd *end;
} Guard;

// Turns a child process of Drover into a keeper, which no longer dies with its parent. It loses
// the variables of MPI and of SLURM's step, and all its signals are blocked.
MUST_CHECK bool guard_become_keeper(Error *error);
// Starts the guard, and the program with the keeper's environment. `words` ends with NULL.
MUST_CHECK bool guard_start(Guard *guard, char *const *words, const char *directory, Error *error);
// Sends the program SIGTERM. The guard ends when all of the program's processes have.
void guard_tell_to_stop(const Guard *guard);
void guard_kill_program(const Guard *guard);
// True once the guard and every process below it are gone.
bool guard_has_ended(const Guard *guard, bool waits);
