// The farm's parts that need no MPI job: the schedule, messages, spans of time, cores and sizes.
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "farm/cores.h"
#include "farm/duration.h"
#include "farm/job_size.h"
#include "farm/schedule.h"
#include "support/check.h"
#include "support/toy_study.h"

enum { ENTRIES = 4 };

// Toy runs of 10, 40, 20 and 30 steps, each of which is estimated at a second.
typedef struct {
    Entry entries[ENTRIES];
    Configuration configurations[ENTRIES];
    Table table;
    Schedule schedule;
    Arena arena;
} Fixture;

static void fill(Fixture *job) {
    static const int steps[ENTRIES] = {10, 40, 20, 30};
    Error error;
    *job = (Fixture){.table = {job->entries, ENTRIES, job->configurations, ENTRIES}};
    for (int i = 0; i < ENTRIES; i++) {
        RunKey key = {arena_printf(&job->arena, "steps=%d\npause=1\n", steps[i]), i, NULL};
        job->entries[i] = (Entry){.key = key, .configuration = i};
        assert_ok(job->configurations[i].config =
                      run_key_config(&toy_study, &key, &job->arena, &error));
    }
}

static void begin(Fixture *job, int workers) {
    Error error;
    assert_ok(
        schedule_create(&job->schedule, &toy_study, &job->table, ENTRIES, workers, 0, &error));
}

static Task assign(Fixture *job, int worker, double now) {
    Task task;
    assert_that(schedule_assign(&job->schedule, worker, now, &task));
    return task;
}

static void note(Fixture *job, int worker, ReportKind kind, double steps, double now) {
    Report report = report_make(kind, steps, "");
    schedule_note(&job->schedule, worker, &report, now);
}

static void release(Fixture *job) {
    schedule_free(&job->schedule);
    arena_free(&job->arena);
}

TEST(the_pending_run_with_most_left_goes_first) {
    Fixture job;
    fill(&job);
    job.entries[1].saved_steps = 25;
    job.entries[3].status = STATUS_DONE;
    begin(&job, 1);
    static const int order[] = {2, 1, 0};
    for (int i = 0; i < COUNT_OF(order); i++) {
        Task task = assign(&job, 0, i);
        assert_int_equal(task.key.seed, order[i]);
        assert_false(task.is_isolated);
        note(&job, 0, i == 1 ? REPORT_FAILED : REPORT_DONE, 0, i);
    }
    assert_false(schedule_assign(&job.schedule, 0, 3, &(Task){0}));
    Progress progress = schedule_progress(&job.schedule, 3);
    assert_that(progress.done == 3 && progress.failed == 1 && progress.share == 1);
    release(&job);
}

TEST(after_a_death_all_runs_are_isolated_and_the_unended_suspect) {
    Fixture job;
    fill(&job);
    job.entries[3].unended = true;
    begin(&job, 2);
    Task innocent = assign(&job, 0, 0), suspect = assign(&job, 1, 0);
    assert_that(innocent.is_isolated && !innocent.is_suspect);
    assert_that(suspect.is_isolated && suspect.is_suspect);
    release(&job);
}

TEST(time_left_follows_the_measured_speed_and_the_longest_run) {
    Fixture job;
    fill(&job);
    begin(&job, 2);
    assign(&job, 0, 0);
    assign(&job, 1, 0);
    assert_that(isnan(schedule_progress(&job.schedule, 0).seconds_left));
    // Three times as slow as estimated, with 80 steps left for two workers.
    note(&job, 0, REPORT_PROGRESS, 10, 30);
    note(&job, 1, REPORT_PROGRESS, 10, 30);
    Progress progress = schedule_progress(&job.schedule, 30);
    assert_near(progress.share, 0.2, 1e-9);
    assert_near(progress.step_rate, 20.0 / 30, 1e-9);
    assert_near(progress.seconds_left, 120, 1e-9);
    schedule_free(&job.schedule);

    begin(&job, 50);
    assign(&job, 0, 0);
    note(&job, 0, REPORT_PROGRESS, 10, 30);
    assert_near(schedule_progress(&job.schedule, 30).seconds_left, 90, 1e-9);
    release(&job);
}

TEST(a_task_travels_whole) {
    static const char *const overrides[] = {NULL, "", "noise=2\n"};
    Buffer bytes = {0};
    for (int i = 0; i < COUNT_OF(overrides); i++) {
        task_encode(&(Task){{"gain=2\n", 1ULL << 52, overrides[i]}, true, i == 1}, &bytes);
        Task task = task_decode(&bytes);
        assert_string_equal(task.key.settings, "gain=2\n");
        assert_that(task.key.seed == 1ULL << 52 && task.is_isolated && task.is_suspect == (i == 1));
        assert_string_equal(task.key.overrides ? task.key.overrides : "none",
                            overrides[i] ? overrides[i] : "none");
    }
    buffer_free(&bytes);
}

