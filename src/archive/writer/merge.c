// Takes in other outputs, for `drover merge`. Nothing is written until all inputs are known to
// agree. Then a plan with all their entries is saved, and what they have finished is appended to a
// journal, as if this job had run it. A merge is thus as safe from a kill as any job, and the
// inputs are only read.
#include "archive/writer/writer.h"

#include <inttypes.h>
#include <stdlib.h>

#include "archive/workdir/journal.h"
#include "archive/writer/output.h"

// An output, and what is taken of it.
typedef struct {
    const Archive *archive;
    bool is_whole;
    IdMap ids; // unless it is whole
    bool has_all_runs;
} MergeInput;

// `entry` may be NULL.
static bool is_taken(const MergeInput *input, const Entry *entry) {
    return entry && (input->is_whole || id_map_find(&input->ids, entry->id) >= 0);
}

// A run's results depend on its id alone, so two digests for one id mean that something is wrong
// with one of them. A user's program need not be reproducible, and then the first result stays.
static bool check_agreement(const MergeInput *input, const RunTable *table, const MergeInput *other,
                            Error *error) {
    for (int i = 0; i < table->count; i++) {
        const Entry *entry = &table->entries[i], *same = archive_find(other->archive, entry->id);
        if (is_taken(input, entry) && is_taken(other, same) && entry->status == STATUS_DONE &&
            same->status == STATUS_DONE && same->digest != entry->digest)
            return error_set(error, ERROR_INPUT,
                             "run %016" PRIx64 " has different results in '%s' (commit %s) and "
                             "'%s' (commit %s), so they cannot be joined",
                             entry->id, other->archive->path, same->provenance.commit,
                             input->archive->path, entry->provenance.commit);
    }
    return true;
}

// Compares each input with every one before it.
static bool check_inputs(const ArchiveWriter *writer, const MergeInput *inputs, int count,
                         Error *error) {
    for (int i = 1; i < count; i++) {
        const Archive *archive = inputs[i].archive;
        if (!writer_check_compatible(archive, writer->study, error))
            return false;
        for (int j = 0; j < i && !writer->study->may_vary; j++)
            if (!check_agreement(&inputs[i], &archive->runs, &inputs[j], error) ||
                !check_agreement(&inputs[i], &archive->evaluations, &inputs[j], error))
                return false;
    }
    return true;
}

static void list_entries(SavedPlan *plan, const MergeInput *input, const RunTable *table) {
    for (int i = 0; i < table->count; i++)
        if (is_taken(input, &table->entries[i]))
            saved_plan_add(plan, &table->entries[i].key, false, false);
}

// Saves a plan with the experiments and the entries that are taken from all inputs.
static bool save_union(ArchiveWriter *writer, const MergeInput *inputs, int count, Error *error) {
    int launches = 0;
    for (int i = 0; i < count; i++)
        launches += inputs[i].archive->job.launch;
    SavedPlan plan = saved_plan_begin(&writer->archive, (Job){.launch = launches});
    for (const MergeInput *input = inputs; input < inputs + count; input++) {
        const Archive *archive = input->archive;
        if (!input->is_whole && input->ids.count == 0)
            continue;
        for (int j = 0; j < archive->experiment_count; j++)
            saved_plan_add_experiment(&plan, &archive->experiments[j]);
        // The first race stays, unless a later input has more of it.
        if (archive->race && input->has_all_runs &&
            (!plan.race || race_record_leads_to(plan.race, archive->race)))
            plan.race = archive->race;
        list_entries(&plan, input, &archive->runs);
        list_entries(&plan, input, &archive->evaluations);
    }
    return output_save_plan(writer, &plan, error);
}

// Appends the outcomes that the output lacks. The launches of each input are numbered on from those
// before it, so that the launches of different jobs stay apart.
static bool copy_table(const ArchiveWriter *writer, Journal *journal, const MergeInput *input,
                       const RunTable *table, int launches_before, Error *error) {
    for (int i = 0; i < table->count; i++) {
        Entry entry = table->entries[i];
        if (!is_taken(input, &entry) || entry.status == STATUS_PENDING)
            continue;
        const Entry *known = archive_find(&writer->archive, entry.id);
        if (known && known->status == STATUS_DONE)
            continue;
        // A race elsewhere has no say over a run that has been worked on here.
        if (known && entry.status == STATUS_DROPPED &&
            (known->status != STATUS_PENDING || known->reported > 0) &&
            !archive_trial_of(&writer->archive, entry.id))
            continue;
        Results results = {0};
        if (entry.status == STATUS_DONE &&
            !archive_load(input->archive, &entry, LOAD_ALL, &results, error))
            return false;
        entry.launch += launches_before;
        bool ok = journal_copy(journal, &entry, &results, error);
        results_free(&results);
        if (!ok)
            return false;
    }
    return true;
}

static bool copy_stage_values(Journal *journal, const MergeInput *input, Error *error) {
    const Archive *archive = input->archive;
    for (int i = 0; i < archive->stage_value_count; i++) {
        const StageValue *value = &archive->stage_values[i];
        if (value->was_asked && is_taken(input, archive_find(archive, value->run)) &&
            !journal_copy_stage_value(journal, *value, error))
            return false;
    }
    return true;
}

// The first input is the output itself.
static bool merge_inputs(ArchiveWriter *writer, const MergeInput *inputs, int count, Error *error) {
    int launches = writer->archive.job.launch;
    if (!check_inputs(writer, inputs, count, error) || !save_union(writer, inputs, count, error))
        return false;
    Journal *journal = journal_open(writer->path.text, writer->study, 0, launches, error);
    if (!journal)
        return false;
    bool ok = true;
    for (const MergeInput *input = inputs + 1; ok && input < inputs + count; input++) {
        ok = copy_table(writer, journal, input, &input->archive->runs, launches, error) &&
             copy_table(writer, journal, input, &input->archive->evaluations, launches, error) &&
             copy_stage_values(journal, input, error);
        launches += input->archive->job.launch;
    }
    // An earlier error is the one to report.
    Error ignored;
    bool is_closed = journal_close(journal, ok ? error : &ignored);
    return ok && is_closed;
}

bool writer_merge(ArchiveWriter *writer, const Selection *others, int count, Error *error) {
    MergeInput *inputs = calloc((size_t)count + 1, sizeof *inputs);
    if (!inputs)
        return error_out_of_memory(error);
    inputs[0] = (MergeInput){.archive = &writer->archive, .is_whole = true};
    bool ok = true;
    for (int i = 0; ok && i < count; i++) {
        inputs[i + 1].archive = others[i].archive;
        inputs[i + 1].has_all_runs = others[i].count == others[i].archive->runs.count;
        ok = selection_list_ids(&others[i], &inputs[i + 1].ids, error);
    }
    if (ok)
        ok = merge_inputs(writer, inputs, count + 1, error);
    for (int i = 0; i <= count; i++)
        id_map_free(&inputs[i].ids);
    free(inputs);
    return ok;
}
