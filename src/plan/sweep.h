// What an experiment says of its parameters, as axes to be crossed. A combination takes one point
// from each axis, and a later axis overrides an earlier one.
#pragma once

#include "plan/distribution.h"
#include "plan/top_level.h"

// The values that one point of an axis sets together.
typedef struct {
    const ParamValue *values;
    int count;
} SweepPoint;

typedef struct {
    const SweepPoint *points;
    int count;
} SweepAxis;

// In order: `parameters`, `cases`, each key of `grid`, the keys that only --set names, `random`.
typedef struct {
    SweepAxis *axes;
    int axis_count;
    int combinations;
    const Distribution *distributions; // of `random`, less those that --set replaces
    int distribution_count;
    uint64_t random_seed;
} Sweep;

MUST_CHECK bool sweep_read(Sweep *sweep, const Study *study, const TopLevel *top, Arena *arena,
                           Error *error);
// Sets given[i] to the value of the study's parameter i, or to NULL where the default holds. The
// last axis changes fastest.
void sweep_combination(const Sweep *sweep, const Study *study, int combination,
                       const ParamValue **given);
