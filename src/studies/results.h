// What a run yields: scalars, curves over its steps, a row per evaluation episode, and a policy.
// A value that a run does not set stays NaN.
#pragma once

#include <stdint.h>

#include "base/arena.h"
#include "base/serializer.h"

enum {
    RESULT_TIMING = 1,          // depends on the machine, so the digest leaves it out
    RESULT_HEADLINE = 2,        // shown in tables and figures by default
    RESULT_LOWER_IS_BETTER = 4, // neither this nor the next: no direction
    RESULT_HIGHER_IS_BETTER = 8,
    RESULT_DURATION = 16,   // the episode column that says how long the episode took
    RESULT_COMPLETION = 32, // the episode column that is 1 if it finished, 0 if it was cut off
};

// Names are unique across a study's parameters and scalars, and within its curves and its episode
// columns.
typedef struct {
    const char *name, *unit, *help; // the unit may be NULL
    unsigned flags;
} ResultColumn;

typedef struct Results Results;

typedef struct {
    const ResultColumn *scalars, *curves, *episodes;
    int scalar_count, curve_count, episode_count;
    // Only for a study whose digests hash nominal steps in place of the steps that were done. It
    // fills in each `step` that is NaN, as in results that were stored with nominal steps alone.
    void (*recover_steps)(const void *config, Results *results);
} ResultLayout;

enum { TENSOR_NAME_SIZE = 56 };

typedef struct {
    char name[TENSOR_NAME_SIZE];
    int32_t rows, columns;
} TensorInfo;

// Whatever was learned, as named float32 matrices. Starts as {0}.
typedef struct {
    Buffer tensors; // TensorInfo
    Buffer values;  // float: the tensors in order, each row by row
} Policy;

// Returns the new tensor's zeroed values, valid until the next call; NULL when memory is short.
float *policy_add(Policy *policy, const char *name, int rows, int columns, Error *error);
// NULL, with an error, unless the policy has this tensor in this shape.
const float *policy_find(const Policy *policy, const char *name, int rows, int columns,
                         Error *error);
void policy_free(Policy *policy);

struct Results {
    const ResultLayout *layout;
    int points, episodes;
    int points_done;
    double *scalars;        // [scalar_count]
    double *step;           // [points], the work that had been done
    double *nominal_step;   // [points], for the digest; `step` itself unless there is recover_steps
    double *elapsed;        // [points], wall seconds that the run had worked; set by run_advance
    double *curves;         // [curve_count][points]
    double *episode_values; // [episode_count][episodes]
    Policy policy;
    Arena arena;
};

MUST_CHECK bool results_create(Results *results, const ResultLayout *layout, int points,
                               int episodes, Error *error);
// Appends a point with one value per curve.
void results_add_point(Results *results, double step, const double *values);
// Sets a row of the episodes table, one value per column.
void results_set_episode(Results *results, int episode, const double *values);

static inline double *results_curve(const Results *results, int curve) {
    return results->curves + (size_t)curve * (size_t)results->points;
}

static inline double *results_episode_column(const Results *results, int column) {
    return results->episode_values + (size_t)column * (size_t)results->episodes;
}

// Of the episodes that have a value in the column; NaN if none has.
double results_episode_mean(const Results *results, int column);

// A hash of everything but timings. Columns with no value are left out, so that a column added
// later changes no digest.
uint64_t results_digest(const Results *results);
// A hash of what the digest leaves out: the sizes, the true steps and the timings. Never 0.
uint64_t results_checksum(const Results *results);
// Whether results are what was stored. `checksum` is 0 if none was.
bool results_are_intact(const Results *results, uint64_t digest, uint64_t checksum);
// For results whose stored `step` was the nominal one: moves it there, and leaves `step` NaN.
void results_mark_steps_nominal(Results *results);
// Restores into results created with the same sizes. Columns are stored by name, so results saved
// before a column was added restore with NaN there.
void results_serialize(Results *results, Serializer *serializer);
void results_free(Results *results);

// The finished run whose policy another run starts from. Both are 0 where there is none.
typedef struct {
    uint64_t id, digest;
} Lineage;

// Of an evaluation of a run under these "key=value" lines.
uint64_t evaluation_id(uint64_t run_id, const char *overrides);
// Of the bytes of a variable in an archive. Each text counts with its closing zero byte.
int variable_checksum(const void *bytes, size_t size);
