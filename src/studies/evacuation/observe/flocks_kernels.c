// Groups the free pedestrians into flocks, and writes the tokens that flocks.h describes. Every
// number is of order 1 in any room, so none needs a normaliser.
#include "studies/evacuation/observe/flocks.h"

#include <string.h>

#include "simd/matrix.h"
#include "simd/wide_maths.h"
#include "studies/evacuation/sim/geodesic_simd.h"

// The first member of each flock.
typedef struct {
    int count;
    float x[MAX_FLOCKS], y[MAX_FLOCKS], heading_x[MAX_FLOCKS], heading_y[MAX_FLOCKS];
} Founders;

// The first flock whose founder is in sight, within 1.5 neighbour radii, and heads the same way to
// within 45 degrees. Returns founders->count if there is none.
static int find_flock(const Founders *founders, const Room *room, Vec2f position, Vec2f heading) {
    Wide reach = wide_set(1.5f * (float)room->config->neighbour_radius);
    Wide turn = wide_set(0.765f); // the chord of 45 degrees
    for (int i = 0; i < founders->count; i += LANES) {
        WideVec2 there = wide_vec2_load(founders->x, founders->y, i);
        WideVec2 apart = wide_vec2_sub(there, wide_vec2_set(position));
        WideVec2 askew = wide_vec2_sub(wide_vec2_load(founders->heading_x, founders->heading_y, i),
                                       wide_vec2_set(heading));
        WideMask alike = mask_and(wide_less(wide_vec2_dot(apart, apart), wide_mul(reach, reach)),
                                  wide_less(wide_vec2_dot(askew, askew), wide_mul(turn, turn)));
        alike =
            wide_in_sight(room, walls_all(room), mask_and(alike, mask_first(founders->count - i)),
                          wide_vec2_set(position), there);
        if (mask_bits(alike))
            return i + __builtin_ctz(mask_bits(alike));
    }
    return founders->count;
}

// A flock has its members' mean position and direction. Without observe_headings, no heading is
// read, and the forecast takes everybody to stand still.
static void update(Flocks *flocks, const Simulator *simulator) {
    const Pedestrians *crowd = &simulator->crowd;
    Founders founders = {0};
    Vec2f positions[MAX_FLOCKS] = {0}, headings[MAX_FLOCKS] = {0}; // sums
    memset(flocks->size, 0, sizeof flocks->size);
    for (int slot = 0; slot < crowd->count; slot++) {
        if (crowd->status[slot] != FREE)
            continue;
        Vec2f position = {crowd->x[slot], crowd->y[slot]}, heading = {0, 0};
        if (simulator->config->observe_headings)
            heading = (Vec2f){crowd->heading_x[slot], crowd->heading_y[slot]};
        int flock = find_flock(&founders, simulator->room, position, heading);
        if (flock == MAX_FLOCKS)
            continue;
        if (flock == founders.count) {
            founders.x[flock] = position.x;
            founders.y[flock] = position.y;
            founders.heading_x[flock] = heading.x;
            founders.heading_y[flock] = heading.y;
            founders.count++;
        }
        positions[flock] = vec2f_add(positions[flock], position);
        headings[flock] = vec2f_add(headings[flock], heading);
        flocks->size[flock]++;
    }

    InterceptForecast *forecast = &flocks->forecast;
    forecast->count = founders.count;
    for (int flock = 0; flock < founders.count; flock++) {
        Vec2f heading = vec2f_unit(headings[flock]);
        forecast->x[flock] = positions[flock].x / flocks->size[flock];
        forecast->y[flock] = positions[flock].y / flocks->size[flock];
        forecast->heading_x[flock] = heading.x;
        forecast->heading_y[flock] = heading.y;
    }
    intercept_forecast_predict(forecast, simulator);
}

// log₂(1 + count) / 3
static float log_count(int count) {
    float lanes[LANES];
    wide_store(lanes, wide_log2(wide_set((float)count + 1)));
    return lanes[0] / 3;
}

