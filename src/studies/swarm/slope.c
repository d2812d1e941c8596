// The paper says that agents slow down uphill and speed up downhill, but gives no formula. Ours is
// linear in the slope along the heading n:
//     f(x, n) = f(x)·(1 − a(x)·n).
#include "studies/swarm/slope.h"

DirectedCost directed_cost_at(const Field *cost, const Slopes *slopes, Vec2d at) {
    return (DirectedCost){slopes->length_cost,
                          field_at(cost, at),
                          {field_at(&slopes->x, at), field_at(&slopes->y, at)}};
}

double slope_speed_factor(Vec2d climb, Vec2d step) {
    double length = vec2d_length(step);
    return length > 0 ? 1 - vec2d_dot(climb, step) / length : 1;
}

// Equation 2 with f(x, n) for f. Only the part C − α of the level cost is divided by the speed:
//     C(x, n) = α + (C(x) − α) / (1 − a·n)
double slope_step_cost(const DirectedCost *cost, Vec2d step) {
    double timed = (cost->level_cost - cost->length_cost) / slope_speed_factor(cost->climb, step);
    return vec2d_length(step) * (cost->length_cost + timed);
}

double slope_path_cost(const Field *cost, const Slopes *slopes, Vec2d from, Vec2d to) {
    int samples = (int)(vec2d_distance(from, to) / cost->cell) + 1;
    Vec2d piece = vec2d_scale(vec2d_sub(to, from), 1.0 / samples);
    double sum = 0;
    for (int i = 0; i < samples; i++) {
        DirectedCost here = directed_cost_at(cost, slopes, vec2d_add_scaled(from, i + 0.5, piece));
        sum += slope_step_cost(&here, piece);
    }
    return sum;
}

static Foothold between(Foothold first, Foothold second, double share) {
    return (Foothold){vec2d_add_scaled(first.step, share, vec2d_sub(second.step, first.step)),
                      first.rest + share * (second.rest - first.rest)};
}

static double total_cost(const DirectedCost *cost, Foothold foothold) {
    return slope_step_cost(cost, foothold.step) + foothold.rest;
}

// The sum is convex along the line, so its least value lies next to the lowest of three evenly
// spaced points. Four rounds of halving the spacing find the heading to within about a degree.
double slope_best_step(const DirectedCost *cost, Foothold first, Foothold second, Vec2d *step) {
    double share = 0.5, spacing = 0.25, least = total_cost(cost, between(first, second, share));
    for (int round = 0; round < 4; round++) {
        for (int side = -1; side <= 1; side += 2) {
            double value = total_cost(cost, between(first, second, share + side * spacing));
            if (value < least) {
                least = value;
                share += side * spacing;
                break;
            }
        }
        spacing /= 2;
    }
    *step = between(first, second, share).step;
    return least;
}
