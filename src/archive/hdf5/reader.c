// Reads the tables of the HDF5 file, and trusts none of it. There are four lines of defence:
//   1. The file must start with HDF5's signature.
//   2. A child process reads it first, since HDF5 may crash or hang on damaged text.
//   3. Each row must be consistent: its id is the hash of its settings, and its sizes fit the file.
//   4. Each variable has a checksum. A mismatch makes the archive suspect, and archive_verify then
//      finds the runs that are affected.
#include "archive/hdf5/reader.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "archive/hdf5/schema.h"
#include "archive/index.h"
#include "base/subprocess.h"

// Any other signal comes from outside, and says nothing about the work.
static const int faults[] = {SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL, SIGXCPU};

// Makes a crash silent, with no message and no core file, and turns a hang into a signal.
static void prepare_to_crash(int cpu_seconds) {
    for (int i = 0; i < COUNT_OF(faults); i++)
        signal(faults[i], SIG_DFL);
    int nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC);
    if (nowhere >= 0)
        dup2(nowhere, STDERR_FILENO);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    setrlimit(RLIMIT_CPU, &(struct rlimit){(rlim_t)cpu_seconds, (rlim_t)cpu_seconds + 1});
    // For a read that blocks, and so uses no CPU time.
    signal(SIGALRM, SIG_DFL);
    alarm(10 * (unsigned)cpu_seconds);
}

// The child's argument, which the path follows.
typedef struct {
    void (*read)(const char *path);
    int64_t cpu_seconds;
} CrashProbe;

static void probe_main(Subprocess *parent, const Buffer *argument) {
    (void)parent;
    CrashProbe probe;
    memcpy(&probe, argument->data, sizeof probe);
    prepare_to_crash((int)probe.cpu_seconds);
    probe.read(argument->data + sizeof probe);
}

// Tries `read` in a child process, and so has no effect on this one. It is false only if the child
// crashes or uses up its CPU time, and true also if no child can be started or it is blocked.
static bool survives_in_child(void (*read)(const char *path), const char *path, int cpu_seconds) {
    Buffer argument = {0};
    buffer_append(&argument, &(CrashProbe){read, cpu_seconds}, sizeof(CrashProbe));
    buffer_append_text(&argument, path);
    Error ignored;
    Subprocess child;
    bool has_message;
    bool has_run = subprocess_start(&child, probe_main, &argument, &ignored);
    while (has_run && !child.has_ended)
        has_run = subprocess_receive(&child, -1, NULL, 0, &has_message, &ignored);
    buffer_free(&argument);
    // Where no process can be started, nothing is known against the file.
    if (!has_run)
        return true;

    // A sanitizer ends a faulty child with an exit status instead of a signal, so both count.
    for (int i = 0; WIFSIGNALED(child.status) && i < COUNT_OF(faults); i++)
        if (WTERMSIG(child.status) == faults[i])
            return false;
    return !WIFEXITED(child.status) || WEXITSTATUS(child.status) == 0;
}

// The rows of the runs or of the evaluations, as the file has them.
typedef struct {
    Archive *archive;
    H5Status status;
    hid_t group;
    bool of_evaluations;
    size_t count;
    Entry *entries;
    Arena arena;
} Rows;

// A variable with no stored checksum passes, as those of the first release must.
static void check_variable(Rows *rows, hid_t group, const char *name, int checksum) {
    hid_t variable = h5_open_dataset(&rows->status, group, name);
    int stored = h5_get_int(variable, "checksum");
    h5_release(variable);
    if (checksum < 0)
        h5_fail(&rows->status, "out of memory");
    if (stored < 0 || stored == checksum)
        return;
    rows->archive->index->is_suspect = true;
    buffer_printf(&rows->archive->warnings, "'%s' has changed in '%s' since it was written\n", name,
                  rows->archive->path);
}

// Reads a variable of numbers into the arena, and checks it. NULL on failure.
static void *read_numbers(Rows *rows, hid_t group, const char *name, FieldType type) {
    void *values = arena_allocate(&rows->arena, rows->count, field_size(type));
    hid_t dataset = h5_try(&rows->status, H5Dopen2(group, name, H5P_DEFAULT));
    if (!values)
        h5_fail(&rows->status, "out of memory");
    h5_read_block(&rows->status, dataset, field_number_type(type), (H5Block){0, rows->count, 0},
                  values);
    h5_release(dataset);
    if (!rows->status.failed)
        check_variable(rows, group, name,
                       variable_checksum(values, rows->count * field_size(type)));
    return rows->status.failed ? NULL : values;
}

