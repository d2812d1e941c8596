// The master's part in a race. It puts the trials that the race asks for into the schedule, tells
// the race their values, and records its decisions in the output.
//
// Cores that the round leaves idle work *ahead*, on trials that later rounds are likely to ask for.
// Such work leaves only a checkpoint and the value at a stage, and never an outcome. If the race
// then asks for the trial, it is over at once. If it does not, the archive shows no trace of it.
#pragma once

#include "archive/workdir/journal.h"
#include "farm/request.h"
#include "race/session.h"

// Runs are known by their QueuedRun.index. It starts as {0}, and must not move once it is open.
typedef struct {
    RaceSession session;
    ArchiveWriter *writer;
    Launch launch;
    Schedule *schedule;
    Buffer runs; // RacedRun
    IdMap run_of;
    Buffer spare; // RaceTrial: for idle cores, until the next task ends
    size_t next_spare;
    bool has_spare;
    int saved_rounds, saved_again; // as the saved plan has them
    bool is_saved_as_over;
    double work_at_start;
    Buffer news; // lines for the user, which the caller takes
} RaceMaster;

// Brings the race to where the output has it, and saves the plan. Close it whatever the outcome.
MUST_CHECK bool race_master_open(RaceMaster *master, const Plan *plan, ArchiveWriter *writer,
                                 const Launch *launch, Error *error);
// Adds the first trials to an empty schedule, which it keeps.
MUST_CHECK bool race_master_begin(RaceMaster *master, Schedule *schedule, Error *error);
void race_master_close(RaceMaster *master);

// All of the task but its threads and its isolation.
Task race_master_task(const RaceMaster *master, int index);
// Takes the message that has ended a run's task, and adds to the schedule whatever follows from it.
MUST_CHECK bool race_master_end_task(RaceMaster *master, int index, const WorkerMessage *message,
                                     Error *error);
// Adds one trial ahead of need, and sets `*has_added`, unless there is none.
MUST_CHECK bool race_master_work_ahead(RaceMaster *master, bool *has_added, Error *error);
// Whether the run's task was begun ahead of a round that has turned out to have no use for it.
bool race_master_is_in_vain(const RaceMaster *master, int index);

// Replaces the counts by those of the round's trials, and the share and the time left by those of
// the race's budget.
void race_master_describe(const RaceMaster *master, Progress *progress);
