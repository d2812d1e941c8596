#include "plan/seen.h"

#include <stdlib.h>

static uint64_t *find_slot(const Seen *seen, uint64_t hash) {
    size_t at = hash & (seen->capacity - 1);
    while (seen->slots[at] != 0 && seen->slots[at] != hash)
        at = (at + 1) & (seen->capacity - 1);
    return &seen->slots[at];
}

static bool grow(Seen *seen, Error *error) {
    Seen larger = {.capacity = MAX(64, 2 * seen->capacity), .count = seen->count};
    larger.slots = calloc(larger.capacity, sizeof(uint64_t));
    if (!larger.slots)
        return error_out_of_memory(error);
    for (size_t i = 0; i < seen->capacity; i++)
        if (seen->slots[i] != 0)
            *find_slot(&larger, seen->slots[i]) = seen->slots[i];
    free(seen->slots);
    *seen = larger;
    return true;
}

bool seen_add(Seen *seen, uint64_t hash, bool *is_new, Error *error) {
    if (2 * seen->count >= seen->capacity && !grow(seen, error))
        return false;
    hash = MAX(hash, 1);
    uint64_t *slot = find_slot(seen, hash);
    *is_new = *slot == 0;
    *slot = hash;
    seen->count += *is_new;
    return true;
}

void seen_free(Seen *seen) {
    free(seen->slots);
    *seen = (Seen){0};
}
