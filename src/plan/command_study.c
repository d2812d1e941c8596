// Builds the tables that a built-in study has in its source. Each kind of entry has a short form
// and a long one:
//
//     rate: 0.001                 rate: {default: 0.001, type: real, range: [0, 1], help: ...}
//     score: higher_is_better     score: {direction: higher_is_better, unit: m, help: ...}
#include "plan/command_study.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/duration.h"
#include "base/text.h"
#include "plan/files.h"
#include "plan/param_value.h"
#include "studies/command/arguments.h"
#include "studies/command/study.h"
#include "studies/user_names.h"

// A job script keeps at least 10 seconds back for stopping the runs and writing the archive.
static const double DEFAULT_GRACE_SECONDS = 5;
static const double DEFAULT_EXPECTED_SECONDS = 600;
static const double MAX_WHOLE = 0x1p53 - 1;

enum { HEADLINE_COLUMNS = 4 };

// Each list ends with NULL.
static const char *const study_keys[] = {
    "name",          "description", "command",    "parameters",    "results", "curves", "files",
    "ignored_files", "time_limit",  "grace_time", "expected_time", "steps",   NULL};
static const char *const param_keys[] = {"default", "type", "range", "choices",
                                         "unit",    "help", NULL};
static const char *const column_keys[] = {"direction", "unit", "help", NULL};
static const ParamType types[] = {PARAM_INT, PARAM_REAL, PARAM_BOOL, PARAM_CHOICE, PARAM_TEXT};
static const char *const direction_names[] = {"higher_is_better", "lower_is_better", "none", NULL};
static const unsigned directions[] = {RESULT_HIGHER_IS_BETTER, RESULT_LOWER_IS_BETTER, 0};

// NULL if the key is absent or has nothing after it, and for a node that is no mapping.
static const Node *find(const Node *node, const char *key) {
    const Node *value = node->kind == NODE_MAPPING ? node_find(node, key) : NULL;
    return value && !node_is_null(value) ? value : NULL;
}

static bool check_keys(const Node *node, const char *what, const char *const *keys, Error *error) {
    for (int i = 0; node->kind == NODE_MAPPING && i < node->count; i++) {
        const Node *key = node->keys[i];
        Suggestion nearest = {.typed = key->text};
        const char *const *known = keys;
        for (; *known && strcmp(*known, key->text) != 0; known++)
            suggestion_offer(&nearest, *known);
        if (*known)
            continue;
        Buffer allowed = {0};
        param_describe(&(Param){.type = PARAM_CHOICE, .choices = keys}, &allowed);
        (void)node_error(key, error, "%s: unknown key '%.60s'%s; allowed: %s", what, key->text,
                         nearest.hint, buffer_text(&allowed));
        buffer_free(&allowed);
        return false;
    }
    return true;
}

// Leaves `text` as it is if the key is absent. Several lines become one.
static bool read_text(const Node *mapping, const char *key, const char **text, Arena *arena,
                      Error *error) {
    const Node *node = find(mapping, key);
    if (!node)
        return true;
    if (node->kind != NODE_SCALAR)
        return node_error(node, error, "%s: expected text; put quotes round it", key);
    char *copy = arena_copy_text(arena, node->text);
    for (char *c = copy; c && *c; c++)
        if (*c == '\n' || *c == '\r' || *c == '\t')
            *c = ' ';
    *text = copy;
    return arena_check(arena, error);
}

// Gives a list that ends with NULL, or NULL on failure. An absent node is an empty list.
static const char **read_texts(const Node *node, const char *what, Arena *arena, Error *error) {
    int count = node ? node_length(node) : 0;
    const char **texts = ARENA_ARRAY(arena, const char *, count + 1);
    for (int i = 0; texts && i < count; i++) {
        const Node *item = node_item(node, i);
        if (item->kind != NODE_SCALAR) {
            (void)node_error(item, error,
                             "%s: expected text; put quotes round anything with braces, brackets "
                             "or a colon, as in \"{seed}\"",
                             what);
            return NULL;
        }
        texts[i] = arena_copy_text(arena, item->text);
    }
    return arena_check(arena, error) ? texts : NULL;
}

static bool read_choice(const Node *node, const char *what, const char *const *names, int *index,
                        Error *error) {
    Param param = {.name = what, .type = PARAM_CHOICE, .choices = names};
    ParamValue value;
    if (!param_value_read(&value, &param, node, NULL, error))
        return false;
    *index = value.as.choice;
    return true;
}

