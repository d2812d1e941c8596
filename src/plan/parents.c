// A run continues the parent run that has its seed, and inherits that run's parameters unless the
// experiment sets them. The parent's digest goes into the run's id. The parameter `start_from`
// keeps such a run apart from one that starts afresh. Its value is a name, followed by whatever
// else tells the parent from the other parents, as in "parent with learning_rate=0.001".
#include "plan/parents.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "plan/files.h"
#include "studies/config.h"

static bool require_text(const Node *node, const char *key, Error *error) {
    if (node->kind == NODE_SCALAR && *node->text && !strchr(node->text, '\n'))
        return true;
    return node_error(node, error, "start_from: '%s' needs one line of text", key);
}

// The key is a path, or a mapping that has the path as `archive`.
static bool read_query(ParentQuery *query, PlanParents *parents, const Node *node, Arena *arena,
                       Error *error) {
    const Node *archive = node->kind == NODE_MAPPING ? node_find(node, "archive") : node;
    for (int i = 0; node->kind == NODE_MAPPING && i < node->count; i++) {
        const char *key = node->keys[i]->text;
        const Node *value = node->items[i];
        if (strcmp(key, "where") == 0) {
            for (int j = 0; j < node_length(value) && query->where; j++) {
                if (!require_text(node_item(value, j), key, error))
                    return false;
                query->where =
                    arena_printf(arena, "%s%s\n", query->where, node_item(value, j)->text);
            }
        } else if (strcmp(key, "run") == 0 || strcmp(key, "name") == 0) {
            if (!require_text(value, key, error))
                return false;
            *(strcmp(key, "run") == 0 ? &query->run : &parents->name) =
                arena_copy_text(arena, value->text);
        } else if (strcmp(key, "archive") != 0) {
            return node_error(node->keys[i], error,
                              "start_from: unknown key '%.60s'; allowed: archive, where, run, name",
                              key);
        }
    }
    if (!archive)
        return node_error(node, error, "start_from: 'archive' is missing");
    if (!require_text(archive, "archive", error))
        return false;
    query->archive = parents->archive = node_path(archive, archive->text, arena);
    parents->is_one_run = query->run != NULL;
    return arena_check(arena, error);
}

// The order of an archive's runs changes as it is extended, and a plan's may not.
static int compare_runs(const void *a, const void *b) {
    const ParentRun *left = a, *right = b;
    int order = strcmp(left->settings, right->settings);
    return order != 0 ? order : (left->seed > right->seed) - (left->seed < right->seed);
}

// By their parameters' values, as a grid would list them.
static int compare_parents(const void *a, const void *b, void *context) {
    const Parent *left = a, *right = b;
    const Study *study = context;
    for (const Param *param = study->params; param < study->params + study->param_count; param++) {
        // `none` comes last.
        double x = fmin(param_number(param, left->config), HUGE_VAL),
               y = fmin(param_number(param, right->config), HUGE_VAL);
        if (x != y)
            return x < y ? -1 : 1;
    }
    return compare_runs(left->runs, right->runs);
}

// Gathers the runs, which are sorted, by configuration.
static bool group_runs(PlanParents *parents, const Study *study, const ParentRun *runs, int count,
                       Arena *arena, Error *error) {
    parents->list = ARENA_ARRAY(arena, Parent, count);
    if (!arena_check(arena, error))
        return false;
    for (int i = 0; i < count; i++) {
        if (i == 0 || strcmp(runs[i].settings, runs[i - 1].settings) != 0) {
            const void *config = config_from_settings(study, runs[i].settings, arena, error);
            if (!config)
                return error_prefix(error, "run %016" PRIx64, runs[i].id);
            parents->list[parents->count++] = (Parent){.config = config, .runs = &runs[i]};
        }
        parents->list[parents->count - 1].run_count++;
    }
    qsort_r(parents->list, (size_t)parents->count, sizeof(Parent), compare_parents, (void *)study);
    return true;
}