// Writes the tokens of up to sixteen flocks, from `first` on.
static void describe_flocks(const Flocks *flocks, const Simulator *simulator, int leader, int first,
                            float per_length, float *tokens) {
    const InterceptForecast *forecast = &flocks->forecast;
    const Intercepts *intercepts = &forecast->intercepts[leader];
    WideMask lanes = mask_first(forecast->count - first);
    WideVec2 place = wide_vec2_load(intercepts->x, intercepts->y, first);
    WideVec2 offset = wide_vec2_sub(wide_vec2_load(forecast->x, forecast->y, first),
                                    wide_vec2_set(simulator->state.leaders[leader]));
    Wide time = length_feature(wide_load(intercepts->time + first), per_length);
    Wide rival = wide_set(simulator->leader_count > 1);
    for (int other = 0; other < simulator->leader_count; other++) {
        Wide later = wide_sub(
            length_feature(wide_load(forecast->intercepts[other].time + first), per_length), time);
        if (other != leader)
            rival = wide_min(rival, later);
    }
    Wide one = wide_set(1);
    const Wide features[FLOCK_TOKEN_SIZE] = {
        [FLOCK_DIRECTION_X] = wide_load(intercepts->direction_x + first),
        [FLOCK_DIRECTION_Y] = wide_load(intercepts->direction_y + first),
        [FLOCK_CATCH_TIME] = wide_sub(time, one),
        [FLOCK_ROOT_CATCH_TIME] = wide_scale(wide_sub(wide_sqrt(time), one), 2),
        [FLOCK_CATCH_X] = wide_scale(place.x, per_length),
        [FLOCK_CATCH_Y] = wide_scale(place.y, per_length),
        [FLOCK_CATCH_TO_EXIT] = wide_sub(
            length_feature(wide_exit_path(simulator->room, lanes, place).length, per_length), one),
        [FLOCK_OFFSET_X] = wide_scale(offset.x, per_length),
        [FLOCK_OFFSET_Y] = wide_scale(offset.y, per_length),
        [FLOCK_HEADING_X] = wide_load(forecast->heading_x + first),
        [FLOCK_HEADING_Y] = wide_load(forecast->heading_y + first),
        [FLOCK_SIZE] = wide_scale(wide_log2(wide_max(wide_load(flocks->size + first), one)), 0.4f),
        [FLOCK_CLOSEST] =
            wide_sub(length_feature(wide_load(forecast->closest + first), per_length), one),
        [FLOCK_CLOSEST_TIME] =
            wide_sub(length_feature(wide_load(forecast->closest_time + first), per_length), one),
        [FLOCK_RIVAL] = rival};

    // The lanes hold flocks, and the tokens want features side by side.
    float by_feature[FLOCK_TOKEN_SIZE][LANES], by_flock[LANES][FLOCK_TOKEN_SIZE];
    for (int i = 0; i < FLOCK_TOKEN_SIZE; i++)
        wide_store(by_feature[i], features[i]);
    SIMD_NAME(matrix_kernels)
        .transpose((const float *)by_feature, LANES, FLOCK_TOKEN_SIZE, LANES, (float *)by_flock,
                   FLOCK_TOKEN_SIZE);
    memcpy(tokens, by_flock, sizeof *by_flock * (size_t)mask_count(lanes));
}

// The corners of the box around a leader and its followers, from the leader, in its radii. Free
// pedestrians near a follower align with it, so this box is how far the leader's pull reaches.
static void follower_box(const Simulator *simulator, int leader, Vec2f *low, Vec2f *high) {
    const Pedestrians *crowd = &simulator->crowd;
    Vec2f position = simulator->state.leaders[leader];
    *low = *high = position;
    for (int slot = 0; slot < crowd->count; slot++) {
        if (crowd->status[slot] != FOLLOWER || crowd->target_index[slot] != (float)leader)
            continue;
        *low = (Vec2f){MIN(low->x, crowd->x[slot]), MIN(low->y, crowd->y[slot])};
        *high = (Vec2f){MAX(high->x, crowd->x[slot]), MAX(high->y, crowd->y[slot])};
    }
    float per_radius = 1 / ((float)simulator->config->leader_radius + 1e-8f);
    *low = vec2f_scale(vec2f_sub(*low, position), per_radius);
    *high = vec2f_scale(vec2f_sub(*high, position), per_radius);
}

static void observe(const Flocks *flocks, const Simulator *simulator, int leader,
                    float *observation) {
    const Room *room = simulator->room;
    const InterceptForecast *forecast = &flocks->forecast;
    float per_length = 1 / MAX(room->half_width, room->half_height);
    FollowerSummary followers = SIMD_NAME(intercept_kernels).summarise_followers(simulator, leader);
    float time_out = MIN(followers.distance * per_length, LONGEST);
    Vec2f position = vec2f_scale(simulator->state.leaders[leader], per_length);
    Vec2f to_exit = view_to_exit(&forecast->paths.views[leader]), out = vec2f_unit(to_exit);
    Vec2f low, high;
    follower_box(simulator, leader, &low, &high);
    const float first_tokens[2][FLOCK_TOKEN_SIZE] = {
        {position.x, position.y, out.x, out.y, MIN(vec2f_length(to_exit) * per_length, LONGEST) - 1,
         followers.count > 0, log_count(followers.count), time_out - 1, low.x, low.y, high.x,
         high.y, log_count(simulator->state.counts[FREE]) - 1, log_count(forecast->count) - 1,
         forecast->count == 0, (float)leader / (float)simulator->leader_count},
        {[FLOCK_DIRECTION_X] = followers.direction.x,
         [FLOCK_DIRECTION_Y] = followers.direction.y,
         [FLOCK_CATCH_TIME] = time_out - 1,
         [FLOCK_IS_WAY_OUT] = 1}};
    memcpy(observation, first_tokens, sizeof first_tokens);

    float *tokens = observation + 2 * FLOCK_TOKEN_SIZE;
    memset(tokens, 0, sizeof(float) * MAX_FLOCKS * FLOCK_TOKEN_SIZE);
    for (int i = 0; i < forecast->count; i += LANES)
        describe_flocks(flocks, simulator, leader, i, per_length, tokens + i * FLOCK_TOKEN_SIZE);
}

const FlocksKernels SIMD_NAME(flocks_kernels) = {update, observe};
