// What a study tells the trainer: the task, which follows from the configuration alone, and the
// environments in which a run trains.
#pragma once

#include "studies/training/agent.h"
#include "studies/training/pointer_net.h"

typedef enum {
    TRAINING_NONE,
    TRAINING_RPO,       // of an actor and a critic
    TRAINING_EVOLUTION, // of a pointer network
} TrainingMethod;

typedef struct {
    TrainingMethod method;
    const TrainingConfig *config;
    AgentSpec agent;   // only RPO needs it
    int agents;        // in an environment
    int64_t max_steps; // of an episode
    // Rough times of a usual step of one environment and of the slowest, by which jobs and slices
    // are sized. Under evolution they include the pointer's decisions. No result depends on them.
    double step_seconds, longest_step_seconds;
    double environment_bytes;
    // The names of the curve and the scalar that average StepOutcome.score. They may be NULL.
    const char *score_curve, *score_scalar;
} TrainingTask;

// RPO trains in num_envs environments, as rl/environment.h describes. Evolution has only number 0.
static inline int training_environment_count(const TrainingTask *task) {
    return task->method == TRAINING_RPO ? (int)task->config->num_envs : 1;
}

typedef struct {
    void *context;
    // Starts an episode. All of its randomness must come from what is drawn from `rng` now.
    void (*reset)(void *context, int env, Rng *rng);
    // Saves or restores every environment.
    void (*serialize)(void *context, Serializer *serializer);

    // For RPO.
    void (*observe)(void *context, int env, int agent, float *observation);
    StepOutcome (*step)(void *context, int env, const float *actions);

    // For evolution. `play` acts by these weights and takes one step; it gives a reward of NaN if
    // an action is not finite. `memory` has memory_size bytes, which are zero when an episode
    // starts and are saved in checkpoints.
    StepOutcome (*play)(void *context, const PointerLayers *layers, void *memory);
    size_t memory_size;
    // The steps of the present episode so far.
    int (*episode_steps)(void *context);
    // May change the first weights, which are random. May be NULL.
    void (*initialise)(void *context, PointerWeights *weights);
} TrainingEnvironments;
