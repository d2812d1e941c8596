// People who do not know the way look round twice a second. One who sees an exit walks out, one who
// sees the leader follows it, and the others wander. docs/building.md describes the rules in words.
#include "studies/building/simulation.h"

#include "base/maths.h"

// In seconds and metres. Results depend on all of these.
static const double look_interval = 0.5;  // between two looks round
static const double steer_interval = 0.1; // between two turns of the leader and its followers
static const double patience = 2;         // before one who is held up steps aside
static const float headway = 0.5f;        // less than this is being held up
static const float following_gap = 0.6f;  // at which a follower stops short of the leader's body
static const float far_ahead = 100;       // where the waypoint of a mere direction is put

// ---- The building ----

static bool find_leader_start(Building *building, Error *error) {
    const ParamRows *given = &building->config->leader_start;
    if (given->count == 0)
        return true;
    if (given->count > 1)
        return error_set(error, ERROR_INPUT, "'leader_start' has %d rows, but there is one leader",
                         given->count);
    Vec2d place = {given->values[0], given->values[1]};
    building->leader_start = floor_plan_from_user(&building->plan, place);
    if (!router_has_room(&building->router, building->leader_start))
        return error_set(error, ERROR_INPUT,
                         "'leader_start' (%.10g, %.10g) is outside the floor plan, or too near a "
                         "wall for a body",
                         place.x, place.y);
    if (!isfinite(router_route_to_exit(&building->router, building->leader_start).distance))
        return error_set(error, ERROR_INPUT,
                         "no exit can be reached from 'leader_start' (%.10g, %.10g)", place.x,
                         place.y);
    return true;
}

static int capacity_of(const BuildingConfig *config) {
    return (int)config->pedestrians + building_has_leader(config);
}

bool building_create(Building *building, const BuildingConfig *config, Arena *arena, Error *error) {
    building->config = config;
    const char *exits = building_exits(config);
    if (!*exits)
        return error_set(error, ERROR_INPUT,
                         "'floor_plan' needs 'exits': rectangles [[left, bottom, right, top]] or "
                         "WKT polygons, in which people count as out");
    float radius = (float)config->radius;
    return floor_plan_create(&building->plan, building_floor_plan(config), exits,
                             config->start_areas, arena, error) &&
           router_create(&building->router, &building->plan, radius, arena, error) &&
           placement_create(&building->placement, &building->router, radius, capacity_of(config),
                            arena, error) &&
           find_leader_start(building, error);
}

const CrowdModel *building_crowd_model(const Building *building, double time_step, Arena *arena,
                                       Error *error) {
    const BuildingConfig *config = building->config;
    CrowdParams params = {.radius = config->radius,
                          .desired_speed = config->desired_speed,
                          .max_speed = config->desired_speed,
                          .time_gap = config->time_gap,
                          .neighbour_strength = config->neighbour_strength,
                          .neighbour_range = config->neighbour_range,
                          .wall_strength = config->wall_strength,
                          .wall_range = config->wall_range,
                          .time_step = time_step};
    CrowdModel *model = ARENA_NEW(arena, CrowdModel);
    bool ok = arena_check(arena, error) &&
              crowd_model_create(model, &params, &building->router, arena, error);
    return ok ? model : NULL;
}

// ---- What people see, and what they make of it ----

static int32_t ticks_in(const Simulation *simulation, double seconds) {
    return (int32_t)MAX(round(seconds / simulation->time_step), 1);
}

static Vec2f random_heading(Rng *rng) {
    double angle = rng_between(rng, 0, 2 * MATHS_PI);
    return (Vec2f){(float)maths_cos(angle), (float)maths_sin(angle)};
}

static void walk(Person *person, Vec2f direction, double speed) {
    person->waypoint = vec2f_add_scaled(person->position, far_ahead, direction);
    person->desired_speed = (float)speed;
}

