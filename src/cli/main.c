// The entry point of the drover program. It finds the command, runs it, and turns its outcome into
// an exit status. Each command is one file in commands/, which defines a Command with its options.
//
// The commands share the code in three folders. common/ reads the options that several commands
// have, format/ prints tables and progress, and plot/ hands data to the Python package.
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "base/version.h"
#include "cli/command.h"
#include "cli/format/messages.h"
#include "cli/man_page.h"
#include "farm/launch/spawn.h"
#include "simd/simd.h"

// clang-format off
#define FOR_EACH_COMMAND(X) \
    X(init_command) \
    X(run_command) \
    X(plan_command) \
    X(view_command) \
    X(submit_command) \
    X(eval_command) \
    X(status_command) \
    X(summary_command) \
    X(report_command) \
    X(replay_command) \
    X(export_command) \
    X(policy_command) \
    X(merge_command) \
    X(remove_command) \
    X(check_command) \
    X(params_command) \
    X(bench_command) \
    // one line per command, in the order of --help
// clang-format on

#define DECLARE(command) extern const Command command;
#define ADDRESS(command) &(command),

FOR_EACH_COMMAND(DECLARE)
static const Command *const commands[] = {FOR_EACH_COMMAND(ADDRESS) NULL};

static void print_overview(FILE *stream) {
    fputs("Drover trains and compares crowd controllers.\n\n"
          "usage: drover COMMAND [ARGUMENTS]\n\n",
          stream);
    for (int i = 0; commands[i]; i++)
        fprintf(stream, "  %-9s%s\n", commands[i]->name, commands[i]->summary);
    fputs("\n'drover COMMAND --help' explains a command; 'drover --version' names this build.\n"
          "Exit status: 0 done; 1 a run failed or output could not be written; 2 bad input;\n"
          "75 stopped early (run the same command to go on).\n",
          stream);
}

static void print_option(const Option *option) {
    char usage[96];
    char letter[] = {'-', option->letter, ',', '\0'};
    snprintf(usage, sizeof usage, "%-3s --%s %s", option->letter ? letter : "", option->name,
             option->value ? option->value : "");
    printf("  %-28s %s\n", usage, option->help);
}

// Prints `drover COMMAND --help` from the command's table.
static void print_help(const Command *command) {
    printf("usage: drover %s%s%s%s\n\n%s\n", command->name, *command->operands ? " " : "",
           command->operands, command->option_count > 0 ? " [OPTIONS]" : "", command->summary);
    if (command->details)
        printf("\n%s\n", command->details);
    if (command->option_count > 0)
        putchar('\n');
    for (int i = 0; i < command->option_count; i++)
        print_option(&command->options[i]);
}

// Returns NULL for an unknown name, with the nearest command in the error.
static const Command *find_command(const char *name, Error *error) {
    Suggestion nearest = {.typed = name};
    for (int i = 0; commands[i]; i++) {
        if (strcmp(commands[i]->name, name) == 0)
            return commands[i];
        suggestion_offer(&nearest, commands[i]->name);
    }
    error_write(error, ERROR_INPUT, "unknown command '%s'%s; see 'drover --help'", name,
                nearest.hint);
    return NULL;
}

// Parses the command's arguments, chooses the SIMD kernels for this processor, and runs it.
static bool execute(const Command *command, int argc, char **argv, Error *error) {
    Arguments arguments;
    bool ok = arguments_parse(command, argc, argv, &arguments, error);
    if (ok && arguments.wants_help)
        print_help(command);
    else if (ok)
        ok = simd_init(error) && command->execute(&arguments, error);
    arguments_free(&arguments);
    return ok;
}

// Handles the program's own options, which take the place of a command.
static bool dispatch(int argc, char **argv, Error *error) {
    if (argc < 2) {
        print_overview(stderr);
        return error_set(error, ERROR_INPUT, "%s", "");
    }
    if (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0) {
        print_overview(stdout);
        return true;
    }
    if (strcmp(argv[1], "--version") == 0) {
        printf("drover %s (commit %s)\n", version_number, version_commit);
        return true;
    }
    if (strcmp(argv[1], "--launchers") == 0) {
        printf("%s\nsrun --mpi=%s\n", spawn_mpirun(), spawn_srun_plugin());
        return true;
    }
    if (strcmp(argv[1], "--manual") == 0) {
        man_page_print(commands);
        return true;
    }
    const Command *command = find_command(argv[1], error);
    if (!command)
        return false;
    return execute(command, argc, argv, error);
}

int main(int argc, char **argv) {
    Error error = {ERROR_FAILURE, ""};
    bool ok = dispatch(argc, argv, &error);
    // Standard output is buffered, so a full disk may show only now.
    bool is_written = fflush(stdout) == 0 && !ferror(stdout);
    if (ok && !is_written)
        ok = stdout_error(&error);
    // An empty message means that the cause has been printed already.
    if (!ok && error.message[0])
        fprintf(stderr, "drover: %s\n", error.message);
    return ok ? 0 : (int)error.kind;
}
