// What the parts of the public API share.
#pragma once

#include "drover/drover.h"
#include "studies/evacuation/drill.h"
#include "studies/evacuation/outlook.h"
#include "studies/study.h"

extern const Study evacuation_study;

typedef struct {
    Simulator simulator;
    TacticMemory memory;
    uint64_t led_by; // the serial number of the policy whose memory that is
    uint64_t seed;
    int32_t episode;
} World;

struct DroverSimulator {
    DroverShape shape;
    World *worlds;
    Drill starter; // has no tactic: it holds the room, and sets episodes up as an evaluation does
    Outlook outlook;
    Pedestrian *list;
    const char *world_settings; // all that a policy must adopt to lead here
    Arena arena;
};

// Applies DROVER_SIMD, once.
MUST_CHECK bool api_start(Error *error);
// Hands a failure to the caller, and returns `ok`.
bool api_finish(bool ok, const Error *error, DroverError *given);

static inline const char *api_text(const char *text) {
    return text ? text : "";
}
