#include "studies/flocking/fixtures.h"
#include "studies/flocking/train/trainer.h"
#include "support/gradient_check.h"
#include "support/study_checks.h"

static Arena arena;

static const char *const networks[] = {"controller=dnn", "controller=lstm"};

static FlockingNetwork *create_network(const FlockingConfig *config) {
    Error error;
    FlockingNetwork *network = flocking_network_create(config, 1, &arena, &error);
    assert_ok(network);
    return network;
}

// With its dataset and order, and no step taken.
static Trainer *prepare(const char *network, const char *settings) {
    Error error;
    RunSetup *setup = ARENA_NEW(&arena, RunSetup);
    *setup = (RunSetup){
        .config = configure(arena_printf(&arena, "%s\n%s", network, settings), &arena), .seed = 1};
    Trainer *trainer = trainer_create(setup, create_network(setup->config), &arena);
    assert_that(trainer);
    while (trainer->teacher->done < trainer->teacher->count)
        assert_ok(rollouts_advance(trainer->teacher, &error));
    assert_ok(dataset_fill(&trainer->dataset, trainer->teacher, trainer->network->input_mean,
                           trainer->network->input_scale, UNLIMITED, &error));
    assert_that(dataset_shuffle(&trainer->dataset, 1, 0, UNLIMITED));
    return trainer;
}

static LossSum learn(const Trainer *trainer, int batch) {
    LossSum loss_sum = {0};
    assert_that(trainer->loader->learn(trainer->loader_data, batch, &loss_sum, UNLIMITED));
    return loss_sum;
}

static LossSum validate(const Trainer *trainer) {
    LossSum loss_sum = {0};
    assert_that(trainer->loader->validate(trainer->loader_data, &loss_sum, UNLIMITED));
    return loss_sum;
}

TEST(the_networks_have_the_papers_numbers_of_parameters) {
    assert_int_equal(weights_count(&create_network(configure(networks[0], &arena))->weights),
                     18370);
    assert_int_equal(weights_count(&create_network(configure(networks[1], &arena))->weights),
                     18644);
    // Every weight but the biases is one multiplication and one addition.
    assert_near(flocking_forward_flop(configure(networks[0], &arena)), 2 * (18370 - 322), 0);
    assert_near(flocking_forward_flop(configure(networks[1], &arena)), 2 * (18644 - 288), 0);
}

static double first_batch_loss(void *context) {
    const Trainer *trainer = context;
    Weights *weights = &trainer->network->weights;
    static float ignored[1 << 15];
    float *gradients = weights->gradients;
    assert_that(weights->size <= COUNT_OF(ignored));
    weights->gradients = ignored;
    LossSum loss_sum = learn(trainer, 0);
    weights->gradients = gradients;
    return loss_sum.squares / 2 / (double)loss_sum.samples;
}

TEST(both_networks_gradients_match_finite_differences) {
    for (int i = 0; i < COUNT_OF(networks); i++) {
        Trainer *trainer = prepare(networks[i], "trajectories=1\nvalidation_trajectories=1\n"
                                                "duration=6\nbatch_size=200");
        Weights *weights = &trainer->network->weights;
        LossSum loss_sum = learn(trainer, 0);
        for (int at = 0; at < weights->size; at++)
            weights->gradients[at] /= (float)loss_sum.samples;
        assert_gradients(weights, first_batch_loss, trainer, 0.03, 0.003);
    }
}

// With all weights at zero the output is zero, and the squared errors are the labels' squares.
TEST(an_epoch_takes_every_sample_once) {
    for (int i = 0; i < COUNT_OF(networks); i++) {
        Trainer *trainer = prepare(networks[i], "trajectories=3\nvalidation_trajectories=2\n"
                                                "agents=7\nduration=11\nbatch_size=130");
        Weights *weights = &trainer->network->weights;
        memset(weights->values, 0, (size_t)weights->size * sizeof(float));
        double squares = 0;
        for (int sample = 0; sample < 3 * 7 * 37; sample++)
            for (int axis = 0; axis < LABEL_SIZE; axis++)
                squares += pow(dataset_sample(&trainer->dataset, sample)[24 + axis], 2);
        LossSum epoch = {0};
        for (int batch = 0; batch < trainer->loader->batches_per_epoch(trainer->loader_data);
             batch++) {
            LossSum loss_sum = learn(trainer, batch);
            epoch = (LossSum){epoch.squares + loss_sum.squares, epoch.samples + loss_sum.samples};
        }
        assert_int_equal(epoch.samples, 3 * 7 * 37);
        assert_near(epoch.squares, squares, 1e-5 * squares);
        LossSum held_out = validate(trainer);
        assert_int_equal(held_out.samples, 2 * 7 * 37);
        assert_near(held_out.squares / (2.0 * (double)held_out.samples),
                    trainer->dataset.validation_power, 1e-6);
    }
}

