// The actor and critic that a configuration asks for, and what they cost.
#pragma once

#include "rl/actor_critic.h"
#include "studies/training/params.h"

typedef enum {
    ENCODER_NONE,
    ENCODER_TRANSFORMER,
    ENCODER_DEEP_SETS,
    ENCODER_SET_ATTENTION
} EncoderKind;

typedef struct {
    const TrainingConfig *config;
    int observation_size;
    ActionSpace actions;
    EncoderKind encoder;
    // With an encoder, an observation is a row of tokens of this size. The first `extra_tokens`
    // have meanings of their own, and the rest are alike, such as one for each pedestrian.
    int token_size, extra_tokens;
} AgentSpec;

// Refuses sizes that do not fit each other.
MUST_CHECK bool agent_check(const AgentSpec *agent, Error *error);
// An encoder's own spec goes into the arena.
MUST_CHECK bool agent_networks(const AgentSpec *agent, ActorCriticSpec *spec, Arena *arena,
                               Error *error);

// Whether the weights fit any number of tokens.
static inline bool agent_pools_tokens(const AgentSpec *agent) {
    return agent->encoder != ENCODER_NONE && agent->config->pooling != POOLING_FLATTEN;
}

// Set attention tells a missing token by its zeros, which a normaliser would shift.
static inline bool agent_takes_raw_observations(const AgentSpec *agent) {
    return agent->config->raw_observations || agent->encoder == ENCODER_SET_ATTENTION;
}

// Rough figures for one agent's forward pass, to order runs and size jobs.
typedef struct {
    double flop, seconds;
    int block_rows;              // of a minibatch, that a thread takes at a time; 0 with no encoder
    double weights, activations; // floats
    double scratch;              // floats, however many rows a batch has
} NetworkCost;

NetworkCost network_cost(const AgentSpec *agent);
