// What to ask of SLURM for the runs of a plan that are still to be made.
#pragma once

#include "archive/archive.h"
#include "plan/plan.h"

// Estimates, on one core.
typedef struct {
    int runs;
    double seconds, longest_seconds;
    double bytes; // of the largest run
} Workload;

// `archive` may be NULL.
Workload workload_of(const Plan *plan, const Archive *archive, bool retry_failed);

// Zero stands for a value that is left open.
typedef struct {
    int nodes, tasks, threads;
    double seconds;
    double least_seconds; // a shorter slot that would do
    int warning_seconds;
    int megabytes_per_cpu;
} JobSize;

// Fills in what the user has left open. With nodes and no tasks, the job takes whole nodes.
JobSize job_size_complete(JobSize size, const Workload *workload);
