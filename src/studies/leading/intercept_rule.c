#include "studies/leading/intercept_rule.h"

// Where two leaders would be equally quick, the pedestrian goes to the first.
static bool is_left_alone(const InterceptOptions *options, int i) {
    float time = options->times[options->leader][i];
    for (int other = 0; other < options->leaders; other++) {
        float rival = options->times[other][i];
        if (rival < time || (rival == time && other < options->leader))
            return true;
    }
    return options->closest[i] < options->exit_radius;
}

// The pedestrian who can be caught soonest, or INTERCEPT_WAIT. With `anyone`, none is left alone.
static int soonest(const InterceptOptions *options, bool anyone) {
    const float *time = options->times[options->leader];
    int best = INTERCEPT_WAIT;
    float best_time = options->never;
    for (int i = 0; i < options->count; i++) {
        if (time[i] < best_time && (anyone || !is_left_alone(options, i))) {
            best = i;
            best_time = time[i];
        }
    }
    return best;
}

// At a door a leader can shuttle for ever, losing followers on one side of the wall as it regains
// them on the other.
void intercept_notice_stall(InterceptState *state, Vec2f here, int32_t step, double radius,
                            double patience) {
    bool has_stalled = step > state->anchor_step + patience;
    if (has_stalled || vec2f_length(vec2f_sub(here, state->anchor)) > radius) {
        state->anchor = here;
        state->anchor_step = step;
    }
    if (has_stalled) {
        state->is_leaving = true;
        state->stalls++;
    }
}

// In order of preference, a leader chases someone who needs it, walks its followers out, or chases
// anyone at all.
int intercept_choose(const InterceptOptions *options, InterceptState *state) {
    int target = state->is_leaving ? INTERCEPT_WAIT : soonest(options, false);
    if (target >= 0)
        return target;
    if (options->has_followers)
        return INTERCEPT_LEAD_OUT;
    state->is_leaving = false;
    return soonest(options, true);
}
