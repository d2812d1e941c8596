// Adds further evaluations of done runs to an output, for `drover eval`. Each selected run is
// crossed with each variant, which is one combination of the --set values. Some pairs cannot be
// evaluated, because the run is not done or its policy does not fit the new settings. Those are
// left out, and the user gets one note for each distinct cause, with a count.
#include "archive/writer/writer.h"

#include <inttypes.h>
#include <string.h>

#include "archive/description.h"
#include "archive/writer/output.h"
#include "base/hash.h"
#include "base/text.h"
#include "plan/plan_limits.h"

// Something to tell the user, and how many evaluations it concerns.
typedef struct {
    const char *text;
    bool is_refusal;
    int count;
    uint64_t first_run;
} Note;

// Finds out which of the evaluations that were asked for can be made.
typedef struct {
    const Archive *archive;
    Variants variants;
    Buffer keys;   // RunKey, of those that can
    Buffer notes;  // Note
    IdMap note_of; // by its text
    int asked;
    Arena arena;
} EvaluationPlanner;

// Whether one configuration can be evaluated under one variant. All its seeds share the answer.
typedef struct {
    bool is_known, is_refused;
    const char *lines; // the cause of the refusal, or notes
} ConfigCheck;

// Only advice that the trained configuration did not get is new to the user.
static void append_new_advice(const Study *study, const void *trained, const void *config,
                              Buffer *notes) {
    Buffer before = {0}, now = {0};
    study->advise(trained, &before);
    study->advise(config, &now);
    for (TextLine line = {.rest = now.data}; text_next_line(&line);)
        if (!memmem(buffer_text(&before), before.size, line.start, (size_t)line.length))
            buffer_printf(notes, "%.*s\n", line.length, line.start);
    notes->failed |= before.failed || now.failed;
    buffer_free(&before);
    buffer_free(&now);
}

// Asks the study whether a policy that was trained under `trained` can be evaluated under the key's
// settings, and collects what the user should hear. A refusal is no failure of this function.
static bool check_config(EvaluationPlanner *planner, const RunKey *key, const void *trained,
                         ConfigCheck *check, Error *error) {
    const Study *study = planner->archive->study;
    Arena scratch = {0};
    Buffer lines = {0};
    const void *config = run_key_config(study, key, &scratch, error);
    check->is_known = true;
    check->is_refused = !config || !study->check_evaluation(trained, config, error);
    if (check->is_refused) {
        buffer_printf(&lines, "%s\n", error->message);
    } else {
        for (int i = 0; i < planner->variants.param_count; i++) {
            const Param *param = planner->variants.params[i];
            if (!param_applies(param, config) ||
                (param->applies_in_evaluation && !param->applies_in_evaluation(config)))
                buffer_printf(&lines, "'%s' has no effect\n", param->name);
        }
        if (study->advise)
            append_new_advice(study, trained, config, &lines);
    }
    check->lines = arena_copy_text(&planner->arena, buffer_text(&lines));

    // Bad input only leaves these evaluations out. Any other failure stops the command.
    bool has_failed = check->is_refused && error->kind != ERROR_INPUT;
    bool ok = !has_failed && buffer_check(&lines, error) && arena_check(&planner->arena, error);
    buffer_free(&lines);
    arena_free(&scratch);
    return ok;
}

// Counts one evaluation towards the note of each line.
static bool add_notes(EvaluationPlanner *planner, const ConfigCheck *check, uint64_t run,
                      Error *error) {
    for (TextLine line = {.rest = check->lines}; text_next_line(&line);) {
        uint64_t id = hash_bytes(0, line.start, (size_t)line.length);
        int index = id_map_find(&planner->note_of, id);
        if (index < 0) {
            index = (int)BUFFER_COUNT(&planner->notes, Note);
            Note note = {arena_printf(&planner->arena, "%.*s", line.length, line.start),
                         check->is_refused, 0, run};
            buffer_append(&planner->notes, &note, sizeof note);
            if (!arena_check(&planner->arena, error) || !buffer_check(&planner->notes, error) ||
                !id_map_add(&planner->note_of, id, index, error))
                return false;
        }
        BUFFER_ITEMS(&planner->notes, Note)[index].count++;
    }
    return true;
}

// Lists the evaluations of all selected runs under one variant.
static bool add_variant(EvaluationPlanner *planner, const Selection *runs, const char *overrides,
                        Error *error) {
    static const ConfigCheck unfinished[STATUS_COUNT] = {
        [STATUS_PENDING] = {true, true, "the run is still pending\n"},
        [STATUS_FAILED] = {true, true, "the run has failed\n"},
        [STATUS_DROPPED] = {true, true, "a race has dropped the run\n"}};

    // A configuration is checked when the first of its done runs comes up.
    ConfigCheck *checks =
        ARENA_ARRAY(&planner->arena, ConfigCheck, runs->table->configuration_count);
    if (!arena_check(&planner->arena, error))
        return false;
    for (int i = 0; i < runs->count; i++) {
        const Entry *run = runs->entries[i];
        RunKey key = {run->key.settings, run->key.seed, overrides, run->key.parent};
        const ConfigCheck *check =
            run->status == STATUS_DONE ? &checks[run->configuration] : &unfinished[run->status];
        if (!check->is_known && !check_config(planner, &key, entry_config(runs->table, run),
                                              &checks[run->configuration], error))
            return false;
        if (!add_notes(planner, check, run->id, error))
            return false;
        if (!check->is_refused)
            buffer_append(&planner->keys, &key, sizeof key);
        planner->asked++;
    }
    return buffer_check(&planner->keys, error);
}

