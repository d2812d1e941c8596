// Single runs of shell scripts, without the farm. test_program.py has the jobs and the kills.
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <sys/stat.h>

#include "studies/command/fixtures.h"
#include "studies/command/log.h"
#include "studies/config.h"
#include "studies/run.h"

#define SCORE "echo '{\"score\": 1}'\n"
#define POINT(step) "echo '{\"step\": " #step ", \"loss\": 1}'\n"
#define SCRIPT "command: [sh, job.sh, '{folder}', '{label}']\n"

static Arena arena;
static const Study *study;
static RunSetup setup;
static Run run;

static void begin(const char *script, const char *keys) {
    Error error;
    char here[PATH_MAX];
    write_file("job.sh", script);
    assert_that(getcwd(here, sizeof here) && (exists("run") || mkdir("run", 0777) == 0));
    const char *tables = "results: [score]\ncurves: [loss]\nparameters: {label: 'a b; $c *'}\n";
    study = read_study(arena_printf(&arena, "%s%s", tables, keys), &arena, &error);
    assert_ok(study);
    setup = (RunSetup){.config = config_from_settings(study, "", &arena, &error),
                       .seed = 3,
                       .folder = arena_printf(&arena, "%s/run", here)};
    assert_ok(run_create(&run, study, &setup, &error));
}

static void end(void) {
    run_free(&run);
    arena_free(&arena);
}

static const char *contents(const char *path) {
    struct stat facts;
    FILE *file = fopen(path, "r");
    assert_that(file && fstat(fileno(file), &facts) == 0);
    char *text = ARENA_ARRAY(&arena, char, facts.st_size + 1);
    assert_int_equal(fread(text, 1, facts.st_size, file), facts.st_size);
    fclose(file);
    return text;
}

static void advance_until(const char *path) {
    Error error;
    while (!exists(path)) {
        assert_ok(run_advance(&run, &error));
        assert_that(!run.progress.finished || exists(path));
    }
}

static void assert_gone(const char *pid_file) {
    pid_t process = (pid_t)strtol(contents(pid_file), NULL, 10);
    assert_that(process > 0 && kill(process, 0) != 0);
}

TEST(a_run_gives_results_a_log_and_its_parameters) {
    Error error;
    begin("echo \"$2\"; echo warning >&2\n" POINT(5) POINT(9) "printf '50%%\\r{\"score\": 2}'",
          SCRIPT);
    assert_ok(run_finish(&run, &error));
    assert_that(run.results.points == 2 && run.results.step[1] == 9 && run.results.scalars[0] == 2);
    const char *log = contents("run/log.txt");
    assert_that(strstr(log, "\na b; $c *\n") && strstr(log, "warning\n") && !strstr(log, "loss"));
    assert_string_equal(contents("run/parameters.json"),
                        "{\n  \"seed\": 3,\n  \"label\": \"a b; $c *\"\n}");
    end();
}

// A race holds a run that has finished ahead of need in a checkpoint.
TEST(a_finished_run_is_restored_with_its_points) {
    Error error;
    Buffer saved = {0};
    begin(POINT(5) POINT(9) SCORE, SCRIPT);
    assert_ok(run_finish(&run, &error) && run_save(&run, &saved, &error));
    uint64_t digest = results_digest(&run.results);
    run_free(&run);
    assert_ok(run_create(&run, study, &setup, &error) &&
              run_restore(&run, saved.data, saved.size, &error));
    assert_that(run.progress.finished && run.results.points == 2);
    assert_that(results_digest(&run.results) == digest);
    buffer_free(&saved);
    end();
}

