// Every form of `seeds` comes down to ranges: a count n is 1..n, and a single seed is a range of
// one. A repeated seed is refused, since it would name the same run twice.
#include "plan/seeds.h"

#include <inttypes.h>

#include "base/hash.h"
#include "base/id_map.h"
#include "plan/param_value.h"
#include "plan/plan_limits.h"

enum { DEFAULT_SEEDS_IN_RACE = 20 };

typedef struct {
    Buffer seeds; // uint64_t
    IdMap seen;
} SeedList;

// Seeds are read as the values of a whole parameter are.
static const Param seed_param = {.name = "seeds", .type = PARAM_INT, .max = MAX_SEED};

// The limit is checked first, so that a huge range is refused before it takes any memory.
static bool add_range(SeedList *list, Range range, const Node *node, Error *error) {
    int listed = (int)BUFFER_COUNT(&list->seeds, uint64_t);
    if (range.count > LIMIT_RUNS - listed)
        return node_error(node, error, "seeds: more than the limit of %d runs", LIMIT_RUNS);
    for (int i = 0; i < (int)range.count; i++) {
        uint64_t seed = (uint64_t)range_member(&range, i);
        bool is_new = false;
        if (!id_map_mark(&list->seen, hash_number(0, seed), &is_new, error))
            return false;
        if (!is_new)
            return node_error(node, error, "seeds: the seed %" PRIu64 " is repeated", seed);
        buffer_append(&list->seeds, &seed, sizeof seed);
    }
    return buffer_check(&list->seeds, error);
}

static Range seeds_from(int64_t first, int64_t count) {
    return (Range){.first = (double)first, .step = 1, .scale = 1, .count = (double)count};
}

static bool add_item(SeedList *list, const Node *node, Error *error) {
    Range range;
    if (param_value_is_range(&seed_param, node)) {
        if (!param_value_read_range(&range, &seed_param, node, error))
            return false;
    } else {
        int64_t seed = 0;
        if (!param_value_read_whole(&seed, "seeds", 0, MAX_SEED, node, error))
            return false;
        range = seeds_from(seed, 1);
    }
    return add_range(list, range, node, error);
}

// The message for a bad count also names the other forms.
static bool add_count(SeedList *list, const Node *node, Error *error) {
    int64_t count = 0;
    if (param_value_read_whole(&count, "seeds", 1, LIMIT_RUNS, node, error))
        return add_range(list, seeds_from(1, count), node, error);
    Error cause = *error;
    return error_set(error, cause.kind,
                     "%.900s (a count), a list such as [3, 5, 8] or a range such as 11..20",
                     cause.message);
}

// A single number is a count, but a number in a list is a seed.
static bool add_all(SeedList *list, const Node *node, int default_count, Error *error) {
    if (!node)
        return add_range(list, seeds_from(1, default_count), &(Node){.text = "", .origin = ""},
                         error);
    if (node->kind != NODE_LIST && !param_value_is_range(&seed_param, node))
        return add_count(list, node, error);
    for (int i = 0; i < node_length(node); i++)
        if (!add_item(list, node_item(node, i), error))
            return false;
    return node_require_items(node, "seeds", error);
}

bool seeds_read(Plan *plan, const Node *node, Error *error) {
    SeedList list = {0};
    bool ok = add_all(&list, node, plan->race ? DEFAULT_SEEDS_IN_RACE : 1, error);
    if (ok) {
        plan->seeds = arena_copy(&plan->arena, list.seeds.data, list.seeds.size);
        plan->seed_count = (int)BUFFER_COUNT(&list.seeds, uint64_t);
    }
    buffer_free(&list.seeds);
    id_map_free(&list.seen);
    return ok && arena_check(&plan->arena, error);
}
