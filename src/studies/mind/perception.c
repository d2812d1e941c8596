// The crowd moves in double precision, but an observer thinks in floats, with positions relative to
// itself. This file finds who is in its cone of view and copies them into a View, which is all that
// prediction_kernel.c may know of the crowd.
#include "studies/mind/perception.h"

#include "base/maths.h"

void mind_perception_create(Perception *perception, const Corridors *corridors,
                            const HardDiscs *discs, Arena *arena) {
    *perception = (Perception){
        .corridors = corridors, .discs = discs, .interaction = SIMD_SELECT(mind_interaction_force)};
    perception->view_cosine = ARENA_ARRAY(arena, double, discs->count);
    perception->visible = ARENA_ARRAY(arena, VisibleState, discs->count);
    perception->predictor = ARENA_NEW(arena, Predictor);
    mind_hash_create(&perception->grid, discs->count, arena);
}

// The hash must reach as far as the agent that sees furthest.
void mind_perception_use(Perception *perception, const Genes *genes) {
    perception->genes = genes;
    perception->reach = perception->discs->radius;
    for (int i = 0; i < perception->discs->count; i++) {
        double angle = genes[i].value[GENE_VIEW_ANGLE];
        // An all-round view includes what is exactly behind.
        perception->view_cosine[i] = angle >= MATHS_PI ? -2 : maths_cos(angle);
        perception->reach = MAX(perception->reach, genes[i].value[GENE_VIEW_RADIUS]);
    }
}

// Sideways speeds die away exponentially, and would end as subnormal floats, which are slow.
static float perceived_speed(double speed, const MindConfig *config) {
    return fabs(speed) < 1e-9 * config->max_speed ? 0 : (float)speed;
}

// An agent looks along its velocity, or at its goal when it stands still.
static VisibleState visible_state(const Corridors *corridors, int agent, const Disc *disc) {
    Vec2f velocity = {perceived_speed(disc->velocity.x, corridors->config),
                      perceived_speed(disc->velocity.y, corridors->config)};
    Vec2d motion = vec2f_to_double(velocity);
    double speed = vec2d_length(motion);
    Vec2d goal = corridors->goal[group_of(agent)];
    return (VisibleState){
        velocity, vec2d_to_float(speed > 0 ? vec2d_scale(motion, 1 / speed) : goal),
        vec2d_to_float(goal), vec2d_to_float(mind_corridors_wall_force(corridors, disc->position)),
        (float)speed};
}

void mind_perception_refresh(Perception *perception) {
    mind_hash_clear(&perception->grid, perception->reach);
    for (int i = 0; i < perception->discs->count; i++) {
        const Disc *disc = &perception->discs->disc[i];
        if (!disc->present)
            continue;
        perception->visible[i] = visible_state(perception->corridors, i, disc);
        mind_hash_add(&perception->grid, i, disc->position);
    }
    mind_hash_sort(&perception->grid);
}

static Vec2d offset_between(const Perception *perception, int observer, int other) {
    return vec2d_sub(perception->discs->disc[other].position,
                     perception->discs->disc[observer].position);
}

static double square_between(const Perception *perception, int observer, int other) {
    Vec2d offset = offset_between(perception, observer, other);
    return vec2d_dot(offset, offset);
}

// Moves the nearest `kept` to the front, in order of distance.
static void keep_nearest(const Perception *perception, int observer, int *others, int count,
                         int kept) {
    for (int k = 1; k < count; k++) {
        int other = others[k], place = MIN(k, kept);
        double square = square_between(perception, observer, other);
        for (; place > 0 && square < square_between(perception, observer, others[place - 1]);
             place--)
            others[place] = others[place - 1];
        others[place] = other;
    }
}

// How many others an observer attends to. Work can grow as that number to the power of the level
// less one, and one decision must fit in a slice.
static int max_heeded(const Genes *genes) {
    return (genes->value[GENE_LEVEL] >= 5 ? VIEW_SIZE / 2 : VIEW_SIZE) - 1;
}

// Leaves those in the observer's cone in grid.found, and returns their number.
static int look(Perception *perception, int observer) {
    int *found = perception->grid.found, seen = 0;
    int near = mind_hash_search(&perception->grid, perception->discs->disc[observer].position,
                                perception->genes[observer].value[GENE_VIEW_RADIUS]);
    double cosine = perception->view_cosine[observer];
    Vec2d gaze = vec2f_to_double(perception->visible[observer].gaze);
    for (int k = 0; k < near; k++) {
        Vec2d offset = offset_between(perception, observer, found[k]);
        double ahead = vec2d_dot(offset, gaze);
        found[seen] = found[k];
        // ahead > cosine·distance, by signed squares; false for the observer itself.
        seen += ahead * fabs(ahead) > cosine * fabs(cosine) * vec2d_dot(offset, offset);
    }
    int upper = max_heeded(&perception->genes[observer]);
    if (seen > upper)
        keep_nearest(perception, observer, found, seen, upper);
    perception->predictor->work += 2 + near / 8;
    return MIN(seen, upper);
}

// The observer knows the direction of the other's goal, but takes its own f_g for the strength
// (Section 2).
static void add_member(const Perception *perception, View *view, int observer, int agent) {
    const VisibleState *visible = &perception->visible[agent];
    Vec2f offset = vec2d_to_float(offset_between(perception, observer, agent));
    float goal_force = view->genes.value[GENE_GOAL_FORCE];
    int member = view->count++;
    view->x[member] = offset.x;
    view->y[member] = offset.y;
    view->velocity_x[member] = visible->velocity.x;
    view->velocity_y[member] = visible->velocity.y;
    view->speed[member] = visible->speed;
    view->gaze_x[member] = visible->gaze.x;
    view->gaze_y[member] = visible->gaze.y;
    view->external_x[member] = visible->wall_force.x + goal_force * visible->goal.x;
    view->external_y[member] = visible->wall_force.y + goal_force * visible->goal.y;
}

// The force is f_e + f_int, where the external force is f_e = f_w + f_g (Section 2).
Vec2d mind_perception_decide(Perception *perception, int agent) {
    Vec2d external = vec2d_add_scaled(vec2f_to_double(perception->visible[agent].wall_force),
                                      perception->genes[agent].value[GENE_GOAL_FORCE],
                                      perception->corridors->goal[group_of(agent)]);
    if (perception->genes[agent].value[GENE_LEVEL] < 1)
        return external;
    int seen = look(perception, agent);
    if (seen == 0)
        return external;

    const MindConfig *config = perception->corridors->config;
    View *view = &perception->predictor->view;
    view->genes = perception->genes[agent];
    view->view_cosine = (float)perception->view_cosine[agent];
    view->max_speed = (float)config->max_speed;
    view->prediction_time =
        (float)(isnan(config->prediction_time) ? config->time_step : config->prediction_time);
    view->driving_correction = config->driving_correction ? view->genes.value[GENE_GOAL_FORCE] : 0;
    view->count = 0;
    add_member(perception, view, agent, agent);
    for (int k = 0; k < seen; k++)
        add_member(perception, view, agent, perception->grid.found[k]);
    return vec2d_add(external, perception->interaction(perception->predictor));
}
