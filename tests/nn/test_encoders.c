#include "nn/plain_encoders.h"

#include "base/rng.h"
#include "support/simd_tests.h"

typedef struct {
    Arena arena;
    Weights weights;
    Encoder *encoder;
    const void *spec;
    PlainEncoder *plain;
    EncoderRows rows;
    float *output, *output_gradient; // [rows][stride]
    int stride;
} Model;

// The paper's shape; then each option, with sizes that leave every kind of partial tile.
static const TransformerSpec transformers[] = {
    {5, 6, 6, 3, 2, 96, false, 0.1f, ATTENTION_GROUPS, POOLING_FLATTEN},
    {7, 6, 6, 3, 2, 15, true, 0.3f, ATTENTION_SPLIT, POOLING_FLATTEN},
    {6, 6, 6, 2, 1, 8, false, 0.2f, ATTENTION_HEADS, POOLING_MEAN},
    {4, 3, 7, 2, 3, 5, true, 0.2f, ATTENTION_HEADS, POOLING_FLATTEN},
    {19, 6, 4, 5, 1, 9, false, 0.1f, ATTENTION_GROUPS, POOLING_MEAN},
    {1, 6, 5, 1, 1, 1, true, 0.1f, ATTENTION_GROUPS, POOLING_FLATTEN},
    {19, 6, 8, 2, 2, 7, true, 0.1f, ATTENTION_SPLIT, POOLING_MAX},
};
static const DeepSetsSpec deep_sets[] = {
    {7, 6, 24, POOLING_FLATTEN}, {53, 3, 5, POOLING_MEAN}, {9, 6, 20, POOLING_MAX}};
static const SetAttentionSpec sets[] = {{9, 16, 32, 2, 2}, {6, 5, 19, 3, 3}, {2, 3, 4, 1, 1}};

static float *random_values(Model *model, const char *purpose, int count) {
    Rng rng = rng_stream(1, purpose, 0);
    float *values = ARENA_ARRAY(&model->arena, float, count);
    assert_that(values);
    for (int i = 0; i < count; i++)
        values[i] = (float)rng_between(&rng, -1, 1);
    return values;
}

static void create_model(Model *model, EncoderFactory *create, const void *spec, int inputs,
                         int rows) {
    Error error;
    *model = (Model){.weights.arena = &model->arena, .spec = spec};
    model->encoder = create(&model->weights, spec, 2);
    assert_that(model->encoder);
    assert_ok(weights_allocate(&model->weights, &error));
    assert_ok(weights_initialise(&model->weights, 1, &error));
    // Otherwise the norms would be trivial, and attention nearly uniform.
    for (const Tensor *tensor = model->weights.first; tensor; tensor = tensor->next) {
        const float *noise = random_values(model, tensor->name, tensor->size);
        float *values = model->weights.values + tensor->offset;
        for (int i = 0; i < tensor->size; i++) {
            if (strstr(tensor->name, "norm"))
                values[i] += 0.3f * noise[i];
            else if (strstr(tensor->name, "query") || strstr(tensor->name, "key"))
                values[i] *= 3;
        }
    }
    if (model->encoder->repack)
        model->encoder->repack(model->encoder);
    model->stride = model->encoder->outputs + 3;
    model->rows = (EncoderRows){.count = rows,
                                .input = random_values(model, "input", rows * (inputs + 1)),
                                .input_stride = inputs + 1};
    model->output = random_values(model, "output", rows * model->stride);
    model->output_gradient = random_values(model, "output gradient", rows * model->stride);
}

static void create_transformer(Model *model, const TransformerSpec *spec, int rows, uint64_t key) {
    create_model(model, transformer_create, spec, spec->tokens * spec->token_size, rows);
    model->plain = plain_transformer;
    model->rows.dropout_key = key;
}

static void create_deep_sets(Model *model, const DeepSetsSpec *spec, int rows) {
    create_model(model, deep_sets_create, spec, spec->tokens * spec->token_size, rows);
    model->plain = plain_deep_sets;
}

