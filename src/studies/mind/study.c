// The `mind` study: Zanlungo's pedestrians, who avoid collisions with a theory of mind. A run
// evolves its genes for some generations, or takes them as given, and then evaluates them.
//
// To follow one time step, read mind_crowd_step in crowd.c. It asks perception.c what each agent
// sees, prediction_kernel.c for the force that the agent chooses, and hard_discs.c for the motion.
// Equations and sections named in this folder are the paper's.
#include <math.h>
#include <string.h>

#include "base/maths.h"
#include "studies/config.h"
#include "studies/mind/episode.h"
#include "studies/mind/params.h"
#include "studies/mind/render.h"
#include "studies/poor_defaults.h"
#include "studies/stopwatch.h"
#include "studies/training_seed.h"

// Random placement jams at 0.55, and slows down long before.
#define MAX_COVERAGE 0.45

// These say where a parameter has an effect. Where it has none it is left out of the run's id.
static bool evolves(const void *config) {
    return ((const MindConfig *)config)->generations > 0;
}

static bool is_fixed(const void *config) {
    return !evolves(config);
}

static bool has_fixed_mind(const void *config) {
    return is_fixed(config) && ((const MindConfig *)config)->level > 0;
}

static bool level_evolves(const void *config) {
    return mind_gene_evolves(config, GENE_LEVEL);
}

static bool has_fixed_level(const void *config) {
    return !level_evolves(config);
}

static bool may_predict(const void *config) {
    return level_evolves(config) || ((const MindConfig *)config)->level > 0;
}

static bool view_evolves(const void *config) {
    return mind_gene_evolves(config, GENE_VIEW_ANGLE);
}

static bool has_fixed_view(const void *config) {
    return may_predict(config) && !view_evolves(config);
}

#define INT(...) PARAM_INT_IN(MindConfig, __VA_ARGS__)
#define REAL(...) PARAM_REAL_IN(MindConfig, __VA_ARGS__)
#define BOOL(...) PARAM_BOOL_IN(MindConfig, __VA_ARGS__)
#define SCENARIO .flags = PARAM_EVALUATION

