// Whole runs: their bits, results, stored policies and pictures.
#include "studies/evacuation/fixtures.h"

#include "studies/evacuation/metrics.h"
#include "support/study_checks.h"

#define BRIEF                                                                                      \
    "pedestrians=5\nmax_steps=40\neval_episodes=3\neval_max_steps=400\n"                           \
    "num_steps=32\nnum_minibatches=2\n"                                                            \
    "update_epochs=2\nnum_hidden=16\ntotal_timesteps=400\nevolution_pairs=2\n"
#define ROOM PARTITION "exits=[[0, -1], [1, 0.6]]\nleaders=2\n"
#define HELD "action_repeat=3\ntotal_timesteps=1200\n"
#define LISTED "observed_pedestrians=3\nfewest_pedestrians=1\nraw_observations=true\npooling=max\n"

static const char *const kinds[] = {
    BRIEF,
    BRIEF ROOM "fewest_pedestrians=2\ndistance_penalty=1\nbootstrap_truncation=true",
    BRIEF "architecture=feed_forward\nnetwork_dropout=0.1",
    BRIEF "architecture=transformer\ndim_feedforward=8\npedestrians=2\npooling=mean",
    BRIEF "architecture=deep_sets",
    BRIEF ROOM "architecture=pointer\npedestrians=20\nfewest_pedestrians=1",
    BRIEF ROOM "leader=intercept",
    BRIEF ROOM "leader=sweep",
    BRIEF "leader=planner\nplanner_headings=3\nplanner_futures=1\nplanner_horizon=30\nplanner_"
          "interval=40",
    BRIEF "leader=random\npedestrians=300\neval_max_steps=60",
    BRIEF ROOM "architecture=flocks\npedestrians=40\nfewest_pedestrians=1\n" HELD "directions=16",
    BRIEF "architecture=flocks\nobserve_headings=false\nset_layers=3",
    BRIEF HELD LISTED "architecture=transformer\ndim_feedforward=8",
    BRIEF HELD LISTED "architecture=deep_sets\neval_action_repeat=2",
    BRIEF HELD LISTED "architecture=feed_forward",
};

static SameBitsRuns same_bits = {
    .study = &evacuation_study, .settings = kinds, .count = COUNT_OF(kinds)};

// Archives hold these. A change that alters one must raise the study's revision.
TEST(released_digests_stay) {
    const uint64_t released[COUNT_OF(kinds)] = {
        0x6330841919c91a14, 0x69cfe0b9f1f7a741, 0x4f4fc449843c1efe, 0x12f11c3919ed4a21,
        0xef19a67dc0616611, 0xabffa2d29dc81042, 0x80c90454f781e366, 0x1571e9ac6f0c596f,
        0x7c7a952f4cd93716, 0x687d31ba2cb1d9bf, 0xd5da0201cab6c589, 0x5c20057d7aeef78b,
        0x9633f65b89a5c4cc, 0xa0cae7a014464db6, 0x6b5c63672e81bb8f};
    assert_int_equal(evacuation_study.revision, 1);
    for (int i = 0; i < COUNT_OF(kinds); i++) {
        uint64_t digest = study_digest(&evacuation_study, kinds[i], 1);
        if (digest != released[i])
            FAIL("kind %d now gives 0x%016llx", i, (unsigned long long)digest);
    }
}

static void check_replay(const Run *run, const RunSetup *stored) {
    Error error;
    Scene scene = {0};
    assert_ok(evacuation_study.replay(stored, 2, &scene, &error));
    int frames = scene_frame_count(&scene), escaped = 0;
    assert_near(frames - 1, results_episode_column(&run->results, EPISODE_LENGTH)[2], 0);
    const SceneAgent *last =
        BUFFER_ITEMS(&scene.agents, SceneAgent) + (frames - 1) * scene.agent_count;
    for (int i = 0; i < scene.agent_count; i++)
        escaped += strcmp(scene.roles[last[i].role].name, "escaped") == 0;
    assert_near(escaped, results_episode_column(&run->results, EPISODE_ESCAPED)[2], 0);
    scene_free(&scene);
}

