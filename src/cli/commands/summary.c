// drover summary: prints statistics across seeds for each configuration. This file reads the
// options. The numbers are computed in stats/, and laid out in format/summary_format.c.
#include <stdio.h>
#include <string.h>

#include "cli/common/archive_args.h"
#include "cli/format/race_format.h"
#include "cli/format/summary_format.h"

enum { DEFAULT_RESAMPLES = 10000, MAX_RESAMPLES = 10000000, MAX_WINDOW = 10000 };

// Tells a level such as "reward>=5" from the name of a result.
static bool is_level(const char *text) {
    return text && strpbrk(text, "<=>") != NULL;
}

// Adds a result by its name or, with a window above 0, a level. A metric that is named twice is
// added once, since a repeated test would make Holm's correction stricter.
static bool add_metric(Summary *summary, Metric *metrics, const char *text, int window,
                       Error *error) {
    const Archive *archive = summary->selection->archive;
    Metric metric;
    if (window > 0) {
        if (summary->selection->table != &archive->runs)
            return error_set(error, ERROR_INPUT, "further evaluations have no curves");
        if (!metric_of_level(archive->study, text, window, &metric, &summary->arena, error))
            return false;
    } else if (!metric_of_name(archive->study, text, &metric, error)) {
        return false;
    }
    for (int i = 0; i < summary->metric_count; i++)
        if (strcmp(metrics[i].column.name, metric.column.name) == 0)
            return true;
    metrics[summary->metric_count++] = metric;
    return true;
}

// Collects the metrics of --best, --metric and --reach, or else the study's main ones. That of
// --best comes first, because the ranking goes by the first metric.
static bool read_metrics(const Arguments *arguments, Summary *summary, Error *error) {
    const char *best = arguments_text(arguments, "best");
    OptionValues names = arguments_all(arguments, "metric");
    OptionValues conditions = arguments_all(arguments, "reach");
    int window = 1, levels = conditions.count + (is_level(best) ? 1 : 0);
    int max_metrics = summary->selection->archive->study->results.scalar_count + levels;
    Metric *metrics = ARENA_ARRAY(&summary->arena, Metric, max_metrics);
    if (!arena_check(&summary->arena, error) ||
        !arguments_int(arguments, "smooth", 1, MAX_WINDOW, &window, error))
        return false;
    if (arguments_have(arguments, "smooth") && levels == 0)
        return error_set(error, ERROR_INPUT, "--smooth needs --reach");
    summary->metrics = metrics;
    if (best && !add_metric(summary, metrics, best, is_level(best) ? window : 0, error))
        return error_prefix(error, "--best");
    if (best && !(metrics[0].column.flags & (RESULT_LOWER_IS_BETTER | RESULT_HIGHER_IS_BETTER)))
        return error_set(error, ERROR_INPUT,
                         "--best: neither more nor less of '%s' is better; --metric shows it",
                         best);
    for (int i = 0; i < names.count; i++)
        if (!add_metric(summary, metrics, names.texts[i], 0, error))
            return error_prefix(error, "--metric");
    for (int i = 0; i < conditions.count; i++)
        if (!add_metric(summary, metrics, conditions.texts[i], window, error))
            return error_prefix(error, "--reach");
    if (summary->metric_count == 0)
        summary->metric_count = summary_default_metrics(summary->selection, metrics);
    return true;
}

static bool read_options(const Arguments *arguments, Summary *summary, SummaryOutput *out,
                         Error *error) {
    static const char *const formats[] = {
        [FORMAT_TABLE] = "table",       [FORMAT_CSV] = "csv",     [FORMAT_JSON] = "json",
        [FORMAT_MARKDOWN] = "markdown", [FORMAT_LATEX] = "latex", NULL};
    int format = FORMAT_TABLE, resamples = DEFAULT_RESAMPLES, seed = 1;
    if (!arguments_choice(arguments, "format", formats, &format, error) ||
        !arguments_int(arguments, "resamples", 100, MAX_RESAMPLES, &resamples, error) ||
        !arguments_int(arguments, "bootstrap-seed", 0, INT32_MAX, &seed, error))
        return false;
    out->is_ranked = arguments_have(arguments, "best");
    out->format = (TableFormat)format;
    out->is_brief = arguments_have(arguments, "brief");
    if (out->is_brief && (format == FORMAT_CSV || format == FORMAT_JSON))
        return error_set(error, ERROR_INPUT,
                         "--brief is for the formats table, markdown and latex");
    out->has_race_tables =
        !out->is_brief && !out->is_ranked && !arguments_have(arguments, "metric") &&
        !arguments_have(arguments, "reach") && !arguments_have(arguments, "compare");
    // The brief table shows no bootstrap interval, so it can skip the resampling.
    bool needs_bootstrap = !out->is_brief || arguments_have(arguments, "compare");
    summary->bootstrap = (Bootstrap){needs_bootstrap ? resamples : 0, (uint64_t)seed};
    return read_metrics(arguments, summary, error);
}

