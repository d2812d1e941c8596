// The processes of a job, and messages between them. Every wait sleeps, where MPI's own would spin.
// An MPI failure is remembered, asks for a stop and makes later calls do nothing.
#pragma once

#include "base/buffer.h"

typedef struct {
    int rank, size;
    bool failed;
    Error error;
} Crew;

typedef struct {
    int source, tag;
} Envelope;

// Whether a launcher such as mpirun or srun started this process as one of a job's ranks.
bool crew_was_launched(void);

// Starts MPI. Refuses a launcher whose processes cannot reach each other; all but one of them fail
// with an empty message.
MUST_CHECK bool crew_start(Crew *crew, Error *error);
// Collective. After a failure it leaves MPI as it is, so that the launcher ends the job.
MUST_CHECK bool crew_finish(Crew *crew, Error *error);

void crew_send(Crew *crew, int to, int tag, const void *bytes, size_t size);
// Takes the next message from any rank, if one has come, in place of what `bytes` holds.
bool crew_receive(Crew *crew, Envelope *envelope, Buffer *bytes);
// Sleeps between two looks for a message that has been awaited since the given wall time.
void crew_doze(double waiting_since);

// Collective. False if any rank's `ok` is, and then every rank has the lowest such rank's error.
MUST_CHECK bool crew_agree(Crew *crew, bool ok, Error *error);
// Collective: rank 0's bytes replace everyone else's.
void crew_share(Crew *crew, void *bytes, size_t size);
