#include "studies/building/floor_plan/wkt.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "studies/building/floor_plan/overlay.h"
#include "studies/param.h"

#define MAX_COORDINATE 1e8 // metres, above any map's
enum { MAX_NESTING = 32 };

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

static bool refuse_at(const Geos *geos, const char *text, const char *place, const char *cause) {
    char description[64];
    describe_place(text, place, description);
    return error_set(geos->error, ERROR_INPUT, "the WKT cannot be read at %s ('%.*s'): %s",
                     description, (int)MIN(strcspn(place, "\r\n"), 24), place, cause);
}

static bool is_readable(const Geos *geos, GEOSWKTReader *parser, const char *wkt) {
    GEOSGeometry *geometry = GEOSWKTReader_read_r(geos->handle, parser, wkt);
    if (!geometry)
        return false;
    GEOSGeom_destroy_r(geos->handle, geometry);
    return true;
}

// GEOS does not say where a text is wrong. So each list of points is tried on its own, and within
// the first that fails, each point.
static bool refuse_syntax(Geos *geos, GEOSWKTReader *parser, const char *text, const char *start,
                          const char *end) {
    char cause[sizeof geos->complaint];
    memcpy(cause, geos->complaint, sizeof cause);
    for (const char *open = strchr(start, '('); open && open < end; open = strchr(open + 1, '(')) {
        int length = (int)strcspn(open + 1, "()");
        if (open[1 + length] != ')')
            continue;
        const char *ring = arena_printf(geos->arena, "LINEARRING (%.*s)", length, open + 1);
        if (!ring)
            return error_out_of_memory(geos->error);
        if (is_readable(geos, parser, ring))
            continue;
        for (const char *point = open + 1; point <= open + 1 + length;) {
            int size = (int)strcspn(point, ",)");
            char wkt[256];
            snprintf(wkt, sizeof wkt, "POINT (%.*s)", MIN(size, 200), point);
            if (!is_readable(geos, parser, wkt))
                return refuse_at(geos, text, point + strspn(point, " \t\r\n"),
                                 "a point is two numbers, and commas separate the points");
            point += size + 1;
        }
        return refuse_at(geos, text, open,
                         "a ring needs three corners or more, and must end with its first point");
    }
    return refuse_at(geos, text, start, cause);
}

