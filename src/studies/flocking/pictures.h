// Replays and still pictures of episodes.
#pragma once

#include "studies/study.h"

enum { FLOCKING_VIEW_COUNT = 3 };
extern const StudyView flocking_views[FLOCKING_VIEW_COUNT];

MUST_CHECK bool flocking_replay(const RunSetup *setup, int episode, Scene *scene, Error *error);
