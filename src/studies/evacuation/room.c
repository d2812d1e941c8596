#include "studies/evacuation/room.h"

#include "studies/evacuation/walking.h"
#include "studies/evacuation/walls.h"

enum { CORNERS_PER_WALL = 4 };

static float hair(const Room *room) {
    return 1e-5f * MAX(room->half_width, room->half_height);
}

static Point along_wall(const Wall *wall, float distance) {
    return (Point){wall->start.x + distance * wall->along.x,
                   wall->start.y + distance * wall->along.y};
}

static Wall wall_between(const Room *room, const double *ends) {
    double x = ends[2] - ends[0], y = ends[3] - ends[1], length = sqrt(x * x + y * y);
    Wall wall = {{(float)ends[0], (float)ends[1]},
                 {(float)(x / length), (float)(y / length)},
                 (float)length + 2 * hair(room)};
    wall.start = along_wall(&wall, -hair(room));
    return wall;
}

// The way past a wall's end: how far it is to the nearest wall that the end does not touch.
static float gap_at(const Room *room, Point end) {
    float gap = UNREACHABLE;
    float sides[] = {room->half_width - fabsf(end.x), room->half_height - fabsf(end.y)};
    for (int i = 0; i < COUNT_OF(sides); i++)
        if (sides[i] > 0)
            gap = MIN(gap, sides[i]);
        else
            return 0;
    for (int i = 0; i < room->wall_count; i++) {
        const Wall *wall = &room->walls[i];
        float distance = (float)wall_distance(wall, end), touching = 4 * hair(room);
        if (distance > touching)
            gap = MIN(gap, distance);
        else if (point_length(point_sub(end, wall->start)) > 2 * touching &&
                 point_length(point_sub(end, along_wall(wall, wall->length))) > 2 * touching)
            return 0; // it abuts the side of another wall
    }
    return gap;
}

static void add_corner(Room *room, Point corner) {
    if (!room_contains(room, corner) || walls_touch(room, corner))
        return;
    for (int i = 0; i < room->corner_count; i++)
        if (point_length(point_sub(corner, (Point){room->corner_x[i], room->corner_y[i]})) <
            4 * hair(room))
            return;
    room->corner_x[room->corner_count] = corner.x;
    room->corner_y[room->corner_count++] = corner.y;
}

static void add_corners_at(Room *room, Point end, Point outward) {
    const float steps_of_clearance = 5;
    float clearance = MIN(steps_of_clearance * (float)room->config->speed, gap_at(room, end) / 2);
    for (int side = -1; clearance > 0 && side <= 1; side += 2)
        add_corner(room, (Point){end.x + clearance * (outward.x - (float)side * outward.y),
                                 end.y + clearance * (outward.y + (float)side * outward.x)});
}

// Floyd and Warshall's algorithm over the corners that see each other.
static void connect_corners(Room *room) {
    int count = room->corner_count, stride = room->corner_stride;
    for (int i = 0; i < count; i++) {
        for (int j = 0; j < stride; j++) {
            Point a = {room->corner_x[i], room->corner_y[i]};
            Point b = {room->corner_x[j], room->corner_y[j]};
            bool open = j < count && walls_first_crossed(room, walls_all(room), a, b) < 0;
            room->between[i * stride + j] = open ? point_length(point_sub(a, b)) : UNREACHABLE;
        }
    }
    for (int via = 0; via < count; via++)
        for (int i = 0; i < count; i++)
            for (int j = 0; j < count; j++)
                room->between[i * stride + j] =
                    MIN(room->between[i * stride + j],
                        room->between[i * stride + via] + room->between[via * stride + j]);
}

Routes room_new_routes(const Room *room, Arena *arena) {
    return (Routes){.length = ARENA_ARRAY(arena, float, room->corner_stride),
                    .first_x = ARENA_ARRAY(arena, float, room->corner_stride),
                    .first_y = ARENA_ARRAY(arena, float, room->corner_stride)};
}

bool room_create(Room *room, const EvacuationConfig *config, Arena *arena, Error *error) {
    *room = (Room){.config = config,
                   .half_width = (float)(config->room_width / 2),
                   .half_height = (float)(config->room_height / 2),
                   .exit_count = config->exits.count,
                   .wall_count = config->walls.count,
                   .corner_stride = ROUND_UP(CORNERS_PER_WALL * config->walls.count + 1, LANES)};
    room->corner_x = ARENA_ARRAY(arena, float, room->corner_stride);
    room->corner_y = ARENA_ARRAY(arena, float, room->corner_stride);
    room->between = ARENA_ARRAY(arena, float, (room->corner_stride) * room->corner_stride);
    for (int i = 0; i < room->exit_count; i++)
        room->from_exit[i] = room_new_routes(room, arena);
    if (!arena_check(arena, error))
        return false;
    for (int i = 0; i < room->wall_count; i++)
        room->walls[i] = wall_between(room, config->walls.values + 4 * i);
    for (const Wall *wall = room->walls; wall < room->walls + room->wall_count; wall++) {
        add_corners_at(room, wall->start, (Point){-wall->along.x, -wall->along.y});
        add_corners_at(room, along_wall(wall, wall->length), wall->along);
    }
    connect_corners(room);
    for (int i = 0; i < room->exit_count; i++) {
        room->exit_x[i] = (float)config->exits.values[2 * i];
        room->exit_y[i] = (float)config->exits.values[2 * i + 1];
        SIMD_SELECT(walking_kernels)->find_routes(room, room_exit(room, i), &room->from_exit[i]);
    }
    return true;
}

Point room_leader_start(const Room *room, int leader) {
    const ParamRows *starts = &room->config->leader_starts;
    const double *start = starts->values + 2 * (leader % starts->count);
    return (Point){(float)start[0], (float)start[1]};
}

static double area_of(const double *box) {
    return (box[2] - box[0]) * (box[3] - box[1]);
}

static const double *draw_area(const ParamRows *areas, Rng *rng) {
    double total = 0;
    for (int i = 0; i < areas->count; i++)
        total += area_of(areas->values + 4 * i);
    double left = total * rng_double(rng);
    int chosen = 0;
    while (chosen + 1 < areas->count && (left -= area_of(areas->values + 4 * chosen)) >= 0)
        chosen++;
    return areas->values + 4 * chosen;
}

Point room_draw_start(const Room *room, Rng *rng) {
    const ParamRows *areas = &room->config->start_areas;
    const double whole[] = {-room->half_width, -room->half_height, room->half_width,
                            room->half_height};
    Point start;
    do {
        const double *box = areas->count > 0 ? draw_area(areas, rng) : whole;
        start.x = (float)rng_between(rng, box[0], box[2]);
        start.y = (float)rng_between(rng, box[1], box[3]);
    } while (walls_touch(room, start));
    return start;
}
