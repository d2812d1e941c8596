// What a race shows of itself. The files of this folder fill it in, and race.h is what the rest of
// the program calls.
#pragma once

#include "plan/plan.h"

// A *stage* is a share of the training, and the last stage is the finished run. A *trial* takes one
// run to one stage, and measures the metric there. The run is the ordinary one, with its ordinary
// id. Its trials are asked for in the order of the stages, each after the last has been told.
typedef struct {
    PlanRun run; // `config` is an index in Race.plan.configs
    int stage;   // from 0
    // Train until the curves have this many points, evaluate the policy as it stands, and pause.
    // At the last stage it is 0: finish the run.
    int point;
    int round;     // from 1; 0 for a spare trial
    bool is_fresh; // one of the winner's fresh seeds, which go straight to the last stage
    double work;   // in runs, since the stage before
    bool is_told;  // the next field is known
    double value;  // NaN if the run failed, or if the metric is not finite
} RaceTrial;

typedef enum {
    RACE_ALIVE,
    RACE_FAILED,    // dropped: its runs failed or diverged
    RACE_BEATEN,    // dropped: the paired test shows that its rival is better
    RACE_OUTRANKED, // dropped: the budget had room only for more promising configurations
    RACE_RUNNER_UP, // lasted to the end, where its rival had the better mean
    RACE_WINNER,
} RaceFate;

// What has become of a configuration, and on what evidence. It is plain data, fit to be stored.
typedef struct {
    int entered; // the round, from 1; later than 1 for a configuration that the race has drawn
    RaceFate fate;
    int decided; // the round after which its fate was decided; 0 while it is alive
    // It has been measured at this stage on the first `seeds` of the plan's seeds.
    int stage, seeds;
    int failures; // among those seeds
    double mean;  // over the others; NaN if there are none
    // The comparison with the leader of that round, at `stage`, on the seeds that both have met.
    int rival;             // a configuration, or -1
    int pairs;             // 0 if there is no comparison
    double difference;     // in the metric: its mean minus the rival's
    double standard_error; // of the difference; NaN if the noise is not known yet
} RaceEntrant;

typedef struct {
    int entered;  // new configurations
    int measured; // configurations that have trials in this round
    int trials;
    double work; // in runs
    int dropped; // after it
    int leader;  // after it; -1 until then, or if every configuration has failed
} RaceRound;

// What is known before the race starts. Work is counted in runs: a finished run is 1, and a paused
// one is its share of the steps. An evaluation along the way counts by its steps too.
typedef struct {
    int stage_count;                     // 1: the race is on seeds alone
    double stage_share[RACE_MAX_STAGES]; // of the training; the last is 1
    double stage_work[RACE_MAX_STAGES];  // of a trial
    const char *why_no_stages;           // a clause for the user, or NULL
    int max_rounds;                      // with the fresh seeds; more only if all survivors fail
    int max_configs;                     // those that later rounds draw included
    double budget;                       // the most work that choosing the winner may take
    const uint64_t *fresh_seeds;         // their runs come on top of the budget
    int fresh_seed_count;
    double seconds; // an estimate for all of it on one core, if the whole budget is spent
} RaceOutline;

typedef struct RaceState RaceState;

// All of it is for reading. The arrays only grow at their ends, in an order that depends on the
// experiment alone. They may move in race_tell, but what a PlanConfig points to never does.
typedef struct {
    // The experiment's plan, with the configurations and the runs that the race has asked for so
    // far. Its first configurations are the experiment's own. Its runs are in the order of their
    // first trials, so they are not configurations × seeds. Never give it to plan_free.
    Plan plan;
    RaceOutline outline;
    RaceEntrant *entrants; // [plan.config_count]
    RaceTrial *trials;     // all that the rounds have asked for
    int trial_count;
    RaceRound *rounds; // the last one is under way, unless the race is over
    int round_count;
    int winner;   // a configuration; -1 until it is chosen, or if every configuration has failed
    bool is_over; // the winner's fresh seeds are told too, or there is no winner
    RaceState *state;
} Race;
