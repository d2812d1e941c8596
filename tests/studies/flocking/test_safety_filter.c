// The safety filter against hand calculations, and against controllers that try to collide.
#include "studies/flocking/control/safety_filter.h"
#include "studies/flocking/fixtures.h"
#include "studies/flocking/sim/neighbours.h"

static Arena arena;

static World world_of(const char *settings, const Body *bodies, int count) {
    World world = {.config = configure(settings, &arena), .agents = count};
    for (int i = 0; i < count; i++) {
        vectors_set(&world.position, i, bodies[i].position);
        vectors_set(&world.velocity, i, bodies[i].velocity);
    }
    return world;
}

// What an agent does if all want the same acceleration.
static Vec2f filtered(const World *world, int agent, Vec2f wanted) {
    AgentVectors acceleration = {0};
    for (int i = 0; i < world->agents; i++)
        vectors_set(&acceleration, i, wanted);
    safety_filter_apply(world, &acceleration);
    return vectors_get(&acceleration, agent);
}

static void assert_vector(Vec2f actual, double x, double y) {
    assert_near(actual.x, x, 1e-4);
    assert_near(actual.y, y, 1e-4);
}

// With the defaults T = 0.3, τ = 4/3 and T + L = 43/30. The allowance for rounding is 0.002.

TEST(a_safe_acceleration_is_left_alone) {
    World world = world_of("", (Body[]){{{0, 0}, {0.5f, 0}}, {{4, 0}, {0.5f, 0}}}, 2);
    assert_vector(filtered(&world, 0, (Vec2f){1, -1}), 1, -1);
}

TEST(two_agents_that_meet_head_on_each_do_half) {
    World world = world_of("", (Body[]){{{0, 0}, {1, 0}}, {{4.502f, 0}, {-1, 0}}}, 2);
    double half = (2 * 43 / 30.0 - 2.5) / 0.4 / 2;
    assert_vector(filtered(&world, 0, (Vec2f){0, 0.5f}), -half, 0.5);
    assert_vector(filtered(&world, 1, (Vec2f){0, 0.5f}), half, 0.5);
}

// The gap of 0.2 allows a relative acceleration of 0.5, and the leader's braking takes 1.5.
TEST(a_follower_leaves_its_leader_room_to_brake) {
    World world = world_of("", (Body[]){{{0, 0}, {2, 0}}, {{2.202f, 0}, {2, 0}}}, 2);
    assert_vector(filtered(&world, 0, (Vec2f){0, 0}), -1, 0);
    assert_vector(filtered(&world, 1, (Vec2f){-1.5f, 0}), -1.5, 0);
}

TEST(an_agent_slides_along_an_obstacle) {
    World world = world_of("", (Body[]){{{0, 0}, {0, 0}}}, 1);
    world.obstacles[world.obstacle_count++] = (Obstacle){{3.102f, 5}, {1, 20}};
    assert_vector(filtered(&world, 0, (Vec2f){1, 1}), 0.1 / 0.4, 1);
}

TEST(an_agent_heeds_nothing_beyond_the_range) {
    const FlockingConfig *config = configure("", &arena);
    float range = (float)safety_filter_range(config);
    assert_near(range, 2.002 + 4 * 43 / 30.0, 1e-5);
    World world = world_of("", (Body[]){{{0, 0}, {2, 0}}, {{range + 0.01f, 0}, {-2, 0}}}, 2);
    assert_vector(filtered(&world, 0, (Vec2f){0, 0}), 0, 0);
    world.position.x[1] = range - 0.08f;
    assert_vector(filtered(&world, 0, (Vec2f){0, 0}), -0.1, 0);
}

// Each agent rams its nearest neighbour or an obstacle, rushes on with all the others, or jerks.
static void attack(const World *world, int step, Rng *rng, AgentVectors *acceleration) {
    Neighbours neighbours;
    SIMD_SELECT(neighbour_kernels)->find(world, &neighbours);
    for (int i = 0; i < world->agents; i++) {
        Vec2f position = vectors_get(&world->position, i), aim = flocking_target(world->config);
        int phase = step / 25 % 4;
        if (phase == 0)
            aim = vectors_get(&world->position, (int)neighbours.index[0][i]);
        else if (phase == 2)
            aim = world_nearest_obstacle(world, position);
        else if (phase == 3 && i % 2 == 0)
            aim = vec2f_add(position, (Vec2f){rng_float(rng) - 0.5f, rng_float(rng) - 0.5f});
        vectors_set(acceleration, i, vec2f_scale(vec2f_sub(aim, position), 1000));
    }
}

