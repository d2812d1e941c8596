#include "plan/distribution.h"

#include <math.h>
#include <stdio.h>

#include "base/maths.h"
#include "base/rng.h"
#include "base/text.h"

enum { KEPT_DIGITS = 6 };

static const char *const kind_names[] = {"uniform", "log_uniform", "choice", NULL};

static double number_of(const Value *value) {
    return value->param->type == PARAM_INT ? (double)value->as.whole : value->as.real;
}

static bool read_kind(Distribution *distribution, const Param *param, const Node *node,
                      Error *error) {
    if (node->kind != NODE_MAPPING || node->count != 1)
        return node_error(node, error,
                          "%s: expected one of {uniform: [low, high]}, {log_uniform: [low, high]} "
                          "and {choice: [a, b, c]}",
                          param->name);
    Param kinds = {.name = param->name, .type = PARAM_CHOICE, .choices = kind_names};
    Value kind;
    if (!value_read(&kind, &kinds, node->keys[0], NULL, error))
        return false;
    distribution->kind = (DistributionKind)kind.as.choice;
    return true;
}

static bool check_bounds(const Distribution *distribution, const Param *param, const Node *node,
                         Error *error) {
    const char *kind = kind_names[distribution->kind];
    if (distribution->count != 2 ||
        !(number_of(&distribution->values[0]) < number_of(&distribution->values[1])))
        return node_error(node, error, "%s: %s needs two numbers, [low, high], the lower first",
                          param->name, kind);
    if (distribution->kind == DISTRIBUTION_LOG_UNIFORM && number_of(&distribution->values[0]) <= 0)
        return node_error(node, error, "%s: %s needs bounds above 0", param->name, kind);
    return true;
}

bool distribution_read(Distribution *distribution, const Param *param, const Node *node,
                       Arena *arena, Error *error) {
    if (!read_kind(distribution, param, node, error))
        return false;
    bool is_range = distribution->kind != DISTRIBUTION_CHOICE;
    if (is_range && param->type != PARAM_INT && param->type != PARAM_REAL)
        return node_error(node, error, "%s is not a number, so it takes {choice: [a, b, c]}",
                          param->name);
    const Node *list = node->items[0];
    return value_read_list(&distribution->values, &distribution->count, param, list, arena,
                           error) &&
           (!is_range || check_bounds(distribution, param, list, error));
}

static double draw_between(DistributionKind kind, double low, double high, Rng *rng) {
    if (kind == DISTRIBUTION_UNIFORM)
        return rng_between(rng, low, high);
    return maths_exp(rng_between(rng, maths_log(low), maths_log(high)));
}

// Keeps the decimal places that KEPT_DIGITS digits of `scale` reach, so that a value can be read in
// a table and typed again.
static double shorten(double number, double scale) {
    if (!(scale > 1e-290 && scale < 1e290))
        return number;
    int exponent = (int)floor(maths_log(scale) / maths_log(10)) + 1 - KEPT_DIGITS;
    char text[2 * NUMBER_TEXT_SIZE];
    snprintf(text, sizeof text, "%.0fe%d", floor(number / maths_pow(10, exponent) + 0.5), exponent);
    Error unused;
    double shortened = 0;
    return text_to_number(text, &shortened, &unused) ? shortened : number;
}

Value distribution_draw(const Distribution *distribution, uint64_t seed, int sample) {
    Value value = distribution->values[0];
    Rng rng = rng_stream(seed, value.param->name, (uint64_t)sample);
    if (distribution->kind == DISTRIBUTION_CHOICE)
        return distribution->values[rng_below(&rng, (uint32_t)distribution->count)];
    double low = number_of(&value), high = number_of(&distribution->values[1]);
    if (value.param->type == PARAM_INT) {
        double whole = floor(draw_between(distribution->kind, low, high + 1, &rng));
        value.as.whole = (int64_t)CLAMP(whole, low, high);
        return value;
    }
    double real = draw_between(distribution->kind, low, high, &rng);
    bool logarithmic = distribution->kind == DISTRIBUTION_LOG_UNIFORM;
    real = shorten(real, logarithmic ? MIN(real, high - low) : high - low);
    value.as.real = CLAMP(real, low, high);
    return value;
}
