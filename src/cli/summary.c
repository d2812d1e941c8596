// drover summary: statistics across seeds, per configuration.
#include "cli/reading.h"
#include "cli/summary_page.h"

enum { USUAL_RESAMPLES = 10000, MOST_RESAMPLES = 10000000, WIDEST_WINDOW = 10000 };

static bool read_levels(const Arguments *arguments, Summary *summary, Metric *metrics,
                        Error *error) {
    const Archive *archive = summary->selection->archive;
    int window = 1;
    if (!arguments_int(arguments, "smooth", 1, WIDEST_WINDOW, &window, error))
        return false;
    if (arguments_have(arguments, "smooth") && !arguments_have(arguments, "reach"))
        return error_set(error, ERROR_INPUT, "--smooth needs --reach");
    if (arguments_have(arguments, "reach") && summary->selection->table != &archive->runs)
        return error_set(error, ERROR_INPUT, "--reach: further evaluations have no curves");
    const char *text;
    for (int i = 0; (text = arguments_text_at(arguments, "reach", i)); i++)
        if (!metric_of_level(archive->study, text, window, &metrics[summary->metric_count++],
                             &summary->arena, error))
            return error_prefix(error, "--reach");
    return true;
}

// A result that is named twice would be tested twice.
static bool read_metrics(const Arguments *arguments, Summary *summary, Error *error) {
    const Study *study = summary->selection->archive->study;
    int scalars = study->results.scalar_count;
    Metric *metrics =
        ARENA_ARRAY(&summary->arena, Metric, scalars + arguments_count(arguments, "reach"));
    bool *is_named = ARENA_ARRAY(&summary->arena, bool, scalars);
    if (!arena_check(&summary->arena, error))
        return false;
    summary->metrics = metrics;
    const char *name;
    for (int i = 0; (name = arguments_text_at(arguments, "metric", i)); i++) {
        Metric metric;
        if (!metric_of_name(study, name, &metric, error))
            return error_prefix(error, "--metric");
        if (!is_named[metric.scalar])
            metrics[summary->metric_count++] = metric;
        is_named[metric.scalar] = true;
    }
    if (summary->metric_count == 0 && !arguments_have(arguments, "reach"))
        summary->metric_count = summary_usual_metrics(summary->selection, metrics);
    return read_levels(arguments, summary, metrics, error);
}

static bool read_options(const Arguments *arguments, Summary *summary, Page *page, Error *error) {
    static const char *const formats[] = {
        [FORMAT_TABLE] = "table",       [FORMAT_CSV] = "csv",     [FORMAT_JSON] = "json",
        [FORMAT_MARKDOWN] = "markdown", [FORMAT_LATEX] = "latex", NULL};
    int format = FORMAT_TABLE, resamples = USUAL_RESAMPLES, seed = 1;
    bool ok = arguments_choice(arguments, "format", formats, &format, error) &&
              arguments_int(arguments, "resamples", 100, MOST_RESAMPLES, &resamples, error) &&
              arguments_int(arguments, "bootstrap-seed", 0, INT32_MAX, &seed, error);
    page->format = (SheetFormat)format;
    page->is_brief = arguments_have(arguments, "brief");
    if (ok && page->is_brief && (format == FORMAT_CSV || format == FORMAT_JSON))
        return error_set(error, ERROR_INPUT,
                         "--brief is for the formats table, markdown and latex");
    bool needs_bootstrap = !page->is_brief || arguments_have(arguments, "compare");
    summary->bootstrap = (Bootstrap){needs_bootstrap ? resamples : 0, (uint64_t)seed};
    return ok && read_metrics(arguments, summary, error);
}

static bool summarise(const Arguments *arguments, const Selection *selection, Error *error) {
    const char *request = arguments_text(arguments, "compare");
    Summary summary = {.selection = selection};
    Comparison comparison;
    Page page = {.summary = &summary, .comparison = request ? &comparison : NULL};
    bool ok = read_options(arguments, &summary, &page, error) && summary_compute(&summary, error) &&
              (!request || comparison_create(&comparison, &summary, request, error) ||
               error_prefix(error, "--compare")) &&
              page_print(page, error);
    summary_free(&summary);
    return ok;
}

static bool execute(const Arguments *arguments, Error *error) {
    return reading_execute(arguments, summarise, error);
}

static const Option options[] = {
    {"metric", 0, "NAME", "a result, in place of the study's main ones; may repeat", true},
    {"reach", 0, "CONDITION", "steps until a curve reaches a level: 'reward>=5'; may repeat", true},
    {"smooth", 0, "N", "for --reach: average the curve over N points (default: 1)", false},
    {"compare", 0, "KEY[=VALUE]", "test every two values of KEY, or all against one", false},
    READING_OPTIONS,
    {"format", 0, "NAME", "table (the default), csv, json, markdown or latex", false},
    {"brief", 0, NULL, "one table of mean and standard error", false},
    {"resamples", 0, "N", "of the bootstrap (default: 10000)", false},
    {"bootstrap-seed", 0, "N", "its seed (default: 1)", false},
};

const Command summary_command = {
    .name = "summary",
    .operands = "ARCHIVE.h5",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "Show statistics across seeds, and compare configurations.",
    .details =
        "For each configuration: the mean with its standard error and 95% interval, the median,\n"
        "and the interquartile mean (IQM) with a bootstrap interval. --compare adds the\n"
        "probability of improvement and Welch's test, with Holm's correction over all the tests\n"
        "shown. It also reads a job that is running or was killed.",
    .options = options,
    .option_count = COUNT_OF(options),
    .execute = execute,
};
