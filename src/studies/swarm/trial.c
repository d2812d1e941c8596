// Agents move one after another, but each sees the others in `before`, so the order gives none an
// advantage. An agent that has arrived leaves the ground and troubles nobody. A trial can be saved
// between any two moves.
#include "studies/swarm/trial.h"

#include <string.h>

bool trial_create(Trial *trial, const SwarmConfig *config, Arena *arena, Error *error) {
    bool global = config->method == SWARM_EIKONAL_GLOBAL;
    *trial = (Trial){.config = config, .planner = planner_create(config, global, arena)};
    trial->walkers = ARENA_ARRAY(arena, Walker, config->agents);
    trial->before = ARENA_ARRAY(arena, Walker, config->agents);
    trial->others = ARENA_ARRAY(arena, Vec2d, config->agents);
    trial->has_map = ARENA_ARRAY(arena, bool, config->agents);
    trial->maps = global ? ARENA_ARRAY(arena, Field, config->agents) : NULL;
    for (int i = 0; trial->maps && i < config->agents; i++) {
        trial->maps[i] = swarm_map(config);
        trial->maps[i].values = ARENA_ARRAY(arena, double, field_node_count(&trial->maps[i]));
    }
    return arena_check(arena, error);
}

static void remember_positions(Trial *trial) {
    memcpy(trial->before, trial->walkers, (size_t)trial->config->agents * sizeof(Walker));
}

// The starts and the particles have separate streams, so the method cannot change the starts.
void trial_start(Trial *trial, uint64_t seed, int index) {
    const SwarmConfig *config = trial->config;
    Rng rng = rng_stream(seed, "swarm start", (uint64_t)index);
    for (int i = 0; i < config->agents; i++) {
        Vec2d start = terrain_random_start(&trial->planner.terrain, &rng);
        double speed = config->speed * (1 + config->speed_spread * rng_between(&rng, -1, 1));
        trial->walkers[i] = (Walker){.position = start, .free_speed = speed};
        trial->has_map[i] = false;
    }
    remember_positions(trial);
    trial->rng = rng_stream(seed, "swarm particles", (uint64_t)index);
    trial->steps = trial->next_agent = 0;
}

// Leaves out those who have arrived, and those too far away to touch the agent's local fields.
static AgentContext context_of(Trial *trial, int agent) {
    const Walker *walker = &trial->walkers[agent];
    const Field *window = &trial->planner.cost;
    double reach = window->cell * window->rows / 2 + trial->config->personal_space;
    AgentContext context = {.free_speed = walker->free_speed, .others = trial->others};
    for (int i = 0; i < trial->config->agents; i++) {
        Vec2d offset = vec2d_sub(trial->before[i].position, walker->position);
        if (i != agent && !trial->before[i].arrival_step && fabs(offset.x) < reach &&
            fabs(offset.y) < reach)
            trial->others[context.other_count++] = trial->before[i].position;
    }
    return context;
}

void trial_move_next(Trial *trial, double *budget) {
    int agent = (int)trial->next_agent;
    Walker *walker = &trial->walkers[agent];
    if (!walker->arrival_step) {
        // An agent makes for the place where the goal will be at the end of this step.
        double step_end = (double)(trial->steps + 1) * trial->config->time_step;
        trial->planner.terrain.goal = goal_position(trial->config, step_end);
        Field *map = trial->maps ? &trial->maps[agent] : NULL;
        if (map && !trial->has_map[agent]) {
            if (!planner_march_map(&trial->planner, walker->free_speed, map, budget))
                return;
            trial->has_map[agent] = true;
        }
        AgentContext context = context_of(trial, agent);
        bool arrived = false;
        if (!planner_step(&trial->planner, walker, &context, map, &trial->rng, &arrived, budget))
            return;
        if (swarm_goal_moves(trial->config))
            trial->has_map[agent] = false;
        if (arrived)
            walker->arrival_step = trial->steps + 1;
        *budget -= 10e-9 * (double)trial->config->agents; // of going through the others
    }
    trial->next_agent++;
    // The step ends when everyone has had a turn, and only then do the others see the moves.
    if (trial->next_agent == trial->config->agents) {
        trial->next_agent = 0;
        trial->steps++;
        remember_positions(trial);
    }
}

void trial_step(Trial *trial) {
    do
        trial_move_next(trial, &(double){INFINITY});
    while (trial->next_agent > 0);
}

int trial_arrivals(const Trial *trial) {
    int count = 0;
    for (int i = 0; i < trial->config->agents; i++)
        count += trial->walkers[i].arrival_step > 0;
    return count;
}

bool trial_is_over(const Trial *trial) {
    return trial->next_agent == 0 && (trial->steps >= swarm_step_limit(trial->config) ||
                                      trial_arrivals(trial) == trial->config->agents);
}

// The bounds lie far beyond any ground and any speed that the parameters allow.
static bool is_plausible(const Walker *walker) {
    return vec2d_length(walker->position) < 1e6 && walker->free_speed >= 0 &&
           walker->free_speed < 1e3;
}

void trial_serialize(Trial *trial, Serializer *serializer) {
    int64_t agents = trial->config->agents;
    SERIALIZE_ARRAY(serializer, "walkers", trial->walkers, agents);
    SERIALIZE_ARRAY(serializer, "before", trial->before, agents);
    for (int i = 0; i < agents; i++)
        serializer_require(serializer,
                           is_plausible(&trial->walkers[i]) && is_plausible(&trial->before[i]),
                           "walkers");
    SERIALIZE_VALUE(serializer, "rng", trial->rng);
    SERIALIZE_VALUE(serializer, "trial_steps", trial->steps);
    SERIALIZE_VALUE(serializer, "next_agent", trial->next_agent);
    serializer_require(serializer, trial->next_agent >= 0 && trial->next_agent < agents,
                       "next_agent");
}
