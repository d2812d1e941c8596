// The running statistics of observations and rewards. The work of each step on an observation is in
// normaliser_kernel.c.
#include "rl/normaliser.h"

#include <math.h>

// The statistics start as a mean of 0 and a variance of 1, with the weight of this many samples.
static const double prior_count = 1e-4;

Normaliser normaliser_create(int size, Arena *arena) {
    Normaliser normaliser = {.size = ROUND_UP(size, LANES), .count = prior_count};
    normaliser.mean = ARENA_ARRAY(arena, double, normaliser.size);
    normaliser.variance = ARENA_ARRAY(arena, double, normaliser.size);
    for (int i = 0; normaliser.variance && i < normaliser.size; i++)
        normaliser.variance[i] = 1;
    return normaliser;
}

// Inherited statistics weigh as much as this many samples. The inputs of a trained network then
// keep their scale at first, and follow a changed environment slowly.
static const double inherited_count = 1e5;

void normaliser_inherit(Normaliser *normaliser, const float *mean, const float *deviation,
                        int size) {
    normaliser->count = inherited_count;
    for (int i = 0; i < size; i++) {
        normaliser->mean[i] = mean[i];
        normaliser->variance[i] = MAX((double)deviation[i] * deviation[i] - NORMALISER_EPSILON, 0);
    }
}

void normaliser_serialize(Normaliser *normaliser, Serializer *serializer) {
    SERIALIZE_VALUE(serializer, "normaliser.count", normaliser->count);
    SERIALIZE_ARRAY(serializer, "normaliser.mean", normaliser->mean, normaliser->size);
    SERIALIZE_ARRAY(serializer, "normaliser.variance", normaliser->variance, normaliser->size);
}

// The law of total variance, for groups of nₖ samples with means mₖ and variances vₖ:
//     m = Σ nₖ·mₖ / Σ nₖ,    v = Σ nₖ·(vₖ + (mₖ − m)²) / Σ nₖ
static Moments pooled_moments(const Normaliser *normalisers, int count, int i) {
    double samples = 0, sum = 0, squares = 0;
    for (const Normaliser *n = normalisers; n < normalisers + count; n++) {
        samples += n->count;
        sum += n->count * n->mean[i];
    }
    for (const Normaliser *n = normalisers; n < normalisers + count; n++) {
        double offset = n->mean[i] - sum / samples;
        squares += n->count * (n->variance[i] + offset * offset);
    }
    return (Moments){sum / samples, squares / samples};
}

void normaliser_pool(const Normaliser *normalisers, int count, int size, float *mean,
                     float *deviation) {
    for (int i = 0; i < size; i++) {
        Moments pooled = pooled_moments(normalisers, count, i);
        mean[i] = (float)pooled.mean;
        deviation[i] = (float)sqrt(pooled.variance + NORMALISER_EPSILON);
    }
}

// Each keeps its own count, so that together they still weigh as much as all the samples.
void normaliser_share(Normaliser *normalisers, int count) {
    for (int i = 0; i < normalisers->size; i++) {
        Moments pooled = pooled_moments(normalisers, count, i);
        for (Normaliser *n = normalisers; n < normalisers + count; n++) {
            n->mean[i] = pooled.mean;
            n->variance[i] = pooled.variance;
        }
    }
}

RewardScaler reward_scaler_start(void) {
    return (RewardScaler){.count = prior_count, .moments.variance = 1};
}

// Keeps the running variance of the discounted sum G of the rewards, and scales the reward r by it:
//     G ← γ·G + r,    r ← r / √(variance + ε)
// The mean is not subtracted, since that would change which policy is best. A step that terminates
// the episode sets G = r; one that only truncates it does not.
double reward_scaler_scale(RewardScaler *scaler, double reward, double gamma, bool terminated) {
    scaler->discounted = (terminated ? 0 : scaler->discounted * gamma) + reward;
    double new_weight = 1 / (scaler->count + 1), old_weight = scaler->count * new_weight;
    scaler->moments = welford_update(scaler->moments, scaler->discounted, new_weight, old_weight);
    scaler->count += 1;
    return reward / sqrt(scaler->moments.variance + NORMALISER_EPSILON);
}
