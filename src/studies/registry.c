// The list of studies. The macro below expands once into their declarations, and once into an array
// of their addresses that ends with NULL.
#include "studies/registry.h"

#include "base/text.h"

// clang-format off
#define FOR_EACH_STUDY(X) \
    X(evacuation_study) \
    X(school_study) \
    X(flocking_study) \
    X(swarm_study) \
    X(mind_study) \
    X(building_study) \
    // one line per study
// clang-format on

// The tests compile this file again with a study of their own.
#ifdef TEST_STUDY
#define FOR_TEST_STUDY(X) X(TEST_STUDY)
#else
#define FOR_TEST_STUDY(X)
#endif

#define DECLARE(study) extern const Study study;
#define ADDRESS(study) &(study),

FOR_EACH_STUDY(DECLARE)
FOR_TEST_STUDY(DECLARE)
static const Study *const studies[] = {FOR_EACH_STUDY(ADDRESS) FOR_TEST_STUDY(ADDRESS) NULL};

int registry_count(void) {
    int count = 0;
    while (studies[count])
        count++;
    return count;
}

const Study *registry_study(int index) {
    return studies[index];
}

const Study *registry_find(const char *name, Error *error) {
    for (int i = 0; studies[i]; i++)
        if (text_same_word(studies[i]->name, name))
            return studies[i];
    Suggestion nearest = {.typed = name};
    Buffer message = {0};
    for (int i = 0; studies[i]; i++)
        suggestion_offer(&nearest, studies[i]->name);
    buffer_append_text(&message, nearest.hint);
    for (int i = 0; studies[i]; i++)
        buffer_printf(&message, "%s%s", i > 0 ? ", " : "; allowed: ", studies[i]->name);
    error_write(error, ERROR_INPUT, "unknown study '%.200s'%s", name, buffer_text(&message));
    buffer_free(&message);
    return NULL;
}
