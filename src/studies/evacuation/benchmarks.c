#include "studies/evacuation/benchmarks.h"

#include "studies/evacuation/drill.h"
#include "studies/evacuation/training.h"
#include "studies/stopwatch.h"

// Whole rounds from the start of a training, when the room is at its fullest and slowest.
static bool time_training(const RunSetup *setup, double seconds, BenchmarkResult *result,
                          Arena *arena, Error *error) {
    Room room;
    Training training;
    if (!room_create(&room, setup->config, arena, error) ||
        !training_create(&training, &room, setup, arena, error))
        return false;
    Coach *coach = training.coach;
    stopwatch_start(result);
    do {
        if (!coach->advance(coach, error))
            return false;
    } while (coach->progress > coach->steps || stopwatch_has_time(result, seconds));
    stopwatch_stop(result);
    result->steps = coach->steps;
    result->flop = coach->steps * coach->flop_per_step;
    return true;
}

// Short episodes, so that the density stays what it was. Starting them is not timed.
static bool time_crowd(const RunSetup *setup, double seconds, BenchmarkResult *result, Arena *arena,
                       Error *error) {
    Drill drill;
    if (!drill_create(&drill, setup->config, arena, error))
        return false;
    *result = (BenchmarkResult){0};
    for (int episode = 0; result->wall_seconds < seconds; episode++) {
        BenchmarkResult lap;
        drill_start(&drill, setup->seed, episode);
        stopwatch_start(&lap);
        while (!simulator_is_over(&drill.simulator)) {
            if (!drill_step(&drill, error))
                return false;
            result->steps += drill.simulator.crowd.count;
        }
        stopwatch_stop(&lap);
        result->cpu_seconds += lap.cpu_seconds;
        result->wall_seconds += lap.wall_seconds;
    }
    return true;
}

static bool measure(const RunSetup *setup, double seconds, BenchmarkResult *result, Error *error) {
    Arena arena = {0};
    bool ok = (evacuation_learns(setup->config) ? time_training : time_crowd)(
        setup, seconds, result, &arena, error);
    arena_free(&arena);
    return ok;
}

// The paper's 15 pedestrians to a unit of area.
#define CROWD(count, side, half)                                                                   \
    "leader=random\nmax_steps=100\npedestrians=" #count "\nroom_width=" #side                      \
    "\nroom_height=" #side "\nexits=[[0, -" #half "]]"

const StudyBenchmark evacuation_benchmarks[] = {
    {"gravity", "steps", "", measure},
    {"feed_forward", "steps", "architecture=feed_forward", measure},
    {"transformer", "steps", "architecture=transformer", measure},
    {"deep_sets", "steps", "architecture=deep_sets", measure},
    {"crowd-60", "pedestrian-steps", CROWD(60, 2, 1), measure},
    {"crowd-1000", "pedestrian-steps", CROWD(1000, 8.164, 4.082), measure},
    {"crowd-100000", "pedestrian-steps", CROWD(100000, 81.64, 40.82), measure},
};
