#include "studies/swarm/fast_marching.h"
#include "support/check.h"

static Arena arena;

// Over [-1, 1]², with `cells` cells to the unit.
static Field sample(int cells, double (*function)(Vec2d)) {
    Field field = {{-1, -1}, 1.0 / cells, 2 * cells + 1, 2 * cells + 1, NULL};
    field.values = ARENA_ARRAY(&arena, double, field_node_count(&field));
    assert_that(field.values);
    for (int i = 0; i < field_node_count(&field); i++)
        field.values[i] = function(field_node(&field, i / field.columns, i % field.columns));
    return field;
}

static void solve(const Field *cost, const Slopes *slopes, Field *potential) {
    FastMarching marching = fast_marching_create(field_node_count(cost), &arena);
    assert_false(arena.failed);
    fast_marching_start(&marching, cost, slopes, potential);
    while (marching.front_size > 0)
        assert_in_range(fast_marching_advance(&marching, cost, potential, 1000), 1, 1000);
}

// Marches from the exact values within 0.2 of the origin, and returns the greatest error.
static double marching_error(int cells, double (*cost_at)(Vec2d), double (*exact)(Vec2d),
                             const Slopes *slopes) {
    Field cost = sample(cells, cost_at), expected = sample(cells, exact);
    Field potential = sample(cells, exact), radius = sample(cells, vec2d_length);
    int nodes = field_node_count(&cost);
    for (int i = 0; i < nodes; i++)
        if (radius.values[i] > 0.2 + 1e-9)
            potential.values[i] = INFINITY;
    solve(&cost, slopes, &potential);
    double worst = 0;
    for (int i = 0; i < nodes; i++) {
        assert_that(isfinite(potential.values[i]));
        worst = fmax(worst, fabs(potential.values[i] - expected.values[i]));
    }
    return worst;
}

static void assert_first_order(double (*cost_at)(Vec2d), double (*exact)(Vec2d), double finest) {
    double previous = 0, error = 0;
    for (int cells = 20; cells <= 320; cells *= 2, previous = error) {
        error = marching_error(cells, cost_at, exact, NULL);
        print_message("# cell 1/%d: greatest error %.5f\n", cells, error);
        if (previous > 0)
            assert_near(previous / error, 2, 0.25);
    }
    assert_that(error < finest);
}

static double one(Vec2d at) {
    (void)at;
    return 1;
}

TEST(marching_converges_to_the_distance_on_a_uniform_field) {
    assert_first_order(one, vec2d_length, 0.003);
}

// A potential without circular symmetry, and the length of its gradient.
static double warped(Vec2d at) {
    return vec2d_length(at) + at.x * at.x;
}

static double warped_cost(Vec2d at) {
    double r = fmax(vec2d_length(at), 1e-9);
    return vec2d_length((Vec2d){at.x / r + 2 * at.x, at.y / r});
}

TEST(marching_converges_where_the_cost_varies) {
    assert_first_order(warped_cost, warped, 0.008);
}

// The steepest climb allowed, at an angle to the grid.
static double climb_x(Vec2d at) {
    (void)at;
    return 0.48;
}

static double climb_y(Vec2d at) {
    (void)at;
    return -0.14;
}

// The straight way to the origin, at the speed 1 − a·n.
static double time_on_incline(Vec2d at) {
    double r = vec2d_length(at);
    return r > 0 ? r / (1 + (climb_x(at) * at.x + climb_y(at) * at.y) / r) : 0;
}

TEST(marching_converges_on_an_incline) {
    double previous = 0, error = 0;
    for (int cells = 20; cells <= 160; cells *= 2, previous = error) {
        Slopes slopes = {sample(cells, climb_x), sample(cells, climb_y), .length_cost = 0};
        error = marching_error(cells, one, time_on_incline, &slopes);
        print_message("# incline, cell 1/%d: greatest error %.5f\n", cells, error);
        if (previous > 0)
            assert_near(previous / error, 2, 0.3);
    }
    assert_that(error < 0.008);
}

// A wall along x = 0.5 from the bottom edge up to y = 0.5.
static double walled(Vec2d at) {
    return fabs(at.x - 0.5) < 0.004 && at.y <= 0.5 ? 1e6 : 1;
}

static double origin_only(Vec2d at) {
    return vec2d_length(at) < 1e-9 ? 0 : INFINITY;
}

TEST(the_front_goes_round_a_wall) {
    Field cost = sample(200, walled), potential = sample(200, origin_only);
    solve(&cost, NULL, &potential);
    assert_near(field_at(&potential, (Vec2d){1, -0.7}), sqrt(0.5) + 1.3, 0.03);
}

static double plane(Vec2d at) {
    return 5 + 2 * at.x - 3 * at.y;
}

TEST(a_plane_is_sampled_differentiated_and_integrated_exactly) {
    Field field = sample(4, plane);
    Vec2d from = {-0.33, 0.41}, to = {0.27, -0.39};
    assert_near(field_at(&field, from), plane(from), 1e-12);
    assert_near(field_at(&field, (Vec2d){7, -9}), plane((Vec2d){1, -1}), 1e-12);
    assert_near(field_gradient(&field, from).x, 2, 1e-12);
    assert_near(field_gradient(&field, from).y, -3, 1e-12);
    assert_near(field_integral(&field, from, to), (plane(from) + plane(to)) / 2, 1e-12);
    assert_near(field_integral(&field, from, from), 0, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(marching_converges_to_the_distance_on_a_uniform_field),
        cmocka_unit_test(marching_converges_where_the_cost_varies),
        cmocka_unit_test(marching_converges_on_an_incline),
        cmocka_unit_test(the_front_goes_round_a_wall),
        cmocka_unit_test(a_plane_is_sampled_differentiated_and_integrated_exactly),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    arena_free(&arena);
    return failures;
}