static const char **read_texts(Rows *rows, hid_t group, const char *name) {
    const char **texts = h5_read_texts(&rows->status, group, name, rows->count, &rows->arena);
    if (texts)
        check_variable(rows, group, name, texts_checksum(texts, rows->count));
    return texts;
}

// Reads a variable into the same field of each struct of an array.
static void read_column(Rows *rows, hid_t group, const RecordField *field, void *structs,
                        size_t struct_size) {
    const char *values;
    if (field->type == FIELD_TEXT || field->type == FIELD_HASH)
        values = (const void *)read_texts(rows, group, field->name);
    else
        values = read_numbers(rows, group, field->name, field->type);
    size_t size = field_size(field->type);
    for (size_t i = 0; values && i < rows->count; i++) {
        void *place = (char *)structs + i * struct_size + field->offset;
        if (field->type == FIELD_HASH)
            *(uint64_t *)place = strtoull(((const char *const *)(const void *)values)[i], NULL, 16);
        else
            memcpy(place, values + i * size, size);
    }
}

static void read_field(Rows *rows, hid_t group, const RecordField *field) {
    read_column(rows, group, field, rows->entries, sizeof(Entry));
}

static Status parse_status(Rows *rows, const char *name) {
    for (Status status = 0; status < STATUS_COUNT; status++)
        if (strcmp(name, status_name(status)) == 0)
            return status;
    h5_fail(&rows->status, "'%.40s' is not a status", name);
    return STATUS_PENDING;
}

// Reads the columns that say which entry a row is and what has become of it.
static void read_key_columns(Rows *rows) {
    read_field(rows, rows->group, &seed_field);
    read_field(rows, rows->group, &cpu_seconds_field);
    if (rows->of_evaluations)
        read_field(rows, rows->group, &overrides_field);
    const char **ids = read_texts(rows, rows->group, rows->of_evaluations ? "evaluation" : "run");
    const char **statuses = read_texts(rows, rows->group, "status");
    const char **digests = read_texts(rows, rows->group, "digest");
    for (size_t i = 0; ids && statuses && digests && i < rows->count; i++) {
        rows->entries[i].id = strtoull(ids[i], NULL, 16);
        rows->entries[i].status = parse_status(rows, statuses[i]);
        rows->entries[i].digest = strtoull(digests[i], NULL, 16);
        if ((rows->entries[i].status == STATUS_DONE) != (*digests[i] != '\0'))
            h5_fail(&rows->status, "the status of row %zu does not fit its digest", i);
    }
}

static void read_lineage(Rows *rows) {
    const char **ids = read_texts(rows, rows->group, "parent_run");
    const char **digests = read_texts(rows, rows->group, "parent_digest");
    for (size_t i = 0; ids && digests && i < rows->count; i++)
        rows->entries[i].key.parent =
            (Lineage){strtoull(ids[i], NULL, 16), strtoull(digests[i], NULL, 16)};
}

// A result that a later release added is not in the file, and stays NaN. Only the digests tell it
// from one that was deleted.
static void read_scalars(Rows *rows) {
    const ResultLayout *layout = &rows->archive->study->results;
    size_t width = (size_t)layout->scalar_count;
    double *scalars = arena_allocate(&rows->arena, rows->count, width * sizeof(double));
    if (!scalars) {
        h5_fail(&rows->status, "out of memory");
        return;
    }
    for (size_t column = 0; column < width; column++) {
        StoredName name = stored_name(GROUP_TABLE, layout->scalars[column].name);
        const double *values = NULL;
        if (h5_has(rows->group, name.text))
            values = read_numbers(rows, rows->group, name.text, FIELD_REAL);
        if (!values)
            rows->archive->index->is_suspect = true;
        for (size_t i = 0; i < rows->count; i++)
            scalars[i * width + column] = values ? values[i] : NAN;
    }
    for (size_t i = 0; i < rows->count; i++)
        rows->entries[i].scalars = scalars + i * width;
}

