// Writes the work folder's plan: the job, the experiments, and every entry in its order.
#pragma once

#include "archive/workdir/record_codec.h"
#include "base/id_map.h"

// The records are gathered in memory. The first failure is remembered until saved_plan_write.
typedef struct {
    const Archive *old;     // the output as it is
    const RaceRecord *race; // starts as the old one, which may be NULL
    int launch;
    Buffer records;
    IdMap listed;
    IdMap children; // the listed runs that have parents, by the ids that they would have without
    int dropped;    // pending entries of earlier plans that were left out
    bool failed;
    Error error;
} SavedPlan;

// Starts the plan of a job, which begins now unless it says when it started.
SavedPlan saved_plan_begin(const Archive *old, Job job);
// The same, for the launch that follows the output's latest.
SavedPlan saved_plan_begin_launch(const Archive *old, int workers, int cores);
// The old experiments, with this one, which may be NULL, as the latest.
void saved_plan_add_experiments(SavedPlan *plan, const Experiment *latest);
void saved_plan_add_experiment(SavedPlan *plan, const Experiment *experiment);
// Does nothing for a key that is listed. With `retry`, an entry that has failed becomes pending.
// So does one that a race has dropped, with `revive`.
void saved_plan_add(SavedPlan *plan, const RunKey *key, bool retry, bool revive);
// For a run that is listed.
void saved_plan_add_reuse(SavedPlan *plan, TrainingReuse reuse);
// Lists the rest of a table; with `drop_untouched`, but for those that nobody has ever started.
void saved_plan_keep(SavedPlan *plan, const RunTable *table, bool drop_untouched);
// Replaces the file atomically.
MUST_CHECK bool saved_plan_write(SavedPlan *plan, Error *error);
void saved_plan_free(SavedPlan *plan);
