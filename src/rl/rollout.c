#include "rl/rollout.h"

#include <math.h>
#include <string.h>

static float *stored_observation(const Rollout *rollout, int step, int slot) {
    return rollout->observations +
           ((size_t)step * rollout->slots + slot) * rollout->agent->observation_stride;
}

static size_t observation_bytes(const Rollout *rollout, int rows) {
    return sizeof(float) * rows * rollout->agent->observation_stride;
}

static void observe_world(Rollout *rollout, int step, int world) {
    const Environment *environment = &rollout->environment;
    for (int agent = 0; agent < environment->agents; agent++) {
        int slot = world * environment->agents + agent;
        float *observation = stored_observation(rollout, step, slot);
        environment->observe(environment->context, world, agent, observation);
        rollout->normalise(&rollout->normalisers[slot], (float)rollout->settings->observation_clip,
                           observation);
    }
}

bool rollout_create(Rollout *rollout, const Environment *environment, const RpoSettings *settings,
                    Agent *agent, Team *team, uint64_t seed, Error *error) {
    Arena *arena = agent->weights.arena;
    int slots = environment->worlds * environment->agents;
    *rollout = (Rollout){.environment = *environment,
                         .settings = settings,
                         .agent = agent,
                         .team = team,
                         .slots = slots,
                         .rows = slots * settings->rollout_steps,
                         .normalise = SIMD_SELECT(normaliser_kernel),
                         .dropout = rng_stream(seed, "rollout dropout", 0)};
    rollout->normalisers = ARENA_ARRAY(arena, Normaliser, slots);
    rollout->tracks = ARENA_ARRAY(arena, WorldTrack, environment->worlds);
    rollout->observations =
        arena_allocate(arena, 1, observation_bytes(rollout, rollout->rows + slots));
    rollout->samples = samples_create(rollout->rows, arena);
    rollout->actions = ARENA_ARRAY(arena, float, ACTION_SIZE * environment->agents);
    for (int slot = 0; rollout->normalisers && slot < slots; slot++)
        rollout->normalisers[slot] = normaliser_create(environment->observation_size, arena);
    if (!arena_check(arena, error))
        return false;
    for (int world = 0; world < environment->worlds; world++) {
        rollout->tracks[world] =
            (WorldTrack){.actions = rng_stream(seed, "training actions", world),
                         .scaler = reward_scaler_start()};
        environment->reset(environment->context, world);
        observe_world(rollout, 0, world);
    }
    return true;
}

// Passes `count` slots' observations of a step through the agent, in rows of the same numbers.
static void evaluate_slots(Rollout *rollout, int step, int first, int count) {
    Agent *agent = rollout->agent;
    memcpy(agent_observation(agent, first), stored_observation(rollout, step, first),
           observation_bytes(rollout, count));
    agent_forward(agent, rollout->team,
                  (AgentRows){first, count, agent_dropout_key(agent, &rollout->dropout)}, true);
}

static bool choose_actions(Rollout *rollout, const ActionSpread *spread, int world) {
    float **field = rollout->samples.field;
    bool finite = true;
    for (int agent = 0; agent < rollout->environment.agents; agent++) {
        int slot = world * rollout->environment.agents + agent;
        int row = rollout->step * rollout->slots + slot;
        float action[ACTION_SIZE];
        field[SAMPLE_LOG_PROB][row] =
            agent_sample(rollout->agent, spread, slot, &rollout->tracks[world].actions, action);
        field[SAMPLE_VALUE][row] = agent_value(rollout->agent, slot);
        for (int axis = 0; axis < ACTION_SIZE; axis++) {
            finite &= isfinite(action[axis]) != 0;
            field[SAMPLE_ACTION_X + axis][row] = action[axis];
            rollout->actions[agent * ACTION_SIZE + axis] = CLAMP(action[axis], -1.0f, 1.0f);
        }
    }
    return finite;
}

static void store_rewards(Rollout *rollout, int world, const StepOutcome *outcome) {
    const RpoSettings *settings = rollout->settings;
    int agents = rollout->environment.agents, first = world * agents;
    double reward = reward_scaler_scale(&rollout->tracks[world].scaler, outcome->reward,
                                        settings->gamma, outcome->terminated);
    reward = CLAMP(reward, -settings->reward_clip, settings->reward_clip);
    bool bootstrap = settings->bootstrap_truncation && outcome->truncated && !outcome->terminated;
    if (bootstrap)
        evaluate_slots(rollout, rollout->step + 1, first, agents);
    for (int slot = first; slot < first + agents; slot++) {
        int row = rollout->step * rollout->slots + slot;
        double future = bootstrap ? settings->gamma * agent_value(rollout->agent, slot) : 0;
        rollout->samples.field[SAMPLE_REWARD][row] = (float)(reward + future);
        rollout->samples.field[SAMPLE_DONE][row] = outcome->terminated || outcome->truncated;
    }
}

