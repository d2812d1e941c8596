// How people and leaders behave, in plans that are small enough to reason about.
#include "studies/building/episode.h"
#include "studies/config.h"
#include "support/check.h"

extern const Study building_study;

static Arena arena;

// A corridor of 30 m with its exit at the east end, where people stand still until they are led.
#define CORRIDOR(width)                                                                            \
    "floor_plan=POLYGON ((0 0, 30 0, 30 " #width ", 0 " #width ", 0 0))\n"                         \
    "exits=[[29, 0, 30, " #width "]]\ntime_step=0.05\ninformed=0\nwander_pace=0\n"
// The same with a wall down its middle, which is open at the west end.
#define HAIRPIN                                                                                    \
    "floor_plan=POLYGON ((0 0, 30 0, 30 2, 2 2, 2 2.2, 30 2.2, 30 4, 0 4, 0 0))\n"                 \
    "exits=[[29, 0, 30, 2]]\ntime_step=0.05\ninformed=0\nwander_pace=0\n"

static BuildingEpisode *start(const char *settings) {
    Error error;
    BuildingEpisode *episode = ARENA_NEW(&arena, BuildingEpisode);
    const BuildingConfig *config = config_from_settings(&building_study, settings, &arena, &error);
    assert_ok(config && episode && building_episode_create(episode, config, 1, &arena, &error));
    building_episode_start(episode, 1, 0);
    return episode;
}

static void play(BuildingEpisode *episode, double until) {
    Error error;
    while (!simulation_is_over(&episode->simulation) &&
           simulation_time(&episode->simulation) < until)
        assert_ok(building_episode_tick(episode, NULL, &error));
}

static Vec2d place_of(const BuildingEpisode *episode, int id) {
    return floor_plan_to_user(&episode->building.plan,
                              episode->simulation.crowd.people[id].position);
}

static int count(const BuildingEpisode *episode, PedestrianStatus status) {
    return episode->simulation.state.counts[status];
}

TEST(the_informed_share_walks_out_and_the_rest_do_not_know_how) {
    BuildingEpisode *episode = start(CORRIDOR(4) "pedestrians=10\ninformed=0.3\nmax_time=60\n"
                                                 "start_areas=[[0, 0, 20, 4]]");
    assert_int_equal(count(episode, EXITING), 3);
    play(episode, INFINITY);
    assert_int_equal(count(episode, ESCAPED), 3);
    assert_int_equal(count(episode, FREE), 7);
    assert_false(episode->simulation.state.is_stuck);
}

TEST(an_exit_is_found_within_sight_but_not_through_a_wall) {
    assert_int_equal(count(start(HAIRPIN "pedestrians=1\nstart_areas=[[25, 0, 26, 2]]"), EXITING),
                     1);
    assert_int_equal(count(start(HAIRPIN "pedestrians=1\nstart_areas=[[22, 0, 23, 2]]"), FREE), 1);
    assert_int_equal(count(start(HAIRPIN "pedestrians=1\nstart_areas=[[28, 3, 30, 4]]"), FREE), 1);
}

TEST(a_leader_is_followed_within_sight_but_not_through_a_wall) {
#define WATCHER HAIRPIN "pedestrians=1\nstart_areas=[[9, 0, 11, 2]]\nleader=intercept\n"
    assert_int_equal(count(start(WATCHER "leader_start=[[13, 1]]"), FOLLOWER), 1);
    assert_int_equal(count(start(WATCHER "leader_start=[[17, 1]]"), FREE), 1);
    assert_int_equal(count(start(WATCHER "leader_start=[[10, 3]]"), FREE), 1);
}

TEST(a_wanderer_keeps_its_pace_and_stays_in_the_plan) {
    BuildingEpisode *episode = start(HAIRPIN "pedestrians=1\nwander_pace=0.5\n"
                                             "start_areas=[[20, 2, 30, 4]]");
    double walked = 0;
    for (int tick = 1; tick <= 1000; tick++) {
        Vec2d before = place_of(episode, 0);
        play(episode, 0.05 * tick - 1e-6);
        double stride = vec2d_distance(before, place_of(episode, 0));
        assert_that(stride < 0.6 * 0.05 + 1e-4);
        assert_that(floor_plan_contains(&episode->building.plan,
                                        episode->simulation.crowd.people[0].position));
        walked += stride;
    }
    assert_that(walked > 0.5 * 0.6 * 50);
}

TEST(the_intercept_rule_fetches_people_round_a_corner) {
    BuildingEpisode *episode = start(HAIRPIN "pedestrians=4\nstart_areas=[[20, 2, 30, 4]]\n"
                                             "leader=intercept\nleader_start=[[20, 1]]");
    play(episode, 400);
    assert_that(simulation_is_empty(&episode->simulation));
    // It has 18 m to the bend, at least 13 m to see somebody, and all of that back.
    assert_that(simulation_time(&episode->simulation) > 62 / 1.02);
}

TEST(followers_give_way_to_a_leader_who_turns_back_in_an_aisle) {
    BuildingEpisode *episode = start(CORRIDOR(0.7) "pedestrians=3\nstart_areas=[[10, 0, 13, 1]]\n"
                                                   "leader=intercept\nleader_start=[[9, 0.35]]");
    play(episode, 40);
    assert_that(simulation_is_empty(&episode->simulation));
}

