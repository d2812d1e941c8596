// Thin wrappers round HDF5: errors first, then files, groups and attributes, then datasets. A
// failed call gives a negative id, which HDF5 refuses in later calls without harm. So a function
// can go on after a failure and release its ids in one place. The code uses only what HDF5 1.10 to
// 2.x have in common, apart from the one test of the version below.
#include "archive/hdf5/util.h"

#include <errno.h>
#include <hdf5_hl.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "archive/workdir/files.h"

// Locks fail on NFS and Lustre, and a file that anyone else can see is never changed. The function
// that turns them off came with 1.10.7 and 1.12.1; other versions read a variable.
#define CAN_SET_FILE_LOCKING                                                                       \
    (H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && H5_VERS_MINOR == 10))

void h5_fail(H5Status *status, const char *format, ...) {
    if (status->failed)
        return;
    status->failed = true;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(status->cause, sizeof status->cause, format, arguments);
    va_end(arguments);
}

// HDF5's stack of errors is walked from the innermost call, which has the most specific cause. Only
// that first one is kept.
static herr_t note_cause(unsigned depth, const H5E_error2_t *entry, void *status) {
    (void)depth;
    if (entry->desc)
        h5_fail(status, "%s", entry->desc);
    return 0;
}

int64_t h5_try(H5Status *status, int64_t result) {
    if (result < 0 && !status->failed) {
        H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, note_cause, status);
        h5_fail(status, "HDF5 gave no reason");
    }
    return result;
}

bool h5_check_read(const H5Status *status, const char *path, Error *error) {
    if (!status->failed)
        return true;
    return error_set(error, ERROR_INPUT,
                     "'%s' is damaged or cut short (%s); restore it from a "
                     "copy, or move it away and run the experiment again",
                     path, status->cause);
}

// HDF5 passes errno on only in its message.
bool h5_check_write(const H5Status *status, const char *path, Error *error) {
    if (!status->failed)
        return true;
    const int full_disk_codes[] = {ENOSPC, EDQUOT};
    for (int i = 0; i < COUNT_OF(full_disk_codes); i++) {
        if (strstr(status->cause, strerror(full_disk_codes[i]))) {
            errno = full_disk_codes[i];
            return file_write_error(path, error);
        }
    }
    return error_set(error, ERROR_FAILURE, "cannot write '%s' (%s)", path, status->cause);
}

// HDF5's own clean-up crashes after a file has failed to close, as on a full disk. It would run at
// exit, and in MPI_Finalize if HDF5 starts after MPI.
bool h5_start(void) {
    H5dont_atexit(); // fails if it has been called before
#if !CAN_SET_FILE_LOCKING
    if (setenv("HDF5_USE_FILE_LOCKING", "FALSE", 0) != 0)
        return false;
#endif
    return H5open() >= 0 && H5Eset_auto2(H5E_DEFAULT, NULL, NULL) >= 0;
}

// The properties with which every file is opened or created.
static hid_t file_access(H5Status *status, MPI_Comm ranks) {
    if (!h5_start())
        h5_fail(status, "HDF5 cannot start");
    hid_t access = h5_try(status, H5Pcreate(H5P_FILE_ACCESS));
    // The 1.8 layout checksums its metadata, and every HDF5 since 2008 reads it.
    h5_try(status, H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18));
#if CAN_SET_FILE_LOCKING
    h5_try(status, H5Pset_file_locking(access, false, true));
#endif
    if (ranks != MPI_COMM_NULL)
        h5_try(status, H5Pset_fapl_mpio(access, ranks, MPI_INFO_NULL));
    return access;
}

hid_t h5_open_file(H5Status *status, const char *path, bool writable, MPI_Comm ranks) {
    hid_t access = file_access(status, ranks);
    hid_t file = h5_try(status, H5Fopen(path, writable ? H5F_ACC_RDWR : H5F_ACC_RDONLY, access));
    h5_release(access);
    return file;
}

