// What an output records of a race: its rounds, what became of each configuration and on what
// evidence, and every value that it was told. Readers go by this record alone, and never decide
// anything again. docs/racing.md describes the columns.
#pragma once

#include "archive/fields.h"
#include "archive/tables.h"
#include "base/id_map.h"

// Work is counted in runs: a finished run is 1. Rounds and stages count from 1, and configurations
// from 0.
typedef struct {
    const char *name;      // of the experiment
    const char *metric;    // a scalar result
    const char *direction; // "lower_is_better" or "higher_is_better"
    int32_t is_over;
    int32_t winner; // -1 until it is chosen, or if every configuration has failed
    int32_t max_rounds, fresh_seeds;
    double budget;
    double seconds; // the estimate for the whole budget and the fresh seeds, on one core
} RaceHead;

typedef struct {
    int32_t stage;
    double share;
} StageRow;

typedef struct {
    int32_t round, entered, measured, trials, dropped, leader;
    double work;
} RoundRow;

typedef struct {
    int32_t configuration;
    const char *settings, *fate, *reason;
    int32_t entered, decided, stage, seeds, failures, rival, pairs;
    double mean, difference, standard_error;
} EntrantRow;

typedef struct {
    int32_t trial;
    uint64_t run, seed;
    int32_t configuration, round, stage, point, is_fresh, is_measured;
    double value, work;
} TrialRow;

// The configurations that share a value of one parameter, or a range of its values, at one stage.
typedef struct {
    int32_t effect;
    const char *parameter, *values;
    int32_t entered, failed, stage, measured;
    double low, high, mean, standard_error, importance;
} EffectRow;

// The metric of a run's policy as it stood at a point of its curves. That is a fact about the run,
// so it serves any later race in the same output.
typedef struct StageValue {
    int32_t number; // its row in the HDF5 file
    uint64_t run;
    int32_t point;
    const char *metric;
    double value, cpu_seconds;
    bool was_asked; // by a race; otherwise idle cores have found it ahead of need
} StageValue;

uint64_t stage_value_id(uint64_t run, int point, const char *metric);

// The first five make up a RaceRecord.
typedef enum {
    RACE_STAGES,
    RACE_ROUNDS,
    RACE_ENTRANTS,
    RACE_TRIALS,
    RACE_EFFECTS,
    RACE_TABLE_COUNT,
} RaceTable;

// The columns of a table, which drive its saving, its loading and its export.
typedef struct {
    const char *name;
    const RecordField *fields; // the first numbers the rows
    int field_count;
    size_t row_size;
} RowLayout;

extern const RowLayout race_head_layout, stage_value_layout, race_layouts[RACE_TABLE_COUNT];

typedef struct RaceRecord {
    RaceHead head;
    void *rows[RACE_TABLE_COUNT];
    int counts[RACE_TABLE_COUNT];

    // Only in an Archive: the entrants' configurations, in a table without entries, and the first
    // trial of each run, by its id.
    RunTable table;
    IdMap trial_of_run;
} RaceRecord;

static inline StageRow *race_stages(const RaceRecord *race) {
    return race->rows[RACE_STAGES];
}

static inline RoundRow *race_rounds(const RaceRecord *race) {
    return race->rows[RACE_ROUNDS];
}

static inline EntrantRow *race_entrants(const RaceRecord *race) {
    return race->rows[RACE_ENTRANTS];
}

static inline TrialRow *race_trials(const RaceRecord *race) {
    return race->rows[RACE_TRIALS];
}

static inline EffectRow *race_effect_rows(const RaceRecord *race) {
    return race->rows[RACE_EFFECTS];
}

// The name of a parameter beside the columns of the entrants: with an underscore if one has it.
StoredName race_parameter_name(const Param *param);
// Whether Drover writes an object of this name into `group`, which is "/race/" or below it.
bool race_is_own_object(const Study *study, const char *group, const char *name);

// Whether every number that points to a row has one.
bool race_record_is_sound(const RaceRecord *race);
// Whether `a` is `b` at an earlier time, or at the same.
bool race_record_leads_to(const RaceRecord *a, const RaceRecord *b);
// The index of the race's metric among the study's scalars, or -1.
int race_record_metric(const RaceRecord *race, const Study *study);
// Of the trials that have been measured, in runs.
double race_record_work(const RaceRecord *race);

// A run's part in a race: it helped to choose the winner, or it is one of the winner's fresh seeds.
typedef enum { PHASE_NONE, PHASE_SEARCH, PHASE_FRESH, PHASE_COUNT } RacePhase;

// The run's first trial in the archive's race, or NULL.
const TrialRow *archive_trial_of(const Archive *archive, uint64_t run);
RacePhase archive_race_phase(const Archive *archive, uint64_t run);
// "none", "search" or "fresh".
const char *race_phase_name(RacePhase phase);
