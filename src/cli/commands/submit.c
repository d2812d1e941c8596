// drover submit: sends an experiment to SLURM as a job that requeues itself until it is done. It
// checks all that can be checked on the login node, sizes the job from the runs that are left,
// writes a batch script around `drover run`, and pipes that script to sbatch.
#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/duration.h"
#include "cli/common/experiment_args.h"
#include "cli/common/job_launch.h"
#include "cli/format/messages.h"
#include "farm/launch/spawn.h"
#include "farm/slurm/script.h"

enum { MAX_NODES = 100000, MAX_TASKS = 1000000, COMMAND_NOT_FOUND = 127 };

// The job script, and the memory that it points to.
typedef struct {
    Plan plan;
    RunQueue queue;
    bool is_complete; // no run is left, and the archive has them all
    JobScript job;
    char folder[PATH_MAX], program[PATH_MAX], site[PATH_MAX];
    Buffer name, output, script, command;
    Buffer run_words; // const char *
    Arena arena;
} Submission;

// Finds an option among the words after '--', written as --name=X, --name X, -lX or -l X. Returns
// its last value, which is the one that sbatch takes, or NULL.
static const char *sbatch_option(const JobScript *job, const char *name, const char *letter) {
    const char *value = NULL;
    size_t length = strlen(name);
    for (int i = 0; i < job->sbatch_word_count; i++) {
        const char *word = job->sbatch_words[i];
        if (strcmp(word, name) == 0 || (letter && strcmp(word, letter) == 0))
            value = i + 1 < job->sbatch_word_count ? job->sbatch_words[i + 1] : "";
        else if (strncmp(word, name, length) == 0 && word[length] == '=')
            value = word + length + 1;
        else if (letter && strncmp(word, letter, 2) == 0)
            value = word + 2;
    }
    return value;
}

// Fills in the parts of the job's size that the user left open. They must fit the options after
// '--': the warning before the time limit depends on that limit, and sbatch refuses two ways of
// asking for memory.
static bool complete_size(JobScript *job, const RunQueue *queue, Error *error) {
    const char *time = sbatch_option(job, "--time", "-t");
    Error ignored;
    double seconds;

    // A time that Drover cannot read is left for sbatch to judge.
    if (time && duration_parse(time, 60, &seconds, &ignored))
        job->size.seconds = seconds;
    if (!job_size_complete(&job->size, queue, error))
        return false;
    if (sbatch_option(job, "--mem", NULL) || sbatch_option(job, "--mem-per-gpu", NULL))
        job->size.megabytes_per_cpu = 0;
    return true;
}

// --checkpoint-every is only checked here. The job gets its text as it was typed.
static bool read_options(const Arguments *arguments, JobScript *job, Error *error) {
    static const char *const launchers[] = {"srun", "mpirun", NULL};
    int launcher = -1;
    double unused;
    JobSize *size = &job->size;
    if (!arguments_int(arguments, "nodes", 1, MAX_NODES, &size->nodes, error) ||
        !arguments_int(arguments, "tasks", 1, MAX_TASKS, &size->tasks, error) ||
        !arguments_int(arguments, "threads", 1, MAX_THREADS, &size->threads, error) ||
        !arguments_duration(arguments, "time", 60, &size->seconds, error) ||
        !arguments_duration(arguments, "checkpoint-every", 1, &unused, error) ||
        !arguments_choice(arguments, "launcher", launchers, &launcher, error))
        return false;
    job->launcher = launcher >= 0 ? launchers[launcher] : NULL;
    job->partition = arguments_text(arguments, "partition");
    job->account = arguments_text(arguments, "account");
    job->sbatch_words = arguments->operands + 1;
    job->sbatch_word_count = arguments->operand_count - 1;
    if (size->tasks > 0 && size->tasks < size->nodes)
        return error_set(error, ERROR_INPUT, "%d nodes need at least as many tasks", size->nodes);
    return true;
}

