// Balance a pole on a cart by pushing the cart left or right (Barto, Sutton and Anderson, 1983).
// The dynamics and the reward are those of Gymnasium's CartPole-v1.
#include <drover/environment.h>
#include <math.h>

enum { FORCE, HALF_LENGTH }; // parameters
enum { PUSH_LEFT, PUSH_RIGHT, CHOICES };

typedef struct {
    double x, speed;    // of the cart
    double angle, spin; // of the pole, from upright
} CartPole;

static const double gravity = 9.8, cart_mass = 1, pole_mass = 0.1, dt = 0.02;
static const double max_x = 2.4, max_angle = 12 * 3.14159265358979323846 / 180;

static void observe(DroverEpisode *episode) {
    const CartPole *cart = episode->state;
    episode->observation[0] = cart->x;
    episode->observation[1] = cart->speed;
    episode->observation[2] = cart->angle;
    episode->observation[3] = cart->spin;
}

static void reset(DroverEpisode *episode) {
    CartPole *cart = episode->state;
    cart->x = episode->uniform(episode, -0.05, 0.05);
    cart->speed = episode->uniform(episode, -0.05, 0.05);
    cart->angle = episode->uniform(episode, -0.05, 0.05);
    cart->spin = episode->uniform(episode, -0.05, 0.05);
    observe(episode);
}

// With the total mass M, and the pole's mass m and half-length l, Euler's method steps
//     a  = (F + m l θ′² sin θ) / M
//     θ″ = (g sin θ − a cos θ) / (l (4/3 − m cos² θ / M))
//     x″ = a − m l θ″ cos θ / M
static void step(DroverEpisode *episode) {
    CartPole *cart = episode->state;
    double force = (episode->choice == PUSH_RIGHT ? 1 : -1) * episode->parameters[FORCE];
    double l = episode->parameters[HALF_LENGTH], mass = cart_mass + pole_mass;
    double sine = episode->sin(cart->angle), cosine = episode->cos(cart->angle);
    double a = (force + pole_mass * l * cart->spin * cart->spin * sine) / mass;
    double turning =
        (gravity * sine - a * cosine) / (l * (4.0 / 3 - pole_mass * cosine * cosine / mass));
    cart->x += dt * cart->speed;
    cart->speed += dt * (a - pole_mass * l * turning * cosine / mass);
    cart->angle += dt * cart->spin;
    cart->spin += dt * turning;

    episode->reward = 1;
    episode->done = fabs(cart->x) > max_x || fabs(cart->angle) > max_angle;
    observe(episode);
}

const DroverEnvironment drover_environment = {
    .version = DROVER_ENVIRONMENT_VERSION,
    .name = "cart-pole",
    .help = "balance a pole on a cart",
    .state_size = sizeof(CartPole),
    .observation_size = 4,
    .action_choices = CHOICES,
    .max_steps = 500,
    .reset = reset,
    .step = step,
    .parameters = {[FORCE] = {"force", DROVER_REAL, 10, 0, 100, "of a push, in N"},
                   [HALF_LENGTH] = {"half_length", DROVER_REAL, 0.5, 0.01, 10,
                                    "of the pole, in m"}},
};
