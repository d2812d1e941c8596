#include "farm/schedule.h"

#include <math.h>

// The horizon is found again whenever the work left has fallen to this share.
static const double REPLAN_SHARE = 0.99;
// Further threads must cut a run's time to this share, or they would mostly waste CPU time.
static const double WORTHWHILE_TIME_SHARE = 0.92;
enum { BISECTIONS = 16 };

typedef struct Slot Slot;

typedef struct {
    int cores;
    int places; // cores, or workers where the user has started more of those than there are cores
    int workers, running, reserved;
    bool has_changed;
    Slot *first_slot;
} Node;

// A worker.
struct Slot {
    Node *node;
    Slot *next_on_node;
    QueuedRun *run; // NULL if it is idle, and otherwise `own_run`
    QueuedRun own_run;
    int reserved, threads;
    int threads_told; // 0 until its run has been handed out
};

struct Schedule {
    Buffer run_storage, longest_storage;
    QueuedRun *runs;
    double *longest_from; // [i]: the most seconds left of runs i, i + 1, ...
    int run_count, next_run;
    Node *nodes;
    Slot *slots;
    int node_count, worker_count;
    int places, largest_node;
    int fixed_threads;

    // These times are estimates. Work counts seconds on one core.
    double horizon;
    double all_work, work_left, work_at_planning, work_done;

    Progress progress;
    double started, counted; // wall times
    double speed;            // work per second, if the estimates hold
    double work_expected;    // its integral
    double steps_done;
    Arena arena;
};

// Amdahl's law, for work whose parallel part comes in T equal tasks and whose serial share is s:
//     time(n threads) / time(1 thread) = s + (1 − s) ⌈T / n⌉ / T
static double time_share(Parallelism parallelism, int threads) {
    if (parallelism.tasks < 2)
        return 1;
    int rounds = DIVIDE_UP(parallelism.tasks, threads);
    return parallelism.serial_share + (1 - parallelism.serial_share) * rounds / parallelism.tasks;
}

static double time_left(const QueuedRun *run, int threads) {
    return queued_run_seconds_left(run) * time_share(run->parallelism, threads);
}

// The next number of threads, up to `limit`, that is worth having; `threads` if there is none.
static int more_threads(const QueuedRun *run, int threads, int limit) {
    double goal = WORTHWHILE_TIME_SHARE * time_share(run->parallelism, threads);
    for (int more = threads + 1; more <= MIN(limit, run->parallelism.tasks); more++)
        if (time_share(run->parallelism, more) <= goal)
            return more;
    return threads;
}

// The fewest threads with which a run ends in time, or else the most that are worth having.
static int threads_needed(const QueuedRun *run, double seconds, int cores) {
    int threads = 1;
    while (time_left(run, threads) > seconds) {
        int more = more_threads(run, threads, cores);
        if (more == threads)
            break;
        threads = more;
    }
    return threads;
}

// What it takes to end all runs within a time.
typedef struct {
    double core_seconds;
    double longest; // more than that time if some run cannot make it
} Demand;

static void add_demand(Demand *demand, const QueuedRun *run, double seconds, int cores) {
    int threads = threads_needed(run, seconds, cores);
    demand->core_seconds += threads * time_left(run, threads) - time_left(run, 1);
    demand->longest = fmax(demand->longest, time_left(run, threads));
}

// Waiting runs that one core finishes within the time add nothing, so the loop ends before them.
static Demand demand_within(const Schedule *schedule, double seconds) {
    Demand demand = {.core_seconds = schedule->work_left};
    for (int i = 0; i < schedule->worker_count; i++) {
        const Slot *slot = &schedule->slots[i];
        if (slot->run)
            add_demand(&demand, slot->run, seconds, slot->node->cores);
    }
    for (int i = schedule->next_run; schedule->longest_from[i] > seconds; i++)
        add_demand(&demand, &schedule->runs[i], seconds, schedule->largest_node);
    return demand;
}

// The least H for which every run can end within H, and
//     sum over runs of threads(H) × time(threads(H))  <=  cores × H.
// Threads waste some time, so the left side falls as H grows, and bisection finds H.
static double find_horizon(const Schedule *schedule) {
    double low = fmax(schedule->work_left, 0) / schedule->places;
    low = fmax(low, demand_within(schedule, low).longest);
    double high = fmax(low, demand_within(schedule, low).core_seconds / schedule->places);
    for (int i = 0; i < BISECTIONS && low < high; i++) {
        double middle = (low + high) / 2;
        if (demand_within(schedule, middle).core_seconds <= middle * schedule->places)
            high = middle;
        else
            low = middle;
    }
    return high;
}

