// The pictures of the evacuation study. Each is drawn by playing the stored policy again, since a
// run keeps no trajectories.
#include "studies/evacuation/render.h"

#include "studies/evacuation/leaders/eval_episode.h"

// The first four roles are the pedestrians' statuses.
enum { ROLE_LEADER = STATUS_KINDS, ROLE_WALL, ROLE_EXIT, ROLE_EXIT_ZONE, ROLE_ARROW, ROLE_COUNT };

static const SceneRole roles[ROLE_COUNT] = {
    [FREE] = {"free", STYLE_AGENT, 0},
    [FOLLOWER] = {"follower", STYLE_AGENT, 0},
    [EXITING] = {"exiting", STYLE_AGENT, 0},
    [ESCAPED] = {"escaped", STYLE_AGENT, 0},
    [ROLE_LEADER] = {"leader", STYLE_SPECIAL, 0},
    [ROLE_WALL] = {"wall", STYLE_WALL, 0},
    [ROLE_EXIT] = {"exit", STYLE_GOAL, 0},
    [ROLE_EXIT_ZONE] = {"exit zone", STYLE_ZONE, 0},
    [ROLE_ARROW] = {"leader's heading", STYLE_HINT, 0},
};

enum { ARROWS_ACROSS = 20, MAX_REPLAY_AGENT_FRAMES = 20 * 1000 * 1000 };

// Pedestrians are points in the model. Their dots shrink as the crowd gets denser.
static float dot_radius(const Room *room) {
    double share = room->config->room_width * room->config->room_height /
                   (double)MAX(room->config->pedestrians, 60);
    return (float)(0.07 * sqrt(share));
}

static void draw_room(const Room *room, Scene *scene) {
    const EvacuationConfig *config = room->config;
    float right = scene->right = room->half_width, top = scene->top = room->half_height;
    scene->left = -right;
    scene->bottom = -top;
    scene->roles = roles;
    scene->role_count = ROLE_COUNT;

    // Later shapes cover earlier ones, so the zones come first, then the walls, and last the exits.
    for (int i = 0; i < room->exit_count; i++)
        scene_add_shape(scene, SHAPE_DISC, ROLE_EXIT_ZONE, room->exit_x[i], room->exit_y[i],
                        config->exit_radius, 0);
    for (int side = -1; side <= 1; side += 2) {
        scene_add_shape(scene, SHAPE_SEGMENT, ROLE_WALL, -right, side * top, right, side * top);
        scene_add_shape(scene, SHAPE_SEGMENT, ROLE_WALL, side * right, -top, side * right, top);
    }
    for (int i = 0; i < room->wall_count; i++) {
        const double *ends = config->walls.values + 4 * i;
        scene_add_shape(scene, SHAPE_SEGMENT, ROLE_WALL, ends[0], ends[1], ends[2], ends[3]);
    }
    for (int i = 0; i < room->exit_count; i++)
        scene_add_shape(scene, SHAPE_DISC, ROLE_EXIT, room->exit_x[i], room->exit_y[i],
                        0.04 * MIN(right, top), 0);
}

// A frame has the pedestrians in order of id, and then the leaders.
static void draw_frame(const Simulator *simulator, Pedestrian *list, Scene *scene) {
    SceneAgent *agents = scene_add_frame(scene);
    if (!agents)
        return;
    float radius = dot_radius(simulator->room);
    simulator_list(simulator, list);
    for (const Pedestrian *one = list; one < list + simulator->state.pedestrians; one++)
        *agents++ = (SceneAgent){one->position.x, one->position.y, one->heading.x,
                                 one->heading.y,  radius,          (int32_t)one->status};
    for (int i = 0; i < simulator->leader_count; i++) {
        Vec2f at = simulator->state.leaders[i], heading = simulator->state.leader_headings[i];
        *agents++ = (SceneAgent){at.x, at.y, heading.x, heading.y, 1.8f * radius, ROLE_LEADER};
    }
}

// Every step is a frame, unless the crowd is so large that they would fill the memory.
static bool draw_episode(EvalEpisode *evaluation, Pedestrian *list, Scene *scene, Error *error) {
    const Simulator *simulator = &evaluation->simulator;
    scene->agent_count = simulator->state.pedestrians + simulator->leader_count;
    int64_t every = DIVIDE_UP((int64_t)scene->agent_count * simulator->state.step_limit,
                              MAX_REPLAY_AGENT_FRAMES);
    scene->frame_time = (double)every;
    scene->time_unit = "steps";
    draw_frame(simulator, list, scene);
    do {
        if (!eval_episode_step(evaluation, error))
            return false;
        if (simulator->state.step % every == 0)
            draw_frame(simulator, list, scene);
    } while (!simulator_is_over(simulator));
    return true;
}

