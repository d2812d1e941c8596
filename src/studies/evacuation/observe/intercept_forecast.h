// Where and when each leader could catch each free pedestrian, who is taken to walk straight on
// and to be mirrored by walls. Everyone has the same speed, so times are given as distances.
#pragma once

#include "studies/evacuation/observe/leader_paths.h"

// Where and when one leader could catch each free pedestrian.
typedef struct {
    float *time;
    float *x, *y;                     // where the pedestrian is then
    float *direction_x, *direction_y; // the unit direction in which to set out
} Intercepts;

// The arrays have an entry for each free pedestrian, and are padded to LANES.
typedef struct {
    int count;
    float *x, *y, *heading_x, *heading_y;
    float *closest;      // its least distance from an exit, over a room's length of its path
    float *closest_time; // and when that is
    Intercepts intercepts[MAX_LEADERS];
    LeaderPaths paths; // to the exits only
} InterceptForecast;

// Check the arena afterwards.
InterceptForecast intercept_forecast_create(const Room *room, Arena *arena);
void intercept_forecast_update(InterceptForecast *forecast, const Simulator *simulator);
// The same for positions and headings that the caller has filled in, with their count. One whose
// heading is zero is taken to stand still.
void intercept_forecast_predict(InterceptForecast *forecast, const Simulator *simulator);

// How a leader's followers can get out.
typedef struct {
    int count;
    float distance;  // from an exit, of the one who has furthest to go
    Vec2f direction; // the unit direction that takes that one there
} FollowerSummary;

typedef struct {
    void (*predict)(InterceptForecast *forecast, const Simulator *simulator);
    FollowerSummary (*summarise_followers)(const Simulator *simulator, int leader);
} InterceptKernels;

SIMD_DECLARE(const InterceptKernels, intercept_kernels);
