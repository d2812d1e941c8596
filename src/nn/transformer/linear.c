#include "nn/transformer/linear.h"

// Twelve sums: enough to hide the latency of two units, and AVX2 has the registers for them.
enum { TILE_ROWS = 6 };

typedef enum {
    FROM_BIAS,
    FROM_BIAS_RECTIFIED,
    FROM_ZERO,
    FROM_ZERO_GATED, // by the values that it replaces
    FROM_RESULT,
} Form;

// y[r] = Σ matrix[r · row_step + k · depth_step] · x[k], over k in order.
typedef struct {
    int rows, depth;
    const float *matrix, *bias;
    ptrdiff_t row_step, depth_step;
    const uint32_t *unit_words;
    const Part *x;
    Part *y;
} Map;

WIDE_INLINE Part start_of(const Map *map, Form form, int row, const Part *result) {
    if (form == FROM_BIAS || form == FROM_BIAS_RECTIFIED)
        return part_set(map->bias[row]);
    return form == FROM_RESULT ? *result : part_set(0);
}

WIDE_INLINE Part finish(const Pass *pass, const Map *map, Form form, int row, int column, Part sum,
                        const Part *result) {
    if (form == FROM_BIAS_RECTIFIED)
        return part_max(part_set(0), sum) * dropout_factor(pass->token_words[column],
                                                           map->unit_words[row], pass->threshold,
                                                           pass->gain);
    if (form == FROM_ZERO_GATED)
        return part_keep(part_less(part_set(0), *result), sum * pass->gain);
    return sum;
}

WIDE_INLINE void map_tile(const Pass *pass, const Map *map, Form form, int row, int rows,
                          int column) {
    const ptrdiff_t stride = pass->stride;
    Part sum[TILE_ROWS][LINEAR_TILE], *y = map->y + row * stride + column;
    UNROLL
    for (int r = 0; r < rows; r++) {
        UNROLL
        for (int c = 0; c < LINEAR_TILE; c++)
            sum[r][c] = start_of(map, form, row + r, y + r * stride + c);
    }
    const float *matrix = map->matrix + row * map->row_step;
    const Part *x = map->x + column;
    int left = map->depth;
    do {
        UNROLL
        for (int r = 0; r < rows; r++) {
            UNROLL
            for (int c = 0; c < LINEAR_TILE; c++)
                sum[r][c] = part_fma(part_set(matrix[r * map->row_step]), x[c], sum[r][c]);
        }
        matrix += map->depth_step;
        x += stride;
    } while (--left > 0);
    UNROLL
    for (int r = 0; r < rows; r++) {
        UNROLL
        for (int c = 0; c < LINEAR_TILE; c++)
            y[r * stride + c] =
                finish(pass, map, form, row + r, column + c, sum[r][c], y + r * stride + c);
    }
}

WIDE_INLINE void map_rows(const Pass *pass, const Map *map, Form form, int row, int rows) {
    for (int column = 0; column < pass->columns; column += LINEAR_TILE)
        map_tile(pass, map, form, row, rows, column);
}

// The arguments are copies, so that the compiler knows that no store changes them.
WIDE_INLINE void apply(Pass pass, Map map, Form form) {
    int row = 0;
    for (; row + TILE_ROWS <= map.rows; row += TILE_ROWS)
        map_rows(&pass, &map, form, row, TILE_ROWS);
    for (; row + 2 <= map.rows; row += 2)
        map_rows(&pass, &map, form, row, 2);
    if (row < map.rows)
        map_rows(&pass, &map, form, row, 1);
}

WIDE_INLINE Map forward_map(const Pass *pass, const Linear *linear, const Part *x, Part *y) {
    return (Map){.rows = linear->outputs,
                 .depth = linear->inputs,
                 .matrix = pass->weights + linear->weight,
                 .bias = pass->weights + linear->bias,
                 .row_step = linear->inputs,
                 .depth_step = 1,
                 .x = x,
                 .y = y};
}

WIDE_INLINE Map backward_map(const Pass *pass, const Linear *linear, const Part *dy, Part *dx) {
    return (Map){.rows = linear->inputs,
                 .depth = linear->outputs,
                 .matrix = pass->weights + linear->weight,
                 .row_step = 1,
                 .depth_step = linear->inputs,
                 .x = dy,
                 .y = dx};
}

