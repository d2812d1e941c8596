// "Neural Flocking" (arXiv 1908.09813). A run is one controller on one task: a network is first
// taught by the centralised MPC, and then any controller is tried in closed loop. Progress is in
// samples, one agent's control step each, whether flown or learned from.
//
// A run that learns passes through three phases, and any other run through the last only:
//     teaching    the centralised MPC flies and is recorded      rollouts.c
//     training    a network is fitted to those accelerations     train/trainer.c
//     evaluation  the controller flies episodes of its own       rollouts.c, metrics.c
// To follow one control step, read episode_advance in episode.c, then control/controller.c and
// sim/world.c. Equations and sections named in this folder are the paper's.
#include <string.h>

#include "studies/flocking/benchmarks.h"
#include "studies/flocking/metrics.h"
#include "studies/flocking/render.h"
#include "studies/flocking/sim/observation.h"
#include "studies/flocking/sim/world.h"
#include "studies/flocking/train/trainer.h"
#include "studies/poor_defaults.h"

enum { MAX_CONTROL_STEPS = 100000, MAX_SAMPLES = 200000000 };

static const char *const task_names[] = {"basic", "collision", "obstacles", "predator", NULL};
static const char *const controllers[] = {"dnn",         "lstm",     "centralised",
                                          "distributed", "reynolds", NULL};
static const char *const input_kinds[] = {"relative", "absolute", "local", NULL};
static const char *const obstacle_input_kinds[] = {"points", "proximity", NULL};
static const char *const activations[] = {"sigmoid", "tanh", NULL};

// These say where a parameter has an effect. Where it has none it is left out of the run's id.
#define CONDITION(name, expression)                                                                \
    static bool name(const void *untyped) {                                                        \
        const FlockingConfig *config = untyped;                                                    \
        return expression;                                                                         \
    }

CONDITION(has_obstacles, config->task == TASK_OBSTACLES)
CONDITION(has_predator, config->task == TASK_PREDATOR)
CONDITION(is_dnn, config->controller == CONTROLLER_DNN)
CONDITION(is_lstm, config->controller == CONTROLLER_LSTM)
CONDITION(is_reynolds, config->controller == CONTROLLER_REYNOLDS)
CONDITION(learns, flocking_learns(config))
CONDITION(is_local, config->controller != CONTROLLER_CENTRALISED)
CONDITION(uses_mpc, !is_reynolds(config))
CONDITION(has_penalty, uses_mpc(config) && config->task != TASK_BASIC)
CONDITION(has_separation,
          uses_mpc(config) && (config->task == TASK_BASIC || config->keep_separation))
CONDITION(has_radius, has_separation(config) && config->controller != CONTROLLER_DISTRIBUTED)
CONDITION(mpc_seeks, uses_mpc(config) && has_obstacles(config))
CONDITION(network_sees_obstacles, learns(config) && has_obstacles(config))
CONDITION(reynolds_seeks, is_reynolds(config) && has_obstacles(config))
CONDITION(reynolds_avoids, is_reynolds(config) && (has_obstacles(config) || has_predator(config)))

#define INT(...) PARAM_INT_IN(FlockingConfig, __VA_ARGS__)
#define REAL(...) PARAM_REAL_IN(FlockingConfig, __VA_ARGS__)
#define CHOICE(...) PARAM_CHOICE_IN(FlockingConfig, __VA_ARGS__)

