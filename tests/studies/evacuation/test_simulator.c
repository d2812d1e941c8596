// The world's rules and observations against plain C in double precision.
#include "studies/evacuation/fixtures.h"

#include <complex.h>

#include "studies/evacuation/observe/observation.h"
#include "studies/evacuation/sim/simulator.h"

enum { MAX_CROWD = 400 };

static double complex of(Vec2f point) {
    return point.x + I * (double)point.y;
}

static double complex facing(const Pedestrian *one) {
    double complex to_exit = -I - of(one->position);
    return one->status == EXITING ? to_exit / cabs(to_exit) : of(one->heading);
}

// False if a neighbour is too near the radius, or the sum too short, for float32 to be sure.
static bool plain_vicsek(const Pedestrian *all, int count, int i, double complex *direction) {
    double complex sum = 0;
    for (int j = 0; j < count; j++) {
        double distance = distance_between(all[i].position, all[j].position);
        if (fabs(distance - 0.1) < 1e-6)
            return false;
        sum += all[j].status != ESCAPED && distance < 0.1 ? facing(&all[j]) : 0;
    }
    *direction = sum / cabs(sum);
    return cabs(sum) > 0.1;
}

static double mirrored(double x) {
    return fabs(x) > 1 ? copysign(2, x) - x : x;
}

static void check_move(const EvacuationConfig *config, const Pedestrian *before, int i, double turn,
                       double complex lead, const Pedestrian *after) {
    double complex direction, from = of(before[i].position);
    if (!plain_vicsek(before, (int)config->pedestrians, i, &direction))
        return;
    direction *= cexp(I * turn);
    if (before[i].status == FOLLOWER)
        direction = config->enslaving * lead + (1 - config->enslaving) * direction;
    if (before[i].status == EXITING)
        direction = facing(&before[i]) * fmin(1, cabs(-I - from) / 0.01);
    if (config->unit_blend && before[i].status == FOLLOWER)
        direction /= cabs(direction);
    double complex to = before[i].status == ESCAPED ? -I : from + 0.01 * direction;
    assert_at(after->position, mirrored(creal(to)), mirrored(cimag(to)), 1e-6);
    if (after->status != ESCAPED && cabs(direction) > 0.1 && fabs(fabs(creal(to)) - 1) > 1e-6 &&
        fabs(fabs(cimag(to)) - 1) > 1e-6)
        assert_at(after->heading,
                  creal(direction) / cabs(direction) * (fabs(creal(to)) > 1 ? -1 : 1),
                  cimag(direction) / cabs(direction) * (fabs(cimag(to)) > 1 ? -1 : 1), 1e-4);
}

static void check_status(const Pedestrian *one, Vec2f leader) {
    double exit = cabs(-I - of(one->position)), led = distance_between(one->position, leader);
    if (fabs(exit - 0.01) > 1e-6 && fabs(exit - 0.4) > 1e-6 && fabs(led - 0.2) > 1e-6)
        assert_int_equal(one->status, exit < 0.01  ? ESCAPED
                                      : exit < 0.4 ? EXITING
                                      : led < 0.2  ? FOLLOWER
                                                   : FREE);
}

static void check_step(Simulator *simulator, const float *action) {
    static Pedestrian before[MAX_CROWD], after[MAX_CROWD];
    double turns[MAX_CROWD] = {0};
    int count = simulator->state.pedestrians, found_exit = 0, escaped = 0;
    double complex lead = of((Vec2f){action[0], action[1]});
    lead /= cabs(lead);
    double complex goal = of(simulator->state.leaders[0]) + 0.01 * lead;
    simulator_list(simulator, before);
    simulator_prepare(simulator);
    for (int slot = 0; slot < simulator->crowd.count; slot++)
        turns[simulator->crowd.id[slot]] = simulator->turn[slot];
    StepOutcome outcome = simulator_advance(simulator, action);
    simulator_list(simulator, after);
    for (int i = 0; i < count; i++) {
        assert_near(turns[i], 0, simulator->config->noise / 2);
        check_move(simulator->config, before, i, turns[i], lead, &after[i]);
        check_status(&after[i], simulator->state.leaders[0]);
        found_exit += before[i].status < EXITING && after[i].status == EXITING;
        escaped += after[i].status == ESCAPED;
    }
    bool stopped = cabs(goal - of(simulator->state.leaders[0])) > 0.005;
    assert_that(stopped ? fmax(fabs(creal(goal)), fabs(cimag(goal))) > 1 - 1e-6
                        : room_contains(simulator->room, simulator->state.leaders[0]));
    double tau = 1 - simulator->state.step / (200.0 * count);
    assert_near(outcome.reward, -1 - 5 * stopped + found_exit * (15 + 10 * tau), 1e-9);
    assert_int_equal(outcome.score, escaped);
    assert_int_equal(outcome.terminated, escaped == count);
}

