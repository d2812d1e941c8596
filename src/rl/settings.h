// The hyperparameters of Robust Policy Optimisation (Rahman and Xue, 2022), which is PPO with a
// random perturbation of the actor's mean during updates.
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int rollout_steps; // actions in each environment
    int action_repeat; // steps for which an environment holds each action; 0 is as 1
    int minibatches, epochs;
    double learning_rate;
    int64_t anneal_rollouts; // the rate falls to zero over this many; 0 keeps it constant
    double gamma, gae_lambda;
    double rpo_alpha, clip_coef, ent_coef, vf_coef, max_grad_norm;
    double target_kl; // NaN: no limit
    bool normalise_advantage, clip_value_loss;
    bool bootstrap_truncation, share_normalisers, raw_observations;
    double observation_clip, reward_clip;
} RpoSettings;
