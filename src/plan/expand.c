// Goes through every combination of a sweep, has the study check it, and keeps the distinct
// configurations. A parameter that has no effect in a configuration is reset to its default, so it
// does not multiply the runs. On the way it counts which values were given in vain, for the notes
// that the user sees. Read from expand_sweep, at the end.
#include "plan/expand.h"

#include <string.h>

#include "base/hash.h"
#include "base/id_map.h"
#include "base/text.h"
#include "base/unicode.h"
#include "plan/parents.h"
#include "plan/plan_limits.h"
#include "studies/config.h"

enum { MAX_NOTES = 30 };

typedef struct {
    Plan *plan;
    const Node *study_node;
    const void *defaults;
    const Parent *parent;      // of the combination at hand, or NULL
    void *config;              // the combination at hand
    const ParamValue **given;  // [param_count], what the experiment gives it
    IdMap effective;           // by value_key: what has had an effect in any combination so far
    int *given_in, *unused_in; // [param_count], counts of configurations
    Buffer configs;            // PlanConfig
    IdMap seen;                // the hashes of their settings
    Buffer advice, notes;
    IdMap noted; // the lines of `notes`, and those that were too many
    Error *error;
} Expansion;

// A run needs the larger of the study's own estimate and the size of its results. Each point of the
// curves has a step and a time beside the study's columns.
static bool check_memory(const Study *study, const void *config, Error *error) {
    RunEstimate estimate = study->estimate(config);
    double numbers = (double)estimate.curve_points * (study->results.curve_count + 2) +
                     (double)estimate.episodes * study->results.episode_count;
    double gib = MAX(estimate.bytes, numbers * sizeof(double)) * 0x1p-30;
    if (gib <= LIMIT_RUN_GIB)
        return true;
    return error_set(error, ERROR_INPUT,
                     "a run would need about %.0f GiB of memory, over the limit of %d GiB",
                     gib + 0.5, LIMIT_RUN_GIB);
}

// Sets `config` to the defaults, or the parent's values, and then to the given values, but for
// `omitted`, which may be NULL.
static void apply_given(const Expansion *expansion, const ParamValue *omitted) {
    const Study *study = expansion->plan->study;
    memcpy(expansion->config, expansion->parent ? expansion->parent->config : expansion->defaults,
           study->config_size);
    for (int i = 0; i < study->param_count; i++)
        if (expansion->given[i] && expansion->given[i] != omitted)
            param_value_apply(expansion->given[i], expansion->config);
}

// Resets the parameters that have no effect, and runs every check that a run would have to pass.
static bool resolve_and_check(const Plan *plan, const Parent **parent, void *config, Arena *arena,
                              Error *error) {
    const Study *study = plan->study;
    return config_resolve(study, config, arena, error) &&
           config_check_training(study, config, error) && check_memory(study, config, error) &&
           (!*parent || parent_adopt(plan, parent, config, arena, error));
}

static bool make_config(const Plan *plan, const Parent *parent, const void *given, PlanConfig *made,
                        Arena *arena, Error *error) {
    const Study *study = plan->study;
    void *config = arena_copy(arena, given, study->config_size);
    Buffer settings = {0};
    bool ok = arena_check(arena, error) && resolve_and_check(plan, &parent, config, arena, error) &&
              config_settings(study, config, &settings, error);
    if (ok)
        *made = (PlanConfig){
            .config = config,
            .settings = arena_copy_text(arena, buffer_text(&settings)),
            .estimate = study->estimate(config),
            .given = plan->race ? arena_copy(arena, given, study->config_size) : NULL,
            .parent = parent,
        };
    buffer_free(&settings);
    return ok && arena_check(arena, error);
}

// A race has one parent at most.
bool expand_config(const Plan *plan, const void *given, PlanConfig *made, Arena *arena,
                   Error *error) {
    return make_config(plan, plan->parents ? plan->parents->list : NULL, given, made, arena, error);
}

PlanRun expand_run(const Plan *plan, int config, uint64_t seed) {
    uint64_t id = config_run_id(plan->study, plan->configs[config].settings, seed);
    PlanRun run = {.seed = seed, .config = config};
    const Parent *parent = plan->configs[config].parent;
    const ParentRun *origin = parent ? parent_run_for(plan, parent, seed) : NULL;
    if (origin)
        run.parent = (Lineage){origin->id, origin->digest};
    run.id = config_child_id(id, run.parent.digest);
    return run;
}

