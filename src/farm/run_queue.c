// A study estimates how long a run takes on a typical core. Where the archive shows how long runs
// have really taken, the estimates are scaled to match:
//
//   seconds = estimate × Σ seconds worked / Σ estimate × share done
//
// The sums go over the runs of the same configuration, or over all runs if it has not begun.
#include "farm/run_queue.h"

#include <math.h>
#include <stdlib.h>

#include "archive/reuse.h"
#include "race/record.h"
#include "race/session.h"

// Runs are of like cost if the longest of them takes at most this many times as long.
static const double LIKE_COST_RATIO = 2;

// The seconds that runs have worked, and what their study had estimated for that work.
typedef struct {
    double worked, estimated;
} Pace;

typedef struct {
    int runs;
    double seconds; // the study's estimate for all of them
    Pace pace;
} ConfigurationTotals;

typedef struct {
    RunQueue *queue;
    ConfigurationTotals *totals;
    int configuration_count;
} Builder;

// A study estimates whole runs, so evaluations count as equal and have no steps.
static RunEstimate estimate_of(const Study *study, const RunTable *table, const Entry *entry) {
    if (entry->key.overrides)
        return (RunEstimate){.seconds = 1};
    return study->estimate(table->configurations[entry->configuration].config);
}

static double share_of(double steps, double total_steps) {
    return total_steps > 0 ? CLAMP(steps / total_steps, 0, 1) : 0;
}

// A run that nobody works on will go on from its checkpoint, so its later steps are lost.
static double steps_that_count(const Entry *entry) {
    return fmax(entry->running ? entry->steps : entry->saved_steps, 0);
}

double entry_share_done(const Study *study, const RunTable *table, const Entry *entry) {
    return share_of(steps_that_count(entry), estimate_of(study, table, entry).steps);
}

double queued_run_seconds_left(const QueuedRun *run) {
    return run->seconds * (1 - share_of(run->steps, run->total_steps));
}

static bool begin(Builder *builder, RunQueue *queue, const Study *study, int runs,
                  int configurations, Error *error) {
    *queue = (RunQueue){.step_unit = study->step_unit};
    queue->runs = ARENA_ARRAY(&queue->arena, QueuedRun, (size_t)runs);
    *builder = (Builder){queue, ARENA_ARRAY(&queue->arena, ConfigurationTotals, configurations),
                         configurations};
    return arena_check(&queue->arena, error);
}

// Every run adds to the totals of its configuration, but only a pending one joins the queue.
static void add_run(Builder *builder, int index, int configuration, RunEstimate estimate,
                    const Entry *entry) {
    RunQueue *queue = builder->queue;
    ConfigurationTotals *totals = &builder->totals[configuration];
    Status status = entry->status;
    double seconds = fmax(estimate.seconds, 1e-9);
    if (status == STATUS_DROPPED) {
        queue->dropped++;
        return;
    }
    if (status != STATUS_FAILED) {
        double share = status == STATUS_DONE ? 1 : share_of(entry->steps, estimate.steps);
        // Threads shorten a run's wall time, but not its CPU time.
        double worked = fmax(entry->wall_seconds, entry->cpu_seconds);
        if (share > 0 && worked > 0) {
            totals->pace.worked += worked;
            totals->pace.estimated += share * seconds;
        }
    }
    if (status == STATUS_PENDING) {
        queue->runs[queue->count++] =
            (QueuedRun){.index = index,
                        .seed_rank = totals->runs,
                        .configuration = configuration,
                        .steps = fmin(steps_that_count(entry), estimate.steps),
                        .total_steps = estimate.steps,
                        .seconds = seconds,
                        .parallelism = estimate.parallelism};
        queue->bytes = fmax(queue->bytes, estimate.bytes);
    }
    queue->done += status == STATUS_DONE;
    queue->failed += status == STATUS_FAILED;
    totals->runs++;
    totals->seconds += seconds;
}

static int compare_costs(const void *first, const void *second) {
    const QueuedRun *a = first, *b = second;
    if (a->seconds != b->seconds)
        return a->seconds < b->seconds ? 1 : -1;
    return a->index - b->index;
}

static int compare_turns(const void *first, const void *second) {
    const QueuedRun *a = first, *b = second;
    if (a->cost_class != b->cost_class)
        return a->cost_class - b->cost_class;
    if (a->seed_rank != b->seed_rank)
        return a->seed_rank - b->seed_rank;
    return compare_costs(a, b);
}

// Long runs go first, so that none starts when the other workers are about to fall idle. Runs of
// like cost go seed by seed, so that a sweep which is stopped half way covers its grid.
void run_queue_sort(RunQueue *queue) {
    QueuedRun *runs = queue->runs;
    qsort(runs, (size_t)queue->count, sizeof *runs, compare_costs);
    for (int i = 0, longest = 0; i < queue->count; i++) {
        if (runs[i].seconds * LIKE_COST_RATIO < runs[longest].seconds)
            longest = i;
        runs[i].cost_class = longest;
    }
    qsort(runs, (size_t)queue->count, sizeof *runs, compare_turns);
}

// Real seconds for each estimated one. A configuration goes by its own pace where it has one.
static double pace_ratio(Pace own, Pace overall) {
    Pace pace = own.worked > 0 ? own : overall;
    return pace.worked > 0 ? pace.worked / pace.estimated : 1;
}

