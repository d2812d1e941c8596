// Random search: each parameter under `random` is drawn independently. Every draw has a random
// stream of its own, keyed by the seed, the parameter's name and the sample's number. So asking for
// more samples, or adding a parameter, leaves the earlier draws as they were.
#include "plan/distribution.h"

#include <math.h>
#include <stdio.h>

#include "base/hash.h"
#include "base/id_map.h"
#include "base/maths.h"
#include "base/rng.h"
#include "base/text.h"

enum { KEPT_DIGITS = 6 };

static const char *const kind_names[] = {"uniform", "log_uniform", "choice", NULL};

static bool read_kind(Distribution *distribution, const Param *param, const Node *node,
                      Error *error) {
    if (node->kind != NODE_MAPPING || node->count != 1)
        return node_error(node, error,
                          "%s: expected one of {uniform: [low, high]}, {log_uniform: [low, high]} "
                          "and {choice: [a, b, c]}",
                          param->name);

    // Reading the kind as a choice gives the usual message for a mistyped one.
    Param kinds = {.name = param->name, .type = PARAM_CHOICE, .choices = kind_names};
    ParamValue kind;
    if (!param_value_read(&kind, &kinds, node->keys[0], NULL, error))
        return false;
    distribution->kind = (DistributionKind)kind.as.choice;
    return true;
}

static bool check_bounds(const Distribution *distribution, const Param *param, const Node *node,
                         Error *error) {
    const char *kind = kind_names[distribution->kind];
    if (distribution->count != 2 || !(param_value_number(&distribution->values[0]) <
                                      param_value_number(&distribution->values[1])))
        return node_error(node, error, "%s: %s needs two numbers, [low, high], the lower first",
                          param->name, kind);
    if (distribution->kind == DISTRIBUTION_LOG_UNIFORM &&
        param_value_number(&distribution->values[0]) <= 0)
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
    if (!param_value_read_list(&distribution->values, &distribution->count, param, list, arena,
                               error))
        return false;
    if (is_range)
        return check_bounds(distribution, param, list, error);
    return true;
}

// Rounds to the decimal places that KEPT_DIGITS digits of `scale` reach, so that a value can be
// read in a table and typed again. The result is read from text, to be the very number that typing
// it gives.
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

// With u uniform in [0, 1):
//     uniform       x = low + u (high - low)
//     log_uniform   x = exp(ln low + u (ln high - ln low))
// A whole number is drawn from [low, high + 1) and rounded down, so that `high` can come up too.
static double number_at(const Distribution *distribution, double u) {
    double low = param_value_number(&distribution->values[0]),
           high = param_value_number(&distribution->values[1]);
    bool whole = distribution->values[0].param->type == PARAM_INT;
    double end = whole ? high + 1 : high;
    double number;
    if (distribution->kind == DISTRIBUTION_UNIFORM)
        number = low + (end - low) * u;
    else
        number = maths_exp(maths_log(low) + (maths_log(end) - maths_log(low)) * u);
    return CLAMP(whole ? floor(number) : number, low, high);
}

static double shorten_real(const Distribution *distribution, double exact) {
    double width =
        param_value_number(&distribution->values[1]) - param_value_number(&distribution->values[0]);
    bool logarithmic = distribution->kind == DISTRIBUTION_LOG_UNIFORM;
    return shorten(exact, logarithmic ? MIN(exact, width) : width);
}

// A short value that an earlier sample has would merge the two runs, so the later one keeps all its
// digits. So does a value that rounding has taken out of bounds.
static bool draw_real(const Distribution *distribution, Rng *rng, IdMap *earlier, double *real,
                      Error *error) {
    double low = param_value_number(&distribution->values[0]),
           high = param_value_number(&distribution->values[1]);
    double exact = number_at(distribution, rng_double(rng));
    bool is_new = false;
    *real = shorten_real(distribution, exact);
    if (!id_map_mark(earlier, hash_bytes(0, real, sizeof *real), &is_new, error))
        return false;
    if (!is_new || *real < low || *real > high)
        *real = exact;
    return true;
}

bool distribution_draw(const Distribution *distribution, uint64_t seed, int samples,
                       ParamValue *values, int stride, Error *error) {
    IdMap earlier = {0};
    bool ok = true;
    for (int sample = 0; ok && sample < samples; sample++) {
        ParamValue *value = &values[sample * stride];
        *value = distribution->values[0];
        Rng rng = rng_stream(seed, value->param->name, (uint64_t)sample);
        if (distribution->kind == DISTRIBUTION_CHOICE)
            *value = distribution->values[rng_below(&rng, (uint32_t)distribution->count)];
        else if (value->param->type == PARAM_INT)
            value->as.whole = (int64_t)number_at(distribution, rng_double(&rng));
        else
            ok = draw_real(distribution, &rng, &earlier, &value->as.real, error);
    }
    id_map_free(&earlier);
    return ok;
}

// A whole number n stands for [n, n + 1), so its middle is taken.
double distribution_quantile_of(const Distribution *distribution, double number) {
    double low = param_value_number(&distribution->values[0]),
           end = param_value_number(&distribution->values[1]);
    if (distribution->values[0].param->type == PARAM_INT) {
        number += 0.5;
        end += 1;
    }
    number = CLAMP(number, low, end);
    if (distribution->kind == DISTRIBUTION_UNIFORM)
        return (number - low) / (end - low);
    return maths_log(number / low) / maths_log(end / low);
}

ParamValue distribution_value_at(const Distribution *distribution, double quantile) {
    ParamValue value = distribution->values[0];
    double number = number_at(distribution, quantile);
    if (value.param->type == PARAM_INT) {
        value.as.whole = (int64_t)number;
    } else {
        number = shorten_real(distribution, number);
        value.as.real =
            CLAMP(number, distribution->values[0].as.real, distribution->values[1].as.real);
    }
    return value;
}
