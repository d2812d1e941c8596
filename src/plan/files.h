// The files that an experiment is read from, and those that it names.
#pragma once

#include "base/buffer.h"
#include "plan/yaml/node.h"

// Appends a file's bytes as they are; "-" is standard input. Refuses a file that is too large.
MUST_CHECK bool plan_read_file(const char *path, Buffer *bytes, Error *error);
MUST_CHECK bool plan_check_size(const char *path, size_t size, Error *error);

// A path that was written at this node. A relative one starts at the folder of the experiment
// file, or at the current folder if it came from --set. NULL when memory is short.
const char *node_path(const Node *node, const char *path, Arena *arena);
// Appends the text, in UTF-8, of the file that a scalar names.
MUST_CHECK bool node_read_named_file(const Node *node, Buffer *text, Error *error);
