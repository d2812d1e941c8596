#include "studies/user_names.h"

#include <stdio.h>
#include <string.h>

#include "studies/registry.h"

enum { LONGEST_NAME = 48 };

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define NAME_CHARACTERS LETTERS "0123456789_"

// Each list has a space before and after every word. Any parameter can be a column of any export.
// The names of the archive's groups, such as `episodes`, are allowed: it adds an underscore to
// them.
#define RUN_COLUMNS                                                                                \
    " run seed status digest cpu_seconds message evaluation overrides parent_run parent_digest "
#define CURVE_COLUMNS " point step nominal_step elapsed "
#define EXPERIMENT_KEYS                                                                            \
    " name description study seeds parameters grid cases random race start_from same_code "

static const struct {
    const char *word, *reserved;
} kinds[] = {
    [NAME_STUDY] = {"study", ""},
    [NAME_PARAMETER] = {"parameter", RUN_COLUMNS CURVE_COLUMNS EXPERIMENT_KEYS " episode "},
    [NAME_RESULT] = {"result", RUN_COLUMNS " step "},
    [NAME_CURVE] = {"curve", CURVE_COLUMNS " run seed "},
    [NAME_EPISODE_COLUMN] = {"episode column", " run seed evaluation overrides episode "},
};

static bool is_reserved(NameKind kind, const char *name) {
    for (int i = 0; kind == NAME_STUDY && i < registry_count(); i++)
        if (strcmp(registry_study(i)->name, name) == 0)
            return true;
    char word[LONGEST_NAME + 3];
    snprintf(word, sizeof word, " %.*s ", LONGEST_NAME, name);
    return strstr(kinds[kind].reserved, word) != NULL;
}

bool user_name_check(NameKind kind, const char *name, Error *error) {
    const char *what = kinds[kind].word;
    if (!name || !*name)
        return error_set(error, ERROR_INPUT, "each %s needs a name", what);
    size_t length = strlen(name);
    const char *allowed = kind == NAME_STUDY ? NAME_CHARACTERS "-" : NAME_CHARACTERS;
    if (!strchr(LETTERS, name[0]) || strspn(name, allowed) < length || length > LONGEST_NAME ||
        name[length - 1] == '_')
        return error_set(error, ERROR_INPUT,
                         "the %s '%.60s' needs another name: up to %d ASCII letters, digits%s and "
                         "underscores, with a letter first and no underscore last",
                         what, name, LONGEST_NAME, kind == NAME_STUDY ? ", hyphens" : "");
    if (is_reserved(kind, name))
        return error_set(error, ERROR_INPUT,
                         "the %s '%s' needs another name, since Drover uses that one itself", what,
                         name);
    return true;
}

static bool check_columns(NameKind kind, const ResultColumn *columns, int count, Error *error) {
    for (int i = 0; i < count; i++) {
        if (!user_name_check(kind, columns[i].name, error))
            return false;
        for (int j = 0; j < i; j++)
            if (strcmp(columns[i].name, columns[j].name) == 0)
                return error_set(error, ERROR_INPUT, "the %s '%s' is declared twice",
                                 kinds[kind].word, columns[i].name);
    }
    return true;
}

bool user_names_check(const Study *study, Error *error) {
    const ResultLayout *layout = &study->results;
    if (!user_name_check(NAME_STUDY, study->name, error) ||
        !check_columns(NAME_RESULT, layout->scalars, layout->scalar_count, error) ||
        !check_columns(NAME_CURVE, layout->curves, layout->curve_count, error) ||
        !check_columns(NAME_EPISODE_COLUMN, layout->episodes, layout->episode_count, error))
        return false;
    for (int i = 0; i < study->param_count; i++) {
        const char *name = study->params[i].name;
        if (!user_name_check(NAME_PARAMETER, name, error))
            return false;
        for (int j = 0; j < i; j++)
            if (strcmp(name, study->params[j].name) == 0)
                return error_set(error, ERROR_INPUT, "the parameter '%s' is declared twice", name);
        for (int j = 0; j < layout->scalar_count; j++)
            if (strcmp(name, layout->scalars[j].name) == 0)
                return error_set(error, ERROR_INPUT, "'%s' names both a parameter and a result",
                                 name);
    }
    return true;
}
