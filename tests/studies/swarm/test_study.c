#include "base/maths.h"
#include "studies/config.h"
#include "studies/swarm/trial.h"
#include "support/check.h"
#include "support/study_checks.h"

extern const Study swarm_study;

static Arena arena;

static const char *const methods[] = {"method=pso", "method=eikonal_local",
                                      "method=eikonal_global"};

static const char *both(const char *settings, const char *more) {
    return arena_printf(&arena, "%s\n%s", settings, more);
}

static const SwarmConfig *configure(const char *settings) {
    Error error;
    const SwarmConfig *config = config_from_settings(&swarm_study, settings, &arena, &error);
    assert_ok(config);
    return config;
}

static Trial start(const char *settings) {
    Error error;
    Trial trial;
    assert_ok(trial_create(&trial, configure(settings), &arena, &error));
    trial_start(&trial, 1, 0);
    return trial;
}

static void put(Trial *trial, int agent, Vec2d at) {
    trial->walkers[agent].position = trial->before[agent].position = at;
}

static Walker walk_alone(const char *settings, Vec2d from) {
    Trial trial = start(both("agents=1\nspeed_spread=0", settings));
    put(&trial, 0, from);
    while (!trial_is_over(&trial))
        trial_step(&trial);
    return trial.walkers[0];
}

TEST(the_cost_is_equation_2_of_speed_and_discomfort) {
    Terrain terrain =
        terrain_of(configure("alpha=2\nbeta=3\ngamma=5\npatches=[[-9, 0, 2, 7, 0.5]]"));
    AgentContext context = {.free_speed = 1.5, .others = &(Vec2d){9, 0}, .other_count = 1};
    assert_near(local_cost(&terrain, &context, (Vec2d){0, 9}).cost, 2 + 3 / 1.5, 1e-12);
    assert_near(local_cost(&terrain, &context, (Vec2d){-9, 0}).cost, 2 + 38 / 0.75, 1e-12);
    assert_near(terrain_goal_estimate(&terrain, 1.5, (Vec2d){13, 4}), 5 * 4, 1e-12);
    LocalCost crowded = local_cost(&terrain, &context, (Vec2d){9, 0});
    assert_near(crowded.discomfort, 1, 1e-12);
    assert_near(crowded.speed, 1.5 * (1 - 3 / MATHS_PI / 5.4), 1e-12);
}

TEST(the_trap_opens_towards_starts_that_all_aim_into_it) {
    Terrain terrain = terrain_of(configure(""));
    AgentContext alone = {.free_speed = 1};
    static const double expected[][3] = {
        {2, 0, 20}, {0, -2, 20}, {1.2, 1.6, 20}, {0, 0, 0}, {-0.25, 2, 20 * 0.5625},
        {-2, 0, 0}, {2.5, 0, 0}};
    for (int i = 0; i < COUNT_OF(expected); i++) {
        Vec2d at = {expected[i][0], expected[i][1]};
        assert_near(local_cost(&terrain, &alone, at).discomfort, expected[i][2], 1e-9);
    }
    Rng rng = rng_stream(1, "test", 0);
    double widest = 0;
    for (int i = 0; i < 1000; i++) {
        Vec2d from = terrain_random_start(&terrain, &rng);
        assert_near(from.x, -18, 2);
        widest = fmax(widest, fabs(from.y * 16 / (16 - from.x)));
    }
    assert_near(widest, 1.99, 0.01);
}

TEST(on_empty_ground_every_method_walks_straight_at_the_exact_cost) {
    for (int i = 0; i < COUNT_OF(methods); i++) {
        Walker walker = walk_alone(both("trap_discomfort=0", methods[i]), (Vec2d){-16, 6});
        double direct = vec2d_distance(walker.position, (Vec2d){-16, 6});
        assert_near(vec2d_distance(walker.position, (Vec2d){16, 0}), 0.75, 0.75);
        assert_near(walker.path_length / direct, 1, 0.002);
        assert_near(walker.path_cost, walker.path_length * (1 + 1 / 1.3), 1e-9);
        assert_near(walker.path_length / (double)walker.arrival_step, 1.3, i == 0 ? 0.3 : 0.06);
    }
}

