// The start and the steps of an episode. This file moves the leaders and pays the reward, and
// vicsek_kernels.c moves the crowd.
#include "studies/evacuation/sim/simulator.h"

#include <string.h>

#include "base/maths.h"
#include "studies/evacuation/sim/geodesic.h"

bool simulator_create(Simulator *simulator, const Room *room, Arena *arena, Error *error) {
    int capacity = (int)room->config->pedestrians, slots = ROUND_UP(capacity, LANES);
    *simulator = (Simulator){.config = room->config,
                             .room = room,
                             .leader_count = evacuation_leader_count(room->config),
                             .crowd = pedestrians_create(capacity, arena),
                             .exit_taken = ARENA_ARRAY(arena, uint8_t, capacity),
                             .turn = ARENA_ARRAY(arena, float, slots),
                             .sum_x = ARENA_ARRAY(arena, float, slots),
                             .sum_y = ARENA_ARRAY(arena, float, slots),
                             .old_x = ARENA_ARRAY(arena, float, slots),
                             .old_y = ARENA_ARRAY(arena, float, slots),
                             .near_walls = ARENA_ARRAY(arena, uint64_t, slots)};
    if (capacity > CELLS_FROM_CROWD)
        simulator->cells = cell_list_create(room, capacity, arena);
    return arena_check(arena, error);
}

// The authors' program points towards a uniform point of a square, which favours the diagonals. The
// paper's text draws a uniform angle.
static Vec2f draw_heading(const EvacuationConfig *config, Rng *rng) {
    if (config->first_headings == FIRST_HEADINGS_ANGLE) {
        double angle = rng_between(rng, 0, 2 * MATHS_PI);
        return (Vec2f){(float)maths_cos(angle), (float)maths_sin(angle)};
    }
    double x = rng_between(rng, -1, 1);
    double y = rng_between(rng, -1, 1);
    double length = sqrt(x * x + y * y);
    return length > 0 ? (Vec2f){(float)(x / length), (float)(y / length)} : (Vec2f){1, 0};
}

void simulator_reset(Simulator *simulator, int pedestrians, int step_limit, Rng *rng) {
    Pedestrians *crowd = &simulator->crowd;
    simulator->state = (SimulatorState){.pedestrians = pedestrians, .step_limit = step_limit};
    for (int i = 0; i < simulator->leader_count; i++)
        simulator->state.leaders[i] = room_leader_start(simulator->room, i);

    // The order of the draws is part of the results: first the key of the noise, and then each
    // pedestrian's position and heading.
    lane_rng_seed(&simulator->state.noise, rng);
    pedestrians_resize(crowd, pedestrians);
    for (int i = 0; i < pedestrians; i++) {
        Vec2f position = room_draw_start(simulator->room, rng);
        Vec2f heading = draw_heading(simulator->config, rng);
        crowd->x[i] = position.x;
        crowd->y[i] = position.y;
        crowd->heading_x[i] = heading.x;
        crowd->heading_y[i] = heading.y;
        crowd->id[i] = i;
    }
    simulator_classify(simulator);
}

void simulator_classify(Simulator *simulator) {
    SIMD_SELECT(vicsek_kernels)->classify(simulator);
}

// Takes those who escaped in the last step out of the crowd, and records their exits.
static void remove_escaped(Simulator *simulator) {
    Pedestrians *crowd = &simulator->crowd;
    int inside = simulator->state.pedestrians - simulator->state.counts[ESCAPED];
    for (int slot = crowd->count - 1; slot >= 0 && crowd->count > inside; slot--) {
        if (crowd->status[slot] == ESCAPED) {
            simulator->exit_taken[crowd->id[slot]] = (uint8_t)crowd->target_index[slot];
            pedestrians_remove(crowd, slot);
        }
    }
}

static bool uses_cells(const Simulator *simulator) {
    return simulator->crowd.count > CELLS_FROM_CROWD;
}

