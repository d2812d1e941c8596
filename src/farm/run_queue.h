// The runs that a job has still to make, with their estimated times, in the order in which they
// start. The master, `status`, `plan` and `submit` all work from this.
#pragma once

#include "archive/archive.h"
#include "archive/race_record.h"
#include "plan/plan.h"

typedef struct {
    int index;     // in the table or the plan
    int seed_rank; // 0 for the first seed of its configuration
    int configuration, cost_class;
    int round; // of a race that is only estimated; otherwise 0
    double steps, total_steps;
    double seconds; // for all of it, on one core
    Parallelism parallelism;
} QueuedRun;

typedef struct {
    QueuedRun *runs; // the pending ones
    int count, done, failed, dropped;
    double all_seconds;  // on one core, of the runs that have ended too
    double seconds_left; // on one core
    double bytes;        // of the largest pending run
    double pace;         // real seconds for each estimated one
    bool is_measured;    // whether times that runs have really taken scale the estimates
    const char *step_unit;
    Arena arena;
} RunQueue;

// Of the table's first `count` entries. Free the queue whatever the outcome.
MUST_CHECK bool run_queue_of_table(RunQueue *queue, const Study *study, const RunTable *table,
                                   int count, Error *error);
// Of the runs that the archive lacks, or of what is left of the plan's race. The archive may be
// NULL. Free the queue whatever the outcome.
MUST_CHECK bool run_queue_of_plan(RunQueue *queue, const Plan *plan, const Archive *archive,
                                  bool retry_failed, Error *error);
// What is left of a race if it spends its whole budget, as runs of the mean size. `typical` gives
// their memory and parallelism, and the archive, which may be NULL, their pace. Free the queue
// whatever the outcome.
MUST_CHECK bool run_queue_of_race(RunQueue *queue, const RaceRecord *race, RunEstimate typical,
                                  const Archive *archive, Error *error);
// Puts the runs into the order in which they start.
void run_queue_sort(RunQueue *queue);
void run_queue_free(RunQueue *queue);

// On one core.
double queued_run_seconds_left(const QueuedRun *run);
// From 0 to 1, of a pending entry. What a dead job did after its last checkpoint does not count.
double entry_share_done(const Study *study, const RunTable *table, const Entry *entry);
// A number that grows whenever a run of the first `count` entries ends or is saved further on.
double run_table_saved_work(const Study *study, const RunTable *table, int count);
