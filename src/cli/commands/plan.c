// drover plan: checks an experiment, lists its runs and estimates their time. It writes nothing. If
// the archive exists, the list also shows what is done, and the time left goes by the speed of
// those runs.
//
// The output has four parts: a heading with the parameters that all runs share, a row for each run
// or configuration, the totals, and with --cores the wall time.
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <unistd.h>

#include "base/hash.h"
#include "cli/common/experiment_args.h"
#include "cli/common/job_launch.h"
#include "cli/format/messages.h"
#include "farm/job_size.h"
#include "race/session.h"
#include "studies/config.h"

enum { MAX_CORES = 1000000 };

// Prints a time in seconds, minutes or hours. With a width, the unit is padded to fit a column.
static void print_estimate(int width, double seconds) {
    if (seconds < 100)
        printf("%*.1f s%s", width, seconds, width > 0 ? "  " : "");
    else if (seconds < 6000)
        printf("%*.1f min", width, seconds / 60);
    else
        printf("%*.*f h%s", width, seconds < 3.6e6 ? 1 : 0, seconds / 3600, width > 0 ? "  " : "");
}

static bool is_varied(const Plan *plan, const Param *param) {
    for (int i = 0; i < plan->varied_count; i++)
        if (plan->varied[i] == param)
            return true;
    return false;
}

// Appends "name=value" for the parameters that are neither varied nor at their defaults.
static void append_fixed(const Plan *plan, const void *defaults, Buffer *text) {
    for (int i = 0; i < plan->study->param_count; i++) {
        const Param *param = &plan->study->params[i];
        if (is_varied(plan, param))
            continue;
        for (int c = 0; c < plan->config_count; c++) {
            if (param_equal(param, plan->configs[c].config, defaults))
                continue;
            buffer_printf(text, "%s%s=", text->size > 0 ? " " : "", param->name);
            param_format_short(param, plan->configs[c].config, text);
            break;
        }
    }
}

static bool print_heading(const Plan *plan, const char *output, Error *error) {
    Arena arena = {0};
    Buffer fixed = {0};
    const void *defaults = config_create(plan->study, &arena, error);
    if (defaults)
        append_fixed(plan, defaults, &fixed);
    bool ok = defaults && buffer_check(&fixed, error);
    if (ok)
        printf("name     %s\nstudy    %s\narchive  %s\nfixed    %s\n\n", plan->name,
               plan->study->name, output, fixed.size > 0 ? buffer_text(&fixed) : "the defaults");
    buffer_free(&fixed);
    arena_free(&arena);
    return ok;
}

// What the archive has of a run: "done", "failed", "dropped", "begun" or "-".
static const char *run_state(const Archive *archive, const PlanRun *run) {
    const Entry *entry = archive_find(archive, run->id);
    if (entry && entry->status != STATUS_PENDING)
        return status_name(entry->status);
    return entry && entry->saved_steps > 0 ? "begun" : "-";
}

static int runs_done(const Archive *archive, const PlanRun *runs, int count) {
    int done = 0;
    for (int i = 0; i < count; i++) {
        const Entry *entry = archive_find(archive, runs[i].id);
        if (entry && entry->status == STATUS_DONE)
            done++;
    }
    return done;
}

// With --brief a configuration has one row, which counts its runs.
static void print_brief_row(const Plan *plan, const Archive *archive, int config,
                            const char *label) {
    printf("%7d", plan->seed_count);
    print_estimate(7, plan->configs[config].estimate.seconds);
    if (archive)
        printf("  %7d",
               runs_done(archive, &plan->runs[config * plan->seed_count], plan->seed_count));
    printf("  %s\n", label);
}

// Otherwise it has a row for each of its runs.
static void print_run_rows(const Plan *plan, const Archive *archive, int config,
                           const char *label) {
    const PlanRun *runs = &plan->runs[config * plan->seed_count];
    for (int i = 0; i < plan->seed_count; i++) {
        char id[HASH_TEXT_SIZE];
        hash_format(runs[i].id, id);
        printf("%s %7" PRIu64, id, runs[i].seed);
        print_estimate(7, plan->configs[config].estimate.seconds);
        if (archive)
            printf("  %-7s", run_state(archive, &runs[i]));
        printf("  %s\n", label);
    }
}

