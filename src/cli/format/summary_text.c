// A summary for people, as aligned text, Markdown or LaTeX. An overview of the runs comes first,
// then a table for each metric, a table of comparisons for each metric, and the notes. Numbers are
// rounded to the digits that their uncertainty supports.
//
// The brief form, with which every job ends, looks like this:
//
//     sweep (toy): 8 of 8 runs done; mean ± standard error
//     gain  done       score  eval_length_mean
//        1     4   6.1 ± 1.0      94.58 ± 0.83
//        2     4  14.1 ± 1.0      86.58 ± 0.83
#include "cli/format/summary_format.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "cli/format/cells.h"
#include "cli/format/race_format.h"

enum { MAX_RACE_ROWS = 20 };

static void put_interval(TextTable *table, Interval interval, double uncertainty) {
    if (isnan(interval.low))
        table_put_blank(table, "95% interval");
    else
        table_printf(table, "95% interval", "[%s, %s]", rounded(interval.low, uncertainty).text,
                     rounded(interval.high, uncertainty).text);
}

static void put_mean(TextTable *table, const char *column, const Estimates *estimates) {
    table_put_mean(table, column, estimates->mean, estimates->standard_error);
}

// Times vary from run to run, so they are rounded as if they were uncertain by a tenth.
static void put_seconds(TextTable *table, const char *column, double seconds) {
    table_put_rounded(table, column, seconds, seconds / 10);
}

// Writes the heading and frees its text.
static void add_heading(SummaryOutput *out, Buffer *text) {
    table_write_line(out->format, true, buffer_text(text), &out->text);
    out->text.failed |= text->failed;
    buffer_free(text);
}

// Appends a title such as "eval_length_mean (steps), lower is better".
static void describe_metric(const Metric *metric, Buffer *text) {
    const ResultColumn *column = &metric->column;
    buffer_append_text(text, column->name);
    if (column->unit && metric->scalar >= 0)
        buffer_printf(text, " (%s)", column->unit);
    if (metric->window > 1)
        buffer_printf(text, " (mean of %d points)", metric->window);
    if (column->flags & (RESULT_LOWER_IS_BETTER | RESULT_HIGHER_IS_BETTER))
        buffer_printf(text, ", %s is better",
                      column->flags & RESULT_LOWER_IS_BETTER ? "lower" : "higher");
}

// A row for each configuration, with its counts of runs and their mean times. With --brief this is
// the only table of statistics, so it has the means in place of the times.
static void add_overview(SummaryOutput *out) {
    const Summary *summary = out->summary;
    const Selection *selection = summary->selection;
    StatusCounts statuses = selection_status_counts(selection);
    Buffer title = {0};
    buffer_printf(&title, "%s (%s): %d of %d %s done%s", selection_name(out->summary->selection),
                  selection->archive->study->name, statuses.counts[STATUS_DONE], selection->count,
                  summary_is_of_evaluations(out) ? "evaluations" : "runs",
                  out->is_brief ? "; mean ± standard error" : "");
    add_heading(out, &title);
    TextTable table = {0};
    for (int g = 0; g < summary->grouping.group_count; g++) {
        const Group *group = &summary->grouping.groups[g];
        table_add_row(&table);
        summary_put_group(&table, out, group);
        table_put_number(&table, "done", group->counts[STATUS_DONE]);
        if (!out->is_brief || statuses.counts[STATUS_FAILED] > 0)
            table_put_number(&table, "failed", group->counts[STATUS_FAILED]);
        if (!out->is_brief || statuses.counts[STATUS_PENDING] > 0)
            table_put_number(&table, "pending", group->counts[STATUS_PENDING]);
        for (int m = 0; out->is_brief && m < summary->metric_count; m++) {
            const Statistic *statistic = summary_at(summary, &summary->metrics[m], group);
            put_mean(&table, summary->metrics[m].column.name, &statistic->estimates);
            if (summary_is_of_evaluations(out))
                put_mean(&table, "original", &statistic->original);
        }
        if (!out->is_brief) {
            put_seconds(&table, "CPU s per run", group_mean_times(group).cpu_seconds);
            put_seconds(&table, "wall s per run", group_mean_times(group).wall_seconds);
        }
    }
    summary_add_table(out, &table);
}

