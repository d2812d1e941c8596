// The names, units and meanings of the results. Archives and digests hold the names.
#include "studies/evacuation/metrics.h"

#include "studies/training/train_loop.h"

enum { LOWER = RESULT_LOWER_IS_BETTER, HIGHER = RESULT_HIGHER_IS_BETTER };

const ResultColumn evacuation_scalars[] = {
    {"final_episode_length", "steps", "mean over the last tenth of training",
     RESULT_HEADLINE | LOWER},
    {"final_episode_reward", NULL, "mean over the last tenth of training",
     RESULT_HEADLINE | HIGHER},
    {"final_escaped", "pedestrians", "mean over the last tenth of training", HIGHER},
    {"eval_length_mean", "steps", "over the evaluation episodes, those cut off included",
     RESULT_HEADLINE | LOWER},
    {"eval_reward_mean", NULL, "over the evaluation episodes", HIGHER},
    {"eval_escaped_mean", "pedestrians", "over the evaluation episodes", HIGHER},
    {"eval_completed", NULL, "share of the evaluation episodes in which everyone got out",
     RESULT_HEADLINE | HIGHER},
    TRAINING_TIMING_SCALARS,
    {"evaluation_seconds", "s", "CPU time spent on the evaluation episodes", RESULT_TIMING},
};

const ResultColumn evacuation_curves[] = {
    {"episode_length", "steps", "mean of the training episodes that ended since the last point",
     RESULT_HEADLINE | LOWER},
    {"episode_reward", NULL, "mean raw reward of training episodes", RESULT_HEADLINE | HIGHER},
    {"escaped", "pedestrians", "how many got out in a training episode, on average", HIGHER},
    TRAINING_LOSS_CURVES,
};

const ResultColumn evacuation_episode_columns[] = {
    {"length", "steps", "until the last got out, or the limit", RESULT_DURATION | LOWER},
    {"reward", NULL, "the sum of raw rewards", HIGHER},
    {"escaped", "pedestrians", "how many got out", HIGHER},
    {"completed", NULL, "1 if everyone did", RESULT_COMPLETION | HIGHER},
};
