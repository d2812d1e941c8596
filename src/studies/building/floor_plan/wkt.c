// GEOS parses the text, checks the rings and unites overlapping shapes. All else is done here, in
// whole ticks of 0.1 mm, so that the canonical text does not depend on GEOS's version.
#include "studies/building/floor_plan/wkt.h"

#define GEOS_USE_ONLY_R_API
#include <geos_c.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "studies/param.h"

#define TICKS_PER_METRE 1e4
// Vertices within this many ticks of each other are one, and thinner holes are rounding errors.
#define MERGE_TICKS 10.0
#define MAX_COORDINATE 1e8 // metres, above any map's
enum { MAX_NESTING = 32, MAX_REPAIRS = 4 };

typedef struct {
    GEOSContextHandle_t geos;
    char complaint[256]; // GEOS's last
    WktKind kind;
    Arena *arena;
    Error *error;
} Reader;

static void note_complaint(const char *message, void *context) {
    Reader *reader = context;
    const char *colon = strstr(message, "Exception: ");
    snprintf(reader->complaint, sizeof reader->complaint, "%s",
             colon ? colon + strlen("Exception: ") : message);
    reader->complaint[strcspn(reader->complaint, "\r\n")] = '\0';
}

static bool geos_failed(const Reader *reader) {
    return error_set(reader->error, ERROR_INPUT, "GEOS cannot work with this geometry: %s",
                     reader->complaint);
}

// ---- From text to polygons in metres

// "line 2, column 14"
static void describe_place(const char *text, const char *place, char description[64]) {
    int line = 1, column = 1;
    for (; text < place; text++) {
        line += *text == '\n';
        column = *text == '\n' ? 1 : column + 1;
    }
    snprintf(description, 64, "line %d, column %d", line, column);
}

static bool refuse_at(const Reader *reader, const char *text, const char *place,
                      const char *cause) {
    char description[64];
    describe_place(text, place, description);
    return error_set(reader->error, ERROR_INPUT, "the WKT cannot be read at %s ('%.*s'): %s",
                     description, (int)MIN(strcspn(place, "\r\n"), 24), place, cause);
}

static bool is_readable(const Reader *reader, GEOSWKTReader *parser, const char *wkt) {
    GEOSGeometry *geometry = GEOSWKTReader_read_r(reader->geos, parser, wkt);
    if (!geometry)
        return false;
    GEOSGeom_destroy_r(reader->geos, geometry);
    return true;
}

// GEOS does not say where a text is wrong. So each list of points is tried on its own, and within
// the first that fails, each point.
static bool refuse_syntax(Reader *reader, GEOSWKTReader *parser, const char *text,
                          const char *start, const char *end) {
    char cause[sizeof reader->complaint];
    memcpy(cause, reader->complaint, sizeof cause);
    for (const char *open = strchr(start, '('); open && open < end; open = strchr(open + 1, '(')) {
        int length = (int)strcspn(open + 1, "()");
        if (open[1 + length] != ')')
            continue;
        const char *ring = arena_printf(reader->arena, "LINEARRING (%.*s)", length, open + 1);
        if (!ring)
            return error_out_of_memory(reader->error);
        if (is_readable(reader, parser, ring))
            continue;
        for (const char *point = open + 1; point <= open + 1 + length;) {
            int size = (int)strcspn(point, ",)");
            char wkt[256];
            snprintf(wkt, sizeof wkt, "POINT (%.*s)", MIN(size, 200), point);
            if (!is_readable(reader, parser, wkt))
                return refuse_at(reader, text, point + strspn(point, " \t\r\n"),
                                 "a point is two numbers, and commas separate the points");
            point += size + 1;
        }
        return refuse_at(reader, text, open,
                         "a ring needs three corners or more, and must end with its first point");
    }
    return refuse_at(reader, text, start, cause);
}

