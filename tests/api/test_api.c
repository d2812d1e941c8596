// The public API against the study itself: the same episodes, to the last bit.
#include "support/check.h"

#include <stdio.h>
#include <unistd.h>

#include "base/hash.h"
#include "drover/drover.h"
#include "studies/config.h"
#include "studies/evacuation/metrics.h"
#include "studies/policy_file.h"
#include "studies/registry.h"
#include "support/study_checks.h"

#define BRIEF "pedestrians=9\nmax_steps=300\neval_episodes=3\n"
#define TRAINED BRIEF "total_timesteps=192\nnum_steps=64\nnum_minibatches=2\nupdate_epochs=1\n"
#define ROOM "leaders=2\nwalls=[[-1, 0.3, 0.4, 0.3]]\nexits=[[0, -1], [1, 0.8]]\n"

enum { SEED = 7, EPISODES = 3, MAX_VALUES = 2048 };

static char path[] = "/tmp/drover-policy-XXXXXX";

static void write_file(const Buffer *bytes) {
    FILE *file = fopen(path, "wb");
    assert_that(file && fwrite(bytes->data, 1, bytes->size, file) == bytes->size);
    assert_that(fclose(file) == 0);
}

typedef struct {
    Arena arena;
    Run run;
    Buffer file;
} Trained;

// Also writes the policy to `path`.
static void train(Trained *trained, const char *settings) {
    Error error;
    const Study *study = registry_find("evacuation", &error);
    *trained = (Trained){0};
    study_run(&trained->run, study, settings, SEED, &trained->arena);
    assert_ok(
        policy_file_encode(study, settings, &trained->run.results.policy, &trained->file, &error));
    write_file(&trained->file);
}

static void forget(Trained *trained) {
    run_free(&trained->run);
    arena_free(&trained->arena);
    buffer_free(&trained->file);
}

static void choose(DroverPolicy *policy, DroverSimulator *simulator, bool observes,
                   float *actions) {
    DroverError error;
    float observations[MAX_VALUES];
    drover_simulator_observe(simulator, observations);
    assert_ok(observes
                  ? drover_policy_act(policy, observations,
                                      drover_simulator_shape(simulator).leaders, actions, &error)
                  : drover_policy_lead(policy, simulator, actions, &error));
}

static void assert_repeats_evaluation(const char *settings, bool observes) {
    DroverError error;
    Trained trained;
    train(&trained, settings);
    const Results *results = &trained.run.results;
    DroverPolicy *policy = drover_policy_load(path, NULL, &error);
    assert_ok(policy);
    DroverSimulator *simulator = drover_simulator_create(drover_policy_settings(policy), 1, &error);
    assert_ok(simulator && drover_simulator_reset(simulator, 0, SEED, 0, &error));
    for (int episode = 0; episode < EPISODES; episode++) {
        DroverOutcome outcome;
        float actions[4];
        double reward = 0;
        drover_policy_seed(policy, SEED, episode);
        do {
            choose(policy, simulator, observes, actions);
            assert_ok(drover_simulator_step(simulator, actions, &outcome, &error));
            reward += outcome.reward;
        } while (!outcome.terminated && !outcome.truncated);
        assert_that(reward == results_episode_column(results, EPISODE_REWARD)[episode]);
        assert_that(outcome.step == results_episode_column(results, EPISODE_LENGTH)[episode]);
        assert_that(outcome.escaped == results_episode_column(results, EPISODE_ESCAPED)[episode]);
        assert_ok(drover_simulator_step(simulator, actions, &outcome, &error));
        assert_that(outcome.step == 0 && outcome.reward == 0 && !outcome.truncated);
    }
    drover_simulator_free(simulator);
    drover_policy_free(policy);
    forget(&trained);
}

TEST(a_stored_policy_repeats_its_evaluation_by_either_route) {
    const char *const cases[] = {
        TRAINED,
        TRAINED ROOM,
        TRAINED "architecture=feed_forward",
        TRAINED "architecture=transformer",
        TRAINED "eval_action=mean",
        TRAINED ROOM "architecture=flocks\nobserve_headings=false\ndirections=8",
        TRAINED
        "architecture=deep_sets\nobserved_pedestrians=3\naction_repeat=4\neval_action_repeat=1"};
    for (int i = 0; i < 2 * COUNT_OF(cases); i++)
        assert_repeats_evaluation(cases[i / 2], i % 2);
    assert_repeats_evaluation(TRAINED "architecture=flocks\naction_repeat=4", false);
}

