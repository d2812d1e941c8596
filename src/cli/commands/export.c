// drover export: prints an archive's numbers as tidy CSV, with one observation in each row. The
// same code fills the heading and the rows, so the names and the values cannot fall out of step.
//
// There are four tables. Each row begins with the run's id and seed, by which they can be joined.
//
//     runs      a row for each run: its status, every parameter and every scalar result
//     records   a row for each run: its times, and where and with what it was made
//     curves    a row for each point of a run's curves, with the parameters that vary
//     episodes  a row for each evaluation episode, with the parameters that vary
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "archive/hdf5/schema.h"
#include "cli/common/archive_args.h"
#include "cli/format/cells.h"
#include "cli/format/messages.h"
#include "cli/format/table.h"

typedef enum { EXPORT_RUNS, EXPORT_CURVES, EXPORT_EPISODES, EXPORT_RECORDS } ExportKind;

// An export can have millions of rows, so its table holds only the row that is being printed.
typedef struct {
    const Selection *selection;
    const Study *study;
    ExportKind kind;
    bool is_heading;       // the row is filled only to learn the names of the columns
    const bool *is_varied; // for each of the study's parameters
    bool has_parents;      // any run of the archive
    TextTable table;
    Buffer line;
} Export;

static bool print_row(Export *export, Error *error) {
    buffer_clear(&export->line);
    table_write_csv_row(&export->table, export->is_heading ? TABLE_HEADING : 0, &export->line);
    if (!buffer_check(&export->line, error))
        return false;
    if (fputs(buffer_text(&export->line), stdout) < 0)
        return stdout_error(error);
    return true;
}

// The cell is blank where the parameter has no effect.
static void put_parameter(TextTable *table, const char *column, const Param *param,
                          const void *config) {
    Buffer value = {0};
    if (param_applies(param, config))
        param_format(param, config, &value);
    table->cells.failed |= value.failed;
    if (param->type == PARAM_INT || param->type == PARAM_REAL)
        table_printf(table, column, "%s", buffer_text(&value));
    else
        table_put_text(table, column, buffer_text(&value));
    buffer_free(&value);
}

// Starts a row with the cells that say which run, or which further evaluation, it belongs to.
static void begin_row(Export *export, const Entry *entry) {
    TextTable *table = &export->table;
    table_clear_row(table, 0);
    if (entry->key.overrides)
        table_put_hash(table, "evaluation", entry->id);
    table_put_hash(table, "run", entry_run(export->selection->archive, entry)->id);
    table_put_number(table, "seed", (double)entry->key.seed);
    if (entry->key.overrides)
        table_put_lines(table, "overrides", entry->key.overrides);
}

static void put_hash_if(TextTable *table, const char *column, bool has_one, uint64_t hash) {
    if (has_one)
        table_put_hash(table, column, hash);
    else
        table_put_blank(table, column);
}

// A row of the table `runs`: every parameter and every scalar result.
static bool print_run(Export *export, const Entry *entry, Error *error) {
    const Study *study = export->study;
    const void *config = entry_config(export->selection->table, entry);
    TextTable *table = &export->table;
    begin_row(export, entry);
    table_put_text(table, "status", status_name(entry->status));
    put_hash_if(table, "digest", entry->status == STATUS_DONE, entry->digest);
    table_put_number(table, "cpu_seconds",
                     entry->status == STATUS_PENDING ? NAN : entry->cpu_seconds);
    for (const Param *param = study->params; param < study->params + study->param_count; param++)
        put_parameter(table, stored_name(GROUP_CSV, param->name).text, param, config);
    for (int i = 0; i < study->results.scalar_count; i++)
        table_put_number(table, stored_name(GROUP_CSV, study->results.scalars[i].name).text,
                         entry->scalars[i]);
    table_put_text(table, "message", entry->message);
    const Archive *archive = export->selection->archive;
    if (archive->race)
        table_put_text(table, "race",
                       race_phase_name(archive_race_phase(archive, entry_run(archive, entry)->id)));
    if (export->has_parents) {
        put_hash_if(table, "parent_run", entry->key.parent.digest != 0, entry->key.parent.id);
        put_hash_if(table, "parent_digest", entry->key.parent.digest != 0,
                    entry->key.parent.digest);
    }
    return print_row(export, error);
}

// A row of the table `records`: the run's times and provenance.
static bool print_record(Export *export, const Entry *entry, Error *error) {
    TextTable *table = &export->table;
    begin_row(export, entry);
    table_put_text(table, "status", status_name(entry->status));
    for (int i = 0; i < record_field_count; i++)
        table_put_field(table, &record_fields[i], entry);
    return print_row(export, error);
}

// Puts the parameters that vary. If one has the name of a result in `columns`, the result keeps the
// name and the parameter gets a suffix.
static void put_varied(Export *export, const Entry *entry, GroupKind group,
                       const ResultColumn *columns, int count) {
    for (int i = 0; i < export->study->param_count; i++) {
        if (!export->is_varied[i])
            continue;
        const Param *param = &export->study->params[i];
        StoredName name = stored_name(group, param->name);
        for (int j = 0; j < count; j++)
            if (strcmp(columns[j].name, param->name) == 0)
                snprintf(name.text, sizeof name.text, "%s_parameter", param->name);
        put_parameter(&export->table, name.text, param,
                      entry_config(export->selection->table, entry));
    }
}