// No size can exceed the file's, which also keeps the sums of sizes from overflowing.
static bool is_plausible(const Entry *entry, int64_t file_size) {
    const Location *at = &entry->location;
    return MIN(MIN(at->points, at->episodes), MIN(at->tensors, at->values)) >= 0 &&
           MAX(MAX(at->points, at->episodes), MAX(at->tensors, at->values)) <= file_size &&
           entry->launch >= 0 && entry->launch < INT32_MAX / 2;
}

// Fills `entries` with one for each row. A failure is left in the status.
static void read_rows(Rows *rows, int64_t file_size) {
    hid_t seeds = h5_try(&rows->status, H5Dopen2(rows->group, "seed", H5P_DEFAULT));
    rows->count = h5_length(&rows->status, seeds, 0);
    h5_release(seeds);
    if (rows->count <= (size_t)MIN(file_size, INT32_MAX))
        rows->entries = ARENA_ARRAY(&rows->arena, Entry, rows->count);
    if (!rows->entries) {
        h5_fail(&rows->status, "it claims to have %zu runs", rows->count);
        return;
    }
    for (size_t i = 0; i < rows->count; i++)
        rows->entries[i] = entry_blank();
    read_key_columns(rows);
    if (h5_has(rows->group, "parent_digest"))
        read_lineage(rows);
    read_scalars(rows);
    hid_t records = h5_try(&rows->status, H5Gopen2(rows->group, "records", H5P_DEFAULT));
    for (int i = 0; i < record_field_count; i++)
        read_field(rows, records, &record_fields[i]);
    h5_release(records);

    // The file stores only sizes, from which the places of the arrays follow.
    for (size_t i = 0; i < rows->count && !rows->status.failed; i++) {
        Entry *entry = &rows->entries[i];
        entry->location = location_after(i > 0 ? &entry[-1].location : NULL, entry->location);
        if (!is_plausible(entry, file_size) ||
            entry->id != run_key_id(rows->archive->study, &entry->key))
            h5_fail(&rows->status, "row %zu does not add up", i);
    }
}

static bool add_row(Archive *archive, const Entry *row, Error *error) {
    if (row->status != STATUS_PENDING)
        return index_add_outcome(archive, row, error);
    // A whole plan is newer than the file, and may have dropped this entry.
    if (archive->index->has_whole_plan)
        return true;
    return index_add(archive, &row->key, error) != NULL;
}

typedef struct {
    const ResultLayout *layout;
    GroupKind group;
} KnownResults;

// Ends the iteration with 1 at a result that the study lacks.
static herr_t find_unknown(hid_t group, const char *name, const H5L_info_t *link, void *untyped) {
    const KnownResults *known = untyped;
    if (link->type != H5L_TYPE_HARD || strcmp(name, "nominal_step") == 0)
        return 0;
    if (schema_is_result(known->layout, known->group, name))
        return 0;
    Arena scratch = {0};
    hid_t object = H5Oopen(group, name, H5P_DEFAULT);
    // What xarray derives from a result inherits its role, and gets a _FillValue.
    bool is_result = strcmp(h5_get_text(object, "role", &scratch), "result") == 0 &&
                     H5Aexists(object, "_FillValue") == 0;
    h5_release(object);
    arena_free(&scratch);
    return is_result;
}

// A later release may have stored results that this one does not know. Rewriting such a file would
// lose them, so the writer refuses it.
static void look_for_newer_columns(Rows *rows) {
    static const char *const names[] = {
        [GROUP_TABLE] = ".", [GROUP_CURVES] = "curves", [GROUP_EPISODES] = "episodes"};
    for (GroupKind group = GROUP_TABLE; group <= GROUP_EPISODES; group++) {
        if (group != GROUP_TABLE && !h5_has(rows->group, names[group]))
            continue;
        KnownResults known = {&rows->archive->study->results, group};
        if (H5Literate_by_name(rows->group, names[group], H5_INDEX_NAME, H5_ITER_NATIVE, NULL,
                               find_unknown, &known, H5P_DEFAULT) > 0)
            rows->archive->index->has_newer_columns = true;
    }
}

