// After each round, configurations are dropped for three reasons, in this order:
//     failed      all of its runs have failed, or half of them and more than the leader's
//     beaten      on finished runs, a paired t test shows that the leader is better
//     outranked   the next round's share of the budget goes to more promising ones
// The others climb a rung. Read from decide_round, at the end.
#include "race/decisions/rounds.h"

#include <math.h>

#include "race/decisions/draws.h"
#include "race/decisions/outline.h"

enum { MIN_PAIRS_FOR_TEST = 3 };

// Chosen on random test functions, other than the problems of the benchmark.
static const double FINAL_STEP_WEIGHT = 0.5, DRAWING_SHARE = 0.85, DRAWING_SHARE_WITH_STAGES = 0.4;
// Allows for rounding in sums of work.
static const double WORK_TOLERANCE = 1e-9;

static bool is_alive(const Race *race, int config) {
    return race->entrants[config].fate == RACE_ALIVE;
}

// Comparing in pairs.

// A failure counts as the worst score of its stage, less nine times the range of the scores there.
// So one failure in ten seeds cancels any lead.
static void set_failure_scores(Race *race) {
    for (int stage = 0; stage <= last_stage(race); stage++) {
        double worst = INFINITY, best = -INFINITY;
        for (int config = 0; config < race->plan.config_count; config++) {
            for (int seed = 0; seed < race->state->standings[config].seeds[stage]; seed++) {
                worst = fmin(worst, *raw_score(race, config, stage, seed));
                best = fmax(best, *raw_score(race, config, stage, seed));
            }
        }
        double margin = best > worst ? best - worst : 1 + fabs(worst);
        race->state->failure_score[stage] = worst <= best ? worst - 9 * margin : 0;
    }
}

// Of the living, the one with the best mean at a rung that it has reached; -1 if none has.
static int best_at(const Race *race, Rung rung) {
    int best = -1;
    double best_mean = 0;
    for (int config = 0; config < race->plan.config_count; config++) {
        if (!is_alive(race, config) ||
            race->state->standings[config].seeds[rung.stage] < rung.seeds)
            continue;
        double mean = mean_score(race, config, rung);
        if (best < 0 || mean > best_mean) {
            best = config;
            best_mean = mean;
        }
    }
    return best;
}

// The best of the living at the highest rung that any of them has reached; -1 if none is alive.
static int find_leader(const Race *race) {
    Rung highest = {0, 0};
    for (int config = 0; config < race->plan.config_count; config++) {
        Rung rung = rung_reached(race, config);
        if (is_alive(race, config) && (rung.stage > highest.stage ||
                                       (rung.stage == highest.stage && rung.seeds > highest.seeds)))
            highest = rung;
    }
    return best_at(race, highest);
}

typedef struct {
    int pairs;
    double difference, standard_error; // in scores
} Paired;

// With d_i the difference of the two scores on seed i, over the n seeds that both have met:
//     difference = mean(d),   standard error = sqrt(Σ (d_i - mean(d))² / (n (n - 1)))
static Paired compare_in_pairs(const Race *race, int config, int rival) {
    Rung rung = rung_reached(race, config);
    rung.seeds = MIN(rung.seeds, race->state->standings[rival].seeds[rung.stage]);
    int n = rung.seeds;
    double mean = mean_score(race, config, rung) - mean_score(race, rival, rung), squares = 0;
    for (int seed = 0; seed < n; seed++) {
        double d =
            score_of(race, config, rung.stage, seed) - score_of(race, rival, rung.stage, seed);
        squares += (d - mean) * (d - mean);
    }
    return (Paired){n, mean, n > 1 ? sqrt(squares / n / (n - 1)) : NAN};
}

// The 97.5% quantile of Student's t with ν degrees of freedom, to 1% from ν = 2 on, by the series
// of Abramowitz and Stegun, 26.7.5. GSL's quantile would bring libm's last bit into the decisions.
static double critical_t(double freedom) {
    return 1.95996 +
           (2.37227 + (2.82250 + (2.55585 + 1.58953 / freedom) / freedom) / freedom) / freedom;
}

// Dropping.

// `rival` is -1 if there is none.
static void settle_fate(Race *race, int config, RaceFate fate, int rival) {
    RaceEntrant *entrant = &race->entrants[config];
    entrant->fate = fate;
    entrant->decided = race->round_count;
    if (fate != RACE_WINNER)
        race->rounds[race->round_count - 1].dropped++;
    if (rival < 0)
        return;
    Paired paired = compare_in_pairs(race, config, rival);
    entrant->rival = rival;
    entrant->pairs = paired.pairs;
    entrant->difference = metric_sign(race) * paired.difference;
    entrant->standard_error = paired.standard_error;
}

