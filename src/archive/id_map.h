// A map from 64-bit hashes to indices.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

typedef struct IdSlot IdSlot;

// Starts as {0}.
typedef struct {
    IdSlot *slots;
    size_t capacity, count;
} IdMap;

// -1 if the id is not there.
int id_map_find(const IdMap *map, uint64_t id);
// The id must be new.
MUST_CHECK bool id_map_add(IdMap *map, uint64_t id, int index, Error *error);
void id_map_free(IdMap *map);
