// Training by robust policy optimisation (RPO). The algorithm is in src/rl. This file presents a
// study's environments to it, and estimates what a training will cost.
#include "studies/training/trainer.h"

#include <math.h>

#include "studies/training/frozen_policy.h"

typedef struct {
    Trainer trainer;
    TrainingTask task;
    TrainingEnvironments environments;
    Rng *streams; // [num_envs]
    Rpo rpo;
} RpoTrainer;

static int64_t rollout_size(const TrainingConfig *config) {
    return config->num_envs * config->num_steps;
}

// The environments' steps in a rollout. The last action of an episode counts in full.
static int64_t steps_per_rollout(const TrainingConfig *config) {
    return rollout_size(config) * training_action_repeat(config);
}

static double action_seconds(const TrainingTask *task) {
    return training_action_repeat(task->config) * task->step_seconds;
}

// Training takes whole rollouts, and at least one.
static int64_t rollouts_in(const TrainingConfig *config, int64_t steps) {
    return MAX(steps / steps_per_rollout(config), 1);
}

// The rate at which an environment's time counts as arithmetic.
static const double flop_per_second = 50e9;

// The threads that share a rollout: see group_count in rl/rollout.c.
static double rollout_threads(const TrainingTask *task, const NetworkCost *network) {
    const TrainingConfig *config = task->config;
    double flop = task->agents * network->flop + flop_per_second * action_seconds(task);
    bool is_shared = config->network_dropout == 0 && rollout_is_worth_sharing(flop);
    return is_shared || network->block_rows > 0 ? (double)config->num_envs : 1;
}

// `playing` and `learning` are the seconds of one action of one environment, on one thread.
static Parallelism parallelism_of(const TrainingTask *task, const NetworkCost *network,
                                  double playing, double learning) {
    const TrainingConfig *config = task->config;
    // For each minibatch, threads wait for each other, pass gradients and weights from cache to
    // cache, and leave the gradient's norm to one of them. The sum was measured for gravity on two
    // threads; its split is an estimate.
    const double waiting_seconds = 45e-6, seconds_per_weight = 1.5e-9;
    double steps = (double)rollout_size(config) / (double)config->num_minibatches;
    double rows = steps * task->agents;
    double tasks = ceil(rows / (network->block_rows > 0 ? network->block_rows : UPDATE_BLOCK_ROWS));
    // Actor and critic can have a thread each, unless they are coupled.
    if (network->block_rows == 0 && config->network_dropout == 0)
        tasks = MAX(tasks, 2);
    if (tasks < 2)
        return (Parallelism){1, 1};
    // Work that only k threads can share is as slow, with a thread for each task, as work of which
    // (1/k − 1/tasks) / (1 − 1/tasks) is serial.
    double unshared = (tasks / MIN(rollout_threads(task, network), tasks) - 1) / (tasks - 1);
    double overhead = (waiting_seconds + seconds_per_weight * network->weights) *
                      (double)config->update_epochs / steps;
    double serial = (unshared * playing + overhead) / (playing + learning);
    return (Parallelism){(int)tasks, MIN(serial, 1)};
}

// A step costs a step of the environment and a forward pass in the rollout, and then a forward and
// a backward pass in each epoch.
TrainingBudget rpo_trainer_budget(const TrainingTask *task) {
    const TrainingConfig *config = task->config;
    NetworkCost network = network_cost(&task->agent);
    double size = (double)rollout_size(config), agents = task->agents;
    double iterations = (double)rollouts_in(config, config->total_timesteps);
    // Fitted like the rates in agent.c: a step's time in a rollout and in an epoch, in passes
    // of the network, and that of each number of an observation.
    const double rollout_passes = 1.5, epoch_passes = 3.2, observed_seconds = 3e-9;
    double playing =
        action_seconds(task) + agents * (rollout_passes * network.seconds +
                                         observed_seconds * task->agent.observation_size);
    double learning = agents * network.seconds * epoch_passes * (double)config->update_epochs;

    // Memory goes to the rollout, to the activations of a minibatch, and to copies of the weights.
    double inputs = task->agent.observation_size + LANES;
    double batch = MAX(size / (double)config->num_minibatches, (double)config->num_envs) * agents;
    double floats = (size + 6 * (double)config->num_envs) * agents * inputs +
                    batch * (inputs + network.activations) + 8 * network.weights + network.scratch;
    return (TrainingBudget){.steps = iterations * (double)steps_per_rollout(config),
                            .iterations = iterations,
                            .seconds = iterations * size * (playing + learning),
                            .parallelism = parallelism_of(task, &network, playing, learning),
                            .bytes = 4 * floats + size * sizeof(EpisodeSums) +
                                     (double)config->num_envs * task->environment_bytes};
}

