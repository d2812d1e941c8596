#include "studies/mind/benchmark.h"

#include "base/clock.h"
#include "studies/mind/episode.h"

// Cost changes as lanes form, so crowds of every size are timed over the same whole episodes.
static void time_episodes(const RunSetup *setup, Episode *episode, const Genes *genes,
                          double seconds, BenchmarkResult *result) {
    double cpu = clock_cpu(), wall = clock_wall();
    *result = (BenchmarkResult){0};
    for (int index = 0; index == 0 || result->wall_seconds < seconds; index++) {
        mind_episode_start(episode, genes, setup->seed, EPISODE_EVALUATION, index);
        mind_episode_advance(episode, episode->total_steps, INT64_MAX);
        result->steps += (double)episode->total_steps * episode->crowd.discs.count;
        result->wall_seconds = clock_wall() - wall;
    }
    result->cpu_seconds = clock_cpu() - cpu;
}

bool mind_benchmark(const RunSetup *setup, double seconds, BenchmarkResult *result, Error *error) {
    const MindConfig *config = setup->config;
    Arena arena = {0};
    Episode episode;
    mind_episode_create(&episode, config, &arena);
    Genes *genes = ARENA_ARRAY(&arena, Genes, config->agents);
    bool ok = arena_check(&arena, error);
    if (ok) {
        mind_genes_found(config, setup->seed, genes);
        time_episodes(setup, &episode, genes, seconds, result);
    }
    arena_free(&arena);
    return ok;
}
