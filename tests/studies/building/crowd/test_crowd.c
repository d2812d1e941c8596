#include "studies/building/crowd/venue.h"
#include "support/simd_tests.h"

static const char corner_exit[] = "[[0, 0, 1, 1]]";

static Vec2d unit(Vec2d a) {
    return vec2d_scale(a, 1 / vec2d_length(a));
}

// The model's equations in double precision, over every wall and every person within 3 m.
static Vec2d next_position(const Venue *venue, const Person *person) {
    const CrowdParams *p = &venue->model.params;
    const Crowd *crowd = &venue->crowd;
    Vec2d x = vec2f_to_double(person->position);
    Vec2d sum = unit(vec2d_sub(vec2f_to_double(person->waypoint), x)), seen[256];
    int count = 0;
    for (const Person *other = crowd->people; other < crowd->people + crowd->count; other++) {
        Vec2d d = vec2d_sub(vec2f_to_double(other->position), x);
        if (other == person || vec2d_length(d) > 3 ||
            !floor_plan_sees(&venue->plan, person->position, other->position))
            continue;
        seen[count++] = d;
        double push = exp((2 * p->radius - vec2d_length(d)) / p->neighbour_range);
        sum = vec2d_add_scaled(sum, -p->neighbour_strength * push, unit(d));
    }
    for (int k = 0; k < venue->plan.walls.count; k++) {
        Vec2f nearest = segment_nearest_point(venue->plan.walls.segments[k], person->position);
        Vec2d w = vec2d_sub(vec2f_to_double(nearest), x);
        double push = exp((p->radius - vec2d_length(w)) / p->wall_range);
        sum = vec2d_add_scaled(sum, -p->wall_strength * push, unit(w));
    }
    Vec2d e = unit(sum);
    double spacing = INFINITY;
    for (int j = 0; j < count; j++)
        if (vec2d_dot(e, seen[j]) >= 0 && fabs(vec2d_dot(vec2d_left(e), seen[j])) <= 2 * p->radius)
            spacing = fmin(spacing, vec2d_length(seen[j]) - 2 * p->radius);
    double speed = fmin(person->desired_speed, fmax(0, spacing / p->time_gap));
    return vec2d_add_scaled(x, speed * p->time_step, e);
}

TEST(a_step_follows_the_equations) {
    const CrowdParams other = {.radius = 0.15,
                               .desired_speed = 1.5,
                               .time_gap = 0.6,
                               .neighbour_strength = 3,
                               .neighbour_range = 0.2,
                               .wall_strength = 2,
                               .wall_range = 0.1,
                               .time_step = 0.02};
    enum { PEOPLE = 250 };
    for (int trial = 0; trial < 4; trial++) {
        Arena arena = {0};
        Venue v;
        int people = trial < 2 ? PEOPLE : 30; // a few people are not sorted into bands
        venue_create(&v, cluttered_hall(1, 14, 30, &arena), corner_exit, "",
                     trial % 2 ? other : CROWD_JUPEDSIM_DEFAULTS, people);
        venue_fill(&v, 1);
        Rng rng = rng_stream(1, "wishes", 0);
        Vec2d expected[PEOPLE];
        for (Person *person = v.crowd.people; person < v.crowd.people + people; person++) {
            person->is_routed = false;
            person->waypoint = v.crowd.people[rng_below(&rng, (uint32_t)people)].position;
            person->waypoint.x += 0.1f;
            person->desired_speed *= 0.5f + 0.5f * rng_float(&rng);
        }
        for (int id = 0; id < people; id++)
            expected[id] = next_position(&v, &v.crowd.people[id]);
        crowd_step(&v.crowd, NULL);
        for (int id = 0; id < people; id++)
            assert_near(vec2d_distance(vec2f_to_double(v.crowd.people[id].position), expected[id]),
                        0, 1e-5);
        arena_free(&v.arena);
        arena_free(&arena);
    }
}

static void save(Crowd *crowd, Buffer *bytes) {
    Error error;
    buffer_clear(bytes);
    Serializer serializer = serializer_for_saving(bytes);
    crowd_serialize(crowd, &serializer);
    assert_ok(serializer_finish(&serializer, &error));
}