// netCDF lists variables and attributes in the order of their creation.
static hid_t ordered(H5Status *status, hid_t kind) {
    const unsigned order = H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED;
    hid_t creation = h5_try(status, H5Pcreate(kind));
    h5_try(status, H5Pset_link_creation_order(creation, order));
    h5_try(status, H5Pset_attr_creation_order(creation, order));
    return creation;
}

hid_t h5_create_file(H5Status *status, const char *path) {
    hid_t access = file_access(status, MPI_COMM_NULL);
    // With a sieve buffer, a dataset is written when it is closed. If that fails on a full disk,
    // HDF5 keeps the id of the freed dataset, and crashes on it when it closes the file.
    h5_try(status, H5Pset_sieve_buf_size(access, 0));
    hid_t creation = ordered(status, H5P_FILE_CREATE);
    hid_t file = h5_try(status, H5Fcreate(path, H5F_ACC_TRUNC, creation, access));
    h5_release(creation);
    h5_release(access);
    return file;
}

// Whether this process has the file open for writing, and not through MPI-IO.
static bool is_written_alone(hid_t file) {
    unsigned intent = 0;
    hid_t access = H5Fget_access_plist(file);
    bool is_alone = H5Pget_driver(access) == H5FD_SEC2;
    h5_release(access);
    return is_alone && H5Fget_intent(file, &intent) >= 0 && (intent & H5F_ACC_RDWR);
}

// HDF5 can crash while it closes a file that it cannot flush, so such a file stays open. Through
// MPI-IO only space that was claimed before is written, and all ranks must close.
void h5_close_file(H5Status *status, hid_t file) {
    if (file <= 0)
        return;
    if (is_written_alone(file) && h5_try(status, H5Fflush(file, H5F_SCOPE_LOCAL)) < 0)
        return;
    h5_try(status, H5Fclose(file));
}

void h5_release(hid_t id) {
    if (id > 0)
        H5Idec_ref(id);
}

void h5_release_array(const hid_t *ids, int count) {
    for (int i = 0; i < count; i++)
        h5_release(ids[i]);
}

// An error counts as presence, so that opening the object then reports the damage.
bool h5_has(hid_t group, const char *name) {
    return group > 0 && H5Lexists(group, name, H5P_DEFAULT) != 0;
}

hid_t h5_open_group(H5Status *status, hid_t parent, const char *name) {
    return h5_has(parent, name) ? h5_try(status, H5Gopen2(parent, name, H5P_DEFAULT)) : 0;
}

hid_t h5_open_dataset(H5Status *status, hid_t parent, const char *name) {
    return h5_has(parent, name) ? h5_try(status, H5Dopen2(parent, name, H5P_DEFAULT)) : 0;
}

hid_t h5_create_group(H5Status *status, hid_t parent, const char *name) {
    hid_t creation = ordered(status, H5P_GROUP_CREATE);
    hid_t group = h5_try(status, H5Gcreate2(parent, name, H5P_DEFAULT, creation, H5P_DEFAULT));
    h5_release(creation);
    return group;
}

hid_t h5_text_type(H5Status *status) {
    hid_t type = h5_try(status, H5Tcopy(H5T_C_S1));
    h5_try(status, H5Tset_size(type, H5T_VARIABLE));
    h5_try(status, H5Tset_cset(type, H5T_CSET_UTF8));
    return type;
}

// One character. Unlike text of variable length, arrays of these can be written through MPI-IO.
hid_t h5_letter_type(H5Status *status) {
    return h5_try(status, H5Tcopy(H5T_C_S1));
}

static void set_attribute(H5Status *status, hid_t object, const char *name, hid_t type,
                          const void *value) {
    hid_t space = h5_try(status, H5Screate(H5S_SCALAR));
    hid_t attribute =
        h5_try(status, H5Acreate2(object, name, type, space, H5P_DEFAULT, H5P_DEFAULT));
    h5_try(status, H5Awrite(attribute, type, value));
    h5_release(attribute);
    h5_release(space);
}

