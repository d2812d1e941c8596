#include "studies/command/keeper.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/duration.h"
#include "studies/command/guard.h"
#include "studies/command/log.h"
#include "studies/command/report_line.h"

enum { POLL_MILLISECONDS = 100, BLOCK_BYTES = 1 << 16 };

static const double NEWS_SECONDS = 0.1;
// How long to wait for the processes of an earlier start to be gone.
static const double LOCK_SECONDS = 30;
// When a whole job is killed, the program may die first. It is blamed only after this long.
static const double BLAME_SECONDS = 1;
// A longer time between two looks at the clock is a suspension, which does not count.
static const double LONGEST_TICK_SECONDS = 2;

typedef struct {
    KeeperTask task;
    ResultLayout layout;
    char **words;
    Subprocess *worker;
    pid_t parent;
    Guard guard;
    Log log;
    Reports reports;
    ReportReader reader;
    Buffer line;       // of the standard output, not yet complete
    bool line_is_long; // its start has gone into the log already
    double ticked_at;  // wall time
    double seconds;    // since this start; the next two are on this clock
    double kill_at, news_at;
    double news_step;
    bool must_stop;    // the job is stopping
    bool is_abandoned; // nobody waits for the run any more
    bool was_told;     // the program has been told to stop
    bool has_failed;
    Error failure;
    Arena arena;
} Keeper;

// The task travels as this head, followed by texts: the folder, the directory, the names of the
// results and of the curves, and the command's words.
typedef struct {
    double time_limit, grace_time;
    int threads, scalar_count, curve_count;
    cpu_set_t cpus; // of the worker, which has more than its server if the run has several threads
} TaskHead;

static void put_text(Buffer *bytes, const char *text) {
    buffer_append(bytes, text, strlen(text) + 1);
}

static char *take_text(char **rest) {
    char *text = *rest;
    *rest += strlen(text) + 1;
    return text;
}

static void encode_task(const KeeperTask *task, Buffer *bytes) {
    const ResultLayout *layout = task->layout;
    TaskHead *head = buffer_extend(bytes, sizeof *head);
    if (head) {
        *head = (TaskHead){.time_limit = task->time_limit,
                           .grace_time = task->grace_time,
                           .threads = task->threads,
                           .scalar_count = layout->scalar_count,
                           .curve_count = layout->curve_count};
        sched_getaffinity(0, sizeof head->cpus, &head->cpus);
    }
    put_text(bytes, task->folder);
    put_text(bytes, task->directory);
    for (int i = 0; i < layout->scalar_count; i++)
        put_text(bytes, layout->scalars[i].name);
    for (int i = 0; i < layout->curve_count; i++)
        put_text(bytes, layout->curves[i].name);
    buffer_append(bytes, task->words, task->words_size);
}

static bool decode_task(Keeper *keeper, const Buffer *bytes, Error *error) {
    TaskHead head;
    memcpy(&head, bytes->data, sizeof head);
    sched_setaffinity(0, sizeof head.cpus, &head.cpus); // if this fails, the server's cores will do
    int column_count = head.scalar_count + head.curve_count;
    ResultColumn *columns = ARENA_ARRAY(&keeper->arena, ResultColumn, column_count);
    keeper->words = ARENA_ARRAY(&keeper->arena, char *, bytes->size);
    if (!arena_check(&keeper->arena, error))
        return false;
    char *rest = bytes->data + sizeof head;
    keeper->task = (KeeperTask){
        .time_limit = head.time_limit, .grace_time = head.grace_time, .threads = head.threads};
    keeper->task.folder = take_text(&rest);
    keeper->task.directory = take_text(&rest);
    for (int i = 0; i < column_count; i++)
        columns[i].name = take_text(&rest);
    keeper->layout = (ResultLayout){.scalars = columns,
                                    .scalar_count = head.scalar_count,
                                    .curves = columns + head.scalar_count,
                                    .curve_count = head.curve_count};
    for (int i = 0; rest < bytes->data + bytes->size; i++)
        keeper->words[i] = take_text(&rest);
    return true;
}

// The first cause is the one to tell.
static void fail(Keeper *keeper, const Error *cause) {
    if (!keeper->has_failed)
        keeper->failure = *cause;
    keeper->has_failed = true;
}

// Listening to the worker

