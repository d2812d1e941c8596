// Each picture of a run is drawn by playing its stored policy again, since a run keeps no
// trajectories.
#include "studies/building/render.h"

#include "studies/building/episode.h"

// The first three roles are statuses.
enum { ROLE_LEADER = ESCAPED, ROLE_WALL, ROLE_EXIT, ROLE_START_AREA, ROLE_COUNT };

static const SceneRole roles[ROLE_COUNT] = {
    [FREE] = {"wandering", STYLE_AGENT, 0},
    [FOLLOWER] = {"following", STYLE_AGENT, 0},
    [EXITING] = {"knows the way", STYLE_AGENT, 0},
    [ROLE_LEADER] = {"leader", STYLE_SPECIAL, 0},
    [ROLE_WALL] = {"wall", STYLE_WALL, 0},
    [ROLE_EXIT] = {"exit", STYLE_GOAL, 0},
    [ROLE_START_AREA] = {"start area", STYLE_ZONE, 0},
};

// ---- The plan ----

static void draw_region(const Region *region, int role, Scene *scene) {
    for (const Segment *edge = region->edges; edge < region->edges + region->edge_count; edge++)
        scene_add_shape(scene, SHAPE_EDGE, role, edge->from.x, edge->from.y, edge->to.x,
                        edge->to.y);
}

// The number stands beside the exit, on the side away from the middle of the plan.
static void draw_exit_number(const Region *exit, int number, float gap, Scene *scene) {
    Vec2f middle = vec2f_scale(vec2f_add(exit->bounds.low, exit->bounds.high), 0.5f), at = middle;
    Vec2f half = vec2f_sub(exit->bounds.high, middle);
    if (half.x < half.y)
        at.x += copysignf(half.x + gap, middle.x);
    else
        at.y += copysignf(half.y + gap, middle.y);
    scene_add_shape(scene, SHAPE_NUMBER, ROLE_EXIT, at.x, at.y, number, 0);
}

// The walls are what is left of a frame round the plan when the walkable area is cut out of it.
static void draw_plan(const FloorPlan *plan, Scene *scene) {
    Bounds box = plan->walkable.bounds;
    float margin = 0.02f * MAX(box.high.x - box.low.x, box.high.y - box.low.y);
    *scene = (Scene){.left = box.low.x - margin,
                     .bottom = box.low.y - margin,
                     .right = box.high.x + margin,
                     .top = box.high.y + margin,
                     .origin_x = plan->origin.x,
                     .origin_y = plan->origin.y,
                     .length_unit = "m",
                     .time_unit = "s",
                     .roles = roles,
                     .role_count = ROLE_COUNT};
    const float x[] = {scene->left, scene->left, scene->right, scene->right, scene->left};
    const float y[] = {scene->bottom, scene->top, scene->top, scene->bottom, scene->bottom};
    for (int i = 0; i < 4; i++)
        scene_add_shape(scene, SHAPE_EDGE, ROLE_WALL, x[i], y[i], x[i + 1], y[i + 1]);
    draw_region(&plan->walkable, ROLE_WALL, scene);
    for (int i = 0; i < plan->exit_count; i++) {
        draw_region(&plan->exits[i], ROLE_EXIT, scene);
        draw_exit_number(&plan->exits[i], i + 1, margin, scene);
    }
}

// A frame has the people in order of id, and then the leader. On a very large plan they are drawn
// larger than life, or they could not be seen.
static void draw_frame(const Simulation *simulation, Scene *scene) {
    scene->agent_count = simulation->crowd.count;
    float span = MAX(scene->right - scene->left, scene->top - scene->bottom);
    float radius = MAX((float)simulation->config->radius, span / 400);
    SceneAgent *agents = scene_add_frame(scene);
    for (int id = 0; agents && id < simulation->crowd.count; id++) {
        const Person *person = &simulation->crowd.people[id];
        int32_t role =
            id == simulation->state.pedestrians ? ROLE_LEADER : simulation->minds[id].status;
        bool is_gone = person->exit >= 0 || simulation_is_empty(simulation);
        agents[id] = (SceneAgent){person->position.x,
                                  person->position.y,
                                  person->direction.x,
                                  person->direction.y,
                                  radius,
                                  is_gone ? ROLE_HIDDEN : role};
    }
}

