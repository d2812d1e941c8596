#include "race/record.h"

#include <math.h>

#include "base/text.h"
#include "race/decisions/effects.h"

// Appends "12 ± 3.1 worse than configuration 4 on 5 seeds".
static void describe_comparison(const Race *race, const RaceEntrant *entrant, Buffer *text) {
    double size = fabs(entrant->difference), error = entrant->standard_error;
    bool is_better = size > 0 && (entrant->difference > 0) == race->plan.race->higher_is_better;
    if (entrant->fate == RACE_OUTRANKED && (is_better || size == 0))
        buffer_append_text(text, "less promising, though ");
    if (size == 0) {
        buffer_append_text(text, "level with");
    } else {
        buffer_printf(text, size < 999 ? "%.3g" : "%.0f", size);
        // Less than this is left of rounding where all the pairs differ alike.
        if (error > 1e-9 * size)
            buffer_printf(text, error < 99 ? " ± %.2g" : " ± %.0f", error);
        buffer_append_text(text, is_better ? " better than" : " worse than");
    }
    buffer_printf(text, " configuration %d on %d seed%s", entrant->rival, entrant->pairs,
                  plural(entrant->pairs));
}

const char *race_reason(const Race *race, int config, Arena *arena) {
    const RaceEntrant *entrant = &race->entrants[config];
    Buffer text = {0};
    if (entrant->failures > 0 && entrant->fate != RACE_ALIVE)
        buffer_printf(&text, "failed or diverged on %d of %d seed%s", entrant->failures,
                      entrant->seeds, plural(entrant->seeds));
    if (entrant->fate != RACE_ALIVE && entrant->failures == 0 && entrant->pairs > 0 &&
        entrant->rival != config && isfinite(entrant->difference))
        describe_comparison(race, entrant, &text);
    const char *reason = arena_copy_text(arena, buffer_text(&text));
    arena->failed |= text.failed;
    buffer_free(&text);
    return arena->failed ? NULL : reason;
}

static void *add_table(RaceRecord *record, RaceTable table, int count, Arena *arena) {
    record->rows[table] = arena_allocate(arena, (size_t)count, race_layouts[table].row_size);
    record->counts[table] = count;
    return record->rows[table];
}

static void record_stages_and_rounds(RaceRecord *record, const Race *race, Arena *arena) {
    StageRow *stages = add_table(record, RACE_STAGES, race->outline.stage_count, arena);
    for (int i = 0; stages && i < race->outline.stage_count; i++)
        stages[i] = (StageRow){.stage = i + 1, .share = race->outline.stage_share[i]};
    RoundRow *rows = add_table(record, RACE_ROUNDS, race->round_count, arena);
    for (int i = 0; rows && i < race->round_count; i++) {
        const RaceRound *round = &race->rounds[i];
        rows[i] = (RoundRow){.round = i + 1,
                             .entered = round->entered,
                             .measured = round->measured,
                             .trials = round->trials,
                             .dropped = round->dropped,
                             .leader = round->leader,
                             .work = round->work};
    }
}

static void record_entrants(RaceRecord *record, const Race *race, Arena *arena) {
    EntrantRow *rows = add_table(record, RACE_ENTRANTS, race->plan.config_count, arena);
    for (int i = 0; rows && i < race->plan.config_count; i++) {
        const RaceEntrant *entrant = &race->entrants[i];
        bool is_compared = entrant->pairs > 0;
        rows[i] = (EntrantRow){.configuration = i,
                               .settings = race->plan.configs[i].settings,
                               .fate = race_fate_name(entrant->fate),
                               .reason = race_reason(race, i, arena),
                               .entered = entrant->entered,
                               .decided = entrant->decided,
                               .stage = entrant->stage + 1,
                               .seeds = entrant->seeds,
                               .failures = entrant->failures,
                               .mean = entrant->seeds > 0 ? entrant->mean : NAN,
                               .rival = entrant->rival,
                               .pairs = entrant->pairs,
                               .difference = is_compared ? entrant->difference : NAN,
                               .standard_error = is_compared ? entrant->standard_error : NAN};
    }
}

static void record_trials(RaceRecord *record, const Race *race, Arena *arena) {
    TrialRow *rows = add_table(record, RACE_TRIALS, race->trial_count, arena);
    for (int i = 0; rows && i < race->trial_count; i++) {
        const RaceTrial *trial = &race->trials[i];
        rows[i] = (TrialRow){.trial = i,
                             .run = trial->run.id,
                             .seed = trial->run.seed,
                             .configuration = trial->run.config,
                             .round = trial->round,
                             .stage = trial->stage + 1,
                             .point = trial->point,
                             .is_fresh = trial->is_fresh,
                             .is_measured = trial->is_told,
                             .value = trial->is_told ? trial->value : NAN,
                             .work = trial->work};
    }
}

// A row for each parameter, group and stage.
static bool record_effects(RaceRecord *record, const Race *race, Arena *arena, Error *error) {
    RaceEffect *effects;
    if (!race_effects(race, &effects, arena, error))
        return false;
    int stages = race->outline.stage_count, groups = 0, count = 0;
    for (int i = 0; i < race->plan.varied_count; i++)
        groups += effects[i].group_count;
    EffectRow *rows = add_table(record, RACE_EFFECTS, groups * stages, arena);
    for (const RaceEffect *effect = effects; rows && effect < effects + race->plan.varied_count;
         effect++) {
        for (const EffectGroup *group = effect->groups;
             group < effect->groups + effect->group_count; group++) {
            for (int stage = 0; stage < stages; stage++, count++)
                rows[count] = (EffectRow){.effect = count,
                                          .parameter = effect->param->name,
                                          .importance = effect->importance,
                                          .values = group->label,
                                          .low = group->low,
                                          .high = group->high,
                                          .entered = group->entered,
                                          .failed = group->failed,
                                          .stage = stage + 1,
                                          .measured = group->stages[stage].configs,
                                          .mean = group->stages[stage].mean,
                                          .standard_error = group->stages[stage].standard_error};
        }
    }
    return true;
}

bool race_record_create(RaceRecord *record, const Race *race, Arena *arena, Error *error) {
    const Plan *plan = &race->plan;
    *record = (RaceRecord){
        .head = {.name = plan->name,
                 .metric = plan->study->results.scalars[plan->race->metric].name,
                 .direction = plan->race->higher_is_better ? "higher_is_better" : "lower_is_better",
                 .is_over = race->is_over,
                 .winner = race->winner,
                 .max_rounds = race->outline.max_rounds,
                 .fresh_seeds = race->outline.fresh_seed_count,
                 .budget = race->outline.budget,
                 .seconds = race->outline.seconds}};
    record_stages_and_rounds(record, race, arena);
    record_entrants(record, race, arena);
    record_trials(record, race, arena);
    return record_effects(record, race, arena, error) && arena_check(arena, error);
}
