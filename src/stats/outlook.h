// How far a job is and how long it still needs, from what its output holds. The study's estimates
// give the runs' proportions, and the time that they have taken so far gives the scale.
#pragma once

#include "archive/archive.h"

typedef struct {
    int running;
    double share;        // of the estimated work, from 0 to 1
    double work_seconds; // left for one worker; NaN until there is a speed to go by
    double seconds;      // left for the workers of the latest launch; likewise
} Outlook;

MUST_CHECK bool outlook_of(const Archive *archive, const Table *table, Outlook *outlook,
                           Error *error);
// Of a pending run, from 0 to 1; what a dead job did after its last checkpoint does not count.
double outlook_share(const Archive *archive, const Entry *entry);
