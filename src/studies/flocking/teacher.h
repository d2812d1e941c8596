// The centralised MPC's trajectories: first those to learn from, then those held out.
#pragma once

#include "studies/flocking/episode.h"
#include "studies/study.h"

typedef struct {
    const RunSetup *setup;
    const FlockingConfig *config;
    int32_t done, count;
    float *recordings;       // [count][recording_size]
    World *worlds;           // [threads]
    Controller *controllers; // [threads]
} Teacher;

// NULL when memory is short.
Teacher *teacher_create(const RunSetup *setup, Arena *arena);
// Flies a trajectory on each thread.
MUST_CHECK bool teacher_advance(Teacher *teacher, Error *error);
// The world in which a trajectory starts.
MUST_CHECK bool teacher_start(const Teacher *teacher, int trajectory, World *world, Error *error);
Recording teacher_recording(const Teacher *teacher, int trajectory);
void teacher_state(Teacher *teacher, State *state);
