#include "studies/flocking/fixtures.h"
#include "studies/flocking/metrics.h"
#include "support/study_checks.h"

static Arena arena;

// More agents than lanes, and near enough to everything for the constraints to matter.
#define TINY                                                                                       \
    "agents=17\nextra_agents=1\nduration=2.4\nstart_spread=7\nmpc_iterations=3\nhorizon=3\n"       \
    "eval_episodes=2\npredator_start=9\nobstacles=[[10, 0, 2, 30]]\nextra_obstacles=1\n"
// An epoch has more batches than a slice, so runs are also resumed in the middle of one.
#define TINY_TRAINING                                                                              \
    TINY "trajectories=2\nvalidation_trajectories=1\nepochs=2\nbatch_size=4\ndnn_layers=2\n"       \
         "dnn_width=9\nlstm_layers=1\nlstm_cells=3\nlstm_window=2\nteacher_noise=0.5\n"

static const char *const same_bits_settings[] = {
    TINY_TRAINING "controller=dnn\ntask=obstacles",
    TINY_TRAINING "controller=lstm\ntask=predator",
    TINY "controller=centralised",
    TINY "controller=distributed\ntask=obstacles",
    TINY "controller=distributed\ntask=predator\n"
         "keep_separation=true",
    TINY "controller=reynolds\ntask=obstacles",
    TINY_TRAINING "task=obstacles\nsafety_filter=true\nalignment_weight=1\ninputs=local\n"
                  "obstacle_inputs=proximity\nconfidence=0.95",
};
static SameBitsRuns same_bits = {.study = &flocking_study,
                                 .settings = same_bits_settings,
                                 .count = COUNT_OF(same_bits_settings)};

TEST(progress_rises_to_the_shapes_steps) {
    Error error;
    Run run;
    study_start(&run, &flocking_study, TINY_TRAINING, 1, &arena);
    int slices = 0;
    for (; !run.progress.finished; slices++) {
        double before = run.progress.steps;
        assert_ok(run_advance(&run, &error));
        assert_that(run.progress.steps > before);
    }
    assert_near(run.progress.steps, run.estimate.steps, 0);
    assert_int_equal(slices, 3 + 2 * 2 + 2 * 2); // trajectories, epochs and episodes
    run_free(&run);
}

TEST(threads_share_the_episodes_but_not_the_training) {
    Parallelism flying =
        flocking_study.estimate(configure("controller=centralised", &arena)).parallelism;
    assert_int_equal(flying.tasks, 200);
    assert_that(flying.serial_share > 0 && flying.serial_share < 0.02);
    Parallelism training = flocking_study.estimate(configure("epochs=10000", &arena)).parallelism;
    assert_int_equal(training.tasks, 110);
    assert_that(training.serial_share > 0.99 && training.serial_share < 1);
}

TEST(a_slice_holds_a_small_part_of_a_long_episode_or_decision) {
    static const struct {
        const char *settings;
        int max_steps, max_iterations;
    } cases[] = {
        {"controller=reynolds\nduration=3e4", 2000, 0},
        {"controller=distributed\nduration=3e4", 400, 50},
        {"controller=centralised\nhorizon=32\nmpc_iterations=2000\ncontrol_interval=32", 0, 300},
    };
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Error error;
        const char *settings =
            arena_printf(&arena, "agents=250\nstart_spread=50\n%s", cases[i].settings);
        RunSetup setup = {.config = configure(settings, &arena)};
        Rollouts *rollouts = rollouts_for_evaluation(&setup, NULL, &arena);
        assert_ok(rollouts && rollouts_advance(rollouts, &error));
        const Episode *episode = rollouts->slots;
        int iterations = episode->controller.mpc ? episode->controller.mpc->iteration : 0;
        assert_that(episode->step + iterations > 0);
        assert_in_range(episode->step, 0, cases[i].max_steps);
        assert_in_range(iterations, 0, cases[i].max_iterations);
    }
}

