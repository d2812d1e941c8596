#include "support/gradient_check.h"

#include "rl/rpo.h"

// An environment that shows a direction and pays for following it, in episodes of four steps. A
// discrete action picks one axis, and is paid that axis's part of the direction.
typedef struct {
    ActionSpace actions;
    int axes;
    Rng rng;
    float cue[2][MAX_ACTION_CHOICES];
    int steps[2];
} Cues;

static void reset(void *context, int env) {
    ((Cues *)context)->steps[env] = 0;
}

static void observe(void *context, int env, int agent, float *observation) {
    (void)agent;
    Cues *cues = context;
    for (int axis = 0; axis < cues->axes; axis++)
        observation[axis] = cues->cue[env][axis] = (float)rng_between(&cues->rng, -1, 1);
}

static StepOutcome step(void *context, int env, const float *actions) {
    Cues *cues = context;
    StepOutcome outcome = {.truncated = ++cues->steps[env] == 4};
    if (cues->actions.choices > 0) {
        assert_that(actions[0] == floorf(actions[0]) && actions[0] >= 0 && actions[0] < cues->axes);
        outcome.reward = cues->cue[env][(int)actions[0]];
        return outcome;
    }
    for (int axis = 0; axis < cues->axes; axis++)
        outcome.reward += (axis % 2 ? -1 : 1) * actions[axis] * cues->cue[env][axis];
    return outcome;
}

static const RpoSettings defaults = {.rollout_steps = 100,
                                     .minibatches = 3,
                                     .epochs = 4,
                                     .learning_rate = 3e-3,
                                     .gamma = 0.5,
                                     .gae_lambda = 0.9,
                                     .rpo_alpha = 0.1,
                                     .clip_coef = 0.2,
                                     .ent_coef = 0.01,
                                     .vf_coef = 0.5,
                                     .max_grad_norm = 0.5,
                                     .target_kl = NAN,
                                     .normalise_advantage = true,
                                     .clip_value_loss = true,
                                     .observation_clip = 5,
                                     .reward_clip = 100};

typedef struct {
    Arena arena;
    Cues cues;
    Rpo rpo;
} Learner;

static bool create_for(Learner *learner, const RpoSettings *settings, ActionSpace actions,
                       Error *error) {
    int axes = MAX(actions.size, actions.choices);
    *learner = (Learner){.cues = {actions, axes, rng_stream(1, "cues", 0)}};
    Environment environment = {2, 1, axes, 1, 1, &learner->cues, reset, observe, step};
    ActorCriticSpec spec = {
        .observation_size = axes, .actions = actions, .hidden = 20, .hidden_layers = 2};
    return rpo_create(&learner->rpo, settings, &spec, &environment, 1, NULL, &learner->arena,
                      error);
}

static void create_learner(Learner *learner, const RpoSettings *settings) {
    Error error;
    assert_ok(create_for(learner, settings, (ActionSpace){2, 0}, &error));
}

static bool train(Rpo *rpo, int rollouts, Error *error) {
    while (rpo->rollouts_done < rollouts)
        if (!rpo_advance(rpo, error))
            return false;
    return true;
}

TEST(it_learns_to_follow_a_cue) {
    Error error;
    Learner learner;
    create_learner(&learner, &defaults);
    const EpisodeSums *episodes = &learner.rpo.report.episodes;
    assert_ok(train(&learner.rpo, 1, &error));
    assert_near(episodes->episodes, 50, 0);
    assert_near(episodes->length, 200, 0);
    assert_near(episodes->reward / episodes->episodes, 0, 0.6);
    assert_ok(train(&learner.rpo, 40, &error));
    assert_near(episodes->reward / episodes->episodes, 4, 0.8); // the best possible is 4
    arena_free(&learner.arena);
}

// Following the cue pays ½ for each axis, and the largest of n cues is (n − 1) / (n + 1) on
// average.
TEST(it_learns_with_actions_of_any_size_and_with_choices) {
    const ActionSpace spaces[] = {{1, 0}, {3, 0}, {MAX_ACTION_SIZE, 0}, {1, 2}, {1, 5}};
    for (int i = 0; i < COUNT_OF(spaces); i++) {
        Error error;
        Learner learner;
        double n = spaces[i].choices, best = 4 * (n > 0 ? (n - 1) / (n + 1) : spaces[i].size / 2.0);
        assert_ok(create_for(&learner, &defaults, spaces[i], &error) &&
                  train(&learner.rpo, 100, &error));
        const EpisodeSums *episodes = &learner.rpo.report.episodes;
        assert_near(episodes->reward / episodes->episodes, best, 0.35 * best);
        arena_free(&learner.arena);
    }
}

