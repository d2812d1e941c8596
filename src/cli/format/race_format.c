// A race is shown as its outcome and three tables:
//
//     sweep: a race of 12 configurations in eval_length_mean (steps), lower is better
//     over after 5 rounds and the work of 27 runs
//     winner: configuration 10 (gain=3)
//     result: 48.6 ± 1.3 on 4 fresh seeds, with the 95% interval [44.4, 52.8]
//
// The rounds say when configurations were dropped, the configurations say why, and the effects say
// how the metric depends on each parameter.
#include "cli/format/race_format.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "cli/format/cells.h"
#include "stats/winner.h"

static bool is_higher_better(const RaceRecord *race) {
    return strcmp(race->head.direction, "higher_is_better") == 0;
}

static bool is_alive(const EntrantRow *entrant) {
    return entrant->decided == 0;
}

static double percent_of_training(const RaceRecord *race, int stage) {
    return 100 * race_stages(race)[stage - 1].share;
}

int race_leader(const RaceRecord *race) {
    for (int i = race->counts[RACE_ROUNDS] - 1; i >= 0; i--)
        if (race_rounds(race)[i].leader >= 0)
            return race_rounds(race)[i].leader;
    return -1;
}

// The outcome

void race_describe_state(const RaceRecord *race, Buffer *text) {
    int round = race->counts[RACE_ROUNDS];
    double work = race_record_work(race);
    if (race->head.is_over) {
        buffer_printf(text, "over after %d round%s and the work of %.0f runs", round, plural(round),
                      work);
        return;
    }
    int trials = 0, measured = 0, alive = 0;
    for (int i = 0; i < race->counts[RACE_TRIALS]; i++) {
        const TrialRow *trial = &race_trials(race)[i];
        trials += trial->round == round;
        measured += trial->round == round && trial->is_measured;
    }
    if (race->head.winner >= 0) {
        buffer_printf(text, "round %d, the last: %d of %d fresh seeds measured", round, measured,
                      trials);
        return;
    }
    for (int i = 0; i < race->counts[RACE_ENTRANTS]; i++)
        alive += is_alive(&race_entrants(race)[i]);
    buffer_printf(text,
                  "round %d of at most %d: %d of %d trials measured, %d of %d configurations "
                  "alive, %.0f of %.0f runs of the budget spent",
                  round, MAX(race->head.max_rounds, round + 1), measured, trials, alive,
                  race->counts[RACE_ENTRANTS], work, race->head.budget);
}

void race_describe_entrant(const Archive *archive, int entrant, Buffer *text) {
    const RunTable *table = &archive->race->table;
    const void *config = table->configurations[entrant].config;
    int shown = 0;
    buffer_printf(text, "configuration %d", entrant);
    for (int i = 0; i < archive->study->param_count; i++) {
        const Param *param = &archive->study->params[i];
        if (!param_applies(param, config) || !run_table_varies(table, param))
            continue;
        buffer_printf(text, "%s%s=", shown++ > 0 ? " " : " (", param->name);
        param_format_short(param, config, text);
    }
    buffer_append_text(text, shown > 0 ? ")" : "");
}

void race_describe_result(const Archive *archive, Buffer *text) {
    WinnerResult result;
    Error ignored;
    if (!winner_result(archive, &result, &ignored)) {
        text->failed = true;
        return;
    }
    const Estimates *estimates = &result.estimates;
    double error = estimates->standard_error;
    int planned = archive->race->head.fresh_seeds;
    if (result.count == 0) {
        buffer_printf(text, "none of its %d fresh seeds has a value", planned);
    } else {
        buffer_append_text(text, rounded(estimates->mean, error).text);
        if (result.count > 1)
            buffer_printf(text, " ± %s", rounded(error, error).text);
        buffer_printf(text, " on %d", result.count);
        if (result.count < planned)
            buffer_printf(text, " of its %d", planned);
        buffer_printf(text, " fresh seed%s", plural(planned));
    }
    if (result.count > 1)
        buffer_printf(text, ", with the 95%% interval [%s, %s]",
                      rounded(estimates->interval.low, error).text,
                      rounded(estimates->interval.high, error).text);
    if (result.failed > 0)
        buffer_printf(text, "; %d failed or diverged", result.failed);
}

