// Particle swarm optimisation (the paper's Equation 6) over a ring in the plane (Equation 7).
#pragma once

#include <stdbool.h>

#include "base/rng.h"
#include "studies/swarm/field.h"

enum { PSO_MOST_PARTICLES = 256 };

typedef enum { PSO_FULL, PSO_VON_NEUMANN, PSO_RING } PsoTopology;

typedef struct {
    PsoTopology topology;
    int particles, iterations;
    double inertia, own_pull, social_pull; // w, φ1, φ2
} PsoSettings;

typedef struct {
    Point centre;
    double inner, outer; // radii
} SearchRing;

typedef double PsoObjective(const void *context, Point at);

// The particle with the lowest value among this one and those that it is linked to.
int pso_best_informant(PsoTopology topology, const double *values, int count, int particle);
// The lowest point found. The objective is asked only about points of the ring.
Point pso_minimise(const PsoSettings *settings, SearchRing ring, PsoObjective *objective,
                   const void *context, Rng *rng);