static void set_status(Simulation *simulation, Mind *mind, PedestrianStatus status) {
    simulation->state.counts[mind->status]--;
    simulation->state.counts[status]++;
    mind->status = (int32_t)status;
}

static bool is_in_sight(const Simulation *simulation, Vec2f from, Vec2f to) {
    Vec2f offset = vec2f_sub(to, from);
    float sight = (float)simulation->config->sight;
    return vec2f_dot(offset, offset) <= sight * sight &&
           floor_plan_sees(&simulation->building->plan, from, to);
}

// It is enough to see the exit's nearest point, or the point at which people aim in it.
static bool sees_exit(const Simulation *simulation, Vec2f from) {
    const Building *building = simulation->building;
    float sight = (float)simulation->config->sight;
    for (int exit = 0; exit < building->plan.exit_count; exit++) {
        const Region *region = &building->plan.exits[exit];
        Bounds box = region->bounds;
        if (from.x < box.low.x - sight || from.x > box.high.x + sight ||
            from.y < box.low.y - sight || from.y > box.high.y + sight)
            continue;
        Vec2f aim = building->router.nodes[exit], nearest = aim;
        for (int i = 0; i < region->edge_count; i++) {
            Vec2f point = segment_nearest_point(region->edges[i], from);
            if (vec2f_distance(from, point) < vec2f_distance(from, nearest))
                nearest = point;
        }
        if (is_in_sight(simulation, from, nearest) || is_in_sight(simulation, from, aim))
            return true;
    }
    return false;
}

// A wanderer walks straight on, and draws a new heading at random times or when it has covered less
// than half of its way.
static void wander(const Simulation *simulation, Person *person, Mind *mind) {
    const BuildingConfig *config = simulation->config;
    double interval = simulation->ticks_per_look * simulation->time_step;
    double speed = config->wander_pace * config->desired_speed;
    float covered = vec2f_dot(vec2f_sub(person->position, mind->looked_from), mind->heading);
    bool changes_mind = rng_float(&mind->rng) * config->wander_time < interval;
    if (changes_mind || covered < 0.5 * speed * interval)
        mind->heading = random_heading(&mind->rng);
    walk(person, mind->heading, speed);
}

// A follower who has lost the leader walks to where it saw it last. It gives up on arriving, or
// after twice the time that it takes to walk as far as it can see.
static bool has_given_up(const Simulation *simulation, const Person *person, const Mind *mind) {
    const BuildingConfig *config = simulation->config;
    double lost_for = (simulation->crowd.steps - mind->last_seen_at) * simulation->time_step;
    return vec2f_distance(person->position, mind->last_seen) < headway ||
           lost_for > 2 * config->sight / config->desired_speed;
}

static void look_round(Simulation *simulation, Person *person, Mind *mind) {
    const BuildingConfig *config = simulation->config;
    if (sees_exit(simulation, person->position)) {
        set_status(simulation, mind, EXITING);
        person->is_routed = true;
        person->desired_speed = (float)config->desired_speed;
        simulation->state.reward += config->exit_bonus;
        return;
    }
    mind->sees_leader =
        simulation->has_leader &&
        is_in_sight(simulation, person->position, simulation_leader(simulation)->position);
    if (mind->sees_leader) {
        set_status(simulation, mind, FOLLOWER);
        mind->last_seen = simulation_leader(simulation)->position;
        mind->last_seen_at = simulation->crowd.steps;
        if (!mind->has_followed)
            simulation->state.reward += config->follower_bonus;
        mind->has_followed = true;
    } else if (mind->status == FOLLOWER && has_given_up(simulation, person, mind)) {
        set_status(simulation, mind, FREE);
        mind->heading = person->direction;
    }
    if (mind->status == FREE)
        wander(simulation, person, mind);
    mind->looked_from = person->position;
}