static bool check_name(NameKind kind, const Node *key, Error *error) {
    return user_name_check(kind, key->text, error) || node_locate_error(key, error);
}

// Parameters

// A default in quotes is text, whatever it looks like.
static ParamType type_of_default(const Node *node) {
    const char *digits = node->text + strspn(node->text, "+-");
    double number;
    Error ignored;
    if (!node->plain)
        return PARAM_TEXT;
    if (text_same_word(node->text, "true") || text_same_word(node->text, "false"))
        return PARAM_BOOL;
    if (text_to_number(node->text, &number, &ignored))
        return digits[strspn(digits, "0123456789_")] == '\0' ? PARAM_INT : PARAM_REAL;
    return PARAM_TEXT;
}

static bool read_choices(Param *param, const Node *node, Arena *arena, Error *error) {
    if (!node || node->kind != NODE_LIST || node->count == 0)
        return error_set(error, ERROR_INPUT, "%s: 'choices' must list them, as in [adam, sgd]",
                         param->name);
    for (int i = 0; i < node->count; i++) {
        const Node *choice = node->items[i];
        if (!*choice->text || strpbrk(choice->text, ",\r\n"))
            return error_set(error, ERROR_INPUT, "%s: a choice is one line of text with no comma",
                             param->name);
        for (int j = 0; j < i; j++)
            if (text_same_word(choice->text, node->items[j]->text))
                return error_set(error, ERROR_INPUT,
                                 "%s: the choices '%.60s' and '%.60s' are alike", param->name,
                                 node->items[j]->text, choice->text);
    }
    param->choices = read_texts(node, "choices", arena, error);
    return param->choices != NULL;
}

static bool read_range(Param *param, const Node *node, Error *error) {
    if (param->type != PARAM_INT && param->type != PARAM_REAL)
        return node_error(node, error, "%s: only a number can have a range", param->name);
    if (node->kind != NODE_LIST || node->count != 2)
        return node_error(node, error, "%s: expected the two ends of the range, as in [0, 1]",
                          param->name);
    ParamValue low, high;
    if (!param_value_read(&low, param, node->items[0], NULL, error) ||
        !param_value_read(&high, param, node->items[1], NULL, error))
        return false;
    param->min = param_value_number(&low);
    param->max = param_value_number(&high);
    if (param->min > param->max)
        return node_error(node, error, "%s: the range must start with its lower end", param->name);
    return true;
}

// Without `type`, the choices or the default tell it. A range with a real end makes a real.
static bool read_type(Param *param, const Node *node, const Node *value, Arena *arena,
                      Error *error) {
    const Node *type = find(node, "type"), *range = find(node, "range");
    const Node *choices = find(node, "choices");
    int index = 0;
    param->type = choices ? PARAM_CHOICE : type_of_default(value);
    for (int i = 0; range && i < range->count; i++)
        if (param->type == PARAM_INT && type_of_default(range->items[i]) == PARAM_REAL)
            param->type = PARAM_REAL;
    const char *type_names[COUNT_OF(types) + 1] = {NULL};
    for (int i = 0; i < COUNT_OF(types); i++)
        type_names[i] = param_type_names[types[i]];
    if (type && !read_choice(type, "type", type_names, &index, error))
        return false;
    if (type)
        param->type = types[index];
    if (choices && param->type != PARAM_CHOICE)
        return node_error(type, error, "%s: a parameter with choices needs no type", param->name);
    if (param->type == PARAM_CHOICE && !read_choices(param, choices, arena, error))
        return node_locate_error(choices ? choices : node, error);
    param->max = param->type == PARAM_INT ? MAX_WHOLE : HUGE_VAL;
    param->min = -param->max;
    return !range || read_range(param, range, error);
}

// The default is kept in its one spelling, so 1e-3 and 0.001 are the same study.
static bool read_default(Param *param, const Node *node, Arena *arena, Error *error) {
    ParamValue value;
    if (!param_value_read(&value, param, node, arena, error))
        return false;
    Buffer text = {0};
    param_value_format(&value, &text);
    param->default_text = arena_copy_text(arena, buffer_text(&text));
    bool ok = buffer_check(&text, error) && arena_check(arena, error);
    buffer_free(&text);
    return ok;
}

