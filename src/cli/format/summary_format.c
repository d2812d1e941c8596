// What all formats of a summary share: the cells that say what a row is about, and the notes that
// say what the numbers leave out. summary_text.c lays the summary out for people, and
// summary_csv_json.c for programs.
#include "cli/format/summary_format.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "cli/format/cells.h"
#include "cli/format/messages.h"

// A job with more configurations than this ends with a hint in place of the table.
enum { MAX_CLOSING_ROWS = 200 };

bool summary_is_of_evaluations(const SummaryOutput *out) {
    const Selection *selection = out->summary->selection;
    return selection->table != &selection->archive->runs;
}

// Puts the factor's value in a group. A user's study may give a parameter the name of one of the
// columns for programs, and there it gets an underscore.
static void put_factor(TextTable *table, const SummaryOutput *out, const char *column,
                       const Factor *factor, const Group *group) {
    static const char taken[] =
        " experiment rank metric done failed pending n mean standard_error mean_low mean_high "
        "median iqm iqm_low iqm_high reached median_seconds_to_level cpu_seconds wall_seconds "
        "original_mean original_standard_error against n_against difference difference_low "
        "difference_high improvement improvement_low improvement_high t degrees_of_freedom p "
        "p_holm verdict ";
    bool is_for_people = out->format != FORMAT_CSV && out->format != FORMAT_JSON;
    const char *word = arena_printf(&table->arena, " %s ", column);
    if (word && !is_for_people && column == factor->name && strstr(taken, word))
        column = arena_printf(&table->arena, "%s_", column);
    if (column)
        table_put_parameter(table, column, factor->param, factor_config(factor, group),
                            is_for_people);
}

void summary_put_group(TextTable *table, const SummaryOutput *out, const Group *group) {
    const Grouping *grouping = &out->summary->grouping;
    if (out->is_ranked)
        table_put_number(table, "rank", group->rank > 0 ? (double)group->rank : NAN);
    for (int i = 0; i < grouping->factor_count; i++)
        put_factor(table, out, grouping->factors[i].name, &grouping->factors[i], group);
}

// First come the factors that both sides share, and then the two values of the key.
void summary_put_pair(TextTable *table, const SummaryOutput *out, const Contrast *contrast) {
    const Grouping *grouping = &out->summary->grouping;
    const Factor *key = out->comparison->key;
    for (int i = 0; i < grouping->factor_count; i++) {
        const Factor *factor = &grouping->factors[i];
        if (factor != key && !out->comparison->is_tied[i])
            put_factor(table, out, factor->name, factor,
                       factor_applies(factor, contrast->a) ? contrast->a : contrast->b);
    }
    put_factor(table, out, key->name, key, contrast->a);
    put_factor(table, out, "against", key, contrast->b);
}

void summary_add_table(SummaryOutput *out, TextTable *table) {
    table_write(table, out->format, &out->text);
    table_free(table);
}

// Failures are seldom random, so leaving them out may bias a mean. Pending runs only make it
// noisier.
static void note_unfinished(SummaryOutput *out) {
    const Selection *selection = out->summary->selection;
    const char *noun = summary_is_of_evaluations(out) ? "evaluations" : "runs";
    StatusCounts statuses = selection_status_counts(selection);
    if (statuses.counts[STATUS_FAILED] > 0)
        buffer_printf(
            &out->notes,
            "%d of %d %s failed and are left out of the statistics, which may bias them; 'drover "
            "status' says why\n",
            statuses.counts[STATUS_FAILED], selection->count, noun);
    if (statuses.counts[STATUS_PENDING] > 0)
        buffer_printf(&out->notes, "%d of %d %s are pending and are left out of the statistics\n",
                      statuses.counts[STATUS_PENDING], selection->count, noun);
}

static void note_race(SummaryOutput *out) {
    const Selection *selection = out->summary->selection;
    if (selection->dropped_count > 0)
        buffer_printf(&out->notes, "%d run%s that a race dropped unfinished %s in no statistic\n",
                      selection->dropped_count, plural(selection->dropped_count),
                      selection->dropped_count == 1 ? "is" : "are");
    if (selection->chosen_on_count > 0)
        buffer_printf(&out->notes,
                      "the winner's statistics leave out the seeds on which it was chosen, which "
                      "flatter it; --where race=search shows them\n");
}

// Notes the done runs whose value is missing or infinite. A result that a whole configuration lacks
// shows as a blank, and needs no note.
static void note_gaps(SummaryOutput *out, const Metric *metric) {
    const Grouping *grouping = &out->summary->grouping;
    int missing = 0, unreached = 0;
    for (int i = 0; i < grouping->group_count; i++) {
        const Statistic *statistic = summary_at(out->summary, metric, &grouping->groups[i]);
        if (statistic->sample.count > 0)
            missing += grouping->groups[i].counts[STATUS_DONE] - statistic->sample.count;
        unreached += statistic->sample.count - statistic->reached;
    }
    if (missing > 0)
        buffer_printf(&out->notes, "%s: %d of the done runs gave no value and are left out\n",
                      metric->column.name, missing);
    if (unreached > 0)
        buffer_printf(
            &out->notes,
            "%s: infinite in %d of the done runs%s, so their configurations have no mean\n",
            metric->column.name, unreached,
            metric->scalar < 0 ? ", which never reached the level" : "");
}

