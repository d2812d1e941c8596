// Writes a table as aligned text, CSV, JSON, Markdown or LaTeX. Each cell is kept as text together
// with its kind. The kind decides whether the cell is escaped, and how its column is aligned.
//
//     kind     example        plain   CSV       JSON    LaTeX
//     text     =a_b           =a_b    '=a_b     "=a_b"  =a\_b
//     number   -1.5           -1.5    -1.5      -1.5    $-1.5$
//     blank                   -       (empty)   null    --
#include "cli/format/table.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "base/text.h"
#include "cli/format/escape.h"

typedef enum { CELL_BLANK, CELL_TEXT, CELL_NUMBER } CellKind;

typedef struct {
    CellKind kind;
    const char *text;
} Cell;

// How a cell is kept. A pointer would not survive the growth of the texts.
typedef struct {
    CellKind kind;
    size_t offset; // in TextTable.texts
} StoredCell;

static int column_count(const TextTable *table) {
    return (int)BUFFER_COUNT(&table->names, const char *);
}

int table_cell_count(const TextTable *table) {
    return (int)BUFFER_COUNT(&table->cells, StoredCell);
}

static bool has_failed(const TextTable *table) {
    return table->arena.failed || table->names.failed || table->cells.failed || table->texts.failed;
}

void table_add_row(TextTable *table) {
    table->row_count++;
}

// The first row names the columns, the first time that it is filled.
static void add_cell(TextTable *table, const char *column, CellKind kind, const char *text) {
    if (table->row_count == 1 && table_cell_count(table) == column_count(table)) {
        const char *name = arena_copy_text(&table->arena, column);
        buffer_append(&table->names, (const void *)&name, sizeof name);
    }
    StoredCell cell = {kind, table->texts.size};
    buffer_append(&table->cells, &cell, sizeof cell);
    buffer_append(&table->texts, text, strlen(text) + 1);
}

void table_put_text(TextTable *table, const char *column, const char *text) {
    add_cell(table, column, CELL_TEXT, text);
}

void table_put_blank(TextTable *table, const char *column) {
    add_cell(table, column, CELL_BLANK, "");
}

void table_put_number(TextTable *table, const char *column, double number) {
    char text[NUMBER_TEXT_SIZE];
    text_from_number(number, text);
    add_cell(table, column, isnan(number) ? CELL_BLANK : CELL_NUMBER, text);
}

void table_put_hash(TextTable *table, const char *column, uint64_t hash) {
    char text[HASH_TEXT_SIZE];
    hash_format(hash, text);
    table_put_text(table, column, text);
}

void table_printf(TextTable *table, const char *column, const char *format, ...) {
    char text[128];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    add_cell(table, column, CELL_NUMBER, text);
}

void table_clear_row(TextTable *table, int kept_cells) {
    if (kept_cells >= table_cell_count(table))
        return;
    table->texts.size = BUFFER_ITEMS(&table->cells, StoredCell)[kept_cells].offset;
    table->cells.size = (size_t)kept_cells * sizeof(StoredCell);
}

static Cell cell_at(const TextTable *table, int row, int column) {
    if (row == TABLE_HEADING)
        return (Cell){CELL_TEXT, BUFFER_ITEMS(&table->names, const char *)[column]};
    size_t index = (size_t)row * (size_t)column_count(table) + (size_t)column;
    StoredCell cell = BUFFER_ITEMS(&table->cells, StoredCell)[index];
    return (Cell){cell.kind, table->texts.data + cell.offset};
}

// Sets a number in math mode. "1.5e-07 ± 2e-08" gets powers of ten and a \pm.
static void write_latex_number(Buffer *output, const char *text) {
    static const char *const spellings[][2] = {{"±", "\\pm"}, {"inf", "\\infty"}, {"%", "\\%"}};
    buffer_append_text(output, "$");
    while (*text) {
        char *end = NULL;
        int i = 0;
        while (i < COUNT_OF(spellings) &&
               strncmp(text, spellings[i][0], strlen(spellings[i][0])) != 0)
            i++;
        if (i < COUNT_OF(spellings)) {
            buffer_append_text(output, spellings[i][1]);
            text += strlen(spellings[i][0]);
        } else if (*text == 'e') {
            buffer_printf(output, "\\times10^{%ld}", strtol(text + 1, &end, 10));
            text = end;
        } else {
            buffer_append(output, text++, 1);
        }
    }
    buffer_append_text(output, "$");
}

