// The order of runs, the lending of cores, and the estimates that come from both.
#include "farm/schedule.h"
#include "support/check.h"
#include "support/toy_study.h"

enum { MAX_RUNS = 64, MAX_WORKERS = 64 };

// Toy runs whose steps are each estimated at a second, and the decisions made about them.
typedef struct {
    Entry entries[MAX_RUNS];
    Configuration configurations[MAX_RUNS];
    RunTable table;
    RunQueue queue;
    Schedule *schedule;
    int threads[MAX_WORKERS], max_threads[MAX_WORKERS];
    Arena arena;
} Fixture;

static void add_runs(Fixture *job, int steps, int seeds) {
    Error error;
    RunTable *table = &job->table;
    table->entries = job->entries;
    table->configurations = job->configurations;
    RunKey key = {.settings = arena_printf(&job->arena, "steps=%d\npause=1\n", steps)};
    assert_ok(job->configurations[table->configuration_count].config =
                  run_key_config(&toy_study, &key, &job->arena, &error));
    for (key.seed = 1; key.seed <= (uint64_t)seeds; key.seed++)
        job->entries[table->count++] =
            (Entry){.key = key, .configuration = table->configuration_count};
    table->configuration_count++;
}

static void queue_runs(Fixture *job, Parallelism parallelism) {
    Error error;
    assert_ok(run_queue_of_table(&job->queue, &toy_study, &job->table, job->table.count, &error));
    for (int i = 0; i < job->queue.count; i++)
        job->queue.runs[i].parallelism = parallelism;
}

static void record(void *context, const Decision *decision) {
    Fixture *job = context;
    assert_int_equal(decision->is_start, job->threads[decision->worker] == 0);
    if (decision->is_start)
        job->max_threads[decision->worker] = decision->max_threads;
    assert_in_range(decision->threads, 1, job->max_threads[decision->worker]);
    job->threads[decision->worker] = decision->threads;
}

static void begin(Fixture *job, Resources resources) {
    Error error;
    assert_ok(job->schedule = schedule_create(&job->queue, &resources, &error));
    schedule_decide(job->schedule, 0, true, record, job);
}

static void note(Fixture *job, int worker, MessageKind kind, double steps, double now) {
    WorkerMessage message = message_make(kind, steps, "");
    schedule_note(job->schedule, worker, &message, now);
    if (message_ends_task(&message))
        job->threads[worker] = 0;
    schedule_decide(job->schedule, now, true, record, job);
}

static double play(const Fixture *job, int cores, int fixed_threads) {
    Error error;
    double seconds = 0;
    Resources resources = {1, cores / MAX(fixed_threads, 1), &cores, NULL, fixed_threads};
    assert_ok(schedule_play(&job->queue, &resources, &seconds, &error));
    return seconds;
}

static void release(Fixture *job) {
    schedule_free(job->schedule);
    run_queue_free(&job->queue);
    arena_free(&job->arena);
}

static const Parallelism SERIAL = {1, 1}, PERFECT = {12, 0};

TEST(long_runs_go_first_and_like_ones_seed_by_seed) {
    Fixture job = {0};
    add_runs(&job, 10, 2);
    add_runs(&job, 100, 3);
    add_runs(&job, 15, 2);
    add_runs(&job, 120, 3);
    job.entries[2].status = STATUS_DONE;
    queue_runs(&job, SERIAL);
    static const int order[] = {7, 8, 3, 9, 4, 5, 0, 6, 1};
    begin(&job, (Resources){1, 1, (int[]){1}, NULL, 0});
    for (int i = 0; i < COUNT_OF(order); i++) {
        assert_int_equal(schedule_run_of(job.schedule, 0), order[i]);
        note(&job, 0, i == 1 ? MSG_FAILED : MSG_DONE, 0, i);
    }
    Progress progress = schedule_progress(job.schedule, 9);
    assert_that(progress.done == 9 && progress.failed == 1 && progress.share == 1);
    assert_int_equal(schedule_run_of(job.schedule, 0), -1);
    release(&job);
}

TEST(a_core_is_lent_from_the_start_taken_back_and_lent_again) {
    Fixture job = {0};
    add_runs(&job, 100, 1);
    add_runs(&job, 10, 1);
    queue_runs(&job, PERFECT);
    begin(&job, (Resources){1, 2, (int[]){2}, NULL, 0});
    assert_that(job.threads[0] == 2 && job.threads[1] == 0);
    note(&job, 0, MSG_PROGRESS, 80, 40);
    assert_that(job.threads[0] == 2 && job.threads[1] == 0);
    note(&job, 0, MSG_PROGRESS, 91, 45);
    assert_that(job.threads[0] == 1 && job.threads[1] == 1);
    note(&job, 1, MSG_DONE, 10, 50);
    assert_that(job.threads[0] == 2 && job.threads[1] == 0);
    release(&job);
}

