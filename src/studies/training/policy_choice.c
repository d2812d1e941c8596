#include "studies/training/policy_choice.h"

#include <stdio.h>
#include <string.h>

enum { PREFIX_SIZE = 24 };

static void prefix_of(int choice, char prefix[PREFIX_SIZE]) {
    if (choice >= EVAL_POLICY_FIRST_KEPT)
        snprintf(prefix, PREFIX_SIZE, "kept.%d.", choice - EVAL_POLICY_FIRST_KEPT + 1);
    else
        snprintf(prefix, PREFIX_SIZE, "%s", choice == EVAL_POLICY_BEST ? "best." : "");
}

// Copies the tensors whose names start with `before`, and puts `after` in its place. A policy may
// come from a damaged file, so each tensor's extent is checked against the values.
static bool copy_renamed(Policy *to, const Policy *from, const char *before, const char *after,
                         Error *error) {
    const float *values = BUFFER_ITEMS(&from->values, float);
    size_t left = BUFFER_COUNT(&from->values, float), skipped = strlen(before);
    for (size_t i = 0; i < BUFFER_COUNT(&from->tensors, TensorInfo); i++) {
        const TensorInfo *tensor = &BUFFER_ITEMS(&from->tensors, TensorInfo)[i];
        size_t size = (size_t)tensor->rows * (size_t)tensor->columns;
        if (tensor->rows < 1 || tensor->columns < 1 || size > left)
            break;
        char name[TENSOR_NAME_SIZE];
        if (strncmp(tensor->name, before, skipped) == 0 &&
            snprintf(name, sizeof name, "%s%.*s", after, (int)(sizeof name - skipped),
                     tensor->name + skipped) < (int)sizeof name) {
            float *copy = policy_add(to, name, tensor->rows, tensor->columns, error);
            if (!copy)
                return false;
            memcpy(copy, values, size * sizeof *copy);
        }
        values += size;
        left -= size;
    }
    return true;
}

bool policy_choice_add(Policy *to, int choice, const Policy *from, Error *error) {
    char prefix[PREFIX_SIZE];
    prefix_of(choice, prefix);
    return copy_renamed(to, from, "", prefix, error);
}

bool policy_choice_check(const TrainingConfig *config, Error *error) {
    int number = config->eval_policy - EVAL_POLICY_FIRST_KEPT + 1;
    if (config->eval_policy != EVAL_POLICY_FINAL && config->keep_policies == 0)
        return error_set(error, ERROR_INPUT,
                         "'eval_policy' asks for a policy from along the way, but only a training "
                         "with 'keep_policies' keeps those");
    if (number > config->keep_policies)
        return error_set(error, ERROR_INPUT, "'eval_policy' is %d, but 'keep_policies' is only %d",
                         number, (int)config->keep_policies);
    return true;
}

bool policy_choice_copy(const TrainingConfig *config, const Policy *policy, Policy *chosen,
                        Error *error) {
    char prefix[PREFIX_SIZE];
    prefix_of(config ? config->eval_policy : EVAL_POLICY_FINAL, prefix);
    return copy_renamed(chosen, policy, prefix, "", error);
}
