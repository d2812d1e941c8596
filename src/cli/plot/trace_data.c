// An archive keeps one row for each episode, and nothing of its course. Traces are therefore
// measured on replays, which makes them available for every archive and costs no space.
#include "cli/plot/trace_data.h"

#include "cli/common/run_args.h"

// Episodes that are replayed for one configuration, and for all together unless they are more.
enum { GROUP_EPISODES = 20, REPORT_EPISODES = 600, MAX_POINTS = 500 };

// One run's sums over its episodes.
typedef struct {
    Buffer sums; // double [points][1 + traces]: the episodes that last so long, then each trace
    int stride;  // frames from one point to the next
    double frame_time;
    const char *time_unit;
} TraceSums;

static bool add_replay(TraceSums *run, const Study *study, const Scene *replay, Error *error) {
    int frames = scene_frame_count(replay);
    size_t width = 1 + (size_t)study->trace_count;
    if (run->stride == 0)
        *run = (TraceSums){.stride = MAX(1, DIVIDE_UP(frames, MAX_POINTS)),
                           .frame_time = replay->frame_time,
                           .time_unit = replay->time_unit};
    size_t points = (size_t)DIVIDE_UP(frames, run->stride);
    while (BUFFER_COUNT(&run->sums, double) < points * width && !run->sums.failed)
        buffer_append(&run->sums, &(double){0}, sizeof(double));
    if (run->sums.failed)
        return error_out_of_memory(error);
    for (size_t point = 0; point < points; point++) {
        double *row = BUFFER_ITEMS(&run->sums, double) + point * width;
        row[0]++;
        for (int i = 0; i < study->trace_count; i++)
            row[1 + i] += study->traces[i].measure(replay, (int)point * run->stride);
    }
    return true;
}

static void put_run(PlotData *data, const Selection *selection, const Entry *entry, int episodes) {
    const Study *study = selection->archive->study;
    episodes = MIN(episodes, study->estimate(entry_config(selection->table, entry)).episodes);
    TraceSums run = {0};
    Error error;
    bool ok = true;
    for (int episode = 0; episode < episodes && ok; episode++) {
        Scene replay = {0};
        ok = draw_run(selection, entry, NULL, episode, &replay, &error) &&
             add_replay(&run, study, &replay, &error);
        scene_free(&replay);
    }
    plot_data_open(data, NULL, '{');
    if (ok) {
        plot_data_number(data, "episodes", episodes);
        plot_data_number(data, "interval", run.stride * run.frame_time);
        plot_data_text(data, "time_unit", run.time_unit);
        plot_data_doubles(data, "sums", BUFFER_ITEMS(&run.sums, double),
                          (int)BUFFER_COUNT(&run.sums, double));
    } else {
        plot_data_text(data, "problem", error.message);
    }
    plot_data_close(data, '}');
    buffer_free(&run.sums);
}

// The episodes are dealt evenly to the runs that are done, and each run replays its first ones.
static void put_group(PlotData *data, const Selection *selection, const Group *group,
                      int episodes) {
    int done = 0;
    for (int i = 0; i < group->count; i++)
        done += group->entries[i]->status == STATUS_DONE;
    int runs = MIN(done, episodes);
    plot_data_open(data, NULL, '[');
    for (int i = 0, left = runs; left > 0; i++) {
        if (group->entries[i]->status == STATUS_DONE) {
            put_run(data, selection, group->entries[i], episodes / runs);
            left--;
        }
    }
    plot_data_close(data, ']');
}

void trace_data_put(PlotData *data, const Summary *summary) {
    const Study *study = summary->selection->archive->study;
    const Grouping *grouping = &summary->grouping;
    if (study->trace_count == 0 || grouping->group_count == 0)
        return;
    plot_data_open(data, "traces", '{');
    plot_data_open(data, "columns", '[');
    for (int i = 0; i < study->trace_count; i++)
        plot_data_column(data, &study->traces[i].column);
    plot_data_close(data, ']');
    int episodes = CLAMP(REPORT_EPISODES / grouping->group_count, 1, GROUP_EPISODES);
    plot_data_open(data, "groups", '[');
    for (int i = 0; i < grouping->group_count; i++)
        put_group(data, summary->selection, &grouping->groups[i], episodes);
    plot_data_close(data, ']');
    plot_data_close(data, '}');
}
