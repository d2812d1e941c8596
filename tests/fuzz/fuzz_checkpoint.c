// The readers of the work folder: a checkpoint of each study, a journal and the plan.
//
// Few arbitrary bytes would get past a checksum, so an input is a list of edits to a real file. Its
// first byte chooses the file, and its second whether the checksums are then made right again.
#include <string.h>
#include <sys/stat.h>

#include "archive/jobs.h"
#include "archive/workdir/checkpoint.h"
#include "archive/workdir/files.h"
#include "archive/workdir/record.h"
#include "fuzz/fuzz.h"
#include "studies/config.h"
#include "studies/registry.h"

enum { MAX_RECORDS = 32, RUN_ID = 7 };

typedef struct {
    const char *study; // NULL for the journal and the plan
    const char *text;  // the settings, or the file's name
    int slices;        // worked before the checkpoint
    RunSetup setup;
    Path path;
    Buffer bodies[MAX_RECORDS];
    RecordKind kinds[MAX_RECORDS];
    int count;
} Original;

#define TINY_TRAINING                                                                              \
    "pedestrians=5\nmax_steps=20\nnum_hidden=8\nnum_envs=2\nnum_steps=16\nnum_minibatches=2\n"
#define TINY_FLOCK                                                                                 \
    "agents=6\nduration=1\ntrajectories=2\nvalidation_trajectories=1\ndnn_width=8\nmpc_"           \
    "iterations=2"

static Original originals[] = {
    {.text = "journal-1"},
    {.text = "plan"},
    {"toy", "", .slices = 1},
    {"evacuation", TINY_TRAINING "total_timesteps=1e5", .slices = 1},
    {"evacuation", TINY_TRAINING "total_timesteps=1e5\narchitecture=transformer", .slices = 1},
    {"evacuation", TINY_TRAINING "total_timesteps=32\neval_episodes=2", .slices = 2},
    {"evacuation", "leader=sweep\npedestrians=5\nmax_steps=20\neval_episodes=2", .slices = 0},
    {"school", "agents=3\ntest_episodes=2\ntrain_episodes=50", .slices = 2},
    {"swarm",
     "agents=2\ntrials=2\ntime_limit=2\niterations=2\ndistance=12\ntrap_radius=0.5\ncell_size=0.5",
     .slices = 0},
    {"mind", "agents=8\ngenerations=3\nwarmup=0\nduration=0.02", .slices = 1},
    {"flocking", TINY_FLOCK, .slices = 1},
    {"flocking", TINY_FLOCK, .slices = 4},
};

static void *folder;
static Arena arena;

static void read_original(Original *original) {
    Error error;
    RecordReader reader;
    FUZZ_REQUIRE(record_reader_open(&reader, original->path.text, &error));
    while (record_next(&reader, &error) && reader.kind != RECORD_NONE) {
        FUZZ_REQUIRE(original->count < MAX_RECORDS);
        original->kinds[original->count] = reader.kind;
        buffer_append(&original->bodies[original->count++], reader.body.data, reader.body.size);
    }
    FUZZ_REQUIRE(original->count > 0);
    record_reader_close(&reader);
}

static void save_checkpoint(Original *original) {
    Error error;
    Run run;
    const Study *study = registry_find(original->study, &error);
    assert_ok(study);
    original->setup.config = config_from_settings(study, original->text, &arena, &error);
    original->path = work_path(OUTPUT, "checkpoint-%016x", RUN_ID);
    assert_ok(original->setup.config && run_create(&run, study, &original->setup, &error));
    for (int i = 0; i < original->slices; i++)
        assert_ok(run_advance(&run, &error));
    assert_ok(checkpoint_save(&(Checkpoint){.archive = OUTPUT, .id = RUN_ID}, &run, &error));
    if (run.progress.finished)
        FAIL("%s ends within %d slices of %s", study->name, original->slices, original->text);
    run_free(&run);
}

// One run is done, one has failed and one is under way.
static void leave_work_folder(void) {
    ArchiveWriter *writer =
        begin_job(OUTPUT, "seeds: 3\nparameters: {trouble: nan, trouble_seed: 2}", false);
    for (int i = 0; i < 3; i++)
        work_on(writer, i, 1, i < 2 ? TO_THE_END : 1, &(Buffer){0});
    writer_close(writer);
}

static void clean_up(void) {
    remove_folder(&folder);
}

// The process keeps its working folder, in which libFuzzer has its corpus.
static void prepare(void) {
    char home[PATH_MAX];
    FUZZ_REQUIRE(getcwd(home, sizeof home) && enter_folder(&folder) == 0 && atexit(clean_up) == 0);
    leave_work_folder();
    for (Original *original = originals; original < originals + COUNT_OF(originals); original++) {
        if (original->study)
            save_checkpoint(original);
        else
            original->path = work_path(OUTPUT, "%s", original->text);
        read_original(original);
        checkpoint_remove(OUTPUT, RUN_ID);
    }
    FUZZ_REQUIRE(chdir(home) == 0);
}

