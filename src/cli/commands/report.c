// drover report: a page and its figures, from an archive.
#include "cli/common/run_args.h"
#include "cli/plot/plotter.h"
#include "cli/plot/report_data.h"

enum { DEFAULT_PICTURES = 6, MAX_PICTURES = 100, DEFAULT_POINTS = 100 };

static void put_repeated(PlotData *data, const Arguments *arguments, const char *name) {
    OptionValues values = arguments_all(arguments, name);
    plot_data_open(data, name, '[');
    for (int i = 0; i < values.count; i++)
        plot_data_bytes(data, NULL, values.texts[i]);
    plot_data_close(data, ']');
}

static void put_options(PlotData *data, const Arguments *arguments) {
    const char *given = arguments_text(arguments, "output");
    bool of_evaluations = arguments_have(arguments, "evaluations");
    Buffer default_path = {0};
    append_archive_stem(arguments, &default_path);
    buffer_append_text(&default_path, of_evaluations ? "-evaluations-report" : "-report");
    data->json.failed |= default_path.failed;
    plot_data_bytes(data, "output", given ? given : buffer_text(&default_path));
    plot_data_number(data, "of_evaluations", of_evaluations);
    put_repeated(data, arguments, "reference");
    put_repeated(data, arguments, "colour");
    put_repeated(data, arguments, "where");
    buffer_free(&default_path);
}

static bool summarise_scalars(Summary *summary, Error *error) {
    const Study *study = summary->selection->archive->study;
    Metric *metrics = ARENA_ARRAY(&summary->arena, Metric, study->results.scalar_count);
    if (!arena_check(&summary->arena, error))
        return false;
    for (int i = 0; i < study->results.scalar_count; i++)
        metrics[i] = metric_of_scalar(study, i);
    summary->metrics = metrics;
    summary->metric_count = study->results.scalar_count;
    return summary_compute(summary, error);
}

static bool report(const Arguments *arguments, const Selection *selection, Error *error) {
    int pictures = DEFAULT_PICTURES, points = DEFAULT_POINTS;
    Path python;
    if (!arguments_int(arguments, "pictures", 0, MAX_PICTURES, &pictures, error) ||
        !arguments_int(arguments, "points", 1, INT32_MAX, &points, error) ||
        !plotter_find(&python, error))
        return false;
    warn_of_unaffected_runs(selection);
    Summary summary = {.selection = selection};
    PlotData data = {0};
    plot_data_open(&data, NULL, '{');
    put_options(&data, arguments);
    plot_data_number(&data, "points", points);
    bool ok =
        summarise_scalars(&summary, error) && report_data_put(&data, &summary, pictures, error);
    plot_data_close(&data, '}');
    ok = ok && plotter_draw(&python, "report", &data, error);
    plot_data_free(&data);
    summary_free(&summary);
    return ok;
}

static bool execute(const Arguments *arguments, Error *error) {
    return execute_on_reportable(arguments, report, error);
}

static const Option options[] = {
    {"output", 'o', "FOLDER", "where to write (default: ARCHIVE-report)", false},
    {"reference", 0, "FILE.csv", "published curves to lay over these; may repeat", true},
    {"colour", 0, "KEY", "a parameter to show by colour, not by panel; may repeat", true},
    {"points", 0, "N", "average a longer curve down to this many (default: 100)", false},
    {"pictures", 0, "N", "configurations in each of the study's pictures (default: 6)", false},
    ARCHIVE_OPTIONS,
};

const Command report_command = {
    .name = "report",
    .operands = "ARCHIVE.h5",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Write a page of figures and tables about an archive.",
    .details =
        "The folder gets index.html, which stands alone, and each figure as PDF, SVG and PNG.\n"
        "Drawing needs the Python package. It also reads a job that is running or was killed.",
    .options = options,
    .option_count = COUNT_OF(options),
    .execute = execute,
};
