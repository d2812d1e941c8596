// The cost of a plan and its gradient, by a pass forward through the motion and one back. A lane is
// an agent, `first` is the first agent of a block of lanes, and k counts control steps. Each term
// of the cost adds its value and its gradient in the agents' positions to a CostTerms.
//
// One call of `differentiate` has three stages, whose arrays are all [horizon][agents]:
//     predict                    plan → position
//     score_block, add_penalty   position → position_gradient
//     predict_backward           position_gradient → gradient
// The solver needs only the gradient. The cost itself is there for the tests, which compare both
// with the equations written out in double precision.

#include "simd/vec2.h"
#include "studies/flocking/control/mpc.h"
#include "studies/flocking/sim/world.h"

// Points nearer than the root of this have no direction between them; an agent and itself are such.
#define COINCIDENT 1e-6f

typedef struct {
    Wide cost;
    WideVec2 gradient;
    // The constraints share one root, so their squares are summed first.
    Wide violation;
    WideVec2 violation_gradient; // of half the sum
} CostTerms;

// Adds weight·|offset|², whose gradient is 2·weight·offset.
WIDE_INLINE void add_attraction(CostTerms *terms, WideVec2 offset, float weight) {
    terms->cost = wide_fma(wide_set(weight), wide_vec2_dot(offset, offset), terms->cost);
    terms->gradient = wide_vec2_add_scaled(terms->gradient, wide_set(2 * weight), offset);
}

// Sums of 1/d² − 1/radius² and of offset/d⁴ over what is within the radius. The constant changes no
// gradient, and keeps the cost continuous.
typedef struct {
    Wide cost;
    WideVec2 push;
} Separation;

// Adds one other agent. The gradient of 1/d² is −2·offset/d⁴, and add_separation supplies the −2.
WIDE_INLINE void separation_add(Separation *sum, WideVec2 offset, float radius, bool with_cost) {
    Wide square = wide_vec2_dot(offset, offset);
    WideMask near = mask_and(wide_less(square, wide_set(radius * radius)),
                             wide_less(wide_set(COINCIDENT), square));
    Wide inverse = wide_keep(near, wide_div(wide_set(1), square));
    sum->push = wide_vec2_add_scaled(sum->push, wide_mul(inverse, inverse), offset);
    if (with_cost)
        sum->cost =
            wide_add_where(near, sum->cost, wide_sub(inverse, wide_set(1 / (radius * radius))));
}

// `share` is the part of each pair's cost that falls to this agent.
WIDE_INLINE void add_separation(CostTerms *terms, Separation sum, float weight, float share) {
    terms->cost = wide_fma(wide_set(weight * share), sum.cost, terms->cost);
    terms->gradient = wide_vec2_add_scaled(terms->gradient, wide_set(-2 * weight), sum.push);
}

// Adds the squared violation max(0, clearance − |offset|)² of a minimum distance (Section 3.1).
WIDE_INLINE void add_constraint(CostTerms *terms, WideVec2 offset, float clearance, float share) {
    Wide square = wide_vec2_dot(offset, offset);
    WideMask broken = mask_and(wide_less(square, wide_set(clearance * clearance)),
                               wide_less(wide_set(COINCIDENT), square));
    if (!mask_bits(broken))
        return;
    Wide distance = wide_sqrt(square);
    Wide gap = wide_keep(broken, wide_sub(distance, wide_set(clearance)));
    terms->violation = wide_fma(wide_scale(gap, share), gap, terms->violation);
    terms->violation_gradient = wide_vec2_add_scaled(
        terms->violation_gradient, wide_keep(broken, wide_div(gap, distance)), offset);
}

WIDE_INLINE Wide wide_sign(Wide a) {
    return wide_select(wide_less(a, wide_zero()), wide_set(-1), wide_set(1));
}