TEST(a_step_is_as_long_as_the_speed_field_allows) {
    const char *mud = "trap_discomfort=0\npatches=[[0, 0, 1e5, 0, 0.5]]\ntime_limit=1\ndelta=0";
    for (int i = 0; i < COUNT_OF(methods); i++)
        assert_near(walk_alone(both(mud, methods[i]), (Vec2d){0, 0}).path_length, 0.65, 1e-6);
}

// A slope of 0.1 changes the speed by a fifth, and one of 5 by no more than a half.
TEST(agents_are_slower_uphill_and_faster_downhill) {
    static const struct {
        const char *slope;
        double factor;
    } cases[] = {
        {"slope_x=0.1", 0.8}, {"slope_x=-0.1", 1.2}, {"slope_x=5", 0.5}, {"slope_x=-5", 1.5}};
    for (int i = 0; i < COUNT_OF(methods); i++) {
        for (int k = 0; k < COUNT_OF(cases); k++) {
            const char *ground = both("trap_discomfort=0\ndelta=0\ntime_limit=5", cases[k].slope);
            Walker walker = walk_alone(both(ground, methods[i]), (Vec2d){-16, 0});
            double speed = 1.3 * cases[k].factor;
            assert_near(walker.path_length, 5 * speed, 0.01);
            assert_near(walker.path_cost, walker.path_length + 5, 1e-6);
        }
    }
}

// The steepest descent of the potential would lead uphill here, off the straight line.
TEST(across_an_incline_the_straight_way_is_still_the_best) {
    for (int i = 0; i < COUNT_OF(methods); i++) {
        const char *ground = "trap_discomfort=0\nslope_y=0.2\nalpha=0\ntime_limit=10";
        Walker walker = walk_alone(both(ground, methods[i]), (Vec2d){-16, 0});
        assert_that(walker.position.x > -4);
        assert_near(walker.position.y, 0, 0.3);
    }
}

TEST(the_climb_is_the_gradient_of_the_height) {
    Terrain terrain = terrain_of(configure("hills=[[1, 2, 5, 0.5]]\nslope_x=0.05\nslope_effect=1"));
    // 0.5·(1 − d²/25)² falls by 0.1536 a metre at d = 3.
    assert_near(terrain_climb(&terrain, (Vec2d){1, 5}).y, -0.1536, 1e-12);
    assert_near(terrain_climb(&terrain, (Vec2d){-2, 2}).x, 0.05 + 0.1536, 1e-12);
    assert_near(terrain_climb(&terrain, (Vec2d){7, 2}).x, 0.05, 0);
}

TEST(the_whole_map_leads_round_a_hill_at_the_cost_that_it_foretells) {
    Trial trial =
        start("agents=1\nspeed_spread=0\ntrap_discomfort=0\nalpha=0\nhills=[[0, 0, 3, 2]]\n"
              "method=eikonal_global");
    Vec2d from = {-16, 0.5};
    put(&trial, 0, from);
    double nearest = INFINITY;
    while (!trial_is_over(&trial)) {
        trial_step(&trial);
        nearest = fmin(nearest, vec2d_length(trial.walkers[0].position));
    }
    const Walker *walker = trial.walkers;
    assert_that(walker->arrival_step && nearest > 2.5);
    double foretold = field_at(trial.maps, from) - field_at(trial.maps, walker->position);
    assert_near(walker->path_cost / foretold, 1, 0.01);
}

TEST(the_goal_goes_round_its_path) {
    const SwarmConfig *config = configure("goal_path=[[16, 3], [16, 3], [20, 0]]\ngoal_speed=2");
    static const double expected[][3] = {
        {0, 16, 0}, {1, 16, 2}, {2.75, 18, 1.5}, {5, 18, 0}, {7, 16, 2}};
    for (int i = 0; i < COUNT_OF(expected); i++)
        assert_near(vec2d_distance(goal_position(config, expected[i][0]),
                                   (Vec2d){expected[i][1], expected[i][2]}),
                    0, 1e-12);
    assert_near(goal_position(configure("goal_path=[[16, 0]]"), 3).x, 16, 0);
}

