// Reading, writing and comparing the value of one parameter. The same text is accepted from an
// experiment file, the command line and the API.
#include "studies/param.h"

#include <math.h>
#include <string.h>

#include "base/hash.h"
#include "base/text.h"

// The field of a configuration that holds the parameter.
#define FIELD(type, param, config) (*(type *)(void *)((char *)(config) + (param)->offset))

const char *const param_type_names[] = {
    [PARAM_INT] = "int",       [PARAM_REAL] = "real", [PARAM_BOOL] = "bool",
    [PARAM_CHOICE] = "choice", [PARAM_ROWS] = "rows", [PARAM_TEXT] = "text"};

static const char *const true_words[] = {"true", "yes", "on", "y", "1", NULL};
static const char *const false_words[] = {"false", "no", "off", "n", "0", NULL};
static const char *const none_words[] = {"none", "null", "~", NULL};

// The index of the text in a list that ends with NULL, or -1.
static int find_word(const char *const *words, const char *text) {
    for (int i = 0; words[i]; i++)
        if (text_same_word(words[i], text))
            return i;
    return -1;
}

// Whole numbers are read as reals too, so that "25e6" is allowed.
static bool parse_bounded(const Param *param, const char *text, double *number, Error *error) {
    if (!text_to_number(text, number, error))
        return false;
    if (param->type == PARAM_INT && *number != floor(*number))
        return error_set(error, ERROR_INPUT, "'%s' is not a whole number", text);
    if (*number < param->min || *number > param->max)
        return error_set(error, ERROR_INPUT, "%s is out of range", text);
    return true;
}

// An optional real also takes "none".
static bool parse_number(const Param *param, const char *text, void *config, Error *error) {
    double number = NAN;
    bool is_none = (param->flags & PARAM_OPTIONAL) && find_word(none_words, text) >= 0;
    if (!is_none && !parse_bounded(param, text, &number, error))
        return false;
    if (param->type == PARAM_INT)
        FIELD(int64_t, param, config) = (int64_t)number;
    else
        FIELD(double, param, config) = number;
    return true;
}

static bool parse_bool(const Param *param, const char *text, void *config, Error *error) {
    bool is_true = find_word(true_words, text) >= 0;
    if (!is_true && find_word(false_words, text) < 0)
        return error_set(error, ERROR_INPUT, "'%s' is not a truth value", text);
    FIELD(bool, param, config) = is_true;
    return true;
}

// A word that is not a choice is answered with the nearest one that is.
static bool parse_choice(const Param *param, const char *text, void *config, Error *error) {
    int index = find_word(param->choices, text);
    if (index >= 0) {
        FIELD(int, param, config) = index;
        return true;
    }
    Suggestion nearest = {.typed = text};
    for (int i = 0; param->choices[i]; i++)
        suggestion_offer(&nearest, param->choices[i]);
    return error_set(error, ERROR_INPUT, "'%s' is not a choice%s", text, nearest.hint);
}

// Steps over blanks, and over `mark` if it comes next.
static bool skip_mark(const char **cursor, char mark) {
    *cursor += strspn(*cursor, " \t");
    if (**cursor != mark)
        return false;
    ++*cursor;
    return true;
}

// Reads "1, 2, 3]", whose bracket is open already.
static bool parse_row(const Param *param, const char **cursor, Buffer *values, Error *error) {
    int count = 0;
    do {
        char word[128] = "";
        *cursor += strspn(*cursor, " \t");
        size_t length = strcspn(*cursor, ",[] \t");
        memcpy(word, *cursor, MIN(length, sizeof word - 1));
        *cursor += length;
        double number = 0;
        if (!parse_bounded(param, word, &number, error))
            return false;
        buffer_append(values, &number, sizeof number);
        count++;
    } while (skip_mark(cursor, ','));
    if (!skip_mark(cursor, ']'))
        return error_set(error, ERROR_INPUT, "a row lacks a comma or its closing bracket");
    if (count != param->columns)
        return error_set(error, ERROR_INPUT, "a row has %d numbers", count);
    return true;
}

