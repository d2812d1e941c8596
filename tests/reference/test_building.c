// The crowd against JuPedSim 1.4.2, and on others' floor plans. The files are not part of this
// repository: the tests look in $DROVER_BUILDING_DIR, by default ../shared/building, and skip
// without it.
#include <stdio.h>
#include <unistd.h>

#include "studies/building/crowd/venue.h"
#include "studies/building/floor_plan/wkt.h"
#include "support/simd_tests.h"

static const char *read_file(const char *name, Arena *arena) {
    const char *folder = getenv("DROVER_BUILDING_DIR"), *source = getenv("DROVER_SOURCE_DIR");
    char path[4096];
    snprintf(path, sizeof path, "%s/../shared/building", source ? source : ".");
    if (access(folder ? folder : path, F_OK) != 0)
        skip();
    enum { MAX_SIZE = 1 << 17 };
    FILE *file = fopen(arena_printf(arena, "%s/%s", folder ? folder : path, name), "rb");
    char *text = arena_allocate(arena, MAX_SIZE, 1);
    assert_that(file && text);
    assert_that(fread(text, 1, MAX_SIZE - 1, file) > 0 && feof(file) && fclose(file) == 0);
    return text;
}

// The numbers under the header of a CSV file, row after row. An empty field is 0.
static const double *read_table(const char *name, int columns, int *rows, Arena *arena) {
    const char *text = read_file(name, arena), *at = strchr(text, '\n');
    double *values = ARENA_ARRAY(arena, double, strlen(text));
    assert_that(at && values);
    int count = 0;
    for (; at && at[1]; at = strpbrk(at + 1, ",\n"))
        values[count++] = strchr(",\r\n", at[1]) ? 0 : strtod(at + 1, NULL);
    assert_that(count % columns == 0);
    *rows = count / columns;
    return values;
}

TEST(single_steps_agree) {
    enum { CASE, AGENT, X, Y, TARGET_X, TARGET_Y, NEXT_X, NEXT_Y, COLUMNS, PEOPLE = 10 };
    Arena arena = {0};
    int rows;
    const double(*table)[COLUMNS] = (const void *)read_table("steps.csv", COLUMNS, &rows, &arena);
    assert_int_equal(rows, 320);
    Venue venue;
    venue_create(&venue, read_file("steps.wkt", &arena), "", "", CROWD_JUPEDSIM_DEFAULTS, PEOPLE);

    double worst = 0;
    for (int first = 0; first < rows; first += PEOPLE) {
        crowd_clear(&venue.crowd);
        for (int i = 0; i < PEOPLE; i++) {
            const double *row = table[first + i];
            assert_that(row[CASE] == table[first][CASE]);
            Person *person = crowd_add(&venue.crowd, venue_point(&venue, row[X], row[Y]));
            person->is_routed = false;
            person->waypoint = venue_point(&venue, row[TARGET_X], row[TARGET_Y]);
        }
        crowd_step(&venue.crowd, NULL);
        for (int i = 0; i < PEOPLE; i++) {
            Vec2d ours = floor_plan_to_user(&venue.plan, venue.crowd.people[i].position);
            Vec2d theirs = {table[first + i][NEXT_X], table[first + i][NEXT_Y]};
            assert_near(vec2d_distance(ours, theirs), 0, 1e-5);
            worst = MAX(worst, vec2d_distance(ours, theirs));
        }
    }
    printf("# the largest difference is %.2g m\n", worst);
    arena_free(&venue.arena);
    arena_free(&arena);
}

enum { BOTTLENECK_PEOPLE = 100, BOTTLENECK_SEEDS = 10 };

// The flow between the 10th and the 90th person to reach the door, or NaN if the crowd jams.
static double bottleneck_flow(Venue *venue, const double (*starts)[4]) {
    Crowd *crowd = &venue->crowd;
    crowd_clear(crowd);
    for (int i = 0; i < BOTTLENECK_PEOPLE; i++)
        crowd_add(crowd, venue_point(venue, starts[i][2], starts[i][3]));
    float door = venue_point(venue, 10, 5).x;
    bool has_passed[BOTTLENECK_PEOPLE] = {0};
    double times[BOTTLENECK_PEOPLE] = {0};
    for (int passed = 0; crowd->inside_count > 0;) {
        crowd_step(crowd, NULL);
        if (crowd->steps % 100 == 0 && crowd_is_jammed(crowd, 60))
            return NAN;
        for (int id = 0; id < BOTTLENECK_PEOPLE; id++)
            if (!has_passed[id] && crowd->people[id].position.x >= door) {
                has_passed[id] = true;
                times[passed++] = venue_time(venue);
            }
    }
    return 80 / (times[89] - times[9]);
}

