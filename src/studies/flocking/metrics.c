// The columns of the study's results, and how the episodes are summarised in them.
//
// Each of the three trials has the same block of scalars, under its own prefix. The blocks of
// trials that are not held, and the measures that a task lacks, stay NaN. The episodes table has
// the standard trial only.
#include "studies/flocking/metrics.h"

#include "base/maths.h"

enum { LOWER = RESULT_LOWER_IS_BETTER, HIGHER = RESULT_HIGHER_IS_BETTER };

// clang-format off
#define COLLISION_COLUMNS(prefix, kind, where, flags)                                              \
    {prefix kind "_collision_count", "control steps",                                              \
     "control steps with such a collision, in all episodes" where, LOWER},                         \
    {prefix kind "_collision_rate", NULL, "share of all control steps that have such a collision" where, LOWER | (flags)}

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
     "from the flock's centroid to the target at the end" where, LOWER | (flags)}

#define BOUND_COLUMN(prefix, kind, where)                                                          \
    {prefix kind "_collision_bound", NULL,                                                         \
     "upper bound on the rate of such collisions, at the level of confidence" where, LOWER}

#define OPTIONAL_COLUMNS(prefix, where)                                                            \
    BOUND_COLUMN(prefix, "agent", where),                                                          \
    BOUND_COLUMN(prefix, "obstacle", where),                                                       \
    BOUND_COLUMN(prefix, "predator", where),                                                       \
    {prefix "arrived", NULL,                                                                       \
     "share of episodes that end with the centroid within target_radius" where, HIGHER}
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
    OPTIONAL_COLUMNS("", ""),
    OPTIONAL_COLUMNS("larger_flock_", ", with extra_agents"),
    OPTIONAL_COLUMNS("more_obstacles_", ", with extra_obstacles"),
};

const ResultColumn flocking_curves[] = {
    {"training_loss", NULL, "mean squared error of an acceleration's components during an epoch",
     LOWER | RESULT_HEADLINE},
    {"validation_loss", NULL, "mean squared error on the held-out trajectories, after the epoch",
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

static double total_of(const Measures *episodes, int count, int measure) {
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += episodes[i].value[measure];
    return sum;
}

// The mean, and the sample standard deviation with n − 1.
static void summarise_spread(const Measures *episodes, int count, int measure,
                             double *mean_and_sd) {
    double mean = total_of(episodes, count, measure) / count, squares = 0;
    for (int i = 0; i < count; i++)
        squares += (episodes[i].value[measure] - mean) * (episodes[i].value[measure] - mean);
    mean_and_sd[0] = mean;
    mean_and_sd[1] = count > 1 ? sqrt(squares / (count - 1)) : NAN;
}

// Fills in one trial's scalars. A rate is a share of all the trial's control steps.
static void summarise(const FlockingConfig *config, const Measures *episodes, double *summary) {
    int count = (int)config->eval_episodes;
    summarise_spread(episodes, count, MEASURE_DIAMETER, summary + SUMMARY_DIAMETER);
    summarise_spread(episodes, count, MEASURE_VELOCITY_CONVERGENCE,
                     summary + SUMMARY_VELOCITY_CONVERGENCE);
    double *collisions = summary + SUMMARY_COLLISIONS;
    for (int kind = MEASURE_AGENT_COLLISIONS; kind <= MEASURE_PREDATOR_COLLISIONS; kind++) {
        double total = total_of(episodes, count, kind);
        *collisions++ = total;
        *collisions++ = total / count / flocking_control_steps(config);
    }
    summary[SUMMARY_CLOSEST_APPROACH] = total_of(episodes, count, MEASURE_CLOSEST_APPROACH) / count;
    summary[SUMMARY_TARGET_DISTANCE] = total_of(episodes, count, MEASURE_TARGET_DISTANCE) / count;
}

// The Kullback-Leibler divergence between two coins, for 0 < q < 1.
static double coin_divergence(double p, double q) {
    double heads = p > 0 ? p * maths_log(p / q) : 0;
    return heads + (1 - p) * maths_log((1 - p) / (1 - q));
}

// Collisions come in spells, so control steps are not independent, but episodes are. Each episode's
// rate lies between 0 and 1, and Hoeffding's inequality (1963, Theorem 1) then needs no more. The
// bound is the q above the mean rate p of n episodes for which
//     n·KL(p, q) = −ln(1 − confidence).
// Without any collision that is 1 − (1 − confidence)^(1/n), as Clopper and Pearson's bound is.
double flocking_rate_bound(double rate, int episodes, double confidence) {
    if (isnan(rate) || isnan(confidence))
        return NAN;
    double divergence = -maths_log(1 - confidence) / episodes, low = rate, high = 1;
    while (high - low > 1e-12) {
        double middle = (low + high) / 2;
        if (coin_divergence(rate, middle) < divergence)
            low = middle;
        else
            high = middle;
    }
    return high;
}

static void summarise_optional(const FlockingConfig *config, const Measures *episodes,
                               const double *summary, double *optional) {
    int count = (int)config->eval_episodes, arrived = 0;
    for (int kind = 0; kind < COLLISION_KINDS; kind++) {
        double rate = summary[SUMMARY_COLLISIONS + 2 * kind + 1];
        optional[OPTIONAL_BOUNDS + kind] = flocking_rate_bound(rate, count, config->confidence);
    }
    if (isnan(config->target_radius))
        return;
    for (int i = 0; i < count; i++)
        arrived += episodes[i].value[MEASURE_TARGET_DISTANCE] <= config->target_radius;
    optional[OPTIONAL_ARRIVED] = (double)arrived / count;
}

// Times the controller on the states of the first episode, or of as much of it as fits in a slice.
static bool time_control_step(Rollouts *evaluation, float *scratch_trajectory, double *seconds,
                              Error *error) {
    Episode episode = {.controller = evaluation->slots->controller};
    if (!rollouts_start_world(evaluation, 0, &episode.world, error))
        return false;
    episode.trajectory =
        trajectory_in(scratch_trajectory, evaluation->config, episode.world.agents);
    episode_reset(&episode);
    episode_advance(&episode, FLOCKING_SLICE_SECONDS);
    *seconds = episode_time_controller(&episode, &episode.controller, FLOCKING_SLICE_SECONDS);
    return true;
}

bool flocking_report(Rollouts *evaluation, float *scratch_trajectory, Results *results,
                     Error *error) {
    const FlockingConfig *config = evaluation->config;
    const Measures *episodes = evaluation->measures;
    for (int i = 0; i < config->eval_episodes; i++)
        results_set_episode(results, i, episodes[i].value);
    for (Trial trial = 0; trial < TRIAL_COUNT; trial++) {
        if (trial_is_held(config, trial)) {
            double *summary = results->scalars + trial * SUMMARY_COUNT;
            summarise(config, episodes, summary);
            summarise_optional(config, episodes, summary,
                               results->scalars + SCALAR_OPTIONAL + trial * OPTIONAL_COUNT);
            episodes += config->eval_episodes;
        }
    }
    return time_control_step(evaluation, scratch_trajectory,
                             &results->scalars[SCALAR_CONTROL_STEP_SECONDS], error);
}
