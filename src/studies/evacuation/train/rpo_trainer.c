// Training by robust policy optimisation (RPO). The algorithm is in src/rl. This file presents the
// simulator to it as an environment, and estimates what a training will cost.
#include "studies/evacuation/train/trainer.h"

#include "studies/evacuation/leaders/cost_model.h"
#include "studies/evacuation/leaders/learned.h"
#include "studies/evacuation/observe/observation.h"
#include "studies/policy_weights.h"

typedef struct {
    Trainer trainer;
    const EvacuationConfig *config;
    Simulator *simulators; // [num_envs]
    Rng *streams;          // [num_envs]
    LeaderPaths *paths;    // [num_envs]
    Rpo rpo;
} RpoTrainer;

static int64_t rollout_size(const EvacuationConfig *config) {
    return config->num_envs * config->num_steps;
}

// Training takes whole rollouts, and at least one.
static int64_t rollouts_in(const EvacuationConfig *config, int64_t steps) {
    return MAX(steps / rollout_size(config), 1);
}

// The rate at which a simulator's time counts as arithmetic.
static const double flop_per_second = 50e9;

// The threads that share a rollout: see group_count in rl/rollout.c.
static double rollout_threads(const EvacuationConfig *config, const NetworkCost *network) {
    double flop =
        (double)config->leaders * network->flop + flop_per_second * simulator_step_seconds(config);
    bool is_shared = config->network_dropout == 0 && rollout_is_worth_sharing(flop);
    return is_shared || network->block_rows > 0 ? (double)config->num_envs : 1;
}

// `playing` and `learning` are the seconds of one step of one environment, on one thread.
static Parallelism parallelism_of(const EvacuationConfig *config, const NetworkCost *network,
                                  double playing, double learning) {
    // For each minibatch, threads wait for each other, pass gradients and weights from cache to
    // cache, and leave the gradient's norm to one of them. The sum was measured for gravity on two
    // threads; its split is an estimate.
    const double waiting_seconds = 45e-6, seconds_per_weight = 1.5e-9;
    double steps = (double)rollout_size(config) / (double)config->num_minibatches;
    double rows = steps * (double)config->leaders;
    double tasks = ceil(rows / (network->block_rows > 0 ? network->block_rows : UPDATE_BLOCK_ROWS));
    // Actor and critic can have a thread each, unless they are coupled.
    if (network->block_rows == 0 && config->network_dropout == 0)
        tasks = MAX(tasks, 2);
    if (tasks < 2)
        return (Parallelism){1, 1};
    // Work that only k threads can share is as slow, with a thread for each task, as work of which
    // (1/k − 1/tasks) / (1 − 1/tasks) is serial.
    double unshared = (tasks / MIN(rollout_threads(config, network), tasks) - 1) / (tasks - 1);
    double overhead = (waiting_seconds + seconds_per_weight * network->weights) *
                      (double)config->update_epochs / steps;
    double serial = (unshared * playing + overhead) / (playing + learning);
    return (Parallelism){(int)tasks, MIN(serial, 1)};
}

// A step costs a step of the simulator and a forward pass in the rollout, and then a forward and a
// backward pass in each epoch.
TrainingBudget rpo_trainer_budget(const EvacuationConfig *config) {
    NetworkCost network = network_cost(config);
    double size = (double)rollout_size(config), leaders = (double)config->leaders;
    double iterations = (double)rollouts_in(config, config->total_timesteps);
    // Fitted like the rates in agent_spec.c: a step's time in a rollout and in an epoch, in passes
    // of the network, and that of each number of an observation.
    const double rollout_passes = 1.5, epoch_passes = 3.2, observed_seconds = 3e-9;
    double playing = simulator_step_seconds(config) +
                     leaders * (rollout_passes * network.seconds +
                                observed_seconds * leader_observation_size(config));
    double learning = leaders * network.seconds * epoch_passes * (double)config->update_epochs;

    // Memory goes to the rollout, to the activations of a minibatch, and to copies of the weights.
    double inputs = leader_observation_size(config) + LANES;
    double batch = MAX(size / (double)config->num_minibatches, (double)config->num_envs) * leaders;
    double floats = (size + 6 * (double)config->num_envs) * leaders * inputs +
                    batch * (inputs + network.activations) + 8 * network.weights + network.scratch;
    return (TrainingBudget){.steps = iterations * size,
                            .iterations = iterations,
                            .seconds = iterations * size * (playing + learning),
                            .parallelism = parallelism_of(config, &network, playing, learning),
                            .bytes = 4 * floats + size * sizeof(EpisodeSums) +
                                     (double)config->num_envs * simulator_bytes(config)};
}

// This and the next two functions are the Environment. Each environment has its own simulator and
// random stream, so threads can step them side by side.
static void reset_env(void *context, int env) {
    RpoTrainer *self = context;
    Rng *rng = &self->streams[env];
    int pedestrians = training_draw_crowd_size(self->config, rng);
    simulator_reset(&self->simulators[env], pedestrians, (int)self->config->max_steps, rng);
}

