// How the metric of a race depends on each parameter that varies.
#pragma once

#include "race/decisions/race.h"

// Of the configurations that were measured at one stage. Each counts once, with its mean over its
// seeds. Stages are never mixed, and the fresh seeds take no part.
typedef struct {
    int configs;                 // that have a value
    double mean, standard_error; // NaN if there are too few
} EffectAtStage;

// The configurations that share a value of the parameter, or a range of its values.
typedef struct {
    const char *label; // "gravity", "3" or "0.0001 to 0.00032"
    double low, high;  // of a number; otherwise NaN
    int entered;       // configurations
    int failed;        // of them, those with a failed run
    // Every configuration meets the first stage. The later ones hold only survivors.
    EffectAtStage stages[RACE_MAX_STAGES];
} EffectGroup;

typedef struct {
    const Param *param;
    EffectGroup *groups; // numbers in ascending order
    int group_count;
    // The share of the variance between configurations, at the first stage, that lies between the
    // groups, less what chance would put there. From 0 to 1, or NaN if there are too few.
    double importance;
} RaceEffect;

// Gives one effect for each of race->plan.varied, from the rounds that are complete.
MUST_CHECK bool race_effects(const Race *race, RaceEffect **effects, Arena *arena, Error *error);