// Places the error at a value without which the combination would be sound, and spells out the
// combination. Of several, it takes the last: a study lists first what the others refer to.
static bool locate_combination_error(const Expansion *expansion) {
    Error cause = *expansion->error, ignored;
    const Node *place = expansion->study_node;
    Buffer values = {0};

    // Try the combination again without each of its values in turn.
    for (int i = 0; i < expansion->plan->study->param_count; i++) {
        const ParamValue *value = expansion->given[i];
        if (!value)
            continue;
        apply_given(expansion, value);
        const Parent *parent = expansion->parent;
        if (resolve_and_check(expansion->plan, &parent, expansion->config, &expansion->plan->arena,
                              &ignored))
            place = value->node;
        buffer_printf(&values, "%s%s=", values.size > 0 ? " " : " (with ", value->param->name);
        param_value_format(value, &values);
    }
    error_write(expansion->error, cause.kind, "%.500s%.400s%s", cause.message, buffer_text(&values),
                values.size > 0 ? ")" : "");
    buffer_free(&values);
    return node_locate_error(place, expansion->error);
}

// What was written once is one value, however many aliases or samples repeat it.
static uint64_t value_key(const ParamValue *value) {
    return hash_number(hash_text(0, value->param->name), (uintptr_t)value->node);
}

// Adds those of the lines that are new.
static bool add_notes(Expansion *expansion, const char *lines) {
    for (TextLine line = {.rest = lines}; text_next_line(&line);) {
        size_t length = (size_t)line.length;
        bool is_new = false;
        if (!id_map_mark(&expansion->noted, hash_bytes(0, line.start, length), &is_new,
                         expansion->error))
            return false;
        if (is_new && expansion->noted.count <= MAX_NOTES) {
            unicode_append_line(&expansion->notes, line.start, length);
            buffer_append_text(&expansion->notes, "\n");
        }
    }
    return true;
}

// Adds the lines to the notes, and frees them.
static bool take_notes(Expansion *expansion, Buffer *lines) {
    bool ok = buffer_check(lines, expansion->error) && add_notes(expansion, buffer_text(lines));
    buffer_free(lines);
    return ok;
}

// Adds the combination at hand to the plan.
static bool keep_config(Expansion *expansion, const PlanConfig *kept) {
    Plan *plan = expansion->plan;
    buffer_append(&expansion->configs, kept, sizeof *kept);
    plan->config_count++;
    for (int i = 0; i < plan->study->param_count; i++) {
        const ParamValue *value = expansion->given[i];
        if (!value)
            continue;
        expansion->given_in[i]++;
        if (!param_applies(value->param, kept->config))
            expansion->unused_in[i]++;
    }
    if (plan->study->advise)
        plan->study->advise(kept->config, &expansion->advice);
    return buffer_check(&expansion->configs, expansion->error);
}

static bool add_combination(Expansion *expansion) {
    const Study *study = expansion->plan->study;
    Error *error = expansion->error;
    bool is_new = false;

    // Note which of the given values have an effect, before resolving resets the others.
    apply_given(expansion, NULL);
    for (int i = 0; i < study->param_count; i++) {
        const ParamValue *value = expansion->given[i];
        if (!value || !param_applies(value->param, expansion->config))
            continue;
        if (!id_map_mark(&expansion->effective, value_key(value), &is_new, error))
            return false;
    }
    PlanConfig made;
    if (!make_config(expansion->plan, expansion->parent, expansion->config, &made,
                     &expansion->plan->arena, error))
        return locate_combination_error(expansion);

    // Combinations that differ only in values without effect have the same settings, and only the
    // first of them is kept.
    if (!id_map_mark(&expansion->seen, hash_text(0, made.settings), &is_new, error))
        return false;
    if (is_new)
        return keep_config(expansion, &made);
    return true;
}