// A pursuer at the speed v catches a goal that sets out at right angles, L away and at the speed u,
// after L·v/(v² − u²): here 16.3 s, less about a second for the goal's radius.
TEST(agents_pursue_a_moving_goal_and_cannot_catch_a_faster_one) {
    for (int i = 0; i < COUNT_OF(methods); i++) {
        const char *ground = both("trap_discomfort=0\ndelta=0\ngoal_radius=0.5\ntime_limit=20\n"
                                  "goal_path=[[16, 40]]\ncell_size=0.5",
                                  methods[i]);
        Walker walker = walk_alone(both(ground, "goal_speed=0.65"), (Vec2d){0, 0});
        assert_in_range(walker.arrival_step, 15, 17);
        assert_near(
            vec2d_distance(walker.position, (Vec2d){16, 0.65 * (double)walker.arrival_step}), 0, 1);
        assert_false(walk_alone(both(ground, "goal_speed=1.4"), (Vec2d){0, 0}).arrival_step);
    }
}

TEST(a_replay_shows_where_a_moving_goal_is) {
    Error error;
    Scene scene = {0};
    RunSetup setup = {.config = configure("agents=2\ngoal_path=[[16, 9]]\ntime_limit=4"),
                      .seed = 1};
    assert_ok(swarm_study.replay(&setup, 0, &scene, &error));
    assert_int_equal(scene.agent_count, 3);
    const SceneAgent *goal = BUFFER_ITEMS(&scene.agents, SceneAgent) + 4 * 3 + 2;
    assert_string_equal(scene.roles[goal->role].name, "goal");
    assert_near(goal->y, 2, 0);
    assert_that(scene.top > 9);
    scene_free(&scene);
}

TEST(a_trap_wider_than_the_sight_holds_local_methods_only) {
    Vec2d from = {-16, 0.3};
    for (int i = 0; i < 2; i++) {
        Walker walker = walk_alone(both("trap_radius=4", methods[i]), from);
        assert_that(!walker.arrival_step && vec2d_length(walker.position) < 4);
    }
    assert_that(walk_alone("trap_radius=4\nmethod=eikonal_local\nsight=10", from).arrival_step);
    Walker walker = walk_alone("trap_radius=4\nmethod=eikonal_global", from);
    // Two straight lines round the tip, which reaches to y = 4.5.
    Vec2d tip = {0, 4.5};
    double round_tip = vec2d_distance(from, tip) + vec2d_distance(tip, walker.position);
    assert_that(walker.arrival_step);
    assert_near(walker.path_cost / (round_tip * (1 + 1 / 1.3)), 1, 0.02);
}

static double sidestep(const char *method, int64_t other_arrived) {
    Trial trial = start(both("agents=2\nspeed_spread=0\ntrap_discomfort=0", method));
    put(&trial, 0, (Vec2d){-10, 0});
    put(&trial, 1, (Vec2d){-9, 0.2});
    trial.walkers[1].arrival_step = trial.before[1].arrival_step = other_arrived;
    trial_step(&trial);
    return trial.walkers[0].position.y;
}

TEST(an_agent_steps_aside_for_another_until_that_one_has_arrived) {
    for (int i = 0; i < COUNT_OF(methods); i++) {
        assert_that(sidestep(methods[i], 0) < -0.15);
        assert_near(sidestep(methods[i], 1), 0, 0.02);
    }
}

TEST(a_goal_smaller_than_a_step_is_not_missed) {
    for (int i = 0; i < COUNT_OF(methods); i++)
        assert_that(walk_alone(both("goal_radius=0.1", methods[i]), (Vec2d){8, 3}).arrival_step);
}

// The budget is too small for two rows, nodes or iterations.
TEST(a_move_can_pause_anywhere_without_changing_a_bit) {
    // The local fields have 19 rows, and the map over 10,000 nodes.
    const int min_calls[] = {19 + 20, 19 + 100, 10000};
    for (int i = 0; i < COUNT_OF(methods); i++) {
        Trial whole = start(both("agents=2", methods[i])),
              cut = start(both("agents=2", methods[i]));
        trial_step(&whole);
        int calls = 0;
        for (; cut.steps == 0; calls++)
            trial_move_next(&cut, &(double){1e-12});
        assert_that(calls >= 2 * min_calls[i]);
        assert_memory_equal(cut.walkers, whole.walkers, 2 * sizeof(Walker));
        assert_int_equal(cut.rng.drawn, whole.rng.drawn);
    }
}