TEST(a_stored_policy_plays_the_same_episodes_again) {
    for (int i = 0; i < COUNT_OF(kinds); i++) {
        Error error;
        Arena arena = {0};
        Run run, again;
        study_run(&run, &evacuation_study, arena_printf(&arena, "%s\neval_max_steps=700", kinds[i]),
                  1, &arena);
        RunSetup stored = {.config = run.setup.config, .seed = 1, .policy = &run.results.policy};
        assert_ok(run_create(&again, &evacuation_study, &stored, &error));
        assert_ok(run_finish(&again, &error));
        assert_memory_equal(again.results.episode_values, run.results.episode_values,
                            sizeof(double) * 3 * EVACUATION_EPISODE_COLUMNS);
        check_replay(&run, &stored);
        run_free(&again);
        run_free(&run);
        arena_free(&arena);
    }
}

TEST(a_reused_training_gives_the_digest_of_a_new_one) {
    enum { LEARNED_KINDS = 6 };
    const char *changes[] = {"eval_episodes=7\neval_max_steps=3000", "eval_episodes=0",
                             "eval_action=mean"};
    for (int i = 0; i < LEARNED_KINDS; i++)
        for (int j = 0; j < COUNT_OF(changes); j++)
            assert_reuse_keeps_bits(&evacuation_study, kinds[i], changes[j]);
}

static const float *tensor_of(const Run *run, const char *name, int rows, int columns) {
    Error error;
    const float *values = policy_find(&run->results.policy, name, rows, columns, &error);
    assert_ok(values);
    return values;
}

// With a rate of zero the child keeps its parent's weights, though its seed is another.
TEST(a_child_starts_from_the_policy_of_its_parent) {
    for (int i = 0; i < 6; i++) {
        Error error;
        Arena arena = {0};
        Run parent, child;
        study_run(&parent, &evacuation_study, kinds[i], 1, &arena);
        const char *settings = arena_printf(&arena, "%s\nlearning_rate=0\nevolution_rate=0%s",
                                            kinds[i], i == 2 || i == 4 ? "" : "\npedestrians=21");
        RunSetup setup = {.config =
                              config_from_settings(&evacuation_study, settings, &arena, &error),
                          .seed = 2,
                          .parent = &parent.results.policy};
        assert_ok(setup.config &&
                  evacuation_study.check_parent(parent.setup.config, setup.config, &error));
        assert_ok(run_create(&child, &evacuation_study, &setup, &error) &&
                  run_finish(&child, &error));
        const Buffer *tensors = &parent.results.policy.tensors;
        for (size_t t = 0; t < BUFFER_COUNT(tensors, TensorInfo); t++) {
            TensorInfo info = BUFFER_ITEMS(tensors, TensorInfo)[t];
            const float *before = tensor_of(&parent, info.name, info.rows, info.columns);
            const float *after = tensor_of(&child, info.name, info.rows, info.columns);
            if (!strstr(info.name, "normaliser"))
                assert_memory_equal(before, after, sizeof(float) * info.rows * info.columns);
            else // the leader's own position, which a few hundred steps hardly move
                assert_near(before[0], after[0], 0.002);
        }
        run_free(&child);
        run_free(&parent);
        arena_free(&arena);
    }
}

TEST(a_parent_of_another_shape_or_meaning_is_refused) {
    const char *cases[][3] = {
        {"", "alpha=2", "'alpha: 1'"},
        {"", "num_hidden=8", "'num_hidden: 64'"},
        {"architecture=pointer", "", "'architecture: pointer'"},
        {"directions=8", "directions=4", "'directions: 8'"},
        {"raw_observations=true", "", "'raw_observations: true'"},
        {"architecture=flocks", "architecture=flocks\nobserve_headings=false",
         "'observe_headings: true'"},
        {"leader=sweep", "", "only 'leader: learned'"},
        {"architecture=feed_forward", "architecture=feed_forward\npedestrians=61", "each of 60"}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Error error;
        Arena arena = {0};
        const void *parent = config_from_settings(&evacuation_study, cases[i][0], &arena, &error);
        const void *child = config_from_settings(&evacuation_study, cases[i][1], &arena, &error);
        assert_ok(parent && child);
        assert_false(evacuation_study.check_parent(parent, child, &error));
        assert_non_null(strstr(error.message, cases[i][2]));
        arena_free(&arena);
    }
}

