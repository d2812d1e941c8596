// In parallel HDF5, every call that changes a file's structure must be made by all ranks, and text
// of variable length cannot be written at all. So the work is done in two phases. Rank 0 alone
// writes the structure and the texts, and leaves room for the large arrays. Then all ranks open the
// file through MPI-IO, and each fills a block of consecutive rows independently.
//
// A rank loads its rows itself, from the journals or the old archive, so only their locations and
// scalars pass through MPI. Read from write_file.
#include "archive/hdf5/parallel_write.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "archive/description.h"
#include "archive/hdf5/writer.h"
#include "archive/loader.h"
#include "studies/registry.h"

enum { BATCH_ROWS = 256, BATCH_BYTES = 4 << 20, TABLES = 2 };

#ifdef OPEN_MPI
// That layer is ROMIO, whose name differs between Open MPI's versions.
#define OTHER_MPI_IO ", or try the other MPI-IO layer: OMPI_MCA_io=^ompio"
#else
#define OTHER_MPI_IO ""
#endif

// What rank 0 tells all ranks. It is sent as bytes, so it holds no pointer.
typedef struct {
    Path source, target;
    char study[64];
    int32_t counts[TABLES]; // of runs and of evaluations
} WriteHeader;

// One row to copy.
typedef struct {
    ResultRef source;
    Location target;
    int32_t is_done;
} RowCopy;

// One rank's consecutive rows of a table.
typedef struct {
    RowCopy *copies;
    double *scalars; // [count][scalar_count], which digests cover
    int count;
} RankRows;

typedef struct {
    Comm *comm;
    WriteHeader header;
    const Study *study;
    RankRows rows[TABLES];
    Arena arena;
} ParallelWrite;

static const double *scalars_of(const ParallelWrite *job, const RankRows *rows, int row) {
    return rows->scalars + (size_t)row * (size_t)job->study->results.scalar_count;
}

// Lists where each entry lies now, and where it will lie in the new file.
static void list_row_copies(const RunTable *table, size_t scalar_count, RankRows *all) {
    for (int i = 0; i < table->count; i++) {
        const Entry *entry = &table->entries[i];
        const Location *previous = i > 0 ? &all->copies[i - 1].target : NULL;
        all->copies[i] = (RowCopy){result_ref(entry), location_after(previous, entry->location),
                                   entry->status == STATUS_DONE};
        memcpy(all->scalars + (size_t)i * scalar_count, entry->scalars,
               scalar_count * sizeof(double));
    }
}

static RankRows allocate_rows(Arena *arena, size_t count, size_t scalar_count) {
    RankRows rows = {.copies = ARENA_ARRAY(arena, RowCopy, count)};
    rows.scalars = arena_allocate(arena, count, scalar_count * sizeof(double));
    return rows;
}

// Gives rank r the rows from r * each, where each = ceil(total / ranks). The last ranks may get
// fewer, or none. `table` is NULL on all ranks but 0.
static bool scatter_rows(ParallelWrite *job, const RunTable *table, int total, RankRows *rows,
                         Error *error) {
    Comm *comm = job->comm;
    int each = DIVIDE_UP(total, comm_size(comm));
    size_t scalar_count = (size_t)job->study->results.scalar_count;
    size_t listed = table ? (size_t)each * (size_t)comm_size(comm) : 0;
    RankRows all = allocate_rows(&job->arena, listed, scalar_count);
    *rows = allocate_rows(&job->arena, (size_t)each, scalar_count);
    if (!comm_all_ok(comm, arena_check(&job->arena, error), error))
        return false;
    if (table)
        list_row_copies(table, scalar_count, &all);
    rows->count = CLAMP(total - each * comm_rank(comm), 0, each);
    return comm_scatter(comm, all.copies, rows->copies, each, sizeof(RowCopy), error) &&
           comm_scatter(comm, all.scalars, rows->scalars, each * (int)scalar_count, sizeof(double),
                        error);
}

// Rows are written in batches, since each write has a fixed cost and all rows may not fit in
// memory.
static int batch_size(const ArrayDatasets *arrays, const RankRows *rows, int first) {
    int max_count = MIN(BATCH_ROWS, rows->count - first), count = 0;
    size_t bytes = 0;
    while (count < max_count && bytes < BATCH_BYTES) {
        size_t policy_bytes = (size_t)rows->copies[first + count].target.values * sizeof(float);
        bytes += arrays_row_bytes(arrays) + policy_bytes;
        count++;
    }
    return count;
}

