// The parameters of the trainer. A study has a TrainingConfig named `training` in its own
// configuration, and lists the rows that it offers with its own defaults and conditions:
//     {TRAINING_PARAM(Config, gamma, "0.99"), .applies = learns},
// A field without a row stays zero. A field's name is its key in experiment files and goes into run
// ids, so it must not change.
#pragma once

#include "studies/param.h"

enum { EVAL_SAMPLE, EVAL_MEAN };
// After these two, eval_policy counts the policies that were kept along the way.
enum { EVAL_POLICY_FINAL, EVAL_POLICY_BEST, EVAL_POLICY_FIRST_KEPT };
enum { MAX_KEPT_POLICIES = 16 };

typedef struct {
    int64_t num_hidden, num_layers;
    double network_dropout;
    int64_t num_heads, num_blocks, dim_feedforward, d_model;
    bool use_resid;
    double dropout;
    int attention, pooling; // AttentionKind, Pooling
    int64_t set_hidden, set_layers;

    int64_t total_timesteps, anneal_timesteps;
    int64_t num_envs, num_steps, num_minibatches, update_epochs, action_repeat;
    double learning_rate, gamma, gae_lambda, rpo_alpha, clip_coef, ent_coef, vf_coef;
    double max_grad_norm, target_kl, observation_clip, reward_clip;
    bool anneal_lr, norm_adv, clip_vloss, bootstrap_truncation, share_normalisers;
    bool raw_observations;
    int64_t evolution_pairs;
    double evolution_sigma, evolution_rate;
    int64_t curve_points, keep_policies;

    int eval_action, eval_policy;
} TrainingConfig;

// A study that does not offer action_repeat leaves it at 0.
static inline int training_action_repeat(const TrainingConfig *config) {
    return config->action_repeat > 1 ? (int)config->action_repeat : 1;
}

// The start of a row. It ends with the help, which a study can extend by a further string literal.
#define TRAINING_PARAM(config, field, text)                                                        \
    .name = #field, .offset = offsetof(config, training.field), .default_text = (text),            \
    TRAINING_ROW_##field

#define TRAINING_INT(low, high) .type = PARAM_INT, .min = (low), .max = (high)
#define TRAINING_REAL(low, high) .type = PARAM_REAL, .min = (low), .max = (high)
#define TRAINING_BOOL .type = PARAM_BOOL
#define TRAINING_CHOICE(...)                                                                       \
    .type = PARAM_CHOICE, .choices = (const char *const[]) {                                       \
        __VA_ARGS__, NULL                                                                          \
    }

// The actor and the critic.
#define TRAINING_ROW_num_hidden                                                                    \
    TRAINING_INT(1, 4096), .help = "width of the actor's and the critic's hidden layers"
#define TRAINING_ROW_num_layers TRAINING_INT(2, 16), .help = "linear maps in each of them"
#define TRAINING_ROW_network_dropout                                                               \
    TRAINING_REAL(0, 0.9), .help = "dropout after their hidden layers"

// The encoders of tokens.
#define TRAINING_ROW_num_heads                                                                     \
    TRAINING_INT(1, 16), .help = "heads of the transformer; see `attention`"
#define TRAINING_ROW_num_blocks TRAINING_INT(1, 16), .help = "blocks of the transformer"
#define TRAINING_ROW_dim_feedforward                                                               \
    TRAINING_INT(1, 4096), .help = "width of a block's hidden layer"
#define TRAINING_ROW_d_model TRAINING_INT(2, 64), .help = "width of a token in the transformer"
#define TRAINING_ROW_use_resid TRAINING_BOOL, .help = "residual connections in the transformer"
#define TRAINING_ROW_dropout                                                                       \
    TRAINING_REAL(0, 0.9), .help = "dropout in the transformer, in rollouts too"
#define TRAINING_ROW_attention                                                                     \
    TRAINING_CHOICE("groups", "heads", "split"),                                                   \
        .help = "`d_model` groups of width `num_heads`; `num_heads` heads of width `d_model`; or " \
                "`num_heads` heads that split `d_model` between them"
#define TRAINING_ROW_pooling                                                                       \
    TRAINING_CHOICE("flatten", "mean", "max"),                                                     \
        .help = "how tokens reach the actor and critic; `mean` and `max` free the policy from N"
#define TRAINING_ROW_set_hidden                                                                    \
    TRAINING_INT(1, 1024), .help = "width of the layers that a set's encoder applies to each "     \
                                   "token"
#define TRAINING_ROW_set_layers TRAINING_INT(1, 8), .help = "layers in the encoder of `flocks`"

// Training. The settings of RPO have the names that they have in the paper's tables (Klepach and
// others, 2025).
#define TRAINING_ROW_total_timesteps                                                               \
    TRAINING_INT(1, 1e13),                                                                         \
        .unit = "steps",                                                                           \
        .help = "training, over all environments; rounded down to whole rollouts, at least one"
