// drover bench: measures the studies' benchmarks, and gives their speed as a share of the core's
// peak. The peak is measured in the same run, because clock rates change with load and heat.
//     share = (FLOP of the matrix products / CPU seconds) / peak
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "cli/command.h"
#include "cli/format/messages.h"
#include "simd/peak_flops.h"
#include "studies/config.h"
#include "studies/registry.h"

typedef struct {
    const Arguments *arguments;
    double seconds;
    int threads;
    bool as_csv;
    ThreadPool *thread_pool;
} Bench;

// Returns the peak in FLOP per CPU second. It takes the best of many short bursts, since a
// disturbance can only slow a burst down. Bursts are doubled until they are long enough to time.
static double measure_peak(void) {
    PeakFlopsKernel *kernel = SIMD_SELECT(peak_flops_kernel);
    double best = 0, end = clock_cpu() + 0.15;
    for (long rounds = 1000; clock_cpu() < end;) {
        double start = clock_cpu(), flop = kernel(rounds), seconds = clock_cpu() - start;
        if (seconds < 0.005)
            rounds *= 2;
        else
            best = MAX(best, flop / seconds);
    }
    return best;
}

static bool is_named_by(const char *operand, const Study *study, const StudyBenchmark *benchmark) {
    return strcmp(operand, study->name) == 0 || strcmp(operand, benchmark->name) == 0;
}

// An operand chooses a study or a single benchmark. With no operand, the first study's are chosen.
static bool is_chosen(const Arguments *arguments, int study, const StudyBenchmark *benchmark) {
    for (int i = 0; i < arguments->operand_count; i++)
        if (is_named_by(arguments->operands[i], registry_study(study), benchmark))
            return true;
    return arguments_have(arguments, "all") || (arguments->operand_count == 0 && study == 0);
}

// Refuses an operand that names nothing, and lists the benchmarks that there are.
static bool check_operand(const char *operand, Error *error) {
    Buffer known = {0};
    bool found = false;
    for (int i = 0; i < registry_count(); i++) {
        const Study *study = registry_study(i);
        for (int b = 0; b < study->benchmark_count; b++) {
            if (is_named_by(operand, study, &study->benchmarks[b]))
                found = true;
            if (b == 0)
                buffer_printf(&known, "\n  %s:", study->name);
            buffer_printf(&known, " %s", study->benchmarks[b].name);
        }
    }
    if (!found)
        error_write(error, ERROR_INPUT, "no benchmark is called '%.100s'; there are%s", operand,
                    buffer_text(&known));
    buffer_free(&known);
    return found;
}

static void print_header(const Bench *bench) {
    if (bench->as_csv)
        puts("study,benchmark,unit,simd,threads,per_cpu_second,per_second,gflops,peak_gflops");
    else
        printf("%s kernels, %d thread%s\n\n%-32s %12s %12s %8s %8s %6s  %s\n",
               simd_name(simd_level()), bench->threads, plural(bench->threads), "benchmark",
               "per CPU s", "per s", "GFLOP/s", "peak", "share", "unit");
}

// Speeds are given per CPU second, which other load on the machine affects least, and per second of
// wall time, which shows what more threads gain. A benchmark that counts no FLOP has no share.
static void print_row(const Bench *bench, const Study *study, const StudyBenchmark *benchmark,
                      const BenchmarkResult *result, double peak) {
    double speed = result->steps / result->cpu_seconds,
           wall_speed = result->steps / result->wall_seconds;
    double flops = result->flop / result->cpu_seconds;
    if (bench->as_csv) {
        printf("%s,%s,%s,%s,%d,%.6g,%.6g,%.4g,%.4g\n", study->name, benchmark->name,
               benchmark->unit, simd_name(simd_level()), bench->threads, speed, wall_speed,
               flops / 1e9, peak / 1e9);
        return;
    }
    printf("%-11s %-20s %12.0f %12.0f ", study->name, benchmark->name, speed, wall_speed);
    if (result->flop > 0)
        printf("%8.1f %8.1f %5.1f%%", flops / 1e9, peak / 1e9, 100 * flops / peak);
    else
        printf("%24s", "");
    printf("  %s\n", benchmark->unit);
}

