// Builds the JSON and the binary arrays that go to the plotter. The JSON is written as the calls
// come, so nothing is kept but the text.
//
// The plotter receives three parts:
//
//     1                                                         PLOT_DATA_FORMAT, on a line
//     {"seed":3,"step":{"$array":"double","at":0,"size":800}}   the JSON, on a line
//     ...                                                       the bytes of all arrays
//
// Arrays travel as raw bytes because a replay has a position for every agent in every frame, which
// would be slow to print and to parse.
#include "cli/plot/plot_data.h"

#include <math.h>
#include <string.h>

#include "base/text.h"
#include "cli/format/escape.h"

// Writes what precedes a value: a comma unless it is the first in its object or list, and its key.
static void begin_value(PlotData *data, const char *key) {
    Buffer *json = &data->json;
    if (json->size > 0 && !strchr("{[", json->data[json->size - 1]))
        buffer_append_text(json, ",");
    if (key) {
        escape_json(json, key);
        buffer_append_text(json, ":");
    }
}

void plot_data_open(PlotData *data, const char *key, char bracket) {
    begin_value(data, key);
    buffer_append(&data->json, &bracket, 1);
}

void plot_data_close(PlotData *data, char bracket) {
    buffer_append(&data->json, &bracket, 1);
}

void plot_data_text(PlotData *data, const char *key, const char *text) {
    begin_value(data, key);
    if (text)
        escape_json(&data->json, text);
    else
        buffer_append_text(&data->json, "null");
}

// Standard JSON has no NaN or infinity, but Python's reader knows these three words.
void plot_data_number(PlotData *data, const char *key, double number) {
    begin_value(data, key);
    if (isnan(number)) {
        buffer_append_text(&data->json, "NaN");
    } else if (isinf(number)) {
        buffer_append_text(&data->json, number > 0 ? "Infinity" : "-Infinity");
    } else {
        char text[NUMBER_TEXT_SIZE];
        text_from_number(number, text);
        buffer_append_text(&data->json, text);
    }
}

// Appends the bytes to the arrays. The JSON gets only their type, their offset and their size.
static void put_array(PlotData *data, const char *key, const char *type, const void *bytes,
                      size_t size) {
    begin_value(data, key);
    buffer_printf(&data->json, "{\"$array\":\"%s\",\"at\":%zu,\"size\":%zu}", type,
                  data->arrays.size, size);
    if (size > 0)
        buffer_append(&data->arrays, bytes, size);
}

void plot_data_bytes(PlotData *data, const char *key, const char *text) {
    put_array(data, key, "bytes", text, strlen(text));
}

void plot_data_doubles(PlotData *data, const char *key, const double *values, int count) {
    put_array(data, key, "double", values, sizeof *values * (size_t)count);
}

// A role is a kind of thing in a scene. It names a style, and the plotter chooses the colours.
static void put_roles(PlotData *data, const Scene *scene) {
    static const char *const styles[] = {
        [STYLE_WALL] = "wall", [STYLE_ZONE] = "zone",   [STYLE_GOAL] = "goal",
        [STYLE_HINT] = "hint", [STYLE_AGENT] = "agent", [STYLE_SPECIAL] = "special"};
    plot_data_open(data, "roles", '[');
    for (int i = 0; i < scene->role_count; i++) {
        plot_data_open(data, NULL, '{');
        plot_data_text(data, "name", scene->roles[i].name);
        plot_data_text(data, "style", styles[scene->roles[i].style]);
        plot_data_number(data, "reach", scene->roles[i].reach);
        plot_data_close(data, '}');
    }
    plot_data_close(data, ']');
}

// The shapes and the agents go as the bytes of their C structs, whose layout the reader repeats.
void plot_data_scene(PlotData *data, const char *key, const Scene *scene) {
    const double bounds[] = {scene->left, scene->right, scene->bottom, scene->top};
    plot_data_open(data, key, '{');
    plot_data_doubles(data, "bounds", bounds, COUNT_OF(bounds));
    plot_data_number(data, "origin_x", scene->origin_x);
    plot_data_number(data, "origin_y", scene->origin_y);
    plot_data_text(data, "length_unit", scene->length_unit);
    plot_data_text(data, "x_label", scene->x_label);
    plot_data_text(data, "y_label", scene->y_label);
    put_roles(data, scene);
    put_array(data, "shapes", "shape", scene->shapes.data, scene->shapes.size);
    plot_data_text(data, "field_name", scene->field_name);
    plot_data_number(data, "field_rows", scene->field_rows);
    put_array(data, "field", "float", scene->field.data, scene->field.size);
    plot_data_number(data, "agent_count", scene->agent_count);
    put_array(data, "agents", "agent", scene->agents.data, scene->agents.size);
    plot_data_number(data, "frame_time", scene->frame_time);
    plot_data_text(data, "time_unit", scene->time_unit);
    plot_data_number(data, "trails", scene->trails);
    plot_data_number(data, "trails_by_role", scene->trails_by_role);
    plot_data_number(data, "plays", scene->plays);
    plot_data_close(data, '}');
}

void plot_data_column(PlotData *data, const ResultColumn *column) {
    plot_data_open(data, NULL, '{');
    plot_data_text(data, "name", column->name);
    plot_data_text(data, "unit", column->unit);
    plot_data_text(data, "help", column->help);
    plot_data_number(data, "flags", column->flags);
    plot_data_close(data, '}');
}

void plot_data_free(PlotData *data) {
    buffer_free(&data->json);
    buffer_free(&data->arrays);
}
