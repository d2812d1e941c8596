// The decisions of races on a study whose values are a formula.
#include "support/check.h"

#include "base/hash.h"
#include "base/rng.h"
#include "race/decisions/effects.h"
#include "race/decisions/race.h"

typedef enum { SOUND, LATE_BLOOMER, DIVERGES, FAILS_SOMETIMES, FAILS } Habit;

typedef struct {
    double x, y, idle, noise, shared;
    int habit;
    int64_t points, training;
} Hill;

static const char *const habits[] = {"sound", "late", "diverges", "flaky", "fails", NULL};

static bool is_sound(const void *config) {
    return ((const Hill *)config)->habit == SOUND;
}

static const Param hill_params[] = {
    {PARAM_REAL_IN(Hill, x, "0.3", 0, 1)},
    {PARAM_REAL_IN(Hill, y, "0.7", 0, 1)},
    {PARAM_REAL_IN(Hill, idle, "0", 0, 1), .applies = is_sound},
    {PARAM_REAL_IN(Hill, noise, "0.01", 0, 100)},
    {PARAM_REAL_IN(Hill, shared, "0", 0, 100)},
    {PARAM_CHOICE_IN(Hill, habit, "sound", habits)},
    {PARAM_INT_IN(Hill, points, "18", 1, 100)},
    {PARAM_INT_IN(Hill, training, "98", 0, 100)},
};

static const ResultColumn hill_scalars[] = {
    {"height", NULL, "", RESULT_HIGHER_IS_BETTER},
    {"depth", NULL, "minus the height", RESULT_LOWER_IS_BETTER},
    {"final_height", NULL, "", RESULT_HIGHER_IS_BETTER},
    {"colour", NULL, "", 0},
    {"seconds", "s", "", RESULT_TIMING | RESULT_LOWER_IS_BETTER},
};
static const char *const hill_training_scalars[] = {"final_height", NULL};

static bool hill_check(const void *config, Error *error) {
    const Hill *hill = config;
    return !(hill->x > 0.31 && hill->x < 0.32) || error_set(error, ERROR_INPUT, "a crevasse");
}

static RunEstimate hill_estimate(const void *config) {
    const Hill *hill = config;
    return (RunEstimate){.steps = 100,
                         .training_steps = (double)hill->training,
                         .curve_points = (int)hill->points,
                         .seconds = 2};
}

static bool hill_policy(void *run, Policy *policy, Error *error) {
    (void)run, (void)policy, (void)error;
    return true;
}

static const Study hill_study = {
    .name = "hill",
    .params = hill_params,
    .param_count = COUNT_OF(hill_params),
    .config_size = sizeof(Hill),
    .results = {.scalars = hill_scalars, .scalar_count = COUNT_OF(hill_scalars)},
    .check = hill_check,
    .estimate = hill_estimate,
    .training_scalars = hill_training_scalars,
    .current_policy = hill_policy,
};

static const Hill *hill_of(const Race *race, int config) {
    return race->plan.configs[config].config;
}

// The top is 1, at (0.3, 0.7).
static double true_height(const Hill *hill) {
    return 1 - (hill->x - 0.3) * (hill->x - 0.3) - (hill->y - 0.7) * (hill->y - 0.7);
}

static double value_of(const Race *race, const RaceTrial *trial) {
    const Hill *hill = hill_of(race, trial->run.config);
    double share = race->outline.stage_share[trial->stage], height = true_height(hill) * share;
    if (hill->habit == LATE_BLOOMER)
        height += share < 1 ? -0.5 : 0.5;
    if (hill->habit == DIVERGES)
        height += share < 1 ? 0.5 : INFINITY;
    if (hill->habit == FAILS_SOMETIMES)
        height += trial->run.seed % 4 == 0 ? NAN : 0.05;
    if (hill->habit == FAILS)
        return NAN;
    Rng own = rng_stream(trial->run.id, "own", (uint64_t)trial->stage);
    Rng shared = rng_stream(trial->run.seed, "shared", 0);
    height += hill->noise * rng_normal(&own) + hill->shared * rng_normal(&shared);
    return race->plan.race->metric == 1 ? -height : height;
}

#define HEAD "study: hill\n"
#define RACE HEAD "race: {metric: height}\n"
#define RANGES "  x: {uniform: [0, 1]}\n  y: {log_uniform: [0.05, 1]}\n"
#define SET(...) ((const char *const[]){__VA_ARGS__, NULL})

