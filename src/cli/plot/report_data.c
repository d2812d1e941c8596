#include "cli/plot/report_data.h"

#include <string.h>

#include "base/hash.h"
#include "base/version.h"
#include "cli/common/run_args.h"
#include "cli/format/race_format.h"
#include "cli/plot/trace_data.h"

static void put_id(PlotData *data, const char *key, uint64_t id) {
    char text[HASH_TEXT_SIZE];
    hash_format(id, text);
    plot_data_text(data, key, text);
}

static void put_columns(PlotData *data, const char *key, const ResultColumn *columns, int count) {
    plot_data_open(data, key, '[');
    for (int i = 0; i < count; i++)
        plot_data_column(data, &columns[i]);
    plot_data_close(data, ']');
}

static void put_archive(PlotData *data, const Selection *selection) {
    const Archive *archive = selection->archive;
    const Study *study = archive->study;
    const ResultLayout *layout = &study->results;
    plot_data_text(data, "archive", archive->path);
    plot_data_text(data, "study", study->name);
    plot_data_text(data, "summary", study->summary);
    plot_data_number(data, "revision", archive->revision);
    plot_data_text(data, "step_unit", study->step_unit);
    plot_data_text(data, "version", version_number);
    plot_data_text(data, "commit", version_commit);
    plot_data_bytes(data, "warnings", buffer_text(&archive->warnings));
    put_columns(data, "scalars", layout->scalars, layout->scalar_count);
    put_columns(data, "curves", layout->curves, layout->curve_count);
    put_columns(data, "episodes", layout->episodes, layout->episode_count);
    plot_data_open(data, "experiments", '[');
    const Experiment *experiments =
        selection->experiment ? selection->experiment : archive->experiments;
    for (int i = 0; i < (selection->experiment ? 1 : archive->experiment_count); i++) {
        plot_data_open(data, NULL, '{');
        plot_data_text(data, "name", experiments[i].name);
        plot_data_bytes(data, "text", experiments[i].text);
        plot_data_bytes(data, "overrides", experiments[i].overrides);
        plot_data_close(data, '}');
    }
    plot_data_close(data, ']');
}

// Null where the parameter has no effect.
static void put_value(PlotData *data, const char *key, const Param *param, const void *config) {
    Buffer text = {0};
    param_format(param, config, &text);
    data->json.failed |= text.failed;
    plot_data_text(data, key, param_applies(param, config) ? buffer_text(&text) : NULL);
    buffer_free(&text);
}

static void put_provenance(PlotData *data, const Provenance *provenance) {
    plot_data_open(data, "provenance", '{');
    plot_data_text(data, "host", provenance->host);
    plot_data_text(data, "cpu", provenance->cpu);
    plot_data_text(data, "simd", provenance->simd);
    plot_data_text(data, "job", provenance->job);
    plot_data_text(data, "version", provenance->version);
    plot_data_text(data, "commit", provenance->commit);
    plot_data_text(data, "libraries", provenance->libraries);
    plot_data_close(data, '}');
}

static void put_results(PlotData *data, const Results *results) {
    const ResultLayout *layout = results->layout;
    plot_data_doubles(data, "step", results->step, results->points);
    plot_data_doubles(data, "elapsed", results->elapsed, results->points);
    plot_data_doubles(data, "curves", results->curves, layout->curve_count * results->points);
    plot_data_open(data, "episodes", '{');
    for (int i = 0; i < layout->episode_count; i++)
        plot_data_doubles(data, layout->episodes[i].name, results_episode_column(results, i),
                          results->episodes);
    plot_data_close(data, '}');
}

static bool put_run(PlotData *data, const Archive *archive, const Entry *entry, Error *error) {
    plot_data_open(data, NULL, '{');
    put_id(data, "id", entry_run(archive, entry)->id);
    plot_data_number(data, "seed", (double)entry->key.seed);
    plot_data_text(data, "status", status_name(entry->status));
    plot_data_text(data, "message", entry->message);
    plot_data_number(data, "cpu_seconds", entry->cpu_seconds);
    plot_data_number(data, "wall_seconds", entry->wall_seconds);
    plot_data_number(data, "started", entry->started);
    plot_data_number(data, "ended", entry->ended);
    plot_data_number(data, "rank", entry->rank);
    plot_data_doubles(data, "scalars", entry->scalars, archive->study->results.scalar_count);
    put_provenance(data, &entry->provenance);
    if (entry->status == STATUS_DONE) {
        Results results;
        if (!archive_load(archive, entry, LOAD_ALL, &results, error))
            return false;
        put_results(data, &results);
        results_free(&results);
    }
    plot_data_close(data, '}');
    return true;
}

static void put_estimates(PlotData *data, const Summary *summary, const Group *group) {
    plot_data_open(data, "estimates", '[');
    for (int i = 0; i < summary->metric_count; i++) {
        const Estimates *estimates = &summary_at(summary, &summary->metrics[i], group)->estimates;
        plot_data_open(data, NULL, '{');
        plot_data_number(data, "mean", estimates->mean);
        plot_data_number(data, "error", estimates->standard_error);
        plot_data_number(data, "low", estimates->interval.low);
        plot_data_number(data, "high", estimates->interval.high);
        plot_data_close(data, '}');
    }
    plot_data_close(data, ']');
}

