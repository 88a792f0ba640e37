/* AVX-512 without GFNI: 32 registers of 64 bytes. */
#define VECTOR_BYTES 64
#include "lib/kernels/simd.h"

#include <immintrin.h>

static inline vector vector_table(const uint8_t *bytes)
{
    return (vector)_mm512_broadcast_i32x4(_mm_loadu_si128((const __m128i *)bytes));
}

static inline vector vector_lookup(vector table, vector indices)
{
    return (vector)_mm512_shuffle_epi8((__m512i)table, (__m512i)indices);
}

#include "lib/kernels/lookup.h"

#define SUM_TILE 10
#define CHAIN_TILE 5
#define PRODUCT_TILE 4
#define PRODUCT_ROWS 4
#include "lib/kernels/template.h"

const nbf_kernels nbf_kernels_avx512 = {"avx512", .narrower = &nbf_kernels_avx2, KERNEL_FUNCTIONS};
