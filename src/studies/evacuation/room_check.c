#include "studies/evacuation/room_check.h"

#include "studies/evacuation/walking.h"
#include "studies/evacuation/walls.h"

// Start areas are probed on a grid, and beside every wall, where a small sealed cell would be.
enum { GRID_PROBES = 24, WALL_PROBES = 16 };

static bool check_inside(const EvacuationConfig *config, const char *name, const ParamRows *rows,
                         int points_in_row, Error *error) {
    for (int i = 0; i < rows->count * points_in_row; i++) {
        const double *point = rows->values + 2 * i;
        if (fabs(point[0]) > config->room_width / 2 || fabs(point[1]) > config->room_height / 2)
            return error_set(error, ERROR_INPUT,
                             "row %d of '%s' has the point (%g, %g) outside the room, which "
                             "reaches to x = ±%g and y = ±%g",
                             i / points_in_row + 1, name, point[0], point[1],
                             config->room_width / 2, config->room_height / 2);
    }
    return true;
}

static bool check_counts(const EvacuationConfig *config, Error *error) {
    if (config->exits.count == 0)
        return error_set(error, ERROR_INPUT, "the room has no exit; give 'exits' as [[x, y]]");
    if (config->exits.count > MOST_EXITS)
        return error_set(error, ERROR_INPUT, "'exits' has %d rows; at most %d are allowed",
                         config->exits.count, MOST_EXITS);
    if (config->walls.count > MOST_WALLS)
        return error_set(error, ERROR_INPUT, "'walls' has %d rows; at most %d are allowed",
                         config->walls.count, MOST_WALLS);
    if (config->leader_starts.count == 0)
        return error_set(error, ERROR_INPUT, "'leader_starts' is empty; give it as [[x, y]]");
    return true;
}

static bool check_sizes(const EvacuationConfig *config, Error *error) {
    double least = 1e-3 * MAX(config->room_width, config->room_height);
    if (config->speed > MIN(config->room_width, config->room_height) / 2)
        return error_set(error, ERROR_INPUT, "'speed' is %g, more than half across the room",
                         config->speed);
    if (config->escape_radius > config->exit_radius)
        return error_set(error, ERROR_INPUT, "'escape_radius' (%g) is more than 'exit_radius' (%g)",
                         config->escape_radius, config->exit_radius);
    for (int i = 0; i < config->walls.count; i++) {
        const double *ends = config->walls.values + 4 * i;
        if (MAX(fabs(ends[2] - ends[0]), fabs(ends[3] - ends[1])) < least)
            return error_set(error, ERROR_INPUT, "row %d of 'walls' is shorter than %g", i + 1,
                             least);
    }
    for (int i = 0; i < config->start_areas.count; i++) {
        const double *box = config->start_areas.values + 4 * i;
        if (box[2] - box[0] < least || box[3] - box[1] < least)
            return error_set(error, ERROR_INPUT,
                             "row %d of 'start_areas' must be [left, bottom, right, top], and at "
                             "least %g wide and high",
                             i + 1, least);
    }
    return true;
}

static bool is_sealed(const Room *room, Point point) {
    float x[LANES] = {point.x}, y[LANES] = {point.y};
    return SIMD_SELECT(walking_kernels)->sum_exit_distances(room, x, y, 1) >= UNREACHABLE;
}

// `area` counts from 1, and is 0 for the whole room.
static bool check_probe(const Room *room, const double *box, int area, double x, double y,
                        Error *error) {
    Point probe = {(float)x, (float)y};
    if (x < box[0] || x > box[2] || y < box[1] || y > box[3] || walls_touch(room, probe) ||
        !is_sealed(room, probe))
        return true;
    if (area == 0)
        return error_set(error, ERROR_INPUT,
                         "walls seal (%.3g, %.3g) off from every exit; open a door, or keep the "
                         "crowd out of there with 'start_areas'",
                         x, y);
    return error_set(error, ERROR_INPUT,
                     "row %d of 'start_areas' is sealed: no way leads from (%.3g, %.3g) to an exit",
                     area, x, y);
}

static bool check_area(const Room *room, const double *box, int area, Error *error) {
    for (int i = 0; i < GRID_PROBES * GRID_PROBES; i++) {
        int row = i / GRID_PROBES, column = i % GRID_PROBES;
        double x = box[0] + (box[2] - box[0]) * (column + 0.47) / GRID_PROBES;
        double y = box[1] + (box[3] - box[1]) * (row + 0.53) / GRID_PROBES;
        if (!check_probe(room, box, area, x, y, error))
            return false;
    }
    for (int i = 0; i < room->wall_count * WALL_PROBES; i++) {
        const Wall *wall = &room->walls[i / WALL_PROBES];
        double along = wall->length * (i % WALL_PROBES + 0.47) / WALL_PROBES;
        double across = (i % 2 ? 2e-4 : -2e-4) * MAX(room->half_width, room->half_height);
        if (!check_probe(room, box, area,
                         wall->start.x + along * wall->along.x - across * wall->along.y,
                         wall->start.y + along * wall->along.y + across * wall->along.x, error))
            return false;
    }
    return true;
}

static bool check_ways(const Room *room, Error *error) {
    const EvacuationConfig *config = room->config;
    for (int i = 0; i < room->exit_count; i++)
        if (walls_touch(room, room_exit(room, i)))
            return error_set(error, ERROR_INPUT, "row %d of 'exits' is on an inner wall", i + 1);
    for (int i = 0; i < MIN(evacuation_leader_count(config), config->leader_starts.count); i++) {
        Point start = room_leader_start(room, i);
        if (walls_touch(room, start) || is_sealed(room, start))
            return error_set(error, ERROR_INPUT, "row %d of 'leader_starts', (%g, %g), is %s",
                             i + 1, start.x, start.y,
                             walls_touch(room, start) ? "on a wall" : "sealed off from every exit");
    }
    for (int i = 0; i < config->start_areas.count; i++)
        if (!check_area(room, config->start_areas.values + 4 * i, i + 1, error))
            return false;
    const double whole[] = {-room->half_width, -room->half_height, room->half_width,
                            room->half_height};
    return config->start_areas.count > 0 || check_area(room, whole, 0, error);
}

bool room_check_plan(const EvacuationConfig *config, Error *error) {
    if (!check_counts(config, error) || !check_inside(config, "exits", &config->exits, 1, error) ||
        !check_inside(config, "walls", &config->walls, 2, error) ||
        !check_inside(config, "start_areas", &config->start_areas, 2, error) ||
        !check_inside(config, "leader_starts", &config->leader_starts, 1, error) ||
        !check_sizes(config, error))
        return false;
    if (config->walls.count == 0)
        return true;
    Arena arena = {0};
    Room room;
    bool ok = room_create(&room, config, &arena, error) && check_ways(&room, error);
    arena_free(&arena);
    return ok;
}
