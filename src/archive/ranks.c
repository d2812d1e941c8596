#include "archive/ranks.h"

#include <limits.h>
#include <string.h>

#include "base/clock.h"

bool ranks_check(int code, Error *error) {
    if (code == MPI_SUCCESS)
        return true;
    char text[MPI_MAX_ERROR_STRING] = "";
    int length = 0;
    if (MPI_Error_string(code, text, &length) != MPI_SUCCESS)
        return error_set(error, ERROR_FAILURE, "MPI error %d", code);
    return error_set(error, ERROR_FAILURE, "%s", text);
}

int ranks_count(MPI_Comm ranks) {
    int count = 1;
    return ranks != MPI_COMM_NULL && MPI_Comm_size(ranks, &count) == MPI_SUCCESS ? count : 1;
}

int ranks_index(MPI_Comm ranks) {
    int index = 0;
    return ranks != MPI_COMM_NULL && MPI_Comm_rank(ranks, &index) == MPI_SUCCESS ? index : 0;
}

static bool wait_asleep(MPI_Request *request, Error *error) {
    for (int done = 0;;) {
        if (!ranks_check(MPI_Test(request, &done, MPI_STATUS_IGNORE), error))
            return false;
        if (done)
            return true;
        clock_sleep(1e-3);
    }
}

bool ranks_agree(MPI_Comm ranks, bool ok, Error *error) {
    if (ranks == MPI_COMM_NULL)
        return ok;
    int mine = ok ? INT_MAX : ranks_index(ranks), first = 0;
    MPI_Request request;
    if (!ranks_check(MPI_Iallreduce(&mine, &first, 1, MPI_INT, MPI_MIN, ranks, &request), error) ||
        !wait_asleep(&request, error))
        return false;
    if (first == INT_MAX)
        return ok;
    Error cause = *error;
    if (ranks_check(MPI_Bcast(&cause, sizeof cause, MPI_BYTE, first, ranks), error))
        *error = cause;
    return false;
}

bool ranks_broadcast(MPI_Comm ranks, void *bytes, size_t size, Error *error) {
    return ranks == MPI_COMM_NULL ||
           ranks_check(MPI_Bcast(bytes, (int)size, MPI_BYTE, 0, ranks), error);
}

bool ranks_scatter(MPI_Comm ranks, const void *all, void *share, int count, size_t item_size,
                   Error *error) {
    if (ranks == MPI_COMM_NULL) {
        memcpy(share, all, (size_t)count * item_size);
        return true;
    }
    MPI_Datatype item;
    if (!ranks_check(MPI_Type_contiguous((int)item_size, MPI_BYTE, &item), error))
        return false;
    bool ok = ranks_check(MPI_Type_commit(&item), error) &&
              ranks_check(MPI_Scatter(all, count, item, share, count, item, 0, ranks), error);
    MPI_Type_free(&item);
    return ok;
}