static const char grid[] = RACE "grid: {x: 0..0.9 step 0.1, y: [0.1, 0.4, 0.7, 1]}\n";
static const char search[] = RACE "random:\n  samples: 12\n  idle: {uniform: [0, 1]}\n" RANGES;

typedef struct {
    Plan plan;
    Race race;
} Contest;

static bool try_start(Contest *contest, const char *text, const char *const *overrides,
                      Error *error) {
    PlanSource source = {.path = "exp.yaml",
                         .bytes = text,
                         .size = strlen(text),
                         .overrides = overrides,
                         .study = &hill_study};
    while (overrides && overrides[source.override_count])
        source.override_count++;
    if (!plan_parse(&contest->plan, &source, error))
        return false;
    if (race_create(&contest->race, &contest->plan, error))
        return true;
    plan_free(&contest->plan);
    return false;
}

static Race *start(Contest *contest, const char *text, const char *const *overrides) {
    Error error;
    assert_ok(try_start(contest, text, overrides, &error));
    return &contest->race;
}

static void end(Contest *contest) {
    race_free(&contest->race);
    plan_free(&contest->plan);
}

static void tell(Race *race, RaceTrial trial) {
    Error error;
    assert_ok(race_tell(race, trial.run.id, trial.stage, value_of(race, &trial), &error));
}

static Race *finish(Contest *contest, const char *text, const char *const *overrides) {
    Race *race = start(contest, text, overrides);
    Error error;
    while (!race->is_over) {
        Buffer wanted = {0};
        assert_ok(race_wanted(race, &wanted, &error));
        assert_that(wanted.size > 0);
        for (size_t i = 0; i < BUFFER_COUNT(&wanted, RaceTrial); i++)
            tell(race, BUFFER_ITEMS(&wanted, RaceTrial)[i]);
        buffer_free(&wanted);
    }
    return race;
}

static double choosing_work(const Race *race) {
    double work = 0;
    for (int i = 0; i < race->trial_count; i++)
        work += race->trials[i].is_fresh ? 0 : race->trials[i].work;
    return work;
}

// Of everything that the race has asked for and decided.
static uint64_t history_hash(const Race *race) {
    uint64_t hash = 0;
    for (const RaceTrial *trial = race->trials; trial < race->trials + race->trial_count; trial++) {
        uint64_t fields[] = {trial->run.id, (uint64_t)trial->stage, (uint64_t)trial->point,
                             (uint64_t)trial->round};
        hash = hash_bytes(hash, fields, sizeof fields);
    }
    for (int i = 0; i < race->plan.config_count; i++) {
        const RaceEntrant *entrant = &race->entrants[i];
        int fields[] = {(int)entrant->fate, entrant->decided, entrant->rival, entrant->pairs};
        hash = hash_bytes(hash, fields, sizeof fields);
    }
    return hash_number(hash, (uint64_t)race->winner);
}

// What holds for every race that has a winner.
static void assert_sound(const Race *race) {
    int last = race->outline.stage_count - 1, fresh = 0, dropped = 0;
    assert_that(race->winner >= 0);
    assert_that(choosing_work(race) <= race->outline.budget + 1e-6);
    assert_that(race->round_count <= race->outline.max_rounds);
    assert_that(race->plan.config_count <= race->outline.max_configs);
    assert_int_equal(race->entrants[race->winner].stage, last);
    for (int i = 0; i < race->trial_count; i++) {
        const RaceTrial *trial = &race->trials[i];
        int earlier = 0, is_planned_seed = 0;
        for (int j = 0; j < i; j++)
            earlier += race->trials[j].run.id == trial->run.id;
        for (int j = 0; j < race->plan.seed_count; j++)
            is_planned_seed += race->plan.seeds[j] == trial->run.seed;
        assert_int_equal(earlier, trial->is_fresh ? 0 : trial->stage);
        assert_int_equal(is_planned_seed, !trial->is_fresh);
        assert_int_equal(trial->point == 0, trial->stage == last);
        assert_that(!trial->is_fresh || trial->run.config == race->winner);
        assert_that(trial->is_fresh || trial->round <= race->entrants[trial->run.config].decided);
        fresh += trial->is_fresh;
    }
    assert_int_equal(fresh, race->plan.race->fresh_seeds);
    for (int i = 0; i < race->plan.config_count; i++) {
        const RaceEntrant *entrant = &race->entrants[i];
        assert_int_not_equal(entrant->fate, RACE_ALIVE);
        if (entrant->fate != RACE_WINNER && entrant->fate != RACE_FAILED)
            assert_that(entrant->rival >= 0 && entrant->rival != i && entrant->pairs >= 1);
    }
    for (int i = 0; i < race->round_count; i++)
        dropped += race->rounds[i].dropped;
    assert_int_equal(dropped, race->plan.config_count - 1);
}

