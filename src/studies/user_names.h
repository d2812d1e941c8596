// The names that users give to their own studies, parameters and results. They become variables of
// the archive, columns of exports, keys of --set and parts of paths, so not every text will do.
#pragma once

#include "studies/study.h"

typedef enum { NAME_STUDY, NAME_PARAMETER, NAME_RESULT, NAME_CURVE, NAME_EPISODE_COLUMN } NameKind;

// Refuses, with ERROR_INPUT, a name that is not a plain identifier or that Drover uses itself.
MUST_CHECK bool user_name_check(NameKind kind, const char *name, Error *error);
// Checks each name in a study's tables, and that none is used twice where it must be unique.
MUST_CHECK bool user_names_check(const Study *study, Error *error);
