// The parameters of the `school` study (Torrey, "Crowd Simulation Via Multi-Agent Reinforcement
// Learning").
#pragma once

#include "studies/param.h"

// A hallway's occupied segments are the bits of one word, and agents start on distinct segments.
enum { SCHOOL_MOST_SEGMENTS = 64, SCHOOL_MOST_STEPS = 1000, SCHOOL_PARAM_COUNT = 20 };

typedef enum { SCHOOL_SARSA, SCHOOL_Q_LEARNING, SCHOOL_RULES } SchoolController;
typedef enum { SCHOOL_IN_TURN, SCHOOL_TOGETHER } SchoolMoves;
typedef enum { SCHOOL_ON_ARRIVAL, SCHOOL_AT_END } SchoolGoalTime;

typedef struct {
    int64_t agents, segments, classrooms, episode_steps;
    ParamRows doors;
    SchoolMoves moves;
    bool overlook_groups;
    double goal_reward, social_reward;
    SchoolGoalTime goal_reward_time;

    SchoolController controller;
    double alpha, epsilon, discount;
    int64_t tile_width, rule_margin;

    int64_t train_episodes, test_interval, test_episodes, eval_episodes;
} SchoolConfig;

extern const Param school_params[SCHOOL_PARAM_COUNT];

bool school_learns(const void *config);
MUST_CHECK bool school_check(const void *config, Error *error);
// In which students still see each other.
int school_largest_group(const SchoolConfig *config);
int school_classroom_count(const SchoolConfig *config);
// The segment onto which a classroom opens.
int school_door(const SchoolConfig *config, int classroom);
