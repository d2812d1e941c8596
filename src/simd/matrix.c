#include "simd/matrix.h"

#include <stddef.h>
#include <string.h>

#include "simd/wide_maths.h"

// A tile's sums fill three quarters of the registers; the rest hold a row of b and a value of a.
enum { TILE_ROWS = 6, TILE_WIDES = WIDE_REGISTERS / 8 };
enum { MOST_WIDES = 4, MOST_PARTS = MOST_WIDES * PARTS };

// This much depth of b stays in the first-level cache while the tiles pass over it.
enum { DEPTH_BLOCK = 64 };

static void activate_tanh(float *values, int count) {
    int i = 0;
    for (; i + 2 * LANES <= count; i += 2 * LANES) {
        Wide first = wide_load(values + i), second = wide_load(values + i + LANES);
        wide_tanh_pair(&first, &second);
        wide_store(values + i, first);
        wide_store(values + i + LANES, second);
    }
    if (i < count)
        wide_store(values + i, wide_tanh(wide_load(values + i)));
}

// Four at a time, so that the processor has other work while it waits for a division.
static void activate_sigmoid(float *values, int count) {
    const Wide half = wide_set(0.5f);
    int i = 0;
    for (; i + 4 * LANES <= count; i += 4 * LANES) {
        Wide x[4];
        UNROLL
        for (int w = 0; w < 4; w++)
            x[w] = wide_mul(wide_load(values + i + w * LANES), half);
        wide_tanh_pair(&x[0], &x[1]);
        wide_tanh_pair(&x[2], &x[3]);
        UNROLL
        for (int w = 0; w < 4; w++)
            wide_store(values + i + w * LANES, wide_fma(x[w], half, half));
    }
    for (; i < count; i += LANES)
        wide_store(values + i, wide_sigmoid(wide_load(values + i)));
}

static void activate(Activation activation, float *values, int count) {
    if (activation == ACTIVATION_TANH) {
        activate_tanh(values, count);
    } else if (activation == ACTIVATION_RELU) {
        for (int i = 0; i < count; i += LANES)
            wide_store(values + i, wide_max(wide_zero(), wide_load(values + i)));
    } else if (activation == ACTIVATION_SIGMOID) {
        activate_sigmoid(values, count);
    }
}

WIDE_INLINE void scale_by_slope(Activation activation, const float *output, float *gradient,
                                int count) {
    for (int i = 0; i < count; i += LANES) {
        Wide y = wide_load(output + i), g = wide_load(gradient + i);
        if (activation == ACTIVATION_TANH)
            g = wide_mul(g, wide_fnma(y, y, wide_set(1)));
        else if (activation == ACTIVATION_SIGMOID)
            g = wide_mul(g, wide_fnma(y, y, y));
        else
            g = wide_keep(wide_less(wide_zero(), y), g);
        wide_store(gradient + i, g);
    }
}

static void activate_backward(Activation activation, const float *output, float *gradient,
                              int count) {
    if (activation == ACTIVATION_TANH)
        scale_by_slope(ACTIVATION_TANH, output, gradient, count);
    else if (activation == ACTIVATION_SIGMOID)
        scale_by_slope(ACTIVATION_SIGMOID, output, gradient, count);
    else if (activation == ACTIVATION_RELU)
        scale_by_slope(ACTIVATION_RELU, output, gradient, count);
}

// One step of depth. The shorter side of the tile is loaded first, and stays in registers.
WIDE_INLINE void add_outer_product(Part sum[TILE_ROWS][MOST_PARTS], int rows, int parts,
                                   const float *a, ptrdiff_t a_row_stride, const float *b) {
    UNROLL
    for (int i = 0; i < rows * parts; i++) {
        int r = parts > rows ? i % rows : i / parts, p = parts > rows ? i / rows : i % parts;
        sum[r][p] =
            part_fma(part_set(a[r * a_row_stride]), ((const UnalignedPart *)b)[p], sum[r][p]);
    }
}