// Inside the obstacle the distance counts as negative, so that the gradient leads to the nearest
// side.
WIDE_INLINE void add_obstacle(CostTerms *terms, WideVec2 position, const Obstacle *obstacle,
                              float clearance) {
    Vec2f half = obstacle->half_size;
    WideVec2 offset = wide_vec2_sub(position, wide_vec2_set(obstacle->centre));
    WideVec2 beyond = {wide_sub(wide_abs(offset.x), wide_set(half.x)),
                       wide_sub(wide_abs(offset.y), wide_set(half.y))};
    // `beyond` is how far the agent is past each pair of sides, and is negative between them.
    Wide furthest = wide_max(beyond.x, beyond.y);
    if (!mask_bits(wide_less(furthest, wide_set(clearance))))
        return;
    // Outside, the constraint is on the offset from the rectangle's nearest point.
    WideVec2 outside = {wide_sub(offset.x, wide_clamp(offset.x, -half.x, half.x)),
                        wide_sub(offset.y, wide_clamp(offset.y, -half.y, half.y))};
    add_constraint(terms, outside, clearance, 1);

    // Inside, the violation is the depth under the nearest side plus the clearance.
    WideMask inside = mask_not(wide_less(wide_set(COINCIDENT), wide_vec2_dot(outside, outside)));
    WideMask sideways = wide_less(beyond.y, beyond.x);
    WideVec2 normal = {wide_keep(sideways, wide_sign(offset.x)),
                       wide_keep(mask_not(sideways), wide_sign(offset.y))};
    Wide gap = wide_keep(inside, wide_sub(furthest, wide_set(clearance)));
    terms->violation = wide_fma(gap, gap, terms->violation);
    terms->violation_gradient = wide_vec2_add_scaled(terms->violation_gradient, gap, normal);
}

WIDE_INLINE WideVec2 load_block(const AgentVectors *from, int first) {
    return wide_vec2_load(from->x, from->y, first);
}

WIDE_INLINE void store_block(AgentVectors *to, int first, WideVec2 a) {
    wide_vec2_store(to->x, to->y, first, a);
}

// The factor, at most 1, that brings a vector within `limit`.
WIDE_INLINE Wide clip_factor(WideVec2 a, float limit) {
    Wide square = wide_vec2_dot(a, a);
    WideMask over = wide_less(wide_set(limit * limit), square);
    if (!mask_bits(over))
        return wide_set(1);
    return wide_select(over, wide_div(wide_set(limit), wide_sqrt(square)), wide_set(1));
}

// The forward pass is Equation 1 under the plan, for every time step of the horizon:
//     v ← c·(v + Δt·a),  p ← p + Δt·v,  where c = min(1, max_speed / |v + Δt·a|).
static void predict(Mpc *mpc, int first) {
    const FlockingConfig *config = mpc->world->config;
    Wide dt = wide_set((float)config->time_step);
    float max_speed = (float)config->max_speed;
    WideVec2 position = load_block(&mpc->world->position, first);
    WideVec2 velocity = load_block(&mpc->world->velocity, first);
    MpcMotion *motion = mpc->motion;
    for (int k = 0; k < mpc->horizon; k++) {
        WideVec2 acceleration = load_block(&mpc->plan[k], first);
        for (int step = 0; step < config->control_interval; step++, motion++) {
            velocity = wide_vec2_add_scaled(velocity, dt, acceleration);
            Wide factor = clip_factor(velocity, max_speed);
            velocity = wide_vec2_scale(velocity, factor);
            position = wide_vec2_add_scaled(position, dt, velocity);
            store_block(&motion->velocity, first, velocity);
            wide_store(motion->clip_factor + first, factor);
        }
        store_block(&mpc->position[k], first, position);
    }
}

