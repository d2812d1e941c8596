#include <string.h>

#include "studies/flocking/batches.h"

// Shuffled samples come from main memory, so they are asked for this many rows ahead.
enum { FETCH_AHEAD = 12 };

typedef struct {
    const Mlp *mlp;
    const Dataset *dataset;
    int32_t *order; // of the training samples
    int32_t count;
    int batch_size, stride;
    float *piece; // [DNN_PIECE][stride]: whole samples
} DnnBatches;

static void *create(FlockingNetwork *network, const Dataset *dataset, Arena *arena) {
    DnnBatches *batches = ARENA_NEW(arena, DnnBatches);
    if (!batches)
        return NULL;
    *batches = (DnnBatches){.mlp = &network->mlp,
                            .dataset = dataset,
                            .count = dataset->training_tracks * dataset->steps,
                            .batch_size = (int)network->config->batch_size,
                            .stride = dataset->inputs + LABEL_SIZE};
    batches->order = ARENA_ARRAY(arena, int32_t, batches->count);
    batches->piece = ARENA_ARRAY(arena, float, (DNN_PIECE * batches->stride));
    return arena->failed ? NULL : batches;
}

static int per_epoch(const void *untyped) {
    const DnnBatches *batches = untyped;
    return DIVIDE_UP(batches->count, batches->batch_size);
}

static void shuffle(void *untyped, Rng *rng) {
    DnnBatches *batches = untyped;
    rng_permutation(rng, batches->order, batches->count);
}

static MlpRows gather(const DnnBatches *batches, int first, int count) {
    for (int row = 0; row < count; row++) {
        int ahead = MIN(first + row + FETCH_AHEAD, batches->count - 1);
        const float *later = dataset_sample(batches->dataset, batches->order[ahead]);
        for (int i = 0; i < batches->stride; i += LANES)
            __builtin_prefetch(later + i);
        __builtin_prefetch(later + batches->stride - 1);
        memcpy(batches->piece + row * batches->stride,
               dataset_sample(batches->dataset, batches->order[first + row]),
               (size_t)batches->stride * sizeof(float));
    }
    return (MlpRows){.x = batches->piece, .x_stride = batches->stride, .count = count};
}

// Leaves the errors as the output's gradient.
static double measure(const Mlp *mlp, MlpRows rows) {
    mlp_forward(mlp, rows, NULL);
    float squares = 0;
    for (int row = 0; row < rows.count; row++) {
        const float *label = rows.x + (row + 1) * rows.x_stride - LABEL_SIZE;
        Vector error = {mlp->output[row] - label[0], mlp->output[mlp->stride + row] - label[1]};
        mlp->output_gradient[row] = error.x;
        mlp->output_gradient[mlp->stride + row] = error.y;
        squares += vector_dot(error, error);
    }
    return squares;
}

static Misfit learn(void *untyped, int batch) {
    const DnnBatches *batches = untyped;
    const Mlp *mlp = batches->mlp;
    int first = batch * batches->batch_size, end = MIN(first + batches->batch_size, batches->count);
    Misfit misfit = {.samples = end - first};
    mlp_refresh(mlp);
    for (; first < end; first += DNN_PIECE) {
        MlpRows rows = gather(batches, first, MIN(DNN_PIECE, end - first));
        misfit.squares += measure(mlp, rows);
        mlp_backward(mlp, rows);
        for (int layer = 0; layer <= mlp->hidden_layers; layer++)
            mlp_weight_gradient(mlp, layer, rows);
    }
    return misfit;
}

static Misfit validate(void *untyped) {
    const DnnBatches *batches = untyped;
    const Dataset *dataset = batches->dataset;
    Misfit misfit = {.samples = (int64_t)dataset->validation_tracks * dataset->steps};
    for (int64_t done = 0; done < misfit.samples; done += DNN_PIECE)
        misfit.squares +=
            measure(batches->mlp, (MlpRows){.x = dataset_sample(dataset, batches->count + done),
                                            .x_stride = batches->stride,
                                            .count = (int)MIN(DNN_PIECE, misfit.samples - done)});
    return misfit;
}

const BatchKind dnn_batches = {create, per_epoch, shuffle, learn, validate, NULL};
