// Which pending entry goes next, and how far the job is. Longest first keeps the last worker from
// starting a long run while the others fall idle.
#pragma once

#include "archive/archive.h"
#include "farm/message.h"

typedef struct {
    int total, done, failed, running;
    double share;        // of the estimated work, from 0 to 1
    double step_rate;    // per second, of all workers in this launch; 0 if unknown
    double seconds_left; // NaN until there is a speed to go by
    double elapsed;
    const char *step_unit;
} Progress;

typedef struct {
    int entry;
    double steps, total_steps;
    double seconds; // estimated for all of it
} Item;

typedef struct {
    const Table *table;
    Item *items; // the pending entries, longest first
    int item_count, next_item;
    Item **in_hand; // [worker_count], NULL for an idle worker
    int worker_count;
    bool isolates; // an earlier launch died in the middle of a run
    Progress progress;
    double all_seconds, remaining_seconds; // estimates
    double gained_seconds, gained_steps;   // in this launch
    double started, busy_seconds, busy_counted;
    Arena arena;
} Schedule;

// Of the table's first `count` entries. Free it whatever the outcome.
MUST_CHECK bool schedule_create(Schedule *schedule, const Study *study, const Table *table,
                                int count, int workers, double now, Error *error);
// Gives an idle worker the next task; false if none is left.
bool schedule_assign(Schedule *schedule, int worker, double now, Task *task);
// The entry that a busy worker has.
const Entry *schedule_entry(const Schedule *schedule, int worker);
void schedule_note(Schedule *schedule, int worker, const Report *report, double now);
Progress schedule_progress(Schedule *schedule, double now);
void schedule_free(Schedule *schedule);

// A number that grows whenever a run of the first `count` entries ends or is saved further on.
double schedule_saved_work(const Study *study, const Table *table, int count);
