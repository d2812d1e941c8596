#include "studies/building/leader.h"

#include <string.h>

#include "studies/leading/architecture.h"

// No path counts as longer than this, not even where none leads.
static const float longest_path = 1e5f;

static PathVectors path_vectors_create(int slots, Arena *arena) {
    return (PathVectors){ARENA_ARRAY(arena, float, slots), ARENA_ARRAY(arena, float, slots),
                         ARENA_ARRAY(arena, float, slots)};
}

// The blocks have room for the whole crowd and the two candidates that are no people.
void survey_create(Survey *survey, const Building *building, Arena *arena) {
    int slots = ROUND_UP((int)building->config->pedestrians, LANES);
    *survey = (Survey){.crowd = path_vectors_create(slots, arena),
                       .exit = path_vectors_create(LANES, arena),
                       .status = ARENA_ARRAY(arena, float, slots),
                       .zeros = ARENA_ARRAY(arena, float, slots),
                       .exit_zero = ARENA_ARRAY(arena, uint8_t, slots),
                       .free = ARENA_ARRAY(arena, int, slots),
                       .free_distance = ARENA_ARRAY(arena, float, slots)};
    if (building_uses_pointer(building->config))
        survey->blocks = ARENA_ARRAY(arena, CandidateBlock, slots / LANES + 1);
    path_field_create(&survey->field, &building->router, arena);
}

static void set_path(const PathVectors *paths, int slot, Vec2f towards, float length) {
    length = MIN(length, longest_path);
    Vec2f vector = vec2f_scale(vec2f_unit(towards), length);
    paths->x[slot] = vector.x;
    paths->y[slot] = vector.y;
    paths->length[slot] = length;
}

static Vec2f direction_of(const PathVectors *paths, int slot) {
    return vec2f_unit((Vec2f){paths->x[slot], paths->y[slot]});
}

static const Person *person_in(const Simulation *simulation, int slot) {
    return &simulation->crowd.people[simulation->crowd.inside[slot]];
}

// Paths are found to the free people or, with `to_all`, to everybody.
static void survey_update(Survey *survey, const Simulation *simulation, bool to_all) {
    const Router *router = &simulation->building->router;
    Vec2f here = simulation_leader(simulation)->position;
    Route out = router_route_to_exit(router, here);
    set_path(&survey->exit, 0, vec2f_sub(out.waypoint, here), out.distance);
    if (to_all || simulation->state.counts[FREE] > 0)
        path_field_aim(&survey->field, router, here);
    survey->count = simulation_inside(simulation);
    survey->free_count = 0;
    for (int slot = 0; slot < survey->count; slot++) {
        int status = simulation->minds[simulation->crowd.inside[slot]].status;
        survey->status[slot] = (float)status;
        if (!to_all && status != FREE)
            continue;
        Route route = router_route(router, &survey->field, person_in(simulation, slot)->position);
        set_path(&survey->crowd, slot, vec2f_sub(route.waypoint_from_goal, here), route.distance);
        if (status == FREE && route.distance < longest_path) {
            survey->free_distance[survey->free_count] = route.distance;
            survey->free[survey->free_count++] = slot;
        }
    }
    for (int slot = survey->count; slot % LANES != 0; slot++)
        survey->status[slot] = ESCAPED;
}

// Whether the leader is on its way to within a short, straight walk of this place.
static bool is_bound_for(const Simulation *simulation, Vec2f place) {
    const Order *order = &simulation->state.order;
    return order->kind == ORDER_GO_TO && vec2f_distance(place, order->vector) < 2.5f &&
           router_is_straight(&simulation->building->router, place, order->vector);
}

// While the person is far away, the old goal serves as well, and its paths are known already.
static Order fetch(const Survey *survey, const Simulation *simulation, int candidate) {
    const float far = 8;
    Vec2f place = person_in(simulation, survey->free[candidate])->position;
    if (survey->free_distance[candidate] > far && is_bound_for(simulation, place))
        return simulation->state.order;
    return (Order){ORDER_GO_TO, place};
}

// ---- Observations ----

AgentSpec building_agent(const BuildingConfig *config) {
    return architecture_agent((Architecture)config->architecture, (int)config->pedestrians,
                              &config->training);
}

void leader_observation(Survey *survey, const Simulation *simulation, float *observation) {
    const BuildingConfig *config = simulation->config;
    survey_update(survey, simulation, config->architecture != ARCHITECTURE_GRAVITY);
    Surroundings around = {.position = simulation_leader(simulation)->position,
                           .exits = &survey->exit,
                           .count = survey->count,
                           .crowd = &survey->crowd,
                           .status = survey->status,
                           .followed = survey->zeros,
                           .nearest_leader = survey->zeros,
                           .id = simulation->crowd.inside,
                           .pedestrians = simulation->state.pedestrians,
                           .exit_taken = survey->exit_zero};
    Encoding encoding = {.architecture = (Architecture)config->architecture,
                         .alpha = (float)config->alpha,
                         .pull_power = config->pull_power,
                         .entries = (int)config->pedestrians,
                         .scale = 1,
                         .exit_status = EXITING};
    encode_surroundings(&encoding, &around, observation);
}

