#include "farm/master.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "archive/description.h"
#include "base/clock.h"
#include "base/text.h"
#include "farm/crash_isolation.h"
#include "farm/signals.h"

static const double SHOW_SECONDS = 0.2;
// Workers send their progress a few times a second, or less often if they are many.
static const double MIN_MESSAGE_SECONDS = 0.25, MAX_MESSAGES_PER_SECOND = 200;

static RunRange range_of(const Master *master) {
    const Archive *archive = writer_archive(master->writer);
    const RunTable *table = master->request->plan ? &archive->runs : &archive->evaluations;
    return (RunRange){archive, table, master->is_race ? table->count : master->run_count};
}

static void notify(const Master *master, const char *line) {
    master->callbacks->notice(master->callbacks->context, line);
}

// "run 3f0c... (seed 3, alpha=2) failed: ..."
static void notify_about(const Master *master, const RunKey *key, const char *verb,
                         const char *text) {
    Buffer line = {0};
    buffer_printf(&line, "%s %016" PRIx64 " (seed %" PRIu64, key->overrides ? "evaluation" : "run",
                  run_key_id(writer_archive(master->writer)->study, key), key->seed);
    for (TextLine setting = {.rest = key->settings}; text_next_line(&setting);)
        buffer_printf(&line, ", %.*s%s", MIN(setting.length, 60), setting.start,
                      setting.length > 60 ? "..." : "");
    buffer_printf(&line, ")%s: %s", verb, text);
    notify(master, line.failed ? text : buffer_text(&line));
    buffer_free(&line);
}

static void notify_lines(const Master *master, const Buffer *lines) {
    for (TextLine each = {.rest = buffer_text(lines)}; text_next_line(&each);) {
        char line[2048];
        snprintf(line, sizeof line, "%.*s", each.length, each.start);
        notify(master, line);
    }
}

static void pass_on_warnings(const Master *master) {
    notify_lines(master, &writer_archive(master->writer)->warnings);
}

static Progress progress_of(const Master *master) {
    Progress progress = schedule_progress(master->schedule, clock_wall());
    if (master->is_race)
        race_master_describe(&master->race, &progress);
    return progress;
}

// Planning

// The plan whose study does the work, or NULL to take the archive's.
static const Plan *study_plan(const FarmRequest *request) {
    return request->plan ? request->plan : request->study_plan;
}

static bool open_and_plan(Master *master, const Resources *resources, Error *error) {
    const FarmRequest *request = master->request;
    const Plan *plan = request->plan;
    Launch launch = {.workers = resources->worker_count, .retry_failed = request->retry_failed};
    for (int i = 0; resources->fixed_threads == 0 && i < resources->node_count; i++)
        launch.cores += resources->node_cores[i];
    const Plan *source = study_plan(request);
    master->writer = writer_open(request->output, source ? source->study : NULL, error);
    if (!master->writer)
        return false;
    pass_on_warnings(master);
    master->is_race = plan && plan->race;
    master->run_count = plan && !plan->race ? plan->run_count : 0;
    if (master->is_race && !race_master_open(&master->race, plan, master->writer, &launch, error))
        return false;
    if (plan && !plan->race && !writer_plan_runs(master->writer, plan, &launch, error))
        return false;
    if (!plan && !writer_plan_evaluations(master->writer, &request->evaluation, &launch,
                                          &master->run_count, error))
        return false;
    pass_on_warnings(master);
    return true;
}

// The schedule of a race starts empty.
static bool create_schedule(Master *master, const Resources *resources, Error *error) {
    RunRange range = range_of(master);
    RunQueue queue;
    if (run_queue_of_table(&queue, range.archive->study, range.table, master->run_count, error))
        master->schedule = schedule_create(&queue, resources, error);
    run_queue_free(&queue);
    for (const Entry *entry = range.table->entries; entry < range.table->entries + range.count;
         entry++)
        master->isolates |= entry->status == STATUS_PENDING && entry->interrupted;
    if (!master->schedule)
        return false;
    master->is_put_aside = calloc((size_t)master->worker_count, sizeof(bool));
    if (!master->is_put_aside)
        return error_out_of_memory(error);
    return !master->is_race || race_master_begin(&master->race, master->schedule, error);
}