static bool copy_ring(const Reader *reader, const GEOSGeometry *geometry, WktRing *ring) {
    const GEOSCoordSequence *points =
        geometry ? GEOSGeom_getCoordSeq_r(reader->geos, geometry) : NULL;
    unsigned size = 0;
    if (!points || !GEOSCoordSeq_getSize_r(reader->geos, points, &size))
        return geos_failed(reader);
    *ring = (WktRing){size > 0 ? (int)size - 1 : 0, ARENA_ARRAY(reader->arena, Vec2d, size + 1)};
    if (!arena_check(reader->arena, reader->error))
        return false;
    for (int i = 0; i < ring->count; i++) {
        Vec2d *point = &ring->points[i];
        if (!GEOSCoordSeq_getXY_r(reader->geos, points, (unsigned)i, &point->x, &point->y))
            return geos_failed(reader);
    }
    return true;
}

// Appends a WktPolygon for each polygon or ring, however deep in collections it lies.
static bool gather(const Reader *reader, const GEOSGeometry *geometry, Buffer *polygons) {
    GEOSContextHandle_t geos = reader->geos;
    if (GEOSisEmpty_r(geos, geometry) == 1)
        return true;
    int type = GEOSGeomTypeId_r(geos, geometry);
    if (type == GEOS_MULTIPOLYGON || type == GEOS_GEOMETRYCOLLECTION) {
        for (int i = 0; i < GEOSGetNumGeometries_r(geos, geometry); i++)
            if (!gather(reader, GEOSGetGeometryN_r(geos, geometry, i), polygons))
                return false;
        return true;
    }
    if (type != GEOS_POLYGON && type != GEOS_LINEARRING) {
        double x = NAN, y = NAN;
        if (!GEOSGeom_getXMin_r(geos, geometry, &x) || !GEOSGeom_getYMin_r(geos, geometry, &y))
            return geos_failed(reader);
        bool is_point = type == GEOS_POINT || type == GEOS_MULTIPOINT;
        return error_set(reader->error, ERROR_INPUT,
                         "the %s near (%.10g, %.10g) has no area; draw it as a POLYGON%s",
                         is_point ? "POINT" : "LINESTRING", x, y,
                         reader->kind == WKT_PLAN ? ", and give walls a thickness" : "");
    }

    int holes = type == GEOS_POLYGON ? GEOSGetNumInteriorRings_r(geos, geometry) : 0;
    WktPolygon polygon = {1 + holes, ARENA_ARRAY(reader->arena, WktRing, 1 + holes)};
    if (!arena_check(reader->arena, reader->error))
        return false;
    for (int i = 0; i <= holes; i++) {
        const GEOSGeometry *ring = type == GEOS_LINEARRING ? geometry
                                   : i == 0                ? GEOSGetExteriorRing_r(geos, geometry)
                                            : GEOSGetInteriorRingN_r(geos, geometry, i - 1);
        if (!copy_ring(reader, ring, &polygon.rings[i]))
            return false;
    }
    buffer_append(polygons, &polygon, sizeof polygon);
    return buffer_check(polygons, reader->error);
}

// Finds the end of the geometry at `start`. Some versions of GEOS would ignore what follows it.
static bool find_end(const Reader *reader, const char *text, const char *start, const char **end) {
    int depth = 0;
    const char *at = start;
    for (; *at; at++) {
        depth += (*at == '(') - (*at == ')');
        if (depth < 0)
            return refuse_at(reader, text, at, "this bracket closes nothing");
        if (depth > MAX_NESTING)
            return refuse_at(reader, text, at, "the brackets are nested too deeply");
        if (depth == 0 && strncasecmp(at, "EMPTY", 5) == 0) {
            *end = at + 5;
            return true;
        }
        if (*at == ')' && depth == 0) {
            *end = at + 1;
            return true;
        }
    }
    if (depth > 0)
        return refuse_at(reader, text, start, "the text ends before its brackets are closed");
    *end = at;
    return true;
}