// Writes the line, and empties its text.
static void write_line(TableFormat format, bool is_heading, Buffer *text, Buffer *output) {
    table_write_line(format, is_heading, buffer_text(text), output);
    output->failed |= text->failed;
    buffer_free(text);
}

void race_write_outcome(const Archive *archive, TableFormat format, Buffer *output) {
    const RaceRecord *race = archive->race;
    const ResultColumn *metric =
        &archive->study->results.scalars[race_record_metric(race, archive->study)];
    int count = race->counts[RACE_ENTRANTS], winner = race->head.winner;
    Buffer line = {0};
    buffer_printf(&line, "%s: a race of %d configuration%s in %s", race->head.name, count,
                  plural(count), metric->name);
    if (metric->unit)
        buffer_printf(&line, " (%s)", metric->unit);
    buffer_printf(&line, ", %s is better", is_higher_better(race) ? "higher" : "lower");
    write_line(format, true, &line, output);
    race_describe_state(race, &line);
    write_line(format, false, &line, output);
    if (winner < 0 && race->head.is_over) {
        table_write_line(format, false, "no winner: every configuration has failed", output);
    } else if (winner >= 0 || race_leader(race) >= 0) {
        buffer_append_text(&line, winner >= 0 ? "winner: " : "leader so far: ");
        race_describe_entrant(archive, winner >= 0 ? winner : race_leader(race), &line);
        write_line(format, false, &line, output);
    }
    if (winner >= 0) {
        buffer_append_text(&line, "result: ");
        race_describe_result(archive, &line);
        write_line(format, false, &line, output);
    }
}

// The tables for people

// The cell is blank for a number below `first`, which stands for none.
static void put_count(TextTable *table, const char *column, int number, int first) {
    table_put_number(table, column, number >= first ? (double)number : NAN);
}

static void put_rounds(TextTable *table, const RaceRecord *race) {
    for (int i = 0; i < race->counts[RACE_ROUNDS]; i++) {
        const RoundRow *round = &race_rounds(race)[i];
        bool is_complete = race->head.is_over || i + 1 < race->counts[RACE_ROUNDS];
        table_add_row(table);
        table_put_number(table, "round", round->round);
        table_put_number(table, "new", round->entered);
        table_put_number(table, "measured", round->measured);
        table_put_number(table, "trials", round->trials);
        table_printf(table, "work (runs)", "%.1f", round->work);
        put_count(table, "dropped", is_complete ? round->dropped : -1, 0);
        put_count(table, "leader", round->leader, 0);
    }
}

// Puts a cell for each parameter that varies in the race.
static void put_parameters(TextTable *table, const Archive *archive, const bool *is_varied,
                           int entrant, bool is_exact) {
    const void *config = archive->race->table.configurations[entrant].config;
    for (int i = 0; i < archive->study->param_count; i++) {
        const Param *param = &archive->study->params[i];
        if (is_varied[i])
            table_put_parameter(table, is_exact ? race_parameter_name(param).text : param->name,
                                param, config, !is_exact);
    }
}

static const bool *find_varied(const Archive *archive, Arena *arena) {
    bool *is_varied = ARENA_ARRAY(arena, bool, archive->study->param_count);
    for (int i = 0; is_varied && i < archive->study->param_count; i++)
        is_varied[i] = run_table_varies(&archive->race->table, &archive->study->params[i]);
    return is_varied;
}

enum { STANDING_KEYS = 5 };

// A configuration's place. The first key that differs decides, and the higher one comes first.
typedef struct {
    double keys[STANDING_KEYS];
    int entrant;
} Standing;

