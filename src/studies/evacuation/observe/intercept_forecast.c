// Prepares the input of intercept_forecast_kernels.c: the free pedestrians packed together, and the
// tree of paths from each leader.
#include "studies/evacuation/observe/intercept_forecast.h"

InterceptForecast intercept_forecast_create(const Room *room, Arena *arena) {
    int slots = ROUND_UP((int)room->config->pedestrians, LANES);
    InterceptForecast forecast = {.paths = leader_paths_create_for_exits(room, arena)};
    float **shared[] = {&forecast.x,         &forecast.y,       &forecast.heading_x,
                        &forecast.heading_y, &forecast.closest, &forecast.closest_time};
    for (int i = 0; i < COUNT_OF(shared); i++)
        *shared[i] = ARENA_ARRAY(arena, float, slots);
    for (int leader = 0; leader < evacuation_leader_count(room->config); leader++) {
        Intercepts *intercepts = &forecast.intercepts[leader];
        float **own[] = {&intercepts->time, &intercepts->x, &intercepts->y,
                         &intercepts->direction_x, &intercepts->direction_y};
        for (int i = 0; i < COUNT_OF(own); i++)
            *own[i] = ARENA_ARRAY(arena, float, slots);
    }
    return forecast;
}

void intercept_forecast_update(InterceptForecast *forecast, const Simulator *simulator) {
    const Pedestrians *crowd = &simulator->crowd;

    // Gather the free pedestrians without a branch: each is copied, but only a free one is kept.
    int count = 0;
    for (int slot = 0; slot < crowd->count; slot++) {
        forecast->x[count] = crowd->x[slot];
        forecast->y[count] = crowd->y[slot];
        forecast->heading_x[count] = crowd->heading_x[slot];
        forecast->heading_y[count] = crowd->heading_y[slot];
        count += crowd->status[slot] == FREE;
    }
    forecast->count = count;
    intercept_forecast_predict(forecast, simulator);
}

void intercept_forecast_predict(InterceptForecast *forecast, const Simulator *simulator) {
    for (int leader = 0; leader < simulator->leader_count; leader++)
        leader_paths_update_exits(&forecast->paths, simulator, leader);
    SIMD_SELECT(intercept_kernels)->predict(forecast, simulator);
}
