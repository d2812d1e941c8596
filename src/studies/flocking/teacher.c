#include "studies/flocking/teacher.h"

static size_t trajectory_size(const Teacher *teacher) {
    return recording_size(teacher->config, (int)teacher->config->agents);
}

Teacher *teacher_create(const RunSetup *setup, Arena *arena) {
    const FlockingConfig *config = setup->config;
    int threads = team_size(setup->team);
    Teacher *teacher = ARENA_NEW(arena, Teacher);
    if (!teacher)
        return NULL;
    *teacher = (Teacher){.setup = setup, .config = config};
    teacher->count = (int32_t)(config->trajectories + config->validation_trajectories);
    teacher->recordings = ARENA_ARRAY(arena, float, teacher->count *trajectory_size(teacher));
    teacher->worlds = ARENA_ARRAY(arena, World, threads);
    teacher->controllers = ARENA_ARRAY(arena, Controller, threads);
    for (int i = 0; i < threads && !arena->failed; i++)
        teacher->controllers[i] = controller_create(CONTROLLER_CENTRALISED, config, NULL, arena);
    return arena->failed ? NULL : teacher;
}

bool teacher_start(const Teacher *teacher, int trajectory, World *world, Error *error) {
    int held_out = trajectory - (int)teacher->config->trajectories;
    return episode_start(world, teacher->config, teacher->setup->seed,
                         held_out < 0 ? TRIAL_TEACHING : TRIAL_VALIDATION,
                         held_out < 0 ? trajectory : held_out, error);
}

Recording teacher_recording(const Teacher *teacher, int trajectory) {
    return recording_in(teacher->recordings + trajectory * trajectory_size(teacher),
                        teacher->config, (int)teacher->config->agents);
}

static void fly(void *context, int task, int member) {
    Teacher *teacher = context;
    Recording recording = teacher_recording(teacher, teacher->done + task);
    double unused[MEASURE_COUNT];
    Rng gusts = rng_stream(teacher->setup->seed, "gusts", (uint64_t)teacher->done + task);
    episode_fly(&teacher->worlds[task], &teacher->controllers[member], &recording,
                teacher->config->teacher_noise > 0 ? &gusts : NULL, unused);
}

bool teacher_advance(Teacher *teacher, Error *error) {
    int count = MIN(teacher->count - teacher->done, team_size(teacher->setup->team));
    for (int task = 0; task < count; task++)
        if (!teacher_start(teacher, teacher->done + task, &teacher->worlds[task], error))
            return false;
    team_run(teacher->setup->team, count, fly, teacher);
    teacher->done += count;
    return true;
}

void teacher_state(Teacher *teacher, State *state) {
    STATE_VALUE(state, "trajectories_done", teacher->done);
    if (state_require(state, teacher->done >= 0 && teacher->done <= teacher->count,
                      "trajectories_done"))
        STATE_ARRAY(state, "trajectories", teacher->recordings,
                    teacher->done * trajectory_size(teacher));
}