void h5_set_text(H5Status *status, hid_t object, const char *name, const char *text) {
    if (!text)
        return;
    hid_t type = h5_text_type(status);
    set_attribute(status, object, name, type, (const void *)&text);
    h5_release(type);
}

void h5_set_int(H5Status *status, hid_t object, const char *name, int value) {
    set_attribute(status, object, name, H5T_NATIVE_INT, &value);
}

void h5_set_real(H5Status *status, hid_t object, const char *name, double value) {
    set_attribute(status, object, name, H5T_NATIVE_DOUBLE, &value);
}

// Refuses an attribute of several values, which would overrun `value`.
static bool get_attribute(hid_t object, const char *name, hid_t type, void *value) {
    hid_t attribute = H5Aopen(object, name, H5P_DEFAULT);
    hid_t space = H5Aget_space(attribute);
    bool ok = H5Sget_simple_extent_npoints(space) == 1 && H5Aread(attribute, type, value) >= 0;
    h5_release(space);
    h5_release(attribute);
    return ok;
}

const char *h5_get_text(hid_t object, const char *name, Arena *arena) {
    H5Status ignored = {0};
    hid_t type = h5_text_type(&ignored);
    char *text = NULL;
    bool found = get_attribute(object, name, type, (void *)&text) && text;
    const char *copy = found ? arena_copy_text(arena, text) : NULL;
    H5free_memory(text);
    h5_release(type);
    return copy ? copy : "";
}

int h5_get_int(hid_t object, const char *name) {
    int value = 0;
    return get_attribute(object, name, H5T_NATIVE_INT, &value) ? value : -1;
}

double h5_get_real(hid_t object, const char *name) {
    double value = 0;
    return get_attribute(object, name, H5T_NATIVE_DOUBLE, &value) ? value : NAN;
}

// Datasets follow. Each is laid out as netCDF-4 expects, so that xarray shows it with named axes.

// With `needs_space`, the dataset gets its place in the file at once and is left unfilled. Writing
// to it later then changes none of the file's structure, which only a collective call may do.
static hid_t create_dataset(H5Status *status, hid_t group, const char *name, hid_t type, int rank,
                            const hsize_t *shape, const void *values, bool needs_space) {
    hid_t creation = h5_try(status, H5Pcreate(H5P_DATASET_CREATE));
    h5_try(status,
           H5Pset_attr_creation_order(creation, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED));
    if (needs_space) {
        h5_try(status, H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY));
        h5_try(status, H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER));
    }
    hid_t space = h5_try(status, H5Screate_simple(rank, shape, NULL));
    hid_t dataset =
        h5_try(status, H5Dcreate2(group, name, type, space, H5P_DEFAULT, creation, H5P_DEFAULT));
    if (values && !status->failed)
        h5_try(status, H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values));
    h5_release(space);
    h5_release(creation);
    return dataset;
}

H5Axis h5_create_axis(H5Status *status, hid_t group, const char *name, hsize_t length, hid_t type,
                      const void *values) {
    // These exact words are how netCDF marks an axis without coordinates.
    char bare[80];
    snprintf(bare, sizeof bare, "This is a netCDF dimension but not a netCDF variable.%10llu",
             (unsigned long long)length);
    hid_t scale = create_dataset(status, group, name, type, 1, &length, values, false);
    h5_try(status, H5DSset_scale(scale, values ? name : bare));
    return (H5Axis){scale, length};
}

// Attaching a scale to each axis is what gives the axis its name in netCDF and xarray.
hid_t h5_create_variable(H5Status *status, hid_t group, const char *name, hid_t type,
                         const H5Axis *first, const H5Axis *second, const void *values) {
    hsize_t shape[] = {first->length, second ? second->length : 0};
    hid_t dataset =
        create_dataset(status, group, name, type, second ? 2 : 1, shape, values, values == NULL);
    if (!status->failed)
        h5_try(status, H5DSattach_scale(dataset, first->scale, 0));
    if (second && !status->failed)
        h5_try(status, H5DSattach_scale(dataset, second->scale, 1));
    return dataset;
}

