// The public API against the study itself: the same episodes, to the last bit.
#include "support/check.h"

#include <stdio.h>
#include <unistd.h>

#include "drover/drover.h"
#include "studies/evacuation/columns.h"
#include "studies/policy_file.h"
#include "studies/registry.h"
#include "support/study_checks.h"

#define BRIEF "pedestrians=9\nmax_steps=300\neval_episodes=3\n"
#define TRAINED BRIEF "total_timesteps=192\nnum_steps=64\nnum_minibatches=2\nupdate_epochs=1\n"
#define ROOM "leaders=2\nwalls=[[-1, 0.3, 0.4, 0.3]]\nexits=[[0, -1], [1, 0.8]]\n"

enum { SEED = 7, EPISODES = 3, MOST_VALUES = 256 };

static char path[] = "/tmp/drover-policy-XXXXXX";

static void write_file(const Buffer *bytes) {
    FILE *file = fopen(path, "wb");
    assert_that(file && fwrite(bytes->data, 1, bytes->size, file) == bytes->size);
    assert_that(fclose(file) == 0);
}

typedef struct {
    Arena arena;
    Run run;
    Buffer file;
} Trained;

// Also writes the policy to `path`.
static void train(Trained *trained, const char *settings) {
    Error error;
    const Study *study = registry_find("evacuation", &error);
    *trained = (Trained){0};
    study_run(&trained->run, study, settings, SEED, &trained->arena);
    assert_ok(
        policy_file_encode(study, settings, &trained->run.results.policy, &trained->file, &error));
    write_file(&trained->file);
}

static void forget(Trained *trained) {
    run_free(&trained->run);
    arena_free(&trained->arena);
    buffer_free(&trained->file);
}

static void choose(DroverPolicy *policy, DroverSimulator *simulator, bool observes,
                   float *actions) {
    DroverError error;
    float observations[MOST_VALUES];
    drover_simulator_observe(simulator, observations);
    assert_ok(observes
                  ? drover_policy_act(policy, observations,
                                      drover_simulator_shape(simulator).leaders, actions, &error)
                  : drover_policy_lead(policy, simulator, actions, &error));
}

static void assert_repeats_evaluation(const char *settings, bool observes) {
    DroverError error;
    Trained trained;
    train(&trained, settings);
    const Results *results = &trained.run.results;
    DroverPolicy *policy = drover_policy_load(path, NULL, &error);
    assert_ok(policy);
    DroverSimulator *simulator = drover_simulator_create(drover_policy_settings(policy), 1, &error);
    assert_ok(simulator && drover_simulator_reset(simulator, 0, SEED, 0, &error));
    for (int episode = 0; episode < EPISODES; episode++) {
        DroverOutcome outcome;
        float actions[4];
        double reward = 0;
        drover_policy_seed(policy, SEED, episode);
        do {
            choose(policy, simulator, observes, actions);
            assert_ok(drover_simulator_step(simulator, actions, &outcome, &error));
            reward += outcome.reward;
        } while (!outcome.terminated && !outcome.truncated);
        assert_that(reward == results_episode_column(results, EPISODE_REWARD)[episode]);
        assert_that(outcome.step == results_episode_column(results, EPISODE_LENGTH)[episode]);
        assert_that(outcome.escaped == results_episode_column(results, EPISODE_ESCAPED)[episode]);
        assert_ok(drover_simulator_step(simulator, actions, &outcome, &error));
        assert_that(outcome.step == 0 && outcome.reward == 0 && !outcome.truncated);
    }
    drover_simulator_free(simulator);
    drover_policy_free(policy);
    forget(&trained);
}

TEST(a_stored_policy_repeats_its_evaluation_by_either_route) {
    const char *const cases[] = {TRAINED, TRAINED ROOM, TRAINED "architecture=feed_forward",
                                 TRAINED "architecture=transformer", TRAINED "eval_action=mean"};
    for (int i = 0; i < 2 * COUNT_OF(cases); i++)
        assert_repeats_evaluation(cases[i / 2], i % 2);
}

TEST(so_does_a_leader_that_needs_the_whole_state) {
    assert_repeats_evaluation(BRIEF ROOM "architecture=pointer\ntotal_timesteps=1", false);
    assert_repeats_evaluation(BRIEF "leader=intercept", false);
    assert_repeats_evaluation(BRIEF "leader=planner\nplanner_futures=1\nplanner_horizon=20", false);
    assert_repeats_evaluation(BRIEF "leader=sweep", false);
    assert_repeats_evaluation(BRIEF ROOM "leader=random", false);
}

TEST(a_policy_moves_between_simulators_and_adopts_their_worlds) {
    DroverError error;
    Trained trained;
    train(&trained, TRAINED);
    DroverPolicy *policy = drover_policy_load(path, "eval_action=mean", &error);
    assert_ok(policy);
    const char *const worlds[] = {"pedestrians=30\n" ROOM, "pedestrians=4\nleaders=2"};
    for (int i = 0; i < 3; i++) {
        float led[4], observed[4];
        DroverSimulator *simulator = drover_simulator_create(worlds[i % 2], 1, &error);
        assert_ok(simulator);
        choose(policy, simulator, false, led);
        choose(policy, simulator, true, observed);
        assert_memory_equal(led, observed, sizeof led);
        drover_simulator_free(simulator);
    }
    drover_policy_free(policy);
    forget(&trained);
}

