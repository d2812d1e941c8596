// What the leader of a building knows, and how it decides. It knows the plan, and where everybody
// is. The rule, the networks and the encodings are those that other studies use too.
#pragma once

#include "studies/building/simulation.h"
#include "studies/leading/intercept_rule.h"
#include "studies/training/frozen_policy.h"
#include "studies/training/pointer_net.h"

// The paths from the leader, found anew for each decision. The arrays have an entry for each person
// inside, in the order of Crowd.inside, and are padded to LANES.
typedef struct {
    PathField field;
    int count;
    PathVectors crowd, exit;
    float *status;
    float *zeros;       // there is one leader, and it is shown one exit
    uint8_t *exit_zero; // likewise, by id

    // The free people, by their index in the arrays above.
    int free_count, *free;
    float *free_distance;
    CandidateBlock *blocks; // for the pointer
} Survey;

// Check the arena afterwards.
void survey_create(Survey *survey, const Building *building, Arena *arena);

AgentSpec building_agent(const BuildingConfig *config);
// What the configuration's architecture observes. For `pointer`, which needs more than an
// observation, it is the transformer's tokens.
void leader_observation(Survey *survey, const Simulation *simulation, float *observation);

Order leader_intercept(Survey *survey, const Simulation *simulation, InterceptState *state);
// False if a score is not finite.
MUST_CHECK bool leader_point(Survey *survey, const Simulation *simulation,
                             const PointerLayers *layers, Order *order);
// Makes an untrained pointer fetch the nearest person first, which training then improves on.
void leader_prime_pointer(PointerWeights *weights);
