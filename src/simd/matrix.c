// The matrix product c = activation(start + a · b), and the smaller kernels around it.
// The product is blocked for the registers in the usual way. A tile of c, a few rows by a few
// Wides, stays in registers while the outer product of a column of a and a row of b is added to it
// for each step of depth. A band is a row of tiles, and a panel is a column of them. The functions
// go from the smallest piece to the largest, and end in `multiply`.
#include "simd/matrix.h"

#include <stddef.h>
#include <string.h>

#include "simd/wide_maths.h"

// A tile's sums fill three quarters of the registers; the rest hold a row of b and a value of a.
enum { TILE_ROWS = GEMM_TILE_ROWS, TILE_WIDES = WIDE_REGISTERS / 8 };
enum { MAX_WIDES = 4, MAX_VECS = MAX_WIDES * VECS_PER_WIDE };

// This much depth of b stays in the first-level cache while the tiles pass over it.
enum { DEPTH_BLOCK = 64 };

// Two Wides at a time share one division.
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

// σ(x) = (1 + tanh(x / 2)) / 2. It takes four Wides at a time, so that the processor has other work
// while it waits for a division.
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

// Multiplies the gradient by the activation's derivative, which follows from its output y:
//     tanh′ = 1 − y²,    σ′ = y − y²,    ReLU′ = 1 if y > 0 and 0 otherwise
WIDE_INLINE void scale_by_derivative(Activation activation, const float *output, float *gradient,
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

// Each branch inlines the loop with a constant activation, which takes the test out of the loop.
static void activate_backward(Activation activation, const float *output, float *gradient,
                              int count) {
    if (activation == ACTIVATION_TANH)
        scale_by_derivative(ACTIVATION_TANH, output, gradient, count);
    else if (activation == ACTIVATION_SIGMOID)
        scale_by_derivative(ACTIVATION_SIGMOID, output, gradient, count);
    else if (activation == ACTIVATION_RELU)
        scale_by_derivative(ACTIVATION_RELU, output, gradient, count);
}

// One step of depth k: sum[r][c] += a[r][k] · b[k][c]. The shorter side of the tile is loaded
// first, and stays in registers.
WIDE_INLINE void add_outer_product(NativeVec sum[TILE_ROWS][MAX_VECS], int rows, int parts,
                                   const float *const a[TILE_ROWS], ptrdiff_t at, const float *b) {
    UNROLL
    for (int i = 0; i < rows * parts; i++) {
        int r = parts > rows ? i % rows : i / parts, p = parts > rows ? i / rows : i % parts;
        sum[r][p] = native_fma(native_set(a[r][at]), ((const UnalignedVec *)b)[p], sum[r][p]);
    }
}

// Item i of a list of indices. A NULL list stands for 0, 1, 2 and so on.
WIDE_INLINE ptrdiff_t listed(const int *list, ptrdiff_t i) {
    return list ? list[i] : i;
}

// The rows of a tile. Their places are worked out once for all the columns, for this many bands.
enum { MAX_BANDS = 10 };
typedef struct {
    const float *a[TILE_ROWS], *start[TILE_ROWS];
    ptrdiff_t c[TILE_ROWS]; // offsets, also in `output`
} Band;

// Computes one tile. `rows` and `wides` are constants wherever this is inlined, so `sum` lives in
// registers.
WIDE_INLINE void multiply_tile(const GemmArgs *p, const Band *band, ptrdiff_t column, int rows,
                               int wides) {
    const int parts = wides * VECS_PER_WIDE;
    const float *const *a = band->a, *b = p->b + column;
    NativeVec sum[TILE_ROWS][MAX_VECS];
    UNROLL
    for (int i = 0; i < rows * parts; i++)
        sum[i / parts][i % parts] = native_set(0);
    if (p->start) {
        UNROLL
        for (int i = 0; i < rows * parts; i++)
            sum[i / parts][i % parts] =
                ((const UnalignedVec *)(band->start[i / parts] + column))[i % parts];
    }

    // Add the products in order of depth.
    const ptrdiff_t a_stride = p->a_depth_stride, b_stride = p->b_stride;
    if (p->depth_list) {
#pragma GCC unroll 2
        for (const int *k = p->depth_list, *end = k + p->depth; k < end; k++)
            add_outer_product(sum, rows, parts, a, *k * a_stride, b + *k * b_stride);
    } else {
#pragma GCC unroll 2
        for (ptrdiff_t k = p->depth, at = 0; k > 0; k--, at += a_stride, b += b_stride)
            add_outer_product(sum, rows, parts, a, at, b);
    }

    // In a backward pass through tanh, multiply by 1 − y² while the sums are in the registers.
    if (p->output && p->activation == ACTIVATION_TANH) {
        UNROLL
        for (int i = 0; i < rows * parts; i++) {
            NativeVec y =
                ((const UnalignedVec *)(p->output + column + band->c[i / parts]))[i % parts];
            sum[i / parts][i % parts] *= native_fma(-y, y, native_set(1));
        }
    }
    float *c = p->c + column;
    UNROLL
    for (int i = 0; i < rows * parts; i++)
        ((UnalignedVec *)(c + band->c[i / parts]))[i % parts] = sum[i / parts][i % parts];
}

WIDE_INLINE void multiply_panel(const GemmArgs *p, const Band *bands, int count, int column,
                                int rows, int wides) {
    for (const Band *band = bands; band < bands + count; band++)
        multiply_tile(p, band, column, rows, wides);
}

// All the columns of `count` bands of `rows` rows each. The fewer the rows, the wider the tile, so
// that there are enough sums to keep the processor busy.
WIDE_INLINE void multiply_bands(const GemmArgs *p, int first, int count, int rows) {
    int widening = 1;
    if (rows == 1)
        widening = 4;
    else if (rows <= 3)
        widening = 2;
    const int wides = MIN(MAX_WIDES, TILE_WIDES * widening);
    Band bands[MAX_BANDS];
    for (Band *band = bands; band < bands + count; band++) {
        UNROLL
        for (int r = 0; r < rows; r++) {
            ptrdiff_t row = listed(p->row_list, first++);
            band->a[r] = p->a + row * p->a_row_stride;
            band->start[r] = p->start ? p->start + row * p->start_stride : NULL;
            band->c[r] = row * p->c_stride;
        }
    }
    int column = 0;
    for (; column + wides * LANES <= p->columns; column += wides * LANES)
        multiply_panel(p, bands, count, column, rows, wides);
    for (; wides > 2 && column + 2 * LANES <= p->columns; column += 2 * LANES)
        multiply_panel(p, bands, count, column, rows, 2);
    if (wides > 1 && column < p->columns)
        multiply_panel(p, bands, count, column, rows, 1);
}

// Takes the rows in full bands, and the one to five that are left over in lower ones.
static void multiply_block(const GemmArgs *p) {
    int row = 0;
    while (p->rows - row >= TILE_ROWS) {
        int count = MIN(MAX_BANDS, (p->rows - row) / TILE_ROWS);
        multiply_bands(p, row, count, TILE_ROWS);
        row += count * TILE_ROWS;
    }
    if (p->rows - row >= 4) {
        multiply_bands(p, row, 1, 4);
        row += 4;
    }
    if (p->rows - row == 3)
        multiply_bands(p, row, 1, 3);
    else if (p->rows - row == 2)
        multiply_bands(p, row, 1, 2);
    else if (p->rows - row == 1)
        multiply_bands(p, row, 1, 1);
}

// Applies the activation or, in a backward pass, its derivative, unless the tiles have done so.
static void apply_activation(const GemmArgs *p) {
    if (p->activation == ACTIVATION_NONE || (p->output && p->activation == ACTIVATION_TANH))
        return;
    // Rows go together if that leaves each value in the same group of four Wides.
    bool together = !p->row_list && p->c_stride == p->columns && p->columns % (4 * LANES) == 0;
    int count = together ? p->rows * p->columns : p->columns;
    for (int r = 0; r < (together ? 1 : p->rows); r++) {
        ptrdiff_t at = listed(p->row_list, r) * p->c_stride;
        if (p->output)
            activate_backward(p->activation, p->output + at, p->c + at, count);
        else
            activate(p->activation, p->c + at, count);
    }
}

// Cuts a deep product into nearly equal blocks of depth. Each block starts from the sums that the
// one before it left in c, so the order of the additions stays the same.
static void multiply_in_blocks(const GemmArgs *product) {
    GemmArgs block = *product;
    int left = product->depth;
    for (int blocks = DIVIDE_UP(left, DEPTH_BLOCK); blocks > 0; blocks--) {
        block.depth = left / blocks;
        block.output = blocks == 1 ? product->output : NULL;
        multiply_block(&block);
        left -= block.depth;
        block.a += (ptrdiff_t)block.depth * block.a_depth_stride;
        block.b += (ptrdiff_t)block.depth * block.b_stride;
        block.start = block.c;
        block.start_stride = block.c_stride;
    }
}

// Blocks of depth pay only if several bands will read each block of b.
static void multiply(const GemmArgs *product) {
    if (product->rows > TILE_ROWS && product->depth > DEPTH_BLOCK && !product->depth_list)
        multiply_in_blocks(product);
    else
        multiply_block(product);
    apply_activation(product);
}

// dots[r] = start + matrix[r] · vector. Four rows at a time share the sums across the lanes.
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

// Adds up `wides` Wides of each listed row, with the sums in registers.
WIDE_INLINE void add_panel_sums(const float *matrix, ptrdiff_t stride, const int *list, int rows,
                                int wides, float *sums) {
    Wide sum[4];
    UNROLL
    for (int w = 0; w < wides; w++)
        sum[w] = wide_load(sums + w * LANES);
    for (int r = 0; r < rows; r++) {
        const float *row = matrix + listed(list, r) * stride;
        UNROLL
        for (int w = 0; w < wides; w++)
            sum[w] = wide_add(sum[w], wide_load(row + w * LANES));
    }
    UNROLL
    for (int w = 0; w < wides; w++)
        wide_store(sums + w * LANES, sum[w]);
}

// sums[c] += matrix[r][c] over the listed rows r in order, in panels of four, two and one Wides.
WIDE_INLINE void add_listed_rows(const float *matrix, int stride, const int *list, int rows,
                                 int columns, float *sums) {
    int c = 0;
    for (; c + 4 * LANES <= columns; c += 4 * LANES)
        add_panel_sums(matrix + c, stride, list, rows, 4, sums + c);
    for (; c + 2 * LANES <= columns; c += 2 * LANES)
        add_panel_sums(matrix + c, stride, list, rows, 2, sums + c);
    if (c < columns)
        add_panel_sums(matrix + c, stride, list, rows, 1, sums + c);
}

static void add_column_sums(const float *matrix, int stride, int rows, int columns, float *sums) {
    add_listed_rows(matrix, stride, NULL, rows, columns, sums);
}

static void column_maxima(const float *matrix, int rows, int columns, float *maxima) {
    for (int c = 0; c < columns; c += LANES) {
        Wide greatest = wide_load(matrix + c);
        for (ptrdiff_t r = 1; r < rows; r++)
            greatest = wide_max(greatest, wide_load(matrix + r * columns + c));
        wide_store(maxima + c, greatest);
    }
}

static void column_maxima_backward(const float *matrix, int rows, int columns, const float *maxima,
                                   const float *maxima_gradient, float *gradient) {
    for (int c = 0; c < columns; c += LANES) {
        Wide greatest = wide_load(maxima + c), unassigned = wide_load(maxima_gradient + c);
        for (ptrdiff_t at = c; at < (ptrdiff_t)rows * columns; at += columns) {
            WideMask attains = wide_equal(wide_load(matrix + at), greatest);
            wide_store(gradient + at,
                       wide_add_where(attains, wide_load(gradient + at), unassigned));
            unassigned = wide_keep(mask_not(attains), unassigned);
        }
    }
}

// Interleaving the upper half of the rows with the lower, log2(size) times, transposes a square.
WIDE_INLINE void transpose_square(const float *from, ptrdiff_t from_stride, float *to,
                                  ptrdiff_t to_stride) {
    NativeVec row[NATIVE_LANES], mixed[NATIVE_LANES];
    UNROLL
    for (int r = 0; r < NATIVE_LANES; r++)
        row[r] = *(const UnalignedVec *)(from + r * from_stride);
    UNROLL
    for (int size = 1; size < NATIVE_LANES; size *= 2) {
        UNROLL
        for (int r = 0; r < NATIVE_LANES / 2; r++)
            native_interleave(row[r], row[r + NATIVE_LANES / 2], &mixed[2 * r], &mixed[2 * r + 1]);
        UNROLL
        for (int r = 0; r < NATIVE_LANES; r++)
            row[r] = mixed[r];
    }
    UNROLL
    for (int r = 0; r < NATIVE_LANES; r++)
        *(UnalignedVec *)(to + r * to_stride) = row[r];
}

// Transposes whole squares in the registers, and the remaining rows one value at a time.
static void transpose(const float *from, int from_stride, int rows, int columns, float *to,
                      int to_stride) {
    ptrdiff_t r = 0;
    for (; r + NATIVE_LANES <= rows; r += NATIVE_LANES)
        for (ptrdiff_t c = 0; c < columns; c += NATIVE_LANES)
            transpose_square(from + r * from_stride + c, from_stride, to + c * to_stride + r,
                             to_stride);
    for (; r < rows; r++)
        for (ptrdiff_t c = 0; c < columns; c++)
            to[c * to_stride + r] = from[r * from_stride + c];
}

// The rows are in random order, which the processor cannot foresee, so later ones are prefetched.
static void gather_rows(const float *from, const int *index, int rows, int columns, float *to) {
    const int ahead = DIVIDE_UP(32 * LANES, columns); // rows of some 32 cache lines
    for (int r = 0; r < rows; r++, to += columns) {
        const float *row = from + (ptrdiff_t)index[r] * columns;
        const float *later = from + (ptrdiff_t)index[MIN(r + ahead, rows - 1)] * columns;
        for (int c = 0; c < columns; c += LANES) {
            __builtin_prefetch(later + c);
            wide_store(to + c, wide_load(row + c));
        }
    }
}

const MatrixKernels SIMD_NAME(matrix_kernels) = {
    multiply,        activate,      activate_backward,      row_dots,  add_column_sums,
    add_listed_rows, column_maxima, column_maxima_backward, transpose, gather_rows,
};