// Appends a line for each note, such as "left out 2 of 6 evaluations (first of run ...): CAUSE".
static void describe_notes(const EvaluationPlanner *planner, Buffer *lines) {
    const Note *notes = BUFFER_ITEMS(&planner->notes, Note);
    for (size_t i = 0; i < BUFFER_COUNT(&planner->notes, Note); i++) {
        const Note *note = &notes[i];
        buffer_printf(lines, "%s %d of %d evaluation%s (%srun %016" PRIx64 "): %s\n",
                      note->is_refusal ? "left out" : "in", note->count, planner->asked,
                      plural(planner->asked), note->count > 1 ? "first of " : "of ",
                      note->first_run, note->text);
    }
}

static bool refuse_all(const EvaluationPlanner *planner, Error *error) {
    Buffer causes = {0};
    describe_notes(planner, &causes);
    error_write(error, ERROR_INPUT, "nothing can be evaluated:\n%.*s", MAX((int)causes.size - 1, 0),
                buffer_text(&causes));
    buffer_free(&causes);
    return false;
}

// Fills the planner's keys and notes.
static bool choose_evaluations(EvaluationPlanner *planner, const EvaluationRequest *request,
                               Error *error) {
    const Archive *archive = planner->archive;
    if (!plan_read_variants(&planner->variants, archive->study, request->overrides, &planner->arena,
                            error))
        return false;
    Selection runs;
    bool ok = writer_select(&runs, archive, &archive->runs, request->where, error);
    if (ok && runs.count == 0)
        ok = error_set(error, ERROR_INPUT, "--where leaves none of the %d run%s in '%s'",
                       archive->runs.count, plural(archive->runs.count), archive->path);
    if (ok && (int64_t)runs.count * planner->variants.count > LIMIT_RUNS)
        ok = error_set(error, ERROR_INPUT,
                       "%d runs with %d settings each are over the limit of %d evaluations",
                       runs.count, planner->variants.count, LIMIT_RUNS);
    for (int i = 0; ok && i < planner->variants.count; i++)
        ok = add_variant(planner, &runs, planner->variants.overrides[i], error);
    selection_free(&runs);
    if (ok && planner->keys.size == 0)
        return refuse_all(planner, error);
    return ok;
}

bool writer_plan_evaluations(ArchiveWriter *writer, const EvaluationRequest *request,
                             const Launch *launch, int *count, Error *error) {
    Archive *archive = &writer->archive;
    if (study_lacks_code(archive->study) && !archive->study->may_vary)
        return error_set(error, ERROR_INPUT,
                         "Drover never loads code that an archive names; give the environment of "
                         "'%s' (it was '%.200s') with --study",
                         archive->study->name, archive->study->code);
    if (!archive->study->check_evaluation)
        return error_set(error, ERROR_INPUT, "the study '%s' has no policies to evaluate again",
                         archive->study->name);
    if (run_table_status_counts(&archive->runs).counts[STATUS_DONE] == 0)
        return error_set(error, ERROR_INPUT, "'%s' has no finished run to evaluate", archive->path);
    EvaluationPlanner planner = {.archive = archive};
    bool ok = choose_evaluations(&planner, request, error);
    *count = (int)BUFFER_COUNT(&planner.keys, RunKey);
    if (ok) {
        // The new evaluations come first in their table, and every run stays where it is.
        SavedPlan saved = saved_plan_begin_launch(&writer->archive, launch->workers, launch->cores);
        saved_plan_add_experiments(&saved, NULL);
        saved_plan_keep(&saved, &archive->runs, false);
        for (int i = 0; i < *count; i++)
            saved_plan_add(&saved, &BUFFER_ITEMS(&planner.keys, RunKey)[i], launch->retry_failed,
                           false);
        saved_plan_keep(&saved, &archive->evaluations, true);
        ok = output_save_plan(writer, &saved, error);
    }
    if (ok) {
        // Saving the plan has cleared the warnings, so the notes are added only now.
        buffer_append_text(&archive->warnings, planner.variants.notes);
        describe_notes(&planner, &archive->warnings);
        ok = buffer_check(&archive->warnings, error);
    }
    buffer_free(&planner.keys);
    buffer_free(&planner.notes);
    id_map_free(&planner.note_of);
    arena_free(&planner.arena);
    return ok;
}
