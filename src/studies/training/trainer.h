// A trainer is an algorithm that trains a policy: RPO, or an evolution strategy for the pointer. It
// works in *iterations*, each of which collects some steps of experience and then learns from them.
// An iteration is a rollout with its update, or a generation, and takes one or more slices.
#pragma once

#include "rl/rpo.h"
#include "studies/study.h"
#include "studies/training/task.h"

typedef struct Trainer Trainer;

// The first field of each kind of trainer.
struct Trainer {
    // One slice. When `steps` goes up an iteration has ended, and `report` is new.
    bool (*advance)(Trainer *trainer, Error *error);
    bool (*store)(Trainer *trainer, Policy *policy, Error *error);
    void (*serialize)(Trainer *trainer, Serializer *serializer);

    double steps;          // of the iterations that are done
    double progress;       // likewise, with the present iteration's share
    bool is_collecting;    // whether the next slice collects experience, rather than learns
    EpisodeSums collected; // the episodes that have ended in the present iteration
    RpoReport report;
    double flop_per_step; // of the matrix products; 0 if they are not what takes the time
};

// What is known of a training before it starts.
typedef struct {
    double steps, iterations; // it is over at the end of the iteration that reaches `steps`
    double seconds, bytes;
    Parallelism parallelism;
} TrainingBudget;

TrainingBudget rpo_trainer_budget(const TrainingTask *task);
TrainingBudget es_trainer_budget(const TrainingTask *task);

// Returns NULL on failure. The trainer keeps copies of the task and the environments' table.
typedef Trainer *TrainerFactory(const TrainingTask *task, const TrainingEnvironments *environments,
                                const RunSetup *setup, Arena *arena, Error *error);

TrainerFactory rpo_trainer_create, es_trainer_create;

// The step at which an annealed rate reaches zero.
static inline int64_t training_anneal_steps(const TrainingConfig *config) {
    return config->anneal_timesteps > 0 ? config->anneal_timesteps : config->total_timesteps;
}
