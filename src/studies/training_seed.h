// The seed of a run's training.
#pragma once

#include "base/hash.h"
#include "studies/study.h"

// A run has its parent's seed, and with that alone would train on the parent's episodes again.
static inline uint64_t training_seed(const RunSetup *setup) {
    if (!setup->parent)
        return setup->seed;
    return hash_bytes(setup->seed, setup->parent->values.data, setup->parent->values.size);
}
