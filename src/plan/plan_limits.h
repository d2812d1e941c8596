// What an experiment may ask for; docs/experiments.md states the same. A limit may rise in a later
// release, and never fall.
#pragma once

enum {
    LIMIT_FILE_MIB = 1,
    LIMIT_NAMED_FILE_MIB = 16, // that holds the value of a parameter
    LIMIT_EXPANDED_MIB = 4,    // with every alias written out
    LIMIT_NESTING = 16,
    LIMIT_KEYS = 256, // of one mapping
    LIMIT_ANCHORS = 1000,
    LIMIT_NAME_BYTES = 1000,
    LIMIT_COMBINATIONS = 100000, // before equal ones are merged
    LIMIT_RUNS = 1000000,        // likewise
    LIMIT_FRESH_SEEDS = 10000,
    LIMIT_RUN_GIB = 16,
};

// Every seed is exact as a double, so that no reader of a CSV file rounds one.
#define MAX_SEED (0x1p53 - 1)
