// One step of gradient descent on the loss of loss_kernels.c. update_gradient runs the forward
// pass, the loss and the backward pass on each block of the minibatch, and adds up what the blocks
// found. update_apply then clips the gradient and lets Adam step.
#include "rl/update.h"

#include <math.h>

int update_tasks_for(const ThreadPool *thread_pool, double floats) {
    // A task of fewer would take little longer than handing it to another core.
    const double min_floats = 4096;
    return (int)CLAMP(floats / min_floats, 1, thread_pool_active(thread_pool));
}

bool update_create(PpoUpdater *update, ActorCritic *model, const RpoSettings *settings,
                   int max_rows, ThreadPool *thread_pool, Error *error) {
    Arena *arena = model->weights.arena;
    *update =
        (PpoUpdater){.thread_pool = thread_pool,
                     .kernels = SIMD_SELECT(loss_kernels),
                     .batch = {.settings = settings, .model = model, .advantage_scale = 1},
                     .adam = adam_create(&model->weights, 1e-5f),
                     .block_rows = model->encoder ? model->encoder->block_rows : UPDATE_BLOCK_ROWS};
    int blocks = DIVIDE_UP(max_rows, update->block_rows), padded = ROUND_UP(max_rows, LANES);
    update->batch.samples = rollout_buffer_create(max_rows, model->actions.size, arena);
    update->batch.log_prob = ARENA_ARRAY(arena, float, padded);
    for (int axis = 0; axis < model->actions.size; axis++)
        update->batch.perturbation[axis] = ARENA_ARRAY(arena, float, padded);
    update->block_sums = ARENA_ARRAY(arena, LossSums, blocks);
    update->block_gradients = ARENA_ARRAY(arena, float, (size_t)blocks * model->encoder_size);
    return arena_check(arena, error);
}

static float *block_gradients(const PpoUpdater *update, int block) {
    return update->block_gradients + (size_t)block * update->batch.model->encoder_size;
}

static int block_count(const PpoUpdater *update) {
    return DIVIDE_UP(update->batch.rows, update->block_rows);
}

// The forward pass, the loss and the backward pass of one block.
static void pass_block(PpoUpdater *update, int block, Networks networks, int thread_index) {
    ActorCritic *model = update->batch.model;
    int first = block * update->block_rows;
    BatchRows rows = {first, MIN(update->block_rows, update->batch.rows - first),
                      update->dropout_key};
    actor_critic_forward_block(model, rows, networks, thread_index);
    update->kernels->loss_and_gradient(&update->batch, rows.first, rows.count, networks,
                                       &update->block_sums[block]);
    actor_critic_backward_block(model, rows, networks, thread_index,
                                block_gradients(update, block));
}

// A task that takes both networks through one block.
static void pass_coupled(void *context, int block, int thread_index) {
    pass_block(context, block, BOTH_NETWORKS, thread_index);
}

// A task that takes one network through some of the blocks.
static void pass_uncoupled(void *context, int task, int thread_index) {
    PpoUpdater *update = context;
    NetworkShare share = network_share(task, update->tasks);
    ShareRange blocks = share_range(share.share, block_count(update), 1);
    for (int block = blocks.first; block < blocks.first + blocks.count; block++)
        pass_block(update, block, share.networks, thread_index);
    // A task that has all of a network's blocks need not wait for the others.
    if (share.share.count == 1)
        actor_critic_weight_gradients(update->batch.model, update->batch.rows, share);
}

// The inner loop has a constant length, so that the compiler turns it into vector instructions.
static void add_and_clear(float *restrict to, float *restrict from, int count) {
    for (int at = 0; at < count; at += LANES, to += LANES, from += LANES) {
        for (int i = 0; i < LANES; i++) {
            to[i] += from[i];
            from[i] = 0;
        }
    }
}

