// A study with a parameter of every type, which can be planned but not run.
#pragma once

#include <string.h>

#include "plan/plan.h"
#include "studies/registry.h"

typedef struct {
    int64_t steps, crowd, samples;
    double alpha, rate, limit;
    bool anneal;
    int network;
    ParamRows exits;
} Sample;

static const char *const sample_networks[] = {"gravity", "feed_forward", NULL};

static inline bool sample_is_gravity(const void *config) {
    return ((const Sample *)config)->network == 0;
}

static const Param sample_params[] = {
    {PARAM_INT_IN(Sample, steps, "100", 1, 1e12)},
    {PARAM_INT_IN(Sample, crowd, "60", 1, 1e6)},
    {PARAM_INT_IN(Sample, samples, "1", 1, 100)},
    {PARAM_REAL_IN(Sample, alpha, "3", -100, 100), .applies = sample_is_gravity},
    {PARAM_REAL_IN(Sample, rate, "5e-4", 0, 1)},
    {PARAM_REAL_IN(Sample, limit, "none", 0, 1), .flags = PARAM_OPTIONAL},
    {PARAM_BOOL_IN(Sample, anneal, "false")},
    {PARAM_CHOICE_IN(Sample, network, "gravity", sample_networks)},
    {PARAM_ROWS_IN(Sample, exits, "[]", 2, -9, 9)},
};

static inline bool sample_check(const void *config, Error *error) {
    return ((const Sample *)config)->crowd != 13 ||
           error_set(error, ERROR_INPUT, "a crowd of 13 needs more steps");
}

static inline RunEstimate sample_shape(const void *config) {
    const Sample *sample = config;
    double crowd = (double)sample->crowd;
    return (RunEstimate){.seconds = (double)sample->steps, .bytes = crowd * crowd};
}

static inline void sample_advise(const void *config, Buffer *notes) {
    int samples = (int)((const Sample *)config)->samples;
    if (samples > 50)
        buffer_printf(notes, "%d samples are many\n", samples);
}

static const Study sample_study = {
    .name = "sample",
    .params = sample_params,
    .param_count = COUNT_OF(sample_params),
    .config_size = sizeof(Sample),
    .check = sample_check,
    .estimate = sample_shape,
    .advise = sample_advise,
};

static inline const Study *sample_find(const char *name, Error *error) {
    return strcmp(name, "sample") == 0 ? &sample_study : registry_find(name, error);
}

// `overrides` is NULL or ends with NULL.
static inline bool sample_parse(Plan *plan, const char *bytes, size_t size,
                                const char *const *overrides, Error *error) {
    PlanSource source = {.path = "dir/exp.yaml",
                         .bytes = bytes,
                         .size = size,
                         .overrides = overrides,
                         .find_study = sample_find};
    while (overrides && overrides[source.override_count])
        source.override_count++;
    return plan_parse(plan, &source, error);
}
