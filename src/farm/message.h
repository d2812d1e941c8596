// What the master and its workers tell each other. The master sends a task, the worker sends
// messages until one of them ends the task, and so on until the master dismisses the worker.
#pragma once

#include "archive/archive.h"

typedef enum {
    TAG_HOST, // before any task: farm/nodes.h
    TAG_TASK,
    TAG_THREADS, // an int: go on with this many threads, or with 0 put the task aside
    TAG_STOP,    // put the present task aside, since the job is stopping
    TAG_DISMISS, // no task will follow
    TAG_MESSAGE,
} Tag;

typedef struct {
    RunKey key;
    int threads, max_threads; // to begin with, and at any time
    bool is_isolated;         // to be worked on in a child process (farm/crash_isolation.h)
    bool is_suspect;          // a process has died while working on it
    // For a race. The task ends at this point of the curves, with an evaluation of the policy; 0
    // takes the run to its end.
    int point;
    bool is_ahead; // of need: an end or a failure is not to be recorded (farm/race_master.h)
} Task;

// Appends to the bytes.
void task_encode(const Task *task, Buffer *bytes);
// The task's texts point into the bytes.
Task task_decode(const char *bytes);

typedef enum {
    MSG_PROGRESS,
    MSG_SAVED, // a checkpoint
    MSG_WARNING,
    // The rest end the task.
    MSG_DONE,
    MSG_FAILED,
    MSG_PAUSED,
    MSG_IO_ERROR, // through no fault of the run, which stays pending; the job cannot go on
} MessageKind;

typedef struct {
    MessageKind kind;
    double steps, cpu_seconds, wall_seconds; // of the run so far
    double value;                            // the race's metric, in MSG_DONE
    char text[1024];                         // the warning, or the cause
} WorkerMessage;

WorkerMessage message_make(MessageKind kind, double steps, const char *text);
// Without the unused end of its text.
size_t message_size(const WorkerMessage *message);
WorkerMessage message_decode(const Buffer *bytes);

static inline bool message_ends_task(const WorkerMessage *message) {
    return message->kind >= MSG_DONE;
}
