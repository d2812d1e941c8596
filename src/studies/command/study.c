// The worker's side of a run. All that the run has done lies in its folder, so a checkpoint of
// Drover's holds only its clocks.
#include "studies/command/study.h"

#include <errno.h>
#include <jansson.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "studies/command/arguments.h"
#include "studies/command/keeper.h"
#include "studies/command/reports.h"

enum { SLICE_MILLISECONDS = 50 };
// A run fails if it is interrupted this often in a row without getting further, while the job goes
// on.
enum { MAX_INTERRUPTIONS = 3 };

typedef struct {
    const CommandDefinition *definition;
    RunSetup setup;
    Results *results;
    Subprocess keeper;
    bool has_keeper;
    KeeperNews news; // the latest
    double highest_step;
    int interruptions;  // since it got there
    double cpu_seconds; // of the program, as far as the run's clock has counted them
    Reports reports;    // once it is finished
} CommandRun;

static const CommandDefinition *definition_of(const void *config) {
    return *(const CommandDefinition *const *)config;
}

// The number of points is not known beforehand, so the results are made anew at the end.
static RunEstimate estimate(const void *config) {
    const CommandDefinition *definition = definition_of(config);
    const Param *steps = definition->steps_param;
    return (RunEstimate){.steps = steps ? fmax(param_number(steps, config), 0) : definition->steps,
                         .seconds = definition->expected_time};
}

static bool command_has(const CommandDefinition *definition, const char *name) {
    for (int i = 0; i < definition->word_count; i++)
        if (argument_has_placeholder(definition->words[i], name))
            return true;
    return false;
}

static void note_if_not_passed(const CommandDefinition *definition, const char *name,
                               Buffer *notes) {
    if (!command_has(definition, name))
        buffer_printf(notes,
                      "the command has no {%s}, so the program can read it only from "
                      "parameters.json in its folder\n",
                      name);
}

// A program that is given nothing in its command is taken to read that file.
static void advise(const void *config, Buffer *notes) {
    const CommandDefinition *definition = definition_of(config);
    const Study *study = &definition->study;
    if (!definition->code.files)
        buffer_append_text(notes, "the command names no file, so a change to the program would go "
                                  "unnoticed; list its files under 'files'\n");
    bool passes_any = command_has(definition, "seed");
    for (int i = 0; i < study->param_count; i++)
        passes_any |= command_has(definition, study->params[i].name);
    if (!passes_any && command_has(definition, "folder"))
        return;
    note_if_not_passed(definition, "seed", notes);
    for (const Param *param = study->params; param < study->params + study->param_count; param++) {
        Buffer value = {0};
        param_format(param, config, &value);
        if (strcmp(buffer_text(&value), param->default_text) != 0)
            note_if_not_passed(definition, param->name, notes);
        buffer_free(&value);
    }
}

// The folder

// NULL when memory is short.
static json_t *param_to_json(const Param *param, const void *config) {
    double number = param_number(param, config);
    if (param->type == PARAM_INT)
        return json_integer((json_int_t)number);
    if (param->type == PARAM_REAL)
        return json_real(number);
    if (param->type == PARAM_BOOL)
        return json_boolean(number != 0);
    Buffer text = {0};
    param_format(param, config, &text);
    json_t *value = text.failed ? NULL : json_string_nocheck(buffer_text(&text));
    buffer_free(&text);
    return value;
}

static bool write_parameters(const CommandRun *run, Error *error) {
    const Study *study = &run->definition->study;
    Buffer path = {0};
    buffer_printf(&path, "%s/parameters.json", run->setup.folder);
    json_t *object = json_pack("{sI}", "seed", (json_int_t)run->setup.seed);
    for (const Param *param = study->params; param < study->params + study->param_count; param++)
        path.failed |=
            json_object_set_new(object, param->name, param_to_json(param, run->setup.config)) != 0;
    errno = EILSEQ; // unless the system gives a cause, a text was not UTF-8
    bool ok = buffer_check(&path, error) &&
              (json_dump_file(object, path.data, JSON_INDENT(2)) == 0 ||
               error_set_errno(error, ERROR_STOPPED, "cannot write '%.800s'", path.data));
    json_decref(object);
    buffer_free(&path);
    return ok;
}

// Files without reports are those of a run that was finished, and has since been removed from the
// archive. The program would take them for its checkpoints, so they move to FOLDER.old-N.
static bool make_folder_empty(const char *folder, Error *error) {
    bool is_gone = rmdir(folder) == 0;
    for (int number = 1; !is_gone && (errno == ENOTEMPTY || errno == EEXIST); number++) {
        char old[4096];
        snprintf(old, sizeof old, "%s.old-%d", folder, number);
        is_gone = rename(folder, old) == 0;
    }
    if (is_gone && mkdir(folder, 0777) == 0)
        return true;
    return error_set_errno(error, ERROR_STOPPED, "cannot prepare the folder '%.800s'", folder);
}

static bool prepare_folder(const CommandRun *run, Error *error) {
    const char *folder = run->setup.folder;
    Reports reports;
    bool is_found;
    bool ok = reports_load(&reports, run->results->layout, folder, &is_found, error) &&
              (is_found || (make_folder_empty(folder, error) && reports_save(&reports, error)));
    reports_free(&reports);
    return ok && write_parameters(run, error);
}

// The run

static bool create(const RunSetup *setup, Results *results, Arena *arena, void **state,
                   Error *error) {
    CommandRun *run = ARENA_NEW(arena, CommandRun);
    if (!arena_check(arena, error))
        return false;
    if (!setup->folder)
        return error_set(error, ERROR_FAILURE, "a program's run needs a folder");
    *run = (CommandRun){definition_of(setup->config), *setup, results, .has_keeper = false};
    *state = run;
    return true;
}

