// A training from start to end. It drives a trainer, and gathers the reports of its
// iterations into curves and scalars.
#pragma once

#include "studies/training/kept_policies.h"

// Sums over several iterations. Checkpoints hold it as it is, so its layout must not change.
typedef struct {
    EpisodeSums episodes;
    UpdateLosses losses;
    double explained_variance, iterations;
} IterationStats;

typedef struct {
    TrainingTask task;
    Trainer *trainer;
    TrainingBudget budget;
    IterationStats since_point, last_tenth;
    double rollout_seconds, update_seconds;
    KeptPolicies kept;
} TrainLoop;

// Rows for a study's tables of results. The loop fills in those that it finds by their names:
// these, the curves episode_length and episode_reward, the scalars final_episode_length and
// final_episode_reward, and the task's score.
// clang-format off
#define TRAINING_LOSS_CURVES \
    {"policy_loss", NULL, "PPO's clipped loss", 0}, \
    {"value_loss", NULL, "the critic's loss", 0}, \
    {"kl", "nats", "estimated divergence from the rollout's policy", 0}, \
    {"entropy", "nats", "entropy of the action", 0}, \
    {"clip_fraction", NULL, "share of the samples whose probability ratio was clipped", 0}, \
    {"explained_variance", NULL, "share of the returns' variance that the critic explains", 0}
#define TRAINING_TIMING_SCALARS \
    {"train_steps_per_second", "steps/s", "per CPU second of training", \
     RESULT_TIMING | RESULT_HIGHER_IS_BETTER}, \
    {"rollout_seconds", "s", "CPU time spent playing training episodes", RESULT_TIMING}, \
    {"update_seconds", "s", "CPU time spent learning from them", RESULT_TIMING}
// clang-format on
// For Study.training_scalars, which also needs the task's score.
#define TRAINING_SCALAR_NAMES                                                                      \
    "final_episode_length", "final_episode_reward", "train_steps_per_second", "rollout_seconds",   \
        "update_seconds"

TrainingBudget training_budget(const TrainingTask *task);
int training_curve_points(const TrainingTask *task);
// The estimate of a run that trains and then evaluates, from that of its evaluation alone.
RunEstimate training_estimate(const TrainingTask *task, RunEstimate evaluation);

// A point is added after the first iteration that reaches its share of the planned steps.
static inline bool training_reaches_point(double steps, const TrainingBudget *budget, int point,
                                          int points) {
    return steps * points >= budget->steps * (point + 1);
}

// Starts from setup->parent, if there is one.
MUST_CHECK bool train_loop_create(TrainLoop *loop, const TrainingTask *task,
                                  const TrainingEnvironments *environments, const RunSetup *setup,
                                  Arena *arena, Error *error);
// One slice. The last one also sets the scalars and stores the policy.
MUST_CHECK bool train_loop_advance(TrainLoop *loop, Results *results, Error *error);
// For Study.current_policy.
MUST_CHECK bool train_loop_store(TrainLoop *loop, Policy *policy, Error *error);
void train_loop_serialize(TrainLoop *loop, Serializer *serializer);

static inline bool train_loop_is_over(const TrainLoop *loop) {
    return loop->trainer->steps >= loop->budget.steps;
}
