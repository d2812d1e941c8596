// Messages and collective steps between the ranks of a job. Every wait sleeps, where MPI's own
// would spin. The first failure of MPI is remembered and makes later calls do nothing.
//
// The collective functions also take NULL, which stands for one process that has not started MPI.
#pragma once

#include <mpi.h>

#include "base/buffer.h"

typedef struct {
    int rank, size;
    bool failed;
    Error error;
} Comm;

typedef struct {
    int source, tag;
} Envelope;

// Starts MPI, for a process of which only the calling thread will use it.
MUST_CHECK bool comm_start(Comm *comm, Error *error);
// Collective. After a failure it leaves MPI as it is, so that the launcher ends the job.
MUST_CHECK bool comm_finish(Comm *comm, Error *error);

int comm_rank(const Comm *comm);
int comm_size(const Comm *comm);
// For HDF5: MPI_COMM_WORLD, or MPI_COMM_NULL.
MPI_Comm comm_handle(const Comm *comm);

void comm_send(Comm *comm, int to, int tag, const void *bytes, size_t size);
// Takes the next message from any rank, if one has come, in place of what `bytes` holds.
bool comm_receive(Comm *comm, Envelope *envelope, Buffer *bytes);
// Sleeps between two looks for a message that has been awaited since the given wall time.
void comm_backoff(double waiting_since);

// Collective. False if any rank's `ok` is, and then every rank has the lowest such rank's error.
MUST_CHECK bool comm_all_ok(Comm *comm, bool ok, Error *error);
// Collective. Rank 0's bytes replace everyone else's.
MUST_CHECK bool comm_broadcast(Comm *comm, void *bytes, size_t size, Error *error);
// Collective. Likewise for bytes of any length.
MUST_CHECK bool comm_broadcast_buffer(Comm *comm, Buffer *bytes, Error *error);
// Collective. Rank r gets the r-th `count` items of rank 0's `all`.
MUST_CHECK bool comm_scatter(Comm *comm, const void *all, void *mine, int count, size_t item_size,
                             Error *error);