// The shape of a block in memory, and its place in the dataset.
typedef struct {
    hid_t memory, file;
} Spaces;

// A damaged file may give any shape for a dataset, so the block is checked against it.
static Spaces select_block(H5Status *status, hid_t dataset, H5Block block) {
    int rank = block.width > 0 ? 2 : 1;
    hsize_t start[] = {block.first_row, 0}, count[] = {block.rows, block.width};
    Spaces spaces = {h5_try(status, H5Screate_simple(rank, count, NULL)),
                     h5_try(status, H5Dget_space(dataset))};
    if (H5Sget_simple_extent_ndims(spaces.file) != rank)
        h5_fail(status, "a variable has the wrong number of axes");
    else
        h5_try(status, H5Sselect_hyperslab(spaces.file, H5S_SELECT_SET, start, NULL, count, NULL));
    if (!status->failed && H5Sselect_valid(spaces.file) <= 0)
        h5_fail(status, "a variable is too short");
    return spaces;
}

void h5_read_block(H5Status *status, hid_t dataset, hid_t type, H5Block block, void *values) {
    if (status->failed || block.rows == 0)
        return;
    Spaces spaces = select_block(status, dataset, block);
    if (!status->failed)
        h5_try(status, H5Dread(dataset, type, spaces.memory, spaces.file, H5P_DEFAULT, values));
    h5_release(spaces.memory);
    h5_release(spaces.file);
}

void h5_write_block(H5Status *status, hid_t dataset, hid_t type, H5Block block,
                    const void *values) {
    if (status->failed || block.rows == 0)
        return;
    Spaces spaces = select_block(status, dataset, block);
    if (!status->failed)
        h5_try(status, H5Dwrite(dataset, type, spaces.memory, spaces.file, H5P_DEFAULT, values));
    h5_release(spaces.memory);
    h5_release(spaces.file);
}

hsize_t h5_length(H5Status *status, hid_t dataset, int axis) {
    if (dataset <= 0)
        return 0;
    hsize_t shape[H5S_MAX_RANK] = {0};
    hid_t space = h5_try(status, H5Dget_space(dataset));
    h5_try(status, H5Sget_simple_extent_dims(space, shape, NULL));
    h5_release(space);
    return shape[axis];
}

// HDF5 calls these two in place of malloc and free while it reads texts.
static void *allocate_text(size_t size, void *arena) {
    return arena_allocate(arena, size, 1);
}

// The arena frees its texts all at once.
static void leave_text(void *text, void *arena) {
    (void)text;
    (void)arena;
}

const char **h5_read_texts(H5Status *status, hid_t group, const char *name, size_t count,
                           Arena *arena) {
    const char **texts = ARENA_ARRAY(arena, const char *, count);
    hid_t dataset = h5_try(status, H5Dopen2(group, name, H5P_DEFAULT));
    hid_t type = h5_text_type(status);
    hid_t transfer = h5_try(status, H5Pcreate(H5P_DATASET_XFER));
    h5_try(status, H5Pset_vlen_mem_manager(transfer, allocate_text, arena, leave_text, arena));
    Spaces spaces = select_block(status, dataset, (H5Block){0, count, 0});
    if (texts && !status->failed)
        h5_try(status, H5Dread(dataset, type, spaces.memory, spaces.file, transfer, (void *)texts));
    if (arena->failed)
        h5_fail(status, "out of memory");

    // HDF5 gives NULL for a text that was never written.
    for (size_t i = 0; texts && i < count; i++)
        texts[i] = texts[i] ? texts[i] : "";
    h5_release_all(spaces.memory, spaces.file, transfer, type, dataset);
    return status->failed ? NULL : texts;
}
