// A summary as it is printed: rounded tables for people, or every digit for programs.
#pragma once

#include "cli/format/table.h"
#include "stats/comparison.h"

typedef struct {
    const Summary *summary;
    const Comparison *comparison; // NULL for none
    TableFormat format;
    bool is_ranked;       // after summary_rank
    bool is_brief;        // one table of mean ± standard error
    bool has_race_tables; // for people, where the selection shows a race
    Buffer notes;         // lines that say what the numbers leave out
    Buffer text;
} SummaryOutput;

// Prints to standard output. CSV has no place for notes, so there they go to standard error.
MUST_CHECK bool summary_print(SummaryOutput out, Error *error);
// The brief table of a table's first `count` entries, with which a job ends.
MUST_CHECK bool summary_print_closing(const Archive *archive, const RunTable *table, int count,
                                      Error *error);

// The same for a race: its outcome, and the brief table of its winner's fresh seeds.
MUST_CHECK bool summary_print_race_closing(const Archive *archive, Error *error);

// These are in summary_text.c and summary_csv_json.c.
void summary_write_text(SummaryOutput *out);
void summary_write_csv_json(SummaryOutput *out);

// What those two share.
bool summary_is_of_evaluations(const SummaryOutput *out);

// These two start a row with the cells that say what it is about.
void summary_put_group(TextTable *table, const SummaryOutput *out, const Group *group);
void summary_put_pair(TextTable *table, const SummaryOutput *out, const Contrast *contrast);
// Writes and frees the table.
void summary_add_table(SummaryOutput *out, TextTable *table);