// The least distance to an agent and to an obstacle, over one control step and the ones before.
static void fly(World *world, const AgentVectors *acceleration, double closest[2]) {
    for (int k = 0; k < world->config->control_interval; k++) {
        float least = 0, greatest = 0;
        world_step(world, acceleration);
        SIMD_SELECT(neighbour_kernels)->extremes(world, &least, &greatest);
        closest[0] = MIN(closest[0], least);
        for (int i = 0; i < world->agents; i++) {
            Vec2f position = vectors_get(&world->position, i);
            Vec2f point = world_nearest_obstacle(world, position);
            closest[1] = fmin(closest[1], vec2f_length(vec2f_sub(point, position)));
        }
    }
}

TEST(a_safe_flock_stays_safe_whatever_its_controller_wants) {
    const char *const cases[] = {
        "",
        "control_interval=1",
        "control_interval=20", // longer than it takes to stop
        "max_speed=6\nmax_acceleration=1",
        "max_speed=1\nmax_acceleration=20\nmin_distance=0.5",
        "agents=80\ntime_step=0.4",
    };
    for (int i = 0; i < COUNT_OF(cases); i++) {
        const FlockingConfig *config = configure(
            arena_printf(&arena, "task=obstacles\nrandom_obstacles=9\nstart_speed=0\n%s", cases[i]),
            &arena);
        World world = start_world(config, i);
        Rng rng = rng_stream(1, "attack", 0);
        double closest[2] = {INFINITY, INFINITY};
        for (int step = 0; step < 600; step++) {
            AgentVectors acceleration = {0};
            assert_that(safety_filter_barrier(&world) >= 0);
            attack(&world, step, &rng, &acceleration);
            safety_filter_apply(&world, &acceleration);
            fly(&world, &acceleration, closest);
        }
        // The filter gives away no more room than it must.
        for (int kind = 0; kind < 2; kind++)
            assert_near(closest[kind] / config->min_distance, 1.001, 0.001);
    }
}

TEST(starts_that_are_not_safe_become_so_without_a_collision) {
    const FlockingConfig *config = configure("task=obstacles", &arena);
    double closest[2] = {INFINITY, INFINITY};
    int unsafe = 0;
    for (int episode = 0; episode < 3000; episode++) {
        World world = start_world(config, episode);
        unsafe += safety_filter_barrier(&world) < 0;
        for (int step = 0; safety_filter_barrier(&world) < 0; step++) {
            AgentVectors acceleration = {0};
            assert_that(step < 5);
            attack(&world, 0, NULL, &acceleration);
            safety_filter_apply(&world, &acceleration);
            fly(&world, &acceleration, closest);
        }
    }
    assert_that(unsafe > 1000);
    assert_that(MIN(closest[0], closest[1]) >= 2);
}

TEST(agents_that_have_collided_part_again) {
    World world = world_of("", (Body[]){{{0, 0}, {0, 0}}, {{0.5f, 0}, {0, 0}}}, 2);
    assert_near(filtered(&world, 0, (Vec2f){1, 0}).x, -1.5, 1e-3);
    world.position.x[1] = 0;
    assert_vector(filtered(&world, 0, (Vec2f){1, 0}), 1, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_safe_acceleration_is_left_alone),
        cmocka_unit_test(two_agents_that_meet_head_on_each_do_half),
        cmocka_unit_test(a_follower_leaves_its_leader_room_to_brake),
        cmocka_unit_test(an_agent_slides_along_an_obstacle),
        cmocka_unit_test(an_agent_heeds_nothing_beyond_the_range),
        cmocka_unit_test(a_safe_flock_stays_safe_whatever_its_controller_wants),
        cmocka_unit_test(starts_that_are_not_safe_become_so_without_a_collision),
        cmocka_unit_test(agents_that_have_collided_part_again),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    arena_free(&arena);
    return failures;
}
