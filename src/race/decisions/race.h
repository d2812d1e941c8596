// The decisions of a race: which configurations get which seeds and how much training, who is
// dropped, and who wins. docs/racing-method.md explains the method.
//
// A race is a state machine without I/O. Its state depends only on the plan and on the values that
// it has been told, in whatever order. To resume one, create it anew and tell it every stored
// value.
#pragma once

#include "race/decisions/race_types.h"

// The plan has a `race`, and outlives the Race. On failure nothing is left to free.
MUST_CHECK bool race_create(Race *race, const Plan *plan, Error *error);
void race_free(Race *race);

// Gives the metric of a run at a stage, or NaN if the run failed before it got there. A failure
// also stands for the run's later stages. Any trial may be told at any time, even one that has not
// been asked for; it counts only once a round asks for it. Of two values for one trial, the first
// holds. The last value of a round brings the decisions, and opens the next round.
MUST_CHECK bool race_tell(Race *race, uint64_t run_id, int stage, double value, Error *error);

// Appends the RaceTrials that the round is waiting for and that can start now, at most one for each
// run. Those that are being worked on are among them. It is empty only when the race is over.
MUST_CHECK bool race_wanted(const Race *race, Buffer *trials, Error *error);
// Appends up to `count` RaceTrials for cores that would otherwise be idle: those that later rounds
// are most likely to ask for, the likeliest first. None shares a run with a wanted trial. They
// change no decision, but which are offered depends on what has been told so far. So a run that is
// not in Race.plan.runs at the end is no part of the race.
MUST_CHECK bool race_spare(const Race *race, int count, Buffer *trials, Error *error);

// "alive", "failed", "beaten", "outranked", "runner-up" or "winner".
const char *race_fate_name(RaceFate fate);
