// Reads the experiment and the path of its archive from a command line.
#include "cli/common/experiment_args.h"

#include <string.h>

#include "archive/lineage.h"
#include "archive/workdir/files.h"
#include "cli/format/messages.h"
#include "plan/files.h"
#include "plan/study_key.h"

PlanSource experiment_source(const Arguments *arguments, const char *path) {
    OptionValues overrides = arguments_all(arguments, "set");
    return (PlanSource){.path = path,
                        .overrides = overrides.texts,
                        .override_count = overrides.count,
                        .read_parents = lineage_read_parents};
}

// A library becomes an experiment of one line. Inside single quotes, YAML gives a meaning only to
// the quote itself.
bool experiment_load_study(Plan *plan, const char *given, Error *error) {
    *plan = (Plan){0};
    Buffer text = {0};
    bool is_library = path_is_library(given);
    if (is_library) {
        buffer_append_text(&text, "study: '");
        for (const char *c = given; *c; c++)
            buffer_printf(&text, "%s%c", *c == '\'' ? "'" : "", *c);
        buffer_append_text(&text, "'\n");
    }
    bool ok = is_library ? buffer_check(&text, error) : plan_read_file(given, &text, error);
    PlanSource source = {.path = is_library ? "the command line" : given,
                         .bytes = buffer_text(&text),
                         .size = text.size};
    ok = ok && plan_parse_study(plan, &source, error);
    buffer_free(&text);
    return ok;
}

bool experiment_load(Plan *plan, const Arguments *arguments, Error *error) {
    if (!plan_load(plan, experiment_source(arguments, arguments->operands[0]), error))
        return false;
    print_messages("note", plan->notes);
    return true;
}

bool experiment_archive_path(const Arguments *arguments, const Plan *plan, Buffer *path,
                             Error *error) {
    const char *given = arguments_text(arguments, "output");
    if (given && !*given)
        return error_set(error, ERROR_INPUT, "--output needs a file's name");
    if (given)
        buffer_append_text(path, given);
    else
        plan_default_output(plan, path);
    if (!buffer_check(path, error))
        return false;
    // Otherwise the next job would take this one's runs for parents too.
    if (plan->parents && is_same_archive(plan->parents->archive, buffer_text(path)))
        return error_set(error, ERROR_INPUT,
                         "'%.400s' is the archive that the runs start from; give the experiment "
                         "another 'name', or choose another output",
                         buffer_text(path));
    return true;
}
