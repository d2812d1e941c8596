// The features of a pointer leader's candidates, which pointer.h lists. Each is a scaled
// length, a cosine or the logarithm of a count, so it is of order 1 in any room and needs no
// normaliser.
#include "studies/evacuation/leaders/pointer.h"

#include <string.h>

#include "simd/wide_maths.h"
#include "studies/evacuation/sim/geodesic_simd.h"

// In a larger crowd, each is compared with an even sample of this many others.
enum { MAX_COMPARED = 64 };

typedef struct {
    const InterceptForecast *forecast;
    const Simulator *simulator;
    int leader;
    float per_length;
    Vec2f exit_direction; // the leader's own, of unit length
} FeatureContext;

WIDE_INLINE void set_feature(CandidateBlock *block, PointerFeature feature, Wide value) {
    wide_store(block->features[feature], value);
}

WIDE_INLINE Wide scaled(const FeatureContext *context, Wide length) {
    return length_feature(length, context->per_length);
}

// log₂(1 + count) / 5, which is zero for none and about 1 for the paper's crowd.
WIDE_INLINE Wide log_count(Wide count) {
    return wide_scale(wide_log2(wide_add(count, wide_set(1))), 0.2f);
}

// Compares the place where each would be caught with the places of the others. The third direction
// that a candidate proposes points to their centre.
static void describe_neighbours(const FeatureContext *context, WideVec2 place,
                                CandidateBlock *block) {
    const Intercepts *intercepts = &context->forecast->intercepts[context->leader];
    int count = context->forecast->count, stride = DIVIDE_UP(count, MAX_COMPARED);
    Wide reach = wide_set(1.5f * (float)context->simulator->config->leader_radius);
    Wide neighbours = wide_zero(), total = wide_zero(), furthest = wide_zero();
    Vec2f centre = {0, 0};
    for (int j = 0; j < count; j += stride) {
        Vec2f other = {intercepts->x[j], intercepts->y[j]};
        Wide distance = wide_vec2_length(wide_vec2_sub(place, wide_vec2_set(other)));
        neighbours =
            wide_add_where(wide_less(distance, reach), neighbours, wide_set((float)stride));
        total = wide_add(total, distance);
        furthest = wide_max(furthest, distance);
        centre = vec2f_add(centre, other);
    }
    int compared = DIVIDE_UP(count, stride);
    float share = 1.0f / (float)compared;
    set_feature(block, FEATURE_NEIGHBOURS, log_count(neighbours));
    set_feature(block, FEATURE_SPREAD, scaled(context, wide_scale(total, share)));
    set_feature(block, FEATURE_FURTHEST, scaled(context, furthest));
    WideVec2 inward = wide_vec2_sub(wide_vec2_set(vec2f_scale(centre, share)), place);
    wide_vec2_store(block->direction_x[2], block->direction_y[2], 0,
                    wide_vec2_scale(inward, wide_set(context->per_length)));
}

// How much sooner this leader would catch each than its best rival, within ±1. Leaders who share a
// policy and a place would stay together, so a small bias gives ties to the first.
static Wide lead_over_rivals(const FeatureContext *context, Wide time, int first) {
    Wide lead = wide_set(1);
    for (int other = 0; other < context->simulator->leader_count; other++) {
        if (other == context->leader)
            continue;
        Wide later = wide_sub(wide_load(context->forecast->intercepts[other].time + first), time);
        lead = wide_min(lead, wide_fma(later, wide_set(2 * context->per_length),
                                       wide_set(other < context->leader ? -0.1f : 0.1f)));
    }
    return context->simulator->leader_count > 1 ? wide_max(lead, wide_set(-1)) : wide_zero();
}

