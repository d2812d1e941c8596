// Drover's evacuation simulator, its stored policies and its buildings, for other programs.
// docs/c-api.md introduces them, and examples/ has whole programs.
//
// Settings   are "key=value" lines, such as "pedestrians=100\nleaders=2", over the defaults that
//            `drover params evacuation` or `drover params building` lists. NULL means none.
// Errors     A function that can fail returns false or NULL and fills `error`. No function prints
//            or exits.
// Pointers   may be NULL only where that is said, and for `error`. The library keeps none that it
//            is given, so strings and arrays may be freed after the call.
// Arrays     belong to the caller. A shape such as [worlds][leaders][2] means that many values in
//            one block, with the last index running fastest. DroverShape has the sizes.
// Threads    may use different handles at once, but one handle serves one thread at a time.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define DROVER_API __attribute__((visibility("default")))

// Why a call failed. A call that succeeds leaves it as it was.
typedef struct {
    bool is_bad_input;  // the caller can mend it; otherwise the system refused memory or I/O
    char message[1024]; // names the cause, and ends with a zero byte
} DroverError;

// Returns the library's version, such as "0.1.0", as a constant string.
DROVER_API const char *drover_version(void);

// ---- Simulators ----

// Any number of worlds with the same settings, which step together. A world is one copy of the
// room, with its own crowd and leaders.
typedef struct DroverSimulator DroverSimulator;

// A simulator's sizes, which never change.
typedef struct {
    int32_t worlds;
    int32_t pedestrians;      // in each world, the escaped included
    int32_t leaders;          // in each world: up to 16, and 0 with "leader=none"
    int32_t observation_size; // the number of floats that one leader observes
    int32_t step_limit;       // the step at which an episode is cut off
} DroverShape;

// What one step did in one world.
typedef struct {
    double reward;   // of this step, shared by the leaders and not normalised
    int32_t step;    // steps of the episode so far; 0 if a new one has just started
    int32_t escaped; // pedestrians who have got out so far
    bool terminated; // everyone is out
    bool truncated;  // the step limit is reached
} DroverOutcome;

// The values of DroverAgent.status.
enum {
    DROVER_FREE,     // aligns with its neighbours
    DROVER_FOLLOWER, // is near a leader, and follows it
    DROVER_EXITING,  // is near an exit, and walks to it
    DROVER_ESCAPED,  // has got out; it is then listed at its exit
    DROVER_LEADER,
};

// A pedestrian or a leader.
typedef struct {
    float x, y;                 // from the centre of the room, with y upwards
    float heading_x, heading_y; // a unit vector; zero for a leader at rest and for those who left
    int32_t status;             // DROVER_FREE to DROVER_LEADER
} DroverAgent;

// Creates a simulator in which world i is at the start of episode 0 of seed i + 1.
//   settings  the room, the crowd, the reward and the observation, or NULL for the defaults
//   worlds    how many, at least 1
// Returns a simulator for the caller to free, or NULL.
DROVER_API DroverSimulator *drover_simulator_create(const char *settings, int32_t worlds,
                                                    DroverError *error);

// Frees a simulator, with the strings and bytes that it has returned. `simulator` may be NULL.
DROVER_API void drover_simulator_free(DroverSimulator *simulator);

// Returns the sizes of the arrays that the simulator takes and fills.
DROVER_API DroverShape drover_simulator_shape(const DroverSimulator *simulator);

// Returns the settings that describe the room and the crowd, defaults included, but not those of
// the reward or the observation. The simulator owns the string, which lasts as long as it does.
DROVER_API const char *drover_simulator_settings(const DroverSimulator *simulator);

// Returns warnings to show to the user, a line for each: settings that were given but have no
// effect, and defaults that do not suit the room. The string is empty if there are none. The
// simulator owns it, and it lasts as long as the simulator does.
DROVER_API const char *drover_simulator_notes(const DroverSimulator *simulator);

// Starts an episode in one world, with the crowd and the noise that a run is evaluated on.
//   world    which one, from 0 to worlds - 1
//   seed     the run's seed
//   episode  which of that seed's evaluation episodes, from 0
// Returns false, and changes nothing, if `world` or `episode` is out of range.
DROVER_API bool drover_simulator_reset(DroverSimulator *simulator, int32_t world, uint64_t seed,
                                       int32_t episode, DroverError *error);

// Moves every world by one step. A world whose episode is over does not use its actions: it starts
// the next episode of its seed instead, and reports step 0.
//   actions   [worlds][leaders][2], the x and y of each leader's direction. The length does not
//             count, but a leader whose action is zero stays put. May be NULL with no leader.
//   outcomes  [worlds], filled
// Returns false, and moves no world, if an action is NaN or infinite.
DROVER_API bool drover_simulator_step(DroverSimulator *simulator, const float *actions,
                                      DroverOutcome *outcomes, DroverError *error);

