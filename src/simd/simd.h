// The choice of instruction set. A file in `wide_sources` is compiled once per instruction set and
// exports a function or a table of functions under SIMD_NAME(name); its header declares all the
// variants with SIMD_DECLARE, and callers pick one with SIMD_SELECT. All variants give equal bits.
#pragma once

#include "base/error.h"

// The logical width of every kernel, in floats. Arrays that kernels read are padded to it.
enum { LANES = 16 };

typedef enum { SIMD_PORTABLE, SIMD_AVX2, SIMD_AVX512, SIMD_LEVEL_COUNT } SimdLevel;

bool simd_is_supported(SimdLevel level);
const char *simd_name(SimdLevel level);
// The best that the processor has, unless simd_use or simd_init chose another.
SimdLevel simd_level(void);
// The level must be supported. Objects made earlier may keep the kernels that they have.
void simd_use(SimdLevel level);
// Obeys DROVER_SIMD; an unknown or unsupported value is an error.
MUST_CHECK bool simd_init(Error *error);

// `type` is a struct of function pointers or a function type; SIMD_SELECT gives its address.
#ifdef __x86_64__
#define SIMD_DECLARE(type, name) extern type name##_portable, name##_avx2, name##_avx512
#define SIMD_SELECT(name)                                                                          \
    (simd_level() == SIMD_AVX512 ? &name##_avx512                                                  \
     : simd_level() == SIMD_AVX2 ? &name##_avx2                                                    \
                                 : &name##_portable)
#else
#define SIMD_DECLARE(type, name) extern type name##_portable
#define SIMD_SELECT(name) (&name##_portable)
#endif
