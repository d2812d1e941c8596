// docs/archive.md shows the JSON. Readers pass over keys that they do not know.
#include "archive/description.h"

#include <inttypes.h>
#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "base/unicode.h"
#include "studies/config.h"

enum { MAX_ITEMS = 4096, MAX_NAME_BYTES = 100 };

// Writing. Jansson's functions take NULL for a value and then fail, so one check is enough.

// A user's text may be in any encoding, and JSON is in UTF-8. NULL gives JSON's null.
static json_t *text_to_json(const char *text) {
    if (!text)
        return json_null();
    Buffer line = {0};
    unicode_append_line(&line, text, strlen(text));
    json_t *json = line.failed ? NULL : json_string(buffer_text(&line));
    buffer_free(&line);
    return json;
}

// JSON has no infinity.
static json_t *bound_to_json(double bound) {
    return isfinite(bound) ? json_real(bound) : json_null();
}

// Returns the array, or frees it and returns NULL.
static json_t *append(json_t *array, json_t *item) {
    if (json_array_append_new(array, item) == 0)
        return array;
    json_decref(array);
    return NULL;
}

static json_t *param_to_json(const Param *param) {
    json_t *choices = json_array();
    for (int i = 0; param->type == PARAM_CHOICE && param->choices[i]; i++)
        choices = append(choices, text_to_json(param->choices[i]));
    return json_pack("{so ss so so so so si so so si}", "name", text_to_json(param->name), "type",
                     param_type_names[param->type], "default", text_to_json(param->default_text),
                     "min", bound_to_json(param->min), "max", bound_to_json(param->max), "choices",
                     choices, "columns", param->columns, "unit", text_to_json(param->unit), "help",
                     text_to_json(param->help), "flags", (int)param->flags);
}

static json_t *columns_to_json(const ResultColumn *columns, int count) {
    json_t *array = json_array();
    for (const ResultColumn *column = columns; column < columns + count; column++)
        array = append(array, json_pack("{so so so si}", "name", text_to_json(column->name), "unit",
                                        text_to_json(column->unit), "help",
                                        text_to_json(column->help), "flags", (int)column->flags));
    return array;
}

bool description_write(const Study *study, Buffer *text, Error *error) {
    const ResultLayout *results = &study->results;
    char hash[HASH_TEXT_SIZE];
    hash_format(study->code_hash, hash);
    json_t *params = json_array();
    for (int i = 0; i < study->param_count; i++)
        params = append(params, param_to_json(&study->params[i]));
    json_t *json =
        json_pack("{so so si so so ss sb so so so so}", "name", text_to_json(study->name),
                  "summary", text_to_json(study->summary), "revision", study->revision, "step_unit",
                  text_to_json(study->step_unit), "code", text_to_json(study->code), "code_hash",
                  hash, "may_vary", study->may_vary, "parameters", params, "scalars",
                  columns_to_json(results->scalars, results->scalar_count), "curves",
                  columns_to_json(results->curves, results->curve_count), "episodes",
                  columns_to_json(results->episodes, results->episode_count));
    char *dumped = json ? json_dumps(json, JSON_COMPACT) : NULL;
    json_decref(json);
    if (!dumped)
        return error_out_of_memory(error);
    buffer_append_text(text, dumped);
    free(dumped);
    return buffer_check(text, error);
}

// Reading

// The configuration of a described study: its estimate, and room for any value of each parameter.
typedef struct {
    double steps, seconds;
    ParamRows values[];
} DescribedConfig;

typedef struct {
    Arena *arena;
    const char *bad_key; // the first whose value is missing or of the wrong kind
} Parser;

static bool require(Parser *parser, bool condition, const char *key) {
    if (!condition && !parser->bad_key)
        parser->bad_key = key;
    return condition;
}

// Texts are printed to terminals, so control characters are taken out. NULL if it is not a text.
static const char *copy_text(Parser *parser, const json_t *json) {
    if (!json_is_string(json))
        return NULL;
    Buffer line = {0};
    unicode_append_line(&line, json_string_value(json), json_string_length(json));
    const char *copy = arena_copy_text(parser->arena, buffer_text(&line));
    parser->arena->failed |= line.failed;
    buffer_free(&line);
    return copy;
}

static const char *get_optional_text(Parser *parser, const json_t *object, const char *key) {
    return copy_text(parser, json_object_get(object, key));
}

