// The top level of an experiment file, with the command line's --set laid over it.
#pragma once

#include "plan/yaml/node.h"
#include "studies/study.h"

// What is absent is NULL.
typedef struct {
    const Node *name, *study, *same_code, *start_from, *seeds;
    const Node *parameters, *cases, *grid, *random, *race;
    const Node *random_samples, *random_seed; // from --set
    Node overrides;                           // a mapping of the parameters from --set
    Node race_overrides;                      // a mapping of the keys of `race` from --set
    const Node *unknown_key;                  // the first that is unknown
    const char *notes;                        // a line for each --set that a later one replaces
} TopLevel;

MUST_CHECK bool top_level_read(TopLevel *top, const Node *root, const char *const *overrides,
                               int override_count, Arena *arena, Error *error);
// The part of top_level_read that needs no file.
MUST_CHECK bool top_level_read_overrides(TopLevel *top, const char *const *overrides,
                                         int override_count, Arena *arena, Error *error);
// Refuses an unknown top-level key. Knowing the study, which may be NULL, improves the message.
MUST_CHECK bool top_level_check(const TopLevel *top, const Study *study, Error *error);