void linear_forward(const Pass *pass, const Linear *linear, const Part *x, Part *y) {
    apply(*pass, forward_map(pass, linear, x, y), FROM_BIAS);
}

void linear_forward_rectified(const Pass *pass, const Linear *linear, const uint32_t *unit_words,
                              const Part *x, Part *y) {
    Map map = forward_map(pass, linear, x, y);
    map.unit_words = unit_words;
    apply(*pass, map, FROM_BIAS_RECTIFIED);
}

void linear_input_gradient(const Pass *pass, const Linear *linear, const Part *dy, Part *dx,
                           bool accumulate) {
    if (accumulate)
        apply(*pass, backward_map(pass, linear, dy, dx), FROM_RESULT);
    else
        apply(*pass, backward_map(pass, linear, dy, dx), FROM_ZERO);
}

void linear_rectified_input_gradient(const Pass *pass, const Linear *linear, const Part *dy,
                                     Part *x) {
    apply(*pass, backward_map(pass, linear, dy, x), FROM_ZERO_GATED);
}

// gradient[o][i] = Σ dy[o] · x[i], over the tokens in order.
WIDE_INLINE void gradient_tile(const Pass *pass, const Part *dy, int outputs, const Part *x,
                               int inputs, Part *gradient, ptrdiff_t gradient_stride) {
    Part sum[TILE_ROWS][TILE_ROWS];
    UNROLL
    for (int i = 0; i < outputs * inputs; i++)
        sum[i / inputs][i % inputs] = part_set(0);
    for (int t = 0; t < pass->columns; t++) {
        UNROLL
        for (int i = 0; i < inputs; i++) {
            Part input = part_held(x[i * pass->stride + t]);
            UNROLL
            for (int o = 0; o < outputs; o++)
                sum[o][i] = part_fma(dy[o * pass->stride + t], input, sum[o][i]);
        }
    }
    UNROLL
    for (int i = 0; i < outputs * inputs; i++)
        gradient[i / inputs * gradient_stride + i % inputs] = sum[i / inputs][i % inputs];
}

WIDE_INLINE void gradient_rows(const Pass *pass, const Linear *linear, const Part *x,
                               const Part *dy, int output, int outputs) {
    const ptrdiff_t inputs = linear->inputs;
    Part *gradient = pass->gradients + linear->weight + output * inputs;
    dy += output * pass->stride;
    int i = 0;
    for (; i + TILE_ROWS <= inputs; i += TILE_ROWS)
        gradient_tile(pass, dy, outputs, x + i * pass->stride, TILE_ROWS, gradient + i, inputs);
    for (; i + 2 <= inputs; i += 2)
        gradient_tile(pass, dy, outputs, x + i * pass->stride, 2, gradient + i, inputs);
    if (i < inputs)
        gradient_tile(pass, dy, outputs, x + i * pass->stride, 1, gradient + i, inputs);
}

WIDE_INLINE void bias_gradient(const Pass *pass, const Linear *linear, const Part *dy, int output,
                               int outputs) {
    Part sum[TILE_ROWS] = {0};
    for (int t = 0; t < pass->columns; t++) {
        UNROLL
        for (int o = 0; o < outputs; o++)
            sum[o] += dy[(output + o) * pass->stride + t];
    }
    UNROLL
    for (int o = 0; o < outputs; o++)
        pass->gradients[linear->bias + output + o] = sum[o];
}

void linear_weight_gradient(const Pass *pass, const Linear *linear, const Part *x, const Part *dy) {
    int output = 0;
    for (; output + TILE_ROWS <= linear->outputs; output += TILE_ROWS) {
        for (int pair = output; pair < output + TILE_ROWS; pair += 2)
            gradient_rows(pass, linear, x, dy, pair, 2);
        bias_gradient(pass, linear, dy, output, TILE_ROWS);
    }
    for (; output < linear->outputs; output++) {
        gradient_rows(pass, linear, x, dy, output, 1);
        bias_gradient(pass, linear, dy, output, 1);
    }
}
