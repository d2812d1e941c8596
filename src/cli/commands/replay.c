// drover replay: simulates an evaluation episode again, and shows it as a web page, a GIF or a
// table of trajectories. Tables are written in C, and the Python package draws the other two.
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/hash.h"
#include "cli/common/run_args.h"
#include "cli/format/messages.h"
#include "cli/format/trajectories.h"
#include "cli/plot/plotter.h"

typedef enum { REPLAY_HTML, REPLAY_GIF, REPLAY_CSV, REPLAY_TXT } ReplayFormat;

static const char *const formats[] = {"html", "gif", "csv", "txt", NULL};

typedef struct {
    const Selection *selection;
    const Entry *entry;
    char id[HASH_TEXT_SIZE];
    int format, episode;
    int frames, width; // 0: as Python sees fit
    Buffer path;       // empty for standard output
    Scene scene;
} Replay;

static bool is_table(const Replay *replay) {
    return replay->format == REPLAY_CSV || replay->format == REPLAY_TXT;
}

// --format decides. Without it, the ending of the output does, and without that the default stays.
static bool read_format(const Arguments *arguments, int *format, Error *error) {
    const char *path = arguments_text(arguments, "output");
    if (!path || arguments_have(arguments, "format"))
        return arguments_choice(arguments, "format", formats, format, error);
    const char *dot = strrchr(path, '.');
    for (int i = 0; dot && formats[i]; i++) {
        if (strcasecmp(dot + 1, formats[i]) == 0) {
            *format = i;
            return true;
        }
    }
    return error_set(error, ERROR_INPUT,
                     "'%.400s' does not end in .html, .gif, .csv or .txt; choose one with --format",
                     path);
}

// Checks that the run can be replayed, reads the options, and chooses the path of the output.
static bool read_options(const Arguments *arguments, Replay *replay, Error *error) {
    const Archive *archive = replay->selection->archive;
    int episodes = replay->entry->location.episodes;
    hash_format(entry_run(archive, replay->entry)->id, replay->id);
    if (!archive->study->replay)
        return error_set(error, ERROR_INPUT, "the study '%s' has no replays", archive->study->name);
    if (episodes == 0)
        return error_set(error, ERROR_INPUT, "run %s has no evaluation episodes", replay->id);
    if (!read_format(arguments, &replay->format, error) ||
        !arguments_int(arguments, "episode", 0, episodes - 1, &replay->episode, error) ||
        !arguments_int(arguments, "frames", 2, 100000, &replay->frames, error) ||
        !arguments_int(arguments, "width", 200, 4000, &replay->width, error))
        return false;
    if (is_table(replay) && (replay->frames > 0 || replay->width > 0))
        return error_set(error, ERROR_INPUT, "--frames and --width are for html and gif");
    if (is_table(replay) && !arguments_have(arguments, "output"))
        return true;
    char suffix[48];
    snprintf(suffix, sizeof suffix, "-%.8s-%d.%s", replay->id, replay->episode,
             formats[replay->format]);
    return choose_output_path(arguments, archive, suffix, &replay->path, error);
}

// Writes the table to the output file or, without one, to standard output.
static bool write_table(const Replay *replay, Error *error) {
    Buffer table = {0};
    bool ok = replay->format == REPLAY_CSV ? trajectories_as_csv(&replay->scene, &table, error)
                                           : trajectories_for_pedpy(&replay->scene, &table, error);
    if (ok && replay->path.size > 0)
        ok = write_output_file(replay->path.data, &table, error);
    else if (ok && fputs(table.data, stdout) < 0)
        ok = stdout_error(error);
    buffer_free(&table);
    return ok;
}

// Sends the scene to the plotter, with what it needs for the caption.
static bool draw(const Replay *replay, const Path *python, Error *error) {
    const RunKey *key = &replay->entry->key;
    PlotData data = {0};
    plot_data_open(&data, NULL, '{');
    plot_data_bytes(&data, "output", buffer_text(&replay->path));
    plot_data_text(&data, "format", formats[replay->format]);
    plot_data_number(&data, "frames", replay->frames);
    plot_data_number(&data, "width", replay->width);
    plot_data_text(&data, "name", selection_name(replay->selection));
    plot_data_text(&data, "run", replay->id);
    plot_data_number(&data, "seed", (double)key->seed);
    plot_data_number(&data, "episode", replay->episode);
    plot_data_bytes(&data, "settings", key->settings);
    plot_data_bytes(&data, "overrides", key->overrides ? key->overrides : "");
    plot_data_scene(&data, "scene", &replay->scene);
    plot_data_close(&data, '}');
    bool ok = plotter_draw(python, "replay", &data, error);
    plot_data_free(&data);
    return ok;
}

static bool simulate_and_show(const Arguments *arguments, Replay *replay, Error *error) {
    if (!read_options(arguments, replay, error))
        return false;
    // Python is looked for first, so that nobody waits for a simulation that cannot be drawn.
    Path python;
    if (!is_table(replay) && !plotter_find(&python, error))
        return false;
    if (!draw_run(replay->selection, replay->entry, NULL, replay->episode, &replay->scene, error))
        return false;
    if (!arguments_have(arguments, "run"))
        fprintf(stderr, "drover: replaying run %s\n", replay->id);
    if (is_table(replay))
        return write_table(replay, error);
    return draw(replay, &python, error);
}

static bool replay_one(const Arguments *arguments, const Selection *selection, Error *error) {
    Replay replay = {.selection = selection, .entry = choose_run(arguments, selection, error)};
    if (!replay.entry)
        return false;
    bool ok = simulate_and_show(arguments, &replay, error);
    scene_free(&replay.scene);
    buffer_free(&replay.path);
    return ok;
}

static bool execute(const Arguments *arguments, Error *error) {
    return execute_on_selection(arguments, replay_one, error);
}

static const Option options[] = {
    RUN_OPTIONS,
    {"episode", 0, "N", "which evaluation episode, from 0 (default: 0)", false},
    {"output", 'o', "FILE", "where to write; its ending gives the format", false},
    {"format", 0, "NAME", "html (the default), gif, csv or txt", false},
    {"frames", 0, "N", "show at most this many (default: 200 in a GIF, 2500 on a page)", false},
    {"width", 0, "PIXELS", "of the picture (default: 480 in a GIF, 720 on a page)", false},
};

const Command replay_command = {
    .name = "replay",
    .operands = "ARCHIVE.h5",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Simulate an evaluation episode again, and show it.",
    .details =
        "html is a page with play, pause and a slider; it and gif need the Python package, and\n"
        "go beside the archive unless -o is given. csv is a row per agent and frame, on\n"
        "standard output unless -o is given. txt is the same as the text that PedPy opens, for a\n"
        "study that measures in metres and seconds.",
    .options = options,
    .option_count = COUNT_OF(options),
    .execute = execute,
};
