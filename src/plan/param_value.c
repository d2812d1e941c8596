// YAML would guess a type from how a value looks, and turn `no` into false or leave `1e-3` as text.
// Here every value is text until it is read by its parameter's declared type, in param_parse
// (studies/param.h). This file adds lists and ranges, and puts the file and line in each error.
#include "plan/param_value.h"

#include <math.h>
#include <string.h>

#include "base/hash.h"
#include "base/id_map.h"
#include "base/text.h"
#include "plan/files.h"
#include "plan/plan_limits.h"
#include "plan/yaml/decimal_comma.h"
#include "studies/config.h"

// The functions of studies/param.h work on a field of a struct. This is the parameter as it would
// be in a struct of one field, which is what ParamValue.as is.
static Param at_offset_zero(const Param *param) {
    Param copy = *param;
    copy.offset = 0;
    return copy;
}

const Param *find_param_of_key(const Study *study, const Node *key, Error *error) {
    if (strpbrk(key->text, ":=")) {
        (void)node_error(key, error, "'%.60s': a colon and a space follow each key", key->text);
        return NULL;
    }
    if (strcmp(key->text, "start_from") == 0) {
        (void)node_error(key, error, "'start_from' belongs at the top level, without indentation");
        return NULL;
    }
    const Param *param = config_find_param(study, key->text, error);
    if (!param)
        node_write_place(key, error);
    return param;
}

// Refuses a value of the wrong form, and says what the parameter takes.
static bool refuse_shape(const Param *param, const Node *node, const char *cause, Error *error) {
    Buffer allowed = {0};
    param_describe(param, &allowed);
    (void)node_error(node, error, "%s: %s; allowed: %s", param->name, cause, buffer_text(&allowed));
    buffer_free(&allowed);
    return false;
}

static bool parse_text(ParamValue *value, const char *text, Arena *arena, Error *error) {
    Param param = at_offset_zero(value->param);
    if (!param_parse(&param, text, &value->as, arena, error))
        return node_locate_error(value->node, error);
    return true;
}

// Writes nested lists as param_parse reads them. Each number is checked here, where its line is
// known and where a comma in it cannot yet pass for a separator.
static bool flatten(const Param *param, const Node *node, Buffer *text, Error *error) {
    if (node->kind == NODE_MAPPING)
        return refuse_shape(param, node, "expected a list of rows, not keys with values", error);
    if (node->kind == NODE_SCALAR) {
        Param number = {
            .name = param->name, .type = PARAM_REAL, .min = param->min, .max = param->max};
        if (param->type == PARAM_TEXT)
            number.min = -HUGE_VAL, number.max = HUGE_VAL;
        buffer_append_text(text, node->text);
        return parse_text(&(ParamValue){.param = &number, .node = node}, node->text, NULL, error);
    }
    buffer_append_text(text, "[");
    for (int i = 0; i < node->count; i++) {
        buffer_append_text(text, i > 0 ? ", " : "");
        if (!flatten(param, node->items[i], text, error))
            return false;
    }
    buffer_append_text(text, "]");
    return buffer_check(text, error);
}

// Rows that were written as YAML lists are turned back into text, so that one parser reads them
// wherever they come from.
static bool read_rows(ParamValue *value, Arena *arena, Error *error) {
    Buffer text = {0};
    bool ok = flatten(value->param, value->node, &text, error) &&
              parse_text(value, buffer_text(&text), arena, error);
    buffer_free(&text);
    return ok;
}

// A value that is written in place has brackets, and a path does not end with one.
static bool names_file(const Param *param, const char *text) {
    return (param->flags & PARAM_FROM_FILE) && *text && !strchr(")]", text[strlen(text) - 1]) &&
           !strstr(text, "((");
}

// The value is what the file holds, so a run's id does not depend on where the file lies.
static bool read_from_file(ParamValue *value, Arena *arena, Error *error) {
    Buffer text = {0};
    Param param = at_offset_zero(value->param);
    bool ok = node_read_named_file(value->node, &text, error);
    if (ok && text.size == 0)
        ok = error_set(error, ERROR_INPUT, "%s: '%s' is empty", param.name, value->node->text);
    else if (ok && !param_parse(&param, buffer_text(&text), &value->as, arena, error))
        ok = error_prefix(error, "in '%.200s'", value->node->text);
    buffer_free(&text);
    return ok || node_locate_error(value->node, error);
}

// "25.000" is 25 in some countries and 25000 in others.
static bool may_group_thousands(const char *text) {
    size_t digits = strspn(text, "0123456789");
    return digits >= 1 && digits <= 3 && text[0] != '0' && strcmp(text + digits, ".000") == 0;
}

