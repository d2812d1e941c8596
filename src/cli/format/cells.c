#include "cli/format/cells.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

Rounded rounded(double value, double uncertainty) {
    enum { MAX_DIGITS = 8, MAX_DECIMALS = 6 };
    Rounded result;
    bool is_known = uncertainty > 0 && isfinite(uncertainty);
    double size = is_known ? fmax(fabs(value), uncertainty) : fabs(value);
    if (!isfinite(value) || size == 0) {
        // Adding 0 turns -0 into 0.
        snprintf(result.text, sizeof result.text, "%g", value + 0.0);
        return result;
    }
    // These are the powers of ten of the first and the last digit that are shown.
    int first = (int)floor(log10(size));
    int last = is_known ? MAX((int)floor(log10(uncertainty)) - 1, first - MAX_DIGITS) : first - 3;
    if (first >= 12 || (first < -3 && -last > MAX_DECIMALS))
        snprintf(result.text, sizeof result.text, "%.*e", first - last, value);
    else if (!is_known && first < 4)
        snprintf(result.text, sizeof result.text, "%.4g", value);
    else
        snprintf(result.text, sizeof result.text, "%.*f", MAX(-last, 0), value);
    return result;
}

void table_put_rounded(TextTable *table, const char *column, double value, double uncertainty) {
    if (isnan(value))
        table_put_blank(table, column);
    else
        table_printf(table, column, "%s", rounded(value, uncertainty).text);
}

void table_put_mean(TextTable *table, const char *column, double mean, double error) {
    if (isnan(error))
        table_put_rounded(table, column, mean, error);
    else
        table_printf(table, column, "%s ± %s", rounded(mean, error).text,
                     rounded(error, error).text);
}

void table_put_parameter(TextTable *table, const char *column, const Param *param,
                         const void *config, bool is_for_people) {
    double number = param_number(param, config);
    if (!param_applies(param, config)) {
        table_put_blank(table, column);
    } else if ((param->type == PARAM_INT || param->type == PARAM_REAL) && !isnan(number)) {
        table_put_number(table, column, number);
    } else {
        Buffer text = {0};
        if (is_for_people)
            param_format_short(param, config, &text);
        else
            param_format(param, config, &text);
        table->cells.failed |= text.failed;
        table_put_text(table, column, buffer_text(&text));
        buffer_free(&text);
    }
}

void table_put_lines(TextTable *table, const char *column, const char *text) {
    Buffer lines = {0};
    size_t length = strlen(text);
    if (length > 0 && text[length - 1] == '\n')
        length--;
    buffer_append(&lines, text, length);
    table->cells.failed |= lines.failed;
    table_put_text(table, column, buffer_text(&lines));
    buffer_free(&lines);
}

void table_put_field(TextTable *table, const RecordField *field, const void *row) {
    const void *value = (const char *)row + field->offset;
    if (field->type == FIELD_TEXT)
        table_put_lines(table, field->name, *(const char *const *)value);
    else if (field->type == FIELD_HASH)
        table_put_hash(table, field->name, *(const uint64_t *)value);
    else if (field->type == FIELD_REAL)
        table_put_number(table, field->name, *(const double *)value);
    else if (field->type == FIELD_INT32)
        table_put_number(table, field->name, *(const int32_t *)value);
    else
        table_put_number(table, field->name, (double)*(const int64_t *)value);
}
