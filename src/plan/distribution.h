// What a parameter under `random` is drawn from.
#pragma once

#include "plan/param_value.h"
#include "plan/plan_types.h"

typedef enum {
    DISTRIBUTION_UNIFORM,
    DISTRIBUTION_LOG_UNIFORM,
    DISTRIBUTION_CHOICE,
} DistributionKind;

struct Distribution {
    DistributionKind kind;
    ParamValue *values; // the two bounds, or the choices
    int count;
};

// Reads {uniform: [low, high]}, {log_uniform: [low, high]} or {choice: [...]}.
MUST_CHECK bool distribution_read(Distribution *distribution, const Param *param, const Node *node,
                                  Arena *arena, Error *error);
// Sets values[sample * stride]. A draw depends on the seed, the sample's number and the parameter's
// name, and not on further samples or other parameters. Run ids hash it, so it may never change.
MUST_CHECK bool distribution_draw(const Distribution *distribution, uint64_t seed, int samples,
                                  ParamValue *values, int stride, Error *error);

// Of a uniform or log_uniform distribution: the share of it that lies below a number.
double distribution_quantile_of(const Distribution *distribution, double number);
// The inverse, rounded as a draw is.
ParamValue distribution_value_at(const Distribution *distribution, double quantile);
