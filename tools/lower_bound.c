// usage: lower-bound [KEY=VALUE]...
//
// Estimates how few steps any one leader could need to empty a room without inner walls, for
// docs/leaders.md. The settings are those of the evacuation study.
//
// Each episode is played without a leader, and everybody's path is recorded. The bound is the time
// that a *clairvoyant* leader needs, who knows all these paths, and has three further advantages:
//   - It catches whoever comes within leader_radius + neighbour_radius, as if a follower always
//     stood at the edge of its reach and turned its neighbours.
//   - Whoever it catches walks straight to an exit by itself.
//   - Only a few pedestrians count. They are chosen one by one, each to make the time longest.
// It is no proof, since it takes those who are not caught to keep their paths.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/maths.h"
#include "studies/config.h"
#include "studies/evacuation/leaders/eval_episode.h"

extern const Study evacuation_study;

// The leader's places are the points of a SIDE × SIDE grid. Later times count as HORIZON.
enum { SIDE = 51, POINTS = SIDE * SIDE, HORIZON = 1024, MAX_CHOSEN = 6, MAX_CROWD = 1000 };

// One pedestrian's episode without a leader.
typedef struct {
    float escape;           // its step
    float way_out[HORIZON]; // the steps of a straight walk out, from where it is at each step
    uint64_t in_reach[POINTS][HORIZON / 64]; // a bit for each step at which it is caught from there
} Track;

// What the leader can do if it catches one subset of the chosen pedestrians.
typedef struct {
    float arrival[POINTS]; // the earliest step at which it can be at each point, with all caught
    float finish;          // no sooner can they all be out
} Subset;

typedef struct {
    const EvacuationConfig *config; // with a leader
    Vec2f corner, spacing;          // of the grid
    Track *tracks;
    const Track *chosen[MAX_CHOSEN];
    Subset subsets[1 << MAX_CHOSEN]; // bit i of the index stands for chosen[i]
} Problem;

static Vec2f grid_point(const Problem *problem, int column, int row) {
    return (Vec2f){problem->corner.x + (float)column * problem->spacing.x,
                   problem->corner.y + (float)row * problem->spacing.y};
}

// The reach grows by half a cell, so that the grid does not hinder the leader.
static void record_position(const Problem *problem, const Room *room, Vec2f position, int step,
                            Track *track) {
    const EvacuationConfig *config = problem->config;
    float distance = INFINITY;
    for (int exit = 0; exit < room->exit_count; exit++)
        distance = MIN(distance, vec2f_distance(position, room_exit(room, exit)));
    track->way_out[step] = (float)((distance - config->escape_radius) / config->speed);

    float reach = (float)(config->leader_radius + config->neighbour_radius) +
                  vec2f_length(problem->spacing) / 2;
    for (int row = 0; row < SIDE; row++) {
        float across = grid_point(problem, 0, row).y - position.y;
        if (fabsf(across) > reach)
            continue;
        float half_chord = sqrtf(reach * reach - across * across),
              x = position.x - problem->corner.x;
        int first = (int)MAX(ceilf((x - half_chord) / problem->spacing.x), 0);
        int last = (int)MIN(floorf((x + half_chord) / problem->spacing.x), SIDE - 1);
        for (int column = first; column <= last; column++)
            track->in_reach[row * SIDE + column][step / 64] |= UINT64_C(1) << step % 64;
    }
}

static void record_tracks(Problem *problem, Simulator *simulator) {
    const Pedestrians *crowd = &simulator->crowd;
    memset(problem->tracks, 0, sizeof(Track) * (size_t)simulator->state.pedestrians);
    for (int step = 0; step < HORIZON; step++) {
        for (int slot = 0; slot < crowd->count; slot++) {
            Track *track = &problem->tracks[crowd->id[slot]];
            if (crowd->status[slot] == ESCAPED)
                continue;
            track->escape = (float)step + 1;
            record_position(problem, simulator->room, (Vec2f){crowd->x[slot], crowd->y[slot]}, step,
                            track);
        }
        simulator_step(simulator, NULL);
    }
}

// The first step from `earliest` on at which the pedestrian is caught from this point, or HORIZON.
static int next_catch(const Track *track, int point, float earliest) {
    for (int step = (int)earliest; step < HORIZON; step = (step / 64 + 1) * 64) {
        uint64_t later = track->in_reach[point][step / 64] >> step % 64;
        if (later)
            return step + __builtin_ctzll(later);
    }
    return HORIZON;
}

// Lets the leader walk on: arrival(p) ← min over q of arrival(q) + |p − q| / speed. This is a
// chamfer distance transform, with one pass up the grid and one down. Its moves are shortened so
// that no path of them is longer than the straight line.
static void walk(const Problem *problem, float *arrival) {
    static const int moves[][2] = {{1, 0}, {2, 1},  {1, 1},  {1, 2},
                                   {0, 1}, {-1, 2}, {-1, 1}, {-2, 1}};
    float widest = MAX(atan2f(problem->spacing.y, 2 * problem->spacing.x),
                       atan2f(problem->spacing.x, 2 * problem->spacing.y));
    float steps[COUNT_OF(moves)];
    for (int i = 0; i < COUNT_OF(moves); i++)
        steps[i] = cosf(widest / 2) / (float)problem->config->speed *
                   hypotf((float)moves[i][0] * problem->spacing.x,
                          (float)moves[i][1] * problem->spacing.y);
    for (int sign = 1; sign >= -1; sign -= 2) {
        for (int row = sign > 0 ? 0 : SIDE - 1; row >= 0 && row < SIDE; row += sign) {
            // The move along the row comes last, and goes on from point to point.
            for (int i = COUNT_OF(moves) - 1; i >= 0; i--) {
                int across = sign * moves[i][0], from_row = row - sign * moves[i][1];
                if (from_row < 0 || from_row >= SIDE)
                    continue;
                for (int n = abs(across); n < SIDE; n++) {
                    int column = across >= 0 ? n : SIDE - 1 - n;
                    float *to = &arrival[row * SIDE + column];
                    *to = MIN(*to, arrival[from_row * SIDE + column - across] + steps[i]);
                }
            }
        }
    }
}