// A training that is half as long, at a constant rate, ends with the same policy.
TEST(the_current_policy_is_that_of_a_shorter_training_and_leaves_the_run_alone) {
    Error error;
    Arena arena = {0};
    Run run, shorter;
    Policy policy = {0};
    const char *settings = BRIEF "anneal_lr=false";
    study_start(&run, &evacuation_study, settings, 1, &arena);
    while (run.results.points_done < 2)
        assert_ok(run_advance(&run, &error));
    assert_ok(evacuation_study.current_policy(run.study_state, &policy, &error));
    study_run(&shorter, &evacuation_study, BRIEF "anneal_lr=false\ntotal_timesteps=192", 1, &arena);
    assert_int_equal(policy.values.size, shorter.results.policy.values.size);
    assert_memory_equal(policy.values.data, shorter.results.policy.values.data, policy.values.size);
    assert_ok(run_finish(&run, &error));
    assert_int_equal(results_digest(&run.results), study_digest(&evacuation_study, settings, 1));
    policy_free(&policy);
    run_free(&shorter);
    run_free(&run);
    arena_free(&arena);
}

// Whether two configurations play the same episodes, each with the policy of its own training.
static bool play_alike(const char *settings, const char *other) {
    Arena arena = {0};
    Run a, b;
    study_run(&a, &evacuation_study, settings, 1, &arena);
    study_run(&b, &evacuation_study, other, 1, &arena);
    bool alike = true;
    for (int i = 0; i < 3 * EVACUATION_EPISODE_COLUMNS; i++)
        alike &= a.results.episode_values[i] == b.results.episode_values[i];
    run_free(&a);
    run_free(&b);
    arena_free(&arena);
    return alike;
}

// At a constant rate, a kept policy is the final one of a shorter training.
TEST(kept_policies_are_those_from_along_the_way) {
#define STEADY BRIEF "anneal_lr=false\nlearning_rate=0.01\nevolution_rate=0.3\ndistance_penalty=1\n"
#define POINTER STEADY "architecture=pointer\ntotal_timesteps=640\n"
    assert_true(play_alike(STEADY "keep_policies=3", STEADY));
    assert_true(play_alike(STEADY "keep_policies=3\neval_policy=2", STEADY "total_timesteps=192"));
    assert_false(play_alike(STEADY "keep_policies=3\neval_policy=2", STEADY));
    assert_true(
        play_alike(POINTER "keep_policies=3\neval_policy=1", POINTER "total_timesteps=160"));
    assert_false(play_alike(POINTER "keep_policies=3\neval_policy=1", POINTER));
    assert_reuse_keeps_bits(&evacuation_study, STEADY "keep_policies=3", "eval_policy=1");

    Error error;
    Arena arena = {0};
    assert_refused(config_from_settings(&evacuation_study, "eval_policy=best", &arena, &error),
                   "with 'keep_policies'");
    assert_refused(
        config_from_settings(&evacuation_study, "keep_policies=2\neval_policy=3", &arena, &error),
        "is only 2");
    arena_free(&arena);
}

// Each rollout has 102 episodes of two steps, so each point of the curve is a window.
#define WINDOWS STEADY "max_steps=2\nnum_steps=68\n"
#define KEEPS_BEST WINDOWS "total_timesteps=2040\nkeep_policies=1\neval_policy=best"

