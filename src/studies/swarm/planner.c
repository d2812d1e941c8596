#include "studies/swarm/planner.h"

typedef struct {
    Planner *planner;
    Walker *walker;
    const Field *map;
} Step;

static Field with_values(Field grid, Arena *arena) {
    grid.values = ARENA_ARRAY(arena, double, field_node_count(&grid));
    return grid;
}

Planner planner_create(const SwarmConfig *config, bool marches_map, Arena *arena) {
    int across = swarm_window_nodes(config);
    Field window = {.cell = config->cell_size, .rows = across, .columns = across};
    Planner planner = {.ground = ground_of(config)};
    planner.cost = with_values(window, arena);
    planner.speed = with_values(window, arena);
    planner.potential = with_values(window, arena);
    if (marches_map)
        planner.map_cost = with_values(swarm_map(config), arena);
    planner.marcher =
        marcher_create(MAX(across * across, field_node_count(&planner.map_cost)), arena);
    return planner;
}

// A goal smaller than a cell still has nodes from which to march.
static bool is_goal_node(const Ground *ground, Point node) {
    const SwarmConfig *config = ground->config;
    Point offset = point_sub(node, ground->goal);
    double radius = MAX(config->goal_radius, config->cell_size);
    return point_dot(offset, offset) <= radius * radius;
}

void planner_march_map(Planner *planner, double free_speed, Field *map) {
    const Ground *ground = &planner->ground;
    ground_survey(ground, &(Outlook){.free_speed = free_speed}, &planner->map_cost, NULL);
    for (int row = 0; row < map->rows; row++) {
        for (int column = 0; column < map->columns; column++) {
            Point node = field_node(map, row, column);
            map->values[row * map->columns + column] =
                is_goal_node(ground, node) ? ground_goal_estimate(ground, free_speed, node)
                                           : INFINITY;
        }
    }
    marcher_solve(&planner->marcher, &planner->map_cost, map);
}

// What the agent expects the rest of its way to cost.
static double goal_field(const Step *step, Point from) {
    double estimate = ground_goal_estimate(&step->planner->ground, step->walker->free_speed, from);
    // No way is cheaper than the estimate, which also keeps a slope beyond the map's edge.
    return step->map ? fmax(field_at(step->map, from), estimate) : estimate;
}

static bool passes_goal(const Ground *ground, Point from, Point to) {
    Point line = point_sub(to, from);
    double length_squared = point_dot(line, line);
    double share =
        length_squared > 0 ? point_dot(point_sub(ground->goal, from), line) / length_squared : 0;
    Point nearest = point_along(from, CLAMP(share, 0, 1), line);
    return point_distance(nearest, ground->goal) <= ground->config->goal_radius;
}

// Tells whether the walker has arrived.
static bool walk_to(const Step *step, Point to) {
    Walker *walker = step->walker;
    Point from = walker->position;
    walker->path_length += point_distance(from, to);
    walker->path_cost += field_integral(&step->planner->cost, from, to);
    walker->position = to;
    return passes_goal(&step->planner->ground, from, to);
}

// Φ of the way to the goal through a point one step ahead.
static double cost_through(const void *context, Point next) {
    const Step *step = context;
    return field_integral(&step->planner->cost, step->walker->position, next) +
           goal_field(step, next);
}

static bool step_by_swarm(const Step *step, Rng *rng) {
    const SwarmConfig *config = step->planner->ground.config;
    Point here = step->walker->position;
    double stride = config->time_step * field_at(&step->planner->speed, here);
    SearchRing ring = {here, MAX(stride - config->delta, 0), stride + config->delta};
    PsoSettings settings = {config->topology, (int)config->particles, (int)config->iterations,
                            config->inertia,  config->own_pull,       config->social_pull};
    return walk_to(step, pso_minimise(&settings, ring, cost_through, step, rng));
}

// Equation 3, with the goal field as the boundary at the edge of sight and at the goal.
static void march_window(const Step *step) {
    Planner *planner = step->planner;
    Field *potential = &planner->potential;
    double sight = swarm_sight(planner->ground.config, step->walker->free_speed);
    for (int row = 0; row < potential->rows; row++) {
        for (int column = 0; column < potential->columns; column++) {
            Point node = field_node(potential, row, column);
            Point offset = point_sub(node, step->walker->position);
            bool given =
                point_dot(offset, offset) >= sight * sight || is_goal_node(&planner->ground, node);
            potential->values[row * potential->columns + column] =
                given ? goal_field(step, node) : INFINITY;
        }
    }
    marcher_solve(&planner->marcher, &planner->cost, potential);
}

// Equation 4, in moves of at most half a cell.
static bool step_by_marching(const Step *step) {
    const Planner *planner = step->planner;
    const SwarmConfig *config = planner->ground.config;
    march_window(step);
    int moves = (int)ceil(2 * step->walker->free_speed * config->time_step / config->cell_size);
    for (int i = 0; i < moves; i++) {
        Point here = step->walker->position, uphill = field_gradient(&planner->potential, here);
        double length = field_at(&planner->speed, here) * config->time_step / moves;
        double steepness = point_length(uphill);
        if (steepness > 0 && walk_to(step, point_along(here, -length / steepness, uphill)))
            return true;
    }
    return false;
}

bool planner_step(Planner *planner, Walker *walker, const Outlook *outlook, const Field *map,
                  Rng *rng) {
    double half = planner->cost.cell * (planner->cost.rows - 1) / 2;
    Point origin = point_sub(walker->position, (Point){half, half});
    planner->cost.origin = planner->speed.origin = planner->potential.origin = origin;
    ground_survey(&planner->ground, outlook, &planner->cost, &planner->speed);
    Step step = {planner, walker, map};
    return planner->ground.config->method == SWARM_PSO ? step_by_swarm(&step, rng)
                                                       : step_by_marching(&step);
}
