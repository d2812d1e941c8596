#include "cli/format/trajectories.h"

#include <string.h>

#include "cli/format/escape.h"

// Nine digits give a float back exactly. Far from zero, as on a map, the sum needs more.
static void append_coordinate(Buffer *text, double origin, float offset) {
    if (origin == 0)
        buffer_printf(text, ",%.9g", offset);
    else
        buffer_printf(text, ",%.14g", origin + offset);
}

bool trajectories_as_csv(const Scene *scene, Buffer *text, Error *error) {
    const SceneAgent *agent = BUFFER_ITEMS(&scene->agents, SceneAgent);
    buffer_append_text(text, "frame,time,agent,role,x,y,heading_x,heading_y\n");
    for (int frame = 0; frame < scene_frame_count(scene); frame++) {
        for (int i = 0; i < scene->agent_count; i++, agent++) {
            if (agent->role == ROLE_HIDDEN)
                continue;
            buffer_printf(text, "%d,%.12g,%d,", frame, frame * scene->frame_time, i);
            escape_csv(text, scene->roles[agent->role].name);
            append_coordinate(text, scene->origin_x, agent->x);
            append_coordinate(text, scene->origin_y, agent->y);
            buffer_printf(text, ",%.9g,%.9g\n", agent->heading_x, agent->heading_y);
        }
    }
    return buffer_check(text, error);
}

static bool is_unit(const char *unit, const char *name) {
    return unit && strcmp(unit, name) == 0;
}

// PedPy searches the whole header for the rate and the unit, so it holds nothing else. The rows go
// person by person, as in the files of experiments.
bool trajectories_for_pedpy(const Scene *scene, Buffer *text, Error *error) {
    if (!is_unit(scene->length_unit, "m") || !is_unit(scene->time_unit, "s"))
        return error_set(error, ERROR_INPUT,
                         "PedPy's format is in metres and seconds, and this study is not; choose "
                         "the format csv");
    buffer_printf(text, "# framerate: %.12g\n# id frame x/m y/m\n", 1 / scene->frame_time);
    for (int i = 0; i < scene->agent_count; i++) {
        const SceneAgent *agent = BUFFER_ITEMS(&scene->agents, SceneAgent) + i;
        for (int frame = 0; frame < scene_frame_count(scene); frame++) {
            const SceneAgent *now = agent + (size_t)frame * (size_t)scene->agent_count;
            if (now->role != ROLE_HIDDEN)
                buffer_printf(text, "%d %d %.5f %.5f\n", i, frame, scene->origin_x + now->x,
                              scene->origin_y + now->y);
        }
    }
    return buffer_check(text, error);
}
