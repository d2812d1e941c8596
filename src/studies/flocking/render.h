// Replays and still pictures of episodes, and the measures that are read from replays.
#pragma once

#include "studies/flocking/episode.h"
#include "studies/study.h"

// One for each trial.
extern const StudyView flocking_views[TRIAL_COUNT];
// The diameter, the velocity convergence and the flock's speed.
extern const StudyTrace flocking_traces[3];

MUST_CHECK bool flocking_replay(const RunSetup *setup, int episode, Scene *scene, Error *error);
