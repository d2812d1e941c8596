// The keys of `race` are a table of parameters, so they are read and refused as a study's are.
#include "plan/race_section.h"

#include <string.h>

#include "base/text.h"
#include "plan/param_value.h"
#include "plan/plan_limits.h"

enum { DIRECTION_OF_METRIC = -1, DIRECTION_LOWER, DIRECTION_HIGHER };

typedef struct {
    int metric, direction;
    double budget;
    int64_t stages, fresh_seeds;
    const Node *metric_node;
} RaceKeys;

static const char *const directions[] = {"lower_is_better", "higher_is_better", NULL};

static bool read_keys(RaceKeys *keys, const Node *mapping, const char *const *scalars, Arena *arena,
                      Error *error) {
    const Param params[] = {
        {PARAM_CHOICE_IN(RaceKeys, metric, NULL, scalars)},
        {PARAM_CHOICE_IN(RaceKeys, direction, NULL, directions)},
        {PARAM_REAL_IN(RaceKeys, budget, NULL, 1, LIMIT_RUNS)},
        {PARAM_INT_IN(RaceKeys, stages, NULL, 1, RACE_MAX_STAGES)},
        {PARAM_INT_IN(RaceKeys, fresh_seeds, NULL, 1, LIMIT_FRESH_SEEDS)},
    };
    for (int i = 0; i < mapping->count; i++) {
        const Param *param = NULL;
        Suggestion nearest = {.typed = mapping->keys[i]->text};
        for (int p = 0; p < COUNT_OF(params); p++) {
            suggestion_offer(&nearest, params[p].name);
            if (strcmp(params[p].name, nearest.typed) == 0)
                param = &params[p];
        }
        if (!param)
            return node_error(mapping->keys[i], error,
                              "race: unknown key '%.60s'%s; allowed: metric, direction, budget, "
                              "stages, fresh_seeds",
                              nearest.typed, nearest.hint);
        ParamValue value;
        if (!param_value_read(&value, param, mapping->items[i], arena, error))
            return false;
        param_value_apply(&value, keys);
        if (param == &params[0])
            keys->metric_node = mapping->items[i];
    }
    return true;
}

static bool choose_direction(RaceKeys *keys, const ResultColumn *column, Error *error) {
    if (column->flags & RESULT_TIMING)
        return node_error(keys->metric_node, error,
                          "metric: '%s' is a timing, so the race's decisions would depend on the "
                          "machine; choose another result",
                          column->name);
    if (keys->direction != DIRECTION_OF_METRIC)
        return true;
    if (!(column->flags & (RESULT_LOWER_IS_BETTER | RESULT_HIGHER_IS_BETTER)))
        return node_error(keys->metric_node, error,
                          "metric: the study does not say which way '%s' is better; add "
                          "'direction: lower_is_better' or 'direction: higher_is_better'",
                          column->name);
    keys->direction = column->flags & RESULT_HIGHER_IS_BETTER ? DIRECTION_HIGHER : DIRECTION_LOWER;
    return true;
}

bool race_section_read(Plan *plan, const TopLevel *top, Error *error) {
    if (!top->race && top->race_overrides.count == 0)
        return true;
    const ResultLayout *results = &plan->study->results;
    const char **scalars = ARENA_ARRAY(&plan->arena, const char *, results->scalar_count + 1);
    plan->race = ARENA_NEW(&plan->arena, PlanRace);
    if (!arena_check(&plan->arena, error))
        return false;
    for (int i = 0; i < results->scalar_count; i++)
        scalars[i] = results->scalars[i].name;

    RaceKeys keys = {.direction = DIRECTION_OF_METRIC, .fresh_seeds = 10};
    if (top->race && (!node_require_mapping(top->race, "race", "metric: NAME", error) ||
                      !read_keys(&keys, top->race, scalars, &plan->arena, error)))
        return false;
    if (!read_keys(&keys, &top->race_overrides, scalars, &plan->arena, error))
        return false;
    if (!keys.metric_node)
        return node_error(top->race ? top->race : top->race_overrides.keys[0], error,
                          "race: 'metric' must name the result by which runs are compared");
    if (!choose_direction(&keys, &results->scalars[keys.metric], error))
        return false;
    *plan->race = (PlanRace){
        .metric = keys.metric,
        .higher_is_better = keys.direction == DIRECTION_HIGHER,
        .budget = keys.budget,
        .stages = (int)keys.stages,
        .fresh_seeds = (int)keys.fresh_seeds,
    };
    return true;
}