TEST(a_failure_names_its_cause) {
    static const char *const cases[][3] = {
        {"echo no data >&2; exit 3", SCRIPT, "run/log.txt); last words: no data"},
        {SCORE "exit 3", SCRIPT, "the program ended with exit status 3"},
        {"ulimit -c 0; kill -SEGV $$", SCRIPT, "signal 11 (Segmentation fault)"},
        {"kill -KILL $$", SCRIPT, "perhaps for lack of memory"},
        {POINT(1), SCRIPT, "without the result 'score'"},
        {"echo '{\"score\": NaN}'", SCRIPT, "result 'score' is NaN or infinite"},
        {"echo '{\"score\": []}'; sleep 999", SCRIPT, "not a number: {\"score\": []}"},
        {"printf '{\"score\": 1'; cat /dev/zero", SCRIPT, "the line is longer than 1 MiB"},
        {"trap '' TERM; sleep 999", SCRIPT "time_limit: 0.1\ngrace_time: 0.1", "its time limit"},
        {POINT(1) POINT(2) "kill $PPID; sleep 999", SCRIPT, "interrupted 3 times in a row"},
        {"", "command: [job.sh]", "there is no program 'job.sh' on the PATH"},
        {"", "command: [./job.sh]", "cannot start './job.sh': Permission denied"},
    };
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Error error;
        unlink("run/.drover-reports");
        begin(cases[i][0], cases[i][1]);
        assert_refused(run_finish(&run, &error), cases[i][2]);
        assert_int_equal(error.kind, ERROR_FAILURE);
        end();
    }
}

TEST(the_log_keeps_its_start_and_its_end) {
    Error error;
    begin("echo first; head -c 20000000 /dev/zero | tr '\\0' x; echo; echo last\n" SCORE, SCRIPT);
    assert_ok(run_finish(&run, &error));
    const char *log = contents("run/log.txt");
    assert_that(strlen(log) <= LOG_MAX_BYTES && strstr(log, "a part is left out"));
    assert_that(strstr(log, "\nfirst\n") && strstr(log, "x\nlast\n"));
    end();
}

TEST(a_program_inherits_nothing_of_the_job) {
    Error error;
    const char *names[] = {"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_FD", "SLURM_PROCID"};
    for (int i = 0; i < COUNT_OF(names); i++)
        setenv(names[i], "1", 1);
    sigset_t blocked;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGUSR2);
    sigprocmask(SIG_BLOCK, &blocked, NULL);
    signal(SIGPIPE, SIG_IGN);
    assert_int_equal(dup2(STDERR_FILENO, 77), 77);
    unsetenv("SLURM_STEP_ID");

    begin("env; ls /proc/self/fd | xargs; cat\n" SCORE, SCRIPT);
    assert_ok(run_finish(&run, &error));
    const char *log = contents("run/log.txt");
    for (int i = 0; i < COUNT_OF(names); i++)
        assert_that(!strstr(log, names[i]) && unsetenv(names[i]) == 0);
    assert_that(strstr(log, arena_printf(&arena, "DROVER_RUN_FOLDER=%s\n", setup.folder)));
    assert_that(strstr(log, "\n0 1 2 3\n")); // the last is the folder that ls reads
    end();

    // A shell would clear its own mask. The C library keeps signals 32 and 33 to itself.
    begin("", "command: [grep, ^Sig, /proc/self/status]\nignored_files: /proc/self/status");
    assert_refused(run_finish(&run, &error), "without the result");
    log = contents("run/log.txt");
    assert_that(strstr(log, "SigBlk:\t0000000000000000") && strstr(log, "SigIgn:"));
    assert_int_equal(strtoull(strstr(log, "SigIgn:") + 7, NULL, 16) & 0x7fffffff, 0);
    end();
}

TEST(a_daemon_ends_with_its_run) {
    Error error;
    const char *daemon = "(setsid sh -c 'echo $$ >new; mv new daemon; exec sleep 999' &)\n"
                         "until [ -e daemon ]; do sleep 0.01; done\n";
    begin(arena_printf(&arena, "%s" SCORE, daemon), SCRIPT);
    assert_ok(run_finish(&run, &error));
    assert_gone("daemon");
    end();

    assert_int_equal(unlink("daemon"), 0);
    begin(arena_printf(&arena, "%ssleep 999", daemon), SCRIPT);
    advance_until("daemon");
    run_free(&run);
    assert_gone("daemon");
    end();
}

