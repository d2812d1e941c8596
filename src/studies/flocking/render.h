// Replays and still pictures of episodes, and the measures that are read from replays.
#pragma once

#include "studies/flocking/episode.h"
#include "studies/study.h"

// One for each trial.
extern const StudyView flocking_views[TRIAL_COUNT];
// The diameter and the velocity convergence.
extern const StudyTrace flocking_traces[2];

MUST_CHECK bool flocking_replay(const RunSetup *setup, int episode, Scene *scene, Error *error);