TEST(every_step_follows_the_rules) {
    const char *settings[] = {"pedestrians=1", "pedestrians=17\nenslaving=0.3\nnoise=2", "",
                              "enslaving=0.5\nunit_blend=true\nfirst_headings=angle",
                              "pedestrians=200\nmax_steps=300"};
    for (int i = 0; i < COUNT_OF(settings); i++) {
        Arena arena = {0};
        Simulator *simulator = &episode_of(settings[i], &arena)->simulator;
        Rng rng = rng_stream(7, "actions", (uint64_t)i);
        for (double angle = 0; !simulator_is_over(simulator); angle += rng_between(&rng, -0.3, 0.3))
            check_step(simulator, (float[]){(float)cos(angle), (float)sin(angle)});
        arena_free(&arena);
    }
}

TEST(cells_find_the_same_neighbours_as_all_pairs) {
    const char *settings[] = {"pedestrians=400", "pedestrians=399\nroom_width=9\n" PARTITION,
                              "pedestrians=300\nneighbour_radius=0.9",
                              "pedestrians=400\nroom_width=0.05\nroom_height=30"};
    for (int i = 0; i < COUNT_OF(settings); i++) {
        Arena arena = {0};
        Simulator *simulator = &episode_of(settings[i], &arena)->simulator;
        const VicsekKernels *kernels = SIMD_SELECT(vicsek_kernels);
        for (int step = 0; step < 20; step++) {
            float by_cells[MAX_CROWD];
            simulator_prepare(simulator);
            size_t bytes = sizeof(float) * (size_t)simulator->crowd.count;
            assert_that(simulator->crowd.count > CELLS_FROM_CROWD);
            kernels->find_near_walls(simulator);
            kernels->sum_headings(simulator, true);
            memcpy(by_cells, simulator->sum_x, bytes);
            kernels->sum_headings(simulator, false);
            assert_memory_equal(by_cells, simulator->sum_x, bytes);
            simulator_advance(simulator, (float[]){0, 1});
        }
        arena_free(&arena);
    }
}

TEST(a_pedestrian_follows_the_nearest_leader) {
    Arena arena = {0};
    Simulator *simulator =
        &episode_of("pedestrians=2\nleaders=2\nleader_starts=[[0, 0], [0.25, 0]]", &arena)
             ->simulator;
    place(simulator, 0, (Vec2f){0.1f, 0}, (Vec2f){1, 0});
    place(simulator, 1, (Vec2f){0.15f, 0}, (Vec2f){1, 0});
    simulator_step(simulator, (float[]){0, 1, 0, -1});
    assert_at(list_of(simulator, &arena)[0].position, 0.1, 0.01, 1e-6);
    assert_at(list_of(simulator, &arena)[1].position, 0.15, -0.01, 1e-6);
    arena_free(&arena);
}

TEST(the_optional_rewards_are_paid) {
    Arena arena = {0};
    Simulator *simulator =
        &episode_of("pedestrians=2\nnoise=0\nfollower_reward=true\nmax_steps=10\n"
                    "distance_penalty=3\nbonus_decay=max_steps",
                    &arena)
             ->simulator;
    place(simulator, 0, (Vec2f){0, 0.215f}, (Vec2f){0, -1});
    place(simulator, 1, (Vec2f){0, -0.595f}, (Vec2f){0, -1});
    assert_near(simulator_step(simulator, (float[]){0, 1}).reward,
                -1 + (10 + 5 * 0.9) + (15 + 10 * 0.9) - 3 * (1.205 + 0.395) / 2, 1e-5);
    arena_free(&arena);
}