// Several geometries may follow one another, as in a file with one on each line.
static bool parse_geometries(Reader *reader, GEOSWKTReader *parser, const char *text,
                             Buffer *polygons) {
    const char *start = text, *end = NULL;
    while (*(start += strspn(start, " \t\r\n,;"))) {
        if (strncasecmp(start, "SRID=", 5) == 0) { // as PostGIS writes it
            start += 5 + strspn(start + 5, "0123456789");
            continue;
        }
        if (!find_end(reader, text, start, &end))
            return false;
        const char *wkt = arena_printf(reader->arena, "%.*s", (int)(end - start), start);
        if (!wkt)
            return error_out_of_memory(reader->error);
        GEOSGeometry *geometry = GEOSWKTReader_read_r(reader->geos, parser, wkt);
        if (!geometry)
            return refuse_syntax(reader, parser, text, start, end);
        bool ok = gather(reader, geometry, polygons);
        GEOSGeom_destroy_r(reader->geos, geometry);
        if (!ok)
            return false;
        start = end;
    }
    return true;
}

static bool parse_rectangles(const Reader *reader, const char *text, Buffer *polygons) {
    static const Param param = {.name = "rectangles",
                                .type = PARAM_ROWS,
                                .columns = 4,
                                .min = -MAX_COORDINATE,
                                .max = MAX_COORDINATE};
    char *line = arena_copy_text(reader->arena, text);
    if (!line)
        return error_out_of_memory(reader->error);
    for (char *end = line; (end = strpbrk(end, "\r\n"));)
        *end = ' ';
    ParamRows rows = {0};
    if (!param_parse(&param, line, &rows, reader->arena, reader->error))
        return error_prefix(reader->error, "rectangles are written [[left, bottom, right, top]]");

    for (int i = 0; i < rows.count; i++) {
        const double *row = rows.values + 4 * (size_t)i;
        Vec2d corners[] = {{row[0], row[1]}, {row[2], row[1]}, {row[2], row[3]}, {row[0], row[3]}};
        WktRing ring = {4, arena_copy(reader->arena, corners, sizeof corners)};
        WktPolygon polygon = {1, arena_copy(reader->arena, &ring, sizeof ring)};
        buffer_append(polygons, &polygon, sizeof polygon);
    }
    return arena_check(reader->arena, reader->error) && buffer_check(polygons, reader->error);
}

static bool parse(Reader *reader, const char *text, Buffer *polygons) {
    if (strncmp(text, "\xef\xbb\xbf", 3) == 0) // a byte order mark
        text += 3;
    const char *start = text + strspn(text, " \t\r\n");
    if (*start == '[')
        return parse_rectangles(reader, start, polygons);
    GEOSWKTReader *parser = GEOSWKTReader_create_r(reader->geos);
    if (!parser)
        return error_out_of_memory(reader->error);
    bool ok = parse_geometries(reader, parser, text, polygons);
    GEOSWKTReader_destroy_r(reader->geos, parser);
    return ok;
}

// ---- Sizes and units

typedef struct {
    Vec2d low, high;
} Envelope;

static Envelope envelope_of(const WktPolygon *polygons, size_t count) {
    Envelope box = {{INFINITY, INFINITY}, {-INFINITY, -INFINITY}};
    for (size_t p = 0; p < count; p++)
        for (int i = 0; i < polygons[p].rings[0].count; i++) {
            Vec2d point = polygons[p].rings[0].points[i];
            box.low = (Vec2d){MIN(box.low.x, point.x), MIN(box.low.y, point.y)};
            box.high = (Vec2d){MAX(box.high.x, point.x), MAX(box.high.y, point.y)};
        }
    return box;
}

static bool check_vertices(const Reader *reader, const WktPolygon *polygons, size_t count) {
    size_t vertices = 0;
    for (size_t p = 0; p < count; p++)
        for (int r = 0; r < polygons[p].count; r++) {
            const WktRing *ring = &polygons[p].rings[r];
            vertices += (size_t)ring->count;
            for (const Vec2d *point = ring->points; point < ring->points + ring->count; point++)
                if (!(fabs(point->x) <= MAX_COORDINATE && fabs(point->y) <= MAX_COORDINATE))
                    return error_set(reader->error, ERROR_INPUT,
                                     "the point (%g, %g) is not a place in metres", point->x,
                                     point->y);
        }
    if (vertices > PLAN_MAX_VERTICES)
        return error_set(reader->error, ERROR_INPUT,
                         "%zu vertices are more than the limit of %d; simplify curved walls",
                         vertices, PLAN_MAX_VERTICES);
    return true;
}