TEST(a_follower_who_loses_the_leader_goes_to_where_it_was_last_seen) {
    BuildingEpisode *episode = start(HAIRPIN "pedestrians=1\nstart_areas=[[9, 0, 10, 2]]\n"
                                             "leader=intercept\nleader_start=[[6, 1]]");
    Simulation *simulation = &episode->simulation;
    simulation->crowd.people[1].position =
        floor_plan_from_user(&episode->building.plan, (Vec2d){20, 3});
    simulation->minds[0].sees_leader = false;
    for (int step = 0; step < 10; step++)
        simulation_step(simulation, (Order){.kind = ORDER_STAND});
    assert_int_equal(count(episode, FREE), 1);
    assert_that(vec2d_distance(place_of(episode, 0), (Vec2d){6, 1}) < 0.6);
}

TEST(a_leader_with_nobody_to_lead_walks_out_and_is_not_counted) {
    BuildingEpisode *episode = start(CORRIDOR(0.7) "pedestrians=2\ninformed=1\nleader=intercept\n"
                                                   "start_areas=[[0, 0, 5, 1]]\n"
                                                   "leader_start=[[20, 0.35]]");
    play(episode, 60);
    assert_that(simulation_is_empty(&episode->simulation));
    assert_int_equal(simulation_leader(&episode->simulation)->exit, 0);
    double times[2];
    assert_int_equal(building_exit_use(&episode->simulation, ALL_EXITS, times).people, 2);
}

// Somebody who stands still for good blocks the aisle.
TEST(a_jam_ends_the_episode_as_stuck_and_is_charged_to_the_limit) {
    BuildingEpisode *episode = start(CORRIDOR(0.5) "pedestrians=2\ninformed=0.5\nstuck_time=10\n"
                                                   "start_areas=[[5, 0, 10, 1]]\nmax_time=500");
    Person *people = episode->simulation.crowd.people;
    people[0].position.x = -10;
    people[1].position.x = -5;
    play(episode, INFINITY);
    assert_true(episode->simulation.state.is_stuck);
    assert_that(simulation_time(&episode->simulation) < 20);
    assert_near(episode->simulation.state.reward, -500, 1e-6);
}

TEST(the_flow_leaves_out_the_first_and_the_last_tenth) {
    BuildingEpisode *episode = start(CORRIDOR(4) "pedestrians=20");
    Person *people = episode->simulation.crowd.people;
    for (int id = 0; id < 20; id++) {
        people[id].exit = 0;
        people[id].left_at = 1000 - 10 * id;
    }
    people[0].left_at = 9000;
    people[19].left_at = 1;
    double times[20];
    assert_near(building_exit_use(&episode->simulation, 0, times).flow, 2, 1e-9);
    assert_that(isnan(building_exit_use(&episode->simulation, 1, times).flow));
}

TEST(observations_and_the_untrained_pointer_go_by_paths_and_not_by_straight_lines) {
    BuildingEpisode *episode = start(HAIRPIN "pedestrians=2\nleader=learned\n"
                                             "start_areas=[[8, 2, 12, 4]]\nleader_start=[[10, 1]]");
    Simulation *simulation = &episode->simulation;
    const FloorPlan *plan = &episode->building.plan;
    simulation->crowd.people[0].position = floor_plan_from_user(plan, (Vec2d){10, 3});
    simulation->crowd.people[1].position = floor_plan_from_user(plan, (Vec2d){20, 1});
    float tokens[EXTRA_TOKENS + 2][TOKEN_SIZE];
    leader_observation(&episode->survey, simulation, &tokens[0][0]);
    assert_near(tokens[1][0], 19.5, 0.1);
    assert_near(tokens[2][0], -17.2, 0.6);
    assert_near(tokens[3][0], 10, 0.01);

    Order order;
    leader_prime_pointer(&episode->pointer);
    assert_true(leader_point(&episode->survey, simulation, &episode->pointer.layers, &order));
    assert_int_equal(order.kind, ORDER_GO_TO);
    assert_near(floor_plan_to_user(plan, order.vector).x, 20, 1e-4);
    episode->pointer.layers.shortcut[0] = NAN;
    assert_false(leader_point(&episode->survey, simulation, &episode->pointer.layers, &order));
}

TEST(every_leader_meets_the_same_crowd) {
    BuildingEpisode *alone = start("informed=0"), *led = start("informed=0\nleader=intercept");
    for (int id = 0; id < 60; id++)
        assert_near(vec2d_distance(place_of(alone, id), place_of(led, id)), 0, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_informed_share_walks_out_and_the_rest_do_not_know_how),
        cmocka_unit_test(an_exit_is_found_within_sight_but_not_through_a_wall),
        cmocka_unit_test(a_leader_is_followed_within_sight_but_not_through_a_wall),
        cmocka_unit_test(a_wanderer_keeps_its_pace_and_stays_in_the_plan),
        cmocka_unit_test(the_intercept_rule_fetches_people_round_a_corner),
        cmocka_unit_test(followers_give_way_to_a_leader_who_turns_back_in_an_aisle),
        cmocka_unit_test(a_follower_who_loses_the_leader_goes_to_where_it_was_last_seen),
        cmocka_unit_test(a_leader_with_nobody_to_lead_walks_out_and_is_not_counted),
        cmocka_unit_test(a_jam_ends_the_episode_as_stuck_and_is_charged_to_the_limit),
        cmocka_unit_test(the_flow_leaves_out_the_first_and_the_last_tenth),
        cmocka_unit_test(
            observations_and_the_untrained_pointer_go_by_paths_and_not_by_straight_lines),
        cmocka_unit_test(every_leader_meets_the_same_crowd),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    arena_free(&arena);
    return failures;
}
