// A user's study as data. An archive stores this description, so that it can be read where the
// user's code is absent, and without ever loading that code.
#pragma once

#include "studies/study.h"

// Appends the study's name, its tables and the hash of its code, as JSON.
MUST_CHECK bool description_write(const Study *study, Buffer *text, Error *error);
// A study with those tables and no function but `estimate`; NULL on failure. It trusts nothing in
// the text.
const Study *description_read(const char *text, Arena *arena, Error *error);
// Tells a study from description_read what to estimate for one of its configurations. Does nothing
// for any other study.
void description_set_estimate(const Study *study, void *config, double steps, double seconds);

// Refuses a study under which the runs of the `stored` one would mean something else: its code
// differs, or it lacks a result, or it lacks a parameter or has another default for it. The message
// goes on from "because".
MUST_CHECK bool description_check_same(const Study *stored, const Study *study, Error *error);

// Whether the study is only a description, and so can neither train nor play.
static inline bool study_lacks_code(const Study *study) {
    return study->create == NULL;
}
