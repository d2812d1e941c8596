// People are drawn one by one, uniformly, and drawn again if they land too near another (random
// sequential adsorption). That cannot cover more than about half of a floor, so a denser crowd
// takes random sites of a hexagonal lattice instead.
#include "studies/building/floor_plan/placement.h"

#include <string.h>

#define SHOULDER_GAP 0.05f    // between two bodies that are drawn one by one
#define LATTICE_GAP 0.002f    // between two bodies on the densest lattice
#define ROW_HEIGHT 0.8660254f // of a hexagonal lattice, in spacings
enum { SURVEY_SITES = 1000, DRAWS_PER_PERSON = 100 };

static Bounds bounds_of_area(const Placement *placement, int area) {
    return bounds_overlap(placement->areas[area].bounds, placement->router->plan->walkable.bounds);
}

static float size_of(Bounds box) {
    return MAX(box.high.x - box.low.x, 0) * MAX(box.high.y - box.low.y, 0);
}

static bool is_in_area(const Placement *placement, int area, Vec2f point) {
    // The whole plan needs no test here, since only points with room for a body are taken.
    return placement->router->plan->start_area_count == 0 ||
           region_contains(&placement->areas[area], point);
}

// Where areas overlap, a point belongs to the first.
static bool belongs_to(const Placement *placement, int area, Vec2f point) {
    for (int earlier = 0; earlier < area; earlier++)
        if (is_in_area(placement, earlier, point))
            return false;
    return is_in_area(placement, area, point);
}

// The components that hold an exit are named by one, since the exits are the first nodes.
static bool has_exit(const Router *router, int component) {
    return component >= 0 && component < router->plan->exit_count;
}

static bool can_start_at(const Router *router, Vec2f point) {
    return router_has_room(router, point) && floor_plan_exit_at(router->plan, point) < 0 &&
           has_exit(router, router_component(router, point));
}

// Appends the points within `box` of the hexagonal lattice that has a point at `anchor`.
static void append_lattice(Bounds box, Vec2f anchor, float spacing, Buffer *points) {
    float height = ROW_HEIGHT * spacing;
    int last_row = (int)floorf((box.high.y - anchor.y) / height);
    for (int row = (int)ceilf((box.low.y - anchor.y) / height); row <= last_row; row++) {
        float x = anchor.x + (row % 2 == 0 ? 0 : spacing / 2), y = anchor.y + (float)row * height;
        int last = (int)floorf((box.high.x - x) / spacing);
        for (int column = (int)ceilf((box.low.x - x) / spacing); column <= last; column++)
            buffer_append(points, &(Vec2f){x + (float)column * spacing, y}, sizeof(Vec2f));
    }
}

// ---- Who can reach which exit

typedef struct {
    int with_room, with_exit; // of the points tried
    Vec2f example;            // of those with room
    int *in_component;        // [nodes]
} AreaSurvey;

// Tries about SURVEY_SITES points, and more if few of them have room for a body.
static bool survey_area(const Placement *placement, int area, AreaSurvey *survey, Error *error) {
    const Router *router = placement->router;
    Bounds box = bounds_of_area(placement, area);
    survey->with_room = survey->with_exit = 0;
    if (size_of(box) == 0)
        return true;
    Vec2f middle = vec2f_scale(vec2f_add(box.low, box.high), 0.5f);
    float spacing = MAX(sqrtf(size_of(box) / SURVEY_SITES), router->clearance / 4);
    Buffer points = {0};
    for (int pass = 0; pass < 4 && survey->with_room < SURVEY_SITES / 20; pass++) {
        buffer_clear(&points);
        append_lattice(box, middle, spacing, &points);
        for (size_t i = 0; i < BUFFER_COUNT(&points, Vec2f); i++) {
            Vec2f point = BUFFER_ITEMS(&points, Vec2f)[i];
            if (!is_in_area(placement, area, point) || !router_has_room(router, point))
                continue;
            int component = router_component(router, point);
            survey->with_room++;
            survey->with_exit += has_exit(router, component);
            if (component >= 0)
                survey->in_component[component]++;
            if (!has_exit(router, component))
                survey->example = point;
        }
        spacing /= 3;
    }
    bool ok = buffer_check(&points, error);
    buffer_free(&points);
    return ok;
}

static bool refuse_exit(const Router *router, int exit, const char *from, Error *error) {
    return error_set(error, ERROR_INPUT,
                     "exit %d at %s cannot be reached from %s: every way to it is narrower than "
                     "the %.2f m that a person needs",
                     exit + 1, floor_plan_describe(router->plan, router->nodes[exit]).text, from,
                     2.0 * router->clearance);
}

