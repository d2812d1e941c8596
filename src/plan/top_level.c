// Finds the sections of an experiment, and sorts the --set options into those that replace a
// top-level key and those that set a parameter. The values stay nodes here. They are read later,
// when the study and so their types are known.
#include "plan/top_level.h"

#include <string.h>

#include "base/text.h"
#include "plan/yaml/parser.h"
#include "studies/config.h"

static const char *const top_keys[] = {"name",       "description", "study",    "seeds",
                                       "parameters", "grid",        "cases",    "random",
                                       "race",       "start_from",  "same_code"};

static bool is_top_key(const char *text) {
    for (int i = 0; i < COUNT_OF(top_keys); i++)
        if (strcmp(top_keys[i], text) == 0)
            return true;
    return false;
}

static Suggestion nearest_top_key(const char *text) {
    Suggestion nearest = {.typed = text};
    for (int i = 0; i < COUNT_OF(top_keys); i++)
        suggestion_offer(&nearest, top_keys[i]);
    return nearest;
}

// Whether an alias refers to the node or to anything in it. A node from above `line` does not
// count, since it was itself only brought here by an alias.
static bool defines_used_anchor(const Node *node, int line) {
    if (node->line < line)
        return false;
    for (int i = 0; i < node->count; i++)
        if (defines_used_anchor(node->items[i], line))
            return true;
    return node->aliased;
}

// Anchors need somewhere to stand, so a key that starts with "." or "x-", or that holds an anchor
// in use, is allowed. A key that looks like a mistyped section may not pass for such a place.
static bool holds_anchors(const Node *key, const Node *value) {
    return key->text[0] == '.' || strncmp(key->text, "x-", 2) == 0 ||
           (!nearest_top_key(key->text).best && defines_used_anchor(value, key->line));
}

// The key is only noted here. top_level_check refuses it once the study is known.
static const Node *find_unknown_key(const Node *root) {
    for (int i = 0; i < root->count; i++)
        if (!is_top_key(root->keys[i]->text) && !holds_anchors(root->keys[i], root->items[i]))
            return root->keys[i];
    return NULL;
}

// A section whose lines are all commented out counts as absent.
static const Node *find_section(const Node *root, const char *key) {
    const Node *section = node_find(root, key);
    return section && !node_is_null(section) ? section : NULL;
}

// The last --set of a key counts.
static void put_override(Node *overrides, const Node *key, const Node *value) {
    int at = 0;
    while (at < overrides->count && strcmp(overrides->keys[at]->text, key->text) != 0)
        at++;
    overrides->keys[at] = key;
    overrides->items[at] = value;
    overrides->count = MAX(overrides->count, at + 1);
}

// Some keys replace a part of the top level. Any other is taken for a parameter, which sweep.c
// checks.
static bool place_override(TopLevel *top, const Node *key, const Node *value, Arena *arena,
                           Error *error) {
    if (strncmp(key->text, "race.", strlen("race.")) == 0) {
        const char *name = key->text + strlen("race.");
        key = node_scalar(name, strlen(name), key->origin, 0, arena);
        if (!key)
            return error_out_of_memory(error);
        put_override(&top->race_overrides, key, value);
        return true;
    }
    if (strcmp(key->text, "name") == 0)
        top->name = value;
    else if (strcmp(key->text, "seeds") == 0)
        top->seeds = value;
    else if (strcmp(key->text, "start_from") == 0)
        top->start_from = value;
    else if (strcmp(key->text, "random.samples") == 0)
        top->random_samples = value;
    else if (strcmp(key->text, "random.seed") == 0)
        top->random_seed = value;
    else if (strcmp(key->text, "seed") == 0)
        return node_error(key, error, "did you mean 'seeds=5' (1 to 5) or 'seeds=[5]' (5 alone)?");
    else if (is_top_key(key->text) || strchr(key->text, '.'))
        return node_error(key, error,
                          "'%.60s' cannot be set; allowed: a parameter by its name alone, seeds, "
                          "name, start_from, random.samples, random.seed or race.KEY",
                          key->text);
    else
        put_override(&top->overrides, key, value);
    return true;
}

