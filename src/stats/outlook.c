#include "stats/outlook.h"

#include <math.h>
#include <stdlib.h>

#include "archive/selection.h"

// A study estimates whole runs, so evaluations count as equal and have no steps.
static RunShape shape_of(const Archive *archive, const Entry *entry) {
    if (entry->key.overrides)
        return (RunShape){.seconds = 1};
    RunShape shape = archive->study->shape(entry_config(&archive->runs, entry));
    shape.seconds = fmax(shape.seconds, 1e-9);
    return shape;
}

static double share_at(RunShape shape, double steps) {
    return shape.steps > 0 && steps > 0 ? fmin(steps / shape.steps, 1) : 0;
}

double outlook_share(const Archive *archive, const Entry *entry) {
    return share_at(shape_of(archive, entry), entry->running ? entry->steps : entry->saved_steps);
}

// Seconds that were worked, and what the study had estimated for that work.
typedef struct {
    double worked, estimated;
} Pace;

static void observe(Pace *pace, const Archive *archive, const Entry *entry) {
    RunShape shape = shape_of(archive, entry);
    double share = entry->status == STATUS_DONE ? 1 : share_at(shape, entry->steps);
    if (entry->status != STATUS_FAILED && share > 0 && entry->wall_seconds > 0) {
        pace->worked += entry->wall_seconds;
        pace->estimated += share * shape.seconds;
    }
}

// A configuration goes by its own pace where it has one. The job takes at least its share per
// worker, and at least its longest run.
bool outlook_of(const Archive *archive, const Table *table, Outlook *outlook, Error *error) {
    Pace overall = {0}, *paces = calloc((size_t)table->configuration_count + 1, sizeof *paces);
    if (!paces)
        return error_out_of_memory(error);
    for (int i = 0; i < table->count; i++) {
        observe(&overall, archive, &table->entries[i]);
        observe(&paces[table->entries[i].configuration], archive, &table->entries[i]);
    }
    *outlook = (Outlook){0};
    double all = 0, left = 0, longest = 0;
    for (int i = 0; i < table->count; i++) {
        const Entry *entry = &table->entries[i];
        double estimate = shape_of(archive, entry).seconds;
        all += estimate;
        if (entry->status != STATUS_PENDING)
            continue;
        Pace pace = paces[entry->configuration].worked > 0 ? paces[entry->configuration] : overall;
        double rest = estimate * (1 - outlook_share(archive, entry));
        double seconds = pace.worked > 0 ? rest * pace.worked / pace.estimated : NAN;
        left += rest;
        longest = fmax(longest, seconds);
        outlook->work_seconds += seconds;
        outlook->running += entry->running;
    }
    free(paces);
    outlook->share = all > 0 ? 1 - left / all : 1;
    outlook->seconds = outlook->work_seconds / MAX(archive->job.workers, 1);
    if (outlook->seconds < longest)
        outlook->seconds = longest;
    return true;
}
