#include "base/rng.h"

#include <math.h>
#include <string.h>

#define R123_USE_SSE 0
#define R123_USE_AES_NI 0
#include <Random123/philox.h>

#include "base/hash.h"
#include "base/maths.h"

Rng rng_stream(uint64_t seed, const char *purpose, uint64_t index) {
    Rng rng = {0};
    for (uint64_t half = 0; half < 2; half++)
        rng.key[half] = hash_number(hash_text(hash_number(half, seed), purpose), index);
    return rng;
}

void rng_refill(Rng *rng) {
    philox4x64_ctr_t counter = {{rng->drawn / RNG_BLOCK_WORDS, 0, 0, 0}};
    philox4x64_key_t key = {{rng->key[0], rng->key[1]}};
    philox4x64_ctr_t block = philox4x64(counter, key);
    memcpy(rng->block, block.v, sizeof rng->block);
}

// Marsaglia's polar method.
void rng_normal_pair(Rng *rng, double pair[2]) {
    double square = 0;
    do {
        pair[0] = rng_between(rng, -1, 1);
        pair[1] = rng_between(rng, -1, 1);
        square = pair[0] * pair[0] + pair[1] * pair[1];
    } while (square >= 1 || square == 0);
    double scale = sqrt(-2 * maths_log(square) / square);
    pair[0] *= scale;
    pair[1] *= scale;
}

double rng_normal(Rng *rng) {
    double pair[2];
    rng_normal_pair(rng, pair);
    return pair[0];
}

void rng_permutation(Rng *rng, int32_t *order, int32_t count) {
    for (int32_t i = 0; i < count; i++) {
        uint32_t place = rng_below(rng, (uint32_t)i + 1);
        order[i] = i;
        order[i] = order[place];
        order[place] = i;
    }
}
