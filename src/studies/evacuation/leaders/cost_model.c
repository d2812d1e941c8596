// The constants in this file were fitted to the runs that docs/leaders.md lists.
#include "studies/evacuation/leaders/cost_model.h"

#include "studies/evacuation/leaders/learned.h"
#include "studies/evacuation/sim/simulator.h"

// In the paper's room: the mean length of an episode that is never cut off, and the cost of a step
// as a share of simulator_step_seconds, which is lower where the room stays nearly empty for long.
typedef struct {
    double steps, step_cost;
} TypicalEpisode;

static TypicalEpisode typical_episode(const EvacuationConfig *config) {
    static const TypicalEpisode by_leader[] = {
        [LEADER_LEARNED] = {1200, 0.55},  [LEADER_NONE] = {1300, 0.44},
        [LEADER_RANDOM] = {17000, 0.48},  [LEADER_SWEEP] = {1740, 0.6},
        [LEADER_INTERCEPT] = {670, 0.72}, [LEADER_PLANNER] = {580, 0.72}};
    if (evacuation_uses_pointer(config) || evacuation_uses_flocks(config))
        return (TypicalEpisode){620, 0.72};
    return by_leader[config->leader];
}

// Scales the typical length by the room's size in steps, by the detours round its walls, and by the
// inverse fourth root of the number of leaders.
static double uncut_episode_steps(const EvacuationConfig *config) {
    double size = (config->room_width + config->room_height) / config->speed / 400;
    double detours = 1 + (config->leader == LEADER_NONE ? 0.6 : 0.17) * MIN(config->walls.count, 8);
    double steps =
        typical_episode(config).steps * size * detours / sqrt(sqrt((double)config->leaders));
    if (config->leader == LEADER_PLANNER) // it gathers a small crowd sooner
        steps *= MIN(sqrt(sqrt((double)config->pedestrians / 60)), 1);
    return steps;
}

double cost_episode_steps(const EvacuationConfig *config) {
    return MIN(uncut_episode_steps(config), evacuation_eval_limit(config));
}

// The time to find the paths from all leaders to the whole crowd, and from the crowd to `exits`
// exits. Every wall adds corners to go round and is tested against the path to each corner, so the
// time grows as the square of their number.
static double geodesic_seconds(const EvacuationConfig *config, int exits) {
    double walls = config->walls.count, crowd = (double)config->pedestrians;
    return (double)config->leaders * walls * walls * (10e-9 + crowd * (1e-9 + 0.7e-9 * exits));
}

// Successive halving plays up to this many futures in each round.
static double futures_per_decision(const EvacuationConfig *config) {
    int64_t options = config->planner_headings + 1, futures = 0;
    for (int64_t left = options; left > 1; left = (left + 1) / 2)
        futures += options * config->planner_futures / left * left;
    return (double)futures;
}

static double network_seconds(const EvacuationConfig *config) {
    AgentSpec agent = evacuation_agent(config);
    return network_cost(&agent).seconds;
}

double cost_step_seconds(const EvacuationConfig *config) {
    double leaders = (double)config->leaders, interval = (double)config->decision_interval;
    // A larger crowd gathers in denser flocks than simulator_step_seconds supposes.
    double crowding = CLAMP(sqrt((double)config->pedestrians / 60), 1, 3);
    double unit = crowding * simulator_step_seconds(config);
    double world = typical_episode(config).step_cost * unit;

    // A forecast is made once in each decision_interval, and a network runs once for each action.
    if (evacuation_uses_pointer(config))
        return world +
               (2 * leaders * unit + geodesic_seconds(config, config->exits.count)) / interval;
    if (evacuation_learns(config))
        return world +
               leaders * (0.2e-6 + 1.2 * network_seconds(config)) / evacuation_eval_repeat(config);
    if (config->leader != LEADER_INTERCEPT && config->leader != LEADER_PLANNER)
        return world;
    double pursuing = world + (0.6 * leaders * unit + geodesic_seconds(config, 0)) / interval;
    if (config->leader == LEADER_INTERCEPT)
        return pursuing;

    // The planner plays the intercept rule in each of its futures.
    double future = MIN(0.85 * (double)config->planner_horizon, 0.55 * uncut_episode_steps(config));
    return pursuing *
           (1 + leaders * futures_per_decision(config) * future / (double)config->planner_interval);
}

double cost_longest_step_seconds(const EvacuationConfig *config) {
    double crowd = (double)config->pedestrians, walls = config->walls.count;
    double places = config->exits.count + (double)config->leaders;
    // Each pedestrian may be placed anew, meets every other, and looks for each exit and leader.
    double each = 50e-9 + (1 + walls) * (0.07e-9 * crowd + 0.5e-9 * places);
    if (evacuation_uses_pointer(config) || evacuation_uses_flocks(config))
        each += (double)config->leaders * 50e-9;
    return 1e-6 + crowd * each + geodesic_seconds(config, config->exits.count);
}

// A slice aims at 50 ms even if every step is the slowest possible.
int cost_slice_steps(const EvacuationConfig *config) {
    const double slice_seconds = 0.05;
    double seconds = cost_longest_step_seconds(config);
    if (evacuation_learns(config) && !evacuation_uses_pointer(config))
        seconds += 2 * (double)config->leaders * network_seconds(config);
    return (int)(slice_seconds / seconds) + 1;
}
