// The --where filter. A selection starts with all entries of a table, and each condition takes some
// away. A condition has a key, a relation and one or more values. Each value becomes a FilterTerm,
// and an entry meets the condition if it matches any of them or, for "!=", none of them.
#include "archive/selection.h"

#include <string.h>
#include <strings.h>

#include "base/hash.h"
#include "base/text.h"
#include "studies/config.h"

// A sign comes before any other that it starts with.
static const char *const signs[] = {
    [RELATION_EQUAL] = "=",     [RELATION_UNEQUAL] = "!=", [RELATION_AT_MOST] = "<=",
    [RELATION_AT_LEAST] = ">=", [RELATION_BELOW] = "<",    [RELATION_ABOVE] = ">"};

const char *relation_sign(Relation relation) {
    return signs[relation];
}

bool relation_holds(Relation relation, double left, double right) {
    switch (relation) {
    case RELATION_EQUAL:
        return left == right;
    case RELATION_UNEQUAL:
        return left != right;
    case RELATION_AT_MOST:
        return left <= right;
    case RELATION_AT_LEAST:
        return left >= right;
    case RELATION_BELOW:
        return left < right;
    default:
        return left > right;
    }
}

static const char *copy_trimmed(Arena *arena, const char *text, size_t length) {
    for (; length > 0 && *text == ' '; length--)
        text++;
    while (length > 0 && text[length - 1] == ' ')
        length--;
    return arena_printf(arena, "%.*s", (int)length, text);
}

// The key ends at the first character that can start a sign, so the value may hold any.
bool condition_parse(const char *text, Condition *condition, Arena *arena, Error *error) {
    const char *sign = text + strcspn(text, "=!<>");
    for (int i = 0; sign > text && i < COUNT_OF(signs); i++) {
        if (strncmp(sign, signs[i], strlen(signs[i])) != 0)
            continue;
        // People also write "==" for "=".
        const char *value = sign + (strncmp(sign, "==", 2) == 0 ? 2 : strlen(signs[i]));
        *condition = (Condition){copy_trimmed(arena, text, (size_t)(sign - text)),
                                 copy_trimmed(arena, value, strlen(value)), (Relation)i};
        return arena_check(arena, error);
    }
    return error_set(error, ERROR_INPUT,
                     "'%.200s' is not a name, one of = != < <= > >=, and a value (in a shell, put "
                     "< and > in quotes)",
                     text);
}

bool selection_create(Selection *selection, const Archive *archive, const RunTable *table,
                      int count, Error *error) {
    *selection = (Selection){.archive = archive, .table = table};
    selection->entries = ARENA_ARRAY(&selection->arena, const Entry *, count);
    for (int i = 0; selection->entries && i < count; i++)
        selection->entries[selection->count++] = &table->entries[i];
    return arena_check(&selection->arena, error);
}

typedef enum { KEY_PARAMETER, KEY_SEED, KEY_STATUS, KEY_RUN, KEY_RACE } KeyKind;

// A condition with one value. The relation is never RELATION_UNEQUAL, which is applied afterwards
// as a negation.
typedef struct {
    KeyKind kind;
    const Param *param;
    bool of_training;
    Relation relation;
    const char *text;
    double number;
    void *config; // holds a parameter's value
} FilterTerm;

// Sets the term's kind and, for a parameter, which one it is.
static bool find_key(const Selection *selection, const char *key, FilterTerm *term, Error *error) {
    static const char *const names[] = {
        [KEY_SEED] = "seed", [KEY_STATUS] = "status", [KEY_RUN] = "run", [KEY_RACE] = "race"};
    KeyKind last = selection->archive->race ? KEY_RACE : KEY_RUN;
    for (KeyKind kind = KEY_SEED; kind <= last; kind++)
        if (strcmp(key, names[kind]) == 0)
            term->kind = kind;
    if (term->kind != KEY_PARAMETER)
        return true;
    term->of_training = selection->table == &selection->archive->evaluations &&
                        strncmp(key, TRAINED_PREFIX, strlen(TRAINED_PREFIX)) == 0;
    if (term->of_training)
        key += strlen(TRAINED_PREFIX);
    term->param = config_find_param(selection->archive->study, key, error);
    return term->param != NULL;
}