// SLURM signals every process of a job, so the keeper may hear of a stop before its worker does.
static bool has_stop_signal(void) {
    sigset_t pending;
    return sigpending(&pending) == 0 &&
           (sigismember(&pending, SIGTERM) == 1 || sigismember(&pending, SIGUSR1) == 1 ||
            sigismember(&pending, SIGINT) == 1 || sigismember(&pending, SIGHUP) == 1);
}

// Takes the worker's orders, and moves the clock on.
static void take_orders(Keeper *keeper, int milliseconds) {
    KeeperOrder order = KEEPER_STOP;
    bool has_order = false;
    Error ignored;
    if (keeper->is_abandoned ||
        !subprocess_receive(keeper->worker, milliseconds, &order, sizeof order, &has_order,
                            &ignored) ||
        order == KEEPER_KILL || getppid() != keeper->parent)
        keeper->is_abandoned = true;
    keeper->must_stop |= has_order || keeper->is_abandoned || has_stop_signal();

    double now = clock_wall(), tick = fmin(now - keeper->ticked_at, LONGEST_TICK_SECONDS);
    keeper->ticked_at = now;
    keeper->seconds += tick;
    keeper->reports.seconds += tick;
}

static void send_news(Keeper *keeper, ProgramState state) {
    KeeperNews news;
    memset(&news, 0, sizeof news);
    news.state = state;
    news.step = keeper->news_step = reports_last_step(&keeper->reports);
    news.cpu_seconds = keeper->reports.cpu_seconds;
    news.error = keeper->failure;
    keeper->news_at = keeper->seconds + NEWS_SECONDS;
    keeper->is_abandoned |= !subprocess_send(keeper->worker, &news, sizeof news);
}

// Reading the program's output

// A line that is too long is judged by its start, and then goes into the log piece by piece.
static void take_line(Keeper *keeper, bool is_complete) {
    Buffer *line = &keeper->line;
    bool is_for_log = true;
    Error error;
    if (!buffer_check(line, &error) ||
        (!keeper->line_is_long && !keeper->has_failed &&
         !report_line_read(&keeper->reader, buffer_text(line), line->size, &is_for_log, &error))) {
        Error cause = error;
        error_write(&error, cause.kind, "%.300s: %.*s", cause.message,
                    (int)MIN(strcspn(buffer_text(line), "\r\n"), 120), buffer_text(line));
        fail(keeper, &error);
    }
    if (is_for_log)
        log_add_output(&keeper->log, buffer_text(line), line->size);
    keeper->line_is_long = !is_complete;
    buffer_clear(line);
}

// A progress bar ends its lines with a carriage return alone.
static void take_output(Keeper *keeper, const char *bytes, size_t size) {
    for (size_t start = 0, end = 0; start < size; start = end) {
        bool is_complete = false;
        for (; end < size && !is_complete; end++)
            is_complete = bytes[end] == '\n' || bytes[end] == '\r';
        buffer_append(&keeper->line, bytes + start, end - start);
        if (is_complete || keeper->line.size >= REPORT_LINE_MAX_BYTES)
            take_line(keeper, is_complete);
    }
}

// Closes the pipe at its end, and sets it to -1.
static void read_pipe(Keeper *keeper, int *pipe) {
    char block[BLOCK_BYTES];
    ssize_t size = read(*pipe, block, sizeof block);
    if (size <= 0) {
        close(*pipe);
        *pipe = -1;
    } else if (pipe == &keeper->guard.output) {
        take_output(keeper, block, (size_t)size);
    } else {
        log_add_output(&keeper->log, block, (size_t)size);
    }
}

static void save(Keeper *keeper) {
    Error error;
    if (!reports_save(&keeper->reports, &error))
        fail(keeper, &error);
    if (!log_flush(&keeper->log, &error))
        fail(keeper, &error);
}

// Waits for output or an order. Returns whether there was output.
static bool read_output(Keeper *keeper, int milliseconds) {
    Guard *guard = &keeper->guard;
    struct pollfd awaited[] = {{guard->output, POLLIN, 0},
                               {guard->errors, POLLIN, 0},
                               {keeper->is_abandoned ? -1 : keeper->worker->socket, POLLIN, 0}};
    poll(awaited, COUNT_OF(awaited), milliseconds);
    take_orders(keeper, 0);
    if (awaited[0].revents)
        read_pipe(keeper, &guard->output);
    if (awaited[1].revents)
        read_pipe(keeper, &guard->errors);
    save(keeper);
    return awaited[0].revents || awaited[1].revents;
}

