// Timing a benchmark. While it runs, the result's two times hold when it started.
#pragma once

#include "base/clock.h"
#include "studies/study.h"

static inline void stopwatch_start(BenchmarkResult *result) {
    *result = (BenchmarkResult){.cpu_seconds = clock_cpu(), .wall_seconds = clock_wall()};
}

static inline bool stopwatch_has_time(const BenchmarkResult *started, double seconds) {
    return clock_wall() - started->wall_seconds < seconds;
}

static inline void stopwatch_stop(BenchmarkResult *result) {
    result->cpu_seconds = clock_cpu() - result->cpu_seconds;
    result->wall_seconds = clock_wall() - result->wall_seconds;
}
