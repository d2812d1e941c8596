#include "studies/building/crowd/venue.h"

// A hall, and right of it a closet behind a slit of 0.3 m.
static const char closet[] = "[[0, 0, 10, 10], [11, 0, 14, 3], [10, 1, 11, 1.3]]";

static void assert_setting_refused(const char *exits, const char *start_areas, int people,
                                   const char *message) {
    Arena arena = {0};
    Error error;
    FloorPlan plan;
    Router router;
    Placement placement;
    assert_ok(floor_plan_create(&plan, closet, exits, start_areas, &arena, &error));
    assert_refused(router_create(&router, &plan, 0.2f, &arena, &error) &&
                       placement_create(&placement, &router, 0.2f, people, &arena, &error),
                   message);
    assert_int_equal(error.kind, ERROR_INPUT);
    arena_free(&arena);
}

TEST(an_exit_that_cannot_be_reached_is_refused) {
    assert_setting_refused("", "", 1, "no exit");
    assert_setting_refused("[[0, 0, 1, 1], [20, 0, 22, 1]]", "", 1,
                           "exit 2 at (21, 0.5) cannot be reached: it lies outside");
    assert_setting_refused("[[0, 4, 0.2, 6]]", "", 1,
                           "exit 1 at (0.1, 5) cannot be reached: people's centres keep 0.24 m");
    assert_setting_refused("[[12, 1, 13, 2]]", "", 1,
                           "exit 1 at (12.5, 1.5) cannot be reached from the largest part");
    assert_setting_refused("[[0, 0, 1, 1], [12, 1, 13, 2]]", "[[2, 2, 8, 8]]", 1,
                           "exit 2 at (12.5, 1.5) cannot be reached from any start area");
}

TEST(a_start_area_without_room_or_a_way_out_is_refused) {
    assert_setting_refused("[[0, 0, 1, 1]]", "[[2, 2, 8, 8], [11, 0, 14, 3]]", 1,
                           "cannot be reached from the start area at (12.5, 1.5)");
    assert_setting_refused("[[0, 0, 1, 1]]", "[[20, 20, 22, 22]]", 1,
                           "nobody fits in the start area at (21, 21)");
    assert_setting_refused("[[0, 0, 1, 1]]", "[[4, 4, 6, 6]]", 40,
                           "a crowd of 40 does not fit: the start area from (4, 4) to (6, 6) has "
                           "room for 23 people");
    assert_setting_refused("[[0, 0, 1, 1]]", "", 1000000, "a crowd of 1000000 does not fit");
}

static void assert_apart(const Venue *venue, float spacing) {
    const Crowd *crowd = &venue->crowd;
    for (int i = 0; i < crowd->count; i++) {
        Vec2f position = crowd->people[i].position;
        assert_that(floor_plan_contains(&venue->plan, position));
        assert_that(segment_grid_distance(&venue->plan.walls, position, 1) > 0.2f);
        assert_that(floor_plan_exit_at(&venue->plan, position) < 0);
        for (int j = 0; j < i; j++)
            assert_that(vec2f_length(vec2f_sub(position, crowd->people[j].position)) >= spacing);
    }
}

TEST(people_start_apart_and_never_in_a_pocket) {
    // The larger crowd is too dense to be drawn one by one.
    const int sizes[] = {200, 600};
    for (int i = 0; i < COUNT_OF(sizes); i++) {
        Venue v;
        venue_create(&v, closet, "[[0, 0, 2, 2]]", "", CROWD_JUPEDSIM_DEFAULTS, sizes[i]);
        venue_fill(&v, 1);
        assert_apart(&v, i == 0 ? 0.45f : 0.4f);
        for (int id = 0; id < sizes[i]; id++)
            assert_that(v.crowd.people[id].position.x < venue_point(&v, 10, 0).x);
        Vec2f first = v.crowd.people[0].position;
        venue_fill(&v, 2);
        assert_memory_not_equal(&first, &v.crowd.people[0].position, sizeof first);
        venue_fill(&v, 1);
        assert_memory_equal(&first, &v.crowd.people[0].position, sizeof first);
        arena_free(&v.arena);
    }
}

TEST(start_areas_are_filled_evenly_where_they_overlap) {
    // A square of 400 m² holds a triangle of 200 m², and a rectangle of 200 m² lies apart.
    Venue v;
    venue_create(&v, "[[0, 0, 60, 30]]", "[[0, 0, 1, 1]]",
                 "MULTIPOLYGON (((5 5, 25 5, 25 25, 5 25, 5 5)), ((5 5, 25 5, 25 25, 5 5)),"
                 "((40 5, 50 5, 50 25, 40 25, 40 5)))",
                 CROWD_JUPEDSIM_DEFAULTS, 60);
    int in_triangle = 0, in_rest = 0, apart = 0;
    for (uint64_t seed = 0; seed < 50; seed++) {
        venue_fill(&v, seed);
        for (int id = 0; id < v.crowd.count; id++) {
            Vec2d p = floor_plan_to_user(&v.plan, v.crowd.people[id].position);
            assert_that(p.y >= 5 && p.y <= 25 && p.x >= 5 && p.x <= 50);
            in_triangle += p.x <= 25 && p.y < p.x;
            in_rest += p.x <= 25 && p.y >= p.x;
            apart += p.x >= 40;
        }
    }
    assert_int_equal(in_triangle + in_rest + apart, 3000);
    assert_in_range(in_triangle, 900, 1100);
    assert_in_range(apart, 900, 1100);
    arena_free(&v.arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_exit_that_cannot_be_reached_is_refused),
        cmocka_unit_test(a_start_area_without_room_or_a_way_out_is_refused),
        cmocka_unit_test(people_start_apart_and_never_in_a_pocket),
        cmocka_unit_test(start_areas_are_filled_evenly_where_they_overlap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
