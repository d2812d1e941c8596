// The little of HDF5 that Drover uses, with one way to fail: the first failure is remembered in an
// H5Status and later calls do no harm, so one check at the end is enough.
#pragma once

#include <hdf5.h>
#include <mpi.h>

#include "base/arena.h"

// Starts as {0}.
typedef struct {
    bool failed;
    char cause[400];
} H5Status;

void h5_fail(H5Status *status, const char *format, ...) PRINTF_LIKE(2);
// Wraps a call of HDF5, and passes on its result: an id, a truth value or an error code.
int64_t h5_try(H5Status *status, int64_t result);
MUST_CHECK bool h5_check_read(const H5Status *status, const char *path, Error *error);
MUST_CHECK bool h5_check_write(const H5Status *status, const char *path, Error *error);

// Opening or creating a file does this too, but a process that starts MPI must do it before that.
MUST_CHECK bool h5_start(void);

// With MPI_COMM_NULL, by this process alone; otherwise collective, through MPI-IO.
hid_t h5_open_file(H5Status *status, const char *path, bool writable, MPI_Comm ranks);
hid_t h5_create_file(H5Status *status, const char *path);
void h5_close_file(H5Status *status, hid_t file);
// Closes any id; ignores one that is 0 or failed.
void h5_release(hid_t id);
void h5_release_array(const hid_t *ids, int count);
#define h5_release_all(...)                                                                        \
    h5_release_array((hid_t[]){__VA_ARGS__}, COUNT_OF(((hid_t[]){__VA_ARGS__})))

bool h5_has(hid_t group, const char *name);
// These two return 0 for what is absent, and for anything in a parent that is 0.
hid_t h5_open_group(H5Status *status, hid_t parent, const char *name);
hid_t h5_open_dataset(H5Status *status, hid_t parent, const char *name);
hid_t h5_create_group(H5Status *status, hid_t parent, const char *name);

// Variable-length UTF-8; release it.
hid_t h5_text_type(H5Status *status);
// Release it.
hid_t h5_letter_type(H5Status *status);

// A dimension scale.
typedef struct {
    hid_t scale;
    hsize_t length;
} H5Axis;

// Without coordinates if `values` is NULL. Release its scale.
H5Axis h5_create_axis(H5Status *status, hid_t group, const char *name, hsize_t length, hid_t type,
                      const void *values);
// Along one axis, or two if `second` is not NULL. With NULL `values` it only gets its space, which
// others can then fill without touching the file's structure. Release it.
hid_t h5_create_variable(H5Status *status, hid_t group, const char *name, hid_t type,
                         const H5Axis *first, const H5Axis *second, const void *values);

// The first `width` columns of `rows` rows; `width` is 0 for a vector.
typedef struct {
    hsize_t first_row, rows, width;
} H5Block;

void h5_read_block(H5Status *status, hid_t dataset, hid_t type, H5Block block, void *values);
void h5_write_block(H5Status *status, hid_t dataset, hid_t type, H5Block block, const void *values);
// 0 for a dataset that is 0.
hsize_t h5_length(H5Status *status, hid_t dataset, int axis);
// The first `count` texts of a vector, in the arena; NULL on failure.
const char **h5_read_texts(H5Status *status, hid_t group, const char *name, size_t count,
                           Arena *arena);

// Sets nothing for NULL.
void h5_set_text(H5Status *status, hid_t object, const char *name, const char *text);
void h5_set_int(H5Status *status, hid_t object, const char *name, int value);
void h5_set_real(H5Status *status, hid_t object, const char *name, double value);
// "" if the attribute is absent or not a single text.
const char *h5_get_text(hid_t object, const char *name, Arena *arena);
// -1 if the attribute is absent or not a single number.
int h5_get_int(hid_t object, const char *name);
// NaN if the attribute is absent or not a single number.
double h5_get_real(hid_t object, const char *name);
