// Builds an Archive's tables from what the plan, the journals and the HDF5 file each say. The rules
// here give the same tables in whatever order the journals and the file are read.
#pragma once

#include "archive/loader.h"
#include "archive/race_record.h"
#include "base/id_map.h"

typedef struct {
    Buffer entries, configurations;
    IdMap by_id, by_settings;
} TableStorage;

struct RunIndex {
    TableStorage runs, evaluations;
    Buffer experiments;
    Buffer stage_values;
    IdMap stage_value_by_id;
    Buffer texts; // const char *: provenance repeats, so each text is kept once
    IdMap by_text;
    const Study *given;     // the reader's own study, if it has one
    bool has_whole_plan;    // which then says what is pending
    bool has_newer_columns; // the file has results that this release does not know
    bool is_suspect;        // a variable of the file is missing, or does not match its checksum
    Buffer damaged;         // uint64_t: the ids that archive_verify has made pending
    Loader loader;
    Arena arena;
};

// Starts an Archive with empty tables. On failure nothing is left to free.
MUST_CHECK bool index_create(Archive *archive, const char *path, Error *error);
// Frees all that the Archive holds, and closes its files. Takes one that is {0}.
void index_free(Archive *archive);

// Of a user's study, before index_set_study. The study becomes the reader's own if that is the
// same, and otherwise one without code.
MUST_CHECK bool index_describe_study(Archive *archive, const char *description, const char *source,
                                     Error *error);
// The first call sets the study and revision, and later ones must agree.
MUST_CHECK bool index_set_study(Archive *archive, StudyVersion version, const char *source,
                                Error *error);
// Puts an experiment at a place in the list, unless it is there already.
MUST_CHECK bool index_add_experiment(Archive *archive, const Experiment *experiment, int place,
                                     Error *error);

// A run or an evaluation, or NULL.
Entry *index_find(const Archive *archive, uint64_t id);
// Finds the entry or adds it as pending; valid until the next call. NULL on failure.
Entry *index_add(Archive *archive, const RunKey *key, Error *error);
// Replaces what has become of an entry, and keeps what it is and where its scalars lie.
void index_replace(Entry *entry, Entry outcome);
// Takes in a done or failed entry, unless something known outranks it.
MUST_CHECK bool index_add_outcome(Archive *archive, const Entry *outcome, Error *error);
// Takes in a report on a pending entry, unless a later one is known.
void index_add_progress(Archive *archive, const Entry *progress);

// Copies the record, unless there is one: the plan is read first, and is newer than the file.
MUST_CHECK bool index_set_race(Archive *archive, const RaceRecord *race, Error *error);
// Of two values for the same run, point and metric, the first stays.
MUST_CHECK bool index_add_stage_value(Archive *archive, const StageValue *value, Error *error);
StageValue *index_find_stage_value(const Archive *archive, uint64_t run, int point,
                                   const char *metric);
// Once all is read, adds to the race's trials what has been measured since its record was saved.
void index_complete_race(Archive *archive);
