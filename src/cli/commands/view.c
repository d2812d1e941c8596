// drover view: draws an experiment's world before anything is run.
#include <string.h>

#include "cli/common/experiment_args.h"
#include "cli/plot/plotter.h"

enum { MAX_PANELS = 12 };

static bool are_same_bytes(const Buffer *a, const Buffer *b) {
    return a->size == b->size && memcmp(buffer_text(a), buffer_text(b), a->size) == 0;
}

static bool is_among(const Scene *scene, const Scene *others, int count) {
    for (int i = 0; i < count; i++)
        if (are_same_bytes(&scene->shapes, &others[i].shapes))
            return true;
    return false;
}

// Adds a panel for each configuration whose fixed shapes are unlike those before it.
static bool put_panels(PlotData *data, const Plan *plan, Error *error) {
    Scene scenes[MAX_PANELS] = {0};
    Buffer label = {0};
    int count = 0, config = 0;
    bool ok = true;
    plot_data_open(data, "panels", '[');
    for (; ok && config < plan->config_count && count < MAX_PANELS; config++) {
        ok = plan->study->preview(plan->configs[config].config, &scenes[count], error);
        if (!ok || is_among(&scenes[count], scenes, count)) {
            scene_free(&scenes[count]);
            continue;
        }
        buffer_clear(&label);
        plan_label(plan, config, &label);
        plot_data_open(data, NULL, '{');
        plot_data_text(data, "label", buffer_text(&label));
        plot_data_scene(data, "scene", &scenes[count++]);
        plot_data_close(data, '}');
    }
    plot_data_close(data, ']');
    plot_data_number(data, "left_out", plan->config_count - config);
    ok = ok && buffer_check(&label, error);
    for (int i = 0; i < count; i++)
        scene_free(&scenes[i]);
    buffer_free(&label);
    return ok;
}

static bool draw(const Arguments *arguments, const Plan *plan, Error *error) {
    if (!plan->study->preview)
        return error_set(error, ERROR_INPUT,
                         "the study '%s' has no picture before it has run; see 'drover report' and "
                         "'drover replay' afterwards",
                         plan->study->name);
    Path python;
    if (!plotter_find(&python, error))
        return false;
    const char *given = arguments_text(arguments, "output");
    Buffer path = {0};
    plan_file_name(plan, &path);
    buffer_append_text(&path, ".png");
    PlotData data = {0};
    plot_data_open(&data, NULL, '{');
    plot_data_bytes(&data, "output", given ? given : buffer_text(&path));
    plot_data_text(&data, "name", plan->name);
    bool ok = buffer_check(&path, error) && put_panels(&data, plan, error);
    plot_data_close(&data, '}');
    ok = ok && plotter_draw(&python, "view", &data, error);
    plot_data_free(&data);
    buffer_free(&path);
    return ok;
}

static bool execute(const Arguments *arguments, Error *error) {
    Plan plan;
    if (!experiment_load(&plan, arguments, error))
        return false;
    bool ok = draw(arguments, &plan, error);
    plan_free(&plan);
    return ok;
}

static const Option options[] = {
    {"output", 'o', "FILE", "a .png, .pdf or .svg (default: the experiment's name and .png)",
     false},
    {"set", 0, "KEY=VALUE", "replace a parameter, the seeds or the name; may repeat", true},
};

const Command view_command = {
    .name = "view",
    .operands = "EXP.yaml",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Draw an experiment's floor plan before running it.",
    .details = "The picture has a panel for each plan that differs from the rest. Drawing needs\n"
               "the Python package.",
    .options = options,
    .option_count = COUNT_OF(options),
    .execute = execute,
};
