// A job's life: what is saved can be read at every stage, and later jobs add to it.
#include "archive/jobs.h"

static const char ragged[] = "seeds: 3\ngrid: {steps: [3, 9], episodes: [0, 4], walkers: [1, 5]}";

TEST(results_are_the_same_in_the_journals_and_in_the_file) {
    Store *store = begin_job(OUTPUT, ragged, false);
    assert_holds(OUTPUT, 0, 0, 24);
    finish_runs(store);
    assert_false(exists(OUTPUT));
    assert_holds(OUTPUT, 24, 0, 0);
    end_job(store);
    assert_false(exists(WORK));
    assert_holds(OUTPUT, 24, 0, 0);
}

TEST(a_later_job_keeps_what_is_done) {
    whole_job(OUTPUT, "seeds: 2");
    Store *store = begin_job(OUTPUT, "seeds: [2, 3]\ngrid: {steps: [8, 20]}", false);
    assert_holds(OUTPUT, 2, 0, 3);
    assert_int_equal(store_archive(store)->runs.entries[0].key.seed, 2);
    assert_int_equal(store_archive(store)->experiment_count, 2);
    finish_runs(store);
    end_job(store);
    assert_holds(OUTPUT, 5, 0, 0);
}

TEST(a_stopped_run_goes_on_from_its_checkpoint) {
    Buffer warnings = {0};
    Store *store = begin_job(OUTPUT, "seeds: 1", false);
    work_on(store, 0, 1, 3, &warnings);
    end_job(store);
    assert_holds(OUTPUT, 0, 0, 1);
    store = begin_job(OUTPUT, "seeds: 1", false);
    assert_near(table_tally(&store_archive(store)->runs).saved_steps, 3, 0);
    assert_near(work_on(store, 0, 2, TO_THE_END, &warnings), 3, 0);
    end_job(store);
    assert_int_equal(warnings.size, 0);
    assert_false(exists(WORK));
    assert_holds(OUTPUT, 1, 0, 0);
}

TEST(a_failure_stays_until_it_is_retried) {
    const char *experiment = "seeds: 3\nparameters: {trouble: nan, trouble_seed: 2}";
    whole_job(OUTPUT, experiment);
    Store *store = begin_job(OUTPUT, experiment, false);
    assert_non_null(strstr(store_archive(store)->runs.entries[1].message, "NaN"));
    end_job(store);
    assert_holds(OUTPUT, 2, 1, 0);
    store = begin_job(OUTPUT, experiment, true);
    assert_holds(OUTPUT, 2, 0, 1);
    setenv("TOY_MENDED", "1", 1);
    finish_runs(store);
    end_job(store);
    assert_holds(OUTPUT, 3, 0, 0);
    unsetenv("TOY_MENDED");
}

TEST(a_reader_outlives_the_job) {
    Error error;
    Archive archive;
    Results results;
    Store *store = begin_job(OUTPUT, "seeds: 2", false);
    finish_runs(store);
    assert_ok(archive_open(&archive, OUTPUT, &error));
    assert_true(archive.job.alive);
    end_job(store);
    assert_ok(archive_load(&archive, &archive.runs.entries[1], LOAD_ALL, &results, &error));
    assert_int_equal(results_digest(&results), archive.runs.entries[1].digest);
    results_free(&results);
    archive_close(&archive);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        IN_FOLDER(results_are_the_same_in_the_journals_and_in_the_file),
        IN_FOLDER(a_later_job_keeps_what_is_done),
        IN_FOLDER(a_stopped_run_goes_on_from_its_checkpoint),
        IN_FOLDER(a_failure_stays_until_it_is_retried),
        IN_FOLDER(a_reader_outlives_the_job),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
