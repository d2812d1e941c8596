#include "studies/building/floor_plan/floor_plan.h"
#include "studies/building/floor_plan/wkt.h"
#include "support/check.h"

typedef bool Canonicalise(const char *text, Buffer *canonical, Error *error);

// The canonical text must also be its own canonical text.
static void assert_becomes(Canonicalise *canonicalise, const char *text, const char *expected) {
    Error error;
    Buffer once = {0}, twice = {0};
    assert_ok(canonicalise(text, &once, &error));
    assert_string_equal(buffer_text(&once), expected);
    assert_ok(canonicalise(expected, &twice, &error));
    assert_string_equal(buffer_text(&twice), expected);
    buffer_free(&once);
    buffer_free(&twice);
}

static void assert_plan(const char *text, const char *expected) {
    assert_becomes(wkt_canonicalise_plan, text, expected);
}

static void assert_text_refused(Canonicalise *canonicalise, const char *text, const char *message) {
    Error error;
    Buffer canonical = {0};
    assert_refused(canonicalise(text, &canonical, &error), message);
    assert_int_equal(error.kind, ERROR_INPUT);
    buffer_free(&canonical);
}

static void assert_plan_refused(const char *text, const char *message) {
    assert_text_refused(wkt_canonicalise_plan, text, message);
}

TEST(every_spelling_of_a_plan_gives_one_text) {
    const char *spellings[] = {
        "POLYGON ((9 5, 9 0, 0 0, 0 5, 9 5), (6 2, 5 2, 5 1, 6 2), (2 2, 1 2, 1 1, 2 2))",
        "\xef\xbb\xbfpolygon((0 0,9 0,9 5,0 5,0 0),\r\n\t(1 1,2 2,1 2,1 1),(5 1,6 2,5 2,5 1))\r\n",
        "SRID=25832;POLYGON Z ((0 0 3, 9 0 3, 9 5 3, 0 5 3, 0 0 3), (1 1 3, 2 2 3, 1 2 3, 1 1 3),"
        "(5 1 3, 6 2 3, 5 2 3, 5 1 3))",
        "GEOMETRYCOLLECTION (POLYGON EMPTY, GEOMETRYCOLLECTION (MULTIPOLYGON (((-0 -1e-9, 0.9e1 0,"
        "9 5, 0 5, -0 -1e-9), (1 1, 2 2, 1 2, 1 1), (5 1, 6 2, 5 2, 5 1)))))",
        // Repeated and nearly equal vertices, of which one pair makes a tiny loop.
        "POLYGON ((0 0, 0 0, 9 0, 9.000000002 0, 9 5, 9 5, 9.0004 4.9997, 0 5, 0 0, 0 0),"
        "(1 1, 2 2, 1 2, 1 1), (5 1, 6 2, 5 2, 5 1), (7 3, 7.00001 3, 7 3.00001, 7 3))",
    };
    for (int i = 0; i < COUNT_OF(spellings); i++)
        assert_plan(spellings[i], "POLYGON ((0 0, 9 0, 9 5, 0 5, 0 0), (1 1, 1 2, 2 2, 1 1), "
                                  "(5 1, 5 2, 6 2, 5 1))");
}

TEST(shapes_are_united_and_their_vertices_remain) {
    const char *spellings[] = {
        "MULTIPOLYGON (((0 0, 2 0, 2 2, 0 2, 0 0)), ((2 0, 5 0, 5 1, 2 1, 2 0)))",
        "LINEARRING (5 1, 5 0, 2 0, 2 1, 5 1)\nPOLYGON EMPTY\nPOLYGON ((0 0, 2 0, 2 2, 0 2, 0 "
        "0))\n",
        "[[0, 0, 2, 2],\n [5, 1, 2, 0]]",
    };
    for (int i = 0; i < COUNT_OF(spellings); i++)
        assert_plan(spellings[i], "POLYGON ((0 0, 2 0, 5 0, 5 1, 2 1, 2 2, 0 2, 0 0))");
    assert_plan("MULTIPOLYGON (((0 0, 3 0, 0 3, 0 0)), ((1 1, 4 2, 2 4, 1 1)))",
                "POLYGON ((0 0, 3 0, 1.75 1.25, 4 2, 2 4, 1.25 1.75, 0 3, 0 0))");
}

