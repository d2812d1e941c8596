// Reading values of the evacuation paper's authors' program. They are not part of this repository:
// the suite looks in $DROVER_REFERENCE_DIR, by default ../shared/reference, and skips without them.
#pragma once

#include <hdf5.h>
#include <stdio.h>
#include <unistd.h>

#include "base/arena.h"
#include "support/check.h"

// Skips the test if the folder is absent.
static inline const char *reference_path(const char *name, Arena *arena) {
    const char *folder = getenv("DROVER_REFERENCE_DIR"), *source = getenv("DROVER_SOURCE_DIR");
    char fallback[4096];
    snprintf(fallback, sizeof fallback, "%s/../shared/reference", source ? source : ".");
    if (access(folder ? folder : fallback, F_OK) != 0)
        skip();
    const char *path = arena_printf(arena, "%s/%s", folder ? folder : fallback, name);
    assert_that(path);
    return path;
}

// Any numeric dataset, as floats. `count` may be NULL.
static inline float *reference_read(hid_t group, const char *name, int *count, Arena *arena) {
    hid_t dataset = H5Dopen2(group, name, H5P_DEFAULT);
    assert_that(dataset >= 0);
    hid_t space = H5Dget_space(dataset);
    hssize_t size = H5Sget_simple_extent_npoints(space);
    float *values = ARENA_ARRAY(arena, float, size);
    assert_that(size > 0 && values);
    assert_that(H5Dread(dataset, H5T_NATIVE_FLOAT, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0);
    assert_that(H5Sclose(space) >= 0 && H5Dclose(dataset) >= 0);
    if (count)
        *count = (int)size;
    return values;
}

static inline double reference_attribute(hid_t group, const char *name) {
    double value = 0;
    hid_t attribute = H5Aopen(group, name, H5P_DEFAULT);
    assert_that(attribute >= 0 && H5Aread(attribute, H5T_NATIVE_DOUBLE, &value) >= 0);
    assert_that(H5Aclose(attribute) >= 0);
    return value;
}

typedef void GroupCheck(hid_t group, const char *name, Arena *arena);

static inline void reference_check_groups(const char *file_name, GroupCheck *check) {
    Arena arena = {0};
    hid_t file = H5Fopen(reference_path(file_name, &arena), H5F_ACC_RDONLY, H5P_DEFAULT);
    H5G_info_t root;
    assert_that(file >= 0 && H5Gget_info(file, &root) >= 0 && root.nlinks > 0);
    for (hsize_t i = 0; i < root.nlinks; i++) {
        char name[128];
        assert_that(H5Lget_name_by_idx(file, ".", H5_INDEX_NAME, H5_ITER_INC, i, name, sizeof name,
                                       H5P_DEFAULT) > 0);
        hid_t group = H5Gopen2(file, name, H5P_DEFAULT);
        assert_that(group >= 0);
        check(group, name, &arena);
        assert_that(H5Gclose(group) >= 0);
    }
    assert_that(H5Fclose(file) >= 0);
    arena_free(&arena);
}
