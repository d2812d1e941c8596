#include "studies/flocking/control/controller.h"
#include "studies/flocking/episode.h"
#include "studies/flocking/fixtures.h"
#include "studies/flocking/sim/observation.h"

static Arena arena;

TEST(motion_follows_equation_one_within_the_limits) {
    World world = {.config = configure("", &arena), .agents = 2};
    AgentVectors acceleration = {.x = {1, 30}, .y = {0, 40}};
    world_step(&world, &acceleration);
    assert_near(world.velocity.x[0], 0.1, 1e-7);
    assert_near(world.position.x[0], 0.01, 1e-7);
    assert_near(world.velocity.x[1], 0.15 * 0.6, 1e-7);
    assert_near(world.velocity.y[1], 0.15 * 0.8, 1e-7);
    for (int i = 0; i < 30; i++)
        world_step(&world, &acceleration);
    assert_near(world.velocity.x[1], 2 * 0.6, 1e-6);
    assert_near(world.velocity.y[1], 2 * 0.8, 1e-6);
}

TEST(the_predator_starts_at_rest_and_chases_the_centroid) {
    World world = start_world(configure("task=predator\nstart_speed=0", &arena), 0);
    Vec2f centroid = vectors_mean(&world.position, world.agents);
    assert_near(vec2f_length(vec2f_sub(world.predator.position, centroid)), 50, 1e-4);
    world_step(&world, &(AgentVectors){0});
    assert_near(world.predator.velocity.x, -1.4 * 1.5 * 0.1, 1e-6);
    for (int i = 0; i < 30; i++)
        world_step(&world, &(AgentVectors){0});
    assert_near(world.predator.velocity.x, -1.4 * 2, 1e-5);
    assert_near(world.predator.velocity.y, 0, 1e-5);
}

static void assert_pair_can_escape(const World *flock, int a, int b) {
    World pair = {.config = flock->config, .agents = 2};
    for (int i = 0; i < 2; i++) {
        vectors_set(&pair.position, i, vectors_get(&flock->position, i ? b : a));
        vectors_set(&pair.velocity, i, vectors_get(&flock->velocity, i ? b : a));
    }
    Vec2f apart = vec2f_sub(vectors_get(&pair.position, 0), vectors_get(&pair.position, 1));
    AgentVectors acceleration = {.x = {apart.x, -apart.x}, .y = {apart.y, -apart.y}};
    for (int step = 0; step < 10; step++) {
        assert_that(distance_between(&pair, 0, 1) >= 2);
        world_step(&pair, &acceleration);
    }
}

TEST(every_pair_can_escape_from_a_crowded_start) {
    const FlockingConfig *config = configure("start_spread=8\nstart_speed=1.4", &arena);
    for (int episode = 0; episode < 20; episode++) {
        World world = start_world(config, episode);
        for (int a = 0; a < world.agents; a++) {
            assert_that(fabsf(world.position.x[a]) <= 8 && world.velocity.y[a] >= 0);
            for (int b = 0; b < a; b++)
                assert_pair_can_escape(&world, a, b);
        }
    }
}

TEST(a_start_with_no_room_is_refused) {
    Error error;
    World world;
    const FlockingConfig *config = configure("task=obstacles\nobstacles=[[0,0,40,40]]", &arena);
    assert_refused(trial_start_world(&world, config, 1, TRIAL_STANDARD, 0, &error), "only 0 of 30");
}

TEST(neighbours_and_extremes_agree_with_a_plain_search) {
    const NeighbourKernels *kernels = SIMD_SELECT(neighbour_kernels);
    World world = start_world(configure("agents=35", &arena), 0);
    Neighbours neighbours;
    kernels->find(&world, &neighbours);
    double least = INFINITY, greatest = 0;
    for (int a = 0; a < world.agents; a++) {
        for (int b = 0; b < world.agents; b++) {
            if (a == b)
                continue;
            int rank = 0;
            for (int c = 0; c < world.agents; c++)
                rank += c != a && distance_between(&world, a, c) < distance_between(&world, a, b);
            if (rank < 5)
                assert_int_equal(neighbours.index[rank][a], b);
            least = MIN(least, distance_between(&world, a, b));
            greatest = MAX(greatest, distance_between(&world, a, b));
        }
    }
    float found_least = 0, found_greatest = 0;
    kernels->extremes(&world, &found_least, &found_greatest);
    assert_near(found_least, least, 1e-5);
    assert_near(found_greatest, greatest, 1e-5);
}

TEST(observations_have_the_papers_sizes) {
    assert_int_equal(observation_size(configure("task=collision", &arena)), 24);
    assert_int_equal(observation_size(configure("task=obstacles", &arena)), 38);
    assert_int_equal(observation_size(configure("task=predator", &arena)), 28);
}

