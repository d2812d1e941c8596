// The parameters of the `evacuation` study (Klepach, Nuzhin, Tsukanov and Brilliantov, 2025). The
// defaults follow the authors' program, and params.c says what each field means. A field's name is
// its key in experiment files and goes into run ids, so it must not change.
#pragma once

#include "studies/leading/encodings.h"
#include "studies/training/params.h"

typedef enum {
    LEADER_LEARNED,
    LEADER_NONE,
    LEADER_RANDOM,
    LEADER_SWEEP,
    LEADER_INTERCEPT,
    LEADER_PLANNER,
} LeaderKind;

enum { BONUS_DECAY_CROWD, BONUS_DECAY_MAX_STEPS };
enum { FIRST_HEADINGS_SQUARE, FIRST_HEADINGS_ANGLE };
enum { EXIT_TOKEN_ESCAPED, EXIT_TOKEN_EXITING };

enum { MAX_LEADERS = 16, MAX_EXITS = 16, MAX_WALLS = 64 };

typedef struct {
    int64_t pedestrians, fewest_pedestrians, max_steps;
    double noise, enslaving, speed;
    double neighbour_radius, leader_radius, exit_radius, escape_radius;
    bool unit_blend;
    int first_headings;

    double room_width, room_height;
    ParamRows exits, walls, start_areas, leader_starts;

    double step_charge, wall_charge, exit_bonus, exit_time_bonus;
    bool follower_reward, follower_refund;
    double follower_bonus, follower_time_bonus, distance_penalty;
    int bonus_decay;

    int leader; // LeaderKind
    int64_t leaders;
    double sweep_spacing, sweep_margin;
    int64_t decision_interval;
    int64_t planner_interval, planner_headings, planner_futures, planner_hold, planner_horizon;

    int architecture; // Architecture
    double alpha, pull_power;
    int64_t observed_pedestrians;
    bool observe_headings;
    int64_t directions;
    bool scale_offsets;
    int exit_token;

    TrainingConfig training;
    bool torch_deterministic;
    const char *start_from;

    int64_t eval_episodes, eval_max_steps, eval_action_repeat;
} EvacuationConfig;

// The compiler checks this number against the table.
enum { EVACUATION_PARAM_COUNT = 95 };
extern const Param evacuation_params[];

static inline bool evacuation_learns(const EvacuationConfig *config) {
    return config->leader == LEADER_LEARNED;
}

static inline bool evacuation_uses_pointer(const EvacuationConfig *config) {
    return evacuation_learns(config) && config->architecture == ARCHITECTURE_POINTER;
}

static inline bool evacuation_uses_flocks(const EvacuationConfig *config) {
    return evacuation_learns(config) && config->architecture == ARCHITECTURE_FLOCKS;
}

// How many pedestrians an observation lists, if it lists them.
static inline int evacuation_entries(const EvacuationConfig *config) {
    return (int)(config->observed_pedestrians > 0 ? config->observed_pedestrians
                                                  : config->pedestrians);
}

// Whether the network takes one token for each pedestrian.
static inline bool evacuation_uses_tokens(const EvacuationConfig *config) {
    return evacuation_learns(config) && (config->architecture == ARCHITECTURE_TRANSFORMER ||
                                         config->architecture == ARCHITECTURE_DEEP_SETS);
}

static inline int evacuation_leader_count(const EvacuationConfig *config) {
    return config->leader == LEADER_NONE ? 0 : (int)config->leaders;
}

// The step at which an evaluation episode is cut off.
static inline int evacuation_eval_limit(const EvacuationConfig *config) {
    return (int)(config->eval_max_steps > 0 ? config->eval_max_steps : config->max_steps);
}

// For how many steps a leader that RPO has trained holds an action in them.
static inline int evacuation_eval_repeat(const EvacuationConfig *config) {
    return (int)(config->eval_action_repeat > 0 ? config->eval_action_repeat
                                                : config->training.action_repeat);
}

static inline bool evacuation_evaluation_uses_max_steps(const EvacuationConfig *config) {
    return config->eval_max_steps == 0 || config->bonus_decay == BONUS_DECAY_MAX_STEPS;
}
