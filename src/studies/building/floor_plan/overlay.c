#include "studies/building/floor_plan/overlay.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "studies/building/floor_plan/polygon.h"

enum { MAX_REPAIRS = 4 };

static void note_complaint(const char *message, void *context) {
    Geos *geos = context;
    const char *colon = strstr(message, "Exception: ");
    snprintf(geos->complaint, sizeof geos->complaint, "%s",
             colon ? colon + strlen("Exception: ") : message);
    geos->complaint[strcspn(geos->complaint, "\r\n")] = '\0';
}

static bool geos_failed(const Geos *geos) {
    return error_set(geos->error, ERROR_INPUT, "GEOS cannot work with this geometry: %s",
                     geos->complaint);
}

bool geos_open(Geos *geos, Arena *arena, Error *error) {
    *geos = (Geos){.handle = GEOS_init_r(), .arena = arena, .error = error};
    if (!geos->handle)
        return error_out_of_memory(error);
    GEOSContext_setErrorMessageHandler_r(geos->handle, note_complaint, geos);
    return true;
}

void geos_close(Geos *geos) {
    GEOS_finish_r(geos->handle);
}

// ---- From GEOS's geometries to polygons

static bool copy_ring(const Geos *geos, const GEOSGeometry *geometry, Ring *ring) {
    const GEOSCoordSequence *points =
        geometry ? GEOSGeom_getCoordSeq_r(geos->handle, geometry) : NULL;
    unsigned size = 0;
    if (!points || !GEOSCoordSeq_getSize_r(geos->handle, points, &size))
        return geos_failed(geos);
    *ring = (Ring){size > 0 ? (int)size - 1 : 0, ARENA_ARRAY(geos->arena, Vec2d, size + 1)};
    if (!arena_check(geos->arena, geos->error))
        return false;
    for (int i = 0; i < ring->count; i++) {
        Vec2d *point = &ring->points[i];
        if (!GEOSCoordSeq_getXY_r(geos->handle, points, (unsigned)i, &point->x, &point->y))
            return geos_failed(geos);
    }
    return true;
}

bool geos_gather(const Geos *geos, const GEOSGeometry *geometry, const char *advice,
                 Buffer *polygons) {
    GEOSContextHandle_t handle = geos->handle;
    if (GEOSisEmpty_r(handle, geometry) == 1)
        return true;
    int type = GEOSGeomTypeId_r(handle, geometry);
    if (type == GEOS_MULTIPOLYGON || type == GEOS_GEOMETRYCOLLECTION) {
        for (int i = 0; i < GEOSGetNumGeometries_r(handle, geometry); i++)
            if (!geos_gather(geos, GEOSGetGeometryN_r(handle, geometry, i), advice, polygons))
                return false;
        return true;
    }
    if (type != GEOS_POLYGON && type != GEOS_LINEARRING) {
        double x = NAN, y = NAN;
        if (!GEOSGeom_getXMin_r(handle, geometry, &x) || !GEOSGeom_getYMin_r(handle, geometry, &y))
            return geos_failed(geos);
        bool is_point = type == GEOS_POINT || type == GEOS_MULTIPOINT;
        return error_set(geos->error, ERROR_INPUT,
                         "the %s near (%.10g, %.10g) has no area; draw it as a POLYGON%s",
                         is_point ? "POINT" : "LINESTRING", x, y, advice);
    }

    int holes = type == GEOS_POLYGON ? GEOSGetNumInteriorRings_r(handle, geometry) : 0;
    Polygon polygon = {1 + holes, ARENA_ARRAY(geos->arena, Ring, 1 + holes)};
    if (!arena_check(geos->arena, geos->error))
        return false;
    for (int i = 0; i <= holes; i++) {
        const GEOSGeometry *ring = type == GEOS_LINEARRING ? geometry
                                   : i == 0                ? GEOSGetExteriorRing_r(handle, geometry)
                                            : GEOSGetInteriorRingN_r(handle, geometry, i - 1);
        if (!copy_ring(geos, ring, &polygon.rings[i]))
            return false;
    }
    buffer_append(polygons, &polygon, sizeof polygon);
    return buffer_check(polygons, geos->error);
}

// ---- Checking and uniting. A geometry is NULL after a failure.

static void release(const Geos *geos, GEOSGeometry *geometry) {
    if (geometry)
        GEOSGeom_destroy_r(geos->handle, geometry);
}

static GEOSGeometry *make_ring(const Geos *geos, const Ring *ring) {
    GEOSCoordSequence *points = GEOSCoordSeq_create_r(geos->handle, (unsigned)ring->count + 1, 2);
    for (int i = 0; points && i <= ring->count; i++) {
        Vec2d point = ring->points[i % ring->count];
        if (!GEOSCoordSeq_setXY_r(geos->handle, points, (unsigned)i, point.x, point.y)) {
            GEOSCoordSeq_destroy_r(geos->handle, points);
            return NULL;
        }
    }
    return points ? GEOSGeom_createLinearRing_r(geos->handle, points) : NULL;
}

