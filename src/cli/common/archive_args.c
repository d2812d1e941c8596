// Opens the archive that a command reads, and narrows it to the runs that the options ask for.
// --evaluations chooses the table, --experiment keeps the runs of one experiment file, and each
// --where narrows what is left.
#include "cli/common/archive_args.h"

#include <stdio.h>
#include <string.h>

#include "archive/description.h"
#include "cli/common/experiment_args.h"
#include "cli/format/messages.h"
#include "plan/plan.h"
#include "race/session.h"

bool open_archive(Archive *archive, const char *path, Error *error) {
    if (!archive_open(archive, path, error))
        return false;
    print_messages("warning", buffer_text(&archive->warnings));
    return true;
}

// A run in which a parameter has no effect stands for all its values, so it meets any condition on
// it. That keeps a baseline beside the runs that it is compared with, but it can surprise.
void warn_of_unaffected_runs(const Selection *selection) {
    for (size_t i = 0; i < BUFFER_COUNT(&selection->named, NamedParam); i++) {
        NamedParam named = BUFFER_ITEMS(&selection->named, NamedParam)[i];
        int count = 0;
        for (int j = 0; j < selection->count; j++)
            if (!param_applies(named.param, named_config(selection, named, selection->entries[j])))
                count++;
        if (count > 0)
            fprintf(stderr,
                    "drover: warning: '%s' has no effect in %d of the %d that --where keeps; "
                    "--strict leaves them out\n",
                    named.param->name, count, selection->count);
    }
}

const bool *find_varied_params(const Study *study, const RunTable *table, Arena *arena) {
    bool *is_varied = ARENA_ARRAY(arena, bool, study->param_count);
    for (int i = 0; is_varied && i < study->param_count; i++)
        is_varied[i] = run_table_varies(table, &study->params[i]);
    return is_varied;
}

void put_run_label(TextTable *table, const Archive *archive, const bool *is_varied,
                   const Entry *entry, const char *separator) {
    const void *config = entry_config(&archive->runs, entry_run(archive, entry));
    Buffer label = {0};
    for (int i = 0; i < archive->study->param_count; i++) {
        const Param *param = &archive->study->params[i];
        if (is_varied[i] && param_applies(param, config)) {
            buffer_printf(&label, "%s%s=", label.size > 0 ? " " : "", param->name);
            param_format_short(param, config, &label);
        }
    }
    const char *overrides = entry->key.overrides;
    if (overrides) {
        if (label.size > 0)
            buffer_append_text(&label, separator);
        buffer_append_text(&label, *overrides ? "evaluated with" : "evaluated again");
        for (TextLine line = {.rest = overrides}; text_next_line(&line);)
            buffer_printf(&label, " %.*s", line.length, line.start);
    }
    table->cells.failed |= label.failed;
    table_put_text(table, "configuration", label.size > 0 ? buffer_text(&label) : "-");
    buffer_free(&label);
}

// Keeps the plan's runs. Runs are matched by id, so the experiment's name does not matter.
static bool keep_runs_of(Selection *selection, const Plan *plan, Error *error) {
    const Archive *archive = selection->archive;
    if (plan->study != archive->study)
        return error_set(error, ERROR_INPUT, "it is of the study '%s', and '%s' holds '%s'",
                         plan->study->name, archive->path, archive->study->name);
    IdMap ids = {0};
    int missing = 0;
    bool ok = true;
    for (int i = 0; ok && i < plan->run_count; i++) {
        ok = id_map_add(&ids, plan->runs[i].id, i, error);
        if (!archive_find(archive, plan->runs[i].id))
            missing++;
    }
    selection_keep_runs(selection, &ids);
    id_map_free(&ids);
    if (!ok)
        return false;
    if (selection->count == 0)
        return error_set(error, ERROR_INPUT,
                         "'%s' has %s of its runs; if it was run with --set, give that too",
                         archive->path, missing < plan->run_count ? "no evaluation" : "none");
    if (missing > 0)
        fprintf(stderr, "drover: warning: %d of the experiment's %d runs are not in '%s'\n",
                missing, plan->run_count, archive->path);
    return true;
}

