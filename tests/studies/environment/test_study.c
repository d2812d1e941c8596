// Whole runs in the example environments, whose libraries are in the working folder.
#include "studies/config.h"
#include "studies/environment/environment_study.h"
#include "support/check.h"
#include "support/study_checks.h"

#define BRIEF                                                                                      \
    "max_steps=30\neval_episodes=3\nnum_envs=3\nnum_steps=32\nnum_minibatches=2\n"                 \
    "update_epochs=2\nnum_hidden=16\ntotal_timesteps=400\n"

static Arena arena;
static const Study *pendulum, *cart_pole, *usher;

static const Study *load(const char *path) {
    Error error;
    const Study *study = environment_study_load(path, &arena, &error);
    assert_ok(study);
    return study;
}

// A large crowd is slow enough for threads to share its environments.
static const char *const crowds[] = {BRIEF "eval_action=sample",
                                     BRIEF "people=200\nkeep_policies=1"};
static const char *const poles[] = {BRIEF "eval_action=sample\nent_coef=0.01"};
static SameBitsRuns continuous = {.settings = crowds, .count = COUNT_OF(crowds)};
static SameBitsRuns discrete = {.settings = poles, .count = COUNT_OF(poles)};

static int load_examples(void **fixture) {
    (void)fixture;
    pendulum = load("pendulum.so");
    discrete.study = cart_pole = load("./cart_pole.so");
    continuous.study = usher = load("usher.so");
    return 0;
}

static int free_examples(void **fixture) {
    (void)fixture;
    arena_free(&arena);
    return 0;
}

static double scalar_of(const Study *study, const char *settings, const char *name) {
    Run run;
    study_run(&run, study, settings, 1, &arena);
    double value = study_scalar(&run, name);
    run_free(&run);
    return value;
}

TEST(the_defaults_solve_the_classic_tasks) {
    assert_that(scalar_of(pendulum, "total_timesteps=300000", "eval_reward_mean") > -200);
    assert_that(
        scalar_of(cart_pole, "total_timesteps=50000\neval_episodes=10", "eval_reward_mean") > 475);
}

// Archives hold these. A change that alters one must raise the study's revision.
TEST(released_digests_stay) {
    assert_int_equal(study_digest(usher, BRIEF, 1), 0xfafc8be79ab659f1);
    assert_int_equal(study_digest(cart_pole, BRIEF, 1), 0x839c0c74ed12927);
}

// The expected values are those of Gymnasium 1.4.0 after ten steps from the same state.
TEST(the_classic_tasks_move_as_in_gymnasium) {
    const struct {
        const Study *study;
        double state[4];
        float action;
        double observation[4], reward;
    } cases[] = {{pendulum, {2.9, 7.0}, 0.75f, {0.96312886, -0.2690405, 4.7089553}, -81.766724},
                 {pendulum, {-0.5, -6.0}, -1, {-0.31551957, 0.94891906, -7.6913366}, -102.967013},
                 {cart_pole,
                  {0.01, -0.02, 0.1, 0.04},
                  1,
                  {0.18054305, 1.9242802, -0.13232966, -2.749542},
                  10}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Error error;
        ConfiguredEnvironment environment;
        const void *config = config_from_settings(cases[i].study, "", &arena, &error);
        assert_ok(config && environment_study_configure(config, &environment, &error));
        UserEpisode *episode = user_episode_create(&environment, &arena);
        assert_that(episode);
        Rng rng = rng_stream(1, "test", 0);
        user_episode_reset(episode, &rng);
        memcpy(episode->shown.state, cases[i].state, environment.table.state_size);
        double reward = 0;
        for (int step = 0; step < 10; step++)
            reward += user_episode_step(episode, &cases[i].action).reward;
        assert_near(reward, cases[i].reward, 1e-6);
        for (int j = 0; j < environment.table.observation_size; j++)
            assert_near(episode->shown.observation[j], cases[i].observation[j], 1e-6);
    }
}

TEST(parameters_reach_the_environment_and_results_reach_the_tables) {
    // Nobody follows or stumbles, so all who start away from the door stay in the hall.
    const char *settings = BRIEF "people=7\nreach=0\nnoise=0";
    assert_near(scalar_of(usher, settings, "eval_left_behind_mean"), 7, 0);
    assert_near(scalar_of(usher, settings, "final_left_behind"), 7, 0);
    assert_near(scalar_of(usher, settings, "eval_reward_mean"), -30, 0);
    assert_near(scalar_of(usher, settings, "eval_length_mean"), 30, 0);
    Error error;
    assert_refused(config_from_settings(usher, "reach=0", &arena, &error),
                   "may not exceed 'reach'");
    assert_refused(config_from_settings(usher, "people=1.5", &arena, &error), "not a whole number");
}

TEST(a_policy_is_evaluated_again_and_trained_on) {
    assert_reuse_keeps_bits(usher, BRIEF, "eval_episodes=5\neval_action=sample");
    Error error;
    Run parent, child;
    study_run(&parent, cart_pole, "total_timesteps=20000\neval_episodes=0", 1, &arena);
    const char *settings =
        "total_timesteps=1\nnum_steps=512\nnum_envs=1\nforce=11\neval_episodes=0";
    RunSetup setup = {.config = config_from_settings(cart_pole, settings, &arena, &error),
                      .seed = 1,
                      .parent = &parent.results.policy};
    assert_ok(setup.config && cart_pole->check_parent(parent.setup.config, setup.config, &error));
    assert_ok(run_create(&child, cart_pole, &setup, &error) && run_finish(&child, &error));
    assert_that(study_scalar(&child, "final_episode_length") >
                3 * scalar_of(cart_pole, settings, "final_episode_length"));
    const void *wider = config_from_settings(cart_pole, "num_hidden=65", &arena, &error);
    assert_refused(cart_pole->check_parent(parent.setup.config, wider, &error), "'num_hidden: 64'");
    run_free(&child);
    run_free(&parent);
}

// Its episodes grow longer, so its last rollouts do not fill a window.
TEST(a_training_that_is_still_improving_has_its_best_policy_last) {
    Error error;
    Run run;
    study_run(&run, cart_pole, "total_timesteps=8192\nkeep_policies=1\neval_episodes=0", 1, &arena);
    const float *steps = policy_find(&run.results.policy, "best.steps", 1, 1, &error);
    assert_ok(steps);
    assert_near(*steps, 8192, 0);
    run_free(&run);
}

TEST(a_study_names_its_code) {
    assert_string_equal(cart_pole->name, "cart-pole");
    assert_string_equal(cart_pole->code, "./cart_pole.so");
    assert_int_equal(load("cart_pole.so")->code_hash, cart_pole->code_hash);
    assert_int_not_equal(pendulum->code_hash, cart_pole->code_hash);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SAME_BITS_TESTS(&continuous),
        SAME_BITS_TESTS(&discrete),
        cmocka_unit_test(the_defaults_solve_the_classic_tasks),
        cmocka_unit_test(released_digests_stay),
        cmocka_unit_test(the_classic_tasks_move_as_in_gymnasium),
        cmocka_unit_test(parameters_reach_the_environment_and_results_reach_the_tables),
        cmocka_unit_test(a_policy_is_evaluated_again_and_trained_on),
        cmocka_unit_test(a_training_that_is_still_improving_has_its_best_policy_last),
        cmocka_unit_test(a_study_names_its_code)};
    return cmocka_run_group_tests(tests, load_examples, free_examples);
}
