#include "studies/command/report_line.h"

#include <jansson.h>
#include <math.h>
#include <string.h>
#include <strings.h>

static const double MAX_STEP = 1e18;

// The length of NaN or Infinity, in any of the usual spellings, if the text starts so; otherwise 0.
static size_t non_finite_length(const char *text) {
    static const char *const words[] = {"infinity", "inf", "nan"};
    size_t sign = *text == '-' || *text == '+';
    for (int i = 0; i < COUNT_OF(words); i++)
        if (strncasecmp(text + sign, words[i], strlen(words[i])) == 0)
            return sign + strlen(words[i]);
    return 0;
}

// JSON has no such numbers, but Python's json module and C's printf write them all the same. In
// quotes they pass the parser.
static void quote_non_finite(const char *line, size_t size, Buffer *json) {
    const char *copied = line, *end = line + size;
    bool is_in_string = false;
    for (const char *c = line; c < end; c++) {
        size_t length = is_in_string ? 0 : non_finite_length(c);
        if (length > 0) {
            buffer_printf(json, "%.*s\"%.*s\"", (int)(c - copied), copied, (int)length, c);
            copied = c + length;
            c = copied - 1;
        } else if (*c == '\\' && is_in_string) {
            c++;
        } else if (*c == '"') {
            is_in_string = !is_in_string;
        }
    }
    buffer_append(json, copied, (size_t)(end - copied));
}

// Gives NaN for null, and INFINITY for any number that is not finite.
static bool read_number(const json_t *value, double *number) {
    const char *text = json_string_value(value);
    if (json_is_number(value))
        *number = json_number_value(value);
    else if (json_is_boolean(value))
        *number = json_is_true(value);
    else if (json_is_null(value))
        *number = NAN;
    else if (text && *text && non_finite_length(text) == strlen(text))
        *number = INFINITY;
    else
        return false;
    return true;
}

static bool refuse_value(const char *name, Error *error) {
    return error_set(error, ERROR_FAILURE,
                     "the program printed a value of '%s' that is not a number", name);
}

// These two count the keys that they have taken in full.

static bool read_results(Reports *reports, const json_t *object, size_t *taken, Error *error) {
    for (int i = 0; i < reports->layout->scalar_count; i++) {
        const char *name = reports->layout->scalars[i].name;
        const json_t *value = json_object_get(object, name);
        double number;
        if (!value)
            continue;
        if (!read_number(value, &number))
            return refuse_value(name, error);
        reports_set_scalar(reports, i, number);
        *taken += !isinf(number);
    }
    return true;
}

// A value that is not finite leaves a gap in its curve. The first point of a start tells where the
// program has resumed, and so which of its earlier points it is about to replace.
static bool read_point(ReportReader *reader, const json_t *object, size_t *taken, Error *error) {
    Reports *reports = reader->reports;
    const json_t *step_value = json_object_get(object, "step");
    double step = json_is_number(step_value) ? json_number_value(step_value) + 0.0 : -1;
    for (int i = 0; i < reports->layout->curve_count; i++) {
        const char *name = reports->layout->curves[i].name;
        const json_t *value = json_object_get(object, name);
        double number;
        if (!value)
            continue;
        if (!read_number(value, &number))
            return refuse_value(name, error);
        if (step < 0 || step > MAX_STEP)
            return error_set(error, ERROR_FAILURE,
                             "the program printed a 'step' that is not a number from 0 to %g",
                             MAX_STEP);
        if (!reader->has_seen_point)
            reports_rewind(reports, step);
        reader->has_seen_point = true;
        if (isfinite(number))
            reports_set_point(reports, step, i, number);
        *taken += !isinf(number);
    }
    *taken += *taken > 0; // the step
    return true;
}

static bool has_key(const char *line, const ResultColumn *columns, int count) {
    for (int i = 0; i < count; i++) {
        size_t length = strlen(columns[i].name);
        for (const char *at = line; (at = strstr(at + 1, columns[i].name));)
            if (at[-1] == '"' && at[length] == '"')
                return true;
    }
    return false;
}

// Other tools print broken JSON and Python's dictionaries too. Such a line is an error only if it
// has the name of a result or a curve in JSON's quotes.
static bool judge_unreadable(const ResultLayout *layout, const char *line, const char *cause,
                             Error *error) {
    if (!has_key(line, layout->scalars, layout->scalar_count) &&
        !has_key(line, layout->curves, layout->curve_count))
        return true;
    return error_set(error, ERROR_FAILURE, "the program printed a report that cannot be read (%s)",
                     cause);
}

bool report_line_read(ReportReader *reader, const char *line, size_t size, bool *is_for_log,
                      Error *error) {
    const ResultLayout *layout = reader->reports->layout;
    *is_for_log = true;
    if (line[strspn(line, " \t")] != '{')
        return true;
    if (size >= REPORT_LINE_MAX_BYTES)
        return judge_unreadable(layout, line, "the line is longer than 1 MiB", error);

    Buffer json = {0};
    json_error_t problem;
    quote_non_finite(line, size, &json);
    json_t *object = json_loadb(buffer_text(&json), json.size,
                                JSON_DECODE_INT_AS_REAL | JSON_ALLOW_NUL, &problem);
    bool ok = buffer_check(&json, error);
    size_t taken = 0;
    if (ok && !object)
        ok = judge_unreadable(layout, line, problem.text, error);
    else if (ok && json_object_get(object, "step"))
        ok = read_point(reader, object, &taken, error);
    else if (ok)
        ok = read_results(reader->reports, object, &taken, error);
    *is_for_log = !ok || taken == 0 || taken < json_object_size(object);
    json_decref(object);
    buffer_free(&json);
    return ok;
}