// The learner asks for an environment's leaders in order, so the paths are found at the first.
static void observe(void *context, int env, int leader, float *observation) {
    RpoTrainer *self = context;
    if (leader == 0)
        leader_paths_update(&self->paths[env], &self->simulators[env]);
    leader_observe(&self->simulators[env], &self->paths[env], leader, observation);
}

static StepOutcome step_env(void *context, int env, const float *actions) {
    return simulator_step(&((RpoTrainer *)context)->simulators[env], actions);
}

// Copies the learner's progress into the fields that the training loop reads.
static void update_progress(RpoTrainer *self) {
    double size = (double)rollout_size(self->config);
    self->trainer.steps = size * (double)self->rpo.rollouts_done;
    self->trainer.progress = size * rpo_progress(&self->rpo);
    self->trainer.is_collecting = rpo_is_collecting(&self->rpo);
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
    const Rollout *rollout = &self->rpo.rollout;
    return frozen_policy_store(self->config, &self->rpo.model, rollout->normalisers, rollout->slots,
                               policy, error);
}

// The paths are not saved, since each observation finds them anew.
static void serialize(Trainer *trainer, Serializer *serializer) {
    RpoTrainer *self = (RpoTrainer *)trainer;
    SERIALIZE_ARRAY(serializer, "streams", self->streams, self->config->num_envs);
    for (int env = 0; env < self->config->num_envs; env++)
        simulator_serialize(&self->simulators[env], serializer);
    rpo_serialize(&self->rpo, serializer);
    update_progress(self);
}

static RpoSettings settings_of(const EvacuationConfig *config) {
    int64_t horizon = training_anneal_steps(config);
    return (RpoSettings){.rollout_steps = (int)config->num_steps,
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
                         .observation_clip = config->observation_clip,
                         .reward_clip = config->reward_clip};
}

// Results depend on the name of the stream.
static bool create_envs(RpoTrainer *self, const Room *room, uint64_t seed, Arena *arena,
                        Error *error) {
    self->simulators = ARENA_ARRAY(arena, Simulator, self->config->num_envs);
    self->streams = ARENA_ARRAY(arena, Rng, self->config->num_envs);
    self->paths = ARENA_ARRAY(arena, LeaderPaths, self->config->num_envs);
    if (!arena_check(arena, error))
        return false;
    for (int env = 0; env < self->config->num_envs; env++) {
        self->streams[env] = rng_stream(seed, "training world", (uint64_t)env);
        self->paths[env] = leader_paths_create(room, arena);
        if (!simulator_create(&self->simulators[env], room, arena, error))
            return false;
    }
    return true;
}

// Takes over the weights and the normaliser of a stored policy. A policy holds neither Adam's
// moments nor the scale of the rewards, so those are estimated anew.
static bool inherit(RpoTrainer *self, const Policy *parent, Error *error) {
    Arena arena = {0};
    FrozenPolicy frozen;
    bool ok = frozen_policy_create(&frozen, self->config, &arena, error) &&
              frozen_policy_load(&frozen, parent, error) &&
              policy_load_weights(parent, &self->rpo.model.weights, error);
    if (ok) {
        actor_critic_repack(&self->rpo.model);
        rollout_inherit_normalisers(&self->rpo.rollout, frozen.mean, frozen.deviation);
    }
    arena_free(&arena);
    return ok;
}

Trainer *rpo_trainer_create(const Room *room, const RunSetup *setup, Arena *arena, Error *error) {
    const EvacuationConfig *config = room->config;
    RpoTrainer *self = ARENA_NEW(arena, RpoTrainer);
    if (!arena_check(arena, error))
        return NULL;
    self->trainer = (Trainer){.advance = advance, .store = store, .serialize = serialize};
    self->config = config;
    Environment environment = {.num_envs = (int)config->num_envs,
                               .agents = (int)config->leaders,
                               .observation_size = leader_observation_size(config),
                               .step_flop = flop_per_second * simulator_step_seconds(config),
                               .longest_step_flop =
                                   flop_per_second * cost_longest_step_seconds(config),
                               .context = self,
                               .reset = reset_env,
                               .observe = observe,
                               .step = step_env};
    RpoSettings settings = settings_of(config);
    ActorCriticSpec spec;
    if (!create_envs(self, room, setup->seed, arena, error) ||
        !agent_spec_create(config, &spec, arena, error) ||
        !rpo_create(&self->rpo, &settings, &spec, &environment, setup->seed, setup->thread_pool,
                    arena, error))
        return NULL;
    if (setup->parent && !inherit(self, setup->parent, error))
        return NULL;
    self->trainer.flop_per_step = rpo_flop_per_step(&self->rpo);
    update_progress(self);
    return &self->trainer;
}