// Saves the crowd at the end. An interrupted one is restored into a new crowd now and then.
static void play(double time_step, ThreadPool *pool, bool is_interrupted, Buffer *bytes) {
    Arena arena = {0};
    Error error;
    Venue v;
    CrowdParams params = CROWD_JUPEDSIM_DEFAULTS;
    params.time_step = time_step;
    venue_create(&v, cluttered_hall(2, 20, 20, &arena), "[[0, 0, 2, 20]]", "", params, 600);
    venue_fill(&v, 1);
    for (int step = 0; step < 40; step++) {
        crowd_step(&v.crowd, pool);
        if (!is_interrupted || step % 3 != 0)
            continue;
        Crowd before = v.crowd;
        save(&before, bytes);
        crowd_create(&v.crowd, &v.model, before.capacity, VENUE_THREADS, &arena);
        Serializer serializer = serializer_for_restoring(bytes->data, bytes->size);
        crowd_serialize(&v.crowd, &serializer);
        assert_ok(serializer_finish(&serializer, &error));
        assert_int_equal(v.crowd.left_count, before.left_count);
        assert_int_equal(v.crowd.last_exit_step, before.last_exit_step);
    }
    assert_in_range(v.crowd.inside_count, 300, 599);
    save(&v.crowd, bytes);
    arena_free(&v.arena);
    arena_free(&arena);
}

TEST(the_bits_depend_on_no_instruction_set_thread_or_interruption) {
    Error error;
    ThreadPool *pool;
    assert_ok(thread_pool_create(VENUE_THREADS, &pool, &error));
    SimdLevel best = simd_level();
    const double time_steps[] = {0.01, 0.2};
    for (int t = 0; t < COUNT_OF(time_steps); t++) {
        Buffer expected = {0}, bytes = {0};
        play(time_steps[t], NULL, false, &expected);
        for (SimdLevel level = 0; level < SIMD_LEVEL_COUNT; level++) {
            if (!simd_is_supported(level))
                continue;
            simd_use(level);
            play(time_steps[t], pool, true, &bytes);
            assert_int_equal(bytes.size, expected.size);
            assert_memory_equal(bytes.data, expected.data, bytes.size);
        }
        simd_use(best);
        buffer_free(&expected);
        buffer_free(&bytes);
    }
    thread_pool_free(pool);
}

TEST(nobody_crosses_a_wall_whatever_the_parameters) {
    enum { PEOPLE = 100 };
    for (int trial = 0; trial < 8; trial++) {
        CrowdParams params = CROWD_JUPEDSIM_DEFAULTS;
        params.time_step = trial & 1 ? 0.25 : 0.01;
        params.desired_speed = 10;
        params.time_gap = 0.1;
        params.wall_strength = trial & 2 ? 0 : 5;
        params.neighbour_strength = trial & 4 ? 100 : 0;
        params.neighbour_range = 0.01;
        Arena arena = {0};
        Venue v;
        venue_create(&v, cluttered_hall(1, 14, 30, &arena), corner_exit, "", params, PEOPLE);
        venue_fill(&v, 1);
        Rng rng = rng_stream(1, "wishes", 0);
        Vec2f before[PEOPLE];
        double walked = 0;
        for (int step = 0; step < 200; step++) {
            // All head for one point, which is mostly beyond a wall.
            if (step % 20 == 0) {
                double x = rng_between(&rng, -5, 19);
                Vec2f goal = venue_point(&v, x, rng_between(&rng, -5, 19));
                for (Person *person = v.crowd.people; person < v.crowd.people + PEOPLE; person++) {
                    person->is_routed = false;
                    person->stays = true;
                    person->waypoint = goal;
                }
            }
            venue_step_within_walls(&v, before);
            for (const Person *person = v.crowd.people; person < v.crowd.people + PEOPLE;
                 person++) {
                assert_that(segment_grid_distance(&v.plan.walls, person->position, 1) > 0.149f);
                walked += (double)person->speed * params.time_step;
            }
        }
        assert_that(walked > PEOPLE);
        arena_free(&v.arena);
        arena_free(&arena);
    }
}

TEST(cluttered_halls_empty) {
    for (uint64_t seed = 1; seed <= 6; seed++) {
        CrowdParams params = CROWD_JUPEDSIM_DEFAULTS;
        params.time_step = seed % 2 ? 0.02 : 0.2;
        Arena arena = {0};
        Venue v;
        venue_create(&v, cluttered_hall(seed, 20, 40, &arena), corner_exit, "", params, 20);
        venue_fill(&v, seed);
        venue_evacuate(&v, 60);
        arena_free(&v.arena);
        arena_free(&arena);
    }
}

