// The study as the layers above see it.
#include "fixtures.h"
#include "studies/mind/episode.h"
#include "support/study_checks.h"

#define SMALL "agents=30\nlength=0.15\nwidth=0.08\ntime_step=0.02\nwarmup=0.2\nduration=0.6\n"
#define EVOLVED SMALL "generations=2\nepisodes=2\nmax_level=3\nangle=0.5\n"

static const char *const same_bits_settings[] = {
    EVOLVED,
    EVOLVED "fixed_view=true\nfixed_level=true\nlevel=2\ndriving_correction=true",
    // Long enough for slices to end within an episode.
    "level=0\nangle=1\ntime_step=0.004\nwarmup=4\nduration=6",
};
static SameBitsRuns same_bits = {
    .study = &mind_study, .settings = same_bits_settings, .count = COUNT_OF(same_bits_settings)};

TEST(a_slice_may_end_within_a_time_step) {
    const char *settings = "agents=1000\nlength=2\nlevel=4\nview_angle=2\nwarmup=0\nduration=0.003";
    Arena arena = {0};
    Buffer bytes = {0};
    Error error;
    Run first, second;
    study_start(&first, &mind_study, settings, 1, &arena);
    study_start(&second, &mind_study, settings, 1, &arena);
    assert_ok(run_advance(&first, &error) && run_save(&first, &bytes, &error));
    assert_near(first.progress.steps, 0, 0);
    assert_ok(run_restore(&second, bytes.data, bytes.size, &error));
    assert_ok(run_finish(&first, &error) && run_finish(&second, &error));
    assert_int_equal(results_digest(&first.results), results_digest(&second.results));
    run_free(&first);
    run_free(&second);
    buffer_free(&bytes);
    arena_free(&arena);
}

// The mean of a scalar over three seeds, less that of another.
static double excess(const char *settings, const char *scalar, const char *control) {
    double sum = 0;
    for (uint64_t seed = 1; seed <= 3; seed++) {
        Arena arena = {0};
        Run run;
        study_run(&run, &mind_study, settings, seed, &arena);
        sum += study_scalar(&run, scalar) - study_scalar(&run, control);
        run_free(&run);
        arena_free(&arena);
    }
    return sum / 3;
}

TEST(lanes_and_stripes_form) {
    assert_that(excess("time_step=0.01", "order", "shuffled_order") > 0.25);
    assert_that(excess("time_step=0.01\nangle=0.7854", "order", "shuffled_order") > 0.12);
    assert_that(excess("time_step=0.01\nangle=0.7854", "order", "cross_order") > 0.12);
}

#define EVOLUTION "generations=12\nmax_level=1\ntime_step=0.02\nwarmup=0\nduration=2\n"

TEST(fitness_rises_by_selection_alone) {
    double selected = excess(EVOLUTION, "last_fitness", "first_fitness");
    double drifted = excess(EVOLUTION "tournament=1", "last_fitness", "first_fitness");
    assert_that(selected > 1 && selected > drifted + 1);
}

TEST(stored_genes_give_the_same_episodes_and_fit_another_crowd) {
    Arena arena = {0};
    Error error;
    Run trained, again;
    study_run(&trained, &mind_study, EVOLVED, 3, &arena);
    RunSetup setup = trained.setup;
    setup.policy = &trained.results.policy;
    assert_ok(run_create(&again, &mind_study, &setup, &error) && run_finish(&again, &error));
    assert_memory_equal(again.results.episode_values, trained.results.episode_values,
                        sizeof(double) * 2 * MEASURE_COUNT);
    run_free(&again);

    setup.config = config_of(EVOLVED "agents=60\nlength=0.3", &arena);
    assert_ok(run_create(&again, &mind_study, &setup, &error) && run_finish(&again, &error));
    assert_near(study_scalar(&again, "mean_strength"), study_scalar(&trained, "mean_strength"),
                1e-12);
    run_free(&again);

    BUFFER_ITEMS(&trained.results.policy.values, float)[GENE_LEVEL] = 9;
    assert_refused(run_create(&again, &mind_study, &setup, &error), "out of range");
    run_free(&trained);
    arena_free(&arena);
}

TEST(fixed_genes_keep_their_values_while_the_others_evolve) {
    Arena arena = {0};
    Run run;
    study_run(&run, &mind_study,
              EVOLVED
              "mutation_rate=1\nfixed_view=true\nview_radius=0.2\nfixed_level=true\nlevel=2",
              1, &arena);
    const Genes *genes = BUFFER_ITEMS(&run.results.policy.values, Genes);
    for (int i = 0; i < 30; i++) {
        assert_near(genes[i].value[GENE_VIEW_ANGLE], 1.5708f, 0);
        assert_near(genes[i].value[GENE_VIEW_RADIUS], 0.2f, 0);
        assert_near(genes[i].value[GENE_LEVEL], 2, 0);
    }
    assert_that(genes[0].value[GENE_STRENGTH] != genes[1].value[GENE_STRENGTH]);
    run_free(&run);
    arena_free(&arena);
}

