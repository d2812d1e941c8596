// The `swarm` study: a series of trials. Nothing is learned, so a run has no curves and no policy.
//
// trial.c moves the agents in turn, and planner.c makes one move. That fills the agent's local
// fields (cost_field.c) and crosses them by particle swarm (pso.c) or by fast marching
// (fast_marching.c). slope.c makes the speed depend on the direction. Equations named in this
// folder are the paper's.
#include "studies/study.h"
#include "base/maths.h"
#include "studies/config.h"
#include "studies/poor_defaults.h"
#include "studies/swarm/params.h"
#include "studies/swarm/render.h"
#include "studies/swarm/trial.h"

static const char *const methods[] = {"pso", "eikonal_local", "eikonal_global", NULL};
static const char *const topologies[] = {"full", "von_neumann", "ring", NULL};

// These say where a parameter has an effect. Where it has none it is left out of the run's id.
static bool uses_pso(const void *config) {
    return ((const SwarmConfig *)config)->method == SWARM_PSO;
}

static bool particles_fly(const void *config) {
    return uses_pso(config) && ((const SwarmConfig *)config)->iterations > 0;
}

static bool marches(const void *config) {
    return !uses_pso(config);
}

static bool has_ring(const void *config) {
    return uses_pso(config) || isnan(((const SwarmConfig *)config)->sight);
}

static bool has_slopes(const void *config) {
    return swarm_has_slopes(config);
}

static bool goal_moves(const void *config) {
    return swarm_goal_moves(config);
}