static bool check_start_areas(const Placement *placement, AreaSurvey *survey, Error *error) {
    const Router *router = placement->router;
    const FloorPlan *plan = router->plan;
    for (int area = 0; area < placement->area_count; area++) {
        if (!survey_area(placement, area, survey, error))
            return false;
        PlaceText place = floor_plan_describe(plan, region_centroid(&placement->areas[area]));
        if (survey->with_room == 0)
            return error_set(error, ERROR_INPUT,
                             "nobody fits in the start area at %s: it lies outside the walkable "
                             "area, or within %.2f m of the walls",
                             place.text, (double)router->clearance);
        if (survey->with_exit == 0)
            return error_set(error, ERROR_INPUT,
                             "the exits cannot be reached from the start area at %s: every way "
                             "from %s is narrower than the %.2f m that a person needs",
                             place.text, floor_plan_describe(plan, survey->example).text,
                             2.0 * router->clearance);
    }
    for (int exit = 0; exit < plan->exit_count; exit++)
        if (survey->in_component[router->component[exit]] == 0)
            return refuse_exit(router, exit, "any start area", error);
    return true;
}

// Real plans have pockets that nobody can enter, behind furniture for example. Without start areas,
// the crowd starts in the largest connected part, so every exit has to lie in that part.
static bool check_whole_plan(const Placement *placement, AreaSurvey *survey, Error *error) {
    const Router *router = placement->router;
    if (!survey_area(placement, 0, survey, error))
        return false;
    int largest = 0, without_nodes = survey->with_room;
    for (int component = 0; component < router->node_count; component++) {
        without_nodes -= survey->in_component[component];
        if (survey->in_component[component] > survey->in_component[largest])
            largest = component;
    }
    for (int exit = 0; exit < router->plan->exit_count; exit++)
        if (router->component[exit] != largest || without_nodes > survey->in_component[largest])
            return refuse_exit(router, exit, "the largest part of the plan", error);
    return true;
}

static bool check_reachability(const Placement *placement, Error *error) {
    const Router *router = placement->router;
    if (router->plan->exit_count == 0)
        return error_set(error, ERROR_INPUT,
                         "the plan has no exit; give `exits` as [[left, bottom, right, top]] or "
                         "as WKT");
    Arena scratch = {0};
    AreaSurvey survey = {.in_component = ARENA_ARRAY(&scratch, int, router->node_count)};
    bool ok = arena_check(&scratch, error) &&
              (router->plan->start_area_count > 0 ? check_start_areas(placement, &survey, error)
                                                  : check_whole_plan(placement, &survey, error));
    arena_free(&scratch);
    return ok;
}

// ---- How many fit

// All areas share one lattice, so that sites in neighbouring areas keep their distance.
static void find_sites(const Placement *placement, float spacing, Buffer *sites) {
    Bounds first = bounds_of_area(placement, 0);
    Vec2f anchor = vec2f_scale(vec2f_add(first.low, first.high), 0.5f);
    buffer_clear(sites);
    for (int area = 0; area < placement->area_count; area++) {
        size_t kept = BUFFER_COUNT(sites, Vec2f);
        append_lattice(bounds_of_area(placement, area), anchor, spacing, sites);
        Vec2f *points = BUFFER_ITEMS(sites, Vec2f);
        for (size_t i = kept; i < BUFFER_COUNT(sites, Vec2f); i++)
            if (belongs_to(placement, area, points[i]) &&
                can_start_at(placement->router, points[i]))
                points[kept++] = points[i];
        sites->size = kept * sizeof(Vec2f);
    }
}

static float total_size(const Placement *placement) {
    float size = 0;
    for (int area = 0; area < placement->area_count; area++)
        size += size_of(bounds_of_area(placement, area));
    return size;
}

// Narrows the lattice until it has enough sites.
static bool create_sites(Placement *placement, float radius, Arena *arena, Error *error) {
    float densest = 2 * radius + LATTICE_GAP, wanted = (float)MAX(placement->capacity, 1);
    float spacing = sqrtf(total_size(placement) / (ROW_HEIGHT * wanted));
    Buffer sites = {0};
    for (;;) {
        spacing = MAX(spacing, densest);
        find_sites(placement, spacing, &sites);
        placement->site_count = (int)BUFFER_COUNT(&sites, Vec2f);
        if (placement->site_count >= (int)wanted || spacing == densest || sites.failed)
            break;
        spacing *= CLAMP(sqrtf((float)placement->site_count / wanted), 0.5f, 0.98f);
    }
    bool ok = buffer_check(&sites, error);
    const FloorPlan *plan = placement->router->plan;
    if (ok && placement->site_count < (int)wanted) {
        Bounds box = bounds_of_area(placement, 0);
        ok = error_set(error, ERROR_INPUT,
                       "a crowd of %d does not fit: %s from %s to %s%s room for %d people of "
                       "radius %g m, shoulder to shoulder and outside the exits",
                       placement->capacity, plan->start_area_count ? "the start area" : "the plan",
                       floor_plan_describe(plan, box.low).text,
                       floor_plan_describe(plan, box.high).text,
                       placement->area_count > 1 ? " and the others have" : " has",
                       placement->site_count, (double)radius);
    }
    if (ok)
        placement->sites = arena_copy(arena, sites.data, sites.size);
    buffer_free(&sites);
    return ok && arena_check(arena, error);
}

