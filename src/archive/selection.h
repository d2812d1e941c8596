// The entries of a table that meet conditions such as "alpha=1,2", "seed<=5" or "leader!=none".
#pragma once

#include "archive/archive.h"

// In a further evaluation, this before a parameter's name means its value in training.
#define TRAINED_PREFIX "trained_"

typedef enum {
    RELATION_EQUAL,
    RELATION_UNEQUAL,
    RELATION_AT_MOST,
    RELATION_AT_LEAST,
    RELATION_BELOW,
    RELATION_ABOVE,
} Relation;

typedef struct {
    const char *key, *value;
    Relation relation;
} Condition;

// Splits "KEY<=VALUE"; the texts go into the arena.
MUST_CHECK bool condition_parse(const char *text, Condition *condition, Arena *arena, Error *error);
const char *relation_sign(Relation relation);
bool relation_holds(Relation relation, double left, double right);

// Start it with selection_create.
typedef struct {
    const Archive *archive;
    const Table *table;
    const Entry **entries; // in the table's order
    int count;
    Arena arena;
} Selection;

// The table's first `count` entries. Free it whatever the outcome.
MUST_CHECK bool selection_create(Selection *selection, const Archive *archive, const Table *table,
                                 int count, Error *error);
// The key is a parameter, `seed`, `status`, or `run` with the start of an id. A configuration in
// which a parameter has no effect stands for all its values, so it meets every condition on it.
MUST_CHECK bool selection_narrow(Selection *selection, const char *condition, Error *error);
// Only the counts.
Tally selection_tally(const Selection *selection);
void selection_free(Selection *selection);

const void *entry_config(const Table *table, const Entry *entry);
// The run itself, or the run that an evaluation played again.
const Entry *entry_run(const Archive *archive, const Entry *entry);
