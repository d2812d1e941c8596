#include "farm/race_master.h"

#include <math.h>

#include "archive/workdir/checkpoint.h"
#include "base/text.h"
#include "race/record.h"

// What this launch knows of a run. The writer's tables are older, since the journals of a job are
// read only at its end.
typedef struct {
    RaceTrial trial; // of its present task, or of its last
    Status status;
    double steps, cpu_seconds, wall_seconds; // at its checkpoint
    bool is_suspect;
    bool is_busy;  // its task is in the schedule
    bool is_ahead; // the task was begun ahead of need, in `round`
    int round;
    bool is_wanted; // the race has asked for its task, perhaps only after it was begun
    bool is_spent;  // working ahead can take it no further
} RacedRun;

static RacedRun *run_at(const RaceMaster *master, int index) {
    return &BUFFER_ITEMS(&master->runs, RacedRun)[index];
}

// Returns the run's index, or -1 on failure.
static int find_or_add_run(RaceMaster *master, const PlanRun *run, Error *error) {
    int index = id_map_find(&master->run_of, run->id);
    if (index >= 0)
        return index;
    RacedRun added = {.trial.run = *run, .cpu_seconds = NAN, .wall_seconds = NAN};
    const Entry *entry = archive_find(master->session.archive, run->id);
    if (entry)
        added.status = entry->status;
    if (entry && entry->status == STATUS_PENDING) {
        added.steps = fmax(entry->saved_steps, 0);
        added.cpu_seconds = entry->cpu_seconds;
        added.wall_seconds = entry->wall_seconds;
        added.is_suspect = entry->interrupted;
    }
    index = (int)BUFFER_COUNT(&master->runs, RacedRun);
    buffer_append(&master->runs, &added, sizeof added);
    bool ok =
        buffer_check(&master->runs, error) && id_map_add(&master->run_of, run->id, index, error);
    return ok ? index : -1;
}

// Recording the decisions

// Returns NULL while the race may still ask for the run, and when memory is short.
static const char *reason_to_drop(const Race *race, const PlanRun *run, Arena *arena) {
    const RaceEntrant *entrant = &race->entrants[run->config];
    if (entrant->fate == RACE_ALIVE || entrant->fate == RACE_WINNER)
        return race->is_over ? "the race ended without needing more of it" : NULL;
    const char *reason = race_reason(race, run->config, arena);
    if (!reason)
        return NULL;
    return arena_printf(arena, "configuration %d was dropped after round %d (%s)%s%s", run->config,
                        entrant->decided, race_fate_name(entrant->fate), *reason ? ": " : "",
                        reason);
}

// The master has no journal of its own, so it borrows that of rank 0 between two tasks.
static bool drop_runs(RaceMaster *master, Error *error) {
    const Archive *archive = master->session.archive;
    const Race *race = &master->session.race;
    Journal *journal = journal_open(archive->path, archive->study, 0, archive->job.launch, error);
    Arena arena = {0};
    bool ok = journal != NULL;
    for (int i = 0; ok && i < race->plan.run_count; i++) {
        int index = find_or_add_run(master, &race->plan.runs[i], error);
        ok = index >= 0;
        if (!ok || run_at(master, index)->status != STATUS_PENDING)
            continue;
        RacedRun *run = run_at(master, index);
        const char *reason = reason_to_drop(race, &run->trial.run, &arena);
        if (!reason)
            continue;
        RunKey key = race_session_key(&master->session, &run->trial.run);
        ok = journal_drop(journal, &key, reason, run->cpu_seconds, run->wall_seconds, error);
        run->status = STATUS_DROPPED;
        // The outranked come back if all the others fail, and a worker may be saving a run that it
        // works on ahead. Those checkpoints go with the work folder.
        if (!run->is_busy && race->entrants[run->trial.run.config].fate != RACE_OUTRANKED)
            checkpoint_remove(archive->path, run->trial.run.id);
    }
    ok = ok && arena_check(&arena, error);
    arena_free(&arena);
    Error ignored;
    return journal_close(journal, ok ? error : &ignored) && ok;
}

// The plan is saved before any trial that it lists can start, and before any run is dropped. After
// a kill in between, the next launch comes to the same decisions and drops the runs then.
static bool save(RaceMaster *master, Error *error) {
    const RaceSession *session = &master->session;
    const Race *race = &session->race;
    if (race->round_count == master->saved_rounds && race->is_over == master->is_saved_as_over &&
        (int)session->again.count == master->saved_again)
        return true;
    master->saved_rounds = race->round_count;
    master->is_saved_as_over = race->is_over;
    master->saved_again = (int)session->again.count;
    Arena arena = {0};
    RaceRecord record;
    RacePlan plan = {.plan = &race->plan, .record = &record, .again = &session->again};
    bool ok = race_record_create(&record, race, &arena, error) &&
              writer_plan_race(master->writer, &plan, &master->launch, error);
    arena_free(&arena);
    return ok && drop_runs(master, error);
}

