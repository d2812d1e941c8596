// Writes the outline of a new HDF5 file: its attributes, every variable with one value per entry,
// and the empty space for the large arrays. docs/archive.md shows the layout, and schema.c must
// list every name that is written here. Read from hdf5_write_outline, at the end.
//
// Entries are structs in memory and columns in the file. So each variable is first gathered from
// all entries into EntryGroup.column, and then written in one call.
#include "archive/hdf5/writer.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

#include "archive/archive.h"
#include "archive/description.h"
#include "archive/hdf5/schema.h"
#include "archive/provenance.h"
#include "archive/race_record.h"
#include "archive/workdir/files.h"
#include "base/hash.h"

// The largest number of points and episodes, and the total of tensors and values.
typedef struct {
    hsize_t points, episodes, tensors, values;
} Extent;

// A group whose first axis is the table's entries.
typedef struct {
    H5Status *status;
    const Archive *archive;
    const RunTable *table;
    hid_t id;
    H5Axis entries;
    Buffer column; // the values of the variable being gathered; texts are a run of C strings
} EntryGroup;

// The sizes come from the entries' locations, so no result has to be loaded for this.
static Extent table_extent(const RunTable *table) {
    Extent extent = {0};
    for (int i = 0; i < table->count; i++) {
        const Location *location = &table->entries[i].location;
        extent.points = MAX(extent.points, (hsize_t)location->points);
        extent.episodes = MAX(extent.episodes, (hsize_t)location->episodes);
        extent.tensors += (hsize_t)location->tensors;
        extent.values += (hsize_t)location->values;
    }
    return extent;
}

// Sets a variable's attributes, of which the unit and the role may be NULL. xarray would turn a
// variable in "seconds" into a time span, so that unit is written as "s".
static void describe(H5Status *status, hid_t variable, const char *help, const char *unit,
                     const char *role) {
    h5_set_text(status, variable, "long_name", help);
    h5_set_text(status, variable, "units", unit && strcmp(unit, "seconds") == 0 ? "s" : unit);
    h5_set_text(status, variable, "role", role);
}

// A result also carries its flags as words, so that a reader that does not know the study can tell
// which way is better.
static void describe_result(H5Status *status, hid_t variable, const ResultColumn *column) {
    static const struct {
        unsigned flag;
        const char *word;
    } words[] = {{RESULT_TIMING, "timing"},
                 {RESULT_HEADLINE, "headline"},
                 {RESULT_LOWER_IS_BETTER, "lower_is_better"},
                 {RESULT_HIGHER_IS_BETTER, "higher_is_better"},
                 {RESULT_DURATION, "duration"},
                 {RESULT_COMPLETION, "completion"}};
    Buffer flags = {0};
    for (int i = 0; i < COUNT_OF(words); i++)
        if (column->flags & words[i].flag)
            buffer_printf(&flags, "%s%s", flags.size > 0 ? " " : "", words[i].word);
    if (flags.failed)
        h5_fail(status, "out of memory");
    describe(status, variable, column->help, column->unit, "result");
    h5_set_text(status, variable, "flags", flags.data);
    buffer_free(&flags);
}

// Appends one entry's text to the column that is being gathered.
static void add_text(EntryGroup *group, const char *text) {
    buffer_append(&group->column, text, strlen(text) + 1);
}

// Ids and digests are stored as text, since a reader might turn a 64-bit number into a double.
static void add_hash(EntryGroup *group, uint64_t hash) {
    char text[HASH_TEXT_SIZE];
    hash_format(hash, text);
    add_text(group, text);
}

static void add_hash_if(EntryGroup *group, bool has_one, uint64_t hash) {
    if (has_one)
        add_hash(group, hash);
    else
        add_text(group, "");
}

// Writes the gathered column with its checksum, and clears it. The first column of a group becomes
// its axis, and the result is then 0. Otherwise the caller releases it.
static hid_t write_numbers(EntryGroup *group, const char *name, hid_t type, const void *values) {
    hid_t variable = 0;
    int checksum = variable_checksum(group->column.data, group->column.size);
    if (group->column.failed || !values)
        h5_fail(group->status, "out of memory");
    else if (group->entries.scale != 0)
        variable =
            h5_create_variable(group->status, group->id, name, type, &group->entries, NULL, values);
    else
        group->entries = h5_create_axis(group->status, group->id, name,
                                        (hsize_t)group->table->count, type, values);
    h5_set_int(group->status, variable ? variable : group->entries.scale, "checksum", checksum);
    buffer_clear(&group->column);
    return variable;
}

