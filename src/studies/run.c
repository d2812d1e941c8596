// Drives any study through its Study table, and adds what all runs have in common: results, clocks,
// checkpoints, and taking over the training of another run.
#include "studies/run.h"

#include <math.h>
#include <string.h>

#include "base/clock.h"

// A run that is given a policy does not train, so it has no curves.
static bool create_study_state(Run *run, Error *error) {
    const Study *study = run->study;
    run->estimate = study->estimate(run->setup.config);
    int points = run->setup.policy ? 0 : run->estimate.curve_points;
    if (results_create(&run->results, &study->results, points, run->estimate.episodes, error) &&
        study->create(&run->setup, &run->results, &run->arena, &run->study_state, error) &&
        arena_check(&run->arena, error))
        return true;
    run_free(run);
    return false;
}

bool run_create(Run *run, const Study *study, const RunSetup *setup, Error *error) {
    *run = (Run){.study = study, .setup = *setup};
    return create_study_state(run, error);
}

// The run is created afresh, as an evaluation of the trained policy.
bool run_reuse_training(Run *run, Results *trained, Error *error) {
    Run fresh = {.study = run->study,
                 .setup = run->setup,
                 .progress.steps = run->estimate.training_steps,
                 .reuses_training = true,
                 .trained = *trained};
    *trained = (Results){0};
    run_free(run);
    *run = fresh;
    run->setup.policy = &run->trained.policy;
    return create_study_state(run, error);
}

// Whether the scalar comes from the training, and so stays as the reused run had it.
static bool is_training_scalar(const Study *study, int scalar) {
    for (const char *const *name = study->training_scalars; name && *name; name++)
        if (strcmp(*name, study->results.scalars[scalar].name) == 0)
            return true;
    return false;
}

// Puts the new evaluation's episodes and scalars into the trained results, which become the run's.
bool run_complete_results(Run *run, Error *error) {
    if (!run->reuses_training)
        return true;
    const ResultLayout *layout = &run->study->results;
    Results *whole = &run->trained, *evaluated = &run->results;
    size_t size = (size_t)layout->episode_count * (size_t)evaluated->episodes * sizeof(double);
    whole->episodes = evaluated->episodes;
    whole->episode_values = arena_copy(&whole->arena, evaluated->episode_values, size);
    if (!arena_check(&whole->arena, error))
        return false;
    for (int i = 0; i < layout->scalar_count; i++)
        if (!is_training_scalar(run->study, i))
            whole->scalars[i] = evaluated->scalars[i];
    results_free(evaluated);
    run->results = *whole;
    run->trained = (Results){0};
    run->reuses_training = false;
    return true;
}

// The clocks run only inside a slice, so time spent waiting or saving does not count.
static bool work(Run *run, bool (*slice_of)(void *, RunProgress *, Error *), Error *error) {
    if (run->progress.finished || !slice_of)
        return true;
    double cpu = clock_cpu(), wall = clock_wall();
    int first_point = run->results.points_done;
    bool ok = slice_of(run->study_state, &run->progress, error);
    double slice = clock_wall() - wall;
    if (run->reuses_training)
        run->progress.steps = MAX(run->progress.steps, run->estimate.training_steps);
    // Points made within one slice share its time evenly, unless the study has timed them.
    int new_points = run->results.points_done - first_point;
    for (int i = 0; i < new_points; i++)
        if (isnan(run->results.elapsed[first_point + i]))
            run->results.elapsed[first_point + i] =
                run->wall_seconds + slice * (i + 1) / new_points;
    run->cpu_seconds += clock_cpu() - cpu + run->progress.child_cpu_seconds;
    run->progress.child_cpu_seconds = 0;
    run->wall_seconds += slice;
    return ok;
}

bool run_advance(Run *run, Error *error) {
    return work(run, run->study->advance, error);
}

bool run_pause(Run *run, Error *error) {
    return work(run, run->study->pause, error);
}