TEST(long_steps_neither_bounce_in_a_passage_nor_skip_an_exit) {
    CrowdParams params = CROWD_JUPEDSIM_DEFAULTS;
    params.time_step = 0.25;
    Venue v;
    venue_create(&v, "[[0, 0, 20, 0.56]]", "[[13, 0, 13.02, 0.56]]", "", params, 1);
    crowd_add(&v.crowd, venue_point(&v, 1.1, 0.21));
    venue_evacuate(&v, 10.5);
    arena_free(&v.arena);
}

TEST(exits_take_everybody_but_those_who_stay) {
    Venue v;
    venue_create(&v, "[[0, 0, 20, 4]]", "[[0, 0, 1, 4], [19, 0, 20, 4]]", "",
                 CROWD_JUPEDSIM_DEFAULTS, 3);
    crowd_add(&v.crowd, venue_point(&v, 15.994, 2));
    crowd_add(&v.crowd, venue_point(&v, 2.206, 2))->stays = true;
    crowd_add(&v.crowd, venue_point(&v, 9, 2))->desired_speed = 0;
    while (v.crowd.left_count == 0)
        crowd_step(&v.crowd, NULL);
    assert_int_equal(v.crowd.left[0], 0);
    assert_int_equal(v.crowd.people[0].exit, 1);
    assert_int_equal(v.crowd.people[0].left_at, 251); // 3.006 m at 1.2 m/s
    assert_int_equal(v.crowd.inside_count, 2);
    assert_int_equal(floor_plan_exit_at(&v.plan, v.crowd.people[1].position), 0);
    assert_that(v.crowd.people[2].position.x == venue_point(&v, 9, 2).x);
    arena_free(&v.arena);
}

TEST(a_blocked_passage_is_a_jam) {
    Venue v;
    venue_create(&v, "[[0, 0, 30, 0.6]]", "[[29, 0, 30, 0.6]]", "", CROWD_JUPEDSIM_DEFAULTS, 2);
    crowd_add(&v.crowd, venue_point(&v, 1, 0.3));
    crowd_add(&v.crowd, venue_point(&v, 20, 0.3))->desired_speed = 0;
    while (!crowd_is_jammed(&v.crowd, 10) && venue_time(&v) < 60)
        crowd_step(&v.crowd, NULL);
    // The first walks for about 16 s, and then waits behind the second.
    assert_near(venue_time(&v), 26, 1.5);

    // Those who stand about without a route are in no jam.
    v.crowd.people[0].is_routed = v.crowd.people[1].is_routed = false;
    crowd_step(&v.crowd, NULL);
    assert_false(crowd_is_jammed(&v.crowd, 10));
    arena_free(&v.arena);
}

TEST(a_saved_crowd_that_does_not_fit_is_refused) {
    Error error;
    Venue v;
    venue_create(&v, "[[0, 0, 9, 9]]", corner_exit, "", CROWD_JUPEDSIM_DEFAULTS, 5);
    venue_fill(&v, 1);
    v.crowd.people[3].position.x = NAN;
    Buffer bytes = {0};
    save(&v.crowd, &bytes);
    for (int capacity = 4; capacity <= 5; capacity++) {
        crowd_create(&v.crowd, &v.model, capacity, 1, &v.arena);
        Serializer serializer = serializer_for_restoring(bytes.data, bytes.size);
        crowd_serialize(&v.crowd, &serializer);
        assert_refused(serializer_finish(&serializer, &error),
                       capacity == 4 ? "crowd count" : "people");
    }
    buffer_free(&bytes);
    arena_free(&v.arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SIMD_TESTS(a_step_follows_the_equations),
        cmocka_unit_test(the_bits_depend_on_no_instruction_set_thread_or_interruption),
        cmocka_unit_test(nobody_crosses_a_wall_whatever_the_parameters),
        cmocka_unit_test(cluttered_halls_empty),
        cmocka_unit_test(long_steps_neither_bounce_in_a_passage_nor_skip_an_exit),
        cmocka_unit_test(exits_take_everybody_but_those_who_stay),
        cmocka_unit_test(a_blocked_passage_is_a_jam),
        cmocka_unit_test(a_saved_crowd_that_does_not_fit_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
