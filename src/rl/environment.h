// What a learner needs of the environments that it trains in, which are numbered from 0. An
// environment has one or more agents, which share a policy and a reward. Different environments may
// be called at the same time, from different threads.
#pragma once

#include <stdbool.h>

enum { MAX_ACTION_SIZE = 16, MAX_ACTION_CHOICES = 256 };

// A continuous action is `size` numbers within ±1. A discrete action is one number: a whole one,
// from 0 to choices − 1.
typedef struct {
    int size;    // 1 if it is discrete
    int choices; // 0 if it is continuous
} ActionSpace;

typedef struct {
    double reward;
    double score; // how well the episode has gone so far, for the curves
    bool terminated, truncated;
} StepOutcome;

typedef struct {
    int num_envs, agents;
    int observation_size;
    // Rough costs of one action, with its repeats: a usual one, and the slowest, by which slices of
    // work are sized.
    double step_flop, longest_step_flop;
    void *context;
    void (*reset)(void *context, int env);
    // Writes the first observation_size values. An environment's agents are asked in their order.
    void (*observe)(void *context, int env, int agent, float *observation);
    // `actions` is [agents][size of an action].
    StepOutcome (*step)(void *context, int env, const float *actions);
} Environment;
