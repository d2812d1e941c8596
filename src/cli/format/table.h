// A table that is filled cell by cell and then written in any format. Memory failures are
// remembered until it is written.
#pragma once

#include <stdint.h>

#include "base/arena.h"
#include "base/buffer.h"

typedef enum { FORMAT_TABLE, FORMAT_CSV, FORMAT_JSON, FORMAT_MARKDOWN, FORMAT_LATEX } TableFormat;

// Starts as {0}. Every row gives the same columns in the same order, and the first names them.
typedef struct {
    Buffer names; // const char *
    Buffer cells; // row by row
    Buffer texts; // the text of each cell, ended by a zero byte
    int row_count;
    Arena arena; // for the names
} TextTable;

void table_add_row(TextTable *table);
void table_put_text(TextTable *table, const char *column, const char *text);
// A cell with nothing in it.
void table_put_blank(TextTable *table, const char *column);
// The number keeps all its digits, and NaN gives a blank. JSON has no infinity, and gets null.
void table_put_number(TextTable *table, const char *column, double number);
// A run's id or a digest, in hexadecimal.
void table_put_hash(TextTable *table, const char *column, uint64_t hash);
// A number formatted for people, such as "3.1 ± 0.2" or "[2.7, 3.5]". It is not escaped, so it must
// not hold a user's text.
void table_printf(TextTable *table, const char *column, const char *format, ...) PRINTF_LIKE(3);

// JSON is an array with an object per row, and no line end after it.
void table_write(const TextTable *table, TableFormat format, Buffer *output);
// The members of a row's JSON object, without its braces.
void table_write_json_members(const TextTable *table, int row, Buffer *output);
// A line of text between tables, for the three formats that people read.
void table_write_line(TableFormat format, bool is_heading, const char *text, Buffer *output);

// A table that is too long for memory is streamed as CSV. It has one row, which is written, cleared
// and filled again. Clearing keeps the first `kept_cells`, for rows that all begin alike.
enum { TABLE_HEADING = -1 }; // in place of a row's index
void table_write_csv_row(const TextTable *table, int row, Buffer *output);
void table_clear_row(TextTable *table, int kept_cells);
int table_cell_count(const TextTable *table);

void table_free(TextTable *table);
