// The drover_building_ functions, which include/drover/drover.h documents. A building plays
// evaluation episodes, so episode i of a seed is the one that `drover run` plays.
#include "drover/drover.h"

#include <stdlib.h>

#include "api/library.h"
#include "studies/building/episode.h"
#include "studies/config.h"

extern const Study building_study;

static const char saved_heading[] = "saved Drover building";

struct DroverBuilding {
    const char *settings; // as they were given
    BuildingEpisode episode;
    Buffer notes, saved;
    Arena arena;
};

// The configuration is not resolved, since that would reset the observation and the reward, which
// a scripted leader has no use for. The intercept rule leads whenever the caller does not.
static const BuildingConfig *read_settings(const char *settings, Arena *arena, Error *error) {
    const char *own_defaults = "leader=intercept\ninformed=0\narchitecture=gravity";
    BuildingConfig *config = config_create(&building_study, arena, error);
    if (!config || !config_apply(&building_study, config, own_defaults, arena, error) ||
        !config_apply(&building_study, config, settings, arena, error))
        return NULL;
    if (building_has_leader(config))
        config->leader = BUILDING_INTERCEPT;
    return config;
}

// The fields from this one on describe a training and its evaluation.
static bool has_effect(const Param *param) {
    const size_t training = offsetof(BuildingConfig, fewest_pedestrians);
    return param->offset < training;
}

static bool write_notes(DroverBuilding *building, Error *error) {
    const Study *study = &building_study;
    for (const Param *param = study->params; param < study->params + study->param_count; param++) {
        if (!has_effect(param) && api_times_given(building->settings, param) > 0) {
            api_note_no_effect(&building->notes, param);
            buffer_append_text(&building->notes,
                               " on a building: it belongs to a training or an evaluation\n");
        }
    }
    api_note_repeats(&building->notes, study, building->settings);
    return buffer_check(&building->notes, error);
}

static bool build(DroverBuilding *building, const char *settings, Error *error) {
    Arena *arena = &building->arena;
    building->settings = arena_copy_text(arena, settings);
    const BuildingConfig *config = read_settings(settings, arena, error);
    if (!config || !building_episode_create(&building->episode, config, 1, arena, error))
        return false;
    building_episode_start(&building->episode, 1, 0);
    return write_notes(building, error);
}

// An empty building, or NULL.
static DroverBuilding *allocate(Error *error) {
    if (!api_start(error))
        return NULL;
    DroverBuilding *building = calloc(1, sizeof *building);
    if (!building)
        (void)error_out_of_memory(error);
    return building;
}

// Returns the building, or frees it and reports the cause.
static DroverBuilding *finish_creating(DroverBuilding *building, bool ok, const Error *cause,
                                       DroverError *error) {
    if (api_finish(ok, cause, error))
        return building;
    drover_building_free(building);
    return NULL;
}

DroverBuilding *drover_building_create(const char *settings, DroverError *error) {
    Error cause;
    DroverBuilding *building = allocate(&cause);
    bool ok = building && build(building, api_text(settings), &cause);
    return finish_creating(building, ok, &cause, error);
}

void drover_building_free(DroverBuilding *building) {
    if (!building)
        return;
    buffer_free(&building->notes);
    buffer_free(&building->saved);
    arena_free(&building->arena);
    free(building);
}

DroverBuildingShape drover_building_shape(const DroverBuilding *building) {
    const Simulation *simulation = &building->episode.simulation;
    const FloorPlan *plan = &simulation->building->plan;
    int edges = plan->walkable.edge_count;
    for (int exit = 0; exit < plan->exit_count; exit++)
        edges += plan->exits[exit].edge_count;
    return (DroverBuildingShape){
        .pedestrians = simulation->state.pedestrians,
        .leaders = simulation->has_leader,
        .observation_size =
            simulation->has_leader ? building_agent(simulation->config).observation_size : 0,
        .edges = edges,
        .origin_x = plan->origin.x,
        .origin_y = plan->origin.y,
        .radius = simulation->config->radius,
        .step_time = simulation->ticks_per_step * simulation->time_step};
}

const char *drover_building_notes(const DroverBuilding *building) {
    return buffer_text(&building->notes);
}

