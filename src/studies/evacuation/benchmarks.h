// What `drover bench` measures of this study.
#pragma once

#include "studies/study.h"

enum { EVACUATION_BENCHMARK_COUNT = 7 };
extern const StudyBenchmark evacuation_benchmarks[EVACUATION_BENCHMARK_COUNT];