// The paper gives no scenario and no constants, so every default is ours.
static const Param params[] = {
    {PARAM_INT_IN(SwarmConfig, agents, "5", 1, 1000), .help = "agents in a trial"},
    {PARAM_INT_IN(SwarmConfig, trials, "100", 1, 1e6), .help = "trials, each with new agents",
     .flags = PARAM_EVALUATION},
    {PARAM_REAL_IN(SwarmConfig, time_limit, "100", 0.01, 1e5), .help = "when a trial is cut off",
     .unit = "s", .flags = PARAM_EVALUATION},
    {PARAM_REAL_IN(SwarmConfig, time_step, "1", 0.01, 100),
     .help = "how far ahead an agent plans, and how often", .unit = "s"},

    // The ground.
    {PARAM_REAL_IN(SwarmConfig, distance, "32", 1, 1e4),
     .help = "from the front of the start to the goal; the trap is halfway", .unit = "m"},
    {PARAM_REAL_IN(SwarmConfig, start_depth, "4", 0, 1e4),
     .help = "depth of the area in which agents start", .unit = "m"},
    {PARAM_REAL_IN(SwarmConfig, goal_radius, "1.5", 0.01, 1e3),
     .help = "an agent has arrived this near to the goal", .unit = "m"},
    {PARAM_REAL_IN(SwarmConfig, margin, "4", 1, 1e3),
     .help = "how far the whole map reaches beyond the start, trap and goal", .unit = "m"},
    {PARAM_REAL_IN(SwarmConfig, trap_radius, "2", 0, 1e3),
     .help = "radius of the trap, an arc of discomfort that opens towards the start", .unit = "m"},
    {PARAM_REAL_IN(SwarmConfig, trap_angle, "180", 0, 360),
     .help = "how much of a circle the arc is", .unit = "degrees"},
    {PARAM_REAL_IN(SwarmConfig, trap_thickness, "1", 0.01, 1e3), .help = "thickness of the arc",
     .unit = "m"},
    {PARAM_REAL_IN(SwarmConfig, trap_discomfort, "20", 0, 1e6),
     .help = "discomfort on the arc's crest; 0 for no trap"},
    {PARAM_ROWS_IN(SwarmConfig, patches, "[]", PATCH_COLUMNS, -1e6, 1e6),
     .help = "round patches of ground, as [[x, y, radius, discomfort, speed factor]]"},
    {PARAM_REAL_IN(SwarmConfig, slope_x, "0", -10, 10),
     .help = "rise of the whole ground for each metre along x, which points to the goal"},
    {PARAM_REAL_IN(SwarmConfig, slope_y, "0", -10, 10), .help = "the same along y"},
    {PARAM_ROWS_IN(SwarmConfig, hills, "[]", HILL_COLUMNS, -1e6, 1e6),
     .help = "round hills, as [[x, y, radius, height]]; a negative height makes a hollow"},
    {PARAM_REAL_IN(SwarmConfig, slope_effect, "2", 0.001, 100), .applies = has_slopes,
     .help =
         "a slope s along the heading multiplies the speed by 1 − s times this, within 0.5 to 1.5"},
    {PARAM_ROWS_IN(SwarmConfig, goal_path, "[]", 2, -1e4, 1e4),
     .help = "the goal goes from its start through these points, as [[x, y]], and round again"},
    {PARAM_REAL_IN(SwarmConfig, goal_speed, "0.5", 0, 100), .applies = goal_moves, .unit = "m/s",
     .help = "speed of the goal along that path"},

    // The agents' fields, and the weights of Equation 1.
    {PARAM_REAL_IN(SwarmConfig, speed, "1.3", 0.01, 100), .help = "mean free speed", .unit = "m/s"},
    {PARAM_REAL_IN(SwarmConfig, speed_spread, "0.2", 0, 0.9),
     .help = "free speeds are uniform within this share of the mean"},
    {PARAM_REAL_IN(SwarmConfig, personal_space, "1", 0.01, 100),
     .help = "radius over which an agent adds to the others' density and discomfort", .unit = "m"},
    {PARAM_REAL_IN(SwarmConfig, crowd_discomfort, "1", 0, 1e6),
     .help = "discomfort at another agent's position"},
    {PARAM_REAL_IN(SwarmConfig, jam_density, "5.4", 0.01, 1e6),
     .help = "density at which the speed would fall to zero", .unit = "1/m2"},
    {PARAM_REAL_IN(SwarmConfig, alpha, "1", 0, 1e6), .help = "weight of a path's length"},
    {PARAM_REAL_IN(SwarmConfig, beta, "1", 0, 1e6), .help = "weight of a path's duration"},
    {PARAM_REAL_IN(SwarmConfig, gamma, "1", 0, 1e6), .help = "weight of a path's discomfort"},
    {PARAM_REAL_IN(SwarmConfig, cell_size, "0.25", 0.001, 100),
     .help = "spacing of the fields' grid", .unit = "m"},

    // The planner, with the constants of Equations 6 and 7.
    {PARAM_CHOICE_IN(SwarmConfig, method, "pso", methods),
     .help = "particle swarm, or fast marching on the local fields or on the whole map"},
    {PARAM_REAL_IN(SwarmConfig, delta, "0.3", 0, 100), .help = "half the width of the search ring",
     .unit = "m", .applies = has_ring},
    {PARAM_REAL_IN(SwarmConfig, sight, "none", 0.01, 1e3),
     .help =
         "radius of the local fields for fast marching; none: as far as the search ring reaches",
     .unit = "m", .applies = marches, .flags = PARAM_OPTIONAL},
    {PARAM_CHOICE_IN(SwarmConfig, topology, "full", topologies),
     .help = "which particles share their best points", .applies = particles_fly},
    {PARAM_INT_IN(SwarmConfig, particles, "16", 1, PSO_MAX_PARTICLES), .help = "size of the swarm",
     .applies = uses_pso},
    {PARAM_INT_IN(SwarmConfig, iterations, "20", 0, 1000),
     .help = "moves of the swarm for each step; 0 takes the best of its random starts",
     .applies = uses_pso},
    {PARAM_REAL_IN(SwarmConfig, inertia, "0.7298", 0, 1),
     .help = "share of its velocity that a particle keeps (w)", .applies = particles_fly},
    {PARAM_REAL_IN(SwarmConfig, own_pull, "1.4962", 0, 10),
     .help = "pull towards a particle's own best point (phi 1)", .applies = particles_fly},
    {PARAM_REAL_IN(SwarmConfig, social_pull, "1.4962", 0, 10),
     .help = "pull towards its neighbours' best point (phi 2)", .applies = particles_fly},
};

