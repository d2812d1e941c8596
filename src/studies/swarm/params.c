#include "studies/swarm/params.h"

#include "base/maths.h"

static const char *const methods[] = {"pso", "eikonal_local", "eikonal_global", NULL};
static const char *const topologies[] = {"full", "von_neumann", "ring", NULL};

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

const Param swarm_params[] = {
    {PARAM_INT_IN(SwarmConfig, agents, "5", 1, 1000), .help = "agents in a trial"},
    {PARAM_INT_IN(SwarmConfig, trials, "100", 1, 1e6), .help = "trials, each with new agents",
     .flags = PARAM_EVALUATION},
    {PARAM_REAL_IN(SwarmConfig, time_limit, "100", 0.01, 1e5), .help = "when a trial is cut off",
     .unit = "s", .flags = PARAM_EVALUATION},
    {PARAM_REAL_IN(SwarmConfig, time_step, "1", 0.01, 100),
     .help = "how far ahead an agent plans, and how often", .unit = "s"},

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
    {PARAM_INT_IN(SwarmConfig, particles, "16", 1, PSO_MOST_PARTICLES), .help = "size of the swarm",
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

static double top_speed(const SwarmConfig *config) {
    return config->speed * (1 + config->speed_spread);
}

int swarm_step_limit(const SwarmConfig *config) {
    // A limit of 0.3 holds three steps of 0.1, though their quotient is just under 3.
    return (int)(config->time_limit / config->time_step + 1e-6);
}

double swarm_sight(const SwarmConfig *config, double speed) {
    return isnan(config->sight) ? speed * config->time_step + config->delta : config->sight;
}

int swarm_window_nodes(const SwarmConfig *config) {
    return 2 * (int)ceil(swarm_sight(config, top_speed(config)) / config->cell_size) + 3;
}

double swarm_mouth(const SwarmConfig *config) {
    return config->trap_radius * maths_sin(MIN(config->trap_angle, 180) * MATHS_PI / 360);
}

Field swarm_map(const SwarmConfig *config) {
    double half = config->distance / 2, cell = config->cell_size;
    double start_side = swarm_mouth(config) * (config->distance + config->start_depth) / half;
    double trap_side = config->trap_radius + config->trap_thickness / 2;
    int up = (int)ceil((MAX(start_side, trap_side) + config->margin) / cell);
    int left = (int)ceil((half + config->start_depth + config->margin) / cell);
    int right = (int)ceil((half + config->margin) / cell);
    return (Field){.origin = {-left * cell, -up * cell},
                   .cell = cell,
                   .rows = 2 * up + 1,
                   .columns = left + right + 1};
}

static bool check_patches(const ParamRows *patches, Error *error) {
    for (int i = 0; i < patches->count; i++) {
        const double *patch = patches->values + i * PATCH_COLUMNS;
        if (patch[PATCH_RADIUS] < 0.01 || patch[PATCH_DISCOMFORT] < 0 ||
            patch[PATCH_SPEED_FACTOR] <= 0 || patch[PATCH_SPEED_FACTOR] > 1)
            return error_set(error, ERROR_INPUT,
                             "patches: row %d needs a radius of 0.01 or more, a discomfort of 0 or "
                             "more, and a speed factor above 0 and at most 1",
                             i + 1);
    }
    return true;
}

static bool check_grids(const SwarmConfig *config, Error *error) {
    enum { MOST_WINDOW_NODES = 1001, MOST_MAP_NODES = 4000000 };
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
    if (swarm_window_nodes(config) > MOST_WINDOW_NODES ||
        (double)map.rows * map.columns > MOST_MAP_NODES)
        return error_set(error, ERROR_INPUT,
                         "the local fields would be over %d nodes across, or the map over %d in "
                         "all; raise cell_size",
                         MOST_WINDOW_NODES, MOST_MAP_NODES);
    return true;
}

bool swarm_check(const void *given, Error *error) {
    const SwarmConfig *config = given;
    double stride = top_speed(config) * config->time_step;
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
    return check_patches(&config->patches, error) && check_grids(config, error);
}
