// A user's program as a study (docs/own-program.md). Each run starts the program, and reads its
// results from the lines of JSON that it prints. The processes are:
//
//     worker ── server ── keeper ── guard ── the program ── whatever that starts
//
//     study.c        in the worker: starts a keeper, follows it, and fills in the results
//     keeper.c       reads the program's output, and decides how the run has ended
//     guard.c        starts the program, and leaves no process of it behind
//     report_line.c  what a line of output means
//     reports.c      the curves and results so far, which are kept in the run's folder
//     log.c          all other output
#pragma once

#include "studies/command/code.h"
#include "studies/study.h"

// What a configuration holds for each parameter, after the pointer to the definition.
typedef union {
    int64_t whole;
    double real;
    const char *text;
} CommandValue;

typedef struct {
    Study study;
    const char *const *words; // the command, with its placeholders
    int word_count;
    const char *directory; // absolute: the experiment's folder, in which the program is started
    Code code;
    double time_limit;        // seconds for each start of the program; INFINITY for none
    double grace_time;        // seconds between telling it to stop and killing it
    double expected_time;     // of a run, in seconds
    double steps;             // the program's last step; 0 if that is not known
    const Param *steps_param; // if not NULL, this parameter gives the last step
} CommandDefinition;

// Where the value of parameter `index` lies in a configuration.
static inline size_t command_param_offset(int index) {
    return (size_t)(index + 1) * sizeof(CommandValue);
}

// Fills in the rest of a study that has its name, summary and tables.
void command_study_complete(CommandDefinition *definition);
