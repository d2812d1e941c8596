// The trap is an arc of discomfort round the origin, open towards −x, where the agents start. The
// goal starts on the +x axis. The trap is no wall: an agent may cross it, and pays for that. The
// trap, the patches and the other agents all have the same smooth profile, `bump`.
#include "studies/swarm/cost_field.h"

#include "base/maths.h"

// Of the free speed: the least that crowding and slow ground leave, so that the cost stays finite.
static const double min_speed_share = 0.1;

// Corner 0 of the goal's round is its start, and so is the one after the last of `goal_path`.
static Vec2d goal_corner(const SwarmConfig *config, int corner) {
    if (corner == 0 || corner > config->goal_path.count)
        return (Vec2d){config->distance / 2, 0};
    const double *row = config->goal_path.values + 2 * (corner - 1);
    return (Vec2d){row[0], row[1]};
}

Vec2d goal_position(const SwarmConfig *config, double time) {
    int legs = config->goal_path.count + 1;
    double lap = 0;
    for (int leg = 0; leg < legs; leg++)
        lap += vec2d_distance(goal_corner(config, leg), goal_corner(config, leg + 1));
    double walked = lap > 0 ? fmod(config->goal_speed * time, lap) : 0;
    for (int leg = 0; leg < legs; leg++) {
        Vec2d from = goal_corner(config, leg), line = vec2d_sub(goal_corner(config, leg + 1), from);
        double length = vec2d_length(line);
        if (walked < length)
            return vec2d_add_scaled(from, walked / length, line);
        walked -= length;
    }
    return goal_corner(config, 0);
}

Terrain terrain_of(const SwarmConfig *config) {
    double half_angle = config->trap_angle * MATHS_PI / 360;
    return (Terrain){.config = config,
                     .goal = goal_position(config, 0),
                     .tip = {maths_cos(half_angle), maths_sin(half_angle)}};
}

// (1 − d²/R²)² falls smoothly from 1 to 0 at the radius R. Its integral over the plane is πR²/3.
static double bump(double distance_squared, double radius) {
    if (distance_squared >= radius * radius)
        return 0;
    double rest = 1 - distance_squared / (radius * radius);
    return rest * rest;
}

static double bump_round(Vec2d centre, double radius, Vec2d at) {
    Vec2d offset = vec2d_sub(at, centre);
    return bump(vec2d_dot(offset, offset), radius);
}

// A bump of the distance to the trap's arc. Beyond the arc's ends that is the distance to the
// nearer one.
static double trap_height(const Terrain *terrain, Vec2d at) {
    double radius = terrain->config->trap_radius, reach = terrain->config->trap_thickness / 2;
    double from_centre = vec2d_length(at);
    // The point lies within the arc's angle if its cosine from +x is at least that of the tips.
    if (at.x >= from_centre * terrain->tip.x)
        return bump((from_centre - radius) * (from_centre - radius), reach);
    Vec2d end = vec2d_scale(terrain->tip, radius);
    return bump_round(end, reach, (Vec2d){at.x, fabs(at.y)});
}

// Equation 2 gives the cost of a metre as C = (α·f + β + γ·g) / f. The paper leaves the fields
// open, and ours are
//     g = trap + crowd_discomfort·Σ bump(other agents) + patches,
//     f = free speed·(1 − ρ/jam_density)·(the patches' speed factors),
// where the density ρ is the sum of the others' bumps, each scaled to an integral of 1.
LocalCost local_cost(const Terrain *terrain, const AgentContext *agent, Vec2d at) {
    const SwarmConfig *config = terrain->config;
    double space = config->personal_space, crowding = 0, share = 1;
    for (int i = 0; i < agent->other_count; i++)
        crowding += bump_round(agent->others[i], space, at);
    double discomfort =
        config->trap_discomfort * trap_height(terrain, at) + config->crowd_discomfort * crowding;
    for (int i = 0; i < config->patches.count; i++) {
        const double *patch = config->patches.values + i * PATCH_COLUMNS;
        double height =
            bump_round((Vec2d){patch[PATCH_X], patch[PATCH_Y]}, patch[PATCH_RADIUS], at);
        discomfort += patch[PATCH_DISCOMFORT] * height;
        share *= 1 - (1 - patch[PATCH_SPEED_FACTOR]) * height;
    }
    // A bump's integral is π·space²/3, so 3·crowding/(π·space²) is agents per square metre.
    if (crowding > 0)
        share *= 1 - 3 * crowding / (MATHS_PI * space * space * config->jam_density);
    double speed = agent->free_speed * MAX(share, min_speed_share);
    return (LocalCost){speed, discomfort,
                       config->alpha + (config->beta + config->gamma * discomfort) / speed};
}

