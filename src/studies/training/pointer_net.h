// The `pointer` architecture: an agent attends over *candidates*, such as pedestrians to fetch. One
// small network scores each candidate from its own features and from their maximum over all, and
// the heading is the softmax-weighted mean of the directions that they propose. No weight belongs
// to one candidate, so a policy fits any number of them.
#pragma once

#include "base/vec2.h"
#include "simd/simd.h"
#include "studies/results.h"
#include "studies/training/params.h"

// A study says what the features mean, and keeps them of order 1. A candidate proposes its first
// direction, plus learned amounts of the other two.
enum { POINTER_FEATURES = 20, POINTER_DIRECTIONS = 3, POINTER_OUTPUTS = 3, POINTER_HIDDEN = 12 };

// The inputs and activations of sixteen candidates.
typedef struct {
    float features[POINTER_FEATURES][LANES];
    float direction_x[POINTER_DIRECTIONS][LANES], direction_y[POINTER_DIRECTIONS][LANES];
    float hidden[POINTER_HIDDEN][LANES];
    float outputs[POINTER_OUTPUTS][LANES]; // the score first
} CandidateBlock;

// A matrix of weights has the shape [outputs][inputs].
typedef struct {
    float embed[POINTER_HIDDEN][POINTER_FEATURES], embed_bias[POINTER_HIDDEN];
    float mix[POINTER_HIDDEN][POINTER_HIDDEN], mix_bias[POINTER_HIDDEN];
    float context[POINTER_HIDDEN][POINTER_HIDDEN];
    float head[POINTER_OUTPUTS][POINTER_HIDDEN], head_bias[POINTER_OUTPUTS];
    float shortcut[POINTER_FEATURES]; // straight to the score
} PointerLayers;

enum { POINTER_WEIGHTS = sizeof(PointerLayers) / sizeof(float) };

// The evolution strategy sees the layers as one flat vector.
typedef union {
    PointerLayers layers;
    float flat[POINTER_WEIGHTS];
} PointerWeights;

void pointer_net_initialise(PointerWeights *weights, uint64_t seed);
MUST_CHECK bool pointer_net_store(const PointerWeights *weights, Policy *policy, Error *error);
// Loads the policy that `config` names by eval_policy or, if `config` is NULL, the final one.
MUST_CHECK bool pointer_net_load(PointerWeights *weights, const TrainingConfig *config,
                                 const Policy *policy, Error *error);

// Runs the network and returns the heading, which may have any length. It leaves each candidate's
// score in its block.
typedef Vec2f PointerNetKernel(const PointerLayers *layers, CandidateBlock *blocks, int count);
SIMD_DECLARE(PointerNetKernel, pointer_net_kernel);
