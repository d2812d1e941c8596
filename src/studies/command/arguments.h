// The placeholders in a command's words: {seed}, {folder}, and {NAME} for each parameter. Braces
// round anything but a name are plain text, and {{NAME}} stands for the text {NAME}.
#pragma once

#include "studies/study.h"

// Refuses a placeholder that stands for nothing.
MUST_CHECK bool argument_check(const char *word, const Study *study, Error *error);
bool argument_has_placeholder(const char *word, const char *name);
// Appends a checked word with its placeholders filled in. The values are not searched for more.
void argument_expand(const char *word, const Study *study, const RunSetup *setup, Buffer *text);
