// The `school` study's protocol: a test, then learning and tests by turns, then the evaluation.
//
// A test measures a point of the learning curve, and the evaluation gives the final results.
// Neither explores or learns. Learning, tests and evaluation draw from separate streams, so the
// amount of testing does not change what is learned.
//
// hallway.h has the world, td_learning.c the learners and the rules, and batch_kernel.c a faster
// way to play the tests. Equations named in this folder are the paper's.
#include <math.h>

#include "studies/config.h"
#include "studies/poor_defaults.h"
#include "studies/school/batch.h"
#include "studies/school/params.h"
#include "studies/school/render.h"
#include "studies/study.h"

static const char *const controllers[] = {"sarsa", "q_learning", "rules", NULL};
static const char *const move_orders[] = {"in_turn", "together", NULL};
static const char *const goal_times[] = {"arrival", "end", NULL};

static bool follows_rules(const void *config) {
    return !school_learns(config);
}

static bool has_even_doors(const void *config) {
    return ((const SchoolConfig *)config)->doors.count == 0;
}

// A row's field name is its key in an experiment file, and ids rely on the defaults.
static const Param params[] = {
    {PARAM_INT_IN(SchoolConfig, agents, "10", 1, SCHOOL_MAX_SEGMENTS),
     .help = "students in the hallway", .flags = PARAM_EVALUATION},
    {PARAM_INT_IN(SchoolConfig, segments, "20", 2, SCHOOL_MAX_SEGMENTS),
     .help = "length of the hallway, and the greatest distance"},
    {PARAM_INT_IN(SchoolConfig, classrooms, "6", 1, SCHOOL_MAX_SEGMENTS),
     .help = "classrooms, with doors spread evenly from the first segment to the last",
     .applies = has_even_doors},
    {PARAM_ROWS_IN(SchoolConfig, doors, "[]", 1, 0, SCHOOL_MAX_SEGMENTS - 1),
     .help = "a floor plan of your own: each classroom's segment, from 0, as [[2], [9], [16]]",
     .flags = PARAM_EVALUATION},
    {PARAM_INT_IN(SchoolConfig, episode_steps, "25", 1, SCHOOL_MAX_STEPS),
     .help = "length of an episode", .unit = "steps"},
    {PARAM_CHOICE_IN(SchoolConfig, moves, "in_turn", move_orders),
     .help = "whether an agent sees the moves made before its own in the same step",
     .flags = PARAM_EVALUATION},
    {PARAM_BOOL_IN(SchoolConfig, overlook_groups, "false"),
     .help = "the bug that the paper mentions: three or more on a segment do not see each other",
     .flags = PARAM_EVALUATION},
    {PARAM_REAL_IN(SchoolConfig, goal_reward, "30", -1e6, 1e6),
     .help = "reward for reaching the classroom"},
    {PARAM_REAL_IN(SchoolConfig, social_reward, "1", -1e6, 1e6),
     .help = "reward for each step that ends on a segment with another agent"},
    {PARAM_CHOICE_IN(SchoolConfig, goal_reward_time, "arrival", goal_times),
     .help = "when the goal reward is given: on entering, or at the end of the episode",
     .applies = school_learns},

    // How agents choose and learn.
    {PARAM_CHOICE_IN(SchoolConfig, controller, "sarsa", controllers),
     .help = "how agents choose: by a table that each learns alone, or by the paper's two rules"},
    {PARAM_REAL_IN(SchoolConfig, alpha, "0.1", 0, 1), .help = "learning rate",
     .applies = school_learns},
    {PARAM_REAL_IN(SchoolConfig, epsilon, "0.4", 0, 1),
     .help = "probability of a random action while learning", .applies = school_learns},
    {PARAM_REAL_IN(SchoolConfig, discount, "1", 0, 1), .help = "weight of the next step's value",
     .applies = school_learns},
    {PARAM_INT_IN(SchoolConfig, tile_width, "5", 1, SCHOOL_MAX_STEPS),
     .help = "values of an observation that share a tile; 0 has a tile of its own",
     .applies = school_learns},
    {PARAM_INT_IN(SchoolConfig, rule_margin, "0", 0, SCHOOL_MAX_STEPS),
     .help = "spare time at which an agent leaves for class", .unit = "steps",
     .applies = follows_rules, .flags = PARAM_EVALUATION},

    // The paper's protocol, and our final evaluation.
    {PARAM_INT_IN(SchoolConfig, train_episodes, "1000", 1, 1e9), .help = "learning episodes",
     .applies = school_learns},
    {PARAM_INT_IN(SchoolConfig, test_interval, "10", 1, 1e9),
     .help = "learning episodes between two points of the curves", .applies = school_learns},
    {PARAM_INT_IN(SchoolConfig, test_episodes, "100", 1, 1e6),
     .help = "episodes without learning or exploration behind each point",
     .applies = school_learns},
    {PARAM_INT_IN(SchoolConfig, eval_episodes, "100", 1, 1e6),
     .help = "episodes of the final evaluation", .flags = PARAM_EVALUATION_ONLY},
};

