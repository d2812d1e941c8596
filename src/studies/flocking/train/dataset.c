// The dataset is the largest thing in a run, about 110 MB with the defaults. It follows from the
// teacher's trajectories, so it is never saved, but filled again after a restore.
//
// Samples lie track by track, which lets an LSTM read a window of one agent's steps in a row.
// Held-out samples are standardised by the training samples' mean and variance, so that nothing of
// them leaks into training.
#include "studies/flocking/train/dataset.h"

#include <sys/mman.h>

#include "studies/flocking/sim/observation.h"

// The modelled cost of one value in one pass over the samples, and of one swap in a shuffle.
static const double value_seconds = 1e-9, swap_seconds = 20e-9;

// Shuffled samples lie on as many small pages, and each would miss the cache of addresses. This is
// only advice, so a refusal does not matter.
static void ask_for_huge_pages(float *values, size_t count) {
#ifdef MADV_HUGEPAGE
    const size_t huge_page = (size_t)2 << 20, size = count * sizeof *values;
    size_t skipped = huge_page - (uintptr_t)values % huge_page;
    if (values && size > skipped + huge_page)
        (void)madvise((char *)values + skipped, (size - skipped) / huge_page * huge_page,
                      MADV_HUGEPAGE);
#endif
}

Dataset dataset_create(const FlockingConfig *config, Arena *arena) {
    Dataset dataset = {
        .inputs = observation_size(config),
        .steps = flocking_control_steps(config),
        .training_tracks = (int)(config->trajectories * config->agents),
        .validation_tracks = (int)(config->validation_trajectories * config->agents),
    };
    size_t count = (size_t)(dataset.training_tracks + dataset.validation_tracks) * dataset.steps;
    count *= dataset.inputs + LABEL_SIZE;
    dataset.samples = ARENA_ARRAY(arena, float, count);
    ask_for_huge_pages(dataset.samples, count);
    dataset.order_count = dataset.training_tracks;
    if (config->controller == CONTROLLER_DNN)
        dataset.order_count *= dataset.steps;
    dataset.order = ARENA_ARRAY(arena, int32_t, dataset.order_count);
    return dataset;
}

static int64_t training_samples(const Dataset *dataset) {
    return (int64_t)dataset->training_tracks * dataset->steps;
}

static int64_t all_samples(const Dataset *dataset) {
    return (int64_t)(dataset->training_tracks + dataset->validation_tracks) * dataset->steps;
}

// Pays for as many of the items from `first` to `end` as the budget allows, and returns their end.
static int64_t afford(int64_t first, int64_t end, double item_seconds, double *budget) {
    double count = CLAMP(ceil(*budget / item_seconds), 0, (double)(end - first));
    *budget -= count * item_seconds;
    return first + (int64_t)count;
}

// The first pass turns each recorded frame into one sample for each agent.
static bool observe_frames(Dataset *dataset, const Rollouts *teacher, double *budget,
                           Error *error) {
    World *world = &dataset->world;
    size_t track_size = (size_t)dataset->steps * (dataset->inputs + LABEL_SIZE);
    float label_scale = (float)(1 / teacher->config->max_acceleration);
    int64_t frames = (int64_t)teacher->count * dataset->steps;
    for (; dataset->frames_observed<frames && * budget> 0; dataset->frames_observed++) {
        int index = (int)(dataset->frames_observed / dataset->steps);
        int step = (int)(dataset->frames_observed % dataset->steps);
        // A trajectory lacks the obstacles, so they are drawn again.
        if (step == 0) {
            if (!rollouts_start_world(teacher, index, world, error))
                return false;
            *budget -= world_start_seconds(world);
        }
        AgentVectors acceleration;
        Trajectory trajectory = rollouts_trajectory(teacher, index);
        trajectory_read(&trajectory, step, world, &acceleration);
        float *first =
            dataset_sample(dataset, (int64_t)index * world->agents * dataset->steps + step);
        observe(world, first, track_size);
        for (int i = 0; i < world->agents; i++) {
            float *label = first + i * track_size + dataset->inputs;
            label[0] = acceleration.x[i] * label_scale;
            label[1] = acceleration.y[i] * label_scale;
        }
        *budget -= world->agents *
                   (observation_seconds(world->config, world->agents, world->obstacle_count) +
                    value_seconds * dataset->inputs);
    }
    return true;
}