// The defaults of the bodies and the genes are those of the paper's Section 4.
static const Param params[] = {
    {INT(agents, "120", 2, 20000), SCENARIO,
     .help = "Agents, half in each group; also the population that evolves"},
    {REAL(angle, "0", 0, 3.1416), SCENARIO, .unit = "rad",
     .help = "Angle between the corridors (alpha); 0 is one corridor with opposing flows"},
    {REAL(length, "0.5", 1e-3, 1e4), SCENARIO, .help = "Length of each corridor"},
    {REAL(width, "0.15", 1e-3, 1e4), SCENARIO, .help = "Width of each corridor"},
    {REAL(radius, "0.005", 1e-4, 10), .help = "Radius of a body (r)"},
    {REAL(max_speed, "0.1", 1e-3, 100), .help = "Greatest speed that an agent chooses (v_max)"},
    {REAL(time_step, "0.001", 1e-6, 10), SCENARIO, .help = "Time between decisions (delta t)"},
    {REAL(prediction_time, "none", 0, 100), .flags = PARAM_OPTIONAL | PARAM_EVALUATION,
     .applies = may_predict,
     .help = "How long an observer lets a predicted force act on a velocity; none is one time "
             "step, as in the paper"},
    {BOOL(driving_correction, "false"), SCENARIO, .applies = may_predict,
     .help = "Add the goal force to the repulsion, which the goal force could otherwise outweigh"},
    {REAL(wall_force, "1", 0, 1e4), SCENARIO, .help = "Strength of a wall's repulsion (c)"},
    {REAL(wall_range, "0.01", 0, 100), SCENARIO,
     .help = "Distance from a wall within which an agent's centre feels it (d)"},
    {INT(episodes, "1", 1, 10000), .flags = PARAM_EVALUATION_ONLY, .help = "Evaluation episodes"},
    {REAL(warmup, "5", 0, 1e6), SCENARIO,
     .help = "Time before measurement starts, in an episode or a generation"},
    {REAL(duration, "5", 1e-6, 1e6), SCENARIO, .help = "Time measured after the warm-up"},
    {REAL(pain, "1", 0, 1e4), .help = "Weight in the fitness of the momentum exchanged"},

    // The genes that do not evolve.
    {INT(level, "1", 0, MIND_MAX_LEVEL), .applies = has_fixed_level,
     .help = "Level of the theory of mind (l); level 0 ignores the others"},
    {REAL(view_angle, "1.5708", 0, 3.1416), .applies = has_fixed_view, .unit = "rad",
     .help = "Angle of view to either side of the velocity (alpha_v)"},
    {REAL(view_radius, "0.05", 0, 100), .applies = has_fixed_view, .help = "Radius of view (r_v)"},
    {REAL(goal_force, "0.97", 0, 1e4), .applies = is_fixed, .help = "Attraction to the goal (f_g)"},
    {REAL(perceived_diameter, "0.01", 0, 100), .applies = has_fixed_mind,
     .help = "Predicted distance within which repulsion is at full strength (D_0)"},
    {REAL(strength, "0.24", 0, 1e4), .applies = has_fixed_mind,
     .help = "Greatest repulsion from one agent (gamma)"},
    {REAL(exponent, "10", 0, 100), .applies = has_fixed_mind,
     .help = "Power by which repulsion falls beyond the perceived diameter (p)"},

    // The genetic algorithm, and the ranges of the genes, which all start at zero.
    {INT(generations, "0", 0, 100000),
     .help = "Generations of the genetic algorithm; with 0, all agents have the genes given"},
    {BOOL(fixed_view, "false"), .applies = evolves,
     .help = "All agents keep view_angle and view_radius, as in the paper's evolution"},
    {BOOL(fixed_level, "false"), .applies = evolves,
     .help = "All agents keep the given level while the other genes evolve"},
    {INT(tournament, "3", 1, 100), .applies = evolves,
     .help = "Agents drawn to compete for each parent; 1 is no selection"},
    {REAL(crossover_rate, "0.9", 0, 1), .applies = evolves,
     .help = "Chance that a child mixes the genes of two parents"},
    {REAL(mutation_rate, "0.1", 0, 1), .applies = evolves, .help = "Chance that a gene mutates"},
    {REAL(mutation_size, "0.1", 0, 1), .applies = evolves,
     .help = "Standard deviation of a mutation, as a share of the gene's range"},
    {INT(max_level, "4", 0, MIND_MAX_LEVEL), .applies = level_evolves,
     .help = "Highest level that can evolve"},
    {REAL(max_view_angle, "3.1416", 0, 3.1416), .applies = view_evolves, .unit = "rad",
     .help = "Greatest view_angle that can evolve"},
    {REAL(max_view_radius, "0.1", 0, 100), .applies = view_evolves,
     .help = "Greatest view_radius that can evolve"},
    {REAL(max_goal_force, "2", 0, 1e4), .applies = evolves,
     .help = "Greatest goal_force that can evolve"},
    {REAL(max_perceived_diameter, "0.02", 0, 100), .applies = evolves,
     .help = "Greatest perceived_diameter that can evolve"},
    {REAL(max_strength, "2", 0, 1e4), .applies = evolves,
     .help = "Greatest strength that can evolve"},
    {REAL(max_exponent, "20", 0, 100), .applies = evolves,
     .help = "Greatest exponent that can evolve"},
    {PARAM_START_FROM(MindConfig), .applies = evolves},
};

static bool check(const void *untyped, Error *error) {
    const MindConfig *config = untyped;
    if (config->max_speed * config->time_step > 4.0001 * config->radius)
        return error_set(error, ERROR_INPUT,
                         "time_step (%g) lets an agent walk more than two diameters between "
                         "decisions; the most for this radius and max_speed is %g",
                         config->time_step, 4 * config->radius / config->max_speed);
    if (mind_steps_in(config, config->duration) < 1)
        return error_set(error, ERROR_INPUT, "duration (%g) is shorter than time_step (%g)",
                         config->duration, config->time_step);
    if (MIN(config->width, config->length) < 3 * config->radius)
        return error_set(error, ERROR_INPUT,
                         "width (%g) and length (%g) must each be at least 3 times radius (%g)",
                         config->width, config->length, config->radius);
    // The whole crowd must fit into one corridor, as it has to at an angle of 0.
    double body = MATHS_PI * config->radius * config->radius;
    double room = floor(MAX_COVERAGE * config->length * config->width / body);
    if ((double)config->agents > room)
        return error_set(error, ERROR_INPUT,
                         "%lld agents do not fit: a corridor of %g by %g takes %.0f of radius %g; "
                         "raise length or width",
                         (long long)config->agents, config->length, config->width, room,
                         config->radius);
    return true;
}

extern const Study mind_study;

