#include "studies/mind/params.h"

#include <math.h>

#include "base/maths.h"

// Random placement jams at 0.55, and slows down long before.
#define MOST_COVERAGE 0.45

static bool evolves(const void *config) {
    return ((const MindConfig *)config)->generations > 0;
}

static bool is_fixed(const void *config) {
    return !evolves(config);
}

static bool has_fixed_mind(const void *config) {
    return is_fixed(config) && ((const MindConfig *)config)->level > 0;
}

static bool may_predict(const void *config) {
    return evolves(config) || has_fixed_mind(config);
}

#define INT(...) PARAM_INT_IN(MindConfig, __VA_ARGS__)
#define REAL(...) PARAM_REAL_IN(MindConfig, __VA_ARGS__)
#define SCENARIO .flags = PARAM_EVALUATION

const Param mind_params[] = {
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
    {REAL(wall_force, "1", 0, 1e4), SCENARIO, .help = "Strength of a wall's repulsion (c)"},
    {REAL(wall_range, "0.01", 0, 100), SCENARIO,
     .help = "Distance from a wall within which an agent's centre feels it (d)"},
    {INT(episodes, "1", 1, 10000), SCENARIO, .help = "Evaluation episodes"},
    {REAL(warmup, "5", 0, 1e6), SCENARIO,
     .help = "Time before measurement starts, in an episode or a generation"},
    {REAL(duration, "5", 1e-6, 1e6), SCENARIO, .help = "Time measured after the warm-up"},
    {REAL(pain, "1", 0, 1e4), .help = "Weight in the fitness of the momentum exchanged"},

    {INT(level, "1", 0, MIND_MOST_LEVEL), .applies = is_fixed,
     .help = "Level of the theory of mind (l); level 0 ignores the others"},
    {REAL(view_angle, "1.5708", 0, 3.1416), .applies = has_fixed_mind, .unit = "rad",
     .help = "Angle of view to either side of the velocity (alpha_v)"},
    {REAL(view_radius, "0.05", 0, 100), .applies = has_fixed_mind, .help = "Radius of view (r_v)"},
    {REAL(goal_force, "0.97", 0, 1e4), .applies = is_fixed, .help = "Attraction to the goal (f_g)"},
    {REAL(perceived_diameter, "0.01", 0, 100), .applies = has_fixed_mind,
     .help = "Predicted distance within which repulsion is at full strength (D_0)"},
    {REAL(strength, "0.24", 0, 1e4), .applies = has_fixed_mind,
     .help = "Greatest repulsion from one agent (gamma)"},
    {REAL(exponent, "10", 0, 100), .applies = has_fixed_mind,
     .help = "Power by which repulsion falls beyond the perceived diameter (p)"},

    {INT(generations, "0", 0, 100000),
     .help = "Generations of the genetic algorithm; with 0, all agents have the genes given"},
    {INT(tournament, "3", 1, 100), .applies = evolves,
     .help = "Agents drawn to compete for each parent; 1 is no selection"},
    {REAL(crossover_rate, "0.9", 0, 1), .applies = evolves,
     .help = "Chance that a child mixes the genes of two parents"},
    {REAL(mutation_rate, "0.1", 0, 1), .applies = evolves, .help = "Chance that a gene mutates"},
    {REAL(mutation_size, "0.1", 0, 1), .applies = evolves,
     .help = "Standard deviation of a mutation, as a share of the gene's range"},
    {INT(max_level, "4", 0, MIND_MOST_LEVEL), .applies = evolves,
     .help = "Highest level that can evolve"},
    {REAL(max_view_angle, "3.1416", 0, 3.1416), .applies = evolves, .unit = "rad",
     .help = "Greatest view_angle that can evolve"},
    {REAL(max_view_radius, "0.1", 0, 100), .applies = evolves,
     .help = "Greatest view_radius that can evolve"},
    {REAL(max_goal_force, "2", 0, 1e4), .applies = evolves,
     .help = "Greatest goal_force that can evolve"},
    {REAL(max_perceived_diameter, "0.02", 0, 100), .applies = evolves,
     .help = "Greatest perceived_diameter that can evolve"},
    {REAL(max_strength, "2", 0, 1e4), .applies = evolves,
     .help = "Greatest strength that can evolve"},
    {REAL(max_exponent, "20", 0, 100), .applies = evolves,
     .help = "Greatest exponent that can evolve"},
};

int64_t mind_steps_in(const MindConfig *config, double time) {
    return (int64_t)floor(time / config->time_step + 0.5);
}

static bool check_room(const MindConfig *config, Error *error) {
    if (MIN(config->width, config->length) < 3 * config->radius)
        return error_set(error, ERROR_INPUT,
                         "width (%g) and length (%g) must each be at least 3 times radius (%g)",
                         config->width, config->length, config->radius);
    double body = MATHS_PI * config->radius * config->radius;
    double room = floor(MOST_COVERAGE * config->length * config->width / body);
    if ((double)config->agents > room)
        return error_set(error, ERROR_INPUT,
                         "%lld agents do not fit: a corridor of %g by %g takes %.0f of radius %g; "
                         "raise length or width",
                         (long long)config->agents, config->length, config->width, room,
                         config->radius);
    return true;
}

bool mind_config_check(const void *untyped, Error *error) {
    const MindConfig *config = untyped;
    if (config->max_speed * config->time_step > 4.0001 * config->radius)
        return error_set(error, ERROR_INPUT,
                         "time_step (%g) lets an agent walk more than two diameters between "
                         "decisions; the most for this radius and max_speed is %g",
                         config->time_step, 4 * config->radius / config->max_speed);
    if (mind_steps_in(config, config->duration) < 1)
        return error_set(error, ERROR_INPUT, "duration (%g) is shorter than time_step (%g)",
                         config->duration, config->time_step);
    return check_room(config, error);
}