// Only text is escaped. A number is written as it is, so that -1 stays a number in a spreadsheet.
static void write_cell(Cell cell, TableFormat format, Buffer *output) {
    static const char *const blanks[] = {[FORMAT_TABLE] = "-",
                                         [FORMAT_CSV] = "",
                                         [FORMAT_JSON] = "null",
                                         [FORMAT_MARKDOWN] = "-",
                                         [FORMAT_LATEX] = "--"};
    static void (*const escapes[])(Buffer *, const char *) = {[FORMAT_TABLE] = escape_plain,
                                                              [FORMAT_CSV] = escape_csv,
                                                              [FORMAT_JSON] = escape_json,
                                                              [FORMAT_MARKDOWN] = escape_markdown,
                                                              [FORMAT_LATEX] = escape_latex};
    if (cell.kind == CELL_TEXT)
        escapes[format](output, cell.text);
    else if (cell.kind == CELL_BLANK || (format == FORMAT_JSON && strstr(cell.text, "inf")))
        buffer_append_text(output, blanks[format]);
    else if (format == FORMAT_LATEX)
        write_latex_number(output, cell.text);
    else
        buffer_append_text(output, cell.text);
}

typedef struct {
    int width; // in characters
    bool is_text;
} Column;

// Counts the characters of UTF-8 text, by skipping the continuation bytes 10xxxxxx.
static int character_count(const Buffer *text) {
    int count = 0;
    for (size_t i = 0; i < text->size; i++)
        if (((unsigned char)text->data[i] & 0xC0) != 0x80)
            count++;
    return count;
}

// A column is as wide as its widest cell after escaping. One cell of text makes it a text column.
static Column measure_column(const TextTable *table, int index, TableFormat format,
                             Buffer *scratch) {
    Column column = {0};
    for (int row = TABLE_HEADING; row < table->row_count; row++) {
        Cell cell = cell_at(table, row, index);
        buffer_clear(scratch);
        write_cell(cell, format, scratch);
        column.width = MAX(column.width, character_count(scratch));
        if (row != TABLE_HEADING && cell.kind == CELL_TEXT)
            column.is_text = true;
    }
    return column;
}

static void write_row(const TextTable *table, int row, const Column *columns, TableFormat format,
                      Buffer *scratch, Buffer *output) {
    static const struct {
        const char *start, *separator, *end;
    } frames[] = {[FORMAT_TABLE] = {"", "  ", "\n"},

                  [FORMAT_MARKDOWN] = {"| ", " | ", " |\n"},
                  [FORMAT_LATEX] = {"", " & ", " \\\\\n"}};
    for (int i = 0; i < column_count(table); i++) {
        buffer_clear(scratch);
        write_cell(cell_at(table, row, i), format, scratch);
        output->failed |= scratch->failed;
        buffer_append_text(output, i == 0 ? frames[format].start : frames[format].separator);
        // Numbers are aligned right and text left, but a plain line does not end in spaces.
        int padding = MAX(columns[i].width - character_count(scratch), 0);
        if (!columns[i].is_text)
            buffer_printf(output, "%*s%s", padding, "", buffer_text(scratch));
        else if (format == FORMAT_TABLE && i == column_count(table) - 1)
            buffer_append_text(output, buffer_text(scratch));
        else
            buffer_printf(output, "%s%*s", buffer_text(scratch), padding, "");
    }
    buffer_append_text(output, frames[format].end);
}

