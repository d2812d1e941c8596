// The observations that list the whole crowd. Their shape is [2 + N][entry size]: the leader's
// position, then the path vector to the nearest exit, then that to each pedestrian in order of id.
#include "studies/leading/encodings.h"

#include <stddef.h>

const char *const architecture_names[] = {"gravity",   "feed_forward", "transformer",
                                          "deep_sets", "pointer",      NULL};

int encoding_size(Architecture architecture, int pedestrians) {
    if (architecture == ARCHITECTURE_GRAVITY)
        return GRAVITY_SIZE;
    int entry_size = architecture == ARCHITECTURE_FEED_FORWARD ? POSITION_SIZE : TOKEN_SIZE;
    return entry_size * (pedestrians + EXTRA_TOKENS);
}

// Writes a position and, in a token, a one-hot status from ESCAPED down to FREE. With STATUS_KINDS,
// no flag is set.
static inline void write_entry(float *entry, int size, float x, float y, int status) {
    entry[0] = x;
    entry[1] = y;
    for (int i = POSITION_SIZE; i < size; i++)
        entry[i] = i - POSITION_SIZE == ESCAPED - status;
}

static inline void write_entries(const Encoding *encoding, const Surroundings *around, int size,
                                 float *entries) {
    float scale = encoding->scale;
    const PathVectors *exits = around->exits, *crowd = around->crowd;
    write_entry(entries, size, around->position.x, around->position.y, STATUS_KINDS);
    write_entry(entries + size, size, scale * exits->x[around->nearest_exit],
                scale * exits->y[around->nearest_exit], (int)encoding->exit_status);
    entries += EXTRA_TOKENS * size;

    // Everyone is first written as escaped, at an exit. Those still in the crowd then replace that.
    for (int id = 0; id < around->pedestrians; id++)
        write_entry(entries + id * size, size, scale * exits->x[around->exit_taken[id]],
                    scale * exits->y[around->exit_taken[id]], ESCAPED);
    for (int slot = 0; slot < around->count; slot++)
        write_entry(entries + around->id[slot] * size, size, scale * crowd->x[slot],
                    scale * crowd->y[slot], (int)around->status[slot]);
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