enum { MAX_POINTS = 1000000 };

// Refuses a crowd or a door that does not fit the hallway, and curves too long to store.
static bool check(const void *given, Error *error) {
    const SchoolConfig *config = given;
    int segments = (int)config->segments;
    if (config->agents > segments)
        return error_set(error, ERROR_INPUT,
                         "agents: %d cannot start on distinct segments of %d; raise segments",
                         (int)config->agents, segments);
    for (int i = 0; i < config->doors.count; i++) {
        double door = config->doors.values[i];
        if (door != floor(door) || door >= segments)
            return error_set(error, ERROR_INPUT,
                             "doors: %g is not a segment; allowed: whole numbers from 0 to %d",
                             door, segments - 1);
    }
    if (config->train_episodes / config->test_interval > MAX_POINTS)
        return error_set(error, ERROR_INPUT,
                         "the curves would have over %d points; raise test_interval", MAX_POINTS);
    return true;
}

extern const Study school_study;

static void advise(const void *given, Buffer *notes) {
    static const char *const moves[] = {"moves", NULL};
    static const char *const groups[] = {"overlook_groups", NULL};
    static const char *const learning[] = {"controller", "agents",         "goal_reward_time",
                                           "alpha",      "epsilon",        "discount",
                                           "tile_width", "train_episodes", NULL};
    const SchoolConfig *config = given;
    note_if_defaults(&school_study, config, learning,
                     "students learn to go to class early and hardly meet", notes);
    if (config->agents == 1)
        config_note_no_effect(&school_study, config, moves, "with one agent", notes);
    if (config->agents < 3)
        config_note_no_effect(&school_study, config, groups, "with fewer than three agents", notes);
}

// A few milliseconds.
enum { SLICE_AGENT_STEPS = 100000 };

enum { SCALAR_CURVE_MEAN = OUTCOME_COUNT, SCALAR_COUNT };
enum { HEADLINE = RESULT_HEADLINE | RESULT_HIGHER_IS_BETTER };

static const ResultColumn scalars[SCALAR_COUNT] = {
    {"eval_reward_mean", NULL, "reward per agent and evaluation episode", HEADLINE},
    {"eval_on_time", NULL, "share of agents in class when the episode ends", HEADLINE},
    {"eval_social_steps", "steps", "time that an agent spends in company", HEADLINE},
    {"curve_reward_mean", NULL, "mean of the reward curve, which is higher for a faster learner",
     RESULT_HIGHER_IS_BETTER},
};

// Of the curves and of the episodes table alike.
static const ResultColumn outcomes[OUTCOME_COUNT] = {
    {"reward", NULL, "reward per agent, without exploration", HEADLINE},
    {"on_time", NULL, "share of agents in class when the episode ends", RESULT_HIGHER_IS_BETTER},
    {"social_steps", "steps", "time that an agent spends in company", RESULT_HIGHER_IS_BETTER},
};

typedef struct {
    const SchoolConfig *config;
    uint64_t seed;
    Results *results;
    QTables tables;
    Hallway hallway; // nothing in these two outlasts an episode
    SchoolBatch batch;
    Rng learning_rng, test_rng;
    int64_t learned, tested, evaluated; // episodes; `tested` counts towards the next point
    double test_sums[OUTCOME_COUNT];
} SchoolRun;

