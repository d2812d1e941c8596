// Makes runs with the core alone, so without MPI, and prints their digests. Each line of standard
// input is a study's name followed by settings, each after a semicolon.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "simd/simd.h"
#include "studies/config.h"
#include "studies/registry.h"
#include "studies/run.h"

static bool print_digest(const Study *study, const char *settings, Arena *arena, Error *error) {
    Run run;
    RunSetup setup = {.config = config_from_settings(study, settings, arena, error), .seed = 1};
    if (!setup.config || !run_create(&run, study, &setup, error))
        return false;
    bool ok = run_finish(&run, error);
    if (ok) {
        char digest[HASH_TEXT_SIZE];
        hash_format(results_digest(&run.results), digest);
        puts(digest);
    }
    run_free(&run);
    return ok;
}

static bool take_line(char *line, Error *error) {
    for (char *sign = strchr(line, ';'); sign; sign = strchr(sign, ';'))
        *sign = '\n';
    const Study *study = registry_find(strsep(&line, "\n"), error);
    Arena arena = {0};
    bool ok = study && print_digest(study, line ? line : "", &arena, error);
    arena_free(&arena);
    return ok;
}

int main(void) {
    Error error;
    char *line = NULL;
    size_t capacity = 0;
    bool ok = simd_init(&error);
    while (ok && getline(&line, &capacity, stdin) > 0)
        ok = take_line(line, &error);
    free(line);
    if (!ok)
        fprintf(stderr, "digests: %s\n", error.message);
    return !ok || fflush(stdout) != 0;
}