// Sets aside the cores that a worker's run needs to end within the horizon, or frees them if the
// worker is idle. No new run starts on a reserved core.
static void reserve(const Schedule *schedule, Slot *slot) {
    int needed = slot->run ? threads_needed(slot->run, schedule->horizon, slot->node->cores) : 0;
    slot->node->reserved += needed - slot->reserved;
    slot->node->has_changed = true;
    slot->reserved = needed;
}

// NULL if no node has both an idle worker and an unreserved core.
static Node *roomiest_node(const Schedule *schedule) {
    Node *best = NULL;
    int max_room = 0;
    for (int i = 0; i < schedule->node_count; i++) {
        Node *node = &schedule->nodes[i];
        if (node->running < node->workers && node->places - node->reserved > max_room) {
            best = node;
            max_room = node->places - node->reserved;
        }
    }
    return best;
}

static void start_runs(Schedule *schedule) {
    for (Node *node; schedule_waiting(schedule) > 0 && (node = roomiest_node(schedule));) {
        Slot *slot = node->first_slot;
        while (slot->run)
            slot = slot->next_on_node;
        slot->own_run = schedule->runs[schedule->next_run++];
        slot->run = &slot->own_run;
        node->running++;
        schedule->progress.running++;
        reserve(schedule, slot);
    }
}

// Each run has a core. The others go, step by step, to the run that would end last.
static void share_cores(const Node *node) {
    for (Slot *slot = node->first_slot; slot; slot = slot->next_on_node)
        slot->threads = 1;
    for (int spare = node->cores - node->running; spare > 0;) {
        Slot *last = NULL;
        int more = 0;
        for (Slot *slot = node->first_slot; slot; slot = slot->next_on_node) {
            if (!slot->run || (last && time_left(slot->run, slot->threads) <=
                                           time_left(last->run, last->threads)))
                continue;
            int threads = more_threads(slot->run, slot->threads, slot->threads + spare);
            if (threads > slot->threads) {
                last = slot;
                more = threads;
            }
        }
        if (!last)
            return;
        spare -= more - last->threads;
        last->threads = more;
    }
}

// The work that a worker does in a second, in units of one core's.
static double slot_speed(const Slot *slot) {
    return slot->threads_told > 0 ? 1 / time_share(slot->run->parallelism, slot->threads_told) : 0;
}

// Adds up the work that the estimates promise. Set against the work that was really done, it
// corrects the time left.
static void pass_time(Schedule *schedule, double now) {
    if (isnan(schedule->started))
        schedule->started = schedule->counted = now;
    schedule->work_expected += schedule->speed * (now - schedule->counted);
    schedule->counted = now;
}

// Records that a worker is about to learn its number of threads.
static Decision tell(Schedule *schedule, Slot *slot) {
    Decision decision = {.worker = (int)(slot - schedule->slots),
                         .is_start = slot->threads_told == 0,
                         .threads = slot->threads,
                         .max_threads = CLAMP(slot->run->parallelism.tasks, 1, slot->node->cores)};
    if (schedule->fixed_threads > 0)
        decision.threads = decision.max_threads = schedule->fixed_threads;
    schedule->speed -= slot_speed(slot);
    slot->threads_told = slot->threads;
    schedule->speed += slot_speed(slot);
    return decision;
}

void schedule_decide(Schedule *schedule, double now, bool may_start, DecisionHandler *handle,
                     void *context) {
    pass_time(schedule, now);
    // 1. Now and then, find the horizon again, and with it every run's reserved cores.
    if (schedule->work_left <= REPLAN_SHARE * schedule->work_at_planning) {
        schedule->work_at_planning = schedule->work_left;
        schedule->horizon = find_horizon(schedule);
        for (int i = 0; i < schedule->worker_count; i++)
            reserve(schedule, &schedule->slots[i]);
    }
    // 2. Start runs on the cores that are not reserved.
    if (may_start)
        start_runs(schedule);
    // 3. Where a node's runs have changed, share out its cores anew.
    for (int i = 0; i < schedule->node_count; i++) {
        Node *node = &schedule->nodes[i];
        if (!node->has_changed)
            continue;
        node->has_changed = false;
        share_cores(node);
        for (Slot *slot = node->first_slot; slot; slot = slot->next_on_node) {
            if (slot->run && slot->threads != slot->threads_told) {
                Decision decision = tell(schedule, slot);
                handle(context, &decision);
            }
        }
    }
}

