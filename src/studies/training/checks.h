// What a study that uses the trainer refuses or advises against on its behalf.
#pragma once

#include "studies/study.h"
#include "studies/training/task.h"

// For Study.check and Study.check_training.
MUST_CHECK bool training_check(const TrainingTask *task, Error *error);
MUST_CHECK bool training_check_rollout(const TrainingTask *task, Error *error);
// For Study.check_parent. Refuses a change of a parameter that gives the weights their shapes, or
// of one of the study's own that gives their inputs a meaning. `own_names` ends with NULL.
MUST_CHECK bool training_check_parent(const Study *study, const char *const *own_names,
                                      const void *trained, const void *config, Error *error);

// For Study.advise. `default_curve_points` needs no advice.
void training_advise(const TrainingTask *task, int default_curve_points, Buffer *notes);
// The time of the longest piece of work that a slice cannot end within.
double training_indivisible_seconds(const TrainingTask *task);