// The rows have sets of every size, and the last two members of each are equal.
static void create_set_attention(Model *model, const SetAttentionSpec *spec, int rows) {
    int size = spec->token_size;
    create_model(model, set_attention_create, spec, spec->tokens * size, rows);
    model->plain = plain_set_attention;
    for (int row = 0; row < rows; row++) {
        float *tokens = (float *)model->rows.input + row * model->rows.input_stride;
        int used = spec->tokens - row % (spec->tokens - 1);
        memset(tokens + used * size, 0, sizeof(float) * (spec->tokens - used) * size);
        memcpy(tokens + (used - 1) * size, tokens + (used - 2) * size, sizeof(float) * size);
    }
}

enum {
    FIRST_SET = COUNT_OF(transformers) + COUNT_OF(deep_sets),
    CASES = FIRST_SET + COUNT_OF(sets)
};

static void create_case(Model *model, int index, int rows, uint64_t key) {
    if (index < COUNT_OF(transformers))
        create_transformer(model, &transformers[index], rows, key);
    else if (index < FIRST_SET)
        create_deep_sets(model, &deep_sets[index - COUNT_OF(transformers)], rows);
    else
        create_set_attention(model, &sets[index - FIRST_SET], rows);
}

static void pass_forward(Model *model) {
    model->encoder->forward(model->encoder, &model->rows, model->output, model->stride);
}

static void pass_both_ways(Model *model) {
    pass_forward(model);
    model->encoder->backward(model->encoder, &model->rows, model->output_gradient, model->stride,
                             model->weights.gradients);
}

static const float *input_row(const Model *model, int row) {
    return model->rows.input + row * model->rows.input_stride;
}

static Matrix plain_output(const Model *model, int row, Plain plain) {
    plain.weights = &model->weights;
    plain.dropout_key = model->rows.dropout_key;
    plain.row = model->rows.first + row;
    Matrix output = model->plain(plain, model->spec, input_row(model, row));
    assert_int_equal(model->encoder->outputs, output.rows * output.columns);
    return output;
}

static void assert_outputs(Model *model, double tolerance) {
    for (int row = 0; row < model->rows.count; row++) {
        Matrix expected = plain_output(model, row, (Plain){.arena = &model->arena});
        for (int i = 0; i < model->encoder->outputs; i++)
            assert_near(model->output[row * model->stride + i], expected.values[i], tolerance);
    }
}

// A linear loss, whose gradient is `output_gradient`.
static double plain_loss(const Model *model, const Tensor *perturbed, const double *perturbation) {
    Arena arena = {0};
    double loss = 0;
    for (int row = 0; row < model->rows.count; row++) {
        Matrix output = plain_output(model, row, (Plain){.arena = &arena, perturbed, perturbation});
        for (int i = 0; i < model->encoder->outputs; i++)
            loss += output.values[i] * model->output_gradient[row * model->stride + i];
    }
    arena_free(&arena);
    return loss;
}

// Along a random direction in each tensor. The differences are taken in double precision, where a
// step can be too short to cross a ReLU's corner.
static void assert_finite_differences(Model *model) {
    const double step = 1e-8, loss = plain_loss(model, NULL, NULL);
    for (const Tensor *tensor = model->weights.first; tensor; tensor = tensor->next) {
        int count = tensor->rows * tensor->columns;
        const float *direction = random_values(model, tensor->name, count);
        float *gradient = ARENA_ARRAY(&model->arena, float, count);
        double *perturbation = ARENA_ARRAY(&model->arena, double, count), derivative = 0,
               squares = 0;
        assert_that(gradient && perturbation);
        tensor_read(tensor, model->weights.gradients, gradient);
        for (int i = 0; i < count; i++) {
            perturbation[i] = step * direction[i];
            derivative += (double)direction[i] * gradient[i];
            squares += (double)gradient[i] * gradient[i];
        }
        double measured = (plain_loss(model, tensor, perturbation) - loss) / step;
        if (!(fabs(measured - derivative) <= 2e-4 * (1 + sqrt(squares))))
            FAIL("%s: the finite difference is %g, the gradient says %g", tensor->name, measured,
                 derivative);
    }
}

