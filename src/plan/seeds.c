#include "plan/seeds.h"

#include <inttypes.h>
#include <string.h>

#include "base/hash.h"
#include "plan/plan_limits.h"
#include "plan/seen.h"
#include "plan/value.h"

typedef struct {
    Buffer seeds; // uint64_t
    Seen seen;
    Arena scratch;
} SeedList;

static bool add_range(SeedList *list, int64_t first, int64_t last, const Node *node, Error *error) {
    if (last < first)
        return node_error(node, error, "seeds: the range %.60s runs backwards", node->text);
    if (last - first >= LIMIT_RUNS - (int64_t)BUFFER_COUNT(&list->seeds, uint64_t))
        return node_error(node, error, "seeds: more than the limit of %d runs", LIMIT_RUNS);
    for (uint64_t seed = (uint64_t)first; seed <= (uint64_t)last; seed++) {
        bool is_new = false;
        if (!seen_add(&list->seen, hash_number(0, seed), &is_new, error))
            return false;
        if (!is_new)
            return node_error(node, error, "seeds: the seed %" PRIu64 " is repeated", seed);
        buffer_append(&list->seeds, &seed, sizeof seed);
    }
    return buffer_check(&list->seeds, error);
}

// Reads `length` characters of the node's text.
static bool read_bound(SeedList *list, const Node *node, const char *text, size_t length,
                       int64_t *seed, Error *error) {
    const Node *part = node_scalar(text, length, node->origin, node->line, &list->scratch);
    if (!part)
        return error_out_of_memory(error);
    return value_read_whole(seed, "seeds", 0, SEED_MOST, part, error);
}

static bool add_item(SeedList *list, const Node *node, Error *error) {
    int64_t first = 0, last = 0;
    const char *dots = strstr(node->text, "..");
    if (!dots)
        return value_read_whole(&first, "seeds", 0, SEED_MOST, node, error) &&
               add_range(list, first, first, node, error);
    if (dots[2] == '.')
        return node_error(node, error, "seeds: a range has two dots, as in 11..20");
    return read_bound(list, node, node->text, (size_t)(dots - node->text), &first, error) &&
           read_bound(list, node, dots + 2, strlen(dots + 2), &last, error) &&
           add_range(list, first, last, node, error);
}

static bool add_count(SeedList *list, const Node *node, Error *error) {
    int64_t count = 0;
    if (value_read_whole(&count, "seeds", 1, LIMIT_RUNS, node, error))
        return add_range(list, 1, count, node, error);
    Error cause = *error;
    return error_set(error, cause.kind,
                     "%.900s (a count), a list such as [3, 5, 8] or a range such as 11..20",
                     cause.message);
}

static bool add_all(SeedList *list, const Node *node, Error *error) {
    if (!node)
        return add_range(list, 1, 1, &(Node){.text = "", .origin = ""}, error);
    if (node->kind != NODE_LIST && !strstr(node->text, ".."))
        return add_count(list, node, error);
    for (int i = 0; i < node_length(node); i++)
        if (!add_item(list, node_item(node, i), error))
            return false;
    return node_require_items(node, "seeds", error);
}

bool seeds_read(Plan *plan, const Node *node, Error *error) {
    SeedList list = {0};
    bool ok = add_all(&list, node, error);
    if (ok) {
        plan->seeds = arena_copy(&plan->arena, list.seeds.data, list.seeds.size);
        plan->seed_count = (int)BUFFER_COUNT(&list.seeds, uint64_t);
    }
    buffer_free(&list.seeds);
    seen_free(&list.seen);
    arena_free(&list.scratch);
    return ok && arena_check(&plan->arena, error);
}