// Reads all rows of the runs or of the evaluations, and passes them to the index only if they are
// all sound. The evaluations' group may be absent.
static bool read_table(Archive *archive, bool of_evaluations, int64_t file_size, Error *error) {
    Rows rows = {.archive = archive, .of_evaluations = of_evaluations};
    rows.group = h5_open_group(&rows.status, archive->index->loader.file,
                               of_evaluations ? "evaluations" : "/");
    if (rows.group > 0) {
        read_rows(&rows, file_size);
        look_for_newer_columns(&rows);
    }
    h5_release(rows.group);
    bool ok = h5_check_read(&rows.status, archive->path, error);
    for (size_t i = 0; ok && i < rows.count; i++)
        ok = add_row(archive, &rows.entries[i], error);
    arena_free(&rows.arena);
    return ok;
}

// The file's experiments are older than any that only the plan has, so they go in front, the last
// one first.
static bool read_experiments(Archive *archive, int64_t file_size, Error *error) {
    Rows rows = {.archive = archive};
    hid_t file = archive->index->loader.file;
    rows.group = h5_try(&rows.status, H5Gopen2(file, "experiments", H5P_DEFAULT));
    hid_t axis = h5_open_dataset(&rows.status, rows.group, "name");
    rows.count = MIN(h5_length(&rows.status, axis, 0), (hsize_t)file_size);
    h5_release(axis);
    const char **names = read_texts(&rows, rows.group, "name");
    const char **texts = read_texts(&rows, rows.group, "text");
    const char **overrides = read_texts(&rows, rows.group, "overrides");
    h5_release(rows.group);
    bool ok = h5_check_read(&rows.status, archive->path, error);
    for (size_t i = rows.count; ok && i-- > 0;)
        ok = index_add_experiment(archive, &(Experiment){names[i], texts[i], overrides[i]}, 0,
                                  error);
    arena_free(&rows.arena);
    return ok;
}

// Reads a table of the race into the arena, and sets `count`. One without rows has no group.
static void *read_race_rows(Rows *rows, const RowLayout *layout, int64_t file_size) {
    hid_t group = h5_open_group(&rows->status, rows->group, layout->name);
    hid_t axis = h5_open_dataset(&rows->status, group, layout->fields[0].name);
    rows->count = MIN(h5_length(&rows->status, axis, 0), (hsize_t)MIN(file_size, INT32_MAX));
    void *structs = arena_allocate(&rows->arena, rows->count, layout->row_size);
    if (!structs)
        h5_fail(&rows->status, "out of memory");
    for (int i = 0; structs && group > 0 && i < layout->field_count; i++)
        read_column(rows, group, &layout->fields[i], structs, layout->row_size);
    h5_release_all(axis, group);
    return structs;
}

static void read_race_head(Rows *rows, RaceHead *head) {
    for (int i = 0; i < race_head_layout.field_count; i++) {
        const RecordField *field = &race_head_layout.fields[i];
        void *place = (char *)head + field->offset;
        if (field->type == FIELD_TEXT)
            *(const char **)place = h5_get_text(rows->group, field->name, &rows->arena);
        else if (field->type == FIELD_REAL)
            *(double *)place = h5_get_real(rows->group, field->name);
        else
            *(int32_t *)place = h5_get_int(rows->group, field->name);
    }
}

static bool read_race(Archive *archive, int64_t file_size, Error *error) {
    Rows rows = {.archive = archive};
    hid_t file = archive->index->loader.file;
    rows.group = h5_has(file, "race") ? H5Oopen(file, "race", H5P_DEFAULT) : 0;
    bool ok = true;
    if (strcmp(h5_get_text(rows.group, "role", &rows.arena), "race") == 0) {
        RaceRecord race = {0};
        read_race_head(&rows, &race.head);
        for (RaceTable table = 0; table < RACE_TABLE_COUNT; table++) {
            race.rows[table] = read_race_rows(&rows, &race_layouts[table], file_size);
            race.counts[table] = (int)rows.count;
        }

        // Values that do not match their checksums are measured again when a race needs them.
        size_t warned = archive->warnings.size;
        StageValue *values = read_race_rows(&rows, &stage_value_layout, file_size);
        ok = h5_check_read(&rows.status, archive->path, error) &&
             index_set_race(archive, &race, error);
        for (size_t i = 0; ok && archive->warnings.size == warned && i < rows.count; i++) {
            values[i].was_asked = true;
            ok = index_add_stage_value(archive, &values[i], error);
        }
    }
    h5_release(rows.group);
    arena_free(&rows.arena);
    return ok;
}

