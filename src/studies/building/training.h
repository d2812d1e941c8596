// The building as a task for the trainer, and what its episodes cost.
#pragma once

#include "studies/building/simulation.h"
#include "studies/training/train_loop.h"

// Rough figures, to order runs and to size jobs and slices. No result depends on them.
typedef struct {
    double episode_time;                       // simulated seconds
    double tick_seconds, longest_tick_seconds; // CPU time: in mid-episode, and at the start
    double decision_seconds;
    double bytes; // of a simulation
} BuildingCost;

BuildingCost building_cost(const BuildingConfig *config);
TrainingTask building_task(const BuildingConfig *config);
MUST_CHECK bool building_training_create(TrainLoop *loop, const Building *building,
                                         const RunSetup *setup, Arena *arena, Error *error);
