// drover run: makes the runs of an experiment that its archive lacks.
//
// This file only turns the experiment into a plan. common/job_launch.c starts the ranks, and the
// farm compares the plan with the archive and hands out what is missing.
#include "cli/common/experiment_args.h"
#include "cli/common/job_launch.h"
#include "cli/format/messages.h"
#include "plan/files.h"
#include "race/decisions/race.h"

// The experiment is read once and kept as bytes. The supervisor forwards those to rank 0, so the
// file may be a pipe, and a relaunch is not affected by later edits.
static bool read_job(const Arguments *arguments, JobRequest *job, Error *error) {
    const char *path = job->input_is_forwarded ? "-" : arguments->operands[0];
    if (!plan_read_file(path, &job->input, error))
        return false;
    PlanSource source = experiment_source(arguments, arguments->operands[0]);
    source.bytes = buffer_text(&job->input);
    source.size = job->input.size;
    if (!plan_parse(&job->plan, &source, error) ||
        !experiment_archive_path(arguments, &job->plan, &job->output, error))
        return false;
    if (job->shows_notes)
        print_messages("note", job->plan.notes);
    job->request.plan = &job->plan;
    job->request.output = buffer_text(&job->output);
    job->task_count = job->plan.run_count;
    if (!job->plan.race)
        return true;

    // A race can still refuse its budget, and it adds the winner's fresh seeds to the runs.
    Race race;
    if (!race_create(&race, &job->plan, error))
        return false;
    job->task_count = MAX(job->task_count, race.outline.fresh_seed_count);
    race_free(&race);
    return true;
}

static bool execute(const Arguments *arguments, Error *error) {
    return job_execute(arguments, read_job, error);
}

static const Option options[] = {
    EXPERIMENT_OPTIONS,
    JOB_OPTIONS,
};

const Command run_command = {
    .name = "run",
    .operands = "EXP.yaml",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Make the runs of an experiment that its archive lacks.",
    .details =
        "Under mpirun or srun it uses those ranks: rank 0 hands out the runs. Started alone it\n"
        "uses every core that it is allowed, and launches its ranks again if one dies.\n"
        "Ctrl-C, TERM, USR1 and --time-limit save everything and exit with status 75; the same\n"
        "command then goes on. Results do not depend on ranks, threads or interruptions.",
    .options = options,
    .option_count = COUNT_OF(options),
    .execute = execute,
};
