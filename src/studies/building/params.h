// The parameters of the `building` study, in metres and seconds. params.c says what each field
// means. A field's name is its key in experiment files and goes into run ids, so it must not
// change.
#pragma once

#include "studies/leading/encodings.h"
#include "studies/training/params.h"

typedef enum { BUILDING_NO_LEADER, BUILDING_INTERCEPT, BUILDING_LEARNED } BuildingLeader;

typedef struct {
    const char *floor_plan, *exits, *start_areas;
    int64_t pedestrians;
    double max_time, stuck_time, time_step;

    double radius, desired_speed, time_gap;
    double neighbour_strength, neighbour_range, wall_strength, wall_range;

    double informed, sight, wander_pace, wander_time;

    int leader; // BuildingLeader
    ParamRows leader_start;
    double leader_pace, decision_time, intercept_detour;

    int architecture; // Architecture
    double alpha, pull_power;
    double waiting_charge, exit_bonus, follower_bonus;

    // From here on, the fields mean nothing to the library's simulator (api/building.c).
    int64_t fewest_pedestrians;
    double training_time_step, training_max_time;
    TrainingConfig training;
    const char *start_from;

    int64_t eval_episodes;
} BuildingConfig;

// The compiler checks this number against the table.
enum { BUILDING_PARAM_COUNT = 75 };
extern const Param building_params[];

// The texts of the plan and its exits: the example's, where the configuration gives no plan.
const char *building_floor_plan(const BuildingConfig *config);
const char *building_exits(const BuildingConfig *config);

static inline bool building_has_leader(const BuildingConfig *config) {
    return config->leader != BUILDING_NO_LEADER;
}

static inline bool building_learns(const BuildingConfig *config) {
    return config->leader == BUILDING_LEARNED;
}

static inline bool building_uses_pointer(const BuildingConfig *config) {
    return building_learns(config) && config->architecture == ARCHITECTURE_POINTER;
}
