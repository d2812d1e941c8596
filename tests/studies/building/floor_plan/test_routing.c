#include "studies/building/crowd/venue.h"

// A wall from the bottom to y = 8, and an exit to the right of it.
static const char partition[] = "POLYGON ((0 0, 5 0, 5 8, 5.1 8, 5.1 0, 10 0, 10 10, 0 10, 0 0))";

static void create(Venue *venue, const char *plan, const char *exits) {
    venue_create(venue, plan, exits, "", CROWD_JUPEDSIM_DEFAULTS, 1);
}

static void assert_at(const Venue *venue, Vec2f point, double x, double y, double tolerance) {
    assert_near(vec2d_distance(floor_plan_to_user(&venue->plan, point), (Vec2d){x, y}), 0,
                tolerance);
}

static Vec2f random_point(const Venue *venue, Rng *rng) {
    Bounds box = venue->plan.walkable.bounds;
    float x = (float)rng_between(rng, box.low.x, box.high.x);
    return (Vec2f){x, (float)rng_between(rng, box.low.y, box.high.y)};
}

TEST(walls_block_sight_and_touching_counts) {
    Venue v;
    create(&v, partition, "");
    assert_false(floor_plan_sees(&v.plan, venue_point(&v, 1, 1), venue_point(&v, 9, 1)));
    assert_true(floor_plan_sees(&v.plan, venue_point(&v, 1, 9), venue_point(&v, 9, 8.5)));
    assert_false(floor_plan_sees(&v.plan, venue_point(&v, 4, 7), venue_point(&v, 6, 9)));
    assert_false(floor_plan_sees(&v.plan, venue_point(&v, 1, 8), venue_point(&v, 9, 8)));
    // In line with the wall's end, but short of it.
    assert_true(floor_plan_sees(&v.plan, venue_point(&v, 1, 8), venue_point(&v, 4.9, 8)));
    assert_true(floor_plan_sees(&v.plan, venue_point(&v, 4.9, 8), venue_point(&v, 4.9, 8)));
    assert_true(floor_plan_contains(&v.plan, venue_point(&v, 1, 8)));
    assert_false(floor_plan_contains(&v.plan, venue_point(&v, 5.05, 4)));
    arena_free(&v.arena);
}

TEST(the_grid_answers_as_a_single_cell_does) {
    Arena arena = {0};
    Error error;
    Venue v;
    create(&v, cluttered_hall(1, 14, 30, &arena), "");
    const SegmentGrid *grid = &v.plan.walls;
    SegmentGrid all;
    assert_ok(segment_grid_create(&all, grid->segments, grid->count,
                                  cell_grid_over(v.plan.walkable.bounds, 100, 1), 0, &arena,
                                  &error));
    Rng rng = rng_stream(1, "points", 0);
    int clear = 0;
    for (int i = 0; i < 5000; i++) {
        Vec2f a = random_point(&v, &rng), b = random_point(&v, &rng);
        b = i % 5 == 0 ? (Vec2f){b.x, a.y} : i % 5 == 1 ? (Vec2f){a.x, b.y} : b;
        float share, expected;
        segment_grid_cast(grid, a, b, &share);
        bool is_clear = segment_grid_cast(&all, a, b, &expected) < 0;
        assert_that(share == expected && segment_grid_is_clear(grid, a, b) == is_clear);
        assert_that(segment_grid_distance(grid, a, 1.5f) == segment_grid_distance(&all, a, 1.5f));
        assert_that(floor_plan_contains(&v.plan, a) == region_contains(&v.plan.walkable, a));
        clear += is_clear;
    }
    assert_in_range(clear, 500, 4500);
    arena_free(&v.arena);
    arena_free(&arena);
}

TEST(a_route_goes_round_walls_to_the_nearest_exit) {
    Venue v;
    create(&v, partition, "[[5.5, 0.5, 6.5, 1.5], [0.5, 8.5, 1.5, 9.5]]");
    // Exit 0 is nearer as the crow flies.
    Route route = router_route_to_exit(&v.router, venue_point(&v, 4, 5));
    assert_int_equal(route.exit, 1);
    assert_near(route.distance, 5, 1e-5);
    assert_at(&v, route.waypoint, 1, 9, 1e-5);

    PathField field;
    path_field_create(&field, &v.router, &v.arena);
    path_field_aim(&field, &v.router, venue_point(&v, 9, 1));
    route = router_route(&v.router, &field, venue_point(&v, 1, 1));
    double off = 0.34 * sqrt(0.5); // of the nodes from the wall's two corners
    assert_at(&v, route.waypoint, 5 - off, 8 + off, 1e-4);
    assert_at(&v, route.waypoint_from_goal, 5.1 + off, 8 + off, 1e-4);
    assert_near(route.distance, hypot(4 - off, 7 + off) + 0.1 + 2 * off + hypot(3.9 - off, 7 + off),
                3e-3);
    route = router_route(&v.router, &field, venue_point(&v, 6, 5));
    assert_near(route.distance, 5, 1e-5);
    assert_at(&v, route.waypoint_from_goal, 6, 5, 1e-5);
    arena_free(&v.arena);
}