TEST(an_observation_lists_agents_then_obstacles_then_the_target) {
    FlockingConfig *config = configure("task=obstacles\nneighbours=1", &arena);
    World world = {.position = {{1, 4}, {2, 9}},
                   .velocity = {{0.5f, 1}, {0, -1}},
                   .obstacles = {{{10, 0}, {2, 5}}, {{-30, 0}, {1, 1}}},
                   .agents = 2,
                   .obstacle_count = 2,
                   .config = config};
    const float relative[] = {1, 2, 0.5f, 0, 3, 7, 0.5f, -1, 7, 0, 7, 3, 59, 48};
    const float absolute[] = {1, 2, 0.5f, 0, 4, 9, 1, -1, 8, 2, 8, 5, 60, 50};
    float rows[2][14];
    observe(&world, rows[0], 14);
    assert_memory_equal(rows[0], relative, sizeof relative);
    config->inputs = INPUTS_ABSOLUTE;
    observe(&world, rows[0], 14);
    assert_memory_equal(rows[0], absolute, sizeof absolute);

    // The agents are 7 and √32 from the obstacle, and min_distance is 2.
    double diagonal = exp(-sqrt(32) / 2) / sqrt(2);
    const double local[] = {0, 0, 0.5, 0, 3, 7, 0.5, -1, exp(-3.5), 0, diagonal, -diagonal, 59, 48};
    config->inputs = INPUTS_LOCAL;
    config->obstacle_inputs = OBSTACLES_AS_PROXIMITY;
    observe(&world, rows[0], 14);
    for (int i = 0; i < COUNT_OF(local); i++)
        assert_near(rows[0][i], local[i], 1e-7);
}

static Measures fly_by_reynolds(const World *world) {
    Episode episode = {.world = *world};
    episode_reset(&episode);
    assert_that(episode_advance(&episode, INFINITY));
    return episode.measures;
}

TEST(reynolds_rules_balance_where_their_gains_say) {
    World world = start_world(configure("controller=reynolds\nagents=2\nneighbours=1", &arena), 0);
    Measures measures = fly_by_reynolds(&world);
    assert_near(measures.value[MEASURE_DIAMETER], sqrt(5 / 0.25), 1e-3);
    assert_near(measures.value[MEASURE_VELOCITY_CONVERGENCE], 0, 1e-4);
}

// With no gains the agents coast: they meet head on at t = 6 and pass a wall from t = 10 to 12.
TEST(collisions_are_counted_as_control_steps) {
    const char *settings = "task=obstacles\ncontroller=reynolds\nneighbours=1\nduration=30\n"
                           "cohesion_gain=0\nseparation_gain=0\nalignment_gain=0\n"
                           "avoidance_gain=0\nseeking_gain=0\nmin_distance=1.05";
    World world = {.position = {{-6, 6}},
                   .velocity = {{1, -1}},
                   .obstacles = {{{5, 0}, {1, 1}}},
                   .agents = 2,
                   .obstacle_count = 1,
                   .config = configure(settings, &arena)};
    Measures measures = fly_by_reynolds(&world);
    assert_near(measures.value[MEASURE_AGENT_COLLISIONS], 4, 0);          // time steps 55 to 65
    assert_near(measures.value[MEASURE_OBSTACLE_COLLISIONS], 10 + 15, 0); // 1 to 30, and 90 to 130
    assert_that(isnan(measures.value[MEASURE_PREDATOR_COLLISIONS]));
    assert_near(measures.value[MEASURE_CLOSEST_APPROACH], 0, 1e-4);
    assert_near(measures.value[MEASURE_DIAMETER], 48, 1e-3);
    assert_near(measures.value[MEASURE_VELOCITY_CONVERGENCE], 1, 1e-6);
    assert_near(measures.value[MEASURE_TARGET_DISTANCE], sqrt(60 * 60 + 50 * 50), 1e-3);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(motion_follows_equation_one_within_the_limits),
        cmocka_unit_test(the_predator_starts_at_rest_and_chases_the_centroid),
        cmocka_unit_test(every_pair_can_escape_from_a_crowded_start),
        cmocka_unit_test(a_start_with_no_room_is_refused),
        cmocka_unit_test(neighbours_and_extremes_agree_with_a_plain_search),
        cmocka_unit_test(observations_have_the_papers_sizes),
        cmocka_unit_test(an_observation_lists_agents_then_obstacles_then_the_target),
        cmocka_unit_test(reynolds_rules_balance_where_their_gains_say),
        cmocka_unit_test(collisions_are_counted_as_control_steps),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    arena_free(&arena);
    return failures;
}
