#include "studies/training/checks.h"

#include <math.h>
#include <string.h>

#include "studies/training/policy_choice.h"
#include "studies/training/train_loop.h"

bool training_check(const TrainingTask *task, Error *error) {
    if (task->method == TRAINING_RPO && !agent_check(&task->agent, error))
        return false;
    return policy_choice_check(task->config, error);
}

// Advantages are normalised by their standard deviation within a minibatch, which takes two
// samples.
bool training_check_rollout(const TrainingTask *task, Error *error) {
    const TrainingConfig *config = task->config;
    double samples = (double)(config->num_envs * config->num_steps * task->agents);
    if (task->method == TRAINING_RPO && 2 * (double)config->num_minibatches > samples)
        return error_set(error, ERROR_INPUT,
                         "a rollout of %.0f samples ('num_envs' × 'num_steps'%s) is too small for "
                         "%lld minibatches of at least 2; lower 'num_minibatches'",
                         samples, task->agents > 1 ? " × 'leaders'" : "",
                         (long long)config->num_minibatches);
    return true;
}

static bool is_listed(const char *const *names, const char *name) {
    while (*names && strcmp(*names, name) != 0)
        names++;
    return *names != NULL;
}

bool training_check_parent(const Study *study, const char *const *own_names, const void *trained,
                           const void *config, Error *error) {
    static const char *const network[] = {
        "num_hidden", "num_layers",       "num_heads",        "num_blocks", "dim_feedforward",
        "d_model",    "use_resid",        "attention",        "pooling",    "set_hidden",
        "set_layers", "observation_clip", "raw_observations", NULL};
    for (const Param *param = study->params; param < study->params + study->param_count; param++) {
        bool must_stay = is_listed(network, param->name) || is_listed(own_names, param->name);
        if (!must_stay || param_equal(param, trained, config))
            continue;
        Buffer value = {0};
        param_format(param, trained, &value);
        error_write(error, ERROR_INPUT,
                    "this policy was trained with '%s: %s', and its weights fit no other value",
                    param->name, buffer_text(&value));
        buffer_free(&value);
        return false;
    }
    return true;
}

// Training comes in whole iterations, so a short one can differ much from what was asked.
void training_advise(const TrainingTask *task, int default_curve_points, Buffer *notes) {
    const double notable_rounding = 0.05;
    const TrainingConfig *config = task->config;
    TrainingBudget budget = training_budget(task);
    double asked = (double)config->total_timesteps;
    double generation = 2 * (double)(config->evolution_pairs * task->max_steps);
    if (fabs(budget.steps - asked) > notable_rounding * asked)
        buffer_printf(notes,
                      "'total_timesteps' is %.0f, but training takes whole rollouts ('num_envs' × "
                      "'num_steps'%s), so it will be %.0f steps\n",
                      asked, config->action_repeat > 1 ? " × 'action_repeat'" : "", budget.steps);
    if (task->method == TRAINING_EVOLUTION && generation > notable_rounding * asked)
        buffer_printf(notes,
                      "'total_timesteps' is %.0f, but a pointer trains in whole generations, which "
                      "may take it up to %.0f steps further\n",
                      asked, generation);
    if (config->curve_points != default_curve_points &&
        (double)config->curve_points > budget.iterations)
        buffer_printf(notes, "'curve_points' is %lld, but training is only long enough for %.0f\n",
                      (long long)config->curve_points, budget.iterations);
}

// That is a step of an environment or, under RPO, a step of all of them or one minibatch.
double training_indivisible_seconds(const TrainingTask *task) {
    const TrainingConfig *config = task->config;
    if (task->method != TRAINING_RPO)
        return task->step_seconds;
    double pass = task->agents * network_cost(&task->agent).seconds;
    double minibatch = 3 * pass * (double)config->num_steps / (double)config->num_minibatches;
    return (double)config->num_envs *
           MAX(training_action_repeat(config) * task->step_seconds + pass, minibatch);
}