// A status is kept as its number.
static bool read_status(FilterTerm *term, Error *error) {
    for (Status status = 0; status < STATUS_COUNT; status++) {
        term->number = status;
        if (text_same_word(term->text, status_name(status)))
            return true;
    }
    return error_set(error, ERROR_INPUT, "a status is done, failed, dropped or pending");
}

static bool read_phase(FilterTerm *term, Error *error) {
    for (RacePhase phase = 0; phase < PHASE_COUNT; phase++) {
        term->number = phase;
        if (text_same_word(term->text, race_phase_name(phase)))
            return true;
    }
    return error_set(error, ERROR_INPUT, "a run's part in the race is search, fresh or none");
}

static RacePhase phase_of(const Selection *selection, const Entry *entry) {
    return archive_race_phase(selection->archive, entry_run(selection->archive, entry)->id);
}

// A value that is compared for equality is read by its parameter's type, so that 1e3 equals 1000.
// One that is compared for order is any number, even outside the parameter's range.
static bool read_value(Selection *selection, FilterTerm *term, Error *error) {
    const Param *param = term->param;
    bool is_number = term->kind == KEY_SEED ||
                     (param && (param->type == PARAM_INT || param->type == PARAM_REAL));
    if (term->relation != RELATION_EQUAL && !is_number)
        return error_set(error, ERROR_INPUT, "only numbers have an order; use = or !=");
    if (*term->text == '\0')
        return error_set(error, ERROR_INPUT, "a value is missing");
    if (term->relation != RELATION_EQUAL || term->kind == KEY_SEED)
        return text_to_number(term->text, &term->number, error);
    if (term->kind == KEY_RUN)
        return true;
    if (term->kind == KEY_RACE)
        return read_phase(term, error);
    if (!param)
        return read_status(term, error);
    term->config = config_create(selection->archive->study, &selection->arena, error);
    return term->config && param_parse(param, term->text, term->config, &selection->arena, error);
}

const void *named_config(const Selection *selection, NamedParam named, const Entry *entry) {
    const Archive *archive = selection->archive;
    return named.of_training ? entry_config(&archive->runs, entry_run(archive, entry))
                             : entry_config(selection->table, entry);
}

// Whether one entry meets one term. An evaluation answers to the id of its run.
static bool matches(const Selection *selection, const FilterTerm *term, const Entry *entry) {
    if (term->kind == KEY_SEED)
        return relation_holds(term->relation, (double)entry->key.seed, term->number);
    if (term->kind == KEY_STATUS)
        return entry->status == (Status)term->number;
    if (term->kind == KEY_RACE)
        return phase_of(selection, entry) == (RacePhase)term->number;
    if (term->kind == KEY_RUN) {
        char id[HASH_TEXT_SIZE];
        hash_format(entry_run(selection->archive, entry)->id, id);
        return strncasecmp(id, term->text, strlen(term->text)) == 0;
    }
    const void *config =
        named_config(selection, (NamedParam){term->param, term->of_training}, entry);
    if (term->config)
        return param_equal(term->param, config, term->config);
    return relation_holds(term->relation, param_number(term->param, config), term->number);
}

// Marks the entries that match any of the values, which commas separate.
static bool mark_matches(Selection *selection, FilterTerm *term, char *values, bool *is_match,
                         Error *error) {
    // A value of rows has commas of its own, so it is never split.
    bool is_list =
        term->relation == RELATION_EQUAL && !(term->param && param_takes_rows(term->param));
    while (values) {
        term->text = strsep(&values, is_list ? "," : "");
        term->text += strspn(term->text, " ");
        if (!read_value(selection, term, error))
            return false;
        for (int i = 0; i < selection->count; i++)
            if (!is_match[i])
                is_match[i] = matches(selection, term, selection->entries[i]);
    }
    return true;
}

