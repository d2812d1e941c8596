#include "nn/transformer/norm.h"

static const float epsilon = 1e-5f;

// Each loop over a token's features is a chain of dependent operations, so two tokens go together.
enum { TOGETHER = 2 };

WIDE_INLINE Part factor_at(const Pass *pass, uint32_t unit_word, int column) {
    return dropout_factor(pass->token_words[column], unit_word, pass->threshold, pass->gain);
}

static void drop_and_add(Pass pass, int size, const uint32_t *unit_words, const Part *residual,
                         Part *x) {
    for (ptrdiff_t f = 0; f < size; f++) {
        uint32_t unit_word = unit_words[f];
        for (int t = 0; t < ROUND_UP(pass.columns, TOGETHER); t++) {
            Part kept = x[f * pass.stride + t] * factor_at(&pass, unit_word, t);
            x[f * pass.stride + t] = residual ? kept + residual[f * pass.stride + t] : kept;
        }
    }
}

// Takes each token's mean off.
static void centre(Pass pass, int size, Part *x, Part *inverse_deviation) {
    const float share = 1 / (float)size;
    for (int t = 0; t < pass.columns; t += TOGETHER) {
        Part sum[TOGETHER] = {0}, squares[TOGETHER] = {0};
        for (ptrdiff_t f = 0; f < size; f++) {
            UNROLL
            for (int c = 0; c < TOGETHER; c++)
                sum[c] += x[f * pass.stride + t + c];
        }
        for (ptrdiff_t f = 0; f < size; f++) {
            UNROLL
            for (int c = 0; c < TOGETHER; c++) {
                Part offset = x[f * pass.stride + t + c] -= sum[c] * share;
                squares[c] = part_fma(offset, offset, squares[c]);
            }
        }
        UNROLL
        for (int c = 0; c < TOGETHER; c++)
            inverse_deviation[t + c] = 1 / part_sqrt(squares[c] * share + epsilon);
    }
}

void norm_forward(const Pass *pass, const Norm *norm, const uint32_t *unit_words,
                  const Part *residual, const NormSheets *sheets) {
    drop_and_add(*pass, norm->size, unit_words, residual, sheets->standard);
    centre(*pass, norm->size, sheets->standard, sheets->inverse_deviation);
    for (ptrdiff_t f = 0; f < norm->size; f++) {
        Part scale = part_set(pass->weights[norm->scale + f]);
        Part shift = part_set(pass->weights[norm->shift + f]);
        Part *x = sheets->standard + f * pass->stride, *y = sheets->output + f * pass->stride;
        for (int t = 0; t < pass->columns; t++) {
            x[t] *= sheets->inverse_deviation[t];
            y[t] = part_fma(x[t], scale, shift);
        }
    }
}

// Finds the gradients of scale and shift, and carries `gradient` back past them.
static void scale_backward(Pass pass, const Norm *norm, const Part *standard, Part *gradient) {
    for (ptrdiff_t f = 0; f < norm->size; f++) {
        const float scale = pass.weights[norm->scale + f];
        Part scale_sum = {0}, shift_sum = {0};
        for (ptrdiff_t at = f * pass.stride; at < f * pass.stride + pass.columns; at++) {
            scale_sum = part_fma(gradient[at], standard[at], scale_sum);
            shift_sum += gradient[at];
            gradient[at] *= scale;
        }
        pass.gradients[norm->scale + f] = scale_sum;
        pass.gradients[norm->shift + f] = shift_sum;
    }
}

void norm_backward(const Pass *pass, const Norm *norm, const uint32_t *unit_words,
                   const NormSheets *sheets, Part *gradient, Part *input_gradient) {
    const Part *standard = sheets->standard;
    const float share = 1 / (float)norm->size;
    scale_backward(*pass, norm, standard, gradient);
    for (int t = 0; t < pass->columns; t++) {
        Part mean = {0}, overlap = {0}, inverse_deviation = sheets->inverse_deviation[t];
        for (ptrdiff_t f = 0, at = t; f < norm->size; f++, at += pass->stride) {
            mean += gradient[at];
            overlap = part_fma(gradient[at], standard[at], overlap);
        }
        mean *= share;
        overlap *= -share;
        for (ptrdiff_t f = 0, at = t; f < norm->size; f++, at += pass->stride) {
            gradient[at] = part_fma(standard[at], overlap, gradient[at] - mean) * inverse_deviation;
            input_gradient[at] = gradient[at] * factor_at(pass, unit_words[f], t);
        }
    }
}
