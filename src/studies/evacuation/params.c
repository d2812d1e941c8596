// The table of the evacuation study's parameters. docs/parameters.md is generated from it.
#include "studies/evacuation/params.h"

#include "base/maths.h"

typedef EvacuationConfig Config;

static const char *const leader_kinds[] = {"learned",   "none",    "random", "sweep",
                                           "intercept", "planner", NULL};
static const char *const architecture_names[] = {ARCHITECTURE_NAMES, "flocks", NULL};
static const char *const bonus_decays[] = {"crowd", "max_steps", NULL};
static const char *const heading_draws[] = {"square", "angle", NULL};
static const char *const exit_tokens[] = {"escaped", "exiting", NULL};

APPLIES_IF(has_leader, config->leader != LEADER_NONE)
APPLIES_IF(blends, has_leader(config) && config->enslaving < 1)
APPLIES_IF(pays_for_followers, has_leader(config) && config->follower_reward)
APPLIES_IF(sweeps, config->leader == LEADER_SWEEP)
APPLIES_IF(learns, evacuation_learns(config))
APPLIES_IF(uses_pointer, evacuation_uses_pointer(config))
APPLIES_IF(plans, config->leader == LEADER_PLANNER)
APPLIES_IF(forecasts_intercepts,
           config->leader == LEADER_INTERCEPT || plans(config) || uses_pointer(config))
APPLIES_IF(uses_rpo, learns(config) && !uses_pointer(config))
APPLIES_IF(anneals, learns(config) && config->training.anneal_lr)
APPLIES_IF(uses_gravity, learns(config) && config->architecture == ARCHITECTURE_GRAVITY)
APPLIES_IF(uses_flocks, evacuation_uses_flocks(config))
APPLIES_IF(may_normalise, uses_rpo(config) && !uses_flocks(config))
APPLIES_IF(normalises, may_normalise(config) && !config->training.raw_observations)
APPLIES_IF(sees_offsets, may_normalise(config) && !uses_gravity(config))
APPLIES_IF(mixes_crowds,
           learns(config) && (!sees_offsets(config) || config->observed_pedestrians > 0))
APPLIES_IF(perturbs, uses_rpo(config) && config->directions == 0)
APPLIES_IF(uses_tokens, evacuation_uses_tokens(config))
APPLIES_IF(uses_transformer, learns(config) && config->architecture == ARCHITECTURE_TRANSFORMER)
APPLIES_IF(attends, uses_transformer(config) || uses_flocks(config))
APPLIES_IF(encodes_set, uses_flocks(config) || (uses_tokens(config) && !uses_transformer(config)))
APPLIES_IF(limits_evaluation, evacuation_evaluation_uses_max_steps(config))

static bool never(const void *config) {
    (void)config;
    return false;
}

// Marks a parameter of the world, which may change when a stored policy is evaluated again.
#define WORLD .flags = PARAM_EVALUATION

