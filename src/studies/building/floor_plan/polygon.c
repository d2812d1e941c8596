#include "studies/building/floor_plan/polygon.h"

#include <math.h>
#include <stdlib.h>

#include "base/macros.h"

BoundingBox polygons_bounding_box(const Polygon *polygons, size_t count) {
    BoundingBox box = {{INFINITY, INFINITY}, {-INFINITY, -INFINITY}};
    for (size_t p = 0; p < count; p++)
        for (int i = 0; i < polygons[p].rings[0].count; i++) {
            Vec2d point = polygons[p].rings[0].points[i];
            box.low = (Vec2d){MIN(box.low.x, point.x), MIN(box.low.y, point.y)};
            box.high = (Vec2d){MAX(box.high.x, point.x), MAX(box.high.y, point.y)};
        }
    return box;
}

static int compare_points(Vec2d a, Vec2d b) {
    if (a.x != b.x)
        return a.x < b.x ? -1 : 1;
    return (a.y > b.y) - (a.y < b.y);
}

static int compare_rings(const void *first, const void *second) {
    const Ring *a = first, *b = second;
    for (int i = 0; i < MIN(a->count, b->count); i++) {
        int order = compare_points(a->points[i], b->points[i]);
        if (order != 0)
            return order;
    }
    return a->count - b->count;
}

int polygon_compare(const void *first, const void *second) {
    const Polygon *a = first, *b = second;
    for (int i = 0; i < MIN(a->count, b->count); i++) {
        int order = compare_rings(&a->rings[i], &b->rings[i]);
        if (order != 0)
            return order;
    }
    return a->count - b->count;
}

// The shoelace formula.
double ring_signed_area(const Ring *ring) {
    double sum = 0;
    for (int i = 2; i < ring->count; i++)
        sum += vec2d_dot(vec2d_left(vec2d_sub(ring->points[i - 1], ring->points[0])),
                         vec2d_sub(ring->points[i], ring->points[0]));
    return sum / 2;
}

bool ring_is_sliver(const Ring *ring) {
    double perimeter = 0;
    for (int i = 0; i < ring->count; i++)
        perimeter += vec2d_distance(ring->points[i], ring->points[(i + 1) % ring->count]);
    return fabs(ring_signed_area(ring)) <= perimeter * MERGE_TICKS / 4;
}

static void reverse(Vec2d *points, int count) {
    for (int i = 0, j = count - 1; i < j; i++, j--) {
        Vec2d kept = points[i];
        points[i] = points[j];
        points[j] = kept;
    }
}

// Winds the ring, starts it at its least point, and only then merges close vertices, so that which
// of them is kept does not depend on how the ring was written.
static void normalise_ring(Ring *ring, bool anticlockwise) {
    Vec2d *points = ring->points;
    if ((ring_signed_area(ring) > 0) != anticlockwise)
        reverse(points, ring->count);
    int least = 0;
    for (int i = 1; i < ring->count; i++)
        if (compare_points(points[i], points[least]) < 0)
            least = i;
    reverse(points, least); // three reversals make a rotation
    reverse(points + least, ring->count - least);
    reverse(points, ring->count);

    int kept = MIN(ring->count, 1);
    for (int i = 1; i < ring->count; i++)
        if (vec2d_distance(points[i], points[kept - 1]) > MERGE_TICKS)
            points[kept++] = points[i];
    while (kept > 1 && vec2d_distance(points[kept - 1], points[0]) <= MERGE_TICKS)
        kept--;
    ring->count = kept;
}

void polygon_normalise(Polygon *polygon) {
    for (int r = 0; r < polygon->count; r++)
        normalise_ring(&polygon->rings[r], r == 0);
    qsort(polygon->rings + 1, (size_t)polygon->count - 1, sizeof(Ring), compare_rings);
}

void polygon_convert_units(Polygon *polygon, bool to_ticks) {
    for (Ring *ring = polygon->rings; ring < polygon->rings + polygon->count; ring++)
        for (Vec2d *p = ring->points; p < ring->points + ring->count; p++) {
            if (to_ticks) // adding zero turns −0 into 0
                *p = (Vec2d){round(p->x * TICKS_PER_METRE) + 0.0,
                             round(p->y * TICKS_PER_METRE) + 0.0};
            else
                *p = (Vec2d){p->x / TICKS_PER_METRE + 0.0, p->y / TICKS_PER_METRE + 0.0};
        }
}
