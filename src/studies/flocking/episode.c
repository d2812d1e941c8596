#include "studies/flocking/episode.h"

#include "base/clock.h"

typedef struct {
    bool agent, obstacle, predator;
} Collisions;

bool trial_is_held(const FlockingConfig *config, Trial trial) {
    if (trial == TRIAL_MORE_OBSTACLES)
        return config->task == TASK_OBSTACLES && config->extra_obstacles > 0;
    return trial != TRIAL_LARGER_FLOCK || config->extra_agents > 0;
}

bool episode_start(World *world, const FlockingConfig *config, uint64_t seed, Trial trial,
                   int episode, Error *error) {
    // The three trials share a stream, so that `agents: 35` flies the larger flock's episodes.
    const char *purpose = trial == TRIAL_TEACHING     ? "teaching"
                          : trial == TRIAL_VALIDATION ? "validation"
                                                      : "evaluation";
    Rng rng = rng_stream(seed, purpose, (uint64_t)episode);
    int64_t agents = config->agents + (trial == TRIAL_LARGER_FLOCK ? config->extra_agents : 0);
    int64_t obstacles =
        config->random_obstacles + (trial == TRIAL_MORE_OBSTACLES ? config->extra_obstacles : 0);
    return world_start(world, config, (int)agents, (int)obstacles, &rng, error);
}

static bool are_within(Vector a, Vector b, double distance) {
    Vector offset = vector_sub(a, b);
    return vector_dot(offset, offset) < distance * distance;
}

static void watch(const World *world, Collisions *seen, double *closest_approach) {
    const FlockingConfig *config = world->config;
    float least = 0, greatest = 0;
    SIMD_SELECT(neighbour_kernels)->extremes(world, &least, &greatest);
    *closest_approach = MIN(*closest_approach, least);
    seen->agent |= least < config->min_distance;
    for (int i = 0; i < world->agents; i++) {
        Vector position = vector_at(&world->position, i);
        if (config->task == TASK_OBSTACLES && !seen->obstacle)
            seen->obstacle =
                are_within(position, world_nearest_obstacle(world, position), config->min_distance);
        if (config->task == TASK_PREDATOR)
            seen->predator |=
                are_within(position, world->predator.position, config->predator_distance);
    }
}

static void measure_end(const World *world, double measures[MEASURE_COUNT]) {
    float least = 0, diameter = 0;
    SIMD_SELECT(neighbour_kernels)->extremes(world, &least, &diameter);
    measures[MEASURE_DIAMETER] = diameter;
    Vector mean_velocity = vectors_mean(&world->velocity, world->agents);
    double discrepancy = 0;
    for (int i = 0; i < world->agents; i++)
        discrepancy += vector_length(vector_sub(vector_at(&world->velocity, i), mean_velocity));
    measures[MEASURE_VELOCITY_CONVERGENCE] = discrepancy / world->agents;
    measures[MEASURE_TARGET_DISTANCE] = vector_length(
        vector_sub(vectors_mean(&world->position, world->agents), flocking_target(world->config)));
    if (world->config->task != TASK_OBSTACLES)
        measures[MEASURE_OBSTACLE_COLLISIONS] = measures[MEASURE_TARGET_DISTANCE] = NAN;
    if (world->config->task != TASK_PREDATOR)
        measures[MEASURE_PREDATOR_COLLISIONS] = NAN;
}

static void add_gusts(const World *world, Rng *rng, Vectors *acceleration) {
    for (int i = 0; i < world->agents; i++) {
        double gust[2];
        rng_normal_pair(rng, gust);
        acceleration->x[i] += (float)(world->config->teacher_noise * gust[0]);
        acceleration->y[i] += (float)(world->config->teacher_noise * gust[1]);
    }
}

void episode_fly(World *world, Controller *controller, const Recording *recording, Rng *gusts,
                 double measures[MEASURE_COUNT]) {
    int steps = flocking_control_steps(world->config);
    Vectors acceleration = {0};
    for (int i = 0; i < MEASURE_COUNT; i++)
        measures[i] = i == MEASURE_CLOSEST_APPROACH ? INFINITY : 0;
    controller_reset(controller);
    for (int step = 0; step < steps; step++) {
        controller_act(controller, world, &acceleration);
        if (recording)
            recording_write(recording, step, world, &acceleration);
        if (gusts)
            add_gusts(world, gusts, &acceleration);
        Collisions seen = {0};
        for (int i = 0; i < world->config->control_interval; i++) {
            world_step(world, &acceleration);
            watch(world, &seen, &measures[MEASURE_CLOSEST_APPROACH]);
        }
        measures[MEASURE_AGENT_COLLISIONS] += seen.agent;
        measures[MEASURE_OBSTACLE_COLLISIONS] += seen.obstacle;
        measures[MEASURE_PREDATOR_COLLISIONS] += seen.predator;
    }
    if (recording)
        recording_write(recording, steps, world, &(Vectors){0});
    measure_end(world, measures);
}

double episode_time_controller(World *world, Controller *controller, const Recording *recording) {
    int steps = recording->frames - 1;
    Vectors acceleration;
    controller_reset(controller);
    double start = clock_cpu();
    for (int step = 0; step < steps; step++) {
        recording_read(recording, step, world, NULL);
        controller_act(controller, world, &acceleration);
    }
    return (clock_cpu() - start) / steps;
}