// The model has no way to undo a stand-off, as between two who meet in an aisle. So the leader or a
// follower who has been held up for a while walks in a random direction for a second.
static void notice_hold_up(const Simulation *simulation, const Person *person, Mind *mind) {
    int32_t now = simulation->crowd.steps;
    if (person->desired_speed == 0 ||
        vec2f_distance(person->position, mind->rest_position) > headway) {
        mind->rest_position = person->position;
        mind->rest_since = now;
    }
    bool wanders = mind->status == FREE && !person->stays;
    int32_t since = MAX(mind->rest_since, mind->aside_until);
    if (!wanders && now - since >= ticks_in(simulation, patience)) {
        mind->heading = random_heading(&mind->rng);
        mind->aside_until = now + ticks_in(simulation, 1);
    }
}

// With nobody left to lead, the leader walks out like anybody else, or it would stand in their way.
static void dismiss_leader_if_done(Simulation *simulation) {
    const int32_t *counts = simulation->state.counts;
    if (!simulation->has_leader || counts[FREE] + counts[FOLLOWER] > 0)
        return;
    Person *leader = &simulation->crowd.people[simulation->state.pedestrians];
    leader->stays = false;
    leader->is_routed = true;
    leader->desired_speed = (float)simulation->config->desired_speed;
}

// An episode is stuck if those who know the way have jammed or, if there are none, if everybody
// inside has been held up for as long.
static void look_round_all(Simulation *simulation) {
    Crowd *crowd = &simulation->crowd;
    int32_t last_headway = crowd->last_exit_step;
    for (int i = 0; i < crowd->inside_count; i++) {
        Person *person = &crowd->people[crowd->inside[i]];
        Mind *mind = &simulation->minds[crowd->inside[i]];
        if (person->is_routed)
            continue;
        notice_hold_up(simulation, person, mind);
        if (person->stays)
            continue;
        last_headway = MAX(last_headway, mind->rest_since);
        look_round(simulation, person, mind);
    }
    dismiss_leader_if_done(simulation);
    double stuck_time = simulation->config->stuck_time;
    if (simulation->state.counts[EXITING] > 0)
        simulation->state.is_stuck = crowd_is_jammed(crowd, stuck_time);
    else
        simulation->state.is_stuck =
            (crowd->steps - last_headway) * simulation->time_step >= stuck_time;
}

// ---- The leader and its followers ----

// Where the leader's order takes it next. Shortest paths are found only round corners.
static Vec2f leader_waypoint(Simulation *simulation, Vec2f here) {
    const Router *router = &simulation->building->router;
    const Order *order = &simulation->state.order;
    if (order->kind == ORDER_HEAD)
        return vec2f_add_scaled(here, far_ahead, order->vector);
    if (order->kind == ORDER_LEAD_OUT)
        return router_route_to_exit(router, here).waypoint;
    if (order->kind == ORDER_STAND)
        return here;
    if (router_is_straight(router, here, order->vector))
        return order->vector;
    PathField *field = &simulation->to_goal;
    if (!field->has_goal || field->goal.x != order->vector.x || field->goal.y != order->vector.y)
        path_field_aim(field, router, order->vector);
    return router_route(router, field, here).waypoint;
}

static void steer_leader(Simulation *simulation) {
    SimulationState *state = &simulation->state;
    Person *leader = &simulation->crowd.people[state->pedestrians];
    const Mind *mind = &simulation->minds[state->pedestrians];
    Vec2f heading = mind->heading;
    if (simulation->crowd.steps >= mind->aside_until) {
        Vec2f waypoint = leader_waypoint(simulation, leader->position);
        heading = vec2f_unit(vec2f_sub(waypoint, leader->position));
    }
    bool stands = heading.x == 0 && heading.y == 0;
    state->leader_heading = heading;
    walk(leader, heading,
         stands ? 0 : simulation->config->leader_pace * simulation->config->desired_speed);
}