// A combination continues the parents that agree with it on most of its values. So a grid that the
// parents had too pairs each of them with its own point, and is not crossed with itself.
static bool add_children(Expansion *expansion) {
    const Study *study = expansion->plan->study;
    const PlanParents *parents = expansion->plan->parents;
    int best = 0;
    for (int i = 0; i < parents->count; i++)
        best = MAX(best, parent_agreement(study, &parents->list[i], expansion->given));
    for (int i = 0; i < parents->count; i++) {
        expansion->parent = &parents->list[i];
        if (parent_agreement(study, expansion->parent, expansion->given) == best &&
            !add_combination(expansion))
            return false;
    }
    if ((int64_t)expansion->plan->config_count * expansion->plan->seed_count > LIMIT_RUNS)
        return node_error(
            expansion->study_node, expansion->error,
            "with %d parents this is over the limit of %d runs; pick fewer with 'where'",
            parents->count, LIMIT_RUNS);
    return true;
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

// A race may yet draw other values of a parameter on which the first samples agree.
static bool is_drawn_in_race(const Plan *plan, const Param *param) {
    for (int i = 0; plan->race && i < plan->race->distribution_count; i++)
        if (plan->race->distributions[i].values[0].param == param)
            return plan->race->distributions[i].count > 1;
    return false;
}

// Appends to `varied` those of the axis's parameters that differ between configurations.
static void classify_axis(const Expansion *expansion, const SweepAxis *axis, bool *classified) {
    Plan *plan = expansion->plan;
    for (const SweepPoint *point = axis->points; point < axis->points + axis->count; point++) {
        for (int i = 0; i < point->count; i++) {
            const Param *param = point->values[i].param;
            ptrdiff_t index = param - plan->study->params;
            if (classified[index])
                continue;
            classified[index] = true;
            if (differs_where_it_applies(plan, param) || is_drawn_in_race(plan, param))
                plan->varied[plan->varied_count++] = param;
        }
    }
}

// Lists the varied parameters in the order in which labels show them. Axes of several points come
// first, so that `parameters` has no say in that order.
static bool classify_params(const Expansion *expansion, const Sweep *sweep) {
    Plan *plan = expansion->plan;
    plan->varied = ARENA_ARRAY(&plan->arena, const Param *, plan->study->param_count);
    bool *classified = ARENA_ARRAY(&plan->arena, bool, plan->study->param_count);
    if (!arena_check(&plan->arena, expansion->error))
        return false;
    for (int a = 0; a < sweep->axis_count; a++)
        if (sweep->axes[a].count > 1)
            classify_axis(expansion, &sweep->axes[a], classified);
    for (int a = 0; a < sweep->axis_count; a++)
        classify_axis(expansion, &sweep->axes[a], classified);
    // What is inherited from parents is on no axis.
    for (int i = 0; plan->parents && i < plan->study->param_count; i++)
        if (!classified[i] && differs_where_it_applies(plan, &plan->study->params[i]))
            plan->varied[plan->varied_count++] = &plan->study->params[i];
    return true;
}

// Makes a note if the value has had no effect in any combination. Marking it as effective now keeps
// the note from being made twice.
static bool note_unused_value(Expansion *expansion, const ParamValue *value) {
    bool is_unused = false;
    if (!id_map_mark(&expansion->effective, value_key(value), &is_unused, expansion->error))
        return false;
    if (!is_unused)
        return true;
    Buffer note = {0};
    ptrdiff_t index = value->param - expansion->plan->study->params;
    if (expansion->unused_in[index] == expansion->plan->config_count) {
        buffer_printf(&note, "'%s' has no effect in any configuration", value->param->name);
    } else {
        Error placed;
        (void)node_error(value->node, &placed, "this value of '%s' has no effect on any run",
                         value->param->name);
        buffer_append_text(&note, placed.message);
    }
    return take_notes(expansion, &note);
}

// One line for the parameters that some of the configurations use and others do not.
static bool note_partly_unused(Expansion *expansion) {
    const Plan *plan = expansion->plan;
    Buffer note = {0};
    for (int i = 0; i < plan->study->param_count; i++) {
        if (expansion->unused_in[i] == 0 || expansion->unused_in[i] == expansion->given_in[i])
            continue;
        if (note.size == 0)
            buffer_printf(&note, "of the %d configurations, ", plan->config_count);
        else
            buffer_append_text(&note, ", ");
        buffer_printf(&note, "%d %s no use for '%s'", expansion->unused_in[i],
                      expansion->unused_in[i] == 1 ? "has" : "have", plan->study->params[i].name);
    }
    return take_notes(expansion, &note);
}

static bool note_parents_left_out(Expansion *expansion) {
    const PlanParents *parents = expansion->plan->parents;
    Buffer note = {0};
    if (parents && parents->left_out > 0)
        buffer_printf(
            &note, "start_from leaves out %d run%s whose seed is not done in every configuration",
            parents->left_out, plural(parents->left_out));
    return take_notes(expansion, &note);
}

// Adds the notes that need the whole plan: values that never had an effect, parameters that had one
// only in some configurations, and the study's advice.
static bool finish_notes(Expansion *expansion, const Sweep *sweep) {
    for (const SweepAxis *axis = sweep->axes; axis < sweep->axes + sweep->axis_count; axis++)
        for (const SweepPoint *point = axis->points; point < axis->points + axis->count; point++)
            for (int i = 0; i < point->count; i++)
                if (!note_unused_value(expansion, &point->values[i]))
                    return false;
    if (!note_partly_unused(expansion) || !note_parents_left_out(expansion))
        return false;
    // The study's advice can be as long as the plan, so it goes last and is what may be cut.
    if (!add_notes(expansion, buffer_text(&expansion->advice)))
        return false;
    if (expansion->noted.count > MAX_NOTES)
        buffer_printf(&expansion->notes, "and %zu more notes\n",
                      expansion->noted.count - MAX_NOTES);
    Plan *plan = expansion->plan;
    plan->notes = arena_copy_text(&plan->arena, buffer_text(&expansion->notes));
    return buffer_check(&expansion->advice, expansion->error) &&
           buffer_check(&expansion->notes, expansion->error) &&
           arena_check(&plan->arena, expansion->error);
}

// Crosses the configurations with the seeds, which change fastest.
static bool list_runs(Plan *plan, const Buffer *configs, Error *error) {
    plan->configs = arena_copy(&plan->arena, configs->data, configs->size);
    plan->run_count = plan->config_count * plan->seed_count;
    plan->runs = ARENA_ARRAY(&plan->arena, PlanRun, plan->run_count);
    if (!arena_check(&plan->arena, error))
        return false;
    for (int i = 0; i < plan->run_count; i++)
        plan->runs[i] = expand_run(plan, i / plan->seed_count, plan->seeds[i % plan->seed_count]);
    return true;
}

bool expand_sweep(Plan *plan, const Sweep *sweep, const TopLevel *top, Error *error) {
    const Study *study = plan->study;
    const Node *study_node = top->study;
    // Counted before equal combinations are merged, since checking each one may take minutes.
    if ((int64_t)sweep->combinations * plan->seed_count > LIMIT_RUNS)
        return error_set(error, ERROR_INPUT,
                         "%s: %d combinations with %d seeds each are over the limit of %d runs; "
                         "split the experiment",
                         study_node->origin, sweep->combinations, plan->seed_count, LIMIT_RUNS);
    if (plan->race) {
        plan->race->distributions = sweep->distributions;
        plan->race->distribution_count = sweep->distribution_count;
        plan->race->random_seed = sweep->random_seed;
    }
    Expansion expansion = {
        .plan = plan,
        .study_node = study_node,
        .defaults = config_create(study, &plan->arena, error),
        .config = arena_allocate(&plan->arena, 1, study->config_size),
        .given = ARENA_ARRAY(&plan->arena, const ParamValue *, study->param_count),
        .given_in = ARENA_ARRAY(&plan->arena, int, study->param_count),
        .unused_in = ARENA_ARRAY(&plan->arena, int, study->param_count),
        .error = error,
    };

    // First the configurations, then the runs, and last the notes.
    bool ok = expansion.defaults && arena_check(&plan->arena, error);
    for (int i = 0; ok && i < sweep->combinations; i++) {
        sweep_combination(sweep, study, i, expansion.given);
        ok = plan->parents ? add_children(&expansion) : add_combination(&expansion);
    }
    if (ok)
        ok = list_runs(plan, &expansion.configs, error) && classify_params(&expansion, sweep);
    if (ok)
        ok = add_notes(&expansion, top->notes) && finish_notes(&expansion, sweep);
    buffer_free(&expansion.advice);
    buffer_free(&expansion.notes);
    id_map_free(&expansion.effective);
    id_map_free(&expansion.noted);
    buffer_free(&expansion.configs);
    id_map_free(&expansion.seen);
    return ok;
}