bool selection_narrow(Selection *selection, const char *text, Error *error) {
    Arena *arena = &selection->arena;
    Condition condition;
    if (!condition_parse(text, &condition, arena, error))
        return false;

    // Mark the entries that match one of the values.
    bool is_negated = condition.relation == RELATION_UNEQUAL;
    FilterTerm term = {.relation = is_negated ? RELATION_EQUAL : condition.relation};
    bool *is_match = ARENA_ARRAY(arena, bool, selection->count);
    char *values = arena_copy_text(arena, condition.value);
    if (!arena_check(arena, error) || !find_key(selection, condition.key, &term, error) ||
        !mark_matches(selection, &term, values, is_match, error))
        return error_prefix(error, "'%.200s'", text);
    NamedParam named = {term.param, term.of_training};
    if (term.param)
        buffer_append(&selection->named, &named, sizeof named);

    // Keep the entries that meet the condition, in their order.
    int kept = 0;
    for (int i = 0; i < selection->count; i++) {
        const Entry *entry = selection->entries[i];
        bool has_effect =
            !term.param || param_applies(term.param, named_config(selection, named, entry));
        // Where the parameter has no effect, the entry neither matches nor fails to. Strictness
        // decides.
        bool stays = !selection->is_strict;
        if (has_effect)
            stays = is_match[i] != is_negated;
        if (stays)
            selection->entries[kept++] = entry;
    }
    selection->count = kept;
    return buffer_check(&selection->named, error);
}

bool selection_narrow_all(Selection *selection, const char *conditions, Error *error) {
    for (TextLine line = {.rest = conditions}; text_next_line(&line);) {
        const char *condition = arena_printf(&selection->arena, "%.*s", line.length, line.start);
        if (!arena_check(&selection->arena, error) ||
            !selection_narrow(selection, condition, error))
            return false;
    }
    return true;
}

void selection_keep_runs(Selection *selection, const IdMap *ids) {
    int kept = 0;
    for (int i = 0; i < selection->count; i++)
        if (id_map_find(ids, entry_run(selection->archive, selection->entries[i])->id) >= 0)
            selection->entries[kept++] = selection->entries[i];
    selection->count = kept;
}

void selection_keep_phase(Selection *selection, RacePhase phase) {
    int kept = 0;
    for (int i = 0; i < selection->count; i++)
        if (phase_of(selection, selection->entries[i]) == phase)
            selection->entries[kept++] = selection->entries[i];
    selection->count = kept;
}

void selection_keep_reportable(Selection *selection) {
    const Archive *archive = selection->archive;
    bool has_fresh_seeds = false;
    for (int i = 0; i < selection->count; i++)
        has_fresh_seeds |= phase_of(selection, selection->entries[i]) == PHASE_FRESH;
    int kept = 0;
    for (int i = 0; i < selection->count; i++) {
        const Entry *entry = selection->entries[i];
        const TrialRow *trial = archive_trial_of(archive, entry_run(archive, entry)->id);
        if (entry->status == STATUS_DROPPED)
            selection->dropped_count++;
        else if (has_fresh_seeds && trial && !trial->is_fresh &&
                 trial->configuration == archive->race->head.winner)
            selection->chosen_on_count++;
        else
            selection->entries[kept++] = entry;
    }
    selection->count = kept;
}

// An evaluation cannot stand without its run, so it goes wherever the run goes.
bool selection_list_ids(const Selection *selection, IdMap *ids, Error *error) {
    for (int i = 0; i < selection->count; i++)
        if (!id_map_add(ids, selection->entries[i]->id, 0, error))
            return false;
    const RunTable *evaluations = &selection->archive->evaluations;
    for (int i = 0; i < evaluations->count; i++) {
        const Entry *entry = &evaluations->entries[i];
        if (id_map_find(ids, entry_run(selection->archive, entry)->id) >= 0 &&
            !id_map_add(ids, entry->id, 0, error))
            return false;
    }
    return true;
}

const char *selection_name(const Selection *selection) {
    const Archive *archive = selection->archive;
    return selection->experiment ? selection->experiment->name
                                 : archive->experiments[archive->experiment_count - 1].name;
}

StatusCounts selection_status_counts(const Selection *selection) {
    StatusCounts statuses = {0};
    for (int i = 0; i < selection->count; i++)
        statuses.counts[selection->entries[i]->status]++;
    return statuses;
}

void selection_free(Selection *selection) {
    buffer_free(&selection->named);
    arena_free(&selection->arena);
    *selection = (Selection){0};
}