static bool print_rows(const Plan *plan, const Archive *archive, bool brief, Error *error) {
    fputs(brief ? "   runs   each     " : "run                 seed   estimate", stdout);
    if (archive)
        fputs(brief ? "    done " : "  archive", stdout);
    puts("  configuration");
    Buffer label = {0};
    bool ok = true;
    for (int i = 0; ok && i < plan->config_count; i++) {
        buffer_clear(&label);
        plan_label(plan, i, &label);
        ok = buffer_check(&label, error);
        const char *text = label.size > 0 ? buffer_text(&label) : "-";
        if (brief)
            print_brief_row(plan, archive, i, text);
        else
            print_run_rows(plan, archive, i, text);
    }
    buffer_free(&label);
    return ok;
}

static void print_core_hours(double seconds) {
    printf("about %.*f core-hours", seconds < 10 * 3600 ? 3 : 0, seconds / 3600);
}

// Prints the size of the whole experiment and, if there is an archive, what is left of it.
static void print_totals(const Plan *plan, const Archive *archive, const RunQueue *queue) {
    double bytes = 0;
    for (int i = 0; i < plan->config_count; i++)
        bytes = MAX(bytes, plan->configs[i].estimate.bytes);
    printf("\n%d run%s: %d configuration%s x %d seed%s\n", plan->run_count, plural(plan->run_count),
           plan->config_count, plural(plan->config_count), plan->seed_count,
           plural(plan->seed_count));
    print_core_hours(plan_seconds(plan));
    printf(", and %.0f MB for the largest run\n", MAX(1, bytes / 1e6));
    if (!archive)
        return;
    printf("the archive has %d done and %d failed; %d to do, ", queue->done, queue->failed,
           queue->count);
    print_core_hours(queue->seconds_left);
    puts(queue->is_measured ? " at the speed of its runs" : "");
}

// A race lists configurations, since it chooses its runs as it goes.
static bool print_entrants(const Race *race, bool has_archive, Error *error) {
    printf("    no.   a run    %s  configuration\n", has_archive ? "  round  fate     " : "");
    Buffer label = {0};
    for (int i = 0; i < race->plan.config_count && !label.failed; i++) {
        const RaceEntrant *entrant = &race->entrants[i];
        buffer_clear(&label);
        plan_label(&race->plan, i, &label);
        printf("%7d", i);
        print_estimate(8, race->plan.configs[i].estimate.seconds);
        if (has_archive)
            printf("%7d  %-9s", entrant->decided > 0 ? entrant->decided : race->round_count,
                   race_fate_name(entrant->fate));
        printf("  %s\n", label.size > 0 ? buffer_text(&label) : "-");
    }
    bool ok = buffer_check(&label, error);
    buffer_free(&label);
    return ok;
}

static void print_outline(const Plan *plan, const RaceOutline *outline) {
    printf("\nrace     %s, %s is better, in at most %d rounds\n",
           plan->study->results.scalars[plan->race->metric].name,
           plan->race->higher_is_better ? "higher" : "lower", outline->max_rounds);
    printf("entrants %d configuration%s", plan->config_count, plural(plan->config_count));
    if (outline->max_configs > plan->config_count)
        printf(", and up to %d more that are drawn near the best",
               outline->max_configs - plan->config_count);
    fputs("\nstages   ", stdout);
    for (int i = 0; outline->stage_count > 1 && i < outline->stage_count; i++)
        printf("%.0f%%%s", 100 * outline->stage_share[i],
               i + 1 < outline->stage_count ? ", " : " of the training");
    if (outline->stage_count == 1)
        printf("only finished runs, since %s", outline->why_no_stages);
    printf("\nseeds    up to %d for each, and %d fresh for the winner, from %" PRIu64 " on\n",
           plan->seed_count, outline->fresh_seed_count, outline->fresh_seeds[0]);
    printf("budget   the work of %.0f runs, where every seed of each would be %d runs\n",
           outline->budget, plan->run_count);
}

static bool print_race(const Plan *plan, const Archive *archive, const RunQueue *queue,
                       Error *error) {
    RaceSession session;
    const Race *race = &session.race;
    bool ok = race_session_open(&session, plan, archive, false, error) &&
              print_entrants(race, archive != NULL, error);
    if (ok) {
        print_outline(plan, &race->outline);
        print_core_hours(race->outline.seconds);
        printf(" if the budget is spent, and %.0f MB for the largest run\n",
               fmax(1, queue->bytes / 1e6));
    }
    if (ok && archive && race->is_over) {
        puts("the archive has all of the race");
    } else if (ok && archive) {
        printf("the archive has the race up to round %d; the rest is ", race->round_count);
        print_core_hours(queue->seconds_left);
        puts(queue->is_measured ? " at the speed of its runs" : "");
    }
    race_session_close(&session);
    return ok;
}