// Fills in a block with the free pedestrians from `first` on.
static void describe_pedestrians(const FeatureContext *context, int first, CandidateBlock *block) {
    const InterceptForecast *forecast = context->forecast;
    const Intercepts *intercepts = &forecast->intercepts[context->leader];
    const Room *room = context->simulator->room;
    WideMask lanes = mask_first(forecast->count - first);
    WideVec2 here = wide_vec2_load(forecast->x, forecast->y, first);
    WideVec2 heading = wide_vec2_load(forecast->heading_x, forecast->heading_y, first);
    WideVec2 place = wide_vec2_load(intercepts->x, intercepts->y, first);
    WideVec2 direction = wide_vec2_load(intercepts->direction_x, intercepts->direction_y, first);
    Wide time = wide_load(intercepts->time + first);
    WideExitPath out = wide_exit_path(room, lanes, here);
    set_feature(block, FEATURE_CATCH_TIME, scaled(context, time));
    set_feature(block, FEATURE_ROOT_CATCH_TIME, wide_sqrt(scaled(context, time)));
    set_feature(block, FEATURE_CATCH_TO_EXIT,
                scaled(context, wide_exit_path(room, lanes, place).length));
    set_feature(block, FEATURE_TO_EXIT, scaled(context, out.length));
    set_feature(block, FEATURE_FACING_EXIT,
                wide_vec2_dot(heading, wide_vec2_unit(wide_vec2_sub(out.next, here), heading)));
    set_feature(block, FEATURE_CLOSEST, scaled(context, wide_load(forecast->closest + first)));
    set_feature(block, FEATURE_CLOSEST_TIME,
                scaled(context, wide_load(forecast->closest_time + first)));
    set_feature(block, FEATURE_FLEEING, wide_vec2_dot(heading, direction));
    set_feature(block, FEATURE_RIVAL, lead_over_rivals(context, time, first));
    set_feature(block, FEATURE_IS_OWN_EXIT_PATH, wide_zero());
    set_feature(block, FEATURE_IS_FOLLOWERS_EXIT_PATH, wide_zero());
    wide_vec2_store(block->direction_x[0], block->direction_y[0], 0, direction);
    wide_vec2_store(block->direction_x[1], block->direction_y[1], 0, heading);
    describe_neighbours(context, place, block);
}

// Writes one lane with a candidate that leads to an exit. Its catch time is the length of its path.
static void describe_exit_candidate(const FeatureContext *context, PointerFeature kind,
                                    Vec2f direction, float length, CandidateBlock *blocks,
                                    int index) {
    CandidateBlock *block = &blocks[index / LANES];
    int lane = index % LANES;
    if (lane == 0)
        memset(block, 0, offsetof(CandidateBlock, hidden));

    // Of the candidate's own features, only its kind and its catch time are not zero.
    for (int feature = 0; feature < FEATURE_FOLLOWERS; feature++)
        block->features[feature][lane] = feature == (int)kind;
    float time = MIN(length * context->per_length, LONGEST);
    block->features[FEATURE_CATCH_TIME][lane] = time;
    block->features[FEATURE_ROOT_CATCH_TIME][lane] = sqrtf(time);
    for (int i = 0; i < POINTER_DIRECTIONS; i++) {
        block->direction_x[i][lane] = i == 0 ? direction.x : 0;
        block->direction_y[i][lane] = i == 0 ? direction.y : 0;
    }
}

// Fills in the features that every kind of candidate has.
static void describe_leader(const FeatureContext *context, int followers, float to_exit,
                            CandidateBlock *block) {
    WideVec2 direction = wide_vec2_load(block->direction_x[0], block->direction_y[0], 0);
    Vec2f heading = context->simulator->state.leader_headings[context->leader];
    set_feature(block, FEATURE_AHEAD, wide_vec2_dot(direction, wide_vec2_set(heading)));
    set_feature(block, FEATURE_TOWARDS_EXIT,
                wide_vec2_dot(direction, wide_vec2_set(context->exit_direction)));
    set_feature(block, FEATURE_FOLLOWERS, log_count(wide_set((float)followers)));
    set_feature(block, FEATURE_HAS_FOLLOWERS, wide_set(followers > 0));
    set_feature(block, FEATURE_FREE, log_count(wide_set((float)context->forecast->count)));
    set_feature(block, FEATURE_LEADER_TO_EXIT, scaled(context, wide_set(to_exit)));
}

int SIMD_NAME(pointer_features_kernel)(const InterceptForecast *forecast,
                                       const Simulator *simulator, int leader,
                                       CandidateBlock *blocks) {
    const Room *room = simulator->room;
    Vec2f out = view_to_exit(&forecast->paths.views[leader]);
    float to_exit = vec2f_length(out), inverse = 1 / (to_exit + 1e-8f);
    FeatureContext context = {forecast, simulator, leader,
                              1 / MAX(room->half_width, room->half_height),
                              vec2f_scale(out, inverse)};

    // The free pedestrians come first, and the two candidates that lead to an exit follow them.
    int count = forecast->count;
    for (int i = 0; i < count; i += LANES)
        describe_pedestrians(&context, i, &blocks[i / LANES]);
    FollowerSummary followers = SIMD_NAME(intercept_kernels).summarise_followers(simulator, leader);
    if (followers.count > 0) {
        describe_exit_candidate(&context, FEATURE_IS_OWN_EXIT_PATH, context.exit_direction, to_exit,
                                blocks, count++);
        describe_exit_candidate(&context, FEATURE_IS_FOLLOWERS_EXIT_PATH, followers.direction,
                                followers.distance, blocks, count++);
    }
    for (int i = 0; i < count; i += LANES)
        describe_leader(&context, followers.count, to_exit, &blocks[i / LANES]);
    return count;
}
