// One parameter's value, read from a node by the parameter's declared type.
#pragma once

#include "plan/yaml/node.h"
#include "studies/study.h"

typedef struct {
    const Param *param;
    const Node *node; // where it was written
    union {
        int64_t whole;
        double real;
        bool truth;
        int choice;
        ParamRows rows;
        const char *text;
    } as;
} ParamValue;

// NULL, with an error at the key, if the study has no such parameter.
const Param *find_param_of_key(const Study *study, const Node *key, Error *error);
// Rows and texts go into the arena.
MUST_CHECK bool param_value_read(ParamValue *value, const Param *param, const Node *node,
                                 Arena *arena, Error *error);
bool param_value_is_one_row(const Param *param, const Node *node);
// Reads a list of distinct values and ranges, or a single one.
MUST_CHECK bool param_value_read_list(ParamValue **values, int *count, const Param *param,
                                      const Node *node, Arena *arena, Error *error);
// Reads a whole number that is no parameter of a study.
MUST_CHECK bool param_value_read_whole(int64_t *whole, const char *name, double min, double max,
                                       const Node *node, Error *error);

// "11..20" or "0.1..0.5 step 0.1": both ends belong to it. Member i is (first + i step) / scale.
typedef struct {
    double first, step, scale; // whole numbers, so that a member is the number that one would type
    double count;
} Range;

bool param_value_is_range(const Param *param, const Node *node);
MUST_CHECK bool param_value_read_range(Range *range, const Param *param, const Node *node,
                                       Error *error);

static inline double range_member(const Range *range, int index) {
    return (range->first + index * range->step) / range->scale;
}

// Of a whole or a real parameter.
double param_value_number(const ParamValue *value);
// Sets the parameter in a study's configuration.
bool param_value_equal(const ParamValue *value, const void *config);
void param_value_apply(const ParamValue *value, void *config);
void param_value_format(const ParamValue *value, Buffer *text);
