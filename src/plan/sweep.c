// Turns the sections that set parameters into axes. A point of an axis sets any number of
// parameters:
//     parameters   one axis with one point
//     cases        one axis with a point for each case
//     grid         an axis for each key, with a point for each value
//     --set        likewise, for a key that `grid` does not have
//     random       one axis with a point for each sample
// The combinations are the Cartesian product of the axes, and are only counted here.
#include "plan/sweep.h"

#include <string.h>

#include "plan/plan_limits.h"

// Where the file first names a parameter.
typedef struct {
    const char *section;
    const Node *key;
} KeyOwner;

typedef struct {
    Sweep *sweep;
    const Study *study;
    const TopLevel *top;
    KeyOwner *owners; // [param_count]
    Arena *arena;
    Error *error;
} Builder;

// Finds a key's parameter, and refuses one that another section has set. The exception is a case,
// which may depart from `parameters`. Between any other two sections, neither clearly wins.
static const Param *claim_param(const Builder *builder, const char *section, const Node *key) {
    const Param *param = find_param_of_key(builder->study, key, builder->error);
    if (!param)
        return NULL;
    KeyOwner *owner = &builder->owners[param - builder->study->params];
    if (!owner->key)
        *owner = (KeyOwner){section, key};
    else if (strcmp(section, "cases") != 0) {
        (void)node_error(key, builder->error, "'%s' is in both '%s' (line %d) and '%s'; keep one",
                         param->name, owner->section, owner->key->line, section);
        return NULL;
    }
    return param;
}

// The value that --set gives the parameter, or NULL.
static const Node *find_override(const Builder *builder, const Param *param) {
    return node_find(&builder->top->overrides, param->name);
}

// Adds an axis whose points the caller fills in. It returns them, or NULL on failure.
static SweepPoint *add_axis(const Builder *builder, int count, const Node *node) {
    Sweep *sweep = builder->sweep;
    if ((int64_t)sweep->combinations * count > LIMIT_COMBINATIONS) {
        (void)node_error(node, builder->error,
                         "this brings the plan to %lld combinations, over the limit of %d; split "
                         "the experiment, or sample with 'random'",
                         (long long)sweep->combinations * count, LIMIT_COMBINATIONS);
        return NULL;
    }
    SweepPoint *points = ARENA_ARRAY(builder->arena, SweepPoint, count);
    if (!arena_check(builder->arena, builder->error))
        return NULL;
    sweep->axes[sweep->axis_count++] = (SweepAxis){points, count};
    sweep->combinations *= count;
    return points;
}

// Reads a mapping of parameters to single values.
static bool read_point(const Builder *builder, const char *section, const Node *node,
                       SweepPoint *point) {
    ParamValue *values = ARENA_ARRAY(builder->arena, ParamValue, node->count);
    if (!arena_check(builder->arena, builder->error) ||
        !node_require_mapping(node, section, "name: value", builder->error))
        return false;
    point->values = values;
    for (int i = 0; i < node->count; i++) {
        const Param *param = claim_param(builder, section, node->keys[i]);
        if (!param || !param_value_read(&values[point->count], param, node->items[i],
                                        builder->arena, builder->error))
            return false;
        // A value that --set replaces is still checked, and then left out.
        if (!find_override(builder, param))
            point->count++;
    }
    return true;
}

static bool read_parameters(const Builder *builder, const Node *node) {
    SweepPoint *point = add_axis(builder, 1, node);
    return point && read_point(builder, "parameters", node, point);
}

static bool read_cases(const Builder *builder, const Node *node) {
    if (!node_require_items(node, "cases", builder->error))
        return false;
    SweepPoint *points = add_axis(builder, node_length(node), node);
    if (!points)
        return false;
    for (int i = 0; i < node_length(node); i++)
        if (!read_point(builder, "cases", node_item(node, i), &points[i]))
            return false;
    return true;
}

