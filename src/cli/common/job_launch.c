// How `drover run` and `drover eval` start. The same command line is executed in one of two roles:
//
//   - Started from a shell, the process is the supervisor. It checks the input, starts mpirun with
//     this command line, and starts it again if a rank dies.
//   - Started by mpirun or srun, the process is a rank. Rank 0 reads the request and shows the
//     progress, and the farm does the work.
//
// Rank 0 reports how the job stands to the supervisor over a control socket, and to a job script in
// the file that --outcome names.
#include "cli/common/job_launch.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/subprocess.h"
#include "cli/format/messages.h"
#include "cli/format/progress_bar.h"
#include "cli/format/summary_format.h"
#include "farm/cores.h"
#include "farm/launch/control_socket.h"
#include "farm/launch/rank.h"
#include "farm/launch/supervisor.h"
#include "farm/signals.h"

enum { MAX_WORKERS = 1000000, DEFAULT_CHECKPOINT_SECONDS = 60 };

// What rank 0 needs to show progress and to report the outcome.
typedef struct {
    const FarmRequest *request;
    ProgressBar bar;
    const char *outcome_path; // may be NULL
    int control;              // the socket to the supervisor, or -1 if there is none
    double saved_work;        // tells whoever relaunches the job whether it is advancing
} JobUi;

// Reads JOB_OPTIONS. The time limit counts from `started`.
static bool read_options(const Arguments *arguments, double started, FarmRequest *request,
                         Error *error) {
    double limit = INFINITY;
    *request = (FarmRequest){.max_cores = INT_MAX,
                             .checkpoint_seconds = DEFAULT_CHECKPOINT_SECONDS,
                             .retry_failed = arguments_have(arguments, "retry-failed")};
    bool ok =
        arguments_int(arguments, "workers", 1, MAX_WORKERS, &request->max_workers, error) &&
        arguments_int(arguments, "threads", 1, MAX_THREADS, &request->threads, error) &&
        arguments_duration(arguments, "time-limit", 1, &limit, error) &&
        arguments_duration(arguments, "checkpoint-every", 1, &request->checkpoint_seconds, error);
    request->deadline = started + limit;
    request->rank_cores = MAX(cores_per_rank(), request->threads);
    return ok;
}

static void print_notice(void *ui, const char *line) {
    progress_bar_printf(&((JobUi *)ui)->bar, "%s", line);
}

// The file has one line: the exit status, or the word "running", and then the work saved so far.
static bool write_outcome(const char *path, const JobStatus *job_status) {
    FILE *file = fopen(path, "we");
    if (!file)
        return false;
    if (job_status->has_ended)
        fprintf(file, "%d %.0f\n", job_status->error.kind, job_status->saved_work);
    else
        fprintf(file, "running %.0f\n", job_status->saved_work);
    return fclose(file) == 0;
}

// Reports how the job stands. `ending` is NULL while it goes on. Returns whether a supervisor or a
// job script was told.
static bool report_status(JobUi *ui, const Error *ending) {
    JobStatus job_status = {ending != NULL, ui->saved_work, ending ? *ending : (Error){0}};
    if (ui->control >= 0)
        control_write(ui->control, &job_status);
    bool is_written = ui->outcome_path && write_outcome(ui->outcome_path, &job_status);
    if (ui->outcome_path && !is_written)
        progress_bar_printf(&ui->bar, "cannot write the outcome to '%s'", ui->outcome_path);
    return is_written || ui->control >= 0;
}

// This and the next two functions are the callbacks through which the farm shows its progress.
static void show_beginning(void *context, const RunRange *range, const Progress *progress,
                           int workers) {
    JobUi *ui = context;
    const char *what = ui->request->plan ? "run" : "evaluation";
    int pending = progress->total - progress->done - progress->failed;
    ui->saved_work = run_table_saved_work(range->archive->study, range->table, range->count);
    report_status(ui, NULL);
    if (pending > 0 && progress->round > 0)
        progress_bar_printf(&ui->bar,
                            "%s: round %d of the race has %d of %d trial%s to do, on %d worker%s",
                            ui->request->output, progress->round, pending, progress->total,
                            plural(progress->total), workers, plural(workers));
    else if (pending > 0)
        progress_bar_printf(&ui->bar, "%s: %d of %d %s%s to do, on %d worker%s",
                            ui->request->output, pending, progress->total, what,
                            plural(progress->total), workers, plural(workers));
    else
        progress_bar_printf(&ui->bar, "%s: nothing to do", ui->request->output);
}

static void show_progress(void *ui, const Progress *progress) {
    progress_bar_show(&((JobUi *)ui)->bar, progress);
}