// One failure alone does not drop a configuration if the leader fails on that seed too, since it
// may be the seed's fault.
static void drop_failed(Race *race) {
    for (int config = 0; config < race->plan.config_count; config++) {
        const RaceEntrant *entrant = &race->entrants[config];
        if (is_alive(race, config) && entrant->failures == entrant->seeds &&
            entrant->seeds >= MIN(2, race->plan.seed_count))
            settle_fate(race, config, RACE_FAILED, -1);
    }
    int leader = find_leader(race);
    for (int config = 0; config < race->plan.config_count; config++) {
        const RaceEntrant *entrant = &race->entrants[config];
        if (is_alive(race, config) && 2 * entrant->failures >= entrant->seeds &&
            entrant->failures > count_failures(race, leader, rung_reached(race, config)))
            settle_fate(race, config, RACE_FAILED, -1);
    }
}

// What looks best early on may diverge later. If that leaves nobody, those that were outranked come
// back, and the climb starts again.
static void bring_back_outranked(Race *race) {
    RaceState *state = race->state;
    if (state->comebacks == MAX_COMEBACKS ||
        race->outline.budget - state->spent < state->schedule.reserve)
        return;
    state->comebacks++;
    state->final_seeds = state->schedule.climb[state->schedule.climb_length - 1].seeds;
    state->step = MIN(state->step, state->schedule.drawing_steps);
    for (int config = 0; config < race->plan.config_count; config++) {
        RaceEntrant *entrant = &race->entrants[config];
        if (entrant->fate != RACE_OUTRANKED)
            continue;
        race->rounds[entrant->decided - 1].dropped--;
        clear_fate(entrant);
    }
}

// Only finished runs are tested, since one that starts slowly may yet end best.
static void drop_beaten(Race *race, int leader) {
    for (int config = 0; config < race->plan.config_count; config++) {
        if (!is_alive(race, config) ||
            race->state->standings[config].seeds[last_stage(race)] < MIN_PAIRS_FOR_TEST)
            continue;
        Paired paired = compare_in_pairs(race, config, leader);
        if (paired.difference + critical_t(paired.pairs - 1) * paired.standard_error < 0)
            settle_fate(race, config, RACE_BEATEN, leader);
    }
}

// Sharing out the budget.

static int first_final_step(const Schedule *schedule) {
    return schedule->step_count - schedule->final_steps;
}

// On the climb, one that has reached the top waits there for the others.
static Rung next_climbing_rung(const Race *race, int config) {
    const Schedule *schedule = &race->state->schedule;
    return schedule
        ->climb[MIN(race->state->standings[config].climbed + 1, schedule->climb_length - 1)];
}

Rung likely_next_rung(const Race *race, int config) {
    const RaceState *state = race->state;
    if (state->step + 1 < first_final_step(&state->schedule))
        return next_climbing_rung(race, config);
    return (Rung){last_stage(race), next_final_seeds(state->final_seeds, race->plan.seed_count)};
}

// Once the early stages have misled, the climb favours what is least like anything tried.
static double priority(const Race *race, int config) {
    const RaceState *state = race->state;
    Prediction prediction = state->standings[config].prediction;
    if (state->comebacks > 0 && state->step < first_final_step(&state->schedule))
        return prediction.promise - prediction.mean;
    return prediction.promise;
}

// The living: the leader, and then the others by priority. Returns how many there are.
static int rank_living(const Race *race, Ranked *ranked, int leader) {
    int count = 0;
    for (int config = 0; config < race->plan.config_count; config++)
        if (is_alive(race, config))
            ranked[count++] =
                (Ranked){config == leader ? INFINITY : priority(race, config), config};
    sort_ranked(ranked, count);
    return count;
}

// Drops all but the first `kept`. Each one's rival is the best of those kept, on its own seeds.
static void drop_outranked(Race *race, const Ranked *ranked, int count, int kept) {
    for (int i = kept; i < count; i++)
        race->entrants[ranked[i].index].fate = RACE_OUTRANKED;
    Rung known = {-1, 0};
    for (int i = kept, rival = -1; i < count; i++) {
        Rung rung = rung_reached(race, ranked[i].index);
        if (rung.stage != known.stage || rung.seeds != known.seeds)
            rival = best_at(race, rung);
        known = rung;
        settle_fate(race, ranked[i].index, RACE_OUTRANKED, rival);
    }
}