TEST(bottleneck_flows_agree) {
    enum { WIDTH, COMPLETED = 3, TIME, FLOW = 6, COLUMNS = 9 };
    Arena arena = {0};
    int widths, rows;
    const double(*theirs)[COLUMNS] =
        (const void *)read_table("bottleneck.csv", COLUMNS, &widths, &arena);
    const double(*starts)[4] = (const void *)read_table("bottleneck_starts.csv", 4, &rows, &arena);
    assert_that(widths == 6 && rows == BOTTLENECK_SEEDS * BOTTLENECK_PEOPLE);

    for (int w = 0; w < widths; w++) {
        double a = 5 - theirs[w][WIDTH] / 2, b = 5 + theirs[w][WIDTH] / 2;
        const char *plan = arena_printf(
            &arena, "POLYGON ((0 0, 10 0, 10 %g, 13 %g, 13 %g, 10 %g, 10 10, 0 10, 0 0))", a, a, b,
            b);
        Venue venue;
        venue_create(&venue, plan, arena_printf(&arena, "[[12.5, %g, 13, %g]]", a, b), "",
                     CROWD_JUPEDSIM_DEFAULTS, BOTTLENECK_PEOPLE);
        int completed = 0;
        double flow = 0, time = 0;
        for (int first = 0; first < rows; first += BOTTLENECK_PEOPLE) {
            double one = bottleneck_flow(&venue, starts + first);
            if (!isnan(one)) {
                completed++;
                flow += one;
                time += venue_time(&venue);
            }
        }
        printf("# %.1f m: %.3f persons/s in %.1f s, %d runs; JuPedSim %.3f in %.1f s, %g runs\n",
               theirs[w][WIDTH], flow / completed, time / completed, completed, theirs[w][FLOW],
               theirs[w][TIME], theirs[w][COMPLETED]);
        assert_that(completed >= BOTTLENECK_SEEDS - 2);
        assert_near(flow / completed, theirs[w][FLOW], 0.1 * theirs[w][FLOW]);
        arena_free(&venue.arena);
    }
    arena_free(&arena);
}

TEST(real_plans_load_and_empty) {
    // None of the files marks its exits.
    static const struct {
        const char *file, *exits;
        int people;
    } plans[] = {
        {"plans/BUW.wkt", "[[30.01, 8.27, 32.07, 9], [58, 26.8, 58.73, 28.85]]", 100},
        {"plans/concert_entrance.wkt", "[[25.3, 44.83, 32.28, 46]]", 100},
        {"plans/Geometrie_verwinkelt_v1.wkt", "[[395125, 5268335, 395145, 5268355]]", 100},
        {"plans/office_rooms.wkt", "[[0, 3.05, 0.6, 4.95], [8.4, 3.05, 9, 4.95]]", 30},
        {"plans/rimea10_cabins.wkt", "[[9, -0.5, 10, 0.5]]", 30},
    };
    for (int p = 0; p < COUNT_OF(plans); p++) {
        Arena arena = {0};
        Error error;
        Buffer once = {0}, twice = {0};
        assert_ok(wkt_canonicalise_plan(read_file(plans[p].file, &arena), &once, &error));
        assert_ok(wkt_canonicalise_plan(buffer_text(&once), &twice, &error));
        assert_string_equal(buffer_text(&once), buffer_text(&twice));

        const double time_steps[] = {0.01, 0.2};
        for (int t = 0; t < COUNT_OF(time_steps); t++) {
            CrowdParams params = CROWD_JUPEDSIM_DEFAULTS;
            params.time_step = time_steps[t];
            Venue venue;
            venue_create(&venue, buffer_text(&once), plans[p].exits, "", params, plans[p].people);
            venue_fill(&venue, 1);
            venue_evacuate(&venue, 1000);
            printf("# %s: %d people leave in %.1f s, with steps of %g s\n", plans[p].file,
                   plans[p].people, venue_time(&venue), time_steps[t]);
            arena_free(&venue.arena);
        }
        buffer_free(&once);
        buffer_free(&twice);
        arena_free(&arena);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SIMD_TESTS(single_steps_agree),
        cmocka_unit_test(bottleneck_flows_agree),
        cmocka_unit_test(real_plans_load_and_empty),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
