// The paper has no such filter. It is a control barrier function with a backup controller, worked
// out for Equation 1 itself: discrete time steps, a held acceleration, and both limits.
//
// The backup is to *brake* with a = −v/τ, where τ = max(T, max_speed/max_acceleration) and T is the
// length of a control step. That is always within the limits. An agent that keeps braking moves
// along the segment from p to p + L·v, with L = τ − (T + Δt)/2. All velocities shrink by the same
// factor, so the offset between two braking agents also moves along such a segment. A state is
// *safe* if each of these segments stays min_distance from the other agent, or from the obstacle.
//
// In a safe state a line separates each segment from what it must avoid. The filter keeps the
// offset behind that line at every time step of the control step, and the end of the next segment
// too, so the next state is safe. That is one linear bound on the relative acceleration, and
// braking meets it. The two agents divide the bound so that each can meet its part by braking.
// Hence an agent's bounds never contradict each other, however many there are.
//
// A recoverable start (world.c) need not be safe. The bounds then ask for a safe state after one
// control step. An agent that cannot meet them all is in an *emergency*, and only tries to stop
// short of everything.
#include "studies/flocking/control/safety_filter.h"

enum { MAX_BOUNDS = FLOCK_MAX_AGENTS + FLOCK_MAX_OBSTACLES, BISECTIONS = 24 };

// The filter aims this much beyond min_distance, as a share of it, since positions are rounded to
// floats.
static const double rounding_allowance = 1e-3;

typedef struct {
    const FlockingConfig *config;
    double hold, braking_time, lookahead; // T, τ and L
    double allowance;
} Filter;

static Filter filter_for(const FlockingConfig *config) {
    double hold = config->time_step * (double)config->control_interval;
    double braking_time = MAX(hold, config->max_speed / config->max_acceleration);
    return (Filter){config, hold, braking_time, braking_time - (hold + config->time_step) / 2,
                    rounding_allowance * config->min_distance};
}

// Two agents at full speed close this much in one control step and the braking after it.
double safety_filter_range(const FlockingConfig *config) {
    Filter filter = filter_for(config);
    return config->min_distance + filter.allowance +
           2 * config->max_speed * (filter.hold + filter.lookahead);
}

// An agent's motion relative to a rectangle about the origin. Another agent is one of no size.
typedef struct {
    Vec2d offset, velocity, half_size;
    bool is_mutual; // the other is an agent, and does its part
} Encounter;

// `index` counts the agents, and then the obstacles.
static inline Encounter encounter_with(const World *world, int agent, int index) {
    Body own = world_body(world, agent);
    if (index < world->agents) {
        Body other = world_body(world, index);
        return (Encounter){.offset = vec2f_to_double(vec2f_sub(own.position, other.position)),
                           .velocity = vec2f_to_double(vec2f_sub(own.velocity, other.velocity)),
                           .is_mutual = true};
    }
    const Obstacle *obstacle = &world->obstacles[index - world->agents];
    return (Encounter){.offset = vec2f_to_double(vec2f_sub(own.position, obstacle->centre)),
                       .velocity = vec2f_to_double(own.velocity),
                       .half_size = vec2f_to_double(obstacle->half_size)};
}

// From the rectangle's nearest point to `point`.
static Vec2d from_rectangle(Vec2d point, Vec2d half) {
    return (Vec2d){point.x - CLAMP(point.x, -half.x, half.x),
                   point.y - CLAMP(point.y, -half.y, half.y)};
}

static bool is_within(const Encounter *encounter, double range) {
    Vec2d away = encounter->offset;
    if (!encounter->is_mutual)
        away = from_rectangle(away, encounter->half_size);
    return vec2d_dot(away, away) < range * range;
}

static Vec2d shorter(Vec2d a, Vec2d b) {
    return vec2d_dot(b, b) < vec2d_dot(a, a) ? b : a;
}

