// A picture of a study's world that anything can draw without knowing the study: fixed shapes over
// an optional field and, for a replay, frames of agents. Memory failures are remembered until
// scene_check.
#pragma once

#include <stdint.h>

#include "base/buffer.h"

typedef enum {
    STYLE_WALL,    // solid and dark
    STYLE_ZONE,    // a pale area
    STYLE_GOAL,    // somewhere to reach
    STYLE_HINT,    // thin and grey: arrows, guides
    STYLE_AGENT,   // takes the next colour of the palette
    STYLE_SPECIAL, // an agent that stands out: a leader, a predator
} SceneStyle;

// One entry of the legend.
typedef struct {
    const char *name; // static text, or NULL to stay out of the legend
    SceneStyle style;
    float reach; // the radius of a pale circle round each agent of this role, or 0
} SceneRole;

typedef enum {
    SHAPE_SEGMENT,   // from (x0, y0) to (x1, y1)
    SHAPE_ARROW,     // likewise
    SHAPE_RECTANGLE, // between these corners
    SHAPE_DISC,      // centred on (x0, y0), with radius x1
    // An edge of a filled area, from (x0, y0) to (x1, y1). A ring's edges follow each other, and a
    // hole winds the other way from the ring round it.
    SHAPE_EDGE,
    SHAPE_NUMBER, // the number x1, written at (x0, y0)
} SceneShapeKind;

typedef struct {
    int32_t kind, role;
    float x0, y0, x1, y1;
} SceneShape;

enum { ROLE_HIDDEN = -1 };

typedef struct {
    float x, y;
    float heading_x, heading_y; // of any length; zero for none
    float radius;
    int32_t role;
} SceneAgent;

// Starts as {0}.
typedef struct {
    float left, bottom, right, top;
    // All places are measured from here, since a float cannot resolve the coordinates of a map.
    double origin_x, origin_y;
    const char *length_unit; // static text; may be NULL
    // Static text. With these the scene is a chart, whose two axes have scales of their own.
    const char *x_label, *y_label;
    const SceneRole *roles; // a static table, which `role` fields index
    int role_count;
    Buffer shapes; // SceneShape

    const char *field_name; // static text
    int field_rows, field_columns;
    Buffer field; // float [field_rows][field_columns] over the bounds, from the bottom left

    int agent_count;
    Buffer agents;     // SceneAgent [frames][agent_count]
    double frame_time; // between frames, in time_unit
    const char *time_unit;
    bool trails;         // draw the path that each agent has taken
    bool trails_by_role; // each stretch of a path has the colour of the role at that time
    bool plays;          // a report shows the frames in motion too
} Scene;

void scene_add_shape(Scene *scene, SceneShapeKind kind, int role, double x0, double y0, double x1,
                     double y1);
// Returns the values to fill in, or NULL.
float *scene_add_field(Scene *scene, const char *name, int rows, int columns);
// Returns agent_count agents to fill in, valid until the next frame, or NULL.
SceneAgent *scene_add_frame(Scene *scene);
int scene_frame_count(const Scene *scene);
MUST_CHECK bool scene_check(const Scene *scene, Error *error);
void scene_free(Scene *scene);