// ---- The intercept rule ----

// A wanderer turns too often for a forecast, so the time to catch one goes by the length of the
// path. Nobody is left alone for being near an exit: whoever sees one is no longer free. The leader
// has stalled if it needs 2.5 times as long as it should to get 2.5 m away.
Order leader_intercept(Survey *survey, const Simulation *simulation, InterceptState *state) {
    const BuildingConfig *config = simulation->config;
    survey_update(survey, simulation, false);
    bool has_followers = simulation->state.counts[FOLLOWER] > 0;
    double reach = 2.5, speed = config->leader_pace * config->desired_speed;
    intercept_notice_stall(state, simulation_leader(simulation)->position, simulation->crowd.steps,
                           reach, 2.5 * reach / speed / simulation->time_step);
    float detour = (float)config->intercept_detour * survey->exit.length[0];
    const float *times = survey->free_distance;
    InterceptOptions options = {.count = survey->free_count,
                                .leaders = 1,
                                .times = &times,
                                .never = has_followers ? detour : longest_path,
                                .closest = survey->zeros,
                                .has_followers = has_followers};
    int target = intercept_choose(&options, state);
    if (target >= 0)
        return fetch(survey, simulation, target);
    return (Order){.kind = target == INTERCEPT_LEAD_OUT ? ORDER_LEAD_OUT : ORDER_STAND};
}

// ---- The pointer ----

// The candidates are the free people and, once there are followers, to lead them out and to wait
// for them. Lengths are in units of half the root of the floor's area.
typedef enum {
    FEATURE_DISTANCE, // along the shortest path, to the person or the exit
    FEATURE_ROOT_DISTANCE,
    FEATURE_AHEAD,        // cosine of that path's direction and the leader's heading
    FEATURE_TOWARDS_EXIT, // cosine of that direction and the leader's path out

    FEATURE_TO_EXIT,          // the person's own way out
    FEATURE_FOLLOWERS_DETOUR, // how much further it takes the followers from their way out
    FEATURE_FACING_EXIT,      // cosine of the person's heading and way out
    FEATURE_FLEEING,          // cosine of that heading and the way from the leader
    FEATURE_NEIGHBOURS,       // log of how many free people are near
    FEATURE_SPREAD,           // mean distance from the other free people
    FEATURE_ROOM,             // how far the nearest wall is, up to a metre
    FEATURE_WAS_GOAL,         // whether the leader is on its way there already

    FEATURE_IS_WAY_OUT,
    FEATURE_IS_WAITING,
    FEATURE_FOLLOWERS_TO_LEAD_OUT, // of the way out: log of their number
    FEATURE_FREE_LEFT_BEHIND,      // of the way out: log of their number
    FEATURE_LOST_TO_WAIT_FOR,      // of waiting: log of the followers who do not see the leader

    FEATURE_FOLLOWERS, // from here on, the same for all candidates
    FEATURE_FREE,
    FEATURE_LEADER_TO_EXIT,
    FEATURE_COUNT,
} Feature;

_Static_assert((int)FEATURE_COUNT == (int)POINTER_FEATURES, "the network's inputs");

// In a larger crowd, each is compared with an even sample of this many others.
enum { MAX_COMPARED = 32 };

typedef struct {
    const Survey *survey;
    const Simulation *simulation;
    float per_length;
    float shared[FEATURE_COUNT]; // zero for those that differ between candidates
} FeatureContext;

static float scaled(const FeatureContext *context, float length) {
    return MIN(length * context->per_length, 8.0f);
}

// About log₂(1 + count) / 4, by straight lines between the powers of two.
static float log_count(int count) {
    int exponent;
    float fraction = frexpf((float)(count + 1), &exponent);
    return 0.25f * ((float)exponent + 2 * fraction - 2);
}

static void describe_path(const FeatureContext *context, const PathVectors *paths, int slot,
                          float *features) {
    Vec2f direction = direction_of(paths, slot);
    features[FEATURE_DISTANCE] = scaled(context, paths->length[slot]);
    features[FEATURE_ROOT_DISTANCE] = sqrtf(features[FEATURE_DISTANCE]);
    features[FEATURE_AHEAD] =
        0.25f * vec2f_dot(direction, context->simulation->state.leader_heading);
    features[FEATURE_TOWARDS_EXIT] =
        0.25f * vec2f_dot(direction, direction_of(&context->survey->exit, 0));
}

static void describe_neighbours(const FeatureContext *context, Vec2f place, float *features) {
    const Survey *survey = context->survey;
    int stride = DIVIDE_UP(survey->free_count, MAX_COMPARED), near = 0, compared = 0;
    float total = 0, sight = (float)context->simulation->config->sight;
    for (int other = 0; other < survey->free_count; other += stride, compared++) {
        Vec2f there = person_in(context->simulation, survey->free[other])->position;
        float distance = vec2f_distance(there, place);
        near += distance < sight ? stride : 0;
        total += distance;
    }
    features[FEATURE_NEIGHBOURS] = log_count(near);
    features[FEATURE_SPREAD] = scaled(context, total / (float)compared);
}