static void check_both_passes(Model *model) {
    pass_both_ways(model);
    assert_outputs(model, 5e-5);
    assert_finite_differences(model);
    arena_free(&model->arena);
}

TEST(outputs_follow_the_definitions_and_gradients_their_finite_differences) {
    Model model;
    for (int i = 0; i < CASES; i++) {
        for (int dropout = 0; dropout < 2; dropout++) {
            for (int rows = 1; rows < LANES; rows += 10) {
                create_case(&model, i, rows, dropout * 0x123456789abcdefu);
                check_both_passes(&model);
            }
        }
    }
}

TEST(gradients_hold_when_the_softmax_is_too_large_to_keep) {
    Model model;
    TransformerSpec spec = {150, 3, 3, 1, 1, 2, false, 0.1f, ATTENTION_GROUPS, POOLING_MEAN};
    create_transformer(&model, &spec, 2, 1);
    assert_that(model.arena.used < 2e6);
    check_both_passes(&model);
}

TEST(softmax_survives_scores_in_the_thousands) {
    Model model;
    create_transformer(&model, &transformers[4], LANES, 0);
    for (const Tensor *tensor = model.weights.first; tensor; tensor = tensor->next)
        for (int i = 0; strstr(tensor->name, "query") && i < tensor->size; i++)
            model.weights.values[tensor->offset + i] *= 2000;
    pass_both_ways(&model);
    assert_outputs(&model, 1e-3);
    for (int i = 0; i < model.weights.size; i++)
        assert_that(isfinite(model.weights.gradients[i]));
    arena_free(&model.arena);
}

TEST(a_row_gives_the_same_bits_alone_as_in_a_batch) {
    for (int i = 0; i < CASES; i++) {
        Model model;
        create_case(&model, i, LANES, 77);
        model.rows.first = 32;
        pass_forward(&model);
        float *alone = random_values(&model, "alone", model.stride);
        for (int row = 0; row < LANES; row++) {
            EncoderRows one = {1, 32 + row, 1, input_row(&model, row), 0, 77};
            model.encoder->forward(model.encoder, &one, alone, model.stride);
            assert_memory_equal(alone, model.output + row * model.stride,
                                model.encoder->outputs * sizeof(float));
        }
        arena_free(&model.arena);
    }
}

static void assert_same_bits(Model *portable, Model *other) {
    for (int rows = LANES; rows > 0; rows -= 11) {
        portable->rows.count = other->rows.count = rows;
        pass_both_ways(portable);
        pass_both_ways(other);
        assert_memory_equal(portable->output, other->output, sizeof(float) * rows * other->stride);
        assert_memory_equal(portable->weights.gradients, other->weights.gradients,
                            sizeof(float) * other->weights.size);
    }
    arena_free(&portable->arena);
    arena_free(&other->arena);
}

TEST(the_bits_equal_the_portable_ones) {
    SimdLevel level = simd_level();
    for (int i = 0; i < CASES; i++) {
        Model portable, other;
        simd_use(SIMD_PORTABLE);
        create_case(&portable, i, LANES, 5);
        simd_use(level);
        create_case(&other, i, LANES, 5);
        assert_same_bits(&portable, &other);
    }
}

TEST(a_short_block_is_untouched_by_the_full_one_before_it) {
    for (int i = 0; i < CASES; i++) {
        Model fresh, used;
        create_case(&fresh, i, LANES, 5);
        create_case(&used, i, LANES, 5);
        pass_both_ways(&used);
        memset(used.weights.gradients, 0, sizeof(float) * used.weights.size);
        fresh.rows.count = used.rows.count = 3;
        pass_both_ways(&fresh);
        pass_both_ways(&used);
        assert_memory_equal(fresh.weights.gradients, used.weights.gradients,
                            sizeof(float) * used.weights.size);
        arena_free(&fresh.arena);
        arena_free(&used.arena);
    }
}