TEST(rounding_does_not_part_rooms_that_share_a_slanting_wall) {
    // The second room's corners lie on the line y = x / 3, and round to points above it.
    Error error;
    Arena arena = {0};
    FloorPlan plan;
    assert_ok(floor_plan_create(&plan,
                                "MULTIPOLYGON (((0 0, 9 0, 9 3, 0 0)), ((1.99996 0.66665333333,"
                                "4.99996 1.66665333333, 5 5, 2 5, 1.99996 0.66665333333)))",
                                "", "", &arena, &error));
    assert_int_equal(plan.walkable.ring_count, 1);
    assert_that(floor_plan_sees(&plan, floor_plan_from_user(&plan, (Vec2d){4, 0.5}),
                                floor_plan_from_user(&plan, (Vec2d){4, 4})));
    arena_free(&arena);
}

TEST(holes_may_overlap_each_other_and_the_outline) {
    assert_plan("POLYGON ((0 0, 6 0, 6 4, 0 4, 0 0), (2 0, 3 0, 3 1, 2 1, 2 0))",
                "POLYGON ((0 0, 2 0, 2 1, 3 1, 3 0, 6 0, 6 4, 0 4, 0 0))");
    assert_plan(
        "POLYGON ((0 0, 6 0, 6 6, 0 6, 0 0), (1 1, 3 1, 3 3, 1 3, 1 1),"
        "(2 2, 4 2, 4 4, 2 4, 2 2))",
        "POLYGON ((0 0, 6 0, 6 6, 0 6, 0 0), (1 1, 1 3, 2 3, 2 4, 4 4, 4 2, 3 2, 3 1, 1 1))");
}

TEST(pieces_that_collapse_into_lines_are_left_out) {
    // The first hole leaves a wedge beside it that is thinner than 0.1 mm.
    assert_plan("POLYGON ((0 0, 8 0, 8 4, 0 4, 0 0), (6 -1, 7.9999 -1, 8.0001 5, 6 5, 6 -1),"
                "(1 1, 2 1, 2 2, 1 1))",
                "POLYGON ((0 0, 6 0, 6 4, 0 4, 0 0), (1 1, 2 2, 2 1, 1 1))");
}

TEST(map_coordinates_keep_their_precision) {
    const char *text = "POLYGON ((395007.1234 5268029.5, 395017.1235 5268029.5, 395007.1234 "
                       "5268039.5, 395007.1234 5268029.5))";
    assert_plan(text, text);
    Error error;
    Arena arena = {0};
    FloorPlan plan;
    assert_ok(floor_plan_create(&plan, text, "", "", &arena, &error));
    assert_near(floor_plan_to_user(&plan, plan.walkable.edges[0].to).x, 395017.1235, 1e-6);
    assert_near(plan.walkable.area, 50.0005, 1e-4);
    assert_string_equal(floor_plan_describe(&plan, plan.walkable.bounds.low).text,
                        "(395007.12, 5268029.5)");
    arena_free(&arena);
}

TEST(areas_are_rectangles_or_wkt) {
    const char *rows = "[[4, 0, 5, 1.5], [0, 0, 1, 1]]";
    assert_becomes(wkt_canonicalise_exits, "[[5,1.5,4,0],[0,0,1.0,1]]", rows);
    assert_becomes(wkt_canonicalise_exits,
                   "multipolygon (((5 0, 4 0, 4 1.5, 5 1.5, 5 0)), ((0 0, 1 0, 1 1, 0 1, 0 0)))",
                   rows);
    assert_becomes(wkt_canonicalise_start_areas, rows, "[[0, 0, 1, 1], [4, 0, 5, 1.5]]");
    assert_becomes(wkt_canonicalise_exits, "POLYGON ((0 1, 1 0, 0 0, 0 1))",
                   "MULTIPOLYGON (((0 0, 1 0, 0 1, 0 0)))");
    assert_becomes(wkt_canonicalise_exits, "[]", "");
    assert_becomes(wkt_canonicalise_start_areas, "MULTIPOLYGON EMPTY", "");

    assert_text_refused(wkt_canonicalise_exits, "[[0, 0, 1]]", "[[left, bottom, right, top]]");
    assert_text_refused(wkt_canonicalise_exits, "[[0, 0, 1, 1], [3, 2, 3, 4]]",
                        "exit 2: the outline encloses no area at (3, 2)");
    assert_text_refused(wkt_canonicalise_exits, "LINESTRING (3 2, 3 4)",
                        "LINESTRING near (3, 2) has no area");
}

