// The pointer's weights as named tensors. The network itself is in pointer_net_kernel.c.
#include "studies/training/pointer_net.h"

#include <math.h>
#include <string.h>

#include "base/rng.h"
#include "studies/training/policy_choice.h"

typedef struct {
    const char *name;
    size_t offset;
    int rows, columns;
    float gain; // it starts uniform within ±gain/√columns
} PointerTensor;

#define TENSOR(field, rows, columns, gain)                                                         \
    { "pointer." #field, offsetof(PointerLayers, field) / sizeof(float), rows, columns, gain }

// The layers that give the outputs start at zero, so at first all candidates weigh the same.
static const PointerTensor tensors[] = {
    TENSOR(embed, POINTER_HIDDEN, POINTER_FEATURES, 2),
    TENSOR(embed_bias, 1, POINTER_HIDDEN, 0),
    TENSOR(mix, POINTER_HIDDEN, POINTER_HIDDEN, 2),
    TENSOR(mix_bias, 1, POINTER_HIDDEN, 0),
    TENSOR(context, POINTER_HIDDEN, POINTER_HIDDEN, 0),
    TENSOR(head, POINTER_OUTPUTS, POINTER_HIDDEN, 0),
    TENSOR(head_bias, 1, POINTER_OUTPUTS, 0),
    TENSOR(shortcut, 1, POINTER_FEATURES, 0),
};

static size_t bytes_of(const PointerTensor *tensor) {
    return sizeof(float) * (size_t)(tensor->rows * tensor->columns);
}

// Each tensor draws from a stream named after it.
void pointer_net_initialise(PointerWeights *weights, uint64_t seed) {
    for (const PointerTensor *tensor = tensors; tensor < tensors + COUNT_OF(tensors); tensor++) {
        Rng rng = rng_stream(seed, tensor->name, 0);
        double limit = tensor->gain / sqrt(tensor->columns);
        for (int i = 0; i < tensor->rows * tensor->columns; i++)
            weights->flat[tensor->offset + i] = (float)rng_between(&rng, -limit, limit);
    }
}

bool pointer_net_store(const PointerWeights *weights, Policy *policy, Error *error) {
    for (const PointerTensor *tensor = tensors; tensor < tensors + COUNT_OF(tensors); tensor++) {
        float *values = policy_add(policy, tensor->name, tensor->rows, tensor->columns, error);
        if (!values)
            return false;
        memcpy(values, weights->flat + tensor->offset, bytes_of(tensor));
    }
    return true;
}

bool pointer_net_load(PointerWeights *weights, const TrainingConfig *config, const Policy *policy,
                      Error *error) {
    Policy chosen = {0};
    bool ok = policy_choice_copy(config, policy, &chosen, error);
    for (int i = 0; ok && i < COUNT_OF(tensors); i++) {
        const PointerTensor *tensor = &tensors[i];
        const float *values =
            policy_find(&chosen, tensor->name, tensor->rows, tensor->columns, error);
        ok = values != NULL;
        if (ok)
            memcpy(weights->flat + tensor->offset, values, bytes_of(tensor));
    }
    policy_free(&chosen);
    return ok;
}