// The outer script dies of the signal, and the inner one is told next.
TEST(a_stopped_program_saves_and_goes_on_without_drovers_checkpoint) {
    Error error;
    write_file("inner.sh", "cd \"$1\"\n"
                           "points() { printf '{\"step\": %d, \"loss\": 1}\\n' \"$@\"; }\n"
                           "if [ -e saved ]; then points 2 4; echo '{\"score\": 1}'; exit; fi\n"
                           "trap 'touch saved; exit' TERM\n"
                           "points 1 2 3; touch ready\n"
                           "while :; do sleep 0.01; done");
    begin("sh inner.sh \"$1\"; exit", SCRIPT "grace_time: 100");
    advance_until("run/ready");
    assert_ok(run_pause(&run, &error));
    assert_that(!run.progress.finished && run.progress.steps == 3 && exists("run/saved"));
    run_free(&run);

    assert_ok(run_create(&run, study, &setup, &error) && run_finish(&run, &error));
    assert_that(run.results.points == 3 && run.results.scalars[0] == 1);
    assert_memory_equal(run.results.step, ((double[]){1, 2, 4}), 3 * sizeof(double));
    end();
}

TEST(what_a_program_prints_when_told_to_stop_does_not_finish_its_run) {
    Error error;
    begin("trap 'exit 0' TERM\n" SCORE "touch ready; while :; do sleep 0.01; done", SCRIPT);
    advance_until("ready");
    assert_ok(run_pause(&run, &error));
    assert_that(!run.progress.finished);
    end();
}

TEST(a_run_that_is_made_again_does_not_find_the_old_checkpoints) {
    for (int i = 0; i < 3; i++) {
        Error error;
        begin("[ -e \"$1/saved\" ] && exit 1; touch \"$1/saved\"\n" SCORE, SCRIPT);
        assert_ok(run_finish(&run, &error));
        end();
    }
    assert_that(exists("run.old-1/saved") && exists("run.old-2/saved"));
}

TEST(a_program_may_delete_its_folder) {
    Error error;
    begin(POINT(1) "rm -r \"$1\"\n" POINT(2) SCORE, SCRIPT);
    assert_ok(run_finish(&run, &error));
    assert_that(run.results.points == 2 && run.results.scalars[0] == 1);
    end();
}

TEST(an_edited_program_is_not_started) {
    Error error;
    begin(SCORE, SCRIPT);
    write_file("job.sh", "touch started");
    assert_refused(run_finish(&run, &error), "job.sh' was changed while the job ran");
    assert_that(!exists("started") && error.kind == ERROR_STOPPED);
    end();
}

TEST(a_log_that_cannot_be_written_is_not_the_runs_fault) {
    Error error;
    begin("touch ready; sleep 999", SCRIPT);
    advance_until("ready");
    assert_ok(run_pause(&run, &error));
    assert_that(unlink("run/log.txt") == 0 && mkdir("run/log.txt", 0777) == 0);
    assert_refused(run_finish(&run, &error), "cannot write");
    assert_int_equal(error.kind, ERROR_STOPPED);
    end();
}

int main(void) {
    const struct CMUnitTest tests[] = {
        IN_FOLDER(a_run_gives_results_a_log_and_its_parameters),
        IN_FOLDER(a_finished_run_is_restored_with_its_points),
        IN_FOLDER(a_failure_names_its_cause),
        IN_FOLDER(the_log_keeps_its_start_and_its_end),
        IN_FOLDER(a_program_inherits_nothing_of_the_job),
        IN_FOLDER(a_daemon_ends_with_its_run),
        IN_FOLDER(a_stopped_program_saves_and_goes_on_without_drovers_checkpoint),
        IN_FOLDER(what_a_program_prints_when_told_to_stop_does_not_finish_its_run),
        IN_FOLDER(a_run_that_is_made_again_does_not_find_the_old_checkpoints),
        IN_FOLDER(a_program_may_delete_its_folder),
        IN_FOLDER(an_edited_program_is_not_started),
        IN_FOLDER(a_log_that_cannot_be_written_is_not_the_runs_fault),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
