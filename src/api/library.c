#include "api/private.h"

#include <pthread.h>
#include <stdio.h>

#include "base/version.h"

static Error start_error;
static bool has_started;

static void start(void) {
    has_started = simd_init(&start_error);
}

bool api_start(Error *error) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (pthread_once(&once, start) != 0)
        return error_set(error, ERROR_FAILURE, "cannot start the library");
    if (!has_started)
        *error = start_error;
    return has_started;
}

bool api_finish(bool ok, const Error *error, DroverError *given) {
    if (!ok && given) {
        given->is_bad_input = error->kind == ERROR_INPUT;
        snprintf(given->message, sizeof given->message, "%s", error->message);
    }
    return ok;
}

const char *drover_version(void) {
    return version_number;
}
