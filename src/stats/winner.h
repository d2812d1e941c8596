// The result of a race: the metric over the winner's fresh seeds, which took no part in choosing
// it.
#pragma once

#include "archive/race_record.h"
#include "stats/estimates.h"

typedef struct {
    int count;  // fresh seeds that are done and have a finite value
    int failed; // those that failed or diverged
    Estimates estimates;
} WinnerResult;

// The archive has a race. Without a winner, there are no values.
MUST_CHECK bool winner_result(const Archive *archive, WinnerResult *result, Error *error);
