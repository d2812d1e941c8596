// Turns the state of a race into the record that an output keeps of it.
#pragma once

#include "archive/race_record.h"
#include "race/decisions/race.h"

// The record points into the arena and into the race's plan.
MUST_CHECK bool race_record_create(RaceRecord *record, const Race *race, Arena *arena,
                                   Error *error);
// The evidence on which a configuration has met its fate, as a clause that may be empty. NULL if
// memory is short.
const char *race_reason(const Race *race, int config, Arena *arena);
