// The note by which a study says that its defaults are known to do badly.
#pragma once

#include "studies/config.h"

// For Study.advise. `finding` completes "with the defaults, ...". A plan shows equal lines once, so
// a study keeps to one finding, which holds no value of the configuration.
static inline void note_poor_defaults(const char *study, const char *finding, Buffer *notes) {
    buffer_printf(notes, "with the defaults, %s; 'drover init %s' prints better values\n", finding,
                  study);
}

// Makes that note while all the named parameters are at their defaults. `names` ends with NULL.
static inline void note_if_defaults(const Study *study, const void *config,
                                    const char *const *names, const char *finding, Buffer *notes) {
    Arena scratch = {0};
    Error error;
    const void *defaults = config_create(study, &scratch, &error);
    bool unchanged = true;
    for (const char *const *name = names; *name && unchanged; name++) {
        const Param *param = config_find_param(study, *name, &error);
        notes->failed |= !defaults || !param;
        unchanged = defaults && param && param_equal(param, config, defaults);
    }
    if (unchanged)
        note_poor_defaults(study->name, finding, notes);
    arena_free(&scratch);
}
