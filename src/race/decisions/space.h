// The space that a race searches, with a dimension for each parameter that varies.
#pragma once

#include "plan/distribution.h"

typedef struct {
    const Param *param;
    bool is_number;
    const Distribution *range; // the uniform or log_uniform one that it is drawn from, or NULL
    // Its distinct values, each as a configuration that has it. Numbers are in ascending order,
    // with `none` last, and other values in the order of the configurations.
    const void **values;
    int value_count;
} Dimension;

// One for each of plan->varied; NULL when memory is short.
Dimension *space_dimensions(const Plan *plan, Arena *arena, Error *error);
// The index of a configuration's value among the dimension's. For a value that is not there, it is
// that of the next higher number, or value_count.
int space_value_index(const Dimension *dimension, const void *config);
// Of a number, a place from 0 to 1: its quantile in the range, or else among the distinct values.
// Of any other value, a number that only tells it from the others.
double space_position(const Dimension *dimension, const void *config);
