#include "nn/adam.h"

#include <math.h>

#include "nn/adam_kernels.h"

static const double beta1 = 0.9, beta2 = 0.999;

Adam adam_create(Weights *weights, float epsilon) {
    Adam adam = {.weights = weights, .epsilon = epsilon, .beta_powers = {1, 1}};
    adam.mean = ARENA_ARRAY(weights->arena, float, weights->size);
    adam.square = ARENA_ARRAY(weights->arena, float, weights->size);
    return adam;
}

double adam_gradient_norm(const Adam *adam) {
    const Weights *weights = adam->weights;
    return sqrt(
        (double)SIMD_SELECT(adam_kernels)->sum_of_squares(weights->gradients, weights->size));
}

void adam_step(Adam *adam, double rate, double gradient_scale) {
    Weights *weights = adam->weights;
    adam->beta_powers[0] *= beta1;
    adam->beta_powers[1] *= beta2;
    AdamStep step = {.gradient_scale = (float)gradient_scale,
                     .beta1 = (float)beta1,
                     .beta2 = (float)beta2,
                     .rate = (float)(rate / (1 - adam->beta_powers[0])),
                     .root_correction = (float)(1 / sqrt(1 - adam->beta_powers[1])),
                     .epsilon = adam->epsilon};
    SIMD_SELECT(adam_kernels)
        ->step(step, weights->size, weights->values, weights->gradients, adam->mean, adam->square);
}

void adam_state(Adam *adam, State *state) {
    STATE_ARRAY(state, "weights", adam->weights->values, adam->weights->size);
    STATE_ARRAY(state, "adam.mean", adam->mean, adam->weights->size);
    STATE_ARRAY(state, "adam.square", adam->square, adam->weights->size);
    STATE_VALUE(state, "adam.beta_powers", adam->beta_powers);
}