// A row's field name is its key in an experiment file, and ids rely on the defaults.
static const Param params[] = {
    {CHOICE(task, "basic", task_names),
     .help = "plain flocking, with collision avoidance, through obstacles to a target, or chased"},
    {CHOICE(controller, "dnn", controllers),
     .help = "a network taught by the centralised MPC, either MPC itself, or Reynolds' rules"},
    {PARAM_BOOL_IN(FlockingConfig, safety_filter, "false"),
     .help = "each agent changes the controller's acceleration as little as it must to avoid "
             "agents and obstacles; a network's teacher never does",
     .flags = PARAM_EVALUATION_ONLY},

    // The flock and its motion (Section 2).
    {INT(agents, "30", 2, FLOCK_MAX_AGENTS), .help = "size of the flock",
     .flags = PARAM_EVALUATION},
    {INT(neighbours, "5", 1, FLOCK_MAX_NEIGHBOURS), .help = "nearest agents that an agent sees",
     .applies = is_local},
    {REAL(duration, "100", 0.001, 1e5), .help = "length of an episode, in time units",
     .flags = PARAM_EVALUATION},
    {REAL(time_step, "0.1", 0.001, 10), .help = "of the motion, in time units"},
    {INT(control_interval, "3", 1, 32), .help = "time steps for which an acceleration is held"},
    {REAL(max_speed, "2", 0.001, 100), .help = "of an agent"},
    {REAL(max_acceleration, "1.5", 0.001, 100), .help = "of an agent"},
    {REAL(start_spread, "15", 0.1, 1000), .help = "half the side of the square of starts",
     .flags = PARAM_EVALUATION},
    {REAL(start_speed, "1", 0, 100), .help = "upper bound of each component of a starting velocity",
     .flags = PARAM_EVALUATION},
    {REAL(min_distance, "2", 0.01, 100),
     .help = "an agent that is nearer to another or to an obstacle has collided"},

    // What the tasks add to the world (Section 3.1).
    {PARAM_ROWS_IN(FlockingConfig, obstacles, "[]", 4, -1e4, 1e4),
     .help = "rectangles as [centre x, centre y, width, height]; if empty, the standard five",
     .applies = has_obstacles, .flags = PARAM_EVALUATION},
    {INT(random_obstacles, "0", 0, FLOCK_MAX_OBSTACLES),
     .help = "further rectangles on the way to the target, drawn anew for each episode",
     .applies = has_obstacles, .flags = PARAM_EVALUATION},
    {REAL(target_x, "60", -1e4, 1e4), .help = "where the flock is to go", .applies = has_obstacles,
     .flags = PARAM_EVALUATION},
    {REAL(target_y, "50", -1e4, 1e4), .help = "where the flock is to go", .applies = has_obstacles,
     .flags = PARAM_EVALUATION},
    {REAL(predator_agility, "1.4", 0.01, 10),
     .help = "the predator's limits of speed and acceleration over an agent's",
     .applies = has_predator, .flags = PARAM_EVALUATION},
    {REAL(predator_start, "50", 0, 1e4), .help = "the predator's first distance from the centroid",
     .applies = has_predator, .flags = PARAM_EVALUATION},
    {REAL(predator_distance, "5", 0.01, 100),
     .help = "an agent that is nearer to the predator has collided", .applies = has_predator},

    // The MPC's cost and its solver, which also make a network's teacher.
    {INT(horizon, "6", 1, FLOCK_MAX_HORIZON), .help = "control steps that the MPC plans ahead",
     .applies = uses_mpc},
    {INT(mpc_iterations, "50", 1, 2000), .help = "projected gradient steps for each plan",
     .applies = uses_mpc},
    {REAL(mpc_step_size, "0.1", 1e-6, 100), .help = "the most that a step is of the gradient",
     .applies = uses_mpc},
    {REAL(effort_weight, "1", 0, 1e4), .help = "weight of squared accelerations (lambda)",
     .applies = uses_mpc},
    {REAL(separation_weight, "30", 0, 1e5), .help = "weight of the separation term (omega)",
     .applies = has_separation},
    {REAL(separation_radius, "8.4", 0.01, 1e4),
     .help = "pairs further apart add nothing to the centralised separation term",
     .applies = has_radius},
    {PARAM_BOOL_IN(FlockingConfig, keep_separation, "false"),
     .help = "keep the separation term beside the penalty that otherwise replaces it",
     .applies = has_penalty},
    {REAL(penalty_weight, "1e5", 0, 1e8), .help = "weight of broken distance constraints (rho)",
     .applies = has_penalty},
    {REAL(safety_margin, "0.2", 0, 100),
     .help = "how much further than a collision's distance the MPC plans to stay",
     .applies = has_penalty},
    {REAL(target_weight, "1", 0, 1e4), .help = "weight of the squared distance to the target",
     .applies = mpc_seeks},
    {REAL(alignment_weight, "0", 0, 1e4),
     .help = "weight of a velocity's squared difference from the mean; the paper has no such term",
     .applies = uses_mpc},

    // Reynolds' rules, which the paper does not measure.
    {REAL(cohesion_gain, "0.25", 0, 1000), .help = "Reynolds: pull per unit of distance",
     .applies = is_reynolds},
    {REAL(separation_gain, "5", 0, 1000), .help = "Reynolds: push of a neighbour at distance 1",
     .applies = is_reynolds},
    {REAL(alignment_gain, "1", 0, 1000), .help = "Reynolds: rate of matching velocities",
     .applies = is_reynolds},
    {REAL(avoidance_gain, "6", 0, 1000),
     .help = "Reynolds: push of an obstacle or the predator at a collision's distance",
     .applies = reynolds_avoids},
    {REAL(seeking_gain, "0.25", 0, 1000), .help = "Reynolds: rate of turning to the target",
     .applies = reynolds_seeks},

    // The dataset, the training and the networks (Sections 3.2 and 4).
    {INT(trajectories, "100", 1, 100000), .help = "episodes of the centralised MPC to learn from",
     .applies = learns},
    {INT(validation_trajectories, "10", 1, 100000),
     .help = "further episodes, held out to measure the loss", .applies = learns},
    {REAL(teacher_noise, "0", 0, 100),
     .help = "standard deviation of gusts that push the teacher's flock, and that its labels omit",
     .applies = learns},
    {INT(epochs, "30", 1, 1e6), .help = "passes over the trajectories; the paper makes 10,000",
     .applies = learns},
    {INT(batch_size, "500", 1, 16384), .help = "samples in each step of Adam", .applies = learns},
    {REAL(learning_rate, "1e-3", 0, 1), .help = "Adam's rate at first", .applies = learns},
    {REAL(final_learning_rate, "1e-4", 0, 1), .help = "Adam's rate at last, reached linearly",
     .applies = learns},
    {CHOICE(inputs, "relative", input_kinds),
     .help = "whether what an agent sees is given relative to its own position and velocity; "
             "local is relative, and leaves out its own position",
     .applies = learns},
    {CHOICE(obstacle_inputs, "points", obstacle_input_kinds),
     .help =
         "an obstacle is given as its nearest point, or as a direction that fades with distance",
     .applies = network_sees_obstacles},
    {CHOICE(activation, "sigmoid", activations), .help = "of the hidden layers", .applies = learns},
    {INT(dnn_layers, "5", 1, 7), .help = "hidden layers of the DNN", .applies = is_dnn},
    {INT(dnn_width, "64", 1, 512), .help = "neurons in each", .applies = is_dnn},
    {INT(lstm_layers, "2", 1, 7), .help = "hidden layers of the LSTM", .applies = is_lstm},
    {INT(lstm_cells, "35", 1, 256), .help = "cells in each", .applies = is_lstm},
    {INT(lstm_window, "16", 1, 1024),
     .help = "control steps that gradients go back through; a batch is a whole number of them",
     .applies = is_lstm},
    {PARAM_START_FROM(FlockingConfig), .applies = learns},

    // The evaluation, with the paper's two tests of generalisation.
    {INT(eval_episodes, "100", 1, 100000), .help = "episodes in each trial of the controller",
     .flags = PARAM_EVALUATION_ONLY},
    {INT(extra_agents, "5", 0, FLOCK_MAX_AGENTS),
     .help = "agents added for the trial with a larger flock; 0 leaves it out",
     .flags = PARAM_EVALUATION_ONLY},
    {INT(extra_obstacles, "5", 0, FLOCK_MAX_OBSTACLES),
     .help = "random obstacles added for the trial with more of them; 0 leaves it out",
     .applies = has_obstacles, .flags = PARAM_EVALUATION_ONLY},
    {REAL(confidence, "none", 0.5, 0.999999),
     .help = "level of the upper bounds on the collision rates, such as 0.95; none leaves them out",
     .flags = PARAM_OPTIONAL | PARAM_EVALUATION_ONLY},
    {REAL(target_radius, "none", 0, 1e4),
     .help = "a flock whose centroid ends within this of the target has arrived; none leaves "
             "arrivals uncounted",
     .applies = has_obstacles, .flags = PARAM_OPTIONAL | PARAM_EVALUATION_ONLY},
};

