#include "studies/policy_weights.h"

bool policy_store_weights(Policy *policy, const Weights *weights, Error *error) {
    for (const Tensor *tensor = weights->first; tensor; tensor = tensor->next) {
        float *plain = policy_add(policy, tensor->name, tensor->rows, tensor->columns, error);
        if (!plain)
            return false;
        tensor_read(tensor, weights->values, plain);
    }
    return true;
}

bool policy_load_weights(const Policy *policy, Weights *weights, Error *error) {
    for (const Tensor *tensor = weights->first; tensor; tensor = tensor->next) {
        const float *plain =
            policy_find(policy, tensor->name, tensor->rows, tensor->columns, error);
        if (!plain)
            return false;
        tensor_write(tensor, weights->values, plain);
    }
    return true;
}
