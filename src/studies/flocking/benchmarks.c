// Each benchmark prepares its data before it starts the clock, so the teacher's flights are in no
// figure.
#include "studies/flocking/benchmarks.h"

#include "studies/flocking/metrics.h"
#include "studies/flocking/train/trainer.h"
#include "studies/stopwatch.h"

// The clock starts after the first slice of learning.
static bool time_training(const RunSetup *setup, double seconds, BenchmarkResult *result,
                          Results *results, Arena *arena, Error *error) {
    FlockingNetwork *network = flocking_network_create(setup->config, setup->seed, arena, error);
    if (!network)
        return false;
    Trainer *trainer = trainer_create(setup, network, arena);
    if (!arena_check(arena, error))
        return false;
    while (trainer_samples_learned(trainer) == 0)
        if (!trainer_advance(trainer, results, error))
            return false;
    double before = trainer_samples_learned(trainer);
    stopwatch_start(result);
    while (!trainer_is_finished(trainer)) {
        if (!trainer_advance(trainer, results, error))
            return false;
        if (!stopwatch_has_time(result, seconds))
            break;
    }
    stopwatch_stop(result);
    result->steps = trainer_samples_learned(trainer) - before;
    result->flop = result->steps * flocking_training_flop(setup->config);
    return true;
}

bool flocking_measure_training(const RunSetup *setup, double seconds, BenchmarkResult *result,
                               Error *error) {
    static const ResultLayout layout = FLOCKING_RESULTS;
    Results results;
    Arena arena = {0};
    if (!results_create(&results, &layout, trainer_curve_points(setup->config), 0, error))
        return false;
    bool ok = time_training(setup, seconds, result, &results, &arena, error);
    results_free(&results);
    arena_free(&arena);
    return ok;
}

// Every controller acts on the same states, those of an episode of the centralised MPC. A network's
// time does not depend on its weights, so it is not trained.
static bool time_control(const RunSetup *setup, double seconds, BenchmarkResult *result,
                         Arena *arena, Error *error) {
    const FlockingConfig *config = setup->config;
    FlockingNetwork *network = NULL;
    if (flocking_learns(config)) {
        network = flocking_network_create(config, setup->seed, arena, error);
        if (!network)
            return false;
    }
    Controller timed = controller_create(config, network, arena);
    RunSetup alone = {.config = config, .seed = setup->seed};
    Rollouts *teacher = rollouts_for_teaching(&alone, arena);
    if (!arena_check(arena, error))
        return false;
    while (teacher->done == 0)
        if (!rollouts_advance(teacher, error))
            return false;
    stopwatch_start(result);
    do {
        episode_time_controller(teacher->slots, &timed, INFINITY);
        result->steps += flocking_control_steps(config);
    } while (stopwatch_has_time(result, seconds));
    stopwatch_stop(result);
    return true;
}

bool flocking_measure_control(const RunSetup *setup, double seconds, BenchmarkResult *result,
                              Error *error) {
    Arena arena = {0};
    bool ok = time_control(setup, seconds, result, &arena, error);
    arena_free(&arena);
    return ok;
}
