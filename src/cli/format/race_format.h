// An archive's race as it is printed. Memory failures are remembered in the output.
#pragma once

#include "archive/race_record.h"
#include "cli/format/table.h"

// For people, in one of the three formats that they read.

// Appends "round 3 of at most 9: 12 of 30 trials measured, ...", or what the whole race took.
void race_describe_state(const RaceRecord *race, Buffer *text);
// Appends "configuration 4 (alpha=2)".
void race_describe_entrant(const Archive *archive, int entrant, Buffer *text);
// Appends "48.6 ± 1.3 on 10 fresh seeds, ...". The race has a winner.
void race_describe_result(const Archive *archive, Buffer *text);
// A heading with the metric, how far the race is, and its winner or its leader.
void race_write_outcome(const Archive *archive, TableFormat format, Buffer *output);
// A table under its heading. Of the configurations, only the `max_rows` best are listed, and `hint`
// names the option that lists them all.
void race_write_table(const Archive *archive, RaceTable kind, TableFormat format, int max_rows,
                      const char *hint, Buffer *output);
// The best after the last complete round, or -1.
int race_leader(const RaceRecord *race);

// For programs, with every digit and the columns' stored names.

void race_write_exact_table(const Archive *archive, RaceTable kind, TableFormat format,
                            Buffer *output);
// One object, with the winner's result, all tables, and the configurations' numbers from the best
// to the worst.
void race_write_json(const Archive *archive, Buffer *output);