// The runs of a race are those that it asks for, given the values that the archive has.
static bool keep_plan(Selection *selection, const Plan *plan, Error *error) {
    const Archive *archive = selection->archive;
    bool was_raced = selection->shows_race;
    selection->shows_race = false;
    if (!plan->race || strcmp(plan->study->name, archive->study->name) != 0)
        return keep_runs_of(selection, plan, error);
    RaceSession session;
    bool ok = race_session_open(&session, plan, archive, false, error) &&
              keep_runs_of(selection, &session.race.plan, error);
    selection->shows_race = was_raced && strcmp(archive->race->head.name, plan->name) == 0 &&
                            archive->race->counts[RACE_TRIALS] == session.race.trial_count;
    race_session_close(&session);
    return ok;
}

// Applies --experiment, with any --set. The selection remembers the experiment, so that a summary
// or a report bears its name.
static bool keep_experiment(const Arguments *arguments, Selection *selection, Error *error) {
    const char *path = arguments_text(arguments, "experiment");
    OptionValues overrides = arguments_all(arguments, "set");
    if (!path && overrides.count > 0)
        return error_set(error, ERROR_INPUT,
                         "--set only changes the file of --experiment; --where picks "
                         "runs, and 'drover eval' plays them under other values");
    if (!path)
        return true;
    Arena *arena = &selection->arena;
    const char *lines = "";
    for (int i = 0; !arena->failed && i < overrides.count; i++)
        lines = arena_printf(arena, "%s%s\n", lines, overrides.texts[i]);
    Plan plan;
    // The archive's description stands in for a user's code, which may be absent.
    PlanSource source = experiment_source(arguments, path);
    if (study_is_users(selection->archive->study))
        source.study = selection->archive->study;
    if (!arena_check(arena, error) || !plan_load(&plan, source, error))
        return false;

    // The plan is freed below, so the selection gets copies of its texts.
    Experiment experiment = {arena_copy_text(arena, plan.name), arena_copy_text(arena, plan.text),
                             lines};
    selection->experiment = arena_copy(arena, &experiment, sizeof experiment);
    bool ok = arena_check(arena, error) && keep_plan(selection, &plan, error);
    plan_free(&plan);
    if (!ok)
        return error_prefix(error, "--experiment '%.200s'", path);
    return true;
}

// The conditions are applied one at a time, so that the error can name the one that leaves nothing.
// The commands that change an archive use writer_select instead, which is always strict.
static bool choose(const Arguments *arguments, const Archive *archive, Selection *selection,
                   Error *error) {
    bool of_evaluations = arguments_have(arguments, "evaluations");
    const RunTable *table = of_evaluations ? &archive->evaluations : &archive->runs;
    if (of_evaluations && table->count == 0)
        return error_set(error, ERROR_INPUT,
                         "'%s' has no further evaluations; 'drover eval' adds them", archive->path);
    if (!selection_create(selection, archive, table, table->count, error))
        return false;
    selection->shows_race = archive->race && !of_evaluations && !arguments_have(arguments, "where");
    if (!keep_experiment(arguments, selection, error))
        return false;
    selection->is_strict = arguments_have(arguments, "strict");
    int before = selection->count;
    OptionValues conditions = arguments_all(arguments, "where");
    for (int i = 0; i < conditions.count; i++) {
        const char *condition = conditions.texts[i];
        if (!selection_narrow(selection, condition, error))
            return error_prefix(error, "--where");
        if (selection->count == 0)
            return error_set(error, ERROR_INPUT, "--where '%.200s' leaves none of the %d in '%s'",
                             condition, before, archive->path);
    }
    return true;
}

static bool execute_on(const Arguments *arguments, SelectionAction *use, bool for_statistics,
                       Error *error) {
    Archive archive;
    if (!open_archive(&archive, arguments->operands[0], error))
        return false;
    Selection selection = {0};
    bool ok = choose(arguments, &archive, &selection, error);
    if (ok && for_statistics)
        selection_keep_reportable(&selection);
    if (ok && selection.count == 0 && selection.dropped_count > 0 && !selection.shows_race)
        ok = error_set(error, ERROR_INPUT,
                       "a race has dropped all of these runs, so they have no results; 'drover "
                       "summary --race trials' shows what it measured");
    ok = ok && use(arguments, &selection, error);
    selection_free(&selection);
    archive_close(&archive);
    return ok;
}

bool execute_on_selection(const Arguments *arguments, SelectionAction *use, Error *error) {
    return execute_on(arguments, use, false, error);
}

bool execute_on_reportable(const Arguments *arguments, SelectionAction *use, Error *error) {
    return execute_on(arguments, use, true, error);
}