static bool check_plan_size(const Reader *reader, const WktPolygon *polygons, size_t count) {
    if (count == 0)
        return error_set(reader->error, ERROR_INPUT, "the plan holds no polygon");
    Envelope box = envelope_of(polygons, count);
    Vec2d size = vec2d_sub(box.high, box.low);
    if (MAX(size.x, size.y) > PLAN_MAX_METRES)
        return error_set(reader->error, ERROR_INPUT,
                         "the plan measures %.10g by %.10g, from (%.10g, %.10g) to (%.10g, %.10g), "
                         "and the limit is %d metres. It is probably in millimetres or "
                         "centimetres: divide its coordinates by 1000 or 100",
                         size.x, size.y, box.low.x, box.low.y, box.high.x, box.high.y,
                         PLAN_MAX_METRES);
    if (MAX(size.x, size.y) < 1)
        return error_set(reader->error, ERROR_INPUT,
                         "the plan at (%.10g, %.10g) measures only %.3g by %.3g. It is probably in "
                         "degrees or kilometres: project it to metres",
                         box.low.x, box.low.y, size.x, size.y);
    return true;
}

static bool check_limits(const Reader *reader, const WktPolygon *polygons, size_t count) {
    return check_vertices(reader, polygons, count) &&
           (reader->kind != WKT_PLAN || check_plan_size(reader, polygons, count));
}

// ---- The canonical form of a polygon, in ticks

static int compare_points(Vec2d a, Vec2d b) {
    if (a.x != b.x)
        return a.x < b.x ? -1 : 1;
    return (a.y > b.y) - (a.y < b.y);
}

static int compare_rings(const void *first, const void *second) {
    const WktRing *a = first, *b = second;
    for (int i = 0; i < MIN(a->count, b->count); i++) {
        int order = compare_points(a->points[i], b->points[i]);
        if (order != 0)
            return order;
    }
    return a->count - b->count;
}

static int compare_polygons(const void *first, const void *second) {
    const WktPolygon *a = first, *b = second;
    for (int i = 0; i < MIN(a->count, b->count); i++) {
        int order = compare_rings(&a->rings[i], &b->rings[i]);
        if (order != 0)
            return order;
    }
    return a->count - b->count;
}

// The shoelace formula; positive if the ring runs anticlockwise.
static double signed_area(const WktRing *ring) {
    double sum = 0;
    for (int i = 2; i < ring->count; i++)
        sum += vec2d_dot(vec2d_left(vec2d_sub(ring->points[i - 1], ring->points[0])),
                         vec2d_sub(ring->points[i], ring->points[0]));
    return sum / 2;
}

