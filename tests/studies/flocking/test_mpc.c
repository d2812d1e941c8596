// The kernels' cost and gradient against the paper's equations, written out in double precision.
#include <complex.h>

#include "studies/flocking/control/mpc.h"
#include "studies/flocking/fixtures.h"

enum { AGENTS = 19, HORIZON = 6 };

typedef double complex Point;

typedef struct {
    Point at[HORIZON][AGENTS], velocity[HORIZON][AGENTS]; // a plan has accelerations in `at`
} Path;

static Arena arena;

static Point point_of(Vec2f vector) {
    return vector.x + vector.y * I;
}

static double square(double x) {
    return x * x;
}

static Path predict(const World *world, const Path *plan) {
    Path path;
    for (int i = 0; i < AGENTS; i++) {
        Point position = point_of(vectors_get(&world->position, i));
        Point velocity = point_of(vectors_get(&world->velocity, i));
        for (int step = 0; step < 3 * HORIZON; step++) {
            velocity += 0.1 * plan->at[step / 3][i];
            velocity *= MIN(1, 2 / cabs(velocity));
            position += 0.1 * velocity;
            path.at[step / 3][i] = position;
            path.velocity[step / 3][i] = velocity;
        }
    }
    return path;
}

static double signed_distance(const Obstacle *obstacle, Point from) {
    double x = fabs(creal(from) - obstacle->centre.x) - obstacle->half_size.x;
    double y = fabs(cimag(from) - obstacle->centre.y) - obstacle->half_size.y;
    return x < 0 && y < 0 ? MAX(x, y) : cabs(MAX(x, 0) + MAX(y, 0) * I);
}

static double surroundings_violation(const Mpc *mpc, int k, Point position) {
    double sum = 0;
    for (int i = 0; i < mpc->world->obstacle_count; i++)
        sum += square(MAX(0, 2.2 - signed_distance(&mpc->world->obstacles[i], position)));
    if (mpc->world->config->task == TASK_PREDATOR)
        sum += square(MAX(0, 5.2 - cabs(position - point_of(mpc->predator[k]))));
    return sum;
}

static double centralised_cost(const Mpc *mpc, int k, const Point *positions) {
    double cost = 0, violation = 0;
    for (int i = 0; i < AGENTS; i++) {
        for (int j = 0; j < i; j++) {
            double distance = cabs(positions[i] - positions[j]);
            cost += square(distance) / (AGENTS * (AGENTS - 1) / 2.0);
            cost += mpc->weights.separation * MAX(0, 1 / square(distance) - 1 / square(8.4));
            violation += square(MAX(0, 2.2 - distance));
        }
        cost += mpc->weights.target * square(cabs(positions[i] - (6 + 5 * I))) / AGENTS;
        violation += surroundings_violation(mpc, k, positions[i]);
    }
    return cost + mpc->weights.penalty * sqrt(violation);
}

static double distributed_cost(const Mpc *mpc, int k, const Point *positions) {
    double cost = 0;
    for (int i = 0; i < AGENTS; i++) {
        double violation = surroundings_violation(mpc, k, positions[i]);
        for (int rank = 0; rank < 5; rank++) {
            Body other = world_body(mpc->world, (int)mpc->neighbours.index[rank][i]);
            double distance = cabs(positions[i] - point_of(other.position) -
                                   0.3 * (k + 1) * point_of(other.velocity));
            cost += square(distance) / 5 + mpc->weights.separation / square(distance);
            violation += square(MAX(0, 2.2 - distance));
        }
        cost += mpc->weights.target * square(cabs(positions[i] - (6 + 5 * I)));
        cost += mpc->weights.penalty * sqrt(violation);
    }
    return cost;
}

static double misalignment(const Mpc *mpc, const Point *velocities, int agent) {
    Point mean = 0;
    for (int i = 0; i < AGENTS && !mpc->distributed; i++)
        mean += velocities[i] / AGENTS;
    for (int rank = 0; rank < 5 && mpc->distributed; rank++)
        mean +=
            point_of(world_body(mpc->world, (int)mpc->neighbours.index[rank][agent]).velocity) / 5;
    return square(cabs(velocities[agent] - mean));
}

static double reference_cost(const Mpc *mpc, const Path *plan) {
    Path path = predict(mpc->world, plan);
    double cost = 0;
    for (int k = 0; k < HORIZON; k++) {
        cost += (mpc->distributed ? distributed_cost : centralised_cost)(mpc, k, path.at[k]);
        for (int i = 0; i < AGENTS; i++)
            cost += square(cabs(plan->at[k][i])) +
                    mpc->world->config->alignment_weight * misalignment(mpc, path.velocity[k], i);
    }
    return cost;
}