static void describe_person(const FeatureContext *context, int slot, float *features) {
    const Simulation *simulation = context->simulation;
    const Building *building = simulation->building;
    Vec2f place = person_in(simulation, slot)->position;
    Vec2f heading = simulation->minds[simulation->crowd.inside[slot]].heading;
    Vec2f from_leader = vec2f_unit(vec2f_sub(place, simulation_leader(simulation)->position));
    Route out = router_route_to_exit(&building->router, place);
    describe_path(context, &context->survey->crowd, slot, features);
    describe_neighbours(context, place, features);
    features[FEATURE_TO_EXIT] = scaled(context, out.distance);
    features[FEATURE_FOLLOWERS_DETOUR] =
        features[FEATURE_FOLLOWERS] *
        (features[FEATURE_DISTANCE] + features[FEATURE_TO_EXIT] - features[FEATURE_LEADER_TO_EXIT]);
    features[FEATURE_FACING_EXIT] =
        0.25f * vec2f_dot(heading, vec2f_unit(vec2f_sub(out.waypoint, place)));
    features[FEATURE_FLEEING] = 0.25f * vec2f_dot(heading, from_leader);
    features[FEATURE_ROOM] = 0.5f * segment_grid_distance(&building->plan.walls, place, 1);
    features[FEATURE_WAS_GOAL] = is_bound_for(simulation, place) ? 0.25f : 0;
}

static int count_lost_followers(const Simulation *simulation) {
    int lost = 0;
    for (int slot = 0; slot < simulation_inside(simulation); slot++) {
        const Mind *mind = &simulation->minds[simulation->crowd.inside[slot]];
        lost += mind->status == FOLLOWER && !mind->sees_leader;
    }
    return lost;
}

// Writes the features of all candidates into the blocks, and returns how many there are.
static int describe_candidates(Survey *survey, const Simulation *simulation) {
    int followers = simulation->state.counts[FOLLOWER];
    FeatureContext context = {
        survey, simulation, 2 / sqrtf(simulation->building->plan.walkable.area), {0}};
    context.shared[FEATURE_FOLLOWERS] = log_count(followers);
    context.shared[FEATURE_FREE] = log_count(survey->free_count);
    context.shared[FEATURE_LEADER_TO_EXIT] = scaled(&context, survey->exit.length[0]);
    int count = survey->free_count + (followers > 0 ? 2 : 0);
    for (int i = 0; i < count; i++) {
        float features[FEATURE_COUNT];
        memcpy(features, context.shared, sizeof features);
        if (i < survey->free_count) {
            describe_person(&context, survey->free[i], features);
        } else if (i == survey->free_count) {
            describe_path(&context, &survey->exit, 0, features);
            features[FEATURE_IS_WAY_OUT] = 1;
            features[FEATURE_FOLLOWERS_TO_LEAD_OUT] = features[FEATURE_FOLLOWERS];
            features[FEATURE_FREE_LEFT_BEHIND] = features[FEATURE_FREE];
            features[FEATURE_WAS_GOAL] = simulation->state.order.kind == ORDER_LEAD_OUT ? 0.25f : 0;
        } else {
            int lost = count_lost_followers(simulation);
            if (lost == 0)
                return i;
            features[FEATURE_IS_WAITING] = 1;
            features[FEATURE_LOST_TO_WAIT_FOR] = log_count(lost);
        }
        for (int feature = 0; feature < FEATURE_COUNT; feature++)
            survey->blocks[i / LANES].features[feature][i % LANES] = features[feature];
    }
    return count;
}

// Among walls, a mean of directions often points at none of them. So the leader takes the candidate
// with the best score, and walks the shortest path there.
bool leader_point(Survey *survey, const Simulation *simulation, const PointerLayers *layers,
                  Order *order) {
    survey_update(survey, simulation, false);
    int count = describe_candidates(survey, simulation), best = 0;
    *order = (Order){.kind = ORDER_STAND};
    if (count == 0)
        return true;
    SIMD_SELECT(pointer_net_kernel)(layers, survey->blocks, count);
    float best_score = -INFINITY;
    for (int i = 0; i < count; i++) {
        float score = survey->blocks[i / LANES].outputs[0][i % LANES];
        if (!isfinite(score))
            return false;
        if (score > best_score) {
            best = i;
            best_score = score;
        }
    }
    if (best < survey->free_count)
        *order = fetch(survey, simulation, best);
    else if (best == survey->free_count)
        order->kind = ORDER_LEAD_OUT;
    return true;
}

void leader_prime_pointer(PointerWeights *weights) {
    weights->layers.shortcut[FEATURE_ROOT_DISTANCE] = -1;
    weights->layers.shortcut[FEATURE_IS_WAITING] = -1;
}
