#include "studies/flocking/trainer.h"

#include "studies/flocking/evaluation.h"

enum { MOST_CURVE_POINTS = 500, MOST_SLICE_BATCHES = 64 };

static const double slice_flop = 4e9;
static const float adam_epsilon = 1e-8f;

int trainer_curve_points(const FlockingConfig *config) {
    return (int)MIN(config->epochs, MOST_CURVE_POINTS);
}

Trainer *trainer_create(const RunSetup *setup, FlockingNetwork *network, Arena *arena) {
    Trainer *trainer = ARENA_NEW(arena, Trainer);
    if (!trainer)
        return NULL;
    trainer->setup = setup;
    trainer->network = network;
    trainer->teacher = teacher_create(setup, arena);
    trainer->dataset = dataset_create(network->config, arena);
    trainer->kind = network->recurrent ? &lstm_batches : &dnn_batches;
    trainer->batches = trainer->kind->create(network, &trainer->dataset, arena);
    trainer->adam = adam_create(&network->weights, adam_epsilon);
    return arena->failed ? NULL : trainer;
}

bool trainer_is_finished(const Trainer *trainer) {
    return trainer->epoch == trainer->network->config->epochs;
}

static double epoch_samples(const Trainer *trainer) {
    return (double)trainer->dataset.training_tracks * trainer->dataset.steps;
}

double trainer_samples_learned(const Trainer *trainer) {
    return trainer->epoch * epoch_samples(trainer) + (double)trainer->misfit.samples;
}

static void learn_batch(Trainer *trainer) {
    const FlockingConfig *config = trainer->network->config;
    double share =
        trainer_samples_learned(trainer) / epoch_samples(trainer) / (double)config->epochs;
    double rate =
        config->learning_rate + share * (config->final_learning_rate - config->learning_rate);
    Misfit misfit = trainer->kind->learn(trainer->batches, trainer->batch++);
    // With two labels, half the sum of squares over the samples is the mean squared error.
    adam_step(&trainer->adam, rate, 1 / (double)MAX(misfit.samples, 1));
    trainer->misfit.squares += misfit.squares;
    trainer->misfit.samples += misfit.samples;
}

static double mean_square(Misfit misfit) {
    return misfit.squares / (double)(LABEL_SIZE * misfit.samples);
}

// Losses are given in the units of an acceleration, squared.
static void add_point(Trainer *trainer, double training, Results *results) {
    double limit = trainer->network->config->max_acceleration;
    double validation = mean_square(trainer->kind->validate(trainer->batches));
    double losses[FLOCKING_CURVE_COUNT] = {training * limit * limit, validation * limit * limit};
    results_add_point(results, trainer_samples_learned(trainer), losses);
    if (!trainer_is_finished(trainer))
        return;
    double power = trainer->dataset.validation_power;
    results->scalars[SCALAR_TRAINING_SAMPLES] = epoch_samples(trainer);
    results->scalars[SCALAR_FINAL_TRAINING_LOSS] = losses[CURVE_TRAINING_LOSS];
    results->scalars[SCALAR_FINAL_VALIDATION_LOSS] = losses[CURVE_VALIDATION_LOSS];
    results->scalars[SCALAR_VALIDATION_EXPLAINED] = power > 0 ? 1 - validation / power : NAN;
}

static bool end_epoch(Trainer *trainer, Results *results, Error *error) {
    const FlockingConfig *config = trainer->network->config;
    double loss = mean_square(trainer->misfit);
    trainer->epoch++;
    trainer->batch = 0;
    trainer->misfit = (Misfit){0};
    trainer->has_order = false;
    if (!isfinite(loss))
        return error_set(error, ERROR_FAILURE,
                         "the loss is not finite in epoch %d; lower learning_rate", trainer->epoch);
    if ((int64_t)trainer->epoch * trainer_curve_points(config) / config->epochs >
        results->points_done)
        add_point(trainer, loss, results);
    return !trainer_is_finished(trainer) ||
           flocking_network_store(trainer->network, &results->policy, error);
}

static bool prepare(Trainer *trainer, Error *error) {
    FlockingNetwork *network = trainer->network;
    if (!trainer->has_dataset && !dataset_fill(&trainer->dataset, trainer->teacher,
                                               network->input_mean, network->input_scale, error))
        return false;
    if (!trainer->has_order) {
        Rng rng = rng_stream(trainer->setup->seed, "shuffle", (uint64_t)trainer->epoch);
        trainer->kind->shuffle(trainer->batches, &rng);
    }
    trainer->has_dataset = trainer->has_order = true;
    return true;
}

bool trainer_advance(Trainer *trainer, Results *results, Error *error) {
    const FlockingConfig *config = trainer->network->config;
    if (trainer->teacher->done < trainer->teacher->count)
        return teacher_advance(trainer->teacher, error);
    if (!prepare(trainer, error))
        return false;
    double affordable = slice_flop / (flocking_training_flop(config) * (double)config->batch_size);
    int per_epoch = trainer->kind->per_epoch(trainer->batches);
    int end = MIN(per_epoch, trainer->batch + (int)CLAMP(affordable, 1, MOST_SLICE_BATCHES));
    while (trainer->batch < end)
        learn_batch(trainer);
    return end < per_epoch || end_epoch(trainer, results, error);
}

void trainer_state(Trainer *trainer, State *state) {
    FlockingNetwork *network = trainer->network;
    STATE_VALUE(state, "epoch", trainer->epoch);
    state_require(state, trainer->epoch >= 0 && trainer->epoch <= network->config->epochs, "epoch");
    STATE_VALUE(state, "batch", trainer->batch);
    state_require(
        state, trainer->batch >= 0 && trainer->batch < trainer->kind->per_epoch(trainer->batches),
        "batch");
    STATE_VALUE(state, "misfit", trainer->misfit);
    STATE_ARRAY(state, "input.mean", network->input_mean, network->inputs);
    STATE_ARRAY(state, "input.scale", network->input_scale, network->inputs);
    adam_state(&trainer->adam, state);
    if (trainer_is_finished(trainer))
        return;
    teacher_state(trainer->teacher, state);
    if (trainer->kind->state)
        trainer->kind->state(trainer->batches, state);
}
