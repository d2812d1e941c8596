// A job's life: what is saved can be read at every stage, and later jobs add to it.
#include "archive/jobs.h"

#include <fcntl.h>
#include <sys/wait.h>

#include "archive/hdf5/schema.h"
#include "studies/registry.h"

static const char ragged[] = "seeds: 3\ngrid: {steps: [3, 9], episodes: [0, 4], walkers: [1, 5]}";

TEST(results_are_the_same_in_the_journals_and_in_the_file) {
    ArchiveWriter *writer = begin_job(OUTPUT, ragged, false);
    assert_holds(OUTPUT, 0, 0, 24);
    finish_runs(writer);
    assert_false(exists(OUTPUT));
    assert_holds(OUTPUT, 24, 0, 0);
    end_job(writer);
    assert_false(exists(WORK));
    assert_holds(OUTPUT, 24, 0, 0);
}

TEST(a_later_job_keeps_what_is_done) {
    whole_job(OUTPUT, "seeds: 2");
    ArchiveWriter *writer = begin_job(OUTPUT, "seeds: [2, 3]\ngrid: {steps: [8, 20]}", false);
    assert_holds(OUTPUT, 2, 0, 3);
    assert_int_equal(writer_archive(writer)->runs.entries[0].key.seed, 2);
    assert_int_equal(writer_archive(writer)->experiment_count, 2);
    finish_runs(writer);
    end_job(writer);
    assert_holds(OUTPUT, 5, 0, 0);
}

TEST(a_stopped_run_goes_on_from_its_checkpoint) {
    Buffer warnings = {0};
    ArchiveWriter *writer = begin_job(OUTPUT, "seeds: 1", false);
    work_on(writer, 0, 1, 3, &warnings);
    end_job(writer);
    assert_holds(OUTPUT, 0, 0, 1);
    writer = begin_job(OUTPUT, "seeds: 1", false);
    assert_near(run_table_status_counts(&writer_archive(writer)->runs).saved_steps, 3, 0);
    assert_near(work_on(writer, 0, 2, TO_THE_END, &warnings), 3, 0);
    end_job(writer);
    assert_int_equal(warnings.size, 0);
    assert_false(exists(WORK));
    assert_holds(OUTPUT, 1, 0, 0);
}

TEST(a_failure_stays_until_it_is_retried) {
    const char *experiment = "seeds: 3\nparameters: {trouble: nan, trouble_seed: 2}";
    whole_job(OUTPUT, experiment);
    ArchiveWriter *writer = begin_job(OUTPUT, experiment, false);
    assert_non_null(strstr(writer_archive(writer)->runs.entries[1].message, "NaN"));
    end_job(writer);
    assert_holds(OUTPUT, 2, 1, 0);
    writer = begin_job(OUTPUT, experiment, true);
    assert_holds(OUTPUT, 2, 0, 1);
    setenv("TOY_MENDED", "1", 1);
    finish_runs(writer);
    end_job(writer);
    assert_holds(OUTPUT, 3, 0, 0);
    unsetenv("TOY_MENDED");
}

TEST(a_reader_outlives_the_job) {
    Error error;
    Archive archive;
    Results results;
    ArchiveWriter *writer = begin_job(OUTPUT, "seeds: 2", false);
    finish_runs(writer);
    assert_ok(archive_open(&archive, OUTPUT, &error));
    assert_true(archive.job.alive);
    end_job(writer);
    assert_ok(archive_load(&archive, &archive.runs.entries[1], LOAD_ALL, &results, &error));
    assert_int_equal(results_digest(&results), archive.runs.entries[1].digest);
    results_free(&results);
    archive_close(&archive);
}

// Seeds 1 and 2 are done and 3 has failed, but only in the journals; 4 and 5 have checkpoints.
static const char troubled[] = "seeds: 6\nparameters: {trouble: nan, trouble_seed: 3}";

static void kill_a_job_halfway(void) {
    Buffer warnings = {0};
    ArchiveWriter *writer = begin_job(OUTPUT, troubled, false);
    for (int i = 0; i < 5; i++)
        work_on(writer, i, i % 2 + 1, i < 3 ? TO_THE_END : 3, &warnings);
    writer_close(writer);
    assert_holds(OUTPUT, 2, 1, 3);
}

static bool remove_runs(const char *where) {
    Error error;
    Selection selection = {0};
    ArchiveWriter *writer = writer_open(OUTPUT, NULL, &error);
    const Archive *archive = writer ? writer_archive(writer) : NULL;
    bool ok = writer && writer_select(&selection, archive, &archive->runs, where, &error) &&
              writer_remove(writer, &selection, &error);
    selection_free(&selection);
    writer_close(writer);
    return ok;
}

TEST(a_removed_run_leaves_nothing_in_the_work_folder) {
    Buffer warnings = {0};
    kill_a_job_halfway();
    assert_true(remove_runs("seed=2,3,4"));
    assert_holds(OUTPUT, 1, 0, 2);
    end_job(begin_job(OUTPUT, "seeds: [1, 6]\nparameters: {trouble: nan, trouble_seed: 3}", false));
    assert_holds(OUTPUT, 1, 0, 2);
    ArchiveWriter *writer = begin_job(OUTPUT, troubled, false);
    assert_holds(OUTPUT, 1, 0, 5);
    assert_near(run_table_status_counts(&writer_archive(writer)->runs).saved_steps, 3, 0);
    assert_near(work_on(writer, 3, 1, TO_THE_END, &warnings), 0, 0);
    assert_near(work_on(writer, 4, 1, TO_THE_END, &warnings), 3, 0);
    end_job(writer);
}