// Ties what a network is given in flight to what it is trained on.
TEST(a_controller_on_the_held_out_states_has_the_validation_loss) {
    for (int i = 0; i < COUNT_OF(networks); i++) {
        Error error;
        Trainer *trainer = prepare(networks[i], "task=obstacles\ntrajectories=1\n"
                                                "validation_trajectories=1\nduration=12");
        const FlockingConfig *config = trainer->network->config;
        Controller controller = controller_create(config, trainer->network, &arena);
        World world;
        assert_ok(rollouts_start_world(trainer->teacher, 1, &world, &error));
        Trajectory trajectory = rollouts_trajectory(trainer->teacher, 1);
        AgentVectors taught, chosen;
        controller_act(&controller, &world, &chosen, UNLIMITED);
        controller_reset(&controller);
        double squares = 0;
        for (int step = 0; step < 40; step++) {
            trajectory_read(&trajectory, step, &world, &taught);
            controller_act(&controller, &world, &chosen, UNLIMITED);
            for (int agent = 0; agent < world.agents; agent++)
                squares += pow(chosen.x[agent] - taught.x[agent], 2) +
                           pow(chosen.y[agent] - taught.y[agent], 2);
        }
        assert_near(validate(trainer).squares * 1.5 * 1.5, squares, 1e-5 * squares);
    }
}

TEST(gusts_push_the_teachers_flock_but_are_not_in_its_labels) {
    enum { AGENTS = 6, STEPS = 40 };
    Trainer *trainer = prepare("teacher_noise=0.2", "agents=6\nstart_spread=5\nduration=12\n"
                                                    "max_speed=100\nmax_acceleration=100\n"
                                                    "trajectories=1\nvalidation_trajectories=1");
    Error error;
    World world, next;
    assert_ok(rollouts_start_world(trainer->teacher, 0, &world, &error));
    next = world;
    Trajectory trajectory = rollouts_trajectory(trainer->teacher, 0);
    double squares = 0;
    for (int step = 0; step < STEPS; step++) {
        AgentVectors label, planned;
        trajectory_read(&trajectory, step, &world, &label);
        trajectory_read(&trajectory, step + 1, &next, NULL);
        controller_act(&trainer->teacher->slots->controller, &world, &planned, UNLIMITED);
        assert_memory_equal(label.x, planned.x, AGENTS * sizeof(float));
        for (int i = 0; i < AGENTS; i++)
            squares += pow((next.velocity.x[i] - world.velocity.x[i]) / 0.3 - label.x[i], 2);
    }
    assert_near(sqrt(squares / (AGENTS * STEPS)), 0.2, 0.03);
}

// The budget is too small for two pieces of any work.
TEST(every_stage_of_training_can_pause_without_changing_a_bit) {
    const char *settings = "trajectories=2\nvalidation_trajectories=2\nduration=3\nlstm_window=4";
    for (int i = 0; i < COUNT_OF(networks); i++) {
        Error error;
        Trainer *whole = prepare(networks[i], settings);
        Trainer *cut = trainer_create(whole->setup, create_network(whole->setup->config), &arena);
        assert_that(cut);
        int calls = 0;
        for (; !dataset_is_full(&cut->dataset); calls++)
            assert_ok(dataset_fill(&cut->dataset, whole->teacher, cut->network->input_mean,
                                   cut->network->input_scale, &(double){1e-12}, &error));
        assert_int_equal(calls, 4 * 10 + 600 + 1200); // frames, training samples, all samples
        for (calls = 1; !dataset_shuffle(&cut->dataset, 1, 0, &(double){1e-12});)
            calls++;
        assert_int_equal(calls, i == 0 ? 600 : 60);

        LossSum batch = {0}, held_out = {0};
        for (calls = 1; !cut->loader->learn(cut->loader_data, 0, &batch, &(double){1e-12});)
            calls++;
        assert_int_equal(calls, i == 0 ? DIVIDE_UP(500, DNN_PIECE) : 1);
        assert_near(batch.squares, learn(whole, 0).squares, 0);
        assert_memory_equal(cut->network->weights.gradients, whole->network->weights.gradients,
                            (size_t)whole->network->weights.size * sizeof(float));
        for (calls = 1; !cut->loader->validate(cut->loader_data, &held_out, &(double){1e-12});)
            calls++;
        assert_int_equal(calls, i == 0 ? DIVIDE_UP(600, DNN_PIECE) : 3);
        assert_near(held_out.squares, validate(whole).squares, 0);
    }
}

TEST(both_networks_learn_to_predict_held_out_trajectories) {
    for (int i = 0; i < COUNT_OF(networks); i++) {
        Run run;
        study_run(&run, &flocking_study,
                  arena_printf(&arena,
                               "%s\nagents=6\nstart_spread=6\nduration=6\ntrajectories=60\n"
                               "epochs=15\nbatch_size=128\nlearning_rate=1e-2\ndnn_layers=2\n"
                               "dnn_width=32\nlstm_layers=1\nlstm_cells=16\nlstm_window=8\n"
                               "activation=tanh\neval_episodes=1",
                               networks[i]),
                  1, &arena);
        assert_that(study_scalar(&run, "validation_explained") > 0.3);
        assert_near(study_scalar(&run, "training_samples"), 60 * 6 * 20, 0);
        assert_near(run.results.step[14], 15 * 60 * 6 * 20, 0);
        run_free(&run);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_networks_have_the_papers_numbers_of_parameters),
        cmocka_unit_test(both_networks_gradients_match_finite_differences),
        cmocka_unit_test(an_epoch_takes_every_sample_once),
        cmocka_unit_test(a_controller_on_the_held_out_states_has_the_validation_loss),
        cmocka_unit_test(gusts_push_the_teachers_flock_but_are_not_in_its_labels),
        cmocka_unit_test(every_stage_of_training_can_pause_without_changing_a_bit),
        cmocka_unit_test(both_networks_learn_to_predict_held_out_trajectories),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    arena_free(&arena);
    return failures;
}
