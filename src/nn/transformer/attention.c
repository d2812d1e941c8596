#include "nn/transformer/attention.h"

#include <math.h>
#include <string.h>

#include "simd/wide_maths.h"

// A sweep passes over all keys with a tile of queries × a slice of a head's elements in registers.
enum { TILE = ATTENTION_TILE, SLICE = 3 };

// One head's elements in a sheet: element e of token t is at[e · step + t].
typedef struct {
    Part *at;
    ptrdiff_t step;
} Elements;

typedef struct {
    int tokens, width;
    int first;        // the tile's first column
    int column[TILE]; // past the end of the sheet, the last again
} Tile;

typedef enum { SCORE, SLOPE, GATHER, GATHER_AND_AVERAGE, SCATTER } SweepKind;

// With a[i] the elements of query i and b[j] those of key j:
//   SCORE    out[j][i] = factor[i] a[i] · b[j], and extra[i] rises to the largest
//   SLOPE    out[j][i] = in[j][i] (factor[i] a[i] · b[j] + extra[i])
//   GATHER   a[i] = Σ in[j][i] b[j]; to average, times extra[i], which becomes 1 / Σ in[j][i]
//   SCATTER  b[j] += Σ in[j][i] factor[i] a[i]
typedef struct {
    Elements a, b;
    const Scores *in;
    Scores *out;
    const Part *factor;
    Part *extra;
} Sweep;

typedef struct {
    int element, size;
    bool is_first, is_last;
} Slice;

#define EACH_QUERY(i)                                                                              \
    UNROLL                                                                                         \
    for (int(i) = 0; (i) < TILE; (i)++)
#define EACH_ELEMENT(e, slice)                                                                     \
    UNROLL                                                                                         \
    for (int(e) = 0; (e) < (slice).size; (e)++)

WIDE_INLINE void load_slice(const Tile *tile, const Sweep *sweep, Slice slice,
                            Part a[TILE][SLICE]) {
    EACH_QUERY (i) {
        EACH_ELEMENT (e, slice) {
            a[i][e] = sweep->a.at[(slice.element + e) * sweep->a.step + tile->column[i]];
            if (sweep->factor)
                a[i][e] *= sweep->factor[i];
        }
    }
}

WIDE_INLINE void dot_slice(const Tile *tile, const Sweep *sweep, SweepKind kind, Slice slice) {
    Part a[TILE][SLICE], extra[TILE];
    load_slice(tile, sweep, slice, a);
    EACH_QUERY (i)
        extra[i] = sweep->extra[i];
    const Part *b = sweep->b.at + slice.element * sweep->b.step;
    for (int j = 0; j < tile->tokens; j++) {
        Part key[SLICE];
        EACH_ELEMENT (e, slice)
            key[e] = part_held(b[e * sweep->b.step + j]);
        EACH_QUERY (i) {
            Part *out = &sweep->out[j].query[i];
            Part sum = slice.is_first && kind == SCORE
                           ? a[i][0] * key[0]
                           : part_fma(a[i][0], key[0], slice.is_first ? extra[i] : *out);
            EACH_ELEMENT (e, slice)
                if (e > 0)
                    sum = part_fma(a[i][e], key[e], sum);
            if (slice.is_last && kind == SCORE)
                extra[i] = part_max(extra[i], sum);
            *out = slice.is_last && kind == SLOPE ? sum * sweep->in[j].query[i] : sum;
        }
    }
    EACH_QUERY (i)
        if (kind == SCORE)
            sweep->extra[i] = extra[i];
}

WIDE_INLINE void gather_slice(const Tile *tile, const Sweep *sweep, bool average, Slice slice) {
    Part sum[TILE][SLICE] = {0}, total[TILE] = {0};
    const Part *b = sweep->b.at + slice.element * sweep->b.step;
    for (int j = 0; j < tile->tokens; j++) {
        EACH_QUERY (i) {
            Part weight = part_held(sweep->in[j].query[i]);
            total[i] += weight;
            EACH_ELEMENT (e, slice)
                sum[i][e] = part_fma(weight, b[e * sweep->b.step + j], sum[i][e]);
        }
    }
    EACH_QUERY (i) {
        if (average && slice.is_first)
            sweep->extra[i] = 1 / total[i];
        EACH_ELEMENT (e, slice)
            sweep->a.at[(slice.element + e) * sweep->a.step + tile->first + i] =
                average ? sum[i][e] * sweep->extra[i] : sum[i][e];
    }
}

