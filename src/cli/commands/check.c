// drover check: tries a user's environment, and names the mistakes that it finds.
#include <stdio.h>

#include "base/text.h"
#include "cli/command.h"
#include "studies/config.h"
#include "studies/environment/diagnosis.h"
#include "studies/environment/environment_study.h"

static void print_heading(const Study *study, const DroverEnvironment *table) {
    printf("%s: %d observation%s, ", study->name, table->observation_size,
           plural(table->observation_size));
    if (table->action_choices > 0)
        printf("%d choices of action", table->action_choices);
    else
        printf("%d continuous action%s", table->action_size, plural(table->action_size));
    printf(", up to %d step%s\n", table->max_steps, plural(table->max_steps));
}

// Prints each trial's verdict and notes, and counts the mistakes.
static bool run_trials(const char *path, const char *settings, double time_limit, int *mistakes,
                       Error *error) {
    Buffer notes = {0};
    for (int i = 0; i < TRIAL_COUNT; i++) {
        const Trial *trial = &diagnosis_trials[i];
        Error mistake;
        buffer_clear(&notes);
        bool passes = probe_run(trial->body, path, settings, time_limit, &notes, &mistake);
        printf("%-8s %s\n", passes ? "ok" : "mistake", passes ? trial->subject : mistake.message);
        for (TextLine line = {.rest = buffer_text(&notes)}; text_next_line(&line);)
            printf("%-8s %.*s\n", "note", line.length, line.start);
        *mistakes += !passes;
        if (i == 0 && !passes)
            break;
    }
    bool ok = buffer_check(&notes, error);
    buffer_free(&notes);
    return ok;
}

static bool check_library(const Arguments *arguments, Arena *arena, Error *error) {
    const char *path = arguments->operands[0];
    double time_limit = 10;
    if (!arguments_real(arguments, "time-limit", 0.01, 1e6, &time_limit, error))
        return false;
    const char *settings = arguments_lines(arguments, "set", arena, error);
    const Study *study = settings ? environment_study_load(path, arena, error) : NULL;
    if (!study || !probe_run(diagnosis_try_settings, path, settings, time_limit, NULL, error))
        return false;
    const void *config = config_from_settings(study, settings, arena, error);
    ConfiguredEnvironment environment;
    if (!config || !environment_study_configure(config, &environment, error))
        return false;
    print_heading(study, &environment.table);
    int mistakes = 0;
    if (!run_trials(path, settings, time_limit, &mistakes, error))
        return false;
    fflush(stdout); // so that the count below comes last
    return mistakes == 0 ||
           error_set(error, ERROR_INPUT, "%.400s: %d mistake%s", path, mistakes, plural(mistakes));
}

static bool execute(const Arguments *arguments, Error *error) {
    Arena arena = {0};
    bool ok = check_library(arguments, &arena, error);
    arena_free(&arena);
    return ok;
}

static const Option options[] = {
    {"set", 0, "KEY=VALUE", "try it with this value of a parameter", true},
    {"time-limit", 0, "S", "the seconds after which a call counts as hung (default 10)", false},
};

const Command check_command = {
    .name = "check",
    .operands = "FILE.so",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Try an environment of your own, and name its mistakes.",
    .details = "The file is a library that is written against drover/environment.h. Drover plays\n"
               "some episodes in it, and looks for crashes, values that are not finite, state\n"
               "that is kept outside, and randomness of its own. A mistake gives the exit\n"
               "status 2. A note tells of something that may be meant.",
    .options = options,
    .option_count = COUNT_OF(options),
    .execute = execute,
};
