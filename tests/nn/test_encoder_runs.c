// The encoders in whole runs of the evacuation study.
#include "support/check.h"
#include "support/study_checks.h"

#include "studies/config.h"

// A few rollouts. Their minibatches end in a short block, which may be of one row.
#define SHORT_RUN                                                                                  \
    "pedestrians=5\nmax_steps=20\nnum_steps=33\ntotal_timesteps=198\nnum_minibatches=1\n"          \
    "num_envs=1\nupdate_epochs=2\nnum_hidden=16\neval_episodes=1\n"
#define TRANSFORMER SHORT_RUN "architecture=transformer\n"
#define DEEP_SETS SHORT_RUN "architecture=deep_sets\n"

extern const Study evacuation_study;

TEST(runs_keep_their_bits_across_instruction_sets_threads_and_a_resume) {
    assert_same_bits(&evacuation_study, TRANSFORMER);
    assert_same_bits(
        &evacuation_study, TRANSFORMER
        "num_envs=3\nd_model=8\nnum_heads=2\nattention=split\nuse_resid=true\npooling=mean");
    assert_same_bits(&evacuation_study, DEEP_SETS "num_envs=3");
}

TEST(every_option_reaches_the_network) {
    static const char *const settings[] = {
        TRANSFORMER,
        TRANSFORMER "num_heads=2",
        TRANSFORMER "use_resid=true",
        TRANSFORMER "num_blocks=1",
        TRANSFORMER "dim_feedforward=8",
        TRANSFORMER "d_model=4",
        TRANSFORMER "dropout=0",
        TRANSFORMER "attention=heads",
        TRANSFORMER "attention=split",
        TRANSFORMER "pooling=mean",
        DEEP_SETS,
        DEEP_SETS "set_hidden=8",
        DEEP_SETS "pooling=mean",
    };
    uint64_t digests[COUNT_OF(settings)];
    for (int i = 0; i < COUNT_OF(settings); i++) {
        digests[i] = study_digest(&evacuation_study, settings[i], 1);
        for (int earlier = 0; earlier < i; earlier++)
            assert_int_not_equal(digests[i], digests[earlier]);
    }
}

TEST(heads_that_cannot_split_the_model_are_refused) {
    Error error;
    Arena arena = {0};
    void *config = config_create(&evacuation_study, &arena, &error);
    assert_ok(config && config_apply(&evacuation_study, config,
                                     TRANSFORMER "attention=split\nnum_heads=4", &arena, &error));
    assert_refused(config_resolve(&evacuation_study, config, &arena, &error), "must be a multiple");
    arena_free(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(runs_keep_their_bits_across_instruction_sets_threads_and_a_resume),
        cmocka_unit_test(every_option_reaches_the_network),
        cmocka_unit_test(heads_that_cannot_split_the_model_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
