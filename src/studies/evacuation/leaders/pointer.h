// The leader of the `pointer` architecture. Its candidates are the free pedestrians and, once it
// has followers, two paths to an exit. A candidate proposes the direction in which to catch it,
// plus learned amounts of its own heading and of the direction to the others.
#pragma once

#include "studies/evacuation/leaders/controller.h"
#include "studies/evacuation/observe/intercept_forecast.h"
#include "studies/training/pointer_net.h"

// Lengths are in half-widths of the room.
typedef enum {
    FEATURE_CATCH_TIME,
    FEATURE_ROOT_CATCH_TIME,
    FEATURE_CATCH_TO_EXIT, // geodesic distance from where it would be caught
    FEATURE_TO_EXIT,       // and from where it is
    FEATURE_FACING_EXIT,   // cosine
    FEATURE_CLOSEST,       // see InterceptForecast
    FEATURE_CLOSEST_TIME,
    FEATURE_FLEEING,          // cosine of its heading and the direction to it
    FEATURE_AHEAD,            // cosine of that direction and the leader's heading
    FEATURE_TOWARDS_EXIT,     // cosine of that direction and the leader's path out
    FEATURE_NEIGHBOURS,       // log of how many would be caught near the same place
    FEATURE_SPREAD,           // mean distance from there to where the others would be
    FEATURE_FURTHEST,         // and the greatest
    FEATURE_RIVAL,            // how much later the best other leader would catch it
    FEATURE_IS_OWN_EXIT_PATH, // the two candidates that are no pedestrians
    FEATURE_IS_FOLLOWERS_EXIT_PATH,
    FEATURE_FOLLOWERS, // from here on, the same for all candidates
    FEATURE_HAS_FOLLOWERS,
    FEATURE_FREE,
    FEATURE_LEADER_TO_EXIT,
} PointerFeature;

_Static_assert(FEATURE_LEADER_TO_EXIT + 1 == POINTER_FEATURES, "the network's inputs");

typedef struct {
    LeaderController controller;
    const TrainingConfig *config;
    PointerWeights weights;
    InterceptForecast forecast;
    CandidateBlock *blocks;
} PointerLeader;

// Its weights are zero. NULL on failure.
PointerLeader *pointer_leader_create(const Room *room, Arena *arena, Error *error);
// Acts as its controller does, but with these weights.
void pointer_leader_act(PointerLeader *pointer, const PointerLayers *layers,
                        const Simulator *simulator, ControllerState *memory, float *actions);

// After intercept_forecast_update. Describes a leader's candidates and returns how many there are.
typedef int PointerFeaturesKernel(const InterceptForecast *forecast, const Simulator *simulator,
                                  int leader, CandidateBlock *blocks);
SIMD_DECLARE(PointerFeaturesKernel, pointer_features_kernel);