// The people stand where the first episode of seed 1 starts them.
bool building_preview(const void *config, Scene *scene, Error *error) {
    Arena arena = {0};
    BuildingEpisode episode;
    bool ok = building_episode_create(&episode, config, 1, &arena, error);
    if (ok) {
        const FloorPlan *plan = &episode.building.plan;
        draw_plan(plan, scene);
        for (int i = 0; i < plan->start_area_count; i++)
            draw_region(&plan->start_areas[i], ROLE_START_AREA, scene);
        building_episode_start(&episode, 1, 0);
        draw_frame(&episode.simulation, scene);
    }
    arena_free(&arena);
    return ok && scene_check(scene, error);
}

// ---- Episodes ----

// Plays on for this many ticks, or to the episode's end.
static bool play(BuildingEpisode *episode, int64_t ticks, Error *error) {
    for (int64_t i = 0; i < ticks && !simulation_is_over(&episode->simulation); i++)
        if (!building_episode_tick(episode, NULL, error))
            return false;
    return true;
}

static int ticks_in(const BuildingEpisode *episode, double seconds) {
    return (int)MAX(round(seconds / episode->simulation.time_step), 1);
}

// Drops every second frame.
static void thin_frames(Scene *scene) {
    SceneAgent *agents = BUFFER_ITEMS(&scene->agents, SceneAgent);
    size_t count = (size_t)scene->agent_count, kept = ((size_t)scene_frame_count(scene) + 1) / 2;
    for (size_t frame = 1; frame < kept; frame++)
        for (size_t i = 0; i < count; i++)
            agents[frame * count + i] = agents[2 * frame * count + i];
    scene->agents.size = kept * count * sizeof *agents;
}

// Frames are `interval` apart, or a power of two times that if there would be more than `limit`
// people in all of them. The last one shows the end, and so may come early.
static bool draw_frames(BuildingEpisode *episode, double interval, int64_t limit, Scene *scene,
                        Error *error) {
    const Simulation *simulation = &episode->simulation;
    int64_t every = ticks_in(episode, interval);
    draw_plan(&episode->building.plan, scene);
    draw_frame(simulation, scene);
    while (!simulation_is_over(simulation)) {
        int frames = scene_frame_count(scene);
        if (frames >= 3 && frames % 2 == 1 && (int64_t)frames * scene->agent_count > limit) {
            thin_frames(scene);
            every *= 2;
        }
        int64_t due = simulation->crowd.steps + every;
        if (!play(episode, every, error))
            return false;
        // People are never shown at a wrong time, but an empty building can be.
        if (simulation->crowd.steps == due || simulation_is_empty(simulation))
            draw_frame(simulation, scene);
    }
    scene->frame_time = (double)every * simulation->time_step;
    return true;
}

static bool draw_replay(BuildingEpisode *episode, uint64_t seed, Scene *scene, Arena *arena,
                        Error *error) {
    (void)seed, (void)arena;
    return draw_frames(episode, 0.1, 20 * 1000 * 1000, scene, error);
}

static bool draw_paths(BuildingEpisode *episode, uint64_t seed, Scene *scene, Arena *arena,
                       Error *error) {
    (void)seed, (void)arena;
    int64_t limit = 100 * MAX(episode->building.config->pedestrians, 2000);
    if (!draw_frames(episode, 0.25, limit, scene, error))
        return false;
    scene->trails = scene->trails_by_role = scene->plays = true;
    return true;
}

// The density in a cell is the time that people spend in it, over its area and the time that is
// played. It takes up to ten episodes, and fewer if they are costly.
static bool draw_density(BuildingEpisode *episode, uint64_t seed, Scene *scene, Arena *arena,
                         Error *error) {
    const double most_agent_steps = 5e6, sample_time = 0.2;
    const Crowd *crowd = &episode->simulation.crowd;
    draw_plan(&episode->building.plan, scene);
    float width = scene->right - scene->left, height = scene->top - scene->bottom;
    float side = MAX(0.5f, MAX(width, height) / 200);
    int columns = (int)ceilf(width / side), rows = (int)ceilf(height / side);
    double *visits = ARENA_ARRAY(arena, double, rows *columns), samples = 0, agent_steps = 0;
    float *field = scene_add_field(scene, "mean density (1/m²)", rows, columns);
    if (!field || !arena_check(arena, error))
        return error_out_of_memory(error);
    int episodes = (int)CLAMP(episode->building.config->eval_episodes, 1, 10);
    for (int index = 0; index < episodes && agent_steps < most_agent_steps; index++) {
        building_episode_start(episode, seed, index);
        for (; !simulation_is_over(&episode->simulation); samples++) {
            for (int i = 0; i < simulation_inside(&episode->simulation); i++) {
                Vec2f at = crowd->people[crowd->inside[i]].position;
                int column = (int)((at.x - scene->left) / width * (float)columns);
                int row = (int)((at.y - scene->bottom) / height * (float)rows);
                visits[CLAMP(row, 0, rows - 1) * columns + CLAMP(column, 0, columns - 1)] += 1;
            }
            agent_steps += (double)crowd->inside_count * ticks_in(episode, sample_time);
            if (!play(episode, ticks_in(episode, sample_time), error))
                return false;
        }
    }
    double area = (double)width * height / (rows * columns);
    for (int cell = 0; cell < rows * columns; cell++)
        field[cell] = (float)(visits[cell] / (area * MAX(samples, 1)));
    return true;
}