TEST(actions_beyond_the_limits_are_refused) {
    const ActionSpace spaces[] = {
        {0, 0}, {MAX_ACTION_SIZE + 1, 0}, {2, 2}, {1, -1}, {1, MAX_ACTION_CHOICES + 1}};
    for (int i = 0; i < COUNT_OF(spaces); i++) {
        Error error;
        Learner learner;
        assert_refused(create_for(&learner, &defaults, spaces[i], &error), "1 to 16 numbers");
        arena_free(&learner.arena);
    }
}

TEST(choices_are_drawn_with_the_softmax_of_their_logits) {
    Error error;
    Learner learner;
    assert_ok(create_for(&learner, &defaults, (ActionSpace){1, 3}, &error));
    const ActorCritic *model = &learner.rpo.model;
    const double expected[] = {0.2, 0.7, 0.1};
    for (int i = 0; i < 3; i++)
        model->actor.output[i * model->actor.stride] = (float)(100 + log(expected[i]));
    Rng rng = rng_stream(1, "draws", 0);
    double shares[3] = {0};
    float action;
    for (int i = 0; i < 10000; i++) {
        float log_prob = actor_critic_sample(model, NULL, 0, &rng, &action);
        assert_near(log_prob, log(expected[(int)action]), 1e-4);
        shares[(int)action] += 1e-4;
    }
    for (int i = 0; i < 3; i++)
        assert_near(shares[i], expected[i], 0.015);
    actor_critic_mode(model, 0, &action);
    assert_near(action, 1, 0);
    arena_free(&learner.arena);
}

static double total_loss(void *context) {
    Rpo *rpo = context;
    float *kept = rpo->model.weights.gradients;
    rpo->model.weights.gradients = rpo->update.adam.first_moment; // as scratch
    double loss = update_gradient(&rpo->update).total;
    rpo->model.weights.gradients = kept;
    return loss;
}

TEST(the_loss_gradient_matches_finite_differences) {
    Error error;
    const ActionSpace spaces[] = {{2, 0}, {2, 0}, {1, 0}, {MAX_ACTION_SIZE, 0}, {1, 2}, {1, 19}};
    for (int variant = 0; variant < COUNT_OF(spaces); variant++) {
        RpoSettings settings = defaults;
        settings.clip_value_loss = settings.normalise_advantage = variant == 0;
        settings.rpo_alpha = 0.5;
        if (spaces[variant].choices >
            0) { // so that the entropy counts, and some ratios are clipped
            settings.ent_coef = 1;
            settings.learning_rate = 0.02;
            settings.clip_coef = 0.05;
        }
        Learner learner;
        assert_ok(create_for(&learner, &settings, spaces[variant], &error));
        assert_ok(train(&learner.rpo, 1, &error));
        Rpo *rpo = &learner.rpo;
        // The model still holds the last minibatch.
        assert_that(update_gradient(&rpo->update).clip_fraction > 0.2);
        // With many axes, a finite step carries too many ratios across the clip.
        if (spaces[variant].size > 2) {
            rpo->settings.clip_coef = 100;
            memset(rpo->model.weights.gradients, 0, sizeof(float) * rpo->model.weights.size);
            update_gradient(&rpo->update);
        }
        assert_gradients(&rpo->model.weights, total_loss, rpo, 2e-3, 0.03);
        arena_free(&learner.arena);
    }
}

TEST(a_kl_target_ends_the_epochs_early) {
    Error error;
    RpoSettings settings = defaults;
    settings.target_kl = 1e-9;
    Learner learner;
    create_learner(&learner, &settings);
    assert_ok(train(&learner.rpo, 1, &error));
    assert_near(learner.rpo.update.adam.beta_powers[0], pow(0.9, settings.minibatches), 1e-12);
    arena_free(&learner.arena);
}

TEST(bootstrapping_changes_only_the_rewards_of_truncated_steps) {
    Error error;
    RpoSettings settings = defaults;
    Learner plain, bootstrapped;
    create_learner(&plain, &settings);
    settings.bootstrap_truncation = true;
    create_learner(&bootstrapped, &settings);
    assert_ok(rpo_advance(&plain.rpo, &error) && rpo_advance(&bootstrapped.rpo, &error));
    float **a = plain.rpo.rollout.samples.field, **b = bootstrapped.rpo.rollout.samples.field;
    for (int row = 0; row < plain.rpo.rollout.rows; row++)
        assert_int_equal(a[SAMPLE_REWARD][row] != b[SAMPLE_REWARD][row], a[SAMPLE_DONE][row] == 1);
    arena_free(&plain.arena);
    arena_free(&bootstrapped.arena);
}