// The seconds of one agent's step were fitted to one core with AVX2.
static RunEstimate estimate(const void *given) {
    const SchoolConfig *config = given;
    RunEstimate result = {.steps = (double)config->eval_episodes,
                          .episodes = (int)config->eval_episodes};
    double seconds = 17e-9 * (double)config->eval_episodes, rows = 0;
    if (school_learns(config)) {
        result.steps = result.training_steps = (double)config->train_episodes;
        result.curve_points = (int)DIVIDE_UP(config->train_episodes, config->test_interval) + 1;
        double tests = (double)result.curve_points * (double)config->test_episodes;
        seconds += 25e-9 * result.steps + (2.7e-9 + 0.33e-9 * (double)config->agents) * tests;
        rows = (double)config->agents * qtables_state_count(config);
    }
    result.seconds = seconds * (double)(config->agents * config->episode_steps);
    result.bytes = 1e5 + 25 * rows + 40.0 * (result.curve_points + result.episodes);
    return result;
}

static bool create(const RunSetup *setup, Results *results, Arena *arena, void **body,
                   Error *error) {
    SchoolRun *run = *body = ARENA_NEW(arena, SchoolRun);
    if (!arena_check(arena, error))
        return false;
    run->config = setup->config;
    run->seed = setup->seed;
    run->results = results;
    run->learning_rng = rng_stream(setup->seed, "school learning", 0);
    run->test_rng = rng_stream(setup->seed, "school test", 0);
    run->batch.crowd = ARENA_ARRAY(arena, BatchStudent, run->config->agents);
    hallway_init(&run->hallway, run->config);
    return qtables_create(&run->tables, run->config, setup->policy, arena, error);
}

// Plays one batch of test episodes. The last batch of a test adds a point to the curves, at the
// number of episodes learned so far.
static void test_batch(SchoolRun *run) {
    int count = (int)MIN(run->config->test_episodes - run->tested, BATCH_EPISODES);
    for (int i = 0; i < count; i++) {
        hallway_reset(&run->hallway, &run->test_rng);
        batch_add(&run->batch, &run->hallway);
    }
    SIMD_SELECT(school_play_batch)(&run->batch, &run->tables, &run->test_rng, run->test_sums);
    run->tested += count;
    if (run->tested < run->config->test_episodes)
        return;
    double means[OUTCOME_COUNT];
    for (int i = 0; i < OUTCOME_COUNT; i++) {
        means[i] = run->test_sums[i] / (double)run->tested;
        run->test_sums[i] = 0;
    }
    run->tested = 0;
    results_add_point(run->results, (double)run->learned, means);
}

// Each evaluation episode has a stream of its own, so a replay can start at any of them.
static void evaluate_episode(SchoolRun *run) {
    double outcome[OUTCOME_COUNT];
    int episode = (int)run->evaluated++;
    Rng rng = school_start_evaluation(&run->hallway, run->config, run->seed, episode);
    school_play(&run->tables, &run->hallway, run->hallway.time_left, &rng);
    school_outcome(&run->hallway, outcome);
    results_set_episode(run->results, episode, outcome);
}

typedef enum { STAGE_LEARN, STAGE_TEST, STAGE_EVALUATE } Stage;

// Point k is due after k·test_interval learning episodes, and the last one when learning ends.
static Stage next_stage(const SchoolRun *run) {
    int point = run->results->points_done;
    if (point == run->results->points)
        return STAGE_EVALUATE;
    int64_t due = MIN(point * run->config->test_interval, run->config->train_episodes);
    return run->learned < due ? STAGE_LEARN : STAGE_TEST;
}

// The scalars are means over the evaluation episodes, and the mean of the reward curve.
static bool finish(SchoolRun *run, Error *error) {
    Results *results = run->results;
    for (int i = 0; i < OUTCOME_COUNT; i++)
        results->scalars[i] = results_episode_mean(results, i);
    if (results->points == 0)
        return true;
    double sum = 0;
    for (int point = 0; point < results->points; point++)
        sum += results_curve(results, OUTCOME_REWARD)[point];
    results->scalars[SCALAR_CURVE_MEAN] = sum / results->points;
    return qtables_store(&run->tables, &results->policy, error);
}

