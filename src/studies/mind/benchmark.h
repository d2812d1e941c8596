// The speed of the whole simulation, in agent steps.
#pragma once

#include "studies/study.h"

bool mind_benchmark(const RunSetup *setup, double seconds, BenchmarkResult *result, Error *error);