static int compare_standings(const void *first, const void *second) {
    const Standing *a = first, *b = second;
    for (int i = 0; i < STANDING_KEYS; i++)
        if (a->keys[i] != b->keys[i])
            return a->keys[i] < b->keys[i] ? 1 : -1;
    return a->entrant - b->entrant;
}

// Means are comparable only on the same seeds at the same stage, so who got further comes first.
static Standing *rank_entrants(const RaceRecord *race, Arena *arena) {
    Standing *standings = ARENA_ARRAY(arena, Standing, race->counts[RACE_ENTRANTS]);
    for (int i = 0; standings && i < race->counts[RACE_ENTRANTS]; i++) {
        const EntrantRow *entrant = &race_entrants(race)[i];
        double score = is_higher_better(race) ? entrant->mean : -entrant->mean;
        standings[i] =
            (Standing){{i == race->head.winner || is_alive(entrant), entrant->failures == 0,
                        entrant->stage, entrant->seeds, isnan(score) ? -INFINITY : score},
                       i};
    }
    if (standings)
        qsort(standings, (size_t)race->counts[RACE_ENTRANTS], sizeof *standings, compare_standings);
    return standings;
}

static void put_entrants(TextTable *table, const Archive *archive, int max_rows) {
    const RaceRecord *race = archive->race;
    const Standing *standings = rank_entrants(race, &table->arena);
    const bool *is_varied = find_varied(archive, &table->arena);
    for (int i = 0; standings && is_varied && i < MIN(race->counts[RACE_ENTRANTS], max_rows); i++) {
        const EntrantRow *entrant = &race_entrants(race)[standings[i].entrant];
        table_add_row(table);
        table_put_number(table, "no.", entrant->configuration);
        put_parameters(table, archive, is_varied, entrant->configuration, false);
        if (is_alive(entrant))
            table_printf(table, "rounds", "%d-", entrant->entered);
        else
            table_printf(table, "rounds", "%d-%d", entrant->entered, entrant->decided);
        if (race->counts[RACE_STAGES] > 1)
            table_printf(table, "trained", "%.0f%%",
                         entrant->seeds > 0 ? percent_of_training(race, entrant->stage) : 0);
        table_put_number(table, "seeds", entrant->seeds);
        table_put_rounded(table, "mean", entrant->mean, NAN);
        table_put_text(table, "fate", entrant->fate);
        table_put_text(table, "evidence", *entrant->reason ? entrant->reason : "-");
    }
}

// A group's rows, one for each stage, become one row with a column for each.
static void put_effects(TextTable *table, const RaceRecord *race) {
    int stages = race->counts[RACE_STAGES];
    const EffectRow *rows = race_effect_rows(race);
    for (int i = 0; i + stages <= race->counts[RACE_EFFECTS]; i += stages) {
        bool is_first = i == 0 || strcmp(rows[i].parameter, rows[i - 1].parameter) != 0;
        table_add_row(table);
        table_put_text(table, "parameter", is_first ? rows[i].parameter : "");
        if (is_first && isnan(rows[i].importance))
            table_put_blank(table, "explains");
        else if (is_first)
            table_printf(table, "explains", "%.0f%%", 100 * rows[i].importance);
        else
            table_printf(table, "explains", "%s", "");
        table_put_text(table, "values", rows[i].values);
        table_put_number(table, "tried", rows[i].entered);
        table_put_number(table, "failed", rows[i].failed);
        for (const EffectRow *row = &rows[i]; row < &rows[i + stages]; row++) {
            char column[32] = "mean ± s.e.";
            if (stages > 1)
                snprintf(column, sizeof column, "at %.0f%%", percent_of_training(race, row->stage));
            table_put_mean(table, column, row->mean, row->standard_error);
            table_put_number(table, "n", row->measured);
        }
    }
}

static bool has_fate(const RaceRecord *race, const char *fate) {
    for (int i = 0; i < race->counts[RACE_ENTRANTS]; i++)
        if (strcmp(race_entrants(race)[i].fate, fate) == 0)
            return true;
    return false;
}

