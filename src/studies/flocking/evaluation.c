#include "studies/flocking/evaluation.h"

typedef struct {
    double value[MEASURE_COUNT];
} Measures;

struct Evaluation {
    const RunSetup *setup;
    const FlockingConfig *config;
    Trial trials[TRIAL_COUNT]; // those that are held
    int trial_count;
    int32_t done;
    Measures *measures;      // [trial_count][eval_episodes]
    World *worlds;           // [threads]
    Controller *controllers; // [threads]
    float *timed_episode;    // a recording
};

static int list_trials(const FlockingConfig *config, Trial trials[TRIAL_COUNT]) {
    int count = 0;
    for (Trial trial = 0; trial < TRIAL_COUNT; trial++)
        if (trial_is_held(config, trial))
            trials[count++] = trial;
    return count;
}

int evaluation_episode_count(const FlockingConfig *config) {
    Trial trials[TRIAL_COUNT];
    return list_trials(config, trials) * (int)config->eval_episodes;
}

Evaluation *evaluation_create(const RunSetup *setup, const FlockingNetwork *network, Arena *arena) {
    const FlockingConfig *config = setup->config;
    int threads = team_size(setup->team);
    Evaluation *evaluation = ARENA_NEW(arena, Evaluation);
    if (!evaluation)
        return NULL;
    *evaluation = (Evaluation){.setup = setup, .config = config};
    evaluation->trial_count = list_trials(config, evaluation->trials);
    evaluation->measures = ARENA_ARRAY(arena, Measures, evaluation_episode_count(config));
    evaluation->worlds = ARENA_ARRAY(arena, World, threads);
    evaluation->controllers = ARENA_ARRAY(arena, Controller, threads);
    evaluation->timed_episode =
        ARENA_ARRAY(arena, float, recording_size(config, (int)config->agents));
    for (int i = 0; i < threads && !arena->failed; i++)
        evaluation->controllers[i] = controller_create(config->controller, config, network, arena);
    return arena->failed ? NULL : evaluation;
}

static double total_of(const Measures *episodes, int count, int measure) {
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += episodes[i].value[measure];
    return sum;
}

static void summarise_spread(const Measures *episodes, int count, int measure,
                             double *mean_and_sd) {
    double mean = total_of(episodes, count, measure) / count, squares = 0;
    for (int i = 0; i < count; i++)
        squares += (episodes[i].value[measure] - mean) * (episodes[i].value[measure] - mean);
    mean_and_sd[0] = mean;
    mean_and_sd[1] = count > 1 ? sqrt(squares / (count - 1)) : NAN;
}

static void summarise(const FlockingConfig *config, const Measures *episodes, double *summary) {
    int count = (int)config->eval_episodes;
    summarise_spread(episodes, count, MEASURE_DIAMETER, summary + SUMMARY_DIAMETER);
    summarise_spread(episodes, count, MEASURE_VELOCITY_CONVERGENCE,
                     summary + SUMMARY_VELOCITY_CONVERGENCE);
    double *collisions = summary + SUMMARY_COLLISIONS;
    for (int kind = MEASURE_AGENT_COLLISIONS; kind <= MEASURE_PREDATOR_COLLISIONS; kind++) {
        double total = total_of(episodes, count, kind);
        *collisions++ = total;
        *collisions++ = total / count / flocking_control_steps(config);
    }
    summary[SUMMARY_CLOSEST_APPROACH] = total_of(episodes, count, MEASURE_CLOSEST_APPROACH) / count;
    summary[SUMMARY_TARGET_DISTANCE] = total_of(episodes, count, MEASURE_TARGET_DISTANCE) / count;
}

static bool time_control_step(Evaluation *evaluation, double *seconds, Error *error) {
    const FlockingConfig *config = evaluation->config;
    World *world = evaluation->worlds;
    if (!episode_start(world, config, evaluation->setup->seed, TRIAL_STANDARD, 0, error))
        return false;
    Recording recording = recording_in(evaluation->timed_episode, config, world->agents);
    Measures unused;
    episode_fly(world, evaluation->controllers, &recording, NULL, unused.value);
    *seconds = episode_time_controller(world, evaluation->controllers, &recording);
    return true;
}

static bool report(Evaluation *evaluation, Results *results, Error *error) {
    int episodes = (int)evaluation->config->eval_episodes;
    for (int i = 0; i < episodes; i++)
        results_set_episode(results, i, evaluation->measures[i].value);
    for (int i = 0; i < evaluation->trial_count; i++)
        summarise(evaluation->config, evaluation->measures + i * episodes,
                  results->scalars + evaluation->trials[i] * SUMMARY_COUNT);
    return time_control_step(evaluation, &results->scalars[SCALAR_CONTROL_STEP_SECONDS], error);
}

static void fly(void *context, int task, int member) {
    Evaluation *evaluation = context;
    episode_fly(&evaluation->worlds[task], &evaluation->controllers[member], NULL, NULL,
                evaluation->measures[evaluation->done + task].value);
}

bool evaluation_advance(Evaluation *evaluation, Results *results, Error *error) {
    const RunSetup *setup = evaluation->setup;
    int episodes = (int)evaluation->config->eval_episodes;
    int left = evaluation->trial_count * episodes - evaluation->done;
    int count = MIN(left, team_size(setup->team));
    for (int task = 0; task < count; task++) {
        int index = evaluation->done + task;
        if (!episode_start(&evaluation->worlds[task], evaluation->config, setup->seed,
                           evaluation->trials[index / episodes], index % episodes, error))
            return false;
    }
    team_run(setup->team, count, fly, evaluation);
    evaluation->done += count;
    return count < left || report(evaluation, results, error);
}

int evaluation_episodes_done(const Evaluation *evaluation) {
    return evaluation->done;
}

void evaluation_state(Evaluation *evaluation, State *state) {
    int count = evaluation_episode_count(evaluation->config);
    STATE_VALUE(state, "episodes_done", evaluation->done);
    if (state_require(state, evaluation->done >= 0 && evaluation->done <= count, "episodes_done"))
        STATE_ARRAY(state, "measures", evaluation->measures, evaluation->done);
}
