#include "plan/mapping.h"

#include <string.h>

#include "plan/commas.h"
#include "plan/plan_limits.h"

typedef struct {
    const Node *keys[LIMIT_KEYS], *values[LIMIT_KEYS];
    bool merged[LIMIT_KEYS];
    int count;
} Pairs;

static bool refuse_duplicate(const Node *key, const Node *first, Error *error) {
    if (first->line == key->line)
        return node_error(key, error, "duplicate key '%.60s'", key->text);
    return node_error(key, error, "duplicate key '%.60s', first given on line %d", key->text,
                      first->line);
}

static bool add_pair(Pairs *pairs, const Node *key, const Node *value, bool merged, Error *error) {
    int at = 0;
    while (at < pairs->count && strcmp(pairs->keys[at]->text, key->text) != 0)
        at++;
    if (at == LIMIT_KEYS)
        return node_error(key, error, "more than the limit of %d keys in one place", LIMIT_KEYS);
    if (at == pairs->count)
        pairs->count++;
    else if (merged)
        return true;
    else if (!pairs->merged[at])
        return refuse_duplicate(key, pairs->keys[at], error);
    pairs->keys[at] = key;
    pairs->values[at] = value;
    pairs->merged[at] = merged;
    return true;
}

static bool merge(Pairs *pairs, const Node *key, const Node *sources, Error *error) {
    for (int i = 0; i < node_length(sources); i++) {
        const Node *source = node_item(sources, i);
        if (source->kind != NODE_MAPPING)
            return node_error(key, error, "'<<' merges keys with values, as in '<<: *common'");
        for (int k = 0; k < source->count; k++)
            if (!add_pair(pairs, source->keys[k], source->items[k], true, error))
                return false;
    }
    return true;
}

static bool collect(Pairs *pairs, const Node *const *written, int count, Error *error) {
    const Node *merge_key = NULL;
    for (int i = 0; i < count; i++) {
        const Node *key = written[2 * i], *value = written[2 * i + 1];
        if (key->kind != NODE_SCALAR)
            return node_error(key, error, "a key must be a name, not a list or {...}");
        if (i > 0 && !commas_check_key(written[2 * i - 1], key, error))
            return false;
        bool merges = key->plain && strcmp(key->text, "<<") == 0;
        if (merges && merge_key)
            return node_error(key, error, "duplicate key '<<'; merge several as '<<: [*a, *b]'");
        if (merges)
            merge_key = key;
        if (!(merges ? merge(pairs, key, value, error) : add_pair(pairs, key, value, false, error)))
            return false;
    }
    return true;
}

bool mapping_build(Node *mapping, const Node *const *written, int pairs, Arena *arena,
                   Error *error) {
    Pairs distinct;
    distinct.count = 0;
    if (!collect(&distinct, written, pairs, error))
        return false;
    size_t size = (size_t)distinct.count * sizeof(const Node *);
    mapping->keys = arena_copy(arena, distinct.keys, size);
    mapping->items = arena_copy(arena, distinct.values, size);
    mapping->count = distinct.count;
    return arena_check(arena, error);
}
