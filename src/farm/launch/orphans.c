#include "farm/launch/orphans.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/process_tree.h"
#include "farm/launch/control_socket.h"

bool has_no_children(pid_t parent) {
    return process_count_children(parent, NULL) == 0;
}

static bool suspend(pid_t process) {
    kill(process, SIGSTOP);
    return process_count_children(process, suspend) >= 0;
}

static bool resume(pid_t process) {
    kill(process, SIGCONT);
    return process_count_children(process, resume) >= 0;
}

void suspend_job(pid_t child) {
    suspend(child);
    raise(SIGSTOP);
    resume(child);
}

// A shell can leave other children to the command it starts, as in `drover run 2> >(tee log)`.
static bool is_rank(pid_t process) {
    char path[32], *entry = NULL;
    size_t capacity = 0;
    bool found = false;
    snprintf(path, sizeof path, "/proc/%d/environ", (int)process);
    FILE *file = fopen(path, "re");
    while (file && !found && getdelim(&entry, &capacity, '\0', file) > 0)
        found = strstr(entry, CONTROL_VARIABLE "=") == entry;
    if (file)
        fclose(file);
    free(entry);
    return found;
}

static bool end_if_rank(pid_t child) {
    return is_rank(child) && kill(child, SIGKILL) == 0 && waitpid(child, NULL, 0) == child;
}

// Ending an orphan makes orphans of its own children.
void end_orphans(void) {
    while (process_count_children(getpid(), end_if_rank) > 0 || waitpid(-1, NULL, WNOHANG) > 0)
        continue;
}
