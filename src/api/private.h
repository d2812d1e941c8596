// What evacuation's simulators and policies share.
#pragma once

#include "api/library.h"
#include "studies/evacuation/leaders/eval_episode.h"
#include "studies/evacuation/observe/observation.h"

extern const Study evacuation_study;

typedef struct {
    Simulator simulator;
    ControllerState memory;
    uint64_t led_by; // the identity of the policy whose memory that is
    uint64_t seed;
    int32_t episode;
} World;

struct DroverSimulator {
    DroverShape shape;
    World *worlds;
    // Holds the room, and sets an episode up as an evaluation does, for a world to copy.
    EvalEpisode reset_template;
    Observer observer;
    Pedestrian *list;           // [pedestrians], scratch memory
    const char *world_settings; // all that a policy must adopt to lead here
    const char *settings;       // as they were given
    Buffer notes, saved;
    Arena arena;
};

// Whether the parameter can change what a simulator does, as against a policy or its training.
bool api_is_for_simulator(const Param *param);