// Drops the escaped, sorts a large crowd by cell, and draws the noise of the coming step.
void simulator_prepare(Simulator *simulator) {
    remove_escaped(simulator);
    if (uses_cells(simulator))
        cell_list_sort(&simulator->cells, simulator->room, &simulator->crowd);
    SIMD_SELECT(vicsek_kernels)
        ->draw_turns(simulator->config, &simulator->state.noise, simulator->crowd.count,
                     simulator->turn);
}

// Equation 5: a leader with the action a takes a full step along e = a / (|a| + 1e-8). If a wall is
// in that step, it stays where it is but keeps the heading e. Returns how many were stopped.
static int move_leaders(Simulator *simulator, const float *actions) {
    const Room *room = simulator->room;
    float speed = (float)simulator->config->speed;
    int stopped = 0;
    for (int i = 0; i < simulator->leader_count; i++) {
        Vec2f action = {actions[ACTION_SIZE * i], actions[ACTION_SIZE * i + 1]};
        float length = vec2f_length(action) + 1e-8f;
        Vec2f heading = {action.x / length, action.y / length}, from = simulator->state.leaders[i];
        Vec2f to = vec2f_add_scaled(from, speed, heading);
        simulator->state.leader_headings[i] = heading;
        if (room_contains(room, to) &&
            (room->wall_count == 0 || walls_first_crossed(room, walls_all(room), from, to) < 0))
            simulator->state.leaders[i] = to;
        else
            stopped++;
    }
    return stopped;
}

// Few pedestrians are near a wall, so they are reflected one at a time.
static void bounce_off_inner_walls(Simulator *simulator) {
    Pedestrians *crowd = &simulator->crowd;
    for (int i = 0; i < crowd->count; i++) {
        if (!simulator->near_walls[i])
            continue;
        Vec2f to = {crowd->x[i], crowd->y[i]}, heading = {crowd->heading_x[i], crowd->heading_y[i]};
        walls_bounce(simulator->room, simulator->near_walls[i],
                     (Vec2f){simulator->old_x[i], simulator->old_y[i]}, &to, &heading);
        crowd->x[i] = to.x;
        crowd->y[i] = to.y;
        crowd->heading_x[i] = heading.x;
        crowd->heading_y[i] = heading.y;
    }
}

//     r = −step_charge − wall_charge · stopped + Σ over new exiting (b + b_t τ)
//         + Σ over new followers (f + f_t τ) − distance_penalty · mean distance from an exit,
// where b and b_t are the exit's two bonuses, f and f_t the follower's, and τ = 1 − t / horizon.
// With follower_refund, each follower who becomes free counts as minus one new follower.
static double reward_for(const Simulator *simulator, StatusChanges changes, int stopped) {
    const EvacuationConfig *config = simulator->config;
    const Pedestrians *crowd = &simulator->crowd;
    double reward = -config->step_charge - stopped * config->wall_charge;
    int gained = changes.new_followers - (config->follower_refund ? changes.former_followers : 0);
    if (changes.new_exiting > 0 || gained != 0) {
        double horizon = config->bonus_decay == BONUS_DECAY_CROWD
                             ? 200.0 * simulator->state.pedestrians
                             : (double)config->max_steps;
        double tau = 1 - simulator->state.step / horizon;
        reward += changes.new_exiting * (config->exit_bonus + config->exit_time_bonus * tau);
        if (config->follower_reward)
            reward += gained * (config->follower_bonus + config->follower_time_bonus * tau);
    }
    if (config->distance_penalty > 0)
        reward -= config->distance_penalty / simulator->state.pedestrians *
                  SIMD_SELECT(geodesic_kernels)
                      ->sum_exit_distances(simulator->room, crowd->x, crowd->y, crowd->count);
    return reward;
}

