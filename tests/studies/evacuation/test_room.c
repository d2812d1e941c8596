// Walls, exits and start areas.
#include "studies/evacuation/fixtures.h"

#include "studies/evacuation/advice.h"
#include "studies/evacuation/observe/observation.h"

static double turn_of(Vec2f a, Vec2f b, Vec2f c) {
    return ((double)b.x - a.x) * ((double)c.y - a.y) - ((double)b.y - a.y) * ((double)c.x - a.x);
}

static void assert_no_crossing(const EvacuationConfig *config, Vec2f from, Vec2f to) {
    assert_that(fabsf(to.x) <= config->room_width / 2 && fabsf(to.y) <= config->room_height / 2);
    for (int i = 0; i < config->walls.count; i++) {
        const double *ends = config->walls.values + 4 * i;
        Vec2f a = {(float)ends[0], (float)ends[1]}, b = {(float)ends[2], (float)ends[3]};
        if (turn_of(a, b, from) * turn_of(a, b, to) <= 0 &&
            turn_of(from, to, a) * turn_of(from, to, b) < 0)
            FAIL("(%.9g, %.9g) to (%.9g, %.9g) crosses wall %d", from.x, from.y, to.x, to.y, i);
    }
}

// Walls on a grid of eighths meet in corners and T's, at right and sharp angles.
static const char *random_room(Rng *rng, const char *leader, Arena *arena) {
    Buffer text = {0};
    buffer_printf(&text, "%s\nleaders=2\nleader_starts=[[0.03, 0.07], [-0.41, 0.52]]\nspeed=%g\n",
                  leader, rng_between(rng, 0.01, 0.08));
    buffer_printf(&text, "max_steps=400\nexits=[[0.06, -1], [1, 0.57]]\nwalls=[");
    for (int wall = 0, walls = 2 + (int)rng_below(rng, 7); wall < walls; wall++) {
        buffer_append_text(&text, wall > 0 ? ", [" : "[");
        for (int i = 0; i < 4; i++)
            buffer_printf(&text, "%g%s", rng_below(rng, 9) / 4.0 - 1, i < 3 ? ", " : "]");
    }
    buffer_append_text(&text, "]");
    const char *settings = arena_copy_text(arena, buffer_text(&text));
    buffer_free(&text);
    return settings;
}

static void play_without_crossing(EvalEpisode *evaluation, Arena *arena) {
    Error error;
    const Simulator *simulator = &evaluation->simulator;
    Pedestrian *before = list_of(simulator, arena), *after = list_of(simulator, arena);
    while (!simulator_is_over(simulator)) {
        SimulatorState earlier = simulator->state;
        simulator_list(simulator, before);
        assert_ok(eval_episode_step(evaluation, &error));
        simulator_list(simulator, after);
        for (int i = 0; i < earlier.pedestrians; i++)
            assert_no_crossing(simulator->config, before[i].position, after[i].position);
        for (int i = 0; i < simulator->leader_count; i++)
            assert_no_crossing(simulator->config, earlier.leaders[i], simulator->state.leaders[i]);
    }
}

TEST(nobody_ever_crosses_a_wall) {
    const char *leaders[] = {"leader=intercept", "leader=sweep", "leader=random\npedestrians=150"};
    Rng rng = rng_stream(1, "rooms", 0);
    for (int rooms = 0; rooms < 90;) {
        Error error;
        Arena arena = {0};
        const char *settings = random_room(&rng, leaders[rooms % COUNT_OF(leaders)], &arena);
        if (config_from_settings(&evacuation_study, settings, &arena, &error)) {
            play_without_crossing(episode_of(settings, &arena), &arena);
            rooms++;
        }
        arena_free(&arena);
    }
}

TEST(a_pedestrian_is_mirrored_by_a_slanted_wall) {
    Arena arena = {0};
    Simulator *simulator =
        &episode_of("leader=none\npedestrians=1\nnoise=0\nwalls=[[0, 0, 0.8, 0.8]]", &arena)
             ->simulator;
    place(simulator, 0, (Vec2f){0.496f, 0.5f}, (Vec2f){1, 0});
    simulator_step(simulator, NULL);
    assert_at(list_of(simulator, &arena)->position, 0.5, 0.506, 1e-6);
    assert_at(list_of(simulator, &arena)->heading, 0, 1, 1e-6);
    arena_free(&arena);
}

