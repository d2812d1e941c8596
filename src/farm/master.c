#include "farm/master.h"

#include <inttypes.h>
#include <string.h>

#include "base/clock.h"
#include "farm/isolation.h"
#include "farm/stop.h"

static const double SHOW_SECONDS = 0.2;

static void notify(const Master *master, const char *line) {
    master->observer->notice(master->observer->context, line);
}

// "run 3f0c... (seed 3, alpha=2) failed: ..."
static void notify_about(const Master *master, const Entry *entry, const char *verb,
                         const char *text) {
    Buffer line = {0};
    buffer_printf(&line, "%s %016" PRIx64 " (seed %" PRIu64,
                  entry->key.overrides ? "evaluation" : "run", entry->id, entry->key.seed);
    for (const char *setting = entry->key.settings; *setting;) {
        int length = (int)strcspn(setting, "\n");
        buffer_printf(&line, ", %.*s%s", MIN(length, 60), setting, length > 60 ? "..." : "");
        setting += length + (setting[length] == '\n');
    }
    buffer_printf(&line, ")%s: %s", verb, text);
    notify(master, line.failed ? text : buffer_text(&line));
    buffer_free(&line);
}

static void note_breakage(Master *master, const char *cause) {
    if (!master->is_broken)
        error_write(&master->breakage, ERROR_FAILURE, "%s", cause);
    master->is_broken = true;
    stop_request();
}

static void take_report(Master *master, int worker, const Report *report) {
    const Entry *entry = schedule_entry(&master->schedule, worker);
    if (report->kind == REPORT_WARNING || report->kind == REPORT_FAILED)
        notify_about(master, entry, report->kind == REPORT_FAILED ? " failed" : "", report->text);
    else if (report->kind == REPORT_BROKEN)
        note_breakage(master, report->text);
    else if (report->kind == REPORT_PAUSED)
        stop_request(); // a signal may have reached that worker only
    schedule_note(&master->schedule, worker, report, clock_wall());
}

static void begin_stop(Master *master, bool is_out_of_time) {
    master->is_stopping = true;
    stop_request();
    notify(master, is_out_of_time ? "the time limit is reached; saving the runs in progress"
                                  : "stopping; saving the runs in progress");
    for (int i = 0; master->crew->size > 1 && i < master->schedule.worker_count; i++)
        if (master->schedule.in_hand[i])
            crew_send(master->crew, i + 1, TAG_STOP, NULL, 0);
}

static void look_around(void *context) {
    Master *master = context;
    double now = clock_wall();
    if (!master->is_stopping && (now >= master->deadline || stop_is_requested()))
        begin_stop(master, now >= master->deadline);
    if (now - master->shown >= SHOW_SECONDS) {
        Progress progress = schedule_progress(&master->schedule, now);
        master->observer->progress(master->observer->context, &progress);
        master->shown = now;
    }
}

static bool next_task(Master *master, int worker, Task *task) {
    return worker < master->schedule.worker_count && !stop_is_requested() &&
           schedule_assign(&master->schedule, worker, clock_wall(), task);
}

static void employ(Master *master, int worker) {
    Task task;
    if (next_task(master, worker, &task)) {
        task_encode(&task, &master->bytes);
        if (!master->bytes.failed) {
            crew_send(master->crew, worker + 1, TAG_TASK, master->bytes.data, master->bytes.size);
            return;
        }
        Report report = report_make(REPORT_BROKEN, 0, "out of memory");
        take_report(master, worker, &report);
    }
    crew_send(master->crew, worker + 1, TAG_DISMISS, NULL, 0);
}

void master_lead(Master *master) {
    for (int worker = 0; worker < master->crew->size - 1; worker++)
        employ(master, worker);
    double idle_since = clock_wall();
    while (master->schedule.progress.running > 0 && !master->crew->failed) {
        look_around(master);
        Envelope envelope;
        if (!crew_receive(master->crew, &envelope, &master->bytes)) {
            crew_doze(idle_since);
            continue;
        }
        Report report = report_decode(&master->bytes);
        take_report(master, envelope.source - 1, &report);
        if (report_ends_task(&report)) {
            employ(master, envelope.source - 1);
            idle_since = clock_wall();
        }
    }
}

static void take_own_report(void *master, const Report *report) {
    take_report(master, 0, report);
}

bool master_work_alone(Master *master, const WorkRules *rules, Error *error) {
    Worker worker;
    bool ok =
        worker_open(&worker, rules, 0, (Contact){take_own_report, look_around, master}, error);
    for (Task task; ok && next_task(master, 0, &task);) {
        Report report = isolation_work(&worker, &task);
        take_report(master, 0, &report);
        look_around(master);
    }
    Error ignored;
    return worker_close(&worker, ok ? error : &ignored) && ok;
}
