// From an experiment file to its runs. `build` takes the steps in order:
//     yaml/parser.c   the text becomes a tree of nodes
//     top_level.c     its sections are found, and --set is laid over them
//     race_section.c  `race` is read, if there is one
//     seeds.c         the seeds are listed
//     parents.c       the runs that `start_from` names are found
//     sweep.c         `parameters`, `cases`, `grid` and `random` become axes of values
//     expand.c        the axes are crossed, and equal configurations are merged
// The variants of an evaluation take the same path from --set to a sweep. The end of the file has
// what the commands say about a plan.
#include "plan/plan.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "base/unicode.h"
#include "plan/expand.h"
#include "plan/files.h"
#include "plan/parents.h"
#include "plan/plan_limits.h"
#include "plan/race_section.h"
#include "plan/seeds.h"
#include "plan/study_key.h"
#include "plan/yaml/parser.h"

// Gives the file's text in UTF-8, or NULL on failure.
static const char *decode(const PlanSource *source, UnicodePurpose purpose, Arena *arena,
                          Error *error) {
    Buffer text = {0};
    const char *kept = NULL;
    if (unicode_decode(source->path, source->bytes, source->size, purpose, &text, error)) {
        kept = arena_copy_text(arena, buffer_text(&text));
        if (!arena_check(arena, error))
            kept = NULL;
    }
    buffer_free(&text);
    return kept;
}

// The archive stores the text and the overrides, so the plan keeps its own copies.
static bool keep_source(Plan *plan, const PlanSource *source, Error *error) {
    plan->path = arena_copy_text(&plan->arena, source->path);
    plan->text = decode(source, UNICODE_FOR_PEOPLE, &plan->arena, error);
    plan->overrides = ARENA_ARRAY(&plan->arena, const char *, source->override_count);
    plan->override_count = source->override_count;
    for (int i = 0; plan->overrides && i < source->override_count; i++)
        plan->overrides[i] = arena_copy_text(&plan->arena, source->overrides[i]);
    return plan->text && arena_check(&plan->arena, error);
}

// The study comes before all else, since its table says how the rest is read.
static bool read_study(Plan *plan, const PlanSource *source, const TopLevel *top, Error *error) {
    if (!top->study) {
        // A mistyped `study` is better reported as the unknown key that it is.
        if (!top_level_check(top, NULL, error))
            return false;
        return error_set(error, ERROR_INPUT,
                         "%s: 'study' is missing; 'drover params' lists the studies", source->path);
    }
    if (top->study->kind == NODE_LIST)
        return node_error(top->study, error, "study: expected the name of one study");
    if (source->study) {
        plan->study = source->study;
    } else if (source->find_study) {
        plan->study = source->find_study(top->study->text, error);
        if (!plan->study)
            node_write_place(top->study, error);
    } else {
        plan->study = study_key_read(top, &plan->arena, error);
    }
    if (!plan->study)
        return false;
    return top_level_check(top, plan->study, error);
}

// A file's name without its folder and its suffix. Standard input has none.
static void append_stem(Buffer *name, const char *path) {
    const char *slash = strrchr(path, '/');
    const char *file = slash ? slash + 1 : path, *dot = strrchr(file, '.');
    if (strcmp(path, "-") != 0)
        unicode_append_line(name, file, dot ? (size_t)(dot - file) : strlen(file));
}

// Without a `name`, an experiment is called after its file, or else after its study.
static bool read_name(Plan *plan, const PlanSource *source, const Node *node, Error *error) {
    if (node && node->kind != NODE_SCALAR)
        return node_error(node, error, "name: expected text; put quotes round it");
    if (node && strlen(node->text) > LIMIT_NAME_BYTES)
        return node_error(node, error, "name: longer than the limit of %d bytes", LIMIT_NAME_BYTES);
    Buffer name = {0};
    if (node && *node->text)
        unicode_append_line(&name, node->text, strlen(node->text));
    else
        append_stem(&name, source->path);
    plan->name = arena_copy_text(&plan->arena, name.size > 0 ? name.data : plan->study->name);
    bool ok = buffer_check(&name, error) && arena_check(&plan->arena, error);
    buffer_free(&name);
    return ok;
}

static bool read_top_level(TopLevel *top, const PlanSource *source, Arena *scratch, Error *error) {
    // From bytes to a tree of nodes, which is needed only until the plan stands.
    if (!plan_check_size(source->path, source->size, error))
        return false;
    const char *text = decode(source, UNICODE_FOR_PARSING, scratch, error);
    if (!text)
        return false;
    const Node *root = parse_yaml(text, source->path, true, scratch, error);
    return root &&
           top_level_read(top, root, source->overrides, source->override_count, scratch, error);
}

