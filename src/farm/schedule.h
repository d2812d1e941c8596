// Decides which run starts where, and how many threads each run has. It knows neither MPI nor the
// clock, so the same code leads a real job and plays an imagined one to estimate its wall time.
//
// The horizon is the shortest time in which the cores could finish all that is left. A run that
// would take longer on one core reserves as many as bring it within the horizon. The next run
// starts on the node with the most unreserved cores, and cores that no run takes are lent to the
// runs of their node that would end last.
#pragma once

#include "farm/message.h"
#include "farm/run_queue.h"

// What a job has to work with.
typedef struct {
    int node_count, worker_count;
    const int *node_cores;  // [node_count]
    const int *worker_node; // [worker_count]; NULL if there is one node
    int fixed_threads;      // of every run; 0 to lend cores
} Resources;

typedef struct {
    int total, done, failed, dropped, running;
    int round;           // of a race, whose trials are then what is counted; otherwise 0
    double share;        // of the estimated work, from 0 to 1
    double step_rate;    // per second, of all workers in this launch; 0 if unknown
    double seconds_left; // NaN until there is a speed to go by
    double elapsed;
    const char *step_unit;
} Progress;

typedef struct {
    int worker;
    bool is_start; // of a run; otherwise the worker's run goes on with another number of threads
    int threads;
    int max_threads; // that this run will ever be given
} Decision;

typedef void DecisionHandler(void *context, const Decision *decision);

typedef struct Schedule Schedule;

// Copies what it needs of its arguments. NULL on failure.
Schedule *schedule_create(const RunQueue *queue, const Resources *resources, Error *error);
void schedule_free(Schedule *schedule);

// Adds runs after those that are waiting. One whose index is on a worker already takes the place of
// what the schedule knew of it.
MUST_CHECK bool schedule_add(Schedule *schedule, const RunQueue *queue, Error *error);
// Whether a core is idle that no run has any use for.
bool schedule_has_room(const Schedule *schedule);

// Starts runs if `may_start`, and moves cores between runs. Call it first, and after each report.
void schedule_decide(Schedule *schedule, double now, bool may_start, DecisionHandler *handle,
                     void *context);
void schedule_note(Schedule *schedule, int worker, const WorkerMessage *message, double now);

// The QueuedRun.index of a worker's run; -1 if it is idle.
int schedule_run_of(const Schedule *schedule, int worker);
int schedule_running(const Schedule *schedule);
int schedule_waiting(const Schedule *schedule);
Progress schedule_progress(Schedule *schedule, double now);

// The wall time of a job in which every run takes as long as is estimated. A round of a race
// is taken to wait for all of the one before.
MUST_CHECK bool schedule_play(const RunQueue *queue, const Resources *resources, double *seconds,
                              Error *error);