// The same for a column of texts, which HDF5 takes as an array of pointers.
static hid_t write_texts(EntryGroup *group, const char *name) {
    const char **texts = calloc((size_t)group->table->count + 1, sizeof *texts);
    const char *text = group->column.data;
    for (int i = 0; texts && !group->column.failed && i < group->table->count; i++) {
        texts[i] = text;
        text += strlen(text) + 1;
    }
    hid_t type = h5_text_type(group->status);
    hid_t variable = write_numbers(group, name, type, (const void *)texts);
    h5_release(type);
    free((void *)texts);
    return variable;
}

static void describe_and_release(EntryGroup *group, hid_t variable, const char *help,
                                 const char *unit, const char *role) {
    describe(group->status, variable, help, unit, role);
    h5_release(variable);
}

// `name` is "." for the parent itself. Each group gets its own copy of the axis of ids, since
// xarray opens one group at a time.
static EntryGroup entry_group_create(H5Status *status, const Archive *archive,
                                     const RunTable *table, hid_t parent, const char *name) {
    EntryGroup group = {.status = status, .archive = archive, .table = table};
    if (strcmp(name, ".") == 0)
        group.id = h5_try(status, H5Gopen2(parent, ".", H5P_DEFAULT));
    else
        group.id = h5_create_group(status, parent, name);
    for (int i = 0; i < table->count; i++)
        add_hash(&group, table->entries[i].id);
    bool of_runs = table == &archive->runs;
    write_texts(&group, of_runs ? "run" : "evaluation");
    describe(status, group.entries.scale, of_runs ? "Run id" : "Evaluation id", NULL, NULL);
    return group;
}

static void entry_group_close(EntryGroup *group) {
    h5_release(group->entries.scale);
    h5_release(group->id);
    buffer_free(&group->column);
}

static void add_field(EntryGroup *group, const RecordField *field, const void *row) {
    const void *value = (const char *)row + field->offset;
    if (field->type == FIELD_TEXT)
        add_text(group, *(const char *const *)value);
    else if (field->type == FIELD_HASH)
        add_hash(group, *(const uint64_t *)value);
    else
        buffer_append(&group->column, value, field_size(field->type));
}

// Writes a column that add_field has gathered.
static void write_gathered_field(EntryGroup *group, const RecordField *field, const char *role) {
    hid_t variable;
    if (field->type == FIELD_TEXT || field->type == FIELD_HASH)
        variable = write_texts(group, field->name);
    else
        variable =
            write_numbers(group, field->name, field_number_type(field->type), group->column.data);
    describe(group->status, variable ? variable : group->entries.scale, field->help, field->unit,
             role);
    h5_release(variable);
}

// Writes one field of all entries as a variable.
static void write_field(EntryGroup *group, const RecordField *field, const char *role) {
    for (int i = 0; i < group->table->count; i++) {
        Entry entry = group->table->entries[i];
        // The times of an unfinished run belong to its checkpoint, which the file does not have.
        if (entry.status == STATUS_PENDING)
            entry.cpu_seconds = entry.wall_seconds = NAN;
        add_field(group, field, &entry);
    }
    write_gathered_field(group, field, role);
}

// The two columns that only evaluations have.
static void write_evaluated_runs(EntryGroup *group) {
    for (int i = 0; i < group->table->count; i++)
        add_hash(group, group->archive->runs.entries[group->table->entries[i].run].id);
    describe_and_release(group, write_texts(group, "run"), "The run that was evaluated.", NULL,
                         "record");
    write_field(group, &overrides_field, "record");
}