// With --threads, a node can have more threads than its ranks have cores.
static void warn_of_crowding(const Master *master, const Resources *resources) {
    for (int i = 0; i < resources->worker_count; i++) {
        int cores = resources->node_cores[resources->worker_node[i]];
        if (cores >= resources->fixed_threads)
            continue;
        Error warning;
        error_write(&warning, ERROR_NONE,
                    "rank %d has %d threads but may use only %d of the cores; ask for fewer "
                    "threads, or use 'mpirun --bind-to none' or 'srun --cpus-per-task %d'",
                    master->comm->size > 1 ? i + 1 : 0, resources->fixed_threads, cores,
                    resources->fixed_threads);
        notify(master, warning.message);
        return;
    }
}

bool master_plan(Master *master, const Nodes *nodes, WorkerConfig *config, Error *error) {
    const FarmRequest *request = master->request;
    int first_worker = master->comm->size > 1 ? 1 : 0;
    master->worker_count = master->comm->size - first_worker;
    if (request->max_workers > 0)
        master->worker_count = MIN(master->worker_count, request->max_workers);
    Resources resources = {.node_count = nodes->count,
                           .worker_count = master->worker_count,
                           .node_cores = BUFFER_ITEMS(&nodes->cores, int),
                           .worker_node = BUFFER_ITEMS(&nodes->rank_node, int) + first_worker,
                           .fixed_threads = request->threads};
    if (snprintf(config->output, PATH_MAX, "%s", request->output) >= PATH_MAX)
        return error_set(error, ERROR_INPUT, "the output's path is too long");
    if (request->plan && request->plan->parents)
        snprintf(config->parents, PATH_MAX, "%s", request->plan->parents->archive);
    if (!open_and_plan(master, &resources, error))
        return false;
    const Archive *archive = writer_archive(master->writer);
    snprintf(config->study, sizeof config->study, "%s", archive->study->name);
    if (study_is_users(archive->study)) {
        const Plan *source = study_plan(request);
        buffer_printf(&config->experiment, "%s%c%s", source->path, '\0', source->text);
        config->code_hash = archive->study->code_hash;
        if (!buffer_check(&config->experiment, error))
            return false;
    }
    config->launch = archive->job.launch;
    config->metric = request->plan && request->plan->race ? request->plan->race->metric : -1;
    config->checkpoint_seconds = request->checkpoint_seconds;
    config->report_seconds =
        fmax(MIN_MESSAGE_SECONDS, master->worker_count / MAX_MESSAGES_PER_SECOND);
    warn_of_crowding(master, &resources);
    return create_schedule(master, &resources, error);
}

// Handing out runs

// A full disk would fail every other run too, so the whole job stops.
static void note_io_error(Master *master, const char *cause) {
    if (!master->has_io_error)
        error_write(&master->io_error, ERROR_FAILURE, "%s", cause);
    master->has_io_error = true;
    stop_request();
}

// All of a worker's task but its threads and its isolation.
static Task task_on(const Master *master, int worker) {
    int run = schedule_run_of(master->schedule, worker);
    if (master->is_race)
        return race_master_task(&master->race, run);
    const Entry *entry = &range_of(master).table->entries[run];
    return (Task){.key = entry->key, .is_suspect = entry->interrupted};
}

static void tell_race(Master *master, int run, const WorkerMessage *message) {
    Error error;
    if (!race_master_end_task(&master->race, run, message, &error))
        note_io_error(master, error.message);
    notify_lines(master, &master->race.news);
    buffer_clear(&master->race.news);
}

static void take_message(Master *master, int worker, const WorkerMessage *message) {
    int run = schedule_run_of(master->schedule, worker);
    Task task = task_on(master, worker);
    if (message->kind == MSG_WARNING || (message->kind == MSG_FAILED && !task.is_ahead))
        notify_about(master, &task.key, message->kind == MSG_FAILED ? " failed" : "",
                     message->text);
    else if (message->kind == MSG_IO_ERROR)
        note_io_error(master, message->text);
    else if (message->kind == MSG_PAUSED && !master->is_put_aside[worker])
        stop_request(); // a signal may have reached that worker only
    schedule_note(master->schedule, worker, message, clock_wall());
    if (!message_ends_task(message))
        return;
    master->is_put_aside[worker] = false;
    if (master->is_race)
        tell_race(master, run, message);
}

