// The fields of each kind of record. Their names and their order are stored, so neither may change,
// and a new field must be optional when it is read. That is why `interrupted` is stored under the
// name "unended".
#include "archive/workdir/record_codec.h"

#include "archive/description.h"
#include "archive/workdir/record.h"

// A restored text is never NULL, even after a failure.
static void serialize_text(Serializer *serializer, const char *name, const char **text,
                           Arena *arena) {
    Buffer bytes = {0};
    if (!serializer_is_restoring(serializer))
        buffer_append_text(&bytes, *text);
    serialize_buffer(serializer, name, &bytes);
    if (serializer_is_restoring(serializer)) {
        const char *copy = arena_copy_text(arena, buffer_text(&bytes));
        *text = serializer_require(serializer, copy != NULL, name) ? copy : "";
    }
    buffer_free(&bytes);
}

// A flag is stored as a byte, since restoring any other value than 0 or 1 into a bool is undefined.
static void serialize_flag(Serializer *serializer, const char *name, bool *flag) {
    uint8_t byte = *flag;
    SERIALIZE_VALUE(serializer, name, byte);
    *flag = byte != 0;
}

// The upper limit leaves room for sums of counts.
static void serialize_count(Serializer *serializer, const char *name, int *count) {
    SERIALIZE_VALUE(serializer, name, *count);
    serializer_require(serializer, *count >= 0 && *count < INT32_MAX / 2, name);
}

// Only an evaluation has the field `overrides`, whose presence tells it from a run.
static void serialize_key(Serializer *serializer, RunKey *key, Arena *arena) {
    serialize_text(serializer, "settings", &key->settings, arena);
    SERIALIZE_VALUE(serializer, "seed", key->seed);
    if (serializer_is_restoring(serializer) ? serializer_has(serializer, "parent")
                                            : key->parent.digest != 0)
        SERIALIZE_VALUE(serializer, "parent", key->parent);
    bool is_evaluation = key->overrides != NULL;
    if (serializer_is_restoring(serializer))
        is_evaluation = serializer_has(serializer, "overrides");
    if (is_evaluation)
        serialize_text(serializer, "overrides", &key->overrides, arena);
}

bool record_append_study(Buffer *records, const Study *study, Error *error) {
    if (!study_is_users(study))
        return true;
    size_t start = record_begin(records);
    if (!description_write(study, records, error))
        return false;
    record_seal(records, start, RECORD_STUDY);
    return true;
}

void serialize_estimate(Serializer *serializer, StoredEstimate *estimate) {
    SERIALIZE_VALUE(serializer, "id", estimate->id);
    SERIALIZE_VALUE(serializer, "steps", estimate->steps);
    SERIALIZE_VALUE(serializer, "seconds", estimate->seconds);
}

void serialize_study_version(Serializer *serializer, StudyVersion *version, Arena *arena) {
    serialize_text(serializer, "study", &version->study, arena);
    SERIALIZE_VALUE(serializer, "revision", version->revision);
}

void serialize_job(Serializer *serializer, Job *job) {
    serialize_count(serializer, "launch", &job->launch);
    serialize_count(serializer, "workers", &job->workers);
    SERIALIZE_VALUE(serializer, "started", job->started);

    // The first release did not store this.
    if (serializer_has(serializer, "cores"))
        serialize_count(serializer, "cores", &job->cores);
}

void serialize_experiment(Serializer *serializer, Experiment *experiment, Arena *arena) {
    serialize_text(serializer, "name", &experiment->name, arena);
    serialize_text(serializer, "text", &experiment->text, arena);
    serialize_text(serializer, "overrides", &experiment->overrides, arena);
}

void serialize_planned(Serializer *serializer, Entry *entry, Arena *arena) {
    serialize_key(serializer, &entry->key, arena);
    serialize_count(serializer, "first_launch", &entry->first_launch);
}

void serialize_reuse(Serializer *serializer, TrainingReuse *reuse) {
    SERIALIZE_VALUE(serializer, "id", reuse->id);
    SERIALIZE_VALUE(serializer, "trained_id", reuse->trained_id);
    SERIALIZE_VALUE(serializer, "steps", reuse->steps);
}

static void serialize_worker_and_times(Serializer *serializer, Entry *entry) {
    serialize_count(serializer, "launch", &entry->launch);
    SERIALIZE_VALUE(serializer, "rank", entry->rank);
    SERIALIZE_VALUE(serializer, "cpu_seconds", entry->cpu_seconds);
    SERIALIZE_VALUE(serializer, "wall_seconds", entry->wall_seconds);
}