TEST(the_best_policy_is_the_one_that_played_the_best_training_episodes) {
    Arena arena = {0};
    Run run, shorter;
    study_run(&run, &evacuation_study, KEEPS_BEST, 1, &arena);
    const double *rewards = results_curve(&run.results, CURVE_REWARD);
    int best = 0;
    for (int point = 1; point < run.results.points; point++)
        if (rewards[point] >= rewards[best])
            best = point;
    assert_that(best > 0);
    assert_near(*tensor_of(&run, "best.steps", 1, 1), 204 * best, 0);
    study_run(&shorter, &evacuation_study,
              arena_printf(&arena, WINDOWS "total_timesteps=%d", 204 * best), 1, &arena);
    assert_memory_equal(tensor_of(&run, "best.actor.0.weight", 16, 6),
                        tensor_of(&shorter, "actor.0.weight", 16, 6), sizeof(float) * 16 * 6);
    assert_false(play_alike(KEEPS_BEST, KEEPS_BEST "\neval_policy=final"));
    run_free(&shorter);
    run_free(&run);
    arena_free(&arena);
}

static const char *const keeping[] = {KEEPS_BEST, POINTER "keep_policies=2"};
static SameBitsRuns keeping_bits = {
    .study = &evacuation_study, .settings = keeping, .count = COUNT_OF(keeping)};

static double steps_of_first_slice(const char *settings) {
    Error error;
    Arena arena = {0};
    Run run;
    study_start(&run, &evacuation_study, settings, 1, &arena);
    assert_ok(run_advance(&run, &error));
    double steps = run.progress.steps;
    run_free(&run);
    arena_free(&arena);
    return steps;
}

TEST(a_slice_is_a_few_steps_where_steps_are_slow) {
#define CLUMP "pedestrians=2e4\nroom_width=1000\nroom_height=1000\nstart_areas=[0, 0, 1, 1]\n"
    assert_near(steps_of_first_slice(CLUMP "leader=none"), 2, 1);
    assert_near(steps_of_first_slice(CLUMP "architecture=pointer"), 2, 1);
    assert_that(steps_of_first_slice(CLUMP "architecture=gravity") < 1); // 3 steps of 31 passes
    // One decision is about 60,000 imagined steps.
    assert_near(steps_of_first_slice("leader=planner"), 0, 0);
    assert_that(steps_of_first_slice("leader=intercept") > 1000);

    Buffer maze = {0};
    buffer_append_text(&maze, "architecture=pointer\nleaders=16\ndecision_interval=1\nwalls=[");
    for (int i = 0; i < MAX_WALLS; i++)
        buffer_printf(&maze, "%s[%de-2, %de-2, %de-2, %de-2]", i > 0 ? ", " : "", i % 8 * 23 - 90,
                      i / 8 * 22 - 85, i % 8 * 23 - 80, i / 8 * 22 - 82);
    buffer_append_text(&maze, "]");
    assert_that(steps_of_first_slice(buffer_text(&maze)) <= 10);
    buffer_free(&maze);
}

TEST(settings_that_do_not_hold_as_given_draw_advice) {
    const char *cases[][2] = {
        {"", "'drover init evacuation'"},
        {"update_epochs=2", ""},
        {"architecture=pointer", ""},
        {"total_timesteps=1000", "so it will be 6144 steps"},
        {"total_timesteps=12000", "so it will be 6144 steps"},
        {"architecture=pointer\ntotal_timesteps=1000", "up to 256000 steps further"},
        {"total_timesteps=61440\ncurve_points=50", "only long enough for 10"},
        {"leader=sweep\nmax_steps=500\neval_max_steps=900", "no use for 'max_steps'"},
        {"leader_starts=[[0, 0], [0.5, 0]]", "has 2 rows, but 'leaders' is 1"},
        {"eval_episodes=0\neval_action=mean", "'eval_episodes' is 0"},
        {"pedestrians=1e6", "can only stop between steps"},
        {"architecture=transformer\nnum_envs=64\nnum_minibatches=1",
         "can only stop between steps"}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Error error;
        Arena arena = {0};
        Buffer notes = {0};
        const void *config = config_from_settings(&evacuation_study, cases[i][0], &arena, &error);
        assert_ok(config);
        evacuation_study.advise(config, &notes);
        if (*cases[i][1] ? !strstr(buffer_text(&notes), cases[i][1]) : notes.size > 0)
            FAIL("'%s' draws '%s'", cases[i][0], buffer_text(&notes));
        buffer_free(&notes);
        arena_free(&arena);
    }
}