TEST(a_policy_that_takes_over_starts_with_a_clear_mind) {
    DroverError error;
    DroverSimulator *led = drover_simulator_create(NULL, 1, &error);
    DroverSimulator *moved = drover_simulator_create(NULL, 1, &error);
    DroverPolicy *first = drover_policy_create("leader=sweep", NULL, 0, NULL, &error);
    DroverPolicy *second = drover_policy_create("leader=sweep", NULL, 0, NULL, &error);
    assert_ok(led && moved && first && second);
    float actions[2], fresh[2];
    DroverOutcome outcome;
    for (int step = 0; step < 400; step++) {
        choose(first, led, false, actions);
        assert_ok(drover_simulator_step(led, actions, &outcome, &error) &&
                  drover_simulator_step(moved, actions, &outcome, &error));
    }
    choose(second, led, false, actions);
    choose(second, moved, false, fresh);
    assert_memory_equal(actions, fresh, sizeof fresh);
    drover_policy_free(first);
    drover_policy_free(second);
    drover_simulator_free(led);
    drover_simulator_free(moved);
}

TEST(a_bad_action_moves_no_world) {
    DroverError error;
    DroverSimulator *simulator = drover_simulator_create("pedestrians=2", 2, &error);
    assert_ok(simulator);
    DroverAgent before[6], after[6];
    DroverOutcome outcomes[2];
    drover_simulator_agents(simulator, before);
    assert_refused(drover_simulator_step(simulator, (float[]){1, 0, 0, NAN}, outcomes, &error),
                   "world 1 is NaN");
    drover_simulator_agents(simulator, after);
    assert_memory_equal(before, after, sizeof before);
    assert_ok(drover_simulator_step(simulator, (float[]){5, 0, 0, -0.5f}, outcomes, &error));
    drover_simulator_agents(simulator, after);
    assert_that(after[2].status == DROVER_LEADER && after[0].x != after[3].x);
    assert_near(after[2].x, 0.01, 1e-7);
    assert_near(after[5].y, -0.01, 1e-7);
    assert_refused(drover_simulator_reset(simulator, 2, 1, 0, &error), "no world 2");
    assert_refused(drover_simulator_reset(simulator, 0, 1, -1, &error), "count from 0");
    drover_simulator_free(simulator);
}

TEST(bad_settings_are_named) {
    DroverError error;
    assert_refused(drover_simulator_create("pedestrian=3", 1, &error), "'pedestrians'?");
    assert_true(error.is_bad_input);
    assert_refused(drover_simulator_create(NULL, 0, &error), "at least 1 world");
    assert_null(drover_simulator_create("noise=-1", 1, NULL));
    assert_refused(drover_policy_create(NULL, NULL, 0, NULL, &error), "no tensor");
    assert_refused(drover_policy_create("leader=none", NULL, 0, NULL, &error), "no policy");
    DroverTensor empty = {"weights", 0, 1, (float[]){0}};
    assert_refused(drover_policy_create(NULL, &empty, 1, NULL, &error), "a tensor needs");
    DroverPolicy *sweep = drover_policy_create("leader=sweep", NULL, 0, NULL, &error);
    assert_ok(sweep);
    assert_int_equal(drover_policy_observation_size(sweep), 0);
    assert_refused(drover_policy_act(sweep, NULL, 1, NULL, &error), "whole state");
    drover_policy_free(sweep);
}

TEST(a_policy_refuses_what_it_cannot_do) {
    DroverError error;
    Trained trained;
    train(&trained, TRAINED "architecture=feed_forward");
    assert_refused(drover_policy_load(path, "num_hidden=8", &error), "without training again");
    assert_refused(drover_policy_load(path, "pedestrians=10", &error), "cannot lead 10");
    DroverPolicy *policy = drover_policy_load(path, NULL, &error);
    DroverSimulator *simulator = drover_simulator_create(NULL, 1, &error);
    float actions[2];
    assert_refused(drover_policy_lead(policy, simulator, actions, &error), "cannot lead 60");
    drover_simulator_free(simulator);
    drover_policy_free(policy);

    trained.file.data[trained.file.size / 2] ^= 1;
    write_file(&trained.file);
    assert_refused(drover_policy_load(path, NULL, &error), "damaged");
    trained.file.size = 5;
    write_file(&trained.file);
    assert_refused(drover_policy_load(path, NULL, &error), "not a policy file");
    assert_refused(drover_policy_load("/no/such/file", NULL, &error), "No such file");
    forget(&trained);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stored_policy_repeats_its_evaluation_by_either_route),
        cmocka_unit_test(so_does_a_leader_that_needs_the_whole_state),
        cmocka_unit_test(a_policy_moves_between_simulators_and_adopts_their_worlds),
        cmocka_unit_test(a_policy_that_takes_over_starts_with_a_clear_mind),
        cmocka_unit_test(a_bad_action_moves_no_world),
        cmocka_unit_test(bad_settings_are_named),
        cmocka_unit_test(a_policy_refuses_what_it_cannot_do),
    };
    int file = mkstemp(path);
    if (file < 0 || close(file) != 0)
        return EXIT_FAILURE;
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    unlink(path);
    return failures;
}
