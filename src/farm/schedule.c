#include "farm/schedule.h"

#include <math.h>
#include <stdlib.h>

// A study estimates whole runs, so evaluations count as equal and have no steps.
static Item item_of(const Study *study, const Table *table, int index) {
    const Entry *entry = &table->entries[index];
    if (entry->key.overrides)
        return (Item){.entry = index, .seconds = 1};
    RunShape shape = study->shape(table->configurations[entry->configuration].config);
    return (Item){index, fmin(entry->saved_steps, shape.steps), shape.steps,
                  fmax(shape.seconds, 1e-9)};
}

static double seconds_remaining(const Item *item) {
    return item->seconds * (item->total_steps > 0 ? 1 - item->steps / item->total_steps : 1);
}

static int compare_items(const void *first, const void *second) {
    const Item *a = first, *b = second;
    double difference = seconds_remaining(b) - seconds_remaining(a);
    return difference != 0 ? (difference > 0) - (difference < 0) : a->entry - b->entry;
}

static void add_entry(Schedule *schedule, const Entry *entry, Item item) {
    schedule->all_seconds += item.seconds;
    schedule->progress.done += entry->status == STATUS_DONE;
    schedule->progress.failed += entry->status == STATUS_FAILED;
    if (entry->status != STATUS_PENDING)
        return;
    schedule->isolates |= entry->unended;
    schedule->remaining_seconds += seconds_remaining(&item);
    schedule->items[schedule->item_count++] = item;
}

bool schedule_create(Schedule *schedule, const Study *study, const Table *table, int count,
                     int workers, double now, Error *error) {
    *schedule = (Schedule){.table = table,
                           .worker_count = workers,
                           .progress = {.total = count, .step_unit = study->step_unit},
                           .started = now,
                           .busy_counted = now};
    schedule->items = ARENA_ARRAY(&schedule->arena, Item, (size_t)count + 1);
    schedule->in_hand = ARENA_ARRAY(&schedule->arena, Item *, (size_t)workers);
    if (!arena_check(&schedule->arena, error))
        return false;
    for (int i = 0; i < count; i++)
        add_entry(schedule, &table->entries[i], item_of(study, table, i));
    qsort(schedule->items, (size_t)schedule->item_count, sizeof(Item), compare_items);
    return true;
}

static void count_busy_time(Schedule *schedule, double now) {
    schedule->busy_seconds += schedule->progress.running * (now - schedule->busy_counted);
    schedule->busy_counted = now;
}

const Entry *schedule_entry(const Schedule *schedule, int worker) {
    return &schedule->table->entries[schedule->in_hand[worker]->entry];
}

bool schedule_assign(Schedule *schedule, int worker, double now, Task *task) {
    if (schedule->next_item == schedule->item_count)
        return false;
    count_busy_time(schedule, now);
    schedule->in_hand[worker] = &schedule->items[schedule->next_item++];
    schedule->progress.running++;
    const Entry *entry = schedule_entry(schedule, worker);
    *task = (Task){entry->key, schedule->isolates, entry->unended};
    return true;
}

static void move_item(Schedule *schedule, Item *item, double steps) {
    double before = seconds_remaining(item);
    steps = fmin(steps, item->total_steps);
    schedule->gained_steps += steps - item->steps;
    item->steps = steps;
    schedule->gained_seconds += before - seconds_remaining(item);
    schedule->remaining_seconds -= before - seconds_remaining(item);
}

void schedule_note(Schedule *schedule, int worker, const Report *report, double now) {
    Item *item = schedule->in_hand[worker];
    bool is_done = report->kind == REPORT_DONE, has_failed = report->kind == REPORT_FAILED;
    if (report->steps > item->steps)
        move_item(schedule, item, report->steps);
    if (!report_ends_task(report))
        return;
    count_busy_time(schedule, now);
    schedule->in_hand[worker] = NULL;
    schedule->progress.running--;
    schedule->progress.done += is_done;
    schedule->progress.failed += has_failed;
    schedule->gained_seconds += is_done ? seconds_remaining(item) : 0;
    schedule->remaining_seconds -= is_done || has_failed ? seconds_remaining(item) : 0;
}

// The job takes at least its share per worker, and at least its longest run.
static double estimate_seconds_left(const Schedule *schedule) {
    if (schedule->gained_seconds <= 0)
        return NAN;
    double left = fmax(schedule->remaining_seconds, 0) / schedule->worker_count;
    for (int i = 0; i < schedule->worker_count; i++)
        if (schedule->in_hand[i])
            left = fmax(left, seconds_remaining(schedule->in_hand[i]));
    return left * schedule->busy_seconds / schedule->gained_seconds;
}

Progress schedule_progress(Schedule *schedule, double now) {
    count_busy_time(schedule, now);
    Progress progress = schedule->progress;
    double remaining = schedule->remaining_seconds / fmax(schedule->all_seconds, 1e-9);
    bool has_ended = progress.done + progress.failed == progress.total;
    progress.share = has_ended ? 1 : CLAMP(1 - remaining, 0, 1);
    progress.elapsed = now - schedule->started;
    progress.step_rate = progress.elapsed > 0 ? schedule->gained_steps / progress.elapsed : 0;
    progress.seconds_left = estimate_seconds_left(schedule);
    return progress;
}

void schedule_free(Schedule *schedule) {
    arena_free(&schedule->arena);
    *schedule = (Schedule){0};
}

double schedule_saved_work(const Study *study, const Table *table, int count) {
    double work = 0;
    for (int i = 0; i < count; i++) {
        const Entry *entry = &table->entries[i];
        double steps = study->shape(table->configurations[entry->configuration].config).steps;
        work += entry->status == STATUS_PENDING ? entry->saved_steps : steps + 1;
    }
    return work;
}
