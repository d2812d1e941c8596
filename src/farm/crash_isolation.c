// The worker stands between the master and a child process that does the work:
//
//   master ── threads, stop ──► worker ── Instruction ──► child
//   master ◄── WorkerMessage ── worker ◄── WorkerMessage ── child
#include "farm/crash_isolation.h"

#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include "base/subprocess.h"
#include "farm/signals.h"

enum { LISTEN_MILLISECONDS = 20 };

// From a worker to its child, whenever it changes.
typedef struct {
    int threads;
    int should_stop;
} Instruction;

// The child's argument. The bytes of config.experiment follow it, with a zero byte, and then
// the encoded task.
typedef struct {
    WorkerConfig config;
    int rank;
    bool should_stop;
} ChildSetup;

// What became of one child.
typedef struct {
    WorkerMessage last; // ends the task unless the child died
    bool has_saved;
    int status;
} Attempt;

static void send_to_parent(void *parent, const WorkerMessage *message) {
    if (!subprocess_send(parent, message, sizeof *message))
        stop_request();
}

static void listen_to_parent(void *parent, int *threads) {
    for (bool has_message = true; has_message;) {
        Error ignored;
        Instruction instruction = {*threads, false};
        if (!subprocess_receive(parent, 0, &instruction, sizeof instruction, &has_message,
                                &ignored) ||
            instruction.should_stop)
            stop_request();
        *threads = instruction.threads;
    }
}

static void work_in_child(Subprocess *parent, const Buffer *argument) {
    ChildSetup setup;
    memcpy(&setup, argument->data, sizeof setup);
    Buffer *experiment = &setup.config.experiment;
    experiment->data = argument->data + sizeof setup;
    Task task = task_decode(experiment->data + experiment->size + 1);
    if (setup.should_stop)
        stop_request();
    // The first death has left a core file already.
    if (task.is_suspect)
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    Error error;
    Worker worker;
    WorkerCallbacks callbacks = {send_to_parent, listen_to_parent, parent};
    bool is_open = worker_open(&worker, &setup.config, setup.rank, callbacks, &error);
    WorkerMessage message =
        is_open ? worker_work(&worker, &task) : message_make(MSG_IO_ERROR, 0, error.message);
    if (!worker_close(&worker, &error))
        message = message_make(MSG_IO_ERROR, 0, error.message);
    send_to_parent(parent, &message);
}

// Passes instructions down and messages up until the child has ended. `task->threads` follows them.
static bool relay(const WorkerCallbacks *callbacks, Subprocess *child, Task *task, Attempt *attempt,
                  Error *error) {
    Instruction told = {task->threads, false};
    while (!child->has_ended) {
        callbacks->listen(callbacks->context, &task->threads);
        if (task->threads != told.threads || stop_is_requested() != told.should_stop) {
            told = (Instruction){task->threads, stop_is_requested()};
            subprocess_send(child, &told, sizeof told); // a lost connection shows below
        }
        bool has_message;
        if (!subprocess_receive(child, LISTEN_MILLISECONDS, &attempt->last, sizeof attempt->last,
                                &has_message, error))
            return false;
        attempt->has_saved |= attempt->last.kind == MSG_SAVED;
        if (has_message && !message_ends_task(&attempt->last))
            callbacks->deliver(callbacks->context, &attempt->last);
    }
    attempt->status = child->status;
    return true;
}

static bool try_in_child(Worker *worker, Task *task, Attempt *attempt, Error *error) {
    worker->callbacks.listen(worker->callbacks.context, &task->threads);
    ChildSetup setup;
    memset(&setup, 0, sizeof setup);
    setup.config = *worker->config;
    setup.rank = worker->rank;
    setup.should_stop = stop_is_requested();
    Buffer argument = {0};
    buffer_append(&argument, &setup, sizeof setup);
    buffer_append(&argument, buffer_text(&setup.config.experiment),
                  setup.config.experiment.size + 1);
    task_encode(task, &argument);
    Subprocess child;
    bool ok = subprocess_start(&child, work_in_child, &argument, error) &&
              relay(&worker->callbacks, &child, task, attempt, error);
    buffer_free(&argument);
    return ok;
}

static WorkerMessage mark_crashed(Worker *worker, const Task *task, int status) {
    Error error;
    if (!journal_start(worker->journal, &task->key, &error))
        return message_make(MSG_IO_ERROR, 0, error.message);
    Buffer cause = {0};
    buffer_printf(&cause, "its process died %d times at the same point, with ", DEATHS_TO_FAIL);
    subprocess_describe_end(status, &cause);
    if (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL)
        buffer_append_text(&cause, "; it may need more memory");
    WorkerMessage message = worker_fail(worker, task, buffer_text(&cause));
    buffer_free(&cause);
    return message;
}

WorkerMessage isolation_work(Worker *worker, const Task *task) {
    if (!task->is_isolated)
        return worker_work(worker, task);
    Task next = *task;
    for (int deaths = 0;; next.is_suspect = true) {
        Error error;
        Attempt attempt = {0};
        if (!try_in_child(worker, &next, &attempt, &error))
            return message_make(MSG_IO_ERROR, 0, error.message);
        if (message_ends_task(&attempt.last))
            return attempt.last;
        // Only a suspect is saved after its first slice, so only its deaths say where they happen.
        if (attempt.has_saved || !next.is_suspect)
            deaths = 0;
        else
            deaths++;
        if (deaths == DEATHS_TO_FAIL)
            return mark_crashed(worker, task, attempt.status);
        if (stop_is_requested() || next.threads == 0)
            return message_make(MSG_PAUSED, attempt.last.steps, "");
    }
}
