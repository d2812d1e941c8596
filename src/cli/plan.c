// drover plan: checks an experiment and lists its runs.
#include <inttypes.h>
#include <stdio.h>

#include "base/hash.h"
#include "cli/experiment.h"
#include "studies/config.h"

static void print_estimate(double seconds) {
    if (seconds < 100)
        printf("%7.1f s  ", seconds);
    else if (seconds < 6000)
        printf("%7.1f min", seconds / 60);
    else
        printf(" %6.*f h  ", seconds < 3.6e6 ? 1 : 0, seconds / 3600);
}

static const char *plural(int count) {
    return count == 1 ? "" : "s";
}

static bool is_varied(const Plan *plan, const Param *param) {
    for (int i = 0; i < plan->varied_count; i++)
        if (plan->varied[i] == param)
            return true;
    return false;
}

// The parameters that are neither varied nor at their defaults.
static void append_fixed(const Plan *plan, const void *defaults, Buffer *text) {
    for (int i = 0; i < plan->study->param_count; i++) {
        const Param *param = &plan->study->params[i];
        for (int c = 0; c < plan->config_count && !is_varied(plan, param); c++) {
            if (param_equal(param, plan->configs[c].config, defaults))
                continue;
            buffer_printf(text, "%s%s=", text->size > 0 ? " " : "", param->name);
            param_format(param, plan->configs[c].config, text);
            break;
        }
    }
}

static bool print_heading(const Plan *plan, Error *error) {
    Arena arena = {0};
    Buffer output = {0}, fixed = {0};
    const void *defaults = config_create(plan->study, &arena, error);
    if (defaults)
        append_fixed(plan, defaults, &fixed);
    plan_default_output(plan, &output);
    bool ok = defaults && buffer_check(&output, error) && buffer_check(&fixed, error);
    if (ok)
        printf("name     %s\nstudy    %s\narchive  %s\nfixed    %s\n\n", plan->name,
               plan->study->name, buffer_text(&output),
               fixed.size > 0 ? buffer_text(&fixed) : "the defaults");
    buffer_free(&fixed);
    buffer_free(&output);
    arena_free(&arena);
    return ok;
}

static void end_row(const PlanConfig *config, const Buffer *label) {
    print_estimate(config->shape.seconds);
    printf("  %s\n", label->size > 0 ? buffer_text(label) : "-");
}

static void print_config(const Plan *plan, int config, const Buffer *label, bool brief) {
    if (brief) {
        printf("%7d", plan->seed_count);
        end_row(&plan->configs[config], label);
        return;
    }
    for (int i = 0; i < plan->seed_count; i++) {
        const PlanRun *run = &plan->runs[config * plan->seed_count + i];
        char id[HASH_TEXT_SIZE];
        hash_format(run->id, id);
        printf("%s %7" PRIu64, id, run->seed);
        end_row(&plan->configs[config], label);
    }
}

static bool print_rows(const Plan *plan, bool brief, Error *error) {
    puts(brief ? "   runs   each       configuration"
               : "run                 seed   estimate  configuration");
    Buffer label = {0};
    bool ok = true;
    for (int i = 0; ok && i < plan->config_count; i++) {
        buffer_clear(&label);
        plan_label(plan, i, &label);
        ok = buffer_check(&label, error);
        print_config(plan, i, &label, brief);
    }
    buffer_free(&label);
    return ok;
}

static void print_totals(const Plan *plan) {
    double bytes = 0, hours = plan_seconds(plan) / 3600;
    for (int i = 0; i < plan->config_count; i++)
        bytes = MAX(bytes, plan->configs[i].shape.bytes);
    printf("\n%d run%s: %d configuration%s x %d seed%s\n", plan->run_count, plural(plan->run_count),
           plan->config_count, plural(plan->config_count), plan->seed_count,
           plural(plan->seed_count));
    printf("about %.*f core-hours, and %.0f MB for the largest run\n", hours < 10 ? 3 : 0, hours,
           MAX(1, bytes / 1e6));
}

static bool execute(const Arguments *arguments, Error *error) {
    Plan plan;
    if (!experiment_load(&plan, arguments, error))
        return false;
    bool ok =
        print_heading(&plan, error) && print_rows(&plan, arguments_have(arguments, "brief"), error);
    if (ok)
        print_totals(&plan);
    plan_free(&plan);
    return ok;
}

static const Option options[] = {
    EXPERIMENT_SET_OPTION,
    {"brief", 0, NULL, "list configurations rather than runs", false},
};

const Command plan_command = {
    .name = "plan",
    .operands = "EXP.yaml",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "Check an experiment, list its runs and estimate their core-hours.",
    .details = "Nothing is run or written. The estimates are rough, and the same on every machine.",
    .options = options,
    .option_count = COUNT_OF(options),
    .execute = execute,
};
