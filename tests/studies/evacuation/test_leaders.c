// The scripted leaders, the planner and the pointer.
#include "studies/evacuation/fixtures.h"

#include "studies/evacuation/leaders/pointer.h"
#include "support/study_checks.h"

static double mean_length(const char *settings) {
    Arena arena = {0};
    Run run;
    study_run(&run, &evacuation_study, settings, 1, &arena);
    double length = study_scalar(&run, "eval_length_mean");
    run_free(&run);
    arena_free(&arena);
    return length;
}

static double folded(double x) {
    return fabs(x) > 1 ? folded(copysign(2, x) - x) : x;
}

TEST(a_catch_is_the_first_moment_within_reach) {
    Arena arena = {0};
    EvalEpisode *evaluation =
        episode_of("leader=intercept\nspeed=0.0001\nleader_starts=[[0.6, -0.3]]", &arena);
    InterceptForecast forecast = intercept_forecast_create(&evaluation->room, &arena);
    assert_that(!arena.failed);
    intercept_forecast_update(&forecast, &evaluation->simulator);
    assert_int_equal(forecast.count, evaluation->simulator.state.counts[FREE]);
    for (int i = 0; i < forecast.count; i++) {
        Vec2f there;
        double time = 0;
        do {
            time += 1e-4;
            there = (Vec2f){(float)folded(forecast.x[i] + time * forecast.heading_x[i]),
                            (float)folded(forecast.y[i] + time * forecast.heading_y[i])};
        } while (distance_between(there, (Vec2f){0.6f, -0.3f}) > 0.2 + time);
        assert_near(forecast.intercepts[0].time[i], time, 2e-3);
        assert_at(there, forecast.intercepts[0].x[i], forecast.intercepts[0].y[i], 2e-3);
    }
    arena_free(&arena);
}

TEST(the_sweep_crosses_the_room_in_rows_and_ends_at_the_exit) {
    Error error;
    Arena arena = {0};
    EvalEpisode *evaluation = episode_of("leader=sweep", &arena);
    const Vec2f *leader = &evaluation->simulator.state.leaders[0];
    for (int goal = 0; goal <= 17; goal++) {
        int row = (goal - 1) / 2;
        Vec2f place = {goal % 4 < 2 ? 0.9f : -0.9f, 0.9f - 0.25f * (float)row};
        place = goal == 0 ? (Vec2f){0, 0.9f} : goal == 17 ? (Vec2f){0, -1} : place;
        int allowed = (int)(distance_between(*leader, place) / 0.01) + 3;
        while (distance_between(*leader, place) > 0.011) {
            assert_that(allowed-- > 0);
            assert_ok(eval_episode_step(evaluation, &error));
        }
    }
    arena_free(&arena);
}

TEST(interception_beats_no_leader_in_the_open_and_round_a_wall) {
    assert_that(mean_length("leader=intercept") < 0.65 * mean_length("leader=none"));
    assert_that(mean_length(PARTITION "leader=intercept\nmax_steps=9000\neval_episodes=30") <
                0.65 * mean_length(PARTITION "leader=none\nmax_steps=9000\neval_episodes=30"));
}

TEST(the_planner_never_sees_the_real_noise) {
    Arena arena = {0};
    const char *settings = "leader=planner\npedestrians=10\nplanner_futures=1\nnoise=1";
    EvalEpisode *one = episode_of(settings, &arena), *other = episode_of(settings, &arena);
    Rng rng = rng_stream(5, "other noise", 0);
    int changed_by_own_stream = 0;
    for (int episode = 0; episode < 6; episode++) {
        float actions[3][ACTION_SIZE];
        eval_episode_start(one, 1, episode);
        eval_episode_start(other, 1, episode);
        lane_rng_seed(&other->simulator.state.noise, &rng);
        one->controller->act(one->controller, &one->simulator, &one->memory, actions[0]);
        other->controller->act(other->controller, &other->simulator, &other->memory, actions[1]);
        assert_memory_equal(actions[0], actions[1], sizeof actions[0]);
        one->controller->act(one->controller, &one->simulator, &one->memory, actions[2]);
        changed_by_own_stream += actions[2][0] != actions[0][0];
    }
    assert_that(changed_by_own_stream > 0);
    arena_free(&arena);
}

#define TWO_PLANNERS                                                                               \
    "leader=planner\nleaders=2\npedestrians=20\nplanner_headings=4\nplanner_futures=3\n"           \
    "planner_interval=25\neval_episodes=1\neval_max_steps=120"

