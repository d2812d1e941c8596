// PPO's clipped losses and their gradients, over a block of a minibatch. The formulas are in
// loss_kernels.c.
#pragma once

#include "rl/actor_critic.h"
#include "rl/rollout.h"
#include "rl/settings.h"

typedef enum {
    LOSS_POLICY,
    LOSS_VALUE,
    LOSS_KL,      // Schulman's estimate, (ratio − 1) − log ratio
    LOSS_CLIPPED, // 1 where the ratio left the clip range
    LOSS_ENTROPY, // of a categorical policy
    LOSS_LOG_STD, // the policy loss's gradient by log_std, with a term for each axis
    LOSS_TERMS = LOSS_LOG_STD + MAX_ACTION_SIZE,
} LossTerm;

// Each is the block's share of the mean over the minibatch.
typedef struct {
    float term[LOSS_TERMS];
} LossSums;

typedef struct {
    const RpoSettings *settings;
    ActorCritic *model; // its outputs are read, and its output gradients written
    GaussianParams gaussian;
    RolloutBuffer samples;
    float *perturbation[MAX_ACTION_SIZE];
    float *log_prob; // an output: log π(a) under the present weights
    int rows;
    float advantage_mean, advantage_scale;
} LossBatch;

typedef struct {
    // `first` is a multiple of LANES. Sets only these networks' terms.
    void (*loss_and_gradient)(const LossBatch *batch, int first, int count, Networks networks,
                              LossSums *sums);
    // Sets advantage_mean and advantage_scale.
    void (*measure_advantages)(LossBatch *batch);
    void (*draw_perturbations)(LossBatch *batch, LaneRng *rng);
} LossKernels;

SIMD_DECLARE(const LossKernels, loss_kernels);