// The leaders move first. Then all pedestrians move at once, by the statuses from before the step,
// and last the statuses are found again.
StepOutcome simulator_advance(Simulator *simulator, const float *actions) {
    const VicsekKernels *kernels = SIMD_SELECT(vicsek_kernels);
    bool has_walls = simulator->room->wall_count > 0;
    simulator->state.step++;
    int stopped = move_leaders(simulator, actions);

    // Move the crowd.
    kernels->face_exits(simulator);
    if (has_walls)
        kernels->find_near_walls(simulator);
    kernels->sum_headings(simulator, uses_cells(simulator));
    kernels->move(simulator);
    if (has_walls)
        bounce_off_inner_walls(simulator);

    // Find the new statuses, and pay for their changes.
    StatusChanges changes = kernels->classify(simulator);
    return (StepOutcome){.reward = reward_for(simulator, changes, stopped),
                         .score = simulator->state.counts[ESCAPED],
                         .terminated = simulator_is_empty(simulator),
                         .truncated = simulator->state.step >= simulator->state.step_limit};
}

StepOutcome simulator_step(Simulator *simulator, const float *actions) {
    simulator_prepare(simulator);
    return simulator_advance(simulator, actions);
}

// With a cell list, a pedestrian is compared with those in the nine cells around it.
double simulator_step_seconds(const EvacuationConfig *config) {
    double crowd = (double)config->pedestrians, radius = config->neighbour_radius;
    double near = crowd * 9 * radius * radius / (config->room_width * config->room_height);
    double pairs = crowd <= CELLS_FROM_CROWD ? crowd : 3 * LANES + MIN(near, crowd);
    return 0.2e-6 + crowd * (3e-9 + 0.1e-9 * pairs + 3e-9 * config->walls.count);
}

double simulator_bytes(const EvacuationConfig *config) {
    return 8e3 + (double)config->pedestrians * (100 + 12 * (double)config->leaders);
}

// Scratch memory is not copied, since each step fills it anew.
void simulator_copy(Simulator *to, const Simulator *from) {
    to->state = from->state;
    pedestrians_copy(&to->crowd, &from->crowd);
    memcpy(to->exit_taken, from->exit_taken, (size_t)from->state.pedestrians);
}

// Guards against a damaged checkpoint. The test of a heading is written so that NaN fails it.
static bool is_valid(const Simulator *simulator) {
    const SimulatorState *state = &simulator->state;
    if (state->pedestrians < simulator->crowd.count ||
        state->pedestrians > simulator->config->pedestrians || state->step < 0 ||
        state->step > state->step_limit || state->step_limit == INT32_MAX ||
        state->counts[ESCAPED] < 0 || state->counts[ESCAPED] > state->pedestrians)
        return false;
    for (int i = 0; i < simulator->leader_count; i++)
        if (!room_contains(simulator->room, state->leaders[i]) ||
            !(vec2f_length(state->leader_headings[i]) < 2))
            return false;
    for (int id = 0; id < simulator->config->pedestrians; id++)
        if (simulator->exit_taken[id] >= simulator->room->exit_count)
            return false;
    return true;
}

void simulator_serialize(Simulator *simulator, Serializer *serializer) {
    int capacity = (int)simulator->config->pedestrians;
    SERIALIZE_VALUE(serializer, "simulator", simulator->state);
    SERIALIZE_ARRAY(serializer, "simulator.left_by", simulator->exit_taken, capacity);
    pedestrians_serialize(&simulator->crowd, capacity, simulator->room, serializer);
    serializer_require(serializer, is_valid(simulator), "simulator");
}

void simulator_list(const Simulator *simulator, Pedestrian *pedestrians) {
    const Pedestrians *crowd = &simulator->crowd;
    for (int id = 0; id < simulator->state.pedestrians; id++)
        pedestrians[id] = (Pedestrian){
            .position = room_exit(simulator->room, simulator->exit_taken[id]), .status = ESCAPED};
    for (int i = 0; i < crowd->count; i++)
        pedestrians[crowd->id[i]] = (Pedestrian){{crowd->x[i], crowd->y[i]},
                                                 {crowd->heading_x[i], crowd->heading_y[i]},
                                                 (PedestrianStatus)crowd->status[i]};
}