TEST(walls_block_sight) {
    Arena arena = {0};
    Simulator *simulator = &episode_of(PARTITION "pedestrians=4\nnoise=0\nexits=[[-0.7, 0]]\n"
                                                 "leader_starts=[[0, 0.195]]",
                                       &arena)
                                ->simulator;
    place(simulator, 0, (Vec2f){0, 0.25f}, (Vec2f){1, 0});
    place(simulator, 1, (Vec2f){-0.7f, 0.25f}, (Vec2f){1, 0});
    place(simulator, 2, (Vec2f){0.4f, 0.23f}, (Vec2f){0, 1});
    place(simulator, 3, (Vec2f){0.4f, 0.17f}, (Vec2f){1, 0});
    assert_near(simulator_step(simulator, (float[]){0, 1}).reward, -6, 0);
    assert_at(simulator->state.leaders[0], 0, 0.195, 1e-6);
    assert_int_equal(simulator->state.counts[FREE], 4);
    assert_at(list_of(simulator, &arena)[2].heading, 0, 1, 1e-6);
    arena_free(&arena);
}

TEST(forces_go_by_walking_distance) {
    Error error;
    Arena arena = {0};
    Simulator *simulator =
        &episode_of(PARTITION "pedestrians=1\nspeed=0.0001\nleader_starts=[[-0.5, 0.7]]", &arena)
             ->simulator;
    place(simulator, 0, (Vec2f){-0.5f, -0.3f}, (Vec2f){1, 0});
    Observer observer = observer_create(simulator->room, &arena);
    assert_ok(arena_check(&arena, &error));
    float seen[GRAVITY_SIZE];
    leader_observe(&observer, simulator, 0, seen);
    double leg = hypot(1, 0.5), pull = 1 / (4 * leg * leg);
    assert_near(observer.paths.views[0].exits.length[0], leg + hypot(0.5, 1.2), 0.003);
    assert_at(((Vec2f){seen[4], seen[5]}), pull / leg, -0.5 * pull / leg, 0.001);
    arena_free(&arena);
}

TEST(a_path_winds_round_several_walls) {
    Arena arena = {0};
    const Room *room =
        &episode_of("walls=[[-1, 0.5, 0.5, 0.5], [1, 0, -0.5, 0], [-1, -0.5, 0.5, -0.5]]"
                    "\nleader=none\nspeed=0.0001",
                    &arena)
             ->room;
    assert_near(vec2f_length(path_vector_to(room, &room->from_exit[0], (Vec2f){0, 1})),
                2 * hypot(0.5, 0.5) + 2 * hypot(1, 0.5), 0.006);
    arena_free(&arena);
}

TEST(the_crowd_starts_evenly_over_the_start_areas) {
    Arena arena = {0};
    const Pedestrians *crowd =
        &episode_of("leader=none\npedestrians=4000\nstart_areas=[[-1, 0, 0, 1], [0.5, 0, 1, 0.5]]",
                    &arena)
             ->simulator.crowd;
    int in_first = 0;
    for (int i = 0; i < crowd->count; i++) {
        in_first += crowd->x[i] <= 0;
        assert_that(crowd->y[i] >= 0 &&
                    (crowd->x[i] <= 0 || (crowd->x[i] >= 0.5f && crowd->y[i] <= 0.5f)));
    }
    assert_near(in_first, 3200, 4 * sqrt(4000 * 0.8 * 0.2));
    arena_free(&arena);
}

#define SQUARE(a, b)                                                                               \
    "walls=[[" a "," a "," b "," a "], [" b "," a "," b "," b "], [" b "," b "," a "," b "], [" a  \
    "," b "," a "," a "]]\n"
#define PILLAR SQUARE("0.2", "0.6")

