// The names in the HDF5 file. The table of fields drives both the writing and the reading of
// /records, so a field that is added here needs no other code.
#include "archive/hdf5/schema.h"

#include <stdio.h>
#include <string.h>

#define AT(field) offsetof(Entry, field)

// Each is a name, a type, a place in Entry, the `long_name` and the unit.
const RecordField seed_field = {"seed", FIELD_INT64, AT(key.seed), "Seed", NULL};
const RecordField cpu_seconds_field = {"cpu_seconds", FIELD_REAL, AT(cpu_seconds),
                                       "Processor time, over all interruptions.", "s"};
const RecordField overrides_field = {"overrides", FIELD_TEXT, AT(key.overrides),
                                     "Applied over the run's settings.", NULL};

const RecordField record_fields[] = {
    {"configuration", FIELD_INT32, AT(configuration), "Shared by the seeds of one setting.", NULL},
    {"settings", FIELD_TEXT, AT(key.settings), "The parameters that are not at defaults.", NULL},
    {"message", FIELD_TEXT, AT(message), "Why it failed or was dropped.", NULL},
    {"points", FIELD_INT32, AT(location.points), "Points of its curves.", NULL},
    {"episodes", FIELD_INT32, AT(location.episodes), "Its evaluation episodes.", NULL},
    {"tensors", FIELD_INT32, AT(location.tensors), "Tensors of its policy.", NULL},
    {"policy_values", FIELD_INT64, AT(location.values), "Numbers in its policy.", NULL},
    {"wall_seconds", FIELD_REAL, AT(wall_seconds), "Time worked, over all interruptions.", "s"},
    {"started", FIELD_REAL, AT(started), "Unix time at which its last stretch began.", "s"},
    {"ended", FIELD_REAL, AT(ended), "Unix time at which it ended.", "s"},
    {"rank", FIELD_INT32, AT(rank), "The MPI rank that worked on it last.", NULL},
    {"launch", FIELD_INT32, AT(launch), "The job that worked on it last, from 1.", NULL},
    {"host", FIELD_TEXT, AT(provenance.host), "The machine on which it ended.", NULL},
    {"cpu", FIELD_TEXT, AT(provenance.cpu), "That machine's processor.", NULL},
    {"simd", FIELD_TEXT, AT(provenance.simd), "The instruction set of the kernels.", NULL},
    {"job", FIELD_TEXT, AT(provenance.job), "SLURM's job id.", NULL},
    {"version", FIELD_TEXT, AT(provenance.version), "Drover's version.", NULL},
    {"commit", FIELD_TEXT, AT(provenance.commit), "Drover's commit.", NULL},
    {"libraries", FIELD_TEXT, AT(provenance.libraries), "Versions of libraries.", NULL},
};
const int record_field_count = COUNT_OF(record_fields);

hid_t field_number_type(FieldType type) {
    if (type == FIELD_REAL)
        return H5T_NATIVE_DOUBLE;
    return type == FIELD_INT32 ? H5T_NATIVE_INT32 : H5T_NATIVE_INT64;
}

// Each text counts with its zero byte, which gives the same bytes as the writer's gathered column.
int texts_checksum(const char *const *texts, size_t count) {
    Buffer bytes = {0};
    for (size_t i = 0; i < count; i++)
        buffer_append(&bytes, texts[i], strlen(texts[i]) + 1);
    int checksum = bytes.failed ? -1 : variable_checksum(bytes.data, bytes.size);
    buffer_free(&bytes);
    return checksum;
}

// The names that Drover gives to the objects in its groups, apart from record_fields and the
// study's own. Each list has a space before and after every word. A name that hdf5/writer.c starts
// to write must be added here, or a later job takes it for a user's; a test checks that.
static const char either_table_names[] =
    " run seed status digest parent_run parent_digest cpu_seconds records episodes policies ";
static const char root_names[] = " curves experiments evaluations ";
static const char evaluations_names[] = " evaluation overrides ";
static const char records_names[] = " unused checksum ";
static const char curves_names[] = " run point step nominal_step elapsed ";
static const char policies_names[] =
    " tensor letter value run_index name rows columns offset values ";