TEST(a_route_avoids_a_gap_that_is_too_narrow) {
    for (int is_wide = 0; is_wide <= 1; is_wide++) {
        Venue v;
        create(&v,
               is_wide ? "[[0, 0, 5, 9], [6, 0, 9, 9], [5, 8, 6, 9], [5, 1, 6, 1.5]]"
                       : "[[0, 0, 5, 9], [6, 0, 9, 9], [5, 8, 6, 9], [5, 1, 6, 1.45]]",
               "[[7.5, 0.75, 8.5, 1.75]]");
        Vec2f start = venue_point(&v, 2, 1.25);
        assert_true(floor_plan_sees(&v.plan, start, v.router.nodes[0]));
        float distance = router_route_to_exit(&v.router, start).distance;
        assert_near(distance, is_wide ? 6 : 16, is_wide ? 1e-5 : 1);
        crowd_add(&v.crowd, venue_point(&v, 4.5, 0.3));
        venue_evacuate(&v, is_wide ? 4 : 16);
        arena_free(&v.arena);
    }
}

// The lists of candidates may not lack the node through which the shortest path goes.
static void assert_routes_are_shortest(const Venue *venue, const PathField *field, int count) {
    const Router *router = &venue->router;
    Rng rng = rng_stream(2, "points", 0);
    while (count > 0) {
        Vec2f start = random_point(venue, &rng);
        if (!router_has_room(router, start))
            continue;
        float least = INFINITY;
        for (int node = 0; node < router->node_count; node++)
            if (router_is_straight(router, start, router->nodes[node]))
                least = fminf(least, vec2f_length(vec2f_sub(router->nodes[node], start)) +
                                         field->distance[node]);
        assert_that(router_route(router, field, start).distance <= least + 0.1f);
        count--;
    }
}

TEST(a_corner_is_seen_from_the_far_end_of_a_long_passage) {
    Venue v;
    create(&v, "POLYGON ((0 0, 9 0, 9 3, 309 190, 309 191.2, 9 4.2, 9 9, 0 9, 0 0))",
           "[[0, 8, 1, 9]]");
    assert_near(router_route_to_exit(&v.router, venue_point(&v, 306, 188.7)).distance, 359.6, 0.5);
    assert_routes_are_shortest(&v, &v.router.to_exits, 200);
    arena_free(&v.arena);
}

TEST(the_table_of_a_small_graph_agrees_with_a_search) {
    Arena arena = {0};
    Venue v;
    create(&v, cluttered_hall(1, 14, 30, &arena), "[[0, 0, 1, 1]]");
    assert_routes_are_shortest(&v, &v.router.to_exits, 500);
    Router searching = v.router;
    assert_non_null(searching.table);
    searching.table = NULL;
    PathField looked_up, searched;
    path_field_create(&looked_up, &v.router, &arena);
    path_field_create(&searched, &searching, &arena);
    Rng rng = rng_stream(3, "points", 0);
    int bent = 0;
    for (int i = 0; i < 300; i++) {
        Vec2f goal = random_point(&v, &rng), start = random_point(&v, &rng);
        path_field_aim(&looked_up, &v.router, goal);
        path_field_aim(&searched, &searching, goal);
        Route a = router_route(&v.router, &looked_up, start);
        Route b = router_route(&searching, &searched, start);
        assert_that(a.distance == b.distance || fabsf(a.distance - b.distance) < 1e-4f);
        assert_memory_equal(&a.waypoint_from_goal, &b.waypoint_from_goal, sizeof(Vec2f));
        bent += isfinite(a.distance) && !router_is_straight(&v.router, start, goal);
    }
    assert_that(bent > 100);
    arena_free(&v.arena);
    arena_free(&arena);
}

TEST(an_exit_may_be_drawn_across_the_outline) {
    Venue v;
    create(&v, partition, "[[9.5, 4, 12, 6]]");
    assert_at(&v, v.router.nodes[0], 9.75, 5, 0.03);
    crowd_add(&v.crowd, venue_point(&v, 6, 1));
    venue_evacuate(&v, 5);
    arena_free(&v.arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(walls_block_sight_and_touching_counts),
        cmocka_unit_test(the_grid_answers_as_a_single_cell_does),
        cmocka_unit_test(a_route_goes_round_walls_to_the_nearest_exit),
        cmocka_unit_test(a_route_avoids_a_gap_that_is_too_narrow),
        cmocka_unit_test(a_corner_is_seen_from_the_far_end_of_a_long_passage),
        cmocka_unit_test(the_table_of_a_small_graph_agrees_with_a_search),
        cmocka_unit_test(an_exit_may_be_drawn_across_the_outline),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
