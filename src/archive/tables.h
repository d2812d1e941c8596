// What an output holds, as tables in memory: an Entry for each run and for each further evaluation
// of a run. Every other file of this folder builds on these types.
#pragma once

#include "plan/plan_types.h"

// The newest that is read. archive_format says which is written.
enum { ARCHIVE_FORMAT = 2 };

// The numbers are stored.
typedef enum {
    STATUS_PENDING = 0,
    STATUS_DONE = 1,
    STATUS_FAILED = 2,
    STATUS_DROPPED = 3, // a race has left it unfinished
    STATUS_COUNT,
} Status;

const char *status_name(Status status);

// What tells one run, or one further evaluation of a run, from all others.
typedef struct {
    const char *settings; // of the run (studies/config.h)
    uint64_t seed;
    // NULL for a run. For an evaluation, the "key=value" lines that apply over `settings`.
    const char *overrides;
    Lineage parent; // of the run
} RunKey;

static inline RunKey run_key_in_plan(const Plan *plan, PlanRun run) {
    return (RunKey){plan->configs[run.config].settings, run.seed, NULL, run.parent};
}

// The key of the run itself, or of the run that an evaluation plays again.
static inline RunKey run_key_of_run(RunKey key) {
    key.overrides = NULL;
    return key;
}

uint64_t run_key_id(const Study *study, const RunKey *key);
// The resolved configuration, overrides included; NULL on failure.
void *run_key_config(const Study *study, const RunKey *key, Arena *arena, Error *error);

typedef struct {
    const char *settings, *overrides; // as in RunKey
    const void *config;               // overrides included
} Configuration;

// Where and by what a run was finished. Texts are never NULL.
typedef struct {
    const char *host, *cpu, *simd, *job, *version, *commit, *libraries;
} Provenance;

// Where an entry's curves, episodes and policy lie.
typedef struct {
    int32_t journal; // the number of a journal, or -1 for the HDF5 file
    int32_t points, episodes, tensors;
    int64_t values;                    // floats in the policy
    int64_t position;                  // a byte of the journal, or a row of the HDF5 file
    int64_t first_tensor, first_value; // in the HDF5 file
} Location;

// A run, or a further evaluation of one.
typedef struct {
    uint64_t id;
    RunKey key;
    int configuration; // index in its RunTable
    int run;           // of an evaluation: the index of its run in Archive.runs; otherwise -1
    Status status;
    const char *message; // why it failed or was dropped; otherwise ""
    uint64_t digest;     // if done
    double *scalars;     // [scalar_count]; NaN unless done
    double cpu_seconds, wall_seconds;
    double started, ended; // Unix time of the launch that ended it; NaN while pending
    int rank, launch;      // who worked on it last; -1 and 0 if nobody has
    Provenance provenance;
    Location location;

    // Of a pending entry.
    double steps, saved_steps; // as last reported, and at its last checkpoint
    double reported;           // Unix time of the last report; 0 if it never started
    bool interrupted;          // it started, and no result, failure or pause followed
    bool running;              // interrupted, in the job that holds the lock now
    int first_launch;          // failures of earlier launches no longer count
} Entry;

typedef struct {
    Entry *entries;
    int count;
    Configuration *configurations;
    int configuration_count;
} RunTable;

typedef struct {
    const char *name, *text;
    const char *overrides; // a line for each --set
} Experiment;

// The latest launch on this output.
typedef struct {
    int launch; // counts from 1
    int workers;
    int cores;      // that it may lend; 0 if its runs have a fixed number of threads
    double started; // Unix time
    bool alive;     // it holds the lock
    const char *owner;
} Job;

// Runs of different versions never share an output.
typedef struct {
    const char *study;
    int revision;
} StudyVersion;

// Holds the tables' memory, their look-up by id and the open files (index.h).
typedef struct RunIndex RunIndex;

typedef struct {
    const char *path;
    const Study *study;
    int revision;               // of the study, when its runs were made
    RunTable runs, evaluations; // the latest plan's runs come first, in its order
    Experiment *experiments;    // all that have added to the archive, the latest last; at least one
    int experiment_count;
    Job job;
    struct RaceRecord *race;         // the latest (race_record.h), or NULL
    struct StageValue *stage_values; // of that race and of earlier ones
    int stage_value_count;
    bool has_work_folder;
    Buffer warnings; // lines for the user: damage that was stepped over, runs that were dropped
    RunIndex *index;
} Archive;

// The oldest format that can hold all of it, so that an earlier release reads whatever it can.
int archive_format(const Archive *archive);

// The parts of an entry's results that are loaded only on request.
enum { LOAD_CURVES = 1, LOAD_EPISODES = 2, LOAD_POLICY = 4, LOAD_ALL = 7 };

// An entry with no result, which nobody has worked on.
Entry entry_blank(void);
const void *entry_config(const RunTable *table, const Entry *entry);
// The run itself, or the run that an evaluation played again.
const Entry *entry_run(const Archive *archive, const Entry *entry);

bool experiment_equal(const Experiment *a, const Experiment *b);

typedef struct {
    int counts[STATUS_COUNT];
    double saved_steps; // in the checkpoints of pending entries
} StatusCounts;

StatusCounts run_table_status_counts(const RunTable *table);
bool run_table_has_parents(const RunTable *table);
// Whether the parameter differs between configurations in which it has an effect.
bool run_table_varies(const RunTable *table, const Param *param);