// An entry that is not done keeps empty results, and so gets a row of NaN.
static bool copy_rows(const ParallelWrite *job, const RankRows *rows, Loader *loader,
                      const ArrayDatasets *arrays, H5Status *status, Error *error) {
    bool ok = true;
    for (int first = 0, count = 0; ok && !status->failed && first < rows->count; first += count) {
        Results batch[BATCH_ROWS] = {0};
        const RowCopy *copies = &rows->copies[first];
        count = batch_size(arrays, rows, first);
        for (int i = 0; ok && i < count; i++)
            if (copies[i].is_done)
                ok = loader_load(loader, &copies[i].source, scalars_of(job, rows, first + i),
                                 LOAD_ALL, &batch[i], error);
        if (ok)
            arrays_write(status, arrays, &copies[0].target, batch, count);
        for (int i = 0; i < count; i++)
            results_free(&batch[i]);
    }
    return ok;
}

// Open MPI up to 5.0.9 overruns a buffer of 256 bytes on a long path; ROMIO takes what comes before
// a colon for the kind of file system. So MPI-IO gets the bare name, from within the file's folder.
// Returns the folder to go back to, or -1 if the process has not moved.
static int enter_folder_of(const char *path) {
    Path folder;
    snprintf(folder.text, sizeof folder.text, "%s", path);
    int home = open(".", O_PATH | O_CLOEXEC);
    if (home < 0 || chdir(dirname(folder.text)) == 0)
        return home;
    close(home);
    return -1;
}

static void go_back(H5Status *status, int home) {
    if (home < 0)
        return;
    if (fchdir(home) != 0)
        h5_fail(status, "cannot return to the working folder: %s", strerror(errno));
    close(home);
}

static hid_t open_collectively(H5Status *status, const char *path, Comm *comm) {
    int home = enter_folder_of(path);
    hid_t file =
        h5_open_file(status, home < 0 ? path : strrchr(path, '/') + 1, true, comm_handle(comm));
    go_back(status, home);
    return file;
}

static void close_collectively(H5Status *status, const char *path, hid_t file) {
    int home = enter_folder_of(path);
    h5_close_file(status, file);
    go_back(status, home);
}

// Fills this rank's rows of the new file, and waits until they are on the disk.
static bool copy_tables(const ParallelWrite *job, Error *error) {
    const char *path = job->header.target.text;
    H5Status status = {0};
    // A damaged row of the old file is found when it is read back from the new one.
    Loader loader = {.path = job->header.source.text, .study = job->study};
    hid_t file = open_collectively(&status, path, job->comm);
    bool ok = true;
    for (int i = 0; ok && !status.failed && i < TABLES; i++) {
        ArrayDatasets arrays;
        arrays_open(&status, &arrays, file, i > 0, &job->study->results);
        ok = copy_rows(job, &job->rows[i], &loader, &arrays, &status, error);
        arrays_close(&arrays);
    }
    loader_close(&loader);

    // Closing is collective, so a rank that has failed must take part too.
    ok = comm_all_ok(job->comm, ok && h5_check_write(&status, path, error), error);
    close_collectively(&status, path, file);
    return ok && h5_check_write(&status, path, error) && file_sync(path, error);
}

// Reads a row back and checks its digest. If that fails, the row's source is checked too, so that
// the message blames the right file.
static bool verify_row(const RowCopy *row, const double *scalars, Loader *target,
                       const char *source_path, Error *error) {
    Results results;
    ResultRef written = row->source;
    written.location = row->target;
    bool ok = loader_load(target, &written, scalars, LOAD_ALL, &results, error);
    results_free(&results);
    if (ok)
        return true;
    Loader source = {.path = source_path, .study = target->study, .can_check_digests = true};
    if (loader_load(&source, &row->source, scalars, LOAD_ALL, &results, error)) {
        error->kind = ERROR_FAILURE;
        error_write_prefix(error, "the new archive does not read back as it was written");
    }
    results_free(&results);
    loader_close(&source);
    return false;
}

// The old archive and the journals are given up on the strength of this check, so it opens the file
// afresh and does not go through MPI-IO.
static bool verify_tables(const ParallelWrite *job, Error *error) {
    Loader target = {
        .path = job->header.target.text, .study = job->study, .can_check_digests = true};
    bool ok = true;
    for (const RankRows *rows = job->rows; rows < job->rows + TABLES; rows++)
        for (int i = 0; ok && i < rows->count; i++)
            if (rows->copies[i].is_done)
                ok = verify_row(&rows->copies[i], scalars_of(job, rows, i), &target,
                                job->header.source.text, error);
    loader_close(&target);
    return ok;
}

