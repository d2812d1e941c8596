// One copy of a user's environment, with the memory and the random stream that Drover keeps for it.
// Every call of the user's code goes through here, and what it leaves is checked.
#pragma once

#include "base/arena.h"
#include "base/rng.h"
#include "base/serializer.h"
#include "rl/environment.h"
#include "studies/environment/library.h"

// An environment under one configuration.
typedef struct {
    DroverEnvironment table; // with this configuration's sizes and max_steps
    int result_count;
    double parameters[DROVER_MAX_PARAMETERS];
} ConfiguredEnvironment;

// It points into itself, so it must not move.
typedef struct {
    DroverEpisode shown; // to the user's code; it comes first, so that its functions find the rest
    const ConfiguredEnvironment *environment;
    double action[MAX_ACTION_SIZE];
    Rng rng;
    int32_t steps;
    // The first mistake of the user's code. After it, that code is not called again, and
    // observations and rewards are zero.
    Error fault;
} UserEpisode;

static inline ActionSpace environment_actions(const DroverEnvironment *table) {
    return (ActionSpace){MAX(table->action_size, 1), table->action_choices};
}

// NULL when memory is short.
UserEpisode *user_episode_create(const ConfiguredEnvironment *environment, Arena *arena);
// The episode's own random stream is keyed by a draw from `rng`.
void user_episode_reset(UserEpisode *episode, Rng *rng);
// The outcome's score is the first result.
StepOutcome user_episode_step(UserEpisode *episode, const float *action);
void user_episode_observe(const UserEpisode *episode, float *observation);
// False after a fault.
MUST_CHECK bool user_episode_check(const UserEpisode *episode, Error *error);
void user_episode_serialize(UserEpisode *episode, Serializer *serializer);
