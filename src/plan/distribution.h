// What a parameter under `random` is drawn from.
#pragma once

#include "plan/value.h"

typedef enum {
    DISTRIBUTION_UNIFORM,
    DISTRIBUTION_LOG_UNIFORM,
    DISTRIBUTION_CHOICE,
} DistributionKind;

typedef struct {
    DistributionKind kind;
    Value *values; // the two bounds, or the choices
    int count;
} Distribution;

// Reads {uniform: [low, high]}, {log_uniform: [low, high]} or {choice: [...]}.
MUST_CHECK bool distribution_read(Distribution *distribution, const Param *param, const Node *node,
                                  Arena *arena, Error *error);
// Depends on the seed, the sample's number and the parameter's name alone, so that more samples or
// another parameter leave it as it is. Run ids hash the result: it may never change.
Value distribution_draw(const Distribution *distribution, uint64_t seed, int sample);
