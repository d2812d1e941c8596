#include "base/process_tree.h"

#include <dirent.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

// The fields after the name, which may itself hold brackets, begin ") STATE PARENT".
static bool is_child(pid_t process, pid_t parent, bool with_zombies) {
    char path[32], line[512];
    snprintf(path, sizeof path, "/proc/%d/stat", (int)process);
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    const char *name_end = fgets(line, sizeof line, file) ? strrchr(line, ')') : NULL;
    fclose(file);
    return name_end && strlen(name_end) > 4 && (with_zombies || name_end[2] != 'Z') &&
           strtol(name_end + 4, NULL, 10) == parent;
}

static int count_children(pid_t parent, bool with_zombies, bool (*counts)(pid_t child)) {
    DIR *processes = opendir("/proc");
    if (!processes)
        return -1;
    int count = 0;
    for (struct dirent *found; (found = readdir(processes));) {
        pid_t process = (pid_t)strtol(found->d_name, NULL, 10);
        count +=
            process > 0 && is_child(process, parent, with_zombies) && (!counts || counts(process));
    }
    closedir(processes);
    return count;
}

int process_count_children(pid_t parent, bool (*counts)(pid_t child)) {
    return count_children(parent, false, counts);
}

static bool kill_child(pid_t child) {
    return kill(child, SIGKILL) == 0;
}

// Each death makes orphans of the next generation. A process whose first thread has ended looks
// like a zombie while its other threads work on, so zombies are killed too.
void process_end_descendants(void) {
    for (pid_t ended; (ended = waitpid(-1, NULL, WNOHANG)) >= 0;) {
        if (ended > 0)
            continue;
        if (count_children(getpid(), true, kill_child) <= 0)
            return; // what is left may not be killed by this user
        waitpid(-1, NULL, 0);
    }
}
