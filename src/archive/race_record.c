// The columns of a race's tables. Their names are stored, and the work folder also relies on their
// order.
#include "archive/race_record.h"

#include <stdio.h>
#include <string.h>

#include "base/hash.h"

#define FIELD(row, name, type, help)                                                               \
    { #name, type, offsetof(row, name), help, NULL }
#define FIELD_IN(row, name, help, unit)                                                            \
    { #name, FIELD_REAL, offsetof(row, name), help, unit }
#define LAYOUT(name, row, fields)                                                                  \
    { name, fields, COUNT_OF(fields), sizeof(row) }

static const RecordField head_fields[] = {
    FIELD(RaceHead, name, FIELD_TEXT, NULL),         FIELD(RaceHead, metric, FIELD_TEXT, NULL),
    FIELD(RaceHead, direction, FIELD_TEXT, NULL),    FIELD(RaceHead, is_over, FIELD_INT32, NULL),
    FIELD(RaceHead, winner, FIELD_INT32, NULL),      FIELD(RaceHead, max_rounds, FIELD_INT32, NULL),
    FIELD(RaceHead, fresh_seeds, FIELD_INT32, NULL), FIELD(RaceHead, budget, FIELD_REAL, NULL),
    FIELD(RaceHead, seconds, FIELD_REAL, NULL),
};

static const RecordField stage_fields[] = {
    FIELD(StageRow, stage, FIELD_INT32, "Stage"),
    FIELD(StageRow, share, FIELD_REAL, "Its share of the training."),
};

static const RecordField round_fields[] = {
    FIELD(RoundRow, round, FIELD_INT32, "Round"),
    FIELD(RoundRow, entered, FIELD_INT32, "New configurations."),
    FIELD(RoundRow, measured, FIELD_INT32, "Configurations that had trials in it."),
    FIELD(RoundRow, trials, FIELD_INT32, "Its trials."),
    FIELD_IN(RoundRow, work, "Their work.", "runs"),
    FIELD(RoundRow, dropped, FIELD_INT32, "Configurations that were dropped after it."),
    FIELD(RoundRow, leader, FIELD_INT32, "The best configuration after it, or -1."),
};

static const RecordField entrant_fields[] = {
    FIELD(EntrantRow, configuration, FIELD_INT32, "Configuration of the race"),
    FIELD(EntrantRow, settings, FIELD_TEXT, "The parameters that are not at defaults."),
    FIELD(EntrantRow, fate, FIELD_TEXT, "alive, failed, beaten, outranked, runner-up or winner"),
    FIELD(EntrantRow, entered, FIELD_INT32, "The round in which it entered."),
    FIELD(EntrantRow, decided, FIELD_INT32, "The round that decided its fate, or 0."),
    FIELD(EntrantRow, stage, FIELD_INT32, "The last stage at which it was measured."),
    FIELD(EntrantRow, seeds, FIELD_INT32, "The seeds that it met at that stage."),
    FIELD(EntrantRow, failures, FIELD_INT32, "Of those, the ones that failed or diverged."),
    FIELD(EntrantRow, mean, FIELD_REAL, "The metric's mean over the others."),
    FIELD(EntrantRow, rival, FIELD_INT32, "The configuration that it was compared with, or -1."),
    FIELD(EntrantRow, pairs, FIELD_INT32, "The seeds that both had met."),
    FIELD(EntrantRow, difference, FIELD_REAL, "Its mean minus the rival's, failures penalised."),
    FIELD(EntrantRow, standard_error, FIELD_REAL, "Of that difference."),
    FIELD(EntrantRow, reason, FIELD_TEXT, "The evidence for its fate, in words."),
};

static const RecordField trial_fields[] = {
    FIELD(TrialRow, trial, FIELD_INT32, "Trial"),
    FIELD(TrialRow, round, FIELD_INT32, "The round that asked for it."),
    FIELD(TrialRow, configuration, FIELD_INT32, "Configuration of the race"),
    FIELD(TrialRow, run, FIELD_HASH, "Run id"),
    FIELD(TrialRow, seed, FIELD_INT64, "Seed"),
    FIELD(TrialRow, stage, FIELD_INT32, "The stage that the run was taken to."),
    FIELD(TrialRow, point, FIELD_INT32, "Points of its curves there; 0 for the finished run."),
    FIELD(TrialRow, is_fresh, FIELD_INT32, "1 for a fresh seed of the winner."),
    FIELD(TrialRow, is_measured, FIELD_INT32, "1 once its value is known."),
    FIELD(TrialRow, value, FIELD_REAL, "The metric; NaN if the run failed or diverged."),
    FIELD_IN(TrialRow, work, "Since the run's trial before.", "runs"),
};

static const RecordField effect_fields[] = {
    FIELD(EffectRow, effect, FIELD_INT32, "Group of configurations, at one stage"),
    FIELD(EffectRow, parameter, FIELD_TEXT, "A parameter that varies."),
    FIELD(EffectRow, importance, FIELD_REAL, "The share of the variance that it explains."),
    FIELD(EffectRow, values, FIELD_TEXT, "The group's value of it, or its range of values."),
    FIELD(EffectRow, low, FIELD_REAL, "The lowest value, if it is a number."),
    FIELD(EffectRow, high, FIELD_REAL, "The highest value, if it is a number."),
    FIELD(EffectRow, entered, FIELD_INT32, "Configurations in the group."),
    FIELD(EffectRow, failed, FIELD_INT32, "Of those, the ones with a failed run."),
    FIELD(EffectRow, stage, FIELD_INT32, "Stage"),
    FIELD(EffectRow, measured, FIELD_INT32, "Configurations with a value at this stage."),
    FIELD(EffectRow, mean, FIELD_REAL, "The mean of their means."),
    FIELD(EffectRow, standard_error, FIELD_REAL, "Of that mean."),
};

static const RecordField stage_value_fields[] = {
    FIELD(StageValue, number, FIELD_INT32, "Evaluation of an unfinished run"),
    FIELD(StageValue, run, FIELD_HASH, "Run id"),
    FIELD(StageValue, point, FIELD_INT32, "Points of its curves at the time."),
    FIELD(StageValue, metric, FIELD_TEXT, "The result that was measured."),
    FIELD(StageValue, value, FIELD_REAL, "Its value."),
    FIELD_IN(StageValue, cpu_seconds, "Processor time of the evaluation.", "s"),
};

const RowLayout race_head_layout = LAYOUT("race", RaceHead, head_fields);
const RowLayout stage_value_layout = LAYOUT("stage_values", StageValue, stage_value_fields);
const RowLayout race_layouts[RACE_TABLE_COUNT] = {
    [RACE_STAGES] = LAYOUT("stages", StageRow, stage_fields),
    [RACE_ROUNDS] = LAYOUT("rounds", RoundRow, round_fields),
    [RACE_ENTRANTS] = LAYOUT("configurations", EntrantRow, entrant_fields),
    [RACE_TRIALS] = LAYOUT("trials", TrialRow, trial_fields),
    [RACE_EFFECTS] = LAYOUT("effects", EffectRow, effect_fields),
};

uint64_t stage_value_id(uint64_t run, int point, const char *metric) {
    return hash_text(hash_number(hash_text(run, "stage"), (uint64_t)point), metric);
}

static bool has_field(const RowLayout *layout, const char *name) {
    for (int i = 0; i < layout->field_count; i++)
        if (strcmp(layout->fields[i].name, name) == 0)
            return true;
    return false;
}

StoredName race_parameter_name(const Param *param) {
    StoredName stored;
    snprintf(stored.text, sizeof stored.text, "%s%s", param->name,
             has_field(&race_layouts[RACE_ENTRANTS], param->name) ? "_" : "");
    return stored;
}

bool race_is_own_object(const Study *study, const char *group, const char *name) {
    const char *table = group + strlen("/race/");
    for (int i = 0; i <= RACE_TABLE_COUNT; i++) {
        const RowLayout *layout = i < RACE_TABLE_COUNT ? &race_layouts[i] : &stage_value_layout;
        if (!*table && strcmp(name, layout->name) == 0)
            return true;
        if (strncmp(table, layout->name, strlen(layout->name)) == 0 && has_field(layout, name))
            return true;
    }
    for (int i = 0; strcmp(table, "configurations/") == 0 && i < study->param_count; i++)
        if (strcmp(name, race_parameter_name(&study->params[i]).text) == 0)
            return true;
    return false;
}

static bool is_within(int number, int first, int last) {
    return first <= number && number <= last;
}

bool race_record_is_sound(const RaceRecord *race) {
    int last = race->counts[RACE_ENTRANTS] - 1, stages = race->counts[RACE_STAGES];
    bool ok = last >= 0 && stages > 0 && race->counts[RACE_ROUNDS] > 0 &&
              is_within(race->head.winner, -1, last);
    for (int i = 0; i < race->counts[RACE_ROUNDS]; i++)
        ok = ok && is_within(race_rounds(race)[i].leader, -1, last);
    for (int i = 0; i <= last; i++) {
        const EntrantRow *entrant = &race_entrants(race)[i];
        ok = ok && entrant->configuration == i && is_within(entrant->rival, -1, last) &&
             is_within(entrant->stage, 1, stages);
    }
    for (int i = 0; i < race->counts[RACE_TRIALS]; i++) {
        const TrialRow *trial = &race_trials(race)[i];
        ok = ok && is_within(trial->configuration, 0, last) && is_within(trial->stage, 1, stages);
    }
    for (int i = 0; i < race->counts[RACE_EFFECTS]; i++)
        ok = ok && is_within(race_effect_rows(race)[i].stage, 1, stages);
    return ok;
}

bool race_record_leads_to(const RaceRecord *a, const RaceRecord *b) {
    if (strcmp(a->head.metric, b->head.metric) != 0 ||
        strcmp(a->head.direction, b->head.direction) != 0 || a->head.is_over > b->head.is_over ||
        a->counts[RACE_TRIALS] > b->counts[RACE_TRIALS])
        return false;
    for (int i = 0; i < a->counts[RACE_TRIALS]; i++)
        if (race_trials(a)[i].run != race_trials(b)[i].run ||
            race_trials(a)[i].point != race_trials(b)[i].point)
            return false;
    return true;
}

int race_record_metric(const RaceRecord *race, const Study *study) {
    for (int i = 0; i < study->results.scalar_count; i++)
        if (strcmp(study->results.scalars[i].name, race->head.metric) == 0)
            return i;
    return -1;
}

double race_record_work(const RaceRecord *race) {
    double work = 0;
    for (int i = 0; i < race->counts[RACE_TRIALS]; i++)
        if (race_trials(race)[i].is_measured)
            work += race_trials(race)[i].work;
    return work;
}

const TrialRow *archive_trial_of(const Archive *archive, uint64_t run) {
    int at = archive->race ? id_map_find(&archive->race->trial_of_run, run) : -1;
    return at >= 0 ? &race_trials(archive->race)[at] : NULL;
}

RacePhase archive_race_phase(const Archive *archive, uint64_t run) {
    const TrialRow *trial = archive_trial_of(archive, run);
    if (!trial)
        return PHASE_NONE;
    return trial->is_fresh ? PHASE_FRESH : PHASE_SEARCH;
}

const char *race_phase_name(RacePhase phase) {
    static const char *const names[PHASE_COUNT] = {"none", "search", "fresh"};
    return names[phase];
}