void cost_field_fill_row(const Terrain *terrain, const AgentContext *agent, int row, Field *cost,
                         Field *speed) {
    for (int column = 0; column < cost->columns; column++) {
        LocalCost local = local_cost(terrain, agent, field_node(cost, row, column));
        cost->values[row * cost->columns + column] = local.cost;
        if (speed)
            speed->values[row * cost->columns + column] = local.speed;
    }
}

static Vec2d climb_of(const SwarmConfig *config, Vec2d gradient) {
    Vec2d climb = vec2d_scale(gradient, config->slope_effect);
    double length = vec2d_length(climb);
    return length > max_climb ? vec2d_scale(climb, max_climb / length) : climb;
}

// A hill of height H is H·bump, whose gradient at an offset d from its top is
//     −4·H·(1 − |d|²/R²)·d/R².
Vec2d terrain_climb(const Terrain *terrain, Vec2d at) {
    const SwarmConfig *config = terrain->config;
    Vec2d gradient = {config->slope_x, config->slope_y};
    for (int i = 0; i < config->hills.count; i++) {
        const double *hill = config->hills.values + i * HILL_COLUMNS;
        Vec2d offset = vec2d_sub(at, (Vec2d){hill[HILL_X], hill[HILL_Y]});
        double square = hill[HILL_RADIUS] * hill[HILL_RADIUS];
        double rest = 1 - vec2d_dot(offset, offset) / square;
        if (rest > 0)
            gradient = vec2d_add_scaled(gradient, -4 * hill[HILL_HEIGHT] * rest / square, offset);
    }
    return climb_of(config, gradient);
}

void slopes_fill_row(const Terrain *terrain, int row, Slopes *slopes) {
    for (int column = 0; column < slopes->x.columns; column++) {
        Vec2d climb = terrain_climb(terrain, field_node(&slopes->x, row, column));
        slopes->x.values[row * slopes->x.columns + column] = climb.x;
        slopes->y.values[row * slopes->x.columns + column] = climb.y;
    }
}

// On empty ground g = 0, so C = α + β/f.
static double straight_cost(const Terrain *terrain, double speed, Vec2d from) {
    const SwarmConfig *config = terrain->config;
    return (config->alpha + config->beta / speed) * vec2d_distance(from, terrain->goal);
}

double terrain_goal_estimate(const Terrain *terrain, double free_speed, Vec2d from) {
    const SwarmConfig *config = terrain->config;
    if (!swarm_has_slopes(config))
        return straight_cost(terrain, free_speed, from);
    Vec2d climb = climb_of(config, (Vec2d){config->slope_x, config->slope_y});
    double factor = slope_speed_factor(climb, vec2d_sub(terrain->goal, from));
    return straight_cost(terrain, free_speed * factor, from);
}

// The way down from a hill is cheaper than the estimate.
double terrain_goal_bound(const Terrain *terrain, double free_speed, Vec2d from) {
    if (terrain->config->hills.count == 0)
        return terrain_goal_estimate(terrain, free_speed, from);
    return straight_cost(terrain, free_speed * swarm_downhill_factor(terrain->config), from);
}

// Draws where the straight way crosses the trap's mouth, and follows that line back from the goal.
Vec2d terrain_random_start(const Terrain *terrain, Rng *rng) {
    const SwarmConfig *config = terrain->config;
    double mouth = swarm_mouth(config);
    double behind_goal = config->distance + rng_between(rng, 0, config->start_depth);
    double at_trap = rng_between(rng, -mouth, mouth);
    double goal_x = config->distance / 2;
    return (Vec2d){goal_x - behind_goal, at_trap * behind_goal / goal_x};
}
