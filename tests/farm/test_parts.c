// The farm's parts that need no MPI job: messages, spans of time and cores.
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/duration.h"
#include "farm/cores.h"
#include "farm/message.h"
#include "support/check.h"

TEST(a_task_travels_whole) {
    static const char *const overrides[] = {NULL, "", "noise=2\n"};
    Buffer bytes = {0};
    for (int i = 0; i < COUNT_OF(overrides); i++) {
        buffer_clear(&bytes);
        task_encode(
            &(Task){{"gain=2\n", 1ULL << 52, overrides[i], {5, 6}}, 3, 12, true, i == 1, 7, i == 2},
            &bytes);
        Task task = task_decode(bytes.data);
        assert_that(task.threads == 3 && task.max_threads == 12);
        assert_that(task.point == 7 && task.is_ahead == (i == 2));
        assert_string_equal(task.key.settings, "gain=2\n");
        assert_that(task.key.seed == 1ULL << 52 && task.is_isolated && task.is_suspect == (i == 1));
        assert_that(task.key.parent.id == 5 && task.key.parent.digest == 6);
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

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_task_travels_whole),
        cmocka_unit_test(spans_of_time_are_read_as_people_and_slurm_write_them),
        cmocka_unit_test(spans_of_time_are_written_for_both),
        cmocka_unit_test(the_tightest_quota_of_a_group_and_its_ancestors_counts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
