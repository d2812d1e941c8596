// The table of the building study's parameters. docs/parameters.md is generated from it.
#include "studies/building/params.h"

#include "studies/building/floor_plan/wkt.h"

typedef BuildingConfig Config;

static const char *const architecture_names[] = {ARCHITECTURE_NAMES, NULL};
// Five rooms and a hall with a pillar, on a corridor that leads out to the west.
static const char example_plan[] =
    "POLYGON ((13.2 0, 13.2 6, 12.2 6, 12.2 5.8, 13 5.8, 13 0, 6.6 0, 6.6 5.8, 11 5.8, 11 6, "
    "5.2 6, 5.2 5.8, 6.4 5.8, 6.4 0, 0 0, 0 5.8, 4 5.8, 4 6, 0 6, 0 6.2, -1 6.2, -1 7.8, 0 7.8, "
    "0 8, 4 8, 4 8.2, 0 8.2, 0 14, 6.4 14, 6.4 8.2, 5.2 8.2, 5.2 8, 8 8, 8 8.2, 6.6 8.2, 6.6 14, "
    "13 14, 13 8.2, 9.2 8.2, 9.2 8, 14 8, 14 8.2, 13.2 8.2, 13.2 14, 20 14, 20 8.2, 15.2 8.2, "
    "15.2 8, 20 8, 20 0, 19.6 0, 19.6 -1, 18.2 -1, 18.2 0, 13.2 0), "
    "(17 3.5, 16 3.5, 16 2.5, 17 2.5, 17 3.5))";
static const char example_exits[] = "[[-1, 6.2, -0.4, 7.8], [18.2, -1, 19.6, -0.4]]";

const char *building_floor_plan(const BuildingConfig *config) {
    return *config->floor_plan ? config->floor_plan : example_plan;
}

const char *building_exits(const BuildingConfig *config) {
    return *config->floor_plan || *config->exits ? config->exits : example_exits;
}

static const char *const leader_kinds[] = {"none", "intercept", "learned", NULL};

APPLIES_IF(has_uninformed, config->informed < 1)
APPLIES_IF(has_leader, building_has_leader(config))
APPLIES_IF(intercepts, config->leader == BUILDING_INTERCEPT)
APPLIES_IF(learns, building_learns(config))
APPLIES_IF(uses_pointer, building_uses_pointer(config))
APPLIES_IF(uses_rpo, learns(config) && !uses_pointer(config))
APPLIES_IF(anneals, learns(config) && config->training.anneal_lr)
APPLIES_IF(uses_gravity, learns(config) && config->architecture == ARCHITECTURE_GRAVITY)
APPLIES_IF(mixes_crowds, uses_gravity(config) || uses_pointer(config))
APPLIES_IF(uses_transformer, learns(config) && config->architecture == ARCHITECTURE_TRANSFORMER)
APPLIES_IF(uses_deep_sets, learns(config) && config->architecture == ARCHITECTURE_DEEP_SETS)
APPLIES_IF(uses_tokens, uses_transformer(config) || uses_deep_sets(config))

// Marks a parameter of the world, which may change when a stored policy is evaluated again.
#define WORLD .flags = PARAM_EVALUATION
#define GEOMETRY .flags = (PARAM_EVALUATION | PARAM_FROM_FILE)

