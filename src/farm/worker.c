#include "farm/worker.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "archive/lineage.h"
#include "archive/workdir/files.h"
#include "base/clock.h"
#include "farm/signals.h"
#include "studies/registry.h"

// The work on a run from its start or checkpoint until it ends or is stopped.
typedef struct {
    Worker *worker;
    const Task *task;
    Run run;
    ThreadPool *thread_pool;
    int threads; // that it was last given
    uint64_t slices;
    int points_before;            // on the curves, before the last slice
    double saved_at, reported_at; // wall times
    bool is_put_aside;            // before its first slice
    Buffer warnings;
    WorkerMessage ending;
} RunSession;

static const Study *load_study(const WorkerConfig *config, Plan *plan, Error *error) {
    if (config->experiment.size == 0)
        return registry_find(config->study, error);
    const char *path = config->experiment.data, *text = path + strlen(path) + 1;
    PlanSource source = {.path = path, .bytes = text, .size = strlen(text)};
    if (!plan_parse_study(plan, &source, error))
        return NULL;
    const Study *study = plan->study;
    if (study->code_hash == config->code_hash)
        return study;
    error_write(error, ERROR_FAILURE,
                "the code of '%s' (%.200s) has changed since this job began, or differs between "
                "its nodes",
                study->name, study->code);
    return NULL;
}

bool worker_open(Worker *worker, const WorkerConfig *config, int rank, WorkerCallbacks callbacks,
                 Error *error) {
    *worker =
        (Worker){.config = config, .rank = rank, .callbacks = callbacks, .own_cpus = cores_mask()};
    worker->study = load_study(config, &worker->study_plan, error);
    if (worker->study)
        worker->journal = journal_open(config->output, worker->study, rank, config->launch, error);
    return worker->journal != NULL;
}

bool worker_close(Worker *worker, Error *error) {
    if (worker->has_trained)
        archive_close(&worker->trained);
    archive_close(&worker->parents);
    bool ok = journal_close(worker->journal, error);
    plan_free(&worker->study_plan);
    *worker = (Worker){0};
    return ok;
}

static WorkerMessage io_error_message(const Error *error) {
    return message_make(MSG_IO_ERROR, 0, error->message);
}

WorkerMessage worker_fail(Worker *worker, const Task *task, const char *cause) {
    Error error;
    if (!(task->is_ahead ? journal_leave(worker->journal, &error)
                         : journal_fail(worker->journal, cause, &error)))
        return io_error_message(&error);
    return message_make(MSG_FAILED, 0, cause);
}

static WorkerMessage message_about(const RunSession *session, MessageKind kind, const char *text) {
    WorkerMessage message = message_make(kind, session->run.progress.steps, text);
    message.cpu_seconds = session->run.cpu_seconds;
    message.wall_seconds = session->run.wall_seconds;
    return message;
}

static void deliver(const RunSession *session, MessageKind kind, const char *text) {
    const WorkerCallbacks *callbacks = &session->worker->callbacks;
    WorkerMessage message = message_about(session, kind, text);
    callbacks->deliver(callbacks->context, &message);
}

static void deliver_warnings(RunSession *session) {
    for (char *rest = session->warnings.data; rest && *rest;)
        deliver(session, MSG_WARNING, strsep(&rest, "\n"));
    buffer_free(&session->warnings);
}

// A launcher may have bound this rank to one core, so a run with several threads gets all the cores
// of its node's ranks. Threads only save time: without them, the run goes on with a warning.
static void use_threads(RunSession *session, int threads) {
    if (threads == session->threads)
        return;
    session->threads = threads;
    const Worker *worker = session->worker;
    Error error;
    if (!cores_bind(threads > 1 ? &worker->config->node_cpus : &worker->own_cpus)) {
        error_write_errno(&error, ERROR_FAILURE, "cannot choose the cores of its threads");
        deliver(session, MSG_WARNING, error.message);
    }
    if (!thread_pool_resize(session->thread_pool, threads, &error))
        deliver(session, MSG_WARNING, error.message);
}

// A suspect is also saved after 1, 2, 4, ... slices. A run that is killed from outside then always
// shows progress, and one that kills its process soon stands at the slice that does it.
static bool is_checkpoint_due(const RunSession *session, double now) {
    bool is_power_of_two = (session->slices & (session->slices - 1)) == 0;
    return (session->task->is_suspect && is_power_of_two) ||
           now - session->saved_at >= session->worker->config->checkpoint_seconds;
}