static const char *get_text(Parser *parser, const json_t *object, const char *key) {
    const char *text = get_optional_text(parser, object, key);
    return require(parser, text != NULL, key) ? text : "";
}

// A name becomes that of a variable, a column and a figure's file.
static const char *get_name(Parser *parser, const json_t *object) {
    const char *name = get_text(parser, object, "name");
    size_t length =
        strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-.");
    require(parser, length > 0 && length <= MAX_NAME_BYTES && !name[length] && name[0] != '.',
            "name");
    return name;
}

static int get_count(Parser *parser, const json_t *object, const char *key) {
    const json_t *json = json_object_get(object, key);
    json_int_t count = json_is_integer(json) ? json_integer_value(json) : -1;
    return require(parser, count >= 0 && count <= INT32_MAX, key) ? (int)count : 0;
}

static double get_bound(const json_t *object, const char *key, double otherwise) {
    const json_t *json = json_object_get(object, key);
    return json_is_number(json) ? json_number_value(json) : otherwise;
}

// Sets `*count` to 0 unless it is an array of a sane length.
static const json_t *get_array(Parser *parser, const json_t *object, const char *key, int *count) {
    const json_t *array = json_object_get(object, key);
    bool is_good = json_is_array(array) && json_array_size(array) <= MAX_ITEMS;
    *count = require(parser, is_good, key) ? (int)json_array_size(array) : 0;
    return array;
}

static const char *const *get_choices(Parser *parser, const json_t *object) {
    int count = 0;
    const json_t *array = get_array(parser, object, "choices", &count);
    const char **choices = ARENA_ARRAY(parser->arena, const char *, count + 1);
    for (int i = 0; choices && i < count; i++) {
        choices[i] = copy_text(parser, json_array_get(array, (size_t)i));
        require(parser, choices[i] != NULL, "choices");
    }
    return choices;
}

static Param param_from_json(Parser *parser, const json_t *json, int index) {
    Param param = {.name = get_name(parser, json),
                   .offset = offsetof(DescribedConfig, values) + (size_t)index * sizeof(ParamRows),
                   .default_text = get_text(parser, json, "default"),
                   .min = get_bound(json, "min", -HUGE_VAL),
                   .max = get_bound(json, "max", HUGE_VAL),
                   .choices = get_choices(parser, json),
                   .columns = get_count(parser, json, "columns"),
                   .help = get_optional_text(parser, json, "help"),
                   .unit = get_optional_text(parser, json, "unit"),
                   .flags =
                       (unsigned)get_count(parser, json, "flags") & ~(unsigned)PARAM_FROM_FILE};
    const char *type = get_text(parser, json, "type");
    while (param.type < PARAM_TEXT && strcmp(param_type_names[param.type], type) != 0)
        param.type++;
    require(parser, strcmp(param_type_names[param.type], type) == 0, "type");
    require(parser, param.type != PARAM_ROWS || param.columns > 0, "columns");
    // Whole numbers must fit their field.
    if (param.type == PARAM_INT) {
        param.min = fmax(param.min, -0x1p62);
        param.max = fmin(param.max, 0x1p62);
        param.flags &= ~(unsigned)PARAM_OPTIONAL;
    }
    return param;
}

static const ResultColumn *get_columns(Parser *parser, const json_t *object, const char *key,
                                       int *count) {
    const json_t *array = get_array(parser, object, key, count);
    ResultColumn *columns = ARENA_ARRAY(parser->arena, ResultColumn, *count);
    for (int i = 0; columns && i < *count; i++) {
        const json_t *json = json_array_get(array, (size_t)i);
        const char *help = get_optional_text(parser, json, "help");
        columns[i] = (ResultColumn){.name = get_name(parser, json),
                                    .unit = get_optional_text(parser, json, "unit"),
                                    .help = help ? help : "",
                                    .flags = (unsigned)get_count(parser, json, "flags")};
    }
    return columns;
}

// Runs of which nothing is known count as equal.
static RunEstimate estimate(const void *given) {
    const DescribedConfig *config = given;
    return (RunEstimate){.steps = config->steps,
                         .seconds = config->seconds > 0 ? config->seconds : 1};
}

void description_set_estimate(const Study *study, void *config, double steps, double seconds) {
    if (study->estimate == estimate && isfinite(steps) && isfinite(seconds)) {
        ((DescribedConfig *)config)->steps = steps;
        ((DescribedConfig *)config)->seconds = seconds;
    }
}

