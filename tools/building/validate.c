// Measures the crowd of the study `building`, for docs/building-validation.md.
//     validate-building rimea                    the RiMEA tests
//     validate-building flows [RADIUS TIME_GAP [TIME_STEP [FIRST_SEED]]]    flows through doors
//     validate-building speed PLAN EXITS PEOPLE STEPS    for tools/building/compare_jupedsim.py
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "studies/building/crowd/crowd.h"
#include "studies/building/floor_plan/placement.h"

#define JAM_SECONDS 60
enum { SEEDS = 10 };

// It points into itself, so it does not move once it is created.
typedef struct {
    Arena arena;
    FloorPlan plan;
    Router router;
    Placement placement;
    PlacementScratch scratch;
    CrowdModel model;
    Crowd crowd;
    Vec2f *starts;
} Scenario;

// The parameters of experiments/building-calibrated.yaml.
static CrowdParams calibrated_params(void) {
    CrowdParams params = CROWD_JUPEDSIM_DEFAULTS;
    params.radius = 0.15;
    params.time_gap = 0.75;
    return params;
}

static void require(bool ok, const Error *error) {
    if (!ok) {
        fprintf(stderr, "validate-building: %s\n", error->message);
        exit((int)error->kind);
    }
}

static double number_from(const char *text, double low, double high) {
    Error error;
    double number;
    require(text_to_number(text, &number, &error) &&
                ((number >= low && number <= high) ||
                 error_set(&error, ERROR_INPUT, "%s is not from %g to %g", text, low, high)),
            &error);
    return number;
}

static void create(Scenario *s, const char *plan, const char *exits, const char *start_areas,
                   CrowdParams params, int people) {
    *s = (Scenario){0};
    Error error;
    Arena *arena = &s->arena;
    float radius = (float)params.radius;
    require(floor_plan_create(&s->plan, plan, exits, start_areas, arena, &error) &&
                router_create(&s->router, &s->plan, radius, arena, &error) &&
                placement_create(&s->placement, &s->router, radius, people, arena, &error) &&
                crowd_model_create(&s->model, &params, &s->router, arena, &error),
            &error);
    placement_scratch_create(&s->scratch, &s->placement, arena);
    crowd_create(&s->crowd, &s->model, people, 1, arena);
    s->starts = ARENA_ARRAY(arena, Vec2f, people);
    require(arena_check(arena, &error), &error);
}

static void restart(Scenario *s) {
    crowd_clear(&s->crowd);
    for (int i = 0; i < s->crowd.capacity; i++)
        crowd_add(&s->crowd, s->starts[i]);
}

static void start(Scenario *s, int seed) {
    Rng rng = rng_stream((uint64_t)seed, "validation crowd", 0);
    placement_draw(&s->placement, s->crowd.capacity, &rng, &s->scratch, s->starts);
    restart(s);
}

static double time_of(const Scenario *s) {
    return s->crowd.steps * s->model.params.time_step;
}

static double x_of(const Scenario *s, const Person *person) {
    return floor_plan_to_user(&s->plan, person->position).x;
}

// Takes a step, unless all have left or the crowd has jammed.
static bool step(Scenario *s) {
    Crowd *crowd = &s->crowd;
    if (crowd->inside_count == 0 ||
        (crowd->steps % 100 == 0 && crowd_is_jammed(crowd, JAM_SECONDS)))
        return false;
    crowd_step(crowd, NULL);
    return true;
}

// Over the runs that did not jam.
typedef struct {
    int runs;
    double sum;
} Mean;

static void add_run(Mean *mean, const Scenario *s, double value) {
    if (s->crowd.inside_count == 0) {
        mean->runs++;
        mean->sum += value;
    }
}

static double mean_of(Mean mean) {
    return mean.runs > 0 ? mean.sum / mean.runs : NAN;
}

static Mean evacuation_time(const char *plan, const char *exits, const char *start_areas,
                            CrowdParams params, int people, int seeds) {
    Scenario s;
    create(&s, plan, exits, start_areas, params, people);
    Mean time = {0};
    for (int seed = 1; seed <= seeds; seed++) {
        for (start(&s, seed); step(&s);)
            continue;
        add_run(&time, &s, time_of(&s));
    }
    arena_free(&s.arena);
    return time;
}

// Times the first and the last tenth of a crowd as they pass a line of constant x.
typedef struct {
    double x;
    double first_tenth, last_tenth;
} Gate;