TEST(costs_are_known_beforehand) {
    for (int i = 0; i < CASES; i++) {
        Model model;
        create_case(&model, i, 1, 0);
        EncoderCost cost = i < COUNT_OF(transformers) ? transformer_cost(model.spec)
                           : i < FIRST_SET            ? deep_sets_cost(model.spec)
                                                      : set_attention_cost(model.spec);
        assert_near(cost.weights, weights_count(&model.weights), 0);
        arena_free(&model.arena);
    }
    Arena arena = {0};
    TransformerSpec paper = transformers[0];
    paper.tokens = 62;
    assert_that(transformer_create(&(Weights){.arena = &arena}, &paper, 1));
    assert_near(transformer_cost(&paper).scratch * sizeof(float) / (double)arena.used, 1, 0.1);
    arena_free(&arena);
}

TEST(mean_pooling_ignores_the_order_and_the_repetition_of_tokens) {
    Model once, twice;
    TransformerSpec spec = transformers[2];
    int size = spec.tokens * spec.token_size;
    create_transformer(&once, &spec, 1, 0);
    spec.tokens *= 2;
    create_transformer(&twice, &spec, 1, 0);
    assert_int_equal(once.weights.size, twice.weights.size);
    float *tokens = random_values(&twice, "input", 2 * size);
    for (int i = 0; i < 2 * size; i++)
        tokens[i] = once.rows.input[(i + spec.token_size) % size];
    twice.rows.input = tokens;
    pass_forward(&once);
    pass_forward(&twice);
    for (int i = 0; i < spec.d_model; i++)
        assert_near(twice.output[i], once.output[i], 1e-5);
    arena_free(&once.arena);
    arena_free(&twice.arena);
}

enum { MASK_TOKENS = 50, MASK_UNITS = 32, MASK_KEYS = 20 };

// With only the bias of `contract` left, at 1, a dropped unit leaves the last norm below zero.
static void show_masks(Model *model) {
    for (const Tensor *tensor = model->weights.first; tensor; tensor = tensor->next)
        for (int i = 0; i < tensor->size; i++)
            model->weights.values[tensor->offset + i] =
                strstr(tensor->name, "contract.bias") || strstr(tensor->name, "norm2.weight");
}

TEST(dropout_draws_independently_at_its_rate) {
    Model model;
    TransformerSpec spec = {MASK_TOKENS, 1, MASK_UNITS, 1, 1, 1, false, 0.25f, ATTENTION_HEADS, 0};
    create_transformer(&model, &spec, LANES, 0);
    show_masks(&model);
    // Dropped together with itself, and with the next unit, the next token and the next row.
    const int steps[] = {0, 1, MASK_UNITS, model.stride};
    double together[COUNT_OF(steps)] = {0}, count = 0;
    for (int key = 1; key <= MASK_KEYS; key++) {
        model.rows.dropout_key = key;
        pass_forward(&model);
        for (int row = 0; row < LANES - 1; row++) {
            const float *output = model.output + row * model.stride;
            for (int i = 0; i < (MASK_TOKENS - 1) * MASK_UNITS; i++, count++)
                for (int s = 0; s < COUNT_OF(steps); s++)
                    together[s] += output[i] < -0.01f && output[i + steps[s]] < -0.01f;
        }
    }
    for (int s = 0; s < COUNT_OF(steps); s++)
        assert_near(together[s] / count, s == 0 ? 0.25 : 0.25 * 0.25, 0.003);
    arena_free(&model.arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(outputs_follow_the_definitions_and_gradients_their_finite_differences),
        cmocka_unit_test(gradients_hold_when_the_softmax_is_too_large_to_keep),
        cmocka_unit_test(softmax_survives_scores_in_the_thousands),
        cmocka_unit_test(a_row_gives_the_same_bits_alone_as_in_a_batch),
        SIMD_TEST(the_bits_equal_the_portable_ones, SIMD_AVX2),
        SIMD_TEST(the_bits_equal_the_portable_ones, SIMD_AVX512),
        cmocka_unit_test(a_short_block_is_untouched_by_the_full_one_before_it),
        cmocka_unit_test(costs_are_known_beforehand),
        cmocka_unit_test(mean_pooling_ignores_the_order_and_the_repetition_of_tokens),
        cmocka_unit_test(dropout_draws_independently_at_its_rate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