// The columns that every study has: the seed, the status, the digest and the CPU time.
static void write_key_columns(EntryGroup *group) {
    const RunTable *table = group->table;
    write_field(group, &seed_field, "record");
    for (int i = 0; i < table->count; i++)
        add_text(group, status_name(table->entries[i].status));
    describe_and_release(group, write_texts(group, "status"), "done, failed, dropped or pending",
                         NULL, "record");
    for (int i = 0; i < table->count; i++) {
        add_hash_if(group, table->entries[i].status == STATUS_DONE, table->entries[i].digest);
    }
    describe_and_release(group, write_texts(group, "digest"), "A hash of all results but timings.",
                         NULL, "record");
    write_field(group, &cpu_seconds_field, "record");
}

static void write_lineage(EntryGroup *group) {
    const RunTable *table = group->table;
    for (const Entry *entry = table->entries; entry < table->entries + table->count; entry++)
        add_hash_if(group, entry->key.parent.digest != 0, entry->key.parent.id);
    describe_and_release(group, write_texts(group, "parent_run"),
                         "The run whose policy it started from.", NULL, "record");
    for (const Entry *entry = table->entries; entry < table->entries + table->count; entry++)
        add_hash_if(group, entry->key.parent.digest != 0, entry->key.parent.digest);
    describe_and_release(group, write_texts(group, "parent_digest"), "That run's digest.", NULL,
                         "record");
}

static const void *config_of(const EntryGroup *group, int entry) {
    return entry_config(group->table, &group->table->entries[entry]);
}

// Whole numbers and truth values have no NaN, so they become reals if a run needs one.
static ParamType stored_type(const EntryGroup *group, const Param *param) {
    bool lacks_nan = param->type == PARAM_INT || param->type == PARAM_BOOL;
    for (int i = 0; lacks_nan && i < group->table->count; i++)
        if (!param_applies(param, config_of(group, i)))
            return PARAM_REAL;
    return param->type;
}

// NaN or an empty text where the parameter has no effect.
static void add_parameter(EntryGroup *group, const Param *param, ParamType stored,
                          const void *config) {
    bool applies = param_applies(param, config);
    double number = applies ? param_number(param, config) : NAN;
    if (stored == PARAM_REAL) {
        buffer_append(&group->column, &number, sizeof number);
    } else if (stored == PARAM_INT) {
        buffer_append(&group->column, &(int64_t){(int64_t)number}, sizeof(int64_t));
    } else if (stored == PARAM_BOOL) {
        buffer_append(&group->column, &(int8_t){(int8_t)number}, sizeof(int8_t));
    } else {
        if (applies)
            param_format(param, config, &group->column);
        buffer_extend(&group->column, 1);
    }
}

// Choices, rows and texts are stored as text, and have no type of number.
static void write_parameter(EntryGroup *group, const Param *param, StoredName name) {
    const hid_t number_types[COUNT_OF(param_type_names)] = {[PARAM_INT] = H5T_NATIVE_INT64,
                                                            [PARAM_REAL] = H5T_NATIVE_DOUBLE,
                                                            [PARAM_BOOL] = H5T_NATIVE_INT8};
    ParamType stored = stored_type(group, param);
    for (int i = 0; i < group->table->count; i++)
        add_parameter(group, param, stored, config_of(group, i));
    hid_t type = number_types[stored];
    hid_t variable;
    if (type != 0)
        variable = write_numbers(group, name.text, type, group->column.data);
    else
        variable = write_texts(group, name.text);
    describe(group->status, variable, param->help, param->unit, "parameter");
    h5_set_text(group->status, variable, "type", param_type_names[param->type]);
    h5_set_text(group->status, variable, "default", param->default_text);
    h5_set_int(group->status, variable, "varied", run_table_varies(group->table, param));
    h5_release(variable);
}

// Every parameter is written, resolved, so that the file can be read without the study's defaults.
static void write_parameters(EntryGroup *group) {
    const Study *study = group->archive->study;
    for (int i = 0; i < study->param_count; i++)
        write_parameter(group, &study->params[i], stored_name(GROUP_TABLE, study->params[i].name));

    // xarray shows the variables that this attribute names as coordinates instead of data.
    buffer_append_text(&group->column, "seed");
    for (int i = 0; i < study->param_count; i++)
        buffer_printf(&group->column, " %s", stored_name(GROUP_TABLE, study->params[i].name).text);
    if (group->column.failed)
        h5_fail(group->status, "out of memory");
    h5_set_text(group->status, group->id, "coordinates", buffer_text(&group->column));
    buffer_clear(&group->column);
}

