#include "farm/worker.h"

#include <stdio.h>
#include <string.h>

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
    double saved_at, reported_at; // wall times
} RunSession;

bool worker_open(Worker *worker, const WorkerConfig *config, int rank, WorkerCallbacks callbacks,
                 Error *error) {
    *worker = (Worker){.config = config,
                       .study = registry_find(config->study, error),
                       .rank = rank,
                       .callbacks = callbacks,
                       .own_cpus = cores_mask()};
    if (worker->study)
        worker->journal = journal_open(config->output, worker->study, rank, config->launch, error);
    return worker->journal != NULL;
}

bool worker_close(Worker *worker, Error *error) {
    if (worker->has_trained)
        archive_close(&worker->trained);
    bool ok = journal_close(worker->journal, error);
    *worker = (Worker){0};
    return ok;
}

static WorkerMessage io_error_message(const Error *error) {
    return message_make(MSG_IO_ERROR, 0, error->message);
}

WorkerMessage worker_fail(Worker *worker, const char *cause) {
    Error error;
    if (!journal_fail(worker->journal, cause, &error))
        return io_error_message(&error);
    return message_make(MSG_FAILED, 0, cause);
}

static void deliver(const RunSession *session, MessageKind kind, const char *text) {
    const WorkerCallbacks *callbacks = &session->worker->callbacks;
    WorkerMessage message = message_make(kind, session->run.progress.steps, text);
    callbacks->deliver(callbacks->context, &message);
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

static bool save_and_report(RunSession *session, Error *error) {
    Worker *worker = session->worker;
    double now = clock_wall();
    if (is_checkpoint_due(session, now)) {
        if (!journal_checkpoint(worker->journal, &session->run, error))
            return false;
        session->saved_at = clock_wall();
        deliver(session, MSG_SAVED, "");
    } else if (now - session->reported_at >= worker->config->report_seconds) {
        session->reported_at = now;
        deliver(session, MSG_PROGRESS, "");
    }
    return journal_report(worker->journal, &session->run, error);
}

static WorkerMessage end_session(RunSession *session) {
    Error error;
    Run *run = &session->run;
    Journal *journal = session->worker->journal;
    bool finished = run->progress.finished;
    if (!(finished ? journal_finish(journal, run, &error) : journal_pause(journal, run, &error)))
        return io_error_message(&error);
    return message_make(finished ? MSG_DONE : MSG_PAUSED, run->progress.steps, "");
}

// The life of a run. Between two slices it may end, stop, change its threads or be saved.
static WorkerMessage advance(RunSession *session) {
    Error error;
    Worker *worker = session->worker;
    session->saved_at = session->reported_at = clock_wall();
    for (session->slices = 1;; session->slices++) {
        if (!run_advance(&session->run, &error))
            return worker_fail(worker, error.message);
        if (session->run.progress.finished)
            return end_session(session);
        int threads = session->threads;
        worker->callbacks.listen(worker->callbacks.context, &threads);
        if (stop_is_requested()) {
            if (!run_pause(&session->run, &error))
                return worker_fail(worker, error.message);
            return end_session(session);
        }
        use_threads(session, threads);
        if (!save_and_report(session, &error))
            return io_error_message(&error);
    }
}

// The journal restores the run from its checkpoint, if it has one.
static WorkerMessage create_and_advance(Worker *worker, const Task *task, const RunSetup *setup) {
    Error error;
    Buffer warnings = {0};
    RunSession session = {
        .worker = worker, .task = task, .thread_pool = setup->thread_pool, .threads = 1};
    bool created = journal_create_run(worker->journal, &session.run, setup, &warnings, &error);
    for (char *rest = warnings.data; rest && *rest;)
        deliver(&session, MSG_WARNING, strsep(&rest, "\n"));
    buffer_free(&warnings);
    if (!created)
        return worker_fail(worker, error.message);
    use_threads(&session, task->threads);
    WorkerMessage message = advance(&session);
    use_threads(&session, 1);
    run_free(&session.run);
    return message;
}

// A further evaluation plays the policy that the archive holds for its run.
static bool load_policy(Worker *worker, const RunKey *key, Results *trained, Error *error) {
    if (!worker->has_trained && !archive_open(&worker->trained, worker->config->output, error))
        return false;
    worker->has_trained = true;
    RunKey run_key = {.settings = key->settings, .seed = key->seed};
    const Entry *run = archive_find(&worker->trained, run_key_id(worker->study, &run_key));
    if (!run || run->status != STATUS_DONE)
        return error_set(error, ERROR_FAILURE, "its trained policy is not in the archive");
    return archive_load(&worker->trained, run, LOAD_POLICY, trained, error);
}

static WorkerMessage work_started(Worker *worker, const Task *task, ThreadPool *thread_pool) {
    Error error;
    Arena arena = {0};
    Results trained = {0};
    const RunKey *key = &task->key;
    RunSetup setup = {.config = run_key_config(worker->study, key, &arena, &error),
                      .seed = key->seed,
                      .thread_pool = thread_pool,
                      .policy = key->overrides ? &trained.policy : NULL};
    bool ok = setup.config && (!key->overrides || load_policy(worker, key, &trained, &error));
    WorkerMessage message =
        ok ? create_and_advance(worker, task, &setup) : worker_fail(worker, error.message);
    results_free(&trained);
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
