// The observations that list the whole crowd. Their shape is [2 + entries][entry size]: the
// leader's position, then the path vector to the nearest exit, then that to each pedestrian in
// order of id.
#include "studies/leading/encodings.h"

#include <stddef.h>

int encoding_size(Architecture architecture, int entries) {
    if (architecture == ARCHITECTURE_GRAVITY)
        return GRAVITY_SIZE;
    int entry_size = architecture == ARCHITECTURE_FEED_FORWARD ? POSITION_SIZE : TOKEN_SIZE;
    return entry_size * (entries + EXTRA_TOKENS);
}

// Writes a position and, in a token, a one-hot status from ESCAPED down to FREE. With STATUS_KINDS,
// no flag is set.
static inline void write_entry(float *entry, int size, float x, float y, int status) {
    entry[0] = x;
    entry[1] = y;
    for (int i = POSITION_SIZE; i < size; i++)
        entry[i] = i - POSITION_SIZE == ESCAPED - status;
}

// Pedestrian i belongs to entry i mod `count`. Where several share an entry, it shows the one whose
// status comes first, and of those the nearest. This leaves that one's rank and slot in the first
// two numbers of each entry, or −1 for the slot if nobody is there.
static inline void choose_pedestrians(const Surroundings *around, int count, int size,
                                      float *entries) {
    for (float *entry = entries; entry < entries + count * size; entry += size) {
        entry[0] = INFINITY;
        entry[1] = -1;
    }
    for (int slot = 0; slot < around->count; slot++) {
        float *entry = entries + around->id[slot] % count * size;
        float length = around->crowd->length[slot];
        float rank = around->status[slot] + length / (1 + length);
        if (entry[1] < 0 || rank < entry[0]) {
            entry[0] = rank;
            entry[1] = (float)slot;
        }
    }
}

static inline void write_entries(const Encoding *encoding, const Surroundings *around, int size,
                                 float *entries) {
    float scale = encoding->scale;
    const PathVectors *exits = around->exits, *crowd = around->crowd;
    write_entry(entries, size, around->position.x, around->position.y, STATUS_KINDS);
    write_entry(entries + size, size, scale * exits->x[around->nearest_exit],
                scale * exits->y[around->nearest_exit], (int)encoding->exit_status);
    entries += EXTRA_TOKENS * size;

    // An entry with nobody left shows one who has escaped, and so does one beyond a small crowd.
    choose_pedestrians(around, encoding->entries, size, entries);
    for (int id = 0; id < encoding->entries; id++, entries += size) {
        int slot = (int)entries[1];
        if (slot >= 0) {
            write_entry(entries, size, scale * crowd->x[slot], scale * crowd->y[slot],
                        (int)around->status[slot]);
        } else {
            int exit = id < around->pedestrians ? around->exit_taken[id] : around->nearest_exit;
            write_entry(entries, size, scale * exits->x[exit], scale * exits->y[exit], ESCAPED);
        }
    }
}

// The size of an entry is passed as a constant, so that the compiler can unroll write_entry.
void encode_surroundings(const Encoding *encoding, const Surroundings *around, float *observation) {
    if (encoding->architecture == ARCHITECTURE_GRAVITY)
        SIMD_SELECT(gravity_kernel)(encoding, around, observation);
    else if (encoding->architecture == ARCHITECTURE_FEED_FORWARD)
        write_entries(encoding, around, POSITION_SIZE, observation);
    else
        write_entries(encoding, around, TOKEN_SIZE, observation);
}
