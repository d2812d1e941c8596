// The room as a task for the trainer.
#pragma once

#include "studies/evacuation/sim/room.h"
#include "studies/training/train_loop.h"

TrainingTask evacuation_task(const EvacuationConfig *config);
MUST_CHECK bool evacuation_training_create(TrainLoop *loop, const Room *room, const RunSetup *setup,
                                           Arena *arena, Error *error);
// The study's ResultLayout.recover_steps.
void evacuation_recover_steps(const void *config, Results *results);
