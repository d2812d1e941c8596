// One view over all that an output holds: the HDF5 archive and the work folder beside it. It needs
// neither MPI nor the lock, so it also reads a job that is running or was killed. Scalars are held
// in memory; curves, episodes and policies are loaded a run at a time. reader.c implements it, and
// docs/archive.md describes the formats.
#pragma once

#include "archive/tables.h"

// On failure nothing is left to close.
MUST_CHECK bool archive_open(Archive *archive, const char *path, Error *error);
void archive_close(Archive *archive);

// A run or an evaluation; NULL if there is none with this id.
const Entry *archive_find(const Archive *archive, uint64_t id);
// A run, by its id in hexadecimal or by a start of it that no other run shares.
const Entry *archive_find_text(const Archive *archive, const char *id, Error *error);

// The metric of a run at a point of its curves, if a race has measured it; otherwise NULL.
const struct StageValue *archive_find_stage_value(const Archive *archive, uint64_t run, int point,
                                                  const char *metric);

// Creates the results of a done entry, with at least its scalars and these parts; LOAD_ALL also
// checks the digest. An evaluation has no curves. Free them with results_free.
MUST_CHECK bool archive_load(const Archive *archive, const Entry *entry, unsigned parts,
                             Results *results, Error *error);

// The rest is for the writer, which reads an output several times and verifies it only once.

// Like archive_open, but verifies nothing. Given a study, a missing output opens as empty.
MUST_CHECK bool archive_read(Archive *archive, const char *path, const Study *study, Error *error);
// Reads the whole HDF5 file. A done entry whose results no longer match its digest becomes pending
// and is named in the warnings, so that damage to a run costs that run and no other. What cannot be
// read at all is an error, since the cause may pass.
MUST_CHECK bool archive_verify(Archive *archive, Error *error);
// Applies what archive_verify has found to a later reading of the same file.
MUST_CHECK bool archive_carry_over_damage(Archive *archive, const Archive *verified, Error *error);
