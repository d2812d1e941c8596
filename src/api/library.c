// What all handles share: starting the library, errors, notes and saved bytes.
#include "api/library.h"

#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "base/hash.h"
#include "base/text.h"
#include "base/version.h"
#include "simd/simd.h"

static Error start_error;
static bool has_started;

static void start(void) {
    has_started = simd_init(&start_error);
}

// Any thread may be the first to call the library. A failure is kept, and given to every caller.
bool api_start(Error *error) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (pthread_once(&once, start) != 0)
        return error_set(error, ERROR_FAILURE, "cannot start the library");
    if (!has_started)
        *error = start_error;
    return has_started;
}

// The caller may pass NULL for its DroverError.
bool api_finish(bool ok, const Error *error, DroverError *given) {
    if (!ok && given) {
        given->is_bad_input = error->kind == ERROR_INPUT;
        snprintf(given->message, sizeof given->message, "%s", error->message);
    }
    return ok;
}

const char *drover_version(void) {
    return version_number;
}

int api_times_given(const char *settings, const Param *param) {
    size_t length = strlen(param->name);
    int times = 0;
    for (TextLine line = {.rest = settings}; text_next_line(&line);)
        if (strncmp(line.start, param->name, length) == 0 && line.start[length] == '=')
            times++;
    return times;
}

void api_note_no_effect(Buffer *notes, const Param *param) {
    buffer_printf(notes, "'%s' has no effect", param->name);
}

void api_note_repeats(Buffer *notes, const Study *study, const char *settings) {
    for (int i = 0; i < study->param_count; i++)
        if (api_times_given(settings, &study->params[i]) > 1)
            buffer_printf(notes, "'%s' is given more than once, and the last value counts\n",
                          study->params[i].name);
}

// Bytes of another revision of the study would not go on with the same bits.
static void revision_serialize(Serializer *serializer, const Study *study) {
    int32_t revision = (int32_t)study->revision;
    SERIALIZE_VALUE(serializer, "revision", revision);
    serializer_require(serializer, revision == (int32_t)study->revision, "revision");
}

Serializer api_begin_saving(const char *heading, const Study *study, Buffer *bytes) {
    buffer_free(bytes);
    buffer_append_text(bytes, heading);
    Serializer serializer = serializer_for_saving(bytes);
    revision_serialize(&serializer, study);
    return serializer;
}

// The hash covers the heading and all fields.
const void *api_end_saving(Serializer *serializer, size_t *size, DroverError *error) {
    Error cause;
    Buffer *bytes = serializer->output;
    uint64_t hash = hash_bytes(0, bytes->data, bytes->size);
    buffer_append(bytes, &hash, sizeof hash);
    if (!api_finish(serializer_finish(serializer, &cause), &cause, error))
        return NULL;
    *size = bytes->size;
    return bytes->data;
}

// Nothing is read from the fields until the heading and the hash have been found right.
bool api_begin_restoring(const char *heading, const Study *study, const void *bytes, size_t size,
                         Serializer *serializer, Error *error) {
    const char *data = bytes;
    size_t heading_size = strlen(heading);
    uint64_t hash;
    if (!bytes || size < heading_size + sizeof hash || memcmp(bytes, heading, heading_size) != 0)
        return error_set(error, ERROR_INPUT, "these bytes are not a %s", heading);
    size -= sizeof hash;
    hash = hash_bytes(0, bytes, size);
    if (memcmp(&hash, data + size, sizeof hash) != 0)
        return error_set(error, ERROR_INPUT, "this %s is damaged or cut short", heading);
    *serializer = serializer_for_restoring(data + heading_size, size - heading_size);
    revision_serialize(serializer, study);
    return true;
}

bool api_end_restoring(Serializer *serializer, Error *error) {
    if (serializer_finish(serializer, error))
        return true;
    error->kind = ERROR_INPUT;
    return error_prefix(error, "this version of Drover did not save these bytes");
}

void api_text_serialize(Serializer *serializer, const char *name, const char **text, Arena *arena) {
    Buffer buffer = {0};
    buffer_append_text(&buffer, api_text(*text));
    serialize_buffer(serializer, name, &buffer);
    if (serializer_is_restoring(serializer))
        *text = arena_copy_text(arena, buffer_text(&buffer));
    buffer_free(&buffer);
}