static void advance_run(Schedule *schedule, QueuedRun *run, double steps) {
    double before = queued_run_seconds_left(run);
    steps = CLAMP(steps, run->steps, run->total_steps);
    schedule->steps_done += steps - run->steps;
    run->steps = steps;
    schedule->work_done += before - queued_run_seconds_left(run);
    schedule->work_left -= before - queued_run_seconds_left(run);
}

static void end_run(Schedule *schedule, Slot *slot, MessageKind kind) {
    double rest = queued_run_seconds_left(slot->run);
    if (kind == MSG_DONE) {
        schedule->progress.done++;
        schedule->work_done += rest;
        schedule->work_left -= rest;
    } else if (kind == MSG_FAILED) {
        schedule->progress.failed++;
        schedule->work_left -= rest;
    }
    schedule->speed -= slot_speed(slot);
    schedule->progress.running--;
    slot->node->running--;
    slot->run = NULL;
    slot->threads_told = 0;
    reserve(schedule, slot);
}

void schedule_note(Schedule *schedule, int worker, const WorkerMessage *message, double now) {
    Slot *slot = &schedule->slots[worker];
    pass_time(schedule, now);
    advance_run(schedule, slot->run, message->steps);
    if (message_ends_task(message))
        end_run(schedule, slot, message->kind);
}

int schedule_run_of(const Schedule *schedule, int worker) {
    const QueuedRun *run = worker < schedule->worker_count ? schedule->slots[worker].run : NULL;
    return run ? run->index : -1;
}

int schedule_running(const Schedule *schedule) {
    return schedule->progress.running;
}

int schedule_waiting(const Schedule *schedule) {
    return schedule->run_count - schedule->next_run;
}

Progress schedule_progress(Schedule *schedule, double now) {
    pass_time(schedule, now);
    Progress progress = schedule->progress;
    progress.share = 1;
    if (progress.done + progress.failed < progress.total)
        progress.share = CLAMP(1 - schedule->work_left / schedule->all_work, 0, 1);
    progress.elapsed = now - schedule->started;
    progress.step_rate = progress.elapsed > 0 ? schedule->steps_done / progress.elapsed : 0;
    progress.seconds_left = NAN;
    if (schedule->work_done > 0)
        progress.seconds_left =
            find_horizon(schedule) * schedule->work_expected / schedule->work_done;
    return progress;
}

static Slot *slot_of_run(const Schedule *schedule, int index) {
    for (int i = 0; schedule->progress.running > 0 && i < schedule->worker_count; i++)
        if (schedule->slots[i].run && schedule->slots[i].run->index == index)
            return &schedule->slots[i];
    return NULL;
}

// With a fixed number of threads, a worker and its threads count as one fast core.
static void add_run(Schedule *schedule, QueuedRun run) {
    if (schedule->fixed_threads > 0) {
        run.seconds *= time_share(run.parallelism, schedule->fixed_threads);
        run.parallelism.tasks = 1;
    }
    Slot *slot = slot_of_run(schedule, run.index);
    if (slot) {
        schedule->work_left -= queued_run_seconds_left(slot->run);
        run.steps = slot->run->steps;
        *slot->run = run;
    } else {
        buffer_append(&schedule->run_storage, &run, sizeof run);
    }
    schedule->work_left += queued_run_seconds_left(&run);
    if (run.seconds > 0)
        schedule->work_at_planning = INFINITY;
}

bool schedule_add(Schedule *schedule, const RunQueue *queue, Error *error) {
    for (int i = 0; i < queue->count; i++)
        add_run(schedule, queue->runs[i]);
    size_t count = BUFFER_COUNT(&schedule->run_storage, QueuedRun);
    schedule->runs = BUFFER_ITEMS(&schedule->run_storage, QueuedRun);
    buffer_extend(&schedule->longest_storage,
                  (count + 1) * sizeof(double) - schedule->longest_storage.size);
    schedule->longest_from = BUFFER_ITEMS(&schedule->longest_storage, double);
    if (!buffer_check(&schedule->run_storage, error) ||
        !buffer_check(&schedule->longest_storage, error))
        return false;
    schedule->run_count = (int)count;
    for (int i = schedule->run_count - 1; i >= schedule->next_run; i--)
        schedule->longest_from[i] =
            fmax(schedule->longest_from[i + 1], time_left(&schedule->runs[i], 1));
    return true;
}

bool schedule_has_room(const Schedule *schedule) {
    return schedule_waiting(schedule) == 0 && roomiest_node(schedule) != NULL;
}