TEST(the_current_genes_are_those_of_a_shorter_evolution) {
    Arena arena = {0};
    Error error;
    Run brief, run;
    Policy policy = {0};
    study_run(&brief, &mind_study, EVOLVED "generations=1", 1, &arena);
    study_start(&run, &mind_study, EVOLVED, 1, &arena);
    while (run.results.points_done == 0)
        assert_ok(run_advance(&run, &error));
    assert_ok(mind_study.current_policy(run.study_state, &policy, &error));
    assert_memory_equal(policy.values.data, brief.results.policy.values.data, 30 * sizeof(Genes));
    policy_free(&policy);
    run_free(&brief);
    run_free(&run);
    arena_free(&arena);
}

// Without mutation, a population of equal founders stays as it is.
TEST(a_child_evolves_from_its_parents_genes_within_its_own_ranges) {
    Arena arena = {0};
    Error error;
    Run parent, child;
    study_run(&parent, &mind_study, SMALL "level=4\nstrength=0.75", 1, &arena);
    RunSetup setup = {
        .config = config_of(EVOLVED "mutation_rate=0\nfixed_view=true\nview_angle=1", &arena),
        .seed = 1,
        .parent = &parent.results.policy};
    assert_ok(mind_study.check_parent(parent.setup.config, setup.config, &error));
    assert_refused(mind_study.check_parent(setup.config, parent.setup.config, &error),
                   "'generations' is 0");
    assert_ok(run_create(&child, &mind_study, &setup, &error) && run_finish(&child, &error));
    assert_near(study_scalar(&child, "mean_strength"), 0.75, 0);
    assert_near(study_scalar(&child, "mean_level"), 3, 0);
    assert_near(study_scalar(&child, "mean_view_angle"), 1, 0);
    run_free(&child);
    run_free(&parent);
    arena_free(&arena);
}

// The order of the last frame, which for so short an episode is the only one measured.
static double replayed_order(const Scene *scene) {
    int count = scene->agent_count;
    const SceneAgent *agent =
        BUFFER_ITEMS(&scene->agents, SceneAgent) + (scene_frame_count(scene) - 1) * count;
    double pairs = 0, sum = 0;
    for (const SceneAgent *a = agent; a < agent + count; a++) {
        for (const SceneAgent *b = agent; b < a; b++) {
            if (a->role == ROLE_HIDDEN || b->role == ROLE_HIDDEN ||
                fmaxf(fabsf(a->x), fabsf(b->x)) > 0.125f || fabsf(a->y - b->y) >= 0.01f ||
                hypotf(a->x - b->x, a->y - b->y) > 0.1f)
                continue;
            pairs++;
            sum += a->role == b->role ? 1 : -1;
        }
    }
    return sum / pairs;
}

TEST(a_replay_is_the_episode_that_was_measured) {
    Arena arena = {0};
    Error error;
    Run run;
    study_run(&run, &mind_study, EVOLVED "angle=0\nlength=0.25\nwarmup=0.76\nduration=0.04", 3,
              &arena);
    RunSetup setup = run.setup;
    setup.policy = &run.results.policy;
    for (int episode = 0; episode < 2; episode++) {
        Scene scene = {0};
        assert_ok(mind_study.replay(&setup, episode, &scene, &error));
        assert_int_equal(scene_frame_count(&scene), 41);
        assert_near(replayed_order(&scene),
                    results_episode_column(&run.results, MEASURE_ORDER)[episode], 1e-12);
        scene_free(&scene);
    }
    Scene scene = {0};
    assert_refused(mind_study.replay(&setup, 2, &scene, &error), "no episode 2");
    run_free(&run);
    arena_free(&arena);
}

TEST(the_views_show_the_crowd_and_its_lanes) {
    Arena arena = {0};
    Error error;
    Run run;
    Scene crowd = {0}, pattern = {0};
    study_run(&run, &mind_study, "time_step=0.02", 1, &arena);
    RunSetup setup = run.setup;
    setup.policy = &run.results.policy;
    assert_ok(mind_study.views[0].draw(&setup, &crowd, &error));
    assert_int_equal(scene_frame_count(&crowd), 1);
    assert_int_equal(crowd.agent_count, 120);
    for (int i = 0; i < 120; i++) {
        const SceneAgent *agent = &BUFFER_ITEMS(&crowd.agents, SceneAgent)[i];
        assert_that(fabsf(agent->x) < crowd.right && fabsf(agent->y) < crowd.top);
    }
    assert_ok(mind_study.views[1].draw(&setup, &pattern, &error));
    const float *field = BUFFER_ITEMS(&pattern.field, float);
    int columns = pattern.field_columns, middle = pattern.field_rows / 2 * columns + columns / 2;
    assert_that(field[middle + 6] > field[middle + 6 * columns] + 0.3);
    scene_free(&crowd);
    scene_free(&pattern);
    run_free(&run);
    arena_free(&arena);
}