static void step_world(Rollout *rollout, int world) {
    const Environment *environment = &rollout->environment;
    WorldTrack *track = &rollout->tracks[world];
    StepOutcome outcome = environment->step(environment->context, world, rollout->actions);
    track->length += 1;
    track->reward += outcome.reward;
    observe_world(rollout, rollout->step + 1, world);
    store_rewards(rollout, world, &outcome);
    if (!outcome.terminated && !outcome.truncated)
        return;
    rollout->finished.episodes += 1;
    rollout->finished.length += track->length;
    rollout->finished.reward += track->reward;
    rollout->finished.score += outcome.score;
    track->length = track->reward = 0;
    environment->reset(environment->context, world);
    observe_world(rollout, rollout->step + 1, world);
}

void rollout_estimate_advantages(const Samples *samples, int steps, int slots,
                                 const float *last_values, const RpoSettings *settings) {
    float *const *field = samples->field;
    for (int slot = 0; slot < slots; slot++) {
        double next_value = last_values[slot], advantage = 0;
        for (int row = (steps - 1) * slots + slot; row >= 0; row -= slots) {
            double value = field[SAMPLE_VALUE][row];
            double discount = settings->gamma * (1 - field[SAMPLE_DONE][row]);
            double delta = field[SAMPLE_REWARD][row] + discount * next_value - value;
            advantage = delta + discount * settings->gae_lambda * advantage;
            field[SAMPLE_ADVANTAGE][row] = (float)advantage;
            field[SAMPLE_RETURN][row] = (float)(advantage + value);
            next_value = value;
        }
    }
}

bool rollout_collect(Rollout *rollout, int steps, Error *error) {
    ActionSpread spread = agent_spread(rollout->agent);
    int last = rollout->settings->rollout_steps;
    for (int end = MIN(rollout->step + steps, last); rollout->step < end; rollout->step++) {
        evaluate_slots(rollout, rollout->step, 0, rollout->slots);
        for (int world = 0; world < rollout->environment.worlds; world++) {
            if (!choose_actions(rollout, &spread, world))
                return error_set(error, ERROR_FAILURE, "an action is NaN or infinite");
            step_world(rollout, world);
        }
    }
    if (rollout->step == last) {
        evaluate_slots(rollout, last, 0, rollout->slots);
        rollout_estimate_advantages(&rollout->samples, last, rollout->slots,
                                    rollout->agent->critic.output, rollout->settings);
    }
    return true;
}

void rollout_restart(Rollout *rollout) {
    memmove(rollout->observations, stored_observation(rollout, rollout->step, 0),
            observation_bytes(rollout, rollout->slots));
    rollout->step = 0;
    rollout->finished = (EpisodeSums){0};
}

static double variance_of(const float *values, int count) {
    double sum = 0, squares = 0;
    for (int i = 0; i < count; i++) {
        double offset = (double)values[i] - values[0];
        sum += offset;
        squares += offset * offset;
    }
    return (squares - sum * sum / count) / count;
}

double rollout_explained_variance(const Rollout *rollout) {
    double total = variance_of(rollout->samples.field[SAMPLE_RETURN], rollout->rows);
    double unexplained = variance_of(rollout->samples.field[SAMPLE_ADVANTAGE], rollout->rows);
    return total > 0 ? 1 - unexplained / total : NAN;
}

void rollout_state(Rollout *rollout, State *state) {
    STATE_VALUE(state, "rollout.step", rollout->step);
    if (!state_require(state,
                       rollout->step >= 0 && rollout->step <= rollout->settings->rollout_steps,
                       "rollout.step"))
        return;
    int rows = rollout->step * rollout->slots;
    state_bytes(state, "rollout.observations", rollout->observations,
                observation_bytes(rollout, rows + rollout->slots));
    for (int i = 0; i < SAMPLE_FIELDS; i++)
        STATE_ARRAY(state, "rollout.samples", rollout->samples.field[i], rows);
    for (int slot = 0; slot < rollout->slots; slot++)
        normaliser_state(&rollout->normalisers[slot], state);
    STATE_ARRAY(state, "rollout.tracks", rollout->tracks, rollout->environment.worlds);
    STATE_VALUE(state, "rollout.dropout", rollout->dropout);
    STATE_VALUE(state, "rollout.finished", rollout->finished);
}