// Gives what each leader observes under the setting `architecture`, not normalised.
// docs/evacuation.md has the layouts.
//   observations  [worlds][leaders][observation_size], filled
DROVER_API void drover_simulator_observe(DroverSimulator *simulator, float *observations);

// Lists everyone. Each keeps the same index throughout an episode.
//   agents  [worlds][pedestrians + leaders], filled, with each world's leaders last
DROVER_API void drover_simulator_agents(DroverSimulator *simulator, DroverAgent *agents);

// Saves the settings and all worlds, with what a policy remembers of each, at any step.
//   size  set to the number of bytes
// Returns the bytes, or NULL if memory is short. The simulator owns them, and they last until it
// is saved again or freed.
DROVER_API const void *drover_simulator_save(DroverSimulator *simulator, size_t *size,
                                             DroverError *error);

// Creates a simulator that goes on with the same bits as the one that was saved.
//   bytes  [size], from drover_simulator_save of this version of the library, in any process
// Returns a simulator for the caller to free, or NULL if the bytes are damaged or of another kind.
DROVER_API DroverSimulator *drover_simulator_restore(const void *bytes, size_t size,
                                                     DroverError *error);

// ---- Policies ----

// What chooses the leaders' actions: a trained network, or a scripted rule such as the sweep.
typedef struct DroverPolicy DroverPolicy;

// A named matrix of a trained policy. docs/archive.md says where an archive keeps them.
typedef struct {
    const char *name;
    int32_t rows, columns; // at least 1 each
    const float *values;   // [rows][columns]
} DroverTensor;

// Loads a policy.
//   path       a file that `drover policy` wrote
//   overrides  settings that `drover eval` would take, such as "eval_action=mean", or NULL
// Returns a policy for the caller to free, or NULL.
DROVER_API DroverPolicy *drover_policy_load(const char *path, const char *overrides,
                                            DroverError *error);

// Creates a policy from a run in an archive, or a scripted one from settings alone.
//   settings      those of the run, or ones that name a scripted leader, such as "leader=sweep"
//   tensors       [tensor_count], which are copied; may be NULL if there are none
//   tensor_count  0 for a scripted leader
//   overrides     as for drover_policy_load
// Returns a policy for the caller to free, or NULL.
DROVER_API DroverPolicy *drover_policy_create(const char *settings, const DroverTensor *tensors,
                                              int32_t tensor_count, const char *overrides,
                                              DroverError *error);

// Frees a policy, with the strings and bytes that it has returned. `policy` may be NULL.
DROVER_API void drover_policy_free(DroverPolicy *policy);

// Returns the policy's settings that are not at their defaults, overrides included. They create a
// simulator that suits it. The policy owns the string, which lasts as long as it does.
DROVER_API const char *drover_policy_settings(const DroverPolicy *policy);

// Returns warnings, as drover_simulator_notes does. drover_policy_lead appends one, once, for each
// override, setting of a scripted leader or seed that a simulator overrules. The policy owns the
// string, which lasts until the policy next leads or is freed.
DROVER_API const char *drover_policy_notes(const DroverPolicy *policy);

// Chooses actions from a simulator's whole state, which every policy can do. Call it once for each
// step. The policy adopts the simulator's room and crowd, and its random draws belong to each
// world's episode, so a run's evaluation is repeated exactly.
//   simulator  does not move, but keeps what the policy remembers of each world
//   actions    [worlds][leaders][2], filled, ready for drover_simulator_step
// Returns false if there is no leader, or if the policy's network does not fit the crowd's size.
DROVER_API bool drover_policy_lead(DroverPolicy *policy, DroverSimulator *simulator, float *actions,
                                   DroverError *error);

// Returns the number of floats in one observation for drover_policy_act, or 0 if the policy needs
// the whole state, as the pointer and scripted leaders do.
DROVER_API int32_t drover_policy_observation_size(const DroverPolicy *policy);

// Chooses actions from observations alone, with no simulator. Each call decides anew, so under
// `action_repeat` it is the caller who holds an action.
//   observations  [count][observation_size], not normalised, under the policy's own settings
//   count         how many, 0 or more
//   actions       [count][2], filled with values from -1 to 1
// Returns false if the policy needs the whole state, `count` is negative or a value is NaN.
DROVER_API bool drover_policy_act(DroverPolicy *policy, const float *observations, int32_t count,
                                  float *actions, DroverError *error);