TEST(so_does_a_leader_that_needs_the_whole_state) {
    assert_repeats_evaluation(BRIEF ROOM "architecture=pointer\ntotal_timesteps=1", false);
    assert_repeats_evaluation(BRIEF "leader=intercept", false);
    assert_repeats_evaluation(BRIEF "leader=planner\nplanner_futures=1\nplanner_horizon=20", false);
    assert_repeats_evaluation(BRIEF "leader=sweep", false);
    assert_repeats_evaluation(BRIEF ROOM "leader=random", false);
}

TEST(a_policy_moves_between_simulators_and_adopts_their_worlds) {
    DroverError error;
    Trained trained;
    train(&trained, TRAINED);
    DroverPolicy *policy = drover_policy_load(path, "eval_action=mean", &error);
    assert_ok(policy);
    const char *const worlds[] = {"pedestrians=30\n" ROOM, "pedestrians=4\nleaders=2"};
    for (int i = 0; i < 3; i++) {
        float led[4], observed[4];
        DroverSimulator *simulator = drover_simulator_create(worlds[i % 2], 1, &error);
        assert_ok(simulator);
        choose(policy, simulator, false, led);
        choose(policy, simulator, true, observed);
        assert_memory_equal(led, observed, sizeof led);
        drover_simulator_free(simulator);
    }
    drover_policy_free(policy);
    forget(&trained);
}

TEST(a_policy_that_takes_over_starts_with_a_fresh_state) {
    DroverError error;
    DroverSimulator *led = drover_simulator_create(NULL, 1, &error);
    DroverSimulator *moved = drover_simulator_create(NULL, 1, &error);
    DroverPolicy *first = drover_policy_create("leader=sweep", NULL, 0, NULL, &error);
    DroverPolicy *second = drover_policy_create("leader=sweep", NULL, 0, NULL, &error);
    assert_ok(led && moved && first && second);
    float actions[2], fresh[2];
    DroverOutcome outcome;
    for (int step = 0; step < 400; step++) {
        choose(first, led, false, actions);
        assert_ok(drover_simulator_step(led, actions, &outcome, &error) &&
                  drover_simulator_step(moved, actions, &outcome, &error));
    }
    choose(second, led, false, actions);
    choose(second, moved, false, fresh);
    assert_memory_equal(actions, fresh, sizeof fresh);
    drover_policy_free(first);
    drover_policy_free(second);
    drover_simulator_free(led);
    drover_simulator_free(moved);
}

TEST(a_bad_action_moves_no_world) {
    DroverError error;
    DroverSimulator *simulator = drover_simulator_create("pedestrians=2", 2, &error);
    assert_ok(simulator);
    DroverAgent before[6], after[6];
    DroverOutcome outcomes[2];
    drover_simulator_agents(simulator, before);
    assert_refused(drover_simulator_step(simulator, (float[]){1, 0, 0, NAN}, outcomes, &error),
                   "world 1 is NaN");
    drover_simulator_agents(simulator, after);
    assert_memory_equal(before, after, sizeof before);
    assert_ok(drover_simulator_step(simulator, (float[]){5, 0, 0, -0.5f}, outcomes, &error));
    drover_simulator_agents(simulator, after);
    assert_that(after[2].status == DROVER_LEADER && after[0].x != after[3].x);
    assert_near(after[2].x, 0.01, 1e-7);
    assert_near(after[5].y, -0.01, 1e-7);
    assert_refused(drover_simulator_reset(simulator, 2, 1, 0, &error), "no world 2");
    assert_refused(drover_simulator_reset(simulator, 0, 1, -1, &error), "count from 0");
    drover_simulator_free(simulator);
}

TEST(bad_settings_are_named) {
    DroverError error;
    assert_refused(drover_simulator_create("pedestrian=3", 1, &error), "'pedestrians'?");
    assert_true(error.is_bad_input);
    assert_refused(drover_simulator_create(NULL, 0, &error), "at least 1 world");
    assert_null(drover_simulator_create("noise=-1", 1, NULL));
    assert_refused(drover_policy_create(NULL, NULL, 0, NULL, &error), "no tensor");
    assert_refused(drover_policy_create("leader=none", NULL, 0, NULL, &error), "no policy");
    DroverTensor empty = {"weights", 0, 1, (float[]){0}};
    assert_refused(drover_policy_create(NULL, &empty, 1, NULL, &error), "a tensor needs");
    DroverPolicy *sweep = drover_policy_create("leader=sweep", NULL, 0, NULL, &error);
    assert_ok(sweep);
    assert_int_equal(drover_policy_observation_size(sweep), 0);
    assert_refused(drover_policy_act(sweep, NULL, 1, NULL, &error), "whole state");
    drover_policy_free(sweep);
}

