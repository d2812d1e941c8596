// Running means and variances, which put observations and rewards on one scale. They are doubles
// because float32 stops absorbing samples after some millions.
#pragma once

#include "base/arena.h"
#include "base/serializer.h"
#include "simd/simd.h"

#define NORMALISER_EPSILON 1e-8

typedef struct {
    double mean, variance;
} Moments;

// Welford's update, which adds a value x to the mean and the variance of n earlier ones:
//     δ = x − mean
//     mean ← mean + δ / (n + 1)
//     variance ← n / (n + 1) · (variance + δ² / (n + 1))
// The caller passes new_weight = 1 / (n + 1) and old_weight = n / (n + 1).
static inline Moments welford_update(Moments before, double x, double new_weight,
                                     double old_weight) {
    double delta = x - before.mean;
    return (Moments){.mean = before.mean + delta * new_weight,
                     .variance = old_weight * (before.variance + delta * delta * new_weight)};
}

typedef struct {
    int size; // padded to LANES
    double count;
    double *mean, *variance;
} Normaliser;

// Check the arena afterwards.
Normaliser normaliser_create(int size, Arena *arena);
// Starts again from the first `size` means and deviations of an earlier training.
void normaliser_inherit(Normaliser *normaliser, const float *mean, const float *deviation,
                        int size);
void normaliser_serialize(Normaliser *normaliser, Serializer *serializer);
// The mean and deviation of all that several normalisers have seen, for `size` values.
void normaliser_pool(const Normaliser *normalisers, int count, int size, float *mean,
                     float *deviation);
// Gives each of them the mean and variance of all that they have seen together.
void normaliser_share(Normaliser *normalisers, int count);

// Takes in one observation, then normalises it in place and clips it to ±limit.
typedef void NormaliserKernel(Normaliser *normaliser, float limit, float *observation);
SIMD_DECLARE(NormaliserKernel, normaliser_kernel);

// Divides rewards by the running deviation of their discounted sum.
typedef struct {
    double discounted, count;
    Moments moments; // of the discounted sum
} RewardScaler;

RewardScaler reward_scaler_start(void);
double reward_scaler_scale(RewardScaler *scaler, double reward, double gamma, bool terminated);
