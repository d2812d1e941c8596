// Rank 0's part in a launch: it plans the runs, hands them out as farm/schedule.h decides, passes
// on a request to stop, and keeps the user informed.
#pragma once

#include "comm/comm.h"
#include "farm/nodes.h"
#include "farm/race_master.h"
#include "farm/request.h"
#include "farm/worker.h"

// Set the first three fields and zero the rest.
typedef struct {
    Comm *comm;
    const FarmRequest *request;
    const ProgressCallbacks *callbacks;
    ArchiveWriter *writer;
    int run_count, worker_count;
    Schedule *schedule;
    bool is_race;
    RaceMaster race;
    bool *is_put_aside; // for each worker, whether it was told so of its present task
    bool isolates;      // an earlier launch died in the middle of a run
    double shown_at;    // wall time of the last progress
    bool is_stopping;
    bool has_io_error; // a worker could not save its work
    Error io_error;
    Buffer bytes;  // of the message that is being sent or received
    Task own_task; // where there is no other rank
} Master;

// Opens the output, adds the request's runs to it, and fills in what the workers need to know.
MUST_CHECK bool master_plan(Master *master, const Nodes *nodes, WorkerConfig *config, Error *error);
// Returns when every worker has been dismissed. Without other ranks, it does their work itself.
MUST_CHECK bool master_work(Master *master, const WorkerConfig *config, Error *error);
// Tells the user the outcome, once the archive is written. True only if every run is done or, in
// a race, if it is over and no run of its winner has failed.
MUST_CHECK bool master_conclude(Master *master, Error *error);
void master_free(Master *master);
