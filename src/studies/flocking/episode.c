// An episode's start, its control steps, its measures and its recorded trajectory. A trajectory
// keeps states and not observations, which are several times as large and can be made from them.
//
// The start depends only on the seed, the trial and the episode's number, and never on the
// controller. Controllers are therefore compared on the same starts.
#include "studies/flocking/episode.h"

#include <string.h>

#include "base/clock.h"
#include "studies/flocking/control/safety_filter.h"

enum { PREDATOR_VALUES = sizeof(Body) / sizeof(float), AGENT_VALUES = 6 };

// A frame is the predator's body, then the arrays x, y, v_x, v_y, a_x and a_y of the agents.
static size_t frame_size(int agents) {
    return PREDATOR_VALUES + (size_t)agents * AGENT_VALUES;
}

size_t trajectory_size(const FlockingConfig *config, int agents) {
    return (size_t)(flocking_control_steps(config) + 1) * frame_size(agents);
}

Trajectory trajectory_in(float *values, const FlockingConfig *config, int agents) {
    return (Trajectory){values, agents, flocking_control_steps(config) + 1};
}

static float *write_vectors(float *to, const AgentVectors *vectors, int count) {
    memcpy(to, vectors->x, (size_t)count * sizeof *to);
    memcpy(to + count, vectors->y, (size_t)count * sizeof *to);
    return to + 2 * count;
}

static const float *read_vectors(const float *from, AgentVectors *vectors, int count) {
    memcpy(vectors->x, from, (size_t)count * sizeof *from);
    memcpy(vectors->y, from + count, (size_t)count * sizeof *from);
    return from + 2 * count;
}

void trajectory_write(const Trajectory *trajectory, int frame, const World *world,
                      const AgentVectors *acceleration) {
    float *to = trajectory->values + (size_t)frame * frame_size(trajectory->agents);
    memcpy(to, &world->predator, sizeof world->predator);
    to = write_vectors(to + PREDATOR_VALUES, &world->position, trajectory->agents);
    to = write_vectors(to, &world->velocity, trajectory->agents);
    write_vectors(to, acceleration, trajectory->agents);
}

void trajectory_read(const Trajectory *trajectory, int frame, World *world,
                     AgentVectors *acceleration) {
    const float *from = trajectory->values + (size_t)frame * frame_size(trajectory->agents);
    memcpy(&world->predator, from, sizeof world->predator);
    from = read_vectors(from + PREDATOR_VALUES, &world->position, trajectory->agents);
    from = read_vectors(from, &world->velocity, trajectory->agents);
    if (acceleration)
        read_vectors(from, acceleration, trajectory->agents);
}

typedef struct {
    bool agent, obstacle, predator;
} Collisions;

bool trial_is_held(const FlockingConfig *config, Trial trial) {
    if (trial == TRIAL_MORE_OBSTACLES)
        return config->task == TASK_OBSTACLES && config->extra_obstacles > 0;
    if (trial == TRIAL_LARGER_FLOCK)
        return config->extra_agents > 0;
    return true;
}

int trial_agents(const FlockingConfig *config, Trial trial) {
    return (int)(config->agents + (trial == TRIAL_LARGER_FLOCK ? config->extra_agents : 0));
}

static int random_obstacles(const FlockingConfig *config, Trial trial) {
    int64_t extra = trial == TRIAL_MORE_OBSTACLES ? config->extra_obstacles : 0;
    return (int)(config->random_obstacles + extra);
}

static int trial_obstacles(const FlockingConfig *config, Trial trial) {
    if (config->task != TASK_OBSTACLES)
        return 0;
    return flocking_fixed_obstacles(config) + random_obstacles(config, trial);
}

bool trial_start_world(World *world, const FlockingConfig *config, uint64_t seed, Trial trial,
                       int episode, Error *error) {
    // The three trials share a stream, so that `agents: 35` flies the larger flock's episodes.
    const char *purpose = "evaluation";
    if (trial == TRIAL_TEACHING)
        purpose = "teaching";
    else if (trial == TRIAL_VALIDATION)
        purpose = "validation";
    Rng rng = rng_stream(seed, purpose, (uint64_t)episode);
    return world_start(world, config, trial_agents(config, trial), random_obstacles(config, trial),
                       &rng, error);
}

static bool are_within(Vec2f a, Vec2f b, double distance) {
    Vec2f offset = vec2f_sub(a, b);
    return vec2f_dot(offset, offset) < distance * distance;
}

// Notes the kinds of collision that there are at this time step.
static void find_collisions(const World *world, Collisions *seen, double *closest_approach) {
    const FlockingConfig *config = world->config;
    float least = 0, greatest = 0;
    SIMD_SELECT(neighbour_kernels)->extremes(world, &least, &greatest);
    *closest_approach = MIN(*closest_approach, least);
    seen->agent |= least < config->min_distance;
    for (int i = 0; i < world->agents; i++) {
        Vec2f position = vectors_get(&world->position, i);
        if (config->task == TASK_OBSTACLES && !seen->obstacle)
            seen->obstacle =
                are_within(position, world_nearest_obstacle(world, position), config->min_distance);
        if (config->task == TASK_PREDATOR)
            seen->predator |=
                are_within(position, world->predator.position, config->predator_distance);
    }
}

double flock_diameter(const World *world) {
    float least = 0, diameter = 0;
    SIMD_SELECT(neighbour_kernels)->extremes(world, &least, &diameter);
    return diameter;
}

double flock_velocity_convergence(const World *world) {
    Vec2f mean_velocity = vectors_mean(&world->velocity, world->agents);
    double discrepancy = 0;
    for (int i = 0; i < world->agents; i++)
        discrepancy += vec2f_length(vec2f_sub(vectors_get(&world->velocity, i), mean_velocity));
    return discrepancy / world->agents;
}