TEST(only_some_policies_fit_another_crowd) {
    for (int i = 0; i < COUNT_OF(kinds); i++) {
        Error error;
        Arena arena = {0};
        Run run, again;
        study_run(&run, &evacuation_study, kinds[i], 1, &arena);
        EvacuationConfig larger = *(const EvacuationConfig *)run.setup.config;
        larger.pedestrians = 33;
        if (i != 2 && i != 4) { // these two have weights for each pedestrian
            RunSetup stored = {.config = &larger, .seed = 1, .policy = &run.results.policy};
            assert_ok(evacuation_study.check_evaluation(run.setup.config, &larger, &error) &&
                      run_create(&again, &evacuation_study, &stored, &error) &&
                      run_finish(&again, &error));
            run_free(&again);
        } else {
            assert_refused(evacuation_study.check_evaluation(run.setup.config, &larger, &error),
                           "cannot lead 33");
        }
        run_free(&run);
        arena_free(&arena);
    }
}

TEST(curves_share_one_axis_and_the_last_tenth_is_final) {
    Arena arena = {0};
    Run run;
    study_run(&run, &evacuation_study,
              BRIEF "total_timesteps=10000\ncurve_points=10\nnum_envs=2\n"
                    "num_steps=100\nmax_steps=50",
              1, &arena);
    for (int point = 0; point < 10; point++) {
        assert_near(run.results.step[point], 1000 * (point + 1), 0);
        for (int curve = 0; curve < EVACUATION_CURVES; curve++)
            assert_that(isfinite(results_curve(&run.results, curve)[point]));
    }
    assert_near(study_scalar(&run, "final_episode_reward"),
                results_curve(&run.results, CURVE_REWARD)[9], 1e-9);
    assert_near(run.progress.steps, run.estimate.steps, 0);
    run_free(&run);
    arena_free(&arena);
}

// Nobody gets out, so each episode is four whole actions and one that its limit cuts short.
TEST(a_repeated_action_counts_all_its_steps_and_rewards) {
    Arena arena = {0};
    Run run;
    study_run(&run, &evacuation_study,
              BRIEF "action_repeat=4\nmax_steps=18\nnum_steps=10\ntotal_timesteps=240\n"
                    "exit_radius=0.001\nescape_radius=0.001",
              1, &arena);
    assert_int_equal(run.results.points, 2);
    for (int point = 0; point < 2; point++) {
        assert_near(run.results.step[point], 120 * (point + 1), 0);
        assert_near(results_curve(&run.results, CURVE_LENGTH)[point], 18, 0);
        assert_near(results_curve(&run.results, CURVE_REWARD)[point], -18, 0);
    }
    run_free(&run);
    arena_free(&arena);
}

TEST(an_evaluation_holds_each_of_the_directions_for_its_repeats) {
    for (int repeat = 2; repeat <= 3; repeat++) {
        Error error;
        Arena arena = {0};
        Run run;
        const char *settings = repeat == 3 ? BRIEF HELD "directions=4"
                                           : BRIEF HELD "directions=4\neval_action_repeat=2";
        study_run(&run, &evacuation_study, settings, 1, &arena);
        EvalEpisode *episode = episode_of(settings, &arena);
        assert_ok(eval_episode_load(episode, &run.results.policy, &error));
        int turns = 0;
        for (int step = 0; step < 60; step++) {
            Vec2f before = episode->simulator.state.leader_headings[0];
            assert_ok(eval_episode_step(episode, &error));
            Vec2f heading = episode->simulator.state.leader_headings[0];
            assert_near(fabsf(heading.x) + fabsf(heading.y), 1, 1e-6);
            bool has_turned = distance_between(before, heading) > 0.1;
            assert_that(!has_turned || step % repeat == 0);
            turns += has_turned;
        }
        assert_that(turns > 10);
        run_free(&run);
        arena_free(&arena);
    }
}