// A follower walks up to the leader and stops short of it. One who is in the leader's way walks on
// ahead and to the side instead, or the leader could never turn back in a corridor.
static void steer_follower(const Simulation *simulation, Person *person, const Mind *mind) {
    double speed = simulation->config->desired_speed;
    if (simulation->crowd.steps < mind->aside_until) {
        walk(person, mind->heading, speed);
        return;
    }
    if (!mind->sees_leader) {
        walk(person, vec2f_unit(vec2f_sub(mind->last_seen, person->position)), speed);
        return;
    }
    float body = 2 * (float)simulation->config->radius;
    Vec2f ahead = simulation->state.leader_heading, left = vec2f_left(ahead);
    Vec2f offset = vec2f_sub(person->position, simulation_leader(simulation)->position);
    float across = vec2f_dot(offset, left);
    if (vec2f_dot(offset, ahead) > 0 && fabsf(across) < 1.5f * body)
        walk(person, vec2f_unit(vec2f_add_scaled(ahead, across < 0 ? -0.5f : 0.5f, left)), speed);
    else
        walk(person, vec2f_unit(vec2f_scale(offset, -1)),
             vec2f_length(offset) > body + following_gap ? speed : 0);
}

static void steer(Simulation *simulation) {
    Crowd *crowd = &simulation->crowd;
    steer_leader(simulation);
    for (int i = 0; simulation->state.counts[FOLLOWER] > 0 && i < crowd->inside_count; i++) {
        int id = crowd->inside[i];
        if (simulation->minds[id].status == FOLLOWER)
            steer_follower(simulation, &crowd->people[id], &simulation->minds[id]);
    }
}

// ---- Episodes ----

bool simulation_create(Simulation *simulation, const Building *building, const CrowdModel *model,
                       int threads, Arena *arena, Error *error) {
    const BuildingConfig *config = building->config;
    int capacity = capacity_of(config);
    *simulation = (Simulation){.building = building,
                               .config = config,
                               .time_step = model->params.time_step,
                               .has_leader = building_has_leader(config),
                               .minds = ARENA_ARRAY(arena, Mind, capacity),
                               .starts = ARENA_ARRAY(arena, Vec2f, capacity)};
    simulation->ticks_per_step = ticks_in(simulation, config->decision_time);
    simulation->ticks_per_look = ticks_in(simulation, look_interval);
    simulation->ticks_per_steer = ticks_in(simulation, steer_interval);
    crowd_create(&simulation->crowd, model, capacity, threads, arena);
    path_field_create(&simulation->to_goal, &building->router, arena);
    placement_scratch_create(&simulation->placement, &building->placement, arena);
    return arena_check(arena, error);
}

// The leader takes the last place that is drawn. If it has a start of its own, whoever stands
// nearest to that takes this place instead.
static void place_leader(Simulation *simulation, int pedestrians) {
    if (simulation->config->leader_start.count == 0)
        return;
    Vec2f *starts = simulation->starts, start = simulation->building->leader_start;
    int nearest = pedestrians;
    for (int id = 0; id < pedestrians; id++)
        if (vec2f_distance(starts[id], start) < vec2f_distance(starts[nearest], start))
            nearest = id;
    if (vec2f_distance(starts[nearest], start) < 2 * simulation->config->radius)
        starts[nearest] = starts[pedestrians];
    starts[pedestrians] = start;
}

// Each person has a random stream, so that two leaders meet the same wanderers until they disturb
// them. The places are in random order, so the informed can be the first.
void simulation_reset(Simulation *simulation, int pedestrians, double max_time, Rng *rng) {
    const BuildingConfig *config = simulation->config;
    int informed = (int)round(config->informed * pedestrians);
    int count = pedestrians + simulation->has_leader;
    uint64_t key = rng_u64(rng);
    simulation->state =
        (SimulationState){.pedestrians = pedestrians,
                          .counts = {[FREE] = pedestrians - informed, [EXITING] = informed},
                          .tick_limit = ticks_in(simulation, max_time)};
    placement_draw(&simulation->building->placement, count, rng, &simulation->placement,
                   simulation->starts);
    if (simulation->has_leader)
        place_leader(simulation, pedestrians);
    crowd_clear(&simulation->crowd);
    for (int id = 0; id < count; id++) {
        Vec2f start = simulation->starts[id];
        Person *person = crowd_add(&simulation->crowd, start);
        person->is_routed = id < informed;
        person->stays = id == pedestrians;
        simulation->minds[id] = (Mind){.rng = rng_stream(key, "person", (uint64_t)id),
                                       .status = id < informed ? EXITING : FREE,
                                       .looked_from = start,
                                       .rest_position = start};
    }
    look_round_all(simulation);
    simulation->state.reward = 0;
}