static void advise(const void *untyped, Buffer *notes) {
    static const char *const remedies[] = {"driving_correction", "strength", "goal_force",
                                           "prediction_time", NULL};
    static const char *const walls[] = {"wall_force", NULL};
    static const char *const mutation[] = {"mutation_size", NULL};
    static const char *const prediction[] = {"prediction_time", "driving_correction", "view_angle",
                                             "view_radius", NULL};
    static const char *const prediction_genes[] = {"max_view_angle",         "max_view_radius",
                                                   "max_perceived_diameter", "max_strength",
                                                   "max_exponent",           NULL};
    const MindConfig *config = untyped;
    // The published repulsion is a quarter of the goal force.
    if (has_fixed_mind(config))
        note_if_defaults(&mind_study, config, remedies,
                         "agents collide nearly as often as if they ignored each other", notes);
    if (config->wall_range == 0)
        config_note_no_effect(&mind_study, config, walls, "when 'wall_range' is 0", notes);
    if (config->mutation_rate == 0)
        config_note_no_effect(&mind_study, config, mutation, "when 'mutation_rate' is 0", notes);
    // Nothing reads these genes at level 0, but they are still drawn, and their means reported.
    if (config->max_level == 0) {
        config_note_no_effect(&mind_study, config, prediction, "when 'max_level' is 0", notes);
        config_note_no_effect(&mind_study, config, prediction_genes,
                              "on how agents move when 'max_level' is 0", notes);
    } else if (!may_predict(config)) {
        config_note_no_effect(&mind_study, config, prediction_genes,
                              "on how agents move when 'level' is 0", notes);
    }
}

// About 20 ms.
enum { SLICE_WORK = 200000 };

// Curves and scalars are the measures, then the mean genes; scalars add the two below.
enum { CURVE_COUNT = MEASURE_COUNT + GENE_COUNT };
enum { SCALAR_FIRST_FITNESS = CURVE_COUNT, SCALAR_LAST_FITNESS, SCALAR_COUNT };

static const ResultColumn columns[SCALAR_COUNT] = {
    {"order", NULL, "Lane or stripe order: 1 if the groups are apart, 0 if they are mixed",
     RESULT_HEADLINE | RESULT_HIGHER_IS_BETTER},
    {"shuffled_order", NULL, "The order with the groups dealt out at random: its control",
     RESULT_HEADLINE},
    {"cross_order", NULL, "The order at right angles to the lanes or stripes", 0},
    {"fitness", NULL, "Mean of speed less pain times momentum",
     RESULT_HEADLINE | RESULT_HIGHER_IS_BETTER},
    {"speed", "max_speed", "Mean speed towards the goal", RESULT_HIGHER_IS_BETTER},
    {"momentum", "max_speed/time", "Momentum exchanged in collisions, per agent and unit time",
     RESULT_LOWER_IS_BETTER},
    {"collisions", "1/time", "Collisions with agents and walls, per agent and unit time",
     RESULT_LOWER_IS_BETTER},
    {"arrivals", NULL, "Agents that reached the end of their corridor", RESULT_HIGHER_IS_BETTER},
    {"strays", NULL, "Agents that left by another way", RESULT_LOWER_IS_BETTER},
    [MEASURE_COUNT] = {"mean_view_angle", "rad", "Mean angle of view of the population", 0},
    {"mean_view_radius", NULL, "Mean radius of view of the population", 0},
    {"mean_level", NULL, "Mean level of the population", 0},
    {"mean_goal_force", NULL, "Mean attraction to the goal of the population", 0},
    {"mean_perceived_diameter", NULL, "Mean perceived diameter of the population", 0},
    {"mean_strength", NULL, "Mean strength of repulsion of the population", 0},
    {"mean_exponent", NULL, "Mean exponent of repulsion of the population", 0},
    [SCALAR_FIRST_FITNESS] = {"first_fitness", NULL, "Mean fitness of the first generation", 0},
    {"last_fitness", NULL, "Mean fitness of the last generation", RESULT_HIGHER_IS_BETTER},
};

typedef struct {
    const MindConfig *config;
    uint64_t seed, training_seed;
    Results *results;
    int generations; // none when stored genes are evaluated
    int32_t done;    // generations, then evaluation episodes
    int32_t under_way;
    Episode episode;
    Genes *genes, *parents;
    double *fitness;
} MindRun;

