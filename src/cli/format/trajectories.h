// The frames of a scene as text, with a row for each visible agent in each frame.
#pragma once

#include "studies/scene.h"

MUST_CHECK bool trajectories_as_csv(const Scene *scene, Buffer *text, Error *error);
// The text that PedPy's load_trajectory opens. Refuses a scene that is not in metres and seconds.
MUST_CHECK bool trajectories_for_pedpy(const Scene *scene, Buffer *text, Error *error);
