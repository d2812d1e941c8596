// The saved plan is a series of records: the job, each experiment, each entry, and any race. It is
// written before any run starts, so that `status` knows what is pending and a reader knows the
// order of the entries. Each job writes a whole new one, and never appends to the old.
#include "archive/workdir/plan_file.h"

#include "archive/description.h"
#include "archive/index.h"
#include "base/clock.h"

// After a failure nothing more is sealed, since the plan will not be written.
static void finish_record(SavedPlan *plan, RecordWriter *record, RecordKind kind) {
    if (!plan->failed)
        plan->failed = !record_writer_finish(record, kind, &plan->error);
}

SavedPlan saved_plan_begin(const Archive *old, Job job) {
    SavedPlan plan = {.old = old, .race = old->race, .launch = job.launch};
    StudyVersion version = {old->study->name, old->revision};
    if (job.started == 0)
        job.started = clock_unix();
    plan.failed = !record_append_study(&plan.records, old->study, &plan.error);
    RecordWriter record = record_writer_begin(&plan.records);
    serialize_study_version(&record.serializer, &version, NULL);
    serialize_job(&record.serializer, &job);
    finish_record(&plan, &record, RECORD_JOB);
    return plan;
}

SavedPlan saved_plan_begin_launch(const Archive *old, int workers, int cores) {
    return saved_plan_begin(
        old, (Job){.launch = old->job.launch + 1, .workers = workers, .cores = cores});
}

void saved_plan_add_experiment(SavedPlan *plan, const Experiment *experiment) {
    Experiment saved = *experiment;
    RecordWriter record = record_writer_begin(&plan->records);
    serialize_experiment(&record.serializer, &saved, NULL);
    finish_record(plan, &record, RECORD_EXPERIMENT);
}

// An experiment that is run again moves to the end of the list, and is not listed twice.
void saved_plan_add_experiments(SavedPlan *plan, const Experiment *latest) {
    for (int i = 0; i < plan->old->experiment_count; i++)
        if (!latest || !experiment_equal(&plan->old->experiments[i], latest))
            saved_plan_add_experiment(plan, &plan->old->experiments[i]);
    if (latest)
        saved_plan_add_experiment(plan, latest);
}

static void add_estimate(SavedPlan *plan, const RunKey *key, uint64_t id) {
    const Study *study = plan->old->study;
    Arena scratch = {0};
    const void *config = run_key_config(study, key, &scratch, &plan->error);
    plan->failed = !config;
    if (config) {
        RunEstimate estimate = study->estimate(config);
        RecordWriter record = record_writer_begin(&plan->records);
        serialize_estimate(&record.serializer,
                           &(StoredEstimate){id, estimate.steps, estimate.seconds});
        finish_record(plan, &record, RECORD_ESTIMATE);
    }
    arena_free(&scratch);
}

// Two runs that differ only in their parents would be averaged as if they were two seeds.
static void check_only_child(SavedPlan *plan, const RunKey *key) {
    RunKey orphan = {.settings = key->settings, .seed = key->seed};
    bool is_new = false;
    plan->failed =
        !id_map_mark(&plan->children, run_key_id(plan->old->study, &orphan), &is_new, &plan->error);
    if (!plan->failed && !is_new)
        plan->failed = !error_set(
            &plan->error, ERROR_INPUT,
            "'%s' would hold runs that differ only in the policies that they start from; choose "
            "another output, or tell them apart with 'start_from: {archive: OUT.h5, name: NAME}'",
            plan->old->path);
}

void saved_plan_add(SavedPlan *plan, const RunKey *key, bool retry, bool revive) {
    uint64_t id = run_key_id(plan->old->study, key);
    if (plan->failed || id_map_find(&plan->listed, id) >= 0)
        return;

    // A failure is never erased from a journal. A retry says instead that only failures from the
    // coming launch onward count, and later plans carry that number on.
    Entry entry = {.key = *key};
    const Entry *old = index_find(plan->old, id);
    if (old)
        entry.first_launch = old->first_launch;
    if (old &&
        ((retry && old->status == STATUS_FAILED) || (revive && old->status == STATUS_DROPPED)))
        entry.first_launch = MAX(entry.first_launch, plan->launch);

    RecordWriter record = record_writer_begin(&plan->records);
    serialize_planned(&record.serializer, &entry, NULL);
    finish_record(plan, &record, RECORD_PLANNED);
    if (!plan->failed)
        plan->failed = !id_map_add(&plan->listed, id, 0, &plan->error);
    if (!plan->failed && key->parent.digest != 0 && !key->overrides)
        check_only_child(plan, key);
    const Study *study = plan->old->study;
    if (!plan->failed && study_is_users(study) && !study_lacks_code(study) && !key->overrides)
        add_estimate(plan, key, id);
}

void saved_plan_add_reuse(SavedPlan *plan, TrainingReuse reuse) {
    RecordWriter record = record_writer_begin(&plan->records);
    serialize_reuse(&record.serializer, &reuse);
    finish_record(plan, &record, RECORD_REUSE);
}

void saved_plan_keep(SavedPlan *plan, const RunTable *table, bool drop_untouched) {
    for (int i = 0; i < table->count; i++) {
        const Entry *entry = &table->entries[i];
        // An entry with a `first_launch` has failed once and was retried, so someone has started
        // it.
        bool is_untouched =
            entry->status == STATUS_PENDING && entry->reported == 0 && entry->first_launch == 0;
        if (!drop_untouched || !is_untouched)
            saved_plan_add(plan, &entry->key, false, false);
        else if (id_map_find(&plan->listed, entry->id) < 0)
            plan->dropped++;
    }
}

bool saved_plan_write(SavedPlan *plan, Error *error) {
    if (plan->race) {
        RaceRecord race = *plan->race;
        RecordWriter record = record_writer_begin(&plan->records);
        serialize_race(&record.serializer, &race, NULL);
        finish_record(plan, &record, RECORD_RACE);
    }
    if (plan->failed) {
        *error = plan->error;
        return false;
    }
    return work_replace(plan->old->path, "plan", "plan.new", &plan->records, error);
}

void saved_plan_free(SavedPlan *plan) {
    buffer_free(&plan->records);
    id_map_free(&plan->listed);
    id_map_free(&plan->children);
}
