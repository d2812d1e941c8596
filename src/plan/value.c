#include "plan/value.h"

#include <string.h>

#include "base/hash.h"
#include "plan/commas.h"
#include "plan/seen.h"
#include "studies/config.h"

// The parameter as it would be in a struct of one field, which is what Value.as is.
static Param alone(const Param *param) {
    Param copy = *param;
    copy.offset = 0;
    return copy;
}

const Param *value_find_param(const Study *study, const Node *key, Error *error) {
    if (strpbrk(key->text, ":=")) {
        (void)node_error(key, error, "'%.60s': a colon and a space follow each key", key->text);
        return NULL;
    }
    const Param *param = config_find_param(study, key->text, error);
    if (!param)
        node_write_place(key, error);
    return param;
}

static bool refuse_shape(const Param *param, const Node *node, const char *cause, Error *error) {
    Buffer allowed = {0};
    param_describe(param, &allowed);
    (void)node_error(node, error, "%s: %s; allowed: %s", param->name, cause, buffer_text(&allowed));
    buffer_free(&allowed);
    return false;
}

static bool parse_text(Value *value, const char *text, Arena *arena, Error *error) {
    Param param = alone(value->param);
    return param_parse(&param, text, &value->as, arena, error) || node_blame(value->node, error);
}

// Writes nested lists as param_parse reads them. Each number is checked here, where its line is
// known and where a comma in it cannot yet pass for a separator.
static bool flatten(const Param *param, const Node *node, Buffer *text, Error *error) {
    if (node->kind == NODE_MAPPING)
        return refuse_shape(param, node, "expected a list of rows, not keys with values", error);
    if (node->kind == NODE_SCALAR) {
        Param number = {
            .name = param->name, .type = PARAM_REAL, .min = param->min, .max = param->max};
        buffer_append_text(text, node->text);
        return parse_text(&(Value){.param = &number, .node = node}, node->text, NULL, error);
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

static bool read_rows(Value *value, Arena *arena, Error *error) {
    Buffer text = {0};
    bool ok = flatten(value->param, value->node, &text, error) &&
              parse_text(value, buffer_text(&text), arena, error);
    buffer_free(&text);
    return ok;
}

// "25.000" is 25 in some countries and 25000 in others.
static bool may_group_thousands(const char *text) {
    size_t digits = strspn(text, "0123456789");
    return digits >= 1 && digits <= 3 && text[0] != '0' && strcmp(text + digits, ".000") == 0;
}

bool value_read(Value *value, const Param *param, const Node *node, Arena *arena, Error *error) {
    *value = (Value){.param = param, .node = node};
    if (param->type == PARAM_ROWS && node->kind != NODE_SCALAR)
        return read_rows(value, arena, error);
    if (node->kind == NODE_LIST)
        return refuse_shape(param, node, "expected one value (lists go under 'grid')", error);
    if (node->kind == NODE_MAPPING)
        return refuse_shape(param, node, "expected one value, not keys with values", error);
    if (!*node->text)
        return refuse_shape(param, node, "the value is missing", error);
    if (param->type != PARAM_ROWS && strstr(node->text, ", "))
        return refuse_shape(param, node, "a list needs brackets, as in [1, 2]", error);
    if (param->type == PARAM_INT && may_group_thousands(node->text))
        return node_error(node, error,
                          "%s: the point in '%s' may group thousands; write a whole number without "
                          "one, as in 25 or 25_000",
                          param->name, node->text);
    return parse_text(value, node->text, arena, error);
}

static bool is_row(const Node *node) {
    return node->kind == NODE_LIST && node->count > 0 && node->items[0]->kind == NODE_SCALAR;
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

static bool check_distinct(const Value *values, int count, Error *error) {
    Seen seen = {0};
    Buffer text = {0};
    bool ok = true;
    for (int i = 0; ok && i < count; i++) {
        bool is_new = false;
        buffer_clear(&text);
        value_format(&values[i], &text);
        ok = buffer_check(&text, error) &&
             seen_add(&seen, hash_text(0, buffer_text(&text)), &is_new, error) &&
             (is_new || node_error(values[i].node, error, "%s: the value %.60s is repeated",
                                   values[i].param->name, buffer_text(&text)));
    }
    buffer_free(&text);
    seen_free(&seen);
    return ok;
}

bool value_read_list(Value **values, int *count, const Param *param, const Node *node, Arena *arena,
                     Error *error) {
    if (!node_require_items(node, param->name, error) ||
        (param->type == PARAM_REAL && !commas_check_reals(node, error)) ||
        (param->type == PARAM_ROWS && !check_rows_list(param, node, error)))
        return false;
    bool single_row = param->type == PARAM_ROWS && is_row(node);
    *count = single_row ? 1 : node_length(node);
    *values = ARENA_ARRAY(arena, Value, *count);
    if (!arena_check(arena, error))
        return false;
    for (int i = 0; i < *count; i++)
        if (!value_read(&(*values)[i], param, single_row ? node : node_item(node, i), arena, error))
            return false;
    return check_distinct(*values, *count, error);
}

bool value_read_whole(int64_t *whole, const char *name, double min, double max, const Node *node,
                      Error *error) {
    Param param = {.name = name, .type = PARAM_INT, .min = min, .max = max};
    if (node->kind == NODE_LIST)
        return refuse_shape(&param, node, "expected a number, not a list", error);
    Value value;
    if (!value_read(&value, &param, node, NULL, error))
        return false;
    *whole = value.as.whole;
    return true;
}

void value_apply(const Value *value, void *config) {
    Param param = alone(value->param);
    param_copy(&param, (char *)config + value->param->offset, &value->as);
}

void value_format(const Value *value, Buffer *text) {
    Param param = alone(value->param);
    param_format(&param, &value->as, text);
}
