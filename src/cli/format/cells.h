// Cells that several tables have: numbers rounded for people, parameters, and stored fields.
#pragma once

#include "archive/fields.h"
#include "cli/format/table.h"
#include "studies/param.h"

typedef struct {
    char text[32];
} Rounded;

// Rounds a value to the second significant digit of its uncertainty, as in 12.35 ± 0.21. If the
// uncertainty is unknown or 0, the value gets four digits. Very large and very small values are
// written with an exponent.
Rounded rounded(double value, double uncertainty);
void table_put_rounded(TextTable *table, const char *column, double value, double uncertainty);
// "12.35 ± 0.21", or the mean alone if its error is NaN.
void table_put_mean(TextTable *table, const char *column, double mean, double error);

// The cell is blank where the parameter has no effect. For people, a long text is shortened.
void table_put_parameter(TextTable *table, const char *column, const Param *param,
                         const void *config, bool is_for_people);
// Several lines in one cell. The last line end is dropped, and the others become spaces.
void table_put_lines(TextTable *table, const char *column, const char *text);
// A field of the struct at `row`, under its stored name.
void table_put_field(TextTable *table, const RecordField *field, const void *row);
