// Every picture is one episode with the trails of its agents. The scene's bounds grow to take in
// everything that is drawn, since the plane has no edges.
#include "studies/flocking/render.h"

#include "studies/flocking/episode.h"

enum { ROLE_AGENT, ROLE_OBSTACLE, ROLE_TARGET, ROLE_PREDATOR };

static const SceneRole roles[] = {
    [ROLE_AGENT] = {"agent", STYLE_AGENT, 0},
    [ROLE_OBSTACLE] = {"obstacle", STYLE_WALL, 0},
    [ROLE_TARGET] = {"target", STYLE_GOAL, 0},
    [ROLE_PREDATOR] = {"predator", STYLE_SPECIAL, 0},
};

// Widens the scene's bounds to take in a disc.
static void include_disc(Scene *scene, Vec2f centre, float radius) {
    scene->left = MIN(scene->left, centre.x - radius);
    scene->right = MAX(scene->right, centre.x + radius);
    scene->bottom = MIN(scene->bottom, centre.y - radius);
    scene->top = MAX(scene->top, centre.y + radius);
}

// Draws the obstacles and the target, which do not move.
static void draw_surroundings(const World *world, Scene *scene) {
    float margin = (float)world->config->min_distance;
    for (int i = 0; i < world->obstacle_count; i++) {
        const Obstacle *obstacle = &world->obstacles[i];
        Vec2f low = vec2f_sub(obstacle->centre, obstacle->half_size);
        Vec2f high = vec2f_add(obstacle->centre, obstacle->half_size);
        scene_add_shape(scene, SHAPE_RECTANGLE, ROLE_OBSTACLE, low.x, low.y, high.x, high.y);
        include_disc(scene, low, margin);
        include_disc(scene, high, margin);
    }
    if (world->config->task == TASK_OBSTACLES) {
        Vec2f target = flocking_target(world->config);
        scene_add_shape(scene, SHAPE_DISC, ROLE_TARGET, target.x, target.y, margin, 0);
        include_disc(scene, target, 2 * margin);
    }
}

static SceneAgent draw_body(Scene *scene, Body body, double radius, int role) {
    include_disc(scene, body.position, 3 * (float)radius);
    return (SceneAgent){body.position.x, body.position.y, body.velocity.x,
                        body.velocity.y, (float)radius,   role};
}

// Radii are such that discs touch at the distance of a collision.
static void draw_frame(const World *world, Scene *scene) {
    const FlockingConfig *config = world->config;
    SceneAgent *drawn = scene_add_frame(scene);
    if (!drawn)
        return;
    double radius = config->min_distance / 2;
    for (int i = 0; i < world->agents; i++)
        drawn[i] = draw_body(scene, world_body(world, i), radius, ROLE_AGENT);
    if (config->task == TASK_PREDATOR)
        drawn[world->agents] = draw_body(
            scene, world->predator, MAX(radius, config->predator_distance - radius), ROLE_PREDATOR);
}

static void draw_trajectory(World *world, const Trajectory *trajectory, Scene *scene) {
    const FlockingConfig *config = world->config;
    scene->roles = roles;
    scene->role_count = COUNT_OF(roles);
    scene->agent_count = world->agents + (config->task == TASK_PREDATOR);
    scene->frame_time = config->time_step * (double)config->control_interval;
    scene->time_unit = "time units";
    scene->trails = true;
    draw_surroundings(world, scene);
    for (int frame = 0; frame < trajectory->frames; frame++) {
        trajectory_read(trajectory, frame, world, NULL);
        draw_frame(world, scene);
    }
}