// Dynamic programming over subsets, as for the travelling salesman: any member may be the last that
// is caught, after all the others. A subset is not out before any smaller one could be.
static void solve_subset(Problem *problem, int index) {
    Subset *subset = &problem->subsets[index];
    float last_out = HORIZON, others_out = 0;
    for (int point = 0; point < POINTS; point++)
        subset->arrival[point] = HORIZON;
    for (int last = 0; last < MAX_CHOSEN; last++) {
        if (!(index >> last & 1))
            continue;
        const Subset *others = &problem->subsets[index ^ 1 << last];
        const Track *track = problem->chosen[last];
        others_out = MAX(others_out, others->finish);
        for (int point = 0; point < POINTS; point++) {
            int step = next_catch(track, point, others->arrival[point]);
            if (step == HORIZON)
                continue;
            subset->arrival[point] = MIN(subset->arrival[point], (float)step);
            last_out = MIN(last_out, (float)step + track->way_out[step]);
        }
    }
    subset->finish = MAX(last_out, others_out);
    walk(problem, subset->arrival);
}

// Makes `track` the next chosen one after `count` others. Returns the least time in which all the
// chosen can be out, where the leader catches the best subset and the rest leave by themselves.
static float choose(Problem *problem, int count, const Track *track) {
    problem->chosen[count] = track;
    float least = HORIZON;
    for (int index = 0; index < 2 << count; index++) {
        if (index >> count)
            solve_subset(problem, index);
        float finish = problem->subsets[index].finish;
        for (int i = 0; i <= count; i++)
            if (!(index >> i & 1))
                finish = MAX(finish, problem->chosen[i]->escape);
        least = MIN(least, finish);
    }
    return least;
}

static float episode_bound(Problem *problem, Vec2f start) {
    for (int point = 0; point < POINTS; point++)
        problem->subsets[0].arrival[point] =
            vec2f_distance(grid_point(problem, point % SIDE, point / SIDE), start) /
            (float)problem->config->speed;
    float bound = 0;
    for (int count = 0; count < MAX_CHOSEN; count++) {
        const Track *hardest = NULL, *end = problem->tracks + problem->config->pedestrians;
        for (const Track *track = problem->tracks; track < end; track++) {
            // One who leaves in time by itself cannot raise the bound.
            float time = track->escape > bound ? choose(problem, count, track) : 0;
            if (time > bound) {
                bound = time;
                hardest = track;
            }
        }
        if (!hardest)
            break;
        choose(problem, count, hardest);
    }
    return bound;
}

static bool estimate(const char *settings, Arena *arena, Error *error) {
    const EvacuationConfig *config =
        config_from_settings(&evacuation_study, settings, arena, error);
    Room room;
    if (!config || !room_create(&room, config, arena, error))
        return false;
    if (config->walls.count > 0 || evacuation_leader_count(config) != 1 ||
        config->pedestrians > MAX_CROWD || config->eval_episodes < 2)
        return error_set(error, ERROR_INPUT,
                         "the bound needs one leader, no inner walls, at most %d pedestrians and "
                         "at least 2 episodes",
                         MAX_CROWD);
    EvacuationConfig unled = *config;
    unled.leader = LEADER_NONE;
    EvalEpisode episode;
    Problem *problem = ARENA_NEW(arena, Problem);
    Track *tracks = ARENA_ARRAY(arena, Track, config->pedestrians);
    if (!arena_check(arena, error) || !eval_episode_create(&episode, &unled, arena, error))
        return false;
    problem->config = config;
    problem->tracks = tracks;
    problem->corner = (Vec2f){-room.half_width, -room.half_height};
    problem->spacing = vec2f_scale(problem->corner, -2.0f / (SIDE - 1));

    double sum = 0, squares = 0, count = (double)config->eval_episodes;
    for (int i = 0; i < config->eval_episodes; i++) {
        eval_episode_start(&episode, 1, i);
        record_tracks(problem, &episode.simulator);
        double bound = episode_bound(problem, room_leader_start(&room, 0));
        sum += bound;
        squares += bound * bound;
    }
    double variance = MAX(squares - sum * sum / count, 0) / (count - 1);
    if (printf("%.1f ± %.1f steps, the mean and standard error of %.0f episodes\n", sum / count,
               sqrt(variance / count), count) < 0 ||
        fflush(stdout) != 0)
        return error_set(error, ERROR_FAILURE, "cannot write the result");
    return true;
}

int main(int count, char **words) {
    Error error;
    Arena arena = {0};
    Buffer settings = {0};
    for (int i = 1; i < count; i++)
        buffer_printf(&settings, "%s\n", words[i]);
    bool ok = simd_init(&error) && buffer_check(&settings, &error) &&
              estimate(buffer_text(&settings), &arena, &error);
    buffer_free(&settings);
    arena_free(&arena);
    if (!ok)
        fprintf(stderr, "lower-bound: %s\n", error.message);
    return ok ? 0 : (int)error.kind;
}
