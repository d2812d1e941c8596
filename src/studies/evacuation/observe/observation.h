// What a leader observes under each architecture, before it is normalised.
#pragma once

#include "studies/evacuation/observe/flocks.h"

// Scratch memory, of which an architecture uses one part.
typedef struct {
    LeaderPaths paths;
    Flocks flocks;
} Observer;

// Check the arena afterwards.
Observer observer_create(const Room *room, Arena *arena);
int leader_observation_size(const EvacuationConfig *config);
// Ask for the leaders in order, since what they share is found for the first.
void leader_observe(Observer *observer, const Simulator *simulator, int leader, float *observation);
