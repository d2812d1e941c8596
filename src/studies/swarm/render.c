// A run stores no paths, so a trial is played again from its seed. The still pictures are made from
// the same frames as the replay.
#include "studies/swarm/render.h"

#include "studies/swarm/trial.h"

enum { ROLE_GOAL, ROLE_ARRIVES, ROLE_STUCK };
static const SceneRole roles[] = {
    {"goal", STYLE_GOAL, 0}, {"arrives", STYLE_AGENT, 0}, {"never arrives", STYLE_SPECIAL, 0}};

static const double body_radius = 0.25;

typedef enum { SHOW_COST, SHOW_POTENTIAL } Backdrop;

// Each node is the centre of one of the scene's cells.
static void draw_field(const Field *field, const char *name, Scene *scene) {
    Vec2d last = field_node(field, field->rows - 1, field->columns - 1);
    scene->left = (float)(field->origin.x - field->cell / 2);
    scene->bottom = (float)(field->origin.y - field->cell / 2);
    scene->right = (float)(last.x + field->cell / 2);
    scene->top = (float)(last.y + field->cell / 2);
    float *values = scene_add_field(scene, name, field->rows, field->columns);
    for (int i = 0; values && i < field_node_count(field); i++)
        values[i] = (float)field->values[i];
}

// On a slope the cost depends on the heading, so the picture has that of walking along +x.
static void draw_cost(Planner *planner, Scene *scene) {
    Field *cost = &planner->map_cost;
    const Slopes *slopes = planner->map_slopes;
    for (int i = 0; slopes && i < field_node_count(cost); i++) {
        DirectedCost here = {slopes->length_cost, cost->values[i], {slopes->x.values[i], 0}};
        cost->values[i] = slope_step_cost(&here, (Vec2d){1, 0});
    }
    draw_field(cost, slopes ? "cost per metre, walking right" : "cost per metre", scene);
}

// Draws the cost, or the least cost to the goal's start, on the whole map. A goal that moves is in
// the frames instead of here.
static bool draw_terrain(const SwarmConfig *config, Backdrop backdrop, Scene *scene, Arena *arena,
                         Error *error) {
    Planner planner = planner_create(config, true, arena);
    Field map = swarm_map(config);
    map.values = ARENA_ARRAY(arena, double, field_node_count(&map));
    if (!arena_check(arena, error))
        return false;
    planner_march_map(&planner, config->speed, &map, &(double){INFINITY});
    if (backdrop == SHOW_COST)
        draw_cost(&planner, scene);
    else
        draw_field(&map, "least cost to the goal", scene);
    scene->roles = roles;
    scene->role_count = COUNT_OF(roles);
    if (!swarm_goal_moves(config))
        scene_add_shape(scene, SHAPE_DISC, ROLE_GOAL, planner.terrain.goal.x,
                        planner.terrain.goal.y, config->goal_radius, 0);
    return true;
}

static void add_frame(const Trial *trial, Scene *scene) {
    const SwarmConfig *config = trial->config;
    SceneAgent *frame = scene_add_frame(scene);
    if (frame && swarm_goal_moves(config)) {
        Vec2f goal =
            vec2d_to_float(goal_position(config, (double)trial->steps * config->time_step));
        frame[config->agents] = (SceneAgent){
            .x = goal.x, .y = goal.y, .radius = (float)config->goal_radius, .role = ROLE_GOAL};
    }
    for (int i = 0; frame && i < config->agents; i++) {
        Vec2d at = trial->walkers[i].position;
        frame[i] = (SceneAgent){.x = (float)at.x, .y = (float)at.y, .radius = (float)body_radius};
    }
}

// An agent has the role of its fate from the first frame on.
static void record(Trial *trial, Scene *scene) {
    scene->agent_count = (int)trial->config->agents + swarm_goal_moves(trial->config);
    add_frame(trial, scene);
    while (!trial_is_over(trial)) {
        trial_step(trial);
        add_frame(trial, scene);
    }
    SceneAgent *agents = BUFFER_ITEMS(&scene->agents, SceneAgent);
    for (int frame = 0; frame < scene_frame_count(scene); frame++)
        for (int i = 0; i < trial->config->agents; i++)
            agents[(size_t)frame * scene->agent_count + i].role =
                trial->walkers[i].arrival_step ? ROLE_ARRIVES : ROLE_STUCK;
}

static bool draw_trial(const RunSetup *setup, int index, Backdrop backdrop, Scene *scene,
                       Error *error) {
    Arena arena = {0};
    Trial trial;
    bool ok = draw_terrain(setup->config, backdrop, scene, &arena, error) &&
              trial_create(&trial, setup->config, &arena, error);
    if (ok) {
        trial_start(&trial, setup->seed, index);
        record(&trial, scene);
    }
    arena_free(&arena);
    return ok && scene_check(scene, error);
}

bool swarm_replay(const RunSetup *setup, int episode, Scene *scene, Error *error) {
    scene->frame_time = ((const SwarmConfig *)setup->config)->time_step;
    scene->time_unit = "s";
    scene->trails = true;
    return draw_trial(setup, episode, SHOW_COST, scene, error);
}

// Turns the frames into a line for each agent, from a dot at its start.
static bool frames_to_paths(Scene *scene, Error *error) {
    const SceneAgent *agents = BUFFER_ITEMS(&scene->agents, SceneAgent);
    size_t count = (size_t)scene->agent_count;
    for (size_t i = 0; i < BUFFER_COUNT(&scene->agents, SceneAgent); i++) {
        const SceneAgent *to = &agents[i], *from = i < count ? NULL : to - count;
        if (!from)
            scene_add_shape(scene, SHAPE_DISC, to->role, to->x, to->y, to->radius, 0);
        else if (from->x != to->x || from->y != to->y)
            scene_add_shape(scene, SHAPE_SEGMENT, to->role, from->x, from->y, to->x, to->y);
    }
    buffer_clear(&scene->agents);
    scene->agent_count = 0;
    return scene_check(scene, error);
}

bool swarm_draw_paths(const RunSetup *setup, Scene *scene, Error *error) {
    return draw_trial(setup, 0, SHOW_COST, scene, error) && frames_to_paths(scene, error);
}

bool swarm_draw_potential(const RunSetup *setup, Scene *scene, Error *error) {
    return draw_trial(setup, 0, SHOW_POTENTIAL, scene, error) && frames_to_paths(scene, error);
}
