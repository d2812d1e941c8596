#include "stats/summary.h"

#include <math.h>

static bool measure(Summary *summary, const Metric *metric, const Group *group,
                    Statistic *statistic, Error *error) {
    int done = 0;
    double *values = ARENA_ARRAY(&summary->arena, double, group->count);
    double *seconds = ARENA_ARRAY(&summary->arena, double, group->count);
    if (!arena_check(&summary->arena, error))
        return false;
    for (int i = 0; i < group->count; i++) {
        Reading reading;
        if (group->entries[i]->status != STATUS_DONE)
            continue;
        if (!metric_read(metric, summary->selection->archive, group->entries[i], &reading, error))
            return false;
        statistic->reached += isfinite(reading.value) != 0;
        values[done] = reading.value;
        seconds[done++] = reading.seconds;
    }
    statistic->sample = sample_of(values, done);
    statistic->estimates = estimates_of(statistic->sample);
    statistic->median_seconds = estimates_of(sample_of(seconds, done)).median;
    return bootstrap_iqm(summary->bootstrap, statistic->sample, &statistic->iqm_interval, error);
}

bool summary_compute(Summary *summary, Error *error) {
    const Design *design = &summary->design;
    if (!design_create(&summary->design, summary->selection, &summary->arena, error))
        return false;
    summary->statistics = ARENA_ARRAY(&summary->arena, Statistic,
                                      (size_t)summary->metric_count * (size_t)design->group_count);
    bool ok = arena_check(&summary->arena, error);
    Statistic *next = summary->statistics;
    for (int m = 0; ok && m < summary->metric_count; m++)
        for (int g = 0; ok && g < design->group_count; g++)
            ok = measure(summary, &summary->metrics[m], &design->groups[g], next++, error);
    return ok;
}

const Statistic *summary_at(const Summary *summary, const Metric *metric, const Group *group) {
    return &summary->statistics[(metric - summary->metrics) * summary->design.group_count +
                                (group - summary->design.groups)];
}

void summary_free(Summary *summary) {
    arena_free(&summary->arena);
}

Effort group_effort(const Group *group) {
    int done = group->counts[STATUS_DONE];
    Effort effort = done > 0 ? (Effort){0, 0} : (Effort){NAN, NAN};
    for (int i = 0; i < group->count; i++) {
        if (group->entries[i]->status == STATUS_DONE) {
            effort.cpu_seconds += group->entries[i]->cpu_seconds / done;
            effort.wall_seconds += group->entries[i]->wall_seconds / done;
        }
    }
    return effort;
}

// While nothing is done, any result may yet come.
static bool may_have(const Selection *selection, int scalar) {
    bool is_any_done = false;
    for (int i = 0; i < selection->count; i++) {
        if (!isnan(selection->entries[i]->scalars[scalar]))
            return true;
        is_any_done |= selection->entries[i]->status == STATUS_DONE;
    }
    return !is_any_done;
}

static int list_metrics(const Selection *selection, unsigned flag, bool is_set, Metric *metrics) {
    const Study *study = selection->archive->study;
    int count = 0;
    for (int i = 0; i < study->results.scalar_count; i++)
        if (((study->results.scalars[i].flags & flag) != 0) == is_set && may_have(selection, i))
            metrics[count++] = metric_of_scalar(study, i);
    return count;
}

int summary_usual_metrics(const Selection *selection, Metric *metrics) {
    int count = list_metrics(selection, RESULT_HEADLINE, true, metrics);
    return count > 0 ? count : list_metrics(selection, RESULT_TIMING, false, metrics);
}