// Begins a series on `threads` threads, saves it a moment after `steps` control steps, and
// finishes it on one thread.
static Rollouts *fly_interrupted(const FlockingConfig *config, bool teaching, int threads,
                                 int steps) {
    Error error;
    Buffer bytes = {0};
    RunSetup *setups = ARENA_ARRAY(&arena, RunSetup, 2);
    Rollouts *rollouts[2];
    FlockingNetwork *network = flocking_network_create(config, 1, &arena, &error);
    assert_ok(network && thread_pool_create(threads, &setups[0].thread_pool, &error));
    for (int i = 0; i < 2; i++) {
        setups[i].config = config;
        rollouts[i] = teaching ? rollouts_for_teaching(&setups[i], &arena)
                               : rollouts_for_evaluation(&setups[i], network, &arena);
        assert_that(rollouts[i]);
    }
    if (steps > 0) {
        // A slice starts the episodes, which are then flown again only part of the way.
        assert_ok(rollouts_advance(rollouts[0], &error));
        rollouts[0]->done = 0;
        rollouts[0]->in_flight = threads;
        for (int i = 0; i < threads; i++) {
            Episode *episode = &rollouts[0]->slots[i];
            assert_ok(rollouts_start_world(rollouts[0], i, &episode->world, &error));
            episode->gusts = rng_stream(0, "gusts", (uint64_t)i);
            episode_reset(episode);
            while (episode->step < steps)
                episode_advance(episode, 1e-12);
            assert_false(episode_advance(episode, 1e-12));
        }
    }
    Serializer saver = serializer_for_saving(&bytes);
    rollouts_serialize(rollouts[0], &saver);
    Serializer restorer = serializer_for_restoring(bytes.data, bytes.size);
    rollouts_serialize(rollouts[1], &restorer);
    assert_ok(serializer_finish(&restorer, &error));
    assert_that(rollouts[1]->slots->step >= steps);
    while (rollouts[1]->done < rollouts[1]->count)
        assert_ok(rollouts_advance(rollouts[1], &error));
    thread_pool_free(setups[0].thread_pool);
    buffer_free(&bytes);
    return rollouts[1];
}

TEST(episodes_resume_in_flight_even_on_fewer_threads) {
    const FlockingConfig *config =
        configure(TINY_TRAINING "controller=lstm\ntask=predator", &arena);
    for (int threads = 1; threads <= 3; threads++) {
        assert_memory_equal(fly_interrupted(config, true, threads, 3)->trajectories,
                            fly_interrupted(config, true, 1, 0)->trajectories,
                            3 * trajectory_size(config, 17) * sizeof(float));
        assert_memory_equal(fly_interrupted(config, false, threads, 3)->measures,
                            fly_interrupted(config, false, 1, 0)->measures, 4 * sizeof(Measures));
    }
}

// Each episode takes several slices, so those that lose their thread have to wait in flight.
TEST(the_threads_at_work_may_change_between_slices) {
    Error error;
    ThreadPool *thread_pool = NULL;
    const FlockingConfig *config = configure(
        "controller=reynolds\nagents=100\nstart_spread=30\nduration=3300\neval_episodes=2", &arena);
    assert_ok(thread_pool_create(3, &thread_pool, &error));
    RunSetup alone = {.config = config}, changing = {.config = config, .thread_pool = thread_pool};
    Rollouts *expected = rollouts_for_evaluation(&alone, NULL, &arena);
    Rollouts *rollouts = rollouts_for_evaluation(&changing, NULL, &arena);
    assert_that(expected && rollouts);
    while (expected->done < expected->count)
        assert_ok(rollouts_advance(expected, &error));
    int waited = 0;
    for (int slice = 0; rollouts->done < rollouts->count; slice++) {
        changing.thread_pool = slice % 2 == 0 ? thread_pool : NULL;
        waited += rollouts->in_flight > thread_pool_active(changing.thread_pool);
        assert_ok(rollouts_advance(rollouts, &error));
    }
    assert_that(waited > 0);
    assert_memory_equal(rollouts->measures, expected->measures, 4 * sizeof(Measures));
    thread_pool_free(thread_pool);
}