void drover_building_edges(const DroverBuilding *building, DroverEdge *edges) {
    const FloorPlan *plan = &building->episode.building.plan;
    for (int exit = -1; exit < plan->exit_count; exit++) {
        const Region *region = exit < 0 ? &plan->walkable : &plan->exits[exit];
        for (const Segment *edge = region->edges; edge < region->edges + region->edge_count; edge++)
            *edges++ = (DroverEdge){edge->from.x, edge->from.y, edge->to.x, edge->to.y, exit + 1};
    }
}

bool drover_building_reset(DroverBuilding *building, uint64_t seed, int32_t episode,
                           DroverError *error) {
    Error cause;
    bool ok =
        episode >= 0 || error_set(&cause, ERROR_INPUT, "episodes count from 0, not %d", episode);
    if (ok)
        building_episode_start(&building->episode, seed, episode);
    return api_finish(ok, &cause, error);
}

static bool step(BuildingEpisode *episode, const float *action, DroverBuildingOutcome *outcome,
                 Error *error) {
    Simulation *simulation = &episode->simulation;
    if (simulation_is_over(simulation))
        return error_set(error, ERROR_INPUT, "the episode is over; reset the building");
    if (action && !(isfinite(action[0]) && isfinite(action[1])))
        return error_set(error, ERROR_INPUT, "the action is NaN or infinite");
    Order order = {.kind = ORDER_STAND};
    if (action)
        order = order_from_action(action);
    else if (simulation_is_led(simulation))
        order = leader_intercept(&episode->survey, simulation, &episode->intercept);
    StepOutcome result = simulation_step(simulation, order);
    *outcome = (DroverBuildingOutcome){.reward = result.reward,
                                       .time = simulation_time(simulation),
                                       .escaped = simulation->state.counts[ESCAPED],
                                       .completed = simulation_is_empty(simulation),
                                       .stuck = simulation->state.is_stuck != 0,
                                       .truncated = result.truncated};
    return true;
}

bool drover_building_step(DroverBuilding *building, const float *action,
                          DroverBuildingOutcome *outcome, DroverError *error) {
    Error cause;
    return api_finish(step(&building->episode, action, outcome, &cause), &cause, error);
}

void drover_building_observe(DroverBuilding *building, float *observation) {
    BuildingEpisode *episode = &building->episode;
    if (episode->simulation.has_leader)
        leader_observation(&episode->survey, &episode->simulation, observation);
}

void drover_building_agents(const DroverBuilding *building, DroverAgent *agents) {
    const Simulation *simulation = &building->episode.simulation;
    for (int id = 0; id < simulation->crowd.count; id++) {
        const Person *person = &simulation->crowd.people[id];
        bool leads = id == simulation->state.pedestrians;
        agents[id] = (DroverAgent){person->position.x, person->position.y, person->direction.x,
                                   person->direction.y,
                                   leads ? DROVER_LEADER : simulation->minds[id].status};
    }
}

const void *drover_building_save(DroverBuilding *building, size_t *size, DroverError *error) {
    Serializer serializer = api_begin_saving(saved_heading, &building_study, &building->saved);
    api_text_serialize(&serializer, "settings", &building->settings, &building->arena);
    building_episode_serialize(&building->episode, &serializer);
    return api_end_saving(&serializer, size, error);
}

// The caller sizes its arrays by the crowd, so that must be the one that the settings give.
static bool restore(DroverBuilding *building, const void *bytes, size_t size, Error *error) {
    Serializer serializer;
    const char *settings = NULL;
    if (!api_begin_restoring(saved_heading, &building_study, bytes, size, &serializer, error))
        return false;
    api_text_serialize(&serializer, "settings", &settings, &building->arena);
    if (!serializer.failed) {
        if (!arena_check(&building->arena, error) || !build(building, settings, error))
            return false;
        const Simulation *simulation = &building->episode.simulation;
        building_episode_serialize(&building->episode, &serializer);
        serializer_require(&serializer,
                           simulation->state.pedestrians == simulation->config->pedestrians,
                           "pedestrians");
    }
    return api_end_restoring(&serializer, error);
}

DroverBuilding *drover_building_restore(const void *bytes, size_t size, DroverError *error) {
    Error cause;
    DroverBuilding *building = allocate(&cause);
    bool ok = building && restore(building, bytes, size, &cause);
    return finish_creating(building, ok, &cause, error);
}
