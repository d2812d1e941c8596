// The `random` section.
#include "plan/plan_checks.h"

enum { SAMPLES = 4000 };

static const char search[] = HEAD "random:\n"
                                  "  samples: 2\n"
                                  "  alpha: {uniform: [1, 5]}\n"
                                  "  rate: {log-uniform: [1e-5, 1e-1]}\n"
                                  "  crowd: {uniform: [1, 4]}\n"
                                  "  steps: {log_uniform: [1, 999]}\n"
                                  "  anneal: {choice: [yes, no]}\n";

static const Sample *config_at(const Plan *plan, int index) {
    return plan->configs[index].config;
}

// Within four standard errors.
static void assert_share(int count, double share) {
    assert_near((double)count / SAMPLES, share, 4 * sqrt(share * (1 - share) / SAMPLES));
}

TEST(samples_follow_their_distributions_independently) {
    Plan plan = plan_of(search, SET("random.samples=4000"));
    assert_int_equal(plan.config_count, SAMPLES);
    int low_alpha = 0, low_rate = 0, both_low = 0, few_steps = 0, annealed = 0, crowds[5] = {0};
    for (int i = 0; i < SAMPLES; i++) {
        const Sample *sample = config_at(&plan, i);
        assert_that(sample->alpha >= 1 && sample->alpha <= 5);
        assert_that(sample->rate >= 1e-5 && sample->rate <= 1e-1);
        assert_that(sample->crowd >= 1 && sample->crowd <= 4 && sample->steps <= 999);
        low_alpha += sample->alpha < 2;
        low_rate += sample->rate < 1e-4;
        both_low += sample->alpha < 2 && sample->rate < 1e-4;
        few_steps += sample->steps < 10;
        annealed += sample->anneal;
        crowds[sample->crowd]++;
    }
    assert_share(low_alpha, 0.25);
    assert_share(low_rate, 0.25);
    assert_share(both_low, 0.0625);
    assert_share(few_steps, 1.0 / 3);
    assert_share(annealed, 0.5);
    for (int crowd = 1; crowd <= 4; crowd++)
        assert_share(crowds[crowd], 0.25);
    plan_free(&plan);
}

// Run ids hash these values, so an archive is only ever extended if they stay as they are.
TEST(draws_never_change) {
    assert_configs(search, NULL,
                   "alpha=3.43551 crowd=2 rate=1.91496e-05 steps=5|"
                   "alpha=1.33846 anneal=true crowd=2 rate=1.81693e-05 steps=785|");
}

TEST(more_samples_or_parameters_keep_the_draws_and_another_seed_does_not) {
    Plan all = plan_of(search, NULL), other = plan_of(search, SET("random.seed=2"));
    Plan one =
        plan_of(HEAD "random: {rate: {log_uniform: [1e-5, 0.1]}, samples: 5, seed: 1}", NULL);
    for (int i = 0; i < 2; i++) {
        assert_that(config_at(&all, i)->rate == config_at(&one, i)->rate);
        assert_that(config_at(&all, i)->rate != config_at(&other, i)->rate);
    }
    plan_free(&all);
    plan_free(&other);
    plan_free(&one);
}

TEST(every_grid_point_gets_the_same_samples) {
    Plan plan = plan_of(search, SET("limit=[0.1, 0.2]"));
    assert_int_equal(plan.config_count, 4);
    assert_that(config_at(&plan, 1)->alpha == config_at(&plan, 3)->alpha);
    plan_free(&plan);
}

TEST(samples_of_a_real_stay_distinct_in_a_narrow_range) {
    Plan plan = plan_of(HEAD "random: {samples: 2000, rate: {uniform: [0.999999, 1]}}", NULL);
    assert_int_equal(plan.config_count, 2000);
    plan_free(&plan);
}

TEST(a_parameter_may_be_called_samples) {
    assert_configs(HEAD "random: {samples: {choice: 7}}", SET("random.samples=3"), "samples=7|");
}

TEST(mistakes_are_named) {
    static const char *const cases[][2] = {
        {HEAD "random: {rate: {uniform: [0, 1]}}", "'samples' must say how many"},
        {HEAD "random: {samples: 2}", "nothing to draw"},
        {HEAD "random: {count: 2}", "unknown key 'count'; allowed: samples, seed"},
        {HEAD "random: {samples: 2, rate: [0, 1]}", "rate: expected one of {uniform"},
        {HEAD "random: {samples: 2, rate: {loguniform: [0.1, 1]}}", "did you mean 'log_uniform'"},
        {HEAD "random: {samples: 2, rate: {log_uniform: [0, 1]}}", "bounds above 0"},
        {HEAD "random: {samples: 2, rate: {uniform: [1, 0]}}", "the lower first"},
        {HEAD "random: {samples: 2, rate: {uniform: [0, 2]}}", "2 is out of range"},
        {HEAD "random: {samples: 2, limit: {uniform: [none, 1]}}", "needs two numbers"},
        {HEAD "random: {samples: 2, anneal: {uniform: [0, 1]}}", "anneal is not a number"},
        {HEAD "grid: {rate: 1}\nrandom: {samples: 2, rate: {choice: 1}}",
         ":3: 'rate' is in both 'grid' (line 2) and 'random'"},
    };
    for (int i = 0; i < COUNT_OF(cases); i++)
        assert_bad(cases[i][0], NULL, cases[i][1]);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(samples_follow_their_distributions_independently),
        cmocka_unit_test(draws_never_change),
        cmocka_unit_test(more_samples_or_parameters_keep_the_draws_and_another_seed_does_not),
        cmocka_unit_test(every_grid_point_gets_the_same_samples),
        cmocka_unit_test(samples_of_a_real_stay_distinct_in_a_narrow_range),
        cmocka_unit_test(a_parameter_may_be_called_samples),
        cmocka_unit_test(mistakes_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
