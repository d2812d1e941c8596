// The unit of every file in the work folder: a header and a body, each with its checksum. A
// reader can therefore find the next good record after any damage, and a writer never has to repair
// what a killed one left. Numbers are little-endian, as on every machine that Drover runs on.
#pragma once

#include <stdint.h>

#include "base/buffer.h"
#include "base/serializer.h"

// The numbers are stored. Readers pass over kinds that they do not know.
typedef enum {
    RECORD_NONE = 0,
    RECORD_JOB = 1,
    RECORD_EXPERIMENT = 2,
    RECORD_PLANNED = 3,
    RECORD_PROGRESS = 4,
    RECORD_OUTCOME = 5,
    RECORD_CHECKPOINT = 6,
    RECORD_REUSE = 7,
    RECORD_RACE = 8,
    RECORD_STAGE_VALUE = 9,
    RECORD_STAGE_CHECKPOINT = 10,
    RECORD_STUDY = 11,
    RECORD_ESTIMATE = 12,
} RecordKind;

// Call the first, append the body, and pass what it returned to the second.
size_t record_begin(Buffer *bytes);
void record_seal(Buffer *bytes, size_t start, RecordKind kind);

// The same, for a body that a serializer writes.
typedef struct {
    Serializer serializer;
    size_t start;
} RecordWriter;

RecordWriter record_writer_begin(Buffer *bytes);
MUST_CHECK bool record_writer_finish(RecordWriter *record, RecordKind kind, Error *error);

typedef struct {
    const char *path;
    int file;
    int64_t size, next; // bytes
    int damaged, torn;  // stretches passed over: corrupt ones, and writes that were cut short
    // The current record.
    RecordKind kind;
    int64_t position;
    Buffer body;
} RecordReader;

// A file that does not exist reads as empty, with `file` -1. The reader keeps the path.
MUST_CHECK bool record_reader_open(RecordReader *reader, const char *path, Error *error);
// Moves to the next good record; at the end `kind` is RECORD_NONE. Refuses a newer format.
MUST_CHECK bool record_next(RecordReader *reader, Error *error);
void record_reader_close(RecordReader *reader);