// Returns the heading that the first leader would choose at `place`, with `followers` of the crowd
// beside it. The rest stay where the episode starts them.
static Vec2f heading_at(EvalEpisode *evaluation, const Pedestrian *start, Vec2f place,
                        int followers) {
    Simulator *simulator = &evaluation->simulator;
    Pedestrians *crowd = &simulator->crowd;
    simulator->state.leaders[0] = place;
    for (int i = 0; i < crowd->count; i++) {
        crowd->x[i] = i < followers ? place.x : start[i].position.x;
        crowd->y[i] = i < followers ? place.y : start[i].position.y;
    }
    simulator_classify(simulator);

    // Those who happen to stand near stay free, so that every arrow has the same followers.
    for (int i = followers; i < crowd->count; i++) {
        if (crowd->status[i] == FOLLOWER) {
            crowd->status[i] = FREE;
            simulator->state.counts[FOLLOWER]--;
            simulator->state.counts[FREE]++;
        }
    }

    // The controller acts on a copy of its state, so that one arrow does not affect the next.
    float actions[MAX_LEADERS * ACTION_SIZE];
    ControllerState memory = evaluation->memory;
    evaluation->controller->act(evaluation->controller, simulator, &memory, actions);
    float length = vec2f_length((Vec2f){actions[0], actions[1]}) + 1e-8f;
    return (Vec2f){actions[0] / length, actions[1] / length};
}

// Draws that heading at each open point of a grid, and a dot for each free pedestrian.
static void draw_arrows(EvalEpisode *evaluation, Pedestrian *start, int followers, Scene *scene) {
    const Room *room = &evaluation->room;
    float gap = 2 * MAX(room->half_width, room->half_height) / ARROWS_ACROSS;
    int columns = (int)lroundf(2 * room->half_width / gap);
    int rows = (int)lroundf(2 * room->half_height / gap);
    simulator_list(&evaluation->simulator, start);
    for (int i = followers; i < evaluation->simulator.state.pedestrians; i++)
        scene_add_shape(scene, SHAPE_DISC, FREE, start[i].position.x, start[i].position.y,
                        dot_radius(room), 0);
    for (int row = 0; row < rows; row++) {
        for (int column = 0; column < columns; column++) {
            Vec2f at = {gap * (float)(2 * column + 1 - columns) / 2,
                        gap * (float)(2 * row + 1 - rows) / 2};
            if (walls_touch(room, at) || room_is_sealed(room, at))
                continue;
            Vec2f direction = heading_at(evaluation, start, at, followers);
            float half = 0.4f * gap;
            scene_add_shape(scene, SHAPE_ARROW, ROLE_ARROW, at.x - half * direction.x,
                            at.y - half * direction.y, at.x + half * direction.x,
                            at.y + half * direction.y);
        }
    }
}

typedef enum { PICTURE_REPLAY, PICTURE_ALONE, PICTURE_FOLLOWED } PictureKind;

// A field of arrows shows the mean action, without the noise of sampling.
static bool draw_picture(const RunSetup *setup, PictureKind kind, int episode, Scene *scene,
                         Error *error) {
    EvacuationConfig config = *(const EvacuationConfig *)setup->config;
    if (kind != PICTURE_REPLAY)
        config.training.eval_action = EVAL_MEAN;
    Arena arena = {0};
    EvalEpisode evaluation;
    Pedestrian *list = ARENA_ARRAY(&arena, Pedestrian, config.pedestrians);
    bool ok = eval_episode_create(&evaluation, &config, &arena, error) &&
              eval_episode_load(&evaluation, setup->policy, error);
    if (ok) {
        eval_episode_start(&evaluation, setup->seed, episode);
        draw_room(&evaluation.room, scene);
        if (kind == PICTURE_REPLAY)
            ok = draw_episode(&evaluation, list, scene, error);
        else if (kind == PICTURE_ALONE)
            draw_arrows(&evaluation, list, 0, scene);
        else
            draw_arrows(&evaluation, list, ((int)config.pedestrians + 1) / 2, scene);
    }
    arena_free(&arena);
    return ok && scene_check(scene, error);
}

bool evacuation_replay(const RunSetup *setup, int episode, Scene *scene, Error *error) {
    return draw_picture(setup, PICTURE_REPLAY, episode, scene, error);
}

static bool draw_alone(const RunSetup *setup, Scene *scene, Error *error) {
    return draw_picture(setup, PICTURE_ALONE, 0, scene, error);
}

static bool draw_followed(const RunSetup *setup, Scene *scene, Error *error) {
    return draw_picture(setup, PICTURE_FOLLOWED, 0, scene, error);
}

static bool is_learned(const void *config) {
    return evacuation_learns(config);
}

const StudyView evacuation_views[] = {
    {"policy-alone", "Where the leader heads with no followers", is_learned, draw_alone},
    {"policy-followed", "Where the leader heads with half of the crowd following", is_learned,
     draw_followed},
};
