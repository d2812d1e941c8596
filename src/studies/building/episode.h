// An evaluation episode: a building, its simulation, and whatever decides for the leader. Episode i
// of a seed starts the same for every kind of leader, on random streams that training never uses.
#pragma once

#include "studies/building/leader.h"

// It points into itself, so it must not move once it is created.
typedef struct {
    Building building;
    Simulation simulation;
    Survey survey;
    InterceptState intercept;
    PointerWeights pointer;
    FrozenPolicy frozen;
    float *observation;
    Rng actions;
} BuildingEpisode;

// `threads` is the size of the pool that building_episode_tick will be given.
MUST_CHECK bool building_episode_create(BuildingEpisode *episode, const BuildingConfig *config,
                                        int threads, Arena *arena, Error *error);
// Does nothing unless the leader is learned.
MUST_CHECK bool building_episode_load(BuildingEpisode *episode, const Policy *policy, Error *error);
void building_episode_start(BuildingEpisode *episode, uint64_t seed, int index);
// One tick, after a decision if one is due. Fails if an action is not finite.
MUST_CHECK bool building_episode_tick(BuildingEpisode *episode, ThreadPool *pool, Error *error);
void building_episode_serialize(BuildingEpisode *episode, Serializer *serializer);

typedef struct {
    int people;
    double flow; // persons a second; NaN if too few have left
} ExitUse;

enum { ALL_EXITS = -1 };

// Fills `times`, which has room for the crowd, with the moments at which people have left by this
// exit, in ascending order.
ExitUse building_exit_use(const Simulation *simulation, int exit, double *times);