static void study_from_json(Parser *parser, const json_t *json, Study *study) {
    const char *summary = get_optional_text(parser, json, "summary");
    *study = (Study){.name = get_name(parser, json),
                     .summary = summary ? summary : "",
                     .revision = get_count(parser, json, "revision"),
                     .step_unit = get_text(parser, json, "step_unit"),
                     .code = get_text(parser, json, "code"),
                     .code_hash = strtoull(get_text(parser, json, "code_hash"), NULL, 16),
                     .may_vary = json_is_true(json_object_get(json, "may_vary")),
                     .estimate = estimate};
    const json_t *array = get_array(parser, json, "parameters", &study->param_count);
    Param *params = ARENA_ARRAY(parser->arena, Param, study->param_count);
    for (int i = 0; params && i < study->param_count; i++)
        params[i] = param_from_json(parser, json_array_get(array, (size_t)i), i);
    study->params = params;
    study->config_size = sizeof(DescribedConfig) + (size_t)study->param_count * sizeof(ParamRows);
    ResultLayout *results = &study->results;
    results->scalars = get_columns(parser, json, "scalars", &results->scalar_count);
    results->curves = get_columns(parser, json, "curves", &results->curve_count);
    results->episodes = get_columns(parser, json, "episodes", &results->episode_count);
}

const Study *description_read(const char *text, Arena *arena, Error *error) {
    json_error_t cause;
    json_t *json = json_loads(text, 0, &cause);
    if (!json) {
        error_write(error, ERROR_INPUT, "the description of its study is damaged at byte %d",
                    cause.position);
        return NULL;
    }
    Parser parser = {.arena = arena};
    Study *study = ARENA_NEW(arena, Study);
    if (study)
        study_from_json(&parser, json, study);
    json_decref(json);
    if (!arena_check(arena, error) || !study)
        return NULL;
    if (parser.bad_key) {
        error_write(error, ERROR_INPUT, "the description of its study has a bad '%s'",
                    parser.bad_key);
        return NULL;
    }
    return study;
}

// Comparing

static bool check_has_columns(const ResultColumn *stored, int stored_count,
                              const ResultColumn *columns, int count, Error *error) {
    for (int i = 0; i < stored_count; i++) {
        int at = 0;
        while (at < count && strcmp(columns[at].name, stored[i].name) != 0)
            at++;
        if (at == count)
            return error_set(error, ERROR_INPUT, "the study no longer has the result '%s'",
                             stored[i].name);
    }
    return true;
}

// An id leaves the defaults out, so a new default would give old runs a value that they never had.
static bool check_has_param(const Param *stored, const Study *study, Error *error) {
    const Param *param = config_find_param(study, stored->name, error);
    if (!param)
        return error_set(error, ERROR_INPUT, "the study no longer has the parameter '%s'",
                         stored->name);
    if (param->type != stored->type)
        return error_set(error, ERROR_INPUT, "the type of '%s' was %s and is now %s", param->name,
                         param_type_names[stored->type], param_type_names[param->type]);
    if (strcmp(param->default_text, stored->default_text) != 0)
        return error_set(error, ERROR_INPUT,
                         "the default of '%s' was %.100s and is now %.100s (keep the default, and "
                         "give the new value under 'parameters')",
                         param->name, stored->default_text, param->default_text);
    return true;
}

bool description_check_same(const Study *stored, const Study *study, Error *error) {
    if (study_is_users(stored) != study_is_users(study) || strcmp(stored->name, study->name) != 0)
        return error_set(error, ERROR_INPUT, "its runs are of %s study '%s'",
                         study_is_users(stored) ? "a user's" : "the built-in", stored->name);
    if (stored->code_hash != study->code_hash)
        return error_set(error, ERROR_INPUT,
                         "the code of '%s' (%.200s) has changed since its runs were made; if the "
                         "change cannot affect results, add 'same_code: [%016" PRIx64
                         ", %016" PRIx64 "]' to the experiment",
                         study->name, study->code, stored->code_hash, study->code_hash);
    for (int i = 0; i < stored->param_count; i++)
        if (!check_has_param(&stored->params[i], study, error))
            return false;
    const ResultLayout *old = &stored->results, *now = &study->results;
    return check_has_columns(old->scalars, old->scalar_count, now->scalars, now->scalar_count,
                             error) &&
           check_has_columns(old->curves, old->curve_count, now->curves, now->curve_count, error) &&
           check_has_columns(old->episodes, old->episode_count, now->episodes, now->episode_count,
                             error);
}
