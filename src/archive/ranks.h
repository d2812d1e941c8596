// The collective steps of writing an archive. With MPI_COMM_NULL there is one rank and no MPI.
#pragma once

#include <mpi.h>
#include <stddef.h>

#include "base/error.h"

int ranks_count(MPI_Comm ranks);
int ranks_index(MPI_Comm ranks);

// True if `ok` is true on all ranks; otherwise all get the error of the first that failed. Those
// that arrive early sleep.
MUST_CHECK bool ranks_agree(MPI_Comm ranks, bool ok, Error *error);
// From rank 0.
MUST_CHECK bool ranks_broadcast(MPI_Comm ranks, void *bytes, size_t size, Error *error);
// Rank r gets the r-th `count` items of rank 0's `all`.
MUST_CHECK bool ranks_scatter(MPI_Comm ranks, const void *all, void *share, int count,
                              size_t item_size, Error *error);

// Describes an MPI error code unless it is MPI_SUCCESS.
MUST_CHECK bool ranks_check(int code, Error *error);