// At the speed limit only a change across the velocity gets through, and that is shortened:
//     g ← c·(g − (g·v)·v / max_speed²)
WIDE_INLINE WideVec2 through_speed_limit(WideVec2 gradient, const MpcMotion *motion, int first,
                                         float inverse_square_limit) {
    Wide factor = wide_load(motion->clip_factor + first);
    WideMask limited = wide_less(factor, wide_set(1));
    if (!mask_bits(limited))
        return gradient;
    WideVec2 velocity = load_block(&motion->velocity, first);
    Wide along = wide_scale(wide_vec2_dot(gradient, velocity), -inverse_square_limit);
    return wide_vec2_scale(wide_vec2_add_scaled(gradient, wide_keep(limited, along), velocity),
                           factor);
}

// The flock's mean, in every lane. Entries past the last agent must be zero.
WIDE_INLINE WideVec2 centroid_of(const AgentVectors *vectors, int agents) {
    WideVec2 sum = wide_vec2_zero();
    for (int first = 0; first < agents; first += LANES)
        sum = wide_vec2_add(sum, load_block(vectors, first));
    return wide_vec2_set(vec2f_scale((Vec2f){wide_sum(sum.x), wide_sum(sum.y)}, 1 / (float)agents));
}

// The alignment term is ours, and costs weight·|v − mean v|² for each agent. This gives v − mean v,
// where the mean is the flock's or, for a distributed controller, that of the neighbours. The
// differences from the flock's mean sum to zero, so the mean adds nothing to the gradient.
WIDE_INLINE WideVec2 misalignment(const Mpc *mpc, const AgentVectors *velocity, int first) {
    WideVec2 own = load_block(velocity, first);
    if (!mpc->distributed)
        return wide_vec2_sub(own, centroid_of(velocity, mpc->world->agents));
    int neighbours = (int)mpc->world->config->neighbours;
    for (int rank = 0; rank < neighbours; rank++)
        own = wide_vec2_add_scaled(own, wide_set(-1 / (float)neighbours),
                                   load_block(&mpc->neighbour_velocity[rank], first));
    return own;
}

// The backward pass takes the gradients in the predicted positions to those in the plan, going
// through the time steps in reverse:
//     ∂v += Δt·∂p,  ∂v ← through_speed_limit(∂v),  ∂a += Δt·∂v,  starting from ∂a = 2·λ·a.
// It returns the cost of the terms that are not in the positions: λ·Σ|a|², and the alignment.
static float predict_backward(Mpc *mpc, int first) {
    const FlockingConfig *config = mpc->world->config;
    Wide dt = wide_set((float)config->time_step), effort = wide_zero();
    CostTerms alignment = {.cost = wide_zero()};
    float inverse_square_limit = (float)(1 / (config->max_speed * config->max_speed));
    WideMask present = mask_first(mpc->world->agents - first);
    WideVec2 d_position = wide_vec2_zero(), d_velocity = wide_vec2_zero();
    const MpcMotion *motion = mpc->motion + mpc->horizon * config->control_interval;
    for (int k = mpc->horizon - 1; k >= 0; k--) {
        WideVec2 acceleration = load_block(&mpc->plan[k], first);
        WideVec2 gradient = wide_vec2_scale(acceleration, wide_set(2 * mpc->weights.effort));
        effort = wide_add(effort, wide_vec2_dot(acceleration, acceleration));
        d_position = wide_vec2_add(d_position, load_block(&mpc->position_gradient[k], first));
        if (mpc->weights.alignment > 0) {
            alignment.gradient = d_velocity;
            add_attraction(&alignment, misalignment(mpc, &motion[-1].velocity, first),
                           mpc->weights.alignment);
            d_velocity = alignment.gradient;
        }
        for (int step = 0; step < config->control_interval; step++) {
            d_velocity = wide_vec2_add_scaled(d_velocity, dt, d_position);
            d_velocity = through_speed_limit(d_velocity, --motion, first, inverse_square_limit);
            gradient = wide_vec2_add_scaled(gradient, dt, d_velocity);
        }
        store_block(&mpc->gradient[k], first, wide_vec2_keep(present, gradient));
    }
    return mpc->weights.effort * wide_sum(effort) + wide_sum(wide_keep(present, alignment.cost));
}