// The life of one start

// After a kill, the processes of the last start may need a moment to go. They hold this lock until
// then. Not every file system has locks, and a lost node may keep one, so the run goes on without.
static void lock_folder(Keeper *keeper) {
    int folder = open(keeper->task.folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    while (folder >= 0 && flock(folder, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK &&
           keeper->seconds < LOCK_SECONDS && !keeper->must_stop)
        take_orders(keeper, POLL_MILLISECONDS / 10);
    keeper->seconds = 0;
}

// Without a number of threads, each program's libraries would start one for every core of the node.
// Python would hold its output back, and lose it in a kill.
static bool set_variables(const KeeperTask *task, Error *error) {
    char threads[16];
    snprintf(threads, sizeof threads, "%d", task->threads);
    if (setenv("DROVER_RUN_FOLDER", task->folder, 1) == 0 &&
        setenv("PWD", task->directory, 1) == 0 && setenv("OMP_NUM_THREADS", threads, 0) == 0 &&
        setenv("PYTHONUNBUFFERED", "1", 0) == 0)
        return true;
    return error_out_of_memory(error);
}

static bool start_program(Keeper *keeper, Error *error) {
    Buffer note = {0};
    buffer_append_text(&note, "starting");
    for (char **word = keeper->words; *word; word++)
        buffer_printf(&note, strchr(*word, ' ') || !**word ? " '%s'" : " %s", *word);
    log_add_note(&keeper->log, buffer_text(&note));
    buffer_free(&note);
    return log_flush(&keeper->log, error) && reports_save(&keeper->reports, error) &&
           set_variables(&keeper->task, error) &&
           guard_start(&keeper->guard, keeper->words, keeper->task.directory, error);
}

static void stop_if_due(Keeper *keeper) {
    keeper->must_stop |= keeper->guard.end->was_told;
    if (!keeper->was_told && keeper->seconds > keeper->task.time_limit &&
        !keeper->guard.end->has_ended) {
        Error error;
        char limit[DURATION_TEXT_SIZE];
        duration_for_people(keeper->task.time_limit, limit);
        error_write(&error, ERROR_FAILURE, "the program was still running at its time limit of %s",
                    limit);
        fail(keeper, &error);
    }
    if (!keeper->was_told && !keeper->is_abandoned && (keeper->must_stop || keeper->has_failed)) {
        keeper->was_told = true;
        keeper->kill_at = keeper->seconds + keeper->task.grace_time;
        guard_tell_to_stop(&keeper->guard);
    }
    if (keeper->is_abandoned || (keeper->was_told && keeper->seconds > keeper->kill_at))
        guard_kill_program(&keeper->guard);
}

static void follow_program(Keeper *keeper) {
    Guard *guard = &keeper->guard;
    while (!guard_has_ended(guard, guard->output < 0 && guard->errors < 0)) {
        stop_if_due(keeper);
        read_output(keeper, POLL_MILLISECONDS);
        if (keeper->seconds >= keeper->news_at &&
            reports_last_step(&keeper->reports) != keeper->news_step)
            send_news(keeper, PROGRAM_RUNNING);
    }
    while (read_output(keeper, 0))
        continue;

    // The last line needs no line end, unless the program was cut off in the middle of it.
    keeper->line_is_long |= !guard->end->has_ended || guard->end->status != 0;
    take_line(keeper, true);
}

static bool check_results(const Reports *reports, Error *error) {
    for (int i = 0; i < reports->layout->scalar_count; i++) {
        const char *name = reports->layout->scalars[i].name;
        if (!reports->has_scalar[i])
            return error_set(
                error, ERROR_FAILURE,
                "the program ended without the result '%s', which it should print as a line "
                "of JSON with no \"step\", such as {\"%s\": 0.5}",
                name, name);
        if (isinf(reports->scalars[i]))
            return error_set(error, ERROR_FAILURE, "the program's result '%s' is NaN or infinite",
                             name);
    }
    return true;
}

static bool check_end(const Keeper *keeper, Error *error) {
    const char *program = keeper->words[0];
    int start_error = keeper->guard.end->start_error, status = keeper->guard.end->status;
    if (start_error == ENOENT && !strchr(program, '/'))
        return error_set(error, ERROR_FAILURE,
                         "there is no program '%.100s' on the PATH; write './%.100s' for one "
                         "beside the experiment file",
                         program, program);
    if (start_error != 0)
        return error_set(error, ERROR_FAILURE, "cannot start '%.200s': %s", program,
                         strerror(start_error));
    if (status == 0)
        return check_results(&keeper->reports, error);
    Buffer end = {0};
    subprocess_describe_end(status, &end);
    bool was_killed = WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL;
    error_write(error, ERROR_FAILURE, "the program ended with %s%s", buffer_text(&end),
                was_killed ? ", perhaps for lack of memory" : "");
    buffer_free(&end);
    return false;
}

static bool died_of_stop_signal(int status) {
    int number = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
    return number == SIGKILL || number == SIGTERM || number == SIGINT || number == SIGHUP;
}

// A program that was told to stop may print what it has so far, and exit with 0. So such a start
// never finishes the run.
static ProgramState judge(Keeper *keeper) {
    const volatile ProgramEnd *end = keeper->guard.end;
    if (keeper->has_failed)
        return PROGRAM_FAILED;
    if (end->start_error == 0 && (end->was_told || !end->has_ended || has_stop_signal()))
        return PROGRAM_INTERRUPTED;
    if (check_end(keeper, &keeper->failure))
        return PROGRAM_FINISHED;
    if (!died_of_stop_signal(end->status))
        return PROGRAM_FAILED;
    for (double until = keeper->seconds + BLAME_SECONDS;
         keeper->seconds < until && !keeper->must_stop;)
        take_orders(keeper, POLL_MILLISECONDS);
    return keeper->must_stop ? PROGRAM_INTERRUPTED : PROGRAM_FAILED;
}

static double children_cpu_seconds(void) {
    struct rusage usage;
    if (getrusage(RUSAGE_CHILDREN, &usage) != 0)
        return 0;
    return (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
           1e-6 * (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
}

static void explain_failure(Keeper *keeper) {
    Error cause = keeper->failure;
    Buffer words = {0};
    log_last_words(&keeper->log, &words);
    error_write(&keeper->failure, cause.kind, "%.450s (log: %s)%s%s", cause.message,
                keeper->log.path, words.size > 0 ? "; last words: " : "", buffer_text(&words));
    buffer_free(&words);
}

static ProgramState conclude(Keeper *keeper) {
    ProgramState state = judge(keeper);
    reports_end_start(&keeper->reports, children_cpu_seconds(), state == PROGRAM_FINISHED);
    if (state == PROGRAM_FAILED)
        log_add_note(&keeper->log, keeper->failure.message);
    else
        log_add_note(&keeper->log, state == PROGRAM_FINISHED ? "finished" : "interrupted");
    keeper->has_failed = state == PROGRAM_FAILED;
    save(keeper);
    if (keeper->has_failed && keeper->failure.kind != ERROR_STOPPED)
        explain_failure(keeper);
    return keeper->has_failed ? PROGRAM_FAILED : state;
}

// The reports are finished already if a job was killed just before it recorded the run.
static ProgramState keep_program(Keeper *keeper, const Buffer *task) {
    Error *error = &keeper->failure;
    if (!guard_become_keeper(error) || !decode_task(keeper, task, error))
        return PROGRAM_FAILED;
    lock_folder(keeper);
    bool is_found;
    if (!reports_load(&keeper->reports, &keeper->layout, keeper->task.folder, &is_found, error))
        return PROGRAM_FAILED;
    if (keeper->reports.is_finished)
        return PROGRAM_FINISHED;
    if (keeper->must_stop)
        return PROGRAM_INTERRUPTED;
    if (!log_open(&keeper->log, keeper->task.folder, error) || !start_program(keeper, error))
        return PROGRAM_FAILED;
    follow_program(keeper);
    return conclude(keeper);
}

// The process ends after this, which releases its files and its memory.
static void keep(Subprocess *worker, const Buffer *task) {
    Keeper keeper = {.worker = worker, .parent = getppid(), .ticked_at = clock_wall()};
    keeper.reader.reports = &keeper.reports;
    send_news(&keeper, keep_program(&keeper, task));
}

bool keeper_start(Subprocess *keeper, const KeeperTask *task, Error *error) {
    Buffer bytes = {0};
    encode_task(task, &bytes);
    bool ok = subprocess_start(keeper, keep, &bytes, error);
    buffer_free(&bytes);
    return ok;
}