// Adds an axis with one of the values at each point.
static bool add_values(const Builder *builder, const ParamValue *values, int count,
                       const Node *node) {
    SweepPoint *points = add_axis(builder, count, node);
    if (!points)
        return false;
    for (int i = 0; i < count; i++)
        points[i] = (SweepPoint){&values[i], 1};
    return true;
}

// Rows from --set are one value unless they are nested a level deeper.
static bool add_override(const Builder *builder, const Param *param, const Node *node) {
    ParamValue *values = ARENA_NEW(builder->arena, ParamValue);
    int count = 1;
    if (!arena_check(builder->arena, builder->error))
        return false;
    bool ok;
    bool is_list_of_texts =
        param->type == PARAM_TEXT && node->height == 1 && !param_value_is_one_row(param, node);
    if (param_takes_rows(param) && node->height < 3 && !is_list_of_texts)
        ok = param_value_read(values, param, node, builder->arena, builder->error);
    else
        ok = param_value_read_list(&values, &count, param, node, builder->arena, builder->error);
    return ok && add_values(builder, values, count, node);
}

// The file's list is read even where --set replaces it, so that an error in the file never goes
// unnoticed.
static bool read_grid_key(const Builder *builder, const Node *key, const Node *list) {
    const Param *param = claim_param(builder, "grid", key);
    ParamValue *values = NULL;
    int count = 0;
    if (!param ||
        !param_value_read_list(&values, &count, param, list, builder->arena, builder->error))
        return false;
    const Node *override = find_override(builder, param);
    // --set takes the place of the list, so the order of the runs stays that of the file.
    if (override)
        return add_override(builder, param, override);
    return add_values(builder, values, count, list);
}

static bool read_grid(const Builder *builder, const Node *node) {
    if (!node_require_mapping(node, "grid", "name: [1, 2, 3]", builder->error))
        return false;
    for (int i = 0; i < node->count; i++)
        if (!read_grid_key(builder, node->keys[i], node->items[i]))
            return false;
    return true;
}

// Adds an axis for each --set that read_grid has not dealt with.
static bool read_other_overrides(const Builder *builder) {
    const Node *overrides = &builder->top->overrides, *grid = builder->top->grid;
    for (int i = 0; i < overrides->count; i++) {
        const Param *param = find_param_of_key(builder->study, overrides->keys[i], builder->error);
        if (!param)
            return false;
        if (grid && node_find(grid, param->name))
            continue;
        if (!add_override(builder, param, overrides->items[i]))
            return false;
    }
    return true;
}

// What the section `random` says.
typedef struct {
    const Node *samples, *seed;
    Distribution *distributions;
    int count;
    bool has_parameter; // even if --set has replaced them all
} Sampling;

// A study may have a parameter called `samples` too; its value is then a distribution.
static bool read_random_key(const Builder *builder, const Node *key, const Node *value,
                            Sampling *sampling) {
    if (value->kind != NODE_MAPPING) {
        if (strcmp(key->text, "samples") == 0) {
            sampling->samples = value;
            return true;
        }
        if (strcmp(key->text, "seed") == 0) {
            sampling->seed = value;
            return true;
        }
        if (!find_param_of_key(builder->study, key, builder->error))
            return node_error(key, builder->error,
                              "random: unknown key '%.60s'; allowed: samples, seed, and "
                              "parameters with a distribution",
                              key->text);
    }
    sampling->has_parameter = true;
    const Param *param = claim_param(builder, "random", key);
    if (!param || !distribution_read(&sampling->distributions[sampling->count], param, value,
                                     builder->arena, builder->error))
        return false;
    if (!find_override(builder, param))
        sampling->count++;
    return true;
}