// The common slips get a message of their own, before param_parse refuses them in general words.
bool param_value_read(ParamValue *value, const Param *param, const Node *node, Arena *arena,
                      Error *error) {
    *value = (ParamValue){.param = param, .node = node};
    if (param_takes_rows(param) && node->kind != NODE_SCALAR)
        return read_rows(value, arena, error);
    if (node->kind == NODE_LIST)
        return refuse_shape(param, node, "expected one value (lists go under 'grid')", error);
    if (node->kind == NODE_MAPPING)
        return refuse_shape(param, node, "expected one value, not keys with values", error);
    if (names_file(param, node->text))
        return read_from_file(value, arena, error);
    if (param->type == PARAM_TEXT && (*node->text || !node->plain))
        return parse_text(value, node->text, arena, error);
    if (!*node->text)
        return refuse_shape(param, node, "the value is missing", error);
    if (param->type != PARAM_ROWS && strstr(node->text, ", "))
        return refuse_shape(param, node, "a list needs brackets, as in [1, 2]", error);
    if (param_value_is_range(param, node))
        return refuse_shape(param, node, "expected one value (ranges go under 'grid')", error);
    if (param->type == PARAM_INT && may_group_thousands(node->text))
        return node_error(node, error,
                          "%s: the point in '%s' may group thousands; write a whole number without "
                          "one, as in 25 or 25_000",
                          param->name, node->text);
    return parse_text(value, node->text, arena, error);
}

bool param_value_is_range(const Param *param, const Node *node) {
    return (param->type == PARAM_INT || param->type == PARAM_REAL) && strstr(node->text, "..");
}

// Reads the part of the node's text from `start` to `end`.
static bool read_part(double *number, Param param, const Node *node, const char *start,
                      const char *end, Error *error) {
    Arena scratch = {0};
    ParamValue value;
    param.flags = 0; // an end cannot be `none`
    const Node *part =
        node_scalar(start, (size_t)(end - start), node->origin, node->line, &scratch);
    bool ok =
        arena_check(&scratch, error) && part && param_value_read(&value, &param, part, NULL, error);
    if (ok)
        *number = param_value_number(&value);
    arena_free(&scratch);
    return ok;
}

// Whether number * scale is a whole number that a double holds exactly, and that gives the number
// back.
static bool is_whole_at(double number, double scale) {
    return fabs(number * scale) < 0x1p53 && round(number * scale) / scale == number;
}

// Reads "FIRST..LAST" or "FIRST..LAST step STEP". The ends must be values that the parameter takes.
bool param_value_read_range(Range *range, const Param *param, const Node *node, Error *error) {
    const char *text = node->text, *name = param->name, *end = text + strlen(text);
    const char *dots = strstr(text, ".."), *word = strstr(dots, "step");
    if (strstr(dots + 1, ".."))
        return node_error(node, error, "%s: a range has two dots, as in 11..20", name);
    double first = 0, last = 0, step = 1;
    Param any_step = {.name = name, .type = param->type, .min = -0x1p53, .max = 0x1p53};
    if (!read_part(&first, *param, node, text, dots, error) ||
        !read_part(&last, *param, node, dots + 2, word ? word : end, error) ||
        (word && !read_part(&step, any_step, node, word + strlen("step"), end, error)))
        return false;
    if (last < first)
        return node_error(node, error, "%s: the range %.60s runs backwards", name, text);
    if (step <= 0)
        return node_error(node, error, "%s: the step of the range %.60s must be above 0", name,
                          text);
    if (!word && (first != floor(first) || last != floor(last)))
        return node_error(node, error, "%s: the range %.60s needs a step, as in 0.1..0.5 step 0.1",
                          name, text);

    // Adding 0.1 three times gives 0.30000000000000004, and so another run id than 0.3 has. So the
    // range is scaled by the smallest power of ten that makes its ends and its step whole:
    //     member i = (first * scale + i * step * scale) / scale
    // Only the division rounds, and it gives the double nearest to the decimal. Powers of ten are
    // exact up to 10^22.
    double scale = 1;
    for (int places = 0; places <= 22; places++, scale *= 10) {
        if (!is_whole_at(first, scale) || !is_whole_at(last, scale) || !is_whole_at(step, scale))
            continue;
        *range = (Range){round(first * scale), round(step * scale), scale, 0};
        range->count = floor((round(last * scale) - range->first) / range->step) + 1;
        return true;
    }
    return node_error(node, error, "%s: the range %.60s has too many digits; list its values", name,
                      text);
}

