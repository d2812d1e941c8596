// The work folder's names, and file operations whose errors say what to do.
#pragma once

#include <limits.h>
#include <stdint.h>

#include "base/buffer.h"

typedef struct {
    char text[PATH_MAX];
} Path;

// Follows links, so that a new archive replaces the file and not the link to it. Refuses a path
// that leaves no room for the work folder's names.
MUST_CHECK bool path_resolve(const char *given, Path *path, Error *error);
Path work_folder(const char *archive);
// Whether both paths lead to one archive, however they are spelt.
bool is_same_archive(const char *a, const char *b);
// Creates the lasting folder of one run of a user's program, OUT-runs/CODE/ID, and gives its
// absolute path. Changed code thus never finds the files of the old.
MUST_CHECK bool run_folder_create(const char *archive, uint64_t code_hash, uint64_t id,
                                  Path *folder, Error *error);
// A file in the work folder.
Path work_path(const char *archive, const char *format, ...) PRINTF_LIKE(2);
// Appends the names in the work folder that start with `prefix`, each with its zero byte.
MUST_CHECK bool work_list(const char *archive, const char *prefix, Buffer *names, Error *error);
// The name after `previous` (NULL for the first) in such a list, or NULL.
const char *work_next_name(const Buffer *names, const char *previous);
// Writes a file of the work folder under the name `temporary`, syncs it and then renames it, so
// that a kill leaves the old contents or the new ones.
MUST_CHECK bool work_replace(const char *archive, const char *name, const char *temporary,
                             const Buffer *bytes, Error *error);
// Removes the files that start with `prefix`, as far as it can.
void work_remove(const char *archive, const char *prefix);

// Describes errno, with the remedy for a full disk.
void file_describe_write_error(const char *path, Error *error);
#define file_write_error(path, error) (file_describe_write_error(path, error), error_false())

MUST_CHECK bool file_append(int file, const char *path, const Buffer *bytes, Error *error);
// Creates or replaces a file, and waits until it is on the disk. A failure removes it.
MUST_CHECK bool file_save(const char *path, const Buffer *bytes, Error *error);
// The same without the wait. The file survives a kill, but perhaps not the loss of its node.
MUST_CHECK bool file_save_unsynced(const char *path, const Buffer *bytes, Error *error);
// Makes a file's contents durable, or a folder's names.
MUST_CHECK bool file_sync(const char *path, Error *error);
// Atomic and durable.
MUST_CHECK bool file_rename(const char *from, const char *to, Error *error);
// Claims the disk space for a file of this size, where the file system can; creates the file.
MUST_CHECK bool file_reserve(const char *path, int64_t size, Error *error);