TEST(deciding_runs_are_spread_over_the_nodes_and_keep_to_their_cores) {
    Fixture job = {0};
    add_runs(&job, 1000, 2);
    queue_runs(&job, PERFECT);
    begin(&job, (Resources){3, 5, (int[]){9, 4, 3}, (int[]){1, 1, 1, 2, 2}, 0});
    static const int threads[] = {4, 0, 0, 3, 0}; // the first node has no worker
    assert_memory_equal(job.threads, threads, sizeof threads);
    note(&job, 0, MSG_DONE, 1000, 250);
    assert_int_equal(job.threads[3], 3);
    release(&job);
}

TEST(threads_that_would_gain_little_are_not_lent) {
    static const struct {
        Parallelism parallelism;
        int cores, threads;
    } cases[] = {{{12, 0.02}, 5, 4}, {{12, 0.02}, 11, 6}, {{12, 0.02}, 40, 12},
                 {{2, 0.6}, 8, 2},   {{2, 0.95}, 8, 1},   {{0, 0}, 8, 1}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Fixture job = {0};
        add_runs(&job, 100, 1);
        queue_runs(&job, cases[i].parallelism);
        begin(&job, (Resources){1, 1, &cases[i].cores, NULL, 0});
        assert_int_equal(job.threads[0], cases[i].threads);
        release(&job);
    }
}

TEST(fixed_threads_and_extra_workers_are_the_users_choice) {
    for (int fixed = 0; fixed <= 3; fixed += 3) {
        Fixture job = {0};
        add_runs(&job, 100, 4);
        queue_runs(&job, PERFECT);
        begin(&job, (Resources){1, 4, (int[]){2}, NULL, fixed});
        for (int worker = 0; worker < 4; worker++)
            assert_int_equal(job.threads[worker], MAX(fixed, 1));
        release(&job);
    }
}

TEST(time_left_follows_the_measured_speed_and_the_longest_run) {
    for (int workers = 2; workers <= 4; workers += 2) {
        Fixture job = {0};
        add_runs(&job, 40, 1);
        add_runs(&job, 30, 1);
        add_runs(&job, 15, 2);
        queue_runs(&job, SERIAL);
        begin(&job, (Resources){1, workers, &workers, NULL, 0});
        assert_that(isnan(schedule_progress(job.schedule, 0).seconds_left));
        // Three times as slow as estimated.
        for (int worker = 0; worker < workers; worker++)
            note(&job, worker, MSG_PROGRESS, 10, 30);
        Progress progress = schedule_progress(job.schedule, 30);
        assert_near(progress.share, workers / 10.0, 1e-9);
        assert_near(progress.step_rate, workers / 3.0, 1e-9);
        assert_near(progress.seconds_left, workers == 2 ? 3 * 80 / 2 : 3 * 30, 1e-6);
        release(&job);
    }
}

TEST(estimates_go_by_the_time_that_runs_have_taken) {
    Fixture job = {0};
    add_runs(&job, 100, 2);
    add_runs(&job, 10, 2);
    add_runs(&job, 1, 1);
    job.entries[0].status = job.entries[2].status = STATUS_DONE;
    job.entries[0].wall_seconds = 80; // on several threads
    job.entries[0].cpu_seconds = 300;
    job.entries[2].wall_seconds = 30;
    job.entries[1].saved_steps = 50;
    queue_runs(&job, SERIAL);
    assert_that(job.queue.is_measured);
    assert_near(job.queue.seconds_left, 150 + 30 + 3, 1e-3);
    release(&job);
}

TEST(playing_the_schedule_gives_the_wall_time) {
    Fixture job = {0};
    add_runs(&job, 1200, 1);
    add_runs(&job, 100, 4);
    queue_runs(&job, PERFECT);
    assert_near(play(&job, 1, 0), 1600, 0.1);
    assert_near(play(&job, 2, 0), 800, 10);
    assert_near(play(&job, 16, 0), 100, 1);
    assert_near(play(&job, 1000, 0), 100, 0.1);
    assert_near(play(&job, 16, 1), 1200, 0.1);
    assert_near(play(&job, 4, 2), 600, 0.1);
    release(&job);
}

// Ten runs take three quarters of the work, as in the comparison of encodings.
TEST(few_cores_stand_idle_in_a_lopsided_sweep) {
    Fixture job = {0};
    add_runs(&job, 14000, 10);
    add_runs(&job, 2400, 10);
    add_runs(&job, 300, 40);
    queue_runs(&job, (Parallelism){12, 0.02});
    for (int cores = 4; cores <= 64; cores += 4)
        assert_that(play(&job, cores, 0) < 1.2 * job.queue.seconds_left / cores);
    release(&job);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(long_runs_go_first_and_like_ones_seed_by_seed),
        cmocka_unit_test(a_core_is_lent_from_the_start_taken_back_and_lent_again),
        cmocka_unit_test(deciding_runs_are_spread_over_the_nodes_and_keep_to_their_cores),
        cmocka_unit_test(threads_that_would_gain_little_are_not_lent),
        cmocka_unit_test(fixed_threads_and_extra_workers_are_the_users_choice),
        cmocka_unit_test(time_left_follows_the_measured_speed_and_the_longest_run),
        cmocka_unit_test(estimates_go_by_the_time_that_runs_have_taken),
        cmocka_unit_test(playing_the_schedule_gives_the_wall_time),
        cmocka_unit_test(few_cores_stand_idle_in_a_lopsided_sweep),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