static GEOSGeometry *make_polygon(const Geos *geos, const Ring *rings, int count) {
    GEOSGeometry **made = calloc((size_t)count, sizeof(GEOSGeometry *)), *polygon = NULL;
    int done = 0;
    while (made && done < count && (made[done] = make_ring(geos, &rings[done])))
        done++;
    if (made && done == count)
        polygon = GEOSGeom_createPolygon_r(geos->handle, made[0], made + 1, (unsigned)count - 1);
    else
        for (int i = 0; i < done; i++)
            release(geos, made[i]);
    free(made);
    return polygon;
}

// If the rings do not make a valid polygon, `fault` becomes a place that shows why.
static bool is_valid(const Geos *geos, const Ring *rings, int count, Vec2d *fault) {
    *fault = rings[0].points[0];
    GEOSGeometry *polygon = make_polygon(geos, rings, count), *place = NULL;
    char *reason = NULL;
    bool valid = polygon && GEOSisValidDetail_r(geos->handle, polygon, 0, &reason, &place) == 1;
    if (place && !(GEOSGeomGetX_r(geos->handle, place, &fault->x) &&
                   GEOSGeomGetY_r(geos->handle, place, &fault->y)))
        *fault = rings[0].points[0];
    GEOSFree_r(geos->handle, reason);
    release(geos, place);
    release(geos, polygon);
    return valid;
}

static bool refuse_shape(const Geos *geos, const char *subject, const char *fault, Vec2d place,
                         const char *advice) {
    return error_set(geos->error, ERROR_INPUT, "%s %s (%.12g, %.12g)%s", subject, fault,
                     round(place.x) / TICKS_PER_METRE + 0.0, round(place.y) / TICKS_PER_METRE + 0.0,
                     advice);
}

static bool check_ring(const Geos *geos, const Ring *ring, bool is_hole) {
    const char *subject = is_hole ? "a hole" : "the outline";
    if (ring->count < 3)
        return refuse_shape(geos, subject, "encloses no area at", ring->points[0],
                            is_hole ? "; walls need a thickness" : "");
    Vec2d fault;
    return is_valid(geos, ring, 1, &fault) ||
           refuse_shape(geos, subject, "crosses itself, or touches itself, at", fault, "");
}

// Holes that are empty or have shrunk to a point are left out.
static bool check_rings(const Geos *geos, Polygon *polygon) {
    if (!check_ring(geos, &polygon->rings[0], false))
        return false;
    int kept = 1;
    for (int r = 1; r < polygon->count; r++) {
        if (polygon->rings[r].count <= 1)
            continue;
        if (!check_ring(geos, &polygon->rings[r], true))
            return false;
        polygon->rings[kept++] = polygon->rings[r];
    }
    polygon->count = kept;
    return true;
}

// An overlay also yields the lines into which thin pieces have collapsed. This leaves them out, and
// releases the overlay.
static GEOSGeometry *areas_of(const Geos *geos, GEOSGeometry *overlay) {
    GEOSContextHandle_t handle = geos->handle;
    int type = overlay ? GEOSGeomTypeId_r(handle, overlay) : GEOS_POLYGON;
    if (type == GEOS_POLYGON || type == GEOS_MULTIPOLYGON)
        return overlay;
    int count = GEOSGetNumGeometries_r(handle, overlay);
    GEOSGeometry **areas = ARENA_ARRAY(geos->arena, GEOSGeometry *, count + 1), *result = NULL;
    unsigned kept = 0;
    bool ok = areas != NULL;
    for (int i = 0; ok && i < count; i++) {
        const GEOSGeometry *part = GEOSGetGeometryN_r(handle, overlay, i);
        if (GEOSGeomTypeId_r(handle, part) == GEOS_POLYGON)
            ok = (areas[kept++] = GEOSGeom_clone_r(handle, part)) != NULL;
    }
    if (ok)
        result = GEOSGeom_createCollection_r(handle, GEOS_MULTIPOLYGON, areas, kept);
    for (unsigned i = 0; !ok && i < kept; i++)
        release(geos, areas[i]);
    release(geos, overlay);
    return result;
}

// The outline less each hole, for holes that overlap each other or the outline.
static bool subtract_holes(const Geos *geos, const Polygon *polygon, GEOSGeometry **rest) {
    GEOSGeometry *outline = make_polygon(geos, polygon->rings, 1);
    *rest = make_polygon(geos, polygon->rings, 1);
    const Ring *stray = NULL;
    for (int r = 1; outline && *rest && !stray && r < polygon->count; r++) {
        GEOSGeometry *hole = make_polygon(geos, &polygon->rings[r], 1), *before = *rest;
        if (hole && GEOSDisjoint_r(geos->handle, outline, hole) == 1)
            stray = &polygon->rings[r];
        *rest = hole ? areas_of(geos, GEOSDifferencePrec_r(geos->handle, before, hole, 1)) : NULL;
        release(geos, before);
        release(geos, hole);
    }
    bool ok = outline && *rest;
    release(geos, outline);
    if (stray)
        return refuse_shape(geos, "a hole", "lies outside the outline, at", stray->points[0],
                            "; the first ring of a POLYGON is its outline");
    return ok || geos_failed(geos);
}

