// A study's parameters as a table. One row drives parsing, checking, run ids, the archive's columns
// and the reference docs; its value lives in a field of the study's own config struct.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/arena.h"
#include "base/buffer.h"

typedef enum {
    PARAM_INT,    // an int64_t field
    PARAM_REAL,   // a double
    PARAM_BOOL,   // a bool
    PARAM_CHOICE, // an int (or enum): the index in `choices`
    PARAM_ROWS,   // a ParamRows, written [[1, 2], [3, 4]]
    PARAM_TEXT,   // a const char *: one line of text, which may be empty
} ParamType;

// By type, as archives store them.
extern const char *const param_type_names[PARAM_TEXT + 1];

enum {
    PARAM_OPTIONAL = 1,   // a real that may be `none`, held as NaN
    PARAM_EVALUATION = 2, // may differ when a stored policy is evaluated again
    // Training does not depend on it in any way, so a change of it needs no new training.
    PARAM_AFTER_TRAINING = 4,
    PARAM_EVALUATION_ONLY = PARAM_EVALUATION | PARAM_AFTER_TRAINING,
    // A text for which an experiment may name a file, whose contents are then the value.
    PARAM_FROM_FILE = 8,
};

enum { PARAM_MAX_ROWS = 256 };

typedef struct {
    int count;
    const double *values; // [count][columns]
} ParamRows;

typedef struct {
    const char *name;
    ParamType type;
    size_t offset;
    const char *default_text;   // fixed once released, since ids leave defaults out; "[]" for rows
    double min, max;            // inclusive
    const char *const *choices; // ends with NULL
    int columns;                // of rows
    const char *help;
    const char *unit; // may be NULL
    // False where the parameter has no effect; NULL means that it always has one. It may not rely
    // on other parameters having been reset to their defaults.
    bool (*applies)(const void *config);
    unsigned flags;
    // False where it applies, but only to training; NULL means nowhere. For PARAM_EVALUATION.
    bool (*applies_in_evaluation)(const void *config);
    // Of a text with a syntax of its own: appends the one spelling of what `text` means, on one
    // line, or says what is wrong with it. It is never given the empty text, and must leave its own
    // output unchanged. Such a text may also be given as lists of numbers, "[[1, 2], [3, 4]]".
    bool (*canonicalise)(const char *text, Buffer *canonical, Error *error);
} Param;

// The start of a table row, for example
//     {PARAM_REAL_IN(Config, noise, "0.2", 0, 1), .help = "...", .unit = "rad"}
#define PARAM_FIELD(config, field, kind, text)                                                     \
    .name = #field, .type = (kind), .offset = offsetof(config, field), .default_text = (text)
#define PARAM_INT_IN(config, field, text, low, high)                                               \
    PARAM_FIELD(config, field, PARAM_INT, text), .min = (low), .max = (high)
#define PARAM_REAL_IN(config, field, text, low, high)                                              \
    PARAM_FIELD(config, field, PARAM_REAL, text), .min = (low), .max = (high)
#define PARAM_BOOL_IN(config, field, text) PARAM_FIELD(config, field, PARAM_BOOL, text)
#define PARAM_CHOICE_IN(config, field, text, names)                                                \
    PARAM_FIELD(config, field, PARAM_CHOICE, text), .choices = (names)
#define PARAM_ROWS_IN(config, field, text, width, low, high)                                       \
    PARAM_FIELD(config, field, PARAM_ROWS, text), .columns = (width), .min = (low), .max = (high)
#define PARAM_TEXT_IN(config, field, text) PARAM_FIELD(config, field, PARAM_TEXT, text)
// The row of every study that can train on (Study.check_parent). Drover sets it, so that runs with
// different parents are different configurations, and the study need not read it.
#define PARAM_START_FROM(config)                                                                   \
    PARAM_TEXT_IN(config, start_from, ""),                                                         \
        .help = "a hash of the parent's configuration; the experiment's `start_from` sets it"

// Defines a condition under which a parameter has an effect. Elsewhere it is reset to its default,
// so that equal runs have equal ids. `Config` must name the study's configuration.
#define APPLIES_IF(name, condition)                                                                \
    static bool name(const void *given) {                                                          \
        const Config *config = given;                                                              \
        return condition;                                                                          \
    }

// Reads `text` by the declared type. The error says what is allowed. Rows and texts go into the
// arena.
MUST_CHECK bool param_parse(const Param *param, const char *text, void *config, Arena *arena,
                            Error *error);
// Appends the one spelling of the value, which param_parse reads back exactly.
void param_format(const Param *param, const void *config, Buffer *text);
// The same for labels and messages, where a long text is cut and ends with a part of its hash.
void param_format_short(const Param *param, const void *config, Buffer *text);
// Appends what is allowed, such as "a whole number from 1 to 64".
void param_describe(const Param *param, Buffer *text);
// The value of an int, real or bool, the index of a choice, the number of rows, or 0 for a text.
double param_number(const Param *param, const void *config);
bool param_equal(const Param *param, const void *config, const void *other);
void param_copy(const Param *param, void *config, const void *source);
bool param_applies(const Param *param, const void *config);

// Whether one value may be written as lists of numbers, and so holds commas of its own.
static inline bool param_takes_rows(const Param *param) {
    return param->type == PARAM_ROWS || param->canonicalise;
}