TEST(shared_normalisers_are_equal_after_a_rollout_and_lose_nothing) {
    Error error;
    RpoSettings settings = defaults;
    Learner apart, shared;
    create_learner(&apart, &settings);
    settings.share_normalisers = true;
    create_learner(&shared, &settings);
    assert_ok(train(&apart.rpo, 1, &error) && train(&shared.rpo, 1, &error));
    const Rollout *a = &apart.rpo.rollout, *b = &shared.rpo.rollout;
    assert_that(a->normalisers[0].mean[0] != a->normalisers[1].mean[0]);
    float mean[2], deviation[2];
    normaliser_pool(a->normalisers, 2, 2, mean, deviation);
    Moments first = a->trackers[0].scaler.moments, second = a->trackers[1].scaler.moments;
    double variance =
        (first.variance + second.variance) / 2 + pow((first.mean - second.mean) / 2, 2);
    for (int env = 0; env < 2; env++) {
        assert_near(b->normalisers[env].mean[1], mean[1], 1e-6);
        assert_near(sqrt(b->normalisers[env].variance[1]), deviation[1], 1e-6);
        assert_near(b->trackers[env].scaler.moments.variance, variance, 1e-9);
    }
    arena_free(&apart.arena);
    arena_free(&shared.arena);
}

TEST(divergence_is_an_error) {
    Error error;
    RpoSettings settings = defaults;
    settings.learning_rate = 1000;
    Learner learner;
    create_learner(&learner, &settings);
    assert_refused(train(&learner.rpo, 5, &error), "NaN or infinite");
    arena_free(&learner.arena);
}

TEST(the_normaliser_tracks_mean_and_variance_and_clips) {
    Arena arena = {0};
    Normaliser halves[] = {normaliser_create(2, &arena), normaliser_create(2, &arena)};
    assert_that(!arena.failed);
    for (int i = 0; i < 10000; i++) {
        float x[LANES] = {(float)(i % 10), i % 2 ? 1e25f : -1e25f};
        SIMD_SELECT(normaliser_kernel)(&halves[i % 10 < 5], 1, x);
        if (i > 9000) {
            assert_near(x[0], CLAMP((i % 5 - 2) / sqrt(2), -1, 1), 2e-3);
            assert_that(x[1] * (i % 2 ? 1 : -1) > 0.8f);
        }
    }
    float mean[2], deviation[2];
    normaliser_pool(halves, 2, 2, mean, deviation);
    assert_near(mean[0], 4.5, 1e-5);
    assert_near(deviation[0], sqrt(8.25), 1e-5);
    assert_near(deviation[1] / 1e25, 1, 1e-5);
    arena_free(&arena);
}

TEST(rewards_are_divided_by_the_deviation_of_their_discounted_sum) {
    RewardScaler scaler = reward_scaler_start();
    double scaled = 0;
    // The discounted sums alternate between 4 (a terminal step) and 0.5 · 4 + 6 = 8.
    for (int i = 0; i < 10000; i++)
        scaled = reward_scaler_scale(&scaler, i % 2 ? 6 : 4, 0.5, i % 2 == 0);
    assert_near(scaled, 6 / 2.0, 1e-4);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_learns_to_follow_a_cue),
        cmocka_unit_test(it_learns_with_actions_of_any_size_and_with_choices),
        cmocka_unit_test(actions_beyond_the_limits_are_refused),
        cmocka_unit_test(choices_are_drawn_with_the_softmax_of_their_logits),
        cmocka_unit_test(the_loss_gradient_matches_finite_differences),
        cmocka_unit_test(a_kl_target_ends_the_epochs_early),
        cmocka_unit_test(bootstrapping_changes_only_the_rewards_of_truncated_steps),
        cmocka_unit_test(shared_normalisers_are_equal_after_a_rollout_and_lose_nothing),
        cmocka_unit_test(divergence_is_an_error),
        cmocka_unit_test(the_normaliser_tracks_mean_and_variance_and_clips),
        cmocka_unit_test(rewards_are_divided_by_the_deviation_of_their_discounted_sum),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