// Reads "[[1, 2], [3, 4]]", "[]", or a single row, "[1, 2]".
static bool parse_row_list(const Param *param, const char **cursor, Buffer *values, Error *error) {
    if (!skip_mark(cursor, '['))
        return error_set(error, ERROR_INPUT, "'%s' is not a list", *cursor);
    if (skip_mark(cursor, ']'))
        return true;
    if (**cursor != '[')
        return parse_row(param, cursor, values, error);
    do {
        if (!skip_mark(cursor, '['))
            return error_set(error, ERROR_INPUT, "a row lacks its opening bracket");
        if (!parse_row(param, cursor, values, error))
            return false;
    } while (skip_mark(cursor, ','));
    if (!skip_mark(cursor, ']'))
        return error_set(error, ERROR_INPUT, "the list is not closed");
    return true;
}

// The configuration changes only if the whole list is good.
static bool parse_rows(const Param *param, const char *text, void *config, Arena *arena,
                       Error *error) {
    Buffer values = {0};
    bool ok = parse_row_list(param, &text, &values, error) && buffer_check(&values, error);
    size_t count = BUFFER_COUNT(&values, double) / (size_t)param->columns;
    if (ok && text[strspn(text, " \t")] != '\0')
        ok = error_set(error, ERROR_INPUT, "'%s' follows the list", text);
    if (ok && count > PARAM_MAX_ROWS)
        ok = error_set(error, ERROR_INPUT, "%zu rows are too many", count);
    const double *kept = ok && count > 0 ? arena_copy(arena, values.data, values.size) : NULL;
    buffer_free(&values);
    if (!ok || !arena_check(arena, error))
        return false;
    FIELD(ParamRows, param, config) = (ParamRows){(int)count, kept};
    return true;
}

// Settings have a line for each parameter, so a text may not hold a line end.
static bool parse_text(const Param *param, const char *text, void *config, Arena *arena,
                       Error *error) {
    Buffer line = {0};
    bool ok = true;
    if (param->canonicalise && *text)
        ok = param->canonicalise(text, &line, error);
    else
        buffer_append_text(&line, text);
    ok = ok && buffer_check(&line, error);
    if (ok && strpbrk(buffer_text(&line), "\r\n"))
        ok = error_set(error, ERROR_INPUT, "the text has more than one line");
    const char *kept = ok ? arena_copy_text(arena, buffer_text(&line)) : NULL;
    buffer_free(&line);
    if (!ok || !arena_check(arena, error))
        return false;
    FIELD(const char *, param, config) = kept;
    return true;
}

static bool parse_value(const Param *param, const char *text, void *config, Arena *arena,
                        Error *error) {
    switch (param->type) {
    case PARAM_BOOL:
        return parse_bool(param, text, config, error);
    case PARAM_CHOICE:
        return parse_choice(param, text, config, error);
    case PARAM_ROWS:
        return parse_rows(param, text, config, arena, error);
    case PARAM_TEXT:
        return parse_text(param, text, config, arena, error);
    default:
        return parse_number(param, text, config, error);
    }
}

// Puts the parameter's name and what it allows round the cause of a failure.
bool param_parse(const Param *param, const char *text, void *config, Arena *arena, Error *error) {
    Error cause;
    if (parse_value(param, text, config, arena, &cause))
        return true;
    if (param->type == PARAM_TEXT)
        return error_set(error, cause.kind, "%s: %.900s", param->name, cause.message);
    Buffer allowed = {0};
    param_describe(param, &allowed);
    error_write(error, cause.kind, "%s: %.600s; allowed: %s", param->name, cause.message,
                buffer_text(&allowed));
    buffer_free(&allowed);
    return false;
}

// Appends `before` and then the number, or "none" for NaN.
static void append_number(Buffer *text, const char *before, double number) {
    char digits[NUMBER_TEXT_SIZE];
    text_from_number(number, digits);
    buffer_append_text(text, before);
    buffer_append_text(text, isnan(number) ? "none" : digits);
}

static void format_rows(const Param *param, ParamRows rows, Buffer *text) {
    buffer_append_text(text, "[");
    for (int row = 0; row < rows.count; row++) {
        buffer_append_text(text, row > 0 ? ", [" : "[");
        for (int column = 0; column < param->columns; column++)
            append_number(text, column > 0 ? ", " : "", rows.values[row * param->columns + column]);
        buffer_append_text(text, "]");
    }
    buffer_append_text(text, "]");
}