// These two take the place of the C library's, to end the process before a chosen change of a name.
static int changes_until_death;

int rename(const char *from, const char *to) { // NOLINT(readability-inconsistent-*)
    if (changes_until_death > 0 && --changes_until_death == 0)
        _exit(1);
    return renameat(AT_FDCWD, from, AT_FDCWD, to);
}

int unlink(const char *path) { // NOLINT(readability-inconsistent-*)
    if (changes_until_death > 0 && --changes_until_death == 0)
        _exit(1);
    return unlinkat(AT_FDCWD, path, 0);
}

TEST(a_killed_removal_leaves_all_or_none) {
    int kept = 0, removed = 0;
    for (int status = 1, changes = 1; status != 0; changes++) {
        nftw(OUTPUT ".work", remove_entry, 8, FTW_DEPTH | FTW_PHYS);
        unlink(OUTPUT);
        kill_a_job_halfway();
        pid_t child = fork();
        if (child == 0) {
            changes_until_death = changes;
            _exit(remove_runs("seed=2,3,4") ? 0 : 2);
        }
        assert_int_equal(waitpid(child, &status, 0), child);
        assert_true(WIFEXITED(status) && WEXITSTATUS(status) < 2);
        Error error;
        Archive archive;
        assert_ok(archive_open(&archive, OUTPUT, &error));
        bool is_whole = archive.runs.count == 6;
        assert_near(run_table_status_counts(&archive.runs).saved_steps, is_whole ? 6 : 3, 0);
        archive_close(&archive);
        assert_holds(OUTPUT, is_whole ? 2 : 1, is_whole ? 1 : 0, is_whole ? 3 : 2);
        kept += is_whole;
        removed += !is_whole;
    }
    assert_true(kept > 3 && removed > 3);
}

TEST(the_plan_says_that_only_an_evaluation_is_left) {
    Error error;
    const Study *study = registry_find("evacuation", &error);
    const char *text = "study: evacuation\nparameters: {total_timesteps: 64, num_envs: 1, "
                       "num_steps: 64, max_steps: 20}";
    const char *const changes[][2] = {{"eval_episodes=1", "seeds=1"},
                                      {"eval_episodes=2", "seeds=2"}};
    for (int job = 0; job < 2; job++) {
        Plan plan;
        assert_ok(plan_parse(&plan,
                             &(PlanSource){.path = "e",
                                           .bytes = text,
                                           .size = strlen(text),
                                           .overrides = changes[job],
                                           .override_count = 2},
                             &error));
        ArchiveWriter *writer = writer_open(OUTPUT, study, &error);
        assert_ok(writer && writer_plan_runs(writer, &plan, &(Launch){.workers = 1}, &error));
        const Entry *entries = writer_archive(writer)->runs.entries;
        assert_near(entries[0].saved_steps, job * 64, 0);
        assert_near(entries[job].saved_steps, 0, 0);
        Run run;
        Buffer warnings = {0};
        RunSetup setup = {.config = plan.configs[0].config, .seed = 1};
        Journal *journal = journal_open(OUTPUT, study, 0, job + 1, &error);
        assert_ok(journal && journal_start(journal, &entries[0].key, &error) &&
                  journal_create_run(journal, &run, &setup, &warnings, &error));
        assert_near(run.progress.steps, job * 64, 0);
        assert_ok(run_finish(&run, &error) && journal_finish(journal, &run, &error) &&
                  journal_close(journal, &error));
        run_free(&run);
        writer_close(writer);
        plan_free(&plan);
    }
}

static herr_t require_own(hid_t file, const char *path, const H5L_info_t *link, void *count) {
    (void)file, (void)link;
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    char group[256];
    snprintf(group, sizeof group, "/%.*s", (int)(name - path), path);
    if (!schema_is_own_object(&toy_study, group, name))
        FAIL("hdf5/schema.c does not list /%s", path);
    ++*(int *)count;
    return 0;
}

// A later job would take any other object for a user's, and copy its old values over the new ones.
TEST(the_schema_lists_every_object_that_is_written) {
    Error error;
    int count = 0;
    whole_job(OUTPUT, ragged);
    ArchiveWriter *writer = writer_open(OUTPUT, NULL, &error);
    assert_ok(writer && writer_plan_evaluations(writer, &(EvaluationRequest){"episodes=2\n", NULL},
                                                &(Launch){.workers = 1}, &count, &error));
    end_job(writer);
    H5Status status = {0};
    hid_t file = h5_open_file(&status, OUTPUT, false, MPI_COMM_NULL);
    assert_true(h5_has(file, "evaluations") && h5_has(file, "policies"));
    count = 0;
    assert_int_equal(H5Lvisit(file, H5_INDEX_NAME, H5_ITER_INC, require_own, &count), 0);
    assert_true(count > 2 * record_field_count);
    h5_close_file(&status, file);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        IN_FOLDER(results_are_the_same_in_the_journals_and_in_the_file),
        IN_FOLDER(a_later_job_keeps_what_is_done),
        IN_FOLDER(a_stopped_run_goes_on_from_its_checkpoint),
        IN_FOLDER(a_failure_stays_until_it_is_retried),
        IN_FOLDER(a_reader_outlives_the_job),
        IN_FOLDER(a_removed_run_leaves_nothing_in_the_work_folder),
        IN_FOLDER(a_killed_removal_leaves_all_or_none),
        IN_FOLDER(the_plan_says_that_only_an_evaluation_is_left),
        IN_FOLDER(the_schema_lists_every_object_that_is_written),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
