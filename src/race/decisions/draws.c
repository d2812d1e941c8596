// Each new configuration is the most promising of many candidates. A candidate starts from a good
// configuration, its parent. It keeps the parent's values from `parameters`, `cases` and `grid`,
// and moves those from `random` within their distributions.
#include "race/decisions/draws.h"

#include <math.h>
#include <string.h>

#include "base/hash.h"
#include "base/rng.h"
#include "plan/distribution.h"
#include "plan/expand.h"
#include "race/decisions/outline.h"

enum { CANDIDATES = 60 };

// Uniform in [0, 1), cubed: half of the parents are from the best eighth.
static int pick_parent(const Ranked *parents, int count, Rng *rng) {
    double u = rng_double(rng);
    return parents[(int)(u * u * u * count)].index;
}

// A number's quantile takes a normal step, and stops at the ends. A choice is drawn again with a
// probability of twice the step.
static void move_values(const PlanRace *settings, void *config, Rng *rng) {
    double step = rng_between(rng, 0.05, 0.7);
    for (int i = 0; i < settings->distribution_count; i++) {
        const Distribution *distribution = &settings->distributions[i];
        if (distribution->kind != DISTRIBUTION_CHOICE) {
            double quantile = distribution_quantile_of(
                distribution, param_number(distribution->values[0].param, config));
            quantile += step * rng_normal(rng);
            ParamValue value = distribution_value_at(distribution, CLAMP(quantile, 0, 1));
            param_value_apply(&value, config);
        } else if (rng_double(rng) < 2 * step) {
            param_value_apply(&distribution->values[rng_below(rng, (uint32_t)distribution->count)],
                              config);
        }
    }
}

// Leaves `best` as it is if no candidate is both new and allowed by the study.
static bool draw_one(Race *race, Model *model, const Ranked *parents, int parent_count,
                     void *candidate, Rng *rng, PlanConfig *best, Error *error) {
    const Plan *plan = &race->plan;
    double best_promise = -INFINITY;
    for (int i = 0; i < CANDIDATES; i++) {
        memcpy(candidate, plan->configs[pick_parent(parents, parent_count, rng)].given,
               plan->study->config_size);
        move_values(plan->race, candidate, rng);
        double promise = model_predict_new(model, candidate).promise;
        if (promise <= best_promise)
            continue;
        PlanConfig made;
        if (!expand_config(plan, candidate, &made, &race->state->arena, error)) {
            if (error->kind != ERROR_INPUT)
                return false;
        } else if (has_stages(&made, race->outline.stage_count) &&
                   id_map_find(&race->state->settings_seen, hash_text(0, made.settings)) < 0) {
            *best = made;
            best_promise = promise;
        }
    }
    return true;
}

bool draw_configs(Race *race, Model *model, int count, Error *error) {
    RaceState *state = race->state;
    Arena scratch = {0};
    int parent_count = race->plan.config_count;
    Ranked *parents = ARENA_ARRAY(&scratch, Ranked, parent_count);
    void *candidate = arena_allocate(&scratch, 1, race->plan.study->config_size);
    bool ok = arena_check(&scratch, error);
    for (int i = 0; ok && i < parent_count; i++)
        parents[i] = (Ranked){state->standings[i].prediction.mean, i};
    if (ok)
        sort_ranked(parents, parent_count);
    Rng rng = rng_stream(race->plan.race->random_seed, "race draws", (uint64_t)state->step);
    for (int i = 0; ok && i < count && race->plan.config_count < race->outline.max_configs; i++) {
        PlanConfig best = {0};
        ok = draw_one(race, model, parents, parent_count, candidate, &rng, &best, error);
        if (ok && best.config)
            ok = enter_config(race, &best, error);
    }
    arena_free(&scratch);
    return ok;
}
