// An agent knows the true cost only on a small grid centred on itself. For the rest of the way it
// relies on its *goal field*, an estimate of the cost from any point to the goal. The methods
// differ in these two parts:
//     pso             best straight step in a ring    straight line over empty ground
//     eikonal_local   best curved way within sight    straight line over empty ground
//     eikonal_global  best curved way within sight    least cost over the whole map
// The straight line ignores the trap, so the first two methods meet a local minimum there: every
// step within reach looks dearer than staying in the trap.
#include "studies/swarm/planner.h"

typedef struct {
    Planner *planner;
    Walker *walker;
    const Field *map;
} Step;

// The model of the cost, in seconds on one core with AVX2: of the fields at one node, of marching
// over one node of the local fields or of the map, and of moving the whole swarm once.
static double node_seconds(const SwarmConfig *config, double others) {
    return 9e-9 + 1.5e-9 * (others + config->patches.count + config->hills.count);
}

// Slopes make a path's cost, and marching over a node, this many times dearer to work out.
static double slope_factor(const SwarmConfig *config) {
    return swarm_has_slopes(config) ? 6 : 1;
}

static double window_march_seconds(const SwarmConfig *config) {
    return 48e-9 * slope_factor(config);
}

static double map_march_seconds(const SwarmConfig *config) {
    return 78e-9 * slope_factor(config);
}

static double iteration_seconds(const SwarmConfig *config) {
    return (double)config->particles *
           (55e-9 + 2.5e-9 * swarm_window_nodes(config) * slope_factor(config));
}

double planner_map_seconds(const SwarmConfig *config) {
    Field map = swarm_map(config);
    return field_node_count(&map) * (node_seconds(config, 0) + map_march_seconds(config));
}

double planner_step_seconds(const SwarmConfig *config, double others) {
    double across = swarm_window_nodes(config), nodes = across * across;
    double filling = nodes * node_seconds(config, others);
    if (config->method == SWARM_PSO)
        return filling + (double)(config->iterations + 1) * iteration_seconds(config);
    return filling + nodes * window_march_seconds(config);
}

static Field with_values(Field grid, Arena *arena) {
    grid.values = ARENA_ARRAY(arena, double, field_node_count(&grid));
    return grid;
}

static Slopes *slopes_create(const SwarmConfig *config, Field grid, Arena *arena) {
    Slopes *slopes = swarm_has_slopes(config) ? ARENA_NEW(arena, Slopes) : NULL;
    if (slopes)
        *slopes = (Slopes){with_values(grid, arena), with_values(grid, arena), config->alpha};
    return slopes;
}

// The map and the local fields are never marched at once, so they share one heap.
Planner planner_create(const SwarmConfig *config, bool marches_map, Arena *arena) {
    int across = swarm_window_nodes(config);
    Field window = {.cell = config->cell_size, .rows = across, .columns = across};
    Planner planner = {.terrain = terrain_of(config)};
    planner.cost = with_values(window, arena);
    planner.speed = with_values(window, arena);
    planner.potential = with_values(window, arena);
    planner.slopes = slopes_create(config, window, arena);
    if (marches_map) {
        planner.map_cost = with_values(swarm_map(config), arena);
        planner.map_slopes = slopes_create(config, swarm_map(config), arena);
    }
    planner.marching =
        fast_marching_create(MAX(across * across, field_node_count(&planner.map_cost)), arena);
    return planner;
}

// A goal smaller than a cell still has nodes from which to march.
static bool is_goal_node(const Terrain *terrain, Vec2d node) {
    const SwarmConfig *config = terrain->config;
    Vec2d offset = vec2d_sub(node, terrain->goal);
    double radius = MAX(config->goal_radius, config->cell_size);
    return vec2d_dot(offset, offset) <= radius * radius;
}

// Returns whether the fields are full, with some of the budget left.
static bool fill_fields(Planner *planner, const AgentContext *context, Field *cost, Field *speed,
                        Slopes *slopes, double *budget) {
    double row_seconds =
        cost->columns * node_seconds(planner->terrain.config, context->other_count);
    for (; planner->rows_filled<cost->rows && * budget> 0; planner->rows_filled++) {
        cost_field_fill_row(&planner->terrain, context, planner->rows_filled, cost, speed);
        if (slopes)
            slopes_fill_row(&planner->terrain, planner->rows_filled, slopes);
        *budget -= row_seconds;
    }
    return *budget > 0;
}

// Returns whether the solution is complete.
static bool march(Planner *planner, const Field *cost, Field *potential, double seconds_per_node,
                  double *budget) {
    int nodes = (int)CLAMP(ceil(*budget / seconds_per_node), 0, field_node_count(cost));
    *budget -= seconds_per_node * fast_marching_advance(&planner->marching, cost, potential, nodes);
    return planner->marching.front_size == 0;
}

