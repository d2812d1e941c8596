// The controllers other than the MPCs, and the choice among all five.
//
// All controllers turn the world into one acceleration for each agent. None needs to keep to
// max_acceleration, because world_step shortens whatever is longer. Only the centralised MPC sees
// the whole flock; the rest see `neighbours` agents each.
#include "studies/flocking/control/controller.h"

#include "studies/flocking/control/safety_filter.h"
#include "studies/flocking/sim/neighbours.h"
#include "studies/flocking/sim/observation.h"

// Reynolds' three rules, as a mean over the k nearest neighbours at the offsets r = p_j − p_i:
//     a = (1/k) Σ_j [cohesion·r − separation·r/|r|² + alignment·(v_j − v_i)]
static Vec2f flocking_rules(const World *world, const Neighbours *neighbours, int agent) {
    const FlockingConfig *config = world->config;
    Vec2f position = vectors_get(&world->position, agent), sum = {0, 0};
    Vec2f velocity = vectors_get(&world->velocity, agent);
    for (int rank = 0; rank < config->neighbours; rank++) {
        int other = (int)neighbours->index[rank][agent];
        Vec2f offset = vec2f_sub(vectors_get(&world->position, other), position);
        // The floor keeps the push finite between agents at the same place.
        float square = MAX(vec2f_dot(offset, offset), 1e-6f);
        sum = vec2f_add_scaled(sum, (float)config->cohesion_gain, offset);
        sum = vec2f_add_scaled(sum, -(float)config->separation_gain / square, offset);
        sum = vec2f_add_scaled(sum, (float)config->alignment_gain,
                               vec2f_sub(vectors_get(&world->velocity, other), velocity));
    }
    return vec2f_scale(sum, 1 / (float)config->neighbours);
}

// Grows from nothing at twice the distance to keep, to avoidance_gain at that distance.
static Vec2f avoid(const FlockingConfig *config, Vec2f position, Vec2f danger, double distance) {
    Vec2f away = vec2f_sub(position, danger);
    double urgency = MAX(0, 2 - vec2f_length(away) / distance);
    return vec2f_scale(vec2f_unit(away), (float)(config->avoidance_gain * urgency));
}

// Steers away from the predator or the nearest obstacle. Among obstacles it also turns the velocity
// towards the target.
static Vec2f task_rules(const World *world, int agent) {
    const FlockingConfig *config = world->config;
    Vec2f position = vectors_get(&world->position, agent);
    if (config->task == TASK_PREDATOR)
        return avoid(config, position, world->predator.position, config->predator_distance);
    if (config->task != TASK_OBSTACLES)
        return (Vec2f){0, 0};
    // The wanted velocity is full speed at the target, and slower within the last stretch.
    Vec2f wanted =
        vec2f_limit(vec2f_sub(flocking_target(config), position), (float)config->max_speed);
    return vec2f_add_scaled(
        avoid(config, position, world_nearest_obstacle(world, position), config->min_distance),
        (float)config->seeking_gain, vec2f_sub(wanted, vectors_get(&world->velocity, agent)));
}

static void reynolds_control(const World *world, AgentVectors *acceleration) {
    Neighbours neighbours;
    SIMD_SELECT(neighbour_kernels)->find(world, &neighbours);
    for (int i = 0; i < world->agents; i++)
        vectors_set(acceleration, i,
                    vec2f_add(flocking_rules(world, &neighbours, i), task_rules(world, i)));
}

struct NnController {
    const FlockingNetwork *network;
    int max_agents, stride;
    float *seen; // [max_agents][stride]
    // The DNN's activations: [max_agents][width] twice, in turn, then [2][FLOCK_MAX_AGENTS].
    float *hidden[2], *output;
    // The LSTM's, by the number of blocks of lanes less one, so that no empty block is worked on.
    LstmWindow windows[FLOCK_MAX_AGENTS / LANES];
};

// A network flying a flock: every agent runs the same weights on what it alone sees.
static NnController *nn_controller_create(const FlockingNetwork *network, int max_agents,
                                          Arena *arena) {
    NnController *nn = ARENA_NEW(arena, NnController);
    if (!nn)
        return NULL;
    nn->network = network;
    nn->max_agents = max_agents;
    nn->stride = ROUND_UP(network->inputs, LANES);
    nn->seen = ARENA_ARRAY(arena, float, ROUND_UP(max_agents, LANES) * nn->stride);
    // Each trial uses the narrowest window that holds its flock.
    if (network->recurrent) {
        for (int first = 0; first < max_agents; first += LANES)
            nn->windows[first / LANES] = lstm_window_create(&network->lstm, first + 1, 1, arena);
    } else {
        for (int i = 0; i < 2; i++)
            nn->hidden[i] = ARENA_ARRAY(arena, float, (max_agents * network->mlp.head.input_width));
        nn->output = ARENA_ARRAY(arena, float, (LABEL_SIZE * FLOCK_MAX_AGENTS));
    }
    return arena->failed ? NULL : nn;
}