TEST(a_policy_refuses_what_it_cannot_do) {
    DroverError error;
    Trained trained;
    train(&trained, TRAINED "architecture=feed_forward");
    assert_refused(drover_policy_load(path, "num_hidden=8", &error), "without training again");
    assert_refused(drover_policy_load(path, "pedestrians=10", &error), "cannot lead 10");
    DroverPolicy *policy = drover_policy_load(path, NULL, &error);
    DroverSimulator *simulator = drover_simulator_create(NULL, 1, &error);
    float actions[2];
    assert_refused(drover_policy_lead(policy, simulator, actions, &error), "cannot lead 60");
    drover_simulator_free(simulator);
    drover_policy_free(policy);

    trained.file.data[trained.file.size / 2] ^= 1;
    write_file(&trained.file);
    assert_refused(drover_policy_load(path, NULL, &error), "damaged");
    trained.file.size = 5;
    write_file(&trained.file);
    assert_refused(drover_policy_load(path, NULL, &error), "not a policy file");
    assert_refused(drover_policy_load("/no/such/file", NULL, &error), "No such file");
    forget(&trained);
}

// A hash of all that a simulator shows while its leader walks into a wall and then to the exit.
static uint64_t behaviour_of(const char *settings, bool *has_notes) {
    DroverError error;
    DroverSimulator *simulator = drover_simulator_create(settings, 1, &error);
    assert_ok(simulator);
    DroverShape shape = drover_simulator_shape(simulator);
    uint64_t hash = hash_bytes(0, &shape, sizeof shape);
    for (int step = 0; step < 300; step++) {
        float observations[1024];
        DroverOutcome outcome;
        float x = step < 120 ? -1 : 1, y = step < 120 ? 0 : -1;
        assert_ok(drover_simulator_step(simulator, (float[]){x, y, x, y}, &outcome, &error));
        drover_simulator_observe(simulator, observations);
        hash = hash_bytes(hash, &outcome.reward, sizeof outcome.reward);
        hash = hash_bytes(hash, observations,
                          sizeof(float) * (size_t)(shape.leaders * shape.observation_size));
    }
    *has_notes = strstr(drover_simulator_notes(simulator), "has no effect") != NULL;
    drover_simulator_free(simulator);
    return hash;
}

// The line that sets a parameter to something else than it has in `config`.
static const char *changed_line(const Param *param, const void *config, Arena *arena) {
    double value = param_number(param, config);
    const char *text;
    if (param->type == PARAM_ROWS)
        text = param->columns == 2 ? "[[0.3, -0.5]]" : "[[0.1, -0.5, 0.8, 0.5]]";
    else if (param->type == PARAM_CHOICE)
        text = param->choices[value == 0];
    else if (param->type == PARAM_BOOL)
        text = value == 0 ? "true" : "false";
    else if (param->type == PARAM_INT)
        text = arena_printf(arena, "%.0f", value + 1);
    else if (value > 0)
        text = arena_printf(arena, "%g", value * (1.5 * value > param->max ? 0.5 : 1.5));
    else
        text = "0.1";
    return arena_printf(arena, "%s=%s\n", param->name, text);
}

TEST(each_setting_changes_a_simulator_or_earns_a_note) {
    Error error;
    Arena arena = {0};
    const Study *study = registry_find("evacuation", &error);
    const char *const bases[] = {"", "architecture=pointer\nenslaving=0.5\nfollower_reward=true\n"};
    for (int base = 0; base < COUNT_OF(bases); base++) {
        const void *config = config_from_settings(study, bases[base], &arena, &error);
        bool has_notes;
        uint64_t usual = behaviour_of(bases[base], &has_notes);
        assert_false(has_notes);
        for (const Param *param = study->params; param < study->params + study->param_count;
             param++) {
            const char *line = changed_line(param, config, &arena);
            if (strstr(bases[base], param->name) || strcmp(param->name, "leader") == 0 ||
                strcmp(param->name, "eval_policy") == 0) // which is refused alone
                continue;
            const char *settings = arena_printf(&arena, "%s%s", bases[base], line);
            if ((behaviour_of(settings, &has_notes) != usual) == has_notes)
                FAIL("%s has %s", settings, has_notes ? "an effect and a note" : "neither");
        }
    }
    bool has_notes;
    assert_that(behaviour_of("leader=sweep\nalpha=2", &has_notes) ==
                behaviour_of("alpha=2", &has_notes));
    arena_free(&arena);
}