static double last_frame_diameter(const Scene *scene, int agents) {
    const SceneAgent *last = BUFFER_ITEMS(&scene->agents, SceneAgent) +
                             (scene_frame_count(scene) - 1) * scene->agent_count;
    double diameter = 0;
    for (int a = 0; a < agents; a++) {
        assert_that(last[a].x > scene->left && last[a].x < scene->right);
        assert_that(last[a].y > scene->bottom && last[a].y < scene->top);
        for (int b = 0; b < a; b++)
            diameter = MAX(diameter, hypotf(last[a].x - last[b].x, last[a].y - last[b].y));
    }
    return diameter;
}

TEST(a_replay_ends_as_its_row_of_the_table) {
    const char *const cases[] = {"controller=lstm\ntask=predator", "controller=dnn",
                                 "controller=centralised\ntask=obstacles"};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Error error;
        Run run;
        study_run(&run, &flocking_study, arena_printf(&arena, TINY_TRAINING "%s", cases[i]), 1,
                  &arena);
        RunSetup setup = {.config = run.setup.config, .seed = 1, .policy = &run.results.policy};
        Scene scene = {0};
        assert_ok(flocking_study.replay(&setup, 1, &scene, &error));
        assert_int_equal(scene_frame_count(&scene), 9);
        assert_int_equal(scene.agent_count, i == 0 ? 18 : 17);
        assert_near(last_frame_diameter(&scene, 17),
                    results_episode_column(&run.results, MEASURE_DIAMETER)[1], 1e-5);
        // The first traces stand in the order of the table's first columns.
        for (int trace = 0; trace <= MEASURE_VELOCITY_CONVERGENCE; trace++)
            assert_near(flocking_study.traces[trace].measure(&scene, 8),
                        results_episode_column(&run.results, trace)[1], 0);
        // Each component of a starting velocity is uniform in [0, 1].
        assert_near(flocking_study.traces[2].measure(&scene, 0), sqrt(0.5), 0.2);
        scene_free(&scene);
        run_free(&run);
    }
}

TEST(views_show_each_trial) {
    RunSetup setup = {.config = configure("controller=reynolds\ntask=obstacles", &arena)};
    const int agents[] = {30, 35, 30}, obstacles[] = {5, 5, 10};
    for (int i = 0; i < COUNT_OF(agents); i++) {
        Error error;
        Scene scene = {0};
        assert_ok(flocking_study.views[i].draw(&setup, &scene, &error));
        assert_int_equal(scene.agent_count, agents[i]);
        assert_int_equal(BUFFER_COUNT(&scene.shapes, SceneShape), obstacles[i] + 1);
        scene_free(&scene);
    }
}

TEST(a_stored_policy_flies_the_extra_trials_again) {
    Error error;
    Run trained, again;
    study_run(&trained, &flocking_study, TINY_TRAINING "controller=lstm\ntask=obstacles", 1,
              &arena);
    for (int larger = 0; larger < 2; larger++) {
        FlockingConfig config = *(const FlockingConfig *)trained.setup.config;
        config.agents += larger;
        config.random_obstacles += !larger;
        RunSetup setup = {.config = &config, .seed = 1, .policy = &trained.results.policy};
        assert_ok(flocking_study.check_evaluation(trained.setup.config, &config, &error));
        assert_ok(run_create(&again, &flocking_study, &setup, &error));
        assert_ok(run_finish(&again, &error));
        assert_near(study_scalar(&again, "diameter_mean"),
                    study_scalar(&trained, larger ? "larger_flock_diameter_mean"
                                                  : "more_obstacles_diameter_mean"),
                    0);
        run_free(&again);
    }
    run_free(&trained);
}

