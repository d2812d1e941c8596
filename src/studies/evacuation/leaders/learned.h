// What the trainer needs to know of a leader that RPO trains.
#pragma once

#include "studies/evacuation/params.h"
#include "studies/training/frozen_policy.h"

AgentSpec evacuation_agent(const EvacuationConfig *config);
