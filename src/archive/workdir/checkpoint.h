// The last two saved states of a run, each a file of one record. At every moment of a save, the
// state before it is whole under one of the two names.
#pragma once

#include "studies/run.h"

// A race pauses thousands of runs, however short they are. Until a run has worked for this long,
// waiting for the disk at each pause would cost more than the rare loss of a node does.
enum { SECONDS_WORTH_A_SYNC = 30 };

// Set the first two fields and zero the rest.
typedef struct {
    const char *archive;
    uint64_t id;
    bool exists;
    // If a race has paused the run, the first point of its curves that the last slice could have
    // added, counted from 1. Otherwise 0: the run may have trained on since its last point.
    int32_t stage_point;
} Checkpoint;

MUST_CHECK bool checkpoint_save(Checkpoint *checkpoint, Run *run, Error *error);
// Creates the run and restores the newest good checkpoint, if there is one.
// A bad one is named in `warnings` and removed, so that it never takes the place of a good one.
MUST_CHECK bool checkpoint_resume(Checkpoint *checkpoint, Run *run, const Study *study,
                                  const RunSetup *setup, Buffer *warnings, Error *error);
void checkpoint_remove(const char *archive, uint64_t id);
// The id of the run that a file of the work folder is a checkpoint of.
uint64_t checkpoint_id(const char *name);
