// drover eval: plays an archive's policies again, under other conditions.
//
// Each such "further evaluation" is stored in the archive beside its run. The work is spread over
// ranks just as that of `drover run` is, by common/job_launch.c.
#include "cli/common/experiment_args.h"
#include "cli/common/job_launch.h"

// An archive's word is never enough to load a user's code, so the command line must name it.
static bool read_study(const Arguments *arguments, JobRequest *job, const Archive *archive,
                       Error *error) {
    const char *given = arguments_text(arguments, "study");
    if (!given)
        return true;
    job->request.study_plan = &job->plan;
    return experiment_load_study(&job->plan, given, error) &&
           writer_check_compatible(archive, job->plan.study, error);
}

// There is a task for each done run that --where picks and each combination of the --set values.
// The archive is only read here, to check the options and to count the tasks.
static bool read_job(const Arguments *arguments, JobRequest *job, Error *error) {
    EvaluationRequest *request = &job->request.evaluation;
    job->request.output = arguments->operands[0];
    request->overrides = arguments_lines(arguments, "set", &job->arena, error);
    request->where = arguments_lines(arguments, "where", &job->arena, error);
    Archive archive;
    if (!request->overrides || !request->where ||
        !archive_open(&archive, job->request.output, error))
        return false;
    Variants variants = {0};
    Selection runs = {0};
    bool ok =
        read_study(arguments, job, &archive, error) &&
        plan_read_variants(&variants, archive.study, request->overrides, &job->arena, error) &&
        writer_select(&runs, &archive, &archive.runs, request->where, error);
    int64_t tasks = (int64_t)selection_status_counts(&runs).counts[STATUS_DONE] * variants.count;
    job->task_count = (int)MIN(tasks, INT32_MAX);
    selection_free(&runs);
    archive_close(&archive);
    return ok;
}

static bool execute(const Arguments *arguments, Error *error) {
    return job_execute(arguments, read_job, error);
}

static const Option options[] = {
    {"set", 0, "KEY=VALUE", "replace a parameter for this evaluation; may repeat", true},
    {"where", 0, "CONDITION", "only such runs: alpha=1,2 or 'seed<=5'; may repeat", true},
    {"study", 0, "FILE", "your own environment: its .so file, or an experiment that names it",
     false},
    JOB_OPTIONS,
};

const Command eval_command = {
    .name = "eval",
    .operands = "ARCHIVE.h5",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Evaluate an archive's policies again, without training.",
    .details =
        "Every done run is played under its own parameters and the --set ones, which must be\n"
        "among those that 'drover params STUDY' marks for evaluation. A list or a range gives an\n"
        "evaluation for each of its values. A run whose policy cannot play a setting is left out,\n"
        "with the reason. The results are stored beside the first evaluation. Ranks, stops and\n"
        "failures are as for 'drover run'.",
    .options = options,
    .option_count = COUNT_OF(options),
    .execute = execute,
};