TEST(the_best_of_a_grid_wins_for_a_fraction_of_the_work) {
    const char *const metrics[] = {"race.metric=height", "race.metric=depth",
                                   "race.metric=final_height"};
    for (int i = 0; i < COUNT_OF(metrics); i++) {
        Contest contest;
        const Race *race = finish(&contest, grid, SET(metrics[i]));
        assert_sound(race);
        assert_string_equal(race->plan.configs[race->winner].settings, "");
        assert_near(fabs(race->entrants[race->winner].mean), 1, 0.02);
        assert_that(choosing_work(race) < contest.plan.run_count / 5.0);
        end(&contest);
    }
}

TEST(a_stated_direction_holds) {
    Contest contest;
    const Race *race = finish(&contest, grid, SET("race.direction=lower_is_better"));
    assert_string_equal(race->plan.configs[race->winner].settings, "x=0.9\ny=0.1\n");
    end(&contest);
}

// The luck of a seed is a thousand times the gap between the two.
TEST(pairs_see_through_the_luck_of_a_seed) {
    Contest contest;
    const Race *race = finish(
        &contest, RACE "parameters: {noise: 0.001, shared: 10}\ngrid: {x: [0.2, 0.3]}\n", NULL);
    const RaceEntrant *loser = &race->entrants[0];
    assert_int_equal(loser->fate, RACE_BEATEN);
    assert_int_equal(loser->rival, 1);
    assert_int_equal(loser->pairs, 4);
    assert_near(loser->difference, -0.01, 0.003);
    assert_that(loser->standard_error > 0 && loser->standard_error < 0.002);
    end(&contest);
}

TEST(equals_meet_every_seed) {
    Contest contest;
    const Race *race =
        finish(&contest, RACE "seeds: 7\nparameters: {noise: 0}\ngrid: {idle: [0, 1]}\n", NULL);
    assert_sound(race);
    assert_int_equal(race->entrants[1].fate, RACE_RUNNER_UP);
    assert_int_equal(race->entrants[1].pairs, 7);
    end(&contest);
}

TEST(a_slow_start_drops_nobody_while_the_budget_lasts) {
    Contest contest;
    const Race *race =
        finish(&contest, RACE "grid: {habit: [sound, late], x: [0.1, 0.3, 0.6]}\n", NULL);
    assert_string_equal(race->plan.configs[race->winner].settings, "habit=late\n");
    end(&contest);
}

TEST(failures_count_against_a_configuration) {
    Contest contest;
    const Race *race =
        finish(&contest, RACE "grid: {habit: [fails, diverges, flaky, sound]}\n", NULL);
    assert_sound(race);
    assert_int_equal(race->entrants[0].fate, RACE_FAILED);
    assert_int_equal(race->entrants[0].decided, 1);
    assert_that(isnan(race->entrants[0].mean));
    assert_int_equal(race->entrants[1].fate, RACE_FAILED);
    assert_int_equal(race->entrants[1].stage, 2);
    // It is the best where it works.
    assert_that(race->entrants[2].failures > 0 && race->entrants[2].mean > race->entrants[3].mean);
    assert_int_equal(race->winner, 3);
    end(&contest);
}

// Those that diverge lead at every early stage, and fill all the places of a small budget.
TEST(the_dropped_come_back_if_the_survivors_diverge) {
    Contest contest;
    const Race *race =
        finish(&contest, RACE "grid: {habit: [sound, diverges], x: 0..0.9 step 0.1}\n",
               SET("race.budget=24"));
    assert_that(race->winner >= 0);
    assert_int_equal(hill_of(race, race->winner)->habit, SOUND);
    assert_sound(race);
    end(&contest);
}

TEST(a_seed_that_fails_for_all_ends_nothing) {
    Contest contest;
    const Race *race = finish(
        &contest, RACE "seeds: 4..11\nparameters: {habit: flaky}\ngrid: {x: [0, 0.3, 1]}\n", NULL);
    assert_int_equal(race->winner, 1);
    end(&contest);
}

