// The intercept rule (leading/intercept_rule.h) as a controller, on the forecast of straight paths.
#include "studies/evacuation/leaders/controller.h"

#include "studies/evacuation/observe/intercept_forecast.h"

typedef struct {
    LeaderController controller;
    InterceptForecast forecast;
} Interceptor;

static bool has_followers(const Simulator *simulator, int leader) {
    const Pedestrians *crowd = &simulator->crowd;
    for (int slot = 0; slot < crowd->count; slot++)
        if (crowd->status[slot] == FOLLOWER && crowd->target_index[slot] == (float)leader)
            return true;
    return false;
}

static Vec2f choose_heading(const InterceptForecast *forecast, const Simulator *simulator,
                            int leader, InterceptState *state) {
    const float *times[MAX_LEADERS];
    for (int i = 0; i < simulator->leader_count; i++)
        times[i] = forecast->intercepts[i].time;
    InterceptOptions options = {.count = forecast->count,
                                .leader = leader,
                                .leaders = simulator->leader_count,
                                .times = times,
                                .never = UNREACHABLE / 2,
                                .closest = forecast->closest,
                                .exit_radius = simulator->config->exit_radius,
                                .has_followers = has_followers(simulator, leader)};
    int target = intercept_choose(&options, state);
    if (target == INTERCEPT_WAIT)
        return (Vec2f){0, 0};
    const Intercepts *intercepts = &forecast->intercepts[leader];
    if (target >= 0)
        return (Vec2f){intercepts->direction_x[target], intercepts->direction_y[target]};

    // After a stall it walks out by its own path and by its followers' in turn.
    if (state->is_leaving && state->stalls % 2 == 1)
        return view_to_exit(&forecast->paths.views[leader]);
    return SIMD_SELECT(intercept_kernels)->summarise_followers(simulator, leader).direction;
}

static void act(LeaderController *controller, const Simulator *simulator, ControllerState *memory,
                float *actions) {
    const EvacuationConfig *config = simulator->config;
    InterceptForecast *forecast = &((Interceptor *)controller)->forecast;
    if (count_down_to_decision(memory, config->decision_interval)) {
        intercept_forecast_update(forecast, simulator);
        for (int leader = 0; leader < simulator->leader_count; leader++) {
            LeaderState *state = &memory->leaders[leader];
            intercept_notice_stall(&state->intercept, simulator->state.leaders[leader],
                                   simulator->state.step, config->leader_radius,
                                   5 * config->leader_radius / config->speed);
            state->heading = choose_heading(forecast, simulator, leader, &state->intercept);
        }
    }
    repeat_actions(simulator, memory, actions);
}

LeaderController *intercept_controller_create(const Room *room, Arena *arena, Error *error) {
    Interceptor *self = ARENA_NEW(arena, Interceptor);
    if (self)
        *self = (Interceptor){{.act = act}, intercept_forecast_create(room, arena)};
    return arena_check(arena, error) ? &self->controller : NULL;
}