// Writes the names of the columns, and the rules and alignment that the format needs around them.
static void write_heading(const TextTable *table, const Column *columns, TableFormat format,
                          Buffer *scratch, Buffer *output) {
    if (format == FORMAT_LATEX) {
        buffer_append_text(output, "\\begin{tabular}{");
        for (int i = 0; i < column_count(table); i++)
            buffer_append_text(output, columns[i].is_text ? "l" : "r");
        buffer_append_text(output, "}\n\\toprule\n");
    }
    write_row(table, TABLE_HEADING, columns, format, scratch, output);
    if (format == FORMAT_MARKDOWN) {
        for (int i = 0; i < column_count(table); i++)
            buffer_append_text(output, columns[i].is_text ? "| --- " : "| --: ");
        buffer_append_text(output, "|\n");
    }
    if (format == FORMAT_LATEX)
        buffer_append_text(output, "\\midrule\n");
}

// The three formats that people read have padded columns, so that even their source lines up.
static void write_grid(const TextTable *table, TableFormat format, Buffer *output) {
    Buffer scratch = {0};
    Column *columns = calloc((size_t)column_count(table) + 1, sizeof *columns);
    if (!columns) {
        output->failed = true;
        return;
    }
    for (int i = 0; i < column_count(table); i++)
        columns[i] = measure_column(table, i, format, &scratch);
    write_heading(table, columns, format, &scratch, output);
    for (int row = 0; row < table->row_count; row++)
        write_row(table, row, columns, format, &scratch, output);
    if (format == FORMAT_LATEX)
        buffer_append_text(output, "\\bottomrule\n\\end{tabular}\n");
    buffer_free(&scratch);
    free(columns);
}

void table_write_json_members(const TextTable *table, int row, Buffer *output) {
    output->failed |= has_failed(table);
    for (int i = 0; !output->failed && i < column_count(table); i++) {
        buffer_append_text(output, i > 0 ? ", " : "");
        write_cell(cell_at(table, TABLE_HEADING, i), FORMAT_JSON, output);
        buffer_append_text(output, ": ");
        write_cell(cell_at(table, row, i), FORMAT_JSON, output);
    }
}

// JSON is an array with one object for each row.
static void write_objects(const TextTable *table, Buffer *output) {
    buffer_append_text(output, "[");
    for (int row = 0; row < table->row_count; row++) {
        buffer_append_text(output, row > 0 ? ",\n  {" : "\n  {");
        table_write_json_members(table, row, output);
        buffer_append_text(output, "}");
    }
    buffer_append_text(output, "]");
}

void table_write_csv_row(const TextTable *table, int row, Buffer *output) {
    if (has_failed(table)) {
        output->failed = true;
        return;
    }
    for (int i = 0; i < column_count(table); i++) {
        write_cell(cell_at(table, row, i), FORMAT_CSV, output);
        buffer_append(output, i + 1 < column_count(table) ? "," : "\n", 1);
    }
}

void table_write(const TextTable *table, TableFormat format, Buffer *output) {
    if (has_failed(table)) {
        output->failed = true;
    } else if (format == FORMAT_JSON) {
        write_objects(table, output);
    } else if (format == FORMAT_CSV) {
        for (int row = TABLE_HEADING; row < table->row_count; row++)
            table_write_csv_row(table, row, output);
    } else if (table->row_count > 0) {
        write_grid(table, format, output);
    }
}

// Markdown and LaTeX would run two lines into one paragraph, so there an empty line goes between.
void table_write_line(TableFormat format, bool is_heading, const char *text, Buffer *output) {
    if (output->size > 0 && (is_heading || format != FORMAT_TABLE))
        buffer_append_text(output, "\n");
    if (format == FORMAT_MARKDOWN)
        buffer_append_text(output, is_heading ? "### " : "- ");
    if (format == FORMAT_LATEX)
        buffer_append_text(output, "\\noindent ");
    write_cell((Cell){CELL_TEXT, text}, format, output);
    buffer_append_text(output, is_heading && format != FORMAT_TABLE ? "\n\n" : "\n");
}

void table_free(TextTable *table) {
    buffer_free(&table->names);
    buffer_free(&table->cells);
    buffer_free(&table->texts);
    arena_free(&table->arena);
    *table = (TextTable){0};
}