TEST(a_slice_holds_a_small_part_of_a_long_move) {
    static const char *const cases[] = {"cell_size=0.05\nparticles=256\niterations=1000",
                                        "cell_size=0.02\nmethod=eikonal_global"};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Error error;
        Run run;
        study_start(&run, &swarm_study, both("agents=1\ntrials=1\ntime_limit=1", cases[i]), 1,
                    &arena);
        for (int slice = 0; slice < 3; slice++)
            assert_ok(run_advance(&run, &error));
        assert_false(run.progress.finished);
        run_free(&run);
    }
}

static double share_arriving(const Scene *scene) {
    int count = scene->agent_count, arrived = 0;
    const SceneAgent *last =
        BUFFER_ITEMS(&scene->agents, SceneAgent) + (scene_frame_count(scene) - 1) * count;
    for (int i = 0; i < count; i++)
        arrived += strcmp(scene->roles[last[i].role].name, "arrives") == 0;
    return (double)arrived / count;
}

TEST(replays_and_scalars_agree_with_the_table_of_trials) {
    Error error;
    Run run;
    study_run(&run, &swarm_study, "trials=6\ntrap_radius=1\ntime_limit=40", 2, &arena);
    double sum = 0, squares = 0;
    for (int trial = 0; trial < 6; trial++) {
        Scene scene = {0};
        assert_ok(swarm_study.replay(&run.setup, trial, &scene, &error));
        double share = share_arriving(&scene);
        assert_near(results_episode_column(&run.results, 0)[trial], share, 0);
        assert_near(results_episode_column(&run.results, 2)[trial], scene_frame_count(&scene) - 1,
                    0);
        sum += share;
        squares += share * share;
        scene_free(&scene);
    }
    assert_that(sum > 0 && sum < 6);
    assert_near(study_scalar(&run, "arrived_mean"), sum / 6, 1e-12);
    assert_near(study_scalar(&run, "arrived_sd"), sqrt((squares - sum * sum / 6) / 5), 1e-6);
    for (int view = 0; view < swarm_study.view_count; view++) {
        Scene scene = {0};
        assert_ok(swarm_study.views[view].draw(&run.setup, &scene, &error));
        assert_that(scene.field_rows > 0 && BUFFER_COUNT(&scene.shapes, SceneShape) > 100);
        scene_free(&scene);
    }
    run_free(&run);
}

TEST(impossible_settings_are_refused) {
    static const char *const cases[][2] = {
        {"alpha=0\nbeta=0", "nothing draws an agent"},
        {"time_limit=0.5", "shorter than time_step"},
        {"trap_radius=15", "raise distance to 34"},
        {"method=eikonal_local\nsight=1", "fastest agent's step"},
        {"patches=[[0, 0, 1, 0, 1], [0, 0, 1, 0, 0]]", "row 2"},
        {"hills=[[0, 0, 0, 1]]", "hills: row 1"},
        {"method=eikonal_local\nsight=2\nslope_x=1", "step of 2.34 m"},
        {"goal_path=[[1e4, 1e4]]", "raise cell_size"},
        {"cell_size=0.6", "slips between"},
        {"time_step=0.1", "less than two cells"},
        {"cell_size=0.001", "raise cell_size"},
    };
    Error error;
    for (int i = 0; i < COUNT_OF(cases); i++)
        assert_refused(config_from_settings(&swarm_study, cases[i][0], &arena, &error),
                       cases[i][1]);
}

