#include "studies/school/params.h"

#include <math.h>

static const char *const controllers[] = {"sarsa", "q_learning", "rules", NULL};
static const char *const move_orders[] = {"in_turn", "together", NULL};
static const char *const goal_times[] = {"arrival", "end", NULL};

bool school_learns(const void *config) {
    return ((const SchoolConfig *)config)->controller != SCHOOL_RULES;
}

static bool follows_rules(const void *config) {
    return !school_learns(config);
}

static bool has_even_doors(const void *config) {
    return ((const SchoolConfig *)config)->doors.count == 0;
}

const Param school_params[] = {
    {PARAM_INT_IN(SchoolConfig, agents, "10", 1, SCHOOL_MOST_SEGMENTS),
     .help = "students in the hallway", .flags = PARAM_EVALUATION},
    {PARAM_INT_IN(SchoolConfig, segments, "20", 2, SCHOOL_MOST_SEGMENTS),
     .help = "length of the hallway, and the greatest distance"},
    {PARAM_INT_IN(SchoolConfig, classrooms, "6", 1, SCHOOL_MOST_SEGMENTS),
     .help = "classrooms, with doors spread evenly from the first segment to the last",
     .applies = has_even_doors},
    {PARAM_ROWS_IN(SchoolConfig, doors, "[]", 1, 0, SCHOOL_MOST_SEGMENTS - 1),
     .help = "a floor plan of your own: each classroom's segment, from 0, as [[2], [9], [16]]",
     .flags = PARAM_EVALUATION},
    {PARAM_INT_IN(SchoolConfig, episode_steps, "25", 1, SCHOOL_MOST_STEPS),
     .help = "length of an episode", .unit = "steps"},
    {PARAM_CHOICE_IN(SchoolConfig, moves, "in_turn", move_orders),
     .help = "whether an agent sees the moves made before its own in the same step",
     .flags = PARAM_EVALUATION},
    {PARAM_BOOL_IN(SchoolConfig, overlook_groups, "false"),
     .help = "the bug that the paper mentions: three or more on a segment do not see each other",
     .flags = PARAM_EVALUATION},
    {PARAM_REAL_IN(SchoolConfig, goal_reward, "30", -1e6, 1e6),
     .help = "reward for reaching the classroom"},
    {PARAM_REAL_IN(SchoolConfig, social_reward, "1", -1e6, 1e6),
     .help = "reward for each step that ends on a segment with another agent"},
    {PARAM_CHOICE_IN(SchoolConfig, goal_reward_time, "arrival", goal_times),
     .help = "when the goal reward is given: on entering, or at the end of the episode",
     .applies = school_learns},

    {PARAM_CHOICE_IN(SchoolConfig, controller, "sarsa", controllers),
     .help = "how agents choose: by a table that each learns alone, or by the paper's two rules"},
    {PARAM_REAL_IN(SchoolConfig, alpha, "0.1", 0, 1), .help = "learning rate",
     .applies = school_learns},
    {PARAM_REAL_IN(SchoolConfig, epsilon, "0.4", 0, 1),
     .help = "probability of a random action while learning", .applies = school_learns},
    {PARAM_REAL_IN(SchoolConfig, discount, "1", 0, 1), .help = "weight of the next step's value",
     .applies = school_learns},
    {PARAM_INT_IN(SchoolConfig, tile_width, "5", 1, SCHOOL_MOST_STEPS),
     .help = "values of an observation that share a tile; 0 has a tile of its own",
     .applies = school_learns},
    {PARAM_INT_IN(SchoolConfig, rule_margin, "0", 0, SCHOOL_MOST_STEPS),
     .help = "spare time at which an agent leaves for class", .unit = "steps",
     .applies = follows_rules, .flags = PARAM_EVALUATION},

    {PARAM_INT_IN(SchoolConfig, train_episodes, "1000", 1, 1e9), .help = "learning episodes",
     .applies = school_learns},
    {PARAM_INT_IN(SchoolConfig, test_interval, "10", 1, 1e9),
     .help = "learning episodes between two points of the curves", .applies = school_learns},
    {PARAM_INT_IN(SchoolConfig, test_episodes, "100", 1, 1e6),
     .help = "episodes without learning or exploration behind each point",
     .applies = school_learns},
    {PARAM_INT_IN(SchoolConfig, eval_episodes, "100", 1, 1e6),
     .help = "episodes of the final evaluation", .flags = PARAM_EVALUATION},
};

enum { MOST_POINTS = 1000000 };

bool school_check(const void *given, Error *error) {
    const SchoolConfig *config = given;
    int segments = (int)config->segments;
    if (config->agents > segments)
        return error_set(error, ERROR_INPUT,
                         "agents: %d cannot start on distinct segments of %d; raise segments",
                         (int)config->agents, segments);
    for (int i = 0; i < config->doors.count; i++) {
        double door = config->doors.values[i];
        if (door != floor(door) || door >= segments)
            return error_set(error, ERROR_INPUT,
                             "doors: %g is not a segment; allowed: whole numbers from 0 to %d",
                             door, segments - 1);
    }
    if (config->train_episodes / config->test_interval > MOST_POINTS)
        return error_set(error, ERROR_INPUT,
                         "the curves would have over %d points; raise test_interval", MOST_POINTS);
    return true;
}

int school_largest_group(const SchoolConfig *config) {
    return config->overlook_groups ? 2 : SCHOOL_MOST_SEGMENTS;
}

int school_classroom_count(const SchoolConfig *config) {
    return has_even_doors(config) ? (int)config->classrooms : config->doors.count;
}

int school_door(const SchoolConfig *config, int classroom) {
    if (!has_even_doors(config))
        return (int)config->doors.values[classroom];
    int gaps = MAX((int)config->classrooms - 1, 1);
    return (2 * classroom * ((int)config->segments - 1) + gaps) / (2 * gaps);
}