// Comparisons with `sight` are false when it is none, which is held as NaN.
static bool check(const void *given, Error *error) {
    const SwarmConfig *config = given;
    for (int i = 0; i < config->hills.count; i++)
        if (config->hills.values[i * HILL_COLUMNS + HILL_RADIUS] < config->cell_size)
            return error_set(error, ERROR_INPUT,
                             "hills: row %d needs a radius of at least cell_size, %g m", i + 1,
                             config->cell_size);
    double stride = swarm_top_speed(config) * config->time_step * swarm_downhill_factor(config);
    double room = config->trap_radius + config->trap_thickness / 2 + config->goal_radius;
    if (config->alpha + config->beta < 1e-6)
        return error_set(error, ERROR_INPUT,
                         "with alpha and beta both 0, nothing draws an agent to its goal");
    if (swarm_step_limit(config) < 1)
        return error_set(error, ERROR_INPUT, "time_limit is shorter than time_step");
    if (room > config->distance / 2)
        return error_set(error, ERROR_INPUT, "the trap reaches the goal; raise distance to %g",
                         2 * room);
    if (config->sight < stride)
        return error_set(error, ERROR_INPUT,
                         "sight: %g m is less than the fastest agent's step of %g m", config->sight,
                         stride);

    for (int i = 0; i < config->patches.count; i++) {
        const double *patch = config->patches.values + i * PATCH_COLUMNS;
        if (patch[PATCH_RADIUS] < 0.01 || patch[PATCH_DISCOMFORT] < 0 ||
            patch[PATCH_SPEED_FACTOR] <= 0 || patch[PATCH_SPEED_FACTOR] > 1)
            return error_set(error, ERROR_INPUT,
                             "patches: row %d needs a radius of 0.01 or more, a discomfort of 0 or "
                             "more, and a speed factor above 0 and at most 1",
                             i + 1);
    }

    // The grid must be fine enough for the trap and for an agent's sight, and fit in memory.
    enum { MAX_WINDOW_NODES = 1001, MAX_MAP_NODES = 4000000 };
    double cell = config->cell_size;
    if (config->trap_discomfort > 0 && config->trap_thickness < 2 * cell)
        return error_set(error, ERROR_INPUT,
                         "a trap %g m thick slips between the nodes of cells of %g m; lower "
                         "cell_size to %g or less",
                         config->trap_thickness, cell, config->trap_thickness / 2);
    if (swarm_sight(config, config->speed * (1 - config->speed_spread)) < 2 * cell)
        return error_set(error, ERROR_INPUT,
                         "the slowest agent sees less than two cells ahead; lower cell_size");
    Field map = swarm_map(config);
    if (swarm_window_nodes(config) > MAX_WINDOW_NODES ||
        (double)map.rows * map.columns > MAX_MAP_NODES)
        return error_set(error, ERROR_INPUT,
                         "the local fields would be over %d nodes across, or the map over %d in "
                         "all; raise cell_size",
                         MAX_WINDOW_NODES, MAX_MAP_NODES);
    return true;
}

extern const Study swarm_study;

static void advise(const void *given, Buffer *notes) {
    static const char *const crowd[] = {"personal_space", "crowd_discomfort", "jam_density", NULL};
    static const char *const map[] = {"margin", NULL};
    static const char *const scenario[] = {
        "trap_radius", "trap_angle", "trap_discomfort", "time_step",  "speed",
        "delta",       "sight",      "particles",       "iterations", NULL};
    const SwarmConfig *config = given;
    if (config->method != SWARM_EIKONAL_GLOBAL)
        note_if_defaults(&swarm_study, config, scenario, "most agents never get out of the trap",
                         notes);
    if (config->agents == 1)
        config_note_no_effect(&swarm_study, config, crowd, "with one agent", notes);
    if (config->method != SWARM_EIKONAL_GLOBAL)
        config_note_no_effect(&swarm_study, config, map,
                              "except on pictures, unless 'method' is eikonal_global", notes);
}

enum { ARRIVED, COMPLETED, DURATION, ARRIVAL_TIME, PATH_LENGTH, PATH_COST, COLUMN_COUNT };

static const ResultColumn trial_columns[COLUMN_COUNT] = {
    {"arrived", NULL, "share of the agents that reached the goal", RESULT_HIGHER_IS_BETTER},
    {"completed", NULL, "1 if all of them did", RESULT_COMPLETION | RESULT_HIGHER_IS_BETTER},
    {"duration", "s", "until the last arrived, or the time limit",
     RESULT_DURATION | RESULT_LOWER_IS_BETTER},
    {"arrival_time", "s", "mean over the agents that arrived", RESULT_LOWER_IS_BETTER},
    {"path_length", "m", "mean over the agents that arrived", RESULT_LOWER_IS_BETTER},
    {"path_cost", NULL, "the cost integral, as a mean over the agents that arrived",
     RESULT_LOWER_IS_BETTER},
};