// A slice is a number of whole episodes, of which the longest takes a few milliseconds.
static bool advance(void *body, RunProgress *progress, Error *error) {
    SchoolRun *run = body;
    const SchoolConfig *config = run->config;
    int64_t slice = SLICE_AGENT_STEPS / (config->agents * config->episode_steps);
    for (int64_t i = 0; i < slice && run->evaluated < config->eval_episodes; i++) {
        Stage stage = next_stage(run);
        if (stage == STAGE_LEARN) {
            hallway_reset(&run->hallway, &run->learning_rng);
            td_learn_episode(&run->tables, &run->hallway, &run->learning_rng);
            run->learned++;
        } else if (stage == STAGE_EVALUATE) {
            evaluate_episode(run);
        } else {
            // A batch ends its slice: it may be long, and each point gets its own elapsed time.
            test_batch(run);
            break;
        }
    }
    // Progress is in learning episodes. A run that only evaluates spreads them over that.
    progress->steps = (double)run->learned;
    if (run->results->points == 0)
        progress->steps =
            (double)run->evaluated / (double)config->eval_episodes * estimate(config).steps;
    progress->finished = run->evaluated == config->eval_episodes;
    if (!progress->finished)
        return true;
    return finish(run, error);
}

// Slices end between episodes, so the hallway is not saved.
static void serialize(void *body, Serializer *serializer) {
    SchoolRun *run = body;
    SERIALIZE_VALUE(serializer, "learning_rng", run->learning_rng);
    SERIALIZE_VALUE(serializer, "test_rng", run->test_rng);
    SERIALIZE_VALUE(serializer, "learned", run->learned);
    SERIALIZE_VALUE(serializer, "tested", run->tested);
    SERIALIZE_VALUE(serializer, "evaluated", run->evaluated);
    SERIALIZE_VALUE(serializer, "test_sums", run->test_sums);
    serializer_require(serializer, run->tested >= 0 && run->tested < run->config->test_episodes,
                       "tested");
    serializer_require(serializer,
                       run->evaluated >= 0 && run->evaluated <= run->config->eval_episodes,
                       "evaluated");
    if (!school_learns(run->config))
        return;
    SERIALIZE_ARRAY(serializer, "action_values", run->tables.values,
                    run->config->agents * run->tables.states * ACTION_COUNT);
    // The greedy actions follow from the values, so they are not saved.
    if (serializer_is_restoring(serializer))
        qtables_rank(&run->tables);
}

// The sizes of the state space may not change at all, so only the number of tables is in question.
static bool check_evaluation(const void *trained, const void *config, Error *error) {
    int agents = (int)((const SchoolConfig *)trained)->agents;
    if (school_learns(config) && ((const SchoolConfig *)config)->agents != agents)
        return error_set(error, ERROR_INPUT,
                         "agents: each of the %d learners has a table of its own, so their number "
                         "cannot change",
                         agents);
    return true;
}

static const StudyView views[] = {
    {"timeline", "One episode: place in the hallway (x) and steps left (y)", NULL,
     school_draw_timeline},
    {"policy", "Who leaves company for class, by steps left (x) and distance (y)", school_learns,
     school_draw_policy},
};

static const char *const training_scalars[] = {"curve_reward_mean", NULL};

const Study school_study = {
    .name = "school",
    .summary = "students learn to socialise in a hallway and still reach class (Torrey)",
    .revision = 1,
    .step_unit = "episodes",
    .params = params,
    .param_count = COUNT_OF(params),
    .config_size = sizeof(SchoolConfig),
    .results = {.scalars = scalars,
                .scalar_count = SCALAR_COUNT,
                .curves = outcomes,
                .curve_count = OUTCOME_COUNT,
                .episodes = outcomes,
                .episode_count = OUTCOME_COUNT},
    .check = check,
    .estimate = estimate,
    .create = create,
    .advance = advance,
    .serialize = serialize,
    .advise = advise,
    .training_scalars = training_scalars,
    .check_evaluation = check_evaluation,
    .replay = school_replay,
    .views = views,
    .view_count = COUNT_OF(views),
};
