// The note by which a study says that its paper's defaults are known to do badly.
#pragma once

#include "base/buffer.h"

// For Study.advise. `finding` completes "with the paper's defaults, ...". A plan shows equal lines
// once, so a study keeps to one finding, which holds no value of the configuration.
static inline void note_poor_defaults(const char *study, const char *finding, Buffer *notes) {
    buffer_printf(notes, "with the paper's defaults, %s; 'drover init %s' prints better values\n",
                  finding, study);
}