TEST(nobody_starts_in_a_pillar_or_gets_into_one) {
    const struct {
        const char *settings;
        float low, high; // of the pillar, on both axes
    } cases[] = {{PILLAR, 0.2f, 0.6f},
                 {PILLAR "start_areas=[[-1, -1, 1, 1]]", 0.2f, 0.6f},
                 {SQUARE("-0.3", "0.3"), -0.3f, 0.3f},
                 {SQUARE("0", "0.4"), 0, 0.4f},
                 {"walls=[[0.7, 1, 0.7, 0.7], [0.7, 0.7, 1, 0.7]]", 0.7f, 1}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Arena arena = {0};
        const char *crowd = "leader=intercept\npedestrians=1000\nmax_steps=20\n";
        EvalEpisode *evaluation =
            episode_of(arena_printf(&arena, "%s%s", crowd, cases[i].settings), &arena);
        const Pedestrian *list = list_of(&evaluation->simulator, &arena);
        int on_left = 0;
        for (int id = 0; id <= 1000; id++) {
            Vec2f at = id < 1000 ? list[id].position : evaluation->simulator.state.leaders[0];
            assert_that(MIN(at.x, at.y) < cases[i].low || MAX(at.x, at.y) > cases[i].high);
            on_left += at.x < -0.3f;
        }
        double side = cases[i].high - cases[i].low;
        assert_near(on_left, 1000 * 1.4 / (4 - side * side), 60);
        play_without_crossing(evaluation, &arena);
        arena_free(&arena);
    }
}

TEST(a_default_that_does_not_suit_the_room_earns_a_note) {
#define HALL "room_width=20\nroom_height=12\n"
#define SCALED "speed=0.08\nneighbour_radius=0.8\nleader_radius=1.6\nexit_radius=3\n"
    const struct {
        const char *settings, *note;
        int lines;
    } cases[] = {{"", "", 0},
                 {PILLAR, "", 0},
                 {"room_width=4\npedestrians=2", "", 0},
                 {HALL SCALED "exits=[[0, -6]]", "", 0},
                 {HALL SCALED, "set 'exits' to [[0, -6]]", 1},
                 {HALL, "by 7.7: 'speed', 'neighbour_radius', 'leader_radius', 'exit_radius'\n", 4},
                 {HALL, "takes about 60000; raise 'max_steps'", 4},
                 {HALL, "takes 2332; raise 'gamma'", 4},
                 {HALL "leader=planner", "raise 'planner_horizon'", 4},
                 {HALL SCALED "leader=sweep", ": 'sweep_spacing', 'sweep_margin'\n", 2},
                 {HALL "leader=none\npedestrians=3600", "takes about 2332; raise 'max_steps'", 2},
                 {"room_width=0.5\nroom_height=0.5\nexits=[[0, -0.25]]", "by 0.25: 'speed'", 1},
                 {"max_steps=30001", "after step 30000", 1},
                 {SQUARE("-0.2", "0.2"), "leaders start at (0, -0.25)", 1},
                 {SQUARE("0.1", "0.9"), "walls enclose about 1", 1}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Arena arena = {0};
        Buffer notes = {0};
        room_advise(episode_of(cases[i].settings, &arena)->room.config, &notes);
        int lines = 0;
        for (size_t at = 0; at < notes.size; at++)
            lines += notes.data[at] == '\n';
        if (lines != cases[i].lines || !strstr(buffer_text(&notes), cases[i].note))
            FAIL("'%s' gives '%s'", cases[i].settings, buffer_text(&notes));
        buffer_free(&notes);
        arena_free(&arena);
    }
}