TEST(a_decision_can_be_saved_after_any_imagined_step) {
    Error error;
    Arena arena = {0};
    EvalEpisode *whole = episode_of(TWO_PLANNERS, &arena);
    EvalEpisode *halves[] = {episode_of(TWO_PLANNERS, &arena), episode_of(TWO_PLANNERS, &arena)};
    int64_t left = INT32_MAX, steps = 0;
    assert_that(eval_episode_look_ahead(whole, &left));
    int turns = 0;
    for (; steps = 7, !eval_episode_look_ahead(halves[turns % 2], &steps); turns++) {
        Buffer bytes = {0};
        Serializer saver = serializer_for_saving(&bytes);
        eval_episode_serialize(halves[turns % 2], &saver);
        Serializer restorer = serializer_for_restoring(bytes.data, bytes.size);
        eval_episode_serialize(halves[1 - turns % 2], &restorer);
        assert_ok(serializer_finish(&saver, &error) && serializer_finish(&restorer, &error));
        buffer_free(&bytes);
    }
    assert_that(turns > 1000);
    assert_int_equal(7 * (turns + 1) - steps, INT32_MAX - left);
    assert_memory_equal(&halves[turns % 2]->memory, &whole->memory, sizeof whole->memory);
    arena_free(&arena);
}

// The digest is that of the first release, whose slices ended only between decisions.
TEST(slices_within_decisions_keep_the_released_digest) {
    assert_int_equal(study_digest(&evacuation_study, TWO_PLANNERS, 1), 0x8e8827b9edc4154d);
}

static const char *const two_planners[] = {TWO_PLANNERS};
static SameBitsRuns same_bits = {
    .study = &evacuation_study, .settings = two_planners, .count = COUNT_OF(two_planners)};

TEST(a_planner_resumes_from_a_checkpoint_that_has_no_search) {
    Error error;
    Arena arena = {0};
    Buffer bytes = {0};
    EvalEpisode *old = episode_of(TWO_PLANNERS, &arena),
                *resumed = episode_of(TWO_PLANNERS, &arena);
    assert_ok(eval_episode_step(old, &error));
    Serializer saver = serializer_for_saving(&bytes); // the fields of the first release
    SERIALIZE_VALUE(&saver, "drill.memory", old->memory);
    SERIALIZE_VALUE(&saver, "drill.reward", old->reward);
    simulator_serialize(&old->simulator, &saver);
    Serializer restorer = serializer_for_restoring(bytes.data, bytes.size);
    eval_episode_serialize(resumed, &restorer);
    assert_ok(serializer_finish(&restorer, &error));
    for (int step = 0; step < 30; step++)
        assert_ok(eval_episode_step(old, &error) && eval_episode_step(resumed, &error));
    assert_memory_equal(&resumed->simulator.state, &old->simulator.state,
                        sizeof old->simulator.state);
    buffer_free(&bytes);
    arena_free(&arena);
}

TEST(planning_beats_the_rule_that_it_plans_with) {
    assert_that(mean_length("leader=planner\npedestrians=8\nnoise=0\nplanner_futures=1\n"
                            "planner_interval=20\neval_episodes=12") <
                0.9 * mean_length("leader=intercept\npedestrians=8\nnoise=0\neval_episodes=12"));
}

static void plain_layer(const float *weights, const double *bias, int rows, int columns,
                        const double *in, double floor, double *out) {
    for (int row = 0; row < rows; row++) {
        double sum = bias[row];
        for (int column = 0; column < columns; column++)
            sum += weights[row * columns + column] * in[column];
        out[row] = fmax(sum, floor);
    }
}

static void widen(const float *values, int count, int stride, double *wide) {
    for (int i = 0; i < count; i++)
        wide[i] = values[i * stride];
}

// The direction of the pointer's heading.
static double plain_pointer(const PointerLayers *layers, const CandidateBlock *blocks, int count) {
    static double features[64][POINTER_FEATURES], hidden[64][POINTER_HIDDEN];
    double bias[POINTER_HIDDEN], maximum[POINTER_HIDDEN] = {0}, pooled[POINTER_HIDDEN], x = 0,
                                 y = 0;
    widen(layers->embed_bias, POINTER_HIDDEN, 1, bias);
    for (int i = 0; i < count; i++) {
        widen((const float *)blocks[i / LANES].features + i % LANES, POINTER_FEATURES, LANES,
              features[i]);
        plain_layer((const float *)layers->embed, bias, POINTER_HIDDEN, POINTER_FEATURES,
                    features[i], 0, hidden[i]);
        for (int unit = 0; unit < POINTER_HIDDEN; unit++)
            maximum[unit] = fmax(maximum[unit], hidden[i][unit]);
    }
    widen(layers->mix_bias, POINTER_HIDDEN, 1, bias);
    plain_layer((const float *)layers->context, bias, POINTER_HIDDEN, POINTER_HIDDEN, maximum,
                -INFINITY, pooled);
    widen(layers->head_bias, POINTER_OUTPUTS, 1, bias);
    for (int i = 0; i < count; i++) {
        double mixed[POINTER_HIDDEN], out[POINTER_OUTPUTS], score;
        plain_layer((const float *)layers->mix, pooled, POINTER_HIDDEN, POINTER_HIDDEN, hidden[i],
                    0, mixed);
        plain_layer((const float *)layers->head, bias, POINTER_OUTPUTS, POINTER_HIDDEN, mixed,
                    -INFINITY, out);
        plain_layer(layers->shortcut, out, 1, POINTER_FEATURES, features[i], -INFINITY, &score);
        for (int k = 0; k < POINTER_DIRECTIONS; k++) {
            double weight = exp2(6 * score) * (k == 0 ? 1 : out[k] / 4);
            x += weight * blocks[i / LANES].direction_x[k][i % LANES];
            y += weight * blocks[i / LANES].direction_y[k][i % LANES];
        }
    }
    return atan2(y, x);
}

