// A configuration is made in three stages: it starts from the defaults, takes the user's values,
// and is then resolved. Resolving gives runs that would do the same thing the same settings, and so
// one id.
#include "studies/config.h"

#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "base/text.h"

void *config_create(const Study *study, Arena *arena, Error *error) {
    void *config = arena_allocate(arena, 1, study->config_size);
    if (!arena_check(arena, error))
        return NULL;
    if (study->definition)
        memcpy(config, (const void *)&study->definition, sizeof study->definition);
    for (int i = 0; i < study->param_count; i++)
        if (!param_parse(&study->params[i], study->params[i].default_text, config, arena, error))
            return NULL;
    return config;
}

const Param *config_find_param(const Study *study, const char *name, Error *error) {
    for (int i = 0; i < study->param_count; i++)
        if (strcmp(study->params[i].name, name) == 0)
            return &study->params[i];
    Suggestion nearest = {.typed = name};
    for (int i = 0; i < study->param_count; i++)
        suggestion_offer(&nearest, study->params[i].name);
    error_write(error, ERROR_INPUT, "unknown parameter '%s'%s; 'drover params %s' lists them", name,
                nearest.hint, study_is_users(study) ? "EXP.yaml" : study->name);
    return NULL;
}

bool config_set(const Study *study, void *config, const char *name, const char *value, Arena *arena,
                Error *error) {
    const Param *param = config_find_param(study, name, error);
    return param && param_parse(param, value, config, arena, error);
}

// Works on a copy, which it cuts into names and values.
bool config_apply(const Study *study, void *config, const char *settings, Arena *arena,
                  Error *error) {
    char *lines = strdup(settings), *rest = NULL;
    if (!lines)
        return error_out_of_memory(error);
    bool ok = true;
    for (char *line = strtok_r(lines, "\n", &rest); ok && line;
         line = strtok_r(NULL, "\n", &rest)) {
        char *equals = strchr(line, '=');
        if (equals) {
            *equals = '\0';
            ok = config_set(study, config, line, equals + 1, arena, error);
        } else {
            ok = error_set(error, ERROR_INPUT, "'%s' is not of the form KEY=VALUE", line);
        }
    }
    free(lines);
    return ok;
}

// Sets a parameter to its default. Rows and texts are parsed again, since those of `defaults` live
// in an arena that does not last.
static bool reset(const Param *param, void *config, const void *defaults, Arena *arena,
                  Error *error) {
    if (param->type != PARAM_ROWS && param->type != PARAM_TEXT)
        param_copy(param, config, defaults);
    else if (!param_equal(param, config, defaults))
        return param_parse(param, param->default_text, config, arena, error);
    return true;
}

// Whether a parameter applies is judged on a copy of the values as given, so the order of the table
// does not matter.
bool config_resolve(const Study *study, void *config, Arena *arena, Error *error) {
    Arena scratch = {0};
    const void *defaults = config_create(study, &scratch, error);
    const void *given = arena_copy(&scratch, config, study->config_size);
    bool ok = defaults && arena_check(&scratch, error);
    for (int i = 0; ok && i < study->param_count; i++)
        if (!param_applies(&study->params[i], given))
            ok = reset(&study->params[i], config, defaults, arena, error);
    arena_free(&scratch);
    if (ok && study->check)
        return study->check(config, error);
    return ok;
}

bool config_check_training(const Study *study, const void *config, Error *error) {
    return !study->check_training || study->check_training(config, error);
}

void *config_from_settings(const Study *study, const char *settings, Arena *arena, Error *error) {
    void *config = config_create(study, arena, error);
    bool ok = config && config_apply(study, config, settings, arena, error) &&
              config_resolve(study, config, arena, error) &&
              config_check_training(study, config, error);
    return ok ? config : NULL;
}

// The first parameter by name after `previous` that differs from its default.
static const Param *next_changed(const Study *study, const void *config, const void *defaults,
                                 const char *previous) {
    const Param *next = NULL;
    for (int i = 0; i < study->param_count; i++) {
        const Param *param = &study->params[i];
        if (!param_equal(param, config, defaults) && strcmp(param->name, previous) > 0 &&
            (!next || strcmp(param->name, next->name) < 0))
            next = param;
    }
    return next;
}

// The lines are sorted by name, so that the order of the table has no part in a run id.
bool config_settings(const Study *study, const void *config, Buffer *settings, Error *error) {
    Arena scratch = {0};
    const void *defaults = config_create(study, &scratch, error);
    const Param *param = defaults ? next_changed(study, config, defaults, "") : NULL;
    for (; param; param = next_changed(study, config, defaults, param->name)) {
        buffer_printf(settings, "%s=", param->name);
        param_format(param, config, settings);
        buffer_append_text(settings, "\n");
    }
    bool ok = defaults && buffer_check(settings, error);
    arena_free(&scratch);
    return ok;
}

// The id leaves defaults out, so a new parameter changes no id as long as it is at its default.
uint64_t config_run_id(const Study *study, const char *settings, uint64_t seed) {
    return hash_number(hash_text(hash_text(0, study->name), settings), seed);
}

uint64_t config_child_id(uint64_t run_id, uint64_t parent_digest) {
    return parent_digest != 0 ? hash_number(run_id, parent_digest) : run_id;
}

// Whether this "key=value" line sets a parameter that training does not depend on.
static bool is_after_training(const Study *study, const char *line) {
    for (const Param *param = study->params; param < study->params + study->param_count; param++)
        if ((param->flags & PARAM_AFTER_TRAINING) && strcspn(line, "=") == strlen(param->name) &&
            strncmp(line, param->name, strlen(param->name)) == 0)
            return true;
    return false;
}

uint64_t config_training_hash(const Study *study, const char *settings) {
    uint64_t hash = 0;
    for (TextLine line = {.rest = settings}; text_next_line(&line);)
        if (!is_after_training(study, line.start))
            hash = hash_bytes(hash, line.start, (size_t)line.length);
    return hash;
}

void config_note_no_effect(const Study *study, const void *config, const char *const *names,
                           const char *reason, Buffer *notes) {
    Arena scratch = {0};
    Error error;
    const void *defaults = config_create(study, &scratch, &error);
    for (const char *const *name = names; *name; name++) {
        const Param *param = config_find_param(study, *name, &error);
        if (!defaults || !param)
            notes->failed = true;
        else if (!param_equal(param, config, defaults))
            buffer_printf(notes, "'%s' has no effect %s\n", *name, reason);
    }
    arena_free(&scratch);
}
