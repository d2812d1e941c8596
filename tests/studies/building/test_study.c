#include "studies/config.h"
#include "support/check.h"
#include "support/study_checks.h"

extern const Study building_study;

static Arena arena;

#define SMALL "pedestrians=6\ninformed=0.2\ntime_step=0.1\nmax_time=20\neval_episodes=2\n"
#define LEARNS SMALL "leader=learned\ntraining_max_time=15\ncurve_points=2\n"
#define POINTER LEARNS "total_timesteps=120\nevolution_pairs=2\n"
#define RPO LEARNS "total_timesteps=64\nnum_envs=2\nnum_steps=16\nnum_minibatches=2\nnum_hidden=8\n"

static const char *const small_runs[] = {
    SMALL,
    SMALL "leader=intercept",
    SMALL "leader=intercept\npedestrians=600\nradius=0.15\nmax_time=1", // enough for threads
    POINTER "fewest_pedestrians=2",
    RPO "architecture=gravity",
    RPO "architecture=deep_sets",
    RPO "architecture=feed_forward",
    RPO "architecture=transformer\nnum_blocks=1",
};
static SameBitsRuns same_bits = {&building_study, small_runs, COUNT_OF(small_runs), {0}};

static const void *configure(const char *settings) {
    Error error;
    const void *config = config_from_settings(&building_study, settings, &arena, &error);
    assert_ok(config);
    return config;
}

static const double *episode_column(const Run *run, const char *name) {
    const ResultLayout *layout = run->results.layout;
    for (int i = 0; i < layout->episode_count; i++)
        if (strcmp(layout->episodes[i].name, name) == 0)
            return results_episode_column(&run->results, i);
    FAIL("no column %s", name);
}

TEST(the_example_empties_and_everybody_takes_an_exit) {
    Run run;
    study_run(&run, &building_study, "eval_episodes=2\ntime_step=0.05", 1, &arena);
    assert_near(study_scalar(&run, "eval_completed"), 1, 0);
    assert_near(study_scalar(&run, "eval_time_mean"), 25, 10);
    assert_near(study_scalar(&run, "exit_1_people") + study_scalar(&run, "exit_2_people"), 60, 0);
    assert_that(isnan(study_scalar(&run, "exit_3_people")));
    assert_that(study_scalar(&run, "exit_1_flow") < study_scalar(&run, "eval_flow_mean"));
    assert_that(study_scalar(&run, "agent_steps_per_second") > 0);
    run_free(&run);
}

// In an aisle, the informed person gets out only if the other, who stands still, is not in the way.
// That one never leaves, unless it happens to start within sight of the exit.
TEST(unfinished_episodes_are_counted_but_never_averaged_as_times) {
    Run run;
    study_run(&run, &building_study,
              "floor_plan=POLYGON ((0 0, 12 0, 12 0.5, 0 0.5, 0 0))\nexits=[[11, 0, 12, 0.5]]\n"
              "pedestrians=2\ninformed=0.5\nwander_pace=0\nstuck_time=5\nmax_time=30\n"
              "time_step=0.1\neval_episodes=40",
              1, &arena);
    const double *time = episode_column(&run, "time"), *stuck = episode_column(&run, "stuck");
    const double *completed = episode_column(&run, "completed");
    double sum = 0, done = 0, jams = 0;
    for (int i = 0; i < 40; i++) {
        assert_int_equal(isnan(time[i]) != 0, completed[i] == 0);
        assert_that(stuck[i] + completed[i] <= 1);
        sum += completed[i] > 0 ? time[i] : 0;
        done += completed[i];
        jams += stuck[i];
    }
    assert_that(done > 0 && jams > 0 && done + jams < 40);
    assert_near(study_scalar(&run, "eval_time_mean"), sum / done, 1e-9);
    assert_near(study_scalar(&run, "eval_capped_time_mean"), (sum + 30 * (40 - done)) / 40, 1e-9);
    assert_near(study_scalar(&run, "eval_completed"), done / 40, 1e-12);
    assert_near(study_scalar(&run, "eval_stuck"), jams / 40, 1e-12);
    run_free(&run);
}

TEST(a_leader_shortens_the_evacuation_of_the_uninformed) {
    double times[2];
    for (int led = 0; led < 2; led++) {
        Run run;
        study_run(&run, &building_study,
                  arena_printf(&arena,
                               "pedestrians=15\ninformed=0\ntime_step=0.2\neval_episodes=4\n%s",
                               led ? "leader=intercept" : ""),
                  1, &arena);
        times[led] = study_scalar(&run, "eval_capped_time_mean");
        run_free(&run);
    }
    assert_that(times[1] < times[0] / 2);
}

TEST(a_replay_ends_when_its_episode_did) {
    Error error;
    Run run;
    Scene scene = {0};
    study_run(&run, &building_study, POINTER "informed=0.9\npedestrians=4\nmax_time=60", 3, &arena);
    RunSetup setup = {.config = run.setup.config, .seed = 3, .policy = &run.results.policy};
    assert_ok(building_study.replay(&setup, 1, &scene, &error));
    assert_int_equal(scene.agent_count, 5);
    assert_near((scene_frame_count(&scene) - 1) * scene.frame_time, episode_column(&run, "time")[1],
                1e-9);
    scene_free(&scene);
    run_free(&run);
}