static void end_work(Planner *planner) {
    planner->rows_filled = 0;
    planner->solving = false;
}

// The map has no other agents on it, so it holds for as long as the goal stays where it is.
bool planner_march_map(Planner *planner, double free_speed, Field *map, double *budget) {
    const Terrain *terrain = &planner->terrain;
    if (!fill_fields(planner, &(AgentContext){.free_speed = free_speed}, &planner->map_cost, NULL,
                     planner->map_slopes, budget))
        return false;
    // The goal's nodes are the boundary from which the front sets out.
    if (!planner->solving) {
        for (int row = 0; row < map->rows; row++) {
            for (int column = 0; column < map->columns; column++) {
                Vec2d node = field_node(map, row, column);
                double *value = &map->values[row * map->columns + column];
                *value = INFINITY;
                if (is_goal_node(terrain, node))
                    *value = terrain_goal_estimate(terrain, free_speed, node);
            }
        }
        fast_marching_start(&planner->marching, &planner->map_cost, planner->map_slopes, map);
        planner->solving = true;
    }
    if (!march(planner, &planner->map_cost, map, map_march_seconds(terrain->config), budget))
        return false;
    end_work(planner);
    return true;
}

// What the agent expects the rest of its way to cost.
static double goal_field(const Step *step, Vec2d from) {
    const Terrain *terrain = &step->planner->terrain;
    double speed = step->walker->free_speed;
    if (!step->map)
        return terrain_goal_estimate(terrain, speed, from);
    // The bound keeps a gradient beyond the map's edge.
    return fmax(field_at(step->map, from), terrain_goal_bound(terrain, speed, from));
}

// Whether the straight step comes within goal_radius, so that no step jumps over the goal.
static bool passes_goal(const Terrain *terrain, Vec2d from, Vec2d to) {
    Vec2d line = vec2d_sub(to, from);
    double length_squared = vec2d_dot(line, line);
    double share =
        length_squared > 0 ? vec2d_dot(vec2d_sub(terrain->goal, from), line) / length_squared : 0;
    Vec2d nearest = vec2d_add_scaled(from, CLAMP(share, 0, 1), line);
    return vec2d_distance(nearest, terrain->goal) <= terrain->config->goal_radius;
}

// ∫ C ds along a straight line within the local fields.
static double line_cost(const Planner *planner, Vec2d from, Vec2d to) {
    if (planner->slopes)
        return slope_path_cost(&planner->cost, planner->slopes, from, to);
    return field_integral(&planner->cost, from, to);
}

// Where the walker gets to in the time that the way to `level_end` would take on level ground.
static Vec2d reach_on_slope(const Step *step, Vec2d level_end) {
    const Planner *planner = step->planner;
    if (!planner->slopes)
        return level_end;
    Vec2d here = step->walker->position, line = vec2d_sub(level_end, here);
    Vec2d climb = directed_cost_at(&planner->cost, planner->slopes, here).climb;
    return vec2d_add_scaled(here, slope_speed_factor(climb, line), line);
}

// Makes a straight move, adds its length and its cost Φ to the walker's totals, and tells whether
// the walker has arrived.
static bool walk_to(const Step *step, Vec2d to) {
    Walker *walker = step->walker;
    Vec2d from = walker->position;
    walker->path_length += vec2d_distance(from, to);
    walker->path_cost += line_cost(step->planner, from, to);
    walker->position = to;
    return passes_goal(&step->planner->terrain, from, to);
}

// The swarm's objective is Φ (Equation 2) of the way to the goal through a point one step ahead:
//     Φ(next) = ∫ C ds from here to next + the goal field at next
// The particles fly in the ring of level ground, which a slope stretches in each direction.
static double cost_through(const void *context, Vec2d particle) {
    const Step *step = context;
    Vec2d next = reach_on_slope(step, particle);
    return line_cost(step->planner, step->walker->position, next) + goal_field(step, next);
}