// A staircase for each exit, whose slope is the flow. The colours repeat, so each has its number.
static bool draw_exit_counts(BuildingEpisode *episode, uint64_t seed, Scene *scene, Arena *arena,
                             Error *error) {
    static const SceneRole lines[] = {{NULL, STYLE_AGENT, 0},
                                      {NULL, STYLE_AGENT, 0},
                                      {NULL, STYLE_AGENT, 0},
                                      {NULL, STYLE_AGENT, 0},
                                      {NULL, STYLE_AGENT, 0}};
    const int most_stairs = 500;
    (void)seed;
    const Simulation *simulation = &episode->simulation;
    double *times = ARENA_ARRAY(arena, double, simulation->state.pedestrians);
    if (!arena_check(arena, error) || !play(episode, INT64_MAX, error))
        return false;
    double end = simulation_time(simulation);
    *scene = (Scene){.right = (float)(1.05 * end),
                     .top = 1,
                     .x_label = "time (s)",
                     .y_label = "people who have left",
                     .roles = lines,
                     .role_count = COUNT_OF(lines)};
    int exits = episode->building.plan.exit_count;
    for (int exit = 0; exit < exits; exit++) {
        int people = building_exit_use(simulation, exit, times).people;
        int role = exit % COUNT_OF(lines), stride = 1 + people / most_stairs, count = 0;
        double before = 0;
        while (count < people) {
            int next = MIN(count + stride, people);
            scene_add_shape(scene, SHAPE_SEGMENT, role, before, count, times[next - 1], count);
            before = times[next - 1];
            scene_add_shape(scene, SHAPE_SEGMENT, role, before, count, before, next);
            count = next;
        }
        scene_add_shape(scene, SHAPE_SEGMENT, role, before, people, end, people);
        // The numbers are staggered, since exits with equal counts would hide each other's.
        double at = MAX(before, end * (1 - 0.06 * (exit % 10)));
        scene_add_shape(scene, SHAPE_NUMBER, role, at, people, exit + 1, 0);
        scene->top = MAX(scene->top, 1.08f * (float)people);
    }
    return true;
}

typedef bool Painter(BuildingEpisode *episode, uint64_t seed, Scene *scene, Arena *arena,
                     Error *error);

static bool paint(Painter *painter, const RunSetup *setup, int index, Scene *scene, Error *error) {
    Arena arena = {0};
    BuildingEpisode episode;
    bool ok = building_episode_create(&episode, setup->config, 1, &arena, error) &&
              building_episode_load(&episode, setup->policy, error);
    if (ok) {
        building_episode_start(&episode, setup->seed, index);
        ok = painter(&episode, setup->seed, scene, &arena, error);
    }
    arena_free(&arena);
    return ok && scene_check(scene, error);
}

bool building_replay(const RunSetup *setup, int episode, Scene *scene, Error *error) {
    return paint(draw_replay, setup, episode, scene, error);
}

static bool view_paths(const RunSetup *setup, Scene *scene, Error *error) {
    return paint(draw_paths, setup, 0, scene, error);
}

static bool view_density(const RunSetup *setup, Scene *scene, Error *error) {
    return paint(draw_density, setup, 0, scene, error);
}

static bool view_exits(const RunSetup *setup, Scene *scene, Error *error) {
    return paint(draw_exit_counts, setup, 0, scene, error);
}

// The paths of a larger crowd would cover the floor, and make the report's page too large.
static bool has_few_paths(const void *config) {
    return ((const BuildingConfig *)config)->pedestrians <= 5000;
}

const StudyView building_views[] = {
    {"paths", "The paths in the first episode", has_few_paths, view_paths},
    {"density", "Where people spend their time", NULL, view_density},
    {"exits", "The flow through each exit in the first episode", NULL, view_exits},
};