static bool build(Plan *plan, const PlanSource *source, Arena *scratch, Error *error) {
    // What the top level says of the experiment as a whole.
    TopLevel top;
    if (!read_top_level(&top, source, scratch, error))
        return false;
    if (!read_study(plan, source, &top, error) || !read_name(plan, source, top.name, error) ||
        !race_section_read(plan, &top, error) || !seeds_read(plan, top.seeds, error))
        return false;
    if (!parents_read(plan, &top, source->read_parents, error) ||
        !parents_settle_seeds(plan, &top, error))
        return false;

    // From the parameters' values to runs. Configurations point to the rows among the sweep's
    // values, so the sweep lives in the plan's arena.
    Sweep sweep;
    if (!sweep_read(&sweep, plan->study, &top, &plan->arena, error) ||
        !expand_sweep(plan, &sweep, &top, error))
        return false;
    return keep_source(plan, source, error);
}

// A message quotes the user's text, which may be cut mid-character or hold a terminal's escapes.
static void clean_message(Error *error) {
    Buffer clean = {0};
    unicode_append_line(&clean, error->message, strlen(error->message));
    if (!clean.failed)
        error_write(error, error->kind, "%s", buffer_text(&clean));
    buffer_free(&clean);
}

static bool build_study(Plan *plan, const PlanSource *source, Arena *scratch, Error *error) {
    TopLevel top;
    return read_top_level(&top, source, scratch, error) && read_study(plan, source, &top, error) &&
           keep_source(plan, source, error);
}

static bool parse(Plan *plan, const PlanSource *source, bool is_whole, Error *error) {
    *plan = (Plan){0};
    Arena scratch = {0};
    bool ok = is_whole ? build(plan, source, &scratch, error)
                       : build_study(plan, source, &scratch, error);
    arena_free(&scratch);
    if (!ok) {
        plan_free(plan);
        clean_message(error);
    }
    return ok;
}

bool plan_parse(Plan *plan, const PlanSource *source, Error *error) {
    return parse(plan, source, true, error);
}

bool plan_parse_study(Plan *plan, const PlanSource *source, Error *error) {
    return parse(plan, source, false, error);
}

bool plan_load(Plan *plan, PlanSource source, Error *error) {
    *plan = (Plan){0};
    Buffer bytes = {0};
    bool ok = plan_read_file(source.path, &bytes, error);
    source.bytes = buffer_text(&bytes);
    source.size = bytes.size;
    if (ok)
        ok = plan_parse(plan, &source, error);
    buffer_free(&bytes);
    return ok;
}

void plan_free(Plan *plan) {
    arena_free(&plan->arena);
    *plan = (Plan){0};
}

static bool refuse_for_evaluation(const Study *study, const Param *param, Error *error) {
    Buffer allowed = {0};
    for (int i = 0; i < study->param_count; i++)
        if (study->params[i].flags & PARAM_EVALUATION)
            buffer_printf(&allowed, "%s%s", allowed.size > 0 ? ", " : "", study->params[i].name);
    if (allowed.size == 0)
        error_write(error, ERROR_INPUT, "the study '%s' has no policies to evaluate again",
                    study->name);
    else
        error_write(error, ERROR_INPUT, "'%s' cannot change without training again; allowed: %s",
                    param->name, buffer_text(&allowed));
    buffer_free(&allowed);
    return false;
}

static int compare_names(const void *a, const void *b) {
    return strcmp((*(const Param *const *)a)->name, (*(const Param *const *)b)->name);
}

// Lists the parameters that --set names, sorted by name, and refuses any that would need training.
static bool list_set_params(Variants *variants, const Study *study, const TopLevel *top,
                            Arena *arena, Error *error) {
    const Node *others[] = {
        top->seeds,       top->start_from,
        top->name,        top->random_samples,
        top->random_seed, top->race_overrides.count > 0 ? top->race_overrides.keys[0] : NULL};
    for (int i = 0; i < COUNT_OF(others); i++)
        if (others[i])
            return node_error(others[i], error,
                              "only parameters can be set for an evaluation; --where picks runs, "
                              "as in --where seed=1,2");
    variants->param_count = top->overrides.count;
    variants->params = ARENA_ARRAY(arena, const Param *, variants->param_count);
    if (!arena_check(arena, error))
        return false;
    for (int i = 0; i < variants->param_count; i++) {
        const Param *param = find_param_of_key(study, top->overrides.keys[i], error);
        if (!param)
            return false;
        if (!(param->flags & PARAM_EVALUATION))
            return refuse_for_evaluation(study, param, error);
        variants->params[i] = param;
    }
    qsort((void *)variants->params, (size_t)variants->param_count, sizeof(const Param *),
          compare_names);
    return true;
}

