// An actor and a critic: two perceptrons, on the observation or on a shared encoder's features. A
// continuous action is Gaussian about the actor's output, with a learned log_std. A discrete one is
// categorical, with the actor's outputs as its logits.
#pragma once

#include "base/thread_pool.h"
#include "nn/encoder.h"
#include "nn/mlp.h"
#include "rl/environment.h"

typedef struct {
    int observation_size;
    ActionSpace actions;
    int hidden, hidden_layers;
    float dropout;
    EncoderFactory *make_encoder; // may be NULL
    const void *encoder_spec;
} ActorCriticSpec;

// Does not move once it is created.
typedef struct {
    Weights weights;
    Encoder *encoder;
    int encoder_size; // the encoder's tensors come first in the weights, and end here
    Mlp actor, critic;
    ActionSpace actions;
    int log_std; // offset in the weights, if the actions are continuous
    int observation_stride, feature_stride;
    float *observations;                 // [batch][observation_stride], filled by the caller
    float *features, *feature_gradients; // [batch][feature_stride]
    double flop;                         // of the matrix products of one row's forward pass
} ActorCritic;

// For batches of up to `batch` rows and a thread pool of `threads`. The weights are zero.
MUST_CHECK bool actor_critic_create(ActorCritic *model, const ActorCriticSpec *spec, int batch,
                                    int threads, Arena *arena, Error *error);
// Call after the weights change.
void actor_critic_repack(const ActorCritic *model);

typedef enum { ACTOR = 1, CRITIC = 2, BOTH_NETWORKS = ACTOR | CRITIC } Networks;

// One task's part of the work on the perceptrons. Of an even number of tasks, the first half have
// the actor and the rest the critic, so that two threads keep one network each in their caches.
typedef struct {
    Networks networks;
    Share share;
} NetworkShare;

static inline NetworkShare network_share(int task, int tasks) {
    if (tasks % 2 != 0)
        return (NetworkShare){BOTH_NETWORKS, {task, tasks}};
    return (NetworkShare){task < tasks / 2 ? ACTOR : CRITIC, {task % (tasks / 2), tasks / 2}};
}

// Whether actor and critic must pass over a block together: they may share an encoder, or a stream
// of dropout masks.
static inline bool actor_critic_is_coupled(const ActorCritic *model) {
    return model->encoder || model->actor.dropout > 0;
}

void actor_critic_repack_share(const ActorCritic *model, NetworkShare share);

typedef struct {
    int first, count;
    uint64_t dropout_key; // 0 drops nothing
} BatchRows;

// One key for each forward pass; never 0.
static inline uint64_t actor_critic_dropout_key(const ActorCritic *model, Rng *rng) {
    return actor_critic_is_coupled(model) ? rng_u64(rng) | 1 : 0;
}

// Computes the actor's outputs for these rows, their values, or both. The pool's threads share the
// encoder's rows. A caller that is itself a task passes NULL for the pool, and its own
// thread_index.
void actor_critic_forward(ActorCritic *model, ThreadPool *thread_pool, int thread_index,
                          BatchRows rows, Networks networks);

// The two passes over one block of a minibatch, by one thread of a thread pool. Between them the
// caller fills in the output gradients. The encoder's gradients are added to `encoder_gradients`.
void actor_critic_forward_block(ActorCritic *model, BatchRows rows, Networks networks,
                                int thread_index);
void actor_critic_backward_block(ActorCritic *model, BatchRows rows, Networks networks,
                                 int thread_index, float *encoder_gradients);
// After every block's backward pass: adds the gradients of actor and critic.
void actor_critic_weight_gradients(ActorCritic *model, int rows, NetworkShare share);

static inline float *actor_critic_observation(const ActorCritic *model, int row) {
    return model->observations + (size_t)row * (size_t)model->observation_stride;
}

// The mean of one axis of the action, or the logit of one choice.
static inline float actor_critic_output(const ActorCritic *model, int row, int output) {
    return model->actor.output[(size_t)output * model->actor.stride + row];
}

static inline float actor_critic_value(const ActorCritic *model, int row) {
    return model->critic.output[row];
}

// The part of a Gaussian policy that is the same for every observation.
typedef struct {
    float deviation[MAX_ACTION_SIZE]; // σ
    float peak_log_prob;              // the log-density at the mean
} GaussianParams;

// All zero if the actions are discrete.
GaussianParams actor_critic_gaussian(const ActorCritic *model);
// Draws an action for a row after actor_critic_forward, and returns its log-probability. If the
// actor's outputs are not finite, neither is the action.
float actor_critic_sample(const ActorCritic *model, const GaussianParams *gaussian, int row,
                          Rng *rng, float *action);
// Likewise, but gives the most likely action.
void actor_critic_mode(const ActorCritic *model, int row, float *action);

// One number of an action, as an environment gets it.
static inline float action_clip(ActionSpace actions, float value) {
    return actions.choices > 0 ? value : CLAMP(value, -1.0f, 1.0f);
}
