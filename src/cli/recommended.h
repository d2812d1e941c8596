// The files of experiments/recommended, which the build puts into the program.
#pragma once

typedef struct {
    const char *study, *text;
} Recommended;

// Ends with an entry whose study is NULL.
extern const Recommended recommended_experiments[];