// What is left of the budget is shared among the steps that are left, with half a share for a final
// one. A step that draws spends a part of its share on that. The reserve is kept for the two best,
// which always climb once the drawing is over, so that the winner is chosen on finished runs.
static bool take_climbing_step(Race *race, Model *model, Ranked *ranked, int count, Error *error) {
    RaceState *state = race->state;
    const Schedule *schedule = &state->schedule;
    bool draws = state->step <= schedule->drawing_steps;
    double left = race->outline.budget - state->spent;
    double shares =
        first_final_step(schedule) - state->step + FINAL_STEP_WEIGHT * schedule->final_steps;
    double allowance = MIN(left / shares, left - schedule->reserve);
    if (draws) {
        double spent = state->spent;
        double share = last_stage(race) > 0 ? DRAWING_SHARE_WITH_STAGES : DRAWING_SHARE;
        double affordable = MIN(share * allowance / race->outline.stage_work[0] + 0.5,
                                (left - schedule->reserve) / race->outline.stage_work[0]);
        if (!draw_configs(race, model, (int)MIN(affordable, schedule->max_draws), error))
            return false;
        allowance -= state->spent - spent;
    }
    int kept = 0;
    for (; kept < count; kept++) {
        int config = ranked[kept].index;
        Standing *standing = &state->standings[config];
        Rung rung = next_climbing_rung(race, config);
        double work = work_to_rung(race, standing, rung);
        bool is_sure = !draws && kept < 2;
        if (work > 0 && work > allowance + WORK_TOLERANCE && !is_sure)
            break;
        allowance -= work;
        standing->climbed = MIN(standing->climbed + 1, schedule->climb_length - 1);
        if (!ask_for_rung(race, config, rung, error))
            return false;
    }
    // While the drawing goes on, the two best may wait for room.
    drop_outranked(race, ranked, count, MAX(kept, MIN(count, 2)));
    return true;
}

// All the finalists get the same further seeds. If the step's share cannot double the seeds of
// three, it gives fewer.
static bool take_final_step(Race *race, const Ranked *ranked, int count, Error *error) {
    RaceState *state = race->state;
    if (count < 2)
        return true;
    int steps_left = state->schedule.step_count - state->step;
    double left = race->outline.budget - state->spent + WORK_TOLERANCE;
    double whole_run = work_to_rung(race, &(Standing){0}, (Rung){last_stage(race), 1});
    int affordable = (int)(left / whole_run / steps_left);
    int finalists = MIN(count, steps_left > 1 ? 3 : 2);
    int more = next_final_seeds(state->final_seeds, race->plan.seed_count) - state->final_seeds;
    more = MIN(more, MAX(affordable / finalists, 1));
    int kept = MIN(count, MAX(affordable / more, finalists));
    kept = MIN(kept, (int)(left / whole_run / more));
    if (kept < 2)
        return true;
    state->final_seeds += more;
    drop_outranked(race, ranked, count, kept);
    for (int i = 0; i < kept; i++)
        if (!ask_for_rung(race, ranked[i].index, (Rung){last_stage(race), state->final_seeds},
                          error))
            return false;
    return true;
}

static bool declare_winner(Race *race, Error *error) {
    race->winner = find_leader(race);
    for (int config = 0; config < race->plan.config_count; config++)
        if (is_alive(race, config) && config != race->winner)
            settle_fate(race, config, RACE_RUNNER_UP, race->winner);
    settle_fate(race, race->winner, RACE_WINNER, -1);
    for (int i = 0; i < race->outline.fresh_seed_count; i++)
        if (!ask_for_trial(race, make_fresh_trial(race, race->winner, i), error))
            return false;
    return true;
}

// Takes steps until one of them has something to measure.
static bool ask_for_next_round(Race *race, int leader, Arena *scratch, Error *error) {
    RaceState *state = race->state;
    Model *model = model_fit(race, scratch, error);
    Ranked *ranked = ARENA_ARRAY(scratch, Ranked, race->plan.config_count);
    if (!model || !arena_check(scratch, error))
        return false;
    for (int config = 0; config < race->plan.config_count; config++)
        state->standings[config].prediction = model_predict(model, config);
    int asked = race->trial_count;
    bool ok = true;
    while (ok && race->trial_count == asked) {
        int count = rank_living(race, ranked, leader);
        if (++state->step >= state->schedule.step_count)
            return declare_winner(race, error);
        if (state->step < first_final_step(&state->schedule))
            ok = take_climbing_step(race, model, ranked, count, error);
        else
            ok = take_final_step(race, ranked, count, error);
    }
    return ok;
}

bool decide_round(Race *race, Error *error) {
    set_failure_scores(race);
    drop_failed(race);
    if (find_leader(race) < 0)
        bring_back_outranked(race);
    int leader = find_leader(race);
    race->rounds[race->round_count - 1].leader = leader;
    if (leader < 0)
        return true;
    drop_beaten(race, leader);
    Arena scratch = {0};
    bool ok = ask_for_next_round(race, leader, &scratch, error);
    arena_free(&scratch);
    return ok;
}
