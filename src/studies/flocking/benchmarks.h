// The study's lines of `drover bench`.
#pragma once

#include "studies/study.h"

enum { FLOCKING_BENCHMARK_COUNT = 7 };
extern const StudyBenchmark flocking_benchmarks[FLOCKING_BENCHMARK_COUNT];