// The other ranks need only the study's tables, so a user's study travels as its description.
static bool share_study(ParallelWrite *job, const Archive *archive, Error *error) {
    Buffer description = {0};
    bool ok = !archive || !study_is_users(archive->study) ||
              description_write(archive->study, &description, error);
    ok = comm_all_ok(job->comm, ok, error) && comm_broadcast_buffer(job->comm, &description, error);
    if (ok) {
        if (archive)
            job->study = archive->study;
        else if (description.size > 0)
            job->study = description_read(buffer_text(&description), &job->arena, error);
        else
            job->study = registry_find(job->header.study, error);
        ok = comm_all_ok(job->comm, job->study != NULL, error);
    }
    buffer_free(&description);
    return ok && job->study;
}

// Every step ends in comm_all_ok, so that a rank that fails never leaves the others waiting in a
// collective call.
static bool write_file(ParallelWrite *job, const Archive *archive, OldFiles old_files,
                       const char *path, Error *error) {
    Comm *comm = job->comm;
    WriteHeader *header = &job->header;

    // Rank 0 writes all of the file's structure alone, and tells the others where the file is.
    bool ok = true;
    if (archive) {
        *header = (WriteHeader){.counts = {archive->runs.count, archive->evaluations.count}};
        snprintf(header->source.text, sizeof header->source.text, "%s", archive->path);
        snprintf(header->target.text, sizeof header->target.text, "%s", path);
        snprintf(header->study, sizeof header->study, "%s", archive->study->name);
        ok = hdf5_write_outline(archive, old_files, path, error);
    }
    if (!comm_all_ok(comm, ok, error) || !comm_broadcast(comm, header, sizeof *header, error))
        return false;
    if (!share_study(job, archive, error))
        return false;

    // Each rank learns which rows it is to fill, and where their results lie now.
    const RunTable *runs = archive ? &archive->runs : NULL;
    const RunTable *evaluations = archive ? &archive->evaluations : NULL;
    if (!scatter_rows(job, runs, header->counts[0], &job->rows[0], error) ||
        !scatter_rows(job, evaluations, header->counts[1], &job->rows[1], error))
        return false;

    // All ranks must have closed and synced the file before any reads it back.
    if (!comm_all_ok(comm, copy_tables(job, error), error))
        return false;
    return comm_all_ok(comm, verify_tables(job, error), error);
}

bool parallel_write_archive(const Archive *archive, OldFiles old_files, const char *path,
                            Comm *comm, Error *error) {
    ParallelWrite job = {.comm = comm};
    bool ok = write_file(&job, archive, old_files, path, error);
    arena_free(&job.arena);
    return ok;
}

// The trial takes the same path as a real archive, on a file with one byte for each rank.
static bool create_trial(const char *path, int count, Error *error) {
    H5Status status = {0};
    hid_t file = h5_create_file(&status, path);
    H5Axis axis = h5_create_axis(&status, file, "rank", (hsize_t)count, H5T_NATIVE_INT8, NULL);
    h5_release(h5_create_variable(&status, file, "trial", H5T_NATIVE_INT8, &axis, NULL, NULL));
    h5_release(axis.scale);
    h5_close_file(&status, file);
    return h5_check_write(&status, path, error);
}

static bool write_trial(const char *path, Comm *comm, Error *error) {
    H5Status status = {0};
    hid_t file = open_collectively(&status, path, comm);
    hid_t trial = h5_open_dataset(&status, file, "trial");
    h5_write_block(&status, trial, H5T_NATIVE_INT8, (H5Block){(hsize_t)comm_rank(comm), 1, 0},
                   &(int8_t){1});
    h5_release(trial);
    close_collectively(&status, path, file);
    if (!status.failed)
        return true;
    return error_set(error, ERROR_FAILURE,
                     "cannot write '%s' through MPI-IO (%s); choose an output on another file "
                     "system%s",
                     path, status.cause, OTHER_MPI_IO);
}

static bool run_trial(const char *path, Comm *comm, Error *error) {
    Path trial = {""};
    bool ok = true;
    if (path) {
        snprintf(trial.text, sizeof trial.text, "%s", path);
        ok = create_trial(path, comm_size(comm), error);
    }
    if (!comm_all_ok(comm, ok, error) || !comm_broadcast(comm, &trial, sizeof trial, error))
        return false;

    // A disk that only one node has is the usual mistake, and gets a message of its own.
    if (access(trial.text, W_OK) != 0)
        ok =
            error_set(error, ERROR_FAILURE,
                      "rank %d cannot reach '%s'; choose an output on a file system that all nodes "
                      "share",
                      comm_rank(comm), trial.text);
    if (!comm_all_ok(comm, ok, error))
        return false;
    return comm_all_ok(comm, write_trial(trial.text, comm, error), error);
}

bool parallel_write_trial(const char *path, Comm *comm, Error *error) {
    bool ok = run_trial(path, comm, error);
    if (path)
        unlink(path);
    return ok;
}
