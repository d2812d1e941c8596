// What happens between two rounds of a race.
#pragma once

#include "race/decisions/state.h"

// The scores of the last round are in. Drops configurations, and asks for the trials of the next
// round: further rungs, new configurations, or the winner's fresh seeds. It asks for none if every
// configuration has failed.
MUST_CHECK bool decide_round(Race *race, Error *error);
// The rung that a configuration would be asked for next, were there room for it.
Rung likely_next_rung(const Race *race, int config);
