// Assertions about the plans of experiments on the sample study.
#pragma once

#include "support/check.h"

#include "plan/sample.h"

#define HEAD "study: sample\n"
#define SET(...) ((const char *const[]){__VA_ARGS__, NULL})

static inline Plan plan_of(const char *text, const char *const *overrides) {
    Error error;
    Plan plan;
    assert_ok(sample_parse(&plan, text, strlen(text), overrides, &error));
    return plan;
}

// `expected` is each configuration's settings, with spaces for line ends, and "|" after each.
static inline void assert_configs(const char *text, const char *const *overrides,
                                  const char *expected) {
    Plan plan = plan_of(text, overrides);
    Buffer found = {0};
    for (int i = 0; i < plan.config_count; i++) {
        for (const char *c = plan.configs[i].settings; *c && c[1]; c++)
            buffer_append(&found, *c == '\n' ? " " : c, 1);
        buffer_append_text(&found, "|");
    }
    assert_string_equal(buffer_text(&found), expected);
    buffer_free(&found);
    plan_free(&plan);
}

static inline void assert_bad(const char *text, const char *const *overrides, const char *message) {
    Error error;
    Plan plan;
    if (sample_parse(&plan, text, strlen(text), overrides, &error))
        FAIL("accepted, rather than '%s':\n%.300s", message, text);
    if (!strstr(error.message, message))
        FAIL("'%s' lacks '%s'", error.message, message);
    assert_int_equal(error.kind, ERROR_INPUT);
}