const Param evacuation_params[] = {
    // The crowd and its motion.
    {PARAM_INT_IN(Config, pedestrians, "60", 1, 1e6), WORLD, .help = "size of the crowd, N"},
    {PARAM_INT_IN(Config, fewest_pedestrians, "0", 0, 1e6), .applies = mixes_crowds,
     .help = "each training episode draws its N from this to `pedestrians`; 0 keeps N fixed"},
    {PARAM_INT_IN(Config, max_steps, "2000", 1, 1e8), WORLD, .unit = "steps",
     .applies_in_evaluation = limits_evaluation, .help = "when an episode is cut off"},
    {PARAM_REAL_IN(Config, noise, "0.2", 0, 2 * MATHS_PI), WORLD, .unit = "rad",
     .help = "width of the uniform angle added to a heading each step"},
    {PARAM_REAL_IN(Config, enslaving, "1", 0, 1), WORLD, .applies = has_leader,
     .help = "weight q of the leader's heading in a follower's move"},
    {PARAM_REAL_IN(Config, speed, "0.01", 1e-4, 10), WORLD, .help = "length of everyone's step"},
    {PARAM_REAL_IN(Config, neighbour_radius, "0.1", 1e-4, 1e3), WORLD,
     .help = "pedestrians align with those nearer than this"},
    {PARAM_REAL_IN(Config, leader_radius, "0.2", 0, 1e3), WORLD, .applies = has_leader,
     .help = "pedestrians nearer than this to a leader follow it"},
    {PARAM_REAL_IN(Config, exit_radius, "0.4", 1e-4, 1e3), WORLD,
     .help = "pedestrians nearer than this to an exit walk to it"},
    {PARAM_REAL_IN(Config, escape_radius, "0.01", 1e-4, 1e3), WORLD,
     .help = "pedestrians nearer than this to an exit have escaped"},
    {PARAM_BOOL_IN(Config, unit_blend, "false"), WORLD, .applies = blends,
     .help = "followers keep their full speed when q < 1, as in the paper's text"},
    {PARAM_CHOICE_IN(Config, first_headings, "square", heading_draws), WORLD,
     .help = "towards a uniform point of a square, or at a uniform angle (the text)"},

    // The floor plan.
    {PARAM_REAL_IN(Config, room_width, "2", 0.01, 1e3), WORLD,
     .help = "the room is centred on (0, 0)"},
    {PARAM_REAL_IN(Config, room_height, "2", 0.01, 1e3), WORLD, .help = "its extent in y"},
    {PARAM_ROWS_IN(Config, exits, "[[0, -1]]", 2, -500, 500), WORLD,
     .help = "up to 16 exits, as [[x, y]]"},
    {PARAM_ROWS_IN(Config, walls, "[]", 4, -500, 500), WORLD,
     .help = "up to 64 inner walls, as [[x0, y0, x1, y1]]"},
    {PARAM_ROWS_IN(Config, start_areas, "[]", 4, -500, 500), WORLD,
     .help = "rectangles in which the crowd starts, as [[left, bottom, right, top]]; "
             "none means the whole room"},
    {PARAM_ROWS_IN(Config, leader_starts, "[[0, 0]]", 2, -500, 500), WORLD, .applies = has_leader,
     .help = "where the leaders start, as [[x, y]], taken in turn"},

    // The reward. sim/simulator.c has its formula.
    {PARAM_REAL_IN(Config, step_charge, "1", 0, 1e6), .help = "taken from the reward each step"},
    {PARAM_REAL_IN(Config, wall_charge, "5", 0, 1e6), .applies = has_leader,
     .help = "taken when a wall stops a leader; 0 in the text"},
    {PARAM_REAL_IN(Config, exit_bonus, "15", 0, 1e6),
     .help = "paid for each pedestrian who starts exiting"},
    {PARAM_REAL_IN(Config, exit_time_bonus, "10", 0, 1e6), .help = "paid with it, times τ"},
    {PARAM_BOOL_IN(Config, follower_reward, "false"), .applies = has_leader,
     .help = "pay for each free pedestrian who becomes a follower"},
    {PARAM_REAL_IN(Config, follower_bonus, "10", 0, 1e6), .applies = pays_for_followers,
     .help = "what a new follower pays"},
    {PARAM_REAL_IN(Config, follower_time_bonus, "5", 0, 1e6), .applies = pays_for_followers,
     .help = "paid with it, times τ"},
    {PARAM_BOOL_IN(Config, follower_refund, "false"), .applies = pays_for_followers,
     .help =
         "take that pay back for each follower who becomes free, so that losing one gains nothing"},
    {PARAM_REAL_IN(Config, distance_penalty, "0", 0, 1e6),
     .help = "taken each step, times the crowd's mean distance from an exit"},
    {PARAM_CHOICE_IN(Config, bonus_decay, "crowd", bonus_decays),
     .help = "τ is 1 − t / (200 N), or 1 − t / `max_steps` (the text)"},

    // The leaders, and the settings of the scripted ones.
    {PARAM_CHOICE_IN(Config, leader, "learned", leader_kinds),
     .help = "who leads; only `learned` trains"},
    {PARAM_INT_IN(Config, leaders, "1", 1, MAX_LEADERS), WORLD, .applies = has_leader,
     .help = "how many; they share one policy, and a pedestrian follows the nearest"},
    {PARAM_REAL_IN(Config, sweep_spacing, "0.25", 0.01, 1e3), .applies = sweeps,
     .help = "between the rows of the sweep"},
    {PARAM_REAL_IN(Config, sweep_margin, "0.1", 0, 1e3), .applies = sweeps,
     .help = "how far the sweep keeps from the outer walls"},
    {PARAM_INT_IN(Config, decision_interval, "5", 1, 1000), WORLD, .applies = forecasts_intercepts,
     .unit = "steps", .help = "how long `intercept` and a `pointer` hold a heading"},
    {PARAM_INT_IN(Config, planner_interval, "10", 1, 1e4), .applies = plans, .unit = "steps",
     .help = "between the planner's decisions"},
    {PARAM_INT_IN(Config, planner_headings, "12", 1, 360), .applies = plans,
     .help = "headings that it weighs against the intercept rule"},
    {PARAM_INT_IN(Config, planner_futures, "4", 1, 1e4), .applies = plans,
     .help = "futures for each of them in the first round, after which half drop out each round"},
    {PARAM_INT_IN(Config, planner_hold, "20", 1, 1e4), .applies = plans, .unit = "steps",
     .help = "how long a heading is held in a future, before the rule takes over"},
    {PARAM_INT_IN(Config, planner_horizon, "1500", 1, 1e6), .applies = plans, .unit = "steps",
     .help = "the longest future"},

    // The observation and the network of a learned leader.
    {PARAM_CHOICE_IN(Config, architecture, "gravity", architecture_names), .applies = learns,
     .help = "what the leader observes, and through which network"},
    {PARAM_REAL_IN(Config, alpha, "1", 0, 100), .applies = uses_gravity,
     .help = "exponent of the pseudo-gravitational potential"},
    {PARAM_REAL_IN(Config, pull_power, "1", 0, 1), .applies = uses_gravity,
     .help = "the observed pulls have their lengths raised to this power, so that weak ones show"},
    {PARAM_BOOL_IN(Config, scale_offsets, "true"), .applies = sees_offsets,
     .help = "divide relative positions by √2; false in the text"},
    {PARAM_CHOICE_IN(Config, exit_token, "escaped", exit_tokens), .applies = uses_tokens,
     .help = "the status that marks the exit's token; `exiting` in the text"},
    {PARAM_INT_IN(Config, observed_pedestrians, "0", 0, 1e6), WORLD, .applies = sees_offsets,
     .help = "entries for pedestrians in the observation, so that it fits any crowd; 0 means one "
             "for each"},
    {PARAM_BOOL_IN(Config, observe_headings, "true"), .applies = uses_flocks,
     .help = "`flocks` sees where pedestrians are heading, which the paper's leaders do not"},
    {PARAM_INT_IN(Config, directions, "0", 0, 256), .applies = uses_rpo,
     .help = "the action is one of this many evenly spaced directions; with 0 it is any vector"},
    {TRAINING_PARAM(Config, num_hidden, "64"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, num_layers, "3"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, network_dropout, "0") "; 0.1 in the text", .applies = uses_rpo},
    {TRAINING_PARAM(Config, num_heads, "3") "; `flocks` has as many heads of attention",
     .applies = attends},
    {TRAINING_PARAM(Config, num_blocks, "2"), .applies = uses_transformer},
    {TRAINING_PARAM(Config, dim_feedforward, "96"), .applies = uses_transformer},
    {TRAINING_PARAM(Config, d_model, "6"), .applies = uses_transformer},
    {TRAINING_PARAM(Config, use_resid, "false"), .applies = uses_transformer},
    {TRAINING_PARAM(Config, dropout, "0.1"), .applies = uses_transformer},
    {TRAINING_PARAM(Config, attention, "groups") "; `heads` in the text",
     .applies = uses_transformer},
    {TRAINING_PARAM(Config, pooling, "flatten"), .applies = uses_tokens},
    {TRAINING_PARAM(Config, set_hidden, "24"), .applies = encodes_set},
    {TRAINING_PARAM(Config, set_layers, "2"), .applies = uses_flocks},

    // Training. The settings of RPO have the names that they have in the paper's tables.
    {TRAINING_PARAM(Config, total_timesteps, "25000000"), .applies = learns},
    {TRAINING_PARAM(Config, learning_rate, "0.0005"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, anneal_lr, "true"), .applies = learns},
    {TRAINING_PARAM(Config, anneal_timesteps, "0"), .applies = anneals},
    {TRAINING_PARAM(Config, num_envs, "3"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, num_steps, "2048"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, num_minibatches, "32"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, update_epochs, "10"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, action_repeat, "1"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, gamma, "0.99"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, gae_lambda, "0.95"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, rpo_alpha, "0.5"), .applies = perturbs},
    {TRAINING_PARAM(Config, clip_coef, "0.2"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, clip_vloss, "true"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, norm_adv, "true"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, ent_coef, "0"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, vf_coef, "0.5"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, max_grad_norm, "0.5"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, target_kl, "none"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, observation_clip, "1"), .applies = normalises},
    {TRAINING_PARAM(Config, raw_observations, "false"), .applies = may_normalise},
    {TRAINING_PARAM(Config, reward_clip, "100"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, bootstrap_truncation, "false"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, share_normalisers, "false"), .applies = uses_rpo},
    {PARAM_BOOL_IN(Config, torch_deterministic, "true"), .applies = never,
     .help = "in the paper's Table 4, and without effect here: every run is deterministic"},
    {TRAINING_PARAM(Config, evolution_pairs, "64"), .applies = uses_pointer},
    {TRAINING_PARAM(Config, evolution_sigma, "0.05"), .applies = uses_pointer},
    {TRAINING_PARAM(Config, evolution_rate, "0.02"), .applies = uses_pointer},
    {TRAINING_PARAM(Config, curve_points, "300"), .applies = learns},
    {TRAINING_PARAM(Config, keep_policies, "0"), .applies = learns},
    {PARAM_START_FROM(Config), .applies = learns},

    // The evaluation that follows training.
    {PARAM_INT_IN(Config, eval_episodes, "100", 0, 1e7), .flags = PARAM_EVALUATION_ONLY,
     .help = "episodes played after training"},
    {PARAM_INT_IN(Config, eval_max_steps, "0", 0, 1e8), .flags = PARAM_EVALUATION_ONLY,
     .unit = "steps", .help = "when they are cut off; 0 means `max_steps`"},
    {PARAM_INT_IN(Config, eval_action_repeat, "0", 0, 1000), .flags = PARAM_EVALUATION_ONLY,
     .applies = uses_rpo, .unit = "steps",
     .help = "how long an action is held in them; 0 means `action_repeat`"},
    {TRAINING_PARAM(Config, eval_action, "sample"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, eval_policy, "final"), .applies = learns},
};

_Static_assert(COUNT_OF(evacuation_params) == EVACUATION_PARAM_COUNT, "see params.h");