static bool print_wall_time(const RunQueue *queue, JobShape shape, Error *error) {
    double seconds;
    if (!job_estimate(queue, shape, &seconds, error))
        return false;
    fputs("wall time: ", stdout);
    print_estimate(0, seconds);
    printf(" on %d core%s", shape.cores, plural(shape.cores));
    if (shape.nodes > 1)
        printf(" in %d nodes", shape.nodes);
    if (shape.threads > 0)
        printf(", with %d thread%s for each run", shape.threads, plural(shape.threads));
    puts("");
    return true;
}

// Reads the job for which a wall time is asked. `cores` stays 0 if none is.
static bool read_job_shape(const Arguments *arguments, JobShape *shape, Error *error) {
    *shape = (JobShape){.nodes = 1};
    if (!arguments_int(arguments, "cores", 1, MAX_CORES, &shape->cores, error))
        return false;
    if (shape->cores == 0 &&
        (arguments_have(arguments, "nodes") || arguments_have(arguments, "threads")))
        return error_set(error, ERROR_INPUT, "--nodes and --threads need --cores");
    if (!arguments_int(arguments, "nodes", 1, shape->cores, &shape->nodes, error) ||
        !arguments_int(arguments, "threads", 1, shape->cores / shape->nodes, &shape->threads,
                       error))
        return false;
    // A run's threads must share a node, so each node fits a whole number of workers.
    shape->workers = shape->cores;
    if (shape->threads > 0)
        shape->workers = shape->nodes * (shape->cores / shape->nodes / shape->threads);
    return true;
}

// Returns whether there is an archive that this plan could extend. Anything else at the output's
// path gets only a note, since the experiment can be checked all the same.
static bool open_output(Archive *archive, const Plan *plan, const char *path) {
    Error error;
    if (archive_open(archive, path, &error)) {
        if (writer_check_compatible(archive, plan->study, &error))
            return true;
        archive_close(archive);
    } else if (access(path, F_OK) != 0) {
        return false;
    }
    fprintf(stderr, "drover: note: %s\n", error.message);
    return false;
}

static bool print_plan(const Arguments *arguments, const Plan *plan, const char *output,
                       JobShape shape, Error *error) {
    Archive opened, *archive = NULL;
    if (open_output(&opened, plan, output))
        archive = &opened;
    RunQueue queue;
    bool ok = run_queue_of_plan(&queue, plan, archive, false, error) &&
              print_heading(plan, output, error) &&
              (plan->race ? print_race(plan, archive, &queue, error)
                          : print_rows(plan, archive, arguments_have(arguments, "brief"), error));
    if (ok && !plan->race)
        print_totals(plan, archive, &queue);
    if (ok && shape.cores > 0)
        ok = print_wall_time(&queue, shape, error);
    run_queue_free(&queue);
    if (archive)
        archive_close(archive);
    return ok;
}

static bool execute(const Arguments *arguments, Error *error) {
    JobShape shape;
    Plan plan;
    if (!read_job_shape(arguments, &shape, error) || !experiment_load(&plan, arguments, error))
        return false;
    Buffer output = {0};
    bool ok = experiment_archive_path(arguments, &plan, &output, error) &&
              print_plan(arguments, &plan, buffer_text(&output), shape, error);
    buffer_free(&output);
    plan_free(&plan);
    return ok;
}

static const Option options[] = {
    EXPERIMENT_OPTIONS,
    {"brief", 0, NULL, "list configurations rather than runs", false},
    {"cores", 0, "N", "also estimate the wall time on this many cores", false},
    {"nodes", 0, "N", "over which those cores are spread (default: 1)", false},
    THREADS_OPTION,
};

const Command plan_command = {
    .name = "plan",
    .operands = "EXP.yaml",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Check an experiment, list its runs and estimate their time.",
    .details =
        "Nothing is run or written. A run's estimate is the same on every machine. If the archive\n"
        "exists, the time left goes by the speed of the runs that it has.",
    .options = options,
    .option_count = COUNT_OF(options),
    .execute = execute,
};