// Reads one KEY=VALUE. `keys` has those of the earlier overrides, and gains this one's at `index`.
static bool read_override(TopLevel *top, const char *text, const Node **keys, int index,
                          Arena *arena, Error *error) {
    const char *origin = arena_printf(arena, "--set %.100s", text);
    size_t length = strcspn(text, "=");
    const char *rest = text[length] == '=' ? text + length + 1 : "";
    const Node *key = node_scalar(text, length, origin, 0, arena);
    const Node *value = node_scalar(rest, strlen(rest), origin, 0, arena);
    if (!origin || !key || !value)
        return error_out_of_memory(error);
    if (text[length] != '=' || !*key->text)
        return node_error(key, error, "expected KEY=VALUE");

    // Tell the user if this replaces an earlier --set with another value.
    for (int i = index - 1; i >= 0; i--) {
        if (strcmp(keys[i]->text, key->text) != 0)
            continue;
        if (strcmp(keys[i]->origin, origin) != 0)
            top->notes = arena_printf(arena, "%s'%s' is replaced by the later '%s'\n", top->notes,
                                      keys[i]->origin, origin);
        break;
    }
    keys[index] = key;
    if (!arena_check(arena, error))
        return false;

    // Only a list is parsed as YAML. Any other value is taken as it was typed.
    if (value->text[0] == '[' && strcmp(key->text, "name") != 0)
        value = parse_yaml(value->text, origin, false, arena, error);
    return value && place_override(top, key, value, arena, error);
}

static Node empty_mapping(int capacity, Arena *arena) {
    return (Node){
        .kind = NODE_MAPPING,
        .keys = ARENA_ARRAY(arena, const Node *, capacity),
        .items = ARENA_ARRAY(arena, const Node *, capacity),
    };
}

bool top_level_read_overrides(TopLevel *top, const char *const *overrides, int override_count,
                              Arena *arena, Error *error) {
    const Node **keys = ARENA_ARRAY(arena, const Node *, override_count);
    top->notes = "";
    top->overrides = empty_mapping(override_count, arena);
    top->race_overrides = empty_mapping(override_count, arena);
    if (!arena_check(arena, error))
        return false;
    for (int i = 0; i < override_count; i++)
        if (!read_override(top, overrides[i], keys, i, arena, error))
            return false;
    return true;
}

bool top_level_read(TopLevel *top, const Node *root, const char *const *overrides,
                    int override_count, Arena *arena, Error *error) {
    if (node_is_null(root))
        return node_error(root, error, "the file is empty; an experiment needs 'study: NAME'");
    if (!node_require_mapping(root, "not an experiment", "study: NAME", error))
        return false;
    *top = (TopLevel){
        .name = node_find(root, "name"),
        .study = find_section(root, "study"),
        .same_code = find_section(root, "same_code"),
        .start_from = find_section(root, "start_from"),
        .seeds = node_find(root, "seeds"),
        .parameters = find_section(root, "parameters"),
        .cases = find_section(root, "cases"),
        .grid = find_section(root, "grid"),
        .random = find_section(root, "random"),
        .race = find_section(root, "race"),
        .unknown_key = find_unknown_key(root),
    };
    return top_level_read_overrides(top, overrides, override_count, arena, error);
}

bool top_level_check(const TopLevel *top, const Study *study, Error *error) {
    const Node *key = top->unknown_key;
    if (!key)
        return true;

    // A parameter at the top level has most likely lost its indentation.
    if (study && config_find_param(study, key->text, error))
        return node_error(key, error, "'%s' is a parameter: indent it under 'parameters' or 'grid'",
                          key->text);
    Buffer advice = {0};
    Suggestion nearest = nearest_top_key(key->text);
    buffer_append_text(&advice, nearest.hint);
    for (int i = 0; i < COUNT_OF(top_keys); i++)
        buffer_printf(&advice, "%s%s", i > 0 ? ", " : "; allowed: ", top_keys[i]);
    (void)node_error(key, error, "unknown key '%.60s'%s", key->text, buffer_text(&advice));
    buffer_free(&advice);
    return false;
}
