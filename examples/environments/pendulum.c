// Swing a pendulum up and hold it there, with a motor that is too weak to lift it at once. The
// dynamics and the reward are those of Gymnasium's Pendulum-v1.
#include <drover/environment.h>
#include <math.h>

enum { GRAVITY, MAX_TORQUE }; // parameters
enum { TILT };                // results

typedef struct {
    double angle; // from upright
    double speed;
} Pendulum;

static const double pi = 3.14159265358979323846;
static const double mass = 1, length = 1, dt = 0.05, max_speed = 8;

static void observe(DroverEpisode *episode) {
    const Pendulum *pendulum = episode->state;
    episode->observation[0] = episode->cos(pendulum->angle);
    episode->observation[1] = episode->sin(pendulum->angle);
    episode->observation[2] = pendulum->speed;
}

static void reset(DroverEpisode *episode) {
    Pendulum *pendulum = episode->state;
    pendulum->angle = episode->uniform(episode, -pi, pi);
    pendulum->speed = episode->uniform(episode, -1, 1);
    observe(episode);
}

// A uniform rod under the torque u, stepped by the semi-implicit Euler method:
//     θ″ = 3g / (2l) · sin θ + 3u / (m l²)
static void step(DroverEpisode *episode) {
    Pendulum *pendulum = episode->state;
    double torque = episode->parameters[MAX_TORQUE] * episode->action[0];
    double tilt = remainder(pendulum->angle, 2 * pi), speed = pendulum->speed;
    episode->reward = -(tilt * tilt + 0.1 * speed * speed + 0.001 * torque * torque);

    double falling =
        3 * episode->parameters[GRAVITY] / (2 * length) * episode->sin(pendulum->angle);
    speed += (falling + 3 * torque / (mass * length * length)) * dt;
    pendulum->speed = fmax(-max_speed, fmin(speed, max_speed));
    pendulum->angle += pendulum->speed * dt;
    episode->results[TILT] = fabs(remainder(pendulum->angle, 2 * pi));
    observe(episode);
}

const DroverEnvironment drover_environment = {
    .version = DROVER_ENVIRONMENT_VERSION,
    .name = "pendulum",
    .help = "swing a pendulum up and hold it there",
    .state_size = sizeof(Pendulum),
    .observation_size = 3,
    .action_size = 1,
    .max_steps = 200,
    .reset = reset,
    .step = step,
    .parameters = {[GRAVITY] = {"gravity", DROVER_REAL, 10, 0, 100, "in m/s²"},
                   [MAX_TORQUE] = {"max_torque", DROVER_REAL, 2, 0, 100, "of the motor, in N m"}},
    .results = {[TILT] = {"tilt", DROVER_LOWER_IS_BETTER, "the last angle from upright, in rad"}},
};