static void begin_stop(Master *master, bool is_out_of_time) {
    master->is_stopping = true;
    stop_request();
    notify(master, is_out_of_time ? "the time limit is reached; saving the runs in progress"
                                  : "stopping; saving the runs in progress");
    for (int rank = 1; rank < master->comm->size; rank++)
        if (schedule_run_of(master->schedule, rank - 1) >= 0)
            comm_send(master->comm, rank, TAG_STOP, NULL, 0);
}

static void poll_stop_and_show(Master *master) {
    double now = clock_wall();
    if (!master->is_stopping && (now >= master->request->deadline || stop_is_requested()))
        begin_stop(master, now >= master->request->deadline);
    if (now - master->shown_at >= SHOW_SECONDS) {
        Progress progress = progress_of(master);
        master->callbacks->progress(master->callbacks->context, &progress);
        master->shown_at = now;
    }
}

static Task task_of(const Master *master, const Decision *decision) {
    Task task = task_on(master, decision->worker);
    task.threads = decision->threads;
    task.max_threads = decision->max_threads;
    task.is_isolated = master->isolates;
    return task;
}

// Worker i is rank i + 1.
static void send_decision(void *context, const Decision *decision) {
    Master *master = context;
    int rank = decision->worker + 1;
    if (!decision->is_start) {
        if (!master->is_put_aside[decision->worker])
            comm_send(master->comm, rank, TAG_THREADS, &decision->threads,
                      sizeof decision->threads);
        return;
    }
    Task task = task_of(master, decision);
    buffer_clear(&master->bytes);
    task_encode(&task, &master->bytes);
    if (master->bytes.failed) {
        WorkerMessage message = message_make(MSG_IO_ERROR, 0, "out of memory");
        take_message(master, decision->worker, &message);
    } else {
        comm_send(master->comm, rank, TAG_TASK, master->bytes.data, master->bytes.size);
    }
}

static void dismiss_if_idle(Master *master, int worker) {
    if (schedule_run_of(master->schedule, worker) < 0)
        comm_send(master->comm, worker + 1, TAG_DISMISS, NULL, 0);
}

// Frees the workers whose tasks the race has turned out not to need.
static void put_aside_vain_tasks(Master *master) {
    for (int worker = 0; worker < master->worker_count; worker++) {
        int run = schedule_run_of(master->schedule, worker);
        if (run < 0 || master->is_put_aside[worker] || !race_master_is_in_vain(&master->race, run))
            continue;
        master->is_put_aside[worker] = true;
        comm_send(master->comm, worker + 1, TAG_THREADS, &(int){0}, sizeof(int));
    }
}

static void fill_idle_cores(Master *master) {
    for (bool has_added = true; has_added && schedule_has_room(master->schedule);) {
        Error error;
        if (!race_master_work_ahead(&master->race, &has_added, &error)) {
            note_io_error(master, error.message);
            return;
        }
        schedule_decide(master->schedule, clock_wall(), true, send_decision, master);
    }
}

static bool has_runs_to_start(const Master *master) {
    return master->is_race ? !master->race.session.race.is_over
                           : schedule_waiting(master->schedule) > 0;
}

// An idle worker may be given a run later, when its core is taken back. It is dismissed, and then
// closes its journal, only once no run will start any more.
static void direct_workers(Master *master) {
    bool starts_runs = true;
    double idle_since = clock_wall();
    while (!master->comm->failed) {
        bool may_start = !stop_is_requested();
        schedule_decide(master->schedule, clock_wall(), may_start, send_decision, master);
        if (master->is_race && may_start)
            fill_idle_cores(master);
        if (starts_runs && (!may_start || !has_runs_to_start(master))) {
            starts_runs = false;
            for (int worker = 0; worker < master->comm->size - 1; worker++)
                dismiss_if_idle(master, worker);
        }
        if (!starts_runs && schedule_running(master->schedule) == 0)
            return;
        poll_stop_and_show(master);
        Envelope envelope;
        if (!comm_receive(master->comm, &envelope, &master->bytes)) {
            comm_backoff(idle_since);
            continue;
        }
        WorkerMessage message = message_decode(&master->bytes);
        take_message(master, envelope.source - 1, &message);
        if (message_ends_task(&message)) {
            idle_since = clock_wall();
            if (master->is_race)
                put_aside_vain_tasks(master);
            if (!starts_runs)
                dismiss_if_idle(master, envelope.source - 1);
        }
    }
}

static void take_own_decision(void *context, const Decision *decision) {
    Master *master = context;
    master->own_task = task_of(master, decision);
}