static bool read_param(Param *param, const Node *key, const Node *node, Arena *arena,
                       Error *error) {
    if (!check_name(NAME_PARAMETER, key, error) || !check_keys(node, key->text, param_keys, error))
        return false;
    if (strcmp(key->text, "folder") == 0)
        return node_error(key, error,
                          "the parameter 'folder' needs another name, since {folder} stands for "
                          "the run's folder");
    const Node *value = node->kind == NODE_MAPPING ? find(node, "default") : node;
    if (!value || node_is_null(value))
        return node_error(key, error, "%s: the default is missing", key->text);
    if (value->kind != NODE_SCALAR)
        return node_error(value, error,
                          "%s: expected one default; values to try go under 'grid', and the "
                          "allowed ones as in {default: adam, choices: [adam, sgd]}",
                          key->text);
    param->name = arena_copy_text(arena, key->text);
    param->help = "";
    return arena_check(arena, error) && read_type(param, node, value, arena, error) &&
           read_default(param, value, arena, error) &&
           read_text(node, "unit", &param->unit, arena, error) &&
           read_text(node, "help", &param->help, arena, error);
}

static bool read_params(Study *study, const Node *node, Arena *arena, Error *error) {
    if (node && !node_require_mapping(node, "parameters", "rate: 0.001", error))
        return false;
    int count = node ? node->count : 0;
    Param *params = ARENA_ARRAY(arena, Param, count + 1);
    if (!arena_check(arena, error))
        return false;
    for (int i = 0; i < count; i++) {
        params[i].offset = command_param_offset(i);
        if (!read_param(&params[i], node->keys[i], node->items[i], arena, error))
            return false;
    }
    study->params = params;
    study->param_count = count;
    return true;
}

// Results and curves

static bool read_column(ResultColumn *column, const Node *node, Arena *arena, Error *error) {
    const Node *direction = node->kind == NODE_MAPPING ? find(node, "direction") : node;
    int index = 0;
    if (direction && !node_is_null(direction)) {
        if (!read_choice(direction, column->name, direction_names, &index, error))
            return false;
        column->flags |= directions[index];
    }
    return check_keys(node, column->name, column_keys, error) &&
           read_text(node, "unit", &column->unit, arena, error) &&
           read_text(node, "help", &column->help, arena, error);
}

// A list gives names alone. Tables and figures show the first few columns by default.
static bool read_columns(const ResultColumn **table, int *count, NameKind kind, const Node *node,
                         Arena *arena, Error *error) {
    const char *what = kind == NAME_RESULT ? "results" : "curves";
    if (node && node->kind != NODE_LIST &&
        !node_require_mapping(node, what, "loss: lower_is_better", error))
        return false;
    *count = node ? node->count : 0;
    ResultColumn *columns = ARENA_ARRAY(arena, ResultColumn, *count + 1);
    *table = columns;
    for (int i = 0; columns && i < *count; i++) {
        const Node *key = node->kind == NODE_LIST ? node->items[i] : node->keys[i];
        columns[i] = (ResultColumn){.name = arena_copy_text(arena, key->text),
                                    .help = "",
                                    .flags = i < HEADLINE_COLUMNS ? RESULT_HEADLINE : 0};
        if (!arena_check(arena, error) || !check_name(kind, key, error) ||
            (node->kind == NODE_MAPPING && !read_column(&columns[i], node->items[i], arena, error)))
            return false;
    }
    return arena_check(arena, error);
}

static bool read_tables(Study *study, const Node *node, Arena *arena, Error *error) {
    ResultLayout *layout = &study->results;
    if (!read_params(study, find(node, "parameters"), arena, error) ||
        !read_columns(&layout->scalars, &layout->scalar_count, NAME_RESULT, find(node, "results"),
                      arena, error) ||
        !read_columns(&layout->curves, &layout->curve_count, NAME_CURVE, find(node, "curves"),
                      arena, error))
        return false;
    if (layout->scalar_count == 0)
        return node_error(node, error,
                          "study: 'results' must name what the program reports at its end, as in "
                          "{score: higher_is_better}");
    return user_names_check(study, error) || node_locate_error(node, error);
}

// The command