// Gives drover_policy_act the random draws of an evaluation episode; a new policy has those of
// episode 0 of seed 1. It does not affect drover_policy_lead.
//   seed     the run's seed
//   episode  which of that seed's evaluation episodes, from 0
DROVER_API void drover_policy_seed(DroverPolicy *policy, uint64_t seed, int32_t episode);

// Saves the policy's settings, its tensors and its place in its random draws.
//   size  set to the number of bytes
// Returns the bytes, or NULL if memory is short. The policy owns them, and they last until it is
// saved again or freed.
DROVER_API const void *drover_policy_save(DroverPolicy *policy, size_t *size, DroverError *error);

// Creates a policy that goes on with the same bits as the one that was saved, also in a world that
// the saved one has been leading.
//   bytes  [size], from drover_policy_save of this version of the library, in any process
// Returns a policy for the caller to free, or NULL if the bytes are damaged or of another kind.
DROVER_API DroverPolicy *drover_policy_restore(const void *bytes, size_t size, DroverError *error);

// ---- Buildings ----

// One floor plan with its crowd and at most one leader: the simulator of the study `building`.
// Lengths are in metres and times in seconds. Places are measured from the middle of the plan.
typedef struct DroverBuilding DroverBuilding;

// A building's sizes, which never change.
typedef struct {
    int32_t pedestrians;       // the escaped included
    int32_t leaders;           // 1, or 0 with "leader=none"
    int32_t observation_size;  // the number of floats that the leader observes
    int32_t edges;             // of the walls and the exits together
    double origin_x, origin_y; // the middle of the plan, in the plan's own coordinates
    double radius;             // of a body
    double step_time;          // that one step lasts
} DroverBuildingShape;

// An edge of the walkable area or of an exit, which lies on its left. Rings come edge by edge.
typedef struct {
    float x0, y0, x1, y1;
    int32_t exit; // its number from 1, or 0 for a wall
} DroverEdge;

// What one step did. The episode is over if one of the last three is set.
typedef struct {
    double reward;   // of this step, not normalised
    double time;     // since the episode began
    int32_t escaped; // pedestrians who have got out so far
    bool completed;  // everyone is out
    bool stuck;      // the crowd has jammed for good
    bool truncated;  // max_time is reached
} DroverBuildingOutcome;

// Creates a building at the start of episode 0 of seed 1.
//   settings  with geometry as text, not as the names of files. Unless they say otherwise there is
//             a leader, nobody is informed, and the observation is "architecture=gravity".
// Returns a building for the caller to free, or NULL.
DROVER_API DroverBuilding *drover_building_create(const char *settings, DroverError *error);

// Frees a building, with the strings and bytes that it has returned. `building` may be NULL.
DROVER_API void drover_building_free(DroverBuilding *building);

// Returns the sizes of the arrays that the building fills.
DROVER_API DroverBuildingShape drover_building_shape(const DroverBuilding *building);

// Returns warnings, as drover_simulator_notes does. The string lasts as long as the building.
DROVER_API const char *drover_building_notes(const DroverBuilding *building);

// Lists the plan, the walls first.
//   edges  [edges], filled
DROVER_API void drover_building_edges(const DroverBuilding *building, DroverEdge *edges);

// Starts an episode with the crowd that a run is evaluated on.
//   seed     the run's seed
//   episode  which of that seed's evaluation episodes, from 0
// Returns false, and changes nothing, if `episode` is negative.
DROVER_API bool drover_building_reset(DroverBuilding *building, uint64_t seed, int32_t episode,
                                      DroverError *error);

// Moves everybody on by step_time, or to the end of the episode.
//   action   [2], the x and y of the leader's direction; zero lets it stand. With NULL the
//            intercept rule leads. Once all know the way, the leader walks out whatever it is told.
//   outcome  filled
// Returns false, and moves nobody, if the action is NaN or infinite or the episode is over.
DROVER_API bool drover_building_step(DroverBuilding *building, const float *action,
                                     DroverBuildingOutcome *outcome, DroverError *error);

// Gives what the leader observes under the setting `architecture`, not normalised.
//   observation  [observation_size], filled
DROVER_API void drover_building_observe(DroverBuilding *building, float *observation);

// Lists everyone, with the heading of their last move. Those who are out stay where they left.
//   agents  [pedestrians + leaders], filled, with the leader last
DROVER_API void drover_building_agents(const DroverBuilding *building, DroverAgent *agents);

// These two work as drover_simulator_save and drover_simulator_restore do.
DROVER_API const void *drover_building_save(DroverBuilding *building, size_t *size,
                                            DroverError *error);
DROVER_API DroverBuilding *drover_building_restore(const void *bytes, size_t size,
                                                   DroverError *error);

#ifdef __cplusplus
}
#endif