static void place_workers(Schedule *schedule, const Resources *resources) {
    for (int i = resources->worker_count - 1; i >= 0; i--) {
        Node *node = &schedule->nodes[resources->worker_node ? resources->worker_node[i] : 0];
        schedule->slots[i] = (Slot){.node = node, .next_on_node = node->first_slot};
        node->first_slot = &schedule->slots[i];
        node->workers++;
    }
    for (int i = 0; i < resources->node_count; i++) {
        Node *node = &schedule->nodes[i];
        bool lends = schedule->fixed_threads == 0 && node->workers > 0;
        node->cores = lends ? resources->node_cores[i] : node->workers;
        node->places = MAX(node->cores, node->workers);
        schedule->places += node->places;
        schedule->largest_node = MAX(schedule->largest_node, node->cores);
    }
}

Schedule *schedule_create(const RunQueue *queue, const Resources *resources, Error *error) {
    Arena arena = {0};
    Schedule *schedule = ARENA_NEW(&arena, Schedule);
    Schedule start = {.nodes = ARENA_ARRAY(&arena, Node, resources->node_count),
                      .slots = ARENA_ARRAY(&arena, Slot, resources->worker_count),
                      .node_count = resources->node_count,
                      .worker_count = resources->worker_count,
                      .fixed_threads = resources->fixed_threads,
                      .work_at_planning = INFINITY,
                      .progress = {.total = queue->count + queue->done + queue->failed,
                                   .done = queue->done,
                                   .failed = queue->failed,
                                   .step_unit = queue->step_unit},
                      .started = NAN};
    if (!arena_check(&arena, error)) {
        arena_free(&arena);
        return NULL;
    }
    *schedule = start;
    schedule->arena = arena;
    place_workers(schedule, resources);
    if (!schedule_add(schedule, queue, error)) {
        schedule_free(schedule);
        return NULL;
    }
    double scale = queue->seconds_left > 0 ? schedule->work_left / queue->seconds_left : 1;
    schedule->all_work = scale * queue->all_seconds;
    return schedule;
}

void schedule_free(Schedule *schedule) {
    if (!schedule)
        return;
    buffer_free(&schedule->run_storage);
    buffer_free(&schedule->longest_storage);
    Arena arena = schedule->arena;
    arena_free(&arena);
}

static void ignore_decision(void *context, const Decision *decision) {
    (void)context;
    (void)decision;
}

// Lets the runs work until one ends or the horizon is due again, and returns how long that takes.
static double play_step(Schedule *schedule) {
    double seconds = fmax((1 - REPLAN_SHARE) * schedule->work_left / schedule->speed, 0.1);
    for (int i = 0; i < schedule->worker_count; i++) {
        const Slot *slot = &schedule->slots[i];
        if (slot->run)
            seconds = fmin(seconds, time_left(slot->run, slot->threads));
    }
    for (int i = 0; i < schedule->worker_count; i++) {
        Slot *slot = &schedule->slots[i];
        QueuedRun *run = slot->run;
        if (!run)
            continue;
        if (time_left(run, slot->threads) <= seconds + 1e-9 * run->seconds) {
            end_run(schedule, slot, MSG_DONE);
        } else {
            double share = seconds * slot_speed(slot) / run->seconds;
            advance_run(schedule, run, run->steps + share * run->total_steps);
        }
    }
    return seconds;
}

static bool play_round(const RunQueue *queue, const Resources *resources, double *seconds,
                       Error *error) {
    Schedule *schedule = schedule_create(queue, resources, error);
    if (!schedule)
        return false;
    // Evaluations report no steps, but here they have to move.
    for (int i = 0; i < schedule->run_count; i++)
        if (schedule->runs[i].total_steps == 0)
            schedule->runs[i].total_steps = 1;
    while (schedule_waiting(schedule) + schedule_running(schedule) > 0) {
        schedule_decide(schedule, *seconds, true, ignore_decision, NULL);
        *seconds += play_step(schedule);
    }
    schedule_free(schedule);
    return true;
}

bool schedule_play(const RunQueue *queue, const Resources *resources, double *seconds,
                   Error *error) {
    *seconds = 0;
    for (int first = 0, end = 0; first < queue->count; first = end) {
        while (end < queue->count && queue->runs[end].round == queue->runs[first].round)
            end++;
        RunQueue round = {.runs = queue->runs + first, .count = end - first};
        if (!play_round(&round, resources, seconds, error))
            return false;
    }
    return true;
}