// Refuses what the ranges of single parameters cannot: a flock or a dataset that does not fit.
static bool check(const void *untyped, Error *error) {
    const FlockingConfig *config = untyped;
    int agents = flocking_largest_flock(config);
    if (agents > FLOCK_MAX_AGENTS)
        return error_set(error, ERROR_INPUT, "agents + extra_agents is %d; at most %d are allowed",
                         agents, FLOCK_MAX_AGENTS);
    if (is_local(config) && config->neighbours >= config->agents)
        return error_set(error, ERROR_INPUT, "neighbours (%d) must be fewer than agents (%d)",
                         (int)config->neighbours, (int)config->agents);
    // Discs dropped at random jam at 0.7 to a square of their diameter's side.
    double side = 2 * config->start_spread / config->min_distance + 1;
    if (agents > 0.6 * side * side)
        return error_set(error, ERROR_INPUT,
                         "%d agents (with extra_agents) cannot start min_distance apart; raise "
                         "start_spread",
                         agents);
    if (flocking_control_steps(config) > MAX_CONTROL_STEPS)
        return error_set(error, ERROR_INPUT, "duration makes %d control steps; at most %d fit",
                         flocking_control_steps(config), MAX_CONTROL_STEPS);

    // The trial with extra obstacles has the most.
    int count = flocking_fixed_obstacles(config) +
                (int)(config->random_obstacles + config->extra_obstacles);
    if (count > FLOCK_MAX_OBSTACLES)
        return error_set(error, ERROR_INPUT,
                         "obstacles, random_obstacles and extra_obstacles make %d; at most %d are "
                         "allowed",
                         count, FLOCK_MAX_OBSTACLES);
    for (int i = 0; i < config->obstacles.count; i++)
        if (config->obstacles.values[4 * i + 2] <= 0 || config->obstacles.values[4 * i + 3] <= 0)
            return error_set(error, ERROR_INPUT,
                             "obstacles: row %d needs a positive width and height", i + 1);
    return true;
}

