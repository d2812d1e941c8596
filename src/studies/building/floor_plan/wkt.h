// The texts of a plan: WKT as people export it, and the one spelling that Drover keeps. That
// spelling is WKT too, rounded to 0.1 mm, so a plan's id does not depend on how it was written.
#pragma once

#include "base/arena.h"
#include "base/buffer.h"
#include "studies/building/floor_plan/polygon.h"

enum {
    PLAN_MAX_METRES = 2000, // across; single precision still resolves 0.1 mm there
    PLAN_MAX_VERTICES = 50000,
    PLAN_MAX_AREAS = 256, // exits, and start areas
};

// For Param.canonicalise. A plan becomes one POLYGON. Areas become rows [[left, bottom, right,
// top]] if all are such rectangles, and a MULTIPOLYGON otherwise. Exits keep their order, which
// numbers them, and start areas are sorted.
MUST_CHECK bool wkt_canonicalise_plan(const char *text, Buffer *canonical, Error *error);
MUST_CHECK bool wkt_canonicalise_exits(const char *text, Buffer *canonical, Error *error);
MUST_CHECK bool wkt_canonicalise_start_areas(const char *text, Buffer *canonical, Error *error);

typedef enum { WKT_PLAN, WKT_EXITS, WKT_START_AREAS } WktKind;

// The polygons that the canonical text would hold, in metres. The empty text has none.
MUST_CHECK bool wkt_read(const char *text, WktKind kind, Polygons *polygons, Arena *arena,
                         Error *error);