// All numbers of a row are rounded by the standard error of its mean, so they show the same digits.
static void put_statistic(TextTable *table, const SummaryOutput *out, const Metric *metric,
                          const Statistic *statistic) {
    const Estimates *estimates = &statistic->estimates;
    double error = estimates->standard_error;
    table_put_number(table, "n", statistic->sample.count);
    if (metric->scalar < 0)
        table_put_number(table, "reached", statistic->reached);
    put_mean(table, "mean ± s.e.", estimates);
    put_interval(table, estimates->interval, error);
    table_put_rounded(table, "median", estimates->median, error);
    table_put_rounded(table, "IQM", estimates->iqm, error);
    put_interval(table, statistic->iqm_interval, error);
    if (metric->scalar < 0)
        put_seconds(table, "median s", statistic->median_seconds);
    if (summary_is_of_evaluations(out))
        put_mean(table, "original", &statistic->original);
}

// The table of one metric, with a row for each configuration.
static void add_metric(SummaryOutput *out, const Metric *metric) {
    const Grouping *grouping = &out->summary->grouping;
    Buffer title = {0};
    describe_metric(metric, &title);
    add_heading(out, &title);
    TextTable table = {0};
    for (int i = 0; i < grouping->group_count; i++) {
        table_add_row(&table);
        summary_put_group(&table, out, &grouping->groups[i]);
        put_statistic(&table, out, metric, summary_at(out->summary, metric, &grouping->groups[i]));
    }
    summary_add_table(out, &table);
}

static void put_p(TextTable *table, const char *column, double p) {
    if (isnan(p))
        table_put_blank(table, column);
    else if (p < 1e-4)
        table_printf(table, column, "< 0.0001");
    else
        table_printf(table, column, "%.4f", p);
}

// A probability is shown with two decimals, as if its uncertainty were 0.1.
static void put_contrast(TextTable *table, const Contrast *contrast) {
    const Welch *welch = &contrast->welch;
    // A 95% interval is about four standard errors wide, which is near enough for rounding.
    double error = (welch->interval.high - welch->interval.low) / 4;
    bool has_direction =
        contrast->metric->column.flags & (RESULT_LOWER_IS_BETTER | RESULT_HIGHER_IS_BETTER);
    table_put_rounded(table, "difference", welch->difference, error);
    put_interval(table, welch->interval, error);
    table_put_rounded(table, has_direction ? "P(better)" : "P(higher)", contrast->improvement, 0.1);
    put_interval(table, contrast->improvement_interval, 0.1);
    put_p(table, "p (Welch)", welch->p);
    put_p(table, "p (Holm)", contrast->adjusted_p);
    table_put_text(table, "verdict", verdict_text(contrast->verdict));
}

// The table of comparisons in one metric. `contrasts` points to the first of its pairs.
static void add_contrasts(SummaryOutput *out, const Contrast *contrasts) {
    Buffer title = {0};
    buffer_printf(&title, "%s compared in ", out->comparison->key->name);
    describe_metric(contrasts->metric, &title);
    add_heading(out, &title);
    TextTable table = {0};
    for (int i = 0; i < out->comparison->pair_count; i++) {
        table_add_row(&table);
        summary_put_pair(&table, out, &contrasts[i]);
        put_contrast(&table, &contrasts[i]);
    }
    summary_add_table(out, &table);
}

void summary_write_text(SummaryOutput *out) {
    const Comparison *comparison = out->comparison;
    if (out->format == FORMAT_LATEX)
        buffer_append_text(&out->text, "% Needs \\usepackage{booktabs}\n");
    const Selection *selection = out->summary->selection;
    if (selection->shows_race)
        race_write_outcome(selection->archive, out->format, &out->text);
    const RaceTable race_tables[] = {RACE_ROUNDS, RACE_ENTRANTS, RACE_EFFECTS};
    for (int i = 0; selection->shows_race && out->has_race_tables && i < COUNT_OF(race_tables); i++)
        race_write_table(selection->archive, race_tables[i], out->format, MAX_RACE_ROWS,
                         "--race configurations", &out->text);
    if (selection->count > 0)
        add_overview(out);
    for (int i = 0; !out->is_brief && i < out->summary->metric_count; i++)
        add_metric(out, &out->summary->metrics[i]);
    for (int i = 0; comparison && i < comparison->contrast_count; i += comparison->pair_count)
        add_contrasts(out, &comparison->contrasts[i]);
    char *rest = out->notes.data;
    if (rest && out->format == FORMAT_TABLE)
        buffer_append_text(&out->text, "\n");
    while (rest && *rest)
        table_write_line(out->format, false, strsep(&rest, "\n"), &out->text);
}