TEST(a_faulty_shape_is_refused_with_its_place) {
    assert_plan_refused("POLYGON ((0 0, 4 4, 4 0, 0 4, 0 0))",
                        "the outline crosses itself, or touches itself, at (2, 2)");
    assert_plan_refused("POLYGON ((0 0, 9 0, 9 9, 0 9, 0 0), (1 1, 2 2, 2 1, 1 2, 1 1))",
                        "a hole crosses itself, or touches itself, at (1.5, 1.5)");
    assert_plan_refused("POLYGON ((0 0, 9 0, 9 9, 0 9, 0 0), (11 1, 12 1, 12 2, 11 1))",
                        "a hole lies outside the outline, at (11, 1)");
    assert_plan_refused("POLYGON ((0 0, 9 0, 9 9, 0 9, 0 0), (1 1, 3 1, 3 1, 1 1))",
                        "at (1, 1); walls need a thickness");
    assert_plan_refused("POLYGON ((1 1, 2 1, 2 2, 1 1), (0 0, 9 0, 9 9, 0 9, 0 0))",
                        "leave nothing");
    assert_plan_refused("[[0, 0, 4, 4], [5, 1, 6, 2]]",
                        "falls into 2 separate parts; the smallest is at (5, 1)");
    assert_plan_refused(
        "GEOMETRYCOLLECTION (POLYGON ((0 0, 9 0, 9 9, 0 0)), LINESTRING (5 1, 5 3))",
        "near (5, 1) has no area; draw it as a POLYGON, and give walls a thickness");
    assert_plan_refused("POLYGON EMPTY", "no polygon");
    assert_plan_refused(" \n", "no polygon");
}

TEST(a_faulty_text_is_refused_with_its_place) {
    assert_plan_refused("POLYGON ((0 0, 4 0,\n  4 x, 0 0))", "line 2, column 3 ('4 x");
    assert_plan_refused("POLYGON ((0 0, 9 0, 9 9, 0 0),\n(5 1, 6 1, 6 2, 5 2))",
                        "line 2, column 1 ('(5 1, 6 1, 6 2, 5 2))'): a ring needs");
    assert_plan_refused("POLYGON ((0 0, 4 0, 4 4, 0 0)", "before its brackets are closed");
    assert_plan_refused("POLYGON ((0 0, 4 0, 4 4, 0 0)))", "column 31 (')'): this bracket");
    assert_plan_refused("POLYGON ((0 0, 4 0, 4 4, 0 0)) floor 2", "column 32 ('floor 2')");
    assert_plan_refused("POLYGONE ((0 0, 4 0, 4 4, 0 0))", "line 1, column 1 ('POLYGONE");
    assert_plan_refused("POLYGON ((0 0, 4 0, nan 4, 0 0))", "nan");
    assert_plan_refused("POLYGON ((0 0, 4 0, 1e300 4, 0 0))", "(1e+300, 4) is not a place");
}

TEST(other_units_and_excessive_sizes_are_refused) {
    assert_plan_refused("POLYGON ((0 0, 12000 0, 12000 8000, 0 8000, 0 0))",
                        "measures 12000 by 8000, from (0, 0) to (12000, 8000), and the limit is "
                        "2000 metres. It is probably in millimetres");
    assert_plan_refused("POLYGON ((7.15 51.24, 7.151 51.24, 7.151 51.241, 7.15 51.24))", "degrees");

    Buffer text = {0};
    buffer_append_text(&text, "POLYGON ((0 5");
    for (int i = 0; i < PLAN_MAX_VERTICES; i++)
        buffer_printf(&text, ", %de-2 0", i);
    buffer_append_text(&text, ", 0 5))");
    assert_plan_refused(buffer_text(&text), "50001 vertices are more than the limit of 50000");
    buffer_clear(&text);
    for (int i = 0; i < 1000; i++)
        buffer_append_text(&text, "GEOMETRYCOLLECTION (");
    assert_plan_refused(buffer_text(&text), "nested too deeply");
    buffer_free(&text);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_spelling_of_a_plan_gives_one_text),
        cmocka_unit_test(shapes_are_united_and_their_vertices_remain),
        cmocka_unit_test(rounding_does_not_part_rooms_that_share_a_slanting_wall),
        cmocka_unit_test(holes_may_overlap_each_other_and_the_outline),
        cmocka_unit_test(pieces_that_collapse_into_lines_are_left_out),
        cmocka_unit_test(map_coordinates_keep_their_precision),
        cmocka_unit_test(areas_are_rectangles_or_wkt),
        cmocka_unit_test(a_faulty_shape_is_refused_with_its_place),
        cmocka_unit_test(a_faulty_text_is_refused_with_its_place),
        cmocka_unit_test(other_units_and_excessive_sizes_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