#define TRAINING_ROW_learning_rate TRAINING_REAL(0, 1e3), .help = "Adam's rate at the start"
#define TRAINING_ROW_anneal_lr TRAINING_BOOL, .help = "let the rate fall linearly to zero"
#define TRAINING_ROW_anneal_timesteps                                                              \
    TRAINING_INT(0, 1e13), .unit = "steps",                                                        \
                           .help = "when it reaches zero; 0 means `total_timesteps`"
#define TRAINING_ROW_num_envs TRAINING_INT(1, 1024), .help = "environments in a rollout"
#define TRAINING_ROW_num_steps                                                                     \
    TRAINING_INT(1, 65536), .unit = "steps", .help = "length of a rollout in each environment"
#define TRAINING_ROW_num_minibatches TRAINING_INT(1, 65536), .help = "minibatches in an epoch"
#define TRAINING_ROW_update_epochs TRAINING_INT(1, 1000), .help = "passes over each rollout"
#define TRAINING_ROW_action_repeat                                                                 \
    TRAINING_INT(1, 1000),                                                                         \
        .unit = "steps",                                                                           \
        .help = "how long an action is held; `num_steps` and `gamma` then count actions"
#define TRAINING_ROW_gamma TRAINING_REAL(0, 1), .help = "discount factor"
#define TRAINING_ROW_gae_lambda TRAINING_REAL(0, 1), .help = "λ of generalised advantage estimation"
#define TRAINING_ROW_rpo_alpha                                                                     \
    TRAINING_REAL(0, 100),                                                                         \
        .help = "half-width of the perturbation of the actor's mean in updates; 0 gives PPO"
#define TRAINING_ROW_clip_coef                                                                     \
    TRAINING_REAL(0, 100), .help = "clip range of the probability ratio and of the value"
#define TRAINING_ROW_clip_vloss TRAINING_BOOL, .help = "clip the value loss"
#define TRAINING_ROW_norm_adv TRAINING_BOOL, .help = "normalise each minibatch's advantages"
#define TRAINING_ROW_ent_coef TRAINING_REAL(0, 100), .help = "weight of the entropy bonus"
#define TRAINING_ROW_vf_coef TRAINING_REAL(0, 1e3), .help = "weight of the value loss"
#define TRAINING_ROW_max_grad_norm                                                                 \
    TRAINING_REAL(1e-9, 1e9), .help = "longer gradients are scaled down to this"
#define TRAINING_ROW_target_kl                                                                     \
    TRAINING_REAL(0, 100), .flags = PARAM_OPTIONAL,                                                \
                           .help = "end a rollout's epochs once the KL divergence passes this"
#define TRAINING_ROW_observation_clip                                                              \
    TRAINING_REAL(1e-3, 1e6), .help = "limit on each normalised observation"
#define TRAINING_ROW_raw_observations                                                              \
    TRAINING_BOOL,                                                                                 \
        .help = "give the network the observations as they are, not normalised or clipped"
#define TRAINING_ROW_reward_clip TRAINING_REAL(1e-3, 1e6), .help = "limit on the normalised reward"
#define TRAINING_ROW_bootstrap_truncation                                                          \
    TRAINING_BOOL, .help = "add the critic's value where an episode is cut off"
#define TRAINING_ROW_share_normalisers                                                             \
    TRAINING_BOOL, .help = "after each rollout, give all environments the same scales of "         \
                           "observations and rewards"
#define TRAINING_ROW_evolution_pairs                                                               \
    TRAINING_INT(1, 1e6),                                                                          \
        .help = "pairs of episodes in a generation of the pointer's evolution strategy"
#define TRAINING_ROW_evolution_sigma                                                               \
    TRAINING_REAL(1e-6, 10), .help = "how far each weight is nudged in them"
#define TRAINING_ROW_evolution_rate                                                                \
    TRAINING_REAL(0, 10), .help = "Adam's rate at the start of the evolution"
#define TRAINING_ROW_curve_points                                                                  \
    TRAINING_INT(1, 1e5), .help = "points on each learning curve, and at most one for each "       \
                                  "rollout"
#define TRAINING_ROW_keep_policies                                                                 \
    TRAINING_INT(0, MAX_KEPT_POLICIES), .help = "policies to keep from along the way, evenly "     \
                                                "spaced; unless it is 0, the best is kept too"

// The evaluation that follows training.
#define TRAINING_ROW_eval_action                                                                   \
    TRAINING_CHOICE("sample", "mean"),                                                             \
        .flags = PARAM_EVALUATION_ONLY,                                                            \
        .help = "draw actions as in training, or take their mean with no dropout"
#define TRAINING_ROW_eval_policy                                                                   \
    TRAINING_CHOICE("final", "best", "1", "2", "3", "4", "5", "6", "7", "8", "9", "10", "11",      \
                    "12", "13", "14", "15", "16"),                                                 \
        .flags = PARAM_EVALUATION_ONLY,                                                            \
        .help = "which policy plays: the final one, or one that `keep_policies` has kept"
