// Adds an experiment's runs to an output, for `drover run`. Nothing is taken from the archive: runs
// that are done stay done, and those of other experiments stay beside the new ones.
#include "archive/writer/writer.h"

#include "archive/writer/output.h"
#include "plan/expand.h"

// Starts the plan of a job with its experiments, of which this is the latest.
static SavedPlan begin_plan(const Archive *old, const Plan *plan, Job job) {
    Buffer overrides = {0};
    for (int i = 0; i < plan->override_count; i++)
        buffer_printf(&overrides, "%s\n", plan->overrides[i]);
    SavedPlan saved = saved_plan_begin(old, job);
    saved_plan_add_experiments(&saved,
                               &(Experiment){plan->name, plan->text, buffer_text(&overrides)});
    saved.records.failed |= overrides.failed;
    buffer_free(&overrides);
    return saved;
}

static Job next_job(const Archive *old, const Launch *launch) {
    return (Job){.launch = old->job.launch + 1, .workers = launch->workers, .cores = launch->cores};
}

static bool save_plan(ArchiveWriter *writer, const Plan *plan, const Entry *const *trained,
                      const Launch *launch, Error *error) {
    SavedPlan saved = begin_plan(&writer->archive, plan, next_job(&writer->archive, launch));

    // This plan's runs come first, so that entry i of the archive is run i of the plan.
    for (int i = 0; i < plan->run_count; i++) {
        const PlanRun *run = &plan->runs[i];
        const PlanConfig *config = &plan->configs[run->config];
        RunKey key = run_key_in_plan(plan, *run);
        saved_plan_add(&saved, &key, launch->retry_failed, true);
        if (trained[i])
            saved_plan_add_reuse(
                &saved, (TrainingReuse){run->id, trained[i]->id, config->estimate.training_steps});
    }

    // All else stays, except runs that an earlier plan listed and nobody has started.
    saved_plan_keep(&saved, &writer->archive.runs, true);
    saved_plan_keep(&saved, &writer->archive.evaluations, false);
    return output_save_plan(writer, &saved, error);
}

// `trained` points into the tables from before the plan was saved, which are gone. It is only
// compared with NULL here.
static void warn_about_runs(Archive *archive, const Plan *plan, const Entry *const *trained) {
    int reused = 0, abandoned = 0;
    for (int i = 0; i < archive->runs.count; i++) {
        if (archive->runs.entries[i].status != STATUS_PENDING)
            continue;
        if (i >= plan->run_count)
            abandoned++;
        else if (trained[i])
            reused++;
    }
    if (reused > 0)
        buffer_printf(&archive->warnings,
                      "reusing trained policies for %d run%s: only evaluation settings differ from "
                      "done runs, so, as in 'drover eval', only the evaluation is made\n",
                      reused, plural(reused));
    if (abandoned > 0)
        buffer_printf(&archive->warnings,
                      "keeping %d unfinished run%s that this experiment does not have; 'drover "
                      "remove' takes out what is no longer wanted\n",
                      abandoned, plural(abandoned));
}

bool writer_plan_runs(ArchiveWriter *writer, const Plan *plan, const Launch *launch, Error *error) {
    Arena arena = {0};
    const Entry **trained = ARENA_ARRAY(&arena, const Entry *, plan->run_count);
    bool ok =
        arena_check(&arena, error) && reuse_find_trained(&writer->archive, plan, trained, error);
    if (ok)
        ok = save_plan(writer, plan, trained, launch, error);
    if (ok)
        warn_about_runs(&writer->archive, plan, trained);
    arena_free(&arena);
    return ok;
}

static void add_raced_runs(SavedPlan *saved, const RacePlan *race, bool of_fresh_seeds) {
    const TrialRow *trials = race_trials(race->record);
    for (int i = 0; i < race->record->counts[RACE_TRIALS]; i++) {
        if (trials[i].is_fresh != of_fresh_seeds)
            continue;
        bool again = id_map_find(race->again, trials[i].run) >= 0;
        RunKey key = run_key_in_plan(
            race->plan, expand_run(race->plan, trials[i].configuration, trials[i].seed));
        saved_plan_add(saved, &key, again, again);
    }
}

bool writer_plan_race(ArchiveWriter *writer, const RacePlan *race, const Launch *launch,
                      Error *error) {
    const Archive *old = &writer->archive;
    bool is_first = !writer->has_race_plan;
    SavedPlan saved = begin_plan(old, race->plan, is_first ? next_job(old, launch) : old->job);
    saved.race = race->record;
    add_raced_runs(&saved, race, true);
    add_raced_runs(&saved, race, false);
    saved_plan_keep(&saved, &old->runs, true);
    saved_plan_keep(&saved, &old->evaluations, false);
    writer->has_race_plan = true;
    writer->keeps_work = !race->record->head.is_over;
    if (is_first) {
        bool replaces = old->race && !race_record_leads_to(old->race, race->record) &&
                        !race_record_leads_to(race->record, old->race);
        if (!output_save_plan(writer, &saved, error))
            return false;
        if (replaces)
            buffer_append_text(
                &writer->archive.warnings,
                "this race takes the place of the one that the archive has recorded; "
                "the runs and values of that one stay, and are used where they fit\n");
        return true;
    }
    bool ok = lock_check(writer->lock, error) && saved_plan_write(&saved, error);
    saved_plan_free(&saved);
    return ok;
}
