#include "farm/isolation.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "farm/stop.h"

enum { LISTEN_MILLISECONDS = 20 };

// What became of one child.
typedef struct {
    Report last; // ends the task unless the child died
    bool has_saved;
    int status;
} Attempt;

void describe_death(int status, Buffer *text) {
    if (WIFSIGNALED(status))
        buffer_printf(text, "signal %d (%s)", WTERMSIG(status), strsignal(WTERMSIG(status)));
    else
        buffer_printf(text, "exit status %d", WEXITSTATUS(status));
}

// A report is shorter than PIPE_BUF, so it arrives whole or not at all.
static void write_report(void *pipe_end, const Report *report) {
    if (write(*(int *)pipe_end, report, sizeof *report) != (ssize_t)sizeof *report)
        stop_request();
}

static void listen_to_nobody(void *context) {
    (void)context;
}

// The child may not call MPI, nor run the exit handlers that MPI and HDF5 have installed.
static _Noreturn void be_child(Worker *worker, const Task *task, pid_t parent, int pipe_end) {
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent)
        _exit(ERROR_FAILURE);
    // The first death has left a core and MPI's backtrace already.
    static const int crashes[] = {SIGSEGV, SIGABRT, SIGBUS, SIGFPE};
    for (int i = 0; task->is_suspect && i < COUNT_OF(crashes); i++)
        signal(crashes[i], SIG_DFL);
    if (task->is_suspect)
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    worker->contact = (Contact){write_report, listen_to_nobody, &pipe_end};
    worker->team = NULL;
    Report report = worker_work(worker, task);
    write_report(&pipe_end, &report);
    _exit(0);
}

static void relay_reports(const Contact *contact, pid_t child, int pipe_end, Attempt *attempt) {
    while (!report_ends_task(&attempt->last)) {
        contact->listen(contact->context);
        if (stop_is_requested())
            kill(child, SIGUSR1);
        if (poll(&(struct pollfd){pipe_end, POLLIN, 0}, 1, LISTEN_MILLISECONDS) <= 0)
            continue;
        if (read(pipe_end, &attempt->last, sizeof attempt->last) != (ssize_t)sizeof attempt->last)
            return;
        attempt->has_saved |= attempt->last.kind == REPORT_SAVED;
        if (!report_ends_task(&attempt->last))
            contact->deliver(contact->context, &attempt->last);
    }
}

static bool try_in_child(Worker *worker, const Task *task, Attempt *attempt, Error *error) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return error_set_errno(error, ERROR_FAILURE, "cannot make a pipe");
    worker->contact.listen(worker->contact.context); // the child inherits a request to stop
    pid_t parent = getpid(), child = fork();
    if (child == 0)
        be_child(worker, task, parent, ends[1]);
    bool ok = child > 0 || error_set_errno(error, ERROR_FAILURE, "cannot start a process");
    close(ends[1]);
    if (ok)
        relay_reports(&worker->contact, child, ends[0], attempt);
    close(ends[0]);
    while (ok && waitpid(child, &attempt->status, 0) < 0)
        if (errno != EINTR)
            return error_set_errno(error, ERROR_FAILURE, "cannot wait for a process");
    return ok;
}

static Report blame(Worker *worker, const Task *task, int status) {
    Error error;
    if (!journal_start(worker->journal, &task->key, &error))
        return report_make(REPORT_BROKEN, 0, error.message);
    Buffer cause = {0};
    buffer_printf(&cause, "its process died %d times at the same point, with ", DEATHS_TO_BLAME);
    describe_death(status, &cause);
    if (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL)
        buffer_append_text(&cause, "; it may need more memory");
    Report report = worker_fail(worker, buffer_text(&cause));
    buffer_free(&cause);
    return report;
}

Report isolation_work(Worker *worker, const Task *task) {
    if (!task->is_isolated)
        return worker_work(worker, task);
    Task next = *task;
    for (int deaths = 0;; next.is_suspect = true) {
        Error error;
        Attempt attempt = {0};
        if (!try_in_child(worker, &next, &attempt, &error))
            return report_make(REPORT_BROKEN, 0, error.message);
        if (report_ends_task(&attempt.last))
            return attempt.last;
        // Only a suspect is saved after its first slice, so only its deaths say where they happen.
        deaths = attempt.has_saved || !next.is_suspect ? 0 : deaths + 1;
        if (deaths == DEATHS_TO_BLAME)
            return blame(worker, task, attempt.status);
        if (stop_is_requested())
            return report_make(REPORT_PAUSED, attempt.last.steps, "");
    }
}
