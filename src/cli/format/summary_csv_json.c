// A summary for programs, with every digit. CSV and JSON have the same columns, which
// docs/statistics.md lists. Scripts rely on their names.
#include "cli/format/summary_format.h"

#include <math.h>
#include <string.h>

#include "cli/format/escape.h"
#include "cli/format/race_format.h"

// JSON names the experiment once at the top. CSV has no such place, so each row names it.
static void begin_row(TextTable *table, const SummaryOutput *out) {
    table_add_row(table);
    if (out->format == FORMAT_CSV)
        table_put_text(table, "experiment", selection_name(out->summary->selection));
}

// Every row needs the same columns, so a metric that is not a level has blanks in the last two.
static void put_statistic(TextTable *table, const Metric *metric, const Statistic *statistic) {
    const Estimates *estimates = &statistic->estimates;
    table_put_number(table, "n", statistic->sample.count);
    table_put_number(table, "mean", estimates->mean);
    table_put_number(table, "standard_error", estimates->standard_error);
    table_put_number(table, "mean_low", estimates->interval.low);
    table_put_number(table, "mean_high", estimates->interval.high);
    table_put_number(table, "median", estimates->median);
    table_put_number(table, "iqm", estimates->iqm);
    table_put_number(table, "iqm_low", statistic->iqm_interval.low);
    table_put_number(table, "iqm_high", statistic->iqm_interval.high);
    table_put_number(table, "reached", metric->scalar < 0 ? (double)statistic->reached : NAN);
    table_put_number(table, "median_seconds_to_level", statistic->median_seconds);
}

// A row for each metric and configuration.
static void add_statistics(SummaryOutput *out) {
    const Summary *summary = out->summary;
    TextTable table = {0};
    for (int m = 0; m < summary->metric_count; m++) {
        for (int g = 0; g < summary->grouping.group_count; g++) {
            const Metric *metric = &summary->metrics[m];
            const Group *group = &summary->grouping.groups[g];
            MeanTimes times = group_mean_times(group);
            begin_row(&table, out);
            summary_put_group(&table, out, group);
            table_put_text(&table, "metric", metric->column.name);
            table_put_number(&table, "done", group->counts[STATUS_DONE]);
            table_put_number(&table, "failed", group->counts[STATUS_FAILED]);
            table_put_number(&table, "pending", group->counts[STATUS_PENDING]);
            put_statistic(&table, metric, summary_at(summary, metric, group));
            table_put_number(&table, "cpu_seconds", times.cpu_seconds);
            table_put_number(&table, "wall_seconds", times.wall_seconds);
            if (summary_is_of_evaluations(out)) {
                const Estimates *original = &summary_at(summary, metric, group)->original;
                table_put_number(&table, "original_mean", original->mean);
                table_put_number(&table, "original_standard_error", original->standard_error);
            }
        }
    }
    summary_add_table(out, &table);
}

static void put_contrast(TextTable *table, const Summary *summary, const Contrast *contrast) {
    const Metric *metric = contrast->metric;
    table_put_text(table, "metric", metric->column.name);
    table_put_number(table, "n", summary_at(summary, metric, contrast->a)->sample.count);
    table_put_number(table, "n_against", summary_at(summary, metric, contrast->b)->sample.count);
    table_put_number(table, "difference", contrast->welch.difference);
    table_put_number(table, "difference_low", contrast->welch.interval.low);
    table_put_number(table, "difference_high", contrast->welch.interval.high);
    table_put_number(table, "improvement", contrast->improvement);
    table_put_number(table, "improvement_low", contrast->improvement_interval.low);
    table_put_number(table, "improvement_high", contrast->improvement_interval.high);
    table_put_number(table, "t", contrast->welch.t);
    table_put_number(table, "degrees_of_freedom", contrast->welch.degrees_of_freedom);
    table_put_number(table, "p", contrast->welch.p);
    table_put_number(table, "p_holm", contrast->adjusted_p);
    table_put_text(table, "verdict", verdict_text(contrast->verdict));
}

// A row for each metric and pair of configurations.
static void add_contrasts(SummaryOutput *out) {
    TextTable table = {0};
    for (int i = 0; out->comparison && i < out->comparison->contrast_count; i++) {
        begin_row(&table, out);
        summary_put_pair(&table, out, &out->comparison->contrasts[i]);
        put_contrast(&table, out->summary, &out->comparison->contrasts[i]);
    }
    summary_add_table(out, &table);
}

// One object with the settings of the bootstrap, both tables and the notes.
static void write_json(SummaryOutput *out) {
    const Summary *summary = out->summary;
    const Archive *archive = summary->selection->archive;
    Buffer *output = &out->text;
    buffer_append_text(output, "{\"experiment\": ");
    escape_json(output, selection_name(out->summary->selection));
    buffer_printf(output,
                  ",\n \"study\": \"%s\", \"study_revision\": %d,\n \"resamples\": %d, "
                  "\"bootstrap_seed\": %llu,\n \"statistics\": ",
                  archive->study->name, archive->revision, summary->bootstrap.resamples,
                  (unsigned long long)summary->bootstrap.seed);
    add_statistics(out);
    buffer_append_text(output, ",\n \"comparisons\": ");
    add_contrasts(out);
    if (summary->selection->shows_race) {
        buffer_append_text(output, ",\n \"race\": ");
        race_write_json(archive, output);
    }
    buffer_append_text(output, ",\n \"notes\": [");
    char *rest = out->notes.data;
    for (int i = 0; rest && *rest; i++) {
        buffer_append_text(output, i > 0 ? ",\n  " : "\n  ");
        escape_json(output, strsep(&rest, "\n"));
    }
    buffer_append_text(output, "]}\n");
}

// A CSV file holds one table, so the comparisons take the place of the statistics.
void summary_write_csv_json(SummaryOutput *out) {
    if (out->format == FORMAT_JSON)
        write_json(out);
    else if (out->comparison)
        add_contrasts(out);
    else
        add_statistics(out);
}
