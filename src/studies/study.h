// What a study is to the layers above it: tables of parameters and results, a run that advances
// in short slices and can be saved between any two, and optional pictures and benchmarks.
#pragma once

#include "base/serializer.h"
#include "base/thread_pool.h"
#include "studies/param.h"
#include "studies/results.h"
#include "studies/scene.h"

// How a run's time falls with its threads. By Amdahl's law, over tasks that cannot be divided:
//     time(threads) / time(1) = serial_share + (1 - serial_share) ceil(tasks / threads) / tasks
typedef struct {
    int tasks;           // that the threads share at a time; below 2, threads are of no use
    double serial_share; // of the time on one thread, the threads' overhead included
} Parallelism;

// What is known of a run before it starts.
typedef struct {
    double steps;     // the work of the whole run, in the study's step_unit
    int curve_points; // rows of the curves table
    int episodes;     // rows of the episodes table
    double seconds;   // a rough estimate on one core, to order runs and size jobs
    double bytes;     // a rough estimate of its memory
    Parallelism parallelism;
    // Of `steps`, those that a stored policy spares; a run that is given one counts on from here.
    // Leave it 0 where nothing is trained.
    double training_steps;
} RunEstimate;

typedef struct {
    const void *config; // resolved (config_resolve); outlives the run
    uint64_t seed;
    ThreadPool *thread_pool; // may be NULL
    // A finished run's policy, to be evaluated without training; otherwise NULL.
    const Policy *policy;
    // A finished run's policy, to train on from (`start_from`); otherwise NULL.
    const Policy *parent;
    // Where a study that `needs_folder` may keep this run's files. The path is absolute, the folder
    // exists, and it is the same after an interruption. Otherwise NULL.
    const char *folder;
} RunSetup;

typedef struct {
    double steps; // so far, of RunEstimate.steps
    bool finished;
    double child_cpu_seconds; // that other processes have spent on the run since the last slice
} RunProgress;

// A still picture of a finished run, other than a replay.
typedef struct {
    const char *name, *title;
    bool (*applies)(const void *config); // NULL: always
    bool (*draw)(const RunSetup *setup, Scene *scene, Error *error);
} StudyView;

// A quantity that the report draws against the time within an episode. It is read from replays.
typedef struct {
    ResultColumn column;
    double (*measure)(const Scene *replay, int frame);
} StudyTrace;

typedef struct {
    double steps, flop; // done while measured; flop is 0 where a share of peak means nothing
    double cpu_seconds, wall_seconds;
} BenchmarkResult;

// One line of `drover bench`.
typedef struct {
    const char *name, *unit; // "gravity", "steps"
    const char *settings;    // "key=value" lines over the defaults
    // Works for about `seconds`.
    bool (*measure)(const RunSetup *setup, double seconds, BenchmarkResult *result, Error *error);
} StudyBenchmark;

typedef struct {
    const char *name, *summary;
    int revision;          // raised whenever the same parameters and seed give other results
    const char *step_unit; // of progress and of the curves' axis: "steps", "generations"

    const Param *params;
    int param_count;
    size_t config_size;
    ResultLayout results;
    // Of a study that is defined while Drover runs, whatever its functions need to know of it. Each
    // of its configurations then starts with a copy of this pointer. NULL in a built-in study.
    const void *definition;
    // Of a user's study: how its code is named in messages, and a hash of that code.
    const char *code;
    uint64_t code_hash;
    bool may_vary;     // the same parameters and seed need not give the same results
    bool needs_folder; // see RunSetup.folder

    // Refuses combinations that cannot work, with ERROR_INPUT. May be NULL.
    bool (*check)(const void *config, Error *error);
    RunEstimate (*estimate)(const void *config);

    // Takes all of the run's memory from the arena, and keeps `results` to fill in.
    bool (*create)(const RunSetup *setup, Results *results, Arena *arena, void **run, Error *error);
    // Works for well under a second. Results may not depend on where slices end.
    bool (*advance)(void *run, RunProgress *progress, Error *error);
    // Saves, or restores into a newly created run, everything but the results.
    void (*serialize)(void *run, Serializer *serializer);

    // The rest may be NULL or empty.

    // Brings to rest whatever works between slices, before the run is saved and put aside. It may
    // take some seconds, and the run may finish or fail in them.
    bool (*pause)(void *run, RunProgress *progress, Error *error);
    // Releases what a run holds outside its arena. It follows every `create` that has set `*run`.
    void (*destroy)(void *run);
    // Like `check`, for what matters only in training. A further evaluation is spared it.
    bool (*check_training)(const void *config, Error *error);
    // Appends a line for each thing that is allowed, but may not be what the user meant.
    void (*advise)(const void *config, Buffer *notes);
    // The names of the scalars that training yields, ending with NULL. With this list, a run can
    // take over the training of another that differs only in PARAM_AFTER_TRAINING parameters.
    const char *const *training_scalars;
    // Whether a policy trained under `trained` can be evaluated under `config`, which differs only
    // in parameters flagged PARAM_EVALUATION. NULL: the study cannot evaluate again.
    bool (*check_evaluation)(const void *trained, const void *config, Error *error);
    // Whether a run under `config` can train on from a policy that was trained under `trained`.
    // NULL: the study cannot train on.
    bool (*check_parent)(const void *trained, const void *config, Error *error);
    // Stores the policy as it stands, without changing the run, so that a race can evaluate it.
    // It is called only during training, after a slice that has added a point to the curves. Where
    // such slices end may not depend on the threads or on an interruption.
    bool (*current_policy)(void *run, Policy *policy, Error *error);
    // Simulates row `episode` of the episodes table again, exactly, from the run's policy.
    bool (*replay)(const RunSetup *setup, int episode, Scene *scene, Error *error);
    // Draws a configuration's world before anything is run.
    bool (*preview)(const void *config, Scene *scene, Error *error);
    const StudyView *views;
    int view_count;
    const StudyTrace *traces; // these need `replay`
    int trace_count;
    const StudyBenchmark *benchmarks;
    int benchmark_count;
} Study;

// Whether the study is a user's program or environment, and not built in.
static inline bool study_is_users(const Study *study) {
    return study->code != NULL;
}

// The check_evaluation of a study whose policies fit every configuration that passes its `check`.
static inline bool study_allows_any_evaluation(const void *trained, const void *config,
                                               Error *error) {
    (void)trained, (void)config, (void)error;
    return true;
}
