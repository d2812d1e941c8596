// drover params: prints a study's tables of parameters and results, for a terminal or as Markdown.
// docs/parameters.md is this command's output, so it always matches the program.
#include <stdio.h>
#include <string.h>

#include "cli/command.h"
#include "cli/common/experiment_args.h"
#include "studies/registry.h"

enum { FORMAT_TEXT, FORMAT_MARKDOWN };
enum { TEXT_WIDTH = 80, INDENT = 6 };

static const char *const formats[] = {"text", "markdown", NULL};

// Prints an indented paragraph, with its lines broken between words.
static void print_wrapped(const char *text) {
    int column = 0;
    for (text += strspn(text, " \n"); *text; text += strspn(text, " \n")) {
        int length = (int)strcspn(text, " \n");
        if (column > 0 && column + 1 + length > TEXT_WIDTH) {
            putchar('\n');
            column = 0;
        }
        column += printf("%*s%.*s", column == 0 ? INDENT : 1, "", length, text);
        text += length;
    }
    if (column > 0)
        putchar('\n');
}

// Prints a cell of a Markdown table. Help texts may have code between backticks, so escape_markdown
// would escape too much. Within code, only the table's own bar needs a backslash.
static void print_cell(const char *text) {
    bool in_code = false;
    putchar(' ');
    for (const char *c = text ? text : ""; *c; c++) {
        if (*c == '`')
            in_code = !in_code;
        if (*c == '|' || (!in_code && strchr("*<\\", *c)))
            putchar('\\');
        putchar(*c == '\n' ? ' ' : *c);
    }
    fputs(" |", stdout);
}

// `allowed` describes the values that the parameter may take.
static void print_param(const Param *param, const char *allowed, int format) {
    bool evaluates = param->flags & PARAM_EVALUATION;
    if (format == FORMAT_MARKDOWN) {
        printf("| `%s`%s | `%s` |", param->name, evaluates ? " †" : "", param->default_text);
        print_cell(param->unit);
        print_cell(allowed);
        print_cell(param->help);
        putchar('\n');
        return;
    }
    printf("  %s: %s", param->name, param->default_text);
    if (param->unit)
        printf("  (%s)", param->unit);
    putchar('\n');
    print_wrapped(param->help ? param->help : "");
    print_wrapped(allowed);
}

static bool print_params(const Study *study, int format, Error *error) {
    puts(format == FORMAT_MARKDOWN ? "\n### Parameters\n\n"
                                     "| parameter | default | unit | allowed | meaning |\n"
                                     "| --- | --- | --- | --- | --- |"
                                   : "\nParameters, with their defaults");
    Buffer allowed = {0};
    bool ok = true;
    for (int i = 0; ok && i < study->param_count; i++) {
        const Param *param = &study->params[i];
        buffer_clear(&allowed);
        if (format == FORMAT_TEXT)
            buffer_append_text(&allowed, "Allowed: ");
        param_describe(param, &allowed);
        if (format == FORMAT_TEXT)
            buffer_append_text(
                &allowed, param->flags & PARAM_EVALUATION ? ". 'drover eval' may change it." : ".");
        ok = buffer_check(&allowed, error);
        print_param(param, buffer_text(&allowed), format);
    }
    buffer_free(&allowed);
    return ok;
}

static void print_column(const ResultColumn *column, int format) {
    if (format == FORMAT_MARKDOWN) {
        printf("| `%s` |", column->name);
        print_cell(column->unit);
        print_cell(column->help);
        putchar('\n');
        return;
    }
    printf("  %s", column->name);
    if (column->unit)
        printf("  (%s)", column->unit);
    putchar('\n');
    print_wrapped(column->help ? column->help : "");
}

// Prints the results that one of the archive's tables holds.
static void print_columns(const char *table, const ResultColumn *columns, int count, int format) {
    if (count == 0)
        return;
    if (format == FORMAT_MARKDOWN)
        printf("\n### Results in `%s`\n\n| column | unit | meaning |\n| --- | --- | --- |\n",
               table);
    else
        printf("\nResults in the table '%s'\n", table);
    for (int i = 0; i < count; i++)
        print_column(&columns[i], format);
}

static bool print_study(const Study *study, int format, Error *error) {
    printf(format == FORMAT_MARKDOWN ? "## %s\n\n%s\n\n" : "%s: %s\n", study->name, study->summary);
    printf("Revision %d. Progress and curves count %s.\n", study->revision, study->step_unit);
    if (!print_params(study, format, error))
        return false;
    const ResultLayout *results = &study->results;
    print_columns("runs", results->scalars, results->scalar_count, format);
    print_columns("curves", results->curves, results->curve_count, format);
    print_columns("episodes", results->episodes, results->episode_count, format);
    return true;
}

// Prints docs/parameters.md: a list of the studies, and then the tables of each.
static bool print_reference_page(Error *error) {
    puts("# Parameters and results\n\n"
         "`tools/update-docs` writes this page from the tables that the program itself reads, and\n"
         "`drover params STUDY` shows the same in a terminal. Ranges include their ends. A dagger "
         "(†)\nmarks what `drover eval` may change. [Experiment files](experiments.md) says where "
         "parameters go.\n");
    for (int i = 0; i < registry_count(); i++)
        printf("- [%s](#%s)\n", registry_study(i)->name, registry_study(i)->name);
    for (int i = 0; i < registry_count(); i++) {
        putchar('\n');
        if (!print_study(registry_study(i), FORMAT_MARKDOWN, error))
            return false;
    }
    return true;
}

static bool execute(const Arguments *arguments, Error *error) {
    int format = FORMAT_TEXT;
    if (!arguments_choice(arguments, "format", formats, &format, error))
        return false;
    if (arguments->operand_count > 0) {
        const char *given = arguments->operands[0];
        if (!strpbrk(given, "./")) {
            const Study *study = registry_find(given, error);
            return study && print_study(study, format, error);
        }
        Plan plan;
        bool ok =
            experiment_load_study(&plan, given, error) && print_study(plan.study, format, error);
        plan_free(&plan);
        return ok;
    }
    if (format == FORMAT_MARKDOWN)
        return print_reference_page(error);
    for (int i = 0; i < registry_count(); i++)
        printf("%-12s %s\n", registry_study(i)->name, registry_study(i)->summary);
    return true;
}

static const Option options[] = {
    {"format", 0, "text|markdown", "for a terminal (the default) or a page of docs", false},
};

const Command params_command = {
    .name = "params",
    .operands = "[STUDY]",
    .max_operands = 1,
    .summary = "Show a study's parameters and results, or list the studies.",
    .details = "For a study of your own, give its .so file or its experiment's .yaml file.\n"
               "As Markdown and without a study, it writes the reference page for all of them.",
    .options = options,
    .option_count = COUNT_OF(options),
    .execute = execute,
};