static bool show_end(void *context, const RunRange *range, const Progress *progress, Error *error) {
    JobUi *ui = context;
    ui->saved_work = run_table_saved_work(range->archive->study, range->table, range->count);
    progress_bar_finish(&ui->bar, progress);
    if (ui->request->plan && ui->request->plan->race && range->archive->race)
        return summary_print_race_closing(range->archive, error);
    return summary_print_closing(range->archive, range->table, range->count, error);
}

// Connects to the supervisor, if there is one, and adjusts the request to what it says. A relaunch
// has less time left, and neither repeats the notes nor retries the failed runs a second time.
static bool connect_to_supervisor(JobUi *ui, JobRequest *job, Error *error) {
    const char *name = getenv(CONTROL_VARIABLE);
    LaunchInfo info = {0};
    if (name) {
        ui->control = control_connect(name, &info, error);
        if (ui->control < 0)
            return false;
    }
    stop_watch(ui->control);
    FarmRequest *request = &job->request;
    if (name) {
        // Started alone, a job has this machine's cores, or as many as --workers asks for.
        request->rank_cores = INT_MAX;
        if (request->max_workers > 0 && request->threads == 0)
            request->max_cores = request->max_workers;
    }

    // Without a supervisor `info` is all zero, which describes a first launch.
    request->deadline -= info.seconds_spent;
    if (info.is_relaunch)
        request->retry_failed = false;
    job->input_is_forwarded = name != NULL;
    job->shows_notes = !info.is_relaunch;
    return true;
}

// Only rank 0 exits with a failure, because mpirun and srun end a job at the first failure and
// report that rank's status. Once rank 0 has reported the outcome in another way, it exits with 0
// too. Otherwise srun would kill the step and could leave its PMIx socket behind, on which the
// first launch of the requeued job then fails.
static bool run_as_rank(const Arguments *arguments, JobReader *read_job, JobRequest *job,
                        double started, Error *error) {
    Comm comm;
    JobUi ui = {&job->request, {0}, arguments_text(arguments, "outcome"), .control = -1};
    ProgressCallbacks callbacks = {show_beginning, show_progress, print_notice, show_end, &ui};
    if (!stop_catch_signals(error) || !rank_start(&comm, error))
        return false;

    // Rank 0 reads the request, and all ranks learn whether it could.
    bool ok = true;
    if (comm.rank == 0)
        ok = read_options(arguments, started, &job->request, error) &&
             connect_to_supervisor(&ui, job, error) && read_job(arguments, job, error);
    ok = comm_all_ok(&comm, ok, error);
    if (ok)
        ok = farm_launch(&comm, &job->request, &callbacks, error);
    progress_bar_erase(&ui.bar);

    bool is_reported = false;
    if (comm.rank == 0 && !comm.failed)
        is_reported = report_status(&ui, ok ? &(Error){0} : error);
    // A supervisor prints the error itself, but a job script gets only its kind.
    if (!ok && is_reported && ui.control < 0)
        print_notice(&ui, error->message);
    if (!comm_finish(&comm, error))
        return false;
    return ok || comm.rank > 0 || is_reported;
}

// The request is read here too, so that bad input is refused before MPI starts, and so that no more
// workers are started than there are tasks.
static bool run_as_supervisor(const Arguments *arguments, JobReader *read_job, JobRequest *job,
                              double started, Error *error) {
    if (!read_options(arguments, started, &job->request, error) || !read_job(arguments, job, error))
        return false;
    const FarmRequest *request = &job->request;

    // Without --workers, there are as many as fit on the cores that this process may use.
    int workers =
        request->max_workers ? request->max_workers : cores_allowed() / MAX(request->threads, 1);
    JobUi ui = {0};
    LaunchRequest launch = {.arguments = arguments->argv + 1,
                            .workers = MAX(MIN(workers, job->task_count), 1),
                            .input = &job->input,
                            .started = started,
                            .notice = print_notice,
                            .context = &ui};
    return supervise_job(&launch, error);
}

bool job_execute(const Arguments *arguments, JobReader *read_job, Error *error) {
    double started = clock_wall();
    JobRequest job = {0};
    bool ok;
    if (getenv(CONTROL_VARIABLE) || rank_was_launched())
        ok = run_as_rank(arguments, read_job, &job, started, error);
    else
        ok = run_as_supervisor(arguments, read_job, &job, started, error);
    subprocess_end_server();
    plan_free(&job.plan);
    buffer_free(&job.output);
    buffer_free(&job.input);
    arena_free(&job.arena);
    return ok;
}