static void write_scalar(EntryGroup *group, int scalar) {
    const ResultColumn *column = &group->archive->study->results.scalars[scalar];
    for (int i = 0; i < group->table->count; i++)
        buffer_append(&group->column, &group->table->entries[i].scalars[scalar], sizeof(double));
    hid_t variable = write_numbers(group, stored_name(GROUP_TABLE, column->name).text,
                                   H5T_NATIVE_DOUBLE, group->column.data);
    describe_result(group->status, variable, column);
    h5_release(variable);
}

// Names the parameters that have no effect in each entry, since a NaN may also stand for `none`.
static void write_unused(EntryGroup *group) {
    const Study *study = group->archive->study;
    for (int i = 0; i < group->table->count; i++) {
        size_t start = group->column.size;
        for (int j = 0; j < study->param_count; j++) {
            if (param_applies(&study->params[j], config_of(group, i)))
                continue;
            buffer_append_text(&group->column, group->column.size > start ? " " : "");
            buffer_append_text(&group->column, study->params[j].name);
        }
        buffer_extend(&group->column, 1);
    }
    describe_and_release(group, write_texts(group, "unused"), "The parameters that have no effect.",
                         NULL, NULL);
}

// Writes the variables with one value per entry, and the group "records".
static void write_columns(EntryGroup *group) {
    if (group->table == &group->archive->evaluations)
        write_evaluated_runs(group);
    write_key_columns(group);
    if (run_table_has_parents(group->table))
        write_lineage(group);
    write_parameters(group);
    for (int i = 0; i < group->archive->study->results.scalar_count; i++)
        write_scalar(group, i);
    EntryGroup records =
        entry_group_create(group->status, group->archive, group->table, group->id, "records");
    for (int i = 0; i < record_field_count; i++)
        write_field(&records, &record_fields[i], NULL);
    write_unused(&records);

    // These are filled in with the large arrays, which they cover.
    hid_t checksums = h5_create_variable(group->status, records.id, "checksum", H5T_NATIVE_UINT64,
                                         &records.entries, NULL, NULL);
    describe_and_release(&records, checksums, "A hash of the results that the digest leaves out.",
                         NULL, NULL);
    entry_group_close(&records);
}

// An axis whose coordinates are 0, 1, 2 and so on.
static H5Axis create_counting_axis(H5Status *status, hid_t group, const char *name, hsize_t length,
                                   const char *help) {
    int32_t *numbers = calloc(length, sizeof *numbers);
    if (!numbers)
        h5_fail(status, "out of memory");
    for (hsize_t i = 0; numbers && i < length; i++)
        numbers[i] = (int32_t)i;
    H5Axis axis = h5_create_axis(status, group, name, length, H5T_NATIVE_INT32, numbers);
    describe(status, axis.scale, help, NULL, NULL);
    free(numbers);
    return axis;
}

// The functions from here to create_policies only lay out space, which arrays.c fills.
static hid_t create_matrix(const EntryGroup *group, const char *name, const H5Axis *axis) {
    return h5_create_variable(group->status, group->id, name, H5T_NATIVE_DOUBLE, &group->entries,
                              axis, NULL);
}

static void create_results(const EntryGroup *group, GroupKind kind, const ResultColumn *columns,
                           int count, const H5Axis *axis) {
    for (int i = 0; i < count; i++) {
        hid_t matrix = create_matrix(group, stored_name(kind, columns[i].name).text, axis);
        describe_result(group->status, matrix, &columns[i]);
        h5_release(matrix);
    }
}

// Each matrix is [entries][points], where `points` is the length of the longest curve.
static void create_curves(const EntryGroup *parent, hsize_t points) {
    H5Status *status = parent->status;
    const Study *study = parent->archive->study;
    EntryGroup group =
        entry_group_create(status, parent->archive, parent->table, parent->id, "curves");
    H5Axis axis = create_counting_axis(status, group.id, "point", points, "Point of the curve");
    hid_t step = create_matrix(&group, "step", &axis);
    describe(status, step, "Work done so far.", study->step_unit, "record");
    hid_t elapsed = create_matrix(&group, "elapsed", &axis);
    describe(status, elapsed, "Time worked so far.", "s", "record");
    if (study->results.recover_steps) {
        // As a result, it keeps a release that does not know it from taking the runs for damaged.
        hid_t nominal = create_matrix(&group, "nominal_step", &axis);
        describe(status, nominal, "Stands for step in the digest; not the work done.",
                 study->step_unit, "result");
        h5_release(nominal);
    }
    create_results(&group, GROUP_CURVES, study->results.curves, study->results.curve_count, &axis);
    h5_release_all(step, elapsed, axis.scale);
    entry_group_close(&group);
}

