#include "stats/winner.h"

#include <math.h>
#include <stdlib.h>

#include "archive/archive.h"

// The values are the runs' own, so a run that has been removed or found damaged does not count.
bool winner_result(const Archive *archive, WinnerResult *result, Error *error) {
    const RaceRecord *race = archive->race;
    int metric = race_record_metric(race, archive->study);
    double *values = calloc((size_t)race->counts[RACE_TRIALS] + 1, sizeof *values);
    if (!values)
        return error_out_of_memory(error);
    *result = (WinnerResult){0};
    for (int i = 0; i < race->counts[RACE_TRIALS]; i++) {
        const TrialRow *trial = &race_trials(race)[i];
        const Entry *entry = trial->is_fresh ? archive_find(archive, trial->run) : NULL;
        if (!entry || (entry->status != STATUS_DONE && entry->status != STATUS_FAILED))
            continue;
        if (isfinite(entry->scalars[metric]))
            values[result->count++] = entry->scalars[metric];
        else
            result->failed++;
    }
    result->estimates = estimates_of(sample_of(values, result->count));
    free(values);
    return true;
}