// Rounding may have parted two polygons that shared a slanting edge. This closes such cracks.
static void snap_together(const Geos *geos, const Polygon *polygons, GEOSGeometry **parts,
                          size_t count) {
    BoundingBox *boxes = ARENA_ARRAY(geos->arena, BoundingBox, count);
    for (size_t i = 0; boxes && i < count; i++)
        boxes[i] = polygons_bounding_box(&polygons[i], 1);
    for (size_t i = 0; boxes && i < count; i++)
        for (size_t j = 0; j < count; j++) {
            Vec2d ahead = vec2d_sub(boxes[j].low, boxes[i].high);
            Vec2d behind = vec2d_sub(boxes[i].low, boxes[j].high);
            if (i == j || MAX(ahead.x, ahead.y) > MERGE_TICKS ||
                MAX(behind.x, behind.y) > MERGE_TICKS)
                continue;
            GEOSGeometry *snapped = GEOSSnap_r(geos->handle, parts[i], parts[j], MERGE_TICKS);
            bool is_usable = snapped && GEOSisValid_r(geos->handle, snapped) == 1;
            release(geos, is_usable ? parts[i] : snapped);
            if (is_usable)
                parts[i] = snapped;
        }
}

// Replaces the polygons by their union. The pairs are united in an order of our own, since each
// union rounds the points where edges cross.
static bool unite(const Geos *geos, Buffer *list) {
    Polygon *polygons = BUFFER_ITEMS(list, Polygon);
    size_t count = BUFFER_COUNT(list, Polygon);
    GEOSGeometry **parts = ARENA_ARRAY(geos->arena, GEOSGeometry *, count);
    if (!parts)
        return error_out_of_memory(geos->error);
    qsort(polygons, count, sizeof *polygons, polygon_compare);
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        Vec2d fault;
        if (is_valid(geos, polygons[i].rings, polygons[i].count, &fault))
            ok = (parts[i] = make_polygon(geos, polygons[i].rings, polygons[i].count)) ||
                 geos_failed(geos);
        else
            ok = subtract_holes(geos, &polygons[i], &parts[i]);
    }
    if (ok)
        snap_together(geos, polygons, parts, count);
    for (size_t stride = 1; ok && stride < count; stride *= 2)
        for (size_t i = 0; ok && i + stride < count; i += 2 * stride) {
            GEOSGeometry *both =
                areas_of(geos, GEOSUnionPrec_r(geos->handle, parts[i], parts[i + stride], 1));
            release(geos, parts[i]);
            ok = (parts[i] = both) || geos_failed(geos);
        }
    buffer_clear(list);
    ok = ok && arena_check(geos->arena, geos->error) && geos_gather(geos, parts[0], "", list);
    for (size_t i = 0; i < count; i++)
        release(geos, parts[i]);
    return ok;
}

// Drops the specks and cracks that an overlay leaves, and demands that one polygon remains.
static bool keep_single_polygon(const Geos *geos, Buffer *list) {
    Polygon *polygons = BUFFER_ITEMS(list, Polygon);
    size_t count = 0, smallest = 0;
    for (size_t i = 0; i < BUFFER_COUNT(list, Polygon); i++) {
        Polygon polygon = polygons[i];
        if (ring_is_sliver(&polygon.rings[0]))
            continue;
        polygon.count = 1;
        for (int r = 1; r < polygons[i].count; r++)
            if (!ring_is_sliver(&polygon.rings[r]))
                polygon.rings[polygon.count++] = polygon.rings[r];
        polygon_normalise(&polygon);
        polygons[count] = polygon;
        if (ring_signed_area(polygon.rings) < ring_signed_area(polygons[smallest].rings))
            smallest = count;
        count++;
    }
    if (count == 0)
        return error_set(geos->error, ERROR_INPUT, "the holes leave nothing of the polygon");
    if (count > 1) {
        char parts[80];
        snprintf(parts, sizeof parts, "falls into %zu separate parts; the smallest is at", count);
        return refuse_shape(geos, "the area", parts, polygons[smallest].rings[0].points[0],
                            ". Join the parts by doors, or leave some out");
    }
    list->size = sizeof(Polygon);
    return true;
}

bool geos_make_single(const Geos *geos, Buffer *list) {
    Vec2d fault = {0};
    for (int repair = 0; repair < MAX_REPAIRS; repair++) {
        Polygon *polygons = BUFFER_ITEMS(list, Polygon);
        size_t count = BUFFER_COUNT(list, Polygon);
        for (size_t i = 0; i < count; i++)
            if (!check_rings(geos, &polygons[i]))
                return false;
        if (count == 1 && is_valid(geos, polygons->rings, polygons->count, &fault))
            return true;
        if (!unite(geos, list) || !keep_single_polygon(geos, list))
            return false;
    }
    return refuse_shape(geos, "the edges", "are too close to be told apart at", fault, "");
}