// From `corner` to the nearest point of the segment that starts at `start` and spans `span`.
static Vec2d to_segment(Vec2d corner, Vec2d start, Vec2d span) {
    Vec2d offset = vec2d_sub(start, corner);
    double square = vec2d_dot(span, span);
    double along = square > 0 ? -vec2d_dot(offset, span) / square : 0;
    return vec2d_add_scaled(offset, CLAMP(along, 0, 1), span);
}

// The shortest way from the rectangle to the braking segment, if they do not cross. It starts at a
// corner of the one or finishes at an end of the other.
static Vec2d shortest_way(const Filter *filter, const Encounter *encounter) {
    Vec2d start = encounter->offset, half = encounter->half_size;
    Vec2d span = vec2d_scale(encounter->velocity, filter->lookahead);
    if (encounter->is_mutual)
        return to_segment(half, start, span);
    Vec2d way = shorter(from_rectangle(start, half), from_rectangle(vec2d_add(start, span), half));
    for (int i = 0; i < 4; i++) {
        Vec2d corner = {i & 1 ? half.x : -half.x, i & 2 ? half.y : -half.y};
        way = shorter(way, to_segment(corner, start, span));
    }
    return way;
}

// The encounter along one direction: how far the agent is beyond the rectangle, and how fast that
// distance grows.
typedef struct {
    Vec2d normal;
    double distance, speed;
} Projection;

static Projection project(const Encounter *encounter, Vec2d direction) {
    double length = vec2d_length(direction);
    Vec2d normal = vec2d_scale(direction, length > 0 ? 1 / length : 0), half = encounter->half_size;
    double extent = fabs(normal.x) * half.x + fabs(normal.y) * half.y;
    return (Projection){normal, vec2d_dot(normal, encounter->offset) - extent,
                        vec2d_dot(normal, encounter->velocity)};
}

// The barrier function of one encounter, h = min(x, x + L·u) − min_distance.
static double barrier(const Filter *filter, Projection along) {
    return along.distance + filter->lookahead * MIN(along.speed, 0) - filter->config->min_distance;
}

// The acceleration a must have normal·a ≥ least.
typedef struct {
    Vec2d normal;
    double least;
} Bound;

// Along the normal, a gap x that grows at the speed u becomes, after k time steps and t = k·Δt,
//     x_k = x + t·u + t·(t + Δt)/2·a.
// This is the least a for which no x_k of the control step is negative.
static double least_while_held(const FlockingConfig *config, double gap, double speed) {
    double least = -INFINITY;
    for (int k = 1; k <= config->control_interval; k++) {
        double time = k * config->time_step;
        least = MAX(least, -2 * (gap + time * speed) / (time * (time + config->time_step)));
    }
    return least;
}

// The next state is safe if, besides, the end of the next braking segment leaves a gap:
//     x + (T + L)·u + T·τ·a ≥ 0.
static Bound safety_bound(const Filter *filter, const Encounter *encounter, Vec2d own_velocity) {
    Projection along = project(encounter, shortest_way(filter, encounter));
    double margin = barrier(filter, along);
    // No line separates an unsafe encounter, so it is opened along the present offset.
    if (margin < 0)
        along = project(encounter, from_rectangle(encounter->offset, encounter->half_size));
    double gap = along.distance - filter->config->min_distance - filter->allowance;
    double least = fmax(least_while_held(filter->config, gap, along.speed),
                        -(gap + (filter->hold + filter->lookahead) * along.speed) /
                            (filter->hold * filter->braking_time));

    // In an unsafe encounter the other may be hemmed in, so an agent counts on no help.
    if (margin < filter->allowance / 2)
        return (Bound){along.normal, encounter->is_mutual ? MAX(least, least / 2) : least};

    // Braking is enough in a safe encounter, even where rounding has used up some of the allowance.
    double braking = -along.speed / filter->braking_time;
    least = MIN(least, braking);
    if (!encounter->is_mutual)
        return (Bound){along.normal, least};
    // The other agent works out its part from the same two states. Each takes half, unless that
    // asks more of one than its braking gives, in which case the other makes up for it.
    double own_braking = -vec2d_dot(along.normal, own_velocity) / filter->braking_time;
    double other_braking = braking - own_braking;
    return (Bound){along.normal, CLAMP(least / 2, least - other_braking, own_braking)};
}

