// A numbered series of episodes under one kind of controller, flown in slices with one episode on
// each thread. Teaching and evaluation are both such series.
#pragma once

#include "studies/flocking/episode.h"
#include "studies/study.h"

typedef struct {
    const RunSetup *setup;
    const FlockingConfig *config;
    uint64_t seed; // of the starts and the gusts
    struct {
        Trial trial;
        int episodes;
    } parts[TRIAL_COUNT]; // in the order in which they are flown
    int count;            // episodes in all the parts

    // Episodes below `done` are over, and the next `in_flight` have been started. Episode i flies
    // in slot i % slot_count, so the number of threads at work may change between slices.
    int32_t done, in_flight;
    Episode *slots;
    int slot_count;

    float *trajectories; // [count][trajectory_size] of a teacher; otherwise NULL
    Measures *measures;  // [count] of an evaluation; otherwise NULL
} Rollouts;

// The centralised MPC's recorded trajectories: first those to learn from, then those held out.
// NULL when memory is short.
Rollouts *rollouts_for_teaching(const RunSetup *setup, Arena *arena);
// Every trial that is held, under the configured controller. Its network, if it has one, need not
// be trained yet. NULL when memory is short.
Rollouts *rollouts_for_evaluation(const RunSetup *setup, const FlockingNetwork *network,
                                  Arena *arena);

// One slice.
MUST_CHECK bool rollouts_advance(Rollouts *rollouts, Error *error);
// Counts the episodes in flight by their control steps.
double rollouts_control_steps_done(const Rollouts *rollouts);
// The world in which an episode starts.
MUST_CHECK bool rollouts_start_world(const Rollouts *rollouts, int index, World *world,
                                     Error *error);
Trajectory rollouts_trajectory(const Rollouts *rollouts, int index);
void rollouts_serialize(Rollouts *rollouts, Serializer *serializer);
