// An environment of your own, for `study: ./mine.so`. docs/own-environment.md is the guide. Define
// `drover_environment`, which is declared at the end, and build it without linking to Drover:
//
//     cc -O2 -ffp-contract=off -shared -fPIC $(pkg-config --cflags drover) mine.c -o mine.so
//     drover check mine.so
//
// Drover plays many episodes side by side, and saves them in checkpoints. So keep all that changes
// in `state`, without pointers, and draw all randomness from `uniform` and `normal`.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#ifdef __FAST_MATH__
#error "-ffast-math and -Ofast give other results on other processors"
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define DROVER_ENVIRONMENT_VERSION 1

enum { DROVER_MAX_PARAMETERS = 64, DROVER_MAX_RESULTS = 16 };

// One episode, as `reset` and `step` see it.
typedef struct DroverEpisode DroverEpisode;
struct DroverEpisode {
    // You write these three. They are zero before `reset`, and keep their values between steps.
    void *const state;         // state_size bytes
    double *const observation; // observation_size numbers, on any scale
    double *const results;     // in the order of your table; read when the episode ends

    // `step` sets these two, which are zero before each call.
    double reward;
    bool done; // the task is won or lost; Drover itself ends an episode at `max_steps`

    const double *const parameters; // in the order of your table
    const double *const action;     // action_size numbers within ±1, if actions are continuous
    int choice;                     // from 0 to action_choices − 1, if they are discrete
    int steps;                      // that were taken before this call

    double (*uniform)(DroverEpisode *episode, double low, double high); // low ≤ x < high
    double (*normal)(DroverEpisode *episode);                           // mean 0, deviation 1

    // These give the same bits on every machine, which those of <math.h> do not. Its sqrt, fabs,
    // floor, round, fmod, remainder, fmin and fmax are exact, and safe to use.
    double (*sin)(double), (*cos)(double), (*tanh)(double), (*exp)(double), (*log)(double);
    double (*pow)(double base, double exponent), (*atan2)(double y, double x);
};

// A number that experiments can set and sweep: {"mass", DROVER_REAL, 1, 0.1, 10, "of the bob"}.
typedef enum { DROVER_REAL, DROVER_INTEGER } DroverType;
typedef struct {
    const char *name;
    DroverType type;
    double value, min, max; // the default, and the range with its ends
    const char *help;       // may be NULL
} DroverParameter;

// A number that each episode yields, besides its length and its reward. The evaluation records
// every result, and the first also gets a learning curve.
typedef enum { DROVER_NO_DIRECTION, DROVER_HIGHER_IS_BETTER, DROVER_LOWER_IS_BETTER } DroverBetter;
typedef struct {
    const char *name;
    DroverBetter better;
    const char *help; // may be NULL
} DroverResult;

typedef struct DroverEnvironment DroverEnvironment;
struct DroverEnvironment {
    int version;             // DROVER_ENVIRONMENT_VERSION
    const char *name, *help; // the help may be NULL

    size_t state_size;
    int observation_size;
    int action_size;    // for continuous actions: 1 to 16 numbers
    int action_choices; // or for discrete ones: 2 to 256 choices
    int max_steps;      // the default of the parameter of this name

    // Starts an episode, and writes its first observation.
    void (*reset)(DroverEpisode *episode);
    // Applies the action, and writes the next observation and the reward.
    void (*step)(DroverEpisode *episode);

    // The rest may be left out.
    DroverParameter parameters[DROVER_MAX_PARAMETERS];
    DroverResult results[DROVER_MAX_RESULTS];
    // May change the sizes and step_seconds, in a copy of this table, to suit the parameters.
    // Returns NULL, or a constant text that says why they cannot work together.
    const char *(*configure)(DroverEnvironment *copy, const double *parameters);
    // The rough time of a step, to plan jobs and threads; no result depends on it. 0 means 1e-6.
    double step_seconds;
};

__attribute__((visibility("default"))) extern const DroverEnvironment drover_environment;

#ifdef __cplusplus
}
#endif
