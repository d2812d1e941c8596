// A set of 64-bit hashes, to find repeats in linear time.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

// Starts as {0}.
typedef struct {
    uint64_t *slots; // 0 marks a free one
    size_t capacity, count;
} Seen;

MUST_CHECK bool seen_add(Seen *seen, uint64_t hash, bool *is_new, Error *error);
void seen_free(Seen *seen);
