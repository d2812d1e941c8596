// One gradient step of each architecture against the authors' program.
#include "reference/reference.h"

#include "nn/transformer.h"
#include "rl/rollout.h"
#include "rl/update.h"

enum { ACTION_SIZE = 2 };

static const RpoSettings settings = {.gamma = 0.99,
                                     .gae_lambda = 0.95,
                                     .clip_coef = 0.2,
                                     .vf_coef = 0.5,
                                     .max_grad_norm = 0.5,
                                     .normalise_advantage = true,
                                     .clip_value_loss = true};

static float *read_tensor(hid_t group, const char *folder, const Tensor *tensor, Arena *arena) {
    int count = 0;
    float *values =
        reference_read(group, arena_printf(arena, "%s/%s", folder, tensor->name), &count, arena);
    assert_int_equal(count, tensor->rows * tensor->columns);
    return values;
}

// The group's tensors of one kind, laid out like the weights.
static float *read_flat(hid_t group, const char *folder, const Weights *weights, Arena *arena) {
    float *flat = ARENA_ARRAY(arena, float, weights->size);
    H5G_info_t info;
    assert_that(flat && H5Gget_info_by_name(group, folder, &info, H5P_DEFAULT) >= 0);
    for (const Tensor *tensor = weights->first; tensor; tensor = tensor->next, info.nlinks--)
        tensor_write(tensor, flat, read_tensor(group, folder, tensor, arena));
    assert_int_equal(info.nlinks, 0);
    return flat;
}

static void fill_column(float *column, hid_t group, const char *name, int offset, int stride,
                        Arena *arena) {
    int count = 0;
    const float *values = reference_read(group, name, &count, arena);
    for (int row = 0; row < count / stride; row++)
        column[row] = values[row * stride + offset];
}

static void assert_column(const float *column, hid_t group, const char *name, int offset,
                          int stride, Arena *arena) {
    int count = 0;
    const float *values = reference_read(group, name, &count, arena);
    for (int row = 0; row < count / stride; row++)
        assert_near(column[row], values[row * stride + offset], 1e-4);
}

static void fill_batch(LossBatch *batch, hid_t group, int observation_size, Arena *arena) {
    float **field = batch->samples.field;
    const float *observations = reference_read(group, "observation", NULL, arena);
    for (int row = 0; row < batch->rows; row++)
        memcpy(actor_critic_observation(batch->model, row), observations + row * observation_size,
               observation_size * sizeof(float));
    for (int axis = 0; axis < ACTION_SIZE; axis++) {
        fill_column(batch->samples.action[axis], group, "action", axis, ACTION_SIZE, arena);
        fill_column(batch->perturbation[axis], group, "perturbation", axis, ACTION_SIZE, arena);
    }
    fill_column(field[SAMPLE_LOG_PROB], group, "old_log_prob", 0, 1, arena);
    fill_column(field[SAMPLE_VALUE], group, "old_value", 0, 1, arena);
    fill_column(field[SAMPLE_REWARD], group, "reward", 0, 1, arena);
    fill_column(field[SAMPLE_DONE], group, "done", 0, 1, arena);
    int envs = 0;
    const float *last_values = reference_read(group, "next_value", &envs, arena);
    rollout_estimate_advantages(&batch->samples, batch->rows / envs, envs, last_values, &settings);
}

static void check_outputs(const LossBatch *batch, UpdateLosses losses, hid_t group, Arena *arena) {
    const ActorCritic *model = batch->model;
    assert_column(batch->samples.field[SAMPLE_ADVANTAGE], group, "advantage", 0, 1, arena);
    assert_column(model->actor.output, group, "mean", 0, ACTION_SIZE, arena);
    assert_column(model->actor.output + model->actor.stride, group, "mean", 1, ACTION_SIZE, arena);
    assert_column(model->critic.output, group, "value", 0, 1, arena);
    assert_column(batch->log_prob, group, "log_prob", 0, 1, arena);
    assert_near(losses.policy, *reference_read(group, "policy_loss", NULL, arena), 1e-4);
    assert_near(losses.value, *reference_read(group, "value_loss", NULL, arena), 1e-4);
    assert_near(losses.total, *reference_read(group, "loss", NULL, arena), 1e-4);
}

static void check_step(PpoUpdater *update, hid_t group, Arena *arena) {
    Error error;
    const Weights *weights = &update->batch.model->weights;
    const float *gradients = read_flat(group, "gradient", weights, arena);
    double norm = *reference_read(group, "gradient_norm", NULL, arena), squares = 0;
    for (int i = 0; i < weights->size; i++)
        squares += pow(weights->gradients[i] - gradients[i], 2);
    assert_near(sqrt(squares), 0, 1e-3 * norm);
    assert_near(adam_gradient_norm(&update->adam), norm, 1e-4);
    assert_ok(update_apply(update, 5e-4, &error));
    const float *updated = read_flat(group, "updated", weights, arena);
    for (int i = 0; i < weights->size; i++)
        assert_near(weights->values[i], updated[i], 2e-5);
}

static void check_architecture(hid_t group, const char *name, Arena *arena) {
    Error error;
    ActorCritic model;
    PpoUpdater update;
    int rows = 0, values = 0;
    reference_read(group, "reward", &rows, arena);
    reference_read(group, "observation", &values, arena);
    ActorCriticSpec spec = {.observation_size = values / rows,
                            .actions.size = ACTION_SIZE,
                            .hidden = 64,
                            .hidden_layers = 2};
    TransformerSpec transformer = {.tokens = spec.observation_size / 6,
                                   .token_size = 6,
                                   .d_model = 6,
                                   .num_heads = 3,
                                   .num_blocks = 2,
                                   .dim_feedforward = 96};
    if (strcmp(name, "transformer") == 0) {
        spec.make_encoder = transformer_create;
        spec.encoder_spec = &transformer;
    }
    assert_ok(actor_critic_create(&model, &spec, rows, 1, arena, &error));
    assert_ok(update_create(&update, &model, &settings, rows, NULL, &error));
    memcpy(model.weights.values, read_flat(group, "weights", &model.weights, arena),
           model.weights.size * sizeof(float));
    actor_critic_repack(&model);
    update.batch.rows = rows;
    fill_batch(&update.batch, group, spec.observation_size, arena);
    check_outputs(&update.batch, update_gradient(&update), group, arena);
    check_step(&update, group, arena);
}

TEST(a_gradient_step_matches_the_authors_program) {
    reference_check_groups("updates.h5", check_architecture);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_gradient_step_matches_the_authors_program),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