// Each matrix is [entries][episodes].
static void create_episodes(const EntryGroup *parent, hsize_t episodes) {
    const ResultLayout *layout = &parent->archive->study->results;
    EntryGroup group =
        entry_group_create(parent->status, parent->archive, parent->table, parent->id, "episodes");
    H5Axis axis =
        create_counting_axis(parent->status, group.id, "episode", episodes, "Evaluation episode");
    create_results(&group, GROUP_EPISODES, layout->episodes, layout->episode_count, &axis);
    h5_release(axis.scale);
    entry_group_close(&group);
}

static void create_vector(H5Status *status, hid_t group, const char *name, hid_t type,
                          const H5Axis *axis, const char *help) {
    hid_t vector = h5_create_variable(status, group, name, type, axis, NULL, NULL);
    describe(status, vector, help, NULL, NULL);
    h5_release(vector);
}

// The table of tensors and the vector of their values, as arrays.c describes them.
static void create_policies(H5Status *status, hid_t parent, Extent extent) {
    hid_t group = h5_create_group(status, parent, "policies");
    hid_t bare = H5T_NATIVE_FLOAT, int32 = H5T_NATIVE_INT32;
    H5Axis tensor = h5_create_axis(status, group, "tensor", extent.tensors, bare, NULL);
    H5Axis letter = h5_create_axis(status, group, "letter", TENSOR_NAME_SIZE, bare, NULL);
    H5Axis value = h5_create_axis(status, group, "value", extent.values, bare, NULL);
    create_vector(status, group, "run_index", int32, &tensor, "The row of its run.");
    hid_t type = h5_letter_type(status);
    hid_t name = h5_create_variable(status, group, "name", type, &tensor, &letter, NULL);
    describe(status, name, "The tensor's name.", NULL, NULL);
    h5_set_text(status, name, "_Encoding", "utf-8");
    create_vector(status, group, "rows", int32, &tensor, "The tensor's rows.");
    create_vector(status, group, "columns", int32, &tensor, "The tensor's columns.");
    create_vector(status, group, "offset", H5T_NATIVE_INT64, &tensor, "Its start in values.");
    create_vector(status, group, "values", H5T_NATIVE_FLOAT, &value, "Row by row.");
    h5_release_all(name, type, tensor.scale, letter.scale, value.scale, group);
}

// Writes the runs or the evaluations. A group whose axis would be empty is left out.
static void write_table(H5Status *status, const Archive *archive, const RunTable *table, hid_t file,
                        const char *name) {
    EntryGroup group = entry_group_create(status, archive, table, file, name);
    Extent extent = table_extent(table);
    write_columns(&group);
    if (extent.points > 0)
        create_curves(&group, extent.points);
    if (extent.episodes > 0)
        create_episodes(&group, extent.episodes);
    if (extent.values > 0)
        create_policies(status, group.id, extent);
    entry_group_close(&group);
}

static void write_text_vector(H5Status *status, hid_t group, const char *name, const H5Axis *axis,
                              const char *const *texts, const char *help) {
    hid_t type = h5_text_type(status);
    hid_t vector = h5_create_variable(status, group, name, type, axis, NULL, (const void *)texts);
    describe(status, vector, help, NULL, NULL);
    h5_set_int(status, vector, "checksum", texts_checksum(texts, axis->length));
    h5_release(vector);
    h5_release(type);
}

