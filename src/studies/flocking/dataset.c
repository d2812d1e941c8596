#include "studies/flocking/dataset.h"

#include <sys/mman.h>

#include "studies/flocking/observation.h"

enum { MOST_INPUTS = 6 * (FLOCK_MOST_NEIGHBOURS + 1) + 2 };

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
    return dataset;
}

static void add_trajectory(Dataset *dataset, int trajectory, World *world,
                           const Recording *recording) {
    size_t track_size = (size_t)dataset->steps * (dataset->inputs + LABEL_SIZE);
    float label_scale = (float)(1 / world->config->max_acceleration);
    Vectors acceleration;
    for (int step = 0; step < dataset->steps; step++) {
        float *first =
            dataset_sample(dataset, (int64_t)trajectory * world->agents * dataset->steps + step);
        recording_read(recording, step, world, &acceleration);
        observe(world, first, track_size);
        for (int i = 0; i < world->agents; i++) {
            float *label = first + i * track_size + dataset->inputs;
            label[0] = acceleration.x[i] * label_scale;
            label[1] = acceleration.y[i] * label_scale;
        }
    }
}

// Sums are taken about the first sample, so that an input that never varies has no variance at all.
static void measure_inputs(const Dataset *dataset, int64_t count, float *mean, float *scale) {
    double sum[MOST_INPUTS] = {0}, squares[MOST_INPUTS] = {0};
    const float *origin = dataset->samples;
    for (int64_t index = 0; index < count; index++) {
        const float *sample = dataset_sample(dataset, index);
        for (int i = 0; i < dataset->inputs; i++) {
            double value = sample[i] - origin[i];
            sum[i] += value;
            squares[i] += value * value;
        }
    }
    for (int i = 0; i < dataset->inputs; i++) {
        double shift = sum[i] / (double)count;
        double variance = squares[i] / (double)count - shift * shift;
        mean[i] = (float)(origin[i] + shift);
        scale[i] = variance > 1e-12 ? (float)(1 / sqrt(variance)) : 1;
    }
}

static double label_power(const Dataset *dataset, int64_t first, int64_t count) {
    double sum = 0;
    for (int64_t index = first; index < first + count; index++) {
        const float *label = dataset_sample(dataset, index) + dataset->inputs;
        sum += label[0] * label[0] + label[1] * label[1];
    }
    return sum / (double)(count * LABEL_SIZE);
}

bool dataset_fill(Dataset *dataset, const Teacher *teacher, float *mean, float *scale,
                  Error *error) {
    for (int trajectory = 0; trajectory < teacher->count; trajectory++) {
        World world;
        if (!teacher_start(teacher, trajectory, &world, error))
            return false;
        Recording recording = teacher_recording(teacher, trajectory);
        add_trajectory(dataset, trajectory, &world, &recording);
    }
    int64_t training = (int64_t)dataset->training_tracks * dataset->steps;
    int64_t validation = (int64_t)dataset->validation_tracks * dataset->steps;
    measure_inputs(dataset, training, mean, scale);
    for (int64_t index = 0; index < training + validation; index++)
        standardise(dataset_sample(dataset, index), mean, scale, dataset->inputs);
    dataset->validation_power = label_power(dataset, training, validation);
    return true;
}