// The study's defaults, then the benchmark's settings, then each --set. Returns NULL on failure.
static void *configure(const Bench *bench, const Study *study, const StudyBenchmark *benchmark,
                       Arena *arena, Error *error) {
    void *config = config_create(study, arena, error);
    if (!config || !config_apply(study, config, benchmark->settings, arena, error))
        return NULL;
    OptionValues overrides = arguments_all(bench->arguments, "set");
    for (int i = 0; i < overrides.count; i++)
        if (!config_apply(study, config, overrides.texts[i], arena, error))
            return NULL;
    if (!config_resolve(study, config, arena, error) ||
        !config_check_training(study, config, error))
        return NULL;
    return config;
}

// Measures the peak before and after the benchmark, and takes the higher. The row is flushed at
// once, since the next may take a while.
static bool run_benchmark(const Bench *bench, const Study *study, const StudyBenchmark *benchmark,
                          Error *error) {
    Arena arena = {0};
    BenchmarkResult result;
    RunSetup setup = {.config = configure(bench, study, benchmark, &arena, error),
                      .seed = 1,
                      .thread_pool = bench->thread_pool};
    double before = measure_peak();
    bool ok = setup.config && benchmark->measure(&setup, bench->seconds, &result, error);
    arena_free(&arena);
    if (!ok)
        return error_prefix(error, "%s %s", study->name, benchmark->name);
    double after = measure_peak();
    print_row(bench, study, benchmark, &result, MAX(before, after));
    if (fflush(stdout) != 0)
        return stdout_error(error);
    return true;
}

static bool run_chosen(const Bench *bench, Error *error) {
    print_header(bench);
    for (int i = 0; i < registry_count(); i++) {
        const Study *study = registry_study(i);
        for (int b = 0; b < study->benchmark_count; b++)
            if (is_chosen(bench->arguments, i, &study->benchmarks[b]) &&
                !run_benchmark(bench, study, &study->benchmarks[b], error))
                return false;
    }
    return true;
}

static bool execute(const Arguments *arguments, Error *error) {
    Bench bench = {arguments, .seconds = 3, .threads = 1,
                   .as_csv = arguments_have(arguments, "csv")};
    for (int i = 0; i < arguments->operand_count; i++)
        if (!check_operand(arguments->operands[i], error))
            return false;
    if (!arguments_real(arguments, "seconds", 0.001, 3600, &bench.seconds, error) ||
        !arguments_int(arguments, "threads", 1, 256, &bench.threads, error) ||
        !thread_pool_create(bench.threads, &bench.thread_pool, error))
        return false;
    bool ok = run_chosen(&bench, error);
    thread_pool_free(bench.thread_pool);
    return ok;
}

static const Option options[] = {
    {"all", 0, NULL, "run every study's benchmarks", false},
    {"seconds", 0, "S", "the least time for each (default 3)", false},
    {"threads", 0, "N", "threads for each (default 1)", false},
    {"set", 0, "KEY=VALUE", "change a parameter of the chosen benchmarks", true},
    {"csv", 0, NULL, "print CSV", false},
};

const Command bench_command = {
    .name = "bench",
    .operands = "[STUDY or BENCHMARK]...",
    .max_operands = 64,
    .summary = "measure speed, as a share of this core's peak",
    .details = "The peak is the float32 fused-multiply-add rate of the kernels in use, measured\n"
               "before and after each benchmark. The share counts only the matrix products, and\n"
               "divides by CPU time. DROVER_SIMD=avx512|avx2|portable chooses the kernels.\n"
               "With no name, the first study's benchmarks run.",
    .options = options,
    .option_count = COUNT_OF(options),
    .execute = execute,
};