// The second pass finds each input's mean and variance over the training samples. Sums are taken
// about the first sample, so that an input that never varies has no variance at all.
static void measure_inputs(Dataset *dataset, float *mean, float *scale, double *budget) {
    const float *origin = dataset->samples;
    int64_t count = training_samples(dataset);
    int64_t end = afford(dataset->samples_summed, count, value_seconds * dataset->inputs, budget);
    for (int64_t index = dataset->samples_summed; index < end; index++) {
        const float *sample = dataset_sample(dataset, index);
        for (int i = 0; i < dataset->inputs; i++) {
            double value = sample[i] - origin[i];
            dataset->sum[i] += value;
            dataset->squares[i] += value * value;
        }
    }
    dataset->samples_summed = end;
    if (end < count || dataset->keeps_standardisation)
        return;
    for (int i = 0; i < dataset->inputs; i++) {
        double shift = dataset->sum[i] / (double)count;
        double variance = dataset->squares[i] / (double)count - shift * shift;
        mean[i] = (float)(origin[i] + shift);
        scale[i] = variance > 1e-12 ? (float)(1 / sqrt(variance)) : 1;
    }
}

// The third pass standardises the inputs, and finds the mean square of the held-out labels.
static void standardise_samples(Dataset *dataset, const float *mean, const float *scale,
                                double *budget) {
    int64_t training = training_samples(dataset), count = all_samples(dataset);
    int64_t end =
        afford(dataset->samples_standardised, count, value_seconds * dataset->inputs, budget);
    for (int64_t index = dataset->samples_standardised; index < end; index++) {
        float *sample = dataset_sample(dataset, index), *label = sample + dataset->inputs;
        standardise(sample, mean, scale, dataset->inputs);
        if (index >= training)
            dataset->label_squares += label[0] * label[0] + label[1] * label[1];
    }
    dataset->samples_standardised = end;
    dataset->validation_power = dataset->label_squares / (double)((count - training) * LABEL_SIZE);
}

bool dataset_fill(Dataset *dataset, const Rollouts *teacher, float *mean, float *scale,
                  double *budget, Error *error) {
    if (!observe_frames(dataset, teacher, budget, error))
        return false;
    // A pass leaves some of the budget only if it is complete.
    if (*budget > 0 && dataset->samples_summed < training_samples(dataset))
        measure_inputs(dataset, mean, scale, budget);
    if (*budget > 0 && dataset->samples_summed == training_samples(dataset))
        standardise_samples(dataset, mean, scale, budget);
    return true;
}

bool dataset_is_full(const Dataset *dataset) {
    return dataset->samples_standardised == all_samples(dataset);
}

double dataset_sample_seconds(const FlockingConfig *config) {
    return observation_seconds(config, (int)config->agents, 0) +
           3 * value_seconds * observation_size(config);
}

// The inside-out Fisher-Yates shuffle of rng_permutation, in a form that can pause.
bool dataset_shuffle(Dataset *dataset, uint64_t seed, int epoch, double *budget) {
    if (dataset->shuffled == 0)
        dataset->shuffle_rng = rng_stream(seed, "shuffle", (uint64_t)epoch);
    int32_t *order = dataset->order;
    int32_t end = (int32_t)afford(dataset->shuffled, dataset->order_count, swap_seconds, budget);
    for (int32_t i = dataset->shuffled; i < end; i++) {
        uint32_t place = rng_below(&dataset->shuffle_rng, (uint32_t)i + 1);
        order[i] = order[place];
        order[place] = i;
    }
    dataset->shuffled = end;
    return end == dataset->order_count;
}