// A run stores no paths, so the episode is flown again from its seed and the policy.
static bool fly_and_draw(const RunSetup *setup, Trial trial, int episode, Scene *scene,
                         Arena *arena, Error *error) {
    const FlockingConfig *config = setup->config;
    Episode flight = {0};
    FlockingNetwork *network = NULL;
    if (!trial_start_world(&flight.world, config, setup->seed, trial, episode, error))
        return false;
    if (flocking_learns(config)) {
        network = flocking_network_load(config, setup->policy, arena, error);
        if (!network)
            return false;
    }
    flight.controller = controller_create(config, network, arena);
    float *values = ARENA_ARRAY(arena, float, trajectory_size(config, flight.world.agents));
    if (!arena_check(arena, error))
        return false;
    flight.trajectory = trajectory_in(values, config, flight.world.agents);
    episode_reset(&flight);
    episode_advance(&flight, INFINITY);
    draw_trajectory(&flight.world, &flight.trajectory, scene);
    return scene_check(scene, error);
}

static bool draw_episode(const RunSetup *setup, Trial trial, int episode, Scene *scene,
                         Error *error) {
    Arena arena = {0};
    bool ok = fly_and_draw(setup, trial, episode, scene, &arena, error);
    arena_free(&arena);
    return ok;
}

bool flocking_replay(const RunSetup *setup, int episode, Scene *scene, Error *error) {
    return draw_episode(setup, TRIAL_STANDARD, episode, scene, error);
}

static bool draw_standard(const RunSetup *setup, Scene *scene, Error *error) {
    return draw_episode(setup, TRIAL_STANDARD, 0, scene, error);
}

static bool draw_larger_flock(const RunSetup *setup, Scene *scene, Error *error) {
    return draw_episode(setup, TRIAL_LARGER_FLOCK, 0, scene, error);
}

static bool draw_more_obstacles(const RunSetup *setup, Scene *scene, Error *error) {
    return draw_episode(setup, TRIAL_MORE_OBSTACLES, 0, scene, error);
}

static bool has_larger_flock(const void *config) {
    return trial_is_held(config, TRIAL_LARGER_FLOCK);
}

static bool has_more_obstacles(const void *config) {
    return trial_is_held(config, TRIAL_MORE_OBSTACLES);
}

const StudyView flocking_views[] = {
    {"paths", "Paths in the first episode", NULL, draw_standard},
    {"larger_flock", "Paths of a larger flock", has_larger_flock, draw_larger_flock},
    {"more_obstacles", "Paths among more obstacles", has_more_obstacles, draw_more_obstacles},
};

// The flock of one frame. An agent's heading is its velocity.
static World flock_in(const Scene *replay, int frame) {
    const SceneAgent *drawn =
        BUFFER_ITEMS(&replay->agents, SceneAgent) + (size_t)frame * (size_t)replay->agent_count;
    World world = {0};
    for (int i = 0; i < replay->agent_count && drawn[i].role == ROLE_AGENT; i++) {
        vectors_set(&world.position, i, (Vec2f){drawn[i].x, drawn[i].y});
        vectors_set(&world.velocity, i, (Vec2f){drawn[i].heading_x, drawn[i].heading_y});
        world.agents++;
    }
    return world;
}

static double trace_diameter(const Scene *replay, int frame) {
    World world = flock_in(replay, frame);
    return flock_diameter(&world);
}

static double trace_velocity_convergence(const Scene *replay, int frame) {
    World world = flock_in(replay, frame);
    return flock_velocity_convergence(&world);
}

// A flock that stands still has a perfect velocity convergence, so its speed is shown too.
static double trace_speed(const Scene *replay, int frame) {
    World world = flock_in(replay, frame);
    return vec2f_length(vectors_mean(&world.velocity, world.agents));
}

const StudyTrace flocking_traces[] = {
    {{"diameter", NULL, "greatest distance between two agents", RESULT_LOWER_IS_BETTER},
     trace_diameter},
    {{"velocity_convergence", NULL, "mean distance of a velocity from the flock's",
      RESULT_LOWER_IS_BETTER},
     trace_velocity_convergence},
    {{"speed", NULL, "speed of the flock's centroid", 0}, trace_speed},
};
