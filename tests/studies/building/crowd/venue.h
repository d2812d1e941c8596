// A plan with its router, model and crowd, for the tests.
#pragma once

#include "studies/building/crowd/crowd.h"
#include "studies/building/floor_plan/placement.h"
#include "support/check.h"

// It points into itself, so it does not move once it is created.
typedef struct {
    Arena arena;
    FloorPlan plan;
    Router router;
    CrowdModel model;
    Crowd crowd;
} Venue;

enum { VENUE_THREADS = 3 };

static inline void venue_create(Venue *venue, const char *plan, const char *exits,
                                const char *start_areas, CrowdParams params, int capacity) {
    *venue = (Venue){0};
    Error error;
    Arena *arena = &venue->arena;
    assert_ok(floor_plan_create(&venue->plan, plan, exits, start_areas, arena, &error));
    assert_ok(router_create(&venue->router, &venue->plan, (float)params.radius, arena, &error));
    assert_ok(crowd_model_create(&venue->model, &params, &venue->router, arena, &error));
    crowd_create(&venue->crowd, &venue->model, capacity, VENUE_THREADS, arena);
    assert_ok(arena_check(arena, &error));
}

// A hall of `side` metres with slanting boards, thick and thin, which overlap and leave slits. Its
// corner from (0, 0) to (2, 2) is free. A few seeds enclose a pocket, and give no valid plan.
static inline const char *cluttered_hall(uint64_t seed, int side, int boards, Arena *arena) {
    Rng rng = rng_stream(seed, "test hall", 0);
    const char *text =
        arena_printf(arena, "POLYGON ((0 0, %d 0, %d %d, 0 %d, 0 0)", side, side, side, side);
    for (int board = 0; board < boards; board++) {
        Vec2d a = {rng_between(&rng, 3.5, side), 0}, along = {rng_between(&rng, -1, 1), 0};
        a.y = rng_between(&rng, 0, side);
        along.y = rng_between(&rng, 0.2, 1.5);
        Vec2d across = vec2d_scale(vec2d_left(along), board % 2 ? 0.02 : 0.4);
        Vec2d b = vec2d_add(a, along), c = vec2d_add(b, across), d = vec2d_add(a, across);
        text = arena_printf(arena, "%s, (%f %f, %f %f, %f %f, %f %f, %f %f)", text, a.x, a.y, b.x,
                            b.y, c.x, c.y, d.x, d.y, a.x, a.y);
    }
    text = arena_printf(arena, "%s)", text);
    assert_that(!arena->failed);
    return text;
}

// Starts anew with as many people as the capacity, at random places.
static inline void venue_fill(Venue *venue, uint64_t seed) {
    Error error;
    int count = venue->crowd.capacity;
    Placement placement;
    assert_ok(placement_create(&placement, &venue->router, (float)venue->model.params.radius, count,
                               &venue->arena, &error));
    PlacementScratch scratch;
    placement_scratch_create(&scratch, &placement, &venue->arena);
    Vec2f *positions = ARENA_ARRAY(&venue->arena, Vec2f, count);
    assert_ok(arena_check(&venue->arena, &error));
    Rng rng = rng_stream(seed, "test crowd", 0);
    placement_draw(&placement, count, &rng, &scratch, positions);
    crowd_clear(&venue->crowd);
    for (int i = 0; i < count; i++)
        crowd_add(&venue->crowd, positions[i]);
}

static inline Vec2f venue_point(const Venue *venue, double x, double y) {
    return floor_plan_from_user(&venue->plan, (Vec2d){x, y});
}

static inline double venue_time(const Venue *venue) {
    return venue->crowd.steps * venue->model.params.time_step;
}

// Takes a step, and fails if anybody's stride meets a wall.
static inline void venue_step_within_walls(Venue *venue, Vec2f *before) {
    Crowd *crowd = &venue->crowd;
    for (int i = 0; i < crowd->inside_count; i++)
        before[crowd->inside[i]] = crowd->people[crowd->inside[i]].position;
    crowd_step(crowd, NULL);
    for (int i = 0; i < crowd->inside_count; i++) {
        int id = crowd->inside[i];
        if (!floor_plan_sees(&venue->plan, before[id], crowd->people[id].position))
            FAIL("somebody crossed a wall at %s",
                 floor_plan_describe(&venue->plan, before[id]).text);
    }
}

// Fails if the crowd jams, or takes longer than `seconds`.
static inline void venue_evacuate(Venue *venue, double seconds) {
    Crowd *crowd = &venue->crowd;
    Vec2f *before = ARENA_ARRAY(&venue->arena, Vec2f, crowd->capacity);
    assert_that(before);
    while (crowd->inside_count > 0) {
        venue_step_within_walls(venue, before);
        if (venue_time(venue) > seconds || (crowd->steps % 100 == 0 && crowd_is_jammed(crowd, 30)))
            FAIL("%d are still inside after %g s, one of them at %s", crowd->inside_count,
                 venue_time(venue),
                 floor_plan_describe(&venue->plan, before[crowd->inside[0]]).text);
    }
}
