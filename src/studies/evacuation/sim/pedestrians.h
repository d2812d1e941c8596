// The pedestrians who are still in the room, as one array for each quantity, padded to LANES. A
// place in these arrays is a *slot*. Slots change as some leave and as a large crowd is sorted, so
// `id` says who is who.
#pragma once

#include "base/serializer.h"
#include "simd/simd.h"
#include "studies/evacuation/sim/room.h"

enum { PEDESTRIAN_FIELDS = 6 };

typedef struct {
    int32_t count;
    union {
        struct {
            float *x, *y, *heading_x, *heading_y;
            float *status; // a PedestrianStatus; ESCAPED in the padding
            float *
                target_index; // which leader a follower has, or which exit those who found one have
        };
        float *fields[PEDESTRIAN_FIELDS];
    };
    int32_t *id;
} Pedestrians;

// Check the arena afterwards.
Pedestrians pedestrians_create(int capacity, Arena *arena);

static inline void pedestrians_copy_one(Pedestrians *to, int slot, const Pedestrians *from,
                                        int source) {
    for (int field = 0; field < PEDESTRIAN_FIELDS; field++)
        to->fields[field][slot] = from->fields[field][source];
    to->id[slot] = from->id[source];
}

// Sets the count, and clears the padding after it.
void pedestrians_resize(Pedestrians *crowd, int count);
void pedestrians_copy(Pedestrians *to, const Pedestrians *from);
// The last pedestrian takes the slot.
void pedestrians_remove(Pedestrians *crowd, int slot);
// Restores only a crowd of up to `capacity` that is inside the room.
void pedestrians_serialize(Pedestrians *crowd, int capacity, const Room *room,
                           Serializer *serializer);