typedef struct {
    uint8_t action, record;
    uint8_t field, offset[2];
    uint8_t bytes[3];
} Edit;

// Where the `index`th field of base/serializer.h keeps its size, so that a small field after a
// large array is easily hit.
static size_t find_field(const Buffer *body, size_t start, int index) {
    for (size_t at = start; at < body->size;) {
        uint64_t size = 0;
        at += strlen(body->data + at) + 1;
        if (at + sizeof size > body->size)
            break;
        memcpy(&size, body->data + at, sizeof size);
        if (index-- == 0 || size > body->size)
            return at;
        at += sizeof size + size;
    }
    return 0;
}

static void apply(const Edit *edit, size_t base, Buffer *bytes) {
    if (bytes->size == 0)
        return;
    size_t at = (base + edit->offset[0] + 256 * (size_t)edit->offset[1]) % bytes->size;
    size_t rest = bytes->size - at, length = MIN(1u + edit->action / 4 % 3, rest);
    if (edit->action % 4 < 2) {
        memcpy(bytes->data + at, edit->bytes, length);
    } else if (edit->action % 4 == 2) {
        memset(bytes->data + at, edit->bytes[0], MIN(edit->bytes[1], rest));
    } else {
        length = MIN(edit->bytes[0] > 0 ? edit->bytes[0] : rest, rest);
        memmove(bytes->data + at, bytes->data + at + length, rest - length + 1);
        bytes->size -= length;
    }
}

static void write_edited(const Original *original, const Edit *edits, size_t count, bool reseals) {
    Buffer file = {0};
    for (int i = 0; i < original->count; i++) {
        Buffer body = {0};
        buffer_append(&body, original->bodies[i].data, original->bodies[i].size);
        size_t fields = original->study ? sizeof(uint64_t) : 0;
        for (size_t j = 0; reseals && j < count; j++)
            if (edits[j].record % original->count == i)
                apply(&edits[j], find_field(&body, fields, edits[j].field), &body);
        size_t start = record_begin(&file);
        buffer_append(&file, body.data, body.size);
        record_seal(&file, start, original->kinds[i]);
        buffer_free(&body);
    }
    for (size_t j = 0; !reseals && j < count; j++)
        apply(&edits[j], 0, &file);
    FILE *stream = fopen(original->path.text, "wb");
    FUZZ_REQUIRE(stream && fwrite(file.data, 1, file.size, stream) == file.size);
    FUZZ_REQUIRE(fclose(stream) == 0);
    buffer_free(&file);
}

// A checkpoint is used or named, and one that is used can be worked on.
static void resume(const Original *original) {
    Error error;
    Run run;
    Buffer warnings = {0};
    Checkpoint checkpoint = {.archive = OUTPUT, .id = RUN_ID};
    FUZZ_REQUIRE(checkpoint_resume(&checkpoint, &run, registry_find(original->study, &error),
                                   &original->setup, &warnings, &error));
    FUZZ_REQUIRE(checkpoint.exists == (warnings.size == 0));
    FUZZ_REQUIRE(!checkpoint.exists || run_advance(&run, &error) || error.message[0]);
    run_free(&run);
    buffer_free(&warnings);
}

// Whatever is listed as done can be loaded, and with its checksum unforged it is right.
static void read_folder(bool is_forged) {
    Error error = {ERROR_NONE, ""};
    Archive archive;
    if (!archive_open(&archive, OUTPUT, &error)) {
        FUZZ_REQUIRE(is_forged && error.message[0]);
        return;
    }
    for (int i = 0; i < archive.runs.count; i++) {
        const Entry *entry = &archive.runs.entries[i];
        Results results;
        if (entry->status != STATUS_DONE)
            continue;
        FUZZ_REQUIRE(archive_load(&archive, entry, LOAD_ALL, &results, &error));
        FUZZ_REQUIRE(is_forged || results_digest(&results) == direct_digest(&archive.runs, entry));
        results_free(&results);
    }
    archive_close(&archive);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (!folder)
        prepare();
    if (size < 2)
        return 0;
    char home[PATH_MAX];
    FUZZ_REQUIRE(getcwd(home, sizeof home) && chdir(folder) == 0);
    const Original *original = &originals[data[0] % COUNT_OF(originals)];
    bool reseals = data[1] % 4 != 0;
    write_edited(original, (const Edit *)(data + 2), (size - 2) / sizeof(Edit), reseals);
    if (original->study)
        resume(original);
    else
        read_folder(reseals);
    write_edited(original, NULL, 0, true);
    FUZZ_REQUIRE(chdir(home) == 0);
    return 0;
}
