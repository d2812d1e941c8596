// The observation of the `flocks` architecture. Free pedestrians who walk together count as one
// *flock*. The tokens are the leader's, one for the way out, and one for each flock. The rest of
// the observation is zero.
#pragma once

#include "studies/evacuation/observe/intercept_forecast.h"

// Flocks beyond these are not seen. The paper's room has so many only in its first steps.
enum { MAX_FLOCKS = 2 * LANES };

// Lengths are in half-widths of the room, and times are given as the distance walked in them. A
// pair of names is a vector.
typedef enum {
    FLOCK_DIRECTION_X, // in which the leader would set out to catch it
    FLOCK_DIRECTION_Y,
    FLOCK_CATCH_TIME,
    FLOCK_ROOT_CATCH_TIME,
    FLOCK_CATCH_X, // where it would be caught
    FLOCK_CATCH_Y,
    FLOCK_CATCH_TO_EXIT, // geodesic distance from there
    FLOCK_OFFSET_X,      // from the leader, now
    FLOCK_OFFSET_Y,
    FLOCK_HEADING_X,
    FLOCK_HEADING_Y,
    FLOCK_SIZE,    // a logarithm
    FLOCK_CLOSEST, // see InterceptForecast
    FLOCK_CLOSEST_TIME,
    FLOCK_RIVAL,      // how much later the best other leader would catch it
    FLOCK_IS_WAY_OUT, // that token has only this, and the followers' direction and time to an exit
    FLOCK_TOKEN_SIZE,
} FlockFeature;

enum { FLOCKS_OBSERVATION_SIZE = (2 + MAX_FLOCKS) * FLOCK_TOKEN_SIZE };

typedef struct {
    InterceptForecast forecast; // has an entry for each flock
    float size[MAX_FLOCKS];
} Flocks;

typedef struct {
    // Finds the flocks, and forecasts their paths.
    void (*update)(Flocks *flocks, const Simulator *simulator);
    void (*observe)(const Flocks *flocks, const Simulator *simulator, int leader,
                    float *observation);
} FlocksKernels;

SIMD_DECLARE(const FlocksKernels, flocks_kernels);
