// The lines that a program prints, and the curves that they make over several starts.
#include <sys/stat.h>

#include "studies/command/fixtures.h"
#include "studies/command/report_line.h"

static const ResultColumn scalars[] = {{.name = "score"}};
static const ResultColumn curves[] = {{.name = "loss"}, {.name = "test"}};
static const ResultLayout layout = {scalars, curves, .scalar_count = 1, .curve_count = 2};

static Reports reports;
static ReportReader reader;

// As a new start of the program would.
static void start(void) {
    Error error;
    bool is_found;
    reports_free(&reports);
    assert_ok(reports_load(&reports, &layout, ".", &is_found, &error));
    reader = (ReportReader){.reports = &reports};
}

// Returns whether the line goes into the log.
static bool print(const char *line) {
    Error error;
    bool is_for_log;
    assert_ok(report_line_read(&reader, line, strlen(line), &is_for_log, &error));
    assert_ok(reports_save(&reports, &error));
    return is_for_log;
}

// `test` has a value at every 500th step.
static void print_steps(int first, int last) {
    for (int step = first; step <= last; step++) {
        char line[100];
        snprintf(line, sizeof line, "{\"step\": %d, \"loss\": %d, \"test\": %s}", step, -step,
                 step % 500 == 0 ? "1" : "null");
        assert_that(!print(line));
    }
}

static Results saved_results(void) {
    Error error;
    Results results;
    start();
    assert_ok(reports_to_results(&reports, &results, &error));
    reports_free(&reports);
    return results;
}

TEST(only_declared_names_are_reports) {
    start();
    const char *others[] = {"",
                            "score: 1",
                            "{",
                            "{'score': 1}",
                            "{\"other\": oops}",
                            "[{\"score\": 1}]",
                            "{}",
                            "{\"loss\": \"mse\"}",
                            "{\"step\": \"warm-up\"}",
                            "{\"step\": 1, \"score\": 1}"};
    for (int i = 0; i < COUNT_OF(others); i++)
        assert_that(print(others[i]));
    assert_that(!reports.has_scalar[0] && reports.point_count == 0);
    assert_that(!print("  {\"score\": 100000000000000000000}\r"));
    assert_near(reports.scalars[0], 1e20, 0);
    assert_that(print("{\"score\": true, \"note\": \"NaN \\\" inf\"}"));
    assert_near(reports.scalars[0], 1, 0);
    reports_free(&reports);
}

TEST(a_broken_report_is_an_error) {
    static const char *const cases[][2] = {
        {"{\"score\": 0.", "cannot be read"},
        {"{\"step\": 1, \"loss\": 1}{\"step\": 2}", "cannot be read"},
        {"{\"score\": \"high\"}", "'score' that is not a number"},
        {"{\"step\": 1, \"loss\": [1]}", "'loss' that is not a number"},
        {"{\"step\": -1, \"loss\": 1}", "'step' that is not a number from 0"},
        {"{\"step\": NaN, \"loss\": 1}", "'step' that is not a number from 0"},
    };
    start();
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Error error;
        bool is_for_log;
        const char *line = cases[i][0];
        assert_refused(report_line_read(&reader, line, strlen(line), &is_for_log, &error),
                       cases[i][1]);
        assert_that(is_for_log);
    }
    reports_free(&reports);
}

TEST(numbers_that_are_not_finite_leave_gaps) {
    start();
    assert_that(print("{\"step\": 1, \"loss\": NaN, \"test\": 2}"));
    assert_that(print("{\"step\": 2, \"loss\": -Infinity, \"test\": -nan}"));
    assert_that(print("{\"score\": Infinity}") && isinf(reports.scalars[0]));
    assert_that(!print("{\"score\": null}"));
    Results results = saved_results();
    assert_that(results.points == 1 && isnan(results_curve(&results, 0)[0]));
    assert_that(results_curve(&results, 1)[0] == 2 && isnan(results.scalars[0]));
    results_free(&results);
}

TEST(a_new_start_replaces_the_points_after_its_first) {
    start();
    print("{\"step\": 10, \"loss\": 1}");
    print("{\"step\": 30, \"loss\": 3}");
    print("{\"step\": 20, \"loss\": 2}");
    print("{\"step\": 20, \"test\": 5}");
    start();
    assert_int_equal(reports.point_count, 3);
    print("{\"step\": 20, \"loss\": 4}");
    print("{\"step\": 25, \"loss\": 6}");
    Results results = saved_results();
    assert_int_equal(results.points_done, 3);
    assert_memory_equal(results.step, ((double[]){10, 20, 25}), 3 * sizeof(double));
    assert_memory_equal(results_curve(&results, 0), ((double[]){1, 4, 6}), 3 * sizeof(double));
    assert_near(results_curve(&results, 1)[1], 5, 0);
    results_free(&results);
}

TEST(long_curves_are_thinned_alike_with_and_without_interruptions) {
    enum { LAST = 30003 };
    start();
    print_steps(0, LAST);
    struct stat file;
    assert_that(stat(reports.path, &file) == 0 && file.st_size < 800000);
    reports_remove(&reports);
    Error error;
    Results whole;
    assert_ok(reports_to_results(&reports, &whole, &error));
    assert_int_equal(whole.points, 939);
    int tests = 0;
    for (int i = 0; i < whole.points; i++) {
        assert_near(whole.step[i], MIN(32 * i, LAST), 0);
        assert_near(results_curve(&whole, 0)[i], -whole.step[i], 0);
        tests += results_curve(&whole, 1)[i] == 1;
    }
    assert_int_equal(tests, 61);

    const int starts[][2] = {{0, 1500}, {701, 9000}, {8950, 20000}, {19999, LAST}};
    for (int i = 0; i < COUNT_OF(starts); i++) {
        start();
        print_steps(starts[i][0], starts[i][1]);
        assert_that(write(reports.file, "torn", 4) == 4);
    }
    Results resumed = saved_results();
    assert_that(results_digest(&resumed) == results_digest(&whole));
    results_free(&whole);
    results_free(&resumed);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        IN_FOLDER(only_declared_names_are_reports),
        IN_FOLDER(a_broken_report_is_an_error),
        IN_FOLDER(numbers_that_are_not_finite_leave_gaps),
        IN_FOLDER(a_new_start_replaces_the_points_after_its_first),
        IN_FOLDER(long_curves_are_thinned_alike_with_and_without_interruptions),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