TEST(notes_tell_of_repeats_tensors_and_the_room) {
    DroverError error;
    DroverSimulator *simulator =
        drover_simulator_create("room_height=3\nnoise=0\nnoise=1", 1, &error);
    DroverTensor spare = {"weights", 1, 1, (float[]){0}};
    DroverPolicy *policy =
        drover_policy_create("leader=sweep\nroom_height=3", &spare, 1, NULL, &error);
    assert_ok(simulator && policy);
    assert_non_null(strstr(drover_simulator_notes(simulator), "'noise' is given more than once"));
    assert_non_null(strstr(drover_simulator_notes(simulator), "[[0, -1.5]]"));
    assert_non_null(strstr(drover_policy_notes(policy), "the tensors are not used"));
    assert_non_null(strstr(drover_policy_notes(policy), "[[0, -1.5]]"));
    drover_policy_free(policy);
    drover_simulator_free(simulator);
}

// Each byte is changed in turn, first under the old hash and then under one that fits.
TEST(changed_bytes_are_refused_or_safe_to_go_on_from) {
    DroverError error;
    DroverSimulator *simulator = drover_simulator_create("pedestrians=2", 1, &error);
    DroverPolicy *policy = drover_policy_create("leader=sweep", NULL, 0, NULL, &error);
    size_t size = 0;
    const void *saved = drover_simulator_save(simulator, &size, &error);
    char *bytes = malloc(size + 1);
    assert_ok(saved && bytes);
    assert_refused(drover_policy_restore(saved, size, &error), "not a saved Drover policy");
    assert_refused(drover_simulator_restore(NULL, 0, &error), "not a saved Drover simulator");
    assert_refused(drover_simulator_restore(saved, size - 1, &error), "cut short");
    int out_of_range = 0;
    for (size_t at = 0; at < size - sizeof(uint64_t); at++) {
        memcpy(bytes, saved, size);
        bytes[at] ^= 0x7f;
        assert_null(drover_simulator_restore(bytes, size, &error));
        uint64_t hash = hash_bytes(0, bytes, size - sizeof hash);
        memcpy(bytes + size - sizeof hash, &hash, sizeof hash);
        DroverSimulator *copy = drover_simulator_restore(bytes, size, &error);
        if (!copy) {
            assert_true(error.is_bad_input);
            out_of_range += strstr(error.message, "out of range") != NULL;
            continue;
        }
        float actions[2];
        DroverOutcome outcome;
        DroverAgent agents[3];
        choose(policy, copy, false, actions);
        assert_ok(drover_simulator_step(copy, actions, &outcome, &error));
        drover_simulator_agents(copy, agents);
        for (int i = 0; i < COUNT_OF(agents); i++)
            assert_that(fabsf(agents[i].x) <= 1 && fabsf(agents[i].y) <= 1);
        drover_simulator_free(copy);
    }
    assert_that(out_of_range > 20);
    free(bytes);
    drover_policy_free(policy);
    drover_simulator_free(simulator);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stored_policy_repeats_its_evaluation_by_either_route),
        cmocka_unit_test(so_does_a_leader_that_needs_the_whole_state),
        cmocka_unit_test(a_policy_moves_between_simulators_and_adopts_their_worlds),
        cmocka_unit_test(a_policy_that_takes_over_starts_with_a_fresh_state),
        cmocka_unit_test(a_bad_action_moves_no_world),
        cmocka_unit_test(bad_settings_are_named),
        cmocka_unit_test(a_policy_refuses_what_it_cannot_do),
        cmocka_unit_test(each_setting_changes_a_simulator_or_earns_a_note),
        cmocka_unit_test(notes_tell_of_repeats_tensors_and_the_room),
        cmocka_unit_test(changed_bytes_are_refused_or_safe_to_go_on_from),
    };
    int file = mkstemp(path);
    if (file < 0 || close(file) != 0)
        return EXIT_FAILURE;
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    unlink(path);
    return failures;
}
