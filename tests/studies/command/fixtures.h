// Studies that are read from a text, as if it stood in trial.yaml in the current folder.
#pragma once

#include "archive/jobs.h"
#include "plan/command_study.h"
#include "plan/yaml/parser.h"

static inline void write_file(const char *path, const char *text) {
    FILE *file = fopen(path, "w");
    assert_that(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

// The nodes are freed before the study is used.
static inline const Study *read_study(const char *text, Arena *arena, Error *error) {
    Arena nodes = {0};
    const Node *node = parse_yaml(text, "trial.yaml", true, &nodes, error);
    const Study *study = node ? command_study_read(node, arena, error) : NULL;
    arena_free(&nodes);
    return study;
}