enum { ARRIVED_MEAN, ARRIVED_SD, COMPLETED_MEAN, TIME_MEAN, LENGTH_MEAN, COST_MEAN, SCALAR_COUNT };

static const ResultColumn scalars[SCALAR_COUNT] = {
    {"arrived_mean", NULL, "share of the agents that reached the goal",
     RESULT_HEADLINE | RESULT_HIGHER_IS_BETTER},
    {"arrived_sd", NULL, "standard deviation of that share between trials", RESULT_HEADLINE},
    {"completed_mean", NULL, "share of the trials in which all arrived", RESULT_HIGHER_IS_BETTER},
    {"arrival_time_mean", "s", "over the agents that arrived",
     RESULT_HEADLINE | RESULT_LOWER_IS_BETTER},
    {"path_length_mean", "m", "over the agents that arrived", RESULT_LOWER_IS_BETTER},
    {"path_cost_mean", NULL, "the cost integral, over the agents that arrived",
     RESULT_LOWER_IS_BETTER},
};

// The budget of a slice (see planner.h).
static const double slice_seconds = 0.01;

typedef struct {
    uint64_t seed;
    Results *results;
    Trial trial;
    int64_t trials_done;
} SwarmRun;

static double map_nodes(const SwarmConfig *config) {
    Field map = swarm_map(config);
    return config->method == SWARM_EIKONAL_GLOBAL ? field_node_count(&map) : 0;
}

// The share of the agents that the trap holds until the time limit. It rises with the trap's radius
// over an agent's sight, and sooner for a swarm that converges. This is only a fit for the cost.
static double trapped_share(const SwarmConfig *config) {
    if (config->method == SWARM_EIKONAL_GLOBAL || config->trap_discomfort == 0)
        return 0;
    double size = config->trap_radius / swarm_sight(config, config->speed);
    if (config->method == SWARM_PSO && config->particles * config->iterations >= 100)
        return CLAMP((size - 0.27) / 0.45, 0, 1);
    return CLAMP((size - 0.45) / 0.75, 0, 1);
}

static double trial_seconds(const SwarmConfig *config) {
    double agents = (double)config->agents, limit = swarm_step_limit(config);
    double direct = MIN(ceil(config->distance / (config->speed * config->time_step)), limit);
    double steps = direct + trapped_share(config) * (limit - direct);
    double seconds = steps * planner_step_seconds(config, MIN(agents - 1, 50) / 2);
    if (config->method == SWARM_EIKONAL_GLOBAL)
        seconds += planner_map_seconds(config) * (swarm_goal_moves(config) ? steps : 1);
    return agents * seconds;
}

// Memory is mostly the local fields and, for the global method, one map for each agent.
static RunEstimate estimate(const void *given) {
    const SwarmConfig *config = given;
    double agents = (double)config->agents, trials = (double)config->trials;
    double across = swarm_window_nodes(config);
    double slope_nodes = swarm_has_slopes(config) ? across * across + map_nodes(config) : 0;
    return (RunEstimate){.steps = trials,
                         .episodes = (int)config->trials,
                         .seconds = trials * trial_seconds(config),
                         .bytes = 1e5 + 44 * across * across + 16 * slope_nodes +
                                  (8 * agents + 28) * map_nodes(config) +
                                  8 * COLUMN_COUNT * trials};
}

static bool create(const RunSetup *setup, Results *results, Arena *arena, void **body,
                   Error *error) {
    SwarmRun *run = *body = ARENA_NEW(arena, SwarmRun);
    if (!arena_check(arena, error) || !trial_create(&run->trial, setup->config, arena, error))
        return false;
    run->seed = setup->seed;
    run->results = results;
    trial_start(&run->trial, run->seed, 0);
    return true;
}

