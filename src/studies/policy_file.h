// One run's policy and settings in a checksummed file of their own, which needs no HDF5 to read.
#pragma once

#include "studies/study.h"

// Appends the file's bytes.
MUST_CHECK bool policy_file_encode(const Study *study, const char *settings, Policy *policy,
                                   Buffer *bytes, Error *error);
// Refuses a file of another study. Free `settings` and `policy` whatever the outcome.
MUST_CHECK bool policy_file_read(const char *path, const Study *study, Buffer *settings,
                                 Policy *policy, Error *error);
