// Goes through the records of the plan and the journals, and passes each to the index. Of a result
// only the scalars are kept, with the place from which the rest can be loaded.
#include "archive/workdir/reader.h"

#include <stdlib.h>
#include <string.h>

#include "archive/description.h"
#include "archive/index.h"
#include "archive/workdir/record_codec.h"
#include "base/text.h"

// One file that is being read.
typedef struct {
    Archive *archive;
    RecordReader records;
    int journal;           // its number, if it is a journal
    Serializer serializer; // over the current record
    Arena scratch;         // its texts
} WorkReader;

// The checksum was right, so fields that do not fit were written by another release.
static bool finish_record(WorkReader *reader, Error *error) {
    if (serializer_finish(&reader->serializer, error))
        return true;
    return error_prefix(error,
                        "'%s' was written by another version of Drover, which should "
                        "finish the job",
                        reader->records.path);
}

// The job and each outcome start with the study and its revision. That is how an output learns its
// study when the plan is lost, and how files from another are noticed.
static bool read_study_version(WorkReader *reader, Error *error) {
    StudyVersion version = {0};
    serialize_study_version(&reader->serializer, &version, &reader->scratch);
    if (reader->serializer.failed)
        return finish_record(reader, error);
    return index_set_study(reader->archive, version, reader->records.path, error);
}

static bool read_outcome(WorkReader *reader, Error *error) {
    if (!read_study_version(reader, error))
        return false;
    Entry outcome = entry_blank();
    Results results = {0};
    serialize_outcome(&reader->serializer, &outcome, reader->archive->study, &results,
                      &reader->scratch);

    // The sizes are noted too, since a new HDF5 file is laid out before any result is loaded.
    outcome.scalars = results.scalars;
    outcome.location = (Location){.journal = reader->journal,
                                  .position = reader->records.position,
                                  .points = results.points_done,
                                  .episodes = results.episodes,
                                  .tensors = BUFFER_COUNT(&results.policy.tensors, TensorInfo),
                                  .values = BUFFER_COUNT(&results.policy.values, float)};
    bool ok = finish_record(reader, error) && index_add_outcome(reader->archive, &outcome, error);
    results_free(&results);
    return ok;
}

// Decodes the current record, and tells the index.
static bool read_record(WorkReader *reader, Error *error) {
    Archive *archive = reader->archive;
    Serializer *serializer = &reader->serializer;
    switch (reader->records.kind) {
    case RECORD_STUDY:
        return index_describe_study(archive, buffer_text(&reader->records.body),
                                    reader->records.path, error);

    case RECORD_ESTIMATE: {
        StoredEstimate estimate = {0};
        serialize_estimate(serializer, &estimate);
        const Entry *entry = index_find(archive, estimate.id);
        if (entry && !entry->key.overrides)
            description_set_estimate(archive->study, (void *)entry_config(&archive->runs, entry),
                                     estimate.steps, estimate.seconds);
        return finish_record(reader, error);
    }
    case RECORD_JOB:
        if (!read_study_version(reader, error))
            return false;
        serialize_job(serializer, &archive->job);
        return finish_record(reader, error);

    case RECORD_EXPERIMENT: {
        Experiment experiment = {0};
        serialize_experiment(serializer, &experiment, &reader->scratch);
        return finish_record(reader, error) &&
               index_add_experiment(archive, &experiment, archive->experiment_count, error);
    }
    case RECORD_PLANNED: {
        // If the job's record was damaged, the study is unknown and the settings mean nothing.
        if (!archive->study)
            return true;
        Entry planned = entry_blank();
        serialize_planned(serializer, &planned, &reader->scratch);
        if (!finish_record(reader, error))
            return false;
        Entry *entry = index_add(archive, &planned.key, error);
        if (!entry)
            return false;
        entry->first_launch = planned.first_launch;
        return true;
    }
    case RECORD_REUSE: {
        // A training that will be reused counts as saved work, just as a checkpoint does.
        TrainingReuse reuse = {0};
        serialize_reuse(serializer, &reuse);
        Entry *entry = index_find(archive, reuse.id);
        if (entry)
            entry->steps = entry->saved_steps = reuse.steps;
        return finish_record(reader, error);
    }
    case RECORD_PROGRESS: {
        Entry progress = entry_blank();
        serialize_progress(serializer, &progress);
        if (!finish_record(reader, error))
            return false;
        index_add_progress(archive, &progress);
        return true;
    }
    case RECORD_OUTCOME:
        return read_outcome(reader, error);

    case RECORD_RACE: {
        RaceRecord race = {0};
        serialize_race(serializer, &race, &reader->scratch);
        return finish_record(reader, error) &&
               (!archive->study || index_set_race(archive, &race, error));
    }
    case RECORD_STAGE_VALUE: {
        StageValue value = {0};
        serialize_stage_value(serializer, &value, &reader->scratch);
        return finish_record(reader, error) && index_add_stage_value(archive, &value, error);
    }
    default: // A later release may add kinds.
        return true;
    }
}

// The caller closes the file, or keeps it for loading, whatever the outcome.
static bool read_file(WorkReader *reader, const char *path, Error *error) {
    RecordReader *records = &reader->records;
    if (!record_reader_open(records, path, error))
        return false;
    while (record_next(records, error)) {
        if (records->kind == RECORD_NONE)
            return true;
        reader->serializer = serializer_for_restoring(records->body.data, records->body.size);
        bool ok = read_record(reader, error);
        arena_free(&reader->scratch);
        if (!ok)
            return false;
    }
    return false;
}

bool work_read_plan(Archive *archive, Error *error) {
    Path path = work_path(archive->path, "plan");
    WorkReader reader = {.archive = archive};
    RecordReader *records = &reader.records;
    bool ok = read_file(&reader, path.text, error);
    if (ok && records->file >= 0) {
        archive->has_work_folder = true;
        // The plan is renamed into place whole, so here even a torn record is damage.
        archive->index->has_whole_plan =
            records->damaged + records->torn == 0 && archive->runs.count > 0;
        if (!archive->index->has_whole_plan)
            buffer_printf(&archive->warnings,
                          "the saved plan '%s' is damaged, so pending runs may be missing; "
                          "'drover run' saves it again\n",
                          path.text);
    }
    record_reader_close(records);
    return ok;
}

// The journal is then handed to the loader, still open, so that its results stay readable.
static bool read_journal(Archive *archive, int number, Error *error) {
    Path path = work_path(archive->path, "journal-%d", number);
    WorkReader reader = {.archive = archive, .journal = number};
    RecordReader *records = &reader.records;
    bool ok = read_file(&reader, path.text, error);

    // A torn record is what any kill may leave, and gets no warning.
    if (ok && records->damaged > 0)
        buffer_printf(&archive->warnings,
                      "the journal '%s' is damaged in %d place%s; a run whose result lay there "
                      "has to be run again\n",
                      path.text, records->damaged, plural(records->damaged));
    archive->has_work_folder = true;
    loader_keep_journal(&archive->index->loader, number, records);
    return ok;
}

bool work_read_journals(Archive *archive, Error *error) {
    static const char prefix[] = "journal-";
    Buffer names = {0};
    bool ok = work_list(archive->path, prefix, &names, error);
    for (const char *name = NULL; ok && (name = work_next_name(&names, name));) {
        // This passes over "journal-new", which a killed removal may have left.
        char *end = NULL;
        long number = strtol(name + strlen(prefix), &end, 10);
        if (*end == '\0' && number >= 0 && number <= INT32_MAX)
            ok = read_journal(archive, (int)number, error);
    }
    buffer_free(&names);
    return ok;
}
