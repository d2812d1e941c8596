// Welch's test of two means, and Holm's correction for making many tests.
#pragma once

#include "stats/estimates.h"

// All but the difference is NaN unless both samples have a standard error. If both are 0, `p` is 0
// for different means and NaN for equal ones, as in SciPy.
typedef struct {
    double difference; // the first mean less the second
    Interval interval; // of the difference; not corrected
    double t, degrees_of_freedom;
    double p; // two-sided
} Welch;

Welch welch_test(Sample x, Sample y);

// Replaces p-values by adjusted ones. NaN is no test: it stays, and does not count.
MUST_CHECK bool holm_adjust(double *p, int count, Error *error);