// Every metric has the same pairs, so it is enough to look at the contrasts of the first.
static bool differs_in_a_pair(const Comparison *comparison, const Factor *factor) {
    for (int i = 0; i < MIN(comparison->pair_count, comparison->contrast_count); i++)
        if (contrast_differs_in(&comparison->contrasts[i], factor))
            return true;
    return false;
}

// Explains the verdicts "confounded" and "too few seeds to tell".
static void note_comparison(SummaryOutput *out) {
    const Comparison *comparison = out->comparison;
    const Grouping *grouping = &out->summary->grouping;
    for (int i = 0; i < grouping->factor_count; i++)
        if (comparison->is_tied[i] && differs_in_a_pair(comparison, &grouping->factors[i]))
            buffer_printf(
                &out->notes,
                "%s changes along with %s, so a difference may be due to either and gets no "
                "verdict; a grid over %s compares like with like\n",
                grouping->factors[i].name, comparison->key->name, comparison->key->name);
    int too_few = 0;
    for (int i = 0; i < comparison->contrast_count; i++)
        if (comparison->contrasts[i].verdict == VERDICT_TOO_FEW_SEEDS)
            too_few++;
    if (too_few > 0)
        buffer_printf(&out->notes,
                      "%d of %d comparisons have too few seeds to tell: each side needs %d\n",
                      too_few, comparison->contrast_count, MIN_SEEDS);
}

// The best of many noisy means is likely to owe some of its lead to luck: the winner's curse.
static void note_ranking(SummaryOutput *out) {
    const Summary *summary = out->summary;
    const Statistic *statistics = summary->statistics; // of the first metric, the best first
    int ranked = 0, overlapping = 0;

    // The groups that have a rank come first.
    while (ranked < summary->grouping.group_count && summary->grouping.groups[ranked].rank > 0)
        ranked++;
    for (int i = 1; i < ranked; i++) {
        Interval best = statistics[0].estimates.interval;
        Interval other = statistics[i].estimates.interval;
        if (other.low <= best.high && best.low <= other.high)
            overlapping++;
    }
    if (ranked < summary->grouping.group_count)
        buffer_printf(&out->notes, "%d of %d configurations have no mean, and so no rank\n",
                      summary->grouping.group_count - ranked, summary->grouping.group_count);
    if (ranked > 1)
        buffer_printf(&out->notes,
                      "the best of %d was picked on %d seed%s, so its mean is optimistic, the more "
                      "so with few seeds; run it on new seeds for a figure to report\n",
                      ranked, statistics[0].sample.count, plural(statistics[0].sample.count));
    if (overlapping > 0)
        buffer_printf(&out->notes, "the 95%% interval of the best overlaps that of %d other%s\n",
                      overlapping, plural(overlapping));
}

// The notes are gathered first, since each format puts them in a place of its own. Nothing is
// printed until the whole text stands, so a failure leaves no half table.
bool summary_print(SummaryOutput out, Error *error) {
    note_unfinished(&out);
    note_race(&out);
    for (int i = 0; i < out.summary->metric_count; i++)
        note_gaps(&out, &out.summary->metrics[i]);
    if (out.is_ranked)
        note_ranking(&out);
    if (out.comparison)
        note_comparison(&out);
    if (out.format == FORMAT_CSV || out.format == FORMAT_JSON)
        summary_write_csv_json(&out);
    else
        summary_write_text(&out);
    bool ok = buffer_check(&out.notes, error) && buffer_check(&out.text, error);
    if (ok)
        fputs(buffer_text(&out.text), stdout);
    if (ok && out.format == FORMAT_CSV)
        print_messages("warning", buffer_text(&out.notes));
    buffer_free(&out.notes);
    buffer_free(&out.text);
    return ok;
}

static bool print_closing(Selection *selection, Error *error) {
    Metric *metrics =
        ARENA_ARRAY(&selection->arena, Metric, selection->archive->study->results.scalar_count);
    if (!arena_check(&selection->arena, error))
        return false;
    Summary summary = {.selection = selection, .metrics = metrics};
    summary.metric_count = summary_default_metrics(selection, metrics);
    bool ok = summary_compute(&summary, error);
    if (ok && summary.grouping.group_count > MAX_CLOSING_ROWS)
        printf("%d configurations; 'drover summary' shows them\n", summary.grouping.group_count);
    else if (ok)
        ok = summary_print((SummaryOutput){.summary = &summary, .is_brief = true}, error);
    summary_free(&summary);
    return ok;
}

bool summary_print_closing(const Archive *archive, const RunTable *table, int count, Error *error) {
    Selection selection;
    bool ok = selection_create(&selection, archive, table, count, error) &&
              print_closing(&selection, error);
    selection_free(&selection);
    return ok;
}

bool summary_print_race_closing(const Archive *archive, Error *error) {
    Selection selection;
    bool ok = selection_create(&selection, archive, &archive->runs, archive->runs.count, error);
    selection.shows_race = true;
    if (ok)
        selection_keep_phase(&selection, PHASE_FRESH);
    ok = ok && print_closing(&selection, error);
    selection_free(&selection);
    return ok;
}
