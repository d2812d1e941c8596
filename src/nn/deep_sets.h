// A Deep Sets encoder: a perceptron on each token, a sum over the tokens, and a linear layer. The
// tensors are those of the layers "phi.0", "phi.1" and "rho".
#pragma once

#include "nn/encoder.h"

typedef struct {
    int tokens, token_size; // an input row is [tokens][token_size]
    int hidden;
    Pooling pooling; // a sum and tokens × token_size outputs; otherwise `hidden` outputs
} DeepSetsSpec;

EncoderFactory deep_sets_create;
EncoderCost deep_sets_cost(const DeepSetsSpec *spec);