static double pointer_direction(EvalEpisode *evaluation) {
    float action[ACTION_SIZE];
    evaluation->controller->act(evaluation->controller, &evaluation->simulator,
                                &(ControllerState){0}, action);
    return atan2f(action[1], action[0]);
}

TEST(the_pointer_matches_plain_c_in_any_order_of_the_crowd) {
    Arena arena = {0};
    EvalEpisode *evaluation = episode_of("architecture=pointer\npedestrians=40", &arena);
    PointerLeader *pointer = (PointerLeader *)evaluation->controller;
    Rng rng = rng_stream(1, "weights", 0);
    for (int i = 0; i < POINTER_WEIGHTS; i++)
        pointer->weights.flat[i] = (float)rng_between(&rng, -0.4, 0.4);
    place(&evaluation->simulator, 0, (Vec2f){0.1f, 0}, (Vec2f){1, 0});
    double direction = pointer_direction(evaluation);
    assert_near(
        direction,
        plain_pointer(&pointer->weights.layers, pointer->blocks, pointer->forecast.count + 2),
        1e-4);
    Pedestrian *list = list_of(&evaluation->simulator, &arena);
    for (int i = 0; i < 40; i++)
        place(&evaluation->simulator, 39 - i, list[i].position, list[i].heading);
    assert_near(pointer_direction(evaluation), direction, 1e-4);
    arena_free(&arena);
}

TEST(evolution_teaches_the_pointer_to_beat_interception) {
    assert_that(mean_length("architecture=pointer\npedestrians=15\ntotal_timesteps=4e6\n"
                            "evolution_pairs=32\nwall_charge=0\neval_episodes=400") <
                mean_length("leader=intercept\npedestrians=15\neval_episodes=400"));
}

// These settings learn within a million steps.
#define QUICK_RPO                                                                                  \
    "pedestrians=15\neval_episodes=200\ntotal_timesteps=1e6\nnum_envs=16\nnum_steps=128\n"         \
    "num_minibatches=8\nupdate_epochs=2\nnum_hidden=32\nlearning_rate=0.0015\nrpo_alpha=0\n"       \
    "alpha=0.5\nwall_charge=1\n"

static double evaluated_length(const char *settings, uint64_t seed) {
    Arena arena = {0};
    Run run;
    study_run(&run, &evacuation_study, settings, seed, &arena);
    double length = study_scalar(&run, "eval_length_mean");
    run_free(&run);
    arena_free(&arena);
    return length;
}

// All three meet the same crowds. An untrained leader is worse than none, since it holds on to the
// pedestrians that it meets and takes them nowhere.
TEST(rpo_teaches_a_leader_to_beat_no_leader) {
    for (uint64_t seed = 1; seed <= 3; seed++) {
        double trained = evaluated_length(QUICK_RPO, seed);
        double untrained = evaluated_length(QUICK_RPO "total_timesteps=1\nlearning_rate=0", seed);
        double none = evaluated_length(QUICK_RPO "leader=none", seed);
        if (!(trained < 0.6 * untrained && trained < 0.85 * none))
            FAIL("seed %d takes %.0f steps, against %.0f untrained and %.0f with no leader",
                 (int)seed, trained, untrained, none);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_catch_is_the_first_moment_within_reach),
        cmocka_unit_test(the_sweep_crosses_the_room_in_rows_and_ends_at_the_exit),
        cmocka_unit_test(interception_beats_no_leader_in_the_open_and_round_a_wall),
        cmocka_unit_test(the_planner_never_sees_the_real_noise),
        cmocka_unit_test(a_decision_can_be_saved_after_any_imagined_step),
        cmocka_unit_test(slices_within_decisions_keep_the_released_digest),
        SAME_BITS_TESTS(&same_bits),
        cmocka_unit_test(a_planner_resumes_from_a_checkpoint_that_has_no_search),
        cmocka_unit_test(planning_beats_the_rule_that_it_plans_with),
        cmocka_unit_test(the_pointer_matches_plain_c_in_any_order_of_the_crowd),
        cmocka_unit_test(evolution_teaches_the_pointer_to_beat_interception),
        cmocka_unit_test(rpo_teaches_a_leader_to_beat_no_leader)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