TEST(scalars_summarise_the_episodes) {
    Run run;
    study_run(&run, &flocking_study, TINY "controller=reynolds\ntask=predator", 1, &arena);
    const double *diameter = results_episode_column(&run.results, MEASURE_DIAMETER);
    const double *caught = results_episode_column(&run.results, MEASURE_PREDATOR_COLLISIONS);
    assert_near(study_scalar(&run, "diameter_mean"), (diameter[0] + diameter[1]) / 2, 1e-12);
    assert_near(study_scalar(&run, "diameter_sd"), fabs(diameter[0] - diameter[1]) / sqrt(2), 1e-9);
    assert_that(caught[0] > 0);
    assert_near(study_scalar(&run, "predator_collision_count"), caught[0] + caught[1], 0);
    assert_near(study_scalar(&run, "predator_collision_rate"), (caught[0] + caught[1]) / 16, 1e-12);
    assert_that(isnan(study_scalar(&run, "obstacle_collision_rate")));
    assert_that(isnan(study_scalar(&run, "more_obstacles_diameter_mean")));
    run_free(&run);
}

TEST(the_filter_removes_the_collisions_of_an_untrained_network) {
    for (int is_on = 0; is_on < 2; is_on++) {
        Run run;
        study_run(&run, &flocking_study,
                  arena_printf(&arena,
                               TINY_TRAINING "task=obstacles\nlearning_rate=0\nduration=9\n"
                                             "confidence=0.95\ntarget_radius=5\nsafety_filter=%s",
                               is_on ? "true" : "false"),
                  1, &arena);
        assert_int_equal(study_scalar(&run, "agent_collision_count") == 0, is_on);
        double rate = study_scalar(&run, "more_obstacles_obstacle_collision_rate");
        assert_int_equal(rate == 0, is_on);
        assert_near(study_scalar(&run, "more_obstacles_obstacle_collision_bound"),
                    flocking_rate_bound(rate, 2, 0.95), 0);
        assert_that(isnan(study_scalar(&run, "predator_collision_bound")));
        assert_near(study_scalar(&run, "more_obstacles_arrived"), 0, 0);
        run_free(&run);
    }
}

// The worst case for the bound is that an episode collides in all of its steps, or in none.
TEST(the_bound_on_a_rate_holds_when_whole_episodes_collide) {
    enum { EPISODES = 100 };
    assert_near(flocking_rate_bound(0, EPISODES, 0.95), 1 - pow(0.05, 1.0 / EPISODES), 1e-10);
    assert_near(flocking_rate_bound(0.5, 1, 0.75), (2 + sqrt(4 - 0.25)) / 4, 1e-10);
    assert_near(flocking_rate_bound(1, EPISODES, 0.95), 1, 0);
    const double rates[] = {0.01, 0.031, 0.1, 0.5, 0.9};
    for (int i = 0; i < COUNT_OF(rates); i++) {
        double rate = rates[i], chance = pow(1 - rate, EPISODES), missed = 0;
        for (int hits = 0; hits <= EPISODES; hits++) {
            if (flocking_rate_bound((double)hits / EPISODES, EPISODES, 0.95) < rate)
                missed += chance;
            chance *= rate / (1 - rate) * (EPISODES - hits) / (hits + 1);
        }
        assert_that(missed <= 0.05);
    }
}

static void assert_same_policy(const Policy *a, const Policy *b) {
    assert_int_equal(a->values.size, b->values.size);
    assert_memory_equal(a->values.data, b->values.data, a->values.size);
}

TEST(the_current_policy_is_that_of_a_shorter_training) {
#define STEADY TINY_TRAINING "controller=lstm\nfinal_learning_rate=1e-3\n"
    Error error;
    Run brief, run;
    Policy policy = {0};
    study_run(&brief, &flocking_study, STEADY "epochs=1", 1, &arena);
    study_start(&run, &flocking_study, STEADY, 1, &arena);
    while (run.results.points_done == 0)
        assert_ok(run_advance(&run, &error));
    assert_ok(flocking_study.current_policy(run.study_state, &policy, &error));
    assert_same_policy(&policy, &brief.results.policy);
    assert_ok(run_finish(&run, &error));
    assert_int_equal(results_digest(&run.results), study_digest(&flocking_study, STEADY, 1));
    policy_free(&policy);
    run_free(&brief);
    run_free(&run);
}

