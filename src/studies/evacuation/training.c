#include "studies/evacuation/training.h"

#include "studies/evacuation/leaders/cost_model.h"
#include "studies/evacuation/leaders/learned.h"
#include "studies/evacuation/leaders/pointer.h"
#include "studies/evacuation/metrics.h"
#include "studies/evacuation/observe/observation.h"
#include "studies/leading/architecture.h"

TrainingTask evacuation_task(const EvacuationConfig *config) {
    TrainingTask task = {.config = &config->training,
                         .agent = evacuation_agent(config),
                         .agents = (int)config->leaders,
                         .max_steps = config->max_steps,
                         .step_seconds = simulator_step_seconds(config),
                         .longest_step_seconds = cost_longest_step_seconds(config),
                         .environment_bytes = simulator_bytes(config),
                         .score_curve = "escaped",
                         .score_scalar = "final_escaped"};
    if (evacuation_uses_pointer(config)) {
        task.method = TRAINING_EVOLUTION;
        task.step_seconds = cost_step_seconds(config);
    } else if (evacuation_learns(config)) {
        task.method = TRAINING_RPO;
    }
    return task;
}

// The context of the TrainingEnvironments.
typedef struct {
    const EvacuationConfig *config;
    int count;
    Simulator *simulators;  // [count]
    Observer *observers;    // [count], under RPO
    PointerLeader *pointer; // under evolution
} Rooms;

static void reset(void *context, int env, Rng *rng) {
    Rooms *rooms = context;
    const EvacuationConfig *config = rooms->config;
    int pedestrians = draw_crowd_size(config->fewest_pedestrians, config->pedestrians, rng);
    simulator_reset(&rooms->simulators[env], pedestrians, (int)config->max_steps, rng);
}

// An observer keeps nothing from step to step, so it is not saved.
static void serialize(void *context, Serializer *serializer) {
    Rooms *rooms = context;
    for (int env = 0; env < rooms->count; env++)
        simulator_serialize(&rooms->simulators[env], serializer);
}

static void observe(void *context, int env, int leader, float *observation) {
    Rooms *rooms = context;
    leader_observe(&rooms->observers[env], &rooms->simulators[env], leader, observation);
}

static StepOutcome step(void *context, int env, const float *actions) {
    Simulator *simulator = &((Rooms *)context)->simulators[env];
    float vectors[MAX_LEADERS * ACTION_SIZE];
    for (int leader = 0; leader < simulator->leader_count; leader++)
        set_action(vectors, leader, action_vector(simulator->config, actions, leader));
    return simulator_step(simulator, vectors);
}

static StepOutcome play(void *context, const PointerLayers *layers, void *memory) {
    Rooms *rooms = context;
    float actions[MAX_LEADERS * ACTION_SIZE];
    pointer_leader_act(rooms->pointer, layers, rooms->simulators, memory, actions);
    for (int i = 0; i < ACTION_SIZE * rooms->simulators->leader_count; i++)
        if (!isfinite(actions[i]))
            return (StepOutcome){.reward = NAN};
    return simulator_step(rooms->simulators, actions);
}

static int episode_steps(void *context) {
    return ((Rooms *)context)->simulators->state.step;
}

bool evacuation_training_create(TrainLoop *loop, const Room *room, const RunSetup *setup,
                                Arena *arena, Error *error) {
    TrainingTask task = evacuation_task(room->config);
    int count = training_environment_count(&task);
    Rooms *rooms = ARENA_NEW(arena, Rooms);
    if (rooms)
        *rooms = (Rooms){.config = room->config,
                         .count = count,
                         .simulators = ARENA_ARRAY(arena, Simulator, count),
                         .observers = ARENA_ARRAY(arena, Observer, count)};
    if (!rooms || !arena_check(arena, error))
        return error_out_of_memory(error);
    for (int env = 0; env < count; env++) {
        if (task.method == TRAINING_RPO)
            rooms->observers[env] = observer_create(room, arena);
        if (!simulator_create(&rooms->simulators[env], room, arena, error))
            return false;
    }
    if (task.method == TRAINING_EVOLUTION) {
        rooms->pointer = pointer_leader_create(room, arena, error);
        if (!rooms->pointer)
            return false;
    }
    TrainingEnvironments environments = {.context = rooms,
                                         .reset = reset,
                                         .serialize = serialize,
                                         .observe = observe,
                                         .step = step,
                                         .play = play,
                                         .memory_size = sizeof(ControllerState),
                                         .episode_steps = episode_steps};
    return train_loop_create(loop, &task, &environments, setup, arena, error);
}

// Generations differ in length. The steps since the last point are the mean length of its episodes
// times their number, a multiple of 2 evolution_pairs. This takes the fewest generations that reach
// the point and give a whole number of steps, so it errs, rarely, by less than one generation.
static double evolution_steps(const EvacuationConfig *config, const TrainingBudget *budget,
                              const Results *results, int point) {
    double before = point > 0 ? results->step[point - 1] : 0;
    if (training_reaches_point(before, budget, point, results->points))
        return before;
    double episodes = 2 * (double)config->training.evolution_pairs;
    double due = budget->steps * (point + 1) / results->points - before;
    double length = results_curve(results, CURVE_LENGTH)[point];
    double fewest = ceil((due - 1e-6) / (episodes * length));
    for (int more = 0; more < config->max_steps; more++) {
        double count = (fewest + more) * episodes, steps = round(count * length);
        if (steps >= due + episodes * (double)config->max_steps)
            break;
        if (steps / count == length)
            return before + steps;
    }
    return before + round(fewest * episodes * length);
}

// Older archives hold only nominal steps. Rollouts all have one size, so under RPO the true steps
// follow from the configuration.
void evacuation_recover_steps(const void *config, Results *results) {
    TrainingTask task = evacuation_task(config);
    TrainingBudget budget = training_budget(&task);
    for (int point = 0; point < results->points_done; point++) {
        if (!isnan(results->step[point]))
            continue;
        if (evacuation_uses_pointer(config))
            results->step[point] = evolution_steps(config, &budget, results, point);
        else
            results->step[point] = budget.steps / budget.iterations *
                                   ceil(budget.iterations * (point + 1) / results->points);
    }
}
