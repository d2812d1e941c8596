// The state machine: it keeps what it is told, and closes a round when all of its trials have
// values. The other files of this folder, in the order in which to read them:
//     outline.c   the stages, rungs and budget, fixed beforehand
//     rounds.c    who is dropped after a round, and who climbs
//     model.c     how promising each configuration is
//     draws.c     new configurations for a random search
//     effects.c   how the metric depends on each parameter
#include "race/decisions/race.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "race/decisions/outline.h"
#include "race/decisions/rounds.h"

// What has been told.

// False until the trial and all earlier stages of its run have been told, or one of them has
// failed.
static bool find_value(const Race *race, const RaceTrial *trial, double *value) {
    const RaceState *state = race->state;
    for (int stage = trial->is_fresh ? trial->stage : 0; stage <= trial->stage; stage++) {
        int index = id_map_find(&state->told_index, trial_key(trial->run.id, stage));
        if (index < 0)
            return false;
        *value = BUFFER_ITEMS(&state->told, double)[index];
        if (isnan(*value))
            break;
    }
    return true;
}

static void fill_in(Race *race, RaceTrial *trial) {
    double value = NAN;
    if (trial->is_told || !find_value(race, trial, &value))
        return;
    trial->is_told = true;
    trial->value = value;
    race->state->untold--;
}

// Whether the trial has no value yet, and its run has come as far as the stage before.
static bool can_start(const Race *race, const RaceTrial *trial) {
    double value = NAN;
    RaceTrial before = *trial;
    before.stage--;
    return !find_value(race, trial, &value) &&
           (trial->stage == 0 || trial->is_fresh || find_value(race, &before, &value));
}

// Rounds.

// Makes a round of the trials that have been asked for since the last one.
static void open_round(Race *race) {
    RaceState *state = race->state;
    RaceRound *round = &race->rounds[race->round_count++];
    *round = (RaceRound){.trials = race->trial_count - state->round_start, .leader = race->winner};
    state->untold = round->trials;
    for (int i = state->round_start; i < race->trial_count; i++) {
        RaceTrial *trial = &race->trials[i];
        // A configuration's trials stand together.
        if (i == state->round_start || trial->run.config != trial[-1].run.config) {
            round->measured++;
            round->entered += race->entrants[trial->run.config].entered == race->round_count;
        }
        round->work += trial->work;
        fill_in(race, trial);
    }
}

// At each stage, a configuration's trials are in the order of the seeds.
static void record_scores(Race *race) {
    RaceState *state = race->state;
    for (; state->round_start < race->trial_count; state->round_start++) {
        const RaceTrial *trial = &race->trials[state->round_start];
        int config = trial->run.config, seed = state->standings[config].seeds[trial->stage]++;
        *raw_score(race, config, trial->stage, seed) = metric_sign(race) * trial->value;
    }
    for (int config = 0; config < race->plan.config_count; config++) {
        RaceEntrant *entrant = &race->entrants[config];
        Rung rung = rung_reached(race, config);
        entrant->stage = rung.stage;
        entrant->seeds = rung.seeds;
        entrant->failures = count_failures(race, config, rung);
        entrant->mean = mean_metric(race, config, rung);
    }
}

// A new round may be complete at once, if its values were told beforehand.
static bool close_complete_rounds(Race *race, Error *error) {
    while (!race->is_over && race->state->untold == 0) {
        if (race->winner >= 0) {
            race->is_over = true;
            break;
        }
        record_scores(race);
        if (!decide_round(race, error))
            return false;
        if (race->trial_count > race->state->round_start)
            open_round(race);
        else
            race->is_over = true;
    }
    return true;
}

static bool start(Race *race, const Plan *plan, Error *error) {
    RaceState *state = race->state;
    if (!outline_race(race, plan, error))
        return false;
    int max_configs = race->outline.max_configs;
    race->plan.configs = ARENA_ARRAY(&state->arena, PlanConfig, max_configs);
    race->plan.config_count = 0;
    race->entrants = ARENA_ARRAY(&state->arena, RaceEntrant, max_configs);
    race->rounds =
        ARENA_ARRAY(&state->arena, RaceRound, (1 + MAX_COMEBACKS) * race->outline.max_rounds);
    state->standings = ARENA_ARRAY(&state->arena, Standing, max_configs);
    state->final_seeds = state->schedule.climb[state->schedule.climb_length - 1].seeds;
    if (!arena_check(&state->arena, error))
        return false;
    for (int i = 0; i < plan->config_count; i++)
        if (!enter_config(race, &plan->configs[i], error))
            return false;
    open_round(race);
    return true;
}

bool race_create(Race *race, const Plan *plan, Error *error) {
    *race = (Race){.plan = *plan, .winner = -1, .state = calloc(1, sizeof(RaceState))};
    if (!race->state)
        return error_out_of_memory(error);
    if (start(race, plan, error))
        return true;
    race_free(race);
    return false;
}

void race_free(Race *race) {
    RaceState *state = race->state;
    if (state) {
        buffer_free(&state->runs);
        buffer_free(&state->trials);
        buffer_free(&state->told);
        id_map_free(&state->trial_index);
        id_map_free(&state->told_index);
        id_map_free(&state->settings_seen);
        arena_free(&state->arena);
    }
    free(state);
    *race = (Race){0};
}

