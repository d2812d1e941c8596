#include "rl/update.h"

#include <math.h>

// For a network without an encoder.
enum { BLOCK_ROWS = 96 };

bool update_create(Update *update, Agent *agent, const RpoSettings *settings, int most_rows,
                   Team *team, Error *error) {
    Arena *arena = agent->weights.arena;
    *update = (Update){.team = team,
                       .kernels = SIMD_SELECT(loss_kernels),
                       .batch = {.settings = settings, .agent = agent, .advantage_scale = 1},
                       .adam = adam_create(&agent->weights, 1e-5f),
                       .block_rows = agent->encoder ? agent->encoder->block_rows : BLOCK_ROWS};
    int blocks = DIVIDE_UP(most_rows, update->block_rows), padded = ROUND_UP(most_rows, LANES);
    update->batch.samples = samples_create(most_rows, arena);
    update->batch.log_prob = ARENA_ARRAY(arena, float, padded);
    for (int axis = 0; axis < ACTION_SIZE; axis++)
        update->batch.perturbation[axis] = ARENA_ARRAY(arena, float, padded);
    update->block_sums = ARENA_ARRAY(arena, LossSums, blocks);
    update->block_gradients = ARENA_ARRAY(arena, float, (size_t)blocks * agent->encoder_size);
    return arena_check(arena, error);
}

static float *block_gradients(const Update *update, int block) {
    return update->block_gradients + (size_t)block * update->batch.agent->encoder_size;
}

static void pass_block(void *context, int block, int member) {
    Update *update = context;
    int first = block * update->block_rows;
    AgentRows rows = {first, MIN(update->block_rows, update->batch.rows - first),
                      update->dropout_key};
    agent_forward_block(update->batch.agent, rows, member);
    update->block_sums[block] = update->kernels->block(&update->batch, rows.first, rows.count);
    agent_backward_block(update->batch.agent, rows, member, block_gradients(update, block));
}

static LossSums sum_blocks(Update *update, int blocks) {
    Agent *agent = update->batch.agent;
    LossSums sums = {0};
    for (int block = 0; block < blocks; block++) {
        for (int term = 0; term < LOSS_TERMS; term++)
            sums.term[term] += update->block_sums[block].term[term];
        float *gradients = block_gradients(update, block);
        for (int i = 0; i < agent->encoder_size; i++) {
            agent->weights.gradients[i] += gradients[i];
            gradients[i] = 0;
        }
    }
    return sums;
}

UpdateLosses update_gradient(Update *update) {
    LossBatch *batch = &update->batch;
    const RpoSettings *settings = batch->settings;
    Agent *agent = batch->agent;
    batch->spread = agent_spread(agent);
    if (settings->normalise_advantage)
        update->kernels->measure_advantages(batch);
    int blocks = DIVIDE_UP(batch->rows, update->block_rows);
    team_run(update->team, blocks, pass_block, update);
    agent_weight_gradients(agent, update->team, batch->rows);
    LossSums sums = sum_blocks(update, blocks);
    for (int axis = 0; axis < ACTION_SIZE; axis++)
        agent->weights.gradients[agent->log_std + axis] +=
            sums.term[LOSS_LOG_STD_X + axis] - (float)settings->ent_coef;
    UpdateLosses losses = {.policy = sums.term[LOSS_POLICY],
                           .value = sums.term[LOSS_VALUE],
                           .entropy = 0.5 * ACTION_SIZE - batch->spread.peak_log_prob,
                           .kl = sums.term[LOSS_KL],
                           .clip_fraction = sums.term[LOSS_CLIPPED]};
    losses.total =
        losses.policy - settings->ent_coef * losses.entropy + settings->vf_coef * losses.value;
    return losses;
}

bool update_apply(Update *update, double rate, Error *error) {
    double norm = adam_gradient_norm(&update->adam);
    if (!isfinite(norm))
        return error_set(error, ERROR_FAILURE, "the gradient is NaN or infinite");
    adam_step(&update->adam, rate, MIN(1, update->batch.settings->max_grad_norm / (norm + 1e-6)));
    agent_refresh(update->batch.agent);
    return true;
}
