// Chooses the stages, the climb, the budget and the fresh seeds from the plan alone.
#include "race/decisions/outline.h"

#include <math.h>
#include <string.h>

#include "base/hash.h"

enum { DEFAULT_STAGES = 3, STAGE_FACTOR = 3, FIRST_FRESH_SEED = 1001 };
// A step may draw as many configurations as the experiment has, or this many if that is more.
enum { DRAWING_STEPS = 6, DRAWS_ALLOWED = 30 };

bool has_stages(const PlanConfig *config, int stage_count) {
    return stage_count == 1 ||
           (config->estimate.training_steps > 0 && config->estimate.curve_points >= stage_count);
}

// The share of a run's steps that is evaluation, averaged over the configurations.
static double evaluation_share(const Plan *plan) {
    double sum = 0;
    for (int i = 0; i < plan->config_count; i++)
        sum +=
            1 - plan->configs[i].estimate.training_steps / MAX(plan->configs[i].estimate.steps, 1);
    return sum / plan->config_count;
}

// NULL if nothing stands in the way of so many stages.
static const char *obstacle_to_stages(const Plan *plan, int stage_count) {
    const Study *study = plan->study;
    if (!study->current_policy)
        return "the study cannot evaluate a run before its end";
    for (const char *const *name = study->training_scalars; name && *name; name++)
        if (strcmp(*name, study->results.scalars[plan->race->metric].name) == 0)
            return "the metric comes from the whole training, and not from an evaluation";
    for (int i = 0; i < plan->config_count; i++)
        if (!has_stages(&plan->configs[i], stage_count))
            return plan->configs[i].estimate.training_steps > 0
                       ? "the curves have too few points to pause at"
                       : "not every configuration trains";
    return NULL;
}

// Each stage has three times the training of the one before. With e the share of evaluation,
//     work of a trial at stage k = (1 - e) (share_k - share_{k-1}) + e
static bool choose_stages(RaceOutline *outline, const Plan *plan, Error *error) {
    int asked = plan->race->stages, count = asked > 0 ? asked : DEFAULT_STAGES;
    double evaluation = evaluation_share(plan);
    const char *obstacle = count > 1 ? obstacle_to_stages(plan, count) : "'stages' is 1";
    if (obstacle && asked > 1)
        return error_set(error, ERROR_INPUT, "race: %d stages are not possible, since %s", asked,
                         obstacle);
    if (!obstacle && asked == 0 && evaluation > 0.5)
        obstacle = "an evaluation takes more steps than the training";
    outline->why_no_stages = obstacle;
    outline->stage_count = obstacle ? 1 : count;

    double share = 1;
    for (int stage = outline->stage_count - 1; stage >= 0; stage--) {
        double before = stage > 0 ? share / STAGE_FACTOR : 0;
        outline->stage_share[stage] = share;
        outline->stage_work[stage] =
            obstacle ? 1 : (1 - evaluation) * (share - before) + evaluation;
        share = before;
    }
    return true;
}

// The seeds double. A last small step is joined to the one before: 2, 4, 8, 20.
int next_final_seeds(int seeds, int max_seeds) {
    return 3 * seeds > max_seeds ? max_seeds : 2 * seeds;
}

static double work_of_rung(const RaceOutline *outline, Rung rung) {
    double work = 0;
    for (int stage = 0; stage <= rung.stage; stage++)
        work += rung.seeds * outline->stage_work[stage];
    return work;
}

// The climb takes one seed through the stages, and has two at the top. Without stages, it is from
// one seed to two.
static void choose_steps(Schedule *schedule, const RaceOutline *outline, const Plan *plan) {
    int stage_count = outline->stage_count;
    schedule->climb_length = MAX(stage_count, 2);
    for (int i = 0; i < schedule->climb_length; i++) {
        int seeds = i == schedule->climb_length - 1 ? 2 : 1;
        schedule->climb[i] = (Rung){MIN(i, stage_count - 1), MIN(seeds, plan->seed_count)};
    }
    Rung top = schedule->climb[schedule->climb_length - 1];
    for (int seeds = top.seeds; seeds < plan->seed_count; schedule->final_steps++)
        seeds = next_final_seeds(seeds, plan->seed_count);
    schedule->drawing_steps = plan->race->distribution_count > 0 ? DRAWING_STEPS : 0;
    schedule->max_draws = MAX(plan->config_count, DRAWS_ALLOWED);
    schedule->step_count = schedule->climb_length + schedule->drawing_steps + schedule->final_steps;
    schedule->reserve = 2 * (work_of_rung(outline, top) - outline->stage_work[0]);
}

// Without a budget, there are two runs for each configuration, and all the seeds for three.
static bool choose_budget(RaceOutline *outline, const Schedule *schedule, const Plan *plan,
                          Error *error) {
    double whole_run = work_of_rung(outline, (Rung){outline->stage_count - 1, 1});
    double least = plan->config_count * outline->stage_work[0] + schedule->reserve;
    int draws = schedule->drawing_steps * schedule->max_draws;
    double most = ceil((double)(plan->config_count + draws) * plan->seed_count * whole_run);
    double budget = plan->race->budget;
    if (budget == 0)
        budget = ceil((2.0 * plan->config_count + 3.0 * plan->seed_count) * whole_run);
    else if (budget < MIN(least, most))
        return error_set(error, ERROR_INPUT,
                         "race: a budget of %g runs is too small for %d configurations; give at "
                         "least %.0f, or race fewer",
                         budget, plan->config_count, ceil(MIN(least, most)));
    outline->budget = MIN(budget, most);
    outline->max_configs =
        plan->config_count + (int)MIN(draws, outline->budget / outline->stage_work[0]);
    return true;
}

// The first numbers from 1001 on that are not among the plan's seeds.
static bool choose_fresh_seeds(RaceOutline *outline, const Plan *plan, Arena *arena, Error *error) {
    uint64_t *fresh = ARENA_ARRAY(arena, uint64_t, plan->race->fresh_seeds);
    IdMap taken = {0};
    bool ok = arena_check(arena, error);
    for (int i = 0; ok && i < plan->seed_count; i++)
        ok = id_map_add(&taken, hash_number(0, plan->seeds[i]), i, error);
    for (uint64_t seed = FIRST_FRESH_SEED;
         ok && outline->fresh_seed_count < plan->race->fresh_seeds; seed++)
        if (id_map_find(&taken, hash_number(0, seed)) < 0)
            fresh[outline->fresh_seed_count++] = seed;
    outline->fresh_seeds = fresh;
    id_map_free(&taken);
    return ok;
}

bool outline_race(Race *race, const Plan *plan, Error *error) {
    RaceOutline *outline = &race->outline;
    Schedule *schedule = &race->state->schedule;
    if (!choose_stages(outline, plan, error))
        return false;
    choose_steps(schedule, outline, plan);
    if (!choose_budget(outline, schedule, plan, error) ||
        !choose_fresh_seeds(outline, plan, &race->state->arena, error))
        return false;
    outline->max_rounds = schedule->step_count + 1;
    outline->seconds =
        plan_seconds(plan) / plan->run_count * (outline->budget + outline->fresh_seed_count);
    return true;
}
