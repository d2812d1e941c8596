#include "studies/flocking/evaluation.h"

enum { LOWER = RESULT_LOWER_IS_BETTER, HIGHER = RESULT_HIGHER_IS_BETTER };

// clang-format off
#define COLLISION_COLUMNS(prefix, kind, where, flags)                                              \
    {prefix kind "_collision_count", "control steps",                                              \
     "control steps with such a collision, in all episodes" where, LOWER},                         \
    {prefix kind "_collision_rate", NULL, "their share of all control steps" where, LOWER | (flags)}

#define TRIAL_COLUMNS(prefix, where, flags)                                                        \
    {prefix "diameter_mean", NULL, "greatest distance between two agents at the end" where,        \
     LOWER | (flags)},                                                                             \
    {prefix "diameter_sd", NULL, "its standard deviation over episodes" where, 0},                 \
    {prefix "velocity_convergence_mean", NULL,                                                     \
     "mean distance of a velocity from the flock's at the end" where, LOWER | (flags)},            \
    {prefix "velocity_convergence_sd", NULL, "its standard deviation over episodes" where, 0},     \
    COLLISION_COLUMNS(prefix, "agent", where, flags),                                              \
    COLLISION_COLUMNS(prefix, "obstacle", where, flags),                                           \
    COLLISION_COLUMNS(prefix, "predator", where, flags),                                           \
    {prefix "closest_approach_mean", NULL,                                                         \
     "least distance between two agents in an episode" where, HIGHER},                             \
    {prefix "target_distance_mean", NULL,                                                          \
     "from the flock's centroid to the target at the end" where, LOWER}
// clang-format on

const ResultColumn flocking_scalars[] = {
    TRIAL_COLUMNS("", "", RESULT_HEADLINE),
    TRIAL_COLUMNS("larger_flock_", ", with extra_agents", 0),
    TRIAL_COLUMNS("more_obstacles_", ", with extra_obstacles", 0),
    {"control_step_seconds", "s", "CPU time to find the accelerations of the whole flock",
     RESULT_TIMING | LOWER},
    {"network_parameters", NULL, "weights and biases that are trained", 0},
    {"training_samples", "samples", "state-action pairs in one epoch", 0},
    {"final_training_loss", NULL, "the last point of training_loss", LOWER},
    {"final_validation_loss", NULL, "the last point of validation_loss", LOWER},
    {"validation_explained", NULL,
     "1 less the final validation loss over that of a network that gives zero", HIGHER},
};

const ResultColumn flocking_curves[] = {
    {"training_loss", NULL, "mean squared error of an acceleration's components during an epoch",
     LOWER | RESULT_HEADLINE},
    {"validation_loss", NULL, "the same on the held-out trajectories, after the epoch",
     LOWER | RESULT_HEADLINE},
};

const ResultColumn flocking_episode_columns[] = {
    {"diameter", NULL, "greatest distance between two agents at the end", LOWER | RESULT_HEADLINE},
    {"velocity_convergence", NULL, "mean distance of a velocity from the flock's at the end",
     LOWER},
    {"agent_collisions", "control steps", "with two agents nearer than min_distance", LOWER},
    {"obstacle_collisions", "control steps", "with an agent nearer than that to an obstacle",
     LOWER},
    {"predator_collisions", "control steps", "with an agent nearer than predator_distance to it",
     LOWER},
    {"closest_approach", NULL, "least distance between two agents at any time", HIGHER},
    {"target_distance", NULL, "from the flock's centroid to the target at the end", LOWER},
};