static bool refuse_foreign(const char *path, Error *error) {
    return error_set(error, ERROR_INPUT, "'%s' is not a Drover archive", path);
}

// Reads the root's attributes. The format is checked first, since in a newer one nothing else can
// be relied on.
static bool read_study_version(Archive *archive, Arena *scratch, Error *error) {
    hid_t file = archive->index->loader.file;
    int format = h5_get_int(file, "format_version");
    if (strcmp(h5_get_text(file, "format", scratch), "drover") != 0 || format < 1)
        return refuse_foreign(archive->path, error);
    if (format > ARCHIVE_FORMAT)
        return error_set(error, ERROR_INPUT,
                         "'%s' has archive format %d, and this Drover reads up to %d; use a newer "
                         "Drover (it was written by version %.40s)",
                         archive->path, format, ARCHIVE_FORMAT,
                         h5_get_text(file, "version", scratch));

    // The number is capped, so that a damaged one cannot overflow when launches are added up.
    int launches = h5_get_int(file, "launches");
    archive->job.launch = MAX(archive->job.launch, MIN(launches, INT32_MAX / 4));
    StudyVersion version = {h5_get_text(file, "study", scratch),
                            h5_get_int(file, "study_revision")};
    const char *description = h5_get_text(file, "study_description", scratch);
    if (*description &&
        h5_get_int(file, "study_checksum") != variable_checksum(description, strlen(description)))
        return error_set(
            error, ERROR_INPUT,
            "'%s' is damaged: the description of its study has changed; restore it from a copy",
            archive->path);
    if (*description && !index_describe_study(archive, description, archive->path, error))
        return false;
    return index_set_study(archive, version, archive->path, error);
}

// Sets the file's size, or -1 if there is no file.
static bool check_signature(const char *path, int64_t *size, Error *error) {
    static const char signature[8] = {'\x89', 'H', 'D', 'F', '\r', '\n', '\x1a', '\n'};
    *size = -1;

    // O_NONBLOCK keeps a named pipe at this path from blocking the call.
    int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file < 0 && (errno == ENOENT || errno == ENOTDIR))
        return true;
    if (file < 0)
        return error_set_errno(error, ERROR_INPUT, "cannot read '%s'", path);
    struct stat status;
    char start[sizeof signature];
    bool is_hdf5 = fstat(file, &status) == 0 && S_ISREG(status.st_mode) &&
                   read(file, start, sizeof start) == (ssize_t)sizeof start &&
                   memcmp(start, signature, sizeof start) == 0;
    close(file);
    if (!is_hdf5)
        return refuse_foreign(path, error);
    *size = status.st_size;
    return true;
}

// A job may have replaced the file since it was first looked at, so its size is taken again.
static bool read_file(Archive *archive, Error *error) {
    H5Status status = {0};
    archive->index->loader.file = h5_open_file(&status, archive->path, false, MPI_COMM_NULL);
    hsize_t bytes = 0;
    h5_try(&status, H5Fget_filesize(archive->index->loader.file, &bytes));
    int64_t size = (int64_t)bytes;
    Arena scratch = {0};
    bool ok = h5_check_read(&status, archive->path, error) &&
              read_study_version(archive, &scratch, error) &&
              read_experiments(archive, size, error) && read_table(archive, false, size, error) &&
              read_table(archive, true, size, error) &&
              (h5_get_int(archive->index->loader.file, "format_version") < 2 ||
               read_race(archive, size, error));
    arena_free(&scratch);
    return ok;
}

// The child also frees what it has read, since some damage shows only then.
static void try_reading(const char *path) {
    Error ignored;
    Archive archive;
    if (index_create(&archive, path, &ignored))
        read_file(&archive, &ignored);
    index_free(&archive);
}

bool hdf5_read_tables(Archive *archive, Error *error) {
    int64_t size = 0;
    if (!check_signature(archive->path, &size, error))
        return false;
    if (size < 0)
        return true;

    // A megabyte takes some hundredths of a second to read, so this limit is generous.
    int cpu_seconds = 3 + (int)(size >> 20);
    if (!survives_in_child(try_reading, archive->path, cpu_seconds)) {
        H5Status status = {0};
        h5_fail(&status, "the HDF5 library crashes or hangs on it");
        return h5_check_read(&status, archive->path, error);
    }
    return read_file(archive, error);
}
