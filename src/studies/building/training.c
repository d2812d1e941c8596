#include "studies/building/training.h"

#include <string.h>

#include "studies/building/leader.h"
#include "studies/leading/architecture.h"

// The plan is not read for this. The length of its text stands for its corners, and wanderers are
// taken to leave early, apart from a few.
BuildingCost building_cost(const BuildingConfig *config) {
    const double tick_seconds = 1e-6, person_seconds = 0.12e-6, route_seconds = 0.5e-6;
    double people = (double)config->pedestrians;
    double corners = (double)strlen(building_floor_plan(config)) / 14;
    double time = 20 + 4 * sqrt(people), inside = people / 2;
    if (config->informed < 1) {
        time += (building_has_leader(config) ? 14 : 100) * sqrt(corners);
        inside = people / (building_has_leader(config) ? 3 : 8);
    }
    return (BuildingCost){.episode_time = MIN(time, config->max_time),
                          .tick_seconds = tick_seconds + person_seconds * inside,
                          .longest_tick_seconds = tick_seconds + 2 * person_seconds * people,
                          .decision_seconds = building_has_leader(config)
                                                  ? route_seconds * (inside + corners / 5)
                                                  : 0,
                          .bytes = 1e5 + 400 * people};
}

static double training_ticks_per_step(const BuildingConfig *config) {
    return MAX(round(config->decision_time / config->training_time_step), 1);
}

TrainingTask building_task(const BuildingConfig *config) {
    BuildingCost cost = building_cost(config);
    double ticks = training_ticks_per_step(config);
    double limit = MAX(round(config->training_max_time / config->training_time_step), 1);
    TrainingTask task = {.config = &config->training,
                         .agent = building_agent(config),
                         .agents = 1,
                         .max_steps = (int64_t)ceil(limit / ticks),
                         .step_seconds = ticks * cost.tick_seconds + cost.decision_seconds,
                         .longest_step_seconds =
                             ticks * cost.longest_tick_seconds + 3 * cost.decision_seconds,
                         .environment_bytes = cost.bytes,
                         .score_curve = "escaped",
                         .score_scalar = "final_escaped"};
    if (building_learns(config))
        task.method = building_uses_pointer(config) ? TRAINING_EVOLUTION : TRAINING_RPO;
    return task;
}

// The context of the TrainingEnvironments.
typedef struct {
    const BuildingConfig *config;
    int count;
    Simulation *simulations; // [count]
    Survey *surveys;         // [count]
} Drills;

static void reset(void *context, int env, Rng *rng) {
    Drills *drills = context;
    const BuildingConfig *config = drills->config;
    int pedestrians = draw_crowd_size(config->fewest_pedestrians, config->pedestrians, rng);
    simulation_reset(&drills->simulations[env], pedestrians, config->training_max_time, rng);
}

static void serialize(void *context, Serializer *serializer) {
    Drills *drills = context;
    for (int env = 0; env < drills->count; env++)
        simulation_serialize(&drills->simulations[env], serializer);
}

static void observe(void *context, int env, int agent, float *observation) {
    Drills *drills = context;
    (void)agent;
    leader_observation(&drills->surveys[env], &drills->simulations[env], observation);
}

static StepOutcome step(void *context, int env, const float *action) {
    return simulation_step(&((Drills *)context)->simulations[env], order_from_action(action));
}

static StepOutcome play(void *context, const PointerLayers *layers, void *memory) {
    Drills *drills = context;
    Order order;
    (void)memory;
    if (!leader_point(drills->surveys, drills->simulations, layers, &order))
        return (StepOutcome){.reward = NAN};
    return simulation_step(drills->simulations, order);
}

static int episode_steps(void *context) {
    const Simulation *simulation = ((Drills *)context)->simulations;
    return DIVIDE_UP(simulation->crowd.steps, simulation->ticks_per_step);
}

static void initialise(void *context, PointerWeights *weights) {
    (void)context;
    leader_prime_pointer(weights);
}

bool building_training_create(TrainLoop *loop, const Building *building, const RunSetup *setup,
                              Arena *arena, Error *error) {
    const BuildingConfig *config = building->config;
    TrainingTask task = building_task(config);
    int count = training_environment_count(&task);
    Drills drills = {config, count, ARENA_ARRAY(arena, Simulation, count),
                     ARENA_ARRAY(arena, Survey, count)};
    TrainingEnvironments environments = {.context = arena_copy(arena, &drills, sizeof drills),
                                         .reset = reset,
                                         .serialize = serialize,
                                         .observe = observe,
                                         .step = step,
                                         .play = play,
                                         .episode_steps = episode_steps,
                                         .initialise = initialise};
    const CrowdModel *model =
        building_crowd_model(building, config->training_time_step, arena, error);
    if (!model || !arena_check(arena, error))
        return false;
    for (int env = 0; env < count; env++) {
        survey_create(&drills.surveys[env], building, arena);
        if (!simulation_create(&drills.simulations[env], building, model, 1, arena, error))
            return false;
    }
    return train_loop_create(loop, &task, &environments, setup, arena, error);
}
