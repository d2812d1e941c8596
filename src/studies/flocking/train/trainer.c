// This is behaviour cloning: the network learns the teacher's acceleration in the states that the
// teacher visits. In flight its own errors lead to other states, so a low loss does not promise a
// good flock. The evaluation measures that.
#include "studies/flocking/train/trainer.h"

#include "studies/flocking/metrics.h"

enum { MAX_CURVE_POINTS = 500, MAX_SLICE_BATCHES = 64 };

static const double adam_weight_seconds = 1e-9;
static const float adam_epsilon = 1e-8f;

// There is a point after every epoch, or at even intervals if that would make too many.
int trainer_curve_points(const FlockingConfig *config) {
    return (int)MIN(config->epochs, MAX_CURVE_POINTS);
}

Trainer *trainer_create(const RunSetup *setup, FlockingNetwork *network, Arena *arena) {
    Trainer *trainer = ARENA_NEW(arena, Trainer);
    if (!trainer)
        return NULL;
    trainer->setup = setup;
    trainer->network = network;
    trainer->teacher = rollouts_for_teaching(setup, arena);
    trainer->dataset = dataset_create(network->config, arena);
    trainer->dataset.keeps_standardisation = setup->parent != NULL;
    trainer->loader = network->recurrent ? &lstm_loader : &dnn_loader;
    trainer->loader_data = trainer->loader->create(network, &trainer->dataset, arena);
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
    return trainer->epoch * epoch_samples(trainer) + (double)trainer->loss_sum.samples;
}

// One step of Adam on the mean squared error of a batch (Section 4). The rate falls linearly with
// the share of all samples learned so far. Returns false if the budget ran out first.
static bool learn_batch(Trainer *trainer, double *budget) {
    const FlockingConfig *config = trainer->network->config;
    if (*budget <= 0 ||
        !trainer->loader->learn(trainer->loader_data, trainer->batch, &trainer->partial, budget))
        return false;
    double share =
        trainer_samples_learned(trainer) / epoch_samples(trainer) / (double)config->epochs;
    double rate =
        config->learning_rate + share * (config->final_learning_rate - config->learning_rate);
    LossSum loss_sum = trainer->partial;
    // With two labels, half the sum of squares over the samples is the mean squared error.
    adam_step(&trainer->adam, rate, 1 / (double)MAX(loss_sum.samples, 1));
    trainer->loss_sum.squares += loss_sum.squares;
    trainer->loss_sum.samples += loss_sum.samples;
    trainer->partial = (LossSum){0};
    trainer->batch++;
    *budget -= adam_weight_seconds * trainer->network->weights.size;
    return true;
}

// The mean over both components of every sample.
static double mean_square(LossSum loss_sum) {
    return loss_sum.squares / (double)(LABEL_SIZE * loss_sum.samples);
}

// Losses are given in the units of an acceleration, squared.
static void add_point(Trainer *trainer, double training, double validation, Results *results) {
    double limit = trainer->network->config->max_acceleration;
    double losses[FLOCKING_CURVE_COUNT] = {training * limit * limit, validation * limit * limit};
    results_add_point(results, trainer_samples_learned(trainer), losses);
    if (!trainer_is_finished(trainer))
        return;
    // A network that always gives zero has the labels' mean square as its loss.
    double power = trainer->dataset.validation_power;
    results->scalars[SCALAR_TRAINING_SAMPLES] = epoch_samples(trainer);
    results->scalars[SCALAR_FINAL_TRAINING_LOSS] = losses[CURVE_TRAINING_LOSS];
    results->scalars[SCALAR_FINAL_VALIDATION_LOSS] = losses[CURVE_VALIDATION_LOSS];
    results->scalars[SCALAR_VALIDATION_EXPLAINED] = power > 0 ? 1 - validation / power : NAN;
}

// If the budget runs out during validation, the epoch stays open for the next slice to end.
static bool end_epoch(Trainer *trainer, Results *results, double *budget, Error *error) {
    const FlockingConfig *config = trainer->network->config;
    int epoch = trainer->epoch + 1;
    double loss = mean_square(trainer->loss_sum);
    if (!isfinite(loss))
        return error_set(error, ERROR_FAILURE,
                         "the loss is not finite in epoch %d; lower learning_rate", epoch);
    bool makes_point =
        (int64_t)epoch * trainer_curve_points(config) / config->epochs > results->points_done;
    if (makes_point && !trainer->loader->validate(trainer->loader_data, &trainer->partial, budget))
        return true;
    trainer->epoch = epoch;
    trainer->batch = trainer->dataset.shuffled = 0;
    trainer->loss_sum = (LossSum){0};
    if (makes_point)
        add_point(trainer, loss, mean_square(trainer->partial), results);
    trainer->partial = (LossSum){0};
    if (!trainer_is_finished(trainer))
        return true;
    return flocking_network_store(trainer->network, &results->policy, error);
}

// A slice goes on with the first stage that is incomplete: the teacher's flights, the dataset, the
// epoch's order, its batches, and then validation.
bool trainer_advance(Trainer *trainer, Results *results, Error *error) {
    FlockingNetwork *network = trainer->network;
    Dataset *dataset = &trainer->dataset;
    if (trainer->teacher->done < trainer->teacher->count)
        return rollouts_advance(trainer->teacher, error);

    double budget = FLOCKING_SLICE_SECONDS;
    if (!dataset_fill(dataset, trainer->teacher, network->input_mean, network->input_scale, &budget,
                      error))
        return false;
    if (!dataset_is_full(dataset) ||
        !dataset_shuffle(dataset, trainer->setup->seed, trainer->epoch, &budget))
        return true;

    int batches_per_epoch = trainer->loader->batches_per_epoch(trainer->loader_data);
    for (int i = 0; trainer->batch < batches_per_epoch; i++)
        if (i == MAX_SLICE_BATCHES || !learn_batch(trainer, &budget))
            return true;
    return end_epoch(trainer, results, &budget, error);
}

// Once training is over, the teacher's trajectories, which are most of a checkpoint, are left out.
void trainer_serialize(Trainer *trainer, Serializer *serializer) {
    FlockingNetwork *network = trainer->network;
    SERIALIZE_VALUE(serializer, "epoch", trainer->epoch);
    serializer_require(serializer, trainer->epoch >= 0 && trainer->epoch <= network->config->epochs,
                       "epoch");
    // This equals the number of batches while an epoch is being validated.
    SERIALIZE_VALUE(serializer, "batch", trainer->batch);
    serializer_require(serializer,
                       trainer->batch >= 0 && trainer->batch <= trainer->loader->batches_per_epoch(
                                                                    trainer->loader_data),
                       "batch");
    SERIALIZE_VALUE(serializer, "misfit", trainer->loss_sum);
    SERIALIZE_ARRAY(serializer, "input.mean", network->input_mean, network->inputs);
    SERIALIZE_ARRAY(serializer, "input.scale", network->input_scale, network->inputs);
    adam_serialize(&trainer->adam, serializer);
    if (trainer_is_finished(trainer))
        return;
    rollouts_serialize(trainer->teacher, serializer);
    if (trainer->loader->serialize)
        trainer->loader->serialize(trainer->loader_data, serializer);
}
