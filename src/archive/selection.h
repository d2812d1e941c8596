// The entries of a table that meet conditions such as "alpha=1,2", "seed<=5" or "leader!=none".
#pragma once

#include "archive/archive.h"
#include "archive/race_record.h"
#include "base/id_map.h"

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

// A parameter that a condition has named.
typedef struct {
    const Param *param;
    bool of_training;
} NamedParam;

// Start it with selection_create.
typedef struct {
    const Archive *archive;
    const RunTable *table;
    const Entry **entries; // in the table's order
    int count;
    bool is_strict;                     // see selection_narrow; may be set after selection_create
    Buffer named;                       // NamedParam
    const Experiment *experiment;       // that the entries are limited to, or NULL
    bool shows_race;                    // it stands for the archive's race as a whole
    int dropped_count, chosen_on_count; // that selection_keep_reportable has left out
    Arena arena;
} Selection;

// The table's first `count` entries. Free it whatever the outcome.
MUST_CHECK bool selection_create(Selection *selection, const Archive *archive,
                                 const RunTable *table, int count, Error *error);
// The key is a parameter, `seed`, `status`, `race` with a RacePhase, or `run` with the start of an
// id. A configuration in
// which a parameter has no effect stands for all its values, so it meets every condition on it;
// in a strict selection it meets none.
MUST_CHECK bool selection_narrow(Selection *selection, const char *condition, Error *error);
// The same for a condition on each line; `conditions` may be NULL.
MUST_CHECK bool selection_narrow_all(Selection *selection, const char *conditions, Error *error);
// Keeps the runs with these ids, or their evaluations.
void selection_keep_runs(Selection *selection, const IdMap *ids);
void selection_keep_phase(Selection *selection, RacePhase phase);
// Leaves out what no statistic may have: the runs that a race has dropped and, if the fresh seeds
// of its winner are selected, the runs on which that winner was chosen.
void selection_keep_reportable(Selection *selection);
// Adds the ids of the selected entries, and of the evaluations of selected runs.
MUST_CHECK bool selection_list_ids(const Selection *selection, IdMap *ids, Error *error);
// The name of its experiment, or else of the archive's latest.
const char *selection_name(const Selection *selection);
// Only the counts.
StatusCounts selection_status_counts(const Selection *selection);
void selection_free(Selection *selection);

// The configuration of an entry that holds the named value.
const void *named_config(const Selection *selection, NamedParam named, const Entry *entry);
