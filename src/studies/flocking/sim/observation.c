// The same function makes a network's inputs in flight and the dataset's samples, so a network is
// trained on exactly what it will later see. Neighbours are listed by distance, which means that an
// agent's inputs jump when two of its neighbours change places.
#include "studies/flocking/sim/observation.h"

#include "base/maths.h"
#include "studies/flocking/sim/neighbours.h"

// Each agent seen, itself included, gives 4 values, and 2 more for its nearest point of an
// obstacle. The target adds 2 and the predator 4. Five neighbours make 24, 38 or 28 inputs.
int observation_size(const FlockingConfig *config) {
    int seen = 1 + (int)config->neighbours;
    if (config->task == TASK_OBSTACLES)
        return 6 * seen + 2;
    return 4 * seen + (config->task == TASK_PREDATOR ? 4 : 0);
}

double observation_seconds(const FlockingConfig *config, int agents, int obstacles) {
    return (double)config->neighbours * (4e-9 + 0.1e-9 * agents) + 3e-9 * obstacles;
}

static float *put(float *to, Vec2f value) {
    to[0] = value.x;
    to[1] = value.y;
    return to + 2;
}

static float *put_body(float *to, Body body, Body origin) {
    to = put(to, vec2f_sub(body.position, origin.position));
    return put(to, vec2f_sub(body.velocity, origin.velocity));
}

// An offset r to an obstacle is longest where it matters least, and jumps far when another obstacle
// becomes the nearest. The proximity fades instead: r/|r| · exp(−|r|/min_distance).
static Vec2f sense_obstacle(const World *world, Vec2f position) {
    Vec2f point = world_nearest_obstacle(world, position);
    if (world->config->obstacle_inputs == OBSTACLES_AS_POINTS)
        return point;
    Vec2f offset = vec2f_sub(point, position);
    // The cap keeps the result from becoming a subnormal float, which is slow.
    double distance = MIN(vec2f_length(offset) / world->config->min_distance, 30);
    return vec2f_scale(vec2f_unit(offset), (float)maths_exp(-distance));
}

// Writes one row in the order that observation.h gives. `nearest` [agents] holds what each agent
// senses of its nearest obstacle, and is NULL without obstacles.
static void observe_agent(const World *world, const Neighbours *neighbours, const Vec2f *nearest,
                          int agent, float *to) {
    const FlockingConfig *config = world->config;
    Body own = world_body(world, agent), origin = {{0, 0}, {0, 0}};
    to = put(to, config->inputs == INPUTS_LOCAL ? origin.position : own.position);
    to = put(to, own.velocity);
    if (config->inputs != INPUTS_ABSOLUTE)
        origin = own;
    for (int rank = 0; rank < config->neighbours; rank++)
        to = put_body(to, world_body(world, (int)neighbours->index[rank][agent]), origin);
    if (config->task == TASK_PREDATOR)
        put_body(to, world->predator, origin);
    if (!nearest)
        return;
    // A proximity is relative already.
    Vec2f base = config->obstacle_inputs == OBSTACLES_AS_POINTS ? origin.position : (Vec2f){0, 0};
    to = put(to, vec2f_sub(nearest[agent], base));
    for (int rank = 0; rank < config->neighbours; rank++)
        to = put(to, vec2f_sub(nearest[neighbours->index[rank][agent]], base));
    put(to, vec2f_sub(flocking_target(config), origin.position));
}

void observe(const World *world, float *rows, size_t stride) {
    Neighbours neighbours;
    Vec2f nearest[FLOCK_MAX_AGENTS];
    SIMD_SELECT(neighbour_kernels)->find(world, &neighbours);
    bool has_obstacles = world->obstacle_count > 0;
    for (int i = 0; has_obstacles && i < world->agents; i++)
        nearest[i] = sense_obstacle(world, vectors_get(&world->position, i));
    for (int i = 0; i < world->agents; i++)
        observe_agent(world, &neighbours, has_obstacles ? nearest : NULL, i, rows + i * stride);
}
