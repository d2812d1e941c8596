// Each agent's genes, and the genetic algorithm that breeds a crowd from the one before.
#pragma once

#include "base/rng.h"
#include "studies/mind/params.h"
#include "studies/results.h"

// Floats, so that a policy holds them exactly.
typedef struct {
    float value[GENE_COUNT];
} Genes;

// Populations have config->agents members.

// The configured genes or, if they are to evolve, uniform draws from their ranges.
void mind_genes_init(const MindConfig *config, uint64_t seed, Genes *population);
// Tournament selection, uniform crossover and mutation.
void mind_genes_breed(const MindConfig *config, const Genes *parents, const double *fitness,
                      Rng *rng, Genes *children);
void mind_genes_mean(const MindConfig *config, const Genes *population, double mean[GENE_COUNT]);
bool mind_genes_are_valid(const MindConfig *config, const Genes *population);

MUST_CHECK bool mind_genes_store(const MindConfig *config, const Genes *population, Policy *policy,
                                 Error *error);
// A population larger than the stored one repeats it.
MUST_CHECK bool mind_genes_load(const MindConfig *config, const Policy *policy, Genes *population,
                                Error *error);
// The founders of a run that evolves on from a parent. Genes that evolve are the parent's, cut to
// their ranges, and the others are the configured ones.
MUST_CHECK bool mind_genes_inherit(const MindConfig *config, const Policy *parent,
                                   Genes *population, Error *error);