// A report names its entry only by id, which keeps it small.
void serialize_progress(Serializer *serializer, Entry *entry) {
    SERIALIZE_VALUE(serializer, "id", entry->id);
    serialize_worker_and_times(serializer, entry);
    SERIALIZE_VALUE(serializer, "steps", entry->steps);
    SERIALIZE_VALUE(serializer, "saved_steps", entry->saved_steps);
    SERIALIZE_VALUE(serializer, "reported", entry->reported);
    serialize_flag(serializer, "unended", &entry->interrupted);
}

static void serialize_provenance(Serializer *serializer, Provenance *provenance, Arena *arena) {
    serialize_text(serializer, "host", &provenance->host, arena);
    serialize_text(serializer, "cpu", &provenance->cpu, arena);
    serialize_text(serializer, "simd", &provenance->simd, arena);
    serialize_text(serializer, "job", &provenance->job, arena);
    serialize_text(serializer, "version", &provenance->version, arena);
    serialize_text(serializer, "commit", &provenance->commit, arena);
    serialize_text(serializer, "libraries", &provenance->libraries, arena);
}

// The sizes come first, so that restoring can create the results before it fills them.
static void serialize_results(Serializer *serializer, const Study *study, Results *results) {
    int points = results->points, episodes = results->episodes;
    serialize_count(serializer, "points", &points);
    serialize_count(serializer, "episodes", &episodes);
    if (serializer_is_restoring(serializer)) {
        // The record must be able to hold what it claims, before any memory is taken for that.
        size_t max_count = serializer->input_size / sizeof(double);
        bool fits = (size_t)points <= max_count &&
                    ((size_t)episodes <= max_count || study->results.episode_count == 0);
        if (!serializer_require(serializer, fits, "points"))
            return;
        serializer->failed =
            !results_create(results, &study->results, points, episodes, &serializer->error);
    }
    if (!serializer->failed)
        results_serialize(results, serializer);
}

// A done entry ends with its digest and its results, and any other with its message.
void serialize_outcome(Serializer *serializer, Entry *entry, const Study *study, Results *results,
                       Arena *arena) {
    bool is_done = entry->status == STATUS_DONE, is_dropped = entry->status == STATUS_DROPPED;
    serialize_key(serializer, &entry->key, arena);
    serialize_flag(serializer, "done", &is_done);
    if (serializer_is_restoring(serializer))
        is_dropped = serializer_has(serializer, "dropped");
    if (is_dropped)
        serialize_bytes(serializer, "dropped", NULL, 0);
    entry->status = is_dropped ? STATUS_DROPPED : STATUS_FAILED;
    if (is_done)
        entry->status = STATUS_DONE;
    serialize_worker_and_times(serializer, entry);
    SERIALIZE_VALUE(serializer, "started", entry->started);
    SERIALIZE_VALUE(serializer, "ended", entry->ended);
    serialize_provenance(serializer, &entry->provenance, arena);
    if (is_done) {
        SERIALIZE_VALUE(serializer, "digest", entry->digest);
        serialize_results(serializer, study, results);
    } else {
        serialize_text(serializer, "message", &entry->message, arena);
    }
}

static void serialize_row(Serializer *serializer, const RowLayout *layout, void *row,
                          Arena *arena) {
    for (const RecordField *field = layout->fields; field < layout->fields + layout->field_count;
         field++) {
        void *place = (char *)row + field->offset;
        if (field->type == FIELD_TEXT)
            serialize_text(serializer, field->name, (const char **)place, arena);
        else
            serialize_bytes(serializer, field->name, place, field_size(field->type));
    }
}

void serialize_race(Serializer *serializer, RaceRecord *race, Arena *arena) {
    serialize_row(serializer, &race_head_layout, &race->head, arena);
    for (RaceTable table = 0; table < RACE_TABLE_COUNT; table++) {
        const RowLayout *layout = &race_layouts[table];
        serialize_count(serializer, layout->name, &race->counts[table]);
        size_t count = (size_t)race->counts[table];
        if (serializer_is_restoring(serializer)) {
            if (!serializer_require(serializer, count <= serializer->input_size, layout->name))
                return;
            race->rows[table] = arena_allocate(arena, count, layout->row_size);
            serializer_require(serializer, race->rows[table] != NULL, layout->name);
        }
        for (size_t i = 0; i < count && !serializer->failed; i++)
            serialize_row(serializer, layout, (char *)race->rows[table] + i * layout->row_size,
                          arena);
    }
}

void serialize_stage_value(Serializer *serializer, StageValue *value, Arena *arena) {
    serialize_row(serializer, &stage_value_layout, value, arena);
    serialize_flag(serializer, "was_asked", &value->was_asked);
}
