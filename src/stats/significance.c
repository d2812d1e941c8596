#include "stats/significance.h"

#include <gsl/gsl_cdf.h>
#include <math.h>
#include <stdlib.h>

Welch welch_test(Sample x, Sample y) {
    Estimates first = estimates_of(x), second = estimates_of(y);
    Welch welch = {first.mean - second.mean, {NAN, NAN}, NAN, NAN, NAN};
    double standard_error = hypot(first.standard_error, second.standard_error);
    if (!isfinite(standard_error))
        return welch;
    welch.t = welch.difference / standard_error;
    if (standard_error > 0) {
        // Welch and Satterthwaite's formula, in shares of the variance so that nothing underflows.
        double a = pow(first.standard_error / standard_error, 2);
        double b = pow(second.standard_error / standard_error, 2);
        welch.degrees_of_freedom = 1 / (a * a / (x.count - 1) + b * b / (y.count - 1));
    }
    if (!isnan(welch.t))
        welch.p = isinf(welch.t) ? 0 : 2 * gsl_cdf_tdist_Q(fabs(welch.t), welch.degrees_of_freedom);
    welch.interval = student_interval(welch.difference, standard_error, welch.degrees_of_freedom);
    return welch;
}

static int compare_targets(const void *first, const void *second) {
    double a = **(double *const *)first, b = **(double *const *)second;
    return (a > b) - (a < b);
}

bool holm_adjust(double *p, int count, Error *error) {
    double **order = calloc((size_t)count + 1, sizeof *order);
    if (!order)
        return error_out_of_memory(error);
    size_t tests = 0;
    for (int i = 0; i < count; i++)
        if (!isnan(p[i]))
            order[tests++] = &p[i];
    qsort((void *)order, tests, sizeof *order, compare_targets);
    double highest = 0;
    for (size_t i = 0; i < tests; i++)
        *order[i] = highest = CLAMP(*order[i] * (double)(tests - i), highest, 1);
    free((void *)order);
    return true;
}
