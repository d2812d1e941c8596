// CMocka, and the assertions that Drover's tests share.
#pragma once

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "base/error.h"

#define TEST(name) static void name(void **fixture __attribute__((unused)))

// fail_msg does not return; abort tells the static analyser so.
#define FAIL(...)                                                                                  \
    do {                                                                                           \
        fail_msg(__VA_ARGS__);                                                                     \
        abort();                                                                                   \
    } while (0)

#define assert_that(condition)                                                                     \
    do {                                                                                           \
        if (!(condition))                                                                          \
            FAIL("%s", #condition);                                                                \
    } while (0)

// The call reports through `&error`, a variable of the test.
#define assert_ok(call)                                                                            \
    do {                                                                                           \
        if (!(call))                                                                               \
            FAIL("%s: %s", #call, error.message);                                                  \
    } while (0)

#define assert_refused(call, text)                                                                 \
    do {                                                                                           \
        if (call)                                                                                  \
            FAIL("%s did not fail", #call);                                                        \
        if (!strstr(error.message, text))                                                          \
            FAIL("'%s' lacks '%s'", error.message, text);                                          \
    } while (0)

// Fails on NaN too.
#define assert_near(actual, expected, tolerance)                                                   \
    do {                                                                                           \
        double actual_ = (actual), expected_ = (expected);                                         \
        if (!(fabs(actual_ - expected_) <= (tolerance)))                                           \
            FAIL("%s is %.9g, not %.9g", #actual, actual_, expected_);                             \
    } while (0)