TEST(the_benchmarks_keep_one_density) {
    Arena arena = {0};
    Error error;
    BenchmarkResult result;
    for (int i = 0; i < mind_study.benchmark_count; i++) {
        const MindConfig *config = config_of(mind_study.benchmarks[i].settings, &arena);
        assert_near((double)config->agents / (config->length * config->width), 1600, 1);
    }
    RunSetup setup = {.config = config_of(SMALL, &arena), .seed = 1};
    assert_ok(mind_study.benchmarks[0].measure(&setup, 0, &result, &error));
    assert_near(result.steps, 30 * 40, 0);
    arena_free(&arena);
}

TEST(impossible_settings_are_refused) {
    Arena arena = {0};
    Error error;
    assert_refused(config_from_settings(&mind_study, "agents=500", &arena, &error), "do not fit");
    assert_refused(config_from_settings(&mind_study, "width=0.01", &arena, &error), "3 times");
    assert_refused(config_from_settings(&mind_study, "time_step=1", &arena, &error), "diameters");
    assert_refused(config_from_settings(&mind_study, "duration=1e-5", &arena, &error), "shorter");
    arena_free(&arena);
}

TEST(released_ids_and_digests_stay) {
    static const ReleasedRun released[] = {
        {0x719f6463e9ffc838, 0x0e70f020c5cef449, SMALL "level=0\nangle=1"},
        {0xf0de331059219570, 0x8d2a46ab9a8b5d2f, SMALL "level=1"},
        {0x6b3df19e564f15ba, 0xcad483c4f796f087, SMALL "level=2\nprediction_time=0.1"},
        {0x75d2a6e8cc4c7798, 0xf72fdd65c73e9ca8, SMALL "level=3\nangle=0.7854"},
        {0x2daa015c48b8f6a4, 0xf982b3fde5703980, SMALL "level=4\nview_angle=3.1416"},
        {0x5829384c8af2f4b3, 0x5adc8b47c6ed249f, SMALL "level=5"},
        {0x4a2f1301c5c9f6c5, 0x49f2cb7767617c80, EVOLVED "tournament=2"},
    };
    assert_released(&mind_study, released, COUNT_OF(released));
}

TEST(a_reused_training_gives_the_digest_of_a_new_one) {
    assert_reuse_keeps_bits(&mind_study, "agents=12\ngenerations=3\nwarmup=0\nduration=0.1",
                            "episodes=3");
}

TEST(a_value_without_effect_earns_a_note) {
    assert_no_effect_is_noted(&mind_study, EVOLVED "wall_range=0", "wall_range=0.01",
                              "wall_force=3");
    assert_no_effect_is_noted(&mind_study, EVOLVED "mutation_rate=0", "mutation_rate=0.5",
                              "mutation_size=0.3");
    const char *changes[] = {"prediction_time=0.05", "max_view_angle=1",
                             "max_view_radius=0.03", "max_perceived_diameter=0.05",
                             "max_strength=1",       "max_exponent=2"};
    for (int i = 0; i < COUNT_OF(changes); i++)
        assert_no_effect_is_noted(&mind_study, EVOLVED "max_level=0", "max_level=1", changes[i]);
}

TEST(only_the_published_repulsion_earns_the_note_on_the_defaults) {
    const char *const cases[] = {"level=2", "level=0", "generations=1", "driving_correction=true"};
    Arena arena = {0};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Buffer notes = {0};
        mind_study.advise(config_of(cases[i], &arena), &notes);
        assert_int_equal(notes.size > 0, i == 0);
        buffer_free(&notes);
    }
    arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reused_training_gives_the_digest_of_a_new_one),
        cmocka_unit_test(released_ids_and_digests_stay),
        SAME_BITS_TESTS(&same_bits),
        cmocka_unit_test(a_slice_may_end_within_a_time_step),
        cmocka_unit_test(lanes_and_stripes_form),
        cmocka_unit_test(fitness_rises_by_selection_alone),
        cmocka_unit_test(stored_genes_give_the_same_episodes_and_fit_another_crowd),
        cmocka_unit_test(fixed_genes_keep_their_values_while_the_others_evolve),
        cmocka_unit_test(the_current_genes_are_those_of_a_shorter_evolution),
        cmocka_unit_test(a_child_evolves_from_its_parents_genes_within_its_own_ranges),
        cmocka_unit_test(a_replay_is_the_episode_that_was_measured),
        cmocka_unit_test(the_views_show_the_crowd_and_its_lanes),
        cmocka_unit_test(the_benchmarks_keep_one_density),
        cmocka_unit_test(impossible_settings_are_refused),
        cmocka_unit_test(a_value_without_effect_earns_a_note),
        cmocka_unit_test(only_the_published_repulsion_earns_the_note_on_the_defaults),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