static int rounds_complete(const Race *race) {
    return race->round_count - (race->is_over ? 0 : 1);
}

// "round 2: 12 of 30 configurations dropped; the leader is number 4 (alpha=2)"
static void tell_of_round(RaceMaster *master, int number) {
    const Race *race = &master->session.race;
    const RaceRound *round = &race->rounds[number - 1];
    bool has_chosen = race->winner >= 0 && race->entrants[race->winner].decided == number;
    if (round->leader < 0 || (race->winner >= 0 && race->entrants[race->winner].decided < number))
        return;
    Buffer *news = &master->news;
    buffer_printf(news, "round %d: %d configuration%s measured, %d dropped; the %s is number %d (",
                  number, round->measured, plural(round->measured), round->dropped,
                  has_chosen ? "winner" : "leader", round->leader);
    plan_label(&race->plan, round->leader, news);
    buffer_append_text(news, ")\n");
}

// Handing out trials

// A trial is a run that ends at its stage. One that nobody waits for has no time left, so it never
// takes cores from the others.
static QueuedRun queued_trial(const RaceMaster *master, int index) {
    const RacedRun *run = run_at(master, index);
    const PlanRun *planned = &run->trial.run;
    RunEstimate estimate = master->session.race.plan.configs[planned->config].estimate;
    double share = run->trial.point > 0 ? (double)run->trial.point / estimate.curve_points : 1;
    return (QueuedRun){.index = index,
                       .configuration = planned->config,
                       .steps = fmin(run->steps, share * estimate.steps),
                       .total_steps = share * estimate.steps,
                       .seconds = run->is_wanted ? fmax(share * estimate.seconds, 1e-9) : 0,
                       .parallelism = estimate.parallelism};
}

static bool schedule_wanted(RaceMaster *master, Error *error) {
    const RaceSession *session = &master->session;
    Buffer added = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < BUFFER_COUNT(&session->wanted, RaceTrial); i++) {
        const RaceTrial *trial = &BUFFER_ITEMS(&session->wanted, RaceTrial)[i];
        int index = find_or_add_run(master, &trial->run, error);
        ok = index >= 0;
        if (!ok || run_at(master, index)->is_wanted)
            continue;
        RacedRun *run = run_at(master, index);
        if (!run->is_busy)
            run->trial = *trial;
        if (run->status != STATUS_DONE)
            run->status = STATUS_PENDING;
        run->is_busy = run->is_wanted = true;
        QueuedRun queued = queued_trial(master, index);
        buffer_append(&added, &queued, sizeof queued);
    }
    RunQueue queue = {.runs = BUFFER_ITEMS(&added, QueuedRun),
                      .count = (int)BUFFER_COUNT(&added, QueuedRun)};
    ok = ok && buffer_check(&added, error);
    if (ok && queue.count > 0) {
        run_queue_sort(&queue);
        ok = schedule_add(master->schedule, &queue, error);
    }
    buffer_free(&added);
    return ok;
}

// A finished run that waits in its checkpoint has no value yet, so the race goes on offering it.
static bool list_spare(RaceMaster *master, Error *error) {
    int count = master->launch.workers;
    for (int i = 0; i < (int)BUFFER_COUNT(&master->runs, RacedRun); i++)
        count += run_at(master, i)->is_spent;
    buffer_clear(&master->spare);
    master->next_spare = 0;
    master->has_spare = true;
    return race_spare(&master->session.race, count, &master->spare, error);
}

bool race_master_work_ahead(RaceMaster *master, bool *has_added, Error *error) {
    *has_added = false;
    if (!master->has_spare && !list_spare(master, error))
        return false;
    while (master->next_spare < BUFFER_COUNT(&master->spare, RaceTrial)) {
        RaceTrial trial = BUFFER_ITEMS(&master->spare, RaceTrial)[master->next_spare++];
        double value;
        if (race_session_look_up(&master->session, &trial, &value)) {
            if (!race_tell(&master->session.race, trial.run.id, trial.stage, value, error) ||
                !list_spare(master, error))
                return false;
            continue;
        }
        int index = find_or_add_run(master, &trial.run, error);
        if (index < 0)
            return false;
        RacedRun *run = run_at(master, index);
        run->is_spent |= run->status == STATUS_FAILED;
        if (run->is_busy || run->is_spent)
            continue;
        run->trial = trial;
        run->is_busy = run->is_ahead = *has_added = true;
        run->round = master->session.race.round_count;
        QueuedRun queued = queued_trial(master, index);
        return schedule_add(master->schedule, &(RunQueue){.runs = &queued, .count = 1}, error);
    }
    return true;
}

