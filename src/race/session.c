#include "race/session.h"

#include <math.h>

RunKey race_session_key(const RaceSession *session, const PlanRun *run) {
    return run_key_in_plan(&session->race.plan, *run);
}

static const Entry *find_entry(const RaceSession *session, const RaceTrial *trial) {
    return session->archive ? archive_find(session->archive, trial->run.id) : NULL;
}

bool race_session_look_up(const RaceSession *session, const RaceTrial *trial, double *value) {
    const Plan *plan = &session->race.plan;
    const Entry *entry = find_entry(session, trial);
    if (trial->point == 0) {
        bool is_done = entry && entry->status == STATUS_DONE;
        *value = is_done ? entry->scalars[plan->race->metric] : NAN;
        return is_done;
    }
    const StageValue *staged = NULL;
    if (session->archive)
        staged = archive_find_stage_value(session->archive, trial->run.id, trial->point,
                                          plan->study->results.scalars[plan->race->metric].name);
    *value = staged ? staged->value : NAN;
    return staged != NULL;
}

// Whether a run that has failed did so before it got to the trial's stage. That is known only if a
// race has asked for this very trial. In another experiment, the run may have failed much later.
static bool has_failed_by(const Archive *archive, const RaceTrial *trial) {
    const RaceRecord *race = archive->race;
    for (int i = 0; race && i < race->counts[RACE_TRIALS]; i++)
        if (race_trials(race)[i].run == trial->run.id && race_trials(race)[i].point == trial->point)
            return true;
    return trial->point == 0;
}

// Tells the trial's value if the archive has it. Otherwise it notes a run that must be made again.
static bool tell_from_archive(RaceSession *session, const RaceTrial *trial, bool *has_told,
                              Error *error) {
    const Entry *entry = find_entry(session, trial);
    Status status = entry ? entry->status : STATUS_PENDING;
    double value;
    if (race_session_look_up(session, trial, &value) ||
        (status == STATUS_FAILED && !session->retry_failed &&
         id_map_find(&session->again, entry->id) < 0 && has_failed_by(session->archive, trial))) {
        *has_told = true;
        return race_tell(&session->race, trial->run.id, trial->stage, value, error);
    }
    bool is_new;
    if (status == STATUS_FAILED || status == STATUS_DROPPED)
        return id_map_mark(&session->again, trial->run.id, &is_new, error);
    return true;
}

bool race_session_catch_up(RaceSession *session, Error *error) {
    for (bool has_told = true; has_told;) {
        has_told = false;
        buffer_clear(&session->wanted);
        if (!race_wanted(&session->race, &session->wanted, error))
            return false;
        const RaceTrial *trials = BUFFER_ITEMS(&session->wanted, RaceTrial);
        for (size_t i = 0; i < BUFFER_COUNT(&session->wanted, RaceTrial); i++)
            if (!tell_from_archive(session, &trials[i], &has_told, error))
                return false;
    }
    return true;
}

bool race_session_open(RaceSession *session, const Plan *plan, const Archive *archive,
                       bool retry_failed, Error *error) {
    *session = (RaceSession){.archive = archive, .retry_failed = retry_failed};
    if (race_create(&session->race, plan, error))
        return race_session_catch_up(session, error);
    session->race = (Race){0};
    return false;
}

void race_session_close(RaceSession *session) {
    if (session->race.state)
        race_free(&session->race);
    buffer_free(&session->wanted);
    id_map_free(&session->again);
}