// Run ids hash this text, so its form must not change.
void param_format(const Param *param, const void *config, Buffer *text) {
    if (param->type == PARAM_BOOL)
        buffer_append_text(text, FIELD(bool, param, config) ? "true" : "false");
    else if (param->type == PARAM_CHOICE)
        buffer_append_text(text, param->choices[FIELD(int, param, config)]);
    else if (param->type == PARAM_ROWS)
        format_rows(param, FIELD(ParamRows, param, config), text);
    else if (param->type == PARAM_TEXT)
        buffer_append_text(text, FIELD(const char *, param, config));
    else
        append_number(text, "", param_number(param, config));
}

void param_format_short(const Param *param, const void *config, Buffer *text) {
    enum { LONGEST = 48, KEPT = 24 };
    const char *value = param->type == PARAM_TEXT ? FIELD(const char *, param, config) : "";
    if (strlen(value) <= LONGEST) {
        param_format(param, config, text);
        return;
    }
    int kept = KEPT;
    while (kept > 0 && ((unsigned char)value[kept] & 0xC0) == 0x80) // inside a character
        kept--;
    buffer_printf(text, "%.*s...%06x", kept, value, (unsigned)(hash_text(0, value) >> 40));
}

void param_describe(const Param *param, Buffer *text) {
    if (param->type == PARAM_BOOL) {
        buffer_append_text(text, "true or false");
        return;
    }
    if (param->type == PARAM_TEXT) {
        buffer_append_text(text,
                           param->flags & PARAM_FROM_FILE ? "text, or a file's path" : "text");
        return;
    }
    if (param->type == PARAM_CHOICE) {
        for (int i = 0; param->choices[i]; i++) {
            const char *joint = param->choices[i + 1] ? ", " : " or ";
            buffer_printf(text, "%s%s", i > 0 ? joint : "", param->choices[i]);
        }
        return;
    }
    if (param->type == PARAM_ROWS)
        buffer_printf(text, "up to %d rows of %d numbers", PARAM_MAX_ROWS, param->columns);
    else
        buffer_append_text(text, param->type == PARAM_INT ? "a whole number" : "a number");
    // A user's parameter need not have bounds, and a whole one then ends where doubles do.
    const double unbounded = 0x1p53 - 1;
    if (param->min > -unbounded)
        append_number(text, " from ", param->min);
    if (param->max < unbounded || (param->min > -unbounded && isfinite(param->max)))
        append_number(text, param->min > -unbounded ? " to " : " up to ", param->max);
    if (param->flags & PARAM_OPTIONAL)
        buffer_append_text(text, ", or none");
}

double param_number(const Param *param, const void *config) {
    switch (param->type) {
    case PARAM_INT:
        return (double)FIELD(int64_t, param, config);
    case PARAM_BOOL:
        return FIELD(bool, param, config);
    case PARAM_CHOICE:
        return FIELD(int, param, config);
    case PARAM_ROWS:
        return FIELD(ParamRows, param, config).count;
    case PARAM_TEXT:
        return 0;
    default:
        return FIELD(double, param, config);
    }
}

// Two values of `none`, which is held as NaN, count as equal.
bool param_equal(const Param *param, const void *config, const void *other) {
    if (param->type == PARAM_TEXT)
        return strcmp(FIELD(const char *, param, config), FIELD(const char *, param, other)) == 0;
    double number = param_number(param, config), other_number = param_number(param, other);
    if (number != other_number)
        return isnan(number) && isnan(other_number);
    if (param->type != PARAM_ROWS)
        return true;
    ParamRows rows = FIELD(ParamRows, param, config), other_rows = FIELD(ParamRows, param, other);
    for (int i = 0; i < rows.count * param->columns; i++)
        if (rows.values[i] != other_rows.values[i])
            return false;
    return true;
}

// Rows and texts are not copied deeply: both configurations then point to the same memory.
void param_copy(const Param *param, void *config, const void *source) {
    static const size_t sizes[] = {
        [PARAM_INT] = sizeof(int64_t),    [PARAM_REAL] = sizeof(double),
        [PARAM_BOOL] = sizeof(bool),      [PARAM_CHOICE] = sizeof(int),
        [PARAM_ROWS] = sizeof(ParamRows), [PARAM_TEXT] = sizeof(const char *),
    };
    memcpy((char *)config + param->offset, (const char *)source + param->offset,
           sizes[param->type]);
}

bool param_applies(const Param *param, const void *config) {
    return !param->applies || param->applies(config);
}