// Fitted to one core with AVX2, at the default density and view.
static double seconds_per_agent_step(const MindConfig *config) {
    static const double moving = 0.85e-7;
    static const double deciding[MIND_MAX_LEVEL + 1] = {0, 1.9e-7, 5e-7, 1.1e-6, 2.1e-6, 3.5e-6};
    // Random genes have every level up to the highest, but some see very many others.
    if (level_evolves(config) && view_evolves(config))
        return moving + 1.7 * (double)config->max_level * deciding[config->max_level];
    if (level_evolves(config))
        return moving + deciding[config->max_level];
    // Most predictions are made where the groups meet, in the part that the corridors share.
    double shared =
        config->width / MAX(config->length * fabs(maths_sin(config->angle)), config->width);
    return moving + deciding[config->level] * (0.3 + 0.7 * shared);
}

static RunEstimate estimate(const void *untyped) {
    const MindConfig *config = untyped;
    double rounds = (double)(config->generations + config->episodes);
    double steps = rounds * (config->warmup + config->duration) / config->time_step;
    return (RunEstimate){.steps = rounds,
                         .training_steps = (double)config->generations,
                         .curve_points = (int)config->generations,
                         .episodes = (int)config->episodes,
                         .seconds = steps * (double)config->agents * seconds_per_agent_step(config),
                         .bytes = sizeof(Predictor) + 700.0 * (double)config->agents};
}

// With a stored policy the genes are taken from it, and nothing evolves.
static bool create(const RunSetup *setup, Results *results, Arena *arena, void **body,
                   Error *error) {
    const MindConfig *config = setup->config;
    MindRun *run = *body = ARENA_NEW(arena, MindRun);
    if (!run)
        return error_out_of_memory(error);
    *run = (MindRun){.config = config,
                     .seed = setup->seed,
                     .training_seed = training_seed(setup),
                     .results = results};
    mind_episode_create(&run->episode, config, arena);
    run->genes = ARENA_ARRAY(arena, Genes, config->agents);
    run->parents = ARENA_ARRAY(arena, Genes, config->agents);
    run->fitness = ARENA_ARRAY(arena, double, config->agents);
    if (!arena_check(arena, error))
        return false;
    if (setup->policy)
        return mind_genes_load(config, setup->policy, run->genes, error);
    run->generations = (int)config->generations;
    if (setup->parent)
        return mind_genes_inherit(config, setup->parent, run->genes, error);
    mind_genes_init(config, setup->seed, run->genes);
    return true;
}

// A generation gives a point of the curves and breeds the next. The last one breeds too, so the
// genes that are evaluated and stored are its children.
static void finish_episode(MindRun *run) {
    double values[CURVE_COUNT];
    mind_episode_measure(&run->episode, values);
    if (run->done < run->generations) {
        mind_genes_mean(run->config, run->genes, values + MEASURE_COUNT);
        results_add_point(run->results, run->done + 1, values);
        Rng rng = rng_stream(run->training_seed, "breeding", run->done);
        for (int i = 0; i < run->config->agents; i++)
            run->fitness[i] = mind_episode_fitness(&run->episode, i);
        memcpy(run->parents, run->genes, (size_t)run->config->agents * sizeof(Genes));
        mind_genes_breed(run->config, run->parents, run->fitness, &rng, run->genes);
    } else {
        results_set_episode(run->results, run->done - run->generations, values);
    }
    run->done++;
    run->under_way = false;
}

// The scalars are means over the evaluation episodes.
static bool finish_run(MindRun *run, Error *error) {
    Results *results = run->results;
    for (Measure measure = 0; measure < MEASURE_COUNT; measure++)
        results->scalars[measure] = results_episode_mean(results, measure);
    mind_genes_mean(run->config, run->genes, results->scalars + MEASURE_COUNT);
    if (run->generations > 0) {
        const double *fitness = results_curve(results, MEASURE_FITNESS);
        results->scalars[SCALAR_FIRST_FITNESS] = fitness[0];
        results->scalars[SCALAR_LAST_FITNESS] = fitness[run->generations - 1];
    }
    return mind_genes_store(run->config, run->genes, &results->policy, error);
}

// Progress counts the generations and then the evaluation episodes, with fractions of each.
static bool advance(void *body, RunProgress *progress, Error *error) {
    MindRun *run = body;
    Episode *episode = &run->episode;
    if (!run->under_way) {
        if (run->done < run->generations)
            mind_episode_start(episode, run->genes, run->training_seed, EPISODE_GENERATION,
                               run->done);
        else
            mind_episode_start(episode, run->genes, run->seed, EPISODE_EVALUATION,
                               run->done - run->generations);
        run->under_way = true;
    }
    bool ended = mind_episode_advance(episode, episode->total_steps, SLICE_WORK);
    double spared = (double)(run->config->generations - run->generations);
    progress->steps = spared + run->done + (double)episode->step / (double)episode->total_steps;
    if (ended)
        finish_episode(run);
    progress->finished = run->done == run->generations + run->config->episodes;
    if (!progress->finished)
        return true;
    return finish_run(run, error);
}