// The job starts later and on another node, so it needs the full paths of its folder, the program
// and the site file.
static bool find_paths(const Arguments *arguments, Submission *submission, Error *error) {
    const char *experiment = arguments->operands[0], *site = arguments_text(arguments, "site");
    struct stat status;
    if (strcmp(experiment, "-") == 0 ||
        (stat(experiment, &status) == 0 && S_ISFIFO(status.st_mode)))
        return error_set(error, ERROR_INPUT, "the job reads the experiment, so it must be a file");
    if (site && !realpath(site, submission->site))
        return error_set_errno(error, ERROR_INPUT, "cannot read '%s'", site);
    if (!getcwd(submission->folder, PATH_MAX))
        return error_set_errno(error, ERROR_FAILURE, "cannot find the working folder");
    submission->job.site = site ? submission->site : NULL;
    submission->job.folder = submission->folder;
    submission->job.program = submission->program;
    return spawn_own_path(submission->program, error);
}

// Checks that the job could write its archive, and finds the runs that are left to do. A mistake
// that would end the job at once should not cost a wait in the queue.
static bool check_output(const Arguments *arguments, Submission *submission, Error *error) {
    const char *path = buffer_text(&submission->output);
    char *copy = arena_copy_text(&submission->arena, path);
    if (!arena_check(&submission->arena, error))
        return false;
    if (!arguments_have(arguments, "dry-run") && access(dirname(copy), W_OK) != 0)
        return error_set(error, ERROR_FAILURE,
                         "cannot write '%s': %s; choose an output in a folder that exists and that "
                         "you may write to",
                         path, strerror(errno));
    Archive archive;
    bool retry_failed = arguments_have(arguments, "retry-failed");
    if (!archive_open(&archive, path, error)) {
        // A file that is no archive is an error. With no file, every run is still to do.
        if (access(path, F_OK) == 0)
            return false;
        return run_queue_of_plan(&submission->queue, &submission->plan, NULL, retry_failed, error);
    }
    bool ok =
        writer_check_compatible(&archive, submission->plan.study, error) &&
        run_queue_of_plan(&submission->queue, &submission->plan, &archive, retry_failed, error);

    // A work folder that is left over still needs a job, to write the archive.
    submission->is_complete =
        submission->queue.count == 0 && !archive.has_work_folder &&
        (!submission->plan.race || (archive.race && archive.race->head.is_over));
    if (archive.job.alive)
        fprintf(stderr,
                "drover: note: %s is working on '%s'; this job must not start before it ends\n",
                archive.job.owner, path);
    archive_close(&archive);
    return ok;
}

static void add_run_word(Submission *submission, const char *word) {
    buffer_append(&submission->run_words, (const void *)&word, sizeof word);
}

// Passes every value of an option on to `drover run`.
static void pass_on(const Arguments *arguments, const char *name, Submission *submission) {
    OptionValues values = arguments_all(arguments, name);
    for (int i = 0; i < values.count; i++)
        add_run_word(submission,
                     arena_printf(&submission->arena, "--%s=%s", name, values.texts[i]));
}

// Builds the arguments of `drover run`, and the script around them. A relative path to the
// experiment gets "./" in front, so that it cannot be taken for an option.
static bool write_script(const Arguments *arguments, Submission *submission, Error *error) {
    const char *experiment = arguments->operands[0];
    Arena *arena = &submission->arena;
    add_run_word(submission,
                 arena_printf(arena, "%s%s", *experiment == '/' ? "" : "./", experiment));
    add_run_word(submission, arena_printf(arena, "--output=%s", buffer_text(&submission->output)));
    pass_on(arguments, "set", submission);
    pass_on(arguments, "threads", submission);
    pass_on(arguments, "checkpoint-every", submission);
    if (arguments_have(arguments, "retry-failed"))
        add_run_word(submission, "--retry-failed");
    plan_file_name(&submission->plan, &submission->name);
    JobScript *job = &submission->job;
    job->name = buffer_text(&submission->name);
    job->run_words = BUFFER_ITEMS(&submission->run_words, const char *);
    job->run_word_count = (int)BUFFER_COUNT(&submission->run_words, const char *);
    if (!complete_size(job, &submission->queue, error))
        return false;
    if (!arena_check(arena, error) || !buffer_check(&submission->run_words, error) ||
        !buffer_check(&submission->name, error))
        return false;
    return job_script_write(job, &submission->script, &submission->command, error);
}

