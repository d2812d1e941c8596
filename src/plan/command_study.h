// Reads a `study:` that describes a user's program (docs/own-program.md).
#pragma once

#include "plan/yaml/node.h"
#include "studies/study.h"

// `node` is a mapping. The study lives in the arena, and does not point into the nodes. The files
// that the command names are read for their hash, and nothing is started. NULL on failure.
const Study *command_study_read(const Node *node, Arena *arena, Error *error);
