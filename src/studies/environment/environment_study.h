// A study that trains in a user's own environment: a shared library that is written against
// include/drover/environment.h.
#pragma once

#include "studies/environment/episode.h"
#include "studies/study.h"

// Loads the library, which runs its code in this process. `path` names a file, and is never looked
// up among the system's libraries. The study lives in the arena, and the library stays loaded. Its
// name is the one that the environment declares, `code` is the path, and `code_hash` is a hash of
// the file. NULL on failure.
const Study *environment_study_load(const char *path, Arena *arena, Error *error);

// The study of a library that is open. Its `code` is not set.
Study *environment_study_create(const Library *library, Arena *arena, Error *error);
// The environment under a configuration of such a study.
MUST_CHECK bool environment_study_configure(const void *config, ConfiguredEnvironment *environment,
                                            Error *error);