static bool save_and_report(RunSession *session, Run *run, Error *error) {
    Worker *worker = session->worker;
    double now = clock_wall();
    if (is_checkpoint_due(session, now)) {
        if (!journal_checkpoint(worker->journal, run, error))
            return false;
        session->saved_at = clock_wall();
        deliver(session, MSG_SAVED, "");
    } else if (now - session->reported_at >= worker->config->report_seconds) {
        session->reported_at = now;
        deliver(session, MSG_PROGRESS, "");
    }
    return journal_report(worker->journal, run, error);
}

// Both of these set the message that ends the task, and are false.
static bool end_with(RunSession *session, WorkerMessage message) {
    session->ending = message;
    return false;
}

// With ERROR_STOPPED a study says that the machine is at fault, and not the run.
static bool end_with_failure(RunSession *session, const Error *error) {
    if (error->kind == ERROR_STOPPED)
        return end_with(session, io_error_message(error));
    return end_with(session, worker_fail(session->worker, session->task, error->message));
}

// The life of a run. Between two slices it may end, stop, change its threads or be saved. Returns
// whether it has finished or, unless `point` is 0, has that many points on its curves.
static bool advance(RunSession *session, Run *run, int point) {
    Error error;
    Worker *worker = session->worker;
    session->saved_at = session->reported_at = clock_wall();
    for (session->slices = 1;; session->slices++) {
        session->points_before = run->results.points_done;
        if (!run_advance(run, &error))
            return end_with_failure(session, &error);
        if (run->progress.finished || (point > 0 && run->results.points_done >= point))
            return true;
        int threads = session->is_put_aside ? 0 : session->threads;
        worker->callbacks.listen(worker->callbacks.context, &threads);
        if (stop_is_requested() || threads == 0)
            break;
        use_threads(session, threads);
        if (!save_and_report(session, run, &error))
            return end_with(session, io_error_message(&error));
    }
    if (!run_pause(run, &error))
        return end_with_failure(session, &error);
    if (run->progress.finished)
        return true;
    if (!journal_pause(worker->journal, run, &error))
        return end_with(session, io_error_message(&error));
    return end_with(session, message_about(session, MSG_PAUSED, ""));
}

static WorkerMessage done_message(const RunSession *session, const Results *results) {
    WorkerMessage message = message_about(session, MSG_DONE, "");
    int metric = session->worker->config->metric;
    message.value = metric >= 0 ? results->scalars[metric] : NAN;
    return message;
}

static WorkerMessage finish_run(RunSession *session) {
    Error error;
    Journal *journal = session->worker->journal;
    Run *run = &session->run;
    if (!advance(session, run, 0))
        return session->ending;
    bool ok;
    if (session->task->is_ahead)
        ok = journal_hold(journal, run, session->points_before, &error) &&
             journal_leave(journal, &error);
    else
        ok = journal_finish(journal, run, &error);
    return ok ? done_message(session, &run->results) : io_error_message(&error);
}

// Records the metric of an evaluation as the run's value at the task's point.
static WorkerMessage record_stage(const RunSession *session, const Results *results,
                                  double cpu_seconds) {
    Error error;
    const Worker *worker = session->worker;
    WorkerMessage message = done_message(session, results);
    StageValue value = {.point = session->task->point,
                        .metric = worker->study->results.scalars[worker->config->metric].name,
                        .value = message.value,
                        .cpu_seconds = cpu_seconds};
    return journal_finish_stage(worker->journal, value, &error) ? message
                                                                : io_error_message(&error);
}

// The policy as it stands is played by a second run, just as a stored policy is.
static WorkerMessage evaluate_stage(RunSession *session) {
    Error error;
    Worker *worker = session->worker;
    Policy policy = {0};
    Run evaluation = {0};
    RunSetup setup = session->run.setup;
    setup.policy = &policy;
    bool created = worker->study->current_policy(session->run.study_state, &policy, &error) &&
                   journal_create_evaluation(worker->journal, &evaluation, &setup,
                                             session->task->point, &session->warnings, &error);
    deliver_warnings(session);
    if (!created)
        end_with_failure(session, &error);
    else if (advance(session, &evaluation, 0))
        session->ending = record_stage(session, &evaluation.results, evaluation.cpu_seconds);
    run_free(&evaluation);
    policy_free(&policy);
    return session->ending;
}

