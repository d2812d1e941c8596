// The intercept rule is a scripted leader. It chases whichever free pedestrian it can catch
// soonest, and when there is none it walks its followers out. It leaves alone anyone who is on
// course for an exit, or whom another leader can catch sooner. The rule only chooses; a study
// forecasts the times and walks the way.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/vec2.h"

// What the rule remembers of one leader; zero when an episode starts. Checkpoints hold it as it is,
// so its layout must not change.
typedef struct {
    Vec2f anchor; // where it last made headway, and at which step
    int32_t anchor_step;
    uint32_t stalls, is_leaving;
} InterceptState;

typedef struct {
    int count; // of the free pedestrians
    int leader, leaders;
    const float *const *times; // [leaders][count], until each could be caught
    float never;               // no time from this on counts as a catch
    const float *closest;      // [count], how near each will pass an exit by itself
    double exit_radius;        // from within which it finds that exit
    bool has_followers;
} InterceptOptions;

enum { INTERCEPT_LEAD_OUT = -1, INTERCEPT_WAIT = -2 };

// A leader has stalled if it takes more than `patience` steps to get `radius` away from a spot. It
// then walks out with whoever keeps up.
void intercept_notice_stall(InterceptState *state, Vec2f here, int32_t step, double radius,
                            double patience);
// The index of the pedestrian to chase, or one of the two constants.
int intercept_choose(const InterceptOptions *options, InterceptState *state);