// The charge for a second is 1 + waiting_charge · (people inside). A stuck episode is charged up to
// its time limit, so that a leader gains nothing by causing a jam.
void simulation_tick(Simulation *simulation, ThreadPool *pool) {
    Crowd *crowd = &simulation->crowd;
    SimulationState *state = &simulation->state;
    if (simulation_is_led(simulation) && crowd->steps % simulation->ticks_per_steer == 0)
        steer(simulation);
    double charge = simulation->time_step *
                    (1 + simulation->config->waiting_charge * simulation_inside(simulation));
    crowd_step(crowd, pool);
    for (int i = 0; i < crowd->left_count; i++) {
        Mind *mind = &simulation->minds[crowd->left[i]];
        if (crowd->left[i] == state->pedestrians)
            continue;
        if (mind->status != EXITING)
            state->reward += simulation->config->exit_bonus;
        set_status(simulation, mind, ESCAPED);
    }
    if (crowd->steps % simulation->ticks_per_look == 0 && !simulation_is_empty(simulation))
        look_round_all(simulation);
    state->reward -= charge * (state->is_stuck ? state->tick_limit - crowd->steps + 1 : 1);
}

StepOutcome simulation_step(Simulation *simulation, Order order) {
    double before = simulation->state.reward;
    simulation->state.order = order;
    for (int i = 0; i < simulation->ticks_per_step && !simulation_is_over(simulation); i++)
        simulation_tick(simulation, NULL);
    bool has_ended = simulation_is_empty(simulation) || simulation->state.is_stuck;
    return (StepOutcome){.reward = simulation->state.reward - before,
                         .score = simulation->state.counts[ESCAPED],
                         .terminated = has_ended,
                         .truncated = !has_ended && simulation_is_over(simulation)};
}

Order order_from_action(const float action[ACTION_SIZE]) {
    Vec2d given = {action[0], action[1]};
    double length = vec2d_length(given);
    if (length == 0)
        return (Order){.kind = ORDER_STAND};
    return (Order){ORDER_HEAD, vec2d_to_float(vec2d_scale(given, 1 / length))};
}

static bool is_consistent(const Simulation *simulation) {
    const SimulationState *state = &simulation->state;
    const Crowd *crowd = &simulation->crowd;
    if (state->pedestrians < 1 || state->pedestrians > simulation->config->pedestrians ||
        crowd->count != state->pedestrians + simulation->has_leader || state->order.kind < 0 ||
        state->order.kind >= ORDER_KINDS)
        return false;
    for (int id = 0; id < crowd->count; id++)
        if (simulation->minds[id].status < 0 || simulation->minds[id].status >= STATUS_KINDS)
            return false;
    bool is_leader_inside = simulation->has_leader && simulation_leader(simulation)->exit < 0;
    return simulation_inside(simulation) == crowd->inside_count - is_leader_inside;
}

void simulation_serialize(Simulation *simulation, Serializer *serializer) {
    SERIALIZE_VALUE(serializer, "building", simulation->state);
    SERIALIZE_ARRAY(serializer, "building.minds", simulation->minds, simulation->crowd.capacity);
    crowd_serialize(&simulation->crowd, serializer);
    serializer_require(serializer, is_consistent(simulation), "building");
}