// With --race, one table of the race takes the place of the statistics.
static bool print_race_table(const Arguments *arguments, const SummaryOutput *out, Error *error) {
    static const char *const others[] = {"metric", "reach", "best",       "compare",
                                         "brief",  "where", "evaluations"};
    const Selection *selection = out->summary->selection;
    const char *names[RACE_TABLE_COUNT + 1] = {0};
    for (int i = 0; i < RACE_TABLE_COUNT; i++)
        names[i] = race_layouts[i].name;
    int table = 0;
    if (!arguments_choice(arguments, "race", names, &table, error))
        return false;
    for (int i = 0; i < COUNT_OF(others); i++)
        if (arguments_have(arguments, others[i]))
            return error_set(error, ERROR_INPUT, "--race shows a whole table, and takes no --%s",
                             others[i]);
    if (!selection->shows_race)
        return error_set(error, ERROR_INPUT, "'%s' has no %s", selection->archive->path,
                         selection->archive->race ? "record of this experiment's race" : "race");
    Buffer text = {0};
    if (out->format == FORMAT_CSV || out->format == FORMAT_JSON)
        race_write_exact_table(selection->archive, (RaceTable)table, out->format, &text);
    else
        race_write_table(selection->archive, (RaceTable)table, out->format, INT32_MAX, "", &text);
    bool ok = buffer_check(&text, error);
    if (ok)
        printf("%s%s", buffer_text(&text), out->format == FORMAT_JSON ? "\n" : "");
    buffer_free(&text);
    return ok;
}

static bool compute_and_print(const Arguments *arguments, Summary *summary, Error *error) {
    SummaryOutput out = {.summary = summary};
    if (!read_options(arguments, summary, &out, error))
        return false;
    if (arguments_have(arguments, "race"))
        return print_race_table(arguments, &out, error);
    if (!summary_compute(summary, error))
        return false;
    if (out.is_ranked && !summary_rank(summary, error))
        return false;
    Comparison comparison;
    const char *request = arguments_text(arguments, "compare");
    if (request) {
        if (!comparison_create(&comparison, summary, request, error))
            return error_prefix(error, "--compare");
        out.comparison = &comparison;
    }
    return summary_print(out, error);
}

static bool summarise(const Arguments *arguments, const Selection *selection, Error *error) {
    warn_of_unaffected_runs(selection);
    Summary summary = {.selection = selection};
    bool ok = compute_and_print(arguments, &summary, error);
    summary_free(&summary);
    return ok;
}

static bool execute(const Arguments *arguments, Error *error) {
    return execute_on_reportable(arguments, summarise, error);
}

static const Option options[] = {
    {"metric", 0, "NAME", "a result, in place of the study's main ones; may repeat", true},
    {"reach", 0, "CONDITION", "steps until a curve reaches a level: 'reward>=5'; may repeat", true},
    {"smooth", 0, "N", "for --reach: average the curve over N points (default: 1)", false},
    {"best", 0, "METRIC", "rank the configurations by this result, or level as for --reach", false},
    {"compare", 0, "KEY[=VALUE]", "test every two values of KEY, or all against one", false},
    {"race", 0, "TABLE", "stages, rounds, configurations, trials or effects", false},
    ARCHIVE_OPTIONS,
    {"format", 0, "NAME", "table (the default), csv, json, markdown or latex", false},
    {"brief", 0, NULL, "one table of mean and standard error", false},
    {"resamples", 0, "N", "of the bootstrap (default: 10000)", false},
    {"bootstrap-seed", 0, "N", "its seed (default: 1)", false},
};

const Command summary_command = {
    .name = "summary",
    .operands = "ARCHIVE.h5",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Show statistics across seeds, and compare configurations.",
    .details =
        "For each configuration: the mean with its standard error and 95% interval, the median,\n"
        "and the interquartile mean (IQM) with a bootstrap interval. --compare adds the\n"
        "probability of improvement and Welch's test, with Holm's correction over all the tests\n"
        "shown. It also reads a job that is running or was killed.\n"
        "A race is shown first, and its winner is reported on its fresh seeds alone; --race\n"
        "shows one of its tables in place of the statistics.",
    .options = options,
    .option_count = COUNT_OF(options),
    .execute = execute,
};
