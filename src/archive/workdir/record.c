// A record is a Header of 40 bytes and then its body. The header has a checksum of its own, so its
// size can be trusted before the body is read. After damage, the reader searches byte by byte for
// the next header with the right magic and checksum.
#include "archive/workdir/record.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/hash.h"

enum { WORK_FORMAT = 2, SEARCH_WINDOW = 16384 };

// This layout is fixed for all formats, so that a newer one is recognised.
typedef struct {
    char magic[8];
    uint32_t format, kind;
    uint64_t size, body_checksum; // of the body
    uint64_t checksum;            // of the fields above
} Header;

static const char magic[8] = {'\x89', 'D', 'R', 'O', 'V', 'E', 'R', '\n'};
static const int64_t header_size = sizeof(Header);

static uint64_t header_checksum(const Header *header) {
    return hash_bytes(0, header, offsetof(Header, checksum));
}

// Leaves room for the header, which is filled in once the body is known.
size_t record_begin(Buffer *bytes) {
    size_t start = bytes->size;
    buffer_extend(bytes, sizeof(Header));
    return start;
}

void record_seal(Buffer *bytes, size_t start, RecordKind kind) {
    if (bytes->failed)
        return;
    // A release that passed over the records of a race would take it for an ordinary experiment.
    bool is_of_race = kind >= RECORD_RACE && kind <= RECORD_STAGE_CHECKPOINT;
    Header header = {.format = is_of_race ? 2 : 1, .kind = kind};
    memcpy(header.magic, magic, sizeof magic);
    header.size = bytes->size - start - sizeof header;
    header.body_checksum = hash_bytes(0, bytes->data + start + sizeof header, header.size);
    header.checksum = header_checksum(&header);
    memcpy(bytes->data + start, &header, sizeof header);
}

RecordWriter record_writer_begin(Buffer *bytes) {
    size_t start = record_begin(bytes);
    return (RecordWriter){serializer_for_saving(bytes), start};
}

bool record_writer_finish(RecordWriter *record, RecordKind kind, Error *error) {
    record_seal(record->serializer.output, record->start, kind);
    return serializer_finish(&record->serializer, error);
}

// The size is taken once. What a running job appends later is not read, and a record that it is
// still writing counts as torn.
bool record_reader_open(RecordReader *reader, const char *path, Error *error) {
    *reader = (RecordReader){.path = path, .file = open(path, O_RDONLY | O_CLOEXEC)};
    if (reader->file < 0 && (errno == ENOENT || errno == ENOTDIR))
        return true;
    struct stat status;
    if (reader->file >= 0 && fstat(reader->file, &status) == 0) {
        reader->size = status.st_size;
        return true;
    }
    error_write_errno(error, ERROR_FAILURE, "cannot read '%s'", path);
    record_reader_close(reader);
    return false;
}

// What lies beyond the end of the file reads as zeros.
static bool read_at(const RecordReader *reader, int64_t position, void *bytes, size_t size,
                    Error *error) {
    for (size_t done = 0; done < size;) {
        char *rest = (char *)bytes + done;
        ssize_t got = pread(reader->file, rest, size - done, position + (int64_t)done);
        if (got < 0 && errno != EINTR)
            return error_set_errno(error, ERROR_FAILURE, "cannot read '%s'", reader->path);
        if (got == 0) {
            memset(rest, 0, size - done);
            break;
        }
        done += (size_t)MAX(got, 0);
    }
    return true;
}

// The magic alone could occur by chance inside a body, so the checksum must be right too.
static bool is_header(const Header *header) {
    return memcmp(header->magic, magic, sizeof magic) == 0 &&
           header->checksum == header_checksum(header);
}

// Moves `next` to the first header after it, or to the end.
static bool find_header(RecordReader *reader, Error *error) {
    // Windows overlap by the size of a header, so that none is missed at a seam.
    char window[SEARCH_WINDOW + sizeof(Header)];
    for (int64_t start = reader->next + 1; start < reader->size; start += SEARCH_WINDOW) {
        if (!read_at(reader, start, window, sizeof window, error))
            return false;
        for (int i = 0; i < SEARCH_WINDOW; i++) {
            Header header;
            memcpy(&header, window + i, sizeof header);
            if (is_header(&header)) {
                reader->next = MIN(start + i, reader->size);
                return true;
            }
        }
    }
    reader->next = reader->size;
    return true;
}

// Moves on from a bad record, and counts it as torn or as damaged. A write was cut short if the
// next record, or the end of the file, comes before this record was due to end.
static bool pass_over(RecordReader *reader, const Header *header, Error *error) {
    if (!find_header(reader, error))
        return false;
    int64_t room = reader->next - reader->position - header_size;
    if (room < 0 || (is_header(header) && header->size > (uint64_t)room))
        reader->torn++;
    else
        reader->damaged++;
    return true;
}

// Reads the record at `next`. If it is bad, this moves on and leaves `kind` as RECORD_NONE.
static bool read_record(RecordReader *reader, Error *error) {
    Header header;
    reader->position = reader->next;
    if (!read_at(reader, reader->position, &header, sizeof header, error))
        return false;
    int64_t start = reader->position + header_size;
    if (start > reader->size || !is_header(&header))
        return pass_over(reader, &header, error);
    if (header.format > WORK_FORMAT)
        return error_set(error, ERROR_INPUT,
                         "'%s' has format %u, and this Drover reads up to %d; use a newer Drover",
                         reader->path, header.format, WORK_FORMAT);
    if (header.size > (uint64_t)(reader->size - start))
        return pass_over(reader, &header, error);
    buffer_clear(&reader->body);
    char *body = buffer_extend(&reader->body, header.size);
    if (!buffer_check(&reader->body, error) || !read_at(reader, start, body, header.size, error))
        return false;
    if (hash_bytes(0, body, header.size) != header.body_checksum)
        return pass_over(reader, &header, error);
    reader->kind = (RecordKind)header.kind;
    reader->next = start + (int64_t)header.size;
    return true;
}

bool record_next(RecordReader *reader, Error *error) {
    reader->kind = RECORD_NONE;
    while (reader->kind == RECORD_NONE && reader->next < reader->size)
        if (!read_record(reader, error))
            return false;
    return true;
}

void record_reader_close(RecordReader *reader) {
    if (reader->file >= 0)
        close(reader->file);
    buffer_free(&reader->body);
    *reader = (RecordReader){.file = -1};
}
