// A configuration is a value for each of a study's parameters, held in the study's own struct. Its
// *settings* are its text form: a "key=value" line for each parameter that is not at its default,
// sorted by name. Settings are what ids hash, messages carry and archives keep.
#pragma once

#include "studies/study.h"

// A new configuration with every default; NULL on failure.
void *config_create(const Study *study, Arena *arena, Error *error);
// NULL, with the nearest name suggested, if the study has no such parameter.
const Param *config_find_param(const Study *study, const char *name, Error *error);
MUST_CHECK bool config_set(const Study *study, void *config, const char *name, const char *value,
                           Arena *arena, Error *error);
// Applies "key=value" lines, in any order.
MUST_CHECK bool config_apply(const Study *study, void *config, const char *settings, Arena *arena,
                             Error *error);
// Returns the parameters that have no effect to their defaults, then has the study check the rest.
MUST_CHECK bool config_resolve(const Study *study, void *config, Arena *arena, Error *error);
// The study's further checks of a resolved configuration that is to be trained.
MUST_CHECK bool config_check_training(const Study *study, const void *config, Error *error);
// Creates, applies, resolves and checks for training; NULL on failure.
void *config_from_settings(const Study *study, const char *settings, Arena *arena, Error *error);
// Appends the settings of a resolved configuration.
MUST_CHECK bool config_settings(const Study *study, const void *config, Buffer *settings,
                                Error *error);
uint64_t config_run_id(const Study *study, const char *settings, uint64_t seed);
// The id of such a run if it starts from a parent with this digest, which is 0 if it has none.
uint64_t config_child_id(uint64_t run_id, uint64_t parent_digest);
// The same for settings that differ only in parameters flagged PARAM_AFTER_TRAINING.
uint64_t config_training_hash(const Study *study, const char *settings);
// For Study.advise. Appends "'NAME' has no effect REASON" for each of the named parameters that is
// not at its default. `names` ends with NULL. This serves released parameters that have no
// `applies`, which cannot be added without changing run ids.
void config_note_no_effect(const Study *study, const void *config, const char *const *names,
                           const char *reason, Buffer *notes);
