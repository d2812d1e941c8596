// Single steps of the simulator, and untrained leaders, against the authors' program.
#include "reference/reference.h"

#include "studies/config.h"
#include "studies/evacuation/metrics.h"
#include "studies/evacuation/observe/observation.h"
#include "support/study_checks.h"

extern const Study evacuation_study;

typedef struct {
    EvacuationConfig *config;
    Simulator simulator;
    Observer observer;
    int row, rows, pedestrians;
    Pedestrian *list;
    float *observation;
    struct {
        const char *name;
        float *values;
        int width;
    } tables[24];
    hid_t group;
    Arena *arena;
} Replay;

// The present row of a dataset.
static const float *given(Replay *replay, const char *name) {
    int i = 0;
    while (replay->tables[i].name && strcmp(replay->tables[i].name, name) != 0)
        i++;
    if (!replay->tables[i].name) {
        int count;
        replay->tables[i].name = name;
        replay->tables[i].values = reference_read(replay->group, name, &count, replay->arena);
        replay->tables[i].width = count / replay->rows;
    }
    return replay->tables[i].values + replay->row * replay->tables[i].width;
}

static StepOutcome take_step(Replay *replay) {
    Simulator *simulator = &replay->simulator;
    Pedestrians *crowd = &simulator->crowd;
    Rng rng = rng_stream(1, "unused", 0);
    simulator_reset(simulator, replay->pedestrians, 2000, &rng);
    simulator->state.step = (int)*given(replay, "step");
    simulator->state.leaders[0] = (Vec2f){given(replay, "leader")[0], given(replay, "leader")[1]};
    for (int i = 0; i < replay->pedestrians; i++) {
        crowd->x[i] = given(replay, "position")[2 * i];
        crowd->y[i] = given(replay, "position")[2 * i + 1];
        crowd->heading_x[i] = given(replay, "heading")[2 * i];
        crowd->heading_y[i] = given(replay, "heading")[2 * i + 1];
    }
    simulator_classify(simulator);
    for (int i = 0; i < replay->pedestrians; i++)
        assert_near(crowd->status[i], given(replay, "status")[i], 0);
    simulator_prepare(simulator);
    for (int slot = 0; slot < crowd->count; slot++)
        simulator->turn[slot] = given(replay, "noise")[crowd->id[slot]];
    return simulator_advance(simulator, given(replay, "action"));
}

static void assert_point(Vec2f actual, const float *expected, double tolerance) {
    assert_near(actual.x, expected[0], tolerance);
    assert_near(actual.y, expected[1], tolerance);
}

static void check_state(Replay *replay) {
    simulator_list(&replay->simulator, replay->list);
    assert_point(replay->simulator.state.leaders[0], given(replay, "next_leader"), 1e-5);
    for (int i = 0; i < replay->pedestrians; i++) {
        assert_int_equal(replay->list[i].status, given(replay, "next_status")[i]);
        assert_point(replay->list[i].position, given(replay, "next_position") + 2 * i, 1e-5);
        if (replay->list[i].status != ESCAPED)
            assert_point(replay->list[i].heading, given(replay, "next_heading") + 2 * i, 1e-3);
    }
}

static void check_observation(Replay *replay, Architecture architecture, const char *name) {
    replay->config->architecture = (int)architecture;
    leader_observe(&replay->observer, &replay->simulator, 0, replay->observation);
    const float *expected = given(replay, name);
    for (int i = 0; i < leader_observation_size(replay->config); i += 2) {
        bool is_force = architecture == ARCHITECTURE_GRAVITY && i > 0;
        assert_point((Vec2f){replay->observation[i], replay->observation[i + 1]}, expected + i,
                     is_force ? 1e-3 * hypotf(expected[i], expected[i + 1]) : 1e-4);
    }
}