const Param building_params[] = {
    // The building and its episodes.
    {PARAM_TEXT_IN(Config, floor_plan, ""), GEOMETRY, .canonicalise = wkt_canonicalise_plan,
     .unit = "m", .help = "the walkable area as WKT, or a file of it; empty for an example"},
    {PARAM_TEXT_IN(Config, exits, ""), GEOMETRY, .canonicalise = wkt_canonicalise_exits,
     .unit = "m", .help = "where people count as out, as [[left, bottom, right, top]] or WKT"},
    {PARAM_TEXT_IN(Config, start_areas, ""), GEOMETRY, .canonicalise = wkt_canonicalise_start_areas,
     .unit = "m", .help = "where people start, written like `exits`; empty for the whole plan"},
    {PARAM_INT_IN(Config, pedestrians, "60", 1, 1e6), WORLD, .help = "size of the crowd, N"},
    {PARAM_REAL_IN(Config, max_time, "3600", 0.1, 1e5), .flags = PARAM_EVALUATION_ONLY, .unit = "s",
     .help = "when an evaluation episode is cut off"},
    {PARAM_REAL_IN(Config, stuck_time, "60", 1, 1e5), WORLD, .unit = "s",
     .help = "an episode is stuck when its people have made no headway for this long"},
    {PARAM_REAL_IN(Config, time_step, "0.01", 0.001, 0.25), .flags = PARAM_EVALUATION_ONLY,
     .unit = "s", .help = "of the crowd's motion in evaluation episodes"},

    // The Collision-Free Speed model, with JuPedSim's defaults.
    {PARAM_REAL_IN(Config, radius, "0.2", 0.05, 1), WORLD, .unit = "m", .help = "of a body"},
    {PARAM_REAL_IN(Config, desired_speed, "1.2", 0.1, 10), WORLD, .unit = "m/s",
     .help = "of a person with nobody ahead"},
    {PARAM_REAL_IN(Config, time_gap, "1", 0.1, 10), WORLD, .unit = "s",
     .help = "that a person keeps to the one ahead"},
    {PARAM_REAL_IN(Config, neighbour_strength, "8", 0, 100), WORLD,
     .help = "of the repulsion between people"},
    {PARAM_REAL_IN(Config, neighbour_range, "0.1", 0.01, 1), WORLD, .unit = "m",
     .help = "over which that repulsion falls by a factor of e"},
    {PARAM_REAL_IN(Config, wall_strength, "5", 0, 100), WORLD,
     .help = "of the repulsion from walls"},
    {PARAM_REAL_IN(Config, wall_range, "0.02", 0.005, 0.5), WORLD, .unit = "m",
     .help = "over which that repulsion falls by a factor of e"},

    // What people know.
    {PARAM_REAL_IN(Config, informed, "1", 0, 1), WORLD,
     .help = "share of the people who know the way out; the others wander"},
    {PARAM_REAL_IN(Config, sight, "5", 0.5, 1000), WORLD, .applies = has_uninformed, .unit = "m",
     .help = "how far the others see an exit or the leader, if no wall is between"},
    {PARAM_REAL_IN(Config, wander_pace, "0.5", 0, 1), WORLD, .applies = has_uninformed,
     .help = "a wanderer's speed, as a share of `desired_speed`"},
    {PARAM_REAL_IN(Config, wander_time, "5", 0.5, 1e5), WORLD, .applies = has_uninformed,
     .unit = "s",
     .help = "mean time for which a wanderer keeps a heading, if nothing is in the way"},

    // The leader.
    {PARAM_CHOICE_IN(Config, leader, "none", leader_kinds),
     .help = "who leads those who do not know the way; only `learned` trains"},
    {PARAM_ROWS_IN(Config, leader_start, "[]", 2, -1e9, 1e9), WORLD, .applies = has_leader,
     .unit = "m", .help = "where the leader starts, as [[x, y]]; none means among the crowd"},
    {PARAM_REAL_IN(Config, leader_pace, "0.85", 0.05, 1), WORLD, .applies = has_leader,
     .help = "the leader's speed, as a share of `desired_speed`"},
    {PARAM_REAL_IN(Config, decision_time, "1", 0.1, 60), WORLD, .applies = has_leader, .unit = "s",
     .help = "between the leader's decisions; this is one step of training"},
    {PARAM_REAL_IN(Config, intercept_detour, "1", 0, 1000), WORLD, .applies = intercepts,
     .help = "with followers, `intercept` fetches nobody who is further than this many times the "
             "way out"},

    // The observation and the network of a learned leader.
    {PARAM_CHOICE_IN(Config, architecture, "pointer", architecture_names), .applies = learns,
     .help = "what the leader observes, and through which network"},
    {PARAM_REAL_IN(Config, alpha, "0.5", 0, 100), .applies = uses_gravity,
     .help = "exponent of the pseudo-gravitational potential"},
    {PARAM_REAL_IN(Config, pull_power, "0.3", 0, 1), .applies = uses_gravity,
     .help = "the observed pulls have their lengths raised to this power, so that weak ones show"},
    {TRAINING_PARAM(Config, num_hidden, "32"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, num_layers, "3"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, network_dropout, "0"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, num_heads, "2"), .applies = uses_transformer},
    {TRAINING_PARAM(Config, num_blocks, "2"), .applies = uses_transformer},
    {TRAINING_PARAM(Config, dim_feedforward, "32"), .applies = uses_transformer},
    {TRAINING_PARAM(Config, d_model, "16"), .applies = uses_transformer},
    {TRAINING_PARAM(Config, use_resid, "true"), .applies = uses_transformer},
    {TRAINING_PARAM(Config, dropout, "0"), .applies = uses_transformer},
    {TRAINING_PARAM(Config, attention, "split"), .applies = uses_transformer},
    {TRAINING_PARAM(Config, pooling, "mean"), .applies = uses_tokens},
    {TRAINING_PARAM(Config, set_hidden, "24"), .applies = uses_deep_sets},

    // Training episodes. Each second takes 1 from their reward.
    {PARAM_REAL_IN(Config, waiting_charge, "0", 0, 1e6), .applies = learns,
     .help = "taken from the reward each second for each person inside, besides 1"},
    {PARAM_REAL_IN(Config, exit_bonus, "5", 0, 1e6), .applies = learns,
     .help = "paid for each uninformed person who finds an exit"},
    {PARAM_REAL_IN(Config, follower_bonus, "10", 0, 1e6), .applies = uses_rpo,
     .help = "paid for each person who follows the leader for the first time"},
    {PARAM_INT_IN(Config, fewest_pedestrians, "0", 0, 1e6), .applies = mixes_crowds,
     .help = "each training episode draws its N from this to `pedestrians`; 0 keeps N fixed"},
    {PARAM_REAL_IN(Config, training_time_step, "0.1", 0.001, 0.25), .applies = learns, .unit = "s",
     .help = "of the crowd's motion in training, where speed matters more than accuracy"},
    {PARAM_REAL_IN(Config, training_max_time, "600", 0.1, 1e5), .applies = learns, .unit = "s",
     .help = "when a training episode is cut off"},

    // The trainer.
    {TRAINING_PARAM(Config, total_timesteps, "2000000"), .applies = learns},
    {TRAINING_PARAM(Config, learning_rate, "0.0015"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, anneal_lr, "true"), .applies = learns},
    {TRAINING_PARAM(Config, anneal_timesteps, "0"), .applies = anneals},
    {TRAINING_PARAM(Config, num_envs, "16"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, num_steps, "128"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, num_minibatches, "8"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, update_epochs, "4"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, gamma, "0.98"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, gae_lambda, "0.95"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, rpo_alpha, "0"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, clip_coef, "0.2"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, clip_vloss, "true"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, norm_adv, "true"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, ent_coef, "0"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, vf_coef, "0.5"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, max_grad_norm, "0.5"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, target_kl, "none"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, observation_clip, "5"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, share_normalisers, "true"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, reward_clip, "100"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, bootstrap_truncation, "true"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, evolution_pairs, "32"), .applies = uses_pointer},
    {TRAINING_PARAM(Config, evolution_sigma, "0.05"), .applies = uses_pointer},
    {TRAINING_PARAM(Config, evolution_rate, "0.03"), .applies = uses_pointer},
    {TRAINING_PARAM(Config, curve_points, "100"), .applies = learns},
    {TRAINING_PARAM(Config, keep_policies, "0"), .applies = learns},
    {PARAM_START_FROM(Config), .applies = learns},

    // The evaluation that follows training.
    {PARAM_INT_IN(Config, eval_episodes, "20", 0, 1e7), .flags = PARAM_EVALUATION_ONLY,
     .help = "episodes played after training, each with a new crowd"},
    {TRAINING_PARAM(Config, eval_action, "sample"), .applies = uses_rpo},
    {TRAINING_PARAM(Config, eval_policy, "final"), .applies = learns},
};

_Static_assert(COUNT_OF(building_params) == BUILDING_PARAM_COUNT, "see params.h");