bool race_tell(Race *race, uint64_t run_id, int stage, double value, Error *error) {
    RaceState *state = race->state;
    uint64_t key = trial_key(run_id, stage);
    if (id_map_find(&state->told_index, key) >= 0)
        return true;
    if (!isfinite(value))
        value = NAN;
    buffer_append(&state->told, &value, sizeof value);
    if (!buffer_check(&state->told, error) ||
        !id_map_add(&state->told_index, key, (int)BUFFER_COUNT(&state->told, double) - 1, error))
        return false;
    for (int later = stage; later <= last_stage(race); later++) {
        int index = id_map_find(&state->trial_index, trial_key(run_id, later));
        if (index >= 0)
            fill_in(race, &race->trials[index]);
    }
    return close_complete_rounds(race, error);
}

bool race_wanted(const Race *race, Buffer *trials, Error *error) {
    for (int i = race->state->round_start; i < race->trial_count; i++)
        if (!race->trials[i].is_told && can_start(race, &race->trials[i]))
            buffer_append(trials, &race->trials[i], sizeof(RaceTrial));
    return buffer_check(trials, error);
}

// Spare trials.

typedef struct {
    const Race *race;
    Buffer *trials;
    int room;
} Offers;

static void offer(Offers *offers, RaceTrial trial) {
    const Race *race = offers->race;
    if (offers->room > 0 && can_start(race, &trial) &&
        id_map_find(&race->state->trial_index, trial_key(trial.run.id, trial.stage)) < 0) {
        buffer_append(offers->trials, &trial, sizeof trial);
        offers->room--;
    }
}

// Offers what lies within one rung, and beyond another.
static void offer_rung(Offers *offers, int config, Rung rung, Rung beyond) {
    const Race *race = offers->race;
    for (int seed = 0; offers->room > 0 && seed < rung.seeds; seed++)
        for (int stage = seed < beyond.seeds ? beyond.stage + 1 : 0; stage <= rung.stage; stage++)
            offer(offers, make_trial(race, config, race->plan.seeds[seed], stage));
}

// The mean of what has been told at the last stage that it was asked for. One that has no value yet
// comes after those that have, and one with a failure comes last.
static double provisional_score(const Race *race, int config, int stage) {
    double sum = 0, value = NAN;
    int count = 0;
    for (int seed = 0; seed < race->state->standings[config].asked[stage]; seed++) {
        RaceTrial trial = make_trial(race, config, race->plan.seeds[seed], stage);
        if (find_value(race, &trial, &value)) {
            sum += metric_sign(race) * value;
            count++;
        }
    }
    if (isnan(sum))
        return -INFINITY;
    return count > 0 ? sum / count : -DBL_MAX;
}

// Orders the living by their place among those at the same stage. Returns how many there are.
static int rank_provisionally(const Race *race, Ranked *ranked) {
    int count = 0;
    for (int stage = 0; stage <= last_stage(race); stage++) {
        int first = count;
        for (int config = 0; config < race->plan.config_count; config++) {
            const int *asked = race->state->standings[config].asked;
            if (race->entrants[config].fate == RACE_ALIVE && asked[stage] > 0 &&
                (stage == last_stage(race) || asked[stage + 1] == 0))
                ranked[count++] = (Ranked){provisional_score(race, config, stage), config};
        }
        sort_ranked(ranked + first, count - first);
        for (int i = first; i < count; i++)
            ranked[i].key = -(i - first + 0.5) / (count - first);
    }
    sort_ranked(ranked, count);
    return count;
}

// First come the next rungs, and then all the other seeds of the best. In the last round of the
// choosing, only fresh seeds can still be asked for.
bool race_spare(const Race *race, int count, Buffer *trials, Error *error) {
    const RaceState *state = race->state;
    if (race->is_over || race->winner >= 0)
        return true;
    Ranked *ranked = calloc((size_t)race->plan.config_count, sizeof *ranked);
    if (!ranked)
        return error_out_of_memory(error);
    int living = rank_provisionally(race, ranked);
    Offers offers = {race, trials, count};
    if (state->step + 1 < state->schedule.step_count && living > 0) {
        Rung all = {last_stage(race), race->plan.seed_count};
        for (int i = 0; i < living; i++)
            offer_rung(&offers, ranked[i].index, likely_next_rung(race, ranked[i].index),
                       (Rung){0});
        for (int i = 0; i < living; i++)
            offer_rung(&offers, ranked[i].index, all, likely_next_rung(race, ranked[i].index));
    }
    for (int i = 0; state->step + 2 >= state->schedule.step_count && i < living; i++)
        for (int seed = 0; offers.room > 0 && seed < race->outline.fresh_seed_count; seed++)
            offer(&offers, make_fresh_trial(race, ranked[i].index, seed));
    free(ranked);
    return buffer_check(trials, error);
}

const char *race_fate_name(RaceFate fate) {
    static const char *const names[] = {"alive",     "failed",    "beaten",
                                        "outranked", "runner-up", "winner"};
    return names[fate];
}
