#include "plan/expand.h"

#include <string.h>

#include "base/hash.h"
#include "plan/plan_limits.h"
#include "plan/seen.h"
#include "studies/config.h"

typedef struct {
    Plan *plan;
    const Node *study_node;
    const void *defaults;
    void *config;        // the combination at hand
    const Value **given; // [param_count], what the experiment gives it
    bool *has_effect;    // [param_count], in any combination so far
    Buffer settings;
    Buffer configs; // PlanConfig
    Seen seen;
    Error *error;
} Expansion;

static bool is_name_letter(char c) {
    return c == '_' || (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9');
}

// Where the message first has `name` as a whole word, or NULL.
static const char *find_mention(const char *message, const char *name) {
    for (const char *at = strstr(message, name); at; at = strstr(at + 1, name))
        if ((at == message || !is_name_letter(at[-1])) && !is_name_letter(at[strlen(name)]))
            return at;
    return NULL;
}

// Places the error at the given value that it names first, and spells out the combination.
static bool blame_combination(const Expansion *expansion) {
    Error cause = *expansion->error;
    const Node *place = expansion->study_node;
    const char *first = NULL;
    Buffer values = {0};
    for (int i = 0; i < expansion->plan->study->param_count; i++) {
        const Value *value = expansion->given[i];
        if (!value)
            continue;
        const char *mention = find_mention(cause.message, value->param->name);
        if (mention && (!first || mention < first)) {
            first = mention;
            place = value->node;
        }
        buffer_printf(&values, "%s%s=", values.size > 0 ? " " : " (with ", value->param->name);
        value_format(value, &values);
    }
    error_write(expansion->error, cause.kind, "%.500s%.400s%s", cause.message, buffer_text(&values),
                values.size > 0 ? ")" : "");
    buffer_free(&values);
    return node_blame(place, expansion->error);
}

static bool resolve_combination(const Expansion *expansion) {
    const Study *study = expansion->plan->study;
    memcpy(expansion->config, expansion->defaults, study->config_size);
    for (int i = 0; i < study->param_count; i++)
        if (expansion->given[i])
            value_apply(expansion->given[i], expansion->config);
    for (int i = 0; i < study->param_count; i++)
        if (expansion->given[i] && param_applies(&study->params[i], expansion->config))
            expansion->has_effect[i] = true;
    return config_resolve(study, expansion->config, &expansion->plan->arena, expansion->error) ||
           blame_combination(expansion);
}

static bool check_memory(const Expansion *expansion, RunShape shape) {
    const ResultLayout *layout = &expansion->plan->study->results;
    double numbers = (double)shape.curve_points * (layout->curve_count + 2) +
                     (double)shape.episodes * layout->episode_count;
    double gib = MAX(shape.bytes, numbers * sizeof(double)) * 0x1p-30;
    if (gib <= LIMIT_RUN_GIB)
        return true;
    error_write(expansion->error, ERROR_INPUT,
                "a run would need about %.0f GiB of memory, over the limit of %d GiB", gib + 0.5,
                LIMIT_RUN_GIB);
    return blame_combination(expansion);
}

static bool keep_config(Expansion *expansion) {
    Plan *plan = expansion->plan;
    PlanConfig kept = {
        .config = arena_copy(&plan->arena, expansion->config, plan->study->config_size),
        .settings = arena_copy_text(&plan->arena, buffer_text(&expansion->settings)),
        .shape = plan->study->shape(expansion->config),
    };
    buffer_append(&expansion->configs, &kept, sizeof kept);
    plan->config_count++;
    return check_memory(expansion, kept.shape) && arena_check(&plan->arena, expansion->error) &&
           buffer_check(&expansion->configs, expansion->error);
}

static bool add_combination(Expansion *expansion) {
    Buffer *settings = &expansion->settings;
    bool is_new = false;
    buffer_clear(settings);
    return resolve_combination(expansion) &&
           config_settings(expansion->plan->study, expansion->config, settings, expansion->error) &&
           seen_add(&expansion->seen, hash_text(0, buffer_text(settings)), &is_new,
                    expansion->error) &&
           (!is_new || keep_config(expansion));
}

static bool differs_where_it_applies(const Plan *plan, const Param *param) {
    const void *first = NULL;
    for (int i = 0; i < plan->config_count; i++) {
        const void *config = plan->configs[i].config;
        if (!param_applies(param, config))
            continue;
        if (!first)
            first = config;
        else if (!param_equal(param, first, config))
            return true;
    }
    return false;
}

static void classify_axis(const Expansion *expansion, const SweepAxis *axis, bool *classified) {
    Plan *plan = expansion->plan;
    for (const SweepPoint *point = axis->points; point < axis->points + axis->count; point++) {
        for (int i = 0; i < point->count; i++) {
            const Param *param = point->values[i].param;
            ptrdiff_t index = param - plan->study->params;
            if (classified[index])
                continue;
            classified[index] = true;
            if (!expansion->has_effect[index])
                plan->idle[plan->idle_count++] = param;
            else if (differs_where_it_applies(plan, param))
                plan->varied[plan->varied_count++] = param;
        }
    }
}

// Axes of several points come first, so that `parameters` has no say in the order.
static bool classify_params(const Expansion *expansion, const Sweep *sweep) {
    Plan *plan = expansion->plan;
    plan->varied = ARENA_ARRAY(&plan->arena, const Param *, plan->study->param_count);
    plan->idle = ARENA_ARRAY(&plan->arena, const Param *, plan->study->param_count);
    bool *classified = ARENA_ARRAY(&plan->arena, bool, plan->study->param_count);
    if (!arena_check(&plan->arena, expansion->error))
        return false;
    for (int a = 0; a < sweep->axis_count; a++)
        if (sweep->axes[a].count > 1)
            classify_axis(expansion, &sweep->axes[a], classified);
    for (int a = 0; a < sweep->axis_count; a++)
        classify_axis(expansion, &sweep->axes[a], classified);
    return true;
}

static bool list_runs(Plan *plan, const Buffer *configs, Error *error) {
    plan->configs = arena_copy(&plan->arena, configs->data, configs->size);
    plan->run_count = plan->config_count * plan->seed_count;
    plan->runs = ARENA_ARRAY(&plan->arena, PlanRun, plan->run_count);
    if (!arena_check(&plan->arena, error))
        return false;
    for (int i = 0; i < plan->run_count; i++) {
        int config = i / plan->seed_count;
        uint64_t seed = plan->seeds[i % plan->seed_count];
        uint64_t id = config_run_id(plan->study, plan->configs[config].settings, seed);
        plan->runs[i] = (PlanRun){id, seed, config};
    }
    return true;
}

bool expand_sweep(Plan *plan, const Sweep *sweep, const Node *study_node, Error *error) {
    const Study *study = plan->study;
    // Counted before equal combinations are merged, since checking each one may take minutes.
    if ((int64_t)sweep->combinations * plan->seed_count > LIMIT_RUNS)
        return error_set(error, ERROR_INPUT,
                         "%s: %d combinations with %d seeds each are over the limit of %d runs; "
                         "split the experiment",
                         study_node->origin, sweep->combinations, plan->seed_count, LIMIT_RUNS);
    Expansion expansion = {
        .plan = plan,
        .study_node = study_node,
        .defaults = config_create(study, &plan->arena, error),
        .config = arena_allocate(&plan->arena, 1, study->config_size),
        .given = ARENA_ARRAY(&plan->arena, const Value *, study->param_count),
        .has_effect = ARENA_ARRAY(&plan->arena, bool, study->param_count),
        .error = error,
    };
    bool ok = expansion.defaults && arena_check(&plan->arena, error);
    for (int i = 0; ok && i < sweep->combinations; i++) {
        sweep_combination(sweep, study, i, expansion.given);
        ok = add_combination(&expansion);
    }
    ok = ok && list_runs(plan, &expansion.configs, error) && classify_params(&expansion, sweep);
    buffer_free(&expansion.settings);
    buffer_free(&expansion.configs);
    seen_free(&expansion.seen);
    return ok;
}