static void assert_derivative(const Mpc *mpc, Path *plan, int k, int agent) {
    const double perturbation = 1e-6;
    Point kept = plan->at[k][agent], gradient = 0;
    for (int axis = 0; axis < 2; axis++) {
        Point direction = axis ? I : 1;
        plan->at[k][agent] = kept + perturbation * direction;
        double above = reference_cost(mpc, plan);
        plan->at[k][agent] = kept - perturbation * direction;
        gradient += direction * (above - reference_cost(mpc, plan)) / (2 * perturbation);
    }
    plan->at[k][agent] = kept;
    assert_near(cabs(point_of(vectors_get(&mpc->gradient[k], agent)) - gradient), 0,
                1e-3 * (1 + cabs(gradient)));
}

// A crowded, fast flock with a wild plan, so that the speed limit and every constraint come in.
// The penalty's weight is small, or its gradient would hide the others.
static void assert_gradient(const char *task, bool distributed) {
    const char *settings = arena_printf(&arena,
                                        "%s\nagents=19\nstart_spread=8\nstart_speed=1.6\n"
                                        "penalty_weight=7\ntarget_x=6\ntarget_y=5\n"
                                        "predator_start=7",
                                        task);
    const FlockingConfig *config = configure(settings, &arena);
    World world = start_world(config, 0);
    if (config->task == TASK_OBSTACLES)
        world.obstacles[0] = (Obstacle){{2, 1}, {4, 3}};
    Mpc *mpc = mpc_create(config, distributed, &arena);
    mpc_pose(mpc, &world);
    Rng rng = rng_stream(1, "plan", 0);
    Path plan;
    for (int k = 0; k < HORIZON; k++) {
        for (int i = 0; i < AGENTS; i++) {
            mpc->plan[k].x[i] = (float)rng_between(&rng, -0.5, 1);
            mpc->plan[k].y[i] = (float)rng_between(&rng, -0.5, 1);
            plan.at[k][i] = point_of(vectors_get(&mpc->plan[k], i));
        }
    }
    double cost = 0;
    SIMD_SELECT(mpc_kernels)->differentiate(mpc, &cost);
    assert_near(cost, reference_cost(mpc, &plan), 1e-5 * cost);
    SIMD_SELECT(mpc_kernels)->differentiate(mpc, NULL);
    for (int k = 0; k < HORIZON; k++)
        for (int i = 0; i < AGENTS; i++)
            assert_derivative(mpc, &plan, k, i);
}

static const char *const tasks[] = {"task=basic",
                                    "task=collision",
                                    "task=obstacles",
                                    "task=predator",
                                    "task=collision\nkeep_separation=true",
                                    "alignment_weight=3"};

TEST(the_centralised_gradient_matches_finite_differences) {
    for (int i = 0; i < COUNT_OF(tasks); i++)
        assert_gradient(tasks[i], false);
}

TEST(the_distributed_gradient_matches_finite_differences) {
    for (int i = 0; i < COUNT_OF(tasks); i++)
        assert_gradient(tasks[i], true);
}

TEST(a_plan_lowers_the_cost_and_keeps_to_the_limit) {
    for (int i = 0; i < 2 * COUNT_OF(tasks); i++) {
        const FlockingConfig *config = configure(tasks[i / 2], &arena);
        World world = start_world(config, 0);
        Mpc *mpc = mpc_create(config, i % 2, &arena);
        AgentVectors acceleration;
        double before = 0, after = 0;
        mpc_pose(mpc, &world);
        SIMD_SELECT(mpc_kernels)->differentiate(mpc, &before);
        mpc_control(mpc, &world, &acceleration, UNLIMITED);
        SIMD_SELECT(mpc_kernels)->differentiate(mpc, &after);
        assert_that(after < before);
        for (int agent = 0; agent < world.agents; agent++)
            assert_that(vec2f_length(vectors_get(&acceleration, agent)) <= 1.5 + 1e-6);
    }
}

// d² + ω/d² is least where d⁴ = ω.
TEST(a_pair_settles_at_the_least_cost) {
    const FlockingConfig *config = configure("agents=2\nneighbours=1\nstart_spread=4", &arena);
    for (int distributed = 0; distributed < 2; distributed++) {
        World world = start_world(config, 0);
        Mpc *mpc = mpc_create(config, distributed, &arena);
        AgentVectors acceleration;
        for (int step = 0; step < 300; step++) {
            if (step % 3 == 0)
                mpc_control(mpc, &world, &acceleration, UNLIMITED);
            world_step(&world, &acceleration);
        }
        assert_near(distance_between(&world, 0, 1), sqrt(sqrt(30)), 0.01);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_centralised_gradient_matches_finite_differences),
        cmocka_unit_test(the_distributed_gradient_matches_finite_differences),
        cmocka_unit_test(a_plan_lowers_the_cost_and_keeps_to_the_limit),
        cmocka_unit_test(a_pair_settles_at_the_least_cost),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    arena_free(&arena);
    return failures;
}