static void take_own_message(void *master, const WorkerMessage *message) {
    take_message(master, 0, message);
}

// A lone worker's run has all the cores that it can use from its start to its end.
static void listen_to_user(void *master, int *threads) {
    (void)threads;
    poll_stop_and_show(master);
}

static bool work_alone(Master *master, const WorkerConfig *config, Error *error) {
    Worker worker;
    WorkerCallbacks callbacks = {take_own_message, listen_to_user, master};
    bool ok = worker_open(&worker, config, 0, callbacks, error);
    while (ok && schedule_waiting(master->schedule) > 0 && !stop_is_requested()) {
        schedule_decide(master->schedule, clock_wall(), true, take_own_decision, master);
        WorkerMessage message = isolation_work(&worker, &master->own_task);
        take_message(master, 0, &message);
        poll_stop_and_show(master);
    }
    Error ignored;
    return worker_close(&worker, ok ? error : &ignored) && ok;
}

bool master_work(Master *master, const WorkerConfig *config, Error *error) {
    RunRange range = range_of(master);
    int waiting = schedule_waiting(master->schedule);
    master->shown_at = clock_wall();
    Progress progress = progress_of(master);
    master->callbacks->begin(master->callbacks->context, &range, &progress,
                             master->is_race ? master->worker_count
                                             : MIN(master->worker_count, waiting));
    if (master->comm->size > 1)
        direct_workers(master);
    else if (waiting > 0 && !work_alone(master, config, error))
        return false;
    if (master->has_io_error)
        *error = master->io_error;
    return !master->has_io_error;
}

// A search is expected to try configurations that fail, so only the winner's failures count.
static bool judge_race(const Archive *archive, Error *error) {
    const RaceRecord *race = archive->race;
    int pending = 0, failed = 0;
    for (int i = 0; race && i < archive->runs.count; i++) {
        const Entry *entry = &archive->runs.entries[i];
        const TrialRow *trial = archive_trial_of(archive, entry->id);
        pending += trial && entry->status == STATUS_PENDING;
        failed +=
            trial && trial->configuration == race->head.winner && entry->status == STATUS_FAILED;
    }
    if (!race || !race->head.is_over || pending > 0)
        return error_set(error, ERROR_STOPPED,
                         "stopped in round %d of the race; run the same command to go on",
                         race ? race->counts[RACE_ROUNDS] : 1);
    if (race->head.winner < 0)
        return error_set(error, ERROR_FAILURE,
                         "the race has no winner, since every configuration has failed or has no "
                         "'%s'; 'drover status' says why, and --retry-failed tries them again",
                         race->head.metric);
    if (failed > 0)
        return error_set(error, ERROR_FAILURE,
                         "%d run%s of the race's winner failed; 'drover status' says why, and "
                         "--retry-failed tries again",
                         failed, plural(failed));
    return true;
}

// The archive has the last word: a result that never reached it is not done.
bool master_conclude(Master *master, Error *error) {
    const ProgressCallbacks *callbacks = master->callbacks;
    Progress progress = schedule_progress(master->schedule, clock_wall());
    RunRange range = range_of(master);
    StatusCounts statuses =
        run_table_status_counts(&(RunTable){.entries = range.table->entries, .count = range.count});
    const char *what = master->request->plan ? "runs" : "evaluations";
    progress.total = range.count;
    progress.done = statuses.counts[STATUS_DONE];
    progress.failed = statuses.counts[STATUS_FAILED];
    progress.dropped = statuses.counts[STATUS_DROPPED];
    pass_on_warnings(master);
    if (!callbacks->end(callbacks->context, &range, &progress, error))
        return false;
    if (master->is_race)
        return judge_race(range.archive, error);
    if (statuses.counts[STATUS_PENDING] > 0)
        return error_set(error, ERROR_STOPPED,
                         "stopped with %d of %d %s to go; run the same command to go on",
                         statuses.counts[STATUS_PENDING], range.count, what);
    if (progress.failed > 0)
        return error_set(error, ERROR_FAILURE,
                         "%d of %d %s failed; 'drover status' says why, and --retry-failed tries "
                         "them again",
                         progress.failed, range.count, what);
    return true;
}

void master_free(Master *master) {
    schedule_free(master->schedule);
    race_master_close(&master->race);
    free(master->is_put_aside);
    buffer_free(&master->bytes);
    writer_close(master->writer);
}
