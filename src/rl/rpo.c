// The training loop of robust policy optimisation (Rahman and Xue, 2022). It repeats these steps:
//     1. Collect a rollout and estimate its advantages (rollout.c).
//     2. For each epoch, shuffle the samples and cut them into minibatches.
//     3. For each minibatch, perturb the actor's means and take one gradient step (update.c).
// The loop is kept as state rather than as nested `for`s. Each call of rpo_advance does a short
// slice of it, and the run can be saved or stopped between any two slices.
#include "rl/rpo.h"

// A slice does about this much arithmetic, and no more than these many steps or minibatches.
static const double slice_flop = 1e9;
enum { SLICE_STEPS = 512, SLICE_MINIBATCHES = 64 };

bool rpo_create(Rpo *rpo, const RpoSettings *settings, const ActorCriticSpec *spec,
                const Environment *environment, uint64_t seed, ThreadPool *thread_pool,
                Arena *arena, Error *error) {
    *rpo = (Rpo){.settings = *settings,
                 .shuffles = rng_stream(seed, "shuffles", 0),
                 .dropout = rng_stream(seed, "update dropout", 0)};
    Rng perturbations = rng_stream(seed, "perturbations", 0);
    lane_rng_seed(&rpo->perturbations, &perturbations);
    int slots = environment->num_envs * environment->agents, rows = slots * settings->rollout_steps;
    int max_rows = DIVIDE_UP(rows, settings->minibatches);
    rpo->order = ARENA_ARRAY(arena, int32_t, rows);
    if (!actor_critic_create(&rpo->model, spec, MAX(max_rows, slots), thread_pool_size(thread_pool),
                             arena, error))
        return false;
    if (!weights_initialise(&rpo->model.weights, seed, error))
        return false;
    actor_critic_repack(&rpo->model);
    if (!update_create(&rpo->update, &rpo->model, &rpo->settings, max_rows, thread_pool, error))
        return false;
    return rollout_create(&rpo->rollout, environment, &rpo->settings, &rpo->model, thread_pool,
                          seed, error);
}

bool rpo_is_collecting(const Rpo *rpo) {
    return rpo->rollout.step < rpo->settings.rollout_steps;
}

typedef struct {
    Rpo *rpo;
    const int32_t *index; // of the minibatch's rows in the rollout
    int tasks;
} GatherJob;

static void gather(const float *from, const int32_t *index, int count, float *to) {
    for (int row = 0; row < count; row++)
        to[row] = from[index[row]];
}

static void gather_share(void *context, int task, int thread_index) {
    (void)thread_index;
    const GatherJob *job = context;
    Rpo *rpo = job->rpo;
    LossBatch *batch = &rpo->update.batch;
    ShareRange rows = share_range((Share){task, job->tasks}, batch->rows, LANES);
    const int32_t *index = job->index + rows.first;
    SIMD_SELECT(matrix_kernels)
        ->gather_rows(rpo->rollout.observations, index, rows.count, rpo->model.observation_stride,
                      actor_critic_observation(&rpo->model, rows.first));
    const RolloutBuffer *all = &rpo->rollout.samples;
    for (int axis = 0; axis < rpo->model.actions.size; axis++)
        gather(all->action[axis], index, rows.count, batch->samples.action[axis] + rows.first);
    for (int field = 0; field < SAMPLE_LOSS_FIELDS; field++)
        gather(all->field[field], index, rows.count, batch->samples.field[field] + rows.first);
}

// Copies a minibatch's observations and samples out of the rollout, in the order of the shuffle.
static void gather_minibatch(Rpo *rpo, int minibatch) {
    int64_t rows = rpo->rollout.rows, parts = rpo->settings.minibatches;
    int first = (int)(rows * minibatch / parts);
    PpoUpdater *update = &rpo->update;
    update->batch.rows = (int)(rows * (minibatch + 1) / parts) - first;
    double floats = (double)update->batch.rows * rpo->model.observation_stride;
    GatherJob job = {rpo, rpo->order + first, update_tasks_for(update->thread_pool, floats)};
    thread_pool_run(update->thread_pool, job.tasks, gather_share, &job);
}

// The rate falls linearly, to zero after anneal_rollouts rollouts.
static double learning_rate(const Rpo *rpo) {
    const RpoSettings *settings = &rpo->settings;
    if (settings->anneal_rollouts == 0)
        return settings->learning_rate;
    double left = 1 - (double)rpo->rollouts_done / (double)settings->anneal_rollouts;
    return settings->learning_rate * MAX(left, 0);
}

// Reports the rollout's episodes and mean losses, and starts the next rollout.
static void finish_rollout(Rpo *rpo) {
    rpo->report = (RpoReport){.episodes = rpo->rollout.finished,
                              .explained_variance = rollout_explained_variance(&rpo->rollout)};
    update_losses_add(&rpo->report.losses, &rpo->loss_sums, 1.0 / rpo->minibatches_done);
    rpo->loss_sums = (UpdateLosses){0};
    rpo->minibatches_done = 0;
    rpo->rollouts_done++;
    rollout_restart(&rpo->rollout);
}