// This and the next two functions are the Environment. Each environment has its own random stream,
// so threads can step them side by side.
static void reset_env(void *context, int env) {
    RpoTrainer *self = context;
    self->environments.reset(self->environments.context, env, &self->streams[env]);
}

static void observe(void *context, int env, int agent, float *observation) {
    const TrainingEnvironments *environments = &((RpoTrainer *)context)->environments;
    environments->observe(environments->context, env, agent, observation);
}

static StepOutcome step_env(void *context, int env, const float *actions) {
    const TrainingEnvironments *environments = &((RpoTrainer *)context)->environments;
    return environments->step(environments->context, env, actions);
}

// Copies the learner's progress into the fields that the training loop reads.
static void update_progress(RpoTrainer *self) {
    double size = (double)steps_per_rollout(self->task.config);
    self->trainer.steps = size * (double)self->rpo.rollouts_done;
    self->trainer.progress = size * rpo_progress(&self->rpo);
    self->trainer.is_collecting = rpo_is_collecting(&self->rpo);
    self->trainer.collected = self->rpo.rollout.finished;
    self->trainer.report = self->rpo.report;
}

static bool advance(Trainer *trainer, Error *error) {
    RpoTrainer *self = (RpoTrainer *)trainer;
    bool ok = rpo_advance(&self->rpo, error);
    update_progress(self);
    return ok;
}

static bool store(Trainer *trainer, Policy *policy, Error *error) {
    const RpoTrainer *self = (RpoTrainer *)trainer;
    return frozen_policy_store(&self->task.agent, &self->rpo, policy, error);
}

static void serialize(Trainer *trainer, Serializer *serializer) {
    RpoTrainer *self = (RpoTrainer *)trainer;
    SERIALIZE_ARRAY(serializer, "streams", self->streams, self->task.config->num_envs);
    self->environments.serialize(self->environments.context, serializer);
    rpo_serialize(&self->rpo, serializer);
    update_progress(self);
}

static RpoSettings settings_of(const TrainingTask *task) {
    const TrainingConfig *config = task->config;
    int64_t horizon = training_anneal_steps(config);
    return (RpoSettings){.rollout_steps = (int)config->num_steps,
                         .action_repeat = training_action_repeat(config),
                         .minibatches = (int)config->num_minibatches,
                         .epochs = (int)config->update_epochs,
                         .learning_rate = config->learning_rate,
                         .anneal_rollouts = config->anneal_lr ? rollouts_in(config, horizon) : 0,
                         .gamma = config->gamma,
                         .gae_lambda = config->gae_lambda,
                         .rpo_alpha = config->rpo_alpha,
                         .clip_coef = config->clip_coef,
                         .ent_coef = config->ent_coef,
                         .vf_coef = config->vf_coef,
                         .max_grad_norm = config->max_grad_norm,
                         .target_kl = config->target_kl,
                         .normalise_advantage = config->norm_adv,
                         .clip_value_loss = config->clip_vloss,
                         .bootstrap_truncation = config->bootstrap_truncation,
                         .share_normalisers = config->share_normalisers,
                         .raw_observations = agent_takes_raw_observations(&task->agent),
                         .observation_clip = config->observation_clip,
                         .reward_clip = config->reward_clip};
}

Trainer *rpo_trainer_create(const TrainingTask *task, const TrainingEnvironments *environments,
                            const RunSetup *setup, Arena *arena, Error *error) {
    int num_envs = training_environment_count(task);
    RpoTrainer *self = ARENA_NEW(arena, RpoTrainer);
    Rng *streams = ARENA_ARRAY(arena, Rng, num_envs);
    if (!arena_check(arena, error))
        return NULL;
    *self = (RpoTrainer){.trainer = {.advance = advance, .store = store, .serialize = serialize},
                         .task = *task,
                         .environments = *environments,
                         .streams = streams};
    for (int env = 0; env < num_envs; env++)
        streams[env] = rng_stream(setup->seed, "training world", (uint64_t)env);
    Environment environment = {.num_envs = num_envs,
                               .agents = task->agents,
                               .observation_size = task->agent.observation_size,
                               .step_flop = flop_per_second * action_seconds(task),
                               .longest_step_flop = flop_per_second * task->longest_step_seconds *
                                                    training_action_repeat(task->config),
                               .context = self,
                               .reset = reset_env,
                               .observe = observe,
                               .step = step_env};
    RpoSettings settings = settings_of(task);
    ActorCriticSpec spec;
    if (!agent_networks(&task->agent, &spec, arena, error) ||
        !rpo_create(&self->rpo, &settings, &spec, &environment, setup->seed, setup->thread_pool,
                    arena, error))
        return NULL;
    if (setup->parent && !frozen_policy_thaw(&task->agent, setup->parent, &self->rpo, error))
        return NULL;
    self->trainer.flop_per_step = rpo_flop_per_step(&self->rpo) / settings.action_repeat;
    update_progress(self);
    return &self->trainer;
}
