// An output whose lock this process holds, and the steps that every change to it is made of:
// reading it again, saving a plan and replacing the HDF5 file. The other files of this folder
// implement writer.h with them.
#pragma once

#include "archive/archive.h"
#include "archive/workdir/files.h"
#include "archive/workdir/lock.h"
#include "archive/workdir/plan_file.h"
#include "base/text.h"
#include "comm/comm.h"

typedef struct ArchiveWriter {
    Path path;
    const Study *study;
    Arena arena; // of a study that was read from the output
    Lock *lock;
    Archive archive;
    const Archive *inputs; // see writer_take_additions
    int input_count;
    bool keeps_work;    // a race is under way, and its checkpoints may be of no pending run
    bool has_race_plan; // that this job has saved
    bool is_written;    // the HDF5 file is as new as the work folder
} ArchiveWriter;

// Reads the output again. On failure the writer keeps what it had.
MUST_CHECK bool output_reload(ArchiveWriter *writer, Error *error);
// Writes and frees the plan, then reads the output again.
MUST_CHECK bool output_save_plan(ArchiveWriter *writer, SavedPlan *plan, Error *error);
// Replaces the HDF5 file by one with these tables. It is collective: rank 0 calls the first, and
// all other ranks call the second.
MUST_CHECK bool output_replace_file(ArchiveWriter *writer, const Archive *archive, Comm *comm,
                                    Error *error);
MUST_CHECK bool output_help_replace_file(Comm *comm, Error *error);

// A name in the work folder that no other job has used.
Path output_temporary_path(const ArchiveWriter *writer, const char *purpose);
// Removes the files of such names that killed jobs have left.
MUST_CHECK bool output_clear_temporary_files(const ArchiveWriter *writer, Error *error);