static void serialize(void *body, Serializer *serializer) {
    MindRun *run = body;
    SERIALIZE_VALUE(serializer, "done", run->done);
    SERIALIZE_VALUE(serializer, "under_way", run->under_way);
    SERIALIZE_ARRAY(serializer, "genes", run->genes, run->config->agents);
    serializer_require(serializer,
                       run->done >= 0 && run->done <= run->generations + run->config->episodes &&
                           run->results->points_done == MIN(run->done, run->generations),
                       "done");
    serializer_require(serializer, mind_genes_are_valid(run->config, run->genes), "genes");
    mind_episode_serialize(&run->episode, run->genes, serializer);
}

// Between generations, these are the children of the last one.
static bool current_policy(void *body, Policy *policy, Error *error) {
    const MindRun *run = body;
    return mind_genes_store(run->config, run->genes, policy, error);
}

// Any run's genes can found a population, even those that were given and not evolved.
static bool check_parent(const void *trained, const void *config, Error *error) {
    (void)trained;
    if (!evolves(config))
        return error_set(error, ERROR_INPUT,
                         "nothing evolves from the earlier genes, because 'generations' is 0");
    return true;
}

static const StudyView views[] = {
    {"crowd", "The crowd at the end of an episode", NULL, mind_draw_crowd},
    {"pattern", "Order of pairs against their offset", NULL, mind_draw_pattern},
};

// Cost changes as lanes form, so crowds of every size are timed over the same whole episodes.
static bool measure_speed(const RunSetup *setup, double seconds, BenchmarkResult *result,
                          Error *error) {
    const MindConfig *config = setup->config;
    Arena arena = {0};
    Episode episode;
    mind_episode_create(&episode, config, &arena);
    Genes *genes = ARENA_ARRAY(&arena, Genes, config->agents);
    bool ok = arena_check(&arena, error);
    if (ok) {
        mind_genes_init(config, setup->seed, genes);
        stopwatch_start(result);
        for (int index = 0; index == 0 || stopwatch_has_time(result, seconds); index++) {
            mind_episode_start(&episode, genes, setup->seed, EPISODE_EVALUATION, index);
            mind_episode_advance(&episode, episode.total_steps, INT64_MAX);
            result->steps += (double)episode.total_steps * (double)config->agents;
        }
        stopwatch_stop(result);
    }
    arena_free(&arena);
    return ok;
}

// All at the default density.
#define BRIEF "warmup=0\nduration=0.5\n"
static const StudyBenchmark benchmarks[] = {
    {"200-agents", "agent steps", BRIEF "agents=200\nlength=0.8333", measure_speed},
    {"600-agents", "agent steps", BRIEF "agents=600\nlength=2.5", measure_speed},
    {"2000-agents", "agent steps", BRIEF "agents=2000\nlength=8.333", measure_speed},
    {"level-2", "agent steps", BRIEF "level=2", measure_speed},
    {"level-3", "agent steps", BRIEF "level=3", measure_speed},
    {"level-4", "agent steps", BRIEF "level=4", measure_speed},
};

static const char *const training_scalars[] = {"first_fitness", "last_fitness", NULL};

const Study mind_study = {
    .name = "mind",
    .summary = "Hard discs in crossing corridors that avoid each other with a theory of mind",
    .revision = 1,
    .step_unit = "generations",
    .params = params,
    .param_count = COUNT_OF(params),
    .config_size = sizeof(MindConfig),
    .results = {columns, columns, columns, SCALAR_COUNT, CURVE_COUNT, MEASURE_COUNT, NULL},
    .check = check,
    .estimate = estimate,
    .create = create,
    .advance = advance,
    .serialize = serialize,
    .advise = advise,
    .training_scalars = training_scalars,
    // Genes fit any corridor and any crowd.
    .check_evaluation = study_allows_any_evaluation,
    .check_parent = check_parent,
    .current_policy = current_policy,
    .replay = mind_draw_replay,
    .views = views,
    .view_count = COUNT_OF(views),
    .benchmarks = benchmarks,
    .benchmark_count = COUNT_OF(benchmarks),
};
