// The Python package reads archives with h5py, and calls these functions to check what it reads as
// the program does. They are not in the public header, and change together with drover/_stored.py.
#include <string.h>

#include "api/private.h"
#include "studies/config.h"
#include "studies/registry.h"

// One run's or evaluation's part of an archive. The columns are the file's, so that checking them
// needs no study.
typedef struct {
    const ResultColumn *columns; // of the scalars, the curves and the episodes, in this order
    int32_t scalar_count, curve_count, episode_count;
    int32_t points, episodes, tensor_count;
    int64_t value_count;
    double *scalars, *step, *nominal_step, *elapsed, *curves, *episode_values;
    TensorInfo *tensors;
    float *values;
} StoredRun;

DROVER_API int drover_stored_checksum(const void *bytes, size_t size);
// `overrides` is NULL for a run.
DROVER_API uint64_t drover_stored_id(const char *study, const char *settings, uint64_t seed,
                                     uint64_t parent_digest, const char *overrides);
DROVER_API bool drover_stored_is_intact(const StoredRun *run, uint64_t digest, uint64_t checksum);
// Of an intact run whose `step` is still the nominal one. False if nothing was changed.
DROVER_API bool drover_stored_recover_steps(const StoredRun *run, const char *study_name,
                                            const char *settings);
// Writes a "key=value" line for every parameter, with no value where it has no effect. Returns the
// size that the text needs, or 0 if this release does not know the study or the settings.
DROVER_API size_t drover_stored_parameters(const char *study_name, const char *settings, char *text,
                                           size_t size);

int drover_stored_checksum(const void *bytes, size_t size) {
    return variable_checksum(bytes, size);
}

uint64_t drover_stored_id(const char *study, const char *settings, uint64_t seed,
                          uint64_t parent_digest, const char *overrides) {
    uint64_t id =
        config_child_id(config_run_id(&(Study){.name = study}, settings, seed), parent_digest);
    return overrides ? evaluation_id(id, overrides) : id;
}

// Results that borrow the arrays of the run, and so must not be freed.
static Results view_of(const StoredRun *run, ResultLayout *layout) {
    *layout = (ResultLayout){.scalars = run->columns,
                             .curves = run->columns + run->scalar_count,
                             .episodes = run->columns + run->scalar_count + run->curve_count,
                             .scalar_count = run->scalar_count,
                             .curve_count = run->curve_count,
                             .episode_count = run->episode_count};
    Policy policy = {
        {.data = (char *)run->tensors, .size = (size_t)run->tensor_count * sizeof(TensorInfo)},
        {.data = (char *)run->values, .size = (size_t)run->value_count * sizeof(float)}};
    return (Results){.layout = layout,
                     .points = run->points,
                     .points_done = run->points,
                     .episodes = run->episodes,
                     .scalars = run->scalars,
                     .step = run->step,
                     .nominal_step = run->nominal_step,
                     .elapsed = run->elapsed,
                     .curves = run->curves,
                     .episode_values = run->episode_values,
                     .policy = policy};
}

bool drover_stored_is_intact(const StoredRun *run, uint64_t digest, uint64_t checksum) {
    ResultLayout layout;
    Results results = view_of(run, &layout);
    return results_are_intact(&results, digest, checksum);
}

bool drover_stored_recover_steps(const StoredRun *run, const char *study_name,
                                 const char *settings) {
    Error ignored;
    const Study *study = registry_find(study_name, &ignored);
    if (!study || !study->results.recover_steps || run->curve_count == 0)
        return false;
    Arena arena = {0};
    const void *config = config_from_settings(study, settings, &arena, &ignored);
    if (config) {
        ResultLayout layout;
        Results results = view_of(run, &layout);
        results_mark_steps_nominal(&results);
        study->results.recover_steps(config, &results);
    }
    arena_free(&arena);
    return config != NULL;
}

size_t drover_stored_parameters(const char *study_name, const char *settings, char *text,
                                size_t size) {
    Error ignored;
    Arena arena = {0};
    Buffer lines = {0};
    const Study *study = registry_find(study_name, &ignored);
    const void *config = study ? config_from_settings(study, settings, &arena, &ignored) : NULL;
    for (int i = 0; config && i < study->param_count; i++) {
        buffer_printf(&lines, "%s=", study->params[i].name);
        if (param_applies(&study->params[i], config))
            param_format(&study->params[i], config, &lines);
        buffer_append_text(&lines, "\n");
    }
    size_t needed = config && !lines.failed ? lines.size + 1 : 0;
    if (needed > 0 && needed <= size)
        memcpy(text, buffer_text(&lines), needed);
    buffer_free(&lines);
    arena_free(&arena);
    return needed;
}
