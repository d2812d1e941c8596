// The ways in which a leader's surroundings become an observation, before it is normalised. They
// serve every study in which leaders guide a crowd to exits.
#pragma once

#include <stdint.h>

#include "base/vec2.h"
#include "simd/simd.h"

typedef enum {
    ARCHITECTURE_GRAVITY,
    ARCHITECTURE_FEED_FORWARD,
    ARCHITECTURE_TRANSFORMER,
    ARCHITECTURE_DEEP_SETS,
    ARCHITECTURE_POINTER,
    ARCHITECTURE_FLOCKS, // only in the evacuation study
} Architecture;

// Those that every study has, as experiments name them.
#define ARCHITECTURE_NAMES "gravity", "feed_forward", "transformer", "deep_sets", "pointer"

// A leader acts with a vector in the plane.
enum { ACTION_SIZE = 2 };

typedef enum { FREE, FOLLOWER, EXITING, ESCAPED, STATUS_KINDS } PedestrianStatus;

// A path vector has the direction of a shortest path's first segment, and the length of the whole
// path. Without walls it is the relative position. The arrays are padded to LANES.
typedef struct {
    float *x, *y, *length;
} PathVectors;

// What one leader knows of the crowd.
typedef struct {
    int leader;
    Vec2f position;
    const PathVectors *exits; // to at most LANES exits
    int nearest_exit;

    // Those who are still there, in any order. The arrays are padded to LANES.
    int count;
    const PathVectors *crowd;
    const float *status;         // a PedestrianStatus; ESCAPED in the padding
    const float *followed;       // which leader a follower has
    const float *nearest_leader; // to each
    const int32_t *id;

    int pedestrians;           // the escaped included
    const uint8_t *exit_taken; // [pedestrians], by id; read for those who are no longer there
} Surroundings;

enum { GRAVITY_SIZE = 6, POSITION_SIZE = 2, TOKEN_SIZE = 6 };
// The leader's entry and the exit's come before those of the pedestrians.
enum { EXTRA_TOKENS = 2 };

typedef struct {
    Architecture architecture;    // the pointer, which needs no observation, is given tokens
    float alpha;                  // of gravity
    double pull_power;            // to which the lengths of its two pulls are raised
    int entries;                  // for pedestrians, in the other encodings
    float scale;                  // of their path vectors
    PedestrianStatus exit_status; // marks the exit's token
} Encoding;

int encoding_size(Architecture architecture, int entries);
void encode_surroundings(const Encoding *encoding, const Surroundings *around, float *observation);

typedef void GravityKernel(const Encoding *encoding, const Surroundings *around,
                           float *observation);
SIMD_DECLARE(GravityKernel, gravity_kernel);