// The run's rows of the table `curves`, one for each point.
static bool print_curves(Export *export, const Entry *entry, const Results *results, Error *error) {
    const ResultLayout *layout = results->layout;
    TextTable *table = &export->table;
    begin_row(export, entry);
    put_varied(export, entry, GROUP_CURVES, layout->curves, layout->curve_count);
    int shared_cells = table_cell_count(table);
    int points = export->is_heading ? 1 : results->points_done;
    for (int point = 0; point < points; point++) {
        table_clear_row(table, shared_cells);
        table_put_number(table, "point", point);
        table_put_number(table, "step", results->step[point]);
        table_put_number(table, "elapsed", results->elapsed[point]);
        for (int i = 0; i < layout->curve_count; i++)
            table_put_number(table, stored_name(GROUP_CURVES, layout->curves[i].name).text,
                             results_curve(results, i)[point]);
        if (!print_row(export, error))
            return false;
    }
    return true;
}

// The run's rows of the table `episodes`, one for each evaluation episode.
static bool print_episodes(Export *export, const Entry *entry, const Results *results,
                           Error *error) {
    const ResultLayout *layout = results->layout;
    TextTable *table = &export->table;
    begin_row(export, entry);
    put_varied(export, entry, GROUP_EPISODES, layout->episodes, layout->episode_count);
    int shared_cells = table_cell_count(table);
    for (int episode = 0; episode < results->episodes; episode++) {
        table_clear_row(table, shared_cells);
        table_put_number(table, "episode", episode);
        for (int i = 0; i < layout->episode_count; i++)
            table_put_number(table, stored_name(GROUP_EPISODES, layout->episodes[i].name).text,
                             results_episode_column(results, i)[episode]);
        if (!print_row(export, error))
            return false;
    }
    return true;
}

static bool print_entry(Export *export, const Entry *entry, Error *error) {
    if (export->kind == EXPORT_RUNS)
        return print_run(export, entry, error);
    if (export->kind == EXPORT_RECORDS)
        return print_record(export, entry, error);

    Results results;
    if (export->is_heading) {
        // The entry may have no results yet, so the heading comes from one empty point and episode.
        if (!results_create(&results, &export->study->results, 1, 1, error))
            return false;
    } else {
        if (entry->status != STATUS_DONE)
            return true;
        // Only part of the results is printed, but loading all of them checks their digest.
        if (!archive_load(export->selection->archive, entry, LOAD_ALL, &results, error))
            return false;
    }
    bool ok;
    if (export->kind == EXPORT_CURVES)
        ok = print_curves(export, entry, &results, error);
    else
        ok = print_episodes(export, entry, &results, error);
    results_free(&results);
    return ok;
}

// Only done runs have curves and episodes, so the others would go missing without a word.
static void warn_of_missing(const Selection *selection) {
    StatusCounts statuses = selection_status_counts(selection);
    const int *counts = statuses.counts;
    if (counts[STATUS_DROPPED] > 0)
        fprintf(stderr, "drover: note: of %d, the %d that a race dropped have no rows here\n",
                selection->count, counts[STATUS_DROPPED]);
    if (counts[STATUS_FAILED] + counts[STATUS_PENDING] > 0)
        fprintf(stderr, "drover: warning: of %d, %d failed and %d pending have no rows here\n",
                selection->count, counts[STATUS_FAILED], counts[STATUS_PENDING]);
}

// Prints the heading, from the first entry, and then the rows of every entry.
static bool print_table(Export *export, Error *error) {
    const Selection *selection = export->selection;
    if (selection->count == 0)
        return error_set(error, ERROR_INPUT, "'%s' has no runs", selection->archive->path);
    if (export->kind == EXPORT_CURVES && selection->entries[0]->key.overrides)
        return error_set(error, ERROR_INPUT, "further evaluations have no curves");

    table_add_row(&export->table);
    export->is_heading = true;
    if (!print_entry(export, selection->entries[0], error))
        return false;
    export->is_heading = false;
    for (int i = 0; i < selection->count; i++)
        if (!print_entry(export, selection->entries[i], error))
            return false;
    if (export->kind == EXPORT_CURVES || export->kind == EXPORT_EPISODES)
        warn_of_missing(selection);
    return true;
}

static bool export_selection(const Arguments *arguments, const Selection *selection, Error *error) {
    static const char *const tables[] = {"runs", "curves", "episodes", "records", NULL};
    int kind = EXPORT_RUNS;
    if (!arguments_choice(arguments, "table", tables, &kind, error))
        return false;
    warn_of_unaffected_runs(selection);
    Arena arena = {0};
    Export export = {.selection = selection,
                     .study = selection->archive->study,
                     .has_parents = run_table_has_parents(&selection->archive->runs),
                     .kind = kind};
    export.is_varied = find_varied_params(export.study, selection->table, &arena);
    bool ok = arena_check(&arena, error) && print_table(&export, error);
    table_free(&export.table);
    buffer_free(&export.line);
    arena_free(&arena);
    return ok;
}

static bool execute(const Arguments *arguments, Error *error) {
    return execute_on_selection(arguments, export_selection, error);
}

static const Option options[] = {
    {"table", 0, "NAME", "runs (the default), curves, episodes or records", false},
    ARCHIVE_OPTIONS,
};

const Command export_command = {
    .name = "export",
    .operands = "ARCHIVE.h5",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Write an archive's numbers as CSV to standard output.",
    .details = "runs has a row per run, with every parameter and result, and records one with its\n"
               "times and provenance. curves has a row per point and episodes one per evaluation\n"
               "episode, each with the parameters that vary. It also reads a job that is running\n"
               "or was killed.",
    .options = options,
    .option_count = COUNT_OF(options),
    .execute = execute,
};
