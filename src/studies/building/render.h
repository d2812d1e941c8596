// The pictures of the building study: the plan, replays, a density map and the use of the exits.
#pragma once

#include "studies/study.h"

enum { BUILDING_VIEW_COUNT = 3 };
extern const StudyView building_views[BUILDING_VIEW_COUNT];

MUST_CHECK bool building_preview(const void *config, Scene *scene, Error *error);
MUST_CHECK bool building_replay(const RunSetup *setup, int episode, Scene *scene, Error *error);