// The whole dataset is held in memory.
static bool check_training(const void *untyped, Error *error) {
    const FlockingConfig *config = untyped;
    double samples = (double)(config->trajectories + config->validation_trajectories) *
                     (double)config->agents * flocking_control_steps(config);
    if (flocking_learns(config) && samples > MAX_SAMPLES)
        return error_set(error, ERROR_INPUT,
                         "trajectories, agents and duration make %.0f samples; at most %d fit",
                         samples, MAX_SAMPLES);
    return true;
}

extern const Study flocking_study;

// A network that has never seen its teacher recover cannot recover itself.
static void advise(const void *config, Buffer *notes) {
    static const char *const remedies[] = {"teacher_noise", "safety_filter", "epochs",
                                           "learning_rate", NULL};
    if (learns(config))
        note_if_defaults(&flocking_study, config, remedies, "a network's agents often collide",
                         notes);
}

typedef struct {
    const FlockingConfig *config;
    Results *results;
    Trainer *trainer; // NULL if there is nothing to learn
    Rollouts *evaluation;
    float *timed_episode; // room for a trajectory
} FlockingRun;

// Progress counts every episode at the standard size of the flock.
static double episode_samples(const FlockingConfig *config) {
    return (double)config->agents * flocking_control_steps(config);
}