static void watch_gate(Gate *gate, const Scenario *s) {
    const Crowd *crowd = &s->crowd;
    int passed = crowd->count - crowd->inside_count;
    for (int i = 0; i < crowd->inside_count; i++)
        passed += x_of(s, &crowd->people[crowd->inside[i]]) >= gate->x;
    if (gate->first_tenth == 0 && passed >= crowd->count / 10)
        gate->first_tenth = time_of(s);
    if (gate->last_tenth == 0 && passed >= crowd->count - crowd->count / 10)
        gate->last_tenth = time_of(s);
}

static double flow_through(const Gate *gate, const Scenario *s) {
    int between = s->crowd.count - 2 * (s->crowd.count / 10);
    return between / (gate->last_tenth - gate->first_tenth);
}

// ---- Flows: 100 people leave a room of 10 by 10 m through a corridor that is 3 m long

static void measure_flows(CrowdParams params, int first_seed) {
    const double widths[] = {0.8, 1, 1.2, 1.6, 2, 2.4};
    printf("radius %g m, time gap %g s, time step %g s, seeds %d to %d\n", params.radius,
           params.time_gap, params.time_step, first_seed, first_seed + SEEDS - 1);
    printf("width/m  persons/s  persons/m/s  jammed\n");
    for (int w = 0; w < COUNT_OF(widths); w++) {
        double a = 5 - widths[w] / 2, b = 5 + widths[w] / 2;
        char plan[256], exits[64];
        snprintf(plan, sizeof plan,
                 "POLYGON ((0 0, 10 0, 10 %g, 13 %g, 13 %g, 10 %g, 10 10, 0 10, 0 0))", a, a, b, b);
        snprintf(exits, sizeof exits, "[[12.5, %g, 13, %g]]", a, b);
        Scenario s;
        create(&s, plan, exits, "[[0.5, 0.5, 9.5, 9.5]]", params, 100);
        Mean flow = {0};
        for (int seed = first_seed; seed < first_seed + SEEDS; seed++) {
            Gate door = {.x = 10};
            for (start(&s, seed); step(&s);)
                watch_gate(&door, &s);
            add_run(&flow, &s, flow_through(&door, &s));
        }
        printf("%7.1f  %9.2f  %11.2f  %6d\n", widths[w], mean_of(flow), mean_of(flow) / widths[w],
               SEEDS - flow.runs);
        arena_free(&s.arena);
    }
}

// ---- RiMEA. Each test prints what it measures, and returns whether that passes. A test with a run
// that jams does not pass.

static bool keeps_speed_in_corridor(CrowdParams params) {
    params.desired_speed = 1.33;
    Scenario s;
    create(&s, "[[-1, 0, 41, 2]]", "[[40, 0, 41, 2]]", "", params, 1);
    crowd_add(&s.crowd, floor_plan_from_user(&s.plan, (Vec2d){0, 1}));
    while (step(&s))
        continue;
    double time = time_of(&s);
    printf("  40 m take %.1f s\n", time);
    arena_free(&s.arena);
    return time >= 26 && time <= 34;
}

// The corridor is so long that neither of its ends is felt in the measured stretch.
static bool slows_with_density(CrowdParams params) {
    enum { LENGTH = 120, WIDTH = 5, FROM = 60, TO = 80, START = 10, END = 30 };
    const double densities[] = {0.5, 1, 2, 3, 4, 5, 6};
    double previous = INFINITY;
    bool falls = true;
    for (int d = 0; d < COUNT_OF(densities); d++) {
        Scenario s;
        create(&s, "[[0, 0, 121, 5]]", "[[120, 0, 121, 5]]", "", params,
               (int)(densities[d] * LENGTH * WIDTH));
        double present = 0, speed = 0, samples = 0;
        for (start(&s, 1); step(&s) && time_of(&s) <= END;) {
            if (time_of(&s) < START || s.crowd.steps % 10 != 0)
                continue;
            samples++;
            for (int i = 0; i < s.crowd.inside_count; i++) {
                const Person *person = &s.crowd.people[s.crowd.inside[i]];
                if (x_of(&s, person) >= FROM && x_of(&s, person) < TO) {
                    present++;
                    speed += (double)(person->speed * person->direction.x);
                }
            }
        }
        speed /= present;
        printf("  %.2f persons/m2 walk at %.2f m/s\n", present / samples / ((TO - FROM) * WIDTH),
               speed);
        falls = falls && speed < previous;
        previous = speed;
        arena_free(&s.arena);
    }
    return falls;
}