TEST(a_race_in_which_all_fail_ends_early_without_a_winner) {
    Contest contest;
    const Race *race =
        finish(&contest, RACE "parameters: {habit: fails}\ngrid: {x: [0, 0.3, 1]}\n", NULL);
    assert_int_equal(race->winner, -1);
    assert_int_equal(race->plan.run_count, 6);
    for (int i = 0; i < 3; i++)
        assert_int_equal(race->entrants[i].fate, RACE_FAILED);
    end(&contest);
}

TEST(a_random_search_draws_near_the_best) {
    Contest contest;
    const Race *race = finish(&contest, search, SET("race.budget=40"));
    assert_sound(race);
    double first = 0, later = 0, best_first = 0;
    int drawn = race->plan.config_count - 12;
    for (int i = 0; i < race->plan.config_count; i++) {
        const Hill *hill = hill_of(race, i);
        assert_that(hill->y >= 0.05 && hill->y <= 1 && !(hill->x > 0.31 && hill->x < 0.32));
        assert_int_equal(race->entrants[i].entered > 1, i >= 12);
        if (i < 12) {
            first += (1 - true_height(hill)) / 12;
            best_first = MAX(best_first, true_height(hill));
        } else {
            later += (1 - true_height(hill)) / drawn;
        }
    }
    assert_that(drawn >= 10 && later < first / 2);
    assert_that(true_height(hill_of(race, race->winner)) > MAX(best_first, 0.99));
    end(&contest);
}

// `idle` has no effect, and is reset, unless the habit is sound.
TEST(draws_keep_what_is_not_drawn_and_never_repeat) {
    Contest contest;
    const Race *race = finish(
        &contest,
        RACE "parameters: {idle: 0.5}\ngrid: {y: [0.1, 0.7]}\n"
             "random: {samples: 1, habit: {choice: [sound, late, flaky]}, x: {choice: [0, 0.3]}}\n",
        NULL);
    assert_sound(race);
    assert_in_range(race->plan.config_count, 6, 12);
    for (int i = 0; i < race->plan.config_count; i++) {
        assert_that(hill_of(race, i)->idle == (hill_of(race, i)->habit == SOUND ? 0.5 : 0));
        for (int j = 0; j < i; j++)
            assert_string_not_equal(race->plan.configs[i].settings, race->plan.configs[j].settings);
    }
    assert_near(true_height(hill_of(race, race->winner)), 1, 0);
    end(&contest);
}

TEST(every_budget_is_kept_and_ends_with_finished_runs) {
    const char *const seeds[] = {"seeds=1", "seeds=2", "seeds=3", "seeds=1001..1009"};
    const char *const stages[] = {"race.stages=1", "race.stages=2", "race.stages=5"};
    const char *const budgets[] = {"race.budget=14", "race.budget=21.5", "race.budget=45"};
    for (int i = 0; i < 36; i++) {
        Contest contest;
        const char *text =
            i % 2 ? RACE "grid: {x: 0..0.9 step 0.1}\n" : RACE "random:\n  samples: 1\n" RANGES;
        assert_sound(finish(&contest, text,
                            SET(seeds[i / 9], stages[i / 3 % 3], budgets[i % 3], "noise=0.2")));
        end(&contest);
    }
}

TEST(a_grid_too_large_for_the_model_is_still_ranked) {
    Contest contest;
    const Race *race = finish(&contest, RACE "grid: {x: 0..1 step 0.05, y: 0..1 step 0.05}\n",
                              SET("race.budget=120", "noise=0.0001"));
    assert_string_equal(race->plan.configs[race->winner].settings, "noise=0.0001\n");
    end(&contest);
}