static const char experiments_names[] = " experiment name text overrides ";

// `words` is a list of that form. The name may be a user's, and so any text.
static bool is_among(const char *word, const char *words) {
    size_t length = strlen(word);
    if (length == 0 || strchr(word, ' '))
        return false;
    for (const char *at = strstr(words, word); at; at = strstr(at + 1, word))
        if (at[-1] == ' ' && at[length] == ' ')
            return true;
    return false;
}

// A name is reserved in the runs' group and the evaluations' alike, so that both spell it the same.
static bool is_reserved(GroupKind group, const char *name) {
    switch (group) {
    case GROUP_TABLE:
        return is_among(name, either_table_names) || is_among(name, root_names) ||
               is_among(name, evaluations_names) || strcmp(name, "race") == 0;
    case GROUP_CURVES:
        return is_among(name, curves_names);
    case GROUP_EPISODES:
        return is_among(name, " run evaluation episode ");
    default:
        return is_among(name, " run evaluation overrides seed status digest parent_run "
                              "parent_digest cpu_seconds message race ");
    }
}

// A study may have a parameter such as `episodes`, whose name a group has already. It is then
// stored as "episodes_".
StoredName stored_name(GroupKind group, const char *name) {
    StoredName stored;
    snprintf(stored.text, sizeof stored.text, "%s%s", name, is_reserved(group, name) ? "_" : "");
    return stored;
}

bool schema_is_result(const ResultLayout *layout, GroupKind group, const char *name) {
    const ResultColumn *columns = layout->scalars;
    int count = layout->scalar_count;
    if (group == GROUP_CURVES) {
        columns = layout->curves;
        count = layout->curve_count;
    } else if (group == GROUP_EPISODES) {
        columns = layout->episodes;
        count = layout->episode_count;
    }
    for (int i = 0; i < count; i++)
        if (strcmp(name, stored_name(group, columns[i].name).text) == 0)
            return true;
    return false;
}

bool schema_is_own_object(const Study *study, const char *group, const char *name) {
    // The evaluations' group has the same subgroups as the root.
    bool of_evaluations = strncmp(group, "/evaluations/", strlen("/evaluations/")) == 0;
    if (of_evaluations)
        group += strlen("/evaluations");
    if (strcmp(group, "/policies/") == 0)
        return is_among(name, policies_names);
    if (strcmp(group, "/experiments/") == 0)
        return is_among(name, experiments_names);

    // Each of the other groups has its own copy of the axis of entries.
    if (strcmp(name, of_evaluations ? "evaluation" : "run") == 0)
        return true;
    if (strcmp(group, "/curves/") == 0)
        return is_among(name, curves_names) ||
               schema_is_result(&study->results, GROUP_CURVES, name);
    if (strcmp(group, "/episodes/") == 0)
        return strcmp(name, "episode") == 0 ||
               schema_is_result(&study->results, GROUP_EPISODES, name);
    if (strcmp(group, "/records/") == 0) {
        for (int i = 0; i < record_field_count; i++)
            if (strcmp(name, record_fields[i].name) == 0)
                return true;
        return is_among(name, records_names);
    }
    for (int i = 0; i < study->param_count; i++)
        if (strcmp(name, stored_name(GROUP_TABLE, study->params[i].name).text) == 0)
            return true;
    return is_among(name, either_table_names) ||
           is_among(name, of_evaluations ? evaluations_names : root_names) ||
           schema_is_result(&study->results, GROUP_TABLE, name);
}

bool schema_is_own_attribute(const char *name) {
    return is_among(name, " CLASS NAME long_name units role flags type default varied checksum "
                          "coordinates _Encoding ");
}

bool schema_is_axis_attribute(const char *name) {
    return is_among(name, " DIMENSION_LIST REFERENCE_LIST _Netcdf4Dimid _Netcdf4Coordinates ");
}

bool schema_is_entry_axis(const char *path) {
    return is_among(path, " /run /records/run /curves/run /episodes/run /evaluations/evaluation "
                          "/evaluations/records/evaluation /evaluations/episodes/evaluation ");
}
