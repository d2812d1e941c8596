// A user's shared library, and the table that it declares.
#pragma once

#include "../../../include/drover/environment.h"
#include "studies/environment/probe.h"

typedef struct {
    const DroverEnvironment *table;
    int parameter_count, result_count;
} Library;

// Appends the file's bytes. It must look like a shared library.
MUST_CHECK bool library_read(const char *path, Buffer *bytes, Error *error);
// Loads it for good, and checks its table. That may crash, so try it in a probe first. `probe` is
// NULL outside of one.
MUST_CHECK bool library_open(const char *path, Probe *probe, Library *library, Error *error);
// Copies the table, with the sizes for these values of the parameters.
MUST_CHECK bool library_configure(const Library *library, const double *parameters,
                                  DroverEnvironment *configured, Error *error);
