// The defaults suit the paper's room. Whoever changes its size easily leaves a length or a time at
// a default that no longer fits, so most notes here compare the room's scale with the paper's.
#include "studies/evacuation/advice.h"

#include <string.h>

#include "base/text.h"
#include "studies/evacuation/sim/simulator.h"
#include "studies/evacuation/training.h"
#include "studies/poor_defaults.h"
#include "studies/training/checks.h"

extern const Study evacuation_study;

// The defaults were chosen for this room, crowd and step. They never change, since run ids omit
// them.
static const double default_side = 2, default_pedestrians = 60, default_speed = 0.01;
static const int64_t default_max_steps = 2000;
// A scale that differs from the default by this factor earns a note.
static const double large_factor = 3;

// Whether the named number has an effect in this configuration, and is at its default.
static bool uses_default(const EvacuationConfig *config, const char *name) {
    for (int i = 0; i < EVACUATION_PARAM_COUNT; i++) {
        const Param *param = &evacuation_params[i];
        double value;
        Error unused;
        if (strcmp(param->name, name) == 0)
            return param_applies(param, config) &&
                   text_to_number(param->default_text, &value, &unused) &&
                   param_number(param, config) == value;
    }
    return false;
}

// The default exit is in the bottom wall only while the room has its default height.
static void advise_on_exit(const EvacuationConfig *config, Buffer *notes) {
    const double *exit = config->exits.values;
    if (config->exits.count == 1 && exit[0] == 0 && exit[1] == -1 &&
        config->room_height > default_side)
        buffer_printf(notes,
                      "the default exit, (0, -1), is out on the floor of this room of %g by %g; "
                      "set 'exits' to [[0, %.15g]] to have it in the bottom wall\n",
                      config->room_width, config->room_height, -config->room_height / 2);
}

// A large room with a crowd to match has the usual density, and the usual lengths suit it.
static void advise_on_lengths(const EvacuationConfig *config, Buffer *notes) {
    double scale = sqrt(config->room_width * config->room_height) / default_side;
    double spacing = scale * sqrt(default_pedestrians / (double)config->pedestrians);
    if (scale > 1 / large_factor && MIN(scale, spacing) < large_factor)
        return;
    const char *const lengths[] = {"speed",       "neighbour_radius", "leader_radius",
                                   "exit_radius", "sweep_spacing",    "sweep_margin"};
    int count = 0;
    for (int i = 0; i < COUNT_OF(lengths); i++) {
        if (!uses_default(config, lengths[i]))
            continue;
        if (count++ == 0)
            buffer_printf(notes,
                          "the default lengths suit a room of 2 by 2; to keep their proportions in "
                          "this room of %g by %g, multiply these by %.2g: '%s'",
                          config->room_width, config->room_height, scale, lengths[i]);
        else
            buffer_printf(notes, ", '%s'", lengths[i]);
    }
    if (count > 0)
        buffer_append_text(notes, "\n");
}

// Compares the limits that are counted in steps with the time that it takes to cross or to cover
// the room.
static void advise_on_durations(const EvacuationConfig *config, Buffer *notes) {
    double width = config->room_width, height = config->room_height;
    if (width <= default_side && height <= default_side)
        return;
    // A leader gathers a strip as wide as twice its radius. The default limit is twice the time
    // that it takes to cover the default room in such strips.
    double crossing = hypot(width, height) / config->speed, covering = crossing;
    double strip = 2 * config->leader_radius * evacuation_leader_count(config);
    if (strip > 0)
        covering = MAX(crossing, width * height / strip / config->speed);
    if (config->max_steps == default_max_steps && config->eval_max_steps == 0 &&
        round(covering) > (double)config->max_steps)
        buffer_printf(notes,
                      "episodes are cut off at the default of %lld steps, but covering this room "
                      "takes about %.0f; raise 'max_steps' or 'speed'\n",
                      (long long)config->max_steps, covering);
    double slowness = crossing / (hypot(default_side, default_side) / default_speed);
    if (slowness < large_factor)
        return;
    if (uses_default(config, "gamma"))
        buffer_printf(notes,
                      "the default discount looks about 100 steps ahead, but crossing this room "
                      "takes %.0f; raise 'gamma' or 'speed'\n",
                      crossing);
    if (uses_default(config, "planner_horizon"))
        buffer_printf(notes,
                      "the default planner looks %lld steps ahead, but covering this room takes "
                      "about %.0f; raise 'planner_horizon' or 'speed'\n",
                      (long long)config->planner_horizon, covering);
}

