// The key `study` of an experiment: a built-in study, a user's environment or a user's command.
#pragma once

#include "plan/top_level.h"

// Whether a path ends in ".so".
bool path_is_library(const char *text);
// The study that `top` names or defines; NULL on failure. A user's is loaded into the arena.
const Study *study_key_read(const TopLevel *top, Arena *arena, Error *error);
