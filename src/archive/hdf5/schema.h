// What the writer and the reader of the HDF5 file must agree on (docs/archive.md).
#pragma once

#include "archive/fields.h"
#include "archive/hdf5/util.h"
#include "archive/tables.h"

// These three lie in the group of the table itself, and only evaluations have overrides.
extern const RecordField seed_field, cpu_seconds_field, overrides_field;
// These lie in its subgroup "records".
extern const RecordField record_fields[];
extern const int record_field_count;

// The type in memory of a field that is a number.
hid_t field_number_type(FieldType type);

// The attribute `checksum` of a variable of texts; -1 when memory is short. HDF5 itself checks only
// the file's structure.
int texts_checksum(const char *const *texts, size_t count);

// The groups that hold a study's own names, and the runs table as CSV, which has no subgroups.
typedef enum { GROUP_TABLE, GROUP_CURVES, GROUP_EPISODES, GROUP_CSV } GroupKind;

// A study's name for a parameter or result, with an underscore added if the group has that name.
StoredName stored_name(GroupKind group, const char *name);

// Whether one of the study's results is stored under this name in the group.
bool schema_is_result(const ResultLayout *layout, GroupKind group, const char *name);

// These tell what Drover writes from what a user has added.

// `group` is the path of one of Drover's own groups, and ends in "/".
bool schema_is_own_object(const Study *study, const char *group, const char *name);
// Of one of Drover's objects other than the root.
bool schema_is_own_attribute(const char *name);
// HDF5 and netCDF tie variables to their axes with these attributes.
bool schema_is_axis_attribute(const char *name);
// Whether the path is that of an axis of runs or of evaluations.
bool schema_is_entry_axis(const char *path);
