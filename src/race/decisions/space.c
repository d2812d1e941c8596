// Lists the values that each parameter has in a race, and gives them positions for the model.
#include "race/decisions/space.h"

#include <math.h>

#include "race/decisions/state.h"

static double sortable_number(const Param *param, const void *config) {
    double number = param_number(param, config);
    return isnan(number) ? INFINITY : number;
}

static const Distribution *find_range(const Plan *plan, const Param *param) {
    for (int i = 0; i < plan->race->distribution_count; i++) {
        const Distribution *distribution = &plan->race->distributions[i];
        if (distribution->values[0].param == param && distribution->kind != DISTRIBUTION_CHOICE)
            return distribution;
    }
    return NULL;
}

int space_value_index(const Dimension *dimension, const void *config) {
    const Param *param = dimension->param;
    int low = 0, high = dimension->value_count;
    if (!dimension->is_number) {
        while (low < high && !param_equal(param, dimension->values[low], config))
            low++;
        return low;
    }
    while (low < high) {
        int middle = (low + high) / 2;
        if (sortable_number(param, dimension->values[middle]) < sortable_number(param, config))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

// `order` has room for every configuration.
static void list_values(Dimension *dimension, const Plan *plan, Ranked *order) {
    const Param *param = dimension->param;
    for (int i = 0; i < plan->config_count; i++)
        order[i] = (Ranked){
            dimension->is_number ? -sortable_number(param, plan->configs[i].config) : 0, i};
    sort_ranked(order, plan->config_count);
    for (int i = 0; i < plan->config_count; i++) {
        const void *config = plan->configs[order[i].index].config;
        if (param_applies(param, config) &&
            space_value_index(dimension, config) == dimension->value_count)
            dimension->values[dimension->value_count++] = config;
    }
}

Dimension *space_dimensions(const Plan *plan, Arena *arena, Error *error) {
    Dimension *dimensions = ARENA_ARRAY(arena, Dimension, plan->varied_count + 1);
    Ranked *order = ARENA_ARRAY(arena, Ranked, plan->config_count);
    for (int p = 0; p < plan->varied_count; p++) {
        const void **values = ARENA_ARRAY(arena, const void *, plan->config_count);
        if (!arena_check(arena, error))
            return NULL;
        const Param *param = plan->varied[p];
        dimensions[p] = (Dimension){
            .param = param,
            .is_number = param->type == PARAM_INT || param->type == PARAM_REAL,
            .range = find_range(plan, param),
            .values = values,
        };
        list_values(&dimensions[p], plan, order);
    }
    return arena_check(arena, error) ? dimensions : NULL;
}

// Where a parameter has no effect, it stands in the middle.
double space_position(const Dimension *dimension, const void *config) {
    if (!param_applies(dimension->param, config))
        return 0.5;
    if (dimension->range)
        return distribution_quantile_of(dimension->range, param_number(dimension->param, config));
    double index = space_value_index(dimension, config);
    return dimension->is_number ? MIN((index + 0.5) / MAX(dimension->value_count, 1), 1) : index;
}
