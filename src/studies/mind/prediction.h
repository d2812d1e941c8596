// The theory of mind: the force with which an observer avoids those it sees (Equations 4 to 6). At
// level n it predicts everyone in view, itself included, at level n - 1, with its own genes and
// from what it can see itself.
#pragma once

#include <stdint.h>

#include "base/vec2.h"
#include "simd/simd.h"
#include "studies/mind/genes.h"

enum { VIEW_SIZE = 64, MAX_MEMO_BITS = 16 };

// Bit k stands for thread k of a view.
typedef uint64_t Members;

// What an observer knows. It is thread 0, at the origin.
typedef struct {
    int count;
    float x[VIEW_SIZE], y[VIEW_SIZE];
    float velocity_x[VIEW_SIZE], velocity_y[VIEW_SIZE], speed[VIEW_SIZE];
    float gaze_x[VIEW_SIZE], gaze_y[VIEW_SIZE];         // unit vectors
    float external_x[VIEW_SIZE], external_y[VIEW_SIZE]; // f_e, as the observer supposes it
    Genes genes;
    float view_cosine; // of the view angle
    float max_speed, prediction_time;
    float driving_correction; // added to w·γ: f_g, or 0
} View;

// A predicted velocity depends only on the thread, the level and whom it is thought to see. Many
// chains of "A thinks that B thinks" end in the same three, so each is worked out once.
typedef struct {
    Members seen;
    uint64_t question; // the decision's number, the level and the thread
    Vec2f velocity;
} Prediction;

// A view and the scratch memory to think about it. Starts as zeros.
typedef struct {
    View view;
    int64_t work; // grows by about one for each 100 ns

    float level0_x[VIEW_SIZE], level0_y[VIEW_SIZE]; // the velocities predicted at level 0
    Members sees[VIEW_SIZE], approaching[VIEW_SIZE];
    float impact_time[VIEW_SIZE][VIEW_SIZE];
    float log_diameter_square;
    uint64_t decisions;
    int memo_bits; // small views keep to the start of the memo, which then stays in cache
    Prediction memo[1 << MAX_MEMO_BITS];
} Predictor;

// Returns f_int for the view, whose level is at least 1.
typedef Vec2d InteractionKernel(Predictor *predictor);
SIMD_DECLARE(InteractionKernel, mind_interaction_force);
