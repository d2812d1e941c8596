// Episodes do not depend on each other, and each has its own random streams. Which thread flies an
// episode, and where its slices end, can therefore change no result.
#include "studies/flocking/rollouts.h"

#include "studies/training_seed.h"

static size_t values_per_episode(const Rollouts *rollouts) {
    return trajectory_size(rollouts->config, (int)rollouts->config->agents);
}

// Every slot has its own controller, since an LSTM's memory or a half-solved plan belongs to the
// episode and not to the thread.
static Rollouts *create(const RunSetup *setup, bool teaches, const FlockingNetwork *network,
                        Arena *arena) {
    Rollouts *rollouts = ARENA_NEW(arena, Rollouts);
    if (!rollouts)
        return NULL;
    *rollouts = (Rollouts){.setup = setup,
                           .config = setup->config,
                           .seed = teaches ? training_seed(setup) : setup->seed,
                           .slot_count = thread_pool_size(setup->thread_pool)};
    rollouts->slots = ARENA_ARRAY(arena, Episode, rollouts->slot_count);
    for (int i = 0; i < rollouts->slot_count && !arena->failed; i++)
        rollouts->slots[i].controller = teaches ? controller_create_teacher(setup->config, arena)
                                                : controller_create(setup->config, network, arena);
    return arena->failed ? NULL : rollouts;
}

static void set_part(Rollouts *rollouts, int part, Trial trial, int64_t episodes) {
    rollouts->parts[part].trial = trial;
    rollouts->parts[part].episodes = (int)episodes;
    rollouts->count += (int)episodes;
}

Rollouts *rollouts_for_teaching(const RunSetup *setup, Arena *arena) {
    Rollouts *rollouts = create(setup, true, NULL, arena);
    if (!rollouts)
        return NULL;
    set_part(rollouts, 0, TRIAL_TEACHING, rollouts->config->trajectories);
    set_part(rollouts, 1, TRIAL_VALIDATION, rollouts->config->validation_trajectories);
    rollouts->trajectories =
        ARENA_ARRAY(arena, float, (rollouts->count * values_per_episode(rollouts)));
    return arena->failed ? NULL : rollouts;
}

Rollouts *rollouts_for_evaluation(const RunSetup *setup, const FlockingNetwork *network,
                                  Arena *arena) {
    const FlockingConfig *config = setup->config;
    Rollouts *rollouts = create(setup, false, network, arena);
    if (!rollouts)
        return NULL;
    for (Trial trial = 0; trial < TRIAL_COUNT; trial++)
        set_part(rollouts, trial, trial, trial_is_held(config, trial) ? config->eval_episodes : 0);
    rollouts->measures = ARENA_ARRAY(arena, Measures, rollouts->count);
    return arena->failed ? NULL : rollouts;
}

// Each part numbers its own episodes from 0, so more trajectories leave the held-out ones as they
// are.
bool rollouts_start_world(const Rollouts *rollouts, int index, World *world, Error *error) {
    int part = 0;
    while (index >= rollouts->parts[part].episodes)
        index -= rollouts->parts[part++].episodes;
    return trial_start_world(world, rollouts->config, rollouts->seed, rollouts->parts[part].trial,
                             index, error);
}

Trajectory rollouts_trajectory(const Rollouts *rollouts, int index) {
    return trajectory_in(rollouts->trajectories + index * values_per_episode(rollouts),
                         rollouts->config, (int)rollouts->config->agents);
}

static Episode *slot_of(const Rollouts *rollouts, int index) {
    return &rollouts->slots[index % rollouts->slot_count];
}

// Puts an episode into its slot. Only a teacher records, and only a teacher meets gusts.
static bool start_episode(Rollouts *rollouts, int index, Error *error) {
    Episode *episode = slot_of(rollouts, index);
    if (!rollouts_start_world(rollouts, index, &episode->world, error))
        return false;
    if (rollouts->trajectories) {
        episode->trajectory = rollouts_trajectory(rollouts, index);
        episode->has_gusts = rollouts->config->teacher_noise > 0;
        episode->gusts = rng_stream(rollouts->seed, "gusts", (uint64_t)index);
    }
    episode_reset(episode);
    return true;
}

// A task touches nothing but its own slot and its own trajectory.
static void fly(void *context, int task, int thread_index) {
    (void)thread_index;
    const Rollouts *rollouts = context;
    episode_advance(slot_of(rollouts, rollouts->done + task), FLOCKING_SLICE_SECONDS);
}

bool rollouts_advance(Rollouts *rollouts, Error *error) {
    // The oldest episodes fly, one for each thread at work. Any others wait in their slots.
    int tasks =
        MIN(rollouts->count - rollouts->done, thread_pool_active(rollouts->setup->thread_pool));
    for (; rollouts->in_flight < tasks; rollouts->in_flight++)
        if (!start_episode(rollouts, rollouts->done + rollouts->in_flight, error))
            return false;
    thread_pool_run(rollouts->setup->thread_pool, tasks, fly, rollouts);

    // Episodes leave in order, even if a later one is over first.
    for (; rollouts->in_flight > 0; rollouts->in_flight--, rollouts->done++) {
        const Episode *oldest = slot_of(rollouts, rollouts->done);
        if (oldest->step < flocking_control_steps(rollouts->config))
            break;
        if (rollouts->measures)
            rollouts->measures[rollouts->done] = oldest->measures;
    }
    return true;
}

double rollouts_control_steps_done(const Rollouts *rollouts) {
    double steps = (double)rollouts->done * flocking_control_steps(rollouts->config);
    for (int i = 0; i < rollouts->in_flight; i++)
        steps += slot_of(rollouts, rollouts->done + i)->step;
    return steps;
}

void rollouts_serialize(Rollouts *rollouts, Serializer *serializer) {
    const char *done = rollouts->trajectories ? "trajectories_done" : "episodes_done";
    SERIALIZE_VALUE(serializer, done, rollouts->done);
    if (!serializer_require(serializer, rollouts->done >= 0 && rollouts->done <= rollouts->count,
                            done))
        return;
    if (rollouts->trajectories)
        SERIALIZE_ARRAY(serializer, "trajectories", rollouts->trajectories,
                        rollouts->done * values_per_episode(rollouts));
    else
        SERIALIZE_ARRAY(serializer, "measures", rollouts->measures, rollouts->done);

    // A checkpoint need not have any episodes in flight.
    if (!serializer_has(serializer, "in_flight"))
        return;
    int32_t saved = rollouts->in_flight;
    SERIALIZE_VALUE(serializer, "in_flight", saved);
    if (!serializer_require(serializer, saved >= 0 && saved <= rollouts->count - rollouts->done,
                            "in_flight"))
        return;
    // The newest comes first. If the run now has fewer slots, older episodes therefore overwrite
    // newer ones, which will be flown again from their start.
    for (int index = rollouts->done + saved - 1; index >= rollouts->done; index--) {
        Error error;
        if (serializer_is_restoring(serializer) &&
            !serializer_require(serializer, start_episode(rollouts, index, &error), "in_flight"))
            return;
        episode_serialize(slot_of(rollouts, index), serializer);
    }
    rollouts->in_flight = MIN(saved, rollouts->slot_count);
}