// Threads share the episodes of teaching and of evaluation. Training is on one thread.
static RunEstimate estimate(const void *untyped) {
    const FlockingConfig *config = untyped;
    int tasks = 0;
    double flying = 0;
    for (Trial trial = 0; trial < TRIAL_COUNT; trial++) {
        if (trial_is_held(config, trial)) {
            tasks += (int)config->eval_episodes;
            flying +=
                (double)config->eval_episodes * episode_seconds(config, config->controller, trial);
        }
    }
    RunEstimate estimate = {.steps = tasks * episode_samples(config),
                            .episodes = (int)config->eval_episodes,
                            .bytes = 1e6 + 24 * episode_samples(config)};
    // The controller is timed at the end, in two passes of at most a slice each.
    double serial = 2 * MIN(episode_seconds(config, config->controller, TRIAL_STANDARD),
                            FLOCKING_SLICE_SECONDS);

    if (flocking_learns(config)) {
        int trajectories = (int)(config->trajectories + config->validation_trajectories);
        double teaching =
            trajectories * episode_seconds(config, CONTROLLER_CENTRALISED, TRIAL_TEACHING);
        if (teaching > flying)
            tasks = trajectories;
        flying += teaching;

        estimate.curve_points = trainer_curve_points(config);
        double taught = trajectories * episode_samples(config);
        double learned = (double)(config->epochs * config->trajectories) * episode_samples(config);
        double validated = (double)(estimate.curve_points * config->validation_trajectories) *
                           episode_samples(config);
        estimate.training_steps = taught + learned;
        estimate.steps += estimate.training_steps;
        serial += taught * dataset_sample_seconds(config) +
                  learned * flocking_training_seconds(config) +
                  validated * flocking_forward_seconds(config);
        // The dataset, its order, the trajectories and a checkpoint's copy of them.
        estimate.bytes +=
            taught * sizeof(float) * (observation_size(config) + LABEL_SIZE + 1 + 2 * 6);
    }
    estimate.seconds = flying + serial;
    estimate.parallelism = (Parallelism){.tasks = tasks, .serial_share = serial / estimate.seconds};
    return estimate;
}

// With a stored policy there is no trainer, and the run only evaluates. With a parent, training
// starts from its weights.
static bool create(const RunSetup *setup, Results *results, Arena *arena, void **body,
                   Error *error) {
    const FlockingConfig *config = setup->config;
    FlockingRun *run = ARENA_NEW(arena, FlockingRun);
    if (!arena_check(arena, error))
        return false;
    *run = (FlockingRun){.config = config, .results = results};
    *body = run;
    FlockingNetwork *network = NULL;
    if (flocking_learns(config)) {
        const Policy *stored = setup->policy ? setup->policy : setup->parent;
        if (stored)
            network = flocking_network_load(config, stored, arena, error);
        else
            network = flocking_network_create(config, setup->seed, arena, error);
        if (!network)
            return false;
        results->scalars[SCALAR_NETWORK_PARAMETERS] = weights_count(&network->weights);
        if (!setup->policy)
            run->trainer = trainer_create(setup, network, arena);
    }
    run->evaluation = rollouts_for_evaluation(setup, network, arena);
    run->timed_episode = ARENA_ARRAY(arena, float, trajectory_size(config, (int)config->agents));
    return arena_check(arena, error);
}

static double samples_done(const FlockingRun *run) {
    double agents = (double)run->config->agents;
    double samples = agents * rollouts_control_steps_done(run->evaluation);
    if (!run->trainer)
        return samples + estimate(run->config).training_steps;
    // The teacher of a finished trainer is not saved, so it may not know that it has flown.
    const Rollouts *teacher = run->trainer->teacher;
    if (trainer_is_finished(run->trainer))
        samples += teacher->count * episode_samples(run->config);
    else
        samples += agents * rollouts_control_steps_done(teacher);
    return samples + trainer_samples_learned(run->trainer);
}

static bool advance(void *body, RunProgress *progress, Error *error) {
    FlockingRun *run = body;
    if (run->trainer && !trainer_is_finished(run->trainer)) {
        if (!trainer_advance(run->trainer, run->results, error))
            return false;
    } else if (!rollouts_advance(run->evaluation, error)) {
        return false;
    }
    progress->steps = samples_done(run);
    progress->finished = run->evaluation->done == run->evaluation->count;
    if (!progress->finished)
        return true;
    return flocking_report(run->evaluation, run->timed_episode, run->results, error);
}