static void check_group(hid_t group, const char *name, Arena *arena) {
    Error error;
    Room room;
    Replay replay = {.config = config_create(&evacuation_study, arena, &error),
                     .pedestrians = (int)reference_attribute(group, "pedestrians"),
                     .group = group,
                     .arena = arena};
    assert_ok(replay.config);
    replay.config->pedestrians = replay.pedestrians;
    replay.config->enslaving = reference_attribute(group, "enslaving");
    replay.config->alpha = reference_attribute(group, "alpha");
    replay.config->follower_reward = reference_attribute(group, "follower_reward") != 0;
    replay.config->distance_penalty = reference_attribute(group, "distance_penalty");
    assert_ok(room_create(&room, replay.config, arena, &error));
    replay.observer = observer_create(&room, arena);
    replay.list = ARENA_ARRAY(arena, Pedestrian, replay.pedestrians);
    replay.observation = ARENA_ARRAY(arena, float, (replay.pedestrians + 2) * TOKEN_SIZE);
    assert_ok(simulator_create(&replay.simulator, &room, arena, &error));
    reference_read(group, "reward", &replay.rows, arena);
    for (; replay.row < replay.rows; replay.row++) {
        StepOutcome outcome = take_step(&replay);
        assert_near(outcome.reward, *given(&replay, "reward"), 1e-4);
        assert_int_equal(outcome.terminated, *given(&replay, "terminated"));
        assert_int_equal(outcome.truncated, *given(&replay, "truncated"));
        check_state(&replay);
        check_observation(&replay, ARCHITECTURE_GRAVITY, "gravity");
        check_observation(&replay, ARCHITECTURE_FEED_FORWARD, "feed_forward");
        check_observation(&replay, ARCHITECTURE_TRANSFORMER, "tokens");
    }
    print_message("# %s: %d steps agree\n", name, replay.rows);
}

TEST(single_steps_agree) {
    reference_check_groups("transitions.h5", check_group);
}

static void assert_agrees(const Results *results, int column, const double *mean_and_error) {
    double mean = results_episode_mean(results, column), squares = 0, count = results->episodes;
    for (int i = 0; i < results->episodes; i++)
        squares += pow(results_episode_column(results, column)[i] - mean, 2);
    double error = sqrt(squares / (count - 1) / count);
    print_message("# %s: %.3f ± %.3f against %.3f ± %.3f\n",
                  evacuation_episode_columns[column].name, mean, error, mean_and_error[0],
                  mean_and_error[1]);
    assert_near(mean, mean_and_error[0], 3 * hypot(error, mean_and_error[1]));
}

static void check_baseline(char *line, Arena *arena) {
    enum { LEADER, PEDESTRIANS, ENSLAVING, NOISE, LENGTH = 5, REWARD = 7, COMPLETED = 9, ALL = 11 };
    const char *texts[ALL];
    double numbers[ALL];
    for (int i = 0; i < ALL; i++) {
        texts[i] = strsep(&line, ",");
        assert_that(texts[i]);
        numbers[i] = strtod(texts[i], NULL);
    }
    Run run;
    study_run(&run, &evacuation_study,
              arena_printf(arena, "leader=%s\npedestrians=%s\nenslaving=%s\nnoise=%s\n%s",
                           texts[LEADER], texts[PEDESTRIANS], texts[ENSLAVING], texts[NOISE],
                           "eval_episodes=1000"),
              1, arena);
    assert_agrees(&run.results, EPISODE_LENGTH, numbers + LENGTH);
    assert_agrees(&run.results, EPISODE_REWARD, numbers + REWARD);
    assert_agrees(&run.results, EPISODE_COMPLETED, numbers + COMPLETED);
    run_free(&run);
}

TEST(untrained_leaders_agree) {
    Arena arena = {0};
    FILE *file = fopen(reference_path("baselines.csv", &arena), "r");
    char line[512];
    int rows = 0;
    assert_that(file && fgets(line, sizeof line, file));
    for (; fgets(line, sizeof line, file); rows++)
        check_baseline(line, &arena);
    assert_that(rows > 0 && fclose(file) == 0);
    arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(single_steps_agree),
                                       cmocka_unit_test(untrained_leaders_agree)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
