// The crowd is also the population: every agent has its own genes, and earns its fitness among the
// others in one episode. Both groups breed together, and each generation replaces the last
// completely.
#include "studies/mind/genes.h"

#include <math.h>
#include <string.h>

// The values stand in the order of the Gene enum.
static Genes configured_genes(const MindConfig *config) {
    return (Genes){{(float)config->view_angle, (float)config->view_radius, (float)config->level,
                    (float)config->goal_force, (float)config->perceived_diameter,
                    (float)config->strength, (float)config->exponent}};
}

// Every range starts at zero.
static Genes max_genes(const MindConfig *config) {
    return (Genes){{(float)config->max_view_angle, (float)config->max_view_radius,
                    (float)config->max_level, (float)config->max_goal_force,
                    (float)config->max_perceived_diameter, (float)config->max_strength,
                    (float)config->max_exponent}};
}

static float random_gene(Gene gene, float upper, Rng *rng) {
    if (gene == GENE_LEVEL)
        return (float)rng_below(rng, (uint32_t)upper + 1);
    return upper * rng_float(rng);
}

void mind_genes_init(const MindConfig *config, uint64_t seed, Genes *population) {
    Rng rng = rng_stream(seed, "founders", 0);
    Genes upper = max_genes(config);
    for (int i = 0; i < config->agents; i++) {
        population[i] = configured_genes(config);
        for (Gene gene = 0; gene < GENE_COUNT; gene++)
            if (mind_gene_evolves(config, gene))
                population[i].value[gene] = random_gene(gene, upper.value[gene], &rng);
    }
}

// Tournament selection takes the fittest of a few agents drawn at random.
static int select_parent(const MindConfig *config, const double *fitness, Rng *rng) {
    int best = (int)rng_below(rng, (uint32_t)config->agents);
    for (int round = 1; round < config->tournament; round++) {
        int rival = (int)rng_below(rng, (uint32_t)config->agents);
        if (fitness[rival] > fitness[best])
            best = rival;
    }
    return best;
}

// The paper names no operators, so these are common ones.
void mind_genes_breed(const MindConfig *config, const Genes *parents, const double *fitness,
                      Rng *rng, Genes *children) {
    Genes upper = max_genes(config);
    for (int i = 0; i < config->agents; i++) {
        Genes *child = &children[i];
        *child = parents[select_parent(config, fitness, rng)];

        // Uniform crossover takes each gene from either parent with equal chance.
        if (rng_double(rng) < config->crossover_rate) {
            const Genes *mate = &parents[select_parent(config, fitness, rng)];
            for (Gene gene = 0; gene < GENE_COUNT; gene++)
                if (rng_below(rng, 2))
                    child->value[gene] = mate->value[gene];
        }

        // A mutation adds Gaussian noise in proportion to the gene's range. The level is drawn
        // afresh instead, since a step of one would have to cross a level of the other parity.
        for (Gene gene = 0; gene < GENE_COUNT; gene++) {
            if (!mind_gene_evolves(config, gene) || rng_double(rng) >= config->mutation_rate)
                continue;
            double value = child->value[gene];
            if (gene == GENE_LEVEL)
                value = random_gene(gene, upper.value[gene], rng);
            else
                value += config->mutation_size * upper.value[gene] * rng_normal(rng);
            child->value[gene] = (float)CLAMP(value, 0, upper.value[gene]);
        }
    }
}

void mind_genes_mean(const MindConfig *config, const Genes *population, double mean[GENE_COUNT]) {
    for (Gene gene = 0; gene < GENE_COUNT; gene++) {
        double sum = 0;
        for (int i = 0; i < config->agents; i++)
            sum += population[i].value[gene];
        mean[gene] = sum / (double)config->agents;
    }
}

// Guards against a damaged policy or checkpoint. A level out of range would make the recursion too
// deep, and the comparison is written so that NaN fails it.
bool mind_genes_are_valid(const MindConfig *config, const Genes *population) {
    for (int i = 0; i < config->agents; i++) {
        for (Gene gene = 0; gene < GENE_COUNT; gene++) {
            float value = population[i].value[gene];
            if (!(value >= 0 && value <= (gene == GENE_LEVEL ? MIND_MAX_LEVEL : 1e4f)))
                return false;
        }
    }
    return true;
}

bool mind_genes_store(const MindConfig *config, const Genes *population, Policy *policy,
                      Error *error) {
    float *values = policy_add(policy, "genes", (int)config->agents, GENE_COUNT, error);
    if (values)
        memcpy(values, population, (size_t)config->agents * sizeof *population);
    return values != NULL;
}

bool mind_genes_load(const MindConfig *config, const Policy *policy, Genes *population,
                     Error *error) {
    bool any = policy && BUFFER_COUNT(&policy->tensors, TensorInfo) > 0;
    int rows = any ? MAX(BUFFER_ITEMS(&policy->tensors, TensorInfo)->rows, 1) : 1;
    const float *values = policy_find(policy, "genes", rows, GENE_COUNT, error);
    if (!values)
        return false;
    for (int i = 0; i < config->agents; i++)
        memcpy(&population[i], values + (i % rows) * GENE_COUNT, sizeof *population);
    if (!mind_genes_are_valid(config, population))
        return error_set(error, ERROR_INPUT, "the policy has a gene that is out of range");
    return true;
}

bool mind_genes_inherit(const MindConfig *config, const Policy *parent, Genes *population,
                        Error *error) {
    if (!mind_genes_load(config, parent, population, error))
        return false;
    Genes fixed = configured_genes(config), upper = max_genes(config);
    for (int i = 0; i < config->agents; i++) {
        for (Gene gene = 0; gene < GENE_COUNT; gene++) {
            float *value = &population[i].value[gene];
            *value = mind_gene_evolves(config, gene) ? MIN(*value, upper.value[gene])
                                                     : fixed.value[gene];
        }
    }
    return true;
}
