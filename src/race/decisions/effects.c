// Groups the configurations by each parameter in turn. A parameter with many values is cut into
// ranges that were equally likely to be drawn, or that hold equally many of a grid's values.
#include "race/decisions/effects.h"

#include <math.h>

#include "race/decisions/space.h"
#include "race/decisions/state.h"
#include "stats/estimates.h"

enum { MAX_SINGLE_NUMBERS = 12, RANGES = 5 };

static bool is_cut_into_ranges(const Dimension *dimension) {
    if (dimension->range && dimension->param->type == PARAM_REAL)
        return true;
    return dimension->is_number && dimension->value_count > MAX_SINGLE_NUMBERS;
}

// -1 where the parameter has no effect. `none` is a group of its own, after the ranges.
static int group_of(const Dimension *dimension, const void *config) {
    if (!param_applies(dimension->param, config))
        return -1;
    if (!is_cut_into_ranges(dimension))
        return space_value_index(dimension, config);
    if (isnan(param_number(dimension->param, config)))
        return RANGES;
    return MIN((int)(space_position(dimension, config) * RANGES), RANGES - 1);
}

// A range is named by the lowest and the highest value that it holds.
static bool label_group(EffectGroup *group, const Dimension *dimension, int index, Arena *arena,
                        Error *error) {
    const Param *param = dimension->param;
    const void *first = NULL, *last = NULL;
    for (int i = 0; i < dimension->value_count; i++) {
        if (group_of(dimension, dimension->values[i]) == index) {
            last = dimension->values[i];
            first = first ? first : last;
        }
    }
    if (!first)
        return true;
    group->low = dimension->is_number ? param_number(param, first) : NAN;
    group->high = dimension->is_number ? param_number(param, last) : NAN;
    Buffer label = {0};
    if (first == last)
        param_format(param, first, &label);
    else if (param->type == PARAM_INT)
        buffer_printf(&label, "%.0f to %.0f", group->low, group->high);
    else
        buffer_printf(&label, "%.4g to %.4g", group->low, group->high);
    group->label = arena_copy_text(arena, buffer_text(&label));
    bool ok = buffer_check(&label, error) && arena_check(arena, error);
    buffer_free(&label);
    return ok;
}

// `means` has room for every configuration.
static void measure_group(EffectGroup *group, const Race *race, const int *groups, int index,
                          double *means) {
    for (int stage = 0; stage < RACE_MAX_STAGES; stage++) {
        int count = 0;
        for (int config = 0; config < race->plan.config_count; config++)
            if (groups[config] == index)
                means[count++] = mean_metric(
                    race, config, (Rung){stage, race->state->standings[config].seeds[stage]});
        Sample sample = sample_of(means, count);
        Estimates estimates = estimates_of(sample);
        group->stages[stage] =
            (EffectAtStage){sample.count, estimates.mean, estimates.standard_error};
        group->entered = count;
    }
    for (int config = 0; config < race->plan.config_count; config++)
        group->failed += groups[config] == index && race->entrants[config].failures > 0;
}

// Kelley's ε², of n configurations in k groups:
//     ε² = 1 - (squares within the groups / (n - k)) / (all squares / (n - 1))
static double importance_of(const RaceEffect *effect) {
    double n = 0, k = 0, sum = 0, within = 0, between = 0;
    for (int g = 0; g < effect->group_count; g++) {
        EffectAtStage first = effect->groups[g].stages[0];
        if (first.configs == 0)
            continue;
        k++;
        n += first.configs;
        sum += first.configs * first.mean;
        if (first.configs > 1)
            within +=
                first.standard_error * first.standard_error * first.configs * (first.configs - 1);
    }
    for (int g = 0; g < effect->group_count; g++) {
        EffectAtStage first = effect->groups[g].stages[0];
        if (first.configs > 0)
            between += first.configs * (first.mean - sum / n) * (first.mean - sum / n);
    }
    if (k < 2 || n <= k || within + between == 0)
        return NAN;
    return MAX(1 - within / (n - k) / ((within + between) / (n - 1)), 0);
}

static bool find_effect(RaceEffect *effect, const Race *race, const Dimension *dimension,
                        Arena *arena, Error *error) {
    int count = is_cut_into_ranges(dimension) ? RANGES + 1 : dimension->value_count;
    *effect =
        (RaceEffect){.param = dimension->param, .groups = ARENA_ARRAY(arena, EffectGroup, count)};
    int *groups = ARENA_ARRAY(arena, int, race->plan.config_count);
    double *means = ARENA_ARRAY(arena, double, race->plan.config_count);
    if (!arena_check(arena, error))
        return false;
    for (int config = 0; config < race->plan.config_count; config++)
        groups[config] = group_of(dimension, race->plan.configs[config].config);
    for (int index = 0; index < count; index++) {
        EffectGroup group = {0};
        if (!label_group(&group, dimension, index, arena, error))
            return false;
        if (!group.label)
            continue;
        measure_group(&group, race, groups, index, means);
        effect->groups[effect->group_count++] = group;
    }
    effect->importance = importance_of(effect);
    return true;
}

bool race_effects(const Race *race, RaceEffect **effects, Arena *arena, Error *error) {
    const Dimension *dimensions = space_dimensions(&race->plan, arena, error);
    *effects = ARENA_ARRAY(arena, RaceEffect, race->plan.varied_count);
    if (!dimensions || !arena_check(arena, error))
        return false;
    for (int p = 0; p < race->plan.varied_count; p++)
        if (!find_effect(&(*effects)[p], race, &dimensions[p], arena, error))
            return false;
    return true;
}