static const char *const same_bits_settings[] = {
    // Each is long enough for slices to end within a trial.
    "trials=4\ndistance=12\ntrap_radius=0.75\ntopology=von_neumann",
    "trials=12\ndistance=12\ntrap_radius=1\nmethod=eikonal_local",
    "trials=2\ndistance=12\nmethod=eikonal_global",
    "trials=2\ndistance=12\ntime_limit=20\nslope_y=0.1\ngoal_path=[[6, 3]]",
    "trials=1\ndistance=8\nmethod=eikonal_global\nhills=[[-3, 1, 2, 1]]\ngoal_path=[[4, 3]]",
};
static SameBitsRuns same_bits = {
    .study = &swarm_study, .settings = same_bits_settings, .count = COUNT_OF(same_bits_settings)};

#define NEAR "trials=2\ndistance=12\ntrap_radius=1\ntime_limit=20\n"

TEST(released_ids_and_digests_stay) {
    static const ReleasedRun released[] = {
        {0x7007bbf507974ec2, 0x4afaf022c31ed124, NEAR "topology=full"},
        {0x0201a1fc4e1e25b3, 0xacf7db7f585fbda6, NEAR "topology=von_neumann"},
        {0x9b29b8ae6819490b, 0x7588a75c83a78aee,
         NEAR "topology=ring\npatches=[[-3, 0, 2, 3, 0.5]]"},
        {0x39bfe4d2e4c5fc4e, 0x876d999e1c524565, NEAR "particles=4\niterations=0"},
        {0x79953d52c40f0306, 0x92044c954d407f4c, NEAR "method=eikonal_local"},
        {0xd10a9dd618aafdee, 0xe55f7e048588b07a, NEAR "method=eikonal_local\nsight=3"},
        {0x14a48462ffbf1d12, 0x3b43650cf378c096, NEAR "method=eikonal_global"},
    };
    assert_released(&swarm_study, released, COUNT_OF(released));
}

TEST(a_value_without_effect_earns_a_note) {
    const char *changes[] = {"personal_space=2", "crowd_discomfort=5", "jam_density=2"};
    for (int i = 0; i < COUNT_OF(changes); i++)
        assert_no_effect_is_noted(&swarm_study, NEAR "agents=1", "agents=5", changes[i]);
        // This patch reaches beyond a margin of 1, so the way round it is on the larger map alone.
#define WIDE_PATCH NEAR "patches=[[0, 0, 5, 50, 1]]\n"
    assert_no_effect_is_noted(&swarm_study, WIDE_PATCH, "method=eikonal_global", "margin=1");
    assert_no_effect_is_noted(&swarm_study, WIDE_PATCH "method=eikonal_local",
                              "method=eikonal_global", "margin=1");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(released_ids_and_digests_stay),
        cmocka_unit_test(the_cost_is_equation_2_of_speed_and_discomfort),
        cmocka_unit_test(the_trap_opens_towards_starts_that_all_aim_into_it),
        cmocka_unit_test(on_empty_ground_every_method_walks_straight_at_the_exact_cost),
        cmocka_unit_test(a_step_is_as_long_as_the_speed_field_allows),
        cmocka_unit_test(agents_are_slower_uphill_and_faster_downhill),
        cmocka_unit_test(across_an_incline_the_straight_way_is_still_the_best),
        cmocka_unit_test(the_climb_is_the_gradient_of_the_height),
        cmocka_unit_test(the_whole_map_leads_round_a_hill_at_the_cost_that_it_foretells),
        cmocka_unit_test(the_goal_goes_round_its_path),
        cmocka_unit_test(agents_pursue_a_moving_goal_and_cannot_catch_a_faster_one),
        cmocka_unit_test(a_replay_shows_where_a_moving_goal_is),
        cmocka_unit_test(a_trap_wider_than_the_sight_holds_local_methods_only),
        cmocka_unit_test(an_agent_steps_aside_for_another_until_that_one_has_arrived),
        cmocka_unit_test(a_goal_smaller_than_a_step_is_not_missed),
        cmocka_unit_test(a_move_can_pause_anywhere_without_changing_a_bit),
        cmocka_unit_test(a_slice_holds_a_small_part_of_a_long_move),
        cmocka_unit_test(replays_and_scalars_agree_with_the_table_of_trials),
        cmocka_unit_test(impossible_settings_are_refused),
        cmocka_unit_test(a_value_without_effect_earns_a_note),
        SAME_BITS_TESTS(&same_bits),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    arena_free(&arena);
    return failures;
}