WIDE_INLINE void scatter_slice(const Tile *tile, const Sweep *sweep, Slice slice) {
    Part a[TILE][SLICE];
    load_slice(tile, sweep, slice, a);
    Part *b = sweep->b.at + slice.element * sweep->b.step;
    for (int j = 0; j < tile->tokens; j++) {
        Part sum[SLICE];
        EACH_ELEMENT (e, slice)
            sum[e] = b[e * sweep->b.step + j];
        EACH_QUERY (i) {
            EACH_ELEMENT (e, slice)
                sum[e] = part_fma(sweep->in[j].query[i], a[i][e], sum[e]);
        }
        EACH_ELEMENT (e, slice)
            b[e * sweep->b.step + j] = sum[e];
    }
}

WIDE_INLINE void sweep_slice(const Tile *tile, const Sweep *sweep, SweepKind kind, Slice slice) {
    if (kind == SCORE || kind == SLOPE)
        dot_slice(tile, sweep, kind, slice);
    else if (kind == SCATTER)
        scatter_slice(tile, sweep, slice);
    else
        gather_slice(tile, sweep, kind == GATHER_AND_AVERAGE, slice);
}

// Each call has a constant size, so that its slice lives in registers.
WIDE_INLINE void run(const Tile *tile, SweepKind kind, Sweep sweep) {
    if (tile->width == SLICE) {
        sweep_slice(tile, &sweep, kind, (Slice){0, SLICE, true, true});
        return;
    }
    int e = 0;
    for (; e + SLICE <= tile->width; e += SLICE)
        sweep_slice(tile, &sweep, kind, (Slice){e, SLICE, e == 0, e + SLICE == tile->width});
    if (tile->width - e == 2)
        sweep_slice(tile, &sweep, kind, (Slice){e, 2, e == 0, true});
    else if (tile->width - e == 1)
        sweep_slice(tile, &sweep, kind, (Slice){e, 1, e == 0, true});
}

// A score is a whole number, held as a float's exponent, and a fraction within ±½.
typedef struct {
    PartBits exponent;
    Part fraction;
} Split;

WIDE_INLINE Split split_score(Part score, Part rounder) {
    // Weights stop falling at 2^-60 of the largest, well before products with them turn subnormal.
    const Part lowest = part_set(WIDE_ROUNDER - 60);
    Part rounded = score + rounder;
    return (Split){(PartBits)part_max(lowest, rounded) << 23, score - (rounded - rounder)};
}

WIDE_INLINE Part power_of(Split split) {
    Part power = split.fraction + 5.84297432f;
    power = part_fma(power, split.fraction, part_set(25.103959f));
    power = part_fma(power, split.fraction, part_set(72.4257499f));
    power = part_fma(power, split.fraction, part_set(104.492017f));
    return (Part)((PartBits)power + split.exponent);
}

// Replaces each score by 2^score, times a factor that is the same for all of a query's, within
// 2.7e-6. Softmax cancels that factor, which saves two steps: the polynomial's leading coefficient
// is 1, and the largest score is taken off by the addition that rounds.
WIDE_INLINE void exponentiate(const Scores *scores, int tokens, const Part largest[TILE],
                              Scores *weights) {
    Part rounder[TILE];
    EACH_QUERY (i)
        rounder[i] = WIDE_ROUNDER - largest[i];
    // Each round splits one key's scores and finishes the key before, so that neither waits.
    Split split[TILE];
    EACH_QUERY (i)
        split[i] = split_score(scores[0].query[i], rounder[i]);
    for (int j = 1; j < tokens; j++) {
        EACH_QUERY (i) {
            weights[j - 1].query[i] = power_of(split[i]);
            split[i] = split_score(scores[j].query[i], rounder[i]);
        }
    }
    EACH_QUERY (i)
        weights[tokens - 1].query[i] = power_of(split[i]);
}

// The softmax weights of a tile, before they are divided by their total.
static void find_weights(const Tile *tile, float scale, Elements query, Elements key,
                         Scores *scores, Scores *weights) {
    const float log2_e = 1.44269504f;
    Part factor[TILE], largest[TILE];
    EACH_QUERY (i) {
        factor[i] = part_set(scale * log2_e);
        largest[i] = part_set(-INFINITY);
    }
    run(tile, SCORE, (Sweep){query, key, .out = scores, .factor = factor, .extra = largest});
    exponentiate(scores, tile->tokens, largest, weights);
}