static bool learn_minibatch(Rpo *rpo, Error *error) {
    const RpoSettings *settings = &rpo->settings;
    int minibatch = rpo->minibatches_done % settings->minibatches;
    if (minibatch == 0)
        rng_permutation(&rpo->shuffles, rpo->order, rpo->rollout.rows);
    gather_minibatch(rpo, minibatch);
    if (rpo->model.actions.choices == 0)
        rpo->update.kernels->draw_perturbations(&rpo->update.batch, &rpo->perturbations);
    rpo->update.dropout_key = actor_critic_dropout_key(&rpo->model, &rpo->dropout);
    UpdateLosses losses = update_gradient(&rpo->update);
    if (!update_apply(&rpo->update, learning_rate(rpo), error))
        return false;
    update_losses_add(&rpo->loss_sums, &losses, 1);
    rpo->minibatches_done++;

    // The epochs end early if an epoch's last minibatch shows that the policy has moved too far. A
    // target of NaN is never exceeded.
    bool exceeds_target_kl =
        minibatch == settings->minibatches - 1 && losses.kl > settings->target_kl;
    if (exceeds_target_kl || rpo->minibatches_done == settings->minibatches * settings->epochs)
        finish_rollout(rpo);
    return true;
}

// How many steps or minibatches of this cost make one slice.
static int units_per_slice(double flop_each, int max_count) {
    return (int)CLAMP(slice_flop / flop_each, 1, max_count);
}

bool rpo_advance(Rpo *rpo, Error *error) {
    const Rollout *rollout = &rpo->rollout;
    if (rpo_is_collecting(rpo)) {
        double flop = rollout->slots * (rpo->model.flop + rollout->environment.longest_step_flop);
        return rollout_collect(&rpo->rollout, units_per_slice(flop, SLICE_STEPS), error);
    }
    // A forward and a backward pass together cost about three forward passes.
    double flop = 3 * rpo->model.flop * rollout->rows / rpo->settings.minibatches;
    for (int i = units_per_slice(flop, SLICE_MINIBATCHES); i > 0 && !rpo_is_collecting(rpo); i--)
        if (!learn_minibatch(rpo, error))
            return false;
    return true;
}

// Counts in forward passes over the samples: one for the rollout, and three for each epoch.
double rpo_progress(const Rpo *rpo) {
    const RpoSettings *settings = &rpo->settings;
    double passes = (double)rpo->rollout.step / settings->rollout_steps +
                    3.0 * rpo->minibatches_done / settings->minibatches;
    return (double)rpo->rollouts_done + passes / (1 + 3.0 * settings->epochs);
}

double rpo_flop_per_step(const Rpo *rpo) {
    const ActorCritic *model = &rpo->model;
    // A backward pass is two products for each forward one, but no gradient goes to the input.
    const Dense *first = &model->actor.layers[0].dense;
    double skipped = model->encoder ? 0 : 2 * 2.0 * first->inputs * first->outputs;
    return rpo->rollout.environment.agents *
           (model->flop + rpo->settings.epochs * (3 * model->flop - skipped));
}

static bool order_is_in_range(const Rpo *rpo) {
    for (int i = 0; i < rpo->rollout.rows; i++)
        if (rpo->order[i] < 0 || rpo->order[i] >= rpo->rollout.rows)
            return false;
    return true;
}

void rpo_serialize(Rpo *rpo, Serializer *serializer) {
    SERIALIZE_VALUE(serializer, "rpo.rollouts_done", rpo->rollouts_done);
    SERIALIZE_VALUE(serializer, "rpo.minibatches_done", rpo->minibatches_done);
    SERIALIZE_ARRAY(serializer, "rpo.order", rpo->order, rpo->rollout.rows);
    SERIALIZE_VALUE(serializer, "rpo.shuffles", rpo->shuffles);
    SERIALIZE_VALUE(serializer, "rpo.dropout", rpo->dropout);
    SERIALIZE_VALUE(serializer, "rpo.perturbations", rpo->perturbations);
    SERIALIZE_VALUE(serializer, "rpo.loss_sums", rpo->loss_sums);
    adam_serialize(&rpo->update.adam, serializer);
    rollout_serialize(&rpo->rollout, serializer);
    // Restored counters and indices are checked, because arrays are indexed by them.
    int minibatches = rpo->settings.minibatches * rpo->settings.epochs;
    serializer_require(serializer,
                       rpo->rollouts_done >= 0 && rpo->minibatches_done >= 0 &&
                           rpo->minibatches_done < minibatches && order_is_in_range(rpo),
                       "rpo");
    actor_critic_repack(&rpo->model);
}