// The run is saved before it is evaluated, and stays as it is until the race asks for more. One
// that ends before its stage has its own results as its value.
static WorkerMessage reach_stage(RunSession *session, bool is_there) {
    Error error;
    Run *run = &session->run;
    if (!is_there) {
        if (!advance(session, run, session->task->point))
            return session->ending;
        if (!journal_hold(session->worker->journal, run, session->points_before, &error))
            return io_error_message(&error);
        deliver(session, MSG_SAVED, "");
    }
    return run->progress.finished ? record_stage(session, &run->results, 0)
                                  : evaluate_stage(session);
}

// The journal restores the run from its checkpoint, if it has one.
static WorkerMessage create_and_advance(Worker *worker, const Task *task, const RunSetup *setup) {
    Error error;
    RunSession session = {.worker = worker,
                          .task = task,
                          .thread_pool = setup->thread_pool,
                          .threads = 1,
                          .is_put_aside = task->threads == 0};
    bool is_at_stage = false;
    bool created =
        journal_create_run(worker->journal, &session.run, setup, &session.warnings, &error) &&
        (task->point == 0 || journal_rewind(worker->journal, &session.run, task->point,
                                            &is_at_stage, &session.warnings, &error));
    deliver_warnings(&session);
    if (!created)
        return worker_fail(worker, task, error.message);
    use_threads(&session, MAX(task->threads, 1));
    WorkerMessage message =
        task->point > 0 ? reach_stage(&session, is_at_stage) : finish_run(&session);
    use_threads(&session, 1);
    run_free(&session.run);
    return message;
}

// A further evaluation plays the policy that the archive holds for its run.
static bool load_policy(Worker *worker, const RunKey *key, Results *trained, Error *error) {
    if (!worker->has_trained && !archive_open(&worker->trained, worker->config->output, error))
        return false;
    worker->has_trained = true;
    RunKey run_key = run_key_of_run(*key);
    const Entry *run = archive_find(&worker->trained, run_key_id(worker->study, &run_key));
    if (!run || run->status != STATUS_DONE)
        return error_set(error, ERROR_FAILURE, "its trained policy is not in the archive");
    return archive_load(&worker->trained, run, LOAD_POLICY, trained, error);
}

// A run may need a folder, a policy to evaluate or a policy to start from. Without the folder or
// the parent's archive other runs could not work either, so the job stops and the run stays
// pending.
static WorkerMessage work_started(Worker *worker, const Task *task, ThreadPool *thread_pool) {
    const Study *study = worker->study;
    const WorkerConfig *config = worker->config;
    const RunKey *key = &task->key;
    bool has_parent = key->parent.digest != 0 && !key->overrides;
    Error error;
    Path folder;
    Results stored = {0};
    if (study->needs_folder && !run_folder_create(config->output, study->code_hash,
                                                  run_key_id(study, key), &folder, &error))
        return io_error_message(&error);
    if (has_parent && !lineage_load_parent(&worker->parents, config->parents, key, &stored, &error))
        return io_error_message(&error);

    Arena arena = {0};
    RunSetup setup = {.config = run_key_config(study, key, &arena, &error),
                      .seed = key->seed,
                      .thread_pool = thread_pool,
                      .policy = key->overrides ? &stored.policy : NULL,
                      .parent = has_parent ? &stored.policy : NULL,
                      .folder = study->needs_folder ? folder.text : NULL};
    bool ok = setup.config && (!key->overrides || load_policy(worker, key, &stored, &error));
    WorkerMessage message =
        ok ? create_and_advance(worker, task, &setup) : worker_fail(worker, task, error.message);
    results_free(&stored);
    arena_free(&arena);
    return message;
}

WorkerMessage worker_work(Worker *worker, const Task *task) {
    Error error;
    ThreadPool *thread_pool;
    if (!journal_start(worker->journal, &task->key, &error) ||
        !thread_pool_reserve(task->max_threads, &thread_pool, &error))
        return io_error_message(&error);
    WorkerMessage message = work_started(worker, task, thread_pool);
    thread_pool_free(thread_pool);
    return message;
}