// Each variant gets one spelling and one order of keys, so that the same evaluation always has the
// same id.
static bool format_variants(Variants *variants, const Study *study, const Sweep *sweep,
                            Arena *arena, Error *error) {
    const ParamValue **given = ARENA_ARRAY(arena, const ParamValue *, study->param_count);
    variants->count = sweep->combinations;
    variants->overrides = ARENA_ARRAY(arena, const char *, variants->count);
    Buffer text = {0};
    bool ok = arena_check(arena, error);
    for (int v = 0; ok && v < variants->count; v++) {
        sweep_combination(sweep, study, v, given);
        buffer_clear(&text);
        for (int i = 0; i < variants->param_count; i++) {
            buffer_printf(&text, "%s=", variants->params[i]->name);
            param_value_format(given[variants->params[i] - study->params], &text);
            buffer_append_text(&text, "\n");
        }
        variants->overrides[v] = arena_copy_text(arena, buffer_text(&text));
        ok = buffer_check(&text, error) && arena_check(arena, error);
    }
    buffer_free(&text);
    return ok;
}

bool plan_read_variants(Variants *variants, const Study *study, const char *lines, Arena *arena,
                        Error *error) {
    const char **overrides = ARENA_ARRAY(arena, const char *, strlen(lines));
    int count = 0;
    for (TextLine line = {.rest = lines}; overrides && text_next_line(&line);)
        if (line.length > 0)
            overrides[count++] = arena_printf(arena, "%.*s", line.length, line.start);
    if (!arena_check(arena, error))
        return false;
    TopLevel top = {0};
    Sweep sweep;
    bool ok = top_level_read_overrides(&top, overrides, count, arena, error) &&
              list_set_params(variants, study, &top, arena, error) &&
              sweep_read(&sweep, study, &top, arena, error) &&
              format_variants(variants, study, &sweep, arena, error);
    variants->notes = top.notes;
    if (!ok)
        clean_message(error);
    return ok;
}

// What the commands say about a plan: its cost, labels and file name.

// File systems allow 255 bytes, and the archive's companions add suffixes.
enum { LONGEST_FILE_NAME = 160 };

// Every seed of a configuration has the same estimate.
double plan_seconds(const Plan *plan) {
    double seconds = 0;
    for (int i = 0; i < plan->config_count; i++)
        seconds += plan->configs[i].estimate.seconds;
    return seconds * plan->seed_count;
}

void plan_label(const Plan *plan, int config, Buffer *label) {
    const void *values = plan->configs[config].config;
    const char *joint = "";
    for (int i = 0; i < plan->varied_count; i++) {
        if (!param_applies(plan->varied[i], values))
            continue;
        buffer_printf(label, "%s%s=", joint, plan->varied[i]->name);
        param_format_short(plan->varied[i], values, label);
        joint = " ";
    }
}

// Every byte of a character beyond ASCII counts, so that a name may be in any script.
static bool is_letter_or_digit(char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') ||
           (unsigned char)c >= 0x80;
}

// Other characters mean something to a shell, to SLURM (%) or to MPI-IO (:).
static bool is_safe(char c) {
    return is_letter_or_digit(c) || strchr(" -_.+", c);
}

// A name may be any text, so this drops what would hide the file or pass for an option, cuts it at
// a whole character, and replaces each unsafe one.
void plan_file_name(const Plan *plan, Buffer *name) {
    const char *text = plan->name;
    while (*text && !is_letter_or_digit(*text) && *text != '_')
        text++;
    size_t length = strnlen(text, LONGEST_FILE_NAME);
    while (length > 0 && ((unsigned char)text[length] & 0xC0) == 0x80) // inside a character
        length--;
    while (length > 0 && (text[length - 1] == ' ' || text[length - 1] == '.'))
        length--;
    for (size_t i = 0; i < length; i++)
        buffer_append(name, is_safe(text[i]) ? &text[i] : "_", 1);
    if (length == 0)
        buffer_append_text(name, plan->study->name);
}

void plan_default_output(const Plan *plan, Buffer *path) {
    plan_file_name(plan, path);
    buffer_append_text(path, ".h5");
}