// A leader that pushes against a wall stands still, while its follower walks out of its reach and
// back again.
TEST(with_a_refund_losing_and_regaining_a_follower_earns_nothing) {
    for (int refund = 0; refund < 2; refund++) {
        Arena arena = {0};
        const char *settings = arena_printf(
            &arena,
            "pedestrians=1\nnoise=0\nstep_charge=0\nwall_charge=0\nfollower_reward=true\n"
            "follower_time_bonus=0\nleader_starts=[[0.995, 0]]\nfollower_refund=%d",
            refund);
        Simulator *simulator = &episode_of(settings, &arena)->simulator;
        place(simulator, 0, (Vec2f){0.9f, 0.175f}, (Vec2f){0, 1});
        double lost = simulator_step(simulator, (float[]){0.6f, 0.8f}).reward;
        assert_int_equal(simulator->state.counts[FREE], 1);
        assert_near(lost, refund ? -10 : 0, 0);
        simulator->crowd.heading_x[0] = 0;
        simulator->crowd.heading_y[0] = -1;
        assert_near(simulator_step(simulator, (float[]){1, 0}).reward, 10, 0);
        arena_free(&arena);
    }
}

static float *observe(const Simulator *simulator, int leader, Arena *arena) {
    Observer observer = observer_create(simulator->room, arena);
    float *observation = ARENA_ARRAY(arena, float, leader_observation_size(simulator->config));
    assert_that(!arena->failed);
    for (int i = 0; i <= leader; i++)
        leader_observe(&observer, simulator, i, observation);
    return observation;
}

static double complex plain_pull(double complex d, double alpha) {
    return alpha * d / pow(cabs(d) + 1e-8, alpha + 2);
}

TEST(gravity_sums_the_pulls) {
    for (int tenths = 0; tenths <= 60; tenths += 15) {
        Arena arena = {0};
        double alpha = tenths / 10.0;
        Simulator *simulator =
            &episode_of(arena_printf(&arena, "alpha=%g", alpha), &arena)->simulator;
        for (int step = 0; step < 60; step++)
            simulator_step(simulator, (float[]){1, 0.3f});
        const Pedestrian *all = list_of(simulator, &arena);
        double complex leader = of(simulator->state.leaders[0]), crowd = 0, exit = 0;
        for (const Pedestrian *one = all; one < all + 60; one++) {
            crowd += one->status == FREE ? plain_pull(of(one->position) - leader, alpha) : 0;
            exit += one->status == FOLLOWER ? plain_pull(-I - leader, alpha) : 0;
        }
        const Vec2f *seen = (const Vec2f *)observe(simulator, 0, &arena);
        assert_that(simulator->state.counts[FOLLOWER] > 0);
        assert_at(seen[0], creal(leader), cimag(leader), 0);
        assert_at(seen[1], creal(exit), cimag(exit), 1e-4 * cabs(exit));
        assert_at(seen[2], creal(crowd), cimag(crowd), 1e-4 * cabs(crowd));
        arena_free(&arena);
    }
}

TEST(a_pull_power_changes_the_lengths_of_the_pulls_and_keeps_their_directions) {
    Arena arena = {0};
    const Vec2f *plain =
        (const Vec2f *)observe(&episode_of("pedestrians=200", &arena)->simulator, 0, &arena);
    const Vec2f *seen = (const Vec2f *)observe(
        &episode_of("pedestrians=200\npull_power=0.5", &arena)->simulator, 0, &arena);
    for (int i = 1; i <= 2; i++) {
        double root = sqrt(cabs(of(plain[i])));
        assert_that(root > 1.2);
        assert_at(seen[i], plain[i].x / root, plain[i].y / root, 1e-5);
    }
    // Without followers, the exit's pull stays zero.
    Simulator *alone = &episode_of("pull_power=0\nleader_radius=0", &arena)->simulator;
    seen = (const Vec2f *)observe(alone, 0, &arena);
    assert_at(seen[1], 0, 0, 0);
    assert_near(vec2f_length(seen[2]), 1, 1e-6);
    arena_free(&arena);
}

TEST(no_force_is_ever_infinite) {
    Arena arena = {0};
    Simulator *simulator =
        &episode_of("alpha=100\nexit_radius=0.02\nleader_starts=[[0, -1]]", &arena)->simulator;
    place(simulator, 0, (Vec2f){0, -0.9f}, (Vec2f){1, 0});
    assert_near(observe(simulator, 0, &arena)[3], 0, 0);
    simulator->state.leaders[0].x = 1e-7f;
    const float *seen = observe(simulator, 0, &arena);
    assert_that(seen[2] < 0);
    for (int i = 0; i < GRAVITY_SIZE; i++)
        assert_near(seen[i], 0, 1e28);
    arena_free(&arena);
}