// A task that finishes the gradient of a range of the weights. For the encoder it adds up the
// blocks' gradients, always in the same order.
static void sum_gradients(void *context, int task, int thread_index) {
    (void)thread_index;
    PpoUpdater *update = context;
    ActorCritic *model = update->batch.model;
    actor_critic_weight_gradients(model, update->batch.rows, network_share(task, update->tasks));
    ShareRange range = share_range((Share){task, update->tasks}, model->encoder_size, LANES);
    for (int block = 0; block < block_count(update); block++)
        add_and_clear(model->weights.gradients + range.first,
                      block_gradients(update, block) + range.first, range.count);
}

static void run_tasks(PpoUpdater *update, int tasks, ThreadTask *task) {
    update->tasks = tasks;
    thread_pool_run(update->thread_pool, tasks, task, update);
}

UpdateLosses update_gradient(PpoUpdater *update) {
    LossBatch *batch = &update->batch;
    const RpoSettings *settings = batch->settings;
    ActorCritic *model = batch->model;
    batch->gaussian = actor_critic_gaussian(model);
    if (settings->normalise_advantage)
        update->kernels->measure_advantages(batch);

    // Pass every block forward and backward, and then sum the gradients of the weights.
    int blocks = block_count(update);
    bool has_weight_gradients = false;
    if (actor_critic_is_coupled(model)) {
        run_tasks(update, blocks, pass_coupled);
    } else {
        int tasks_per_network = CLAMP(thread_pool_active(update->thread_pool) / 2, 1, blocks);
        run_tasks(update, 2 * tasks_per_network, pass_uncoupled);
        has_weight_gradients = tasks_per_network == 1;
    }
    if (!has_weight_gradients) {
        double floats = (double)model->weights.size * blocks;
        run_tasks(update, update_tasks_for(update->thread_pool, floats), sum_gradients);
    }

    // Add up the blocks' losses in their order.
    LossSums sums = {0};
    for (int block = 0; block < blocks; block++)
        for (int term = 0; term < LOSS_TERMS; term++)
            sums.term[term] += update->block_sums[block].term[term];

    // The entropy of a Gaussian is d/2 − log π(μ) = (d/2)·ln 2πe + Σ ln σ. Its derivative by each
    // ln σ is 1, so the entropy bonus adds −ent_coef to the gradient of log_std.
    double entropy = sums.term[LOSS_ENTROPY];
    if (model->actions.choices == 0) {
        entropy = 0.5 * model->actions.size - batch->gaussian.peak_log_prob;
        for (int axis = 0; axis < model->actions.size; axis++)
            model->weights.gradients[model->log_std + axis] +=
                sums.term[LOSS_LOG_STD + axis] - (float)settings->ent_coef;
    }
    UpdateLosses losses = {.policy = sums.term[LOSS_POLICY],
                           .value = sums.term[LOSS_VALUE],
                           .entropy = entropy,
                           .kl = sums.term[LOSS_KL],
                           .clip_fraction = sums.term[LOSS_CLIPPED]};
    losses.total =
        losses.policy - settings->ent_coef * losses.entropy + settings->vf_coef * losses.value;
    return losses;
}

static void step_weights(void *context, int task, int thread_index) {
    (void)thread_index;
    const PpoUpdater *update = context;
    adam_step_share(&update->adam, update->step, (Share){task, update->tasks});
}

// A task that refreshes some of the transposed copies of the weights, after they have changed.
static void repack(void *context, int task, int thread_index) {
    (void)thread_index;
    const PpoUpdater *update = context;
    actor_critic_repack_share(update->batch.model, network_share(task, update->tasks));
}

// Clips the gradient g of all the weights together by its norm, and then takes Adam's step:
//     g ← g · min(1, max_grad_norm / (|g| + 1e-6))
bool update_apply(PpoUpdater *update, double rate, Error *error) {
    double norm = adam_gradient_norm(&update->adam);
    if (!isfinite(norm))
        return error_set(error, ERROR_FAILURE, "the gradient is NaN or infinite");
    double scale = MIN(1, update->batch.settings->max_grad_norm / (norm + 1e-6));
    int tasks = update_tasks_for(update->thread_pool, update->adam.weights->size);
    update->step = adam_begin_step(&update->adam, rate, scale);
    run_tasks(update, tasks, step_weights);
    run_tasks(update, tasks, repack);
    return true;
}
