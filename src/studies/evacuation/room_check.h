// Refusing a room that cannot work, with the reason.
#pragma once

#include "studies/evacuation/config.h"

MUST_CHECK bool room_check_plan(const EvacuationConfig *config, Error *error);