TEST(raw_observations_leave_the_normaliser_alone) {
    Arena arena = {0};
    Run run;
    study_run(&run, &evacuation_study, BRIEF "raw_observations=true", 1, &arena);
    for (int i = 0; i < GRAVITY_SIZE; i++) {
        assert_near(tensor_of(&run, "normaliser.mean", 1, GRAVITY_SIZE)[i], 0, 0);
        assert_near(tensor_of(&run, "normaliser.deviation", 1, GRAVITY_SIZE)[i], 1, 0);
    }
    run_free(&run);
    arena_free(&arena);
}

TEST(every_leader_meets_the_same_crowds) {
    Arena arena = {0};
    EvalEpisode *learned = episode_of("", &arena), *none = episode_of("leader=none", &arena);
    assert_memory_equal(learned->simulator.crowd.x, none->simulator.crowd.x, 60 * sizeof(float));
    assert_int_equal(none->simulator.state.counts[FOLLOWER], 0);
    eval_episode_start(none, 1, 1);
    assert_memory_not_equal(learned->simulator.crowd.x, none->simulator.crowd.x,
                            60 * sizeof(float));
    arena_free(&arena);
}

TEST(a_diverging_run_fails_with_the_cause) {
    Error error;
    Arena arena = {0};
    Run run;
    study_start(&run, &evacuation_study, BRIEF "learning_rate=1000", 1, &arena);
    assert_refused(run_finish(&run, &error), "NaN or infinite");
    run_free(&run);
    assert_refused(config_from_settings(&evacuation_study, "num_steps=4", &arena, &error),
                   "lower 'num_minibatches'");
    arena_free(&arena);
}

TEST(the_arrow_fields_differ_with_followers) {
    Error error;
    Arena arena = {0};
    Run run;
    Scene scenes[2] = {{0}};
    SceneShape last[2];
    study_run(&run, &evacuation_study, BRIEF, 1, &arena);
    RunSetup stored = {.config = run.setup.config, .seed = 1, .policy = &run.results.policy};
    for (int i = 0; i < 2; i++) {
        assert_ok(evacuation_study.views[i].draw(&stored, &scenes[i], &error));
        last[i] = BUFFER_ITEMS(&scenes[i].shapes,
                               SceneShape)[BUFFER_COUNT(&scenes[i].shapes, SceneShape) - 1];
        assert_int_equal(last[i].kind, SHAPE_ARROW);
        assert_near(hypotf(last[i].x1 - last[i].x0, last[i].y1 - last[i].y0), 0.08, 1e-3);
        scene_free(&scenes[i]);
    }
    assert_that(last[0].x1 != last[1].x1);
    run_free(&run);
    arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SAME_BITS_TESTS(&same_bits),
        cmocka_unit_test(released_digests_stay),
        cmocka_unit_test(a_stored_policy_plays_the_same_episodes_again),
        cmocka_unit_test(a_reused_training_gives_the_digest_of_a_new_one),
        cmocka_unit_test(a_child_starts_from_the_policy_of_its_parent),
        cmocka_unit_test(a_parent_of_another_shape_or_meaning_is_refused),
        cmocka_unit_test(the_current_policy_is_that_of_a_shorter_training_and_leaves_the_run_alone),
        cmocka_unit_test(kept_policies_are_those_from_along_the_way),
        cmocka_unit_test(the_best_policy_is_the_one_that_played_the_best_training_episodes),
        cmocka_unit_test_prestate(same_bits_on_any_threads_and_after_a_resume, &keeping_bits),
        cmocka_unit_test(a_slice_is_a_few_steps_where_steps_are_slow),
        cmocka_unit_test(settings_that_do_not_hold_as_given_draw_advice),
        cmocka_unit_test(only_some_policies_fit_another_crowd),
        cmocka_unit_test(curves_share_one_axis_and_the_last_tenth_is_final),
        cmocka_unit_test(a_repeated_action_counts_all_its_steps_and_rewards),
        cmocka_unit_test(an_evaluation_holds_each_of_the_directions_for_its_repeats),
        cmocka_unit_test(raw_observations_leave_the_normaliser_alone),
        cmocka_unit_test(every_leader_meets_the_same_crowds),
        cmocka_unit_test(a_diverging_run_fails_with_the_cause),
        cmocka_unit_test(the_arrow_fields_differ_with_followers)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