TEST(tokens_list_everyone_by_id) {
    Arena arena = {0};
    Simulator *simulator = &episode_of("architecture=deep_sets\npedestrians=2\nnoise=0\n"
                                       "scale_offsets=false\nexit_token=exiting",
                                       &arena)
                                ->simulator;
    place(simulator, 0, (Vec2f){0, -0.995f}, (Vec2f){0, -1});
    place(simulator, 1, (Vec2f){0.5f, 0.5f}, (Vec2f){1, 0});
    simulator_step(simulator, (float[]){1, 0});
    const float expected[4][TOKEN_SIZE] = {{0.01f, 0, 0, 0, 0, 0},
                                           {-0.01f, -1, 0, 1, 0, 0},
                                           {-0.01f, -1, 1, 0, 0, 0},
                                           {0.5f, 0.5f, 0, 0, 0, 1}};
    const float *seen = observe(simulator, 0, &arena);
    for (int i = 0; i < 4 * TOKEN_SIZE; i++)
        assert_near(seen[i], expected[i / TOKEN_SIZE][i % TOKEN_SIZE], 1e-6);
    arena_free(&arena);
}

static void assert_values(const float *seen, const float *expected, int count, double tolerance) {
    for (int i = 0; i < count; i++)
        assert_near(seen[i], expected[i], tolerance);
}

#define LISTED "architecture=deep_sets\nscale_offsets=false\nobserved_pedestrians=2\n"

TEST(entries_beyond_a_small_crowd_show_the_escaped) {
    Arena arena = {0};
    Simulator *simulator = &episode_of(LISTED "pedestrians=1", &arena)->simulator;
    place(simulator, 0, (Vec2f){0.5f, 0.5f}, (Vec2f){1, 0});
    const float expected[] = {0.5f, 0.5f, 0, 0, 0, 1, 0, -1, 1, 0, 0, 0};
    assert_int_equal(leader_observation_size(simulator->config), 4 * TOKEN_SIZE);
    assert_values(observe(simulator, 0, &arena) + 2 * TOKEN_SIZE, expected, COUNT_OF(expected), 0);
    arena_free(&arena);
}

// The even ids share the first entry, and the odd ones the second.
TEST(an_entry_of_a_large_crowd_shows_the_nearest_who_is_free) {
    Arena arena = {0};
    Simulator *simulator = &episode_of(LISTED "pedestrians=6", &arena)->simulator;
    const Vec2f places[] = {{0.1f, 0}, {0, -0.7f}, {0.9f, 0}, {0, 0.1f}, {0.5f, 0}, {0, -0.8f}};
    for (int i = 0; i < COUNT_OF(places); i++)
        place(simulator, i, places[i], (Vec2f){1, 0});
    const float expected[] = {0.5f, 0, 0, 0, 0, 1, 0, 0.1f, 0, 0, 1, 0};
    assert_values(observe(simulator, 0, &arena) + 2 * TOKEN_SIZE, expected, COUNT_OF(expected), 0);
    arena_free(&arena);
}

// Two walk side by side towards the leader, a third crosses their path, and a fourth follows.
static Simulator *small_flocks(const char *settings, Arena *arena) {
    Simulator *simulator =
        &episode_of(arena_printf(arena, "architecture=flocks\npedestrians=4\n%s", settings), arena)
             ->simulator;
    place(simulator, 0, (Vec2f){0.8f, 0.02f}, (Vec2f){-1, 0});
    place(simulator, 1, (Vec2f){0.8f, 0.06f}, (Vec2f){0, 1});
    place(simulator, 2, (Vec2f){0.8f, -0.02f}, (Vec2f){-1, 0});
    place(simulator, 3, (Vec2f){0, 0.1f}, (Vec2f){1, 0});
    return simulator;
}