TEST(spans_of_time_are_read_as_people_and_slurm_write_them) {
    static const struct {
        const char *text;
        double seconds;
    } good[] = {{"90s", 90},    {"1.5h", 5400},    {"2d", 172800},
                {"7", 420},     {"2:30", 150},     {"1:02:03", 3723},
                {"1-2", 93600}, {"1-2:03", 93780}, {"1-0:0:9", 86409}};
    static const char *const bad[] = {
        "", "h", "0", "-5m", "1:", ":1", "1:2:3:4", "5x", "nan", "1e99"};
    Error error;
    double seconds = 0;
    for (int i = 0; i < COUNT_OF(good); i++) {
        assert_ok(duration_parse(good[i].text, 60, &seconds, &error));
        assert_near(seconds, good[i].seconds, 0);
    }
    for (int i = 0; i < COUNT_OF(bad); i++)
        assert_refused(duration_parse(bad[i], 60, &seconds, &error), "is not a span of time");
}

TEST(spans_of_time_are_written_for_both) {
    static const struct {
        double seconds;
        const char *slurm, *people;
    } spans[] = {{0.26, "00:01:00", "0.3 s"},
                 {59.7, "00:01:00", "1 min 0 s"},
                 {3661, "01:02:00", "1 h 1 min"},
                 {190000, "2-04:47:00", "2 d 4 h"}};
    for (int i = 0; i < COUNT_OF(spans); i++) {
        char text[DURATION_TEXT_SIZE];
        duration_for_slurm(spans[i].seconds, text);
        assert_string_equal(text, spans[i].slurm);
        duration_for_people(spans[i].seconds, text);
        assert_string_equal(text, spans[i].people);
    }
}

static void write_text(const char *path, const char *text) {
    FILE *file = fopen(path, "w");
    assert_that(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

TEST(the_tightest_quota_of_a_group_and_its_ancestors_counts) {
    // A NULL text makes a folder.
    static const char *const tree[][2] = {{"a", NULL},
                                          {"a/b", NULL},
                                          {"a/cpu.max", "250000 100000\n"},
                                          {"a/b/cpu.max", "max 100000\n"},
                                          {"cpu", NULL},
                                          {"cpu/cpu.cfs_quota_us", "150000\n"},
                                          {"cpu/cpu.cfs_period_us", "100000\n"},
                                          {"unified", "0::/a/b\n"},
                                          {"old", "5:cpuset:/a\n4:cpu,cpuacct:/container\n"},
                                          {"free", "5:cpuset:/a\n0::/\n"}};
    char folder[] = "/tmp/drover-cores-XXXXXX";
    assert_that(mkdtemp(folder) && chdir(folder) == 0);
    for (int i = 0; i < COUNT_OF(tree); i++)
        if (tree[i][1])
            write_text(tree[i][0], tree[i][1]);
        else
            assert_that(mkdir(tree[i][0], 0700) == 0);
    assert_near(cores_quota("unified", folder), 2.5, 0);
    assert_near(cores_quota("old", folder), 1.5, 0);
    assert_that(isinf(cores_quota("free", folder)) && isinf(cores_quota("absent", folder)));
    for (int i = COUNT_OF(tree); i-- > 0;)
        assert_that(remove(tree[i][0]) == 0);
    assert_that(chdir("/") == 0 && rmdir(folder) == 0);
}

TEST(a_job_asks_for_no_worker_that_would_only_wait) {
    JobSize open = {.threads = 1};
    assert_int_equal(job_size_complete(open, &(Workload){100, 60, 1, 0}).tasks, 1);
    assert_int_equal(job_size_complete(open, &(Workload){100, 10000, 4000, 0}).tasks, 4);
    JobSize largest = job_size_complete(open, &(Workload){100000, 1e9, 1e4, 0});
    assert_int_equal(largest.tasks, 128);
    assert_near(largest.seconds, 24 * 3600, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_pending_run_with_most_left_goes_first),
        cmocka_unit_test(after_a_death_all_runs_are_isolated_and_the_unended_suspect),
        cmocka_unit_test(time_left_follows_the_measured_speed_and_the_longest_run),
        cmocka_unit_test(a_task_travels_whole),
        cmocka_unit_test(spans_of_time_are_read_as_people_and_slurm_write_them),
        cmocka_unit_test(spans_of_time_are_written_for_both),
        cmocka_unit_test(the_tightest_quota_of_a_group_and_its_ancestors_counts),
        cmocka_unit_test(a_job_asks_for_no_worker_that_would_only_wait),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