static bool rounds_corner(CrowdParams params) {
    Scenario s;
    create(&s, "POLYGON ((0 0, 12 0, 12 12, 10 12, 10 2, 0 2, 0 0))", "[[10, 11, 12, 12]]",
           "[[0, 0, 6, 2]]", params, 20);
    Mean time = {0};
    int crossings = 0;
    for (int seed = 1; seed <= SEEDS; seed++) {
        for (start(&s, seed); step(&s);)
            for (int id = 0; id < s.crowd.count; id++) {
                crossings += !floor_plan_sees(&s.plan, s.starts[id], s.crowd.people[id].position);
                s.starts[id] = s.crowd.people[id].position;
            }
        add_run(&time, &s, time_of(&s));
    }
    printf("  %d of %d runs end, in %.1f s; %d steps cross a wall\n", time.runs, SEEDS,
           mean_of(time), crossings);
    arena_free(&s.arena);
    return time.runs == SEEDS && crossings == 0;
}

static bool halving_exits_doubles_time(CrowdParams params) {
    enum { RUNS = 5 };
    const char *hall = "POLYGON ((0 0, 7 0, 7 -1, 8 -1, 8 0, 22 0, 22 -1, 23 -1, 23 0, 30 0, 30 20,"
                       "23 20, 23 21, 22 21, 22 20, 8 20, 8 21, 7 21, 7 20, 0 20, 0 0))";
    const char *four_exits =
        "[[7, -1, 8, -0.4], [22, -1, 23, -0.4], [7, 20.4, 8, 21], [22, 20.4, 23, 21]]";
    const char *two_exits = "[[7, -1, 8, -0.4], [22, -1, 23, -0.4]]", *floor = "[[0, 0, 30, 20]]";
    Mean four = evacuation_time(hall, four_exits, floor, params, 1000, RUNS);
    Mean two = evacuation_time(hall, two_exits, floor, params, 1000, RUNS);
    double ratio = mean_of(two) / mean_of(four);
    printf("  four exits: %.0f s, and %d of %d runs jam\n", mean_of(four), RUNS - four.runs, RUNS);
    printf("  two exits: %.0f s, and %d of %d runs jam\n", mean_of(two), RUNS - two.runs, RUNS);
    printf("  the ratio is %.2f\n", ratio);
    return ratio >= 1.5 && ratio <= 2.5 && four.runs == RUNS && two.runs == RUNS;
}

// Those between two values of x who walk at less than half their desired speed.
static int queue_length(const Scenario *s, double from, double to) {
    int length = 0;
    for (int i = 0; i < s->crowd.inside_count; i++) {
        const Person *person = &s->crowd.people[s->crowd.inside[i]];
        length += x_of(s, person) >= from && x_of(s, person) < to &&
                  person->speed < person->desired_speed / 2;
    }
    return length;
}

// A queue is a tenth of the crowd or more.
static bool queues_at_first_bottleneck_only(CrowdParams params) {
    enum { PEOPLE = 150 };
    const double widths[] = {0.8, 1, 1.2};
    double previous = 0;
    bool passes = true;
    for (int w = 0; w < COUNT_OF(widths); w++) {
        double a = 5 - widths[w] / 2, b = 5 + widths[w] / 2;
        char plan[512], exits[64];
        snprintf(plan, sizeof plan, "[[0, 0, 10, 10], [15, 0, 25, 10], [10, %g, 28, %g]]", a, b);
        snprintf(exits, sizeof exits, "[[27, %g, 28, %g]]", a, b);
        Scenario s;
        create(&s, plan, exits, "[[0, 0, 10, 10]]", params, PEOPLE);
        Mean flow = {0}, first = {0}, second = {0};
        for (int seed = 1; seed <= SEEDS; seed++) {
            Gate door = {.x = 10};
            int longest[2] = {0};
            for (start(&s, seed); step(&s);) {
                if (s.crowd.steps % 10 != 0)
                    continue;
                watch_gate(&door, &s);
                int lengths[2] = {queue_length(&s, 0, 10), queue_length(&s, 15, 25)};
                longest[0] = MAX(longest[0], lengths[0]);
                longest[1] = MAX(longest[1], lengths[1]);
            }
            add_run(&flow, &s, flow_through(&door, &s));
            add_run(&first, &s, longest[0]);
            add_run(&second, &s, longest[1]);
        }
        printf("  %.1f m: %.2f persons/s, longest queues %.0f and %.0f, and %d of %d runs jam\n",
               widths[w], mean_of(flow), mean_of(first), mean_of(second), SEEDS - flow.runs, SEEDS);
        passes = passes && flow.runs == SEEDS && mean_of(flow) > previous &&
                 mean_of(first) >= 0.1 * PEOPLE && mean_of(second) < 0.1 * PEOPLE;
        previous = mean_of(flow);
        arena_free(&s.arena);
    }
    return passes;
}