// Writes a trial's row. Times, lengths and costs are means over those who arrived, or NaN.
static void record_trial(SwarmRun *run) {
    const Trial *trial = &run->trial;
    const SwarmConfig *config = trial->config;
    int arrivals = trial_arrivals(trial);
    double row[COLUMN_COUNT] = {[ARRIVED] = arrivals / (double)config->agents,
                                [COMPLETED] = arrivals == config->agents,
                                [DURATION] = (double)trial->steps * config->time_step};
    for (int i = 0; i < config->agents; i++) {
        const Walker *walker = &trial->walkers[i];
        if (!walker->arrival_step)
            continue;
        row[ARRIVAL_TIME] += (double)walker->arrival_step * config->time_step;
        row[PATH_LENGTH] += walker->path_length;
        row[PATH_COST] += walker->path_cost;
    }
    for (int column = ARRIVAL_TIME; column <= PATH_COST; column++)
        row[column] = arrivals > 0 ? row[column] / arrivals : NAN;
    results_set_episode(run->results, (int)run->trials_done++, row);
}

// Weights each trial by its arrivals, which gives the mean over all agents that arrived.
static double mean_over_arrivals(const Results *results, int column) {
    const double *arrived = results_episode_column(results, ARRIVED);
    double sum = 0, weight = 0;
    for (int i = 0; i < results->episodes; i++) {
        if (arrived[i] > 0)
            sum += arrived[i] * results_episode_column(results, column)[i];
        weight += arrived[i];
    }
    return weight > 0 ? sum / weight : NAN;
}

// The paper reports the mean and the standard deviation of the share that arrives.
static void summarise(Results *results) {
    const double *arrived = results_episode_column(results, ARRIVED);
    double mean = results_episode_mean(results, ARRIVED), squares = 0;
    for (int i = 0; i < results->episodes; i++)
        squares += (arrived[i] - mean) * (arrived[i] - mean);
    results->scalars[ARRIVED_MEAN] = mean;
    if (results->episodes > 1)
        results->scalars[ARRIVED_SD] = sqrt(squares / (results->episodes - 1));
    results->scalars[COMPLETED_MEAN] = results_episode_mean(results, COMPLETED);
    results->scalars[TIME_MEAN] = mean_over_arrivals(results, ARRIVAL_TIME);
    results->scalars[LENGTH_MEAN] = mean_over_arrivals(results, PATH_LENGTH);
    results->scalars[COST_MEAN] = mean_over_arrivals(results, PATH_COST);
}

// A slice may hold many moves, or a part of one.
static bool advance(void *body, RunProgress *progress, Error *error) {
    (void)error;
    SwarmRun *run = body;
    const SwarmConfig *config = run->trial.config;
    double budget = slice_seconds;
    while (budget > 0 && run->trials_done < config->trials) {
        trial_move_next(&run->trial, &budget);
        if (trial_is_over(&run->trial)) {
            record_trial(run);
            trial_start(&run->trial, run->seed, (int)run->trials_done);
        }
    }
    progress->steps = (double)run->trials_done;
    progress->finished = run->trials_done == config->trials;
    if (progress->finished)
        summarise(run->results);
    return true;
}

static void serialize(void *body, Serializer *serializer) {
    SwarmRun *run = body;
    SERIALIZE_VALUE(serializer, "trials_done", run->trials_done);
    serializer_require(serializer,
                       run->trials_done >= 0 && run->trials_done <= run->trial.config->trials,
                       "trials_done");
    trial_serialize(&run->trial, serializer);
}

static const StudyView views[] = {
    {"paths", "Paths of the first trial over the cost field", NULL, swarm_draw_paths},
    {"potential", "Paths of the first trial over the least cost to the goal", NULL,
     swarm_draw_potential},
};

const Study swarm_study = {
    .name = "swarm",
    .summary = "agents plan past a local minimum by particle swarm or fast marching (Grebennikov)",
    .revision = 1,
    .step_unit = "trials",
    .params = params,
    .param_count = COUNT_OF(params),
    .config_size = sizeof(SwarmConfig),
    .results = {.scalars = scalars,
                .scalar_count = SCALAR_COUNT,
                .episodes = trial_columns,
                .episode_count = COLUMN_COUNT},
    .check = check,
    .estimate = estimate,
    .create = create,
    .advance = advance,
    .serialize = serialize,
    .advise = advise,
    // Nothing is learned, so there is no policy that could fail to fit.
    .check_evaluation = study_allows_any_evaluation,
    .replay = swarm_replay,
    .views = views,
    .view_count = COUNT_OF(views),
};