// Appends the values of one item of a list.
static bool add_item(Buffer *values, const Param *param, const Node *node, Arena *arena,
                     Error *error) {
    ParamValue value = {.param = param, .node = node};
    if (!param_value_is_range(param, node)) {
        if (!param_value_read(&value, param, node, arena, error))
            return false;
        buffer_append(values, &value, sizeof value);
        return true;
    }
    Range range;
    if (!param_value_read_range(&range, param, node, error))
        return false;
    int listed = (int)BUFFER_COUNT(values, ParamValue);
    if (range.count > LIMIT_COMBINATIONS - listed)
        return node_error(node, error, "%s: more than the limit of %d values", param->name,
                          LIMIT_COMBINATIONS);
    for (int i = 0; i < (int)range.count; i++) {
        if (param->type == PARAM_INT)
            value.as.whole = (int64_t)range_member(&range, i);
        else
            value.as.real = range_member(&range, i);
        buffer_append(values, &value, sizeof value);
    }
    return true;
}

// A row is a list of numbers, where a value of rows is a list of such lists.
static bool is_row(const Node *node) {
    return node->kind == NODE_LIST && node->count > 0 && node->items[0]->kind == NODE_SCALAR;
}

// Where texts are allowed too, a list that starts with one is a list of values.
bool param_value_is_one_row(const Param *param, const Node *node) {
    double number;
    Error ignored;
    if (!param_takes_rows(param) || !is_row(node))
        return false;
    return param->type == PARAM_ROWS || text_to_number(node->items[0]->text, &number, &ignored);
}

// One value of rows is a list itself, so depth tells it from a list of values.
static bool check_rows_list(const Param *param, const Node *node, Error *error) {
    if (node_length(node) < 2)
        return true;
    for (int i = 0; i < node->count; i++)
        if (!is_row(node->items[i]))
            return true;
    return node_error(node, error,
                      "%s: this may be one value of several rows, [[row, row]], or several values "
                      "of one row, [[row], [row]]; add the brackets that say which",
                      param->name);
}

// Values are compared in their written form, so that 1e3 and 1000 count as the same.
static bool check_distinct(const ParamValue *values, int count, Error *error) {
    IdMap seen = {0};
    Buffer text = {0};
    bool ok = true;
    for (int i = 0; ok && i < count; i++) {
        bool is_new = false;
        buffer_clear(&text);
        param_value_format(&values[i], &text);
        ok = buffer_check(&text, error) &&
             id_map_mark(&seen, hash_text(0, buffer_text(&text)), &is_new, error);
        if (ok && !is_new)
            ok = node_error(values[i].node, error, "%s: the value %.60s is repeated",
                            values[i].param->name, buffer_text(&text));
    }
    buffer_free(&text);
    id_map_free(&seen);
    return ok;
}

bool param_value_read_list(ParamValue **values, int *count, const Param *param, const Node *node,
                           Arena *arena, Error *error) {
    if (!node_require_items(node, param->name, error))
        return false;
    if (param->type == PARAM_REAL && !decimal_comma_check_reals(node, error))
        return false;
    if (param_takes_rows(param) && !check_rows_list(param, node, error))
        return false;

    Buffer list = {0};
    bool ok = true;
    if (param_value_is_one_row(param, node)) {
        // A bare list of numbers is one value of one row.
        ok = add_item(&list, param, node, arena, error);
    } else {
        for (int i = 0; ok && i < node_length(node); i++)
            ok = add_item(&list, param, node_item(node, i), arena, error);
    }
    if (!ok || !buffer_check(&list, error)) {
        buffer_free(&list);
        return false;
    }
    *count = (int)BUFFER_COUNT(&list, ParamValue);
    *values = arena_copy(arena, list.data, list.size);
    buffer_free(&list);
    return arena_check(arena, error) && check_distinct(*values, *count, error);
}

// A parameter is made up for the number, so that it is read and refused in the same words as any
// other.
bool param_value_read_whole(int64_t *whole, const char *name, double min, double max,
                            const Node *node, Error *error) {
    Param param = {.name = name, .type = PARAM_INT, .min = min, .max = max};
    if (node->kind == NODE_LIST)
        return refuse_shape(&param, node, "expected a number, not a list", error);
    ParamValue value;
    if (!param_value_read(&value, &param, node, NULL, error))
        return false;
    *whole = value.as.whole;
    return true;
}

double param_value_number(const ParamValue *value) {
    return value->param->type == PARAM_INT ? (double)value->as.whole : value->as.real;
}

bool param_value_equal(const ParamValue *value, const void *config) {
    Param param = at_offset_zero(value->param);
    return param_equal(&param, (const char *)config + value->param->offset, &value->as);
}

void param_value_apply(const ParamValue *value, void *config) {
    Param param = at_offset_zero(value->param);
    param_copy(&param, (char *)config + value->param->offset, &value->as);
}

void param_value_format(const ParamValue *value, Buffer *text) {
    Param param = at_offset_zero(value->param);
    param_format(&param, &value->as, text);
}