// Nobody leaves, so the density must add up to the crowd.
TEST(the_density_map_holds_everybody) {
    Error error;
    Scene scene = {0};
    RunSetup setup = {
        .config = configure("pedestrians=7\nmax_time=1\nstart_areas=[[7, 9, 12, 13]]"), .seed = 1};
    assert_string_equal(building_study.views[1].name, "density");
    assert_ok(building_study.views[1].draw(&setup, &scene, &error));
    int cells = scene.field_rows * scene.field_columns;
    double sum = 0, area = (scene.right - scene.left) * (scene.top - scene.bottom);
    for (int i = 0; i < cells; i++)
        sum += BUFFER_ITEMS(&scene.field, float)[i];
    assert_near(sum * area / cells, 7, 1e-3);
    scene_free(&scene);
}

TEST(a_stored_policy_evaluates_as_a_fresh_one) {
    assert_reuse_keeps_bits(&building_study, POINTER, "time_step=0.05");
    assert_reuse_keeps_bits(&building_study, RPO "architecture=gravity", "max_time=10");
}

TEST(a_policy_moves_only_to_where_its_weights_fit) {
    Error error;
    const void *pointer = configure(POINTER), *flat = configure(RPO "architecture=feed_forward");
    const void *elsewhere = configure(POINTER "pedestrians=9\nexits=[[-1, 6, 0, 8]]");
    assert_ok(building_study.check_evaluation(pointer, elsewhere, &error));
    assert_ok(building_study.check_parent(pointer, elsewhere, &error));
    assert_refused(building_study.check_evaluation(
                       flat, configure(RPO "architecture=feed_forward\npedestrians=9"), &error),
                   "weights for each of 6");
    assert_refused(building_study.check_parent(pointer, flat, &error), "architecture: pointer");
    assert_refused(building_study.check_parent(configure(SMALL), pointer, &error),
                   "leader: learned");
}

TEST(the_current_policy_can_be_taken_without_changing_the_run) {
    Error error;
    Run run;
    Policy policy = {0};
    study_start(&run, &building_study, POINTER, 1, &arena);
    while (run.results.points_done == 0)
        assert_ok(run_advance(&run, &error));
    assert_ok(building_study.current_policy(run.study_state, &policy, &error));
    assert_ok(policy_find(&policy, "pointer.shortcut", 1, 20, &error));
    assert_ok(run_finish(&run, &error));
    assert_int_equal(results_digest(&run.results), study_digest(&building_study, POINTER, 1));
    policy_free(&policy);
    run_free(&run);
}

TEST(impossible_settings_are_refused) {
    static const char *const cases[][2] = {
        {"floor_plan=POLYGON ((0 0, 9 0, 9 9, 0 9, 0 0))", "needs 'exits'"},
        {"leader=intercept\nleader_start=[[6.5, 3]]", "(6.5, 3) is outside"},
        {"leader=intercept\nleader_start=[[3, 3], [4, 4]]", "one leader"},
        {"leader=learned\nfewest_pedestrians=61", "is more than"},
        {"pedestrians=100000", "fit"},
    };
    Error error;
    for (int i = 0; i < COUNT_OF(cases); i++)
        assert_refused(config_from_settings(&building_study, cases[i][0], &arena, &error),
                       cases[i][1]);
}

TEST(a_leader_of_the_informed_earns_a_note) {
    Buffer notes = {0};
    building_study.advise(configure("leader=intercept\ninformed=0.5"), &notes);
    assert_int_equal(notes.size, 0);
    building_study.advise(configure("leader=intercept"), &notes);
    assert_non_null(strstr(buffer_text(&notes), "nobody to lead"));
    buffer_free(&notes);
}

TEST(released_ids_and_digests_stay) {
    static const ReleasedRun released[] = {
        {0x9680e59524e4c4d9, 0x215c623f3973d481, SMALL "max_time=200"},
        {0xab3e7610c581612f, 0x3a2b627c0b2f1840, SMALL "max_time=200\nleader=intercept"},
        {0xa0670e35bbbb7e9b, 0xdbf3b5f6a51a0d72,
         SMALL "max_time=200\nleader=learned\ntotal_timesteps=500\nevolution_pairs=2"},
    };
    assert_released(&building_study, released, COUNT_OF(released));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_example_empties_and_everybody_takes_an_exit),
        cmocka_unit_test(unfinished_episodes_are_counted_but_never_averaged_as_times),
        cmocka_unit_test(a_leader_shortens_the_evacuation_of_the_uninformed),
        cmocka_unit_test(a_replay_ends_when_its_episode_did),
        cmocka_unit_test(the_density_map_holds_everybody),
        cmocka_unit_test(a_stored_policy_evaluates_as_a_fresh_one),
        cmocka_unit_test(a_policy_moves_only_to_where_its_weights_fit),
        cmocka_unit_test(the_current_policy_can_be_taken_without_changing_the_run),
        cmocka_unit_test(impossible_settings_are_refused),
        cmocka_unit_test(a_leader_of_the_informed_earns_a_note),
        cmocka_unit_test(released_ids_and_digests_stay),
        SAME_BITS_TESTS(&same_bits),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    arena_free(&arena);
    return failures;
}