WIDE_INLINE WideVec2 offset_from(WideVec2 position, Vec2f point) {
    return wide_vec2_sub(position, wide_vec2_set(point));
}

// Equation 5, the centralised cost, for the distances d between pairs of agents:
//     J = (mean of d² over all pairs) + ω·Σ 1/d² over the pairs within the radius.
// The mean of d² is 2/(n − 1) of the sum of squares about the centroid, which needs no pairs.
WIDE_INLINE void add_whole_flock(CostTerms *terms, const Mpc *mpc, int k, WideVec2 position,
                                 bool with_cost) {
    const MpcWeights weights = mpc->weights;
    const AgentVectors *others = &mpc->position[k];
    int agents = mpc->world->agents;
    add_attraction(terms, wide_vec2_sub(position, centroid_of(others, agents)),
                   2 / (float)(agents - 1));
    // Every pair is met from both of its agents, so each takes half of its cost.
    if (weights.separation > 0) {
        Separation sum = {wide_zero(), wide_vec2_zero()};
        for (int j = 0; j < agents; j++)
            separation_add(&sum, offset_from(position, vectors_get(others, j)),
                           weights.separation_radius, with_cost);
        add_separation(terms, sum, weights.separation, 0.5f);
    }
    if (weights.penalty > 0)
        for (int j = 0; j < agents; j++)
            add_constraint(terms, offset_from(position, vectors_get(others, j)), weights.clearance,
                           0.5f);
}

// Equation 6, one agent's cost, over neighbours that are expected to keep their velocities:
//     J = (mean of d²) + ω·Σ 1/d²
WIDE_INLINE void add_neighbours(CostTerms *terms, const Mpc *mpc, int k, int first,
                                WideVec2 position, bool with_cost) {
    const FlockingConfig *config = mpc->world->config;
    Wide time = wide_set((float)(config->time_step * (double)(config->control_interval * (k + 1))));
    Separation sum = {wide_zero(), wide_vec2_zero()};
    float share = 1 / (float)config->neighbours;
    for (int rank = 0; rank < config->neighbours; rank++) {
        WideVec2 other =
            wide_vec2_add_scaled(load_block(&mpc->neighbour_position[rank], first), time,
                                 load_block(&mpc->neighbour_velocity[rank], first));
        WideVec2 offset = wide_vec2_sub(position, other);
        add_attraction(terms, offset, share);
        if (mpc->weights.separation > 0)
            separation_add(&sum, offset, INFINITY, with_cost);
        if (mpc->weights.penalty > 0)
            add_constraint(terms, offset, mpc->weights.clearance, 1);
    }
    add_separation(terms, sum, mpc->weights.separation, 1);
}

// The other terms of Section 3.1: the mean squared distance to the target, and the minimum
// distances to the obstacles and the predator.
WIDE_INLINE void add_surroundings(CostTerms *terms, const Mpc *mpc, int k, WideVec2 position) {
    const World *world = mpc->world;
    if (mpc->weights.target > 0)
        add_attraction(terms, offset_from(position, flocking_target(world->config)),
                       mpc->weights.target / (mpc->distributed ? 1 : (float)world->agents));
    for (int i = 0; i < world->obstacle_count; i++)
        add_obstacle(terms, position, &world->obstacles[i], mpc->weights.clearance);
    if (world->config->task == TASK_PREDATOR)
        add_constraint(terms, offset_from(position, mpc->predator[k]),
                       mpc->weights.predator_clearance, 1);
}