TEST(a_room_that_cannot_work_is_refused) {
    const char *cases[][2] = {
        {"exits=[]", "no exit"},
        {"room_height=1", "row 1 of 'exits' has the point (0, -1) outside"},
        {"walls=[[0, 0.5, 2, 0.5]]", "row 1 of 'walls'"},
        {"walls=[[0.5, 0.5, 0.5, 0.5]]", "shorter"},
        {"walls=[[-1, 0.5, 1, 0.5]]", "off from every exit"},
        {"walls=[[-1, -0.5, 1, -0.5]]", "'leader_starts', (0, 0), is sealed"},
        {PILLAR "start_areas=[[0.3, 0.3, 0.5, 0.5]]", "next to no floor"},
        {PILLAR "leader_starts=[[0.4, 0.4]]", "is sealed off"},
        {"walls=[[-1, 0.5, 0, 0.5], [0, 0.5, 0, 1]]\nstart_areas=[[0, 0, 1, 1], [-1, 0, 0, 1]]",
         "row 2 of 'start_areas' is sealed"},
        {"start_areas=[[1, 0, 0, 1]]", "[left, bottom, right, top]"},
        {"walls=[[0, -1, 0, -0.5]]", "'exits' is on an inner wall"},
        {"walls=[[-0.5, 0, 0.5, 0]]", "on a wall"},
        {"leader_starts=[]", "'leader_starts' is empty"},
        {"escape_radius=0.5", "more than 'exit_radius'"},
        {"speed=3", "half across the room"}};
    Error error;
    Arena arena = {0};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        assert_refused(config_from_settings(&evacuation_study, cases[i][0], &arena, &error),
                       cases[i][1]);
        assert_int_equal(error.kind, ERROR_INPUT);
    }
    assert_ok(config_from_settings(&evacuation_study,
                                   "walls=[[-1, 0.5, 1, 0.5]]\nstart_areas=[[-1, -1, 1, 0.5]]",
                                   &arena, &error));
    arena_free(&arena);
}

TEST(a_room_that_has_passed_does_not_excuse_a_similar_one) {
    const char *good = "walls=[[-1, 0.5, 1, 0.5]]\nstart_areas=[[-1, -1, 1, 0.5]]\n"
                       "leader_starts=[[0, 0], [0, 0.8]]\n";
    const char *changes[] = {"leaders=2", "exits=[[0, 1]]", "start_areas=[[-1, -1, 1, 1]]",
                             "leader_starts=[[0, 0.8], [0, 0]]", "walls=[[-1, 0.2, 1, 0.2]]"};
    Error error;
    Arena arena = {0};
    for (int i = 0; i < COUNT_OF(changes); i++) {
        assert_ok(config_from_settings(&evacuation_study, good, &arena, &error));
        const char *bad = arena_printf(&arena, "%s%s", good, changes[i]);
        for (int repeat = 0; repeat < 2; repeat++)
            assert_refused(config_from_settings(&evacuation_study, bad, &arena, &error),
                           "is sealed");
    }
    arena_free(&arena);
}

TEST(a_point_is_sealed_exactly_where_no_exit_has_a_distance) {
    Arena arena = {0};
    const Room *room =
        &episode_of(
             "leader=none\nexits=[[0, -1], [-1, 1]]\nstart_areas=[[0, -1, 1, -0.6]]\n"
             "walls=[[-1, 0.5, 1, 0.5], [0, 0.5, 0, 1], [-0.6, 0.7, -0.6, 1], [1, 0, -0.5, 0], "
             "[-1, -0.5, 0.5, -0.5], [0.4, 0.7, 0.6, 0.8]]",
             &arena)
             ->room;
    Rng rng = rng_stream(1, "points", 0);
    int sealed = 0;
    for (int i = 0; i < 4000; i++) {
        float x[LANES] = {(float)rng_between(&rng, -1, 1)};
        float y[LANES] = {(float)rng_between(&rng, -1, 1)};
        bool expected =
            SIMD_SELECT(geodesic_kernels)->sum_exit_distances(room, x, y, 1) >= UNREACHABLE;
        assert_int_equal(room_is_sealed(room, (Vec2f){x[0], y[0]}), expected);
        sealed += expected;
    }
    assert_near(sealed, 500, 100); // the top right cell is an eighth of the floor
    arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nobody_ever_crosses_a_wall),
        cmocka_unit_test(a_pedestrian_is_mirrored_by_a_slanted_wall),
        cmocka_unit_test(walls_block_sight),
        cmocka_unit_test(forces_go_by_walking_distance),
        cmocka_unit_test(a_path_winds_round_several_walls),
        cmocka_unit_test(the_crowd_starts_evenly_over_the_start_areas),
        cmocka_unit_test(nobody_starts_in_a_pillar_or_gets_into_one),
        cmocka_unit_test(a_default_that_does_not_suit_the_room_earns_a_note),
        cmocka_unit_test(a_room_that_cannot_work_is_refused),
        cmocka_unit_test(a_room_that_has_passed_does_not_excuse_a_similar_one),
        cmocka_unit_test(a_point_is_sealed_exactly_where_no_exit_has_a_distance)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
