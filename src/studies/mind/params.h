// The parameters of the `mind` study. Lengths, times and forces are in the paper's units, in which
// every mass is 1.
#pragma once

#include <math.h>

#include "studies/param.h"

// The paper's seven evolvable parameters.
typedef enum {
    GENE_VIEW_ANGLE,         // α_v, to either side of the velocity
    GENE_VIEW_RADIUS,        // r_v
    GENE_LEVEL,              // l, a whole number
    GENE_GOAL_FORCE,         // f_g
    GENE_PERCEIVED_DIAMETER, // D_0
    GENE_STRENGTH,           // γ
    GENE_EXPONENT,           // p
    GENE_COUNT,
} Gene;

enum { MIND_MAX_LEVEL = 5 };

typedef struct {
    int64_t agents;
    double angle, length, width;
    double radius, max_speed, time_step, prediction_time;
    bool driving_correction;
    double wall_force, wall_range;
    int64_t episodes;
    double warmup, duration, pain;

    int64_t level;
    double view_angle, view_radius, goal_force, perceived_diameter, strength, exponent;

    int64_t generations, tournament;
    bool fixed_view, fixed_level;
    const char *start_from;
    double crossover_rate, mutation_rate, mutation_size;
    int64_t max_level;
    double max_view_angle, max_view_radius, max_goal_force, max_perceived_diameter, max_strength,
        max_exponent;
} MindConfig;

// Whether agents have their own values of the gene, instead of the configured one.
static inline bool mind_gene_evolves(const MindConfig *config, Gene gene) {
    if (config->generations == 0)
        return false;
    if (gene == GENE_VIEW_ANGLE || gene == GENE_VIEW_RADIUS)
        return !config->fixed_view;
    return gene != GENE_LEVEL || !config->fixed_level;
}

// The nearest whole number of time steps.
static inline int64_t mind_steps_in(const MindConfig *config, double time) {
    return (int64_t)floor(time / config->time_step + 0.5);
}