// The text of every experiment that has added to the archive, so that the file explains itself.
static void write_experiments(H5Status *status, const Archive *archive, hid_t file, Arena *arena) {
    size_t count = (size_t)archive->experiment_count;
    const char **names = ARENA_ARRAY(arena, const char *, count);
    const char **texts = ARENA_ARRAY(arena, const char *, count);
    const char **overrides = ARENA_ARRAY(arena, const char *, count);
    if (arena->failed)
        return;
    for (size_t i = 0; i < count; i++) {
        names[i] = archive->experiments[i].name;
        texts[i] = archive->experiments[i].text;
        overrides[i] = archive->experiments[i].overrides;
    }
    hid_t group = h5_create_group(status, file, "experiments");
    H5Axis axis = create_counting_axis(status, group, "experiment", count, "Oldest first");
    write_text_vector(status, group, "name", &axis, names, "Its name.");
    write_text_vector(status, group, "text", &axis, texts, "Its file.");
    write_text_vector(status, group, "overrides", &axis, overrides, "A line for each --set.");
    h5_release(axis.scale);
    h5_release(group);
}

// Writes a table of the race as a group, with a variable for each field. `table` has as many
// entries as there are rows. The caller closes the group.
static EntryGroup write_rows(H5Status *status, hid_t parent, const RowLayout *layout,
                             const void *rows, const RunTable *table) {
    EntryGroup group = {
        .status = status, .table = table, .id = h5_create_group(status, parent, layout->name)};
    for (int i = 0; i < layout->field_count; i++) {
        for (size_t row = 0; row < (size_t)table->count; row++)
            add_field(&group, &layout->fields[i], (const char *)rows + row * layout->row_size);
        write_gathered_field(&group, &layout->fields[i], NULL);
    }
    return group;
}

// The race's configurations are labelled with the parameters that vary between them.
static void write_entrant_parameters(EntryGroup *group, const Study *study) {
    Buffer names = {0};
    for (const Param *param = study->params; param < study->params + study->param_count; param++) {
        if (!run_table_varies(group->table, param))
            continue;
        StoredName name = race_parameter_name(param);
        write_parameter(group, param, name);
        buffer_printf(&names, "%s%s", names.size > 0 ? " " : "", name.text);
    }
    if (names.failed)
        h5_fail(group->status, "out of memory");
    h5_set_text(group->status, group->id, "coordinates", names.data);
    buffer_free(&names);
}

// What was found ahead of need and never asked for is left out, so that the file is the same for
// any number of cores. The values of a run that is being removed go with it.
static void write_stage_values(H5Status *status, const Archive *archive, hid_t parent) {
    IdMap runs = {0};
    Buffer rows = {0};
    Error ignored;
    for (int i = 0; i < archive->runs.count; i++)
        rows.failed |= !id_map_add(&runs, archive->runs.entries[i].id, i, &ignored);
    RunTable table = {0};

    // The race's own values come first, in the order of its trials.
    IdMap listed = {0};
    const RaceRecord *race = archive->race;
    int trials = race->counts[RACE_TRIALS];
    for (int i = 0; i < trials + archive->stage_value_count; i++) {
        const TrialRow *trial = i < trials ? &race_trials(race)[i] : NULL;
        const StageValue *value =
            trial ? archive_find_stage_value(archive, trial->run, trial->point, race->head.metric)
                  : &archive->stage_values[i - trials];
        if (!value || !value->was_asked || id_map_find(&runs, value->run) < 0)
            continue;
        bool is_new = false;
        rows.failed |= !id_map_mark(
            &listed, stage_value_id(value->run, value->point, value->metric), &is_new, &ignored);
        if (!is_new)
            continue;
        StageValue row = *value;
        row.number = table.count++;
        buffer_append(&rows, &row, sizeof row);
    }
    if (rows.failed) {
        h5_fail(status, "out of memory");
    } else if (table.count > 0) {
        EntryGroup group = write_rows(status, parent, &stage_value_layout, rows.data, &table);
        entry_group_close(&group);
    }
    id_map_free(&listed);
    id_map_free(&runs);
    buffer_free(&rows);
}

