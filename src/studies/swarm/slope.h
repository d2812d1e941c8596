// Speed and cost that depend on the direction of walking: the paper's f(x, θ) on sloping ground.
#pragma once

#include "studies/swarm/field.h"

// The *climb* a at a point is the gradient of the height times `slope_effect`. Along a unit vector
// n, the speed is that on level ground times 1 − a·n. The climb is at most this long: beyond it, a
// zigzag would be cheaper than a straight line, and fast marching would fail.
static const double max_climb = 0.5;

// The climb on the grid of a cost field.
typedef struct {
    Field x, y;
    double length_cost; // α, the part of the cost of a metre that does not depend on the speed
} Slopes;

// What walking costs at one point.
typedef struct {
    double length_cost, level_cost; // of a metre: α, and C on level ground
    Vec2d climb;
} DirectedCost;

// A step, and the least cost to the goal from its end.
typedef struct {
    Vec2d step;
    double rest;
} Foothold;

DirectedCost directed_cost_at(const Field *cost, const Slopes *slopes, Vec2d at);
// The speed along `step`, over that on level ground. It is 1 for a step of zero.
double slope_speed_factor(Vec2d climb, Vec2d step);
double slope_step_cost(const DirectedCost *cost, Vec2d step);
// Like field_integral, for the cost of walking from `from` to `to`.
double slope_path_cost(const Field *cost, const Slopes *slopes, Vec2d from, Vec2d to);
// Of the steps to the line between two footholds, finds the one with the least sum of its own cost
// and the rest, and returns that sum.
double slope_best_step(const DirectedCost *cost, Foothold first, Foothold second, Vec2d *step);
