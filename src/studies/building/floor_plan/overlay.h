// Polygons to and from GEOS, which checks their rings and unites shapes that overlap.
#pragma once

#define GEOS_USE_ONLY_R_API
#include <geos_c.h>

#include "base/arena.h"
#include "base/buffer.h"

typedef struct {
    GEOSContextHandle_t handle;
    char complaint[256]; // GEOS's last
    Arena *arena;        // for the polygons
    Error *error;
} Geos;

// GEOS keeps the address of `geos` until it is closed.
MUST_CHECK bool geos_open(Geos *geos, Arena *arena, Error *error);
void geos_close(Geos *geos);

// Appends a Polygon for each polygon or ring, however deep in collections it lies. Points and lines
// are refused, with a message that ends in `advice`.
MUST_CHECK bool geos_gather(const Geos *geos, const GEOSGeometry *geometry, const char *advice,
                            Buffer *polygons);

// Turns a list of normalised polygons, in ticks, into one valid polygon. One that is valid already
// stays as it is, and so a canonical text reads back unchanged.
MUST_CHECK bool geos_make_single(const Geos *geos, Buffer *list);