TEST(the_order_of_values_and_spare_trials_change_nothing) {
    const char *const *overrides = SET("race.budget=30", "noise=0.2");
    Contest first, shuffled, resumed;
    const Race *expected = finish(&first, search, overrides);

    Race *race = start(&shuffled, search, overrides);
    Rng rng = rng_stream(1, "order", 0);
    Error error;
    int spares = 0;
    while (!race->is_over) {
        Buffer offered = {0};
        assert_ok(race_wanted(race, &offered, &error));
        assert_ok(race_spare(race, 3, &offered, &error));
        const RaceTrial *trials = BUFFER_ITEMS(&offered, RaceTrial);
        uint32_t count = (uint32_t)BUFFER_COUNT(&offered, RaceTrial);
        for (uint32_t i = 0; i < count; i++)
            for (uint32_t j = 0; j < i; j++)
                assert_int_not_equal(trials[i].run.id, trials[j].run.id);
        RaceTrial trial = trials[rng_below(&rng, count)];
        spares += trial.round == 0;
        tell(race, trial);
        buffer_free(&offered);
    }
    assert_that(spares > 20);
    assert_int_equal(history_hash(race), history_hash(expected));

    race = start(&resumed, search, overrides);
    for (int i = expected->trial_count - 1; i >= 0; i--) {
        const RaceTrial *trial = &expected->trials[i];
        assert_ok(race_tell(race, trial->run.id, trial->stage, trial->value, &error));
    }
    assert_that(race->is_over);
    assert_int_equal(history_hash(race), history_hash(expected));
    end(&first);
    end(&shuffled);
    end(&resumed);
}

// One trial of each round is held back, as if it were slow.
TEST(there_is_spare_work_at_the_end_of_every_round_and_most_of_it_is_used) {
    Contest contest;
    Race *race = start(&contest, grid, SET("noise=0.05"));
    Buffer spare = {0}, wanted = {0};
    Error error;
    while (race->winner < 0) {
        buffer_clear(&wanted);
        assert_ok(race_wanted(race, &wanted, &error));
        if (race->trials[race->trial_count - 1].run.id ==
                BUFFER_ITEMS(&wanted, RaceTrial)->run.id &&
            race->trials[race->trial_count - 1].stage == BUFFER_ITEMS(&wanted, RaceTrial)->stage) {
            size_t before = BUFFER_COUNT(&spare, RaceTrial);
            assert_ok(race_spare(race, 4, &spare, &error));
            assert_int_equal(BUFFER_COUNT(&spare, RaceTrial), before + 4);
        }
        tell(race, *BUFFER_ITEMS(&wanted, RaceTrial));
    }
    size_t used = 0, count = BUFFER_COUNT(&spare, RaceTrial);
    for (size_t i = 0; i < count; i++) {
        RaceTrial trial = BUFFER_ITEMS(&spare, RaceTrial)[i];
        for (int j = 0; j < race->trial_count; j++)
            used += race->trials[j].run.id == trial.run.id && race->trials[j].stage == trial.stage;
    }
    assert_that(count >= 12 && used > count / 2);
    buffer_free(&spare);
    buffer_free(&wanted);
    end(&contest);
}

// A stored race is resumed by deciding it again, on any processor and by any later release.
TEST(the_decisions_stay_as_released) {
    Contest contest;
    const Race *race = finish(&contest, search, SET("race.budget=30", "noise=0.2"));
    assert_int_equal(history_hash(race), 0x84571f309e8b952f);
    end(&contest);
}

TEST(the_outline_has_the_stages_and_the_cost) {
    Contest contest;
    const Race *race =
        start(&contest, grid, SET("race.budget=50", "race.fresh_seeds=3", "seeds=[1002, 5]"));
    assert_int_equal(race->outline.stage_count, 3);
    assert_near(race->outline.stage_share[0], 1.0 / 9, 1e-12);
    assert_near(race->outline.stage_work[1], 0.98 * 2 / 9 + 0.02, 1e-12);
    assert_near(race->outline.seconds, 2 * 53, 1e-9);
    assert_memory_equal(race->outline.fresh_seeds, ((uint64_t[]){1001, 1003, 1004}),
                        3 * sizeof(uint64_t));
    assert_int_equal(race->trials[0].point, 2);
    assert_int_equal(race->trials[0].run.id, contest.plan.runs[0].id);
    end(&contest);

    const char *const reasons[][2] = {{"race.metric=final_height", "whole training"},
                                      {"points=[2,18]", "too few points"},
                                      {"training=[0,98]", "not every configuration trains"},
                                      {"training=40", "more steps than the training"}};
    for (int i = 0; i < COUNT_OF(reasons); i++) {
        race = start(&contest, grid, SET(reasons[i][0]));
        assert_int_equal(race->outline.stage_count, 1);
        assert_non_null(strstr(race->outline.why_no_stages, reasons[i][1]));
        assert_int_equal(contest.plan.seed_count, 20);
        end(&contest);
    }
}

