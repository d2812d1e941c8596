#include "studies/building/episode.h"

#include <stdlib.h>

static bool uses_rpo(const BuildingConfig *config) {
    return building_learns(config) && !building_uses_pointer(config);
}

bool building_episode_create(BuildingEpisode *episode, const BuildingConfig *config, int threads,
                             Arena *arena, Error *error) {
    *episode = (BuildingEpisode){0};
    if (!building_create(&episode->building, config, arena, error))
        return false;
    const CrowdModel *model =
        building_crowd_model(&episode->building, config->time_step, arena, error);
    if (!model ||
        !simulation_create(&episode->simulation, &episode->building, model, threads, arena, error))
        return false;
    if (building_has_leader(config))
        survey_create(&episode->survey, &episode->building, arena);
    if (!uses_rpo(config))
        return arena_check(arena, error);
    AgentSpec agent = building_agent(config);
    episode->observation = ARENA_ARRAY(arena, float, agent.observation_size);
    return arena_check(arena, error) &&
           frozen_policy_create(&episode->frozen, &agent, arena, error);
}

bool building_episode_load(BuildingEpisode *episode, const Policy *policy, Error *error) {
    const BuildingConfig *config = episode->building.config;
    if (!building_learns(config))
        return true;
    if (!policy)
        return error_set(error, ERROR_INPUT, "a learned leader needs its policy");
    if (building_uses_pointer(config))
        return pointer_net_load(&episode->pointer, &config->training, policy, error);
    return frozen_policy_load(&episode->frozen, policy, error);
}

void building_episode_start(BuildingEpisode *episode, uint64_t seed, int index) {
    const BuildingConfig *config = episode->building.config;
    Rng world = rng_stream(seed, "evaluation world", (uint64_t)index);
    simulation_reset(&episode->simulation, (int)config->pedestrians, config->max_time, &world);
    episode->intercept = (InterceptState){0};
    episode->actions = rng_stream(seed, "evaluation actions", (uint64_t)index);
}

// False if an action is not finite.
static bool decide(BuildingEpisode *episode, Order *order) {
    const Simulation *simulation = &episode->simulation;
    const BuildingConfig *config = simulation->config;
    if (config->leader == BUILDING_INTERCEPT) {
        *order = leader_intercept(&episode->survey, simulation, &episode->intercept);
        return true;
    }
    if (building_uses_pointer(config))
        return leader_point(&episode->survey, simulation, &episode->pointer.layers, order);
    float action[ACTION_SIZE];
    Rng *rng = config->training.eval_action == EVAL_SAMPLE ? &episode->actions : NULL;
    leader_observation(&episode->survey, simulation, episode->observation);
    frozen_policy_act(&episode->frozen, episode->observation, rng, action);
    *order = order_from_action(action);
    return isfinite(action[0]) && isfinite(action[1]);
}

bool building_episode_tick(BuildingEpisode *episode, ThreadPool *pool, Error *error) {
    Simulation *simulation = &episode->simulation;
    if (simulation_is_led(simulation) &&
        simulation->crowd.steps % simulation->ticks_per_step == 0) {
        Order order;
        if (!decide(episode, &order))
            return error_set(error, ERROR_FAILURE, "an action is NaN or infinite");
        simulation->state.order = order;
    }
    simulation_tick(simulation, pool);
    return true;
}

void building_episode_serialize(BuildingEpisode *episode, Serializer *serializer) {
    SERIALIZE_VALUE(serializer, "intercept", episode->intercept);
    SERIALIZE_VALUE(serializer, "actions", episode->actions);
    simulation_serialize(&episode->simulation, serializer);
}

static int compare_times(const void *a, const void *b) {
    double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

// The flow leaves out the first and the last tenth of the n people, as is usual for bottlenecks:
//     J = (k₉₀ − k₁₀) / (t(k₉₀) − t(k₁₀)),   k₁₀ = ⌈0.1·n⌉,  k₉₀ = ⌈0.9·n⌉,
// where t(k) is when the k-th leaves.
ExitUse building_exit_use(const Simulation *simulation, int exit, double *times) {
    const int fewest_for_flow = 5;
    ExitUse use = {0, NAN};
    for (int id = 0; id < simulation->state.pedestrians; id++) {
        const Person *person = &simulation->crowd.people[id];
        if (person->exit >= 0 && (exit == ALL_EXITS || person->exit == exit))
            times[use.people++] = person->left_at * simulation->time_step;
    }
    qsort(times, (size_t)use.people, sizeof *times, compare_times);
    int first = DIVIDE_UP(use.people, 10), last = DIVIDE_UP(9 * use.people, 10);
    if (use.people >= fewest_for_flow && times[last - 1] > times[first - 1])
        use.flow = (last - first) / (times[last - 1] - times[first - 1]);
    return use;
}
