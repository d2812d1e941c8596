// drover init: prints a study's recommended experiment, for a user to start from.
#include <stdio.h>
#include <string.h>

#include "cli/command.h"
#include "cli/recommended.h"
#include "studies/registry.h"

static bool execute(const Arguments *arguments, Error *error) {
    const Study *study = registry_find(arguments->operands[0], error);
    if (!study)
        return false;
    for (const Recommended *file = recommended_experiments; file->study; file++) {
        if (strcmp(file->study, study->name) == 0) {
            fputs(file->text, stdout);
            return true;
        }
    }
    return error_set(error, ERROR_INPUT,
                     "'%s' has no recommended experiment; 'drover params %s' lists its parameters",
                     study->name, study->name);
}

const Command init_command = {
    .name = "init",
    .operands = "STUDY",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Print a short experiment with recommended values.",
    .details = "A study's defaults follow its paper, and are often not the best that is known.\n"
               "Start from 'drover init STUDY > first.yaml' instead.",
    .execute = execute,
};