bool parents_read(Plan *plan, const TopLevel *top, ParentReader *read, Error *error) {
    const Node *node = top->start_from;
    const Study *study = plan->study;
    if (!node)
        return true;
    const Param *param = config_find_param(study, "start_from", error);
    if (!study->check_parent || !param)
        return node_error(node, error, "start_from: the study '%s' cannot train on from a policy",
                          study->name);
    if (!read)
        return node_error(node, error, "start_from: no archive can be read here");
    PlanParents *parents = plan->parents = ARENA_NEW(&plan->arena, PlanParents);
    ParentQuery query = {.where = ""};
    if (!arena_check(&plan->arena, error) ||
        !read_query(&query, parents, node, &plan->arena, error))
        return false;
    parents->param = param;
    if (plan->race && !parents->is_one_run)
        return node_error(node, error,
                          "start_from: a race needs more seeds than an archive has parents for; "
                          "name one, as in 'start_from: {archive: OUT.h5, run: ID}'");

    Buffer found = {0};
    bool ok = read(&query, study, &found, &plan->arena, error) && buffer_check(&found, error);
    int count = (int)BUFFER_COUNT(&found, ParentRun);
    ParentRun *runs = ok ? arena_copy(&plan->arena, found.data, found.size) : NULL;
    buffer_free(&found);
    if (runs)
        qsort(runs, (size_t)count, sizeof *runs, compare_runs);
    if (!ok || !arena_check(&plan->arena, error) || !runs ||
        !group_runs(parents, study, runs, count, &plan->arena, error)) {
        error_write_prefix(error, "start_from");
        return node_locate_error(node, error);
    }
    if (!parents->name && parents->is_one_run)
        parents->name = arena_printf(&plan->arena, "run %016" PRIx64, runs[0].id);
    else if (!parents->name)
        parents->name = "parent";
    return arena_check(&plan->arena, error);
}

static int compare_seed(const void *seed, const void *run) {
    uint64_t left = *(const uint64_t *)seed, right = ((const ParentRun *)run)->seed;
    return (left > right) - (left < right);
}

const ParentRun *parent_run_for(const Plan *plan, const Parent *parent, uint64_t seed) {
    if (plan->parents->is_one_run)
        return parent->runs;
    return bsearch(&seed, parent->runs, (size_t)parent->run_count, sizeof *parent->runs,
                   compare_seed);
}

static bool all_have_seed(const Plan *plan, uint64_t seed) {
    for (int i = 0; i < plan->parents->count; i++)
        if (!parent_run_for(plan, &plan->parents->list[i], seed))
            return false;
    return true;
}

// Every configuration of a plan has the same seeds, so by default those are the seeds that all
// parents have.
bool parents_settle_seeds(Plan *plan, const TopLevel *top, Error *error) {
    PlanParents *parents = plan->parents;
    if (!parents || parents->is_one_run)
        return true;
    if (top->seeds) {
        for (int i = 0; i < plan->seed_count; i++)
            if (!all_have_seed(plan, plan->seeds[i]))
                return node_error(top->seeds, error,
                                  "seeds: '%.200s' lacks a done run with the seed %" PRIu64
                                  " to start from; leave 'seeds' out, or start every seed from one "
                                  "run with 'start_from: {archive: OUT.h5, run: ID}'",
                                  parents->archive, plan->seeds[i]);
        return true;
    }
    const Parent *first = &parents->list[0];
    plan->seed_count = 0;
    plan->seeds = ARENA_ARRAY(&plan->arena, uint64_t, first->run_count);
    if (!arena_check(&plan->arena, error))
        return false;
    for (int i = 0; i < first->run_count; i++)
        if (all_have_seed(plan, first->runs[i].seed))
            plan->seeds[plan->seed_count++] = first->runs[i].seed;
    for (int i = 0; i < parents->count; i++)
        parents->left_out += parents->list[i].run_count - plan->seed_count;
    if (plan->seed_count == 0)
        return node_error(top->start_from, error,
                          "start_from: the configurations of '%.200s' have no done seed in common; "
                          "pick some with 'where'",
                          parents->archive);
    return true;
}

int parent_agreement(const Study *study, const Parent *parent, const ParamValue *const *given) {
    int agreement = 0;
    for (int i = 0; i < study->param_count; i++)
        agreement += given[i] && param_value_equal(given[i], parent->config);
    return agreement;
}

static bool varies_among_parents(const PlanParents *parents, const Param *param) {
    for (int i = 1; i < parents->count; i++)
        if (!param_equal(param, parents->list[0].config, parents->list[i].config))
            return true;
    return false;
}

bool parent_adopt(const Plan *plan, const Parent **parent, void *config, Arena *arena,
                  Error *error) {
    const PlanParents *parents = plan->parents;
    const Study *study = plan->study;
    const void *trained = (*parent)->config;
    if (!param_applies(parents->param, config)) {
        *parent = NULL;
        return true;
    }
    if (!study->check_parent(trained, config, error))
        return error_prefix(error, "cannot start from run %016" PRIx64, (*parent)->runs[0].id);
    Buffer name = {0};
    buffer_append_text(&name, parents->name);
    const char *joint = " with ";
    for (const Param *param = study->params; param < study->params + study->param_count; param++) {
        bool is_inherited = param != parents->param && param_equal(param, trained, config);
        if (is_inherited || !varies_among_parents(parents, param))
            continue;
        buffer_printf(&name, "%s%s=", joint, param->name);
        param_format_short(param, trained, &name);
        joint = " ";
    }
    bool ok = buffer_check(&name, error) &&
              param_parse(parents->param, buffer_text(&name), config, arena, error);
    buffer_free(&name);
    return ok;
}
