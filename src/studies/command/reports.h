// What a run's program has reported, over all its starts. The program keeps checkpoints at times of
// its own, so a checkpoint of Drover's could lack points that it will never print again. Each
// report therefore goes into a file in the run's folder as soon as it arrives.
#pragma once

#include "studies/results.h"

enum { REPORTS_MAX_POINTS = 1000 };

typedef struct {
    const ResultLayout *layout;
    const char *folder, *path;
    double *points; // [point_count][2 + curve_count]: the step, the seconds and the curves, by step
    int point_count;
    double step_width;           // 0, or the power of two within which only one point is kept
    double *scalars;             // INFINITY for one that was not finite, NaN for null
    bool *has_scalar;            // whether it was reported at all
    double seconds, cpu_seconds; // that the program has worked
    bool is_finished;
    int file; // -1 if the next save is to write it anew
    size_t saved_size;
    Buffer unsaved;
    Arena arena;
} Reports;

// Reads what the folder has. `is_found` is false if it has no reports for these names of results.
// Call reports_free also after a failure.
MUST_CHECK bool reports_load(Reports *reports, const ResultLayout *layout, const char *folder,
                             bool *is_found, Error *error);

// These change the reports in memory, until reports_save. A value replaces any earlier one.
void reports_set_point(Reports *reports, double step, int curve, double value);
void reports_set_scalar(Reports *reports, int scalar, double value);
// Forgets the points after this step, since the program has gone back to it.
void reports_rewind(Reports *reports, double step);
void reports_end_start(Reports *reports, double cpu_seconds, bool is_finished);
MUST_CHECK bool reports_save(Reports *reports, Error *error);

// The step of the last point, or 0.
double reports_last_step(const Reports *reports);
// Creates results with as many points as there are.
MUST_CHECK bool reports_to_results(const Reports *reports, Results *results, Error *error);
// Deletes the file, once the results are safe elsewhere.
void reports_remove(const Reports *reports);
void reports_free(Reports *reports);
