#include "studies/run.h"

#include "base/clock.h"

bool run_create(Run *run, const Study *study, const RunSetup *setup, Error *error) {
    *run = (Run){.study = study, .setup = *setup, .shape = study->shape(setup->config)};
    int points = setup->policy ? 0 : run->shape.curve_points;
    if (results_create(&run->results, &study->results, points, run->shape.episodes, error) &&
        study->create(&run->setup, &run->results, &run->arena, &run->body, error) &&
        arena_check(&run->arena, error))
        return true;
    run_free(run);
    return false;
}

bool run_advance(Run *run, Error *error) {
    if (run->progress.finished)
        return true;
    double cpu = clock_cpu(), wall = clock_wall();
    int first_point = run->results.points_done;
    bool ok = run->study->advance(run->body, &run->progress, error);
    double slice = clock_wall() - wall;
    // Points made within one slice share its time evenly.
    int new_points = run->results.points_done - first_point;
    for (int i = 0; i < new_points; i++)
        run->results.elapsed[first_point + i] = run->wall_seconds + slice * (i + 1) / new_points;
    run->cpu_seconds += clock_cpu() - cpu;
    run->wall_seconds += slice;
    return ok;
}

bool run_finish(Run *run, Error *error) {
    while (!run->progress.finished)
        if (!run_advance(run, error))
            return false;
    return true;
}

static bool exchange_state(Run *run, State *state, Error *error) {
    int32_t revision = run->study->revision, finished = run->progress.finished;
    STATE_VALUE(state, "revision", revision);
    if (revision != run->study->revision)
        return error_set(error, ERROR_FAILURE,
                         "it was saved by revision %d of '%s', and this is %d", revision,
                         run->study->name, run->study->revision);
    STATE_VALUE(state, "steps", run->progress.steps);
    STATE_VALUE(state, "finished", finished);
    run->progress.finished = finished != 0;
    STATE_VALUE(state, "cpu_seconds", run->cpu_seconds);
    STATE_VALUE(state, "wall_seconds", run->wall_seconds);
    results_state(&run->results, state);
    if (!state->failed)
        run->study->state(run->body, state);
    return state_finish(state, error);
}

bool run_save(Run *run, Buffer *bytes, Error *error) {
    State state = state_saver(bytes);
    return exchange_state(run, &state, error);
}

bool run_restore(Run *run, const void *bytes, size_t size, Error *error) {
    State state = state_restorer(bytes, size);
    return exchange_state(run, &state, error);
}

void run_free(Run *run) {
    results_free(&run->results);
    arena_free(&run->arena);
    *run = (Run){0};
}