// Adds the axis of samples. Without a `seed`, the draws use 1.
static bool draw_samples(const Builder *builder, const Sampling *sampling) {
    int64_t samples = 0, seed = 1;
    Error *error = builder->error;
    if (!param_value_read_whole(&samples, "samples", 1, LIMIT_COMBINATIONS, sampling->samples,
                                error))
        return false;
    if (sampling->seed &&
        !param_value_read_whole(&seed, "seed", 0, MAX_SEED, sampling->seed, error))
        return false;
    SweepPoint *points = add_axis(builder, (int)samples, sampling->samples);
    if (!points)
        return false;

    builder->sweep->distributions = sampling->distributions;
    builder->sweep->distribution_count = sampling->count;
    builder->sweep->random_seed = (uint64_t)seed;

    // The values are [samples][parameters]. A point is a row, and a distribution fills a column.
    ParamValue *values =
        ARENA_ARRAY(builder->arena, ParamValue, (size_t)(samples * sampling->count));
    if (!arena_check(builder->arena, error))
        return false;
    for (int sample = 0; sample < samples; sample++)
        points[sample] = (SweepPoint){&values[sample * sampling->count], sampling->count};
    for (int i = 0; i < sampling->count; i++)
        if (!distribution_draw(&sampling->distributions[i], (uint64_t)seed, (int)samples,
                               &values[i], sampling->count, error))
            return false;
    return true;
}

// `samples` and `seed` may stand anywhere among the distributions, and --set may replace them.
static bool read_random(const Builder *builder, const Node *node) {
    Sampling sampling = {.distributions = ARENA_ARRAY(builder->arena, Distribution, node->count)};
    if (!arena_check(builder->arena, builder->error) ||
        !node_require_mapping(node, "random", "samples: 20", builder->error))
        return false;
    for (int i = 0; i < node->count; i++)
        if (!read_random_key(builder, node->keys[i], node->items[i], &sampling))
            return false;
    if (!sampling.has_parameter)
        return node_error(node, builder->error,
                          "random: nothing to draw; add a line such as 'name: {uniform: [0, 1]}'");
    if (builder->top->random_samples)
        sampling.samples = builder->top->random_samples;
    if (builder->top->random_seed)
        sampling.seed = builder->top->random_seed;
    if (!sampling.samples)
        return node_error(node, builder->error, "random: 'samples' must say how many to draw");
    return draw_samples(builder, &sampling);
}

bool sweep_read(Sweep *sweep, const Study *study, const TopLevel *top, Arena *arena, Error *error) {
    // No parameter has two axes of its own, and `parameters`, `cases` and `random` have one each.
    *sweep =
        (Sweep){.axes = ARENA_ARRAY(arena, SweepAxis, study->param_count + 3), .combinations = 1};
    Builder builder = {sweep, study, top, ARENA_ARRAY(arena, KeyOwner, study->param_count),
                       arena, error};
    if (!arena_check(arena, error))
        return false;
    if (top->parameters && !read_parameters(&builder, top->parameters))
        return false;
    if (top->cases && !read_cases(&builder, top->cases))
        return false;
    if (top->grid && !read_grid(&builder, top->grid))
        return false;
    if (!read_other_overrides(&builder))
        return false;
    if (top->random)
        return read_random(&builder, top->random);
    const Node *stray = top->random_samples ? top->random_samples : top->random_seed;
    if (stray)
        return node_error(stray, error, "the experiment has no 'random' section");
    return true;
}

// The combination is a number in mixed radix, with a digit for each axis:
//     point on axis a = (combination / product of the lengths of later axes) mod length of a
void sweep_combination(const Sweep *sweep, const Study *study, int combination,
                       const ParamValue **given) {
    for (int i = 0; i < study->param_count; i++)
        given[i] = NULL;
    int stride = sweep->combinations;
    for (int a = 0; a < sweep->axis_count; a++) {
        const SweepAxis *axis = &sweep->axes[a];
        stride /= axis->count;
        const SweepPoint *point = &axis->points[combination / stride % axis->count];
        for (int i = 0; i < point->count; i++)
            given[point->values[i].param - study->params] = &point->values[i];
    }
}