// The exit's bonus b + b_t (1 − t / (200 N)) is negative from t = 200 N (1 + b / b_t) on, which the
// longer episodes of a large room can reach.
static void advise_on_bonus(const EvacuationConfig *config, Buffer *notes) {
    int64_t limit = MAX(config->max_steps, config->eval_max_steps);
    if (config->bonus_decay != BONUS_DECAY_CROWD || config->exit_time_bonus == 0 ||
        limit <= default_max_steps)
        return;
    double turning_step =
        200.0 * (double)config->pedestrians * (1 + config->exit_bonus / config->exit_time_bonus);
    if (turning_step < (double)limit)
        buffer_printf(notes,
                      "after step %.0f the default decay turns the bonus for reaching an exit into "
                      "a penalty; set 'bonus_decay' to max_steps\n",
                      turning_step);
}

// Tells of the two things that a pillar does unasked: it moves the default start of the leaders,
// and keeps the crowd out of a part of the floor.
static void advise_on_starts(const Room *room, Buffer *notes) {
    const EvacuationConfig *config = room->config;
    Vec2f start = room_leader_start(room, 0);
    if (config->leader != LEADER_NONE && room_has_default_leader_start(config) &&
        vec2f_length(start) > 0)
        buffer_printf(notes,
                      "a pillar stands on the default start, (0, 0), so leaders start at (%g, %g); "
                      "set 'leader_starts' to choose the place\n",
                      start.x, start.y);
    for (int area = 0; room->has_pillars && area < room_start_area_count(room); area++) {
        double share = room_survey(room, area).sealed_share;
        if (share <= 0.1)
            continue;
        buffer_printf(notes, "walls enclose about %.0f%% of ", 100 * share);
        if (config->start_areas.count > 0)
            buffer_printf(notes, "row %d of 'start_areas'", area + 1);
        else
            buffer_append_text(notes, "the floor");
        buffer_append_text(notes, ", and nobody starts there; if that is a room and not a pillar, "
                                  "leave a door in 'walls'\n");
    }
}

void room_advise(const EvacuationConfig *config, Buffer *notes) {
    advise_on_exit(config, notes);
    advise_on_lengths(config, notes);
    advise_on_durations(config, notes);
    advise_on_bonus(config, notes);
    Arena arena = {0};
    Room room;
    Error error;
    if (room_create(&room, config, &arena, &error))
        advise_on_starts(&room, notes);
    else
        notes->failed = true;
    arena_free(&arena);
}

// A note is given once a step takes this many seconds.
static const double notable_step_seconds = 1;
// These are the defaults, which need no advice.
enum { USUAL_CURVE_POINTS = 300, USUAL_MAX_STEPS = 2000 };

void evacuation_advise(const void *given, Buffer *notes) {
    const EvacuationConfig *config = given;
    TrainingTask task = evacuation_task(config);
    static const char *const learning[] = {
        "leader", "architecture", "pull_power", "wall_charge", "rpo_alpha", "update_epochs", NULL};
    note_if_defaults(&evacuation_study, config, learning,
                     "a gravity leader learns slowly, and with some seeds never", notes);
    room_advise(config, notes);
    if (evacuation_learns(config))
        training_advise(&task, USUAL_CURVE_POINTS, notes);
    else if (config->max_steps != USUAL_MAX_STEPS && !evacuation_evaluation_uses_max_steps(config))
        buffer_printf(notes, "a leader that does not learn has no use for 'max_steps', since "
                             "'eval_max_steps' cuts off its episodes\n");
    if (config->leader_starts.count > config->leaders)
        buffer_printf(
            notes, "'leader_starts' has %d rows, but 'leaders' is %lld, so the rest are unused\n",
            config->leader_starts.count, (long long)config->leaders);
    if (config->eval_episodes == 0 &&
        (config->eval_max_steps > 0 || config->training.eval_action != EVAL_SAMPLE))
        buffer_printf(notes, "'eval_max_steps' and 'eval_action' have no effect, since "
                             "'eval_episodes' is 0\n");
    if (training_indivisible_seconds(&task) > notable_step_seconds)
        buffer_printf(notes, "one step of the crowd or one minibatch will take more than a second, "
                             "and a job can only stop between steps\n");
}