static bool read_command(CommandDefinition *definition, const Node *study, Arena *arena,
                         Error *error) {
    const Node *node = find(study, "command");
    if (!node || node->kind != NODE_LIST || node->count == 0)
        return node_error(node ? node : study, error,
                          "study: 'command' must be a list of the program and its arguments, as in "
                          "[python3, train.py, \"--seed={seed}\"]; no shell splits it into words");
    definition->words = read_texts(node, "command", arena, error);
    definition->word_count = node->count;
    if (!definition->words)
        return false;
    if (!*definition->words[0])
        return node_error(node, error, "command: the program's name is empty");
    for (int i = 0; i < node->count; i++)
        if (!argument_check(definition->words[i], &definition->study, error))
            return node_locate_error(node->items[i], error);
    return true;
}

static bool find_directory(CommandDefinition *definition, const Node *node, Arena *arena,
                           Error *error) {
    char absolute[PATH_MAX];
    const char *directory = node_path(node, ".", arena);
    if (!arena_check(arena, error))
        return false;
    if (!realpath(directory, absolute))
        return error_set_errno(error, ERROR_INPUT, "cannot find the folder '%.600s'", directory);
    definition->directory = arena_copy_text(arena, absolute);
    return arena_check(arena, error);
}

static bool read_code(CommandDefinition *definition, const Node *node, Arena *arena, Error *error) {
    const Node *files = find(node, "files");
    const char **patterns = read_texts(files, "files", arena, error);
    const char **ignored =
        patterns ? read_texts(find(node, "ignored_files"), "ignored_files", arena, error) : NULL;
    if (!ignored || !find_directory(definition, node, arena, error))
        return false;
    for (int i = 0; i < definition->word_count; i++)
        if (!code_add_word(&definition->code, definition->words[i], i == 0, definition->directory,
                           ignored, arena, error))
            return node_locate_error(find(node, "command"), error);
    for (int i = 0; patterns[i]; i++)
        if (!code_add_files(&definition->code, patterns[i], definition->directory, arena, error))
            return node_locate_error(node_item(files, i), error);
    definition->study.code = code_describe(&definition->code, arena);
    return arena_check(arena, error);
}

// Times and steps

// Leaves `seconds` as it is if the key is absent.
static bool read_time(const Node *study, const char *key, double *seconds, Error *error) {
    const Node *node = find(study, key);
    if (!node || duration_parse(node->text, 1, seconds, error))
        return true;
    error_write_prefix(error, "%s", key);
    return node_locate_error(node, error);
}

static bool read_times(CommandDefinition *definition, const Node *node, Error *error) {
    definition->time_limit = INFINITY;
    definition->grace_time = DEFAULT_GRACE_SECONDS;
    if (!read_time(node, "time_limit", &definition->time_limit, error))
        return false;
    definition->expected_time = fmin(DEFAULT_EXPECTED_SECONDS, definition->time_limit);
    return read_time(node, "grace_time", &definition->grace_time, error) &&
           read_time(node, "expected_time", &definition->expected_time, error);
}

static bool read_steps(CommandDefinition *definition, const Node *node, Error *error) {
    const Study *study = &definition->study;
    for (const Param *param = study->params; param < study->params + study->param_count; param++)
        if (strcmp(param->name, node->text) == 0 &&
            (param->type == PARAM_INT || param->type == PARAM_REAL))
            definition->steps_param = param;
    if (definition->steps_param ||
        (text_to_number(node->text, &definition->steps, error) && definition->steps > 0))
        return true;
    return node_error(node, error,
                      "steps: expected the program's last step, as a positive number or as the "
                      "name of a parameter that holds it");
}

const Study *command_study_read(const Node *node, Arena *arena, Error *error) {
    CommandDefinition *definition = ARENA_NEW(arena, CommandDefinition);
    if (!arena_check(arena, error))
        return NULL;
    Study *study = &definition->study;
    study->name = "program";
    study->summary = "A user's own program.";
    const Node *name = find(node, "name"), *steps = find(node, "steps");
    if (!check_keys(node, "study", study_keys, error) ||
        !read_text(node, "name", &study->name, arena, error) ||
        (name && !check_name(NAME_STUDY, name, error)) ||
        !read_text(node, "description", &study->summary, arena, error) ||
        !read_tables(study, node, arena, error) || !read_command(definition, node, arena, error) ||
        !read_code(definition, node, arena, error) || !read_times(definition, node, error) ||
        (steps && !read_steps(definition, steps, error)))
        return NULL;
    command_study_complete(definition);
    return study;
}
