// Writing a file is not enough to keep it: the data may stay in a node's memory until it is synced,
// and so may a new name until its folder is synced. A file is therefore replaced in four steps:
// write it under another name, sync it, rename it, and sync the folder. The renaming is atomic, so
// a reader or a later job sees the old file or the new one, and never a mixture.
#include "archive/workdir/files.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char work_suffix[] = ".work";

// The limits leave room for the suffix of the work folder and for any name in it. So the functions
// below cannot overrun a Path, and need not fail.
bool path_resolve(const char *given, Path *path, Error *error) {
    Path target;
    bool is_link = readlink(given, target.text, 1) > 0 && realpath(given, target.text);
    const char *text = is_link ? target.text : given;
    const char *slash = strrchr(text, '/'), *name = slash ? slash + 1 : text;
    if (*name == '\0')
        return error_set(error, ERROR_INPUT, "'%s' does not name a file", given);
    if (strlen(text) > PATH_MAX - 2 * NAME_MAX || strlen(name) + strlen(work_suffix) > NAME_MAX)
        return error_set(error, ERROR_INPUT, "the path '%.200s...' is too long", given);
    memcpy(path->text, text, strlen(text) + 1);
    return true;
}

Path work_folder(const char *archive) {
    Path path;
    snprintf(path.text, sizeof path.text, "%s%s", archive, work_suffix);
    return path;
}

static bool is_same_file(const char *a, const char *b) {
    struct stat first, second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

// An archive whose first job is still running, or was killed, has a work folder but no file yet.
bool is_same_archive(const char *a, const char *b) {
    return strcmp(a, b) == 0 || is_same_file(a, b) ||
           is_same_file(work_folder(a).text, work_folder(b).text);
}

bool run_folder_create(const char *archive, uint64_t code_hash, uint64_t id, Path *folder,
                       Error *error) {
    const char *dot = strrchr(archive, '.');
    int stem = (int)(dot && strcmp(dot, ".h5") == 0 ? (size_t)(dot - archive) : strlen(archive));
    Path path;
    snprintf(path.text, sizeof path.text, "%.*s-runs/%08" PRIx64 "/%016" PRIx64 "/", stem, archive,
             code_hash >> 32, id);
    for (char *slash = strchr(path.text + stem, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(path.text, 0777) != 0 && errno != EEXIST)
            return file_write_error(path.text, error);
        *slash = '/';
    }
    if (!realpath(path.text, folder->text))
        return file_write_error(path.text, error);
    return true;
}

Path work_path(const char *archive, const char *format, ...) {
    char name[NAME_MAX + 1];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(name, sizeof name, format, arguments);
    va_end(arguments);
    Path path;
    snprintf(path.text, sizeof path.text, "%s%s/%s", archive, work_suffix, name);
    return path;
}

// A work folder that does not exist has no names.
bool work_list(const char *archive, const char *prefix, Buffer *names, Error *error) {
    Path path = work_folder(archive);
    struct dirent **found = NULL;

    // versionsort puts journal-2 before journal-10, and gives one order on every file system.
    int count = scandir(path.text, &found, NULL, versionsort);
    if (count < 0 && (errno == ENOENT || errno == ENOTDIR))
        return true;
    if (count < 0)
        return error_set_errno(error, ERROR_FAILURE, "cannot read '%s'", path.text);
    for (int i = 0; i < count; i++) {
        if (strncmp(found[i]->d_name, prefix, strlen(prefix)) == 0)
            buffer_append(names, found[i]->d_name, strlen(found[i]->d_name) + 1);
        free(found[i]);
    }
    free((void *)found);
    return buffer_check(names, error);
}

const char *work_next_name(const Buffer *names, const char *previous) {
    size_t next = previous ? (size_t)(previous - names->data) + strlen(previous) + 1 : 0;
    return next < names->size ? names->data + next : NULL;
}

bool work_replace(const char *archive, const char *name, const char *temporary, const Buffer *bytes,
                  Error *error) {
    Path unfinished = work_path(archive, "%s", temporary);
    return file_save(unfinished.text, bytes, error) &&
           file_rename(unfinished.text, work_path(archive, "%s", name).text, error);
}

void work_remove(const char *archive, const char *prefix) {
    Buffer names = {0};
    Error ignored;
    if (work_list(archive, prefix, &names, &ignored))
        for (const char *name = NULL; (name = work_next_name(&names, name));)
            unlink(work_path(archive, "%s", name).text);
    buffer_free(&names);
}

// A full disk is the one cause for which the user needs to hear that nothing is lost.
void file_describe_write_error(const char *path, Error *error) {
    if (errno == ENOSPC || errno == EDQUOT)
        error_write(error, ERROR_FAILURE,
                    "cannot write '%s': the %s is full; free some space and run the same command "
                    "again, which keeps all that was saved",
                    path, errno == ENOSPC ? "disk" : "disk quota");
    else
        error_write_errno(error, ERROR_FAILURE, "cannot write '%s'", path);
}

bool file_append(int file, const char *path, const Buffer *bytes, Error *error) {
    if (!buffer_check(bytes, error))
        return false;

    // A write may take only a part of the bytes, or be interrupted by a signal.
    for (size_t done = 0; done < bytes->size;) {
        ssize_t written = write(file, bytes->data + done, bytes->size - done);
        if (written < 0 && errno != EINTR)
            return file_write_error(path, error);
        done += (size_t)MAX(written, 0);
    }
    return true;
}

// Network file systems may report a full disk only when a file is synchronised or closed.
static bool sync_and_close(int file, const char *path, Error *error) {
    // EINVAL means that the file system cannot sync a file of this kind, such as a folder.
    if (fsync(file) != 0 && errno != EINVAL) {
        file_describe_write_error(path, error);
        close(file);
        return false;
    }
    if (close(file) != 0)
        return file_write_error(path, error);
    return true;
}

static bool save(const char *path, const Buffer *bytes, bool syncs, Error *error) {
    int file = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (file < 0)
        return file_write_error(path, error);
    if (!file_append(file, path, bytes, error))
        close(file);
    else if (syncs ? sync_and_close(file, path, error)
                   : close(file) == 0 || file_write_error(path, error))
        return true;
    unlink(path);
    return false;
}

bool file_save(const char *path, const Buffer *bytes, Error *error) {
    return save(path, bytes, true, error);
}

bool file_save_unsynced(const char *path, const Buffer *bytes, Error *error) {
    return save(path, bytes, false, error);
}

bool file_sync(const char *path, Error *error) {
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return file_write_error(path, error);
    return sync_and_close(file, path, error);
}

// The new name is part of the folder, so it is the folder that is synced.
bool file_rename(const char *from, const char *to, Error *error) {
    if (rename(from, to) != 0)
        return file_write_error(to, error);
    Path folder;
    snprintf(folder.text, sizeof folder.text, "%s", to);
    return file_sync(dirname(folder.text), error);
}

bool file_reserve(const char *path, int64_t size, Error *error) {
    int file = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    if (file < 0)
        return file_write_error(path, error);

    // Any other failure means that the file system cannot reserve space, which is no error.
    bool is_full =
        fallocate(file, 0, 0, size) != 0 && (errno == ENOSPC || errno == EDQUOT || errno == EFBIG);
    if (is_full)
        file_describe_write_error(path, error);
    close(file);
    return !is_full;
}
