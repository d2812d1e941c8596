// Look ahead by simulation. Every few steps each leader weighs a fan of headings, each held for a
// while before the intercept rule takes over, against that rule alone. The futures draw their noise
// from the planner's own stream, never the episode's, and every option meets the same futures.
#include "studies/evacuation/tactic.h"

#include "base/maths.h"
#include "studies/evacuation/motion.h"

// LeaderMind.goal is the option in force: the rule, or a heading counted from 1.
enum { FOLLOW_RULE = 0 };

typedef struct {
    int option;
    double steps; // summed over the futures so far
} Prospect;

typedef struct {
    Tactic tactic;
    const EvacuationConfig *config;
    Tactic *rule;
    TacticMemory memory; // the rule's, as each future starts
    Simulator future;
    float *turns;        // by id
    Point *headings;     // by option
    Prospect *prospects; // by rank
} Planner;

static void steer(const Planner *planner, const int *options, int leaders, float *actions) {
    for (int leader = 0; leader < leaders; leader++)
        if (options[leader] != FOLLOW_RULE)
            tactic_head(actions, leader, planner->headings[options[leader]]);
}

// Noise goes by id, so that a pedestrian turns alike under every option, whoever else has left.
static void step_future(Planner *planner, LaneRng *noise, const float *actions) {
    Simulator *future = &planner->future;
    simulator_prepare(future);
    SIMD_SELECT(motion_kernels)
        ->draw_turns(future->config, noise, future->now.pedestrians, planner->turns);
    for (int slot = 0; slot < future->crowd.count; slot++)
        future->turn[slot] = planner->turns[future->crowd.id[slot]];
    simulator_advance(future, actions);
}

// The steps until nobody is left to lead and the last have walked out; at the horizon, each who
// is left counts for a walk across the exit zone.
static double play_future(Planner *planner, const Simulator *present, const int *options,
                          LaneRng noise) {
    const EvacuationConfig *config = planner->config;
    Simulator *future = &planner->future;
    const int32_t *counts = future->now.counts;
    TacticMemory memory = planner->memory;
    float actions[MOST_LEADERS * ACTION_SIZE];
    simulator_copy(future, present);
    future->now.noise = noise;
    int step = 0;
    for (; step < config->planner_horizon && counts[FREE] + counts[FOLLOWER] > 0; step++) {
        planner->rule->act(planner->rule, future, &memory, actions);
        if (step < config->planner_hold)
            steer(planner, options, future->leader_count, actions);
        step_future(planner, &noise, actions);
    }
    return step + (counts[FREE] + counts[FOLLOWER]) * config->exit_radius / config->speed;
}

static void rank(Prospect *prospects, int count) {
    for (int i = 1; i < count; i++) {
        Prospect moving = prospects[i];
        int place = i;
        for (; place > 0 && moving.steps < prospects[place - 1].steps; place--)
            prospects[place] = prospects[place - 1];
        prospects[place] = moving;
    }
}

// Successive halving: the worse half drops out after each round, and its futures go to the rest.
static int choose_option(Planner *planner, const Simulator *present, int leader, int *options,
                         Rng *rng) {
    int count = (int)planner->config->planner_headings + 1;
    int budget = count * (int)planner->config->planner_futures;
    for (int option = 0; option < count; option++)
        planner->prospects[option] = (Prospect){option, 0};
    for (; count > 1; count = (count + 1) / 2) {
        for (int future = 0; future < budget / count; future++) {
            LaneRng noise;
            lane_rng_seed(&noise, rng);
            for (int i = 0; i < count; i++) {
                options[leader] = planner->prospects[i].option;
                planner->prospects[i].steps += play_future(planner, present, options, noise);
            }
        }
        rank(planner->prospects, count);
    }
    return planner->prospects[0].option;
}

static void act(Tactic *tactic, const Simulator *simulator, TacticMemory *memory, float *actions) {
    Planner *planner = (Planner *)tactic;
    int options[MOST_LEADERS] = {0}, leaders = simulator->leader_count;
    bool plans = simulator->now.step % planner->config->planner_interval == 0;
    planner->memory = *memory;
    for (int i = 0; i < leaders; i++) {
        int32_t *goal = &memory->minds[i].goal;
        if (plans)
            *goal = choose_option(planner, simulator, i, options, &memory->rng);
        options[i] = CLAMP(*goal, 0, (int)planner->config->planner_headings);
    }
    planner->rule->act(planner->rule, simulator, memory, actions);
    steer(planner, options, leaders, actions);
}

Tactic *planner_tactic_create(const Room *room, Arena *arena, Error *error) {
    const EvacuationConfig *config = room->config;
    int headings = (int)config->planner_headings;
    Planner *planner = ARENA_NEW(arena, Planner);
    if (!arena_check(arena, error))
        return NULL;
    *planner = (Planner){.tactic = {.act = act},
                         .config = config,
                         .rule = intercept_tactic_create(room, arena, error),
                         .turns = ARENA_ARRAY(arena, float, ROUND_UP(config->pedestrians, LANES)),
                         .headings = ARENA_ARRAY(arena, Point, headings + 1),
                         .prospects = ARENA_ARRAY(arena, Prospect, headings + 1)};
    if (!planner->rule || !simulator_create(&planner->future, room, arena, error))
        return NULL;
    for (int i = 0; i < headings; i++) {
        double angle = 2 * MATHS_PI * i / headings;
        planner->headings[i + 1] = (Point){(float)maths_cos(angle), (float)maths_sin(angle)};
    }
    return &planner->tactic;
}