// The order of the fields is that of the checkpoints that exist, and may not change.
static void serialize(void *body, Serializer *serializer) {
    FlockingRun *run = body;
    if (run->trainer)
        trainer_serialize(run->trainer, serializer);
    rollouts_serialize(run->evaluation, serializer);
}

static bool current_policy(void *body, Policy *policy, Error *error) {
    const FlockingRun *run = body;
    if (!run->trainer)
        return error_set(error, ERROR_INPUT, "this run trains no network");
    return flocking_network_store(run->trainer->network, policy, error);
}

// The parent's network must have the same layers, and inputs that mean the same.
static bool check_parent(const void *untyped_parent, const void *untyped, Error *error) {
    static const char *const shape[] = {"controller",      "neighbours",  "inputs",
                                        "obstacle_inputs", "activation",  "dnn_layers",
                                        "dnn_width",       "lstm_layers", "lstm_cells"};
    const FlockingConfig *parent = untyped_parent, *config = untyped;
    if (!flocking_learns(config))
        return error_set(error, ERROR_INPUT, "controller '%s' has no network to train on",
                         controllers[config->controller]);
    if (has_obstacles(parent) != has_obstacles(config) ||
        has_predator(parent) != has_predator(config))
        return error_set(error, ERROR_INPUT,
                         "a network for task '%s' has other inputs than one for task '%s'",
                         task_names[parent->task], task_names[config->task]);
    for (const Param *param = params; param < params + COUNT_OF(params); param++)
        for (int i = 0; i < COUNT_OF(shape); i++)
            if (strcmp(param->name, shape[i]) == 0 && !param_equal(param, parent, config))
                return error_set(error, ERROR_INPUT,
                                 "'%s' must stay as it was when the network was trained",
                                 param->name);
    return true;
}

// A teacher of one iteration is quick, and gives a dataset of the real size.
#define FULL_SIZE_TRAINING "mpc_iterations=1\nepochs=10000"

static const StudyBenchmark benchmarks[] = {
    {"dnn-training", "samples", "controller=dnn\n" FULL_SIZE_TRAINING, flocking_measure_training},
    {"lstm-training", "samples", "controller=lstm\n" FULL_SIZE_TRAINING, flocking_measure_training},
    {"dnn-control", "control steps", "controller=dnn", flocking_measure_control},
    {"lstm-control", "control steps", "controller=lstm", flocking_measure_control},
    {"centralised-control", "control steps", "controller=centralised", flocking_measure_control},
    {"distributed-control", "control steps", "controller=distributed", flocking_measure_control},
    {"reynolds-control", "control steps", "controller=reynolds", flocking_measure_control},
};

static const char *const training_scalars[] = {"training_samples", "final_training_loss",
                                               "final_validation_loss", "validation_explained",
                                               NULL};

const Study flocking_study = {
    .name = "flocking",
    .summary = "neural flocking controllers learned from model-predictive control",
    .revision = 1,
    .step_unit = "samples",
    .params = params,
    .param_count = COUNT_OF(params),
    .config_size = sizeof(FlockingConfig),
    .results = FLOCKING_RESULTS,
    .check = check,
    .estimate = estimate,
    .create = create,
    .advance = advance,
    .serialize = serialize,
    .check_training = check_training,
    .advise = advise,
    .training_scalars = training_scalars,
    // No parameter that may differ changes what a network takes in.
    .check_evaluation = study_allows_any_evaluation,
    .check_parent = check_parent,
    .current_policy = current_policy,
    .replay = flocking_replay,
    .views = flocking_views,
    .view_count = COUNT_OF(flocking_views),
    .traces = flocking_traces,
    .trace_count = COUNT_OF(flocking_traces),
    .benchmarks = benchmarks,
    .benchmark_count = COUNT_OF(benchmarks),
};
