// A study's traces (StudyTrace) for the report, which draws them in draw/traces.py.
#pragma once

#include "cli/plot/plot_data.h"
#include "stats/summary.h"

// Replays some episodes of each configuration and measures their frames. A run that cannot be
// replayed leaves its reason, and the rest of the report stands.
void trace_data_put(PlotData *data, const Summary *summary);