bool race_master_is_in_vain(const RaceMaster *master, int index) {
    const Race *race = &master->session.race;
    const RacedRun *run = run_at(master, index);
    return run->is_ahead && !run->is_wanted && (race->is_over || race->round_count != run->round);
}

Task race_master_task(const RaceMaster *master, int index) {
    const RacedRun *run = run_at(master, index);
    return (Task){.key = race_session_key(&master->session, &run->trial.run),
                  .point = run->trial.point,
                  .is_ahead = run->is_ahead,
                  .is_suspect = run->is_suspect};
}

// The race is told only what a later launch would find in the output. So an end or a failure that
// was reached ahead of need counts once the run has been handed out again, in earnest.
bool race_master_end_task(RaceMaster *master, int index, const WorkerMessage *message,
                          Error *error) {
    Race *race = &master->session.race;
    RacedRun *run = run_at(master, index);
    bool is_done = message->kind == MSG_DONE, has_failed = message->kind == MSG_FAILED;
    bool has_ended = has_failed || (is_done && run->trial.point == 0);
    bool is_known = has_ended ? !run->is_ahead : is_done;
    if (has_ended && run->is_ahead)
        run->is_spent = true;
    else if (has_ended && run->status != STATUS_DONE)
        run->status = is_done ? STATUS_DONE : STATUS_FAILED;
    if (is_done || (message->kind == MSG_PAUSED && message->wall_seconds > 0)) {
        run->steps = message->steps;
        run->cpu_seconds = message->cpu_seconds;
        run->wall_seconds = message->wall_seconds;
    }
    run->is_busy = run->is_ahead = run->is_wanted = run->is_suspect = false;
    master->has_spare = false;

    int complete = rounds_complete(race);
    if (is_known && !race_tell(race, run->trial.run.id, run->trial.stage,
                               is_done ? message->value : NAN, error))
        return false;

    // Finding what can start next goes through the whole round, so it waits until work runs short.
    if (schedule_waiting(master->schedule) > master->launch.workers)
        return true;
    if (!race_session_catch_up(&master->session, error))
        return false;
    while (complete < rounds_complete(race))
        tell_of_round(master, ++complete);
    return save(master, error) && schedule_wanted(master, error);
}

static double work_done(const Race *race) {
    double work = 0;
    for (int i = 0; i < race->trial_count; i++)
        if (race->trials[i].is_told)
            work += race->trials[i].work;
    return work;
}

void race_master_describe(const RaceMaster *master, Progress *progress) {
    const Race *race = &master->session.race;
    progress->round = race->round_count;
    progress->total = progress->done = progress->failed = 0;
    double round_left = 0;
    for (const RaceTrial *trial = race->trials; trial < race->trials + race->trial_count; trial++) {
        if (trial->round != race->round_count)
            continue;
        progress->total++;
        progress->done += trial->is_told && !isnan(trial->value);
        progress->failed += trial->is_told && isnan(trial->value);
        round_left += trial->is_told ? 0 : trial->work;
    }

    // Until there is a winner, the race may spend all of its budget.
    double done = work_done(race), left = round_left;
    if (race->winner < 0 && !race->is_over)
        left = fmax(race->outline.budget - done, round_left) + race->outline.fresh_seed_count;
    progress->share = left > 0 ? done / (done + left) : 1;
    progress->seconds_left = NAN;
    if (done > master->work_at_start)
        progress->seconds_left = progress->elapsed * left / (done - master->work_at_start);
}

bool race_master_open(RaceMaster *master, const Plan *plan, ArchiveWriter *writer,
                      const Launch *launch, Error *error) {
    *master = (RaceMaster){.writer = writer, .launch = *launch};
    if (!race_session_open(&master->session, plan, writer_archive(writer), launch->retry_failed,
                           error))
        return false;
    master->work_at_start = work_done(&master->session.race);
    return save(master, error);
}

bool race_master_begin(RaceMaster *master, Schedule *schedule, Error *error) {
    master->schedule = schedule;
    return schedule_wanted(master, error);
}

void race_master_close(RaceMaster *master) {
    race_session_close(&master->session);
    buffer_free(&master->runs);
    id_map_free(&master->run_of);
    buffer_free(&master->spare);
    buffer_free(&master->news);
}