bool placement_create(Placement *placement, const Router *router, float radius, int capacity,
                      Arena *arena, Error *error) {
    const FloorPlan *plan = router->plan;
    *placement = (Placement){
        .router = router,
        .spacing = 2 * radius + SHOULDER_GAP,
        .area_count = MAX(plan->start_area_count, 1),
        .areas = plan->start_area_count > 0 ? plan->start_areas : &plan->walkable,
        .capacity = capacity,
    };
    return check_reachability(placement, error) && create_sites(placement, radius, arena, error);
}

// ---- Drawing. A spatial hash chains the people in each cell, which is one spacing wide.

void placement_scratch_create(PlacementScratch *scratch, const Placement *placement, Arena *arena) {
    scratch->buckets = 4 * (unsigned)placement->capacity + 1;
    scratch->head = ARENA_ARRAY(arena, int32_t, scratch->buckets);
    scratch->next = ARENA_ARRAY(arena, int32_t, (size_t)placement->capacity + 1);
}

static int32_t *chain_near(const Placement *placement, const PlacementScratch *scratch, Vec2f point,
                           int right, int up) {
    unsigned column = (unsigned)((int)floorf(point.x / placement->spacing) + right);
    unsigned row = (unsigned)((int)floorf(point.y / placement->spacing) + up);
    return &scratch->head[(column + row * 0x9e3779b1u) % scratch->buckets];
}

static bool is_free(const Placement *placement, const PlacementScratch *scratch,
                    const Vec2f *positions, Vec2f point) {
    for (int up = -1; up <= 1; up++)
        for (int right = -1; right <= 1; right++)
            for (int other = *chain_near(placement, scratch, point, right, up); other >= 0;
                 other = scratch->next[other])
                if (vec2f_distance(positions[other], point) < placement->spacing)
                    return false;
    return true;
}

// Uniform over the areas' bounding boxes.
static Vec2f draw_point(const Placement *placement, float total, Rng *rng, int *area) {
    float rest = total * rng_float(rng);
    for (*area = 0; *area < placement->area_count - 1; ++*area) {
        rest -= size_of(bounds_of_area(placement, *area));
        if (rest < 0)
            break;
    }
    Bounds box = bounds_of_area(placement, *area);
    float x = box.low.x + (box.high.x - box.low.x) * rng_float(rng);
    float y = box.low.y + (box.high.y - box.low.y) * rng_float(rng);
    return (Vec2f){x, y};
}

static bool draw_one_by_one(const Placement *placement, int count, Rng *rng,
                            PlacementScratch *scratch, Vec2f *positions) {
    memset(scratch->head, -1, scratch->buckets * sizeof *scratch->head);
    float total = total_size(placement);
    int placed = 0;
    for (int64_t left = DRAWS_PER_PERSON * (count + 100LL); left > 0 && placed < count; left--) {
        int area;
        Vec2f point = draw_point(placement, total, rng, &area);
        if (!belongs_to(placement, area, point) || !is_free(placement, scratch, positions, point) ||
            !can_start_at(placement->router, point))
            continue;
        int32_t *chain = chain_near(placement, scratch, point, 0, 0);
        scratch->next[placed] = *chain;
        *chain = placed;
        positions[placed++] = point;
    }
    return placed == count;
}

// Selection sampling (Knuth's Algorithm S), shuffled as it goes so that ids say nothing of places.
static void draw_sites(const Placement *placement, int count, Rng *rng, Vec2f *positions) {
    for (int site = 0, placed = 0; placed < count; site++) {
        if (rng_below(rng, (uint32_t)(placement->site_count - site)) >= (uint32_t)(count - placed))
            continue;
        uint32_t other = rng_below(rng, (uint32_t)placed + 1);
        positions[placed++] = positions[other];
        positions[other] = placement->sites[site];
    }
}

void placement_draw(const Placement *placement, int count, Rng *rng, PlacementScratch *scratch,
                    Vec2f *positions) {
    if (!draw_one_by_one(placement, count, rng, scratch, positions))
        draw_sites(placement, count, rng, positions);
}
