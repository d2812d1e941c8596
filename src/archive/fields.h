// Describes the fields of a struct, so that one table drives their saving, loading and export.
#pragma once

#include <stddef.h>
#include <stdint.h>

// A hash is a uint64_t in memory, and text in the file.
typedef enum { FIELD_INT32, FIELD_INT64, FIELD_REAL, FIELD_TEXT, FIELD_HASH } FieldType;

// A variable that holds a field of each Entry, or of each row of another table.
typedef struct {
    const char *name;
    FieldType type;
    size_t offset;
    const char *help, *unit;
} RecordField;

static inline size_t field_size(FieldType type) {
    if (type == FIELD_TEXT)
        return sizeof(char *);
    return type == FIELD_INT32 ? sizeof(int32_t) : sizeof(int64_t);
}

// The name of a study's parameter or result, as a table has it.
typedef struct {
    char text[128];
} StoredName;