// Puts the runs in order, and scales their estimates.
static void finish(const Builder *builder) {
    RunQueue *queue = builder->queue;
    const ConfigurationTotals *totals = builder->totals;
    run_queue_sort(queue);
    Pace overall = {0};
    for (int i = 0; i < builder->configuration_count; i++) {
        overall.worked += totals[i].pace.worked;
        overall.estimated += totals[i].pace.estimated;
    }
    queue->is_measured = overall.worked > 0;
    queue->pace = pace_ratio(overall, overall);
    for (int i = 0; i < builder->configuration_count; i++)
        queue->all_seconds += totals[i].seconds * pace_ratio(totals[i].pace, overall);
    for (int i = 0; i < queue->count; i++) {
        QueuedRun *run = &queue->runs[i];
        run->seconds *= pace_ratio(totals[run->configuration].pace, overall);
        queue->seconds_left += queued_run_seconds_left(run);
    }
}

bool run_queue_of_table(RunQueue *queue, const Study *study, const RunTable *table, int count,
                        Error *error) {
    Builder builder;
    if (!begin(&builder, queue, study, count, table->configuration_count, error))
        return false;
    for (int i = 0; i < count; i++) {
        const Entry *entry = &table->entries[i];
        add_run(&builder, i, entry->configuration, estimate_of(study, table, entry), entry);
    }
    finish(&builder);
    return true;
}

// Adds this much work, in whole runs and the rest of one.
static void add_round(RunQueue *queue, Buffer *runs, QueuedRun whole, double work) {
    for (int i = 0; i < (int)ceil(work - 1e-9); i++) {
        QueuedRun run = whole;
        run.index = queue->count++;
        run.seconds *= fmin(work - i, 1);
        queue->seconds_left += run.seconds;
        buffer_append(runs, &run, sizeof run);
    }
}

bool run_queue_of_race(RunQueue *queue, const RaceRecord *race, RunEstimate typical,
                       const Archive *archive, Error *error) {
    RunQueue past = {.pace = 1};
    bool ok = !archive ||
              run_queue_of_table(&past, archive->study, &archive->runs, archive->runs.count, error);
    *queue = (RunQueue){.bytes = typical.bytes, .is_measured = past.is_measured, .pace = past.pace};
    run_queue_free(&past);
    const RaceHead *head = &race->head;
    QueuedRun whole = {.total_steps = 1,
                       .seconds = queue->pace * head->seconds / (head->budget + head->fresh_seeds),
                       .parallelism = typical.parallelism};
    whole.seconds = fmax(whole.seconds, 1e-9);

    // First the rest of this round, then the rest of the budget in equal rounds, then the winner.
    Buffer runs = {0};
    double asked = 0, done = race_record_work(race);
    for (int i = 0; i < race->counts[RACE_TRIALS]; i++)
        asked += race_trials(race)[i].work;
    add_round(queue, &runs, whole, asked - done);
    if (head->winner < 0 && !head->is_over) {
        int rounds = head->max_rounds - 1 - race->counts[RACE_ROUNDS];
        for (whole.round = 1; whole.round <= rounds; whole.round++)
            add_round(queue, &runs, whole, (head->budget - asked) / rounds);
        add_round(queue, &runs, whole, head->fresh_seeds);
    }
    queue->all_seconds = queue->seconds_left + done * whole.seconds;
    queue->runs = arena_copy(&queue->arena, buffer_text(&runs), runs.size);
    ok = ok && buffer_check(&runs, error) && arena_check(&queue->arena, error);
    buffer_free(&runs);
    return ok;
}

static bool queue_race(RunQueue *queue, const Plan *plan, const Archive *archive, bool retry_failed,
                       Error *error) {
    *queue = (RunQueue){0};
    RunEstimate largest = plan->configs[0].estimate;
    for (int i = 0; i < plan->config_count; i++)
        largest.bytes = fmax(largest.bytes, plan->configs[i].estimate.bytes);
    Arena arena = {0};
    RaceSession session;
    RaceRecord record;
    bool ok = race_session_open(&session, plan, archive, retry_failed, error) &&
              race_record_create(&record, &session.race, &arena, error) &&
              run_queue_of_race(queue, &record, largest, archive, error);
    race_session_close(&session);
    arena_free(&arena);
    return ok;
}

bool run_queue_of_plan(RunQueue *queue, const Plan *plan, const Archive *archive, bool retry_failed,
                       Error *error) {
    if (plan->race)
        return queue_race(queue, plan, archive, retry_failed, error);
    Builder builder;
    if (!begin(&builder, queue, plan->study, plan->run_count, plan->config_count, error))
        return false;
    const Entry **trained = ARENA_ARRAY(&queue->arena, const Entry *, plan->run_count);
    if (!arena_check(&queue->arena, error) ||
        (archive && !reuse_find_trained(archive, plan, trained, error)))
        return false;
    for (int i = 0; i < plan->run_count; i++) {
        const PlanRun *run = &plan->runs[i];
        RunEstimate estimate = plan->configs[run->config].estimate;
        const Entry *known = archive ? archive_find(archive, run->id) : NULL;
        Entry entry = {.status = STATUS_PENDING};
        if (known && known->status != STATUS_DROPPED &&
            !(known->status == STATUS_FAILED && retry_failed))
            entry = *known;
        if (trained[i])
            entry.saved_steps = fmax(entry.saved_steps, estimate.training_steps);
        add_run(&builder, i, run->config, estimate, &entry);
    }
    finish(&builder);
    return true;
}

void run_queue_free(RunQueue *queue) {
    arena_free(&queue->arena);
    *queue = (RunQueue){0};
}

double run_table_saved_work(const Study *study, const RunTable *table, int count) {
    // A user's program need not say how many steps it will take.
    const double more_than_any_run_saves = 1e10;
    double work = 0;
    for (int i = 0; i < count; i++) {
        const Entry *entry = &table->entries[i];
        double steps = study->estimate(table->configurations[entry->configuration].config).steps;
        if (steps == 0)
            steps = more_than_any_run_saves;
        work += entry->status == STATUS_PENDING ? entry->saved_steps : steps + 1;
    }
    return work;
}
