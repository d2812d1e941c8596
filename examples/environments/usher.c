// An usher collects people who wander in a dark square hall, and walks them to the door. They
// follow only while the usher is near, and they are slower, so an usher who hurries loses them. The
// size of the crowd is a parameter, so `configure` sets the size of the state.
#include <drover/environment.h>
#include <math.h>

enum { PEOPLE, REACH, NOISE }; // parameters
enum { LEFT_BEHIND };          // results

typedef struct {
    double x, y;
} Point;

typedef struct {
    Point usher;
    int inside;     // how many people are still in the hall
    Point people[]; // those come first
} Hall;

// The hall runs from −1 to 1 both ways. Speeds are lengths per step.
static const Point door = {0, -1};
static const double door_radius = 0.25, usher_speed = 0.08, following_speed = 0.05;

static Point from_to(Point from, Point to) {
    return (Point){to.x - from.x, to.y - from.y};
}

static double length(Point a) {
    return sqrt(a.x * a.x + a.y * a.y);
}

// Moves by `speed` times the direction, which counts as 1 if it is longer. The walls stop the move.
static void move(Point *point, Point direction, double speed) {
    double scale = speed / fmax(length(direction), 1);
    point->x = fmax(-1, fmin(point->x + scale * direction.x, 1));
    point->y = fmax(-1, fmin(point->y + scale * direction.y, 1));
}

// The usher observes where it is, where the nearest stray is, and which shares of the crowd follow
// and stray. That is six numbers for any crowd, so one policy fits all.
static void observe(DroverEpisode *episode) {
    const Hall *hall = episode->state;
    Point nearest = {0, 0};
    int strays = 0;
    for (int i = 0; i < hall->inside; i++) {
        Point offset = from_to(hall->usher, hall->people[i]);
        if (length(offset) < episode->parameters[REACH])
            continue;
        if (strays++ == 0 || length(offset) < length(nearest))
            nearest = offset;
    }
    double *observation = episode->observation;
    observation[0] = hall->usher.x;
    observation[1] = hall->usher.y;
    observation[2] = nearest.x;
    observation[3] = nearest.y;
    observation[4] = (hall->inside - strays) / episode->parameters[PEOPLE];
    observation[5] = strays / episode->parameters[PEOPLE];
}

static void reset(DroverEpisode *episode) {
    Hall *hall = episode->state;
    hall->usher = door;
    hall->inside = (int)episode->parameters[PEOPLE];
    for (int i = 0; i < hall->inside; i++) {
        hall->people[i].x = episode->uniform(episode, -1, 1);
        hall->people[i].y = episode->uniform(episode, -0.5, 1);
    }
    observe(episode);
}

static void step(DroverEpisode *episode) {
    Hall *hall = episode->state;
    const double *parameters = episode->parameters;
    move(&hall->usher, (Point){episode->action[0], episode->action[1]}, usher_speed);
    for (int i = hall->inside - 1; i >= 0; i--) {
        Point *person = &hall->people[i];
        Point offset = from_to(*person, hall->usher), stumble;
        if (length(offset) < parameters[REACH])
            move(person, (Point){offset.x / following_speed, offset.y / following_speed},
                 following_speed);
        // Each draw has its own statement, since C leaves the order within an expression open.
        stumble.x = episode->uniform(episode, -1, 1);
        stumble.y = episode->uniform(episode, -1, 1);
        move(person, stumble, parameters[NOISE]);
        if (length(from_to(*person, door)) < door_radius)
            *person = hall->people[--hall->inside];
    }

    // Each step costs the share that is still inside, so an episode costs the mean time to get out.
    episode->reward = -hall->inside / parameters[PEOPLE];
    episode->done = hall->inside == 0;
    episode->results[LEFT_BEHIND] = hall->inside;
    observe(episode);
}

static const char *configure(DroverEnvironment *copy, const double *parameters) {
    copy->state_size = sizeof(Hall) + (size_t)parameters[PEOPLE] * sizeof(Point);
    copy->step_seconds = 3e-8 * parameters[PEOPLE];
    return parameters[NOISE] > parameters[REACH] ? "'noise' may not exceed 'reach'" : NULL;
}

const DroverEnvironment drover_environment = {
    .version = DROVER_ENVIRONMENT_VERSION,
    .name = "usher",
    .help = "an usher walks a crowd out of a dark hall",
    .observation_size = 6,
    .action_size = 2,
    .max_steps = 300,
    .reset = reset,
    .step = step,
    .configure = configure,
    .parameters = {[PEOPLE] = {"people", DROVER_INTEGER, 12, 1, 10000, "size of the crowd"},
                   [REACH] = {"reach", DROVER_REAL, 0.4, 0, 3,
                              "people this near to the usher follow"},
                   [NOISE] = {"noise", DROVER_REAL, 0.02, 0, 1,
                              "the longest random step of a person"}},
    .results = {[LEFT_BEHIND] = {"left_behind", DROVER_LOWER_IS_BETTER,
                                 "people who are still inside at the end"}},
};
