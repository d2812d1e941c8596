// The section `race` of an experiment, with --set race.KEY=VALUE laid over it.
#pragma once

#include "plan/plan_types.h"
#include "plan/top_level.h"

// The plan has its study. Sets plan->race, unless neither the file nor --set asks for a race.
MUST_CHECK bool race_section_read(Plan *plan, const TopLevel *top, Error *error);