// Finds the end of the geometry at `start`. Some versions of GEOS would ignore what follows it.
static bool find_end(const Geos *geos, const char *text, const char *start, const char **end) {
    int depth = 0;
    const char *at = start;
    for (; *at; at++) {
        depth += (*at == '(') - (*at == ')');
        if (depth < 0)
            return refuse_at(geos, text, at, "this bracket closes nothing");
        if (depth > MAX_NESTING)
            return refuse_at(geos, text, at, "the brackets are nested too deeply");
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
        return refuse_at(geos, text, start, "the text ends before its brackets are closed");
    *end = at;
    return true;
}

// Several geometries may follow one another, as in a file with one on each line.
static bool parse_geometries(Geos *geos, GEOSWKTReader *parser, const char *text, WktKind kind,
                             Buffer *polygons) {
    const char *advice = kind == WKT_PLAN ? ", and give walls a thickness" : "";
    const char *start = text, *end = NULL;
    while (*(start += strspn(start, " \t\r\n,;"))) {
        if (strncasecmp(start, "SRID=", 5) == 0) { // as PostGIS writes it
            start += 5 + strspn(start + 5, "0123456789");
            continue;
        }
        if (!find_end(geos, text, start, &end))
            return false;
        const char *wkt = arena_printf(geos->arena, "%.*s", (int)(end - start), start);
        if (!wkt)
            return error_out_of_memory(geos->error);
        GEOSGeometry *geometry = GEOSWKTReader_read_r(geos->handle, parser, wkt);
        if (!geometry)
            return refuse_syntax(geos, parser, text, start, end);
        bool ok = geos_gather(geos, geometry, advice, polygons);
        GEOSGeom_destroy_r(geos->handle, geometry);
        if (!ok)
            return false;
        start = end;
    }
    return true;
}

static bool parse_rectangles(const Geos *geos, const char *text, Buffer *polygons) {
    static const Param param = {.name = "rectangles",
                                .type = PARAM_ROWS,
                                .columns = 4,
                                .min = -MAX_COORDINATE,
                                .max = MAX_COORDINATE};
    char *line = arena_copy_text(geos->arena, text);
    if (!line)
        return error_out_of_memory(geos->error);
    for (char *end = line; (end = strpbrk(end, "\r\n"));)
        *end = ' ';
    ParamRows rows = {0};
    if (!param_parse(&param, line, &rows, geos->arena, geos->error))
        return error_prefix(geos->error, "rectangles are written [[left, bottom, right, top]]");

    for (int i = 0; i < rows.count; i++) {
        const double *row = rows.values + 4 * (size_t)i;
        Vec2d corners[] = {{row[0], row[1]}, {row[2], row[1]}, {row[2], row[3]}, {row[0], row[3]}};
        Ring ring = {4, arena_copy(geos->arena, corners, sizeof corners)};
        Polygon polygon = {1, arena_copy(geos->arena, &ring, sizeof ring)};
        buffer_append(polygons, &polygon, sizeof polygon);
    }
    return arena_check(geos->arena, geos->error) && buffer_check(polygons, geos->error);
}

static bool parse(Geos *geos, const char *text, WktKind kind, Buffer *polygons) {
    if (strncmp(text, "\xef\xbb\xbf", 3) == 0) // a byte order mark
        text += 3;
    const char *start = text + strspn(text, " \t\r\n");
    if (*start == '[')
        return parse_rectangles(geos, start, polygons);
    GEOSWKTReader *parser = GEOSWKTReader_create_r(geos->handle);
    if (!parser)
        return error_out_of_memory(geos->error);
    bool ok = parse_geometries(geos, parser, text, kind, polygons);
    GEOSWKTReader_destroy_r(geos->handle, parser);
    return ok;
}

// ---- Sizes and units

static bool check_vertices(const Geos *geos, const Polygon *polygons, size_t count) {
    size_t vertices = 0;
    for (size_t p = 0; p < count; p++)
        for (int r = 0; r < polygons[p].count; r++) {
            const Ring *ring = &polygons[p].rings[r];
            vertices += (size_t)ring->count;
            for (const Vec2d *point = ring->points; point < ring->points + ring->count; point++)
                if (!(fabs(point->x) <= MAX_COORDINATE && fabs(point->y) <= MAX_COORDINATE))
                    return error_set(geos->error, ERROR_INPUT,
                                     "the point (%g, %g) is not a place in metres", point->x,
                                     point->y);
        }
    if (vertices > PLAN_MAX_VERTICES)
        return error_set(geos->error, ERROR_INPUT,
                         "%zu vertices are more than the limit of %d; simplify curved walls",
                         vertices, PLAN_MAX_VERTICES);
    return true;
}

static bool check_plan_size(const Geos *geos, const Polygon *polygons, size_t count) {
    if (count == 0)
        return error_set(geos->error, ERROR_INPUT, "the plan holds no polygon");
    BoundingBox box = polygons_bounding_box(polygons, count);
    Vec2d size = vec2d_sub(box.high, box.low);
    if (MAX(size.x, size.y) > PLAN_MAX_METRES)
        return error_set(geos->error, ERROR_INPUT,
                         "the plan measures %.10g by %.10g, from (%.10g, %.10g) to (%.10g, %.10g), "
                         "and the limit is %d metres. It is probably in millimetres or "
                         "centimetres: divide its coordinates by 1000 or 100",
                         size.x, size.y, box.low.x, box.low.y, box.high.x, box.high.y,
                         PLAN_MAX_METRES);
    if (MAX(size.x, size.y) < 1)
        return error_set(geos->error, ERROR_INPUT,
                         "the plan at (%.10g, %.10g) measures only %.3g by %.3g. It is probably in "
                         "degrees or kilometres: project it to metres",
                         box.low.x, box.low.y, size.x, size.y);
    return true;
}

static bool check_limits(const Geos *geos, WktKind kind, const Polygon *polygons, size_t count) {
    return check_vertices(geos, polygons, count) &&
           (kind != WKT_PLAN || check_plan_size(geos, polygons, count));
}

// ---- Reading

static bool make_each_single(const Geos *geos, WktKind kind, Buffer *list) {
    Polygon *areas = BUFFER_ITEMS(list, Polygon);
    size_t count = BUFFER_COUNT(list, Polygon);
    if (count > PLAN_MAX_AREAS)
        return error_set(geos->error, ERROR_INPUT, "%zu areas are more than the limit of %d", count,
                         PLAN_MAX_AREAS);
    for (size_t i = 0; i < count; i++) {
        Buffer one = {0};
        buffer_append(&one, &areas[i], sizeof *areas);
        bool ok = buffer_check(&one, geos->error) && geos_make_single(geos, &one);
        if (ok)
            areas[i] = *BUFFER_ITEMS(&one, Polygon);
        buffer_free(&one);
        if (!ok)
            return error_prefix(geos->error, "%s %zu", kind == WKT_EXITS ? "exit" : "start area",
                                i + 1);
    }
    if (kind == WKT_START_AREAS && count > 0)
        qsort(areas, count, sizeof *areas, polygon_compare);
    return true;
}

static bool read_polygons(Geos *geos, const char *text, WktKind kind, Buffer *list) {
    if (!parse(geos, text, kind, list))
        return false;
    Polygon *polygons = BUFFER_ITEMS(list, Polygon);
    size_t count = BUFFER_COUNT(list, Polygon);
    if (!check_limits(geos, kind, polygons, count))
        return false;
    for (size_t i = 0; i < count; i++) {
        polygon_convert_units(&polygons[i], true);
        polygon_normalise(&polygons[i]);
    }
    if (!(kind == WKT_PLAN ? geos_make_single(geos, list) : make_each_single(geos, kind, list)))
        return false;

    polygons = BUFFER_ITEMS(list, Polygon);
    count = BUFFER_COUNT(list, Polygon);
    for (size_t i = 0; i < count; i++)
        polygon_convert_units(&polygons[i], false);
    // Uniting changes the vertices and the size, and the canonical text has to be readable too.
    return check_limits(geos, kind, polygons, count);
}

bool wkt_read(const char *text, WktKind kind, Polygons *polygons, Arena *arena, Error *error) {
    Geos geos;
    if (!geos_open(&geos, arena, error))
        return false;
    Buffer list = {0};
    bool ok = read_polygons(&geos, text, kind, &list);
    *polygons = (Polygons){0};
    if (ok && list.size > 0)
        *polygons =
            (Polygons){(int)BUFFER_COUNT(&list, Polygon), arena_copy(arena, list.data, list.size)};
    buffer_free(&list);
    geos_close(&geos);
    return ok && arena_check(arena, error);
}

// ---- Writing

static void write_point(Buffer *text, const char *before, Vec2d point, const char *between) {
    char x[NUMBER_TEXT_SIZE], y[NUMBER_TEXT_SIZE];
    text_from_number(point.x, x);
    text_from_number(point.y, y);
    buffer_printf(text, "%s%s%s%s", before, x, between, y);
}

static void write_polygon(Buffer *text, const Polygon *polygon) {
    for (int r = 0; r < polygon->count; r++) {
        const Ring *ring = &polygon->rings[r];
        buffer_append_text(text, r == 0 ? "(" : ", ");
        for (int i = 0; i < ring->count; i++)
            write_point(text, i == 0 ? "(" : ", ", ring->points[i], " ");
        write_point(text, ", ", ring->points[0], " ");
        buffer_append_text(text, ")");
    }
    buffer_append_text(text, ")");
}

static bool is_rectangle(const Polygon *polygon) {
    const Vec2d *p = polygon->rings[0].points;
    return polygon->count == 1 && polygon->rings[0].count == 4 && p[0].y == p[1].y &&
           p[1].x == p[2].x && p[2].y == p[3].y && p[3].x == p[0].x;
}

static void write_areas(Buffer *text, const Polygons *areas) {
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
    Polygons read;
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