static bool put_group(PlotData *data, const Summary *summary, const Group *group, Error *error) {
    const Archive *archive = summary->selection->archive;
    const Study *study = archive->study;
    const Grouping *grouping = &summary->grouping;
    plot_data_open(data, NULL, '{');
    plot_data_open(data, "parameters", '{');
    for (int i = 0; i < study->param_count; i++)
        put_value(data, study->params[i].name, &study->params[i], group->config);
    for (const Factor *factor = grouping->factors;
         factor < grouping->factors + grouping->factor_count; factor++)
        if (factor->of_training)
            put_value(data, factor->name, factor->param, group->trained);
    plot_data_close(data, '}');
    put_estimates(data, summary, group);
    plot_data_open(data, "runs", '[');
    for (int i = 0; i < group->count; i++)
        if (!put_run(data, archive, group->entries[i], error))
            return false;
    plot_data_close(data, ']');
    plot_data_close(data, '}');
    return true;
}

// The first done run, so that nobody chooses the prettiest; NULL if the view is not for this group.
static const Entry *run_to_draw(const StudyView *view, const Group *group) {
    for (int i = 0; i < group->count; i++)
        if (group->entries[i]->status == STATUS_DONE)
            return !view->applies || view->applies(group->config) ? group->entries[i] : NULL;
    return NULL;
}

// A picture that cannot be drawn leaves its reason, and the rest of the report stands.
static void put_picture(PlotData *data, const Summary *summary, const StudyView *view, int group) {
    const Entry *entry = run_to_draw(view, &summary->grouping.groups[group]);
    Scene scene = {0};
    Error error;
    plot_data_open(data, NULL, '{');
    plot_data_number(data, "group", group);
    plot_data_number(data, "seed", (double)entry->key.seed);
    if (draw_run(summary->selection, entry, view, 0, &scene, &error))
        plot_data_scene(data, "scene", &scene);
    else
        plot_data_text(data, "problem", error.message);
    plot_data_close(data, '}');
    scene_free(&scene);
}

// Where there are too many configurations, those shown are spread evenly over the plan.
static void put_view(PlotData *data, const Summary *summary, const StudyView *view,
                     int max_pictures) {
    const Grouping *grouping = &summary->grouping;
    int64_t count = 0, seen = 0, shown = 0;
    for (int i = 0; i < grouping->group_count; i++)
        count += run_to_draw(view, &grouping->groups[i]) != NULL;
    int64_t wanted = MIN(count, max_pictures);
    plot_data_open(data, NULL, '{');
    plot_data_text(data, "name", view->name);
    plot_data_text(data, "title", view->title);
    plot_data_number(data, "configurations", (double)count);
    plot_data_open(data, "pictures", '[');
    for (int i = 0; i < grouping->group_count && shown < wanted; i++) {
        if (run_to_draw(view, &grouping->groups[i]) &&
            seen++ == shown * (count - 1) / MAX(wanted - 1, 1)) {
            put_picture(data, summary, view, i);
            shown++;
        }
    }
    plot_data_close(data, ']');
    plot_data_close(data, '}');
}

static bool is_effect_of(const RaceRecord *race, const Param *param) {
    for (int i = 0; i < race->counts[RACE_EFFECTS]; i++)
        if (strcmp(race_effect_rows(race)[i].parameter, param->name) == 0)
            return true;
    return false;
}

// The race's tables go as in `drover summary --format json`.
static void put_race(PlotData *data, const Selection *selection) {
    const Archive *archive = selection->archive;
    plot_data_number(data, "dropped", selection->dropped_count);
    plot_data_number(data, "chosen_on", selection->chosen_on_count);
    if (!selection->shows_race)
        return;
    Buffer json = {0};
    race_write_json(archive, &json);
    data->json.failed |= json.failed;
    plot_data_bytes(data, "race", buffer_text(&json));
    buffer_free(&json);
    plot_data_open(data, "race_parameters", '[');
    for (int i = 0; i < archive->race->table.configuration_count; i++) {
        plot_data_open(data, NULL, '{');
        for (const Param *param = archive->study->params;
             param < archive->study->params + archive->study->param_count; param++)
            if (is_effect_of(archive->race, param))
                put_value(data, param->name, param, archive->race->table.configurations[i].config);
        plot_data_close(data, '}');
    }
    plot_data_close(data, ']');
}

bool report_data_put(PlotData *data, const Summary *summary, int pictures, Error *error) {
    const Archive *archive = summary->selection->archive;
    const Grouping *grouping = &summary->grouping;
    put_archive(data, summary->selection);
    put_race(data, summary->selection);
    plot_data_open(data, "factors", '[');
    for (int i = 0; i < grouping->factor_count; i++)
        plot_data_text(data, NULL, grouping->factors[i].name);
    plot_data_close(data, ']');
    plot_data_open(data, "groups", '[');
    for (int i = 0; i < grouping->group_count; i++)
        if (!put_group(data, summary, &grouping->groups[i], error))
            return false;
    plot_data_close(data, ']');
    plot_data_open(data, "views", '[');
    for (int i = 0; i < archive->study->view_count; i++)
        put_view(data, summary, &archive->study->views[i], pictures);
    plot_data_close(data, ']');
    if (pictures > 0)
        trace_data_put(data, summary);
    return true;
}