// `rows` and `wides` are constants wherever this is inlined, so `sum` lives in registers.
WIDE_INLINE void multiply_tile(const Product *p, ptrdiff_t row, ptrdiff_t column, int rows,
                               int wides) {
    static const float zeros[MOST_WIDES * LANES];
    const int parts = wides * PARTS;
    const ptrdiff_t start_stride = p->start ? p->start_stride : 0;
    const float *start = p->start ? p->start + row * start_stride + column : zeros;
    Part sum[TILE_ROWS][MOST_PARTS];
    UNROLL
    for (int r = 0; r < rows; r++, start += start_stride) {
        UNROLL
        for (int i = 0; i < parts; i++)
            sum[r][i] = ((const UnalignedPart *)start)[i];
    }
    const ptrdiff_t a_row_stride = p->a_row_stride, a_depth_stride = p->a_depth_stride;
    const ptrdiff_t b_stride = p->b_stride, c_stride = p->c_stride;
    const float *a = p->a + row * a_row_stride, *b = p->b + column;
#pragma GCC unroll 2
    for (int k = p->depth; k > 0; k--, a += a_depth_stride, b += b_stride)
        add_outer_product(sum, rows, parts, a, a_row_stride, b);
    float *c = p->c + row * c_stride + column;
    UNROLL
    for (int r = 0; r < rows; r++, c += c_stride) {
        UNROLL
        for (int i = 0; i < parts; i++)
            ((UnalignedPart *)c)[i] = sum[r][i];
    }
}

// `count` tiles, one below the other.
WIDE_INLINE void multiply_panel(const Product *p, int row, int count, int column, int rows,
                                int wides) {
    for (; count > 0; count--, row += rows)
        multiply_tile(p, row, column, rows, wides);
}

// All the columns of `count` tiles of `rows` rows each. The fewer the rows, the wider the tile, so
// that there are enough sums to keep the processor busy.
WIDE_INLINE void multiply_band(const Product *p, int row, int count, int rows) {
    const int wides = MIN(MOST_WIDES, TILE_WIDES * (rows == 1 ? 4 : rows <= 3 ? 2 : 1));
    int column = 0;
    for (; column + wides * LANES <= p->columns; column += wides * LANES)
        multiply_panel(p, row, count, column, rows, wides);
    for (; wides > 2 && column + 2 * LANES <= p->columns; column += 2 * LANES)
        multiply_panel(p, row, count, column, rows, 2);
    if (wides > 1 && column < p->columns)
        multiply_panel(p, row, count, column, rows, 1);
}

static void multiply_block(const Product *p) {
    int row = p->rows - p->rows % TILE_ROWS;
    if (row > 0)
        multiply_band(p, 0, row / TILE_ROWS, TILE_ROWS);
    if (p->rows - row >= 4) {
        multiply_band(p, row, 1, 4);
        row += 4;
    }
    if (p->rows - row == 3)
        multiply_band(p, row, 1, 3);
    else if (p->rows - row == 2)
        multiply_band(p, row, 1, 2);
    else if (p->rows - row == 1)
        multiply_band(p, row, 1, 1);
}

static void multiply(const Product *product) {
    Product block = *product;
    int blocks = product->rows > TILE_ROWS ? DIVIDE_UP(product->depth, DEPTH_BLOCK) : 1;
    for (int left = product->depth; blocks > 1; blocks--) {
        block.depth = left / blocks;
        multiply_block(&block);
        left -= block.depth;
        block.a += (ptrdiff_t)block.depth * block.a_depth_stride;
        block.b += (ptrdiff_t)block.depth * block.b_stride;
        block.start = block.c;
        block.start_stride = block.c_stride;
        block.depth = left;
    }
    multiply_block(&block);
    // Rows go together if that leaves each value in the same group of four Wides.
    if (product->c_stride == product->columns && product->columns % (4 * LANES) == 0)
        activate(product->activation, product->c, product->rows * product->columns);
    else if (product->activation != ACTIVATION_NONE)
        for (ptrdiff_t row = 0; row < product->rows; row++)
            activate(product->activation, product->c + row * product->c_stride, product->columns);
}

