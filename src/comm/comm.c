// A blocking MPI call spins on its core until it is done. So the calls that may have to wait are
// started in their nonblocking form, and tested between short sleeps. The core is then free for a
// run's threads.
#include "comm/comm.h"

#include <string.h>

#include "base/clock.h"

// A wait is overslept by a small share of its length, so tiny runs follow each other quickly and
// long ones cost the waiting rank next to nothing.
static const double BACKOFF_SHARE = 1.0 / 16, SHORTEST_BACKOFF = 50e-6, LONGEST_BACKOFF = 5e-3;

// Keeps the first failure. After one, no further MPI call is made.
static bool check(Comm *comm, int status, const char *action) {
    if (status != MPI_SUCCESS && !comm->failed) {
        char cause[MPI_MAX_ERROR_STRING] = "unknown error";
        int length;
        MPI_Error_string(status, cause, &length);
        error_write(&comm->error, ERROR_FAILURE, "rank %d cannot %s: %s", comm->rank, action,
                    cause);
        comm->failed = true;
    }
    return !comm->failed;
}

static bool is_sound(const Comm *comm, Error *error) {
    if (comm->failed)
        *error = comm->error;
    return !comm->failed;
}

// Only the thread that starts MPI ever calls it, which MPI calls "funneled". By default an MPI
// error would end the process; here it is returned, so that the user learns the cause.
bool comm_start(Comm *comm, Error *error) {
    *comm = (Comm){0};
    int provided;
    if (MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided) != MPI_SUCCESS ||
        MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN) != MPI_SUCCESS ||
        MPI_Comm_rank(MPI_COMM_WORLD, &comm->rank) != MPI_SUCCESS ||
        MPI_Comm_size(MPI_COMM_WORLD, &comm->size) != MPI_SUCCESS)
        return error_set(error, ERROR_FAILURE, "cannot start MPI");
    return true;
}

bool comm_finish(Comm *comm, Error *error) {
    if (comm_all_ok(comm, true, error))
        check(comm, MPI_Finalize(), "end MPI");
    return is_sound(comm, error);
}

int comm_rank(const Comm *comm) {
    return comm ? comm->rank : 0;
}

int comm_size(const Comm *comm) {
    return comm ? comm->size : 1;
}

MPI_Comm comm_handle(const Comm *comm) {
    return comm ? MPI_COMM_WORLD : MPI_COMM_NULL;
}

void comm_backoff(double waiting_since) {
    double seconds = BACKOFF_SHARE * (clock_wall() - waiting_since);
    clock_sleep(CLAMP(seconds, SHORTEST_BACKOFF, LONGEST_BACKOFF));
}

// `status` is that of the call which began the request.
static void await(Comm *comm, int status, MPI_Request *request, const char *action) {
    double since = clock_wall();
    int done = 0;
    while (check(comm, status, action) && !done) {
        status = MPI_Test(request, &done, MPI_STATUS_IGNORE);
        if (!done)
            comm_backoff(since);
    }
}

void comm_send(Comm *comm, int to, int tag, const void *bytes, size_t size) {
    MPI_Request request;
    if (!comm->failed)
        await(comm, MPI_Isend(bytes, (int)size, MPI_BYTE, to, tag, MPI_COMM_WORLD, &request),
              &request, "send");
}

// Open MPI looks for a match before it takes in new messages, so one probe can miss one.
static bool probe(Comm *comm, MPI_Status *status) {
    int found = 0;
    for (int i = 0; i < 2 && !found && !comm->failed; i++)
        check(comm, MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &found, status),
              "receive");
    return found && !comm->failed;
}

bool comm_receive(Comm *comm, Envelope *envelope, Buffer *bytes) {
    MPI_Status status;
    int size;
    if (!probe(comm, &status) || !check(comm, MPI_Get_count(&status, MPI_BYTE, &size), "receive"))
        return false;
    *envelope = (Envelope){status.MPI_SOURCE, status.MPI_TAG};
    buffer_clear(bytes);
    buffer_extend(bytes, (size_t)size);
    if (bytes->failed)
        return check(comm, MPI_ERR_NO_MEM, "receive");
    return check(comm,
                 MPI_Recv(bytes->data, size, MPI_BYTE, envelope->source, envelope->tag,
                          MPI_COMM_WORLD, MPI_STATUS_IGNORE),
                 "receive");
}

static void broadcast(Comm *comm, int root, void *bytes, size_t size) {
    MPI_Request request;
    if (!comm->failed)
        await(comm, MPI_Ibcast(bytes, (int)size, MPI_BYTE, root, MPI_COMM_WORLD, &request),
              &request, "broadcast");
}

bool comm_broadcast(Comm *comm, void *bytes, size_t size, Error *error) {
    if (!comm)
        return true;
    broadcast(comm, 0, bytes, size);
    return is_sound(comm, error);
}

bool comm_broadcast_buffer(Comm *comm, Buffer *bytes, Error *error) {
    size_t size = bytes->size;
    if (!comm_broadcast(comm, &size, sizeof size, error))
        return false;
    if (size == 0)
        return true;
    if (comm_rank(comm) > 0) {
        buffer_clear(bytes);
        buffer_extend(bytes, size);
    }
    return comm_all_ok(comm, buffer_check(bytes, error), error) &&
           comm_broadcast(comm, bytes->data, size, error);
}

// A minimum over the ranks finds the first that has failed, which then broadcasts its error.
bool comm_all_ok(Comm *comm, bool ok, Error *error) {
    if (!comm)
        return ok;
    int mine = ok ? comm->size : comm->rank, first = comm->size;
    MPI_Request request;
    if (!comm->failed)
        await(comm, MPI_Iallreduce(&mine, &first, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD, &request),
              &request, "reach the others");
    if (first < comm->size)
        broadcast(comm, first, error, sizeof *error);
    return is_sound(comm, error) && ok && first == comm->size;
}

// Items are counted, not bytes, since MPI's counts are ints.
bool comm_scatter(Comm *comm, const void *all, void *mine, int count, size_t item_size,
                  Error *error) {
    if (!comm) {
        memcpy(mine, all, (size_t)count * item_size);
        return true;
    }
    MPI_Datatype item;
    if (!comm->failed &&
        check(comm, MPI_Type_contiguous((int)item_size, MPI_BYTE, &item), "scatter")) {
        if (check(comm, MPI_Type_commit(&item), "scatter"))
            check(comm, MPI_Scatter(all, count, item, mine, count, item, 0, MPI_COMM_WORLD),
                  "scatter");
        check(comm, MPI_Type_free(&item), "scatter");
    }
    return is_sound(comm, error);
}
