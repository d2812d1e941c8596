#include "studies/flocking/reynolds.h"

#include "studies/flocking/neighbours.h"

static Vector flocking_rules(const World *world, const Neighbours *neighbours, int agent) {
    const FlockingConfig *config = world->config;
    Vector position = vector_at(&world->position, agent), sum = {0, 0};
    Vector velocity = vector_at(&world->velocity, agent);
    for (int rank = 0; rank < config->neighbours; rank++) {
        int other = (int)neighbours->index[rank][agent];
        Vector offset = vector_sub(vector_at(&world->position, other), position);
        float square = MAX(vector_dot(offset, offset), 1e-6f);
        sum = vector_add_scaled(sum, (float)config->cohesion_gain, offset);
        sum = vector_add_scaled(sum, -(float)config->separation_gain / square, offset);
        sum = vector_add_scaled(sum, (float)config->alignment_gain,
                                vector_sub(vector_at(&world->velocity, other), velocity));
    }
    return vector_scale(sum, 1 / (float)config->neighbours);
}

// Grows from nothing at twice the distance to keep, to avoidance_gain at that distance.
static Vector avoid(const FlockingConfig *config, Vector position, Vector danger, double distance) {
    Vector away = vector_sub(position, danger);
    double urgency = MAX(0, 2 - vector_length(away) / distance);
    return vector_scale(vector_unit(away), (float)(config->avoidance_gain * urgency));
}

static Vector task_rules(const World *world, int agent) {
    const FlockingConfig *config = world->config;
    Vector position = vector_at(&world->position, agent);
    if (config->task == TASK_PREDATOR)
        return avoid(config, position, world->predator.position, config->predator_distance);
    if (config->task != TASK_OBSTACLES)
        return (Vector){0, 0};
    Vector wanted =
        vector_limit(vector_sub(flocking_target(config), position), (float)config->max_speed);
    return vector_add_scaled(
        avoid(config, position, world_nearest_obstacle(world, position), config->min_distance),
        (float)config->seeking_gain, vector_sub(wanted, vector_at(&world->velocity, agent)));
}

void reynolds_control(const World *world, Vectors *acceleration) {
    Neighbours neighbours;
    SIMD_SELECT(neighbour_kernels)->find(world, &neighbours);
    for (int i = 0; i < world->agents; i++)
        vector_put(
            acceleration, i,
            vector_add_scaled(flocking_rules(world, &neighbours, i), 1, task_rules(world, i)));
}