static void row_dots(const float *matrix, int stride, int rows, int columns, const float *vector,
                     float start, float *dots) {
    int r = 0;
    for (; r + 4 <= rows; r += 4, matrix += 4 * stride) {
        Wide sum[4] = {wide_zero(), wide_zero(), wide_zero(), wide_zero()};
        for (int c = 0; c < columns; c += LANES) {
            UNROLL
            for (ptrdiff_t i = 0; i < 4; i++)
                sum[i] =
                    wide_fma(wide_load(matrix + i * stride + c), wide_load(vector + c), sum[i]);
        }
        Quarter four = start + wide_four_sums(sum);
        memcpy(dots + r, &four, sizeof four);
    }
    for (; r < rows; r++, matrix += stride) {
        Wide sum = wide_zero();
        for (int c = 0; c < columns; c += LANES)
            sum = wide_fma(wide_load(matrix + c), wide_load(vector + c), sum);
        dots[r] = start + wide_sum(sum);
    }
}

WIDE_INLINE void add_panel_sums(const float *matrix, int stride, int rows, int wides, float *sums) {
    Wide sum[4];
    UNROLL
    for (int w = 0; w < wides; w++)
        sum[w] = wide_load(sums + w * LANES);
    for (int r = 0; r < rows; r++, matrix += stride) {
        UNROLL
        for (int w = 0; w < wides; w++)
            sum[w] = wide_add(sum[w], wide_load(matrix + w * LANES));
    }
    UNROLL
    for (int w = 0; w < wides; w++)
        wide_store(sums + w * LANES, sum[w]);
}

static void add_column_sums(const float *matrix, int stride, int rows, int columns, float *sums) {
    int c = 0;
    for (; c + 4 * LANES <= columns; c += 4 * LANES)
        add_panel_sums(matrix + c, stride, rows, 4, sums + c);
    for (; c < columns; c += LANES)
        add_panel_sums(matrix + c, stride, rows, 1, sums + c);
}

// Interleaving the upper half of the rows with the lower, log2(size) times, transposes a square.
WIDE_INLINE void transpose_square(const float *from, ptrdiff_t from_stride, float *to,
                                  ptrdiff_t to_stride) {
    Part row[PART_LANES], mixed[PART_LANES];
    UNROLL
    for (int r = 0; r < PART_LANES; r++)
        row[r] = *(const UnalignedPart *)(from + r * from_stride);
    UNROLL
    for (int size = 1; size < PART_LANES; size *= 2) {
        UNROLL
        for (int r = 0; r < PART_LANES / 2; r++)
            part_interleave(row[r], row[r + PART_LANES / 2], &mixed[2 * r], &mixed[2 * r + 1]);
        UNROLL
        for (int r = 0; r < PART_LANES; r++)
            row[r] = mixed[r];
    }
    UNROLL
    for (int r = 0; r < PART_LANES; r++)
        *(UnalignedPart *)(to + r * to_stride) = row[r];
}

static void transpose(const float *from, int from_stride, int rows, int columns, float *to,
                      int to_stride) {
    ptrdiff_t r = 0;
    for (; r + PART_LANES <= rows; r += PART_LANES)
        for (ptrdiff_t c = 0; c < columns; c += PART_LANES)
            transpose_square(from + r * from_stride + c, from_stride, to + c * to_stride + r,
                             to_stride);
    for (; r < rows; r++)
        for (ptrdiff_t c = 0; c < columns; c++)
            to[c * to_stride + r] = from[r * from_stride + c];
}

static void gather_rows(const float *from, const int *index, int rows, int columns, float *to) {
    enum { AHEAD = 4 };
    for (int r = 0; r < rows; r++, to += columns) {
        const float *row = from + (ptrdiff_t)index[r] * columns;
        const float *later = from + (ptrdiff_t)index[MIN(r + AHEAD, rows - 1)] * columns;
        for (int c = 0; c < columns; c += LANES) {
            __builtin_prefetch(later + c);
            wide_store(to + c, wide_load(row + c));
        }
    }
}

const MatrixKernels SIMD_NAME(matrix_kernels) = {
    multiply, activate, activate_backward, row_dots, add_column_sums, transpose, gather_rows,
};