static Tile tile_at(const Pass *pass, const Heads *heads, int first) {
    Tile tile = {pass->tokens, heads->width, .first = first};
    EACH_QUERY (i)
        tile.column[i] = MIN(first + i, pass->columns - 1);
    return tile;
}

typedef struct {
    Elements query, key, value, result;
} Head;

static Head head_of(const Pass *pass, const Heads *heads, const AttentionSheets *sheets, int head) {
    ptrdiff_t start = pass->stride * head * heads->head_step;
    ptrdiff_t step = pass->stride * heads->element_step;
    return (Head){{sheets->query + start, step},
                  {sheets->key + start, step},
                  {sheets->value + start, step},
                  {sheets->result + pass->stride * head * heads->width, pass->stride}};
}

// Copies each token of a lone row into all the lanes of a column.
static Elements broadcast(Elements from, int width, ptrdiff_t tokens, Part *to) {
    for (int e = 0; e < width; e++)
        for (int t = 0; t < tokens; t++)
            to[e * tokens + t] = part_set(((const float *)(from.at + e * from.step))[t]);
    return (Elements){to, tokens};
}

void attention_forward(const Pass *pass, const Heads *heads, const Attention *attention,
                       const AttentionWork *work) {
    Scores *kept = pass->lone_row ? NULL : attention->kept;
    for (int h = 0; h < heads->count; h++) {
        Head head = head_of(pass, heads, &attention->sheets, h);
        if (pass->lone_row) {
            head.key = broadcast(head.key, heads->width, pass->tokens, work->key);
            head.value = broadcast(head.value, heads->width, pass->tokens, work->value);
        }
        for (int first = 0; first < pass->columns; first += TILE) {
            Tile tile = tile_at(pass, heads, first);
            Scores *weights = kept ? kept : work->weights;
            find_weights(&tile, heads->scale, head.query, head.key, work->weights, weights);
            run(&tile, GATHER_AND_AVERAGE,
                (Sweep){head.result, head.value, weights,
                        .extra = attention->inverse_total + h * pass->stride + first});
            if (kept)
                kept += pass->tokens;
        }
    }
}

// With p the softmax and g the result's gradient, a score's gradient is p (g · value − g · result).
static void tile_backward(const Tile *tile, float scale, const Head *head, const Head *gradient,
                          const Scores *weights, const Part *inverse_total, Scores *slopes) {
    Part share[TILE], factor[TILE], offset[TILE];
    EACH_QUERY (i) {
        int t = tile->column[i];
        Part overlap = {0};
        for (int e = 0; e < tile->width; e++)
            overlap = part_fma(gradient->result.at[e * gradient->result.step + t],
                               head->result.at[e * head->result.step + t], overlap);
        share[i] = t == tile->first + i ? inverse_total[t] : part_set(0);
        factor[i] = share[i] * scale;
        offset[i] = -overlap * factor[i];
    }
    run(tile, SCATTER, (Sweep){gradient->result, gradient->value, weights, .factor = share});
    run(tile, SLOPE, (Sweep){gradient->result, head->value, weights, slopes, factor, offset});
    run(tile, GATHER, (Sweep){gradient->query, head->key, .in = slopes});
    run(tile, SCATTER, (Sweep){head->query, gradient->key, .in = slopes});
}

void attention_backward(const Pass *pass, const Heads *heads, const Attention *attention,
                        const AttentionSheets *gradients, const AttentionWork *work) {
    const Scores *kept = attention->kept;
    for (int h = 0; h < heads->count; h++) {
        Head head = head_of(pass, heads, &attention->sheets, h);
        Head gradient = head_of(pass, heads, gradients, h);
        for (int e = 0; e < heads->width; e++) {
            memset(gradient.key.at + e * gradient.key.step, 0, pass->tokens * sizeof(Part));
            memset(gradient.value.at + e * gradient.value.step, 0, pass->tokens * sizeof(Part));
        }
        for (int first = 0; first < pass->columns; first += TILE) {
            Tile tile = tile_at(pass, heads, first);
            if (!kept)
                find_weights(&tile, heads->scale, head.query, head.key, work->weights,
                             work->weights);
            tile_backward(&tile, heads->scale, &head, &gradient, kept ? kept : work->weights,
                          attention->inverse_total + h * pass->stride, work->slopes);
            if (kept)
                kept += pass->tokens;
        }
    }
}