static void measure_end(const World *world, double measures[MEASURE_COUNT]) {
    measures[MEASURE_DIAMETER] = flock_diameter(world);
    measures[MEASURE_VELOCITY_CONVERGENCE] = flock_velocity_convergence(world);
    measures[MEASURE_TARGET_DISTANCE] = vec2f_length(
        vec2f_sub(vectors_mean(&world->position, world->agents), flocking_target(world->config)));
    if (world->config->task != TASK_OBSTACLES)
        measures[MEASURE_OBSTACLE_COLLISIONS] = measures[MEASURE_TARGET_DISTANCE] = NAN;
    if (world->config->task != TASK_PREDATOR)
        measures[MEASURE_PREDATOR_COLLISIONS] = NAN;
}

// Gusts push the flock off the teacher's course, so that its data show how to recover.
static void add_gusts(const World *world, Rng *rng, AgentVectors *acceleration) {
    for (int i = 0; i < world->agents; i++) {
        double gust[2];
        rng_normal_pair(rng, gust);
        acceleration->x[i] += (float)(world->config->teacher_noise * gust[0]);
        acceleration->y[i] += (float)(world->config->teacher_noise * gust[1]);
    }
}

// The first frame is written at once, so a trajectory always has a state to start from.
void episode_reset(Episode *episode) {
    episode->step = 0;
    episode->measures = (Measures){.value[MEASURE_CLOSEST_APPROACH] = INFINITY};
    controller_reset(&episode->controller);
    if (episode->trajectory.values)
        trajectory_write(&episode->trajectory, 0, &episode->world, &(AgentVectors){0});
}

// The modelled cost of the motion in one control step, and of looking for collisions.
static double motion_seconds(const FlockingConfig *config, int agents, int obstacles) {
    return (double)config->control_interval * agents * (7e-9 + 0.1e-9 * agents + 3e-9 * obstacles);
}

double episode_seconds(const FlockingConfig *config, ControllerKind kind, Trial trial) {
    int agents = trial_agents(config, trial), obstacles = trial_obstacles(config, trial);
    double step = controller_seconds(kind, config, agents, obstacles) +
                  motion_seconds(config, agents, obstacles);
    if (config->safety_filter && trial < TRIAL_COUNT)
        step += safety_filter_seconds(agents, obstacles);
    return flocking_control_steps(config) * step;
}

// A control step is one decision, which is then held for control_interval time steps.
bool episode_advance(Episode *episode, double budget) {
    World *world = &episode->world;
    double *measures = episode->measures.value;
    int steps = flocking_control_steps(world->config);
    AgentVectors acceleration = {0};
    for (; episode->step < steps; episode->step++) {
        if (budget <= 0 || !controller_act(&episode->controller, world, &acceleration, &budget))
            return false;
        // The label is the acceleration that the controller chose, before any gust.
        if (episode->trajectory.values)
            trajectory_write(&episode->trajectory, episode->step, world, &acceleration);
        if (episode->has_gusts)
            add_gusts(world, &episode->gusts, &acceleration);
        // Collisions are looked for at every time step, but count once in a control step.
        Collisions seen = {0};
        for (int i = 0; i < world->config->control_interval; i++) {
            world_step(world, &acceleration);
            find_collisions(world, &seen, &measures[MEASURE_CLOSEST_APPROACH]);
        }
        measures[MEASURE_AGENT_COLLISIONS] += seen.agent;
        measures[MEASURE_OBSTACLE_COLLISIONS] += seen.obstacle;
        measures[MEASURE_PREDATOR_COLLISIONS] += seen.predator;
        budget -= motion_seconds(world->config, world->agents, world->obstacle_count);
    }
    if (episode->trajectory.values)
        trajectory_write(&episode->trajectory, steps, world, &(AgentVectors){0});
    measure_end(world, measures);
    return true;
}

void episode_serialize(Episode *episode, Serializer *serializer) {
    World *world = &episode->world;
    SERIALIZE_VALUE(serializer, "step", episode->step);
    if (!serializer_require(
            serializer,
            episode->step >= 0 && episode->step <= flocking_control_steps(world->config), "step"))
        return;
    // The obstacles are not saved, because starting the episode has drawn them again.
    SERIALIZE_VALUE(serializer, "position", world->position);
    SERIALIZE_VALUE(serializer, "velocity", world->velocity);
    SERIALIZE_VALUE(serializer, "predator", world->predator);
    SERIALIZE_VALUE(serializer, "gusts", episode->gusts);
    SERIALIZE_VALUE(serializer, "measures", episode->measures);
    controller_serialize(&episode->controller, world, serializer);
    if (episode->trajectory.values)
        SERIALIZE_ARRAY(serializer, "frames", episode->trajectory.values,
                        (size_t)(episode->step + 1) * frame_size(world->agents));
}

double episode_time_controller(Episode *episode, Controller *controller, double budget) {
    World *world = &episode->world;
    AgentVectors acceleration;
    controller_reset(controller);
    // Reading recorded states leaves the motion and the measures out of the time. A decision that
    // the budget cuts short counts by its share of the gradient steps.
    double start = clock_cpu(), steps = 0;
    for (int frame = 0; frame < MAX(episode->step, 1) && budget > 0; frame++) {
        trajectory_read(&episode->trajectory, frame, world, NULL);
        if (controller_act(controller, world, &acceleration, &budget))
            steps++;
        else
            steps += controller->mpc->iteration / (double)world->config->mpc_iterations;
    }
    return (clock_cpu() - start) / steps;
}