// An emergency asks only that the encounter stays recoverable. If the control step ends with the
// speed w = u + T·a, it leaves the gap c + β·w, where β = (T + Δt)/2 and c = x + (T − β)·u. Braking
// at the limit A must then be enough: c + β·w ≥ w²/(2·A).
static Bound emergency_bound(const Filter *filter, const Encounter *encounter) {
    const FlockingConfig *config = filter->config;
    Projection along = project(encounter, from_rectangle(encounter->offset, encounter->half_size));
    double bodies = encounter->is_mutual ? 2 : 1, limit = bodies * config->max_acceleration;
    double gap = along.distance - config->min_distance;
    double beta = (filter->hold + config->time_step) / 2;
    double c = MAX(0, gap + (filter->hold - beta) * along.speed);
    double least_speed = limit * beta - sqrt(limit * (limit * beta * beta + 2 * c));
    double least = fmax(least_while_held(config, gap, along.speed),
                        (least_speed - along.speed) / filter->hold);
    return (Bound){along.normal, least / bodies};
}

// One agent's quadratic programme: the acceleration nearest to `wanted` that meets the bounds and
// lies in two discs, |a| ≤ max_acceleration and |v + T·a| ≤ max_speed. Within the second, the speed
// limit never acts, and the motion is linear in a.
typedef struct {
    Vec2d wanted;
    struct {
        Vec2d centre;
        double radius;
    } discs[2];
    Bound bounds[MAX_BOUNDS];
    int count;
} Programme;

// The best point on the edge of bound `last` that meets the earlier bounds; false if there is none.
static bool solve_on_edge(const Programme *programme, int last, double slack, Vec2d *best) {
    const Bound *edge = &programme->bounds[last];
    Vec2d foot = vec2d_scale(edge->normal, edge->least - slack), tangent = vec2d_left(edge->normal);
    double low = -INFINITY, high = INFINITY;
    for (int i = 0; i < COUNT_OF(programme->discs); i++) {
        Vec2d centre = vec2d_sub(programme->discs[i].centre, foot);
        double radius = programme->discs[i].radius, across = vec2d_dot(centre, edge->normal);
        if (fabs(across) > radius)
            return false;
        double half_chord = sqrt(radius * radius - across * across);
        low = MAX(low, vec2d_dot(centre, tangent) - half_chord);
        high = MIN(high, vec2d_dot(centre, tangent) + half_chord);
    }
    for (const Bound *bound = programme->bounds; bound < edge; bound++) {
        double missing = bound->least - slack - vec2d_dot(bound->normal, foot);
        double rate = vec2d_dot(bound->normal, tangent);
        if (rate > 0)
            low = MAX(low, missing / rate);
        else if (rate < 0)
            high = MIN(high, missing / rate);
        else if (missing > 0)
            return false;
    }
    if (low > high)
        return false;
    *best =
        vec2d_add_scaled(foot, CLAMP(vec2d_dot(programme->wanted, tangent), low, high), tangent);
    return true;
}

// Seidel's incremental method, with every bound lowered by `slack`. If the best point so far breaks
// the next bound, the new best lies on that bound's edge. `answer` is set only on success.
static bool solve(const Programme *programme, double slack, Vec2d *answer) {
    Vec2d best = programme->wanted;
    for (int i = 0; i < programme->count; i++) {
        const Bound *bound = &programme->bounds[i];
        if (vec2d_dot(bound->normal, best) < bound->least - slack &&
            !solve_on_edge(programme, i, slack, &best))
            return false;
    }
    *answer = best;
    return true;
}