// A network's output, [2][stride], is the acceleration over max_acceleration.
static void accelerate(const World *world, const float *output, int stride,
                       AgentVectors *acceleration) {
    float limit = (float)world->config->max_acceleration;
    for (int i = 0; i < world->agents; i++)
        vectors_set(acceleration, i, (Vec2f){limit * output[i], limit * output[stride + i]});
}

// The DNN of Section 3.2, with a row for each agent:
//     [agents][inputs] → [agents][width] → … → [agents][width] → [2][agents]
static void run_dnn(const NnController *nn, const World *world, AgentVectors *acceleration) {
    const Mlp *mlp = &nn->network->mlp;
    const float *x = nn->seen;
    int stride = nn->stride;
    for (int i = 0; i < mlp->hidden_layers; i++) {
        dense_forward(&mlp->layers[i].dense, x, stride, world->agents, nn->hidden[i % 2]);
        x = nn->hidden[i % 2];
        stride = mlp->layers[i].dense.width;
    }
    head_forward(&mlp->head, x, world->agents, nn->output, FLOCK_MAX_AGENTS);
    accelerate(world, nn->output, FLOCK_MAX_AGENTS, acceleration);
}

// One step of the LSTM of Section 3.2, with a lane for each agent, which keeps its own memory:
//     [inputs][agents] → [cells][agents] → … → [2][agents]
static void run_lstm(const NnController *nn, const World *world, AgentVectors *acceleration) {
    const LstmWindow *window = &nn->windows[(world->agents - 1) / LANES];
    float *input = lstm_input(window, 0);
    for (int agent = 0; agent < world->agents; agent++)
        for (int i = 0; i < nn->network->inputs; i++)
            input[i * window->width + agent] = nn->seen[agent * nn->stride + i];
    lstm_forward(window);
    lstm_carry(window);
    accelerate(world, lstm_output(window, 0), window->width, acceleration);
}

static void nn_controller_act(NnController *nn, const World *world, AgentVectors *acceleration) {
    const FlockingNetwork *network = nn->network;
    observe(world, nn->seen, (size_t)nn->stride);
    for (int i = 0; i < world->agents; i++)
        standardise(nn->seen + i * nn->stride, network->input_mean, network->input_scale,
                    network->inputs);
    if (network->recurrent)
        run_lstm(nn, world, acceleration);
    else
        run_dnn(nn, world, acceleration);
}

Controller controller_create(const FlockingConfig *config, const FlockingNetwork *network,
                             Arena *arena) {
    ControllerKind kind = config->controller;
    Controller controller = {.is_filtered = config->safety_filter};
    if (kind == CONTROLLER_CENTRALISED || kind == CONTROLLER_DISTRIBUTED)
        controller.mpc = mpc_create(config, kind == CONTROLLER_DISTRIBUTED, arena);
    else if (kind != CONTROLLER_REYNOLDS)
        controller.nn = nn_controller_create(network, flocking_largest_flock(config), arena);
    return controller;
}

Controller controller_create_teacher(const FlockingConfig *config, Arena *arena) {
    return (Controller){.mpc = mpc_create(config, false, arena)};
}

void controller_reset(Controller *controller) {
    if (controller->mpc)
        controller->mpc->iteration = 0;
    NnController *nn = controller->nn;
    if (nn && nn->network->recurrent)
        for (int first = 0; first < nn->max_agents; first += LANES)
            for (int agent = 0; agent < first + LANES; agent++)
                lstm_forget(&nn->windows[first / LANES], agent);
}

double controller_seconds(ControllerKind kind, const FlockingConfig *config, int agents,
                          int obstacles) {
    if (kind == CONTROLLER_CENTRALISED || kind == CONTROLLER_DISTRIBUTED)
        return (double)config->mpc_iterations *
               mpc_iteration_seconds(config, kind == CONTROLLER_DISTRIBUTED, agents, obstacles);
    double seconds = agents * observation_seconds(config, agents, obstacles);
    if (kind != CONTROLLER_REYNOLDS)
        seconds += agents * flocking_forward_seconds(config);
    return seconds;
}

static bool decide(Controller *controller, const World *world, AgentVectors *acceleration,
                   double *budget) {
    if (controller->mpc)
        return mpc_control(controller->mpc, world, acceleration, budget);
    if (controller->nn)
        nn_controller_act(controller->nn, world, acceleration);
    else
        reynolds_control(world, acceleration);
    *budget -= controller_seconds(world->config->controller, world->config, world->agents,
                                  world->obstacle_count);
    return true;
}

bool controller_act(Controller *controller, const World *world, AgentVectors *acceleration,
                    double *budget) {
    if (!decide(controller, world, acceleration, budget))
        return false;
    if (controller->is_filtered) {
        safety_filter_apply(world, acceleration);
        *budget -= safety_filter_seconds(world->agents, world->obstacle_count);
    }
    return true;
}

void controller_serialize(Controller *controller, const World *world, Serializer *serializer) {
    if (controller->mpc)
        mpc_serialize(controller->mpc, world->config, serializer);
    if (controller->nn && controller->nn->network->recurrent)
        lstm_window_serialize(&controller->nn->windows[(world->agents - 1) / LANES], serializer);
}