void race_write_table(const Archive *archive, RaceTable kind, TableFormat format, int max_rows,
                      const char *hint, Buffer *output) {
    const RaceRecord *race = archive->race;
    TextTable table = {0};
    Buffer line = {0};
    if (race->counts[kind] == 0)
        return;
    if (kind == RACE_ROUNDS) {
        buffer_append_text(&line, "Rounds");
        put_rounds(&table, race);
    } else if (kind == RACE_ENTRANTS) {
        buffer_append_text(&line, "Configurations, as measured while choosing; the best first");
        put_entrants(&table, archive, max_rows);
    } else if (kind == RACE_EFFECTS) {
        buffer_printf(&line, "How %s depends on each parameter: the mean of n configurations%s",
                      race->head.metric,
                      race->counts[RACE_STAGES] > 1 ? " at each share of the training" : "");
        put_effects(&table, race);
    } else {
        race_write_exact_table(archive, kind, format, output);
        return;
    }
    write_line(format, true, &line, output);
    table_write(&table, format, output);
    table_free(&table);
    if (kind == RACE_ENTRANTS && race->counts[kind] > max_rows) {
        buffer_printf(&line, "and %d more; %s lists them", race->counts[kind] - max_rows, hint);
        write_line(format, false, &line, output);
    }
    if (kind == RACE_ENTRANTS && has_fate(race, "outranked"))
        table_write_line(format, false,
                         "outranked: not shown to be worse, but the budget went to more promising "
                         "ones",
                         output);
}

// The tables for programs

void race_write_exact_table(const Archive *archive, RaceTable kind, TableFormat format,
                            Buffer *output) {
    const RaceRecord *race = archive->race;
    const RowLayout *layout = &race_layouts[kind];
    TextTable table = {0};
    const bool *is_varied = find_varied(archive, &table.arena);
    for (int row = 0; is_varied && row < race->counts[kind]; row++) {
        table_add_row(&table);
        for (int i = 0; i < layout->field_count; i++)
            table_put_field(&table, &layout->fields[i],
                            (const char *)race->rows[kind] + (size_t)row * layout->row_size);
        if (kind == RACE_ENTRANTS)
            put_parameters(&table, archive, is_varied, row, true);
    }
    table_write(&table, format, output);
    table_free(&table);
}

static void write_head_json(const Archive *archive, Buffer *output) {
    WinnerResult result = {0};
    Error ignored;
    output->failed |= !winner_result(archive, &result, &ignored);
    TextTable table = {0};
    table_add_row(&table);
    for (int i = 0; i < race_head_layout.field_count; i++)
        table_put_field(&table, &race_head_layout.fields[i], &archive->race->head);
    table_put_number(&table, "work", race_record_work(archive->race));
    table_put_number(&table, "fresh_n", result.count);
    table_put_number(&table, "fresh_failed", result.failed);
    table_put_number(&table, "fresh_mean", result.estimates.mean);
    table_put_number(&table, "fresh_standard_error", result.estimates.standard_error);
    table_put_number(&table, "fresh_mean_low", result.estimates.interval.low);
    table_put_number(&table, "fresh_mean_high", result.estimates.interval.high);
    table_write_json_members(&table, 0, output);
    table_free(&table);
}

void race_write_json(const Archive *archive, Buffer *output) {
    buffer_append_text(output, "{");
    write_head_json(archive, output);
    for (RaceTable kind = 0; kind < RACE_TABLE_COUNT; kind++) {
        buffer_printf(output, ",\n \"%s\": ", race_layouts[kind].name);
        race_write_exact_table(archive, kind, FORMAT_JSON, output);
    }
    Arena arena = {0};
    const Standing *standings = rank_entrants(archive->race, &arena);
    buffer_append_text(output, ",\n \"standings\": [");
    for (int i = 0; standings && i < archive->race->counts[RACE_ENTRANTS]; i++)
        buffer_printf(output, "%s%d", i > 0 ? ", " : "", standings[i].entrant);
    buffer_append_text(output, "]}");
    output->failed |= arena.failed;
    arena_free(&arena);
}
