// The children of a process, as Linux lists them in /proc.
#pragma once

#include <stdbool.h>
#include <sys/types.h>

// Counts the living children for which `counts` is true, or all if it is NULL. Returns -1 if
// processes cannot be listed.
int process_count_children(pid_t parent, bool (*counts)(pid_t child));
// Kills every descendant of this process, and returns when they are gone. The process must be a
// subreaper (PR_SET_CHILD_SUBREAPER), so that orphans become its children.
void process_end_descendants(void);
