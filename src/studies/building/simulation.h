// An evacuation of a building: who knows the way, who wanders and who follows the leader. The crowd
// (crowd/crowd.h) moves the bodies, and this file tells each of them where to go.
#pragma once

#include "rl/environment.h"
#include "studies/building/crowd/crowd.h"
#include "studies/building/floor_plan/placement.h"
#include "studies/building/params.h"
#include "studies/leading/encodings.h"

// What all episodes of a configuration share. It points into itself, so it must not move.
typedef struct {
    const BuildingConfig *config;
    FloorPlan plan;
    Router router;
    Placement placement;
    Vec2f leader_start; // if the configuration gives one
} Building;

// Refuses a plan that cannot be evacuated, with a message that names the cause.
MUST_CHECK bool building_create(Building *building, const BuildingConfig *config, Arena *arena,
                                Error *error);

// What a person has in mind. A free person wanders, and one who is exiting knows the way.
typedef struct {
    Rng rng;
    int32_t status;       // a PedestrianStatus; FREE for the leader
    int32_t has_followed; // at some time in this episode
    int32_t sees_leader;  // at the last look round
    Vec2f heading;        // in which it wanders or steps aside
    Vec2f looked_from;    // where it was at the last look round
    Vec2f last_seen;      // where a follower last saw the leader, and at which tick
    int32_t last_seen_at;
    Vec2f rest_position; // near which it has been held up since the tick `rest_since`
    int32_t rest_since;
    int32_t aside_until; // the tick until which it steps aside
} Mind;

typedef enum { ORDER_STAND, ORDER_HEAD, ORDER_GO_TO, ORDER_LEAD_OUT, ORDER_KINDS } OrderKind;

// What the leader does until its next decision.
typedef struct {
    int32_t kind; // an OrderKind
    Vec2f vector; // the direction to head in, or the place to go to
} Order;

typedef struct {
    int32_t pedestrians; // the escaped included; the leader's id, if there is one
    int32_t counts[STATUS_KINDS];
    int32_t tick_limit, is_stuck;
    Order order;
    Vec2f leader_heading; // in which the leader means to walk: a unit vector, or zero
    double reward;        // so far
} SimulationState;

// A tick is one time step of the crowd. A step, as learners count them, is the ticks from one of
// the leader's decisions to the next.
typedef struct {
    const Building *building;
    const BuildingConfig *config;
    double time_step;
    int ticks_per_step, ticks_per_look, ticks_per_steer;
    bool has_leader;
    SimulationState state;
    Crowd crowd;
    Mind *minds; // by id

    PathField to_goal; // for ORDER_GO_TO
    PlacementScratch placement;
    Vec2f *starts;
} Simulation;

// The crowd's model at this time step, which simulations can share; NULL on failure.
const CrowdModel *building_crowd_model(const Building *building, double time_step, Arena *arena,
                                       Error *error);
// `threads` is the size of the pool that simulation_tick will be given.
MUST_CHECK bool simulation_create(Simulation *simulation, const Building *building,
                                  const CrowdModel *model, int threads, Arena *arena, Error *error);
// Starts an episode with up to config->pedestrians; all of its randomness is drawn from `rng` now.
void simulation_reset(Simulation *simulation, int pedestrians, double max_time, Rng *rng);
void simulation_tick(Simulation *simulation, ThreadPool *pool);
// Carries out the order until the next decision. The outcome's score is the number who are out.
StepOutcome simulation_step(Simulation *simulation, Order order);
void simulation_serialize(Simulation *simulation, Serializer *serializer);

// The order that an action in the plane stands for: its direction or, if it is zero, to stand.
Order order_from_action(const float action[ACTION_SIZE]);

static inline bool simulation_is_empty(const Simulation *simulation) {
    return simulation->state.counts[ESCAPED] == simulation->state.pedestrians;
}

static inline bool simulation_is_over(const Simulation *simulation) {
    return simulation_is_empty(simulation) || simulation->state.is_stuck ||
           simulation->crowd.steps >= simulation->state.tick_limit;
}

static inline double simulation_time(const Simulation *simulation) {
    return simulation->crowd.steps * simulation->time_step;
}

static inline const Person *simulation_leader(const Simulation *simulation) {
    return &simulation->crowd.people[simulation->state.pedestrians];
}

// Whether there is a leader who still takes orders.
static inline bool simulation_is_led(const Simulation *simulation) {
    return simulation->has_leader && simulation_leader(simulation)->stays;
}

// How many are inside besides the leader. Their ids are the first of Crowd.inside.
static inline int simulation_inside(const Simulation *simulation) {
    return simulation->state.pedestrians - simulation->state.counts[ESCAPED];
}