// The straight corridors are as long as the inner and the outer wall of the bent one.
static bool corner_lies_between_corridors(CrowdParams params) {
    enum { RUNS = 3, PEOPLE = 500 };
    const char *area = "[[0, 0, 8, 20]]";
    Mean inner =
        evacuation_time("[[0, 0, 44, 20]]", "[[43, 0, 44, 20]]", area, params, PEOPLE, RUNS);
    Mean bent = evacuation_time("[[0, 0, 44, 20], [24, 0, 44, 40]]", "[[24, 39, 44, 40]]", area,
                                params, PEOPLE, RUNS);
    Mean outer =
        evacuation_time("[[0, 0, 84, 20]]", "[[83, 0, 84, 20]]", area, params, PEOPLE, RUNS);
    printf("  short %.1f s, round the corner %.1f s, long %.1f s\n", mean_of(inner), mean_of(bent),
           mean_of(outer));
    return inner.runs + bent.runs + outer.runs == 3 * RUNS && mean_of(inner) < mean_of(bent) &&
           mean_of(bent) < mean_of(outer);
}

static void run_rimea_tests(const char *name, CrowdParams params) {
    static const struct {
        int number;
        bool (*passes)(CrowdParams params);
    } tests[] = {
        {1, keeps_speed_in_corridor},
        {4, slows_with_density},
        {6, rounds_corner},
        {9, halving_exits_doubles_time},
        {12, queues_at_first_bottleneck_only},
        {15, corner_lies_between_corridors},
    };
    for (int t = 0; t < COUNT_OF(tests); t++) {
        printf("RiMEA %d, %s\n", tests[t].number, name);
        printf("  %s\n", tests[t].passes(params) ? "passed" : "NOT PASSED");
    }
}

// ---- Speed

// Prints the agent-steps per CPU second, the bytes, the seconds of setting up, and the starts.
static void measure_speed(const char *plan, const char *exits, int people, int steps) {
    Scenario s;
    double began = clock_cpu();
    create(&s, plan, exits, "", CROWD_JUPEDSIM_DEFAULTS, people);
    start(&s, 1);
    double set_up = clock_cpu() - began, agent_steps = 0, seconds;
    began = clock_cpu();
    do {
        for (restart(&s); s.crowd.steps < steps; crowd_step(&s.crowd, NULL))
            agent_steps += s.crowd.inside_count;
        seconds = clock_cpu() - began;
    } while (seconds < 0.5);
    printf("%.0f %zu %.4f\n", agent_steps / seconds, s.arena.used, set_up);
    for (int i = 0; i < people; i++) {
        Vec2d place = floor_plan_to_user(&s.plan, s.starts[i]);
        printf("%.6f %.6f\n", place.x, place.y);
    }
    arena_free(&s.arena);
}

int main(int count, char **arguments) {
    Error error;
    require(simd_init(&error), &error);
    const char *command = count > 1 ? arguments[1] : "";
    if (strcmp(command, "rimea") == 0 && count == 2) {
        run_rimea_tests("JuPedSim's defaults", CROWD_JUPEDSIM_DEFAULTS);
        run_rimea_tests("calibrated to the experiments", calibrated_params());
    } else if (strcmp(command, "flows") == 0 && count != 3 && count <= 6) {
        CrowdParams params = calibrated_params();
        if (count > 3) {
            params.radius = number_from(arguments[2], 0.05, 0.3);
            params.time_gap = number_from(arguments[3], 0.1, 10);
        }
        if (count > 4)
            params.time_step = number_from(arguments[4], 0.001, 0.25);
        measure_flows(params, count > 5 ? (int)number_from(arguments[5], 0, 1e9) : 1);
    } else if (strcmp(command, "speed") == 0 && count == 6) {
        measure_speed(arguments[2], arguments[3], (int)number_from(arguments[4], 1, 1e7),
                      (int)number_from(arguments[5], 1, 1e9));
    } else {
        fputs("usage: validate-building rimea\n"
              "       validate-building flows [RADIUS TIME_GAP [TIME_STEP [FIRST_SEED]]]\n"
              "       validate-building speed PLAN EXITS PEOPLE STEPS\n",
              stderr);
        return ERROR_INPUT;
    }
    return fflush(stdout) == 0 ? 0 : ERROR_FAILURE;
}
