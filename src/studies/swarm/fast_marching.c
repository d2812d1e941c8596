// Nodes become final in the order of their values, as in Dijkstra's algorithm. The front holds the
// neighbours of final nodes, with their values so far.
//
// A value depends only on lower values beside it, so one pass suffices, in O(n log n) for n nodes.
#include "studies/swarm/fast_marching.h"

enum { UNREACHED = -1, FINAL = -2 };

FastMarching fast_marching_create(int nodes, Arena *arena) {
    FastMarching marching = {0};
    marching.front = ARENA_ARRAY(arena, FrontEntry, nodes);
    marching.place = ARENA_ARRAY(arena, int, nodes);
    return marching;
}

// Stores an entry in the heap, and notes its place so that its value can be lowered later.
static void put(FastMarching *marching, int place, FrontEntry entry) {
    marching->front[place] = entry;
    marching->place[entry.node] = place;
}

// Adds a node to the front, or lowers its value there.
static void heap_push(FastMarching *marching, FrontEntry entry) {
    int place = marching->place[entry.node];
    if (place == UNREACHED)
        place = marching->front_size++;
    for (; place > 0 && entry.value < marching->front[(place - 1) / 2].value;
         place = (place - 1) / 2)
        put(marching, place, marching->front[(place - 1) / 2]);
    put(marching, place, entry);
}

// Takes the lowest node off the front, and marks it as final.
static FrontEntry heap_pop(FastMarching *marching) {
    const FrontEntry *front = marching->front;
    FrontEntry lowest = front[0], last = front[--marching->front_size];
    int place = 0;
    for (int child = 1; child < marching->front_size; child = 2 * place + 1) {
        // The lower child is chosen without a branch, which would be unpredictable.
        child += child + 1 < marching->front_size && front[child + 1].value < front[child].value;
        if (last.value <= front[child].value)
            break;
        put(marching, place, front[child]);
        place = child;
    }
    put(marching, place, last);
    marching->place[lowest.node] = FINAL;
    return lowest;
}

// The lower of a node's two neighbours along one axis, on which it is `index` of `count`.
static double lower_neighbour(const double *node, int stride, int index, int count) {
    double before = index > 0 ? node[-stride] : INFINITY;
    double after = index < count - 1 ? node[stride] : INFINITY;
    return MIN(before, after);
}

// The upwind form of |∇φ| = C (Equation 3) is (φ − a)² + (φ − b)² = step², where a and b are the
// lower neighbours along the two axes and step = C·cell. If they differ by more than a step, only
// the lower one counts.
static double upwind(double a, double b, double step) {
    if (fabs(a - b) < step)
        return (a + b + sqrt(2 * step * step - (a - b) * (a - b))) / 2;
    return MIN(a, b) + step;
}

// Puts a node on the front, unless it is there with a lower value.
static void offer(FastMarching *marching, int node, double value) {
    int place = marching->place[node];
    if (place == UNREACHED || value < marching->front[place].value)
        heap_push(marching, (FrontEntry){value, node});
}

// Works out a node's value from its final neighbours. Only final values stand in `potential`; those
// of the front are in the heap.
static void update(FastMarching *marching, const Field *cost, const Field *potential, int row,
                   int column) {
    int node = row * cost->columns + column;
    if (marching->place[node] == FINAL)
        return;
    const double *here = potential->values + node;
    double across = lower_neighbour(here, 1, column, cost->columns);
    double along = lower_neighbour(here, cost->columns, row, cost->rows);
    if (MIN(across, along) == INFINITY)
        return;
    offer(marching, node, upwind(across, along, cost->values[node] * cost->cell));
}

// On a slope the best step is up to 30° off −∇φ. With eight neighbours, 45° apart, a value still
// depends only on lower ones.
enum { NEIGHBOURS = 8 };
static const struct {
    int column, row;
} compass[NEIGHBOURS] = {{1, 0}, {1, 1}, {0, 1}, {-1, 1}, {-1, 0}, {-1, -1}, {0, -1}, {1, -1}};

static bool is_on_grid(const Field *grid, int row, int column) {
    return row >= 0 && row < grid->rows && column >= 0 && column < grid->columns;
}

// The step from a node to one of its neighbours. The rest is infinite unless that one is final.
static Foothold foothold(const Field *potential, int row, int column, int direction) {
    int right = compass[direction % NEIGHBOURS].column, up = compass[direction % NEIGHBOURS].row;
    Foothold result = {vec2d_scale((Vec2d){right, up}, potential->cell), INFINITY};
    if (is_on_grid(potential, row + up, column + right))
        result.rest = potential->values[(row + up) * potential->columns + column + right];
    return result;
}

// Updates the eight nodes round a final one by the semi-Lagrangian scheme:
//     φ(x) = min over y of (the cost of the step from x to y + φ(y)),
// where y lies between the final node and the next neighbour of x, and φ is linear between them.
static void update_on_slope(FastMarching *marching, const Field *cost, const Field *potential,
                            int final_node) {
    const Slopes *slopes = marching->slopes;
    for (int direction = 0; direction < NEIGHBOURS; direction++) {
        int row = final_node / cost->columns - compass[direction].row;
        int column = final_node % cost->columns - compass[direction].column;
        int node = row * cost->columns + column;
        if (!is_on_grid(cost, row, column) || marching->place[node] == FINAL)
            continue;
        DirectedCost here = {slopes->length_cost,
                             cost->values[node],
                             {slopes->x.values[node], slopes->y.values[node]}};
        Foothold direct = foothold(potential, row, column, direction);
        double value = slope_step_cost(&here, direct.step) + direct.rest;
        for (int turn = -1; turn <= 1; turn += 2) {
            Foothold beside = foothold(potential, row, column, direction + turn + NEIGHBOURS);
            Vec2d step;
            if (beside.rest < INFINITY)
                value = fmin(value, slope_best_step(&here, direct, beside, &step));
        }
        offer(marching, node, value);
    }
}

// The first front is the neighbours of the boundary.
void fast_marching_start(FastMarching *marching, const Field *cost, const Slopes *slopes,
                         Field *potential) {
    marching->front_size = 0;
    marching->slopes = slopes;
    for (int node = 0; node < field_node_count(cost); node++)
        marching->place[node] = potential->values[node] < INFINITY ? FINAL : UNREACHED;
    for (int row = 0, node = 0; row < cost->rows; row++) {
        for (int column = 0; column < cost->columns; column++, node++) {
            if (!slopes)
                update(marching, cost, potential, row, column);
            else if (marching->place[node] == FINAL)
                update_on_slope(marching, cost, potential, node);
        }
    }
}

int fast_marching_advance(FastMarching *marching, const Field *cost, Field *potential, int nodes) {
    int done = 0;
    for (; done < nodes && marching->front_size > 0; done++) {
        FrontEntry lowest = heap_pop(marching);
        int row = lowest.node / cost->columns, column = lowest.node % cost->columns;
        potential->values[lowest.node] = lowest.value;
        if (marching->slopes) {
            update_on_slope(marching, cost, potential, lowest.node);
            continue;
        }
        if (column > 0)
            update(marching, cost, potential, row, column - 1);
        if (column < cost->columns - 1)
            update(marching, cost, potential, row, column + 1);
        if (row > 0)
            update(marching, cost, potential, row - 1, column);
        if (row < cost->rows - 1)
            update(marching, cost, potential, row + 1, column);
    }
    return done;
}