// Without processes no run can work, so this one is not to blame.
static bool spare_run(Error *error) {
    error->kind = ERROR_STOPPED;
    return false;
}

static bool start_keeper(CommandRun *run, Error *error) {
    const CommandDefinition *definition = run->definition;
    if (!code_check_unchanged(&definition->code, error) || !prepare_folder(run, error))
        return false;
    Buffer words = {0};
    for (int i = 0; i < definition->word_count; i++) {
        argument_expand(definition->words[i], &definition->study, &run->setup, &words);
        buffer_extend(&words, 1);
    }
    KeeperTask task = {.layout = run->results->layout,
                       .folder = run->setup.folder,
                       .directory = definition->directory,
                       .words = words.data,
                       .words_size = words.size,
                       .time_limit = definition->time_limit,
                       .grace_time = definition->grace_time,
                       .threads = thread_pool_active(run->setup.thread_pool)};
    run->news.state = PROGRAM_RUNNING;
    run->has_keeper = buffer_check(&words, error) && keeper_start(&run->keeper, &task, error);
    buffer_free(&words);
    return run->has_keeper || spare_run(error);
}

// Takes the keeper's news until there is no more, or until it has ended if `waits`.
static bool follow_keeper(CommandRun *run, bool waits, RunProgress *progress, Error *error) {
    bool has_news = false;
    do {
        int milliseconds = waits ? -1 : has_news ? 0 : SLICE_MILLISECONDS;
        bool ok = subprocess_receive(&run->keeper, milliseconds, &run->news, sizeof run->news,
                                     &has_news, error);
        run->has_keeper = ok && !run->keeper.has_ended;
        if (!ok)
            return spare_run(error);
        if (run->news.step > run->highest_step) {
            run->highest_step = run->news.step;
            run->interruptions = 0;
        }
    } while (run->has_keeper && (waits || has_news));

    double total = estimate(run->setup.config).steps;
    progress->steps = fmax(progress->steps, fmin(run->news.step, total > 0 ? total : INFINITY));
    progress->child_cpu_seconds += fmax(run->news.cpu_seconds - run->cpu_seconds, 0);
    run->cpu_seconds = fmax(run->cpu_seconds, run->news.cpu_seconds);
    return true;
}

static bool finish(CommandRun *run, RunProgress *progress, Error *error) {
    Results results;
    bool is_found;
    if (!reports_load(&run->reports, run->results->layout, run->setup.folder, &is_found, error))
        return false;
    if (!run->reports.is_finished)
        return error_set(error, ERROR_FAILURE, "'%.800s' has lost the program's results",
                         run->reports.path);
    if (!reports_to_results(&run->reports, &results, error))
        return false;
    results_free(run->results);
    *run->results = results;
    progress->steps = fmax(progress->steps, estimate(run->setup.config).steps);
    progress->finished = true;
    return true;
}

// Once the keeper has ended. One that was killed has left the state at PROGRAM_RUNNING.
static bool conclude(CommandRun *run, RunProgress *progress, Error *error) {
    if (run->news.state == PROGRAM_FINISHED)
        return finish(run, progress, error);
    if (run->news.state == PROGRAM_FAILED)
        *error = run->news.error;
    return run->news.state != PROGRAM_FAILED;
}

static bool advance(void *state, RunProgress *progress, Error *error) {
    CommandRun *run = state;
    if (!run->has_keeper && run->interruptions == MAX_INTERRUPTIONS)
        return error_set(error, ERROR_FAILURE,
                         "the program was interrupted %d times in a row, by a signal to the "
                         "processes that watch it (log: %.700s/log.txt)",
                         MAX_INTERRUPTIONS, run->setup.folder);
    if ((!run->has_keeper && !start_keeper(run, error)) ||
        !follow_keeper(run, false, progress, error))
        return false;
    if (run->has_keeper)
        return true;
    run->interruptions++;
    return conclude(run, progress, error);
}

// A keeper that is gone already shows when it is followed.
static bool end_keeper(CommandRun *run, KeeperOrder order, RunProgress *progress, Error *error) {
    subprocess_send(&run->keeper, &order, sizeof order);
    return follow_keeper(run, true, progress, error);
}

static bool pause_run(void *state, RunProgress *progress, Error *error) {
    CommandRun *run = state;
    return !run->has_keeper ||
           (end_keeper(run, KEEPER_STOP, progress, error) && conclude(run, progress, error));
}

static void serialize(void *state, Serializer *serializer) {
    CommandRun *run = state;
    SERIALIZE_VALUE(serializer, "program_cpu_seconds", run->cpu_seconds);
}

// A finished run is destroyed only after its results are in the journal, or in a checkpoint.
static void destroy(void *state) {
    CommandRun *run = state;
    Error ignored;
    if (run->has_keeper)
        end_keeper(run, KEEPER_KILL, &(RunProgress){0}, &ignored);
    if (run->reports.is_finished)
        reports_remove(&run->reports);
    reports_free(&run->reports);
}

void command_study_complete(CommandDefinition *definition) {
    Study *study = &definition->study;
    study->revision = 1;
    study->step_unit = "steps";
    study->config_size = command_param_offset(study->param_count);
    study->definition = definition;
    study->code_hash = definition->code.hash;
    study->may_vary = study->needs_folder = true;
    study->estimate = estimate;
    study->advise = advise;
    study->create = create;
    study->advance = advance;
    study->pause = pause_run;
    study->serialize = serialize;
    study->destroy = destroy;
}