// Searches the ring of Equation 7, between the radii Δt·f − δ and Δt·f + δ. Returns whether the
// search is complete.
static bool search_ring(const Step *step, const Rng *rng, double *budget) {
    Planner *planner = step->planner;
    const SwarmConfig *config = planner->terrain.config;
    double cost = iteration_seconds(config);
    if (!planner->solving) {
        Vec2d here = step->walker->position;
        double stride = config->time_step * field_at(&planner->speed, here);
        SearchRing ring = {here, MAX(stride - config->delta, 0), stride + config->delta};
        PsoSettings settings = {config->topology, (int)config->particles, config->inertia,
                                config->own_pull, config->social_pull};
        planner->pso_rng = *rng;
        pso_start(&planner->pso, &settings, ring, cost_through, step, &planner->pso_rng);
        planner->solving = true;
        *budget -= cost;
    }
    while (planner->pso.iteration<config->iterations && * budget> 0) {
        pso_iterate(&planner->pso, cost_through, step, &planner->pso_rng);
        *budget -= cost;
    }
    return planner->pso.iteration == config->iterations;
}

// Sets up Equation 3, |∇φ| = C, with the goal field as the boundary at the edge of sight and at the
// goal.
static void start_window(const Step *step) {
    Planner *planner = step->planner;
    Field *potential = &planner->potential;
    double sight = swarm_sight(planner->terrain.config, step->walker->free_speed);
    for (int row = 0; row < potential->rows; row++) {
        for (int column = 0; column < potential->columns; column++) {
            Vec2d node = field_node(potential, row, column);
            Vec2d offset = vec2d_sub(node, step->walker->position);
            bool given =
                vec2d_dot(offset, offset) >= sight * sight || is_goal_node(&planner->terrain, node);
            potential->values[row * potential->columns + column] =
                given ? goal_field(step, node) : INFINITY;
        }
    }
    fast_marching_start(&planner->marching, &planner->cost, planner->slopes, potential);
    planner->solving = true;
}

// On a slope the cheapest way down the potential is not the steepest. All steps within 45° of it
// that lose the same potential end on one line, and the cheapest of them gives the heading. The
// heading is returned reversed, to stand for the gradient.
static Vec2d turn_for_slope(const Planner *planner, Vec2d here, Vec2d gradient) {
    DirectedCost cost = directed_cost_at(&planner->cost, planner->slopes, here);
    Vec2d down = vec2d_scale(gradient, -1), best = down;
    double least = slope_step_cost(&cost, down);
    for (int side = -1; side <= 1; side += 2) {
        Vec2d aside = vec2d_add_scaled(down, side, vec2d_left(down)), step;
        double value = slope_best_step(&cost, (Foothold){down, 0}, (Foothold){aside, 0}, &step);
        if (value < least) {
            least = value;
            best = step;
        }
    }
    return vec2d_scale(best, -1);
}

// Equation 4, dx/dt = −f·∇φ/|∇φ|, in moves of at most half a cell on level ground. Returns whether
// the walker has arrived.
static bool descend_potential(const Step *step) {
    const Planner *planner = step->planner;
    const SwarmConfig *config = planner->terrain.config;
    int moves = (int)ceil(2 * step->walker->free_speed * config->time_step / config->cell_size);
    for (int i = 0; i < moves; i++) {
        Vec2d here = step->walker->position, uphill = field_gradient(&planner->potential, here);
        if (planner->slopes)
            uphill = turn_for_slope(planner, here, uphill);
        double length = field_at(&planner->speed, here) * config->time_step / moves;
        double steepness = vec2d_length(uphill);
        if (steepness > 0 &&
            walk_to(step,
                    reach_on_slope(step, vec2d_add_scaled(here, -length / steepness, uphill))))
            return true;
    }
    return false;
}

// A call that resumes passes through the stages that are complete at no cost. Nothing of the walker
// or of the caller's stream changes until the last stage is over.
bool planner_step(Planner *planner, Walker *walker, const AgentContext *context, const Field *map,
                  Rng *rng, bool *arrived, double *budget) {
    // The local grids move with the agent, which stands on their middle node.
    double half = planner->cost.cell * (planner->cost.rows - 1) / 2;
    Vec2d origin = vec2d_sub(walker->position, (Vec2d){half, half});
    planner->cost.origin = planner->speed.origin = planner->potential.origin = origin;
    if (planner->slopes)
        planner->slopes->x.origin = planner->slopes->y.origin = origin;
    if (!fill_fields(planner, context, &planner->cost, &planner->speed, planner->slopes, budget))
        return false;
    Step step = {planner, walker, map};
    if (planner->terrain.config->method == SWARM_PSO) {
        if (!search_ring(&step, rng, budget))
            return false;
        *rng = planner->pso_rng;
        *arrived = walk_to(&step, reach_on_slope(&step, pso_best(&planner->pso)));
    } else {
        if (!planner->solving)
            start_window(&step);
        if (!march(planner, &planner->cost, &planner->potential,
                   window_march_seconds(planner->terrain.config), budget))
            return false;
        *arrived = descend_potential(&step);
    }
    end_work(planner);
    return true;
}