TEST(those_who_walk_together_are_one_flock) {
    Arena arena = {0};
    const float *seen = observe(small_flocks("", &arena), 0, &arena);
    const float *way_out = seen + FLOCK_TOKEN_SIZE, *pair = way_out + FLOCK_TOKEN_SIZE;
    assert_values(way_out, (float[]){0, -1, 1.1f - 1}, 3, 1e-6);
    // They meet when each side has walked 0.3, as the leader reaches 0.2. The pair passes the exit
    // at a distance of 1, after 0.8.
    const float expected[FLOCK_TOKEN_SIZE] = {[FLOCK_DIRECTION_X] = 1,
                                              [FLOCK_CATCH_TIME] = 0.3f - 1,
                                              [FLOCK_ROOT_CATCH_TIME] = 2 * (sqrtf(0.3f) - 1),
                                              [FLOCK_CATCH_X] = 0.5f,
                                              [FLOCK_CATCH_TO_EXIT] = hypotf(0.5f, 1) - 1,
                                              [FLOCK_OFFSET_X] = 0.8f,
                                              [FLOCK_HEADING_X] = -1,
                                              [FLOCK_SIZE] = 0.4f,
                                              [FLOCK_CLOSEST_TIME] = 0.8f - 1};
    assert_values(pair, expected, FLOCK_TOKEN_SIZE, 1e-5);
    assert_near(pair[FLOCK_TOKEN_SIZE + FLOCK_HEADING_Y], 1, 0);
    for (int i = 4 * FLOCK_TOKEN_SIZE; i < FLOCKS_OBSERVATION_SIZE; i++)
        assert_near(seen[i], 0, 0);

    // A wall between the two parts them.
    seen = observe(small_flocks("walls=[[0.6, 0, 1, 0]]", &arena), 0, &arena);
    assert_near(seen[2 * FLOCK_TOKEN_SIZE + FLOCK_SIZE], 0, 1e-6);
    assert_near(seen[4 * FLOCK_TOKEN_SIZE + FLOCK_OFFSET_Y], -0.02, 1e-6);
    arena_free(&arena);
}

TEST(without_headings_flocks_depend_on_positions_and_statuses_alone) {
    Arena arena = {0};
    const float *all =
        observe(small_flocks("observe_headings=false", &arena), 0, &arena) + 2 * FLOCK_TOKEN_SIZE;
    assert_near(all[FLOCK_SIZE], 0.4 * log2(3), 1e-5);
    assert_near(all[FLOCK_CATCH_TIME], hypot(0.8, 0.02) - 0.2 - 1, 1e-5);

    for (int sees = 0; sees < 2; sees++) {
        Simulator *simulator =
            &episode_of(arena_printf(&arena, "architecture=flocks\nobserve_headings=%d", sees),
                        &arena)
                 ->simulator;
        for (int step = 0; step < 60; step++)
            simulator_step(simulator, (float[]){1, 0.3f});
        const float *before = observe(simulator, 0, &arena);
        simulator->state.leader_headings[0] = (Vec2f){0, 1};
        simulator->state.step = 0;
        for (int slot = 0; slot < simulator->crowd.count; slot++)
            simulator->crowd.heading_x[slot] *= -1;
        const float *after = observe(simulator, 0, &arena);
        int changes = 0;
        for (int i = 0; i < FLOCKS_OBSERVATION_SIZE; i++)
            changes += before[i] != after[i];
        assert_int_equal(changes > 0, sees);
    }
    arena_free(&arena);
}

TEST(a_crowd_of_too_many_flocks_fills_every_token) {
    Arena arena = {0};
    const float *seen =
        observe(&episode_of("architecture=flocks\npedestrians=500\nleaders=2\n" PARTITION, &arena)
                     ->simulator,
                1, &arena);
    for (int token = 2; token < 2 + MAX_FLOCKS; token++) {
        const float *flock = seen + token * FLOCK_TOKEN_SIZE;
        assert_near(hypotf(flock[FLOCK_HEADING_X], flock[FLOCK_HEADING_Y]), 1, 1e-5);
        for (int i = 0; i < FLOCK_TOKEN_SIZE; i++)
            assert_near(flock[i], 0, 8);
    }
    arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_step_follows_the_rules),
        cmocka_unit_test(cells_find_the_same_neighbours_as_all_pairs),
        cmocka_unit_test(a_pedestrian_follows_the_nearest_leader),
        cmocka_unit_test(the_optional_rewards_are_paid),
        cmocka_unit_test(with_a_refund_losing_and_regaining_a_follower_earns_nothing),
        cmocka_unit_test(gravity_sums_the_pulls),
        cmocka_unit_test(a_pull_power_changes_the_lengths_of_the_pulls_and_keeps_their_directions),
        cmocka_unit_test(no_force_is_ever_infinite),
        cmocka_unit_test(tokens_list_everyone_by_id),
        cmocka_unit_test(entries_beyond_a_small_crowd_show_the_escaped),
        cmocka_unit_test(an_entry_of_a_large_crowd_shows_the_nearest_who_is_free),
        cmocka_unit_test(those_who_walk_together_are_one_flock),
        cmocka_unit_test(without_headings_flocks_depend_on_positions_and_statuses_alone),
        cmocka_unit_test(a_crowd_of_too_many_flocks_fills_every_token)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