// Says on standard error what is asked of SLURM, so that the script of --dry-run stays clean.
static void describe_request(const Submission *submission) {
    const JobSize *size = &submission->job.size;
    char limit[DURATION_TEXT_SIZE], estimate[DURATION_TEXT_SIZE];
    duration_for_slurm(size->seconds, limit);
    duration_for_people(size->estimated_seconds, estimate);
    int count = size->tasks ? size->tasks : size->nodes;
    if (submission->plan.race)
        fputs("drover: a race to run, which may spend", stderr);
    else
        fprintf(stderr, "drover: %d of %d runs to do,", submission->queue.count,
                submission->plan.run_count);
    fprintf(stderr, " about %.3f core-hours; asking for %d %s%s for %s, and expecting %s\n",
            submission->queue.seconds_left / 3600, count, size->tasks ? "task" : "whole node",
            plural(count), limit, estimate);
}

// Pipes the script to sbatch through a shell, which exits with 127 if there is no such program.
static bool send_to_sbatch(const Buffer *script, const Buffer *command, Error *error) {
    FILE *pipe = popen(buffer_text(command), "w");
    if (!pipe)
        return error_set_errno(error, ERROR_FAILURE, "cannot start sbatch");
    // If sbatch exits without reading, the write must fail rather than end this process.
    signal(SIGPIPE, SIG_IGN);
    bool was_sent = fputs(buffer_text(script), pipe) >= 0;
    int status = pclose(pipe);
    if (status > 0 && WIFEXITED(status) && WEXITSTATUS(status) == COMMAND_NOT_FOUND)
        return error_set(error, ERROR_FAILURE,
                         "there is no sbatch here; submit from a cluster's login node, or use "
                         "'drover run'");
    if (!was_sent || status != 0)
        return error_set(error, ERROR_FAILURE,
                         "sbatch refused the job; --dry-run shows its script");
    return true;
}

static bool submit(const Arguments *arguments, Submission *submission, Error *error) {
    if (!read_options(arguments, &submission->job, error) ||
        !find_paths(arguments, submission, error) ||
        !experiment_load(&submission->plan, arguments, error) ||
        !experiment_archive_path(arguments, &submission->plan, &submission->output, error) ||
        !check_output(arguments, submission, error) || !write_script(arguments, submission, error))
        return false;
    bool is_dry = arguments_have(arguments, "dry-run");
    if (submission->is_complete && !is_dry) {
        fprintf(stderr, "drover: nothing to submit: %s in '%s'\n",
                submission->plan.race ? "the race is over" : "every run is done or has failed",
                buffer_text(&submission->output));
        return true;
    }
    describe_request(submission);
    if (!is_dry)
        return send_to_sbatch(&submission->script, &submission->command, error);
    fputs(buffer_text(&submission->script), stdout);
    return true;
}

static bool execute(const Arguments *arguments, Error *error) {
    Submission submission = {0};
    bool ok = submit(arguments, &submission, error);
    plan_free(&submission.plan);
    run_queue_free(&submission.queue);
    buffer_free(&submission.name);
    buffer_free(&submission.output);
    buffer_free(&submission.script);
    buffer_free(&submission.command);
    buffer_free(&submission.run_words);
    arena_free(&submission.arena);
    return ok;
}

static const Option options[] = {
    EXPERIMENT_OPTIONS,
    {"tasks", 'n', "N", "MPI ranks, the master included (default: from the plan)", false},
    {"nodes", 'N', "N", "nodes; whole ones unless --tasks is given too", false},
    {"threads", 0, "N", "fixed threads for each run, and CPUs for each task", false},
    {"time", 't', "TIME", "limit until a requeue: minutes, 4h or H:M:S (default: from the plan)",
     false},
    {"partition", 'p', "NAME", "SLURM's partition", false},
    {"account", 'A', "NAME", "SLURM's account", false},
    {"launcher", 0, "srun|mpirun", "what starts the ranks (default: srun if it can)", false},
    {"site", 0, "FILE", "a shell file that the job reads first, to load modules", false},
    RESUME_OPTIONS,
    {"dry-run", 0, NULL, "print the script and submit nothing", false},
};

const Command submit_command = {
    .name = "submit",
    .operands = "EXP.yaml",
    .min_operands = 1,
    .max_operands = INT_MAX,
    .summary = "Send an experiment to SLURM as a job that requeues itself until it is done.",
    .details = "Whatever follows '--' goes to sbatch, and takes precedence:\n"
               "  drover submit sweep.yaml --time 4h -- --qos=long --mail-type=END",
    .options = options,
    .option_count = COUNT_OF(options),
    .execute = execute,
};
