// What the records of the plan and the journals say. Each function lists a record's fields once,
// for saving and for restoring; restored texts go into the arena.
#pragma once

#include "archive/race_record.h"

// A pending run that needs no training, since a done run has had the same.
typedef struct {
    uint64_t id, trained_id;
    double steps; // that it is spared
} TrainingReuse;

// What a run of a user's study will cost, which a reader cannot ask that study.
typedef struct {
    uint64_t id;
    double steps, seconds;
} StoredEstimate;

// Appends a whole RECORD_STUDY, whose body is the description of a user's study. It opens the plan
// and each launch's part of a journal. Does nothing for a built-in study.
MUST_CHECK bool record_append_study(Buffer *records, const Study *study, Error *error);
// RECORD_ESTIMATE, after the run's RECORD_PLANNED.
void serialize_estimate(Serializer *serializer, StoredEstimate *estimate);

void serialize_study_version(Serializer *serializer, StudyVersion *version, Arena *arena);
// RECORD_JOB, after a StudyVersion.
void serialize_job(Serializer *serializer, Job *job);
// RECORD_EXPERIMENT.
void serialize_experiment(Serializer *serializer, Experiment *experiment, Arena *arena);
// RECORD_PLANNED.
void serialize_planned(Serializer *serializer, Entry *entry, Arena *arena);
// RECORD_REUSE, after the run's RECORD_PLANNED.
void serialize_reuse(Serializer *serializer, TrainingReuse *reuse);
// RECORD_PROGRESS.
void serialize_progress(Serializer *serializer, Entry *entry);
// RECORD_OUTCOME, after a StudyVersion. It names its run in full, so it survives the loss of the
// plan. The results are those of a done entry; restoring creates them, and the caller frees them.
void serialize_outcome(Serializer *serializer, Entry *entry, const Study *study, Results *results,
                       Arena *arena);
// RECORD_RACE. Restored rows go into the arena.
void serialize_race(Serializer *serializer, RaceRecord *race, Arena *arena);
// RECORD_STAGE_VALUE. Like a report of progress, it never adds an entry.
void serialize_stage_value(Serializer *serializer, StageValue *value, Arena *arena);
