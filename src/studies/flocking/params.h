// The parameters of the flocking study; study.c describes each.
#pragma once

#include <math.h>

#include "studies/param.h"

enum {
    FLOCK_MAX_AGENTS = 256,
    FLOCK_MAX_NEIGHBOURS = 16,
    FLOCK_MAX_OBSTACLES = 64,
    FLOCK_MAX_HORIZON = 32,
};

// Work is cut into slices by a *budget*: the seconds that it should take by the study's model of
// its own cost, which was fitted to one core with AVX2. No clock is read, so slices end at the same
// places on every machine.
#define FLOCKING_SLICE_SECONDS 0.1

typedef enum { TASK_BASIC, TASK_COLLISION, TASK_OBSTACLES, TASK_PREDATOR } FlockingTask;

typedef enum {
    CONTROLLER_DNN,
    CONTROLLER_LSTM,
    CONTROLLER_CENTRALISED,
    CONTROLLER_DISTRIBUTED,
    CONTROLLER_REYNOLDS,
} ControllerKind;

typedef enum { INPUTS_RELATIVE, INPUTS_ABSOLUTE, INPUTS_LOCAL } FlockingInputs;
typedef enum { OBSTACLES_AS_POINTS, OBSTACLES_AS_PROXIMITY } ObstacleInputs;
typedef enum { FLOCKING_SIGMOID, FLOCKING_TANH } FlockingActivation;

typedef struct {
    FlockingTask task;
    ControllerKind controller;
    bool safety_filter;

    int64_t agents, neighbours, control_interval;
    double duration, time_step, max_speed, max_acceleration;
    double start_spread, start_speed, min_distance;

    ParamRows obstacles;
    int64_t random_obstacles;
    double target_x, target_y;
    double predator_agility, predator_start, predator_distance;

    int64_t horizon, mpc_iterations;
    double mpc_step_size, effort_weight, separation_weight, separation_radius;
    double penalty_weight, safety_margin, target_weight, alignment_weight;
    bool keep_separation;

    double cohesion_gain, separation_gain, alignment_gain, avoidance_gain, seeking_gain;

    int64_t trajectories, validation_trajectories, epochs, batch_size;
    double teacher_noise, learning_rate, final_learning_rate;
    FlockingInputs inputs;
    ObstacleInputs obstacle_inputs;
    FlockingActivation activation;
    int64_t dnn_layers, dnn_width, lstm_layers, lstm_cells, lstm_window;
    const char *start_from;

    int64_t eval_episodes, extra_agents, extra_obstacles;
    double confidence, target_radius;
} FlockingConfig;

// The length of an episode.
static inline int flocking_control_steps(const FlockingConfig *config) {
    double steps = config->duration / (config->time_step * (double)config->control_interval);
    return (int)MAX(1, ceil(steps - 1e-6));
}

static inline bool flocking_learns(const FlockingConfig *config) {
    return config->controller == CONTROLLER_DNN || config->controller == CONTROLLER_LSTM;
}

// The most agents in any episode.
static inline int flocking_largest_flock(const FlockingConfig *config) {
    return (int)(config->agents + config->extra_agents);
}