// At a rate of 0 a child's policy is its parent's, although it learns from other trajectories.
TEST(a_child_keeps_its_parents_weights_and_standardisation) {
#define FROZEN TINY_TRAINING "learning_rate=0\nfinal_learning_rate=0\n"
    Error error;
    Run parent, child;
    study_run(&parent, &flocking_study, TINY_TRAINING, 1, &arena);
    RunSetup setup = {
        .config = configure(FROZEN, &arena), .seed = 1, .parent = &parent.results.policy};
    assert_ok(run_create(&child, &flocking_study, &setup, &error) && run_finish(&child, &error));
    assert_same_policy(&child.results.policy, &parent.results.policy);
    assert_near(study_scalar(&child, "diameter_mean"), study_scalar(&parent, "diameter_mean"), 0);
    assert_that(study_scalar(&child, "final_validation_loss") !=
                study_scalar(&parent, "final_validation_loss"));
    run_free(&child);
    run_free(&parent);
}

TEST(a_parent_must_have_the_same_network) {
    const char *const cases[][2] = {
        {"controller=reynolds", "no network"},     {"controller=lstm", "'controller' must stay"},
        {"task=predator", "other inputs"},         {"inputs=local", "'inputs' must stay"},
        {"dnn_width=32", "'dnn_width' must stay"}, {"neighbours=4", "'neighbours' must stay"},
    };
    Error error;
    const FlockingConfig *parent = configure("", &arena);
    for (int i = 0; i < COUNT_OF(cases); i++)
        assert_refused(flocking_study.check_parent(parent, configure(cases[i][0], &arena), &error),
                       cases[i][1]);
    assert_ok(flocking_study.check_parent(
        parent, configure("task=collision\nagents=40\nepochs=3", &arena), &error));
}

TEST(only_a_network_with_the_defaults_training_earns_a_note) {
    const char *const cases[] = {"task=collision", "controller=centralised", "teacher_noise=1",
                                 "safety_filter=true", "epochs=10000"};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Buffer notes = {0};
        flocking_study.advise(configure(cases[i], &arena), &notes);
        assert_int_equal(notes.size > 0, i == 0);
        buffer_free(&notes);
    }
}

TEST(the_centralised_mpc_reaches_the_target_without_a_collision) {
    Run run;
    study_run(&run, &flocking_study,
              "controller=centralised\ntask=obstacles\nagents=6\nstart_spread=5\nduration=36\n"
              "obstacles=[[15, 12, 4, 4]]\ntarget_x=30\ntarget_y=20\neval_episodes=2\n"
              "extra_agents=0\nextra_obstacles=0\ntarget_radius=2",
              1, &arena);
    assert_near(study_scalar(&run, "target_distance_mean"), 0, 1);
    assert_near(study_scalar(&run, "arrived"), 1, 0);
    assert_near(study_scalar(&run, "agent_collision_count"), 0, 0);
    assert_near(study_scalar(&run, "obstacle_collision_count"), 0, 0);
    run_free(&run);
}

TEST(settings_that_cannot_work_are_refused) {
    const char *const cases[][2] = {
        {"agents=5", "neighbours (5) must be fewer than agents (5)"},
        {"agents=255\nstart_spread=100", "agents + extra_agents is 260"},
        {"start_spread=3", "raise start_spread"},
        {"duration=1e5\ntime_step=0.001", "control steps"},
        {"trajectories=100000", "samples"},
        {"task=obstacles\nobstacles=[[30, 30, 0, 2]]", "row 1 needs a positive width"},
        {"task=obstacles\nrandom_obstacles=60", "make 70"},
    };
    Error error;
    for (int i = 0; i < COUNT_OF(cases); i++)
        assert_refused(config_from_settings(&flocking_study, cases[i][0], &arena, &error),
                       cases[i][1]);
}

