// A Gaussian process that predicts a configuration's score at the last stage, from every trial so
// far: its own, and those of configurations like it.
#pragma once

#include "race/decisions/state.h"

typedef struct Model Model;

// Fits a model to the complete rounds, and keeps its hyperparameters in the race for the next fit
// to start from. The model lives in the arena. NULL when memory is short.
Model *model_fit(Race *race, Arena *arena, Error *error);
// Of a configuration that has been measured.
Prediction model_predict(Model *model, int config);
// Of one that has not. `config` is the study's struct, and need not be resolved.
Prediction model_predict_new(Model *model, const void *config);
