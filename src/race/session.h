// A race together with the output that it runs in. The decisions (decisions/race.h) are told every
// value that the output already has, which brings them to where the last job left them. So resuming
// a race, planning one and starting one are all the same thing.
#pragma once

#include "archive/archive.h"
#include "archive/race_record.h"
#include "race/decisions/race.h"

// It must not move once it is open.
typedef struct {
    Race race;
    const Archive *archive; // may be NULL
    bool retry_failed;
    Buffer wanted; // RaceTrial: what the race is waiting for, and the archive lacks
    IdMap again;   // the ids of the failed or dropped runs among those, which must be made again
} RaceSession;

// The plan and the archive outlive the session. Close it whatever the outcome.
MUST_CHECK bool race_session_open(RaceSession *session, const Plan *plan, const Archive *archive,
                                  bool retry_failed, Error *error);
void race_session_close(RaceSession *session);

// Whether the archive has the trial's value. A failure is none.
bool race_session_look_up(const RaceSession *session, const RaceTrial *trial, double *value);
// After race_tell: tells whatever the archive has of what the race asks next, and updates `wanted`.
MUST_CHECK bool race_session_catch_up(RaceSession *session, Error *error);

RunKey race_session_key(const RaceSession *session, const PlanRun *run);
