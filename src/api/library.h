// What all parts of the public API share.
#pragma once

#include "drover/drover.h"
#include "studies/study.h"

// Applies DROVER_SIMD, once.
MUST_CHECK bool api_start(Error *error);
// Hands a failure to the caller, and returns `ok`.
bool api_finish(bool ok, const Error *error, DroverError *given);

// On how many lines of the settings the parameter is set.
int api_times_given(const char *settings, const Param *param);
// Begins the line "'NAME' has no effect", which the caller ends. Python looks for these words.
void api_note_no_effect(Buffer *notes, const Param *param);
// Notes each parameter that is set on several lines.
void api_note_repeats(Buffer *notes, const Study *study, const char *settings);

// Saved bytes are a heading of their kind, the fields of a Serializer, and a hash of both.
Serializer api_begin_saving(const char *heading, const Study *study, Buffer *bytes);
// Returns the bytes and sets their size, or fails and returns NULL.
const void *api_end_saving(Serializer *serializer, size_t *size, DroverError *error);
// Checks the heading and the hash, and sets the state to the fields between them.
MUST_CHECK bool api_begin_restoring(const char *heading, const Study *study, const void *bytes,
                                    size_t size, Serializer *serializer, Error *error);
// As serializer_finish, but a bad field is bad input.
MUST_CHECK bool api_end_restoring(Serializer *serializer, Error *error);
// Saves a text, or restores it into the arena.
void api_text_serialize(Serializer *serializer, const char *name, const char **text, Arena *arena);

static inline const char *api_text(const char *text) {
    return text ? text : "";
}