bool run_finish(Run *run, Error *error) {
    while (!run->progress.finished)
        if (!run_advance(run, error))
            return false;
    return true;
}

// A checkpoint holds the training that its run reuses, so it does not depend on the other run.
static bool serialize_reused_training(Run *run, Serializer *serializer, Error *error) {
    bool restores = serializer_is_restoring(serializer);
    bool reuses = restores ? serializer_has(serializer, "reused_episodes") : run->reuses_training;
    if (!reuses)
        return true;
    int32_t episodes = run->trained.episodes;
    SERIALIZE_VALUE(serializer, "reused_episodes", episodes);
    if (!restores) {
        results_serialize(&run->trained, serializer);
        return true;
    }

    // Read the training into results of its own sizes, and start the run again from those.
    Results trained;
    if (!serializer_require(serializer, episodes >= 0 && (size_t)episodes <= serializer->input_size,
                            "episodes"))
        return serializer_finish(serializer, error);
    if (!results_create(&trained, &run->study->results, run->estimate.curve_points, episodes,
                        error))
        return false;
    results_serialize(&trained, serializer);
    if (!serializer->failed)
        return run_reuse_training(run, &trained, error);
    results_free(&trained);
    return serializer_finish(serializer, error);
}

// A study that cannot foretell its number of points estimates none, and makes its results anew when
// it finishes. Only then does a checkpoint hold that number.
static bool serialize_point_count(Run *run, Serializer *serializer, Error *error) {
    bool restores = serializer_is_restoring(serializer);
    int32_t points = run->results.points;
    if (restores ? !serializer_has(serializer, "points") : points <= run->estimate.curve_points)
        return true;
    SERIALIZE_VALUE(serializer, "points", points);
    if (!restores)
        return true;
    if (!serializer_require(serializer,
                            run->progress.finished && points > 0 &&
                                (size_t)points <= serializer->input_size / sizeof(double),
                            "points"))
        return serializer_finish(serializer, error);
    results_free(&run->results);
    return results_create(&run->results, &run->study->results, points, run->estimate.episodes,
                          error);
}

// Saves or restores a checkpoint. Another revision of the study would not go on with the same bits,
// so its checkpoints are refused.
static bool serialize(Run *run, Serializer *serializer, Error *error) {
    int32_t revision = run->study->revision, finished = run->progress.finished;
    SERIALIZE_VALUE(serializer, "revision", revision);
    if (revision != run->study->revision)
        return error_set(error, ERROR_FAILURE,
                         "it was saved by revision %d of '%s', and this is %d", revision,
                         run->study->name, run->study->revision);
    if (!serialize_reused_training(run, serializer, error))
        return false;
    SERIALIZE_VALUE(serializer, "steps", run->progress.steps);
    SERIALIZE_VALUE(serializer, "finished", finished);
    run->progress.finished = finished != 0;
    SERIALIZE_VALUE(serializer, "cpu_seconds", run->cpu_seconds);
    SERIALIZE_VALUE(serializer, "wall_seconds", run->wall_seconds);
    if (!serialize_point_count(run, serializer, error))
        return false;
    results_serialize(&run->results, serializer);
    if (!serializer->failed)
        run->study->serialize(run->study_state, serializer);
    return serializer_finish(serializer, error);
}

bool run_save(Run *run, Buffer *bytes, Error *error) {
    Serializer serializer = serializer_for_saving(bytes);
    return serialize(run, &serializer, error);
}

bool run_restore(Run *run, const void *bytes, size_t size, Error *error) {
    Serializer serializer = serializer_for_restoring(bytes, size);
    return serialize(run, &serializer, error);
}

void run_free(Run *run) {
    if (run->study_state && run->study->destroy)
        run->study->destroy(run->study_state);
    results_free(&run->results);
    results_free(&run->trained);
    arena_free(&run->arena);
    *run = (Run){0};
}