// The group "race" has the head as its attributes, and a subgroup for each table that has rows.
static void write_race(H5Status *status, const Archive *archive, hid_t file, Arena *arena) {
    const RaceRecord *race = archive->race;
    RunTable entrants = race->table;
    entrants.count = entrants.configuration_count;
    entrants.entries = ARENA_ARRAY(arena, Entry, entrants.count);
    if (!entrants.entries)
        return;
    for (int i = 0; i < entrants.count; i++)
        entrants.entries[i].configuration = i;

    hid_t parent = h5_create_group(status, file, race_head_layout.name);
    h5_set_text(status, parent, "role", "race");
    for (int i = 0; i < race_head_layout.field_count; i++) {
        const RecordField *field = &race_head_layout.fields[i];
        const void *value = (const char *)&race->head + field->offset;
        if (field->type == FIELD_TEXT)
            h5_set_text(status, parent, field->name, *(const char *const *)value);
        else if (field->type == FIELD_REAL)
            h5_set_real(status, parent, field->name, *(const double *)value);
        else
            h5_set_int(status, parent, field->name, *(const int32_t *)value);
    }
    for (RaceTable kind = 0; kind < RACE_TABLE_COUNT; kind++) {
        RunTable table = kind == RACE_ENTRANTS ? entrants : (RunTable){.count = race->counts[kind]};
        if (table.count == 0)
            continue;
        EntryGroup group =
            write_rows(status, parent, &race_layouts[kind], race->rows[kind], &table);
        if (kind == RACE_ENTRANTS)
            write_entrant_parameters(&group, archive->study);
        entry_group_close(&group);
    }
    write_stage_values(status, archive, parent);
    h5_release(parent);
}

static void write_description(H5Status *status, const Study *study, hid_t file) {
    if (!study_is_users(study))
        return;
    Buffer text = {0};
    Error cause;
    if (!description_write(study, &text, &cause))
        h5_fail(status, "%s", cause.message);
    h5_set_text(status, file, "study_description", buffer_text(&text));
    h5_set_int(status, file, "study_checksum", variable_checksum(buffer_text(&text), text.size));
    buffer_free(&text);
}

// The root's attributes say what the file is, and which Drover wrote it.
static void write_attributes(H5Status *status, const Archive *archive, hid_t file, Arena *arena) {
    const Experiment *latest = &archive->experiments[archive->experiment_count - 1];
    Provenance here = provenance_here(arena);
    char written[32] = "";
    struct tm calendar;
    if (gmtime_r(&(time_t){time(NULL)}, &calendar))
        strftime(written, sizeof written, "%Y-%m-%dT%H:%M:%SZ", &calendar);
    h5_set_text(status, file, "format", "drover");
    h5_set_int(status, file, "format_version", archive_format(archive));
    h5_set_text(status, file, "name", latest->name);
    h5_set_text(status, file, "study", archive->study->name);
    h5_set_int(status, file, "study_revision", archive->revision);
    write_description(status, archive->study, file);
    h5_set_text(status, file, "step_unit", archive->study->step_unit);
    h5_set_text(status, file, "experiment", latest->text);
    h5_set_text(status, file, "version", here.version);
    h5_set_text(status, file, "commit", here.commit);
    h5_set_text(status, file, "libraries", here.libraries);
    h5_set_text(status, file, "written", written);
    h5_set_int(status, file, "launches", archive->job.launch);
}

bool hdf5_write_outline(const Archive *archive, OldFiles old_files, const char *path,
                        Error *error) {
    H5Status status = {0};
    Arena arena = {0};
    hid_t file = h5_create_file(&status, path);
    write_attributes(&status, archive, file, &arena);
    write_table(&status, archive, &archive->runs, file, ".");
    write_experiments(&status, archive, file, &arena);
    if (archive->evaluations.count > 0)
        write_table(&status, archive, &archive->evaluations, file, "evaluations");
    if (archive->race)
        write_race(&status, archive, file, &arena);

    // Additions come last, so that they never take the place of what Drover writes.
    hdf5_copy_additions(&status, archive->study, old_files, file);
    h5_close_file(&status, file);
    bool ok = arena_check(&arena, error) && h5_check_write(&status, path, error);
    arena_free(&arena);
    if (!ok)
        return false;

    // The large arrays are still a hole in the file. MPI-IO does not report a full disk reliably,
    // so their space is claimed now.
    struct stat outline;
    if (stat(path, &outline) != 0)
        return file_write_error(path, error);
    return file_reserve(path, outline.st_size, error);
}