// All but the penalty, whose parts are left for add_penalty.
WIDE_INLINE float score_block(Mpc *mpc, int k, int first, bool with_cost) {
    CostTerms terms = {wide_zero(), wide_vec2_zero(), wide_zero(), wide_vec2_zero()};
    WideVec2 position = load_block(&mpc->position[k], first);
    if (mpc->distributed)
        add_neighbours(&terms, mpc, k, first, position, with_cost);
    else
        add_whole_flock(&terms, mpc, k, position, with_cost);
    add_surroundings(&terms, mpc, k, position);
    // Lanes past the last agent must add nothing to the sums.
    WideMask present = mask_first(mpc->world->agents - first);
    store_block(&mpc->position_gradient[k], first, terms.gradient);
    store_block(&mpc->violation_gradient, first, terms.violation_gradient);
    wide_store(mpc->violation + first, wide_keep(present, terms.violation));
    return with_cost ? wide_sum(wide_keep(present, terms.cost)) : 0;
}

// Equation 7 turns the constraints into the penalty ρ·√V, where V is the sum of the squared
// violations: the flock's, or each agent's own. Its gradient is (ρ/√V)·∇(V/2).
static float add_penalty(Mpc *mpc, int k) {
    int agents = mpc->world->agents;
    Wide sum = wide_zero(), own_norms = wide_zero();
    for (int first = 0; first < agents; first += LANES)
        sum = wide_add(sum, wide_load(mpc->violation + first));
    if (!mask_bits(wide_less(wide_zero(), sum)))
        return 0;
    // The centralised controller has one root for the whole flock, and the distributed one a root
    // in each lane.
    float flock_norm = sqrtf(wide_sum(sum));
    for (int first = 0; first < agents; first += LANES) {
        Wide norm =
            mpc->distributed ? wide_sqrt(wide_load(mpc->violation + first)) : wide_set(flock_norm);
        Wide factor =
            wide_keep(wide_less(wide_zero(), norm), wide_div(wide_set(mpc->weights.penalty), norm));
        store_block(&mpc->position_gradient[k], first,
                    wide_vec2_add_scaled(load_block(&mpc->position_gradient[k], first), factor,
                                         load_block(&mpc->violation_gradient, first)));
        own_norms = wide_add(own_norms, norm);
    }
    return mpc->weights.penalty * (mpc->distributed ? wide_sum(own_norms) : flock_norm);
}

static void differentiate(Mpc *mpc, double *cost) {
    int agents = mpc->world->agents;
    double sum = 0;
    for (int first = 0; first < agents; first += LANES)
        predict(mpc, first);
    for (int k = 0; k < mpc->horizon; k++) {
        for (int first = 0; first < agents; first += LANES) {
            // A constant last argument lets the compiler leave the cost out of the usual case.
            if (cost)
                sum += score_block(mpc, k, first, true);
            else
                score_block(mpc, k, first, false);
        }
        if (mpc->weights.penalty > 0)
            sum += add_penalty(mpc, k);
    }
    for (int first = 0; first < agents; first += LANES)
        sum += predict_backward(mpc, first);
    if (cost)
        *cost = sum;
}

// One projected gradient step, where g is the gradient in one agent's whole plan:
//     a ← clip(a − min(mpc_step_size, radius/|g|)·g, max_acceleration)
static void descend(Mpc *mpc, float radius) {
    const FlockingConfig *config = mpc->world->config;
    for (int first = 0; first < mpc->world->agents; first += LANES) {
        Wide square = wide_zero();
        for (int k = 0; k < mpc->horizon; k++) {
            WideVec2 gradient = load_block(&mpc->gradient[k], first);
            square = wide_add(square, wide_vec2_dot(gradient, gradient));
        }
        Wide step = wide_neg(wide_min(wide_div(wide_set(radius), wide_sqrt(square)),
                                      wide_set((float)config->mpc_step_size)));
        for (int k = 0; k < mpc->horizon; k++) {
            WideVec2 moved = wide_vec2_add_scaled(load_block(&mpc->plan[k], first), step,
                                                  load_block(&mpc->gradient[k], first));
            Wide factor = clip_factor(moved, (float)config->max_acceleration);
            store_block(&mpc->plan[k], first, wide_vec2_scale(moved, factor));
        }
    }
}

const MpcKernels SIMD_NAME(mpc_kernels) = {differentiate, descend};