// The acceleration that meets its worst bound best. It is found by bisection on the slack, which is
// negative if all bounds can be met.
static Vec2d solve_with_least_slack(const Programme *programme) {
    Vec2d best = programme->wanted;
    double too_little = -2 * programme->discs[0].radius, enough = 0;
    for (const Bound *bound = programme->bounds; bound < programme->bounds + programme->count;
         bound++)
        enough = MAX(enough, bound->least - vec2d_dot(bound->normal, best));
    for (int i = 0; i < BISECTIONS; i++) {
        double slack = (too_little + enough) / 2;
        if (solve(programme, slack, &best))
            enough = slack;
        else
            too_little = slack;
    }
    return best;
}

// Gives the programme a bound for each agent and obstacle in range.
static void set_bounds(Programme *programme, const Filter *filter, const World *world, int agent,
                       bool is_emergency) {
    Vec2d velocity = vec2f_to_double(vectors_get(&world->velocity, agent));
    double range = safety_filter_range(filter->config);
    programme->count = 0;
    for (int i = 0; i < world->agents + world->obstacle_count; i++) {
        Encounter encounter = encounter_with(world, agent, i);
        if (i == agent || !is_within(&encounter, range))
            continue;
        Bound bound = is_emergency ? emergency_bound(filter, &encounter)
                                   : safety_bound(filter, &encounter, velocity);
        // There is no direction out of the very place of another agent, or out of an obstacle.
        if (vec2d_dot(bound.normal, bound.normal) > 0)
            programme->bounds[programme->count++] = bound;
    }
}

static Vec2f filter_agent(const Filter *filter, const World *world, int agent, Vec2f wanted) {
    const FlockingConfig *config = filter->config;
    Vec2d velocity = vec2f_to_double(vectors_get(&world->velocity, agent));
    // What the two limits leave of the controller's wish lies in both discs.
    Vec2d limited = vec2f_to_double(vec2f_limit(wanted, (float)config->max_acceleration));
    Vec2d reached = vec2d_add_scaled(velocity, filter->hold, limited);
    double speed = vec2d_length(reached);
    if (speed > config->max_speed)
        limited = vec2d_scale(vec2d_sub(vec2d_scale(reached, config->max_speed / speed), velocity),
                              1 / filter->hold);

    Programme programme;
    programme.wanted = limited;
    programme.discs[0].centre = (Vec2d){0, 0};
    programme.discs[0].radius = config->max_acceleration;
    programme.discs[1].centre = vec2d_scale(velocity, -1 / filter->hold);
    programme.discs[1].radius = config->max_speed / filter->hold;
    set_bounds(&programme, filter, world, agent, false);
    // Braking may be the only solution, and the slack keeps rounding from losing it.
    Vec2d answer;
    if (solve(&programme, 1e-9 * config->max_acceleration, &answer))
        return vec2d_to_float(answer);
    set_bounds(&programme, filter, world, agent, true);
    return vec2d_to_float(solve_with_least_slack(&programme));
}

void safety_filter_apply(const World *world, AgentVectors *acceleration) {
    Filter filter = filter_for(world->config);
    for (int i = 0; i < world->agents; i++)
        vectors_set(acceleration, i, filter_agent(&filter, world, i, vectors_get(acceleration, i)));
}

double safety_filter_barrier(const World *world) {
    Filter filter = filter_for(world->config);
    double least = INFINITY;
    for (int agent = 0; agent < world->agents; agent++) {
        for (int i = agent + 1; i < world->agents + world->obstacle_count; i++) {
            Encounter encounter = encounter_with(world, agent, i);
            Projection along = project(&encounter, shortest_way(&filter, &encounter));
            least = MIN(least, barrier(&filter, along));
        }
    }
    return least;
}

double safety_filter_seconds(int agents, int obstacles) {
    return agents * (300e-9 + 3e-9 * agents + 15e-9 * obstacles);
}