TEST(released_ids_and_digests_stay) {
    static const ReleasedRun released[] = {
        {0x08fe2645ea1057cf, 0x345c3fb755f5d23d, TINY_TRAINING "controller=dnn\ntask=obstacles"},
        {0x448d28a11603bb46, 0xc6c2cce28ed55604,
         TINY_TRAINING
         "controller=dnn\ninputs=absolute\nactivation=tanh\nbatch_size=200\nteacher_noise=0"},
        {0xddde503bd0f252eb, 0x5d8c3e336736f023, TINY_TRAINING "controller=lstm\ntask=predator"},
        {0x482ae4151213bf7a, 0x3e69a044c6e4e802,
         TINY_TRAINING "controller=lstm\ntask=collision\nactivation=tanh\nbatch_size=30"},
        {0xbefd328e49c91567, 0x1469c45dc68dd5ac, TINY "controller=centralised"},
        {0xc3c6a7d9c9c795a8, 0x7a6c966c3a763295, TINY "controller=centralised\ntask=predator"},
        {0x025c4c851b1d8a24, 0xc464a219d8b34ef6,
         TINY "controller=centralised\ntask=obstacles\nrandom_obstacles=2"},
        {0x65e47e0eb98f38ed, 0x0c5b1c5636dd2ced, TINY "controller=distributed\ntask=obstacles"},
        {0xc8a3a9d091968eb2, 0x986bb1342437ead9,
         TINY "controller=distributed\ntask=predator\nkeep_separation=true"},
        {0xae9c9adb8881ae29, 0x0ef4d39b42b73d32, TINY "controller=reynolds\ntask=obstacles"},
        {0xcb2b1ed01a40fadc, 0x3d7e8bea4ce46343, TINY "controller=reynolds\ntask=predator"},
    };
    assert_released(&flocking_study, released, COUNT_OF(released));
}

TEST(a_reused_training_gives_the_digest_of_a_new_one) {
#define TAUGHT                                                                                     \
    "task=obstacles\nagents=6\nduration=3\ntrajectories=2\nvalidation_trajectories=1\nepochs=2\n"  \
    "mpc_iterations=2\neval_episodes=2\nlstm_window=4\n"
    assert_reuse_keeps_bits(&flocking_study, TAUGHT "controller=dnn",
                            "eval_episodes=3\nextra_agents=2\nextra_obstacles=1");
    assert_reuse_keeps_bits(&flocking_study, TAUGHT "controller=dnn",
                            "safety_filter=true\nconfidence=0.9");
    assert_reuse_keeps_bits(&flocking_study, TAUGHT "controller=lstm",
                            "eval_episodes=1\nextra_agents=0\nextra_obstacles=0");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reused_training_gives_the_digest_of_a_new_one),
        cmocka_unit_test(released_ids_and_digests_stay),
        SAME_BITS_TESTS(&same_bits),
        cmocka_unit_test(progress_rises_to_the_shapes_steps),
        cmocka_unit_test(threads_share_the_episodes_but_not_the_training),
        cmocka_unit_test(a_slice_holds_a_small_part_of_a_long_episode_or_decision),
        cmocka_unit_test(episodes_resume_in_flight_even_on_fewer_threads),
        cmocka_unit_test(the_threads_at_work_may_change_between_slices),
        cmocka_unit_test(a_replay_ends_as_its_row_of_the_table),
        cmocka_unit_test(views_show_each_trial),
        cmocka_unit_test(a_stored_policy_flies_the_extra_trials_again),
        cmocka_unit_test(scalars_summarise_the_episodes),
        cmocka_unit_test(the_filter_removes_the_collisions_of_an_untrained_network),
        cmocka_unit_test(the_bound_on_a_rate_holds_when_whole_episodes_collide),
        cmocka_unit_test(the_current_policy_is_that_of_a_shorter_training),
        cmocka_unit_test(a_child_keeps_its_parents_weights_and_standardisation),
        cmocka_unit_test(a_parent_must_have_the_same_network),
        cmocka_unit_test(only_a_network_with_the_defaults_training_earns_a_note),
        cmocka_unit_test(the_centralised_mpc_reaches_the_target_without_a_collision),
        cmocka_unit_test(settings_that_cannot_work_are_refused),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    arena_free(&arena);
    return failures;
}