static bool is_sliver(const WktRing *ring) {
    double perimeter = 0;
    for (int i = 0; i < ring->count; i++)
        perimeter += vec2d_distance(ring->points[i], ring->points[(i + 1) % ring->count]);
    return fabs(signed_area(ring)) <= perimeter * MERGE_TICKS / 4;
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
static void normalise_ring(WktRing *ring, bool anticlockwise) {
    Vec2d *points = ring->points;
    if ((signed_area(ring) > 0) != anticlockwise)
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

static void normalise_polygon(WktPolygon *polygon) {
    for (int r = 0; r < polygon->count; r++)
        normalise_ring(&polygon->rings[r], r == 0);
    qsort(polygon->rings + 1, (size_t)polygon->count - 1, sizeof(WktRing), compare_rings);
}

static void convert_units(WktPolygon *polygon, bool to_ticks) {
    for (WktRing *ring = polygon->rings; ring < polygon->rings + polygon->count; ring++)
        for (Vec2d *p = ring->points; p < ring->points + ring->count; p++) {
            if (to_ticks) // adding zero turns −0 into 0
                *p = (Vec2d){round(p->x * TICKS_PER_METRE) + 0.0,
                             round(p->y * TICKS_PER_METRE) + 0.0};
            else
                *p = (Vec2d){p->x / TICKS_PER_METRE + 0.0, p->y / TICKS_PER_METRE + 0.0};
        }
}

// ---- Checking and uniting with GEOS. A geometry is NULL after a failure.

static void release(const Reader *reader, GEOSGeometry *geometry) {
    if (geometry)
        GEOSGeom_destroy_r(reader->geos, geometry);
}

static GEOSGeometry *make_ring(const Reader *reader, const WktRing *ring) {
    GEOSCoordSequence *points = GEOSCoordSeq_create_r(reader->geos, (unsigned)ring->count + 1, 2);
    for (int i = 0; points && i <= ring->count; i++) {
        Vec2d point = ring->points[i % ring->count];
        if (!GEOSCoordSeq_setXY_r(reader->geos, points, (unsigned)i, point.x, point.y)) {
            GEOSCoordSeq_destroy_r(reader->geos, points);
            return NULL;
        }
    }
    return points ? GEOSGeom_createLinearRing_r(reader->geos, points) : NULL;
}

static GEOSGeometry *make_polygon(const Reader *reader, const WktRing *rings, int count) {
    GEOSGeometry **made = calloc((size_t)count, sizeof(GEOSGeometry *)), *polygon = NULL;
    int done = 0;
    while (made && done < count && (made[done] = make_ring(reader, &rings[done])))
        done++;
    if (made && done == count)
        polygon = GEOSGeom_createPolygon_r(reader->geos, made[0], made + 1, (unsigned)count - 1);
    else
        for (int i = 0; i < done; i++)
            release(reader, made[i]);
    free(made);
    return polygon;
}

// If the rings do not make a valid polygon, `fault` becomes a place that shows why.
static bool is_valid(const Reader *reader, const WktRing *rings, int count, Vec2d *fault) {
    *fault = rings[0].points[0];
    GEOSGeometry *polygon = make_polygon(reader, rings, count), *place = NULL;
    char *reason = NULL;
    bool valid = polygon && GEOSisValidDetail_r(reader->geos, polygon, 0, &reason, &place) == 1;
    if (place && !(GEOSGeomGetX_r(reader->geos, place, &fault->x) &&
                   GEOSGeomGetY_r(reader->geos, place, &fault->y)))
        *fault = rings[0].points[0];
    GEOSFree_r(reader->geos, reason);
    release(reader, place);
    release(reader, polygon);
    return valid;
}

static bool refuse_shape(const Reader *reader, const char *subject, const char *fault, Vec2d place,
                         const char *advice) {
    return error_set(reader->error, ERROR_INPUT, "%s %s (%.12g, %.12g)%s", subject, fault,
                     round(place.x) / TICKS_PER_METRE + 0.0, round(place.y) / TICKS_PER_METRE + 0.0,
                     advice);
}

// Empty rings and holes that have shrunk to a point are left out.
static bool check_rings(const Reader *reader, WktPolygon *polygon) {
    int kept = 0;
    for (int r = 0; r < polygon->count; r++) {
        const WktRing *ring = &polygon->rings[r];
        const char *subject = r == 0 ? "the outline" : "a hole";
        Vec2d fault;
        if (r > 0 && ring->count <= 1)
            continue;
        if (ring->count < 3)
            return refuse_shape(reader, subject, "encloses no area at", ring->points[0],
                                r > 0 ? "; walls need a thickness" : "");
        if (!is_valid(reader, ring, 1, &fault))
            return refuse_shape(reader, subject, "crosses itself, or touches itself, at", fault,
                                "");
        polygon->rings[kept++] = *ring;
    }
    polygon->count = kept;
    return true;
}

// An overlay also yields the lines into which thin pieces have collapsed. This leaves them out, and
// releases the overlay.
static GEOSGeometry *areas_of(const Reader *reader, GEOSGeometry *overlay) {
    GEOSContextHandle_t geos = reader->geos;
    int type = overlay ? GEOSGeomTypeId_r(geos, overlay) : GEOS_POLYGON;
    if (type == GEOS_POLYGON || type == GEOS_MULTIPOLYGON)
        return overlay;
    int count = GEOSGetNumGeometries_r(geos, overlay);
    GEOSGeometry **areas = ARENA_ARRAY(reader->arena, GEOSGeometry *, count + 1), *result = NULL;
    unsigned kept = 0;
    bool ok = areas != NULL;
    for (int i = 0; ok && i < count; i++) {
        const GEOSGeometry *part = GEOSGetGeometryN_r(geos, overlay, i);
        if (GEOSGeomTypeId_r(geos, part) == GEOS_POLYGON)
            ok = (areas[kept++] = GEOSGeom_clone_r(geos, part)) != NULL;
    }
    if (ok)
        result = GEOSGeom_createCollection_r(geos, GEOS_MULTIPOLYGON, areas, kept);
    for (unsigned i = 0; !ok && i < kept; i++)
        release(reader, areas[i]);
    release(reader, overlay);
    return result;
}

// The outline less each hole, for holes that overlap each other or the outline.
static bool subtract_holes(const Reader *reader, const WktPolygon *polygon, GEOSGeometry **rest) {
    GEOSGeometry *outline = make_polygon(reader, polygon->rings, 1);
    *rest = make_polygon(reader, polygon->rings, 1);
    const WktRing *stray = NULL;
    for (int r = 1; outline && *rest && !stray && r < polygon->count; r++) {
        GEOSGeometry *hole = make_polygon(reader, &polygon->rings[r], 1), *before = *rest;
        if (hole && GEOSDisjoint_r(reader->geos, outline, hole) == 1)
            stray = &polygon->rings[r];
        *rest = hole ? areas_of(reader, GEOSDifferencePrec_r(reader->geos, before, hole, 1)) : NULL;
        release(reader, before);
        release(reader, hole);
    }
    bool ok = outline && *rest;
    release(reader, outline);
    if (stray)
        return refuse_shape(reader, "a hole", "lies outside the outline, at", stray->points[0],
                            "; the first ring of a POLYGON is its outline");
    return ok || geos_failed(reader);
}

// Rounding may have parted two polygons that shared a slanting edge. This closes such cracks.
static void snap_together(const Reader *reader, const WktPolygon *polygons, GEOSGeometry **parts,
                          size_t count) {
    Envelope *boxes = ARENA_ARRAY(reader->arena, Envelope, count);
    for (size_t i = 0; boxes && i < count; i++)
        boxes[i] = envelope_of(&polygons[i], 1);
    for (size_t i = 0; boxes && i < count; i++)
        for (size_t j = 0; j < count; j++) {
            Vec2d ahead = vec2d_sub(boxes[j].low, boxes[i].high);
            Vec2d behind = vec2d_sub(boxes[i].low, boxes[j].high);
            if (i == j || MAX(ahead.x, ahead.y) > MERGE_TICKS ||
                MAX(behind.x, behind.y) > MERGE_TICKS)
                continue;
            GEOSGeometry *snapped = GEOSSnap_r(reader->geos, parts[i], parts[j], MERGE_TICKS);
            bool is_usable = snapped && GEOSisValid_r(reader->geos, snapped) == 1;
            release(reader, is_usable ? parts[i] : snapped);
            if (is_usable)
                parts[i] = snapped;
        }
}

// Replaces the polygons by their union. The pairs are united in an order of our own, since each
// union rounds the points where edges cross.
static bool unite(const Reader *reader, Buffer *list) {
    WktPolygon *polygons = BUFFER_ITEMS(list, WktPolygon);
    size_t count = BUFFER_COUNT(list, WktPolygon);
    GEOSGeometry **parts = ARENA_ARRAY(reader->arena, GEOSGeometry *, count);
    if (!parts)
        return error_out_of_memory(reader->error);
    qsort(polygons, count, sizeof *polygons, compare_polygons);
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        Vec2d fault;
        if (is_valid(reader, polygons[i].rings, polygons[i].count, &fault))
            ok = (parts[i] = make_polygon(reader, polygons[i].rings, polygons[i].count)) ||
                 geos_failed(reader);
        else
            ok = subtract_holes(reader, &polygons[i], &parts[i]);
    }
    if (ok)
        snap_together(reader, polygons, parts, count);
    for (size_t stride = 1; ok && stride < count; stride *= 2)
        for (size_t i = 0; ok && i + stride < count; i += 2 * stride) {
            GEOSGeometry *both =
                areas_of(reader, GEOSUnionPrec_r(reader->geos, parts[i], parts[i + stride], 1));
            release(reader, parts[i]);
            ok = (parts[i] = both) || geos_failed(reader);
        }
    buffer_clear(list);
    ok = ok && arena_check(reader->arena, reader->error) && gather(reader, parts[0], list);
    for (size_t i = 0; i < count; i++)
        release(reader, parts[i]);
    return ok;
}

// Drops the specks and cracks that an overlay leaves, and demands that one polygon remains.
static bool keep_single_polygon(const Reader *reader, Buffer *list) {
    WktPolygon *polygons = BUFFER_ITEMS(list, WktPolygon);
    size_t count = 0, smallest = 0;
    for (size_t i = 0; i < BUFFER_COUNT(list, WktPolygon); i++) {
        WktPolygon polygon = polygons[i];
        if (is_sliver(&polygon.rings[0]))
            continue;
        polygon.count = 1;
        for (int r = 1; r < polygons[i].count; r++)
            if (!is_sliver(&polygon.rings[r]))
                polygon.rings[polygon.count++] = polygon.rings[r];
        normalise_polygon(&polygon);
        polygons[count] = polygon;
        if (signed_area(polygon.rings) < signed_area(polygons[smallest].rings))
            smallest = count;
        count++;
    }
    if (count == 0)
        return error_set(reader->error, ERROR_INPUT, "the holes leave nothing of the polygon");
    if (count > 1) {
        char parts[80];
        snprintf(parts, sizeof parts, "falls into %zu separate parts; the smallest is at", count);
        return refuse_shape(reader, "the area", parts, polygons[smallest].rings[0].points[0],
                            ". Join the parts by doors, or leave some out");
    }
    list->size = sizeof(WktPolygon);
    return true;
}

// Turns normalised polygons into one valid polygon. One that is valid already stays as it is, and
// so a canonical text reads back unchanged.
static bool make_single(const Reader *reader, Buffer *list) {
    Vec2d fault = {0};
    for (int repair = 0; repair < MAX_REPAIRS; repair++) {
        WktPolygon *polygons = BUFFER_ITEMS(list, WktPolygon);
        size_t count = BUFFER_COUNT(list, WktPolygon);
        for (size_t i = 0; i < count; i++)
            if (!check_rings(reader, &polygons[i]))
                return false;
        if (count == 1 && is_valid(reader, polygons->rings, polygons->count, &fault))
            return true;
        if (!unite(reader, list) || !keep_single_polygon(reader, list))
            return false;
    }
    return refuse_shape(reader, "the edges", "are too close to be told apart at", fault, "");
}

static bool make_each_single(const Reader *reader, Buffer *list) {
    WktPolygon *areas = BUFFER_ITEMS(list, WktPolygon);
    size_t count = BUFFER_COUNT(list, WktPolygon);
    if (count > PLAN_MAX_AREAS)
        return error_set(reader->error, ERROR_INPUT, "%zu areas are more than the limit of %d",
                         count, PLAN_MAX_AREAS);
    for (size_t i = 0; i < count; i++) {
        Buffer one = {0};
        buffer_append(&one, &areas[i], sizeof *areas);
        bool ok = buffer_check(&one, reader->error) && make_single(reader, &one);
        if (ok)
            areas[i] = *BUFFER_ITEMS(&one, WktPolygon);
        buffer_free(&one);
        if (!ok)
            return error_prefix(reader->error, "%s %zu",
                                reader->kind == WKT_EXITS ? "exit" : "start area", i + 1);
    }
    if (reader->kind == WKT_START_AREAS && count > 0)
        qsort(areas, count, sizeof *areas, compare_polygons);
    return true;
}

static bool read_polygons(Reader *reader, const char *text, Buffer *list) {
    if (!parse(reader, text, list))
        return false;
    WktPolygon *polygons = BUFFER_ITEMS(list, WktPolygon);
    size_t count = BUFFER_COUNT(list, WktPolygon);
    if (!check_limits(reader, polygons, count))
        return false;
    for (size_t i = 0; i < count; i++) {
        convert_units(&polygons[i], true);
        normalise_polygon(&polygons[i]);
    }
    if (!(reader->kind == WKT_PLAN ? make_single(reader, list) : make_each_single(reader, list)))
        return false;

    polygons = BUFFER_ITEMS(list, WktPolygon);
    count = BUFFER_COUNT(list, WktPolygon);
    for (size_t i = 0; i < count; i++)
        convert_units(&polygons[i], false);
    // Uniting changes the vertices and the size, and the canonical text has to be readable too.
    return check_limits(reader, polygons, count);
}

bool wkt_read(const char *text, WktKind kind, WktPolygons *polygons, Arena *arena, Error *error) {
    Reader reader = {.geos = GEOS_init_r(), .kind = kind, .arena = arena, .error = error};
    if (!reader.geos)
        return error_out_of_memory(error);
    GEOSContext_setErrorMessageHandler_r(reader.geos, note_complaint, &reader);
    Buffer list = {0};
    bool ok = read_polygons(&reader, text, &list);
    *polygons = (WktPolygons){0};
    if (ok && list.size > 0)
        *polygons = (WktPolygons){(int)BUFFER_COUNT(&list, WktPolygon),
                                  arena_copy(arena, list.data, list.size)};
    buffer_free(&list);
    GEOS_finish_r(reader.geos);
    return ok && arena_check(arena, error);
}

// ---- Writing

static void write_point(Buffer *text, const char *before, Vec2d point, const char *between) {
    char x[NUMBER_TEXT_SIZE], y[NUMBER_TEXT_SIZE];
    text_from_number(point.x, x);
    text_from_number(point.y, y);
    buffer_printf(text, "%s%s%s%s", before, x, between, y);
}

static void write_polygon(Buffer *text, const WktPolygon *polygon) {
    for (int r = 0; r < polygon->count; r++) {
        const WktRing *ring = &polygon->rings[r];
        buffer_append_text(text, r == 0 ? "(" : ", ");
        for (int i = 0; i < ring->count; i++)
            write_point(text, i == 0 ? "(" : ", ", ring->points[i], " ");
        write_point(text, ", ", ring->points[0], " ");
        buffer_append_text(text, ")");
    }
    buffer_append_text(text, ")");
}

static bool is_rectangle(const WktPolygon *polygon) {
    const Vec2d *p = polygon->rings[0].points;
    return polygon->count == 1 && polygon->rings[0].count == 4 && p[0].y == p[1].y &&
           p[1].x == p[2].x && p[2].y == p[3].y && p[3].x == p[0].x;
}

static void write_areas(Buffer *text, const WktPolygons *areas) {
    bool as_rows = true;
    for (int i = 0; i < areas->count; i++)
        as_rows = as_rows && is_rectangle(&areas->polygons[i]);
    buffer_append_text(text, as_rows ? "[" : "MULTIPOLYGON (");
    for (int i = 0; i < areas->count; i++) {
        buffer_append_text(text, i == 0 ? "" : ", ");
        if (as_rows) {
            write_point(text, "[", areas->polygons[i].rings[0].points[0], ", ");
            write_point(text, ", ", areas->polygons[i].rings[0].points[2], ", ");
            buffer_append_text(text, "]");
        } else {
            write_polygon(text, &areas->polygons[i]);
        }
    }
    buffer_append_text(text, as_rows ? "]" : ")");
}

static bool canonicalise(const char *text, WktKind kind, Buffer *canonical, Error *error) {
    Arena arena = {0};
    WktPolygons read;
    bool ok = wkt_read(text, kind, &read, &arena, error);
    if (ok && read.count > 0 && kind == WKT_PLAN) {
        buffer_append_text(canonical, "POLYGON ");
        write_polygon(canonical, read.polygons);
    } else if (ok && read.count > 0) {
        write_areas(canonical, &read);
    }
    arena_free(&arena);
    return ok && buffer_check(canonical, error);
}

bool wkt_canonicalise_plan(const char *text, Buffer *canonical, Error *error) {
    return canonicalise(text, WKT_PLAN, canonical, error);
}

bool wkt_canonicalise_exits(const char *text, Buffer *canonical, Error *error) {
    return canonicalise(text, WKT_EXITS, canonical, error);
}

bool wkt_canonicalise_start_areas(const char *text, Buffer *canonical, Error *error) {
    return canonicalise(text, WKT_START_AREAS, canonical, error);
}
