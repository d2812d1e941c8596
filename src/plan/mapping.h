// Builds a mapping from keys and values as they were written, with YAML's merge key `<<`.
#pragma once

#include "plan/node.h"

// `written` is key, value, key, value. A key of the mapping's own beats a merged one, and an
// earlier merged one beats a later. Refuses a duplicate key.
MUST_CHECK bool mapping_build(Node *mapping, const Node *const *written, int pairs, Arena *arena,
                              Error *error);
