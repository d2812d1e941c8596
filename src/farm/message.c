#include "farm/message.h"

#include <stdio.h>
#include <string.h>

// Followed by the settings and the overrides, each with its zero byte.
typedef struct {
    uint64_t seed;
    Lineage parent;
    int32_t threads, max_threads;
    uint16_t is_isolated, is_suspect;
    uint16_t has_overrides, is_ahead;
    int64_t point;
} TaskHead;

void task_encode(const Task *task, Buffer *bytes) {
    const RunKey *key = &task->key;
    TaskHead head = {key->seed,         key->parent,      task->threads,          task->max_threads,
                     task->is_isolated, task->is_suspect, key->overrides != NULL, task->is_ahead,
                     task->point};
    buffer_append(bytes, &head, sizeof head);
    buffer_append(bytes, key->settings, strlen(key->settings) + 1);
    if (key->overrides)
        buffer_append(bytes, key->overrides, strlen(key->overrides) + 1);
}

Task task_decode(const char *bytes) {
    TaskHead head;
    memcpy(&head, bytes, sizeof head);
    const char *settings = bytes + sizeof head;
    const char *overrides = head.has_overrides ? settings + strlen(settings) + 1 : NULL;
    return (Task){.key = {settings, head.seed, overrides, head.parent},
                  .threads = head.threads,
                  .max_threads = head.max_threads,
                  .is_isolated = head.is_isolated,
                  .is_suspect = head.is_suspect,
                  .point = (int)head.point,
                  .is_ahead = head.is_ahead};
}

WorkerMessage message_make(MessageKind kind, double steps, const char *text) {
    WorkerMessage message = {.kind = kind, .steps = steps};
    snprintf(message.text, sizeof message.text, "%s", text);
    return message;
}

size_t message_size(const WorkerMessage *message) {
    return offsetof(WorkerMessage, text) + strlen(message->text) + 1;
}

WorkerMessage message_decode(const Buffer *bytes) {
    WorkerMessage message = {0};
    memcpy(&message, bytes->data, MIN(bytes->size, sizeof message));
    return message;
}