TEST(effects_keep_the_stages_apart) {
    Contest contest;
    const Race *race = finish(&contest, RACE "grid: {idle: [0, 0.5, 1], x: [0.9, 0.3, 0]}\n", NULL);
    Arena arena = {0};
    RaceEffect *effects = NULL;
    Error error;
    assert_ok(race_effects(race, &effects, &arena, &error));
    assert_that(effects[0].importance < 0.1 && effects[1].importance > 0.7);
    assert_int_equal(effects[1].group_count, 3);
    const EffectGroup *group = &effects[1].groups[2];
    assert_string_equal(group->label, "0.9");
    assert_int_equal(group->entered, 3);
    assert_near(group->stages[0].mean, 0.64 / 9, 0.02);
    assert_near(group->stages[2].mean, 0.64, 0.02);
    end(&contest);

    race = finish(&contest, search, SET("race.budget=20"));
    assert_ok(race_effects(race, &effects, &arena, &error));
    int entered = 0;
    for (int i = 0; i < effects[1].group_count; i++) {
        group = &effects[1].groups[i];
        assert_that(group->high - group->low <= 0.2 && (i == 0 || group[-1].high < group->low));
        entered += group->entered;
    }
    assert_int_equal(entered, race->plan.config_count);
    arena_free(&arena);
    end(&contest);
}

TEST(bad_input_is_refused) {
    Contest contest;
    Error error;
    const char *const cases[][2] = {
        {HEAD "race: height\n", "exp.yaml:2: race"},
        {HEAD "race: {budget: 5}\n", "'metric' must name"},
        {HEAD "race: {metric: hieght}\n", "did you mean 'height'"},
        {HEAD "race: {metric: height, budgte: 5}\n", "did you mean 'budget'"},
        {HEAD "race: {metric: seconds}\n", "is a timing"},
        {HEAD "race: {metric: colour}\n", "add 'direction: lower_is_better'"},
        {HEAD "race: {metric: height, budget: 0}\n", "budget"},
        {HEAD "race: {metric: height, stages: 6}\n", "stages"},
        {HEAD "race: {metric: height, fresh_seeds: 0}\n", "fresh_seeds"},
        {HEAD "race: {metric: final_height, stages: 2}\n", "2 stages are not possible"},
        {HEAD "race: {metric: height, budget: 2}\ngrid: {x: 0..1 step 0.1}\n", "give at least"},
    };
    for (int i = 0; i < COUNT_OF(cases); i++) {
        assert_refused(try_start(&contest, cases[i][0], NULL, &error), cases[i][1]);
        assert_int_equal(error.kind, ERROR_INPUT);
    }
    assert_refused(try_start(&contest, HEAD, SET("race.budget=5"), &error), "--set race.budget=5");
    assert_int_equal(start(&contest, HEAD, SET("race.metric=depth"))->plan.race->metric, 1);
    end(&contest);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_best_of_a_grid_wins_for_a_fraction_of_the_work),
        cmocka_unit_test(a_stated_direction_holds),
        cmocka_unit_test(pairs_see_through_the_luck_of_a_seed),
        cmocka_unit_test(equals_meet_every_seed),
        cmocka_unit_test(a_slow_start_drops_nobody_while_the_budget_lasts),
        cmocka_unit_test(failures_count_against_a_configuration),
        cmocka_unit_test(the_dropped_come_back_if_the_survivors_diverge),
        cmocka_unit_test(a_seed_that_fails_for_all_ends_nothing),
        cmocka_unit_test(a_race_in_which_all_fail_ends_early_without_a_winner),
        cmocka_unit_test(a_random_search_draws_near_the_best),
        cmocka_unit_test(draws_keep_what_is_not_drawn_and_never_repeat),
        cmocka_unit_test(every_budget_is_kept_and_ends_with_finished_runs),
        cmocka_unit_test(a_grid_too_large_for_the_model_is_still_ranked),
        cmocka_unit_test(the_order_of_values_and_spare_trials_change_nothing),
        cmocka_unit_test(there_is_spare_work_at_the_end_of_every_round_and_most_of_it_is_used),
        cmocka_unit_test(the_decisions_stay_as_released),
        cmocka_unit_test(the_outline_has_the_stages_and_the_cost),
        cmocka_unit_test(effects_keep_the_stages_apart),
        cmocka_unit_test(bad_input_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
