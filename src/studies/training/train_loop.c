// Each point of a learning curve averages the iterations since the point before it. The final
// scalars average those in the last tenth of training.
#include "studies/training/train_loop.h"

#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "studies/training_seed.h"

TrainingBudget training_budget(const TrainingTask *task) {
    if (task->method == TRAINING_EVOLUTION)
        return es_trainer_budget(task);
    if (task->method == TRAINING_RPO)
        return rpo_trainer_budget(task);
    return (TrainingBudget){0};
}

int training_curve_points(const TrainingTask *task) {
    return (int)MIN((double)task->config->curve_points, training_budget(task).iterations);
}

// A run with nothing to do still counts one step. Only training uses threads.
RunEstimate training_estimate(const TrainingTask *task, RunEstimate evaluation) {
    TrainingBudget budget = training_budget(task);
    double seconds = budget.seconds + evaluation.seconds;
    double serial_seconds = budget.parallelism.serial_share * budget.seconds + evaluation.seconds;
    return (RunEstimate){
        .steps = MAX(budget.steps + evaluation.steps, 1),
        .training_steps = budget.steps,
        .curve_points = training_curve_points(task),
        .episodes = evaluation.episodes,
        .seconds = seconds,
        .parallelism = {budget.parallelism.tasks, serial_seconds / MAX(seconds, 1e-9)},
        .bytes = budget.bytes + evaluation.bytes};
}

bool train_loop_create(TrainLoop *loop, const TrainingTask *task,
                       const TrainingEnvironments *environments, const RunSetup *setup,
                       Arena *arena, Error *error) {
    *loop = (TrainLoop){.task = *task, .budget = training_budget(task)};
    RunSetup own = *setup;
    own.seed = training_seed(setup);
    TrainerFactory *create = task->method == TRAINING_RPO ? rpo_trainer_create : es_trainer_create;
    loop->trainer = create(task, environments, &own, arena, error);
    return loop->trainer &&
           kept_policies_create(&loop->kept, task->config, loop->trainer, arena, error);
}

static void add_iteration(IterationStats *sums, const RpoReport *report) {
    sums->episodes.episodes += report->episodes.episodes;
    sums->episodes.length += report->episodes.length;
    sums->episodes.reward += report->episodes.reward;
    sums->episodes.score += report->episodes.score;
    update_losses_add(&sums->losses, &report->losses, 1);
    sums->explained_variance += report->explained_variance;
    sums->iterations += 1;
}

// NaN if there is nothing to average, as when no episode has ended since the last point.
static double mean_of(double sum, double count) {
    return count > 0 ? sum / count : NAN;
}

typedef struct {
    const char *name;
    double value;
} NamedValue;

// Sets the entries of `row` whose columns have one of these names.
static void fill_row(double *row, size_t stride, const ResultColumn *columns, int column_count,
                     const NamedValue *values, int value_count) {
    for (int column = 0; column < column_count; column++)
        for (int i = 0; i < value_count; i++)
            if (values[i].name && strcmp(values[i].name, columns[column].name) == 0)
                row[column * stride] = values[i].value;
}

// Adds every point that training has reached. In a study that has nominal steps, they run evenly to
// total_timesteps, whatever was trained, and digests depend on them.
static void add_points(TrainLoop *loop, Results *results) {
    const IterationStats *sums = &loop->since_point;
    const EpisodeSums *episodes = &sums->episodes;
    const ResultLayout *layout = results->layout;
    const NamedValue values[] = {
        {"episode_length", mean_of(episodes->length, episodes->episodes)},
        {"episode_reward", mean_of(episodes->reward, episodes->episodes)},
        {loop->task.score_curve, mean_of(episodes->score, episodes->episodes)},
        {"policy_loss", sums->losses.policy / sums->iterations},
        {"value_loss", sums->losses.value / sums->iterations},
        {"kl", sums->losses.kl / sums->iterations},
        {"entropy", sums->losses.entropy / sums->iterations},
        {"clip_fraction", sums->losses.clip_fraction / sums->iterations},
        {"explained_variance", sums->explained_variance / sums->iterations}};
    double steps = loop->trainer->steps;
    double axis = MAX((double)loop->task.config->total_timesteps, loop->budget.steps);
    while (results->points_done < results->points &&
           training_reaches_point(steps, &loop->budget, results->points_done, results->points)) {
        int point = results->points_done++;
        results->step[point] = steps;
        if (layout->recover_steps)
            results->nominal_step[point] = round(axis * (point + 1) / results->points);
        fill_row(results->curves + point, (size_t)results->points, layout->curves,
                 layout->curve_count, values, COUNT_OF(values));
        loop->since_point = (IterationStats){0};
    }
}

static void set_scalars(const TrainLoop *loop, Results *results) {
    const EpisodeSums *last = &loop->last_tenth.episodes;
    const NamedValue values[] = {
        {"final_episode_length", mean_of(last->length, last->episodes)},
        {"final_episode_reward", mean_of(last->reward, last->episodes)},
        {loop->task.score_scalar, mean_of(last->score, last->episodes)},
        {"rollout_seconds", loop->rollout_seconds},
        {"update_seconds", loop->update_seconds},
        {"train_steps_per_second",
         mean_of(loop->trainer->steps, loop->rollout_seconds + loop->update_seconds)}};
    fill_row(results->scalars, 1, results->layout->scalars, results->layout->scalar_count, values,
             COUNT_OF(values));
}

bool train_loop_store(TrainLoop *loop, Policy *policy, Error *error) {
    return kept_policies_store(&loop->kept, loop->trainer, policy, error);
}

bool train_loop_advance(TrainLoop *loop, Results *results, Error *error) {
    Trainer *trainer = loop->trainer;
    bool was_collecting = trainer->is_collecting;
    double *seconds = was_collecting ? &loop->rollout_seconds : &loop->update_seconds;
    double steps = trainer->steps, start = clock_cpu();
    if (!trainer->advance(trainer, error))
        return error_prefix(error, "after %.0f training steps", steps);
    *seconds += clock_cpu() - start;
    if (was_collecting && !trainer->is_collecting &&
        !kept_policies_compare(&loop->kept, trainer, error))
        return false;

    // There is nothing more to record until an iteration ends.
    if (trainer->steps == steps)
        return true;
    add_iteration(&loop->since_point, &trainer->report);
    if (10 * trainer->steps > 9 * loop->budget.steps)
        add_iteration(&loop->last_tenth, &trainer->report);
    add_points(loop, results);
    if (!kept_policies_update(&loop->kept, trainer, loop->budget.steps, error))
        return false;
    if (!train_loop_is_over(loop))
        return true;
    set_scalars(loop, results);
    return train_loop_store(loop, &results->policy, error);
}

// The slice that ends a training also ends this phase of the run, so no checkpoint holds a loop
// that is over.
void train_loop_serialize(TrainLoop *loop, Serializer *serializer) {
    SERIALIZE_VALUE(serializer, "training.since_point", loop->since_point);
    SERIALIZE_VALUE(serializer, "training.last_tenth", loop->last_tenth);
    SERIALIZE_VALUE(serializer, "training.rollout_seconds", loop->rollout_seconds);
    SERIALIZE_VALUE(serializer, "training.update_seconds", loop->update_seconds);
    loop->trainer->serialize(loop->trainer, serializer);
    kept_policies_serialize(&loop->kept, serializer);
    serializer_require(serializer, !train_loop_is_over(loop), "training");
}
